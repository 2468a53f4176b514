//! From the server's errors to Neo4j's status codes, by which drivers choose what to retry and
//! object mappers recognise a violated constraint.

use std::error::Error as _;

use hubline_bolt::{Failure, Position};
use hubline_proto::status::{reason, refusal};
use hubline_query::{ErrorClass, ErrorKind};
use tonic::{Code, Status};

use super::channel::Unfit;

type GqlStatus = (&'static str, &'static str);

const SYNTAX: GqlStatus = (
    "42001",
    "syntax error or access rule violation - invalid syntax",
);
const REFERENCE: GqlStatus = (
    "42002",
    "syntax error or access rule violation - invalid reference",
);
const ACCESS: GqlStatus = ("42000", "syntax error or access rule violation");
const DATA: GqlStatus = ("22000", "data exception");
const TYPE: GqlStatus = ("22G03", "data exception - invalid value type");
const PROTOCOL: GqlStatus = ("08N06", "connection exception - protocol error");
const STATE: GqlStatus = ("25000", "invalid transaction state");
const READ_ONLY: GqlStatus = (
    "25G03",
    "invalid transaction state - read-only GQL-transaction",
);
const ROLLBACK: GqlStatus = ("40000", "transaction rollback");
const UNKNOWN_OUTCOME: GqlStatus = (
    "40003",
    "transaction rollback - statement completion unknown",
);
const PROCEDURE: GqlStatus = ("52000", "procedure exception");
const GENERAL: GqlStatus = ("50N42", "general processing exception - unexpected error");

/// A request that the protocol does not allow, at all or at this point.
pub(super) fn invalid_request(message: impl Into<String>) -> Status {
    refusal(Code::InvalidArgument, "INVALID_REQUEST", message)
}

impl From<Unfit> for Status {
    fn from(unfit: Unfit) -> Self {
        match unfit {
            Unfit::Denied(denied) => denied.into(),
            Unfit::Undecoded(hubline_bolt::Error::Unsupported(cause)) => {
                refusal(Code::InvalidArgument, "UNSUPPORTED_VALUE", cause)
            }
            Unfit::Undecoded(cause) => {
                refusal(Code::InvalidArgument, "MALFORMED", cause.to_string())
            }
        }
    }
}

/// Whether the connection must be closed after this failure.
pub(super) fn is_fatal(status: &Status) -> bool {
    reason(status) == Some("MALFORMED")
}

/// `text` is the statement that failed, if one did.
pub(super) fn failure_of(status: &Status, text: Option<&str>) -> Failure {
    let cause = status.source();
    let cause = cause.and_then(|cause| cause.downcast_ref::<hubline_query::Error>());
    let (code, gql_status) = (reason(status).and_then(by_reason))
        .or_else(|| by_class(cause.filter(|cause| cause.refusal().is_none())?))
        .unwrap_or_else(|| by_code(status.code()));
    let position = cause.and_then(hubline_query::Error::position).zip(text);
    Failure {
        code,
        gql_status,
        message: status.message().to_owned(),
        position: position.map(|(at, text)| Position::in_text(text, at.line, at.column)),
    }
}

#[rustfmt::skip]
fn by_reason(reason: &str) -> Option<(&'static str, GqlStatus)> {
    Some(match reason {
        "CONFLICT" => ("Neo.TransientError.Transaction.Outdated", ROLLBACK),
        "MEMORY_LIMIT" => ("Neo.TransientError.General.MemoryPoolOutOfMemoryError", ROLLBACK),
        "TOO_MANY_TRANSACTIONS" => ("Neo.TransientError.Transaction.MaximumTransactionLimitReached", STATE),
        "TOO_MANY_STREAMS" => ("Neo.TransientError.Request.NoThreadsAvailable", STATE),
        "NOT_LEADER" => ("Neo.ClientError.Cluster.NotALeader", ROLLBACK),
        "SERVER_STOPPING" | "CLOSED" | "CATCHING_UP" | "NO_MAJORITY" => ("Neo.TransientError.General.DatabaseUnavailable", ROLLBACK),

        "QUERY_MEMORY_LIMIT" => ("Neo.ClientError.General.TransactionOutOfMemoryError", ROLLBACK),
        "DEADLINE_EXCEEDED" => ("Neo.ClientError.Transaction.TransactionTimedOutClientConfiguration", ROLLBACK),
        "TRANSACTION_IDLE" | "SNAPSHOT_TOO_OLD" => ("Neo.ClientError.Transaction.TransactionTimedOut", ROLLBACK),
        "TERMINATED" | "CANCELLED" => ("Neo.ClientError.Transaction.Terminated", ROLLBACK),
        "INVALID_BOOKMARK" => ("Neo.ClientError.Transaction.InvalidBookmark", STATE),
        "READ_ONLY" => ("Neo.ClientError.Statement.AccessMode", READ_ONLY),

        "UNIQUE_VIOLATION" | "PROPERTY_REQUIRED" => ("Neo.ClientError.Schema.ConstraintValidationFailed", DATA),
        "INDEX_EXISTS" | "CONSTRAINT_EXISTS" => ("Neo.ClientError.Schema.EquivalentSchemaRuleAlreadyExists", DATA),
        "CONSTRAINT_NOT_MET" => ("Neo.DatabaseError.Schema.ConstraintCreationFailed", DATA),
        "INDEX_NOT_FOUND" => ("Neo.DatabaseError.Schema.IndexDropFailed", REFERENCE),
        "CONSTRAINT_NOT_FOUND" => ("Neo.DatabaseError.Schema.ConstraintDropFailed", REFERENCE),

        "GRAPH_NOT_FOUND" | "INVALID_GRAPH_NAME" => ("Neo.ClientError.Database.DatabaseNotFound", REFERENCE),
        "GRAPH_EXISTS" => ("Neo.ClientError.Database.ExistingDatabaseFound", DATA),

        "IMPORT_FAILED" => ("Neo.ClientError.Statement.ExternalResourceFailed", DATA),
        "UNSUPPORTED_VALUE" => ("Neo.ClientError.Statement.TypeError", TYPE),
        "INVALID_REQUEST" | "MESSAGE_TOO_LARGE" => ("Neo.ClientError.Request.Invalid", PROTOCOL),
        "MALFORMED" => ("Neo.ClientError.Request.InvalidFormat", PROTOCOL),
        _ => return None,
    })
}

#[rustfmt::skip]
fn by_class(error: &hubline_query::Error) -> Option<(&'static str, GqlStatus)> {
    Some(match error.class()? {
        // Tools know this refusal by its code and its words, and then run the statement on its own.
        ErrorClass::Syntax if error.to_string().ends_with("in an implicit transaction") => ("Neo.DatabaseError.Transaction.TransactionStartFailed", STATE),
        ErrorClass::Syntax => ("Neo.ClientError.Statement.SyntaxError", SYNTAX),
        ErrorClass::Semantic => ("Neo.ClientError.Statement.SemanticError", ACCESS),
        ErrorClass::ParameterMissing => ("Neo.ClientError.Statement.ParameterMissing", REFERENCE),
        ErrorClass::Type => ("Neo.ClientError.Statement.TypeError", TYPE),
        ErrorClass::Arithmetic => ("Neo.ClientError.Statement.ArithmeticError", DATA),
        ErrorClass::EntityNotFound => ("Neo.ClientError.Statement.EntityNotFound", DATA),
        ErrorClass::ConstraintVerification => ("Neo.ClientError.Schema.ConstraintValidationFailed", DATA),
        ErrorClass::Procedure if error.kind() == ErrorKind::Invalid => ("Neo.ClientError.Procedure.ProcedureNotFound", REFERENCE),
        ErrorClass::Procedure => ("Neo.ClientError.Procedure.ProcedureCallFailed", PROCEDURE),
        _ => return None,
    })
}

#[rustfmt::skip]
fn by_code(code: Code) -> (&'static str, GqlStatus) {
    match code {
        Code::Unauthenticated => ("Neo.ClientError.Security.Unauthorized", ACCESS),
        Code::PermissionDenied => ("Neo.ClientError.Security.Forbidden", ACCESS),
        // After a failure of the disk or the loss of the lead it is unknown whether a commit lasts, so it must not be retried.
        Code::Unavailable => ("Neo.DatabaseError.Transaction.TransactionCommitFailed", UNKNOWN_OUTCOME),
        Code::Internal | Code::Unknown | Code::DataLoss => ("Neo.DatabaseError.General.UnknownError", GENERAL),
        _ => ("Neo.ClientError.Statement.ArgumentError", DATA),
    }
}
