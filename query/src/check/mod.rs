//! From a syntax tree to checked clauses: variables become slots, names become ids, and
//! whatever has no meaning is refused.
//!
//! What a pattern says beyond its shape becomes conditions, so the planner has one thing to push
//! down: `(a:Person {age: 30})` is the vertex `a` with `a:Person` and `a.age = 30`.

mod batches;
mod body;
mod call;

mod creation;
mod element;
mod expression;
mod iteration;
mod labels;
mod notification;
mod pattern;
mod procedure;
mod projection;
mod repeated;
mod show;
mod update;

use std::collections::BTreeMap;

use body::Surroundings;
use foldhash::HashMap;
use hubline_model::Name;

use crate::{
    error::{Error, Result, quote},
    eval::bind,
    procedures::Procedures,
    program::{Checked, CheckedClause, Expr, Slot},
    syntax::ast::{Ast, Identifier, Span, Statement},
    value::Types,
    view::Cx,
};

pub use call::function_names;
pub use notification::{Notification, NotificationKind};

pub(crate) fn check(
    statement: &Statement,
    text: &str,
    procedures: &Procedures,
    cx: &mut Cx<'_>,
) -> Result<(Checked, Vec<Notification>)> {
    let mut checker = Checker::new(text, procedures, cx);
    let body = checker.body(&statement.body, &Surroundings::none())?;
    let columns = body.columns.iter().flatten();
    checker.checked.columns = columns.map(|(name, _)| name.clone()).collect();
    checker.checked.clauses = body.with_output();
    let notifications = checker.notifications();
    Ok((checker.checked, notifications))
}

/// A condition on one edge whose variables are the names of properties.
pub(crate) struct BareCondition {
    pub expr: Expr,
    /// These take the first slots.
    pub properties: Vec<Name>,
    pub slots: usize,
}

pub(crate) fn check_bare(ast: &Ast, text: &str, cx: &mut Cx<'_>) -> Result<BareCondition> {
    let procedures = Procedures::default();
    let mut checker = Checker::new(text, &procedures, cx);
    let mut properties = Vec::new();
    for name in iteration::free_variables(ast) {
        if !checker.scope.contains_key(&name) {
            checker.introduce(name.clone(), Types::ANY);
            properties.push(name);
        }
    }
    let expr = checker.condition(ast)?;
    // There are no values to give, so this refuses the first parameter.
    bind(&checker.checked.parameters, &BTreeMap::new(), checker.cx)?;
    Ok(BareCondition {
        expr,
        properties,
        slots: checker.checked.names.len(),
    })
}

#[derive(Clone, Copy, PartialEq)]
struct Variable {
    slot: Slot,
    types: Types,
}

type Scope = HashMap<Name, Variable>;

struct Checker<'a, 'p> {
    text: &'a str,

    /// The index of each parameter, by its name, its conversion and whether IN searches it.
    parameters: HashMap<(Name, Option<&'static str>, bool), usize>,
    cx: &'a mut Cx<'p>,
    procedures: &'a Procedures,
    scope: Scope,
    /// The variables from around the present subquery, which no WITH hides.
    imported: Scope,
    /// The slot of every variable that has been used, in order and with repeats.
    used: Vec<Slot>,
    /// How many clauses that write have been checked.
    writes: usize,
    names: notification::NamesSeen,
    /// Set while checking what is evaluated after a grouping or a DISTINCT.
    grouping: Option<projection::Grouping>,
    checked: Checked,
}

impl<'a, 'p> Checker<'a, 'p> {
    fn new(text: &'a str, procedures: &'a Procedures, cx: &'a mut Cx<'p>) -> Self {
        Self {
            text,
            parameters: HashMap::default(),
            cx,
            procedures,
            scope: Scope::default(),
            imported: Scope::default(),
            used: Vec::new(),
            writes: 0,
            names: Default::default(),
            grouping: None,
            checked: Checked::default(),
        }
    }

    fn emit(&mut self, clause: CheckedClause) {
        self.checked.clauses.push(clause);
    }

    fn source(&self, span: Span) -> &'a str {
        &self.text[span.start..span.end]
    }

    /// A new slot, which EXPLAIN calls `name`, or by its number if that is empty.
    fn slot(&mut self, name: &str) -> Slot {
        let slot = self.checked.names.len();
        let shown = if name.is_empty() {
            &format!("_{slot}")
        } else {
            name
        };
        self.checked.names.push(shown.into());
        slot
    }

    fn introduce(&mut self, name: Name, types: Types) -> Slot {
        let slot = self.slot(&name);
        self.scope.insert(name, Variable { slot, types });
        slot
    }

    /// Checks something in which a name has another meaning.
    fn shadowing<T>(
        &mut self,
        name: &Name,
        variable: Variable,
        check: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let shadowed = self.scope.insert(name.clone(), variable);
        let checked = check(self);
        match shadowed {
            Some(variable) => self.scope.insert(name.clone(), variable),
            None => self.scope.remove(name),
        };
        checked
    }

    /// Checks something, and tells which of the slots that existed before it reads.
    fn noting_reads<T>(
        &mut self,
        check: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Slot>)> {
        let (first_slot, first_use) = (self.checked.names.len(), self.used.len());
        let checked = check(self)?;
        let mut reads = self.used.split_off(first_use);
        reads.retain(|slot| *slot < first_slot);
        reads.sort_unstable();
        reads.dedup();
        self.used.extend(&reads);
        Ok((checked, reads))
    }

    fn declare(&mut self, variable: &Identifier, types: Types) -> Result<Slot> {
        if self.scope.contains_key(&variable.name) {
            let message = format!("the variable {} is already defined", quote(&variable.name));
            return Err(Error::invalid(variable.span.start, message));
        }
        Ok(self.introduce(variable.name.clone(), types))
    }
}
