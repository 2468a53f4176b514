//! The DIMACS challenge formats: `p sp N M` and arcs `a U V WEIGHT`, which are directed, or
//! `p edge N M` and edges `e U V`, which are not.

use hubline_model::VertexKey;

use super::{
    Parser,
    blocks::{Blocks, Head, Line, lines},
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    numbered::{self, check_claim, no_more},
    rows::EdgeRow,
};
use crate::Format;

pub(super) struct Dimacs {
    directed: bool,
    vertices: u64,
    edges: u64,
    start: usize,
}

fn first_statement(head: &Head) -> Option<Line<'_>> {
    lines(&head.text, 1).find(|line| !line.text.is_empty() && !line.text.starts_with('c'))
}

fn problem(line: &str) -> Option<(&str, u64, u64)> {
    let words: Vec<&str> = line.split_ascii_whitespace().take(5).collect();
    let ["p", kind, vertices, edges] = words[..] else {
        return None;
    };
    Some((kind, numbered::size(vertices)?, numbered::size(edges)?))
}

pub(super) fn has_problem_line(head: &Head) -> bool {
    let problem = first_statement(head).and_then(|line| problem(line.text));
    matches!(
        problem,
        Some(("sp" | "max" | "min" | "edge" | "edges" | "col", ..))
    )
}

impl Dimacs {
    pub(super) fn open(head: &Head) -> Result<Self, Fault> {
        let line = first_statement(head);
        let number = line.as_ref().map_or(1, |line| line.number);
        let found = line.and_then(|line| Some((problem(line.text)?, line.next)));
        let ((kind, vertices, edges), start) = found.ok_or_else(|| {
            let cause =
                "a DIMACS file starts with `p sp VERTICES ARCS`; for another format, use --format";
            Fault::at(number, cause)
        })?;
        check_claim(number, vertices, edges)?;
        Ok(Self {
            directed: !matches!(kind, "edge" | "edges" | "col"),
            vertices,
            edges,
            start,
        })
    }
}

impl Parser for Dimacs {
    fn declares(&self) -> Option<bool> {
        Some(self.directed)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Dimacs);
        let blocks = Blocks::open(source, out.options, self.start)?;
        let both_ways = out.both_ways;
        let letter = if self.directed { "a" } else { "e" };
        let found = out.accept_lines(blocks, |line, rows| {
            let mut words = line.split_ascii_whitespace();
            if line.starts_with('c') {
                return Ok(());
            } else if words.next() != Some(letter) {
                return Err(format!(
                    "{} starts with neither `{letter}` nor `c`",
                    shown(line)
                ));
            }
            let src = numbered::vertex(words.next(), self.vertices)?;
            let dst = numbered::vertex(words.next(), self.vertices)?;
            let weight = words.next();
            if self.directed || weight.is_some() {
                rows.set_named("weight", numbered::number(weight)?)?;
            }
            no_more(words.next())?;
            rows.edge(EdgeRow::new(src.into(), dst.into(), both_ways))
        })?;
        // Some files of undirected edges count each one from both its ends.
        if self.directed || 2 * found != self.edges {
            numbered::check_rows(found, self.edges, "edges", out)?;
        }
        numbered::emit_vertices(self.vertices, VertexKey::from, out)
    }
}
