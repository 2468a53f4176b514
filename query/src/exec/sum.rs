//! The state of `sum` and `avg`.
//!
//! Integers are added exactly, so their sum does not depend on the order of the rows. Floats are
//! added with their rounding errors kept, and huge ones at a smaller scale, so a result is
//! infinite only if the true one is too large: the mean of 1e308 and 1e308 is 1e308.

use hubline_model::{Temporal, time::Duration};

use crate::{
    error::{Error, Result},
    eval::{overflow, scale},
    syntax::ast::Arithmetic,
    value::{Number, Types, Val},
};

/// Fewer than 2^64 floats below this cannot overflow together.
const HUGE: f64 = 1e280;
/// 2^128. Dividing a huge float by it is exact, and brings the float below [`HUGE`].
const SCALE: f64 = u128::MAX as f64;

#[derive(Default)]
pub(super) struct Sum {
    integers: i128,
    ordinary: CompensatedSum,
    /// The huge floats, infinities and NaNs, each divided by [`SCALE`].
    huge: CompensatedSum,
    has_floats: bool,
    /// The sum of the durations, and how many of the values were durations.
    durations: (Duration, u64),
    count: u64,
}

/// A sum of floats, and the sum of the exact errors of its additions (Knuth's two-sum).
#[derive(Clone, Copy, Default)]
struct CompensatedSum {
    rounded: f64,
    error: f64,
}

impl CompensatedSum {
    #[inline]
    fn add(&mut self, number: f64) {
        let sum = self.rounded + number;
        let taken = sum - self.rounded;
        self.error += (self.rounded - (sum - taken)) + (number - taken);
        self.rounded = sum;
    }

    fn add_product(&mut self, number: f64, factor: f64) {
        let product = number * factor;
        self.add(product);
        self.error += number.mul_add(factor, -product);
    }

    fn merge(&mut self, other: Self) {
        self.add(other.rounded);
        self.error += other.error;
    }

    /// The errors mean nothing once an infinity has been added.
    fn value(self) -> f64 {
        if self.rounded.is_finite() {
            self.rounded + self.error
        } else {
            self.rounded
        }
    }
}

impl Sum {
    #[inline]
    pub fn add_number(&mut self, number: Number) -> Result<()> {
        self.count = self.count.saturating_add(1);
        match number {
            Number::Int(number) => return self.add_integer(number.into()),
            Number::Float(number) if number.abs() < HUGE => self.ordinary.add(number),
            Number::Float(number) => self.huge.add(number / SCALE),
        }
        self.has_floats = true;
        Ok(())
    }

    /// Takes `times` occurrences of a value that is not null.
    pub fn add(&mut self, value: &Val, times: u64) -> Result<()> {
        self.count = self.count.saturating_add(times);
        if let Some(Temporal::Duration(duration)) = value.as_temporal() {
            return self.add_durations((
                scale(*duration, Arithmetic::Multiply, &Val::Unsigned(times))?,
                times,
            ));
        }
        let Val::Float(number) = *value else {
            let mismatch = || value.mismatch("this aggregate", Types::NUMBER);
            let integer = value.whole_number().ok_or_else(mismatch)?;
            return self.add_integer(integer.checked_mul(times.into()).ok_or_else(overflow)?);
        };
        if number.abs() < HUGE {
            self.ordinary.add_product(number, times as f64);
        } else {
            self.huge.add_product(number / SCALE, times as f64);
        }
        self.has_floats = true;
        Ok(())
    }

    #[inline]
    fn add_integer(&mut self, integer: i128) -> Result<()> {
        self.integers = self.integers.checked_add(integer).ok_or_else(overflow)?;
        Ok(())
    }

    fn add_durations(&mut self, (sum, count): (Duration, u64)) -> Result<()> {
        self.durations = (
            self.durations.0.plus(sum)?,
            self.durations.1.saturating_add(count),
        );
        Ok(())
    }

    /// The sum, if the values are durations.
    fn duration(&self) -> Result<Option<Duration>> {
        match self.durations {
            (_, 0) => Ok(None),
            (sum, count) if count == self.count => Ok(Some(sum)),
            _ => Err(Error::wrong_type(
                "numbers and durations cannot be summed together",
            )),
        }
    }

    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.add_durations(other.durations)?;
        self.ordinary.merge(other.ordinary);
        self.huge.merge(other.huge);
        self.has_floats |= other.has_floats;
        self.count = self.count.saturating_add(other.count);
        self.add_integer(other.integers)
    }

    pub fn total(&self) -> Result<Val> {
        if let Some(sum) = self.duration()? {
            return Ok(Temporal::Duration(sum).into());
        }
        if self.has_floats {
            return Ok(Val::Float(self.divided_by(1.0)));
        }
        i64::try_from(self.integers)
            .map(Val::Int)
            .map_err(|_| overflow())
    }

    pub fn mean(&self) -> Result<Val> {
        Ok(match (self.count, self.duration()?) {
            (0, _) => Val::Null,
            (count, Some(sum)) => {
                Temporal::Duration(scale(sum, Arithmetic::Divide, &Val::Unsigned(count))?).into()
            }
            (count, None) => Val::Float(self.divided_by(count as f64)),
        })
    }

    fn divided_by(&self, divisor: f64) -> f64 {
        let mut ordinary = self.ordinary;
        let rounded = self.integers as f64;
        ordinary.add(rounded);
        ordinary.add((self.integers - rounded as i128) as f64);
        if self.huge.value() == 0.0 {
            return ordinary.value() / divisor;
        }
        let mut scaled = self.huge;
        scaled.add(ordinary.value() / SCALE);
        scaled.value() / divisor * SCALE
    }
}
