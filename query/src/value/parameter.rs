//! The values that a caller gives to a query.

use std::sync::Arc;

use foldhash::HashSet;
use hubline_model::{Datum, Temporal, VertexKey};

use super::{Val, too_deep};
use crate::{
    error::{Error, ErrorKind, Result},
    limits::MAX_VALUE_DEPTH,
    memory::Budget,
};

/// `depth` is the number of lists and maps around the datum.
pub(crate) fn from_datum(datum: &Datum, depth: usize, budget: &Arc<Budget>) -> Result<Val> {
    if depth > MAX_VALUE_DEPTH {
        return Err(too_deep());
    }
    let inner = |datum| from_datum(datum, depth + 1, budget);
    Ok(match datum {
        Datum::Null => Val::Null,
        Datum::Bool(flag) => Val::Bool(*flag),
        Datum::Int(number) => Val::Int(*number),
        Datum::Unsigned(number) => Val::from_key(VertexKey::Int(*number)),
        Datum::Float(number) => Val::Float(*number),
        Datum::String(text) => Val::shared(text.clone()),
        Datum::Bytes(bytes) => Val::Bytes(bytes.clone()),
        Datum::Temporal(time) => Temporal::clone(time).into(),
        Datum::List(items) => Val::list(items.iter().map(inner).collect::<Result<_>>()?, budget)?,
        Datum::Map(entries) => {
            let entries = entries.iter();
            let entries = entries.map(|(key, value)| Ok((key.clone(), inner(value)?)));
            Val::map(entries.collect::<Result<_>>()?, budget)?
        }
        _ => {
            let message = "a parameter cannot be a vertex, an edge or a path; pass a key";
            return Err(Error::new(ErrorKind::Invalid, message));
        }
    })
}

/// The value of a parameter in one run.
pub(crate) struct ParameterValue {
    pub value: Val,
    /// The items of the value, if it is a long list that IN searches.
    pub set: Option<HashSet<Val>>,
}
