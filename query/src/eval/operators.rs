//! The operators that evaluate all their operands.

use super::{elements, numbers, sequences};
use crate::{
    error::{Error, Result},
    syntax::ast::{Arithmetic, Operator},
    value::{CELL, Types, Val, equals},
    view::Cx,
};

pub(super) fn strict(operator: &Operator, values: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let strings = |test: fn(&str, &str) -> bool| {
        let operands = values[0].as_str().zip(values[1].as_str());
        Ok(operands.map(|(text, part)| test(text, part)).into())
    };
    match (operator, values) {
        (Operator::IsNull, [value]) => Ok(Val::Bool(value.is_null())),
        (Operator::IsNotNull, [value]) => Ok(Val::Bool(!value.is_null())),
        (Operator::StartsWith, _) => strings(|text, part| text.starts_with(part)),
        (Operator::EndsWith, _) => strings(|text, part| text.ends_with(part)),
        (Operator::Contains, _) => strings(|text, part| text.contains(part)),
        (Operator::Matches, [Val::String(text), Val::String(pattern)]) => {
            cx.matches(text, pattern).map(Val::Bool)
        }
        (Operator::Matches, _) => Ok(Val::Null),
        (Operator::In, [item, Val::List(items)]) => Ok(contains(items, item).into()),
        (Operator::In, [_, other]) if !other.is_null() => Err(other.mismatch("IN", Types::LIST)),
        _ if values.iter().any(Val::is_null) => Ok(Val::Null),
        (Operator::Minus, [Val::Float(number)]) => Ok(Val::Float(-number)),
        (Operator::Minus, [duration @ Val::Temporal(_)]) => {
            super::time::arithmetic(duration, Arithmetic::Multiply, &Val::Int(-1))
        }
        (Operator::Minus | Operator::Plus, [value]) if value.as_f64().is_none() => {
            Err(value.mismatch("a sign", Types::NUMBER))
        }
        (Operator::Minus, [value]) => numbers::apply(&Val::Int(0), Arithmetic::Subtract, value),
        (Operator::Index, [container, index]) => subscript(container, index, cx),
        (Operator::Slice, [list, from, to]) => slice(list, from, to, cx),
        _ => Ok(values[0].clone()),
    }
}

fn contains(items: &[Val], item: &Val) -> Option<bool> {
    let mut result = Some(false);
    for candidate in items {
        match equals(item, candidate) {
            Some(true) => return Some(true),
            Some(false) => {}
            None => result = None,
        }
    }
    result
}

fn subscript(container: &Val, index: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    match (container, index) {
        (Val::List(items), &Val::Int(index)) => {
            let position = index + if index < 0 { items.len() as i64 } else { 0 };
            let item = usize::try_from(position).ok().and_then(|at| items.get(at));
            Ok(item.cloned().unwrap_or_default())
        }
        (Val::List(_), _) => Err(index.mismatch("the index of a list", Types::INT)),
        (Val::Map(entries), Val::String(key)) => Ok(entries.lookup(key)),
        (Val::Vertex(_) | Val::Edge(_), Val::String(key)) => {
            elements::property(container, &cx.view().property_to_read(key), cx)
        }
        (Val::Map(_) | Val::Vertex(_) | Val::Edge(_), _) => {
            Err(index.mismatch("the name of a property", Types::STRING))
        }
        _ => Err(container.mismatch("`[]`", Types::LIST.or(Types::RECORD))),
    }
}

fn slice(list: &Val, from: &Val, to: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    let Val::List(items) = list else {
        return Err(list.mismatch("a slice", Types::LIST));
    };
    let length = items.len() as i64;
    let position = |bound: &Val| match *bound {
        Val::Int(at) => Ok((at + if at < 0 { length } else { 0 }).clamp(0, length) as usize),
        _ => Err(bound.mismatch("the bound of a slice", Types::INT)),
    };
    let part = items.get(position(from)?..position(to)?);
    sequences::list_of(part.unwrap_or_default().iter().cloned(), cx)
}

#[inline]
pub(super) fn arithmetic(a: &Val, operator: Arithmetic, b: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    if a.as_f64().is_some() && b.as_f64().is_some() {
        return numbers::apply(a, operator, b);
    }
    if a.is_null() || b.is_null() {
        return Ok(Val::Null);
    }
    let is_list = matches!(a, Val::List(_)) || matches!(b, Val::List(_));
    if !is_list && a.as_temporal().or(b.as_temporal()).is_some() {
        return super::time::arithmetic(a, operator, b);
    }
    if operator != Arithmetic::Add {
        let culprit = if a.as_f64().is_none() { a } else { b };
        return Err(culprit.mismatch("arithmetic", Types::NUMBER));
    }
    concatenate(a, b, cx)
}

fn concatenate(a: &Val, b: &Val, cx: &mut Cx<'_>) -> Result<Val> {
    fn items(value: &Val) -> &[Val] {
        match value {
            Val::List(items) => items,
            single => std::slice::from_ref(single),
        }
    }
    let bytes = a.weight() + b.weight();
    cx.budget().admit(bytes)?;
    cx.tick_bytes(bytes + CELL)?;
    if matches!(a, Val::List(_)) || matches!(b, Val::List(_)) {
        return sequences::list_of(items(a).iter().chain(items(b)).cloned(), cx);
    }
    let printable = |value| Types::of(value).may_be(Types::STRING.or(Types::NUMBER));
    if !printable(a) || !printable(b) {
        let (a, b) = (Types::of(a), Types::of(b));
        return Err(Error::wrong_type(format!("cannot add {a} and {b}")));
    }
    let joined = [
        super::conversions::text_of(a),
        super::conversions::text_of(b),
    ]
    .concat();
    Val::string(&joined, cx.budget())
}
