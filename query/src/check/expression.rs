//! The checking of expressions.

use std::sync::Arc;

use hubline_model::Name;

use super::{Checker, Variable};
use crate::{
    error::{Error, Result, quote},
    eval::{AS_KEY, AS_KEYS, set_of},
    program::{Expr, Function, Opcode, Parameter},
    syntax::ast::{Arithmetic, Ast, Comparison, Form, Iteration, Operator, Span},
    value::{Types, Val},
};

pub(super) type Typed = (Expr, Types);

impl Checker<'_, '_> {
    pub(super) fn expression(&mut self, ast: &Ast) -> Result<Typed> {
        self.cx.tick(1)?;
        if let Some(Variable { slot, types }) = self.already_computed(ast)? {
            return Ok((Expr::slot(slot, ast.span), types));
        }
        let (at, span) = (ast.span.start, ast.span);
        let value = match &ast.form {
            Form::Null => Val::Null,
            Form::Bool(flag) => Val::Bool(*flag),
            Form::Int(number) => {
                Val::Int(i64::try_from(*number).map_err(|_| {
                    Error::syntax(at, format!("{number} is too large for an integer"))
                })?)
            }
            Form::Float(number) => Val::Float(*number),
            Form::String(text) => Val::shared(text.clone()),
            Form::Parameter(name) => {
                return Ok((self.parameter(name, None, false, span), Types::ANY));
            }
            Form::Variable(name) => {
                let Variable { slot, types } = self.variable(name, at)?;
                return Ok((Expr::slot(slot, span), types));
            }
            Form::Property(name) => {
                let owner = self.typed(&ast.args[0], "reading a property", Types::RECORD)?;
                return Ok((self.property(owner, name, span), Types::ANY));
            }
            Form::HasLabels(labels) => return self.label_tests(ast, labels),
            Form::Operator(operator) => return self.operator(operator, ast),
            Form::Call { name, distinct } => return self.call(name, *distinct, ast),
            Form::Iterate(iteration, name) => return self.iteration(*iteration, name, ast),
            Form::Exists { subquery: true, .. } => return Ok((self.condition(ast)?, Types::BOOL)),
            Form::Exists { .. } => {
                let feature = "a pattern as a value (it can be a condition)";
                return Err(Error::unsupported(at, feature));
            }
        };
        let types = Types::of(&value);
        Ok((Expr::constant(value, span), types))
    }

    /// An expression that `user` needs to be of certain types.
    pub(super) fn typed(&mut self, ast: &Ast, user: &str, wanted: Types) -> Result<Expr> {
        let (expr, types) = self.expression(ast)?;
        if !types.may_be(wanted) {
            let message = format!("{user} needs {wanted}, not {types}");
            return Err(Error::invalid(ast.span.start, message));
        }
        Ok(expr)
    }

    pub(super) fn condition(&mut self, ast: &Ast) -> Result<Expr> {
        match &ast.form {
            Form::Exists { pattern, subquery } => self.exists(pattern, *subquery, ast.span),
            _ => self.typed(ast, "a condition", Types::BOOL),
        }
    }

    pub(super) fn variable(&self, name: &Name, at: usize) -> Result<Variable> {
        self.scope.get(name).copied().ok_or_else(|| {
            let hidden = self
                .grouping
                .as_ref()
                .is_some_and(|group| group.hides(name));
            let why = match hidden {
                true => "cannot be used here: it is neither a grouping key nor inside an aggregate",
                false => "is not defined",
            };
            Error::invalid(at, format!("the variable {} {why}", quote(name)))
        })
    }

    fn parameter(
        &mut self,
        name: &Name,
        conversion: Option<&'static Function>,
        searched: bool,
        span: Span,
    ) -> Expr {
        let key = (
            name.clone(),
            conversion.map(|function| function.name),
            searched,
        );
        let all = &mut self.checked.parameters;
        let index = *self.parameters.entry(key).or_insert_with(|| {
            all.push(Parameter {
                name: name.clone(),
                at: span.start,
                conversion,
                searched,
            });
            all.len() - 1
        });
        Expr::new(Opcode::Parameter(index), Vec::new(), span)
    }

    pub(super) fn property(&self, owner: Expr, name: &Name, span: Span) -> Expr {
        Expr::new(
            Opcode::Property(self.cx.property_named(name)),
            vec![owner],
            span,
        )
    }

    pub(super) fn label_test(&self, owner: Expr, name: &Name) -> Expr {
        let span = owner.span;
        Expr::new(
            Opcode::HasLabel(self.cx.label_named(name)),
            vec![owner],
            span,
        )
    }

    /// `x:A:B` is `x:A AND x:B`, and with a long operand it is `all(y IN [x] WHERE y:A AND y:B)`.
    fn label_tests(&mut self, ast: &Ast, labels: &[Name]) -> Result<Typed> {
        let owner = self.typed(&ast.args[0], "a label test", Types::ELEMENT)?;
        let slot = owner.as_slot().unwrap_or_else(|| self.slot(""));
        let tests = labels.iter();
        let tests = tests.map(|label| self.label_test(Expr::slot(slot, ast.span), label));
        let mut test = Expr::operator(Operator::And, tests.collect(), ast.span);
        if owner.as_slot().is_none() {
            let list = Expr::operator(Operator::List, vec![owner], ast.span);
            test = Expr::new(
                Opcode::Iterate(Iteration::All, slot),
                vec![list, test],
                ast.span,
            );
        }
        Ok((test, Types::BOOL))
    }

    fn operator(&mut self, operator: &Operator, ast: &Ast) -> Result<Typed> {
        let mut args = Vec::with_capacity(ast.args.len());
        for index in 0..ast.args.len() {
            args.push(self.operand(operator, &ast.args, index)?);
        }
        let mut expr = Expr::operator(operator.clone(), args, ast.span);
        let constant = expr.args.iter().all(|arg| arg.as_const().is_some());
        if constant
            && matches!(
                operator,
                Operator::List | Operator::Map(_) | Operator::Minus
            )
        {
            expr = self.fold(expr)?;
        } else if let (Operator::In, [_, list]) = (operator, &expr.args[..])
            && let Some(list) = list.as_const()
            && let Some(set) = set_of(list, self.cx)?
        {
            expr.op = Opcode::InSet(Arc::new(set));
        }
        let types = match operator {
            Operator::Minus | Operator::Plus => Types::NUMBER,
            Operator::Arithmetic(_) => Types::NUMBER.or(Types::STRING).or(Types::LIST),
            Operator::List | Operator::Slice => Types::LIST,
            Operator::Map(_) => Types::MAP,
            Operator::Index | Operator::Case { .. } => Types::ANY,
            _ => Types::BOOL,
        };
        Ok((expr, types))
    }

    fn operand(&mut self, operator: &Operator, args: &[Ast], index: usize) -> Result<Expr> {
        let arg = &args[index];
        let is_key = |ast: &Ast| matches!(&ast.form, Form::Call { name, .. } if &**name == "key");
        match operator {
            Operator::And | Operator::Or | Operator::Xor | Operator::Not => self.condition(arg),
            Operator::Case { subject: false }
                if index.is_multiple_of(2) && index + 1 < args.len() =>
            {
                self.condition(arg)
            }
            Operator::Compare(comparisons)
                if matches!(comparisons[..], [Comparison::Equal | Comparison::NotEqual])
                    && is_key(&args[1 - index])
                    && !is_key(arg) =>
            {
                self.key_operand(arg)
            }
            Operator::In if index == 1 && is_key(&args[0]) => self.key_list(arg),
            Operator::In
                if index == 1
                    && let Form::Parameter(name) = &arg.form =>
            {
                Ok(self.parameter(name, None, true, arg.span))
            }
            Operator::In if index == 1 => self.typed(arg, "IN", Types::LIST),
            Operator::Minus | Operator::Plus => self.typed(arg, "a sign", Types::NUMBER),
            Operator::Arithmetic(operators)
                if !matches!(operators[0], Arithmetic::Add | Arithmetic::Subtract) =>
            {
                self.typed(arg, "arithmetic", Types::NUMBER)
            }
            _ => Ok(self.expression(arg)?.0),
        }
    }

    /// What is compared with `key(v)`. Only here may a literal exceed the largest integer.
    fn key_operand(&mut self, ast: &Ast) -> Result<Expr> {
        if let Form::Int(number) = ast.form
            && let Ok(key) = u64::try_from(number)
        {
            return Ok(Expr::constant(Val::from_key(key.into()), ast.span));
        }
        if let Form::Parameter(name) = &ast.form {
            return Ok(self.parameter(name, Some(&AS_KEY), false, ast.span));
        }
        let value = self.expression(ast)?.0;
        self.fold(Expr::new(Opcode::Call(&AS_KEY), vec![value], ast.span))
    }

    fn key_list(&mut self, ast: &Ast) -> Result<Expr> {
        if let Form::Parameter(name) = &ast.form {
            return Ok(self.parameter(name, Some(&AS_KEYS), true, ast.span));
        }
        let list = if ast.form == Form::Operator(Operator::List) {
            let keys = ast.args.iter().map(|item| self.key_operand(item));
            Expr::operator(Operator::List, keys.collect::<Result<_>>()?, ast.span)
        } else {
            let list = self.typed(ast, "IN", Types::LIST)?;
            Expr::new(Opcode::Call(&AS_KEYS), vec![list], ast.span)
        };
        self.fold(list)
    }

    /// Evaluates an expression now if its operands are constants.
    fn fold(&mut self, expr: Expr) -> Result<Expr> {
        if expr.args.iter().all(|arg| arg.as_const().is_some()) {
            return Ok(Expr::constant(expr.eval(self.cx, &mut [])?, expr.span));
        }
        Ok(expr)
    }

    fn iteration(&mut self, iteration: Iteration, name: &Name, ast: &Ast) -> Result<Typed> {
        let mut args = vec![self.typed(&ast.args[0], "IN", Types::LIST)?];
        if let Some(body) = ast.args[1..]
            .iter()
            .find(|body| body.any(&super::call::is_aggregate))
        {
            let message = "an aggregate cannot be used for each item of a list";
            return Err(Error::invalid(body.span.start, message));
        }
        let shadowed = self.scope.get(name).copied();
        let slot = self.introduce(name.clone(), Types::ANY);
        args.push(self.condition(&ast.args[1])?);
        let mut types = Types::BOOL;
        if iteration == Iteration::Collect {
            args.push(self.expression(&ast.args[2])?.0);
            types = Types::LIST;
        }
        match shadowed {
            Some(variable) => self.scope.insert(name.clone(), variable),
            None => self.scope.remove(name),
        };
        Ok((
            Expr::new(Opcode::Iterate(iteration, slot), args, ast.span),
            types,
        ))
    }
}

/// The variables that an expression takes from around it, outside patterns, as often as written.
pub(super) fn free_variables(ast: &Ast) -> Vec<Name> {
    if let Form::Variable(name) = &ast.form {
        return vec![name.clone()];
    }
    let mut names = Vec::new();
    for (index, arg) in ast.args.iter().enumerate() {
        let local =
            |name: &Name| index > 0 && matches!(&ast.form, Form::Iterate(_, own) if own == name);
        names.extend(free_variables(arg).into_iter().filter(|name| !local(name)));
    }
    names
}
