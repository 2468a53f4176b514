//! The depth-first search through the cursors of a list of steps.

use std::sync::Arc;

use super::{Cx, Table, count, expand, intersect, rows, scan, search, trail};
use crate::{error::Result, plan::Step, value::Val};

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
}

enum Stop<'p> {
    /// A step that passes a row once or not at all, and so has no state.
    Gate(&'p Step),
    Cursor(BoxedCursor<'p>),
}

pub(super) struct Machine<'p> {
    stops: Vec<Stop<'p>>,
    /// The search ends when this step has nothing left.
    floor: usize,
    /// The steps before this one have given their values.
    depth: usize,
    /// Whether the search last moved towards the sink.
    forward: bool,
}

#[derive(PartialEq)]
pub(super) enum Event {
    Row,
    /// The worker has looked at the clock, and may want to do more.
    Pause,
    End,
}

impl<'p> Machine<'p> {
    pub fn new(steps: &'p [Step], input: &Arc<Table>, cx: &Cx<'p>) -> Self {
        let budget = cx.budget();
        let stop = |step: &'p Step| {
            Stop::Cursor(match step {
                Step::Rows(slots) => Box::new(rows::TableRows::new(slots, input.clone())),
                Step::Unwind { list, slot } => Box::new(rows::Unwind::new(list, *slot)),
                Step::Optional(inner) => Box::new(rows::Optional::new(inner, cx)),
                Step::Scan(step) => Box::new(scan::Scanner::new(step)),
                Step::Expand(hop) => Box::new(expand::Expand::new(hop, budget)),
                Step::Intersect { to, legs } => {
                    Box::new(intersect::Intersect::new(*to, legs, budget))
                }
                Step::Count(step) => Box::new(count::Counter::new(step, cx)),
                Step::CountPairs(step) => Box::new(count::PairCounter::new(step, cx)),
                Step::Trail(walk) => Box::new(trail::Trail::new(walk, budget)),
                Step::Reach(walk) => Box::new(search::Reach::new(walk, budget)),
                Step::Shortest(walk) => Box::new(search::Shortest::new(walk, budget)),
                _ => return Stop::Gate(step),
            })
        };
        Self {
            stops: steps.iter().map(stop).collect(),
            floor: 0,
            depth: 0,
            forward: true,
        }
    }

    pub fn restart(&mut self) {
        (self.floor, self.depth, self.forward) = (0, 0, true);
    }

    /// Continues a search that another worker began.
    pub fn adopt(&mut self, level: usize, cursor: BoxedCursor<'p>) {
        self.stops[level] = Stop::Cursor(cursor);
        (self.floor, self.depth, self.forward) = (level, level + 1, false);
    }

    /// Gives up a part of the earliest step that has something left, as that is the largest part.
    pub fn split(&mut self, cx: &Cx<'p>, row: &[Val]) -> Option<Task<'p>> {
        (self.floor..self.depth).find_map(|level| match &mut self.stops[level] {
            Stop::Cursor(cursor) => Some(Task {
                level,
                cursor: cursor.split(cx)?,
                row: row.to_vec(),
            }),
            Stop::Gate(_) => None,
        })
    }

    /// The next row of steps that are nested in another step or in an expression.
    pub fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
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
                Stop::Gate(step) => rows::pass(step, self.forward, cx, row)?,
                Stop::Cursor(cursor) => {
                    if self.forward {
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
