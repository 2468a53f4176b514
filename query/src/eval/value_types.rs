//! The types of values under the names that Neo4j gives them: `valueType(x)` and `x IS :: TYPE`.

use std::collections::BTreeSet;

use hubline_model::Temporal;

use super::sequences::{items, text};
use crate::{error::Result, value::Val, view::Cx};

fn name_of(value: &Val) -> &'static str {
    match value {
        Val::Null => "NULL",
        Val::Bool(_) => "BOOLEAN",
        Val::Int(_) | Val::Unsigned(_) => "INTEGER",
        Val::Float(_) => "FLOAT",
        Val::String(_) => "STRING",
        Val::Bytes(_) => "BYTES",
        Val::List(_) => "LIST",
        Val::Map(_) => "MAP",
        Val::Path(_) => "PATH",
        Val::Vertex(_) => "NODE",
        Val::Edge(_) => "RELATIONSHIP",
        Val::Temporal(time) => match **time {
            Temporal::Date(_) => "DATE",
            Temporal::LocalTime(_) => "LOCAL TIME",
            Temporal::Time(_) => "ZONED TIME",
            Temporal::LocalDateTime(_) => "LOCAL DATETIME",
            Temporal::DateTime(_) => "ZONED DATETIME",
            Temporal::Duration(_) => "DURATION",
        },
    }
}

/// The narrowest type of all of some values, such as `INTEGER NOT NULL | LIST<STRING> NOT NULL`.
fn describe(values: &[Val], cx: &mut Cx<'_>) -> Result<String> {
    let mut names = BTreeSet::new();
    for value in values.iter().filter(|value| !value.is_null()) {
        cx.tick(16)?;
        names.insert(match value {
            Val::List(items) => format!("LIST<{}>", describe(items, cx)?),
            _ => name_of(value).to_owned(),
        });
    }
    let has_null = values.iter().any(Val::is_null);
    Ok(match (Vec::from_iter(names), has_null) {
        (names, false) if names.is_empty() => "NOTHING".to_owned(),
        (names, true) if names.is_empty() => "NULL".to_owned(),
        (names, false) => names.join(" NOT NULL | ") + " NOT NULL",
        (names, true) => names.join(" | "),
    })
}

pub(super) fn value_type(args: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    Val::string(&describe(args, cx)?, cx.budget())
}

/// `types` has the form that the parser gives to a type.
pub(super) fn is_of_type(value: &Val, types: &Val, cx: &mut Cx<'_>) -> Result<bool> {
    for alternative in items(types) {
        cx.tick(4)?;
        let matches = match (items(alternative), value) {
            ([_, takes_null, ..], Val::Null) => matches!(takes_null, Val::Bool(true)),
            ([_, _, item_types], Val::List(list)) => {
                let mut each = list.iter().map(|item| is_of_type(item, item_types, cx));
                each.find(|it| !matches!(it, Ok(true)))
                    .unwrap_or(Ok(true))?
            }
            ([name, _], _) => ["ANY", name_of(value)].contains(&text(name)),
            _ => false,
        };
        if matches {
            return Ok(true);
        }
    }
    Ok(false)
}
