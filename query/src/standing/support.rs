//! Refuses, by name, the parts of a query that cannot be kept up to date from changes.

use std::fmt::Display;

use crate::{
    error::{Error, ErrorKind, Result},
    program::{Aggregator, Checked, CheckedClause, Expr, Opcode, Pattern, SubqueryResult},
};

/// The most edges in one match of a query's patterns, which bounds the depth of the search.
const MAX_HOPS: usize = 64;
/// The most variables, columns and pattern elements: a set of them is one number.
const MAX_SLOTS: usize = u128::BITS as usize;

pub(super) fn refusal(part: impl Display) -> Error {
    let message = format!(
        "{part} cannot be kept up to date from changes; give the watch an interval (--interval) to have the query run again and again"
    );
    Error::new(ErrorKind::Unsupported, message)
}

/// Visits every clause: those of the query, of the CALLs within it, and of its subqueries.
pub(super) fn each_clause<'c>(checked: &'c Checked, visit: &mut impl FnMut(&'c CheckedClause)) {
    fn each<'c>(clauses: &'c [CheckedClause], visit: &mut impl FnMut(&'c CheckedClause)) {
        for clause in clauses {
            visit(clause);
            if let CheckedClause::Apply(apply) = clause {
                apply.branches.iter().for_each(|branch| each(branch, visit));
            }
        }
    }
    each(&checked.clauses, visit);
    checked
        .subqueries
        .iter()
        .for_each(|(clauses, _)| each(clauses, visit));
}

/// The expressions of a clause that a standing query may have, without those of the clauses within it.
pub(super) fn expressions(clause: &CheckedClause) -> Vec<&Expr> {
    match clause {
        CheckedClause::Match { pattern, .. } => pattern.conditions.iter().collect(),
        CheckedClause::Unwind { list: expr, .. }
        | CheckedClause::Let { value: expr, .. }
        | CheckedClause::Filter(expr) => vec![expr],
        CheckedClause::Aggregate(aggregation) => {
            let arguments = aggregation
                .aggregates
                .iter()
                .filter_map(|call| call.argument.as_ref());
            aggregation
                .keys
                .iter()
                .map(|(key, _)| key)
                .chain(arguments)
                .collect()
        }
        CheckedClause::Sort(sort) => sort.keys.iter().map(|(key, _)| key).collect(),
        _ => Vec::new(),
    }
}

pub(super) fn check(checked: &Checked) -> Result<()> {
    let (mut outcome, mut hops) = (Ok(()), 0usize);
    each_clause(checked, &mut |clause| {
        if let CheckedClause::Match { pattern, .. } = clause {
            let longest = pattern
                .edges
                .iter()
                .map(|edge| edge.length.map_or(1, |length| length.max));
            hops = longest.fold(hops, usize::saturating_add);
        }
        if outcome.is_ok() {
            outcome = check_clause(clause).and_then(|()| {
                expressions(clause)
                    .into_iter()
                    .try_for_each(check_expression)
            });
        }
    });
    outcome?;
    if hops > MAX_HOPS {
        return Err(refusal(format_args!(
            "a query whose patterns are more than {MAX_HOPS} edges long"
        )));
    } else if checked.names.len() > MAX_SLOTS {
        return Err(refusal(format_args!(
            "a query of more than {MAX_SLOTS} variables, columns and pattern elements"
        )));
    }
    Ok(())
}

fn check_clause(clause: &CheckedClause) -> Result<()> {
    match clause {
        CheckedClause::Match { pattern, .. } => check_pattern(pattern),
        CheckedClause::Aggregate(aggregation) => {
            let is_kept = |function| {
                matches!(
                    function,
                    Aggregator::Count
                        | Aggregator::Sum
                        | Aggregator::Avg
                        | Aggregator::Min
                        | Aggregator::Max
                )
            };
            match aggregation
                .aggregates
                .iter()
                .find(|call| !is_kept(call.function))
            {
                Some(call) => Err(refusal(
                    "collect(), or any aggregate but count, sum, avg, min and max,",
                )
                .at(call.span.start)),
                None => Ok(()),
            }
        }
        CheckedClause::Unwind { .. }
        | CheckedClause::Let { .. }
        | CheckedClause::Filter(_)
        | CheckedClause::Distinct(_)
        | CheckedClause::Sort(_)
        | CheckedClause::Apply(_)
        | CheckedClause::Output(_) => Ok(()),
        CheckedClause::Slice(_) => Err(refusal("SKIP or LIMIT")),
        CheckedClause::Procedure(call) => {
            Err(refusal("the CALL of a procedure").at(call.span.start))
        }
        _ => Err(refusal(
            "a clause that writes, or that reads anything but the graph,",
        )),
    }
}

fn check_pattern(pattern: &Pattern) -> Result<()> {
    for edge in &pattern.edges {
        if edge.shortest.is_some() {
            return Err(refusal("shortestPath"));
        } else if edge.repeated.is_some() {
            return Err(refusal("a quantified path in parentheses"));
        } else if edge.length.is_some_and(|length| length.max > MAX_HOPS) {
            return Err(refusal(format_args!(
                "a variable-length path with no upper bound, or one above {MAX_HOPS},"
            )));
        }
    }
    Ok(())
}

fn check_expression(expr: &Expr) -> Result<()> {
    let part = match &expr.op {
        Opcode::Subquery(_, SubqueryResult::Each(_)) => {
            "a pattern comprehension or COLLECT { }".to_owned()
        }
        Opcode::Call(function)
            if function.volatile || reads_the_clock(function.name, expr.args.len()) =>
        {
            format!("{}, whose value changes by itself,", function.title())
        }
        _ => return expr.args.iter().try_for_each(check_expression),
    };
    Err(refusal(part).at(expr.span.start))
}

fn reads_the_clock(function: &str, arguments: usize) -> bool {
    let is_present = [
        "timestamp",
        "date",
        "time",
        "localtime",
        "datetime",
        "localdatetime",
    ]
    .contains(&function)
        && arguments == 0;
    is_present || function.ends_with(".statement") || function.ends_with(".transaction")
}
