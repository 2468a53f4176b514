//! The value of one cell, and what to say if it has none.

use super::BlockParser;
use crate::read::table::infer::{Expect, Reading};
use crate::{
    json,
    markers::split_items,
    read::{
        ColumnType,
        declared::declared_value,
        error::shown,
        header::Heading,
        number::{Look, float},
    },
};
use hubline_model::Value;

pub(super) fn not_a(cell: &str, what: &str, column: &Heading, at: usize) -> String {
    let name = column.name.as_deref().unwrap_or(&column.title);
    format!(
        "{} in column {} ({}) is not {what}",
        shown(cell),
        at + 1,
        shown(name)
    )
}

pub(super) fn with_ways_out(cause: String, at: usize) -> String {
    format!(
        "{cause}; if it means no value, use --null, and to keep the column as text, --column-type {}=string",
        at + 1
    )
}

impl BlockParser<'_> {
    /// `None` also where the reading is out of date, which the look of the cell will reveal.
    pub(super) fn value(
        &mut self,
        cell: &str,
        column: &Heading,
        at: usize,
    ) -> Result<Option<Value>, String> {
        let Some(expect) = self.table.expect[at] else {
            let declared = column.declared.unwrap_or(ColumnType::String);
            let item = |text: &str| {
                declared_value(text, declared, &column.style).map_err(|what| {
                    let cause = not_a(text, what, column, at);
                    match declared.time_name().is_some() || column.style.amount.is_some() {
                        true => with_ways_out(cause, at),
                        false => cause,
                    }
                })
            };
            return match column.array {
                true if cell.is_empty() => Ok(Some(Value::List([].into()))),
                true => {
                    let items = split_items(cell)
                        .into_iter()
                        .filter_map(|text| item(&text).transpose());
                    let flat = |item: Value| {
                        if let Value::List(_) = item {
                            json::text_of(&item).into()
                        } else {
                            item
                        }
                    };
                    Ok(Some(Value::List(
                        items.map(|item| item.map(flat)).collect::<Result<_, _>>()?,
                    )))
                }
                false => item(cell),
            };
        };
        let number = cell.trim();
        if number.is_empty() {
            return Ok(None);
        }
        let look = Look::of(number, self.options.decimal);
        if matches!(expect, Expect::Number | Expect::Float) && !look.is_number() {
            return Err(with_ways_out(not_a(cell, "a number", column, at), at));
        }
        self.looks.push((at, look));
        Ok(match self.readings[at] {
            Reading::Unknown => None,
            Reading::Bool => Some(Value::Bool(number.eq_ignore_ascii_case("true"))),
            Reading::Int => number.parse().ok().map(Value::Int),
            Reading::Float(mark) => float(number, mark).map(Value::Float),
            Reading::Text => Some(cell.into()),
        })
    }
}
