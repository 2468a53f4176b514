//! The checking of label expressions.

use super::{Checker, NotificationKind, expression::Typed};
use crate::{
    error::Result,
    eval::{HAS_NAMED_LABELS, HAS_SOME_LABEL},
    program::{Expr, Opcode},
    syntax::ast::{Ast, Identifier, Iteration, Labels, Operator},
    value::Types,
    view::Label,
};

impl Checker<'_, '_> {
    /// The condition that the vertex or the edge in `subject`, which is of `types`, has the labels.
    pub(super) fn label_test(
        &mut self,
        labels: &Labels,
        subject: &Expr,
        types: Types,
    ) -> Result<Expr> {
        let (operator, parts) = match labels {
            Labels::Name(name) => {
                let label = self.label(name, types)?;
                return Ok(Expr::new(
                    Opcode::HasLabel(label),
                    vec![subject.clone()],
                    subject.span,
                ));
            }
            Labels::Computed(names) => {
                let args = [vec![subject.clone()], self.computed_names([&**names])?].concat();
                return Ok(Expr::new(Opcode::Call(&HAS_NAMED_LABELS), args, names.span));
            }
            Labels::Any => {
                return Ok(Expr::new(
                    Opcode::Call(&HAS_SOME_LABEL),
                    vec![subject.clone()],
                    subject.span,
                ));
            }
            Labels::Not(part) => (Operator::Not, std::slice::from_ref(&**part)),
            Labels::All(parts) => (Operator::And, &parts[..]),
            Labels::Either(parts) => (Operator::Or, &parts[..]),
        };
        let tests = parts
            .iter()
            .map(|part| self.label_test(part, subject, types));
        Ok(Expr::operator(
            operator,
            tests.collect::<Result<_>>()?,
            subject.span,
        ))
    }

    /// The expressions of `:$(...)`.
    pub(super) fn computed_names<'e>(
        &mut self,
        asts: impl IntoIterator<Item = &'e Ast>,
    ) -> Result<Vec<Expr>> {
        let wanted = Types::STRING.or(Types::LIST);
        asts.into_iter()
            .map(|ast| self.typed(ast, "a label or an edge type", wanted))
            .collect()
    }

    pub(super) fn label(
        &mut self,
        Identifier { name, span }: &Identifier,
        owner: Types,
    ) -> Result<Label> {
        match owner {
            Types::VERTEX => self.note_read(NotificationKind::UnknownLabel, name, span.start),
            Types::EDGE => self.note_read(NotificationKind::UnknownEdgeType, name, span.start),
            _ => {}
        }
        self.cx.label_named(name)
    }

    /// `x:A:B`. A long operand is evaluated once, as in `all(y IN [x] WHERE y:A AND y:B)`.
    pub(super) fn has_labels(&mut self, ast: &Ast, labels: &Labels) -> Result<Typed> {
        let (owner, types) = self.typed_with_types(&ast.args[0], "a label test", Types::ELEMENT)?;
        let slot = owner.as_slot().unwrap_or_else(|| self.slot(""));
        let mut test = self.label_test(labels, &Expr::slot(slot, ast.span), types)?;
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
}
