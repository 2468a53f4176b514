//! An explicit transaction, from BEGIN to COMMIT.
//!
//! In read mode it is a snapshot. In write mode it is an interactive transaction, which notes all
//! that it reads, on one thread. But drivers use write mode by default, also for large queries that
//! only read. So if the first statement only reads and does not end at once, it is run again on the
//! bare snapshot, and so are the reads after it. If a write follows after all, those reads are
//! repeated in the transaction, which then knows what they depend on. Where a repetition gives other
//! rows, as `rand()` makes it, the whole graph counts as read.

use std::time::{Duration, Instant};

use hubline_bolt::{Dialect, Outbox, Run};
use hubline_durability::Transaction;
use hubline_model::{EdgeFilter, Revision};
use hubline_txn::Snapshot;
use parking_lot::Mutex;
use tonic::{Code, Status};

use super::{
    channel::Channel,
    plan::Plan,
    results::OpenResult,
    streaming::{Fingerprint, stream},
    work::Work,
};
use crate::{
    admission::{Share, Slot},
    refusal::{OrStatus, Refusal},
    statement::Statement,
};

/// How long a first read may take in the transaction before it moves to the snapshot.
const TRIAL: Duration = Duration::from_millis(2);

/// Reads beyond these numbers are not worth repeating.
const MAX_REPEATED_READS: usize = 16;
const MAX_REPEATED_ROWS: u64 = 100_000;

/// A statement that has read the bare snapshot, the memory of its parameters, and what it gave.
struct PastRead {
    run: Run,
    _share: Option<Share>,
    fingerprint: Fingerprint,
}

/// How the transaction reaches the graph.
#[derive(Default)]
enum Access {
    /// It has run no statement, and so has no snapshot yet.
    #[default]
    Unopened,
    /// It may not write, or the graph does not exist yet.
    Snapshot(Snapshot),
    /// It has read only its bare snapshot. With no list, what it read cannot be repeated.
    Unnoted(Transaction, Option<Vec<PastRead>>),
    /// It knows all that it has read.
    Noted(Transaction),
}

pub(super) struct Explicit {
    access: Access,
    /// It keeps what its statements wrote and a note of what they read, for which their sizes stand.
    written: Share,
    _slot: Slot,
}

impl Explicit {
    pub(super) fn begin(work: &mut Work) -> Result<Self, Status> {
        work.last_statement = Some(-1);
        Ok(Self {
            access: Access::Unopened,
            written: work.call.holder.share("the transaction"),
            _slot: work.call.state.transactions.take()?,
        })
    }

    /// Runs a statement and answers its RUN. After a failure the transaction must be dropped.
    pub(super) fn run(
        &mut self,
        (mut run, share): (Run, Option<Share>),
        started: Instant,
        work: &mut Work,
        channel: &Mutex<Channel>,
    ) -> Result<Option<OpenResult>, Status> {
        let (mut statement, _plan_share) = work.statement(&mut run)?;
        Plan::ask_for(&mut statement);
        work.last_statement = work.last_statement.map(|number| number + 1);
        let origin = (&*run.text, started);

        let writes = statement.query.writes();
        if writes {
            let dialect = channel.lock().outbox.dialect();
            self.access = Access::Noted(self.take_for_writing(work, dialect)?);
        }
        let (result, transaction) = match std::mem::take(&mut self.access) {
            Access::Noted(transaction) => statement.run_in(transaction)?,
            Access::Unopened if work.may_write() && work.database.graph().is_some() => {
                match try_briefly(&mut statement, work)? {
                    Some(done) => done,
                    None => {
                        self.access = Access::Unnoted(begin(work)?, Some(Vec::new()));
                        return self.read(statement, (run, share), started, work, channel);
                    }
                }
            }
            access => {
                self.access = access;
                return self.read(statement, (run, share), started, work, channel);
            }
        };
        self.access = Access::Noted(transaction);
        let message_bytes = share.map_or(0, |share| share.bytes());
        self.written.charge(message_bytes + run.text.len() as u64);
        Ok(Some(OpenResult::of(
            result, &statement, origin, work, channel,
        )))
    }

    /// Streams a statement from the bare snapshot.
    fn read(
        &mut self,
        mut statement: Statement,
        (mut run, share): (Run, Option<Share>),
        started: Instant,
        work: &Work,
        channel: &Mutex<Channel>,
    ) -> Result<Option<OpenResult>, Status> {
        let (snapshot, mut fingerprint) = match &self.access {
            Access::Snapshot(snapshot) => (snapshot.clone(), None),
            Access::Unnoted(transaction, past) => {
                let is_repeatable = past.is_some() && !statement.query.calls_procedures();
                let fingerprint = is_repeatable.then(Fingerprint::default);
                (transaction.snapshot().clone(), fingerprint)
            }
            _ => {
                let snapshot = work.database.snapshot(&work.call)?;
                self.access = Access::Snapshot(snapshot.clone());
                (snapshot, None)
            }
        };
        let origin = (&*run.text, started);
        let open = stream(
            &mut statement,
            origin,
            &snapshot,
            &mut fingerprint,
            work,
            channel,
        )?;
        if let Access::Unnoted(_, past) = &mut self.access {
            let fingerprint = fingerprint.filter(|it| it.rows <= MAX_REPEATED_ROWS);
            match (past.as_mut(), fingerprint) {
                (Some(reads), Some(fingerprint)) if reads.len() < MAX_REPEATED_READS => {
                    run.parameters = std::mem::take(&mut statement.options.parameters);
                    reads.push(PastRead {
                        run,
                        _share: share,
                        fingerprint,
                    });
                }
                _ => *past = None,
            }
        }
        Ok(open)
    }

    /// The interactive transaction, knowing all that has been read so far.
    fn take_for_writing(
        &mut self,
        work: &mut Work,
        dialect: Dialect,
    ) -> Result<Transaction, Status> {
        match std::mem::take(&mut self.access) {
            Access::Noted(transaction) => Ok(transaction),
            Access::Unnoted(transaction, past) => note_reads(transaction, past, work, dialect),
            access => {
                work.database.graph_to_write(&work.call)?;
                let mut transaction = begin(work)?;
                if let Access::Snapshot(empty) = access {
                    if transaction.revision() != empty.revision() {
                        let cause = "the graph was created and written".to_owned();
                        return Err(hubline_txn::Error::Conflict(cause).status());
                    }
                    read_everything(&mut transaction);
                }
                Ok(transaction)
            }
        }
    }

    /// Returns the revision that a later transaction must see, once that is durable.
    pub(super) fn commit(self, work: &Work) -> Result<Revision, Status> {
        match (self.access, work.database.graph()) {
            (Access::Noted(transaction), Some(graph)) => {
                Ok(work.call.commit(graph, transaction)?.revision)
            }
            (Access::Unnoted(transaction, _), _) => Ok(transaction.revision()),
            (Access::Snapshot(snapshot), _) => Ok(snapshot.revision()),
            _ => Ok(work.database.snapshot(&work.call)?.revision()),
        }
    }
}

fn begin(work: &Work) -> Result<Transaction, Status> {
    let graph = work.database.graph().expect("the caller has made sure");
    let transaction = graph.begin().or_status()?;
    work.call.holder.reads(graph.name(), transaction.revision());
    Ok(transaction)
}

/// Runs a read in a new transaction, unless that takes longer than [`TRIAL`].
fn try_briefly(
    statement: &mut Statement,
    work: &Work,
) -> Result<Option<(hubline_query::QueryResult, Transaction)>, Status> {
    // A procedure may do more than read, and must then not run twice.
    if statement.query.calls_procedures() {
        return Ok(None);
    }
    let (transaction, deadline) = (begin(work)?, statement.options.deadline);
    let trial_ends = Instant::now() + TRIAL;
    statement.options.deadline = Some(deadline.map_or(trial_ends, |it| it.min(trial_ends)));
    let outcome = statement.run_in(transaction);
    statement.options.deadline = deadline;
    match outcome {
        Err(status) if status.code() == Code::DeadlineExceeded => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Has a transaction note what the `past` reads of its snapshot depend on.
fn note_reads(
    mut transaction: Transaction,
    past: Option<Vec<PastRead>>,
    work: &Work,
    dialect: Dialect,
) -> Result<Transaction, Status> {
    let mut is_noted = past.is_some();
    for mut read in past.into_iter().flatten() {
        let (mut statement, _plan_share) = work.statement(&mut read.run)?;
        let result;
        (result, transaction) = statement.run_in(transaction)?;
        let (mut fingerprint, mut encoded) = (Fingerprint::default(), Outbox::new(dialect));
        for row in &result.rows {
            encoded.raw().clear();
            fingerprint.add(encoded.record(row));
        }
        if fingerprint != read.fingerprint {
            is_noted = false;
            break;
        }
    }
    if !is_noted {
        read_everything(&mut transaction);
    }
    Ok(transaction)
}

/// Makes any other commit a conflict.
fn read_everything(transaction: &mut Transaction) {
    drop(transaction.vertices(None));
    drop(transaction.edges(&EdgeFilter::default()));
}
