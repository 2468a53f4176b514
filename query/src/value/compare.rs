//! The four relations of openCypher: equality and comparability, which may be unknown, and
//! orderability and equivalence, which are total.

use std::{
    cmp::Ordering,
    hash::{Hash, Hasher},
};

use hubline_model::Temporal;

use super::Val;
use crate::syntax::ast::Comparison;

/// The exact order of two numbers: the outer `None` if one is no number, the inner if one is NaN.
#[inline]
fn numbers(a: &Val, b: &Val) -> Option<Option<Ordering>> {
    if let (Val::Int(a), Val::Int(b)) = (a, b) {
        return Some(Some(a.cmp(b)));
    }
    // Rounding to a float keeps the order of two numbers unless it makes them equal.
    Some(match a.as_f64()?.partial_cmp(&b.as_f64()?) {
        Some(Ordering::Equal) => Some(a.whole_number().cmp(&b.whole_number())),
        unequal => unequal,
    })
}

/// `a = b`; `None` is null.
pub(crate) fn equals(a: &Val, b: &Val) -> Option<bool> {
    match (a, b) {
        (Val::Null, _) | (_, Val::Null) => None,
        (Val::List(a), Val::List(b)) | (Val::Map(a), Val::Map(b)) => {
            if a.len() != b.len() {
                return Some(false);
            }
            let mut result = Some(true);
            for (a, b) in a.iter().zip(b.iter()) {
                match equals(a, b) {
                    Some(false) => return Some(false),
                    Some(true) => {}
                    None => result = None,
                }
            }
            result
        }
        _ => Some(match numbers(a, b) {
            Some(ordering) => ordering == Some(Ordering::Equal),
            None => order(a, b).is_eq(),
        }),
    }
}

/// How `<` sees two values: the outer `None` is null, the inner is a NaN, for which all is false.
#[inline]
fn comparability(a: &Val, b: &Val) -> Option<Option<Ordering>> {
    match (a, b) {
        (Val::String(_), Val::String(_))
        | (Val::Bool(_), Val::Bool(_))
        | (Val::Bytes(_), Val::Bytes(_)) => Some(Some(order(a, b))),
        (Val::List(a), Val::List(b)) => list_comparability(a, b),
        (Val::Temporal(a), Val::Temporal(b)) => time_comparability(a, b).map(Some),
        _ => numbers(a, b),
    }
}

/// Only times of one type compare. Durations never do, as a month has no fixed length.
fn time_comparability(a: &Temporal, b: &Temporal) -> Option<Ordering> {
    let same_type = std::mem::discriminant(a) == std::mem::discriminant(b);
    (same_type && !matches!(a, Temporal::Duration(_))).then(|| a.cmp(b))
}

fn list_comparability(a: &[Val], b: &[Val]) -> Option<Option<Ordering>> {
    let equal = Some(Some(Ordering::Equal));
    let mut pairs = a.iter().zip(b).map(|(a, b)| comparability(a, b));
    let first_difference = pairs.find(|pair| *pair != equal);
    first_difference.unwrap_or(Some(Some(a.len().cmp(&b.len()))))
}

/// The result of a comparison operator; `None` is null.
#[inline]
pub(crate) fn compare(a: &Val, comparison: Comparison, b: &Val) -> Option<bool> {
    let holds = |test: fn(Ordering) -> bool| Some(comparability(a, b)?.is_some_and(test));
    match comparison {
        Comparison::Equal => equals(a, b),
        Comparison::NotEqual => equals(a, b).map(|equal| !equal),
        Comparison::Less => holds(Ordering::is_lt),
        Comparison::LessOrEqual => holds(Ordering::is_le),
        Comparison::Greater => holds(Ordering::is_gt),
        Comparison::GreaterOrEqual => holds(Ordering::is_ge),
    }
}

fn type_rank(value: &Val) -> u8 {
    match value {
        Val::Map(_) => 0,
        Val::Vertex(_) => 1,
        Val::Edge(_) => 2,
        Val::List(_) => 3,
        Val::Path(_) => 4,
        Val::Temporal(_) => 5,
        Val::Bytes(_) => 6,
        Val::String(_) => 7,
        Val::Bool(_) => 8,
        Val::Float(number) if number.is_nan() => 10,
        Val::Int(_) | Val::Unsigned(_) | Val::Float(_) => 9,
        Val::Null => 11,
    }
}

/// The order of ORDER BY, `min` and `max`.
pub(crate) fn order(a: &Val, b: &Val) -> Ordering {
    match (a, b) {
        (Val::Vertex(a), Val::Vertex(b)) => a.cmp(b),
        (Val::Edge(a), Val::Edge(b)) => a.cmp(b),
        (Val::String(a), Val::String(b)) => a.cmp(b),
        (Val::Bool(a), Val::Bool(b)) => a.cmp(b),
        (Val::Bytes(a), Val::Bytes(b)) => a.cmp(b),
        (Val::Temporal(a), Val::Temporal(b)) => a.cmp(b),
        (Val::List(a), Val::List(b))
        | (Val::Map(a), Val::Map(b))
        | (Val::Path(a), Val::Path(b)) => {
            let mut pairs = a.iter().zip(b.iter()).map(|(a, b)| order(a, b));
            let first_difference = pairs.find(|ordering| ordering.is_ne());
            first_difference.unwrap_or(a.len().cmp(&b.len()))
        }
        _ => match numbers(a, b) {
            Some(Some(ordering)) => ordering,
            _ => type_rank(a).cmp(&type_rank(b)),
        },
    }
}

impl PartialEq for Val {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Vertex(a), Self::Vertex(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            _ => order(self, other).is_eq(),
        }
    }
}

impl Eq for Val {}

impl Hash for Val {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Null => state.write_u8(2),
            Self::Bool(flag) => flag.hash(state),
            Self::Int(number) => state.write_u64(*number as u64),
            Self::Unsigned(number) => state.write_u64(*number),
            Self::Float(number) if number.is_nan() => state.write_u8(3),
            Self::Float(number) => {
                let whole = self.whole_number().map(|whole| whole as u64);
                state.write_u64(whole.unwrap_or(number.to_bits()));
            }
            Self::String(text) => text.hash(state),
            Self::Bytes(bytes) => bytes.hash(state),
            Self::List(items) | Self::Map(items) | Self::Path(items) => items.hash(state),
            Self::Vertex(id) => id.hash(state),
            Self::Edge(edge) => edge.hash(state),
            Self::Temporal(time) => time.hash(state),
        }
    }
}
