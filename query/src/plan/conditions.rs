//! Splits the conditions of a pattern into the smallest parts that can be applied on their own.

use crate::{
    error::{Error, Result},
    program::{EachFilter, Expr, NamedPath, Opcode, Pattern, Slot},
    syntax::ast::{Iteration, Operator},
};

/// A condition on all the edges of a path is copied to each of its segments, up to this many.
const MAX_COPIES: usize = 8;

pub(super) struct Condition {
    pub expr: Expr,
    pub reads: Vec<Slot>,
    /// Set if a walk can test this at each hop.
    pub each: Option<Each>,
}

pub(super) struct Each {
    /// The walks, by the slots of their lists.
    pub walks: Vec<Slot>,
    pub filter: EachFilter,
    /// What the filter reads besides its item.
    pub reads: Vec<Slot>,
}

pub(super) fn split(pattern: &mut Pattern) -> Result<Vec<Condition>> {
    let mut pending = std::mem::take(&mut pattern.conditions);
    pending.reverse();
    let mut conditions = Vec::new();
    while let Some(expr) = pending.pop() {
        if let Some(parts) = parts_of(&expr, pattern) {
            pending.extend(parts.into_iter().rev());
            continue;
        }
        let condition = Condition {
            reads: expr.reads(),
            each: each_of(&expr, pattern),
            expr,
        };
        check_shortest(&condition, pattern)?;
        conditions.push(condition);
    }
    Ok(conditions)
}

fn path_in<'p>(list: &Expr, function: &str, pattern: &'p Pattern) -> Option<&'p NamedPath> {
    let slot = list
        .args
        .first()
        .filter(|_| list.calls(function))?
        .as_slot()?;
    pattern.paths.iter().find(|path| path.slot == slot)
}

fn is_walk(slot: Slot, pattern: &Pattern) -> bool {
    pattern
        .edges
        .iter()
        .any(|edge| edge.slot == slot && edge.length.is_some())
}

/// Conditions that are all true exactly when `expr` is.
fn parts_of(expr: &Expr, pattern: &Pattern) -> Option<Vec<Expr>> {
    let with_args = |op, args| Expr::new(op, args, expr.span);
    match &expr.op {
        Opcode::Operator(Operator::And) => Some(expr.args.clone()),
        Opcode::Operator(Operator::Compare(comparisons)) if comparisons.len() > 1 => {
            let pairs = comparisons.iter().zip(expr.args.windows(2));
            let compare = |comparison: &_| Opcode::Operator(Operator::Compare(vec![*comparison]));
            Some(
                pairs
                    .map(|(comparison, pair)| with_args(compare(comparison), pair.to_vec()))
                    .collect(),
            )
        }
        Opcode::Iterate(Iteration::All | Iteration::None, _) => {
            let path = path_in(&expr.args[0], "relationships", pattern)?;
            let per_segment = path.segments.iter().map(|&segment| {
                let mut list = Expr::slot(segment, expr.span);
                if !is_walk(segment, pattern) {
                    list = with_args(Opcode::Operator(Operator::List), vec![list]);
                }
                with_args(expr.op.clone(), vec![list, expr.args[1].clone()])
            });
            (path.segments.len() <= MAX_COPIES).then(|| per_segment.collect())
        }
        _ => None,
    }
}

fn each_of(expr: &Expr, pattern: &Pattern) -> Option<Each> {
    let Opcode::Iterate(iteration @ (Iteration::All | Iteration::None), item) = expr.op else {
        return None;
    };
    let path = path_in(&expr.args[0], "nodes", pattern);
    let walks = match path {
        Some(path) => Some(path.segments.clone()).filter(|walks| walks.len() <= MAX_COPIES)?,
        None => vec![expr.args[0].as_slot()?],
    };
    let condition = expr.args[1].clone();
    Some(Each {
        walks,
        reads: condition
            .reads()
            .into_iter()
            .filter(|slot| *slot != item)
            .collect(),
        filter: EachFilter {
            item,
            on_vertex: path.is_some(),
            condition,
            wanted: iteration == Iteration::All,
        },
    })
}

/// A shortest path is the shortest of those that meet the conditions. A search can honour only
/// the conditions that it tests at each hop, so any other is refused rather than applied after it.
fn check_shortest(condition: &Condition, pattern: &Pattern) -> Result<()> {
    let Some(edge) = pattern.edges.iter().find(|edge| edge.shortest.is_some()) else {
        return Ok(());
    };
    let path = pattern
        .paths
        .iter()
        .find(|path| path.segments == [edge.slot]);
    let is_result = |slot: &Slot| *slot == edge.slot || path.is_some_and(|path| path.slot == *slot);
    let reads = match &condition.each {
        Some(each) if each.walks == [edge.slot] => &each.reads,
        _ => &condition.reads,
    };
    if reads.iter().any(is_result) {
        let feature = "a condition on a shortest path other than all() or none() over its \
                       relationships or nodes (to filter the paths found, write WITH * WHERE)";
        return Err(Error::unsupported(condition.expr.span.start, feature));
    }
    Ok(())
}
