//! Lines that give a vertex and then its neighbours: NetworkX's adjacency lists (`a b c`), and
//! Cytoscape's SIF, which has a type in second place (`a binds b c`).

use super::{
    Parser,
    blocks::{Blocks, Head},
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    rows::EdgeRow,
};
use crate::Format;

pub(super) struct AdjacencyList {
    format: Format,
    /// In a SIF file that has any tab, blanks are parts of names.
    tabs_only: bool,
}

impl AdjacencyList {
    pub(super) fn open(head: &Head, format: Format) -> Self {
        Self {
            format,
            tabs_only: head.text.contains('\t'),
        }
    }
}

impl Parser for AdjacencyList {
    fn declares(&self) -> Option<bool> {
        None
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(self.format);
        let (options, both_ways) = (out.options, out.both_ways);
        let separates = |letter: char| match options.separator {
            Some(separator) if separator.0 != b' ' => letter == char::from(separator.0),
            _ => letter == '\t' || (letter == ' ' && !self.tabs_only),
        };
        let read = out.accept_lines(Blocks::open(source, options, 0)?, |line, rows| {
            let mut words = line
                .split(separates)
                .map(str::trim)
                .filter(|word| !word.is_empty())
                .peekable();
            let Some(src) = words
                .next()
                .filter(|word| options.no_comments || !word.starts_with('#'))
            else {
                return Ok(());
            };
            let edge_type = words.next_if(|_| self.format == Format::Sif);
            match (words.peek(), edge_type) {
                (None, None) => rows.vertex(src.into(), &[""; 0]),
                (None, Some(_)) => Err(format!(
                    "{} has a source and a type, but no target",
                    shown(line)
                )),
                _ => words.try_for_each(|dst| {
                    rows.edge(EdgeRow {
                        edge_type,
                        ..EdgeRow::new(src.into(), dst.into(), both_ways)
                    })
                }),
            }
        });
        read.map(drop)
    }
}
