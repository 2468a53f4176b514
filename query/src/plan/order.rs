//! Chooses the order in which the vertices of a pattern are found.
//!
//! From a given start the order is greedy: a vertex with a known key comes at once, else the
//! neighbour of the found vertices that leaves the fewest rows. The most selective starts, alone
//! and in pairs, are each tried, and the least estimated work wins.

use foldhash::{HashMap, HashSet};
use hubline_model::Direction;

use super::{estimate::Estimate, sample::spread};
use crate::{
    error::Result,
    program::{Pattern, PatternEdge, Slot, Source},
    view::{Cx, Domain, View, opposite},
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
    /// For each vertex, the edges that lead to it.
    arrivals: Vec<Vec<Arrival>>,
    /// Set if the matches are only aggregated: the slots whose values matter.
    grouped_by: Option<HashSet<Slot>>,
}

/// An edge of the pattern, followed from one of its ends.
#[derive(Clone, Copy)]
struct Arrival {
    edge: usize,
    start: usize,
    /// For one start: the edges or paths that are read, and those that end in the right domain.
    read: f64,
    kept: f64,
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
    let model = Model::new(pattern, vertices, grouped_by, cx.view());
    cx.tick(1024 * pattern.edges.len())?;
    let known = |vertex: &Estimate| (pattern.is_given(vertex.slot)).then_some(0);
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
        view: &View<'_>,
    ) -> Self {
        let slots = vertices.iter().map(|vertex| vertex.slot);
        let index: HashMap<Slot, usize> = slots.zip(0..).collect();
        let mut arrivals = vec![Vec::new(); vertices.len()];
        for (at, edge) in pattern.edges.iter().enumerate() {
            let ends = [index[&edge.from], index[&edge.to]];
            let directions = [edge.direction, opposite(edge.direction)];
            let sizes = ends.map(|end| vertices[end].size.max(1.0));
            let mut reads =
                [0, 1].map(|side| degree(&vertices[ends[side]], edge, directions[side], view));
            if let Some(length) = edge.length {
                let onward = reads[0]
                    .min(reads[1])
                    .max(1.5)
                    .powi(length.max.clamp(1, 6) as i32 - 1);
                reads = reads.map(|first| first.max(1.0) * onward);
            } else if edge.same_as.is_some() {
                reads = reads.map(|read| read.min(1.0));
            }
            let matches = (reads[0] * sizes[0]).min(reads[1] * sizes[1]);
            for side in [0, 1] {
                arrivals[ends[1 - side]].push(Arrival {
                    edge: at,
                    start: ends[side],
                    read: reads[side],
                    kept: matches / sizes[side],
                });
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

    /// The edges from found vertices.
    fn legs(&self, vertex: usize, progress: &Progress) -> impl Iterator<Item = &Arrival> {
        self.arrivals[vertex]
            .iter()
            .filter(|leg| progress.found[leg.start].is_some())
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
        let newest = |vertex| {
            self.legs(vertex, progress)
                .map(|leg| progress.found[leg.start])
                .max()
        };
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
            self.pattern.is_given(*slot)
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
        for leg in self.legs(vertex, progress) {
            let (written, fanout) = (&self.pattern.edges[leg.edge], leg.read);
            // The last hop towards a known vertex is a look-up, and a search starts at both ends.
            let searched = match written.length {
                Some(_) if written.shortest.is_some() => fanout.sqrt(),
                Some(length) => fanout.powf(1.0 - 1.0 / length.max.clamp(1, 6) as f64),
                None => 1.0,
            };
            work += rows * VISIT * searched;
            rows *= leg.kept / estimate.size.max(leg.kept).max(1.0);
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
        let single = |leg: &&Arrival| self.pattern.edges[leg.edge].length.is_none();
        let by_fanout = |a: &&Arrival, b: &&Arrival| a.read.total_cmp(&b.read);
        let narrowest = legs().filter(single).min_by(by_fanout);
        let &Arrival {
            edge,
            read: fanout,
            kept,
            ..
        } = narrowest.or_else(|| legs().min_by(by_fanout))?;
        let others = legs().filter(|leg| leg.edge != edge);
        let share: f64 = others
            .map(|leg| (leg.kept / estimate.size.max(1.0)).min(1.0))
            .product();
        let mut next = Move {
            choice: Choice::Extend { vertex },
            work: VISIT * legs().count() as f64 + fanout,
            rows: kept * share * estimate.selectivity,
            setup: 0.0,
        };
        if narrowest.is_none() {
            next.choice = Choice::Walk { vertex, edge };
            // Two searches that meet explore far less than one that looks for a rare vertex.
            let seek = self.seek(vertex, progress);
            if self.pattern.edges[edge].shortest.is_some()
                && estimate.selectivity < 1.0
                && seek.setup < fanout
            {
                return Some(seek);
            }
        } else if let Some(beside_another) = self.only_counted(vertex, progress) {
            next.work -= if estimate.selectivity == 1.0 {
                0.9 * fanout
            } else {
                0.0
            };
            next.rows = if beside_another {
                next.rows.min(1.0)
            } else {
                next.rows
            };
        }
        Some(next)
    }

    /// Set if the vertex will be counted: to false if it is the last, and to true if it is one of
    /// two last ones that hang from the same vertex.
    fn only_counted(&self, vertex: usize, progress: &Progress) -> Option<bool> {
        let needed = self.grouped_by.as_ref()?;
        let is_unread = |at: usize| !needed.contains(&self.vertices[at].slot);
        let parent = |at: usize| match self.arrivals[at][..] {
            [only] if is_unread(at) && self.pattern.edges[only.edge].length.is_none() => {
                Some(only.start)
            }
            _ => None,
        };
        let mut others =
            (0..self.vertices.len()).filter(|at| *at != vertex && progress.found[*at].is_none());
        match (others.next(), others.next()) {
            (None, _) => is_unread(vertex).then_some(false),
            (Some(other), None) => (parent(vertex)? == parent(other)?).then_some(true),
            _ => None,
        }
    }
}

/// The mean number of edges that an edge of the pattern finds at a vertex. Without a sample, all
/// edges of the right types are taken to start in the vertex's domain.
fn degree(vertex: &Estimate, edge: &PatternEdge, direction: Direction, view: &View<'_>) -> f64 {
    let types = edge.types.as_deref();
    if matches!(vertex.domain, Domain::Label(_)) && !vertex.sample.is_empty() {
        let ids = spread(vertex.sample.len(), 64).map(|index| vertex.sample[index]);
        let degrees: Vec<usize> = ids
            .map(|id| view.rows(id, &view.sets(types, direction, id)))
            .collect();
        return (degrees.iter().sum::<usize>() as f64 + 0.5) / degrees.len() as f64;
    }
    let ends = if direction == Direction::Both || !view.directed {
        2.0
    } else {
        1.0
    };
    ends * view.edge_count(types) as f64 / vertex.size.max(1.0)
}
