//! The conditions that stand within the brackets of a vertex or an edge.

use hubline_model::Name;

use super::{Checker, Variable, pattern::equality};
use crate::{
    error::{Error, Result},
    eval::function_named,
    program::{Expr, Opcode, Slot},
    syntax::ast::{Ast, Element, Form, Iteration, Operator},
    value::Types,
};

impl Checker<'_, '_> {
    /// What is said of a list of edges is said of each of them.
    pub(super) fn element_conditions(
        &mut self,
        owner: Slot,
        types: Types,
        element: &Element,
        conditions: &mut Vec<Expr>,
    ) -> Result<()> {
        if types != Types::LIST {
            return self.tests_of(Variable { slot: owner, types }, element, conditions);
        }
        let name = element
            .variable
            .as_ref()
            .map_or("", |variable| &variable.name);
        let (edge, mut tests) = (
            Variable {
                slot: self.slot(name),
                types: Types::EDGE,
            },
            Vec::new(),
        );
        self.tests_of(edge, element, &mut tests)?;
        conditions.extend(tests.into_iter().map(|test| {
            let span = test.span;
            Expr::new(
                Opcode::Iterate(Iteration::All, edge.slot),
                vec![Expr::slot(owner, span), test],
                span,
            )
        }));
        Ok(())
    }

    fn tests_of(
        &mut self,
        subject: Variable,
        element: &Element,
        tests: &mut Vec<Expr>,
    ) -> Result<()> {
        let Variable { slot, types } = subject;
        // Plain alternatives of an edge are part of the pattern's shape.
        let labels = element
            .labels
            .as_ref()
            .filter(|labels| types == Types::EDGE && labels.alternatives().is_none());
        if let Some(labels) = labels {
            tests.push(self.label_test(labels, &Expr::slot(slot, element.span), types)?);
        }
        if let Some(map) = &element.properties {
            let Form::Operator(Operator::Map(names)) = &map.form else {
                let message =
                    "a parameter can stand in this pattern only as a value: {name: $name}";
                return Err(Error::syntax(map.span.start, message));
            };
            for (name, value) in names.iter().zip(&map.args) {
                tests.push(self.entry_test(subject, name, value)?);
            }
        }
        match (&element.condition, &element.variable) {
            (Some(condition), Some(variable)) => {
                tests.push(self.shadowing(&variable.name, subject, |checker| {
                    checker.condition(condition)
                })?)
            }
            (Some(condition), None) => tests.push(self.condition(condition)?),
            (None, _) => {}
        }
        Ok(())
    }

    fn entry_test(
        &mut self,
        Variable { slot, types }: Variable,
        name: &Name,
        value: &Ast,
    ) -> Result<Expr> {
        let (owner, span) = (Expr::slot(slot, value.span), value.span);
        if types == Types::VERTEX
            && self.cx.view().names_the_key(name)
            && let Some(key) = function_named("key")
        {
            let key = Expr::new(Opcode::Call(key), vec![owner], span);
            return Ok(equality(key, self.key_operand(value)?));
        }
        Ok(equality(
            self.property((owner, types), name, span)?,
            self.expression(value)?.0,
        ))
    }
}
