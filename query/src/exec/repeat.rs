//! Enumerates the matches of a quantified path, depth first, with its own stack.
//!
//! The path within is matched from the vertex that the walk has reached, with all its conditions,
//! so a walk ends at the first occurrence that fails one.

use foldhash::HashSet;
use hubline_txn::dense::DenseId;
use smallvec::SmallVec;

use super::{
    Run,
    edges::{edges_in, is_used, vertex_in},
    homing::Homing,
    machine::{Cursor, Machine},
};
use crate::{
    error::Result,
    memory::Hold,
    optimisations::Optimisation,
    program::{Repeated, Step, Walk},
    value::{CELL, EdgeRef, SHARED_FROM, SharedPrefixes, Val},
    view::Cx,
};

/// One occurrence of the path within.
struct Occurrence {
    /// The vertex at which the walk leaves it.
    exit: DenseId,
    edges: SmallVec<[EdgeRef; 2]>,
    /// The value of each variable that is listed.
    values: SmallVec<[Val; 2]>,
}

pub(super) struct Repeater<'p> {
    walk: &'p Walk,
    repeated: &'p Repeated<Vec<Step>>,
    matching: Machine<'p>,
    target: Option<DenseId>,
    homing: Option<Homing<'p>>,
    /// The edges of `taken` and then each of its lists, as far as they have been reported.
    shared: Vec<SharedPrefixes>,
    /// The occurrences that the walk consists of.
    taken: Vec<Occurrence>,
    used: HashSet<EdgeRef>,
    /// Those that are yet to be tried, each with the number that it comes after.
    untried: Vec<(usize, Occurrence)>,
    /// The end of the walk, if it is yet to be reported and extended.
    arrived: Option<DenseId>,
    hold: Hold,
}

impl<'p> Repeater<'p> {
    pub fn new(walk: &'p Walk, repeated: &'p Repeated<Vec<Step>>, run: &'p Run<'p>) -> Self {
        Self {
            walk,
            repeated,
            matching: Machine::of_pattern(&repeated.matching, run),
            target: None,
            homing: walk
                .hop
                .into
                .then(|| Homing::new(walk, &run.control.budget)),
            shared: (0..=repeated.lists.len())
                .map(|_| SharedPrefixes::default())
                .collect(),
            taken: Vec::new(),
            used: HashSet::default(),
            untried: Vec::new(),
            arrived: None,
            hold: run.control.budget.hold(),
        }
    }

    /// Finds the occurrences that can follow the walk so far.
    fn extend_from(&mut self, vertex: DenseId, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let Repeated {
            ends, edges, lists, ..
        } = self.repeated;
        let entry = usize::from(self.walk.reversed);
        let bytes = 2
            * (size_of::<Occurrence>()
                + (edges.len() + lists.len()) * (CELL + SharedPrefixes::ITEM_BYTES));
        row[ends[entry]] = Val::Vertex(vertex);
        self.matching.rewind();
        'matches: while self.matching.next(cx, row)? {
            cx.tick(edges.len() + lists.len())?;
            for edge in edges_in(edges, row) {
                if self.used.contains(edge)
                    || is_used(edge, &self.walk.hop.leg.distinct_from, cx, row)?
                {
                    continue 'matches;
                }
            }
            let exit = vertex_in(row, ends[1 - entry]);
            if let Some(homing) = &mut self.homing {
                let longest = self.walk.length.max.saturating_mul(edges.len());
                homing.earn(4 * edges.len(), longest, cx, row)?;
                if !homing.may_reach(exit, longest - (self.taken.len() + 1) * edges.len()) {
                    continue;
                }
            }
            let occurrence = Occurrence {
                exit,
                edges: edges_in(edges, row).copied().collect(),
                values: lists.iter().map(|(one, _)| row[*one].clone()).collect(),
            };
            self.untried.push((self.taken.len(), occurrence));
            self.hold
                .set((self.untried.len() + self.taken.len()) * bytes)?;
        }
        Ok(())
    }

    fn truncate(&mut self, length: usize) {
        self.shared[0].truncate(length * self.repeated.edges.len());
        self.shared[1..]
            .iter_mut()
            .for_each(|list| list.truncate(length));
        for edge in self
            .taken
            .drain(length..)
            .flat_map(|occurrence| occurrence.edges)
        {
            self.used.remove(&edge);
        }
    }

    /// Writes the lists, in the order of the written pattern.
    fn report(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let (taken, reversed, width) = (&self.taken, self.walk.reversed, self.repeated.edges.len());
        let shares =
            taken.len() >= cx.threshold(SHARED_FROM) && cx.uses(Optimisation::SharedPrefixes);
        let mut list = |shared: &mut SharedPrefixes, len: usize, item: &dyn Fn(usize) -> Val| {
            if shares {
                return shared.list(len, item, reversed, cx.budget());
            }
            cx.tick(len)?;
            let written = (0..len).map(|at| item(if reversed { len - 1 - at } else { at }));
            Val::list(written.collect(), cx.budget())
        };
        for (index, (_, slot)) in self.repeated.lists.iter().enumerate() {
            row[*slot] = list(&mut self.shared[index + 1], taken.len(), &|at| {
                taken[at].values[index].clone()
            })?;
        }
        if self.walk.keep {
            // An occurrence has its edges as they are written.
            let within = |at: usize| {
                if reversed {
                    width - 1 - at % width
                } else {
                    at % width
                }
            };
            let edge = |at: usize| Val::Edge(taken[at / width].edges[within(at)]);
            row[self.walk.hop.edge] = list(&mut self.shared[0], taken.len() * width, &edge)?;
        }
        Ok(())
    }
}

impl<'p> Cursor<'p> for Repeater<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let hop = &self.walk.hop;
        self.target = hop.into.then(|| vertex_in(row, hop.to));
        self.arrived = Some(vertex_in(row, hop.leg.from));
        if let (Some(homing), Some(target)) = (&mut self.homing, self.target) {
            homing.aim(target, cx);
        }
        self.truncate(0);
        self.untried.clear();
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let length = self.walk.length;
        loop {
            if let Some(vertex) = self.arrived.take() {
                if self.taken.len() < length.max {
                    self.extend_from(vertex, cx, row)?;
                }
                if self.taken.len() >= length.min
                    && self.target.is_none_or(|target| target == vertex)
                {
                    row[self.walk.hop.to] = Val::Vertex(vertex);
                    return self.report(cx, row).map(|()| true);
                }
            }
            let Some((before, occurrence)) = self.untried.pop() else {
                return Ok(false);
            };
            cx.tick(8)?;
            self.truncate(before);
            self.used.extend(&occurrence.edges);
            self.arrived = Some(occurrence.exit);
            self.taken.push(occurrence);
        }
    }
}
