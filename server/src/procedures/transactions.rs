//! SHOW and TERMINATE TRANSACTIONS, and SHOW CURRENT USER.

use std::time::UNIX_EPOCH;

use hubline_model::{
    Datum, Temporal,
    time::{DateTime, Duration, Zone},
};
use hubline_query::{Error, FieldType, Invocation, Procedure};

use super::{Administrator, with_outputs};
use crate::call::Call;

/// What comes between the graph and the number in the id of a transaction.
const ID_INFIX: &str = "-transaction-";

const SHOWN: [(&str, FieldType); 11] = [
    ("database", FieldType::String),
    ("transactionId", FieldType::String),
    ("protocol", FieldType::String),
    ("clientAddress", FieldType::String),
    ("username", FieldType::String),
    ("currentQuery", FieldType::String),
    ("startTime", FieldType::String),
    ("status", FieldType::String),
    ("elapsedTime", FieldType::Any),
    ("metaData", FieldType::Map),
    ("estimatedUsedHeapMemory", FieldType::Integer),
];

const TERMINATED: [(&str, FieldType); 3] = [
    ("transactionId", FieldType::String),
    ("username", FieldType::String),
    ("message", FieldType::String),
];

const USER: [(&str, FieldType); 5] = [
    ("user", FieldType::String),
    ("roles", FieldType::List),
    ("passwordChangeRequired", FieldType::Boolean),
    ("suspended", FieldType::Boolean),
    ("home", FieldType::String),
];

pub(super) fn all(administrator: &Administrator) -> [Procedure; 3] {
    let (call, terminates) = (administrator.call.clone(), administrator.clone());
    let caller = call.caller;
    let about = "The open transactions of all protocols, as SHOW TRANSACTIONS lists them";
    let show = Procedure::new("dbms.showTransactions", about, move |it| show(&call, it));
    let about = "Stops transactions and rolls them back, as TERMINATE TRANSACTIONS does";
    let terminate = Procedure::new("dbms.terminateTransactions", about, move |it| {
        terminate(terminates.for_change("TERMINATE")?, it)
    });
    let about = "The right of the caller's token, as SHOW CURRENT USER gives it";
    let user = Procedure::new("dbms.showCurrentUser", about, move |it| {
        let roles = vec![caller.right_name()].into();
        let no = || Datum::Bool(false);
        it.emit(&[caller.name().into(), roles, no(), no(), Datum::Null])
    });
    [
        with_outputs(show, &SHOWN),
        with_outputs(terminate.input("ids", FieldType::Any), &TERMINATED),
        with_outputs(user, &USER),
    ]
}

fn show(call: &Call, invocation: &mut Invocation<'_, '_>) -> Result<(), Error> {
    let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as i128;
    for (holder, activity) in call.state.account.activities(call.caller) {
        let elapsed = activity.began.elapsed().as_millis() as i128;
        let began = DateTime::from_epoch_nanoseconds((now - elapsed) * 1_000_000, Zone::UTC)?;
        let is_ending = holder.end_cause().is_some();
        invocation.emit(&[
            Datum::from(&*activity.graph),
            format!("{}{ID_INFIX}{}", activity.graph, holder.id()).into(),
            activity.protocol.into(),
            activity.client.map(|address| address.to_string()).into(),
            activity.caller.name().into(),
            Datum::String(activity.statement.unwrap_or_default()),
            began.to_string().into(),
            if is_ending { "Terminated" } else { "Running" }.into(),
            Temporal::Duration(Duration::new(0, 0, elapsed * 1_000_000)?).into(),
            Datum::Map(activity.metadata),
            holder.bytes().into(),
        ])?;
    }
    Ok(())
}

fn terminate(call: &Call, invocation: &mut Invocation<'_, '_>) -> Result<(), Error> {
    let ids = match invocation.arguments()[0].clone() {
        Datum::List(ids) => ids,
        id => vec![id],
    };
    let number_in = |id: &Datum| {
        let number = id
            .as_str()
            .and_then(|id| id.rsplit_once(ID_INFIX)?.1.parse().ok());
        number.ok_or_else(|| Error::procedure(format!("{id} is not the id of a transaction")))
    };
    let numbers: Vec<u64> = ids.iter().map(number_in).collect::<Result<_, _>>()?;
    for (id, number) in ids.into_iter().zip(numbers) {
        let owner = call.state.account.terminate(number, call.caller);
        let message = match owner {
            Some(_) => "Transaction terminated.",
            None => "Transaction not found.",
        };
        invocation.emit(&[id, owner.map(|it| it.name()).into(), message.into()])?;
    }
    Ok(())
}
