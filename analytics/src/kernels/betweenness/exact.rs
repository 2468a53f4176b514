//! Weights as whole numbers, so that rounding neither hides a tie between routes nor makes one.
//!
//! A weight stands for the shortest decimal that gives its float, which is how it is printed and
//! most likely how it was written. All are scaled by one power of ten: 0.1, 0.2 and 0.3 become
//! 1, 2 and 3. Costs are integers as wide as the longest route needs.
//!
//! A weight with more than 15 digits, such as a third, was itself rounded. If there is one, costs
//! that differ by no more than such rounding are equal too, as long as the difference is below
//! every weight.

use std::{
    io::Write,
    ops::{Add, Mul, Shr},
};

use num_traits::{One, Zero, pow};
use rayon::prelude::*;

use crate::{
    Control,
    error::Step,
    kernels::weights::POSITIVE_COST,
    view::{Lists, Side, View},
};

/// Each weight may be off by two roundings, on each of the two routes. Twice that is allowed.
const ROUNDING_BITS: u32 = f64::MANTISSA_DIGITS - 3;

/// An unsigned integer that holds the cost of any route.
pub(super) trait Cost:
    Clone
    + Ord
    + Send
    + Sync
    + Zero
    + One
    + From<u64>
    + Mul
    + Shr<u32, Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
{
}

impl Cost for u64 {}
impl Cost for u128 {}
impl Cost for num_bigint::BigUint {}

/// `digits` times ten to the `exponent`.
#[derive(Clone, Copy)]
struct Decimal {
    digits: u64,
    exponent: i32,
}

impl Decimal {
    /// Of a finite weight above zero.
    fn of(weight: f64) -> Self {
        if is_exact_integer(weight) {
            return Self {
                digits: weight as u64,
                exponent: 0,
            };
        }
        let mut text = [0; 32];
        write!(&mut text[..], "{weight:e}").expect("a float has at most 24 characters");
        let text = str::from_utf8(&text)
            .unwrap_or_default()
            .trim_end_matches('\0');
        let (mantissa, exponent) = text.split_once('e').expect("it was asked for an exponent");
        let mut decimal = Self {
            digits: 0,
            exponent: exponent.parse::<i32>().expect("an exponent is an integer") + 1,
        };
        for digit in mantissa.bytes().filter(u8::is_ascii_digit) {
            decimal.digits = 10 * decimal.digits + u64::from(digit - b'0');
            decimal.exponent -= 1;
        }
        decimal
    }
}

fn is_exact_integer(weight: f64) -> bool {
    weight <= (1u64 << f64::MANTISSA_DIGITS) as f64 && weight == weight as u64 as f64
}

/// The links of a view without those of infinite weight, which are closed roads.
pub(super) struct Weights {
    links: Lists,
    /// The unit of cost is ten to this power.
    unit: i32,
    any_rounded: bool,
}

impl Weights {
    pub(super) fn of(view: &impl View, control: &Control) -> Step<Self> {
        control.begin("reading weights", view.bound());
        let links = Lists::collect(
            control,
            view.bound(),
            || (),
            |(), id, ids, weights| {
                let mut outcome = Ok(());
                view.scan_weighted(id, Side::Out, |links, of_links| {
                    if POSITIVE_COST.admits(id, links, of_links, &mut outcome) {
                        for (&link, &weight) in links.iter().zip(of_links) {
                            if weight.is_finite() {
                                ids.push(link);
                                weights.push(weight);
                            }
                        }
                    }
                });
                outcome
            },
        )?;
        let look_at = |&weight: &f64| {
            let Decimal { digits, exponent } = Decimal::of(weight);
            (
                exponent,
                digits >= 10u64.pow(f64::DIGITS) && !is_exact_integer(weight),
            )
        };
        let (unit, any_rounded) = (links.weights.par_iter().map(look_at))
            .reduce_with(|a, b| (a.0.min(b.0), a.1 | b.1))
            .unwrap_or_default();
        Ok(Self {
            links,
            unit,
            any_rounded,
        })
    }

    /// The bits that the cost of any route fits in.
    pub(super) fn bits(&self) -> usize {
        let heaviest = self.links.weights.iter().copied().fold(0.0, f64::max);
        let digits = heaviest.log10() - f64::from(self.unit) + (self.links.count() as f64).log10();
        (digits * std::f64::consts::LOG2_10) as usize + 3
    }

    pub(super) fn scaled<C: Cost>(mut self, control: &Control) -> Step<Scaled<C>> {
        let cost_bytes = size_of::<C>()
            + if self.bits() > 128 {
                self.bits() / 8
            } else {
                0
            };
        let costs =
            self.links.weights.len() + 3 * rayon::current_num_threads() * self.links.count();
        control.reserve(cost_bytes * costs)?;
        let scale = |&weight: &f64| {
            let Decimal { digits, exponent } = Decimal::of(weight);
            C::from(digits) * pow(C::from(10), (exponent - self.unit) as usize)
        };
        let weights: Vec<C> = self.links.weights.par_iter().map(scale).collect();
        self.links.weights = Vec::new();
        let lightest = weights.iter().min().filter(|_| self.any_rounded);
        Ok(Scaled {
            most_rounding: lightest.map(|lightest| lightest.clone() >> 1),
            links: self.links,
            weights,
        })
    }
}

/// Links whose weights are whole numbers.
pub(super) struct Scaled<C> {
    links: Lists,
    weights: Vec<C>,
    /// If some weights were rounded, the most that equal costs may differ by. It is below every
    /// weight, so a link on a shortest path always leads to a higher cost.
    most_rounding: Option<C>,
}

impl<C: Cost> Scaled<C> {
    #[inline]
    pub(super) fn links_of(&self, id: u32) -> impl Iterator<Item = (u32, &C)> {
        let start = self.links.offsets[id as usize] as usize;
        self.links
            .of(id)
            .iter()
            .copied()
            .zip(&self.weights[start..])
    }

    /// The highest cost that ties with `least`.
    pub(super) fn highest_tie(&self, least: C) -> C {
        match &self.most_rounding {
            Some(most) => (least.clone() >> ROUNDING_BITS).min(most.clone()) + &least,
            None => least,
        }
    }
}
