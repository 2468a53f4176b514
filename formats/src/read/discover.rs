//! Finds the files of a load: those in folders and archives, and the companions of a named file.

mod companions;

use std::{
    collections::HashSet,
    fs,
    io::{self, Seek},
    path::{Path, PathBuf},
};

use super::{
    Input, MAX_DEPTH, Progress, ReadError, ReadOptions,
    archive::{self, Archive, Scratch},
    error::Fault,
    input::{Origin, Source, peek},
    names, workbook,
};
use crate::{
    Format,
    format::{extension, name_parts},
};
pub(super) use companions::declared_beside;
use companions::{lend_headers, properties_beside};

/// The sources, vertices first and each once, and the names of the files that were passed over.
pub(super) fn sources(
    inputs: impl IntoIterator<Item = Input>,
    progress: &Progress,
    options: &ReadOptions,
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
        input.vertices |= named_as_vertices(&input.path) && !input.given.edges;
        if input.content.is_none() && !input.vertices && input.path.is_file() {
            files.extend(vertices_beside(&input.path).map(|path| Input::path(path).of_vertices()));
        }
        files.push(input);
    }
    // Of a file that is named twice, the mention that says more counts.
    files.sort_by_key(|input| {
        (
            !input.vertices,
            input.given.labels.is_empty() && !input.given.edges,
        )
    });
    let mut seen = HashSet::new();
    files.retain(|input| {
        let identity = || input.path.canonicalize().unwrap_or(input.path.clone());
        // One header may serve several groups of files.
        input.content.is_some()
            || seen.insert(identity())
            || input.given.edges
            || !input.given.labels.is_empty()
    });
    let mut sources = Vec::new();
    for input in files {
        let path = input.path.clone();
        let found = Source::new(input, progress)
            .map_err(Fault::from)
            .and_then(|source| {
                let (before, mut scratch) = (sources.len(), None);
                unpack(
                    source,
                    &mut scratch,
                    options,
                    &mut sources,
                    &mut passed_over,
                )?;
                match sources.len() == before {
                    true => Err(Fault::file("the archive or workbook holds no graph files")),
                    false => Ok(()),
                }
            });
        found.map_err(|fault| failed(&path, fault))?;
    }
    lend_headers(&mut sources);
    sources.sort_by_key(|source| !source.vertices);
    let has_company = sources.len() > 1;
    for source in &mut sources {
        source.has_company = has_company;
    }
    Ok((sources, passed_over))
}

/// Adds a source or, if it is an archive or a workbook, its files or sheets. `scratch` is set
/// within an archive.
fn unpack(
    mut source: Source,
    scratch: &mut Option<Scratch>,
    options: &ReadOptions,
    sources: &mut Vec<Source>,
    passed_over: &mut Vec<String>,
) -> Result<(), Fault> {
    let (magic, _) = peek(source.open()?.0, 4)?;
    if !matches!(magic[..], [b'P', b'K', 3, 4] | [b'P', b'K', 5, 6]) {
        let beside = properties_beside(&source.path);
        if matches!(source.origin, Origin::File { .. }) && beside.is_file() {
            source.properties =
                Some(Source::new(Input::path(beside), &Progress::default())?.into());
        }
        sources.push(source);
        return Ok(());
    }
    let mut content = source.seekable()?;
    let size = content.seek(io::SeekFrom::End(0))?;
    let (archive, is_nested) = (Archive::new(content)?, scratch.is_some());
    let room = match scratch {
        Some(scratch) => scratch,
        None => scratch.insert(Scratch::for_size(source.size().unwrap_or(size))?),
    };
    let parts = if workbook::is_workbook(&archive) {
        workbook::sheets(&source, archive, room, options)?
    } else if archive
        .index_for_name("mimetype")
        .or(archive.index_for_name("xl/workbook.bin"))
        .is_some()
    {
        return Err(Fault::file(
            "this kind of spreadsheet is not read; save it as .xlsx or CSV",
        ));
    } else if is_nested {
        sources.push(source);
        return Ok(());
    } else {
        archive::unpack(&source, archive, room)?
    };
    for part in &parts {
        let is_paperwork = match &part.sheet {
            Some(sheet) => {
                options.sheets.is_empty()
                    && parts.len() > 1
                    && names::is_among(&sheet.name.to_lowercase(), "readme notes about")
            }
            None => holds_no_graph(&part.path),
        };
        if is_paperwork {
            passed_over.push(part.name());
            continue;
        }
        let beside = properties_beside(&part.path);
        let mut part = part.clone();
        part.vertices |= is_vertex_table(&part.path) && !part.given.edges;
        part.properties = parts
            .binary_search_by(|it| it.path.cmp(&beside))
            .ok()
            .map(|at| parts[at].clone().into());
        unpack(part, scratch, options, sources, passed_over)?;
    }
    Ok(())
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
        input.given.clone_from(&folder.given);
        input.vertices = folder.vertices || (is_vertex_table(&path) && !folder.given.edges);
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

/// Whether the name of a file in a folder, or of a sheet, says that its rows are vertices.
fn is_vertex_table(path: &Path) -> bool {
    let stem = name_parts(path).0.to_ascii_lowercase();
    named_as_vertices(path) || matches!(stem.as_str(), "nodes" | "vertices")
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
