//! METIS: after the header `VERTICES EDGES [FORMAT [CONSTRAINTS]]`, line i lists the neighbours of
//! vertex i, so a blank line is a vertex without any.
//!
//! Each edge is listed from both its ends. One of the two is loaded, and a checksum proves that
//! the other was there.

use std::{
    collections::BTreeSet,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use super::{
    Parser,
    blocks::{Blocks, Head, Line, lines},
    emit::Emitter,
    error::Fault,
    input::Source,
    numbered::{self, check_claim, check_count},
    rows::{EdgeRow, Rows},
};
use crate::Format;

pub(super) struct Metis {
    vertices: u64,
    edges: u64,
    sizes: bool,
    vertex_weights: u64,
    edge_weights: bool,
    start: usize,
}

/// The ends of edges that have been listed.
#[derive(Default)]
struct Tally {
    ends: u64,
    loops: u64,
    checksum: u64,
}

fn header(head: &Head) -> Option<(Line<'_>, Metis)> {
    let line = lines(&head.text, 1).find(|it| !it.text.is_empty() && !it.text.starts_with('%'))?;
    let words = line.text.split_ascii_whitespace().take(5);
    let (vertices, edges, format, constraints) =
        match words.map(numbered::size).collect::<Option<Vec<_>>>()?[..] {
            [vertices, edges] => (vertices, edges, 0, 1),
            [vertices, edges, format] => (vertices, edges, format, 1),
            [vertices, edges, format, constraints] => (vertices, edges, format, constraints),
            _ => return None,
        };
    let metis = Metis {
        vertices,
        edges,
        sizes: format >= 100,
        vertex_weights: format / 10 % 10 * constraints.min(1000),
        edge_weights: format % 10 == 1,
        start: line.next,
    };
    let known = matches!(format, 0 | 1 | 10 | 11 | 100 | 101 | 110 | 111) && constraints <= 1000;
    known.then_some((line, metis))
}

/// Whether a file that is not named as METIS fits its header and cannot be an edge list.
pub(super) fn fits(head: &Head) -> bool {
    let Some((_, metis)) = header(head) else {
        return false;
    };
    let (mut widths, mut words, mut count) = (BTreeSet::new(), 0, 0);
    for line in lines(&head.text[metis.start..], 1).filter(|line| !line.text.starts_with('%')) {
        let mut numbers = line.text.split_ascii_whitespace().map(numbered::size);
        let Some(width) = numbers.try_fold(0, |width, number| number.map(|_| width + 1)) else {
            return false;
        };
        widths.extend(Some(width).filter(|&width| width > 0));
        (words, count) = (words + width, count + 1);
    }
    let per_vertex = u64::from(metis.sizes) + metis.vertex_weights;
    let expected = (metis.vertices.saturating_mul(per_vertex)).saturating_add(
        metis
            .edges
            .saturating_mul(2 << u32::from(metis.edge_weights)),
    );
    match head.complete {
        true => {
            let irregular = widths.contains(&1) || (widths.len() > 1 && widths.last() > Some(&3));
            irregular && words == expected && count + 1 >= metis.vertices
        }
        false => widths.len() > 3 && count <= metis.vertices,
    }
}

impl Metis {
    pub(super) fn open(head: &Head) -> Result<Self, Fault> {
        let (line, metis) = header(head).ok_or_else(|| {
            Fault::file("a METIS file starts with `VERTICES EDGES [FORMAT]`; for another format, use --format")
        })?;
        check_claim(line.number, metis.vertices, metis.edges)?;
        Ok(metis)
    }

    fn vertex(
        &self,
        (here, line): (u64, &str),
        rows: &mut Rows,
        tally: &mut Tally,
        directed: bool,
    ) -> Result<(), String> {
        let mut words = line.split_ascii_whitespace();
        if self.sizes {
            rows.set_named("size", numbered::number(words.next())?)?;
        }
        for constraint in 1..=self.vertex_weights {
            let name = match constraint {
                1 => "weight".to_owned(),
                _ => format!("weight{constraint}"),
            };
            rows.set_named(&name, numbered::number(words.next())?)?;
        }
        rows.vertex(here.into(), &[""; 0])?;
        while let Some(word) = words.next() {
            let there = numbered::vertex(Some(word), self.vertices)?;
            let weight = self.edge_weights.then(|| numbered::number(words.next()));
            let weight = weight.transpose()?;
            let edge = (here.min(there), here.max(there), &weight);
            let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(edge);
            tally.ends += 1;
            match here.cmp(&there) {
                std::cmp::Ordering::Less => tally.checksum = tally.checksum.wrapping_add(hash),
                std::cmp::Ordering::Equal => tally.loops += 1,
                std::cmp::Ordering::Greater => {
                    tally.checksum = tally.checksum.wrapping_sub(hash);
                    continue;
                }
            }
            if let Some(weight) = weight {
                rows.set_named("weight", weight)?;
            }
            rows.edge(EdgeRow::new(here.into(), there.into(), directed))?;
        }
        Ok(())
    }
}

impl Parser for Metis {
    fn declares(&self) -> Option<bool> {
        Some(false)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Metis);
        let mut blocks = Blocks::open(source, out.options, self.start)?;
        let (mut rows, mut tally, mut here) = (Rows::default(), Tally::default(), 0);
        while let Some(block) = blocks.next()? {
            for line in block.lines().filter(|line| !line.text.starts_with('%')) {
                if here < self.vertices {
                    here += 1;
                    // Other lines list the same edges, so a bad line cannot be skipped.
                    self.vertex((here, line.text), &mut rows, &mut tally, out.directed)
                        .map_err(|cause| Fault::at(line.number, cause))?;
                    out.end_row(&mut rows, line.number, Ok(()))?;
                } else if !line.text.is_empty() {
                    let cause = format!(
                        "the header claims {here} vertices and there are more lines; in METIS a \
                         blank line is a vertex, and for another format use --format"
                    );
                    return Err(Fault::at(line.number, cause));
                }
            }
        }
        // A last vertex without neighbours vanishes with the final line end.
        if here + 1 == self.vertices {
            here += 1;
            (self.vertex((here, ""), &mut rows, &mut tally, out.directed)).map_err(Fault::file)?;
        }
        check_count(here, self.vertices, "vertices")?;
        if tally.checksum != 0 {
            return Err(Fault::file(
                "an edge is not listed alike from both its ends, as METIS requires (a blank line \
                 is a vertex); for another format, use --format",
            ));
        }
        // Writers differ on whether a self-loop is listed once or twice.
        if tally.ends != 2 * self.edges {
            check_count((tally.ends + tally.loops) / 2, self.edges, "edges")?;
        }
        out.decoded_by(&blocks.decoder);
        out.accept(rows.finish())
    }
}
