//! The steps that make no rows of their own, and tell how many each row stands for.

use hubline_txn::dense::DenseId;

use super::{
    Run,
    count::{Counter, PairCounter},
    edges::vertex_in,
    intersect::Arm,
    machine::Machine,
    remembered::Remembered,
    scan::Scanner,
};
use crate::{
    error::Result,
    eval::overflow,
    program::{Adjacent, Factor, Hop, Memory, Slot, Step, Weight},
    value::Val,
    view::{Cx, GROUP, View, Visits},
};

pub(super) trait Weigher<'p>: Send {
    /// How many rows the step makes of this one. It leaves `cx.weight` as it is.
    fn weigh(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64>;

    /// What it reads of the vertex in a slot.
    fn visits(&self, _slot: Slot, _view: &View<'_>) -> Visits {
        Visits::default()
    }

    /// Multiplies the weight of each vertex by that of the row with the vertex in the slot.
    fn weigh_column(
        &mut self,
        slot: Slot,
        column: &mut [Weighted],
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        weigh_one_by_one(self, slot, column, cx, row)
    }
}

/// A vertex with its weight so far, and the position of what it belongs to.
#[derive(Clone, Copy)]
pub(super) struct Weighted {
    pub vertex: DenseId,
    pub owner: u32,
    pub weight: u64,
}

#[inline]
pub(super) fn set_vertex(cell: &mut Val, vertex: DenseId) {
    match cell {
        Val::Vertex(old) => *old = vertex,
        cell => *cell = Val::Vertex(vertex),
    }
}

pub(super) fn weigh_one_by_one<'p>(
    weigher: &mut (impl Weigher<'p> + ?Sized),
    slot: Slot,
    column: &mut [Weighted],
    cx: &mut Cx<'p>,
    row: &mut [Val],
) -> Result<()> {
    let visits = weigher.visits(slot, cx.view());
    for group in column.chunks_mut(GROUP) {
        cx.prefetch(group.iter().map(|item| item.vertex), visits);
        cx.tick(2 * group.len())?;
        for item in group {
            set_vertex(&mut row[slot], item.vertex);
            item.weight = multiply(item.weight, weigher.weigh(cx, row)?)?;
        }
    }
    Ok(())
}

pub(super) type BoxedWeigher<'p> = Box<dyn Weigher<'p> + 'p>;

/// `None` for a step of another kind.
pub(super) fn weigher<'p>(step: &'p Step, run: &'p Run<'p>) -> Option<BoxedWeigher<'p>> {
    Some(match step {
        Step::Scan(scan) if scan.counted => Box::new(Scanner::new(scan, run)),
        Step::Adjacent(step) => Box::new(Prober::new(step, run)),
        Step::Count(step) => Box::new(Counter::new(step, run)),
        Step::CountPairs(step) => Box::new(PairCounter::new(step, run)),
        Step::Factor(step) => Box::new(Factorer::new(step, run)),
        _ => return None,
    })
}

#[inline]
pub(super) fn multiply(a: u64, b: u64) -> Result<u64> {
    a.checked_mul(b).ok_or_else(overflow)
}

#[inline]
pub(super) fn add(a: u64, b: u64) -> Result<u64> {
    a.checked_add(b).ok_or_else(overflow)
}

/// The product of the weights. It stops at the first zero.
#[inline]
pub(super) fn product<'p>(
    weighers: &mut [BoxedWeigher<'p>],
    cx: &mut Cx<'p>,
    row: &mut [Val],
) -> Result<u64> {
    let mut product = 1;
    for weigher in weighers {
        product = multiply(product, weigher.weigh(cx, row)?)?;
        if product == 0 {
            break;
        }
    }
    Ok(product)
}

/// Looks for an edge. Once many rows have asked about one vertex, it has a table of that one's neighbours.
pub(super) struct Prober<'p> {
    pub step: &'p Adjacent,
    pub arm: Arm<'p>,
}

impl<'p> Prober<'p> {
    pub fn new(step: &'p Adjacent, run: &Run<'_>) -> Self {
        Self {
            step,
            arm: Arm::new(&step.leg, &run.control.budget),
        }
    }
}

impl<'p> Weigher<'p> for Prober<'p> {
    fn weigh(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        self.arm.aim(cx, row);
        self.arm.expect(1, cx)?;
        let found = self.arm.edges_to(vertex_in(row, self.step.to), cx) > 0;
        Ok(u64::from(found == self.step.wanted))
    }
}

struct Factorer<'p> {
    step: &'p Factor,
    body: Body<'p>,
    by_vertex: Remembered<'p, Factor>,
    for_all_rows: Option<u64>,
}

enum Body<'p> {
    One(BoxedWeigher<'p>),
    Many(Machine<'p>),
}

impl<'p> Factorer<'p> {
    fn new(step: &'p Factor, run: &'p Run<'p>) -> Self {
        let only = match &step.steps[..] {
            [only] => weigher(only, run),
            _ => None,
        };
        Self {
            step,
            body: only.map_or_else(
                || Body::Many(Machine::of_pattern(&step.steps, run)),
                Body::One,
            ),
            by_vertex: Remembered::new(step, run),
            for_all_rows: None,
        }
    }

    fn compute(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        let rows = match &mut self.body {
            Body::One(weigher) => weigher.weigh(cx, row)?,
            Body::Many(machine) => {
                let (outer, mut rows) = (std::mem::replace(&mut cx.weight, 1), 0);
                machine.rewind();
                while (rows == 0 || self.step.weight != Weight::Exists) && machine.next(cx, row)? {
                    rows = add(rows, cx.weight)?;
                }
                cx.weight = outer;
                rows
            }
        };
        Ok(match self.step.weight {
            Weight::Rows => rows,
            Weight::RowsOrOne => rows.max(1),
            Weight::Exists => rows.min(1),
        })
    }
}

impl<'p> Weigher<'p> for Factorer<'p> {
    fn visits(&self, slot: Slot, view: &View<'_>) -> Visits {
        match (&self.body, &self.step.steps[0]) {
            (Body::One(weigher), _) => weigher.visits(slot, view),
            (_, Step::Expand(Hop { leg, .. })) if leg.from == slot => {
                view.visits(leg.types.as_deref(), leg.direction)
            }
            _ => Visits::default(),
        }
    }

    fn weigh_column(
        &mut self,
        slot: Slot,
        column: &mut [Weighted],
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        let (Body::One(weigher), Weight::RowsOrOne) = (&mut self.body, self.step.weight) else {
            return weigh_one_by_one(self, slot, column, cx, row);
        };
        let mut own = Vec::from_iter(column.iter().map(|item| Weighted { weight: 1, ..*item }));
        weigher.weigh_column(slot, &mut own, cx, row)?;
        for (item, own) in column.iter_mut().zip(own) {
            item.weight = multiply(item.weight, own.weight.max(1))?;
        }
        Ok(())
    }

    fn weigh(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        match self.step.memory {
            Memory::ByVertex(slot) if let Val::Vertex(vertex) = row[slot] => {
                if let Some(weight) = self.by_vertex.get(vertex) {
                    return Ok(weight);
                }
                let weight = self.compute(cx, row)?;
                self.by_vertex.set(vertex, weight, cx).map(|()| weight)
            }
            Memory::Always => match self.for_all_rows {
                Some(weight) => Ok(weight),
                None => self
                    .compute(cx, row)
                    .inspect(|weight| self.for_all_rows = Some(*weight)),
            },
            _ => self.compute(cx, row),
        }
    }
}
