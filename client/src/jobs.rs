//! Analyses that run with no client attached.

use std::{fmt, time::Duration};

use hubline_model::Revision;
use hubline_proto::{Malformed, converted, v1};

use crate::{Client, Error, Result, Scores};

/// How far an analysis has come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, for people to read.
    pub phase: String,
    /// The steps of this phase that are done.
    pub done: u64,
    /// The most steps that this phase can take, or 0 if that is unknown.
    pub total: u64,
}

/// Where a job stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum JobState {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

/// A job, as it was when the server was asked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// What names it.
    pub id: u64,
    /// The graph that it analyses.
    pub graph: String,
    /// The algorithm.
    pub algorithm: String,
    /// The revision that it analyses.
    pub revision: Revision,
    /// Where it stands.
    pub state: JobState,
    /// How far it has come, until it ends.
    pub progress: Option<Progress>,
    /// From being accepted until now, or until it ended.
    pub elapsed: Duration,
    /// Why it failed or was cancelled.
    pub error: Option<Error>,
    /// False if it stops when the client that started it leaves.
    pub detached: bool,
}

impl Client {
    /// This token's jobs on all graphs, oldest first; for an admin, everyone's.
    pub async fn jobs(&self) -> Result<Vec<Job>> {
        let response = self
            .analytics_service()
            .list_jobs(v1::ListJobsRequest {})
            .await?;
        Ok(converted(response.into_inner().jobs)?)
    }

    /// One job. Fails with `JOB_NOT_FOUND` once it is no longer kept.
    pub async fn job(&self, id: u64) -> Result<Job> {
        let response = self
            .analytics_service()
            .get_job(v1::JobRequest { id })
            .await?;
        Ok(response.into_inner().try_into()?)
    }

    /// Stops a job and waits until it has stopped. One that had ended stays as it is.
    pub async fn cancel_job(&self, id: u64) -> Result<Job> {
        let response = self
            .analytics_service()
            .cancel_job(v1::JobRequest { id })
            .await?;
        Ok(response.into_inner().try_into()?)
    }

    /// Waits for a job, calling `progress` meanwhile, and gives its result or its failure.
    pub async fn job_result(&self, id: u64, progress: impl FnMut(Progress)) -> Result<Scores> {
        let response = self
            .analytics_service()
            .fetch_result(v1::JobRequest { id })
            .await?;
        Scores::start(response.into_inner(), progress).await
    }
}

#[doc(hidden)]
impl From<v1::Progress> for Progress {
    fn from(v1::Progress { phase, done, total }: v1::Progress) -> Self {
        Self { phase, done, total }
    }
}

#[doc(hidden)]
impl TryFrom<v1::Job> for Job {
    type Error = Malformed;

    fn try_from(job: v1::Job) -> Result<Self, Malformed> {
        Ok(Self {
            state: match job.state() {
                v1::JobState::Queued => JobState::Queued,
                v1::JobState::Running => JobState::Running,
                v1::JobState::Done => JobState::Done,
                v1::JobState::Failed => JobState::Failed,
                v1::JobState::Cancelled => JobState::Cancelled,
                v1::JobState::Unspecified => return Err(Malformed::unknown("a job's state")),
            },
            id: job.id,
            graph: job.graph,
            algorithm: job.algorithm,
            revision: Revision(job.revision),
            progress: job.progress.map(Into::into),
            elapsed: Duration::from_millis(job.elapsed_millis),
            error: job.error.map(Into::into),
            detached: job.detached,
        })
    }
}

/// The phase, and the steps or the share of them that are done: `ranking 3/10`.
impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { phase, done, total } = self;
        match (done, total) {
            (0, 0) => f.write_str(phase),
            (_, 0) => write!(f, "{phase} {done}"),
            _ => write!(f, "{phase} {done}/{total}"),
        }
    }
}

impl fmt::Display for JobState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
