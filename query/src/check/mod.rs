//! From a syntax tree to checked clauses: variables become slots, names become ids, and
//! whatever has no meaning is refused.
//!
//! What a pattern says beyond its shape becomes conditions, so the planner has one thing to push
//! down: `(a:Person {age: 30})` is the vertex `a` with `a:Person` and `a.age = 30`.

mod call;

mod expression;
mod pattern;
mod projection;

use std::collections::BTreeMap;

use foldhash::HashMap;
use hubline_model::Name;

use crate::{
    error::{Error, Result, quote},
    eval::bind,
    program::{Checked, CheckedClause, Expr, Slot},
    syntax::ast::{self, Ast, Identifier, Span},
    value::Types,
    view::Cx,
};

pub(crate) fn check(query: &ast::Query, text: &str, cx: &mut Cx<'_>) -> Result<Checked> {
    let mut checker = Checker::new(text, cx);
    for clause in &query.clauses {
        checker.clause(clause)?;
    }
    Ok(checker.checked)
}

/// A condition on one edge whose variables are the names of properties.
pub(crate) struct BareCondition {
    pub expr: Expr,
    /// These take the first slots.
    pub properties: Vec<Name>,
    pub slots: usize,
}

pub(crate) fn check_bare(ast: &Ast, text: &str, cx: &mut Cx<'_>) -> Result<BareCondition> {
    let mut checker = Checker::new(text, cx);
    let mut properties = Vec::new();
    for name in expression::free_variables(ast) {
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
    scope: Scope,
    /// Set while checking what is evaluated after a grouping or a DISTINCT.
    grouping: Option<projection::Grouping>,
    checked: Checked,
}

impl<'a, 'p> Checker<'a, 'p> {
    fn new(text: &'a str, cx: &'a mut Cx<'p>) -> Self {
        Self {
            text,
            parameters: HashMap::default(),
            cx,
            scope: Scope::default(),
            grouping: None,
            checked: Checked::default(),
        }
    }

    fn clause(&mut self, clause: &ast::Clause) -> Result<()> {
        self.cx.tick(self.scope.len())?;
        match clause {
            ast::Clause::Match { pattern, optional } => {
                let (pattern, optional) = (self.pattern(pattern, true)?, *optional);
                self.emit(CheckedClause::Match { pattern, optional });
            }
            ast::Clause::Unwind { list, variable } => {
                let list = self.expression(list)?.0;
                let slot = self.declare(variable, Types::ANY)?;
                self.emit(CheckedClause::Unwind { list, slot });
            }
            ast::Clause::With(projection) => drop(self.projection(projection, false)?),
            ast::Clause::Return(projection) => {
                self.checked.columns = self.projection(projection, true)?;
            }
        }
        Ok(())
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

    fn declare(&mut self, variable: &Identifier, types: Types) -> Result<Slot> {
        if self.scope.contains_key(&variable.name) {
            let message = format!("the variable {} is already defined", quote(&variable.name));
            return Err(Error::invalid(variable.span.start, message));
        }
        Ok(self.introduce(variable.name.clone(), types))
    }
}
