//! The checking of the clauses that write.

use super::Checker;
use crate::{
    error::Result,
    program::{CheckedClause, Expr, Merge, Write},
    syntax::ast::{Assignment, Ast, Change, Form, Match, Operator, SetItem, Update},
    value::Types,
};

impl Checker<'_, '_> {
    pub(super) fn update(&mut self, update: &Update) -> Result<()> {
        self.writes += 1;
        let write = match update {
            Update::Create(paths) => Write::Create(self.creations(paths, None)?),
            Update::Set(items) => Write::Set(self.assignments(items)?),
            Update::Delete { targets, detach } => {
                let targets = targets
                    .iter()
                    .map(|target| self.typed(target, "DELETE", Types::ELEMENT.or(Types::PATH)));
                Write::Delete {
                    targets: targets.collect::<Result<_>>()?,
                    detach: *detach,
                }
            }
            Update::Merge {
                pattern,
                on_create,
                on_match,
            } => return self.merge(pattern, on_create, on_match),
            Update::Foreach {
                variable,
                list,
                clauses,
            } => return self.foreach(variable, list, clauses),
        };
        self.emit(CheckedClause::Write(write));
        Ok(())
    }

    fn merge(
        &mut self,
        pattern: &Match,
        on_create: &[SetItem],
        on_match: &[SetItem],
    ) -> Result<()> {
        let before = self.scope.clone();
        let matching = self.pattern(pattern, true)?;
        // What the MERGE creates goes into the slots that a match would fill.
        let matched = std::mem::replace(&mut self.scope, before);
        let creations = self.creations(&pattern.paths, Some(&matched))?;
        let slots = matched.values().map(|variable| variable.slot);
        let defined = slots.filter(|slot| *slot >= matching.first_slot).collect();
        let (on_create, on_match) = (self.assignments(on_create)?, self.assignments(on_match)?);
        self.emit(CheckedClause::Merge(Box::new(Merge {
            matching,
            defined,
            creations,
            on_create,
            on_match,
        })));
        Ok(())
    }

    fn assignments(&mut self, items: &[SetItem]) -> Result<Vec<Assignment<Expr>>> {
        items.iter().map(|item| self.assignment(item)).collect()
    }

    fn assignment(&mut self, Assignment { target, change }: &SetItem) -> Result<Assignment<Expr>> {
        let (user, wanted, change) = match change {
            Change::Property { name, value } => {
                self.note_written_properties(name);
                let name = self.typed(name, "the name of a property", Types::STRING)?;
                (
                    "writing a property",
                    Types::ELEMENT,
                    Change::Property {
                        name,
                        value: self.expression(value)?.0,
                    },
                )
            }
            Change::Properties { map, replace } => {
                self.note_written_properties(map);
                let map = self.typed(map, "setting properties", Types::RECORD)?;
                (
                    "writing a property",
                    Types::ELEMENT,
                    Change::Properties {
                        map,
                        replace: *replace,
                    },
                )
            }
            Change::Labels {
                labels,
                computed,
                present,
            } => {
                self.names.written.extend(labels.iter().cloned());
                (
                    "writing a label",
                    Types::VERTEX,
                    Change::Labels {
                        labels: labels.clone(),
                        computed: self.computed_names(computed)?,
                        present: *present,
                    },
                )
            }
        };
        Ok(Assignment {
            target: self.typed(target, user, wanted)?,
            change,
        })
    }

    /// `names` gives a name or a map.
    pub(super) fn note_written_properties(&mut self, names: &Ast) {
        match &names.form {
            Form::String(name) => drop(self.names.written.insert(name.clone())),
            Form::Operator(Operator::Map(keys)) => self.names.written.extend(keys.iter().cloned()),
            _ => self.names.writes_any_property = true,
        }
    }
}
