//! Counts the ways to add a vertex of a pattern and all that hangs from it, without making rows.
//!
//! The *weight* of a vertex is zero if it fails a condition, and else the product of what hangs from
//! it. The count is the sum, over the vertices that all legs reach, of that weight times each leg's
//! edges to the vertex. The edges that the MATCH has used already lead to a few known vertices, and
//! so do the conditions `a <> b`; the terms of those are then corrected. Two legs can take one and
//! the same edge only if they start at the same vertex; such a row's choices of edges are listed.

mod column;
mod two_hops;

use hubline_model::Direction;
use hubline_txn::dense::DenseId;
use smallvec::SmallVec;

use self::{column::Start, two_hops::TwoHops};
use super::{
    Run,
    edges::{edges_in, leaves, vertex_in},
    factor::{
        BoxedWeigher, Prober, Weigher, Weighted, add, multiply, product, set_vertex,
        weigh_one_by_one, weigher,
    },
    intersect::Join,
    lookup::all_hold,
    machine::Machine,
    remembered::Remembered,
};
use crate::{
    error::Result,
    eval::overflow,
    memory::Hold,
    program::{Count, Leg, Pairs, Slot},
    value::Val,
    view::{Cx, View, Visits},
};

pub(super) struct Counter<'p> {
    step: &'p Count,
    join: Join<'p>,
    /// The pairs of legs that have a type in common.
    rivals: Vec<(&'p Leg, &'p Leg)>,
    exact: Option<Machine<'p>>,
    probers: Vec<Prober<'p>>,
    below: Vec<BoxedWeigher<'p>>,
    two_hops: Option<TwoHops>,
    remembered: Remembered<'p, Count>,
    /// The far end of each edge of a lone leg.
    neighbours: Vec<DenseId>,
    /// Those that are being weighed.
    column: Vec<Weighted>,
    hold: Hold,
}

impl<'p> Counter<'p> {
    pub fn new(step: &'p Count, run: &'p Run<'p>) -> Self {
        let (legs, budget) = (&step.legs, &run.control.budget);
        let pairs = legs
            .iter()
            .enumerate()
            .flat_map(|(at, a)| legs[..at].iter().map(move |b| (a, b)));
        let below = step
            .below
            .iter()
            .map(|step| weigher(step, run).expect("only steps that weigh hang from a count"));
        Self {
            step,
            join: Join::new(legs, budget),
            rivals: pairs.filter(|(a, b)| a.shares_types(&b.types)).collect(),
            exact: (!step.exact.is_empty()).then(|| Machine::of_pattern(&step.exact, run)),
            probers: step
                .adjacent
                .iter()
                .map(|test| Prober::new(test, run))
                .collect(),
            below: below.collect(),
            two_hops: step.distant.then(|| TwoHops::new(budget)),
            remembered: Remembered::new(step, run),
            neighbours: Vec::new(),
            column: Vec::new(),
            hold: budget.hold(),
        }
    }

    /// Whether weighing a vertex takes more than a look at its labels.
    fn looks_into(&self) -> bool {
        !self.step.filters.is_empty() || !self.below.is_empty()
    }

    /// Whether every edge of a lone leg counts as one.
    fn is_a_degree(&self) -> bool {
        self.step.legs[0].cutoffs.is_empty()
            && self.step.labels.is_empty()
            && self.probers.is_empty()
            && !self.looks_into()
    }

    fn is_excluded(&self, vertex: DenseId, row: &[Val]) -> bool {
        holds(&self.step.unequal, vertex, row)
    }

    /// The weight of a vertex, whether or not it is one of the `unequal`.
    #[inline]
    fn weight(&mut self, vertex: DenseId, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        for label in &self.step.labels {
            if !cx.has_stored_label(vertex, *label)? {
                return Ok(0);
            }
        }
        for prober in &mut self.probers {
            prober.arm.aim(cx, row);
            prober.arm.expect(1, cx)?;
            if (prober.arm.edges_to(vertex, cx) > 0) != prober.step.wanted {
                return Ok(0);
            }
        }
        set_vertex(&mut row[self.step.to], vertex);
        cx.tick(2)?;
        if !all_hold(&self.step.filters, cx, row)? {
            return Ok(0);
        }
        product(&mut self.below, cx, row)
    }

    fn count_exactly(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let mut count = 0;
        self.exact.iter_mut().for_each(Machine::rewind);
        while let Some(exact) = &mut self.exact
            && exact.next(cx, row)?
        {
            let vertex = vertex_in(row, self.step.to);
            if !self.is_excluded(vertex, row) {
                count = add(count, self.weight(vertex, cx, row)?)?;
            }
        }
        Ok(count)
    }

    /// Takes the terms of the `unequal` vertices out of a count.
    fn without_excluded(
        &mut self,
        mut count: u64,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<u64> {
        let unequal = &self.step.unequal;
        for (index, slot) in unequal.iter().enumerate() {
            let Val::Vertex(vertex) = row[*slot] else {
                continue;
            };
            if count == 0 || holds(&unequal[..index], vertex, row) {
                continue;
            }
            let mut choices = 1;
            for arm in &mut self.join.arms {
                arm.aim(cx, row);
                arm.expect(1, cx)?;
                choices = multiply(choices, arm.edges_to(vertex, cx))?;
            }
            if choices > 0 {
                count -= choices * self.weight(vertex, cx, row)?;
            }
        }
        Ok(count)
    }

    /// The count by a lone leg, as if no edge had been used yet.
    fn by_one_leg(&mut self, leg: &Leg, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let (step, view, from) = (self.step, cx.view(), vertex_in(row, leg.from));
        if step.remembered
            && let Some(count) = self.remembered.get(from)
        {
            return self.without_excluded(count, cx, row);
        }
        if self.is_a_degree() {
            let sets = view.sets(leg.types.as_deref(), leg.direction, from);
            let degree = match &sets[..] {
                [set] => cx.recent.degree(view.reader, from, set) as u64,
                _ => view.degree(from, &sets, cx.cutoffs(&[])),
            };
            cx.tick(4 * sets.len())?;
            return self.without_excluded(degree, cx, row);
        }
        let mut only = [Start::new(from)];
        self.count_each(&mut only, cx, row)?;
        Ok(only[0].all - only[0].excluded)
    }

    /// The count by several legs, as if no edge had been used yet.
    fn by_intersection(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let step = self.step;
        if let Some(count) = self
            .two_hops
            .as_mut()
            .and_then(|table| table.get(step, row))
        {
            return self.without_excluded(count, cx, row);
        }
        let count = if step.labels.is_empty() && self.probers.is_empty() && !self.looks_into() {
            match self.join.total(cx, row)? {
                u64::MAX => return Err(overflow()),
                total => self.without_excluded(total, cx, row)?,
            }
        } else {
            self.join.intersect(cx, row)?;
            let mut total = 0;
            for index in 0..self.join.found.len() {
                let (vertex, choices) = self.join.found[index];
                if !self.is_excluded(vertex, row) {
                    total = add(total, multiply(choices, self.weight(vertex, cx, row)?)?)?;
                }
            }
            total
        };
        if let Some(table) = &mut self.two_hops {
            table.spend(step, &self.join, cx)?;
        }
        Ok(count)
    }

    /// How much of the count takes an edge that is used already.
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
        if used.is_empty() {
            return Ok(0);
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
            if all > unused && !self.is_excluded(vertex, row) {
                excess += (all - unused) * self.weight(vertex, cx, row)?;
            }
        }
        Ok(excess)
    }
}

#[inline]
fn holds(slots: &[Slot], vertex: DenseId, row: &[Val]) -> bool {
    slots
        .iter()
        .any(|slot| matches!(row[*slot], Val::Vertex(held) if held == vertex))
}

impl<'p> Weigher<'p> for Counter<'p> {
    fn visits(&self, slot: Slot, view: &View<'_>) -> Visits {
        let legs = self.step.legs.iter().filter(|leg| leg.from == slot);
        legs.fold(Visits::default(), |all, leg| {
            all.and(view.visits(leg.types.as_deref(), leg.direction))
        })
    }

    fn weigh_column(
        &mut self,
        slot: Slot,
        column: &mut [Weighted],
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        if !self.step.takes_columns
            || self.step.legs[0].from != slot
            || self.is_a_degree()
            || column.len() == 1
        {
            return weigh_one_by_one(self, slot, column, cx, row);
        }
        self.count_column(column, cx, row)
    }

    fn weigh(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        // Nothing is unequal to null.
        if self.step.unequal.iter().any(|slot| row[*slot].is_null()) {
            return Ok(0);
        }
        let same_start = |(a, b): &(&Leg, &Leg)| vertex_in(row, a.from) == vertex_in(row, b.from);
        let count = match &self.step.legs[..] {
            [leg] if leg.distinct_from.is_empty() => return self.by_one_leg(leg, cx, row),
            [leg] => self.by_one_leg(leg, cx, row)?,
            legs if legs.is_empty() || self.rivals.iter().any(same_start) => {
                return self.count_exactly(cx, row);
            }
            _ => {
                cx.tick(self.rivals.len())?;
                self.by_intersection(cx, row)?
            }
        };
        if count == 0 {
            return Ok(0);
        }
        Ok(count - self.excess(cx, row)?)
    }
}

/// Two edges of one vertex: every choice of each, less the choices of one edge for both.
pub(super) struct PairCounter<'p> {
    sides: [Counter<'p>; 2],
    shared: Counter<'p>,
}

impl<'p> PairCounter<'p> {
    pub fn new(step: &'p Pairs, run: &'p Run<'p>) -> Self {
        Self {
            sides: step.sides.each_ref().map(|side| Counter::new(side, run)),
            shared: Counter::new(&step.shared, run),
        }
    }
}

impl<'p> Weigher<'p> for PairCounter<'p> {
    fn weigh(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let [first, second] = &mut self.sides;
        let mut count = first.weigh(cx, row)?;
        if count > 0 {
            count = multiply(count, second.weigh(cx, row)?)?;
        }
        if count > 0 {
            count -= self.shared.weigh(cx, row)?;
        }
        Ok(count)
    }
}
