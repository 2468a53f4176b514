//! The options of `hubline serve` that limit analyses.

use std::{num::NonZero, time::Duration};

use hubline_server::JobLimits;

use super::options::{shown, shown_size};
use crate::global::{duration, size};

#[derive(clap::Args)]
#[command(next_help_heading = "Jobs")]
pub(super) struct JobArgs {
    /// The most analyses of whole graphs that run at one time
    #[arg(long, value_name = "N", default_value = JobLimits::default().max_running_jobs.to_string())]
    max_running_jobs: NonZero<usize>,
    /// The most analyses that wait for their turn
    #[arg(long, value_name = "N", default_value_t = JobLimits::default().max_queued_jobs)]
    max_queued_jobs: usize,
    /// How long a detached job's result is kept
    #[arg(long, value_name = "DURATION", value_parser = duration, default_value = shown(JobLimits::default().job_retention))]
    job_retention: Duration,
    /// The most memory for kept results. The oldest go first
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = shown_size(JobLimits::default().max_retained_size as u64))]
    max_retained_size: u64,
}

impl JobArgs {
    pub(super) fn limits(&self) -> JobLimits {
        let mut limits = JobLimits::default();
        limits.max_running_jobs = self.max_running_jobs.get();
        limits.max_queued_jobs = self.max_queued_jobs;
        limits.job_retention = self.job_retention;
        limits.max_retained_size = self.max_retained_size.try_into().unwrap_or(usize::MAX);
        limits
    }
}
