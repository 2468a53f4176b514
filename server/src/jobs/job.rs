//! One job, from its place in the queue to its result.

use std::{
    convert::Infallible,
    future::pending,
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use hubline_analytics::{Algorithm, Control};
use hubline_durability::StoredGraph;
use hubline_model::Revision;
use hubline_proto::{
    status::refusal,
    v1::{self, run_response::Kind},
};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, watch},
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};

use super::{
    batches,
    order::{Answer, Order},
};
use crate::{
    admission::{Caller, Denied, Holder},
    call::{Call, blocking},
    refusal::{panicked, stopping},
    reply_stream::Sink,
    state::State,
};

const PROGRESS_PAUSE: Duration = Duration::from_millis(100);

type Outcome = Result<Arc<Answer>, Status>;

enum Stage {
    Queued,
    Running,
    Ended(Instant, Outcome),
}

pub(crate) struct Job {
    pub(super) id: u64,
    pub(crate) owner: Caller,
    pub(super) graph: StoredGraph,
    pub(super) accepted: Instant,
    algorithm: Algorithm,
    revision: Revision,
    detached: bool,
    stage: watch::Sender<Stage>,
    control: Control,
    stopped: CancellationToken,
    /// The first reason for which it was told to stop.
    stop_reason: OnceLock<Status>,
}

impl Job {
    pub(super) fn new(id: u64, order: &Order, detached: bool) -> Self {
        Self {
            id,
            owner: order.call.caller,
            graph: order.view.graph.clone(),
            accepted: Instant::now(),
            algorithm: order.request.algorithm,
            revision: order.view.snapshot.revision(),
            detached,
            stage: watch::Sender::new(Stage::Queued),
            control: Control::with_memory(order.memory.clone()),
            stopped: CancellationToken::new(),
            stop_reason: OnceLock::new(),
        }
    }

    /// Waits for a turn and does the work. Even a stopped job is waited for, so that its turn is
    /// not given away while it still runs and a write-back that did commit is reported.
    pub(super) async fn drive(
        self: Arc<Self>,
        order: Order,
        turns: Arc<Semaphore>,
        place: OwnedSemaphorePermit,
    ) {
        let (state, holder) = (order.call.state.clone(), order.call.holder.clone());
        let memory = order.memory.clone();
        let work = async {
            let turn = self.stopped.run_until_cancelled(turns.acquire()).await;
            let _turn = turn.ok_or_else(cancelled)?;
            self.stage.send_replace(Stage::Running);
            let control = self.control.clone();
            blocking(move |_| order.carry_out(&control).map(Arc::new)).await
        };
        let outcome = tokio::select! {
            outcome = work => outcome,
            never = self.watch_limits(&state, &holder) => match never {},
        };
        let outcome = outcome.map_err(|status| match self.stop_reason.get() {
            Some(reason) if status.code() == Code::Cancelled => reason.clone(),
            _ => status,
        });
        memory.release();
        drop(place);
        if !self.detached {
            state.jobs.forget(self.id);
        }
        self.stage
            .send_replace(Stage::Ended(Instant::now(), outcome));
    }

    async fn watch_limits(&self, state: &State, holder: &Holder) -> Infallible {
        let age = state.config.limits.max_snapshot_age;
        self.stop(tokio::select! {
            () = state.stopping.cancelled() => stopping(),
            () = sleep(age) => Denied::TooOld("job", age).into(),
            cause = holder.ended() => cause.into(),
        });
        pending().await
    }

    pub(super) fn stop(&self, reason: Status) {
        let _ = self.stop_reason.set(reason);
        self.control.cancel();
        self.stopped.cancel();
    }

    pub(crate) fn cancel(&self) {
        if self.ended().is_none() {
            self.stop(cancelled());
        }
    }

    /// When it ended, and the bytes of its result.
    pub(crate) fn ended(&self) -> Option<(Instant, usize)> {
        let Stage::Ended(at, outcome) = &*self.stage.borrow() else {
            return None;
        };
        Some((
            *at,
            outcome.as_ref().map_or(0, |answer| answer.analysis.bytes()),
        ))
    }

    pub(crate) async fn end(&self) {
        let mut stage = self.stage.subscribe();
        let _ = stage
            .wait_for(|stage| matches!(stage, Stage::Ended(..)))
            .await;
    }

    /// Sends the progress until the job ends, and then its result.
    pub(crate) async fn report(
        &self,
        call: &Call,
        sink: &Sink<v1::RunResponse>,
    ) -> Result<(), Status> {
        let send = |kind| sink.send(v1::RunResponse { kind: Some(kind) });
        while timeout(PROGRESS_PAUSE, self.end()).await.is_err() {
            if let Some(progress) = self.message().progress {
                send(Kind::Progress(progress)).await?;
            }
        }
        let answer = match &*self.stage.borrow() {
            Stage::Ended(_, outcome) => outcome.clone()?,
            _ => return Err(panicked()),
        };
        send(Kind::Header(batches::header(&answer))).await?;
        let mut row = 0;
        while row < answer.analysis.len() {
            let (answer, share) = (
                answer.clone(),
                call.holder
                    .reserve("the reply", batches::MAKING_BYTES)
                    .await?,
            );
            let (batch, next) = call
                .make_rows(move || Ok(batches::from_row(&answer.analysis, row)))
                .await?;
            let kind = Some(Kind::Rows(batch));
            let encoded = sink.encode(v1::RunResponse { kind }).await?;
            drop(share);
            sink.send_encoded(encoded).await?;
            row = next;
        }
        Ok(())
    }

    pub(crate) fn message(&self) -> v1::Job {
        use v1::JobState::*;
        let progress = |phase: &str, done, total| {
            let phase = phase.to_owned();
            Some(v1::Progress { phase, done, total })
        };
        let now = self.control.progress();
        let (state, until, progress, error) = match &*self.stage.borrow() {
            Stage::Queued => (Queued, Instant::now(), progress("queued", 0, 0), None),
            Stage::Running => (
                Running,
                Instant::now(),
                progress(now.phase, now.done, now.total),
                None,
            ),
            Stage::Ended(at, Ok(_)) => (Done, *at, None, None),
            Stage::Ended(at, Err(status)) => {
                let state = if status.code() == Code::Cancelled {
                    Cancelled
                } else {
                    Failed
                };
                (state, *at, None, Some(status.clone().into()))
            }
        };
        v1::Job {
            id: self.id,
            graph: self.graph.name().to_owned(),
            algorithm: self.algorithm.name().to_owned(),
            revision: self.revision.0,
            state: state.into(),
            progress,
            elapsed_millis: (until - self.accepted).as_millis() as u64,
            error,
            detached: self.detached,
        }
    }
}

fn cancelled() -> Status {
    refusal(Code::Cancelled, "JOB_CANCELLED", "the job was cancelled")
}
