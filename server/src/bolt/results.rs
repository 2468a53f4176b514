//! Results whose statements have ended, and whose rows wait for PULL or DISCARD.

use std::{collections::VecDeque, time::Instant};

use hubline_bolt::{
    Demand, Dialect, Fields, Notification, Outbox, Outcome, Position, Version, Writer,
};
use hubline_model::{Datum, Name, Revision};
use hubline_proto::status::refusal;
use hubline_query::{Changes, NotificationKind, QueryResult};
use parking_lot::Mutex;
use tonic::{Code, Status};

use super::{channel::Channel, database::bookmark, plan::Plan, work::Work};
use crate::{admission::Share, statement::Statement};

/// What an open result takes apart from its rows, and rows that are too few to be worth a share.
const RESULT_BYTES: u64 = 4 << 10;

/// Rows that have been encoded, and not sent.
pub(super) struct Records {
    encoded: Outbox,
    /// The bytes of each record, and where in `encoded` the first begins.
    lengths: VecDeque<usize>,
    start: usize,
    share: Share,
}

impl Records {
    pub(super) fn new(work: &Work, dialect: Dialect) -> Self {
        Self {
            encoded: Outbox::new(dialect),
            lengths: VecDeque::new(),
            start: 0,
            share: work.call.holder.share("the result"),
        }
    }

    pub(super) fn push(&mut self, row: &[Datum]) -> &[u8] {
        let record = self.encoded.record(row);
        self.lengths.push_back(record.len());
        record
    }

    /// The bytes that it takes and has not reserved.
    fn unreserved(&mut self) -> u64 {
        let bytes = self.encoded.raw().capacity() + self.lengths.capacity() * size_of::<usize>();
        (bytes as u64 + RESULT_BYTES).saturating_sub(self.share.bytes())
    }

    /// Reserves what the rows take. Like the query that made them, they may not exceed its limit.
    pub(super) fn reserve(&mut self, work: &Work) -> Result<(), Status> {
        let limit = work.call.state.config.limits.max_query_memory;
        if self.encoded.bytes().len() > limit {
            let message = format!(
                "the unread rows of a result need more than the memory limit of {limit} bytes \
                 (--max-query-memory); read a result before running the next statement"
            );
            return Err(refusal(
                Code::ResourceExhausted,
                "QUERY_MEMORY_LIMIT",
                message,
            ));
        }
        let more = self.unreserved();
        if more > 0 {
            self.share.blocking_grow(more)?;
            self.share.settle();
        }
        Ok(())
    }
}

/// What the last reply to a result says.
pub(super) struct Summary {
    /// `r`, `w` or `rw`, for a statement that reads, writes or does both, and `s` for the schema.
    kind: &'static str,
    pub(super) outcome: Outcome,
    changes: Changes,
    notifications: Vec<Notification>,
    pub(super) plan: Option<Plan>,
    /// The revision that the statement read or committed.
    revision: Revision,
    /// When the reply to RUN was written.
    opened: Instant,
}

/// What the reply to RUN is made from.
pub(super) struct Heading<'a> {
    pub(super) text: &'a str,
    pub(super) columns: &'a [Name],
    pub(super) notifications: &'a [hubline_query::Notification],
    pub(super) revision: Revision,
    pub(super) started: Instant,
}

impl Heading<'_> {
    /// Answers RUN, and returns the summary of a statement that only read and found nothing.
    pub(super) fn answer(&self, work: &Work, channel: &mut Channel) -> Summary {
        let opened = Instant::now();
        channel.succeed(|fields| {
            (fields.key("fields")).list(self.columns, |writer, name| writer.string(name));
            (fields.key("t_first")).int((opened - self.started).as_millis() as i64);
            match work.last_statement {
                Some(number) => fields.key("qid").int(number),
                None => write_home(work, fields),
            }
        });
        let wanted = self
            .notifications
            .iter()
            .filter(|_| work.wants_notifications);
        Summary {
            kind: "r",
            outcome: match self.columns {
                [] => Outcome::NoColumns,
                _ => Outcome::NoRows,
            },
            changes: Changes::default(),
            notifications: wanted.map(|it| notification(it, self.text)).collect(),
            plan: None,
            revision: self.revision,
            opened,
        }
    }
}

/// Tells a client that named no database which one it has got.
pub(super) fn write_home(work: &Work, fields: &mut Fields<'_, '_>) {
    if work.database.is_home() && fields.version() >= Version::HOME_DATABASE {
        fields.key("db").string(work.database.name());
    }
}

fn notification(unknown: &hubline_query::Notification, text: &str) -> Notification {
    let (code, gql_status, title) = match unknown.kind {
        NotificationKind::UnknownLabel => (
            "Neo.ClientNotification.Statement.UnknownLabelWarning",
            "01N50",
            "The label is not in the graph.",
        ),
        NotificationKind::UnknownEdgeType => (
            "Neo.ClientNotification.Statement.UnknownRelationshipTypeWarning",
            "01N51",
            "The relationship type is not in the graph.",
        ),
        _ => (
            "Neo.ClientNotification.Statement.UnknownPropertyKeyWarning",
            "01N52",
            "The property is not in the graph.",
        ),
    };
    Notification {
        code,
        gql_status,
        title,
        description: unknown.to_string(),
        position: Position::in_text(text, unknown.position.line, unknown.position.column),
    }
}

impl Summary {
    /// Ends the result. `has_dropped_rows` says whether the client has discarded any.
    pub(super) fn answer(&self, work: &Work, has_dropped_rows: bool, channel: &mut Channel) {
        channel.succeed(|fields| {
            if work.last_statement.is_none() {
                fields.key("bookmark").string(&bookmark(self.revision));
            }
            fields.key("type").string(self.kind);
            (fields.key("t_last")).int(self.opened.elapsed().as_millis() as i64);
            fields.key("db").string(work.database.name());
            if self.changes != Changes::default() {
                write_counters(&self.changes, fields.key("stats"));
            }
            if let Some(plan) = &self.plan {
                plan.write(fields);
            }
            // A driver that has seen all rows knows the outcome, and is faster without it.
            if has_dropped_rows || !self.notifications.is_empty() {
                fields.statuses(self.outcome, &self.notifications);
            }
        });
    }
}

fn write_counters(changes: &Changes, writer: &mut Writer<'_>) {
    let counters = [
        ("nodes-created", changes.vertices_created),
        ("nodes-deleted", changes.vertices_deleted),
        ("relationships-created", changes.edges_created),
        ("relationships-deleted", changes.edges_deleted),
        ("properties-set", changes.properties_set),
        ("labels-added", changes.labels_added),
        ("labels-removed", changes.labels_removed),
        ("indexes-added", changes.indexes_added),
        ("indexes-removed", changes.indexes_removed),
        ("constraints-added", changes.constraints_added),
        ("constraints-removed", changes.constraints_removed),
    ];
    writer.fields(|fields| {
        for (name, count) in counters.into_iter().filter(|(_, count)| *count > 0) {
            fields.key(name).int(count as i64);
        }
        fields.key("contains-updates").bool(true);
    });
}

/// How far a demand has been met.
pub(super) enum Progress {
    /// The result has ended, and its summary has been written.
    Ended,
    /// The rows that were asked for have been given, and there are more.
    HasMore,
    /// The replies must be sent before this rest of the demand can be met.
    Unfinished(Demand),
}

pub(super) struct OpenResult {
    /// The number of its statement in an explicit transaction.
    pub(super) number: Option<i64>,
    pub(super) records: Records,
    pub(super) summary: Summary,
}

impl OpenResult {
    /// Answers RUN for a statement that has run to its end. Nothing here can fail, since the
    /// statement may have been committed.
    pub(super) fn of(
        result: QueryResult,
        statement: &Statement,
        (text, started): (&str, Instant),
        work: &Work,
        channel: &Mutex<Channel>,
    ) -> Self {
        let heading = Heading {
            text,
            columns: &result.columns,
            notifications: &result.notifications,
            revision: result.revision,
            started,
        };
        let (mut summary, dialect) = {
            let mut channel = channel.lock();
            (heading.answer(work, &mut channel), channel.outbox.dialect())
        };
        (summary.changes, summary.plan) = (result.changes, Plan::of(statement));
        summary.kind = match (statement.query.writes(), summary.outcome) {
            (false, _) => "r",
            _ if statement.query.changes_schema() => "s",
            (true, Outcome::NoColumns) => "w",
            (true, _) => "rw",
        };
        let mut records = Records::new(work, dialect);
        for row in result.rows {
            records.push(&row);
            summary.outcome = Outcome::Rows;
        }
        let more = records.unreserved();
        if more > 2 * RESULT_BYTES || !work.results.is_empty() {
            records.share.charge(more);
        }
        Self {
            number: work.last_statement,
            records,
            summary,
        }
    }

    pub(super) fn answer(
        &mut self,
        demand: Demand,
        work: &Work,
        channel: &mut Channel,
    ) -> Progress {
        let (records, mut rows) = (&mut self.records, demand.rows);
        while let Some(&length) = records.lengths.front() {
            if rows == 0 {
                channel.succeed(|fields| fields.key("has_more").bool(true));
                return Progress::HasMore;
            }
            if channel.is_full() {
                return Progress::Unfinished(Demand { rows, ..demand });
            }
            if demand.sends {
                let record = &records.encoded.bytes()[records.start..][..length];
                channel.outbox.raw().extend_from_slice(record);
            }
            records.lengths.pop_front();
            records.start += length;
            rows -= 1;
        }
        self.summary.answer(work, !demand.sends, channel);
        Progress::Ended
    }
}
