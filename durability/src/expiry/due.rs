//! Which values of a property are due under a rule, and the rows that have them.

use std::{
    ops::{
        Bound::{self, Excluded, Included},
        ControlFlow,
    },
    time::{SystemTime, UNIX_EPOCH},
};

use hubline_txn::{
    EdgeId, ExpiryRule, ExpiryTarget, Op, Snapshot, Temporal, Value, ValueType,
    dense::{IndexedEdge, Side},
    time::{DateTime, LocalDateTime, SECOND, Zone},
};

/// The types of property that can hold a moment.
pub(super) const TIME_TYPES: [ValueType; 6] = [
    ValueType::Int,
    ValueType::Float,
    ValueType::DateTime,
    ValueType::LocalDateTime,
    ValueType::Date,
    ValueType::Any,
];

/// The units of a number that counts from 1970, in nanoseconds, each with the least number that is taken to have it.
/// Each such number stands for a day in 1979. In the unit before it is past the year 9999, which often stands for "never".
const UNITS: [(i64, i64); 4] = [
    (SECOND, i64::MIN),
    (1_000_000, 3 * 10i64.pow(11)),
    (1000, 3 * 10i64.pow(14)),
    (1, 3 * 10i64.pow(17)),
];

/// A moment near the start of the calendar, in nanoseconds since 1970.
const LONG_AGO: i128 = -377_000_000_000 * SECOND as i128;

/// The type of a rule's property, if the graph has had it.
pub(super) fn type_of(rule: &ExpiryRule, snapshot: &Snapshot) -> Option<ValueType> {
    let catalog = snapshot.dense().catalog();
    Some(match rule.target {
        ExpiryTarget::Label(_) => {
            catalog.vertex_property_types()[usize::from(catalog.vertex_property(&rule.property)?.0)]
        }
        ExpiryTarget::Type(_) => {
            catalog.edge_property_types()[usize::from(catalog.edge_property(&rule.property)?.0)]
        }
    })
}

/// Values of one type that are all due.
pub(crate) struct Range {
    low: Value,
    high: Bound<Value>,
}

impl Range {
    pub fn all_due(rule: &ExpiryRule, now: SystemTime, snapshot: &Snapshot) -> Vec<Self> {
        let (Some(stored), Some(after)) = (type_of(rule, snapshot), rule.after) else {
            return Vec::new();
        };
        let latest = now
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_nanos() as i128
            - after.as_nanos() as i128;
        let mut ranges = Vec::new();
        if matches!(stored, ValueType::Int | ValueType::Float | ValueType::Any) {
            for (unit, least) in UNITS {
                let most = i64::try_from(latest.div_euclid(unit.into()))
                    .ok()
                    .filter(|most| *most >= least);
                ranges.extend(most.map(|most| Self {
                    low: least.into(),
                    high: Included(most.into()),
                }));
            }
        }
        // A date is due once all of its day is.
        let times: [fn(i128) -> Option<Temporal>; 3] = [
            |at| {
                DateTime::from_epoch_nanoseconds(at, Zone::UTC)
                    .ok()
                    .map(Temporal::DateTime)
            },
            |at| {
                LocalDateTime::from_epoch_nanoseconds(at)
                    .ok()
                    .map(Temporal::LocalDateTime)
            },
            |at| {
                LocalDateTime::from_epoch_nanoseconds(at)
                    .ok()
                    .map(|local| Temporal::Date(local.date))
            },
        ];
        for (low, high) in times
            .into_iter()
            .filter_map(|time| time(LONG_AGO).zip(time(latest)))
        {
            if stored == ValueType::Any || stored == low.value_type() {
                ranges.push(Self {
                    low: low.into(),
                    high: Excluded(high.into()),
                });
            }
        }
        ranges
    }

    /// For each of the oldest rows, a guard on its time and its deletion. The range then begins at the last of them.
    pub fn take(&mut self, rule: &ExpiryRule, snapshot: &Snapshot, limit: usize) -> Vec<[Op; 2]> {
        let rows = self.rows(rule, snapshot, limit).unwrap_or_default();
        if let Some((last, _)) = rows.last() {
            self.low = last.clone();
        }
        let guarded = |(time, [guard, deletion]): (Value, [Op; 2])| {
            [guard.with(rule.property.clone(), time), deletion]
        };
        rows.into_iter().map(guarded).collect()
    }

    fn rows(
        &self,
        rule: &ExpiryRule,
        snapshot: &Snapshot,
        limit: usize,
    ) -> Option<Vec<(Value, [Op; 2])>> {
        let (reader, low, high) = (
            snapshot.dense(),
            Included(self.low.clone()),
            self.high.clone(),
        );
        let catalog = reader.catalog();
        match &rule.target {
            ExpiryTarget::Label(label) => {
                let property = catalog.vertex_property(&rule.property)?;
                let row = |id| {
                    let key = reader.key(id);
                    Some((
                        reader.property(id, property)?,
                        [
                            Op::require_vertex(&key).with_label(label.clone()),
                            Op::delete_vertex(key),
                        ],
                    ))
                };
                reader
                    .index_range_first(catalog.label(label)?, property, low, high, limit)?
                    .into_iter()
                    .map(row)
                    .collect()
            }
            ExpiryTarget::Type(name) => {
                let (edge_type, property) = (
                    catalog.edge_type(name)?,
                    catalog.edge_property(&rule.property)?,
                );
                let row = |edge: IndexedEdge| {
                    let mut time = None;
                    reader.scan_from(
                        edge.src,
                        edge_type,
                        Side::Out,
                        (edge.dst, edge.rank),
                        |rows| {
                            time = rows.value(0, property);
                            ControlFlow::Break(())
                        },
                    );
                    let id = EdgeId::new(reader.key(edge.src), reader.key(edge.dst))
                        .of_type(name.clone())
                        .ranked(edge.rank);
                    Some((time?, [Op::require_edge(id.clone()), Op::delete_edge(id)]))
                };
                reader
                    .edge_index_range(edge_type, property, low, high, limit)?
                    .into_iter()
                    .map(row)
                    .collect()
            }
        }
    }
}
