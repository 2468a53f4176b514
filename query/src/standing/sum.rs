//! A sum from which values can be taken out again without a trace.
//!
//! A running float would keep the rounding errors of values that have long gone. So floats are summed
//! exactly, as an expansion in the sense of Shewchuk, and rounded only when the sum is asked for.

use hubline_model::{Temporal, time::Duration};

use crate::{
    error::{Error, Result},
    eval::{overflow, scale},
    syntax::ast::Arithmetic,
    value::{Types, Val},
};

/// Fewer than 2^64 floats below this cannot overflow together.
const HUGE: f64 = 1e280;
/// 2^128. Dividing a huge float by it is exact, and brings the float below [`HUGE`].
const SCALE: f64 = u128::MAX as f64;

/// Floats of ascending magnitude whose bits do not overlap. It stands for their exact sum.
#[derive(Clone, Default)]
struct Expansion(Vec<f64>);

/// The rounded sum of two floats, and its exact error.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let taken = sum - a;
    (sum, (a - (sum - taken)) + (b - taken))
}

impl Expansion {
    fn add(&mut self, mut carry: f64) {
        self.0.retain_mut(|part| {
            (carry, *part) = two_sum(carry, *part);
            *part != 0.0
        });
        if carry != 0.0 {
            self.0.push(carry);
        }
    }

    /// The float that is nearest to the sum.
    fn rounded(&self) -> f64 {
        let (mut parts, mut sum, mut error) = (self.0.iter().rev().copied(), 0.0, 0.0);
        while error == 0.0
            && let Some(part) = parts.next()
        {
            (sum, error) = two_sum(sum, part);
        }
        // An error of exactly half a unit was a tie, which the parts below it decide.
        let is_beyond_tie = parts
            .next()
            .is_some_and(|below| (below < 0.0) == (error < 0.0));
        let other = sum + 2.0 * error;
        if is_beyond_tie && other - sum == 2.0 * error {
            other
        } else {
            sum
        }
    }
}

#[derive(Default)]
pub(super) struct ExactSum {
    integers: i128,
    ordinary: Expansion,
    /// Each of these floats was divided by [`SCALE`].
    huge: Expansion,
    floats: i64,
    /// How many of the floats are infinite, positive and negative, and how many are no number.
    beyond: [i64; 3],
    /// The sum of the durations, and how many there are.
    durations: (Duration, i64),
}

impl ExactSum {
    /// Takes a value that is not null in, with the sign 1, or out.
    pub fn add(&mut self, value: &Val, sign: i64) -> Result<()> {
        if let Some(Temporal::Duration(duration)) = value.as_temporal() {
            self.durations = (
                self.durations.0.plus(duration.times(sign)?)?,
                self.durations.1 + sign,
            );
            return Ok(());
        }
        let Val::Float(number) = *value else {
            let integer = value
                .whole_number()
                .ok_or_else(|| value.mismatch("this aggregate", Types::NUMBER))?;
            self.integers = self
                .integers
                .checked_add(integer * i128::from(sign))
                .ok_or_else(overflow)?;
            return Ok(());
        };
        self.floats += sign;
        match number {
            _ if number.is_nan() => self.beyond[2] += sign,
            _ if number.is_infinite() => self.beyond[usize::from(number < 0.0)] += sign,
            _ if number.abs() < HUGE => self.ordinary.add(number * sign as f64),
            _ => self.huge.add(number / SCALE * sign as f64),
        }
        Ok(())
    }

    /// The sum, if its `count` values are durations.
    fn duration(&self, count: i64) -> Result<Option<Duration>> {
        match self.durations {
            (_, 0) => Ok(None),
            (sum, durations) if durations == count => Ok(Some(sum)),
            _ => Err(Error::wrong_type(
                "numbers and durations cannot be summed together",
            )),
        }
    }

    pub fn total(&self, count: i64) -> Result<Val> {
        match self.duration(count)? {
            Some(sum) => Ok(Temporal::Duration(sum).into()),
            None if self.floats > 0 => Ok(Val::Float(self.divided_by(1.0))),
            None => i64::try_from(self.integers)
                .map(Val::Int)
                .map_err(|_| overflow()),
        }
    }

    pub fn mean(&self, count: i64) -> Result<Val> {
        Ok(match self.duration(count)? {
            Some(sum) => {
                Temporal::Duration(scale(sum, Arithmetic::Divide, &Val::Int(count))?).into()
            }
            None => Val::Float(self.divided_by(count as f64)),
        })
    }

    fn divided_by(&self, divisor: f64) -> f64 {
        match self.beyond.map(|count| count > 0) {
            [false, false, false] => {}
            [true, false, false] => return f64::INFINITY,
            [false, true, false] => return f64::NEG_INFINITY,
            _ => return f64::NAN,
        }
        let (mut ordinary, rounded) = (self.ordinary.clone(), self.integers as f64);
        ordinary.add(rounded);
        ordinary.add((self.integers - rounded as i128) as f64);
        if self.huge.0.is_empty() {
            return ordinary.rounded() / divisor;
        }
        let mut scaled = self.huge.clone();
        scaled.add(ordinary.rounded() / SCALE);
        scaled.rounded() / divisor * SCALE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_has_gone_leaves_no_trace() {
        let mut sum = ExactSum::default();
        let passing = [1e300, f64::INFINITY, 1e17, f64::NAN, 0.1];
        for (values, sign) in [(&passing[..], 1), (&[1e-20, 3e-20], 1), (&passing, -1)] {
            values
                .iter()
                .for_each(|value| sum.add(&Val::Float(*value), sign).unwrap());
        }
        assert_eq!(sum.total(2).unwrap().as_f64(), Some(1e-20 + 3e-20));
    }

    #[test]
    fn a_tie_is_decided_by_the_smallest_part() {
        let mut sum = Expansion::default();
        [1.0, f64::EPSILON / 2.0, 1e-100]
            .into_iter()
            .for_each(|part| sum.add(part));
        assert_eq!(sum.rounded(), 1.0 + f64::EPSILON);
    }
}
