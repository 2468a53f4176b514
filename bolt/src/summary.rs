//! The part of a result's summary whose form depends on the version: notifications and statuses.

use crate::{Fields, Version, Writer};

/// A place in the text of a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The characters before it.
    pub offset: usize,
    /// The line, from 1.
    pub line: usize,
    /// The character within the line, from 1.
    pub column: usize,
}

impl Position {
    /// The place of a line and a column of `text`.
    pub fn in_text(text: &str, line: usize, column: usize) -> Self {
        let earlier = text.split_inclusive('\n').take(line.saturating_sub(1));
        let before: usize = earlier.map(|line| line.chars().count()).sum();
        let offset = before + column.saturating_sub(1);
        Self {
            offset,
            line,
            column,
        }
    }

    pub(crate) fn write(self, writer: &mut Writer<'_>) {
        writer.fields(|fields| {
            fields.key("offset").int(self.offset as i64);
            fields.key("line").int(self.line as i64);
            fields.key("column").int(self.column as i64);
        });
    }
}

/// A warning that a statement names something which the graph does not have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notification {
    /// Neo4j's code, such as `Neo.ClientNotification.Statement.UnknownLabelWarning`.
    pub code: &'static str,
    /// The status of five characters.
    pub gql_status: &'static str,
    /// What all warnings with this code have in common.
    pub title: &'static str,
    /// What this one is about.
    pub description: String,
    /// Where the name is written.
    pub position: Position,
}

impl Notification {
    pub(crate) const SEVERITY: &str = "WARNING";
    pub(crate) const CATEGORY: &str = "UNRECOGNIZED";

    fn write(&self, fields: &mut Fields<'_, '_>) {
        fields.key("code").string(self.code);
        fields.key("title").string(self.title);
        fields.key("description").string(&self.description);
        fields.key("severity").string(Self::SEVERITY);
        fields.key("category").string(Self::CATEGORY);
        self.position.write(fields.key("position"));
    }

    fn write_as_status(&self, fields: &mut Fields<'_, '_>) {
        fields.key("gql_status").string(self.gql_status);
        let description = format!("warn: {}", self.description);
        fields.key("status_description").string(&description);
        fields.key("neo4j_code").string(self.code);
        fields.key("title").string(self.title);
        fields.key("description").string(&self.description);
        fields.key("diagnostic_record").fields(|record| {
            record.key("_severity").string(Self::SEVERITY);
            record.key("_classification").string(Self::CATEGORY);
            self.position.write(record.key("_position"));
        });
    }
}

/// What a statement that succeeded has given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// At least one row.
    Rows,
    /// Columns, but no row.
    NoRows,
    /// No columns.
    NoColumns,
}

impl Outcome {
    fn write(self, fields: &mut Fields<'_, '_>) {
        let (status, description) = match self {
            Self::Rows => ("00000", "note: successful completion"),
            Self::NoRows => ("02000", "note: no data"),
            Self::NoColumns => ("00001", "note: successful completion - omitted result"),
        };
        fields.key("gql_status").string(status);
        fields.key("status_description").string(description);
    }
}

impl Fields<'_, '_> {
    /// Adds the notifications of a summary and, from 5.5 on, its outcome.
    pub fn statuses(&mut self, outcome: Outcome, notifications: &[Notification]) {
        if self.version() < Version::STATUSES {
            if !notifications.is_empty() {
                self.key("notifications")
                    .list(notifications, |writer, one| {
                        writer.fields(|it| one.write(it))
                    });
            }
            return;
        }
        let writer = self.key("statuses");
        writer.list_header(notifications.len() + 1);
        // By the standard "no data" goes before warnings, and success after them.
        if outcome == Outcome::NoRows {
            writer.fields(|fields| outcome.write(fields));
        }
        for notification in notifications {
            writer.fields(|fields| notification.write_as_status(fields));
        }
        if outcome != Outcome::NoRows {
            writer.fields(|fields| outcome.write(fields));
        }
    }
}
