//! What the rows of one run share.

use std::sync::OnceLock;

use anyhow::Result;

use crate::{measure::median, payments::Payments, workload::Workload};

/// The settings of a run, and its workload.
pub struct Context {
    /// The scale of the Kronecker graph.
    pub scale: u32,
    /// Threads for writers. The global rayon pool has as many.
    pub threads: usize,
    /// Measurements of each side.
    pub rounds: usize,
    workload: OnceLock<Workload>,
    payments: OnceLock<Payments>,
}

impl Context {
    /// A run that has built nothing yet.
    pub fn new(scale: u32, threads: usize, rounds: usize) -> Self {
        Self {
            scale,
            threads,
            rounds,
            workload: OnceLock::new(),
            payments: OnceLock::new(),
        }
    }

    /// The standard workload, built on first use.
    pub fn workload(&self) -> &Workload {
        self.workload.get_or_init(|| Workload::standard(self.scale))
    }

    /// The payments workload, built on first use.
    pub fn payments(&self) -> &Payments {
        self.payments.get_or_init(|| Payments::standard(self.scale))
    }

    /// The median figure of each side. The sides alternate, so that a machine that drifts in
    /// speed slows both alike.
    pub fn alternate(
        &self,
        mut hubline: impl FnMut() -> Result<f64>,
        mut baseline: impl FnMut() -> Result<f64>,
    ) -> Result<(f64, f64)> {
        let [hubline, baseline] = self.medians(|| Ok([hubline()?, baseline()?]))?;
        Ok((hubline, baseline))
    }

    /// The median of each figure that a round gives, for sides that share state.
    pub fn medians<const N: usize>(
        &self,
        round: impl FnMut() -> Result<[f64; N]>,
    ) -> Result<[f64; N]> {
        self.medians_of(self.rounds, round)
    }

    /// The same over at least `rounds` rounds, for sides so quick that a few would be noisy.
    pub fn medians_of<const N: usize>(
        &self,
        rounds: usize,
        mut round: impl FnMut() -> Result<[f64; N]>,
    ) -> Result<[f64; N]> {
        let rounds: Vec<_> = (0..rounds.max(self.rounds))
            .map(|_| round())
            .collect::<Result<_>>()?;
        Ok(std::array::from_fn(|side| {
            median(rounds.iter().map(|round| round[side]).collect())
        }))
    }
}
