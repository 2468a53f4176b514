//! Comparisons of a numeric edge property with a constant or a parameter, the commonest condition
//! on an edge.
//!
//! These are tested on the property's column as a block is read, so an edge that fails makes no
//! row, and a pattern that has them can still be intersected and counted.

use hubline_model::Value;
use hubline_txn::dense::{PropertyId, Rows};

use crate::{
    syntax::ast::Comparison,
    value::{ParameterValue, Val, compare},
};

/// Below this, comparing as floats gives the same as comparing exactly.
const EXACT: f64 = (1u64 << 53) as f64;

#[derive(Clone)]
pub(crate) struct Cutoff {
    pub property: PropertyId,
    pub comparison: Comparison,
    pub limit: CutoffLimit,
}

#[derive(Clone, Copy)]
pub(crate) enum CutoffLimit {
    Number(f64),
    /// The parameter of this index, which may turn out to be of any type.
    Parameter(usize),
}

impl CutoffLimit {
    pub fn of_number(value: &Val) -> Option<Self> {
        small_number(value).map(Self::Number)
    }
}

#[inline]
fn small_number(value: &Val) -> Option<f64> {
    value.as_f64().filter(|number| number.abs() < EXACT)
}

/// The cutoffs of one edge of a pattern, with the parameters of the run.
#[derive(Clone, Copy)]
pub(crate) struct Cutoffs<'c> {
    pub(super) tests: &'c [Cutoff],
    pub(super) parameters: &'c [ParameterValue],
}

impl Cutoffs<'_> {
    #[inline]
    pub fn is_empty(self) -> bool {
        self.tests.is_empty()
    }

    /// Bit `i` is set if row `first + i` passes all the cutoffs, for `count` rows: 1 to 64.
    #[inline]
    pub fn passing(self, rows: &Rows<'_>, first: usize, count: usize) -> u64 {
        let mut mask = u64::MAX >> (64 - count);
        for cutoff in self.tests {
            let limit = match cutoff.limit {
                CutoffLimit::Number(limit) => limit,
                CutoffLimit::Parameter(index) => {
                    let value = &self.parameters[index].value;
                    let Some(limit) = small_number(value) else {
                        mask &= cutoff.passing_any_value(value, rows, first, count);
                        continue;
                    };
                    limit
                }
            };
            let column = rows.numbers(cutoff.property);
            macro_rules! bits {
                ($operator:tt) => {
                    (0..count).fold(0, |bits, at| {
                        bits | u64::from(column.get(first + at).is_some_and(|value| value $operator limit)) << at
                    })
                };
            }
            mask &= match cutoff.comparison {
                Comparison::Equal => bits!(==),
                Comparison::NotEqual => bits!(!=),
                Comparison::Less => bits!(<),
                Comparison::LessOrEqual => bits!(<=),
                Comparison::Greater => bits!(>),
                Comparison::GreaterOrEqual => bits!(>=),
            };
        }
        mask
    }
}

impl Cutoff {
    /// The same bits for a limit that is very large, or no number.
    #[inline(never)]
    fn passing_any_value(&self, limit: &Val, rows: &Rows<'_>, first: usize, count: usize) -> u64 {
        (0..count).fold(0, |bits, at| {
            let value = match rows.value(first + at, self.property) {
                Some(Value::Int(number)) => Val::Int(number),
                Some(Value::Float(number)) => Val::Float(number),
                _ => Val::Null,
            };
            bits | u64::from(compare(&value, self.comparison, limit) == Some(true)) << at
        })
    }
}
