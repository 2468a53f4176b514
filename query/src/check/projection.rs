//! The checking of WITH and RETURN.
//!
//! A projection becomes, in this order: the grouping or the new columns, DISTINCT, ORDER BY, SKIP
//! and LIMIT, and WHERE. The last three see the variables from before the projection too, unless
//! rows were merged. Then they see the columns, by name or by repeating their expressions.

use hubline_model::Name;

use super::{
    Checker, Scope, Variable, body::NamedColumns, call::is_aggregate, iteration::free_variables,
};
use crate::{
    error::{Error, Result, quote},
    limits::MAX_COLUMNS,
    program::{Aggregate, Aggregation, CheckedClause, RowCount, Slot, Sort, Window},
    syntax::ast::{Ast, Form, Projection},
    value::Types,
};

/// What is left of the rows before a grouping or a DISTINCT.
pub(super) struct Grouping {
    pub before: Scope,
    /// Expressions over `before` whose values are still there.
    pub computed: Vec<(Ast, Variable)>,
    pub aggregates: Vec<Aggregate>,
    /// Whether an aggregate may still be added.
    pub open: bool,
    /// Set within an expression that aggregates, where only the plainest keys may be repeated.
    beside_aggregate: bool,
}

impl Grouping {
    pub fn hides(&self, name: &Name) -> bool {
        self.before.contains_key(name)
    }
}

type Column = (Name, Ast);

impl Checker<'_, '_> {
    /// Returns the columns, and leaves them as the only variables.
    pub(super) fn projection(
        &mut self,
        projection: &Projection,
        last: bool,
    ) -> Result<NamedColumns> {
        let columns = self.columns(projection, last)?;
        let variables = if columns.iter().any(|(_, value)| value.any(&is_aggregate)) {
            self.group(&columns)?
        } else {
            let variables = columns.iter().map(|column| self.compute(column));
            let variables = variables.collect::<Result<Vec<_>>>()?;
            if projection.distinct {
                self.merge_rows(&columns, &variables);
            }
            variables
        };
        let slots: Vec<Slot> = variables.iter().map(|variable| variable.slot).collect();
        if projection.distinct {
            self.emit(CheckedClause::Distinct(slots.clone()));
        }
        let names = columns.into_iter().map(|(name, _)| name);
        let columns: NamedColumns = names.zip(variables).collect();
        for (name, variable) in &columns {
            if self.imported.get(name) != Some(variable) {
                self.imported.remove(name);
            }
        }
        self.scope.extend(columns.iter().cloned());
        self.order_and_filter(projection, &slots)?;
        self.scope = self.imported.clone();
        self.scope.extend(columns.iter().cloned());
        Ok(columns)
    }

    fn columns(&self, projection: &Projection, last: bool) -> Result<Vec<Column>> {
        let mut columns = Vec::new();
        if let Some(span) = projection.star {
            if last && self.scope.is_empty() {
                return Err(Error::invalid(
                    span.start,
                    "RETURN * has no variables to return",
                ));
            }
            let own = self
                .scope
                .keys()
                .filter(|name| !self.imported.contains_key(*name));
            columns.extend(
                own.map(|name| (name.clone(), Ast::leaf(Form::Variable(name.clone()), span))),
            );
            columns.sort_by(|a: &Column, b| a.0.cmp(&b.0));
        }
        if projection
            .order
            .len()
            .max(columns.len() + projection.items.len())
            > MAX_COLUMNS
        {
            return Err(Error::limit(format!(
                "a WITH, RETURN or ORDER BY has more than the limit of {MAX_COLUMNS} columns"
            )));
        }
        for item in &projection.items {
            let at = item.value.span.start;
            let name = match (&item.alias, &item.value.form) {
                (Some(name), _) | (None, Form::Variable(name)) => name.clone(),
                _ if last => self.source(item.value.span).into(),
                _ => {
                    return Err(Error::invalid(
                        at,
                        "an expression in WITH needs a name: add AS",
                    ));
                }
            };
            if columns.iter().any(|(other, _)| *other == name) {
                return Err(Error::invalid(
                    at,
                    format!("two columns are named {}", quote(&name)),
                ));
            }
            columns.push((name, item.value.clone()));
        }
        Ok(columns)
    }

    /// Gives a column a slot: its own if it is a variable already.
    fn compute(&mut self, (name, value): &Column) -> Result<Variable> {
        let (value, types) = self.expression(value)?;
        let slot = value.as_slot().unwrap_or_else(|| {
            let slot = self.slot(name);
            self.emit(CheckedClause::Let { slot, value });
            slot
        });
        Ok(Variable { slot, types })
    }

    /// Hides every variable but those that are among the keys by which rows are merged.
    fn merge_rows<'c>(
        &mut self,
        keys: impl IntoIterator<Item = &'c Column>,
        variables: &[Variable],
    ) {
        let before = std::mem::replace(&mut self.scope, self.imported.clone());
        let mut computed = Vec::new();
        for ((_, value), variable) in keys.into_iter().zip(variables) {
            match &value.form {
                Form::Variable(name) => drop(self.scope.insert(name.clone(), *variable)),
                _ => computed.push((value.clone(), *variable)),
            }
        }
        self.grouping = Some(Grouping {
            before,
            computed,
            aggregates: Vec::new(),
            open: false,
            beside_aggregate: false,
        });
    }

    fn group(&mut self, columns: &[Column]) -> Result<Vec<Variable>> {
        let is_key = |column: &&Column| !column.1.any(&is_aggregate);
        let (mut keys, mut key_variables) = (Vec::new(), Vec::new());
        for (name, value) in columns.iter().filter(is_key) {
            let (value, types) = self.expression(value)?;
            let slot = value.as_slot().unwrap_or_else(|| self.slot(name));
            keys.push((value, slot));
            key_variables.push(Variable { slot, types });
        }
        self.merge_rows(columns.iter().filter(is_key), &key_variables);
        self.set_grouping(true, true);
        let position = self.checked.clauses.len();
        let mut key_variables = key_variables.into_iter();
        let mut variables = Vec::new();
        for column in columns {
            match is_key(&column) {
                true => variables.extend(key_variables.next()),
                false => variables.push(self.compute(column)?),
            }
        }
        let aggregates = self
            .grouping
            .as_mut()
            .map(|group| std::mem::take(&mut group.aggregates));
        let aggregates = aggregates.unwrap_or_default();
        let clause = CheckedClause::Aggregate(Aggregation { keys, aggregates });
        self.checked.clauses.insert(position, clause);
        Ok(variables)
    }

    fn set_grouping(&mut self, open: bool, beside_aggregate: bool) {
        if let Some(grouping) = &mut self.grouping {
            (grouping.open, grouping.beside_aggregate) = (open, beside_aggregate);
        }
    }

    /// The column or aggregate that `ast` repeats, if rows were merged.
    pub(super) fn already_computed(&mut self, ast: &Ast) -> Result<Option<Variable>> {
        let Some(grouping) = &self.grouping else {
            return Ok(None);
        };
        self.cx.tick(grouping.computed.len())?;
        let Some((_, variable)) = grouping.computed.iter().find(|(other, _)| other == ast) else {
            return Ok(None);
        };
        if is_aggregate(ast) {
            return Ok(Some(*variable));
        }
        let plain = matches!(ast.form, Form::Property(_)) && ast.height == 2;
        let redefined = free_variables(ast).iter().any(|name| {
            self.scope
                .get(name)
                .is_some_and(|now| grouping.before.get(name) != Some(now))
        });
        Ok(Some(*variable).filter(|_| (plain || !grouping.beside_aggregate) && !redefined))
    }

    fn order_and_filter(&mut self, projection: &Projection, columns: &[Slot]) -> Result<()> {
        let mut keys = Vec::new();
        for (key, descending) in &projection.order {
            self.set_grouping(false, key.any(&is_aggregate));
            keys.push((self.expression(key)?.0, *descending));
        }
        self.set_grouping(false, false);
        let condition = projection.condition.as_ref();
        let condition = condition.map(|ast| self.condition(ast)).transpose()?;
        self.grouping = None;
        let window = Window {
            skip: self.row_count(projection.skip.as_ref(), "SKIP")?,
            limit: self.row_count(projection.limit.as_ref(), "LIMIT")?,
        };
        if !keys.is_empty() {
            let mut carried = columns.to_vec();
            carried.extend(condition.iter().flat_map(|condition| condition.reads()));
            carried.sort_unstable();
            carried.dedup();

            self.emit(CheckedClause::Sort(Sort {
                keys,
                carried,
                window,
            }));
        }
        if window.skip.or(window.limit).is_some() {
            self.emit(CheckedClause::Slice(window));
        }
        self.checked
            .clauses
            .extend(condition.map(CheckedClause::Filter));
        Ok(())
    }

    pub(super) fn row_count(
        &mut self,
        ast: Option<&Ast>,
        clause: &'static str,
    ) -> Result<Option<RowCount>> {
        let Some(ast) = ast else {
            return Ok(None);
        };
        let (count, at) = (self.typed(ast, clause, Types::INT)?, ast.span.start);
        if !count.reads().is_empty() || count.has_subquery() {
            return Err(Error::invalid(
                at,
                format!("{clause} cannot depend on the rows or the graph"),
            ));
        }
        if let Some(value) = count.as_const() {
            return Ok(Some(RowCount::Fixed(RowCount::checked(value, clause, at)?)));
        }
        self.checked.row_counts.push((count, clause));
        Ok(Some(RowCount::Computed(self.checked.row_counts.len() - 1)))
    }
}
