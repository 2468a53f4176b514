//! A statement that reads a snapshot, and finds its rows only as fast as its client takes them.
//!
//! When the rows of one PULL have been sent, the query waits within its callback for the next. If the
//! client of a transaction asks for something else, the remaining rows are kept as an open result.

use std::{
    hash::{DefaultHasher, Hasher},
    ops::ControlFlow,
    time::Instant,
};

use hubline_bolt::{Demand, Outcome, Request};
use hubline_model::Datum;
use hubline_txn::Snapshot;
use parking_lot::Mutex;
use tonic::Status;

use super::{
    channel::{Channel, Incoming, Pause},
    failure::invalid_request,
    plan::Plan,
    results::{Heading, OpenResult, Records},
    work::Work,
};
use crate::{
    admission::{Awaited, Denied, StreamSlot},
    refusal::OrStatus,
    statement::Statement,
};

/// Tells two results apart, whatever the order of their rows.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Fingerprint {
    pub(super) rows: u64,
    sum: u64,
}

impl Fingerprint {
    pub(super) fn add(&mut self, record: &[u8]) {
        let mut hasher = DefaultHasher::new();
        hasher.write(record);
        self.rows += 1;
        self.sum = self.sum.wrapping_add(hasher.finish());
    }
}

/// Where the next row goes.
enum Destination {
    /// To the client, who has to ask again when `rows` is 0.
    Client(Demand),
    /// To an open result.
    Kept(Records),
    /// Nowhere: the client has discarded the rest.
    Discarded,
    /// Nowhere: the client has gone on to end the transaction.
    Abandoned,
}

struct Delivery<'a> {
    work: &'a Work,
    destination: Destination,
    has_rows: bool,
    has_dropped_rows: bool,
    /// Of all rows so far, if it is wanted and no row has been dropped.
    fingerprint: &'a mut Option<Fingerprint>,
}

/// Answers RUN and the demands that follow it. Returns the rest of the result, if that is kept.
pub(super) fn stream(
    statement: &mut Statement,
    (text, started): (&str, Instant),
    snapshot: &Snapshot,
    fingerprint: &mut Option<Fingerprint>,
    work: &Work,
    channel: &Mutex<Channel>,
) -> Result<Option<OpenResult>, Status> {
    let holder = &work.call.holder;
    let _slot = StreamSlot::take(&work.call.state.streams, holder)?;
    statement.offer_kernels(holder);
    let prepared = statement.query.prepare(snapshot, &statement.options);
    let prepared = prepared.or_status()?;
    let heading = Heading {
        text,
        columns: prepared.columns(),
        notifications: prepared.notifications(),
        revision: snapshot.revision(),
        started,
    };
    let mut delivery = Delivery {
        work,
        destination: Destination::Abandoned,
        has_rows: false,
        has_dropped_rows: false,
        fingerprint,
    };
    let mut summary = {
        let mut channel = channel.lock();
        let summary = heading.answer(work, &mut channel);
        delivery.await_demand(&mut channel)?;
        summary
    };

    // A profile counts every row, also those that are not wanted.
    let (must_finish, mut failure) = (statement.options.plan_aside.is_some(), None);
    let mut is_cut_short = false;
    let streamed = prepared.stream(|rows| {
        failure = delivery.offer(&rows, &mut channel.lock()).err();
        is_cut_short = match delivery.destination {
            Destination::Abandoned => true,
            Destination::Discarded => !must_finish,
            _ => failure.is_some(),
        };
        match is_cut_short {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    match failure {
        Some(failure) => return Err(failure),
        None if !is_cut_short => streamed.or_status()?,
        None => {}
    }

    summary.plan = Plan::of(statement);
    if delivery.has_rows {
        summary.outcome = Outcome::Rows;
    }
    match delivery.destination {
        Destination::Abandoned => {}
        Destination::Kept(mut records) => {
            records.reserve(work)?;
            return Ok(Some(OpenResult {
                number: work.last_statement,
                records,
                summary,
            }));
        }
        _ => summary.answer(work, delivery.has_dropped_rows, &mut channel.lock()),
    }
    Ok(None)
}

impl Delivery<'_> {
    fn offer(&mut self, rows: &[Vec<Datum>], channel: &mut Channel) -> Result<(), Status> {
        for row in rows {
            self.has_rows = true;
            if let Destination::Client(Demand { rows: 0, .. }) = self.destination {
                channel.succeed(|fields| fields.key("has_more").bool(true));
                self.await_demand(channel)?;
            }
            let record = match &mut self.destination {
                Destination::Client(demand) => {
                    demand.rows -= 1;
                    demand.sends.then(|| channel.outbox.record(row))
                }
                Destination::Kept(records) => Some(records.push(row)),
                Destination::Discarded | Destination::Abandoned => None,
            };
            match (record, &mut self.fingerprint) {
                (Some(record), Some(fingerprint)) => fingerprint.add(record),
                (Some(_), None) => {}
                (None, _) => (*self.fingerprint, self.has_dropped_rows) = (None, true),
            }
            if channel.is_full() {
                self.send(channel)?;
            }
        }
        match &mut self.destination {
            Destination::Kept(records) => records.reserve(self.work),
            _ => Ok(()),
        }
    }

    fn send(&self, channel: &mut Channel) -> Result<(), Denied> {
        self.wait_for(channel, |channel| {
            // The connection's task cannot look while this thread has the channel.
            if let Some(cause) = channel.look_ahead() {
                self.work.call.holder.end(cause);
                return Err(Pause::Output);
            }
            channel.send(true)
        })
    }

    fn await_demand(&mut self, channel: &mut Channel) -> Result<(), Status> {
        let Incoming { request, share } = self.wait_for(channel, |channel| channel.next(true))?;
        let (request, own) = (request?, self.work.last_statement);
        self.destination = match request {
            Request::Demand(demand) if own.is_none() || demand.statement.or(own) == own => {
                self.destination = match demand {
                    Demand {
                        sends: false,
                        rows: Demand::ALL,
                        ..
                    } => Destination::Discarded,
                    _ => Destination::Client(demand),
                };
                return Ok(());
            }
            Request::Reset | Request::Goodbye => Destination::Abandoned,
            Request::Commit | Request::Rollback if own.is_some() => Destination::Abandoned,
            Request::Run(_) | Request::Demand(_) if own.is_some() => {
                Destination::Kept(Records::new(self.work, channel.outbox.dialect()))
            }
            other => {
                let name = other.name();
                return Err(invalid_request(format!(
                    "{name} came while a result was open"
                )));
            }
        };
        channel.put_back(request, share);
        Ok(())
    }

    /// Repeats a step that waits for the client, until it succeeds or the transaction must end.
    fn wait_for<T>(
        &self,
        channel: &mut Channel,
        step: impl Fn(&mut Channel) -> Result<T, Pause>,
    ) -> Result<T, Denied> {
        let (call, mut since) = (&self.work.call, None);
        loop {
            match step(channel) {
                Ok(done) => {
                    call.holder.end_wait(Awaited::Reading);
                    return Ok(done);
                }
                Err(Pause::Closed) => return Err(Denied::Terminated("its client has left")),
                Err(_) if call.state.stopping.is_cancelled() => return Err(Denied::Stopping),
                Err(_) => call.holder.begin_wait(Awaited::Reading),
            }
            (self.work).check_waiting(*since.get_or_insert_with(Instant::now))?;
        }
    }
}
