//! Replies, encoded and cut into chunks.

use hubline_model::Datum;

use crate::{Dialect, Fields, Position, Version, Writer};

const SUCCESS: u8 = 0x70;
const RECORD: u8 = 0x71;
const IGNORED: u8 = 0x7E;
const FAILURE: u8 = 0x7F;

const MAX_CHUNK_BYTES: usize = u16::MAX as usize;

/// What FAILURE says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// Neo4j's status code, such as `Neo.ClientError.Statement.SyntaxError`. Drivers choose the class
    /// of their exception by it, and retry those that begin with `Neo.TransientError`.
    pub code: &'static str,
    /// The status of five characters that the GQL standard has for it, and the name of that status.
    pub gql_status: (&'static str, &'static str),
    /// The cause, for a person.
    pub message: String,
    /// Where in the statement the cause lies.
    pub position: Option<Position>,
}

/// Bytes that wait to be sent.
#[derive(Default)]
pub struct Outbox {
    bytes: Vec<u8>,
    dialect: Dialect,
}

impl Outbox {
    /// An empty one for a client whose handshake has ended.
    pub fn new(dialect: Dialect) -> Self {
        let bytes = Vec::new();
        Self { bytes, dialect }
    }

    /// The form of its messages.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Changes the form of the messages that follow.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
    }

    /// All that waits.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same, to take from it what has been sent, or to add messages of another outbox.
    pub fn raw(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    /// Adds SUCCESS, with the entries that `fill` writes.
    pub fn success(&mut self, fill: impl FnOnce(&mut Fields<'_, '_>)) {
        self.message(|writer| {
            writer.structure(SUCCESS, 1);
            writer.fields(fill);
        });
    }

    /// Adds RECORD, and returns its bytes.
    pub fn record(&mut self, row: &[Datum]) -> &[u8] {
        let start = self.bytes.len();
        self.message(|writer| {
            writer.structure(RECORD, 1);
            writer.list(row, Writer::datum);
        });
        &self.bytes[start..]
    }

    /// Adds IGNORED.
    pub fn ignored(&mut self) {
        self.message(|writer| writer.structure(IGNORED, 0));
    }

    /// Adds FAILURE.
    pub fn failure(&mut self, failure: &Failure) {
        let has_gql = self.dialect.version >= Version::GQL_FAILURES;
        let fill = |fields: &mut Fields<'_, '_>| {
            let code_key = if has_gql { "neo4j_code" } else { "code" };
            fields.key(code_key).string(failure.code);
            fields.key("message").string(&failure.message);
            if has_gql {
                failure.write_gql(fields);
            }
        };
        self.message(|writer| {
            writer.structure(FAILURE, 1);
            writer.fields(fill);
        });
    }

    /// Adds whichever message `write` writes, as a client's requests are too.
    pub fn message(&mut self, write: impl FnOnce(&mut Writer<'_>)) {
        let start = self.bytes.len();
        self.bytes.extend([0, 0]);
        write(&mut Writer::new(&mut self.bytes, self.dialect));
        let length = self.bytes.len() - start - 2;
        let first = length.min(MAX_CHUNK_BYTES);
        self.bytes[start..start + 2].copy_from_slice(&(first as u16).to_be_bytes());
        if length > first {
            for chunk in self
                .bytes
                .split_off(start + 2 + first)
                .chunks(MAX_CHUNK_BYTES)
            {
                self.bytes.extend((chunk.len() as u16).to_be_bytes());
                self.bytes.extend_from_slice(chunk);
            }
        }
        self.bytes.extend([0, 0]);
    }
}

impl Failure {
    fn write_gql(&self, fields: &mut Fields<'_, '_>) {
        let (status, name) = self.gql_status;
        fields.key("gql_status").string(status);
        let description = format!("error: {name}. {}", self.message);
        fields.key("description").string(&description);
        let classification = match self.code.split('.').nth(1) {
            Some("ClientError") => "CLIENT_ERROR",
            Some("TransientError") => "TRANSIENT_ERROR",
            _ => "DATABASE_ERROR",
        };
        fields.key("diagnostic_record").fields(|record| {
            record.key("_classification").string(classification);
            if let Some(position) = self.position {
                position.write(record.key("_position"));
            }
        });
    }
}
