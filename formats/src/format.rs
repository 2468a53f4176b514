//! The file formats, and the names and extensions that they go by.

use std::{fmt, path::Path, str::FromStr};

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Delimited text with any separator, blanks included.
    EdgeList,
    /// Text delimited by commas, semicolons, bars or tabs.
    Csv,
    /// Text delimited by tabs.
    Tsv,
    /// Matrix Market.
    MatrixMarket,
    /// The formats of the DIMACS challenges.
    Dimacs,
    /// METIS adjacency lists.
    Metis,
    /// GraphML.
    GraphMl,
    /// JSON: one object a line or, when reading, also one document.
    JsonLines,
    /// Apache Parquet.
    Parquet,
    /// An adjacency matrix in delimited text.
    Matrix,
    /// Lines of a vertex and its neighbours.
    AdjacencyList,
    /// Cytoscape's simple interaction format.
    Sif,
    /// The Graph Modelling Language.
    Gml,
    /// Gephi's exchange format.
    Gexf,
    /// Pajek networks.
    Pajek,
}

/// A word that is not among those that an option takes.
#[derive(Debug, thiserror::Error)]
#[error("{given:?} is not known; use {expected}")]
pub struct UnknownName {
    given: String,
    expected: &'static str,
}

impl UnknownName {
    pub(crate) fn new(given: &str, expected: &'static str) -> Self {
        let given = given.to_owned();
        Self { given, expected }
    }
}

impl Format {
    /// The format that the extension of `path` stands for, under any `.gz` or `.zst`.
    pub fn of_path(path: &Path) -> Option<Self> {
        Some(match extension(path).as_str() {
            "txt" | "edges" | "el" | "wel" | "e" | "v" => Self::EdgeList,
            "gr" | "col" | "clq" => Self::Dimacs,
            "graph" => Self::Metis,
            "pq" => Self::Parquet,
            other => other.parse().ok()?,
        })
    }

    /// The usual extension, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::EdgeList => "txt",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::MatrixMarket => "mtx",
            Self::Dimacs => "gr",
            Self::Metis => "graph",
            Self::GraphMl => "graphml",
            Self::JsonLines => "jsonl",
            Self::Parquet => "parquet",
            Self::Matrix => "csv",
            Self::AdjacencyList => "adjlist",
            Self::Sif => "sif",
            Self::Gml => "gml",
            Self::Gexf => "gexf",
            Self::Pajek => "net",
        }
    }
}

impl FromStr for Format {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let expected = "edgelist, csv, tsv, matrix, adjlist, sif, mtx, dimacs, metis, graphml, gexf, \
                        gml, pajek, json, jsonl or parquet";
        Ok(match name.to_ascii_lowercase().as_str() {
            "edgelist" | "edge-list" | "snap" | "konect" | "graphalytics" => Self::EdgeList,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "mtx" | "matrix-market" => Self::MatrixMarket,
            "dimacs" | "gr" => Self::Dimacs,
            "metis" => Self::Metis,
            "graphml" => Self::GraphMl,
            "jsonl" | "ndjson" | "json-lines" | "json" => Self::JsonLines,
            "parquet" => Self::Parquet,
            "matrix" => Self::Matrix,
            "adjlist" => Self::AdjacencyList,
            "sif" => Self::Sif,
            "gml" => Self::Gml,
            "gexf" => Self::Gexf,
            "pajek" | "paj" => Self::Pajek,
            _ => return Err(UnknownName::new(name, expected)),
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::EdgeList => "edge list",
            Self::Csv => "CSV",
            Self::Tsv => "TSV",
            Self::MatrixMarket => "Matrix Market",
            Self::Dimacs => "DIMACS",
            Self::Metis => "METIS",
            Self::GraphMl => "GraphML",
            Self::JsonLines => "JSON Lines",
            Self::Parquet => "Parquet",
            Self::Matrix => "adjacency matrix",
            Self::AdjacencyList => "adjacency list",
            Self::Sif => "SIF",
            Self::Gml => "GML",
            Self::Gexf => "GEXF",
            Self::Pajek => "Pajek",
        })
    }
}

/// A file's name in three parts: `a.b.csv.gz` is `a.b`, `.csv` and `.gz`.
pub(crate) fn name_parts(path: &Path) -> (String, String, String) {
    let mut stem = (path.file_name().unwrap_or_default().to_string_lossy()).into_owned();
    let mut take_extension = |wanted: fn(&str) -> bool| match stem.rfind('.') {
        Some(dot) if dot > 0 && wanted(&stem[dot..].to_ascii_lowercase()) => stem.split_off(dot),
        _ => String::new(),
    };
    let compression = take_extension(|end| matches!(end, ".gz" | ".gzip" | ".zst" | ".zstd"));
    let extension = take_extension(|_| true);
    (stem, extension, compression)
}

/// The extension under any compression, in lower case and without its dot.
pub(crate) fn extension(path: &Path) -> String {
    name_parts(path).1.replace('.', "").to_ascii_lowercase()
}
