//! A sum of floats of any signs and sizes that hardly depends on their order.

/// Large terms are added at this scale, at which no number of them that a graph holds overflows.
const SCALE: f64 = 1.0 / (1u128 << 64) as f64;
const LARGE: f64 = f64::MAX * SCALE;

/// Neumaier's summation, which keeps what each addition rounds away.
#[derive(Clone, Copy, Default)]
struct Compensated {
    sum: f64,
    error: f64,
}

impl Compensated {
    #[inline]
    fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        self.error += match self.sum.abs() >= term.abs() {
            true => (self.sum - sum) + term,
            false => (term - sum) + self.sum,
        };
        self.sum = sum;
    }

    fn total(self) -> f64 {
        // An infinite term makes the error NaN.
        if self.sum.is_finite() {
            self.sum + self.error
        } else {
            self.sum
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct FloatSum {
    small: Compensated,
    large: Compensated,
}

impl FloatSum {
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        if term.abs() < LARGE {
            self.small.add(term);
        } else {
            self.large.add(term * SCALE);
        }
    }

    pub(crate) fn total(self) -> f64 {
        self.large.total() / SCALE + self.small.total()
    }
}
