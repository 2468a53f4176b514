//! The difference between two bags of rows.

use std::{
    hash::{Hash, Hasher},
    iter, mem,
};

use foldhash::HashMap;
use hubline_txn::{Datum, Revision, WatchUpdate};

/// A row that equals another only if a client could not tell them apart: NaN is NaN, and 1 is not 1.0.
struct Row(Vec<Datum>);

fn are_same(a: &Datum, b: &Datum) -> bool {
    match (a, b) {
        (Datum::Float(a), Datum::Float(b)) => a == b || a.is_nan() && b.is_nan(),
        (Datum::List(a), Datum::List(b)) => are_all_same(a, b),
        (Datum::Map(a), Datum::Map(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| are_same(a, b))
        }
        _ => a == b,
    }
}

fn are_all_same(a: &[Datum], b: &[Datum]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| are_same(a, b))
}

fn hash_datum(datum: &Datum, state: &mut impl Hasher) {
    mem::discriminant(datum).hash(state);
    match datum {
        Datum::Bool(flag) => flag.hash(state),
        Datum::Int(number) => number.hash(state),
        Datum::Unsigned(number) => number.hash(state),
        // Adding zero makes the two zeros one.
        Datum::Float(number) if !number.is_nan() => (number + 0.0).to_bits().hash(state),
        Datum::String(text) => text.hash(state),
        Datum::Bytes(bytes) => bytes.hash(state),
        Datum::Temporal(time) => time.hash(state),
        Datum::List(items) => items.iter().for_each(|item| hash_datum(item, state)),
        Datum::Map(entries) => entries.values().for_each(|item| hash_datum(item, state)),
        Datum::Vertex(vertex) => vertex.key.hash(state),
        Datum::Edge(edge) => edge.id.hash(state),
        Datum::Path(path) => {
            path.vertices
                .iter()
                .for_each(|vertex| vertex.key.hash(state));
            path.edges.iter().for_each(|edge| edge.id.hash(state));
        }
        _ => {}
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        are_all_same(&self.0, &other.0)
    }
}

impl Eq for Row {}

impl Hash for Row {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|cell| hash_datum(cell, state));
    }
}

/// For each row, how many more times it has entered than left.
#[derive(Default)]
pub(crate) struct Difference(HashMap<Row, i64>);

impl Difference {
    pub fn take(&mut self, row: Vec<Datum>, enters: bool) {
        *self.0.entry(Row(row)).or_default() += if enters { 1 } else { -1 };
    }

    pub fn between(before: Vec<Vec<Datum>>, after: Vec<Vec<Datum>>) -> Self {
        let mut difference = Self::default();
        before
            .into_iter()
            .for_each(|row| difference.take(row, false));
        after.into_iter().for_each(|row| difference.take(row, true));
        difference
    }

    pub fn into_update(self, revision: Revision) -> WatchUpdate {
        let mut update = WatchUpdate::new(revision);
        for (Row(row), times) in self.0 {
            let rows = if times > 0 {
                &mut update.added
            } else {
                &mut update.removed
            };
            rows.extend(iter::repeat_n(row, times.unsigned_abs() as usize));
        }
        update
    }
}
