//! Analyses as jobs: a bounded queue, and the results that are kept.
//!
//! Only a few jobs run at a time, each on threads of its own, so the tokio workers always get
//! their share of the cores. Routes and similarities queue apart from the rest: they are asked for
//! in a user's request path, and must not wait for an hour of betweenness.

mod batches;
mod job;
mod memory;
mod order;
mod procedures;
mod settings;

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
    time::Duration,
};

use hubline_analytics::Algorithm;
use hubline_proto::{status::refusal, v1::JobState};
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tonic::{Code, Status};

pub(crate) use self::{job::Job, order::Order, procedures::with_kernels};
use crate::admission::Caller;

/// The most ended jobs that are kept, however small their results.
const MAX_RETAINED_JOBS: usize = 1024;

/// What analyses may take. A refusal names the option of `hubline serve` that has the field's name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JobLimits {
    /// Analyses of whole graphs that run at one time.
    pub max_running_jobs: usize,
    /// Analyses that wait for their turn.
    pub max_queued_jobs: usize,
    /// How long a detached job and its result are kept after it ends.
    pub job_retention: Duration,
    /// Bytes of kept results, at most an eighth of the memory limit. The oldest go first, and the newest always stays.
    pub max_retained_size: usize,
}

impl Default for JobLimits {
    fn default() -> Self {
        Self {
            max_running_jobs: 2,
            max_queued_jobs: 1024,
            job_retention: Duration::from_hours(1),
            max_retained_size: 1 << 30,
        }
    }
}

/// Jobs of one kind: those that run, and those that run or wait.
struct Lane {
    running: Arc<Semaphore>,
    accepted: Arc<Semaphore>,
}

impl Lane {
    fn new(running: usize, queued: usize) -> Self {
        let places =
            |count: usize| Arc::new(Semaphore::new(count.clamp(1, Semaphore::MAX_PERMITS)));
        Self {
            running: places(running),
            accepted: places(running.saturating_add(queued)),
        }
    }
}

pub(crate) struct Jobs {
    limits: JobLimits,
    surveys: Lane,
    lookups: Lane,
    known: Mutex<HashMap<u64, Arc<Job>>>,
}

impl Jobs {
    pub(crate) fn new(limits: &JobLimits, memory_limit: Option<u64>) -> Self {
        let mut limits = limits.clone();
        // Results that nobody fetches must not keep other calls from their memory.
        let most = memory_limit.map_or(usize::MAX, |limit| {
            (limit / 8).try_into().unwrap_or(usize::MAX)
        });
        limits.max_retained_size = limits.max_retained_size.min(most);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            limits: limits.clone(),
            surveys: Lane::new(limits.max_running_jobs, limits.max_queued_jobs),
            lookups: Lane::new(cores.max(limits.max_running_jobs), limits.max_queued_jobs),
            known: Mutex::default(),
        }
    }

    fn lane(&self, algorithm: Algorithm) -> &Lane {
        match algorithm {
            Algorithm::Path | Algorithm::Jaccard => &self.lookups,
            _ => &self.surveys,
        }
    }

    /// Queues an order, or refuses it at once.
    pub(crate) fn accept(&self, order: Order, detached: bool) -> Result<Arc<Job>, Status> {
        let lane = self.lane(order.request.algorithm);
        let place = lane.accepted.clone().try_acquire_owned().map_err(|_| {
            let limit = self.limits.max_queued_jobs;
            let message =
                format!("the server has its limit of {limit} queued jobs (--max-queued-jobs)");
            refusal(Code::ResourceExhausted, "TOO_MANY_JOBS", message)
        })?;
        let mut known = self.known.lock();
        let job = loop {
            // Short enough to type, and random so that an id from before a restart names no new job.
            let id = fastrand::u64(100_000_000..1_000_000_000);
            if let Entry::Vacant(entry) = known.entry(id) {
                break entry
                    .insert(Arc::new(Job::new(id, &order, detached)))
                    .clone();
            }
        };
        drop(known);
        tokio::spawn(job.clone().drive(order, lane.running.clone(), place));
        Ok(job)
    }

    pub(crate) fn find(&self, id: u64, caller: Caller) -> Result<Arc<Job>, Status> {
        let job = self.known.lock().get(&id).cloned().ok_or_else(|| {
            let message = format!(
                "there is no job {id}: a job is kept for {:?} after it ends (--job-retention), \
                 while there is room (--max-retained-size), and not past its graph or a restart",
                self.limits.job_retention
            );
            refusal(Code::NotFound, "JOB_NOT_FOUND", message)
        })?;
        caller.require_owner(job.owner, "job")?;
        Ok(job)
    }

    /// Oldest first.
    pub(crate) fn list(&self) -> Vec<Arc<Job>> {
        let mut jobs: Vec<_> = self.known.lock().values().cloned().collect();
        jobs.sort_by_key(|job| job.accepted);
        jobs
    }

    /// How many run, and how many wait.
    pub(crate) fn counts(&self) -> (usize, usize) {
        let states: Vec<_> = self
            .list()
            .iter()
            .map(|job| job.message().state())
            .collect();
        let count = |wanted| states.iter().filter(|&&state| state == wanted).count();
        (count(JobState::Running), count(JobState::Queued))
    }

    fn forget(&self, id: u64) {
        let forgotten = self.known.lock().remove(&id);
        drop(forgotten);
    }

    /// Stops the jobs of dropped graphs, and forgets the ended ones that are past a limit.
    pub(crate) fn sweep(&self) {
        let mut ended = Vec::new();
        for job in self.list() {
            let is_orphan = job.graph.is_dropped();
            match job.ended() {
                Some(_) if is_orphan => self.forget(job.id),
                Some((at, bytes)) => ended.push((at, bytes, job.id)),
                None if is_orphan => {
                    job.stop(refusal(
                        Code::NotFound,
                        "GRAPH_NOT_FOUND",
                        "the graph was dropped",
                    ));
                }
                None => {}
            }
        }
        ended.sort_unstable();
        let mut size = 0;
        for (newer, (at, bytes, id)) in ended.into_iter().rev().enumerate() {
            size += bytes;
            let fits =
                newer == 0 || (newer < MAX_RETAINED_JOBS && size <= self.limits.max_retained_size);
            if !fits || at.elapsed() > self.limits.job_retention {
                self.forget(id);
            }
        }
    }
}
