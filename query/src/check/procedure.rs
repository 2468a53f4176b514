//! The checking of the call of a procedure.

use hubline_model::Name;

use super::{Checker, Variable, body::NamedColumns, call::check_arity, notification::nearest};
use crate::{
    error::{Error, ErrorClass, Result, quote},
    procedures::Procedure,
    program::{CheckedClause, Expr, ProcedureCall},
    syntax::{
        LOAD_CSV,
        ast::{Ast, Call, Form, Identifier},
        writing_procedure,
    },
};

impl Checker<'_, '_> {
    /// A call that is the whole statement returns its outputs, and may leave out its arguments.
    pub(super) fn procedure(&mut self, call: &Call, alone: bool) -> Result<Option<NamedColumns>> {
        let Identifier { name, span } = &call.name;
        let Some(procedure) = self.procedures.named(name).cloned() else {
            if &**name == LOAD_CSV {
                return Err(Error::unsupported(span.start, "LOAD CSV without a server"));
            }
            let similar = nearest(name, self.procedures.all().map(|procedure| &procedure.name));
            let hint = similar.map_or(String::new(), |similar| {
                format!("; the nearest is {}", quote(&similar))
            });
            let message = format!("there is no procedure {}{hint}", quote(name));
            return Err(Error::invalid(span.start, message).of_class(ErrorClass::Procedure));
        };
        if writing_procedure(name).is_some() {
            self.writes += 1;
            self.names.writes_any_property = true;
        }
        let args = self.procedure_arguments(&procedure, call, alone)?;
        let named = |name: &Name| Identifier {
            name: name.clone(),
            span: *span,
        };
        let every_output: Vec<_> = procedure
            .outputs
            .iter()
            .map(|output| (named(&output.name), named(&output.name)))
            .collect();
        if call.yields.is_none() && !alone && !every_output.is_empty() {
            return Err(Error::invalid(
                span.start,
                "within a query, a CALL must name its outputs after YIELD",
            ));
        }
        let (mut yields, mut columns) = (Vec::new(), Vec::new());
        for (output, variable) in call.yields.as_ref().unwrap_or(&every_output) {
            let Some(index) = procedure
                .outputs
                .iter()
                .position(|field| field.name == output.name)
            else {
                let all: Vec<String> = procedure
                    .outputs
                    .iter()
                    .map(|field| quote(&field.name))
                    .collect();
                let message = format!(
                    "{} has no output {}; it has [{}]",
                    quote(name),
                    quote(&output.name),
                    all.join(", ")
                );
                return Err(Error::invalid(output.span.start, message));
            };
            let types = procedure.outputs[index].field_type.describe().1;
            let slot = self.declare(variable, types)?;
            yields.push((index, slot));
            columns.push((variable.name.clone(), Variable { slot, types }));
        }
        let registry = self.procedures.clone();
        self.emit(CheckedClause::Procedure(ProcedureCall {
            procedure,
            registry,
            args,
            yields,
            span: *span,
        }));
        if let Some(condition) = &call.condition {
            let condition = self.condition(condition)?;
            self.emit(CheckedClause::Filter(condition));
        }
        Ok(Some(columns).filter(|columns| alone && !columns.is_empty()))
    }

    fn procedure_arguments(
        &mut self,
        procedure: &Procedure,
        call: &Call,
        alone: bool,
    ) -> Result<Vec<Expr>> {
        let span = call.name.span;
        let required = procedure.inputs[..procedure.required]
            .iter()
            .filter(|_| alone);
        let implicit: Vec<Ast> = required
            .map(|input| Ast::leaf(Form::Parameter(input.name.clone()), span))
            .collect();
        let args = call.args.as_ref().unwrap_or(&implicit);
        check_arity(
            &procedure.name,
            args.len(),
            procedure.required..=procedure.inputs.len(),
            span.start,
        )?;
        let given = args.iter().zip(&procedure.inputs);
        given
            .map(|(arg, input)| {
                self.typed(
                    arg,
                    &format!("the input `{}`", input.name),
                    input.field_type.describe().1,
                )
            })
            .collect()
    }
}
