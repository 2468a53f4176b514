//! Numbers of shortest paths, which can be more than a float holds.

/// A way to hold numbers of paths in floats.
pub(super) trait Counting {
    const ZERO: f64;
    const ONE: f64;
    fn add(a: f64, b: f64) -> f64;
    /// Of two held numbers, as a plain one.
    fn product(a: f64, b: f64) -> f64;
    /// Of a plain number and a held one, as a held one.
    fn quotient(plain: f64, held: f64) -> f64;
}

pub(super) struct Plain;

impl Counting for Plain {
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;

    fn add(a: f64, b: f64) -> f64 {
        a + b
    }

    fn product(a: f64, b: f64) -> f64 {
        a * b
    }

    fn quotient(plain: f64, held: f64) -> f64 {
        plain / held
    }
}

/// Across a grid of 600 by 600 there are more shortest paths than a float can hold.
pub(super) struct Logarithmic;

impl Counting for Logarithmic {
    const ZERO: f64 = f64::NEG_INFINITY;
    const ONE: f64 = 0.0;

    fn add(a: f64, b: f64) -> f64 {
        a.max(b) + (-(a - b).abs()).exp().ln_1p()
    }

    fn product(a: f64, b: f64) -> f64 {
        (a + b).exp()
    }

    fn quotient(plain: f64, held: f64) -> f64 {
        plain.ln() - held
    }
}
