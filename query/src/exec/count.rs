//! Counts the ways to add the last vertex of a pattern, without making a row for each.
//!
//! The count is the sum, over the vertices that all legs reach, of the product of each leg's edges
//! to that vertex. The edges that the MATCH has used already lead to a few known vertices, whose
//! products are then corrected. Two legs can take one and the same edge only if they start at the
//! same vertex; such a row is counted by running the steps that this one replaced.
//!
//! In a cycle of four or more, the first leg's vertex stays while the same vertices of the last
//! leg come round again and again. Once intersecting has cost as much, the counts for all of them
//! are made at once, by walking out along the first leg and back along the last. A 4-cycle count
//! then costs as much as the paths of two edges, not three.

use foldhash::HashMap;
use hubline_model::Direction;
use hubline_txn::dense::DenseId;
use smallvec::SmallVec;

use super::{
    Run,
    edges::{edges_in, vertex_in},
    intersect::{Join, PROBE},
    machine::{Cursor, Machine},
    scan::all_hold,
    tally::Tally,
};
use crate::{
    error::Result,
    eval::overflow,
    memory::Hold,
    program::{Count, Leg, Pairs},
    value::{EdgeRef, Val},
    view::{Cx, opposite},
};

/// The most vertices whose counts one worker remembers.
const MAX_KNOWN: usize = 1 << 18;

pub(super) struct Counter<'p> {
    step: &'p Count,
    join: Join<'p>,
    /// The pairs of legs that have a type in common.
    rivals: Vec<(&'p Leg, &'p Leg)>,
    exact: Machine<'p>,
    two_hops: TwoHops,
    /// The uncorrected count at each vertex of a lone leg, if it takes work and depends on no more.
    known: Option<(HashMap<DenseId, u64>, Hold)>,
    count: u64,
}

/// For one vertex of the first leg, the uncorrected count at every vertex of the last.
struct TwoHops {
    anchor: Option<DenseId>,
    /// The work of the intersections at this anchor, and that of the table once it is known.
    spent: usize,
    price: Option<usize>,
    counts: Tally,
    built: bool,
}

impl<'p> Counter<'p> {
    pub fn new(step: &'p Count, run: &'p Run<'p>) -> Self {
        let (legs, budget) = (&step.legs, &run.control.budget);
        let repeats = matches!(&legs[..], [leg] if !leg.cutoffs.is_empty() || !step.filters.is_empty())
            && !legs[0].distinct_from.is_empty()
            && step
                .filters
                .iter()
                .all(|filter| filter.reads() == [step.to]);
        let pairs = legs
            .iter()
            .enumerate()
            .flat_map(|(at, a)| legs[..at].iter().map(move |b| (a, b)));
        Self {
            step,
            join: Join::new(legs, budget),
            rivals: pairs.filter(|(a, b)| a.shares_types(&b.types)).collect(),
            exact: Machine::of_pattern(&step.exact, run),
            two_hops: TwoHops {
                anchor: None,
                spent: 0,
                price: None,
                counts: Tally::new(budget),
                built: false,
            },
            known: repeats.then(|| (HashMap::default(), budget.hold())),
            count: 0,
        }
    }

    fn count_exactly(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        self.exact.rewind();
        let mut count = 0;
        while self.exact.next(cx, row)? {
            count += 1;
        }
        Ok(count)
    }

    fn passes(&self, vertex: DenseId, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        row[self.step.to] = Val::Vertex(vertex);
        all_hold(&self.step.filters, cx, row)
    }

    fn recalled(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let vertex = vertex_in(row, self.step.legs[0].from);
        if let Some(count) = self
            .known
            .as_ref()
            .and_then(|(known, _)| known.get(&vertex))
        {
            return Ok(*count);
        }
        let count = self.uncorrected(cx, row)?;
        if let Some((known, hold)) = self
            .known
            .as_mut()
            .filter(|(known, _)| known.len() < MAX_KNOWN)
        {
            known.insert(vertex, count);
            hold.add(40)?;
        }
        Ok(count)
    }

    /// The count as if no edge had been used yet.
    fn uncorrected(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let step = self.step;
        if !step.filters.is_empty() {
            self.join.intersect(cx, row)?;
            let mut total = 0u64;
            for &(vertex, choices) in &self.join.found {
                if self.passes(vertex, cx, row)? {
                    total = total.saturating_add(choices);
                }
            }
            return Ok(total);
        }
        match &step.legs[..] {
            [leg] => {
                let (view, vertex) = (cx.view(), vertex_in(row, leg.from));
                let sets = view.sets(leg.types.as_deref(), leg.direction, vertex);
                if let ([set], []) = (&sets[..], &leg.cutoffs[..]) {
                    return Ok(cx.recent.degree(view.reader, vertex, set) as u64);
                }
                let read = if leg.cutoffs.is_empty() {
                    0
                } else {
                    view.rows(vertex, &sets)
                };
                cx.tick(8 * sets.len() + read)?;
                Ok(view.degree(vertex, &sets, cx.cutoffs(&leg.cutoffs)))
            }
            [first, last] if step.distant => self.by_two_hops(first, last, cx, row),
            _ => self.join.total(cx, row),
        }
    }

    fn by_two_hops(
        &mut self,
        first: &Leg,
        last: &Leg,
        cx: &mut Cx<'p>,
        row: &[Val],
    ) -> Result<u64> {
        let table = &mut self.two_hops;
        let anchor = Some(vertex_in(row, first.from));
        if table.anchor != anchor {
            (table.anchor, table.spent, table.price, table.built) = (anchor, 0, None, false);
        }
        if table.built {
            return Ok(table.counts.get(vertex_in(row, last.from)));
        }
        let total = self.join.total(cx, row)?;
        let (outward, inward) = (&self.join.arms[0], &self.join.arms[1]);
        table.spent += PROBE + inward.size.min(outward.size * PROBE);
        // Building early pays far more often than not, as the anchor's rows tend to be many.
        if 4 * table.spent >= table.price.unwrap_or(0) + outward.size * PROBE {
            let view = cx.view();
            let mut middles = Vec::new();
            outward.read(cx, |ids| middles.extend(ids))?;
            let back = |middle| view.sets(last.types.as_deref(), opposite(last.direction), middle);
            if table.price.is_none() {
                table.price = Some(
                    middles
                        .iter()
                        .map(|&middle| view.rows(middle, &back(middle)))
                        .sum(),
                );
                cx.tick(8 * middles.len())?;
            }
            if let Some(price) = table
                .price
                .filter(|price| 4 * table.spent >= price + outward.size * PROBE)
            {
                table.counts.reset(price, cx)?;
                for middle in middles {
                    let sets = back(middle);
                    view.neighbours(middle, &sets, cx.cutoffs(&last.cutoffs), |ids| {
                        table.counts.add(ids)
                    });
                    cx.tick(16 + view.rows(middle, &sets))?;
                }
                table.built = true;
            }
        }
        Ok(total)
    }

    /// How many of the choices take an edge that is used already.
    fn excess(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let (legs, view) = (&self.step.legs, cx.view());
        let mut used = SmallVec::<[(DenseId, usize); 8]>::new();
        for (index, leg) in legs.iter().enumerate() {
            let from = vertex_in(row, leg.from);
            let edges = edges_in(&leg.distinct_from, row).filter(|edge| {
                leaves(leg, from, edge, view.directed)
                    && view.passes(edge, cx.cutoffs(&leg.cutoffs))
            });
            for edge in edges {
                used.push((edge.opposite(from), index));
            }
        }
        used.sort_unstable();
        let mut excess = 0u64;
        for uses in used.chunk_by(|a, b| a.0 == b.0) {
            let vertex = uses[0].0;
            let (mut all, mut unused) = (1u64, 1u64);
            for (index, leg) in legs.iter().enumerate() {
                let taken = uses.iter().filter(|(_, by)| *by == index).count() as u64;
                let at_most_one =
                    view.simple && (!view.directed || leg.direction != Direction::Both);
                // With one leg only the difference matters, so its edges need not be counted.
                let edges = if taken > 0 && (at_most_one || legs.len() == 1) {
                    taken
                } else {
                    cx.tick(16)?;
                    self.join.arms[index].aim(cx, row);
                    self.join.arms[index].edges_to(vertex, cx)
                };
                (all, unused) = (
                    all.saturating_mul(edges),
                    unused.saturating_mul(edges - taken),
                );
                if all == 0 {
                    break;
                }
            }
            if all > unused && self.passes(vertex, cx, row)? {
                excess += all - unused;
            }
        }
        Ok(excess)
    }
}

/// Whether a leg at the vertex `from` matches an edge.
#[inline]
fn leaves(leg: &Leg, from: DenseId, edge: &EdgeRef, directed: bool) -> bool {
    let incident = match leg.direction {
        Direction::Out if directed => edge.src == from,
        Direction::In if directed => edge.dst == from,
        _ => edge.src == from || edge.dst == from,
    };
    incident
        && leg
            .types
            .as_ref()
            .is_none_or(|types| types.contains(&edge.edge_type))
}

impl<'p> Cursor<'p> for Counter<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        cx.tick(self.rivals.len())?;
        let same_start = |(a, b): &(&Leg, &Leg)| vertex_in(row, a.from) == vertex_in(row, b.from);
        self.count = if self.step.legs.is_empty() || self.rivals.iter().any(same_start) {
            self.count_exactly(cx, row)?
        } else {
            match self.recalled(cx, row)? {
                0 => 0,
                u64::MAX => return Err(overflow()),
                count => count - self.excess(cx, row)?,
            }
        };
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, _: &mut [Val]) -> Result<bool> {
        cx.weight = std::mem::take(&mut self.count);
        Ok(cx.weight > 0)
    }
}

/// Two edges of one vertex: every choice of each, less the choices of one edge for both.
pub(super) struct PairCounter<'p> {
    sides: [Counter<'p>; 2],
    shared: Option<Counter<'p>>,
}

impl<'p> PairCounter<'p> {
    pub fn new(step: &'p Pairs, run: &'p Run<'p>) -> Self {
        Self {
            sides: step.sides.each_ref().map(|side| Counter::new(side, run)),
            shared: step.shared.as_ref().map(|shared| Counter::new(shared, run)),
        }
    }
}

impl<'p> Cursor<'p> for PairCounter<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let [first, second] = &mut self.sides;
        first.open(cx, row)?;
        if first.count > 0 {
            second.open(cx, row)?;
            first.count = first.count.checked_mul(second.count).ok_or_else(overflow)?;
        }
        if let Some(shared) = self.shared.as_mut().filter(|_| first.count > 0) {
            shared.open(cx, row)?;
            first.count -= shared.count;
        }
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        self.sides[0].next(cx, row)
    }
}
