//! Standing queries as any protocol runs them: under the limits of a call, listed, and open to being cancelled.
//!
//! ```text
//! let mut watch = RunningWatch::start(&call, WatchSpec::new(graph, text)).await?;
//! while let Some(update) = watch.next().await? {
//!     watch.during(send_to_client(update)).await?;
//! }
//! ```
//!
//! A watch has no task or thread of its own. It takes a step when its client is ready for the next update, so a
//! slow client makes it step over more commits, and nothing queues up.

mod registry;

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use hubline_model::{Datum, Name, Revision, WatchUpdate};
use hubline_proto::status::refusal;
use hubline_query::Notification;
use hubline_watch::{Watch, WatchOptions};
use tokio::time::{Instant, sleep_until};
use tonic::{Code, Status};

use self::registry::Listed;
pub(crate) use self::registry::Registry;
use crate::{
    admission::{GrowingShare, Share, StreamSlot},
    call::{Call, blocking},
    following::{HeldSnapshot, Pace},
    refusal::{OrStatus, Refusal, call_over, stopping},
    statement::{self, Statement},
};

/// A query is run again no more often than this, and at least this often.
const INTERVALS: [Duration; 2] = [Duration::from_millis(10), Duration::from_hours(366 * 24)];

impl Refusal for hubline_watch::Error {
    fn classify(&self) -> (Code, &'static str) {
        match self {
            Self::Query(error) => error.classify(),
            Self::Graph(error) => error.classify(),
            _ => (Code::Internal, "INTERNAL"),
        }
    }
}

/// What a client asks of a watch. The fields mean what those of `WatchRequest` in the protocol do.
#[derive(Default)]
pub(crate) struct WatchSpec {
    pub(crate) graph: String,
    pub(crate) text: String,
    pub(crate) parameters: BTreeMap<Name, Datum>,
    pub(crate) memory_limit: u64,
    pub(crate) from: Option<Revision>,
    pub(crate) until: Option<Revision>,
    pub(crate) interval: Option<Duration>,
    pub(crate) history: u64,
}

impl WatchSpec {
    pub(crate) fn new(graph: String, text: String) -> Self {
        Self {
            graph,
            text,
            ..Self::default()
        }
    }
}

/// One watch. Dropping it ends it. It counts against `--max-streams`.
pub(crate) struct RunningWatch {
    pub(crate) columns: Vec<Name>,
    pub(crate) notifications: Vec<Notification>,
    pub(crate) history: u64,
    control: Control,
    /// It is absent during a step, and after one that has failed or was given up.
    watch: Option<Box<Watch>>,
    first: Option<WatchUpdate>,
    until: Option<Revision>,
    pace: Pace,
    stepped: Instant,
    snapshot: HeldSnapshot,
    memory: Arc<GrowingShare>,
    _held: (StreamSlot, Share),
}

/// What can end a watch from outside.
struct Control {
    call: Call,
    listed: Listed,
    /// Stops a step that is under way once the watch is gone.
    abandoned: Arc<AtomicBool>,
}

impl Drop for Control {
    fn drop(&mut self) {
        self.abandoned.store(true, Relaxed);
    }
}

impl Control {
    async fn unless_ended<T>(
        &self,
        work: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        tokio::select! {
            biased;
            () = self.listed.cancelled() => Err(refusal(Code::Cancelled, "WATCH_CANCELLED", "the watch was cancelled")),
            () = self.call.state.stopping.cancelled() => Err(stopping()),
            outcome = work => outcome,
        }
    }
}

impl RunningWatch {
    /// Runs the query for the first time. The call needs the read right.
    pub(crate) async fn start(call: &Call, spec: WatchSpec) -> Result<Self, Status> {
        if let Some(revision) = spec.from {
            call.state
                .reach(crate::call::graph_name(&spec.graph), revision)
                .await?;
        }
        let graph = call.graph(&spec.graph)?;
        graph.require_history(spec.history).or_status()?;
        let held = (
            StreamSlot::take(&call.state.streams, &call.holder)?,
            statement::reserve(call, &spec.text).await?,
        );
        let control = Control {
            call: call.clone(),
            listed: Listed::new(call, &graph, &spec.text),
            abandoned: Arc::default(),
        };
        let (memory, until) = (
            GrowingShare::new(call.holder.share("the query")),
            spec.until,
        );
        let (name, history, snapshot) = (
            graph.name(),
            graph.history_id(),
            HeldSnapshot::new(&call.state, graph.name(), graph.engine().revision()),
        );
        let (own_call, own_graph, abandoned, shared) = (
            call.clone(),
            graph.clone(),
            control.abandoned.clone(),
            memory.clone(),
        );
        let first_run = blocking(move |_| {
            let mut statement = Statement::new(
                &own_call,
                &spec.text,
                spec.parameters,
                spec.memory_limit,
                &abandoned,
            )?;
            statement.offer_kernels(&own_call.holder);
            let mut options = WatchOptions::default();
            (options.query, options.from) = (statement.options, spec.from);
            options.query.shared_memory = Some(shared);
            options.interval = spec
                .interval
                .map(|interval| interval.clamp(INTERVALS[0], INTERVALS[1]));
            Watch::start(&own_graph, &spec.text, options).or_status()
        });
        let (watch, first) = control.unless_ended(snapshot.during(first_run)).await?;
        control.listed.reached(&watch);
        Ok(Self {
            columns: watch.columns().to_vec(),
            notifications: watch.notifications().to_vec(),
            history,
            control,
            pace: Pace::new(first.revision),
            stepped: Instant::now(),
            snapshot: HeldSnapshot::new(&call.state, name, first.revision),
            watch: Some(Box::new(watch)),
            first: Some(first),
            until,
            memory,
            _held: held,
        })
    }

    /// What lists it, and cancels it.
    pub(crate) fn id(&self) -> u64 {
        self.control.listed.id()
    }

    /// Runs work that waits for the client, unless the watch is ended meanwhile or must give up its snapshot.
    pub(crate) fn during<T>(
        &self,
        work: impl Future<Output = Result<T, Status>>,
    ) -> impl Future<Output = Result<T, Status>> {
        self.control.unless_ended(self.snapshot.during(work))
    }

    /// The next update, or `None` once the revision to end at is covered. About once a second, an empty update
    /// tells of revisions that changed no row. Dropping this future before its end may end the watch.
    pub(crate) async fn next(&mut self) -> Result<Option<WatchUpdate>, Status> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        }
        loop {
            let mut watch = self.watch.take().ok_or_else(call_over)?;
            let (revision, listed) = (watch.revision(), &self.control.listed);
            if self.until.is_some_and(|until| revision >= until) {
                return Ok(None);
            }
            // The rows of the last update have been sent by now.
            if let Some(bytes) = watch.settle_memory() {
                self.memory.0.lock().shrink_to(bytes as u64);
            }
            if let Some(interval) = watch.interval() {
                let pause = async {
                    sleep_until(self.stepped + interval).await;
                    Ok(())
                };
                self.control.unless_ended(pause).await?;
            } else {
                listed.rests();
                let watch = &mut watch;
                self.control
                    .unless_ended(self.pace.wait(revision, move || watch.arrival()))
                    .await?;
            }
            listed.works();
            let step = blocking(move |_| {
                let update = watch.advance().or_status()?;
                Ok((watch, update))
            });
            let (watch, update) = self
                .control
                .unless_ended(self.snapshot.during(step))
                .await?;
            listed.reached(&watch);
            self.snapshot = HeldSnapshot::new(
                &self.control.call.state,
                listed.graph_name(),
                update.revision,
            );
            (self.watch, self.stepped) = (Some(watch), Instant::now());
            let is_last = self.until.is_some_and(|until| update.revision >= until);
            if self
                .pace
                .tells(update.revision, is_last || !update.is_empty())
            {
                return Ok(Some(update));
            }
        }
    }
}
