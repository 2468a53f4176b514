//! The expressions that run over the items of a list or the rows of a subquery.

use std::sync::Arc;

use super::sequences::ListBuilder;
use crate::{
    error::Result,
    program::{Expr, Slot, SubqueryResult},
    syntax::ast::Iteration,
    value::{Items, Types, Val},
    view::Cx,
};

pub(super) fn iterate(
    iteration: Iteration,
    slot: Slot,
    args: &[Expr],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    let Some(items) = items_of(&args[0], cx, row)? else {
        return Ok(Val::Null);
    };
    let (mut passed, mut unknown) = (0, false);
    let mut collected = ListBuilder::default();
    for item in items.iter() {
        row[slot] = item.clone();
        let truth = args[1].truth(cx, row)?;
        passed += usize::from(truth == Some(true));
        unknown |= truth.is_none();
        match (iteration, truth) {
            (Iteration::Collect, Some(true)) => collected.push(args[2].eval(cx, row)?, cx)?,
            (Iteration::All, Some(false)) | (Iteration::None, Some(true)) => {
                return Ok(Val::Bool(false));
            }
            (Iteration::Any, Some(true)) => return Ok(Val::Bool(true)),
            (Iteration::Single, _) if passed > 1 => return Ok(Val::Bool(false)),
            _ => {}
        }
    }
    Ok(match iteration {
        Iteration::Collect => collected.finish(cx)?,
        _ if unknown => Val::Null,
        Iteration::All | Iteration::None => Val::Bool(true),
        Iteration::Any | Iteration::Single => Val::Bool(passed == 1),
    })
}

pub(super) fn reduce(
    accumulator: Slot,
    item: Slot,
    args: &[Expr],
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    let mut value = args[0].eval(cx, row)?;
    let Some(items) = items_of(&args[1], cx, row)? else {
        return Ok(Val::Null);
    };
    for next in items.iter() {
        (row[accumulator], row[item]) = (value, next.clone());
        value = args[2].eval(cx, row)?;
    }
    Ok(value)
}

/// `None` if the list is null.
fn items_of(list: &Expr, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Option<Arc<Items>>> {
    match list.eval(cx, row)? {
        Val::List(items) => Ok(Some(items)),
        Val::Null => Ok(None),
        other => Err(other.mismatch("IN", Types::LIST)),
    }
}

pub(super) fn subquery(
    index: usize,
    result: SubqueryResult,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Val> {
    cx.subquery(index, row, |rows, cx, row| match result {
        SubqueryResult::Exists => rows.next_row(cx, row).map(Val::Bool),
        SubqueryResult::Only(slot) => Ok(if rows.next_row(cx, row)? {
            row[slot].clone()
        } else {
            Val::Null
        }),
        SubqueryResult::Each(slot) => {
            let mut list = ListBuilder::default();
            while rows.next_row(cx, row)? {
                list.push(row[slot].clone(), cx)?;
            }
            list.finish(cx)
        }
    })
}
