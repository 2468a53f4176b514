//! The checking of the expressions that have variables of their own.

use hubline_model::Name;

use super::{Checker, Variable, call::is_aggregate, expression::Typed};
use crate::{
    error::{Error, Result},
    program::{Expr, Opcode},
    syntax::ast::{Ast, Form, Iteration},
    value::{Types, Val},
};

impl Checker<'_, '_> {
    pub(super) fn iteration(
        &mut self,
        iteration: Iteration,
        name: &Name,
        ast: &Ast,
    ) -> Result<Typed> {
        refuse_aggregates(&ast.args[1..])?;
        let (list, item) = self.list_and_item(&ast.args[0], name)?;
        let (mut args, mut types) = (vec![list], Types::BOOL);
        self.shadowing(name, item, |checker| {
            args.push(checker.condition(&ast.args[1])?);
            if iteration == Iteration::Collect {
                args.push(checker.expression(&ast.args[2])?.0);
                types = Types::LIST;
            }
            Ok(())
        })?;
        Ok((
            Expr::new(Opcode::Iterate(iteration, item.slot), args, ast.span),
            types,
        ))
    }

    pub(super) fn reduce(&mut self, accumulator: &Name, name: &Name, ast: &Ast) -> Result<Typed> {
        refuse_aggregates(&ast.args[2..])?;
        let first = self.expression(&ast.args[0])?.0;
        let (list, item) = self.list_and_item(&ast.args[1], name)?;
        let so_far = Variable {
            slot: self.slot(accumulator),
            types: Types::ANY,
        };
        let next = self.shadowing(accumulator, so_far, |checker| {
            checker.shadowing(name, item, |checker| checker.expression(&ast.args[2]))
        })?;
        Ok((
            Expr::new(
                Opcode::Reduce(so_far.slot, item.slot),
                vec![first, list, next.0],
                ast.span,
            ),
            Types::ANY,
        ))
    }

    fn list_and_item(&mut self, list: &Ast, name: &Name) -> Result<(Expr, Variable)> {
        let list = self.typed(list, "IN", Types::LIST)?;
        let types = match &list.op {
            Opcode::Const(Val::List(items)) => {
                items.iter().map(Types::of).fold(Types::NULL, Types::or)
            }
            _ if list.calls("nodes") => Types::VERTEX,
            _ if list.calls("relationships") => Types::EDGE,
            _ => Types::ANY,
        };
        Ok((
            list,
            Variable {
                slot: self.slot(name),
                types,
            },
        ))
    }
}

fn refuse_aggregates(for_each_item: &[Ast]) -> Result<()> {
    match for_each_item.iter().find(|ast| ast.any(&is_aggregate)) {
        Some(ast) => Err(Error::invalid(
            ast.span.start,
            "an aggregate cannot be used for each item of a list",
        )),
        None => Ok(()),
    }
}

/// The variables that an expression takes from around it, outside patterns, as often as written.
pub(super) fn free_variables(ast: &Ast) -> Vec<Name> {
    if let Form::Variable(name) = &ast.form {
        return vec![name.clone()];
    }
    let mut names = Vec::new();
    for (index, arg) in ast.args.iter().enumerate() {
        let local = |name: &Name| match &ast.form {
            Form::Iterate(_, item) => index > 0 && item == name,
            Form::Reduce(accumulator, item) => index == 2 && (accumulator == name || item == name),
            _ => false,
        };
        names.extend(free_variables(arg).into_iter().filter(|name| !local(name)));
    }
    names
}
