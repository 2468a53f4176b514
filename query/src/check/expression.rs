//! The checking of expressions.

use std::sync::Arc;

use hubline_model::Name;

use super::{Checker, NotificationKind, Variable};
use crate::{
    error::{Error, ErrorClass, Result, quote},
    eval::{AS_KEY, AS_KEYS, set_of},
    program::{Expr, Function, Opcode, Parameter},
    syntax::ast::{Arithmetic, Ast, Comparison, Form, Operator, Span, SubqueryForm},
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
        let value =
            match &ast.form {
                Form::Null => Val::Null,
                Form::Bool(flag) => Val::Bool(*flag),
                Form::Int(number) => Val::Int(i64::try_from(*number).map_err(|_| {
                    Error::syntax(at, format!("{number} is too large for an integer"))
                })?),
                Form::Float(number) => Val::Float(*number),
                Form::String(text) => Val::shared(text.clone()),
                Form::Parameter(name) => {
                    return Ok((self.parameter(name, None, false, span), Types::ANY));
                }
                Form::Variable(name) => {
                    let Variable { slot, types } = self.variable(name, at)?;
                    return Ok((Expr::slot(slot, span), types));
                }
                Form::Property(name) => return self.property_of(&ast.args[0], name, span),
                Form::HasLabels(labels) => return self.has_labels(ast, labels),
                Form::Operator(operator) => return self.operator(operator, ast),
                Form::Call { name, distinct } => return self.call(name, *distinct, ast),
                Form::Iterate(iteration, name) => return self.iteration(*iteration, name, ast),
                Form::Reduce(accumulator, item) => return self.reduce(accumulator, item, ast),
                Form::Subquery(SubqueryForm::Predicate, _) => {
                    let feature =
                        "a pattern as a value (write COUNT { }, EXISTS { } or a comprehension)";
                    return Err(Error::unsupported(at, feature));
                }
                Form::Subquery(form, body) => return self.subquery(*form, body, span),
            };
        let types = Types::of(&value);
        Ok((Expr::constant(value, span), types))
    }

    /// An expression that `user` needs to be of certain types.
    pub(super) fn typed(&mut self, ast: &Ast, user: &str, wanted: Types) -> Result<Expr> {
        Ok(self.typed_with_types(ast, user, wanted)?.0)
    }

    pub(super) fn typed_with_types(
        &mut self,
        ast: &Ast,
        user: &str,
        wanted: Types,
    ) -> Result<Typed> {
        let (expr, types) = self.expression(ast)?;
        if !types.may_be(wanted) {
            let message = format!("{user} needs {wanted}, not {types}");
            return Err(Error::invalid(ast.span.start, message));
        }
        Ok((expr, types))
    }

    pub(super) fn condition(&mut self, ast: &Ast) -> Result<Expr> {
        match &ast.form {
            Form::Subquery(form @ SubqueryForm::Predicate, body) => {
                Ok(self.subquery(*form, body, ast.span)?.0)
            }
            _ => self.typed(ast, "a condition", Types::BOOL),
        }
    }

    pub(super) fn variable(&mut self, name: &Name, at: usize) -> Result<Variable> {
        self.used
            .extend(self.scope.get(name).map(|variable| variable.slot));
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

    pub(super) fn parameter(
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

    fn property_of(&mut self, written: &Ast, name: &Name, span: Span) -> Result<Typed> {
        let (owner, types) = self.expression(written)?;
        if !types.may_be(Types::RECORD.or(Types::TEMPORAL)) {
            let message = format!("reading a property needs {}, not {types}", Types::RECORD);
            // openCypher takes a property of a path for a slip in the text, and any other for a wrong type.
            let class = if types == Types::PATH {
                ErrorClass::Syntax
            } else {
                ErrorClass::Type
            };
            return Err(Error::invalid(written.span.start, message).of_class(class));
        }
        Ok((self.property((owner, types), name, span)?, Types::ANY))
    }

    pub(super) fn property(
        &mut self,
        (owner, types): Typed,
        name: &Name,
        span: Span,
    ) -> Result<Expr> {
        match types {
            Types::VERTEX => {
                self.note_read(NotificationKind::UnknownVertexProperty, name, span.start)
            }
            Types::EDGE => self.note_read(NotificationKind::UnknownEdgeProperty, name, span.start),
            _ => {}
        }
        Ok(Expr::new(
            Opcode::Property(self.cx.property_named(name)?),
            vec![owner],
            span,
        ))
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
            Operator::Minus | Operator::Plus => Types::AMOUNT,
            Operator::Arithmetic(_) => Types::NUMBER
                .or(Types::STRING)
                .or(Types::LIST)
                .or(Types::TEMPORAL),
            Operator::List | Operator::Slice => Types::LIST,
            Operator::Map(_) | Operator::MapProjection(_) => Types::MAP,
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
            Operator::Minus | Operator::Plus => self.typed(arg, "a sign", Types::AMOUNT),
            Operator::Arithmetic(operators)
                if !matches!(operators[0], Arithmetic::Add | Arithmetic::Subtract) =>
            {
                self.typed(arg, "arithmetic", Types::AMOUNT)
            }
            _ => Ok(self.expression(arg)?.0),
        }
    }

    /// What is compared with `key(v)`. Only here may a literal exceed the largest integer.
    pub(super) fn key_operand(&mut self, ast: &Ast) -> Result<Expr> {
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
}
