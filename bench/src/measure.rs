//! Clocks, memory readings and averages.

use std::time::Instant;

use anyhow::{Context, Result};

/// The result of `work` and the seconds it took. Dropping the result is not timed.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = std::hint::black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The resident memory of this process. Linux only.
pub fn resident_bytes() -> Result<u64> {
    let status = std::fs::read_to_string("/proc/self/status")
        .context("memory is read from /proc/self/status")?;
    let field = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kibibytes = field.and_then(|field| field.split_whitespace().next());
    Ok(kibibytes.context("no VmRSS line")?.parse::<u64>()? * 1024)
}

/// The processor time that this machine has used or wanted, and the part of it that its host gave
/// to others instead. Linux only.
pub struct Ticks {
    wanted: u64,
    stolen: u64,
}

impl Ticks {
    /// Since the machine started.
    pub fn now() -> Option<Self> {
        Self::parse(&std::fs::read_to_string("/proc/stat").ok()?)
    }

    fn parse(stat: &str) -> Option<Self> {
        let fields = stat
            .split_whitespace()
            .skip(1)
            .map_while(|field| field.parse().ok());
        let [user, nice, system, _idle, _io, irq, soft_irq, stolen] =
            *fields.collect::<Vec<u64>>().first_chunk()?;
        let wanted = user + nice + system + irq + soft_irq + stolen;
        Some(Self { wanted, stolen })
    }

    /// The share that was stolen since `start`.
    pub fn stolen_since(&self, start: &Self) -> f64 {
        self.stolen.saturating_sub(start.stolen) as f64
            / self.wanted.saturating_sub(start.wanted).max(1) as f64
    }
}

/// The middle figure, or the mean of the two in the middle.
pub fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    (figures[(figures.len() - 1) / 2] + figures[figures.len() / 2]) / 2.0
}

/// The mean that keeps ratios: that of the quotients is the quotient of the means.
pub fn geometric_mean(figures: &[f64]) -> f64 {
    (figures.iter().map(|figure| figure.ln()).sum::<f64>() / figures.len() as f64).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stolen_time_is_a_share_of_the_time_that_was_wanted() {
        let [start, end] = [
            "cpu  5 0 0 9 0 0 0 1 0 0\ncpu0 5",
            "cpu  25 3 5 900 7 1 1 11 0 0",
        ]
        .map(Ticks::parse);
        assert_eq!(end.unwrap().stolen_since(&start.unwrap()), 0.25);
    }

    #[test]
    fn averages() {
        assert_eq!(median(vec![9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(vec![9.0, 1.0, 2.0, 4.0]), 3.0);
        assert!((geometric_mean(&[2.0, 8.0]) - 4.0).abs() < 1e-12);
    }
}
