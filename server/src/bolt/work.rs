//! What a transaction has, whether it is explicit or that of one statement: its call, its
//! database, its limits and its open results.

use std::{
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Instant,
};

use hubline_bolt::{NotificationFilter, Run, Settings};
use hubline_proto::status::refusal;
use tokio::runtime::Handle;
use tonic::{Code, Status};

use super::{
    database::{Database, check_bookmarks},
    results::OpenResult,
};
use crate::{
    admission::{Activity, Caller, Denied, Right, Share},
    call::Call,
    state::State,
    statement::{self, Statement},
};

/// Who is at the other end of a connection.
pub(super) struct Client {
    pub(super) caller: Caller,
    pub(super) address: SocketAddr,
    pub(super) notifications: NotificationFilter,
}

pub(super) struct Work {
    pub(super) call: Call,
    /// Set when the call's holder is ended.
    cancel: Arc<AtomicBool>,
    pub(super) database: Database,
    pub(super) began: Instant,
    is_read_only: bool,
    pub(super) wants_notifications: bool,
    /// In an explicit transaction, the number of its last statement: 0 for the first, and -1 before.
    pub(super) last_statement: Option<i64>,
    pub(super) results: Vec<OpenResult>,
    /// The memory of the settings, which the list of transactions shows a part of.
    pub(super) settings_share: Option<Share>,
}

pub(super) fn check_settings(settings: &Settings) -> Result<(), Status> {
    if settings.impersonated.is_some() {
        let message = "impersonation is not supported: rights come from the token alone";
        return Err(refusal(Code::PermissionDenied, "RIGHT_MISSING", message));
    }
    check_bookmarks(&settings.bookmarks)
}

impl Work {
    pub(super) fn begin(
        state: &Arc<State>,
        client: &Client,
        settings: Settings,
        began: Instant,
    ) -> Result<Self, Status> {
        check_settings(&settings)?;
        let deadline = settings.timeout.and_then(|it| began.checked_add(it));
        let call = Call::admit(state, client.caller, Right::Read, deadline.map(Into::into))?;
        let database = Database::find(state, settings.database, &settings.bookmarks)?;
        let cancel = Arc::new(AtomicBool::new(false));
        call.holder.announce(Activity {
            client: Some(client.address),
            metadata: settings.metadata,
            cancel: Some(cancel.clone()),
            ..Activity::new("bolt", call.caller, database.graph_name(), began)
        });
        Ok(Self {
            call,
            cancel,
            database,
            began,
            is_read_only: settings.is_read_only,
            wants_notifications: settings.notifications.allows(client.notifications),
            last_statement: None,
            results: Vec::new(),
            settings_share: None,
        })
    }

    /// Whether neither its mode nor its token forbids writes.
    pub(super) fn may_write(&self) -> bool {
        !self.is_read_only && self.call.caller.require(Right::Write).is_ok()
    }

    /// Parses a statement, and refuses one that writes where it may not. The share is that of its plan.
    pub(super) fn statement(&self, run: &mut Run) -> Result<(Statement, Share), Status> {
        let share = Handle::current().block_on(statement::reserve(&self.call, &run.text))?;
        let parameters = std::mem::take(&mut run.parameters);
        let mut statement = Statement::new(&self.call, &run.text, parameters, 0, &self.cancel)?;
        statement.may_administer = !self.is_read_only;
        if statement.query.writes() {
            self.call.caller.require(Right::Write)?;
        }
        if self.is_read_only
            && let Err(write) = statement.query.require_read_only()
        {
            let message = format!("{write}: the transaction is in read mode");
            return Err(refusal(Code::FailedPrecondition, "READ_ONLY", message));
        }
        Ok((statement, share))
    }

    /// Why its holder has been ended, if it has.
    pub(super) fn end_cause(&self) -> Option<Denied> {
        if !self.cancel.load(Relaxed) {
            return None;
        }
        self.call.holder.end_cause()
    }

    /// Fails if it must end: it was told to, its time-out has passed, or it is too old.
    pub(super) fn check(&self, now: Instant) -> Result<(), Denied> {
        let age = self.call.state.config.limits.max_snapshot_age;
        if let Some(cause) = self.end_cause() {
            Err(cause)
        } else if self.call.deadline.is_some_and(|it| now >= it.into_std()) {
            Err(Denied::DeadlinePassed)
        } else if now.duration_since(self.began) >= age {
            Err(Denied::TooOld("transaction", age))
        } else {
            Ok(())
        }
    }

    /// [`Work::check`] while it has been waiting for its client since `since`.
    pub(super) fn check_waiting(&self, since: Instant) -> Result<(), Denied> {
        let (now, limits) = (Instant::now(), &self.call.state.config.limits);
        let is_explicit = self.last_statement.is_some();
        if is_explicit && now.duration_since(since) >= limits.transaction_idle_timeout {
            return Err(Denied::Idle(limits.transaction_idle_timeout));
        }
        self.check(now)
    }

    /// When [`Work::check_waiting`] will fail by the limits of the server, if they have an end.
    pub(super) fn expiry(&self, since: Instant) -> Option<Instant> {
        let limits = &self.call.state.config.limits;
        let idle = since.checked_add(limits.transaction_idle_timeout);
        let too_old = self.began.checked_add(limits.max_snapshot_age);
        (self.last_statement.and(idle).into_iter().chain(too_old)).min()
    }
}
