//! A quantity as each round measured it.

use std::ops::{Add, Div, Mul, Sub};

use crate::measure::{geometric_mean, median};

/// One number for each round, or a single one that holds for all. Arithmetic goes round by round, so that the
/// spread of a ratio is that of sides which were measured next to each other.
#[derive(Clone, Copy)]
pub struct Figure(&'static [f64]);

impl Figure {
    /// A run makes a few hundred of these, so they are never freed.
    pub fn of_rounds(rounds: impl IntoIterator<Item = f64>) -> Self {
        Self(Vec::from_iter(rounds).leak())
    }

    /// The geometric mean of the figures in each round.
    pub fn geometric_mean(figures: &[Self]) -> Self {
        let rounds = figures.iter().map(|figure| figure.0.len()).max();
        let of_round = |round| Vec::from_iter(figures.iter().map(|figure| figure.at(round)));
        Self::of_rounds((0..rounds.unwrap_or(1)).map(|round| geometric_mean(&of_round(round))))
    }

    /// The number that stands for all rounds.
    pub fn median(self) -> f64 {
        median(self.0.to_vec())
    }

    /// The lowest and the highest round, if there were several.
    pub fn spread(self) -> Option<[f64; 2]> {
        let extreme = |pick| self.0.iter().copied().reduce(pick);
        let spread = [extreme(f64::min as fn(_, _) -> _)?, extreme(f64::max)?];
        (self.0.len() > 1).then_some(spread)
    }

    fn at(self, round: usize) -> f64 {
        self.0[round.min(self.0.len() - 1)]
    }

    fn with(self, other: Self, operation: fn(f64, f64) -> f64) -> Self {
        let rounds = 0..self.0.len().max(other.0.len());
        Self::of_rounds(rounds.map(|round| operation(self.at(round), other.at(round))))
    }
}

impl From<f64> for Figure {
    fn from(number: f64) -> Self {
        Self::of_rounds([number])
    }
}

macro_rules! round_by_round {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Into<Figure>> $operator<T> for Figure {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.with(other.into(), f64::$method)
            }
        }
    )*};
}

round_by_round!(Add add, Sub sub, Mul mul, Div div);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_of_a_ratio_pairs_the_rounds() {
        let ratio = Figure::of_rounds([2.0, 9.0, 4.0]) / Figure::of_rounds([1.0, 3.0, 4.0]);
        assert_eq!((ratio.median(), ratio.spread()), (2.0, Some([1.0, 3.0])));
        assert_eq!((ratio * 2.0).spread(), Some([2.0, 6.0]));
        assert_eq!(Figure::from(5.0).spread(), None);
    }
}
