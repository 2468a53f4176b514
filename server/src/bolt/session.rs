//! What a connection has been told so far, and so what each request means.
//!
//! ```text
//! HELLO -> LOGON -> ready -> a failure -> every request is IGNORED -> RESET -> ready
//! ```

use std::{
    future::pending,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use hubline_bolt::{Demand, Hello, Request, Run, Settings, Version};
use tokio::time::sleep_until;
use tonic::{Code, Status};

use super::{
    Shared,
    channel::{Incoming, Pause, Running},
    database::bookmark,
    failure::{failure_of, invalid_request, is_fatal},
    greeting::{self, RoutingTable},
    plan::Plan,
    results::{OpenResult, Progress, write_home},
    streaming::stream,
    transaction::Explicit,
    transport::Addresses,
    work::{Client, Work},
};
use crate::{
    admission::{Awaited, GREETING_TIME, Holder, Right, Share, connections::Connection},
    metrics::CallKind,
    refusal::panicked,
    state::State,
};

/// How long a thread waits for its client's next request.
const LINGER: Duration = Duration::from_millis(500);

/// The results of one transaction that may wait for their client at one time.
const MAX_OPEN_RESULTS: usize = 1000;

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
        while self.stage != Stage::Closed && !shared.must_close.load(Relaxed) {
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
                Err(Pause::Closed) => break,
                Err(pause) => pause,
            };
            let waited = self.note_wait(pause);
            let lingers = pause == Pause::Incomplete || (waits && waited < LINGER);
            if !lingers && self.stage != Stage::Closed {
                if waits || self.logon_deadline().is_some() {
                    shared.channel.lock().rest();
                }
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
            self.fail(cause.into(), None);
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

    fn greet(&mut self, request: Request) -> Result<(), Status> {
        match (request, self.stage) {
            (Request::Hello(hello), Stage::AwaitingHello(deadline)) => self.hello(hello, deadline),
            (Request::Logon(credentials), Stage::AwaitingLogon(_)) => {
                self.log_on(credentials.as_deref())?;
                self.acknowledge();
                Ok(())
            }
            (request, _) => Err(out_of_place(&request, "before the client had logged on")),
        }
    }

    fn hello(&mut self, hello: Hello, deadline: Instant) -> Result<(), Status> {
        let mut dialect = self.shared.channel.lock().outbox.dialect();
        dialect.has_utc |= hello.wants_utc;
        self.client.notifications = hello.notifications;
        self.stage = Stage::AwaitingLogon(deadline);
        if dialect.version < Version::LOGON {
            self.log_on(hello.credentials.as_deref())?;
        }
        let mut channel = self.shared.channel.lock();
        channel.outbox.set_dialect(dialect);
        channel.succeed(|fields| greeting::hello(fields, dialect, self.holder.id()));
        Ok(())
    }

    fn log_on(&mut self, token: Option<&str>) -> Result<(), Status> {
        let (started, caller) = (Instant::now(), self.state.identify(token));
        let admitted = caller.require(Right::Read).map_err(Status::from);
        let logons = self.state.metrics.call_kind("Bolt/Logon");
        logons.record(&self.state, code_of(&admitted), started.elapsed());
        admitted?;
        (self.client.caller, self.stage) = (caller, Stage::Ready);
        self.shared.channel.lock().is_trusted = true;
        Ok(())
    }

    fn answer_when_ready(&mut self, request: Request, share: Option<Share>) -> Result<(), Status> {
        let (started, due) = (Instant::now(), self.failure_due.take());
        if matches!(request, Request::Rollback) && (self.explicit.is_some() || due.is_some()) {
            self.roll_back();
            self.acknowledge();
            return Ok(());
        }
        due.map_or(Ok(()), Err)?;
        // A statement of its own has been committed by now, and must not be said to have failed.
        if let (Some(work), Some(_)) = (&self.work, &self.explicit) {
            work.check(started)?;
        }
        match (request, self.work.is_some(), self.explicit.is_some()) {
            (Request::Run(run), false, _) | (Request::Run(run), _, true) => {
                let outcome = catch_unwind(AssertUnwindSafe(|| self.run((run, share), started)));
                let outcome = self.conclude_run(outcome.unwrap_or_else(|_| Err(panicked())));
                (self.runs).record(&self.state, code_of(&outcome), started.elapsed());
                return outcome;
            }
            (Request::Demand(demand), ..) => self.demand(demand)?,
            (Request::Begin(settings), false, _) => self.begin(settings, share, started)?,
            (Request::Commit, _, true) => {
                let outcome = self.commit();
                (self.commits).record(&self.state, code_of(&outcome), started.elapsed());
                return outcome;
            }
            (Request::Route(route), false, _) => {
                let table = RoutingTable::new(route, &self.state, self.addresses)?;
                self.shared.channel.lock().succeed(|it| table.write(it));
            }
            (Request::Logoff, false, _) => {
                self.stage = Stage::AwaitingLogon(started + GREETING_TIME);
                self.shared.channel.lock().is_trusted = false;
                self.acknowledge();
            }
            (Request::Telemetry, false, _) => self.acknowledge(),
            (request, _, true) => return Err(out_of_place(&request, "within a transaction")),
            (request, true, _) => return Err(out_of_place(&request, "while a result was open")),
            (request, ..) => return Err(out_of_place(&request, "while the connection was idle")),
        }
        Ok(())
    }

    fn begin(
        &mut self,
        settings: Settings,
        share: Option<Share>,
        now: Instant,
    ) -> Result<(), Status> {
        let work = Work::begin(&self.state, &self.client, settings, now)?;
        let work = self.work.insert(work);
        work.settings_share = share;
        self.explicit = Some(Explicit::begin(work)?);
        (self.shared.channel.lock()).succeed(|fields| write_home(work, fields));
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Status> {
        if let Some((explicit, work)) = self.explicit.take().zip(self.work.take()) {
            let bookmark = bookmark(explicit.commit(&work)?);
            (self.shared.channel.lock()).succeed(|it| it.key("bookmark").string(&bookmark));
        }
        Ok(())
    }

    /// Returns the result if the client has not read it to its end.
    fn run(
        &mut self,
        (mut run, share): (Run, Option<Share>),
        started: Instant,
    ) -> Result<Option<OpenResult>, Status> {
        let work = match &mut self.work {
            Some(work) => work,
            none => {
                let settings = std::mem::take(&mut run.settings);
                none.insert(Work::begin(&self.state, &self.client, settings, started)?)
            }
        };
        if work.results.len() == MAX_OPEN_RESULTS {
            let message = format!("a transaction may have {MAX_OPEN_RESULTS} unread results");
            return Err(invalid_request(message));
        }
        let channel = &self.shared.channel;
        self.statements += 1;
        channel.lock().running = Some(Running {
            number: self.statements,
            holder: work.call.holder.clone(),
            began: work.began,
        });
        work.call.holder.runs(Some(run.text.clone()));
        if let Some(explicit) = &mut self.explicit {
            return explicit.run((run, share), started, work, channel);
        }

        let (mut statement, _plan_share) = work.statement(&mut run)?;
        Plan::ask_for(&mut statement);
        let origin = (&*run.text, started);
        if !statement.query.writes() {
            let snapshot = work.database.snapshot(&work.call)?;
            return stream(&mut statement, origin, &snapshot, &mut None, work, channel);
        }
        let result = statement.commit_on(work.database.graph_to_write(&work.call)?)?;
        Ok(Some(OpenResult::of(
            result, &statement, origin, work, channel,
        )))
    }

    fn conclude_run(&mut self, outcome: Result<Option<OpenResult>, Status>) -> Result<(), Status> {
        self.shared.channel.lock().running = None;
        let Some(work) = &mut self.work else {
            return outcome.map(drop);
        };
        // The query knows only that it was cancelled, and the holder knows why.
        let open = outcome.map_err(|status| match work.end_cause() {
            Some(cause) if status.code() == Code::Cancelled => cause.into(),
            _ => status,
        })?;
        work.results.extend(open);
        if self.explicit.is_some() {
            work.call.holder.runs(None);
        } else if work.results.is_empty() {
            self.work = None;
        }
        Ok(())
    }

    fn demand(&mut self, demand: Demand) -> Result<(), Status> {
        let found = self.work.as_mut().and_then(|work| {
            let number = work
                .last_statement
                .map(|last| demand.statement.unwrap_or(last));
            let place = work.results.iter().position(|it| it.number == number)?;
            Some((work.results.swap_remove(place), work))
        });
        let (mut result, work) = found.ok_or_else(|| invalid_request("no such result is open"))?;
        let mut channel = self.shared.channel.lock();
        match result.answer(demand, work, &mut channel) {
            Progress::Ended if self.explicit.is_none() => self.work = None,
            Progress::Ended => {}
            Progress::HasMore => work.results.push(result),
            Progress::Unfinished(rest) => {
                work.results.push(result);
                channel.put_back(Request::Demand(rest), None);
            }
        }
        Ok(())
    }
}

fn code_of<T>(outcome: &Result<T, Status>) -> Code {
    outcome.as_ref().map_or_else(Status::code, |_| Code::Ok)
}

fn out_of_place(request: &Request, when: &str) -> Status {
    invalid_request(format!("{} came {when}", request.name()))
}
