//! What a connection has been told so far, and so what each request means.
//!
//! ```text
//! HELLO -> LOGON -> ready -> a failure -> every request is IGNORED -> RESET -> ready
//! ```

mod logon;
mod requests;

use std::{
    future::pending,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use hubline_bolt::Request;
use tokio::time::sleep_until;
use tonic::{Code, Status};

use super::{
    Shared,
    channel::{Incoming, Pause},
    failure::{failure_of, invalid_request, is_fatal},
    transaction::Explicit,
    transport::Addresses,
    work::{Client, Work},
};
use crate::{
    admission::{Awaited, Holder, connections::Connection},
    metrics::CallKind,
    state::State,
};

/// How long a thread waits for its client's next request.
const LINGER: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The client must have logged on by this moment.
    AwaitingHello(Instant),
    AwaitingLogon(Instant),
    Ready,
    Failed,
    Closed,
}

pub(super) struct Session {
    state: Arc<State>,
    shared: Arc<Shared>,
    /// That of the connection.
    holder: Arc<Holder>,
    addresses: Addresses,
    client: Client,
    stage: Stage,
    /// The open transaction, or the statement of its own whose result is open.
    work: Option<Work>,
    explicit: Option<Explicit>,
    /// A failure that came between two requests, and is the answer to the next.
    failure_due: Option<Status>,
    /// Since when it has been waiting for its client.
    waiting_since: Option<Instant>,
    statements: u64,
    runs: CallKind,
    commits: CallKind,
}

impl Session {
    pub(super) fn new(
        state: &Arc<State>,
        shared: &Arc<Shared>,
        connection: &Connection,
        addresses: Addresses,
    ) -> Self {
        Self {
            state: state.clone(),
            shared: shared.clone(),
            holder: connection.holder.clone(),
            addresses,
            client: Client {
                caller: state.identify(None),
                address: addresses.client,
                notifications: Default::default(),
            },
            stage: Stage::AwaitingHello(connection.greeting_ends.into_std()),
            work: None,
            explicit: None,
            failure_due: None,
            waiting_since: Some(Instant::now()),
            statements: 0,
            runs: state.metrics.call_kind("Bolt/Run"),
            commits: state.metrics.call_kind("Bolt/Commit"),
        }
    }

    /// Answers requests until the client keeps it waiting, and says for what.
    pub(super) fn serve(&mut self) -> Pause {
        let (state, shared, mut turn) = (self.state.clone(), self.shared.clone(), None);
        while self.stage != Stage::Closed {
            let must_close = shared.must_close.load(Relaxed);
            // A statement of its own has committed by now, and the PULL that follows it says so.
            if must_close && (self.work.is_none() || self.explicit.is_some()) {
                break;
            }
            if turn.is_none() && self.logon_deadline().is_none() {
                turn = state.bolt_threads.try_acquire().ok();
            }
            let waits = turn.is_some() && self.logon_deadline().is_none();
            let next = shared.channel.lock().next(waits);
            let pause = match next {
                Ok(incoming) => {
                    self.end_wait();
                    self.answer(incoming);
                    continue;
                }
                Err(pause) if must_close || pause == Pause::Closed => break,
                Err(pause) => pause,
            };
            let waited = self.note_wait(pause);
            let lingers = pause == Pause::Incomplete || (waits && waited < LINGER);
            if !lingers && self.stage != Stage::Closed {
                shared.channel.lock().rest();
                return pause;
            }
        }
        self.roll_back();
        shared.channel.lock().close();
        Pause::Closed
    }

    /// Ends when [`Session::serve`] has something to do even though the client is silent.
    pub(super) fn alarm(&self) -> impl Future<Output = ()> + use<> {
        let waiting = self.work.as_ref().zip(self.waiting_since);
        let expiry = waiting.and_then(|(work, since)| work.expiry(since));
        let moment = self.logon_deadline().or(expiry);
        let call = self.work.as_ref().map(|work| work.call.clone());
        async move {
            let time_up = async {
                match moment {
                    Some(moment) => sleep_until(moment.into()).await,
                    None => pending().await,
                }
            };
            let Some(call) = call else {
                return time_up.await;
            };
            tokio::select! {
                () = time_up => {}
                _ = call.interrupted() => {}
            }
        }
    }

    fn logon_deadline(&self) -> Option<Instant> {
        match self.stage {
            Stage::AwaitingHello(deadline) | Stage::AwaitingLogon(deadline) => Some(deadline),
            _ => None,
        }
    }

    /// Tells the account of the wait, ends what has waited too long, and returns for how long.
    fn note_wait(&mut self, pause: Pause) -> Duration {
        let now = Instant::now();
        let since = *self.waiting_since.get_or_insert(now);
        if self
            .logon_deadline()
            .is_some_and(|deadline| now >= deadline)
        {
            self.stage = Stage::Closed;
        }
        let waiter = self
            .work
            .as_ref()
            .map_or(&self.holder, |it| &it.call.holder);
        match pause {
            Pause::Output => self.holder.begin_wait(Awaited::Reading),
            Pause::Input => waiter.begin_wait(Awaited::NextMessage),
            _ => waiter.end_wait(Awaited::NextMessage),
        }
        if let Some(Err(cause)) = self.work.as_ref().map(|work| work.check_waiting(since)) {
            match self.explicit {
                Some(_) => self.fail(cause.into(), None),
                // These are the rows of a commit, which a failure would say had been rolled back.
                None => self.stage = Stage::Closed,
            }
        }
        now - since
    }

    fn end_wait(&mut self) {
        if self.waiting_since.take().is_some() {
            self.holder.end_wait(Awaited::NextMessage);
            self.holder.end_wait(Awaited::Reading);
            if let Some(work) = &self.work {
                work.call.holder.end_wait(Awaited::NextMessage);
            }
        }
    }

    fn roll_back(&mut self) {
        (self.explicit, self.work) = (None, None);
    }

    /// Rolls back, and gives the failure as the answer to the present request or else to the next.
    fn fail(&mut self, status: Status, text: Option<&str>) {
        self.roll_back();
        let mut channel = self.shared.channel.lock();
        if !channel.owes_reply {
            self.failure_due = Some(status);
            return;
        }
        channel.fail(&failure_of(&status, text));
        let is_stranger = self.logon_deadline().is_some();
        self.stage = match is_stranger || is_fatal(&status) {
            true => Stage::Closed,
            false => Stage::Failed,
        };
    }

    fn acknowledge(&self) {
        self.shared.channel.lock().succeed(|_| {});
    }

    fn answer(&mut self, Incoming { request, share }: Incoming) {
        let (request, mut text) = (request.map_err(Status::from), None);
        let outcome = match (request, self.stage) {
            (Ok(Request::Goodbye), _) => {
                self.stage = Stage::Closed;
                Ok(())
            }
            (Ok(Request::Reset), Stage::Ready | Stage::Failed) => {
                self.roll_back();
                (self.stage, self.failure_due) = (Stage::Ready, None);
                self.acknowledge();
                Ok(())
            }
            (Err(unfit), stage) if stage != Stage::Failed || is_fatal(&unfit) => Err(unfit),
            (Err(_), _) | (_, Stage::Failed) => return self.shared.channel.lock().ignore(),
            (Ok(request), Stage::Ready) => {
                if let Request::Run(run) = &request {
                    text = Some(run.text.clone());
                }
                self.answer_when_ready(request, share)
            }
            (Ok(request), _) => self.greet(request),
        };
        if let Err(status) = outcome {
            self.fail(status, text.as_deref());
        }
    }
}

fn code_of<T>(outcome: &Result<T, Status>) -> Code {
    outcome.as_ref().map_or_else(Status::code, |_| Code::Ok)
}

fn out_of_place(request: &Request, when: &str) -> Status {
    invalid_request(format!("{} came {when}", request.name()))
}
