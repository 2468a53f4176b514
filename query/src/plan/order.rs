//! Chooses the order in which the vertices of a pattern are found.
//!
//! From a given start the order is greedy: a vertex with a known key comes at once, else the
//! neighbour of the found vertices that leaves the fewest rows. The most selective starts, alone
//! and in pairs, are each tried, and the least estimated work wins.

use foldhash::{HashMap, HashSet};
use hubline_model::Direction;

use super::{Source, estimate::Estimate};
use crate::{
    check::Pattern,
    error::Result,
    eval::Slot,
    exec::{Cx, Graph},
};

const STARTS: usize = 6;
const PARTNERS: usize = 3;
/// The work of finding a vertex's edges, in units of reading one of them.
const VISIT: f64 = 4.0;

/// How the next vertex is found. Vertices, edges and accesses are given by their indexes.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// Through an access, or else by a scan of its domain.
    Seek {
        vertex: usize,
        access: Option<usize>,
    },
    /// Over all its single edges to found vertices.
    Extend { vertex: usize },
    /// Over one edge of variable length.
    Walk { vertex: usize, edge: usize },
}

struct Model<'m> {
    pattern: &'m Pattern,
    vertices: &'m [Estimate],
    index: HashMap<Slot, usize>,
    /// For each vertex: an edge, its other end, and the rows that it gives for a row of that end.
    arrivals: Vec<Vec<(usize, usize, f64)>>,
    /// Set if the matches are only aggregated: the slots whose values matter.
    grouped_by: Option<HashSet<Slot>>,
}

#[derive(Clone)]
struct Progress {
    /// When each vertex was found.
    found: Vec<Option<usize>>,
    choices: Vec<Choice>,
    rows: f64,
    work: f64,
}

/// A choice with the work that it takes and the rows that it leaves, for each row so far.
struct Move {
    choice: Choice,
    work: f64,
    rows: f64,
    /// Work that is done once.
    setup: f64,
}

pub(super) fn choose(
    pattern: &Pattern,
    vertices: &[Estimate],
    grouped_by: Option<HashSet<Slot>>,
    cx: &mut Cx<'_>,
) -> Result<Vec<Choice>> {
    let model = Model::new(pattern, vertices, grouped_by, cx.graph());
    let known = |vertex: &Estimate| (vertex.slot < pattern.first_slot).then_some(0);
    let begin = Progress {
        found: vertices.iter().map(known).collect(),
        choices: Vec::new(),
        rows: 1.0,
        work: 0.0,
    };
    let mut starts: Vec<usize> = (0..vertices.len())
        .filter(|at| begin.found[*at].is_none())
        .collect();
    let mut openings = Vec::new();
    // How many rows arrive from earlier clauses is unknown, so their vertices are always the start.
    if starts.len() == vertices.len() {
        starts.sort_by(|a, b| {
            model
                .seek(*a, &begin)
                .rows
                .total_cmp(&model.seek(*b, &begin).rows)
        });
        openings.extend(starts.iter().take(STARTS).map(|start| vec![*start]));
        let selective = |at: &&usize| vertices[**at].selectivity < 1.0;
        let few: Vec<usize> = starts
            .iter()
            .filter(selective)
            .take(PARTNERS)
            .copied()
            .collect();
        for first in &few {
            openings.extend(
                few.iter()
                    .filter(|second| *second != first)
                    .map(|second| vec![*first, *second]),
            );
        }
    } else {
        openings.push(Vec::new());
    }
    let mut best: Option<Progress> = None;
    for opening in openings {
        let mut progress = begin.clone();
        for vertex in opening {
            progress.take(&model.seek(vertex, &progress));
        }
        while let Some(next) = model.next(&progress) {
            cx.tick(8 * vertices.len())?;
            progress.take(&next);
        }
        if best.as_ref().is_none_or(|best| progress.work < best.work) {
            best = Some(progress);
        }
    }
    Ok(best.unwrap_or(begin).choices)
}

impl Progress {
    fn take(&mut self, next: &Move) {
        let (Choice::Seek { vertex, .. } | Choice::Extend { vertex } | Choice::Walk { vertex, .. }) =
            next.choice;
        self.choices.push(next.choice);
        self.found[vertex] = Some(self.choices.len());
        self.work += next.setup + self.rows * next.work;
        // A floor, because an estimate of no rows would make all that follows look free.
        self.rows = (self.rows * next.rows).clamp(0.1, 1e100);
    }
}

impl<'m> Model<'m> {
    fn new(
        pattern: &'m Pattern,
        vertices: &'m [Estimate],
        grouped_by: Option<HashSet<Slot>>,
        graph: &Graph<'_>,
    ) -> Self {
        let slots = vertices.iter().map(|vertex| vertex.slot);
        let index: HashMap<Slot, usize> = slots.zip(0..).collect();
        let mut arrivals = vec![Vec::new(); vertices.len()];
        for (at, edge) in pattern.edges.iter().enumerate() {
            let both = edge.direction == Direction::Both || !graph.directed;
            let edges =
                graph.edge_count(edge.types.as_deref()) as f64 * if both { 2.0 } else { 1.0 };
            let (from, to) = (index[&edge.from], index[&edge.to]);
            for (start, end) in [(from, to), (to, from)] {
                let mut fanout = edges / vertices[start].size.max(1.0);
                if let Some(length) = edge.length {
                    fanout = fanout.max(1.5).powi(length.max.min(6) as i32);
                } else if edge.same_as.is_some() {
                    fanout = fanout.min(1.0);
                }
                arrivals[end].push((at, start, fanout));
            }
        }
        Self {
            pattern,
            vertices,
            index,
            arrivals,
            grouped_by,
        }
    }

    /// The edges from found vertices: each edge, when its start was found, and its fanout.
    fn legs(
        &self,
        vertex: usize,
        progress: &Progress,
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        let arrivals = self.arrivals[vertex].iter();
        arrivals.filter_map(|&(edge, start, fanout)| Some((edge, progress.found[start]?, fanout)))
    }

    fn next(&self, progress: &Progress) -> Option<Move> {
        let open = || (0..self.vertices.len()).filter(|at| progress.found[*at].is_none());
        let seeks = || open().map(|vertex| self.seek(vertex, progress));
        let by_key = seeks().find(|next| match next.choice {
            Choice::Seek {
                vertex,
                access: Some(access),
            } => {
                matches!(
                    self.vertices[vertex].accesses[access].source,
                    Source::Keys { many: false, .. }
                )
            }
            _ => false,
        });
        // Of equals, the one that continues from the newest vertex: a cycle is then walked around,
        // which keeps one end of its closing intersection fixed for as long as possible.
        let newest = |vertex| self.legs(vertex, progress).map(|(_, when, _)| when).max();
        let extensions =
            open().filter_map(|vertex| Some((self.extend(vertex, progress)?, newest(vertex))));
        by_key
            .or_else(|| {
                Some(
                    extensions
                        .min_by(|a, b| a.0.rows.total_cmp(&b.0.rows).then(b.1.cmp(&a.1)))?
                        .0,
                )
            })
            .or_else(|| seeks().min_by(|a, b| a.rows.total_cmp(&b.rows)))
    }

    fn seek(&self, vertex: usize, progress: &Progress) -> Move {
        let estimate = &self.vertices[vertex];
        let is_ready = |slot: &Slot| {
            *slot < self.pattern.first_slot
                || self
                    .index
                    .get(slot)
                    .is_some_and(|at| progress.found[*at].is_some())
        };
        let usable = estimate
            .accesses
            .iter()
            .enumerate()
            .filter(|(_, access)| access.reads.iter().all(is_ready));
        let access = usable.min_by(|a, b| a.1.rows.total_cmp(&b.1.rows));
        let (mut rows, setup) = match access {
            Some((_, access)) if matches!(access.source, Source::Hashed { .. }) => {
                (access.rows, 3.0 * estimate.size)
            }
            Some((_, access)) => (access.rows, 0.0),
            None => (estimate.size * estimate.selectivity, estimate.size),
        };
        let mut work = rows;
        for (edge, _, fanout) in self.legs(vertex, progress) {
            let written = &self.pattern.edges[edge];
            // The last hop towards a known vertex is a look-up, and a search starts at both ends.
            let searched = match written.length {
                Some(_) if written.shortest => fanout.sqrt(),
                Some(length) => fanout.powf(1.0 - 1.0 / length.max.clamp(1, 6) as f64),
                None => 1.0,
            };
            work += rows * VISIT * searched;
            rows *= fanout / estimate.size.max(fanout).max(1.0);
        }
        let choice = Choice::Seek {
            vertex,
            access: access.map(|(at, _)| at),
        };
        Move {
            choice,
            work,
            rows,
            setup,
        }
    }

    fn extend(&self, vertex: usize, progress: &Progress) -> Option<Move> {
        let estimate = &self.vertices[vertex];
        let legs = || self.legs(vertex, progress);
        let single = |leg: &(usize, usize, f64)| self.pattern.edges[leg.0].length.is_none();
        let by_fanout = |a: &(usize, usize, f64), b: &(usize, usize, f64)| a.2.total_cmp(&b.2);
        let narrowest = legs().filter(single).min_by(by_fanout);
        let (edge, _, fanout) = narrowest.or_else(|| legs().min_by(by_fanout))?;
        let others = legs().filter(|leg| leg.0 != edge);
        let share: f64 = others
            .map(|leg| (leg.2 / estimate.size.max(1.0)).min(1.0))
            .product();
        let mut next = Move {
            choice: Choice::Extend { vertex },
            work: VISIT * legs().count() as f64 + fanout,
            rows: fanout * share * estimate.selectivity,
            setup: 0.0,
        };
        if narrowest.is_none() {
            next.choice = Choice::Walk { vertex, edge };
            // Two searches that meet explore far less than one that looks for a rare vertex.
            let seek = self.seek(vertex, progress);
            if self.pattern.edges[edge].shortest
                && estimate.selectivity < 1.0
                && seek.setup < fanout
            {
                return Some(seek);
            }
        } else if self.is_only_counted(vertex, progress) {
            next.work -= 0.9 * fanout;
        }
        Some(next)
    }

    fn is_only_counted(&self, vertex: usize, progress: &Progress) -> bool {
        let estimate = &self.vertices[vertex];
        self.grouped_by
            .as_ref()
            .is_some_and(|needed| !needed.contains(&estimate.slot))
            && estimate.selectivity == 1.0
            && progress
                .found
                .iter()
                .filter(|found| found.is_none())
                .count()
                == 1
    }
}
