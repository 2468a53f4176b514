//! The checking of calls, scalar and aggregate.

use super::{Checker, expression::Typed};
use crate::{
    error::{Error, Result, quote},
    eval::function_named,
    program::{Aggregate, Aggregator, Expr, Opcode},
    syntax::ast::{Ast, Form},
    value::Types,
};

fn aggregator(name: &str) -> Option<(Aggregator, Types)> {
    Some(match name {
        "count" => (Aggregator::Count, Types::INT),
        "sum" => (Aggregator::Sum, Types::AMOUNT),
        "min" => (Aggregator::Min, Types::ANY),
        "max" => (Aggregator::Max, Types::ANY),
        "avg" => (Aggregator::Avg, Types::FLOAT.or(Types::DURATION)),
        "collect" => (Aggregator::Collect, Types::LIST),
        _ => return None,
    })
}

/// The aggregates that are functions of the list of all their values.
const STATISTICS: [&str; 4] = ["stdev", "stdevp", "percentilecont", "percentiledisc"];

/// The names of the functions that a statement can call, aggregates included.
#[doc(hidden)]
pub fn function_names() -> std::collections::BTreeSet<&'static str> {
    let scalars = crate::eval::all_functions().map(|function| function.name);
    let aggregates = ["count", "sum", "min", "max", "avg", "collect"];
    // A name with a space is that of an operator.
    let named = scalars.filter(|name| !name.contains(' '));
    named.chain(aggregates).chain(STATISTICS).collect()
}

pub(super) fn is_aggregate(ast: &Ast) -> bool {
    matches!(&ast.form, Form::Call { name, .. } if aggregator(name).is_some() || STATISTICS.contains(&&**name))
}

pub(super) fn check_arity(
    name: &str,
    given: usize,
    allowed: std::ops::RangeInclusive<usize>,
    at: usize,
) -> Result<()> {
    let wanted = match (*allowed.start(), *allowed.end()) {
        _ if allowed.contains(&given) => return Ok(()),
        (1, 1) => "1 argument".to_owned(),
        (_, usize::MAX) => "at least 1 argument".to_owned(),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Err(Error::invalid(
        at,
        format!("{name}() takes {wanted}, not {given}"),
    ))
}

/// `percentileCont(x, p)` is that function of `collect(x)` and `max(p)`. This makes those arguments.
fn aggregated_arguments(ast: &Ast, distinct: bool) -> Vec<Ast> {
    let aggregated = |(arg, name): (&Ast, &str)| Ast {
        height: arg.height + 1,
        form: Form::Call {
            name: name.into(),
            distinct,
        },
        args: vec![arg.clone()],
        span: ast.span,
    };
    ast.args
        .iter()
        .zip(["collect", "max"])
        .map(aggregated)
        .collect()
}

impl Checker<'_, '_> {
    pub(super) fn call(&mut self, name: &str, distinct: bool, ast: &Ast) -> Result<Typed> {
        let (at, given) = (ast.span.start, ast.args.len());
        if let Some((function, types)) = aggregator(name) {
            check_arity(
                name,
                given,
                usize::from(function != Aggregator::Count)..=1,
                at,
            )?;
            return Ok((self.aggregate(function, distinct, types, ast)?, types));
        }
        let function = function_named(name);
        if function.is_none() && name != "coalesce" {
            let written = self.source(ast.span).trim_start_matches(['(', ' ']);
            let written = quote(written.split('(').next().unwrap_or(name).trim());

            return Err(Error::unsupported(at, format!("the function {written}")));
        }
        let is_statistic = STATISTICS.contains(&name);
        if distinct && !is_statistic {
            return Err(Error::invalid(at, "only an aggregate takes DISTINCT"));
        }
        let Some(function) = function else {
            check_arity(name, given, 1..=usize::MAX, at)?;
            let args = ast.args.iter().map(|arg| Ok(self.expression(arg)?.0));
            let args = args.collect::<Result<_>>()?;
            return Ok((Expr::new(Opcode::Coalesce, args, ast.span), Types::ANY));
        };
        let most = function.parameters.len();
        check_arity(function.name, given, most - function.optional..=most, at)?;
        let aggregated = is_statistic.then(|| aggregated_arguments(ast, distinct));
        let (title, mut args) = (function.title(), Vec::new());
        for (arg, types) in aggregated
            .as_ref()
            .unwrap_or(&ast.args)
            .iter()
            .zip(function.parameters)
        {
            args.push(self.typed(arg, &title, *types)?);
        }
        Ok((
            Expr::new(Opcode::Call(function), args, ast.span),
            function.returns,
        ))
    }

    fn aggregate(
        &mut self,
        function: Aggregator,
        distinct: bool,
        types: Types,
        ast: &Ast,
    ) -> Result<Expr> {
        let Some(mut grouping) = self.grouping.take().filter(|grouping| grouping.open) else {
            let message = "an aggregate can only be a column of WITH or RETURN, or part of one, \
                           and cannot be inside another";
            return Err(Error::invalid(ast.span.start, message));
        };
        let wanted = match function {
            Aggregator::Sum | Aggregator::Avg => Types::AMOUNT,
            _ => Types::ANY,
        };
        std::mem::swap(&mut self.scope, &mut grouping.before);
        let argument = ast
            .args
            .first()
            .map(|arg| self.typed(arg, "this aggregate", wanted));
        std::mem::swap(&mut self.scope, &mut grouping.before);
        let argument = argument.transpose()?;
        if argument.as_ref().is_some_and(Expr::is_volatile) {
            let message =
                "an aggregate cannot call a random function; name its value in a WITH before";
            return Err(Error::invalid(ast.span.start, message));
        }
        let slot = self.slot(self.source(ast.span));
        grouping.aggregates.push(Aggregate {
            function,
            distinct,
            argument,
            slot,
            span: ast.span,
        });
        grouping
            .computed
            .push((ast.clone(), super::Variable { slot, types }));
        self.grouping = Some(grouping);
        Ok(Expr::slot(slot, ast.span))
    }
}
