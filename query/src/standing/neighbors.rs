//! The edges of one vertex that a link can match, read a chunk at a time so that no latch is held for long.

use std::ops::ControlFlow;

use hubline_model::{Direction, Value};
use hubline_txn::dense::{DenseId, PropertyId, Reader, RowKey, Rows, Side, TypeId};
use smallvec::SmallVec;

use super::shape::Link;
use crate::{
    error::Result,
    syntax::ast::Comparison,
    value::{EdgeRef, Val, compare},
    view::Cx,
};

/// The rows that are read under one latch.
const CHUNK: usize = 2048;
/// Below this, comparing as floats gives the same as comparing exactly.
const EXACT: f64 = (1u64 << 53) as f64;

/// The tests of a link whose limits are known.
pub(super) type Tests = SmallVec<[(Option<PropertyId>, Comparison, Val); 3]>;

/// False if the comparison of a property with a limit is not true. It may leave that open.
#[inline]
pub(super) fn may_pass(value: Option<&Value>, comparison: Comparison, limit: &Val) -> bool {
    let value = match value {
        None => return false,
        Some(Value::Bool(flag)) => Val::Bool(*flag),
        Some(Value::Int(number)) => Val::Int(*number),
        Some(Value::Float(number)) => Val::Float(*number),
        Some(Value::String(text)) => Val::shared(text.clone()),
        Some(Value::Temporal(time)) => Val::Temporal(time.clone()),
        Some(_) => return true,
    };
    compare(&value, comparison, limit) == Some(true)
}

/// Leaves in `passing` the rows that may pass one test.
fn apply_test(
    rows: &Rows<'_>,
    (property, comparison, limit): &(Option<PropertyId>, Comparison, Val),
    passing: &mut Vec<usize>,
) {
    let Some(property) = *property else {
        return passing.clear();
    };
    let general = |row: usize| may_pass(rows.value(row, property).as_ref(), *comparison, limit);
    let (numbers, Some(number)) = (
        rows.numbers(property),
        limit.as_f64().filter(|number| number.abs() < EXACT),
    ) else {
        return passing.retain(|row| general(*row));
    };
    macro_rules! retain {
        ($operator:tt) => {
            passing.retain(|row| numbers.get(*row).map_or_else(|| general(*row), |value| value $operator number))
        };
    }
    match comparison {
        Comparison::Equal => retain!(==),
        Comparison::NotEqual => retain!(!=),
        Comparison::Less => retain!(<),
        Comparison::LessOrEqual => retain!(<=),
        Comparison::Greater => retain!(>),
        Comparison::GreaterOrEqual => retain!(>=),
    }
}

/// Which end of a link a search comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    /// From the vertex that is written on the left.
    Along,
    Against,
}

impl Way {
    pub fn opposite(self) -> Self {
        if self == Self::Along {
            Self::Against
        } else {
            Self::Along
        }
    }
}

/// The sets of a vertex that hold a link's edges, each with whether it must pass over self-loops, which another has too.
fn sets_of(
    reader: &Reader,
    link: &Link,
    vertex: DenseId,
    way: Way,
) -> SmallVec<[(TypeId, Side, bool); 4]> {
    let sides: &[Side] = match (link.direction, way) {
        _ if !reader.is_directed() => &[Side::Out],
        (Direction::Both, _) => &[Side::Out, Side::In],
        (Direction::Out, Way::Along) | (Direction::In, Way::Against) => &[Side::Out],
        _ => &[Side::In],
    };
    let mut sets = SmallVec::new();
    for (at, &side) in sides.iter().enumerate() {
        match &link.types {
            Some(types) => sets.extend(types.iter().map(|id| (*id, side, at == 1))),
            None => sets.extend(
                reader
                    .edge_types(vertex, side)
                    .into_iter()
                    .map(|id| (id, side, at == 1)),
            ),
        }
    }
    sets
}

/// How many rows [`Neighbors`] would read.
pub(super) fn degree(reader: &Reader, link: &Link, vertex: DenseId, way: Way) -> usize {
    sets_of(reader, link, vertex, way)
        .iter()
        .map(|&(edge_type, side, _)| reader.degree(vertex, edge_type, side))
        .sum()
}

/// Whether the snapshot has an edge, and it may pass the tests.
pub(super) fn has_edge(reader: &Reader, edge: EdgeRef, tests: &Tests) -> bool {
    let mut is_there = false;
    reader.scan_from(
        edge.src,
        edge.edge_type,
        Side::Out,
        (edge.dst, edge.rank),
        |rows| {
            let passes = |(id, comparison, limit): &(Option<PropertyId>, _, _)| {
                may_pass(
                    id.and_then(|id| rows.value(0, id)).as_ref(),
                    *comparison,
                    limit,
                )
            };
            is_there = rows.key(0) == (edge.dst, edge.rank) && tests.iter().all(passes);
            ControlFlow::Break(())
        },
    );
    is_there
}

pub(super) struct Neighbors {
    vertex: DenseId,
    /// If set, only the edges to this vertex are wanted.
    target: Option<DenseId>,
    tests: Tests,
    /// The sets still to read, from the back, and where in the last to go on.
    sets: SmallVec<[(TypeId, Side, bool); 4]>,
    resume: RowKey,
    found: Vec<EdgeRef>,
    passing: Vec<usize>,
}

impl Neighbors {
    pub fn new(
        reader: &Reader,
        link: &Link,
        (vertex, way): (DenseId, Way),
        target: Option<DenseId>,
        tests: Tests,
    ) -> Self {
        let sets = sets_of(reader, link, vertex, way);
        Self {
            vertex,
            target,
            tests,
            sets,
            resume: (target.unwrap_or(0), 0),
            found: Vec::new(),
            passing: Vec::new(),
        }
    }

    /// The next edge, and its far end.
    pub fn next(&mut self, cx: &mut Cx<'_>) -> Result<Option<(EdgeRef, DenseId)>> {
        while self.found.is_empty()
            && let Some(set) = self.sets.pop()
        {
            let read = self.fill(cx.view().reader, set);
            cx.tick(16 + read)?;
        }
        Ok(self
            .found
            .pop()
            .map(|edge| (edge, edge.opposite(self.vertex))))
    }

    /// Returns how many rows it has read.
    fn fill(
        &mut self,
        reader: &Reader,
        set @ (edge_type, side, skips_loops): (TypeId, Side, bool),
    ) -> usize {
        let (vertex, mut read, mut resume) = (self.vertex, 0, None);
        reader.scan_from(vertex, edge_type, side, self.resume, |rows| {
            if read >= CHUNK {
                resume = Some(rows.key(0));
                return ControlFlow::Break(());
            }
            let wanted = self.target.map_or(rows.len(), |target| {
                rows.ids().partition_point(|id| *id <= target)
            });
            self.passing.clear();
            self.passing.extend(0..wanted);
            self.tests
                .iter()
                .for_each(|test| apply_test(&rows, test, &mut self.passing));
            for (other, rank) in self.passing.iter().map(|row| rows.key(*row)) {
                let is_source = if reader.is_directed() {
                    side == Side::Out
                } else {
                    vertex <= other
                };
                let (src, dst) = if is_source {
                    (vertex, other)
                } else {
                    (other, vertex)
                };
                if !(skips_loops && other == vertex) {
                    self.found.push(EdgeRef {
                        src,
                        dst,
                        edge_type,
                        rank,
                    });
                }
            }
            read += wanted;
            if wanted < rows.len() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        self.sets.extend(resume.map(|_| set));
        self.resume = resume.unwrap_or((self.target.unwrap_or(0), 0));
        read
    }
}
