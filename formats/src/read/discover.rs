//! Finds the files of a load: those in folders, and the companions of a named file.

use std::{
    collections::HashSet,
    fs, io,
    path::{Path, PathBuf},
};

use super::{
    Input, MAX_DEPTH, Progress, ReadError,
    error::Fault,
    input::{Origin, Source},
};
use crate::{
    Format,
    format::{extension, name_parts},
};

/// The sources, vertices first and each once, and the names of the files that were passed over.
pub(super) fn sources(
    inputs: impl IntoIterator<Item = Input>,
    progress: &Progress,
) -> Result<(Vec<Source>, Vec<String>), ReadError> {
    let failed = |path: &Path, fault: Fault| fault.in_file(&path.display().to_string());
    let (mut files, mut passed_over) = (Vec::new(), Vec::new());
    for mut input in inputs {
        if input.content.is_none() && input.path != Path::new("-") && input.path.is_dir() {
            let before = files.len();
            walk(&input, 0, &mut files, &mut passed_over)
                .map_err(|fault| failed(&input.path, fault))?;
            if files.len() == before {
                let fault = Fault::file("the folder holds no graph files");
                return Err(failed(&input.path, fault));
            }
            continue;
        }
        input.vertices |= named_as_vertices(&input.path);
        if input.content.is_none() && !input.vertices && input.path.is_file() {
            files.extend(vertices_beside(&input.path).map(|path| Input::path(path).of_vertices()));
        }
        files.push(input);
    }
    files.sort_by_key(|input| !input.vertices);
    let mut seen = HashSet::new();
    files.retain(|input| {
        let identity = || input.path.canonicalize().unwrap_or(input.path.clone());
        input.content.is_some() || seen.insert(identity())
    });
    let open = |input: Input| {
        let path = input.path.clone();
        Source::new(input, progress).map_err(|cause| failed(&path, cause.into()))
    };
    let sources = files.into_iter().map(open).collect::<Result<_, _>>()?;
    Ok((sources, passed_over))
}

fn walk(
    folder: &Input,
    depth: usize,
    files: &mut Vec<Input>,
    passed_over: &mut Vec<String>,
) -> Result<(), Fault> {
    if depth > MAX_DEPTH {
        let cause = format!("folders are nested deeper than the limit of {MAX_DEPTH}");
        return Err(Fault::file(cause));
    }
    let entries = fs::read_dir(&folder.path)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<PathBuf>>>()?;
    paths.sort();
    for path in paths {
        let (stem, ..) = name_parts(&path);
        let mut input = Input::path(&path);
        input.vertices = folder.vertices
            || named_as_vertices(&path)
            || matches!(stem.to_ascii_lowercase().as_str(), "nodes" | "vertices");
        if stem.starts_with('.') {
            continue;
        } else if path.is_dir() && !path.is_symlink() && !stem.starts_with('_') {
            walk(&input, depth + 1, files, passed_over)?;
        } else if path.is_file() && !holds_no_graph(&path) {
            files.push(input);
        } else {
            passed_over.push(path.display().to_string());
        }
    }
    Ok(())
}

fn holds_no_graph(path: &Path) -> bool {
    const PAPERWORK: [&str; 8] = [
        "license",
        "licence",
        "notice",
        "readme",
        "copying",
        "citation",
        "authors",
        "changelog",
    ];
    let (stem, ..) = name_parts(path);
    let (lower, extension) = (stem.to_ascii_lowercase(), extension(path));
    // The expected outputs of Graphalytics are NAME-BFS and so on.
    let is_output = |(graph, _)| path.with_file_name(format!("{graph}.properties")).is_file();
    match extension.as_str() {
        "md" | "rst" | "pdf" | "html" | "bib" | "crc" | "properties" => true,
        "" if stem.starts_with('_') || stem.rsplit_once('-').is_some_and(is_output) => true,
        _ if lower.starts_with("~$") => true,
        // A table called License.csv is data.
        _ if extension != "txt" && Format::of_path(path).is_some() => false,
        _ => {
            let word = lower.split(|letter: char| !letter.is_alphabetic()).next();
            let konect_extra = extension != "txt" && (lower == "meta" || lower.starts_with("ent."));
            konect_extra || word.is_some_and(|word| PAPERWORK.contains(&word))
        }
    }
}

fn named_as_vertices(path: &Path) -> bool {
    extension(path) == "v" || name_parts(path).0.ends_with(".vertices")
}

/// `NAME.v` for Graphalytics' `NAME.e`, and an export's `NAME.vertices.csv` for its `NAME.csv`.
fn vertices_beside(path: &Path) -> Option<PathBuf> {
    let (stem, extension, compression) = name_parts(path);
    let name = match extension.as_str() {
        ".e" => format!("{stem}.v{compression}"),
        _ => format!("{stem}.vertices{extension}{compression}"),
    };
    Some(path.with_file_name(name)).filter(|path| path.is_file())
}

/// The direction in Graphalytics' `NAME.properties`, or in an export's `NAME.csv.properties`.
pub(super) fn declared_beside(source: &Source) -> Result<Option<bool>, Fault> {
    let (stem, extension, _) = name_parts(&source.path);
    let path = source.path.with_file_name(match extension.as_str() {
        ".e" => format!("{stem}.properties"),
        _ => format!("{stem}{extension}.properties"),
    });
    if !matches!(source.origin, Origin::File { .. }) || !path.is_file() {
        return Ok(None);
    }
    let describe = |cause: String| Fault::file(format!("{}: {cause}", path.display()));
    let text = Source::new(Input::path(&path), &Progress::default())
        .map_err(Fault::from)
        .and_then(|properties| super::blocks::Head::of(&properties, None))
        .map_err(|fault| describe(fault.in_file("it").to_string()))?
        .text;
    let lines = text.split(['\n', '\r']).map(str::trim);
    let settings = lines.filter(|line| !line.starts_with(['#', '!']));
    let mut settings = settings.filter_map(|line| line.split_once(['=', ':']));
    let found = settings.find(|(key, _)| key.trim().rsplit('.').next() == Some("directed"));
    let parse = |(_, value): (&str, &str)| value.trim().to_ascii_lowercase().parse();
    let found = found.map(parse).transpose();
    found.map_err(|_| describe("`directed` is neither true nor false".into()))
}
