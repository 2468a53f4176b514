//! The checking of SHOW, which is a call of a procedure and a projection of its outputs.

use super::{Checker, body::NamedColumns};
use crate::{
    error::{Error, Result},
    syntax::ast::{Ast, Call, Form, Identifier, Item, Show},
};

impl Checker<'_, '_> {
    pub(super) fn show(&mut self, show: &Show) -> Result<NamedColumns> {
        let span = show.procedure.span;
        let Some(procedure) = self.procedures.named(&show.procedure.name) else {
            return Err(Error::unsupported(span.start, "this form of SHOW"));
        };
        let outputs = procedure.outputs.iter().map(|output| Identifier {
            name: output.name.clone(),
            span,
        });
        let outputs = Vec::from_iter(outputs);
        let call = Call {
            name: show.procedure.clone(),
            args: Some(Vec::new()),
            yields: Some(outputs.iter().map(|it| (it.clone(), it.clone())).collect()),
            condition: show.selection.clone(),
        };
        self.procedure(&call, false)?;
        let mut projection = show.projection.clone();
        if projection.items.is_empty() {
            // A star would sort the columns by name.
            let count = (projection.star.take()).map_or(show.brief_columns, |_| usize::MAX);
            let items = outputs.into_iter().take(count).map(|output| Item {
                value: Ast::leaf(Form::Variable(output.name), span),
                alias: None,
            });
            projection.items = items.collect();
        }
        self.projection(&projection, true)
    }
}
