//! The procedures that only a server can offer, beside the kernels. The administrative statements
//! and LOAD CSV are read as calls of these, so they work over every protocol.

mod csv;
mod databases;
mod import;
mod transactions;

pub(crate) use databases::{NEO4J_DATABASE, SYSTEM_DATABASE};

use std::sync::Arc;

use hubline_proto::status::{reason, refusal};
use hubline_query::{Error, FieldType, Procedure, Procedures};
use tonic::{Code, Status};

use crate::{admission::Holder, call::Call, jobs::with_kernels};

/// A call, and whether its statement may change the server.
#[derive(Clone)]
struct Administrator {
    call: Call,
    is_allowed: bool,
}

impl Administrator {
    /// The call, for `what` to change something with. Rights are checked by the change itself.
    fn for_change(&self, what: &str) -> Result<&Call, Error> {
        if self.is_allowed {
            return Ok(&self.call);
        }
        let message = format!("{what} cannot be in a call that only reads, nor beside a write");
        Err(refused(refusal(
            Code::InvalidArgument,
            "READ_ONLY",
            message,
        )))
    }
}

/// All that a statement of `call` can call, on a snapshot that `keeper` holds.
pub(crate) fn of_call(call: &Call, keeper: &Arc<Holder>, may_administer: bool) -> Procedures {
    let administrator = Administrator {
        call: call.clone(),
        is_allowed: may_administer,
    };
    let all = (databases::all(&administrator).into_iter())
        .chain(transactions::all(&administrator))
        .chain([import::load_csv(call)]);
    all.fold(with_kernels(call, keeper), Procedures::with)
}

/// The failure of a procedure that reaches the client as `status`.
fn refused(status: Status) -> Error {
    let reason = reason(&status).unwrap_or_default();
    Error::refused(status.code().into(), reason, status.message())
}

fn with_outputs(procedure: Procedure, outputs: &[(&str, FieldType)]) -> Procedure {
    (outputs.iter()).fold(procedure, |it, (name, kind)| it.output(name, *kind))
}
