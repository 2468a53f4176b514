//! What the rows of one run share.

use std::sync::OnceLock;

use anyhow::Result;

use crate::{figure::Figure, payments::Payments, workload::Workload};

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

    /// Each side's figure in every round. The sides alternate, so that a machine that drifts in
    /// speed slows both alike.
    pub fn alternate(
        &self,
        mut hubline: impl FnMut() -> Result<f64>,
        mut baseline: impl FnMut() -> Result<f64>,
    ) -> Result<(Figure, Figure)> {
        self.rounds(|| Ok([hubline()?, baseline()?]))
            .map(Into::into)
    }

    /// Each figure that a round gives, for sides that share state.
    pub fn rounds<const N: usize>(
        &self,
        round: impl FnMut() -> Result<[f64; N]>,
    ) -> Result<[Figure; N]> {
        repeated(self.rounds, round)
    }

    /// The same for sides so quick that one trial would be noisy. A round is the median of `trials`.
    pub fn rounds_of<const N: usize>(
        &self,
        trials: usize,
        mut trial: impl FnMut() -> Result<[f64; N]>,
    ) -> Result<[Figure; N]> {
        self.rounds(|| Ok(repeated(trials, &mut trial)?.map(Figure::median)))
    }
}

fn repeated<const N: usize>(
    times: usize,
    mut measure: impl FnMut() -> Result<[f64; N]>,
) -> Result<[Figure; N]> {
    let all: Vec<_> = (0..times).map(|_| measure()).collect::<Result<_>>()?;
    Ok(std::array::from_fn(|side| {
        Figure::of_rounds(all.iter().map(|figures| figures[side]))
    }))
}
