//! Recognises a file's format: by its content where that is telling, else by its name.

use super::{
    Parser, ReadOptions,
    adjacency_list::AdjacencyList,
    blocks::{Head, lines, too_long},
    dimacs::{self, Dimacs},
    error::Fault,
    gexf::Gexf,
    gml::Gml,
    graphml::GraphMl,
    input::{Source, peek},
    json,
    matrix_market::{self, MatrixMarket},
    metis::{self, Metis},
    networkx::{self, NetworkxEdges},
    pajek::Pajek,
    parquet::Parquet,
    table::{self, Matrix},
};
use crate::{Format, format::extension};

pub(super) fn parser(source: &Source, options: &ReadOptions) -> Result<Box<dyn Parser>, Fault> {
    let (magic, _) = peek(source.open()?.0, 512)?;
    let named = Format::of_path(&source.path);
    let parquet = magic.starts_with(b"PAR1") && !magic.get(4).is_some_and(u8::is_ascii_graphic);
    if (options.format).map_or(parquet || named == Some(Format::Parquet), |it| {
        it == Format::Parquet
    }) {
        return Ok(Box::new(Parquet::open(source, options)?));
    }
    if let Some(kind) = container(&magic) {
        return Err(Fault::file(kind));
    }
    let head = Head::of(source, options.encoding)?;
    let format = match options.format {
        Some(format) => format,
        None if source.sheet.is_some() => Format::Csv,
        None => recognise(&head, named, &extension(&source.path))?,
    };
    let endless = !head.complete && !head.text.contains(['\n', '\r']);
    Ok(match format {
        // These need no line ends.
        Format::GraphMl => Box::new(GraphMl::open(source, options)?),
        Format::Gexf => Box::new(Gexf::open(source, options)?),
        Format::Gml => Box::new(Gml::open(source, options)?),
        Format::JsonLines => json::open(&head, source, options)?,
        _ if endless => return Err(too_long(1)),
        Format::MatrixMarket => Box::new(MatrixMarket::open(&head)?),
        Format::Dimacs => Box::new(Dimacs::open(&head)?),
        Format::Metis => Box::new(Metis::open(&head)?),
        Format::Pajek => Box::new(Pajek::open(source, options)?),
        Format::Sif | Format::AdjacencyList => Box::new(AdjacencyList::open(&head, format)),
        _ if source.sheet.is_none() && networkx::fits(&head) => Box::new(NetworkxEdges),
        _ => match Matrix::open(&head, source, options)? {
            Some(matrix) => Box::new(matrix),
            None => table::open(&head, source, options)?,
        },
    })
}

/// What to tell the user of a binary file that is often mistaken for a readable one.
fn container(magic: &[u8]) -> Option<&'static str> {
    Some(match magic {
        [b'P', b'K', 3, 4, ..] => "this is a zip archive within another; unpack it first",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this is an old or an encrypted Excel workbook; save it as .xlsx or CSV"
        }
        [b'B', b'Z', b'h', _, 0x31, 0x41, 0x59, ..] => "bzip2 is not read; decompress it first",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "xz is not read; decompress it first",
        [b'7', b'z', 0xbc, 0xaf, ..] => "this is a 7z archive; unpack it first",
        _ if matches!(magic.get(257..263), Some(b"ustar\0" | b"ustar ")) && magic.contains(&0) => {
            "this is a tar archive; unpack it and load the folder"
        }
        _ => return None,
    })
}

fn recognise(head: &Head, named: Option<Format>, extension: &str) -> Result<Format, Fault> {
    let start = head.text.trim_ascii_start();
    let first = lines(start, 1).next().map_or("", |line| line.text);
    let lower = first[..first.floor_char_boundary(40)].to_ascii_lowercase();
    let mut statements = lines(start, 1)
        .map(|line| line.text)
        .filter(|it| !it.is_empty() && !it.starts_with(['%', '#']));
    let statement = statements.next().unwrap_or_default();
    let statement = statement[..statement.floor_char_boundary(80)].to_ascii_lowercase();
    let has_vertices_line = || {
        let opens = |line: &str| {
            line.get(..9)
                .is_some_and(|it| it.eq_ignore_ascii_case("*vertices"))
        };
        lines(start, 1).take(50).any(|line| opens(line.text))
    };
    let opens = |words: &[&str]| words.iter().any(|word| lower.starts_with(word));
    let opens_json = |bracket: char, next: &[char]| {
        (start.strip_prefix(bracket)).is_some_and(|rest| rest.trim_ascii_start().starts_with(next))
    };
    let refuse = |what: &str| {
        let cause = format!("{what}; if it is a format that can be loaded, name it with --format");
        Err(Fault::file(cause))
    };
    if start.is_empty() {
        Ok(Format::EdgeList)
    } else if matrix_market::has_banner(first) {
        Ok(Format::MatrixMarket)
    } else if start.starts_with('<') && (start.contains("<graphml") || start.contains(":graphml "))
    {
        Ok(Format::GraphMl)
    } else if opens(&["<!doctype html", "<html"]) {
        refuse("this is a web page, perhaps from a failed download")
    } else if start.starts_with('<') && start.contains("<gexf") {
        Ok(Format::Gexf)
    } else if opens(&["<?xml"]) && named != Some(Format::GraphMl) {
        refuse("this is XML, but neither GraphML nor GEXF")
    } else if opens_json('{', &['"', '}']) || opens_json('[', &['{', '[', ']']) {
        Ok(Format::JsonLines)
    } else if dimacs::has_problem_line(head) {
        Ok(Format::Dimacs)
    } else if opens(&["version https://git-lfs"]) {
        refuse("this is a Git LFS pointer, not the file that it stands for")
    } else if statement.starts_with("*vertices")
        || statement.starts_with("*network")
        || (matches!(extension, "net" | "paj") && has_vertices_line())
    {
        Ok(Format::Pajek)
    } else if is_gml(start) {
        Ok(Format::Gml)
    } else if is_dot(&statement)
        || matches!(extension, "dot" | "gv" | "gdf")
        || opens(&["nodedef>"])
    {
        refuse("DOT and GDF are not read; convert it to GraphML")
    } else if matches!(extension, "nt" | "nq" | "ttl" | "n3") || opens(&["@prefix", "@base"]) {
        refuse("RDF is not read; write its triples as three columns")
    } else if statement.starts_with("dl ") && statement.contains('=') {
        refuse("UCINET's DL is not read; export it as Pajek")
    } else if first.contains('\0') && !first.contains('"') {
        refuse("this is a binary file")
    } else {
        Ok(match named {
            None | Some(Format::EdgeList) if metis::fits(head) => Format::Metis,
            named => named.unwrap_or(Format::EdgeList),
        })
    }
}

/// Whether `graph [` comes first, or after a few entries such as `Creator "x"`.
fn is_gml(text: &str) -> bool {
    let mut lines = lines(text, 1)
        .map(|line| line.text)
        .filter(|it| !it.is_empty() && !it.starts_with('#'))
        .take(8);
    while let Some(line) = lines.next() {
        match line.strip_prefix("graph").map(str::trim_start) {
            Some("") => return lines.next().is_some_and(|next| next.starts_with('[')),
            Some(rest) => return rest.starts_with('['),
            None => {}
        }
    }
    false
}

fn is_dot(statement: &str) -> bool {
    let statement = statement.trim_start_matches("strict ");
    statement.starts_with("digraph ")
        || (statement.starts_with("graph ") && statement.contains('{'))
}
