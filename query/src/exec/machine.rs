//! The depth-first search through the cursors of a list of steps.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

use super::{
    Measured, Run,
    all_shortest::AllShortest,
    expand,
    factor::{BoxedWeigher, multiply, weigher},
    far_reach::FarReacher,
    intersect,
    merge::Merger,
    nested::Applier,
    procedure::Caller,
    repeat::Repeater,
    rows, scan, search,
    shared::Shared,
    sink::Table,
    trail,
};
use crate::{
    error::{Error, Result},
    program::{Opcode, Slot, Step},
    value::Val,
    view::{Cx, Label},
};

/// The position of one worker within one step.
pub(super) trait Cursor<'p>: Send {
    /// Starts over for a new row.
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()>;

    /// Writes the next values into the row, or returns false.
    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool>;

    /// Gives up about half of what is left, as an open cursor.
    fn split(&mut self, _cx: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        None
    }
}

pub(super) type BoxedCursor<'p> = Box<dyn Cursor<'p> + 'p>;

/// A part of a stage's search: a cursor, and the row as the steps before it left it.
pub(super) struct Task<'p> {
    pub level: usize,
    pub cursor: BoxedCursor<'p>,
    pub row: Vec<Val>,
    pub weight: u64,
}

enum Stop<'p> {
    /// A step that passes a row once or not at all, and so has no state.
    Gate(&'p Step),
    /// These two have the index of their state in [`Shared`].
    Distinct(&'p [Slot], usize),
    Slice(usize),
    Measure(&'p Measured),
    /// The commonest gate, with the slot that it tests.
    Label(Slot, &'p Label, &'p Step),
    /// These two have the weight of the row that came to them.
    Cursor(BoxedCursor<'p>, u64),
    Weigher(BoxedWeigher<'p>, u64),
}

pub(super) struct Machine<'p> {
    stops: Vec<Stop<'p>>,
    shared: Arc<Shared>,
    /// The search ends when this step has nothing left.
    floor: usize,
    /// The steps before this one have given their values.
    depth: usize,
    /// Whether the search last moved towards the sink.
    forward: bool,
    /// Under PROFILE, when the search last passed a measure.
    clock: Option<Instant>,
}

#[derive(PartialEq)]
pub(super) enum Event {
    Row,
    /// The worker has looked at the clock, and may want to do more.
    Pause,
    End,
}

impl<'p> Machine<'p> {
    /// A machine for steps that match a pattern, and so have no input, DISTINCT or LIMIT.
    pub fn of_pattern(steps: &'p [Step], run: &'p Run<'p>) -> Self {
        Self::new(steps, Arc::default(), run)
    }

    pub fn new(steps: &'p [Step], shared: Arc<Shared>, run: &'p Run<'p>) -> Self {
        let budget = &run.control.budget;
        let (mut distincts, mut slices) = (0.., 0..);
        let stop = |step: &'p Step| {
            if let Some(weigher) = weigher(step, run) {
                return Stop::Weigher(weigher, 1);
            }
            let cursor: BoxedCursor<'p> = match step {
                Step::Rows(slots) => Box::new(rows::TableRows::new(slots, shared.input.clone())),
                Step::Unwind { list, slot } => Box::new(rows::Unwind::new(list, *slot)),
                Step::Optional(inner) => Box::new(rows::Optional::new(inner, run)),
                Step::Scan(step) => Box::new(scan::Scanner::new(step, run)),
                Step::Expand(hop) => Box::new(expand::Expand::new(hop, budget)),
                Step::Intersect { to, legs } => {
                    Box::new(intersect::Intersect::new(*to, legs, budget))
                }
                Step::FirstOfEach(lists) => Box::new(rows::FirstOfEach::new(lists, run)),
                Step::Enough(step) => Box::new(rows::Cutter::new(step, run)),
                Step::FarReach(step) => Box::new(FarReacher::new(step, budget)),
                Step::Trail(walk) => Box::new(trail::Trail::new(walk, budget)),
                Step::Reach(walk) => Box::new(search::Reach::new(walk, budget)),
                Step::Shortest(walk) => Box::new(search::Shortest::new(walk, budget)),
                Step::AllShortest(walk) => Box::new(AllShortest::new(walk, budget)),
                Step::Repeat(walk, repeated) => Box::new(Repeater::new(walk, repeated, run)),
                Step::Apply(apply) => Box::new(Applier::new(apply, run)),
                Step::Procedure(call) => Box::new(Caller::new(call, budget)),
                Step::Merge(merge) => Box::new(Merger::new(merge, run)),
                Step::Measure(counter) => return Stop::Measure(&run.measured[*counter]),
                Step::Distinct(slots) => {
                    return Stop::Distinct(slots, distincts.next().unwrap_or(0));
                }
                Step::Slice(_) => return Stop::Slice(slices.next().unwrap_or(0)),
                Step::Filter(test)
                    if let Opcode::HasLabel(label) = &test.op
                        && let Some(slot) = test.args[0].as_slot() =>
                {
                    return Stop::Label(slot, label, step);
                }
                _ => return Stop::Gate(step),
            };
            Stop::Cursor(cursor, 1)
        };
        Self {
            stops: steps.iter().map(stop).collect(),
            shared,
            floor: 0,
            depth: 0,
            forward: true,
            clock: (!run.measured.is_empty()).then(Instant::now),
        }
    }

    /// Makes the machine of a subquery's stage forget its last run, and gives it a new input.
    pub fn start_over(&mut self, steps: &'p [Step], input: Table, run: &Run<'_>) {
        if steps
            .iter()
            .any(|step| matches!(step, Step::Rows(_) | Step::Distinct(_) | Step::Slice(_)))
        {
            self.shared = Arc::new(Shared::new(steps, input, run, 1));
        }
        if let Some(Step::Rows(slots)) = steps.first() {
            self.stops[0] = Stop::Cursor(
                Box::new(rows::TableRows::new(slots, self.shared.input.clone())),
                1,
            );
        }
        self.rewind();
    }

    pub fn rewind(&mut self) {
        (self.floor, self.depth, self.forward) = (0, 0, true);
    }

    /// Continues a search that another worker began.
    pub fn adopt(&mut self, level: usize, cursor: BoxedCursor<'p>, weight: u64) {
        self.restart_clock();
        self.stops[level] = Stop::Cursor(cursor, weight);
        (self.floor, self.depth, self.forward) = (level, level + 1, false);
    }

    #[inline]
    fn restart_clock(&mut self) {
        if let Some(clock) = &mut self.clock {
            *clock = Instant::now();
        }
    }

    /// Gives up a part of the earliest step that has something left, as that is the largest part.
    pub fn split(&mut self, cx: &Cx<'p>, row: &[Val]) -> Option<Task<'p>> {
        (self.floor..self.depth).find_map(|level| match &mut self.stops[level] {
            Stop::Cursor(cursor, weight) => Some(Task {
                weight: *weight,
                level,
                cursor: cursor.split(cx)?,
                row: row.to_vec(),
            }),
            _ => None,
        })
    }

    /// The next row of steps that are nested in another step or in an expression.
    pub fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        self.restart_clock();
        Ok(self.search::<false>(cx, row, 0)? == Event::Row)
    }

    /// With `TOP` these are the steps of a stage, and the search pauses once `cx.refills` moves on.
    #[inline]
    pub fn search<const TOP: bool>(
        &mut self,
        cx: &mut Cx<'p>,
        row: &mut [Val],
        refills: usize,
    ) -> Result<Event> {
        loop {
            if TOP && cx.refills != refills {
                return Ok(Event::Pause);
            }
            if !self.forward {
                if self.depth == self.floor {
                    return Ok(Event::End);
                }
                self.depth -= 1;
            }
            if TOP {
                cx.level = self.depth;
            }
            cx.tick(2)?;
            let Some(stop) = self.stops.get_mut(self.depth) else {
                self.forward = false;
                return Ok(Event::Row);
            };
            self.forward = match stop {
                Stop::Gate(step) => self.forward && rows::pass(step, cx, row)?,
                Stop::Label(..) if !self.forward => false,
                Stop::Label(slot, label, step) => match row[*slot] {
                    Val::Vertex(vertex) => cx.has_label(vertex, label)?,
                    _ => rows::pass(step, cx, row)?,
                },
                Stop::Weigher(weigher, before) if self.forward => {
                    *before = cx.weight;
                    let weight = weigher.weigh(cx, row)?;
                    cx.weight = multiply(*before, weight.max(1))?;
                    weight > 0
                }
                Stop::Weigher(_, before) => {
                    cx.weight = *before;
                    false
                }
                Stop::Measure(measured) => {
                    measured.pass(self.forward, &mut self.clock);
                    self.forward
                }
                Stop::Distinct(slots, index) => {
                    self.forward && self.shared.distincts[*index].insert(slots, cx, row)?
                }
                Stop::Slice(index) => match self.shared.slices[*index].pass(self.forward) {
                    Some(passes) => passes,
                    None if TOP => {
                        // The steps before this one stop on every thread.
                        cx.control.cut.fetch_max(self.depth + 1, Relaxed);
                        return Err(Error::halt());
                    }
                    None => return Ok(Event::End),
                },
                Stop::Cursor(cursor, weight) => {
                    if self.forward {
                        *weight = cx.weight;
                        cursor.open(cx, row)?;
                    }
                    cursor.next(cx, row)?
                }
            };
            self.depth += usize::from(self.forward);
        }
    }
}

/// Takes the later half of a range, rounded up, as its owner is still busy with an earlier item.
pub(super) fn split_range(range: &mut std::ops::Range<usize>) -> Option<std::ops::Range<usize>> {
    let middle = range.start + range.len() / 2;
    Some(middle..std::mem::replace(&mut range.end, middle)).filter(|taken| !taken.is_empty())
}
