//! What is worked out once before a run: the values of its parameters, and sets for long lists.
#![expect(
    clippy::mutable_key_type,
    reason = "the budget that a value points to is not hashed"
)]

use std::collections::BTreeMap;

use foldhash::HashSet;
use hubline_model::{Datum, Name};

use crate::{
    error::{Error, ErrorClass, Result, quote},
    program::Parameter,
    value::{CELL, ParameterValue, Val, from_datum},
    view::Cx,
};

/// A list of at most this many items is searched item by item.
const SHORT_LIST: usize = 8;

/// Gives each parameter of a plan its value.
pub(crate) fn bind(
    parameters: &[Parameter],
    given: &BTreeMap<Name, Datum>,
    cx: &mut Cx<'_>,
) -> Result<Vec<ParameterValue>> {
    let mut values = Vec::with_capacity(parameters.len());
    for parameter in parameters {
        let Some(datum) = given.get(&parameter.name) else {
            let message = format!("the parameter {} has no value", quote(&parameter.name));
            return Err(
                Error::invalid(parameter.at, message).of_class(ErrorClass::ParameterMissing)
            );
        };
        values.push(convert(parameter, datum, cx).map_err(|error| error.at(parameter.at))?);
    }
    Ok(values)
}

fn convert(parameter: &Parameter, datum: &Datum, cx: &mut Cx<'_>) -> Result<ParameterValue> {
    let mut value = from_datum(datum, 0, cx.budget())?;
    cx.tick_bytes(value.weight())?;
    if let Some(function) = parameter.conversion {
        value = function.call(&[value], cx)?;
    }
    let set = if parameter.searched {
        set_of(&value, cx)?
    } else {
        None
    };
    Ok(ParameterValue { value, set })
}

/// The items of a long list of strings and whole numbers, for which equality is equivalence.
pub(crate) fn set_of(list: &Val, cx: &mut Cx<'_>) -> Result<Option<HashSet<Val>>> {
    let Val::List(items) = list else {
        return Ok(None);
    };
    cx.tick(items.len())?;
    let is_plain = |item: &Val| item.as_str().is_some() || item.whole_number().is_some();
    if items.len() <= SHORT_LIST || !items.iter().all(is_plain) {
        return Ok(None);
    }
    let mut hold = cx.budget().hold();
    hold.set(items.len() * 2 * CELL)?;
    cx.keep(hold);
    Ok(Some(items.iter().cloned().collect()))
}

pub(super) fn is_in_set(item: &Val, set: &HashSet<Val>) -> Val {
    if item.is_null() {
        Val::Null
    } else {
        Val::Bool(set.contains(item))
    }
}
