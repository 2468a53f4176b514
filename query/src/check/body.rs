//! The checking of lists of clauses: the query itself, the branches of a UNION, and subqueries.

use hubline_model::Name;

use super::{Checker, Scope, Variable, expression::Typed};
use crate::{
    error::{Error, Result},
    program::{
        Aggregate, Aggregation, Aggregator, Apply, CheckedClause, Expr, Opcode, Slot,
        SubqueryResult, Yields,
    },
    syntax::ast::{Ast, Batching, Body, Clause, Identifier, Imports, Match, Span, SubqueryForm},
    value::Types,
};

pub(super) type NamedColumns = Vec<(Name, Variable)>;

/// What a list of clauses sees of the query around it.
pub(super) struct Surroundings {
    variables: Scope,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Statement,
    /// A CALL whose branches see the variables only in a WITH that they start with.
    CallByWith,
    /// A CALL or a FOREACH that sees the variables throughout.
    Call,
    /// These see the variables throughout too, and need not end in RETURN.
    Expression {
        may_introduce: bool,
    },
}

impl Surroundings {
    pub fn none() -> Self {
        Self {
            variables: Scope::default(),
            place: Place::Statement,
        }
    }
}

pub(super) struct CheckedBody {
    clauses: Vec<CheckedClause>,
    /// `None` if there is no RETURN.
    pub columns: Option<NamedColumns>,
}

impl CheckedBody {
    pub fn with_output(mut self) -> Vec<CheckedClause> {
        let slots = self
            .columns
            .iter()
            .flatten()
            .map(|(_, variable)| variable.slot);
        self.clauses.push(CheckedClause::Output(slots.collect()));
        self.clauses
    }
}

impl Checker<'_, '_> {
    pub(super) fn body(&mut self, body: &Body, around: &Surroundings) -> Result<CheckedBody> {
        match &body.branches[..] {
            [(clauses, span)] => self.branch(clauses, *span, around),
            _ => self.union(body, around),
        }
    }

    fn union(&mut self, body: &Body, around: &Surroundings) -> Result<CheckedBody> {
        let each = |checker: &mut Self| {
            body.branches
                .iter()
                .map(|(clauses, span)| checker.branch(clauses, *span, around))
                .collect::<Result<Vec<_>>>()
        };
        let (mut branches, reads) = self.noting_reads(each)?;
        let mut columns = branches[0].columns.clone();
        for (branch, (_, span)) in branches.iter_mut().zip(&body.branches) {
            if !align(&mut branch.columns, &mut columns) {
                return Err(Error::invalid(
                    span.start,
                    "the parts of a UNION must return columns of the same names",
                ));
            }
        }
        let mut slots = Vec::new();
        for (name, variable) in columns.iter_mut().flatten() {
            variable.slot = self.slot(name);
            slots.push(variable.slot);
        }
        let branches = branches.into_iter().map(CheckedBody::with_output).collect();
        let mut clauses = vec![CheckedClause::Apply(Apply {
            branches,
            columns: slots.clone(),
            reads,
            yields: Yields::Rows,
        })];
        if body.distinct && columns.is_some() {
            clauses.push(CheckedClause::Distinct(slots));
        }
        Ok(CheckedBody { clauses, columns })
    }

    fn branch(
        &mut self,
        clauses: &[Clause],
        span: Span,
        around: &Surroundings,
    ) -> Result<CheckedBody> {
        self.cx.tick(around.variables.len())?;
        let (scope, imported) = match (around.place, &clauses[0]) {
            (Place::CallByWith, Clause::With(_)) => (around.variables.clone(), Scope::default()),
            (Place::CallByWith, _) => Default::default(),
            _ => (around.variables.clone(), around.variables.clone()),
        };
        let outer = (
            std::mem::replace(&mut self.scope, scope),
            std::mem::replace(&mut self.imported, imported),
            self.grouping.take(),
            std::mem::take(&mut self.checked.clauses),
        );
        let columns = self.clauses(clauses, span, around.place);
        let clauses = std::mem::take(&mut self.checked.clauses);
        (
            self.scope,
            self.imported,
            self.grouping,
            self.checked.clauses,
        ) = outer;
        Ok(CheckedBody {
            clauses,
            columns: columns?,
        })
    }

    /// A clause that writes sees all the rows before it, and none of them sees its writes. So it
    /// stands between two barriers.
    fn clauses(
        &mut self,
        clauses: &[Clause],
        span: Span,
        place: Place,
    ) -> Result<Option<NamedColumns>> {
        let (mut columns, mut wrote, mut batches) = (None, false, Vec::new());
        for clause in clauses {
            self.cx.tick(self.scope.len())?;
            let may_write = wrote
                || matches!(
                    clause,
                    Clause::Update(_) | Clause::Subquery { .. } | Clause::Procedure(_)
                );
            let live = may_write.then(|| self.live_slots());
            let (position, writes, variables) =
                (self.checked.clauses.len(), self.writes, self.scope.len());
            let had_subqueries = !self.checked.subqueries.is_empty();
            columns = self.clause(clause, place, clauses.len() == 1)?;
            let is_batched = matches!(
                clause,
                Clause::Subquery {
                    batching: Some(_),
                    ..
                }
            );
            let writes = match is_batched {
                true => had_subqueries || !self.can_stream_into_batches(position),
                false => self.writes > writes,
            };
            if let Some(live) = live.filter(|_| position > 0 && (wrote || writes)) {
                self.checked
                    .clauses
                    .insert(position, CheckedClause::Barrier(live));
            }
            // Batches hold back their rows as a barrier does.
            wrote = writes && !is_batched;
            if is_batched {
                batches.push((self.checked.clauses.len() - 1, self.used.len()));
            }
            let is_call = matches!(clause, Clause::Procedure(_) | Clause::Subquery { .. });
            let is_last = clauses
                .last()
                .is_some_and(|last| std::ptr::eq(last, clause));
            if is_call
                && is_last
                && columns.is_none()
                && self.scope.len() > variables
                && !matches!(place, Place::Expression { .. })
            {
                return Err(Error::syntax(
                    span.end,
                    "expected RETURN after a CALL that gives rows",
                ));
            }
        }
        for (position, first_use) in batches {
            self.trim_batches(position, first_use, columns.is_some());
        }
        Ok(columns)
    }

    pub(super) fn live_slots(&self) -> Vec<Slot> {
        let own = self
            .scope
            .iter()
            .filter(|(name, _)| !self.imported.contains_key(*name));
        own.map(|(_, variable)| variable.slot).collect()
    }

    /// Returns the columns, if the clause ends its list with some.
    fn clause(
        &mut self,
        clause: &Clause,
        place: Place,
        alone: bool,
    ) -> Result<Option<NamedColumns>> {
        match clause {
            Clause::Match { pattern, optional } => self.match_clause(pattern, *optional, place)?,
            Clause::Unwind { list, variable } => self.unwind(list, variable)?,
            Clause::With(projection) => drop(self.projection(projection, false)?),
            Clause::Return(projection) => return self.projection(projection, true).map(Some),
            Clause::Subquery {
                imports,
                body,
                optional,
                batching,
            } => self.call_subquery(imports, body, *optional, batching.as_deref())?,
            Clause::Procedure(call) => {
                return self.procedure(call, alone && place == Place::Statement);
            }
            Clause::Show(show) => return self.show(show).map(Some),
            Clause::Update(update) => self.update(update)?,
        }
        Ok(None)
    }

    fn match_clause(&mut self, pattern: &Match, optional: bool, place: Place) -> Result<()> {
        let pattern = self.pattern(
            pattern,
            place
                != Place::Expression {
                    may_introduce: false,
                },
        )?;
        self.emit(CheckedClause::Match { pattern, optional });
        Ok(())
    }

    fn unwind(&mut self, list: &Ast, variable: &Identifier) -> Result<()> {
        let list = self.expression(list)?.0;
        let slot = self.declare(variable, Types::ANY)?;
        self.emit(CheckedClause::Unwind { list, slot });
        Ok(())
    }

    fn call_subquery(
        &mut self,
        imports: &Imports,
        body: &Body,
        optional: bool,
        batching: Option<&Batching>,
    ) -> Result<()> {
        let variables = match imports {
            Imports::Named(names) => {
                let named = |Identifier { name, span }: &Identifier| {
                    Ok((name.clone(), self.variable(name, span.start)?))
                };
                names.iter().map(named).collect::<Result<_>>()?
            }
            _ => self.scope.clone(),
        };
        let place = if *imports == Imports::ByWith {
            Place::CallByWith
        } else {
            Place::Call
        };
        let around = Surroundings { variables, place };
        let (checked, reads) = self.noting_reads(|checker| checker.body(body, &around))?;
        let span = body.branches[0].1;
        let mut columns = Vec::new();
        for (name, variable) in checked.columns.iter().flatten() {
            columns.push(self.declare(
                &Identifier {
                    name: name.clone(),
                    span,
                },
                variable.types,
            )?);
        }
        let yields = match checked.columns {
            None => Yields::Input,
            Some(_) if optional => Yields::RowsOrNulls,
            Some(_) => Yields::Rows,
        };
        let apply = Apply {
            branches: vec![checked.with_output()],
            columns,
            reads,
            yields,
        };
        match batching {
            Some(batching) => self.batches(apply, batching)?,
            None => self.emit(CheckedClause::Apply(apply)),
        }
        Ok(())
    }

    /// `CALL (*) { UNWIND list AS variable CALL (*) { clauses } }`
    pub(super) fn foreach(
        &mut self,
        variable: &Identifier,
        list: &Ast,
        clauses: &[Clause],
    ) -> Result<()> {
        let for_its_writes = |clauses, reads| {
            CheckedClause::Apply(Apply {
                branches: vec![clauses],
                columns: Vec::new(),
                reads,
                yields: Yields::Input,
            })
        };
        let (each, reads) = self.noting_reads(|checker| {
            let list = checker.expression(list)?.0;
            let (slot, mut variables) = (checker.slot(&variable.name), checker.scope.clone());
            variables.insert(
                variable.name.clone(),
                Variable {
                    slot,
                    types: Types::ANY,
                },
            );
            let around = Surroundings {
                variables,
                place: Place::Call,
            };
            let (body, reads) =
                checker.noting_reads(|checker| checker.branch(clauses, variable.span, &around))?;
            Ok(vec![
                CheckedClause::Unwind { list, slot },
                for_its_writes(body.with_output(), reads),
                CheckedClause::Output(Vec::new()),
            ])
        })?;
        self.emit(for_its_writes(each, reads));
        Ok(())
    }

    pub(super) fn subquery(
        &mut self,
        form: SubqueryForm,
        body: &Body,
        span: Span,
    ) -> Result<Typed> {
        if !self.cx.has_view() {
            return Err(Error::unsupported(
                span.start,
                "a pattern or a subquery in this condition",
            ));
        }
        let place = Place::Expression {
            may_introduce: form != SubqueryForm::Predicate,
        };
        let around = Surroundings {
            variables: self.scope.clone(),
            place,
        };
        let (mut checked, reads) = self.noting_reads(|checker| checker.body(body, &around))?;
        let (result, types, output) = match (form, checked.columns.as_deref()) {
            (SubqueryForm::Predicate | SubqueryForm::Exists, _) => {
                (SubqueryResult::Exists, Types::BOOL, None)
            }
            (SubqueryForm::Collect, Some([(_, only)])) => (
                SubqueryResult::Each(only.slot),
                Types::LIST,
                Some(only.slot),
            ),
            (SubqueryForm::Collect, _) => {
                return Err(Error::invalid(
                    span.start,
                    "a COLLECT subquery must return one column",
                ));
            }
            (SubqueryForm::Count, _) => {
                let slot = self.slot("count(*)");
                let count = Aggregate {
                    function: Aggregator::Count,
                    distinct: false,
                    argument: None,
                    slot,
                    span,
                };
                checked.clauses.push(CheckedClause::Aggregate(Aggregation {
                    keys: Vec::new(),
                    aggregates: vec![count],
                }));
                (SubqueryResult::Only(slot), Types::INT, Some(slot))
            }
        };
        checked
            .clauses
            .push(CheckedClause::Output(output.into_iter().collect()));
        self.checked.subqueries.push((checked.clauses, result));
        let args = reads
            .into_iter()
            .map(|slot| Expr::slot(slot, span))
            .collect();
        Ok((
            Expr::new(
                Opcode::Subquery(self.checked.subqueries.len() - 1, result),
                args,
                span,
            ),
            types,
        ))
    }
}

/// Puts the columns of a branch in the order of the UNION's, and adds its types to theirs.
/// Returns false if their names differ.
fn align(own: &mut Option<NamedColumns>, of_union: &mut Option<NamedColumns>) -> bool {
    let (Some(own), Some(of_union)) = (own.as_mut(), of_union.as_mut()) else {
        return own.is_none() && of_union.is_none();
    };
    for (index, (name, variable)) in of_union.iter_mut().enumerate() {
        let Some(found) = own.iter().position(|(other, _)| other == name) else {
            return false;
        };
        variable.types = variable.types.or(own[found].1.types);
        own.swap(index, found);
    }
    own.len() == of_union.len()
}
