//! Grouping. Each worker fills a table of its own, and the tables are merged at the end.

use std::{cmp::Ordering, sync::Arc};

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::{Collector, Table, sum::Sum, vertex_set::VertexSet};
use crate::{
    error::Result,
    eval::overflow,
    memory::{Budget, Hold},
    program::{Aggregate, Aggregation, Aggregator},
    value::{CELL, Number, Val, kept_bytes, order},
    view::Cx,
};

/// What a hash table takes for an entry, besides the entry.
const ENTRY: usize = 48;

pub(super) struct Groups<'p> {
    aggregation: &'p Aggregation,
    keys: IndexSet<Box<[Val]>, RandomState>,
    /// For each group, one for each aggregate.
    states: Vec<State>,
    /// The key of the present row.
    key: Vec<Val>,
    /// The group of the row before, which the next is likely to share.
    last: Option<usize>,
    hold: Hold,
}

enum State {
    Count(u64),
    Sum(Box<Sum>),
    /// The value that lies furthest this way, or null.
    Extreme(Ordering, Val),
    Collect(Vec<Val>),
    Distinct(Box<IndexSet<Val, RandomState>>),
    /// A count of distinct values: the vertices, and all others.
    CountDistinct(Box<(VertexSet, State)>),
}

impl State {
    fn new(function: Aggregator, distinct: bool) -> Self {
        match function {
            Aggregator::Min => Self::Extreme(Ordering::Less, Val::Null),
            Aggregator::Max => Self::Extreme(Ordering::Greater, Val::Null),
            Aggregator::Count if distinct => Self::CountDistinct(Box::new((
                VertexSet::default(),
                Self::Distinct(Box::default()),
            ))),
            _ if distinct => Self::Distinct(Box::default()),
            Aggregator::Count => Self::Count(0),
            Aggregator::Sum | Aggregator::Avg => Self::Sum(Box::default()),
            Aggregator::Collect => Self::Collect(Vec::new()),
        }
    }

    /// Takes `times` occurrences of a value.
    #[inline]
    fn add(&mut self, value: Val, times: u64, hold: &mut Hold, cx: &mut Cx<'_>) -> Result<()> {
        match self {
            _ if value.is_null() => {}
            Self::Count(count) => *count = count.saturating_add(times),
            Self::Sum(sum) => sum.add(&value, times)?,
            Self::Extreme(way, best) => {
                if best.is_null() || order(&value, best) == *way {
                    hold.set(
                        hold.bytes().saturating_sub(best.loose_bytes()) + value.loose_bytes(),
                    )?;
                    *best = value;
                }
            }
            Self::Collect(items) => {
                hold.add((CELL + CELL / 2 + value.loose_bytes()).saturating_mul(times as usize))?;
                cx.tick(times as usize)?;
                items.extend(std::iter::repeat_n(value, times as usize));
            }
            Self::CountDistinct(sets) => match value {
                Val::Vertex(id) => drop(sets.0.insert(id, hold, cx)?),
                other => sets.1.add(other, times, hold, cx)?,
            },
            Self::Distinct(items) => {
                let bytes = CELL + ENTRY + value.loose_bytes();
                cx.tick_bytes(256 + value.weight())?;
                hold.add(if items.insert(value) { bytes } else { 0 })?;
            }
        }
        Ok(())
    }

    fn merge(&mut self, other: Self, hold: &mut Hold, cx: &mut Cx<'_>) -> Result<()> {
        match (self, other) {
            (Self::Sum(sum), Self::Sum(more)) => sum.merge(&more),
            (this, Self::Count(more)) => this.add(Val::Bool(true), more, hold, cx),
            (this, Self::Extreme(_, value)) => this.add(value, 1, hold, cx),
            (this, Self::Collect(items)) => items
                .into_iter()
                .try_for_each(|item| this.add(item, 1, hold, cx)),
            (this, Self::Distinct(items)) => items
                .into_iter()
                .try_for_each(|item| this.add(item, 1, hold, cx)),
            (this, Self::CountDistinct(sets)) => {
                cx.tick(sets.0.len())?;
                sets.0
                    .iter()
                    .try_for_each(|id| this.add(Val::Vertex(id), 1, hold, cx))?;
                this.merge(sets.1, hold, cx)
            }
            (_, Self::Sum(_)) => unreachable!("the states of one aggregate are of one kind"),
        }
    }

    fn finish(self, function: Aggregator, cx: &mut Cx<'_>) -> Result<Val> {
        Ok(match self {
            Self::Count(count) => Val::Int(i64::try_from(count).map_err(|_| overflow())?),
            Self::Sum(sum) if function == Aggregator::Avg => sum.mean()?,
            Self::Sum(sum) => sum.total()?,
            Self::Extreme(_, value) => value,
            Self::Collect(mut items) => {
                items.shrink_to_fit();
                Val::list(items, cx.budget())?
            }
            Self::CountDistinct(sets) => {
                let others = match &sets.1 {
                    Self::Distinct(others) => others.len(),
                    _ => 0,
                };
                Val::Int((sets.0.len() + others) as i64)
            }
            distinct @ Self::Distinct(_) => {
                let mut plain = Self::new(function, false);
                plain.merge(distinct, &mut cx.budget().hold(), cx)?;
                plain.finish(function, cx)?
            }
        })
    }
}

impl<'p> Groups<'p> {
    pub fn new(aggregation: &'p Aggregation, budget: &Arc<Budget>) -> Self {
        Self {
            aggregation,
            keys: IndexSet::default(),
            states: Vec::new(),
            key: Vec::new(),
            last: None,
            hold: budget.hold(),
        }
    }

    /// Whether the row can be seen to belong to a group without evaluating anything.
    #[inline]
    fn is_quickly_in(&self, group: usize, cx: &Cx<'_>, row: &[Val]) -> bool {
        let mut keys = self.aggregation.keys.iter().zip(&self.keys[group]);
        keys.all(|((key, _), known)| match *known {
            Val::Int(known) => {
                matches!(key.quick_number(cx, row), Some(Number::Int(found)) if found == known)
            }
            Val::Vertex(known) => key
                .as_slot()
                .is_some_and(|slot| matches!(row[slot], Val::Vertex(found) if found == known)),
            _ => false,
        })
    }

    /// The index of the first state of the group of `self.key`.
    #[inline]
    fn group(&mut self, cx: &mut Cx<'_>) -> Result<usize> {
        let calls = &self.aggregation.aggregates;
        let same = self
            .last
            .filter(|last| self.key.is_empty() || *self.keys[*last] == *self.key);
        let index = match same.or_else(|| self.keys.get_index_of(&self.key[..])) {
            Some(index) => index,
            None => {
                self.hold.add(
                    2 * ENTRY + kept_bytes(&self.key) + calls.len() * (size_of::<State>() + ENTRY),
                )?;
                cx.tick(32 + calls.len())?;
                self.states.extend(
                    calls
                        .iter()
                        .map(|call| State::new(call.function, call.distinct)),
                );
                self.keys.insert_full(self.key[..].into()).0
            }
        };
        self.last = Some(index);
        Ok(index * calls.len())
    }
}

impl Collector for Groups<'_> {
    #[inline]
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        let Aggregation { keys, aggregates } = self.aggregation;
        let first = match self.last.filter(|last| self.is_quickly_in(*last, cx, row)) {
            Some(last) => last * aggregates.len(),
            None => {
                self.key.clear();
                for (key, _) in keys {
                    self.key.push(key.eval(cx, row)?);
                }
                self.group(cx)?
            }
        };
        cx.tick(keys.len() + aggregates.len())?;
        for (call, state) in aggregates.iter().zip(&mut self.states[first..]) {
            match (&call.argument, state) {
                (None, State::Count(count)) => *count = count.saturating_add(cx.weight),
                (Some(argument), State::Sum(sum))
                    if cx.weight == 1
                        && let Some(number) = argument.quick_number(cx, row) =>
                {
                    sum.add_number(number)?
                }
                (Some(argument), State::CountDistinct(sets))
                    if let Some(&Val::Vertex(id)) = argument.as_slot().map(|slot| &row[slot]) =>
                {
                    sets.0.insert(id, &mut self.hold, cx)?;
                }
                (argument, state) => {
                    let value = argument
                        .as_ref()
                        .map_or(Ok(Val::Null), |argument| argument.eval(cx, row))?;
                    state
                        .add(value, cx.weight, &mut self.hold, cx)
                        .map_err(|error| error.at(call.span.start))?;
                }
            }
        }
        Ok(())
    }
}

pub(super) fn finish(
    aggregation: &Aggregation,
    mut parts: Vec<Groups<'_>>,
    cx: &mut Cx<'_>,
) -> Result<Table> {
    let calls: &[Aggregate] = &aggregation.aggregates;
    parts.sort_by_key(|part| part.hold.bytes());
    let Some(mut all) = parts.pop() else {
        return Ok(Table::default());
    };
    if aggregation.keys.is_empty() {
        all.group(cx)?;
    }
    for part in parts {
        let mut states = part.states.into_iter();
        for key in part.keys {
            cx.tick_bytes(512 + key.iter().map(Val::weight).sum::<usize>())?;
            all.key = key.into_vec();
            let first = all.group(cx)?;
            for (state, more) in all.states[first..first + calls.len()]
                .iter_mut()
                .zip(&mut states)
            {
                state.merge(more, &mut all.hold, cx)?;
            }
        }
    }
    let mut states = all.states.into_iter();
    let mut rows = Vec::with_capacity(all.keys.len());
    for key in all.keys {
        let mut row = key.into_vec();
        row.reserve_exact(calls.len());
        for (call, state) in calls.iter().zip(&mut states) {
            row.push(
                state
                    .finish(call.function, cx)
                    .map_err(|error| error.at(call.span.start))?,
            );
        }
        cx.tick(16 + row.len())?;
        rows.push(row.into());
    }
    Ok(Table {
        rows,
        _holds: vec![all.hold],
    })
}
