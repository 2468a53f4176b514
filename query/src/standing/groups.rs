//! The groups of an aggregation or a DISTINCT, into which rows come and from which they can go again.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, btree_map::Entry},
    sync::Arc,
};

use foldhash::HashMap;

use super::sum::ExactSum;
use crate::{
    error::Result,
    memory::{Budget, Hold},
    program::{Aggregate, Aggregation, Aggregator},
    value::{CELL, Val, kept_bytes, order},
    view::Cx,
};

/// What a table takes for an entry, besides the entry.
const ENTRY_BYTES: usize = 48;

type Row = Box<[Val]>;

pub(super) struct Groups {
    groups: HashMap<Row, Group>,
    /// The keys of the groups that a row has entered or left since they were last reported.
    touched: Vec<Row>,
    hold: Hold,
}

struct Group {
    rows: i64,
    /// Keys that are equivalent to the group's and look different, as 1.0 does from 1, with their shares of the rows.
    other_keys: Vec<(Row, i64)>,
    states: Vec<State>,
    /// The keys and the aggregates as they were last passed on.
    reported: Option<Row>,
    is_touched: bool,
}

/// One aggregate of one group.
#[derive(Default)]
struct State {
    count: i64,
    sum: Option<Box<ExactSum>>,
    /// How often each value occurs. Only `min`, `max` and DISTINCT need it.
    values: BTreeMap<Sorted, i64>,
}

/// A value in the order of `min` and `max`. With the flag, an integer and the float that equals it are kept apart.
struct Sorted(Val, bool);

impl Ord for Sorted {
    fn cmp(&self, other: &Self) -> Ordering {
        order(&self.0, &other.0).then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Sorted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Sorted {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Sorted {}

/// Whether equivalent values also look the same in a result.
fn look_alike(a: &[Val], b: &[Val]) -> bool {
    a.iter().zip(b).all(|pair| match pair {
        (Val::List(a), Val::List(b)) | (Val::Map(a), Val::Map(b)) => look_alike(a, b),
        (a, b) => matches!(a, Val::Float(_)) == matches!(b, Val::Float(_)),
    })
}

/// The bytes that a group takes, apart from the values of its aggregates.
fn bytes_of(key: &[Val], aggregation: &Aggregation) -> usize {
    let each = size_of::<State>() + size_of::<ExactSum>() + CELL;
    ENTRY_BYTES + size_of::<Group>() + 2 * kept_bytes(key) + aggregation.aggregates.len() * each
}

fn resize(hold: &mut Hold, bytes: usize, sign: i64) -> Result<()> {
    hold.set(
        hold.bytes()
            .saturating_add_signed(bytes as isize * sign as isize),
    )
}

impl State {
    /// Takes one occurrence of a value in, with the sign 1, or out.
    fn take(&mut self, call: &Aggregate, mut value: Val, sign: i64, hold: &mut Hold) -> Result<()> {
        if value.is_null() {
            return Ok(());
        }
        let is_extreme = matches!(call.function, Aggregator::Min | Aggregator::Max);

        if is_extreme || call.distinct {
            let is_apart = is_extreme && matches!(value, Val::Float(_));
            // Of equivalent values, the one that was summed is the one to take away.
            value = match self.values.entry(Sorted(value, is_apart)) {
                Entry::Vacant(entry) => entry.insert_entry(sign).key().0.clone(),
                Entry::Occupied(entry) if *entry.get() + sign == 0 => entry.remove_entry().0.0,
                Entry::Occupied(entry) => {
                    *entry.into_mut() += sign;
                    return Ok(());
                }
            };
            resize(hold, ENTRY_BYTES + CELL + value.loose_bytes(), sign)?;
        }
        self.count += sign;
        if matches!(call.function, Aggregator::Sum | Aggregator::Avg) {
            self.sum.get_or_insert_default().add(&value, sign)?;
        }
        Ok(())
    }

    fn value(&self, function: Aggregator) -> Result<Val> {
        let extreme =
            |found: Option<(&Sorted, _)>| Ok(found.map_or(Val::Null, |(value, _)| value.0.clone()));
        match (function, self.sum.as_ref().filter(|_| self.count > 0)) {
            (Aggregator::Min, _) => extreme(self.values.first_key_value()),
            (Aggregator::Max, _) => extreme(self.values.last_key_value()),
            (Aggregator::Sum, Some(sum)) => sum.total(self.count),
            (Aggregator::Avg, Some(sum)) => sum.mean(self.count),
            (Aggregator::Avg, None) => Ok(Val::Null),
            _ => Ok(Val::Int(self.count)),
        }
    }
}

impl Group {
    fn new(aggregation: &Aggregation) -> Self {
        let states = aggregation
            .aggregates
            .iter()
            .map(|_| State::default())
            .collect();
        Self {
            rows: 0,
            other_keys: Vec::new(),
            states,
            reported: None,
            is_touched: false,
        }
    }

    /// The keys, as one of its rows has them, and the aggregates.
    fn values(&self, key: &[Val], aggregation: &Aggregation) -> Result<Row> {
        let has_own_key = self.rows > self.other_keys.iter().map(|other| other.1).sum();
        let key = self
            .other_keys
            .first()
            .filter(|_| !has_own_key)
            .map_or(key, |other| &other.0);
        let calls = aggregation.aggregates.iter().zip(&self.states);
        let aggregates = calls.map(|(call, state)| {
            state
                .value(call.function)
                .map_err(|error| error.at(call.span.start))
        });
        key.iter().cloned().map(Ok).chain(aggregates).collect()
    }
}

impl Groups {
    pub fn new(aggregation: &Aggregation, budget: &Arc<Budget>) -> Self {
        let mut groups = Self {
            groups: HashMap::default(),
            touched: Vec::new(),
            hold: budget.hold(),
        };
        // Without keys there is one group, even of no rows.
        if aggregation.keys.is_empty() {
            groups.groups.insert(
                Row::default(),
                Group {
                    is_touched: true,
                    ..Group::new(aggregation)
                },
            );
            groups.touched.push(Row::default());
        }
        groups
    }

    /// Takes a row that `enters` its group, or leaves it.
    pub fn take(
        &mut self,
        aggregation: &Aggregation,
        enters: bool,
        cx: &mut Cx<'_>,
        row: &mut [Val],
    ) -> Result<()> {
        let (key, sign) = (
            aggregation.keys.iter().map(|(key, _)| key.eval(cx, row)),
            if enters { 1 } else { -1 },
        );
        let key = key.collect::<Result<Row>>()?;
        let is_alike = self
            .groups
            .get_key_value(&key)
            .map(|(known, _)| look_alike(known, &key));
        if is_alike.is_none() {
            self.hold.add(bytes_of(&key, aggregation))?;
            self.groups.insert(key.clone(), Group::new(aggregation));
        }
        let group = self
            .groups
            .get_mut(&key)
            .expect("it has just been found or added");
        group.rows += sign;
        if is_alike == Some(false) {
            match group
                .other_keys
                .iter_mut()
                .find(|other| look_alike(&other.0, &key))
            {
                Some(other) => other.1 += sign,
                None => group.other_keys.push((key.clone(), sign)),
            }
            group.other_keys.retain(|other| other.1 != 0);
        }
        if !std::mem::replace(&mut group.is_touched, true) {
            self.touched.push(key);
        }
        for (call, state) in aggregation.aggregates.iter().zip(&mut group.states) {
            let value = call
                .argument
                .as_ref()
                .map_or(Ok(Val::Bool(true)), |argument| argument.eval(cx, row))?;
            state
                .take(call, value, sign, &mut self.hold)
                .map_err(|error| error.at(call.span.start))?;
        }
        Ok(())
    }

    /// The next group that has been touched, as it was and as it is. Both are passed on even if they are
    /// equal, since a vertex among the keys may have changed.
    pub fn next_changed(&mut self, aggregation: &Aggregation) -> Result<Option<[Option<Row>; 2]>> {
        let Some((key, mut group)) = self
            .touched
            .pop()
            .and_then(|key| self.groups.remove_entry(&key))
        else {
            self.touched.shrink_to(64);
            return Ok(None);
        };
        let before = group.reported.take();
        if group.rows == 0 && !key.is_empty() {
            resize(&mut self.hold, bytes_of(&key, aggregation), -1)?;
            return Ok(Some([before, None]));
        }
        let after = group.values(&key, aggregation)?;
        (group.reported, group.is_touched) = (Some(after.clone()), false);
        self.groups.insert(key, group);
        Ok(Some([before, Some(after)]))
    }
}
