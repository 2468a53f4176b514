//! The weights that kernels accept, and a queue ordered by cost.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::error::{Halt, Step};

/// A range of weights. NaN is in none.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    least: f64,
    most: f64,
    text: &'static str,
}

/// For routes. An infinite weight is a closed road.
pub(super) const COST: Rule = Rule {
    least: 0.0,
    most: f64::INFINITY,
    text: "routes need weights that are neither negative nor NaN",
};

/// For counting routes: a cycle of no weight would make them endless.
pub(super) const POSITIVE_COST: Rule = Rule {
    least: f64::from_bits(1),
    most: f64::INFINITY,
    text: "betweenness needs weights above 0",
};

/// For weights that are added up and shared out.
pub(super) const STRENGTH: Rule = Rule {
    least: 0.0,
    most: f64::MAX,
    text: "this algorithm needs weights that are finite and not negative",
};

impl Rule {
    #[inline(always)]
    fn allows(self, weight: f64) -> bool {
        (weight >= self.least) & (weight <= self.most)
    }

    /// Whether a run of links may be used. If not, `outcome` says why.
    #[inline(always)]
    pub(super) fn admits(self, from: u32, to: &[u32], weights: &[f64], outcome: &mut Step) -> bool {
        // No early exit, so that it compiles to vector instructions.
        let fine = (weights.iter()).fold(true, |fine, &weight| fine & self.allows(weight));
        if !fine {
            *outcome = self.blame(from, to, weights);
        }
        fine
    }

    #[cold]
    fn blame(self, from: u32, to: &[u32], weights: &[f64]) -> Step {
        let bad = to.iter().zip(weights).find(|link| !self.allows(*link.1));
        bad.map_or(Ok(()), |(&to, &weight)| {
            Err(Halt::BadWeight {
                from,
                to,
                weight,
                rule: self.text,
            })
        })
    }
}

/// Vertices by cost, cheapest first. Costs are not negative, so their bits sort as they do.
#[derive(Default)]
pub(super) struct CostQueue(BinaryHeap<Reverse<(u64, u32)>>);

impl CostQueue {
    #[inline]
    pub(super) fn push(&mut self, cost: f64, id: u32) {
        self.0.push(Reverse((cost.to_bits(), id)));
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<(f64, u32)> {
        let Reverse((cost, id)) = self.0.pop()?;
        Some((f64::from_bits(cost), id))
    }

    /// Pops the cheapest if its cost passes `test`.
    #[inline]
    pub(super) fn pop_if(&mut self, test: impl FnOnce(f64) -> bool) -> Option<(f64, u32)> {
        test(self.least()?).then(|| self.pop())?
    }

    #[inline]
    pub(super) fn least(&self) -> Option<f64> {
        self.0.peek().map(|Reverse(entry)| f64::from_bits(entry.0))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }
}
