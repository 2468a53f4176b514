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
        "sum" => (Aggregator::Sum, Types::NUMBER),
        "min" => (Aggregator::Min, Types::ANY),
        "max" => (Aggregator::Max, Types::ANY),
        "avg" => (Aggregator::Avg, Types::FLOAT),
        "collect" => (Aggregator::Collect, Types::LIST),
        _ => return None,
    })
}

pub(super) fn is_aggregate(ast: &Ast) -> bool {
    matches!(&ast.form, Form::Call { name, .. } if aggregator(name).is_some())
}

fn check_arity(name: &str, ast: &Ast, least: usize, most: usize) -> Result<()> {
    let given = ast.args.len();
    let wanted = match (least, most) {
        _ if (least..=most).contains(&given) => return Ok(()),
        (1, 1) => "1 argument".to_owned(),
        (_, usize::MAX) => "at least 1 argument".to_owned(),
        _ if least == most => format!("{least} arguments"),
        _ => format!("{least} or {most} arguments"),
    };
    let message = format!("{name}() takes {wanted}, not {given}");
    Err(Error::invalid(ast.span.start, message))
}

impl Checker<'_, '_> {
    pub(super) fn call(&mut self, name: &str, distinct: bool, ast: &Ast) -> Result<Typed> {
        let at = ast.span.start;
        if let Some((function, types)) = aggregator(name) {
            check_arity(name, ast, usize::from(function != Aggregator::Count), 1)?;
            return Ok((self.aggregate(function, distinct, types, ast)?, types));
        }
        let function = function_named(name);
        if function.is_none() && name != "coalesce" {
            let written = self.source(ast.span).trim_start_matches(['(', ' ']);
            let written = quote(written.split('(').next().unwrap_or(name).trim());
            let hint = if name == "id" { " (write key)" } else { "" };
            return Err(Error::unsupported(
                at,
                format!("the function {written}{hint}"),
            ));
        }
        if distinct {
            return Err(Error::invalid(at, "only an aggregate takes DISTINCT"));
        }
        let Some(function) = function else {
            check_arity(name, ast, 1, usize::MAX)?;
            let args = ast.args.iter().map(|arg| Ok(self.expression(arg)?.0));
            let args = args.collect::<Result<_>>()?;
            return Ok((Expr::new(Opcode::Coalesce, args, ast.span), Types::ANY));
        };
        let most = function.parameters.len();
        check_arity(function.name, ast, most - function.optional, most)?;
        let (title, mut args) = (function.title(), Vec::new());
        for (arg, types) in ast.args.iter().zip(function.parameters) {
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
            Aggregator::Sum | Aggregator::Avg => Types::NUMBER,
            _ => Types::ANY,
        };
        std::mem::swap(&mut self.scope, &mut grouping.before);
        let argument = ast
            .args
            .first()
            .map(|arg| self.typed(arg, "this aggregate", wanted));
        std::mem::swap(&mut self.scope, &mut grouping.before);
        let slot = self.slot(self.source(ast.span));
        grouping.aggregates.push(Aggregate {
            function,
            distinct,
            argument: argument.transpose()?,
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
