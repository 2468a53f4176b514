//! Recognises a file's format: by its content where that is telling, else by its name.

use super::{
    Parser, ReadOptions,
    blocks::{Head, lines, too_long},
    dimacs::{self, Dimacs},
    error::Fault,
    graphml::GraphMl,
    input::{Source, peek},
    jsonl::JsonLines,
    matrix_market::{self, MatrixMarket},
    metis::{self, Metis},
    parquet::Parquet,
    table::Table,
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
        None => recognise(&head, named, &extension(&source.path))?,
    };
    let endless = !head.complete && !head.text.contains(['\n', '\r']);
    Ok(match format {
        // XML needs no line ends, and JSON that is too long may deserve a better message.
        Format::GraphMl => Box::new(GraphMl::open(source, options)?),
        Format::JsonLines => Box::new(JsonLines::open(&head, source, options)?),
        _ if endless => return Err(too_long(1)),
        Format::MatrixMarket => Box::new(MatrixMarket::open(&head)?),
        Format::Dimacs => Box::new(Dimacs::open(&head)?),
        Format::Metis => Box::new(Metis::open(&head)?),
        _ => Box::new(Table::open(&head, source, options)?),
    })
}

/// What to tell the user of a binary file that is often mistaken for a readable one.
fn container(magic: &[u8]) -> Option<&'static str> {
    Some(match magic {
        [b'P', b'K', 3, 4, ..] => {
            "this is a zip archive or a workbook; unpack it, or save the sheet as CSV"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "this is an Excel workbook; save the sheet as CSV",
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
    } else if opens(&["<?xml", "<gexf"]) && named != Some(Format::GraphMl) {
        refuse("this is XML, but not GraphML")
    } else if opens_json('{', &['"', '}']) || opens_json('[', &['{', '[']) {
        Ok(Format::JsonLines)
    } else if dimacs::has_problem_line(head) {
        Ok(Format::Dimacs)
    } else if opens(&["version https://git-lfs"]) {
        refuse("this is a Git LFS pointer, not the file that it stands for")
    } else if opens(&[
        "*vertices",
        "*network",
        "graph [",
        "graph {",
        "digraph ",
        "creator \"",
    ]) || matches!(extension, "gml" | "dot" | "gv" | "gdf" | "adjlist")
    {
        refuse("GML, Pajek, DOT, GDF and adjacency lists are not read; convert it to GraphML")
    } else if first.contains('\0') && !first.contains('"') {
        refuse("this is a binary file")
    } else {
        Ok(match named {
            None | Some(Format::EdgeList) if metis::fits(head) => Format::Metis,
            named => named.unwrap_or(Format::EdgeList),
        })
    }
}
