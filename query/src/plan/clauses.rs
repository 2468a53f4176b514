//! Joins neighbouring clauses into one pattern, so that how a question is cut into MATCH and WITH
//! clauses does not decide where its search starts.
//!
//! A MATCH or a WHERE joins the MATCH before it, past any computed values and optional matches that
//! it does not need. Where it cannot, as past a grouping, its plain conditions on one vertex are
//! copied to the MATCH that finds that vertex.

use foldhash::HashMap;

use super::{
    along,
    conditions::{conjuncts, is_plain_test},
};
use crate::{
    error::Result,
    eval::IS_VERTEX,
    program::{CheckedClause, Expr, Opcode, Pattern, Slot},
    view::Cx,
};

/// A pattern grows by joining only up to this many vertices and conditions.
const MAX_VERTICES: usize = 32;
const MAX_CONDITIONS: usize = 256;
/// A computed value with more parts than this is not copied into conditions.
const MAX_INLINED: usize = 32;
/// A condition is copied back over at most this many clauses.
const HORIZON: usize = 32;

/// The vertices that a clause finds, and that are never null.
pub(super) fn certain_vertices(clause: &CheckedClause) -> Vec<Slot> {
    match clause {
        CheckedClause::Match {
            pattern,
            optional: false,
        } => pattern
            .vertices
            .iter()
            .copied()
            .filter(|slot| !pattern.is_given(*slot))
            .collect(),
        _ => Vec::new(),
    }
}

/// Whether two runs of some clauses on one row might differ.
pub(super) fn may_vary(clauses: &[CheckedClause]) -> bool {
    clauses.iter().any(|clause| match clause {
        CheckedClause::Match { pattern, .. } => is_volatile(pattern),
        CheckedClause::Unwind { list: expr, .. }
        | CheckedClause::Let { value: expr, .. }
        | CheckedClause::Filter(expr) => expr.is_volatile(),
        CheckedClause::Aggregate(aggregation) => {
            aggregation.keys.iter().any(|(key, _)| key.is_volatile())
        }
        CheckedClause::Sort(sort) => sort.keys.iter().any(|(key, _)| key.is_volatile()),
        CheckedClause::Apply(apply) => apply.branches.iter().any(|branch| may_vary(branch)),
        CheckedClause::Distinct(_) | CheckedClause::Slice(_) | CheckedClause::Output(_) => false,
        _ => true,
    })
}

pub(super) fn is_volatile(pattern: &Pattern) -> bool {
    let mut within = pattern.edges.iter().flat_map(|edge| &edge.repeated);
    pattern.conditions.iter().any(Expr::is_volatile)
        || within.any(|repeated| is_volatile(&repeated.matching))
}

/// A shortest path is chosen among those that meet the conditions of its own MATCH, and no others.
fn is_joinable(pattern: &Pattern) -> bool {
    !is_volatile(pattern) && pattern.edges.iter().all(|edge| edge.shortest.is_none())
}

/// A MATCH that later clauses may still join, and the clauses that have been put off until after it.
struct Open {
    pattern: Pattern,
    put_off: Vec<CheckedClause>,
    /// The values among those clauses that can be computed from the pattern alone.
    values: HashMap<Slot, Expr>,
    /// Whether a condition has been put off. It may be what keeps a later one from failing.
    is_guarded: bool,
}

pub(super) fn join(clauses: Vec<CheckedClause>, cx: &mut Cx<'_>) -> Result<Vec<CheckedClause>> {
    let (mut joined, mut open) = (Vec::new(), None::<Open>);
    for clause in clauses {
        cx.tick(64)?;
        let refused = match &mut open {
            Some(open) => open.take(clause),
            None => Some(clause),
        };
        let Some(clause) = refused else { continue };
        joined.extend(open.take().into_iter().flat_map(Open::close));
        match clause {
            CheckedClause::Match {
                pattern,
                optional: false,
            } if is_joinable(&pattern) => {
                open = Some(Open {
                    pattern,
                    put_off: Vec::new(),
                    values: HashMap::default(),
                    is_guarded: false,
                });
            }
            other => joined.push(other),
        }
    }
    joined.extend(open.into_iter().flat_map(Open::close));
    for index in 1..joined.len() {
        let (before, rest) = joined.split_at_mut(index);
        copy_back(&rest[0], &mut before[index.saturating_sub(HORIZON)..]);
    }
    Ok(joined)
}

impl Open {
    fn close(self) -> impl Iterator<Item = CheckedClause> {
        [CheckedClause::Match {
            pattern: self.pattern,
            optional: false,
        }]
        .into_iter()
        .chain(self.put_off)
    }

    /// Returns the clause if it ends the joining.
    fn take(&mut self, clause: CheckedClause) -> Option<CheckedClause> {
        if may_vary(std::slice::from_ref(&clause)) || self.pattern.conditions.len() > MAX_CONDITIONS
        {
            return Some(clause);
        }
        match clause {
            CheckedClause::Match {
                ref pattern,
                optional: false,
            } => (!self.add_match(pattern)).then_some(clause),
            CheckedClause::Match { .. } => {
                self.put_off.push(clause);
                None
            }
            CheckedClause::Let { slot, ref value } => {
                let inlined = self
                    .inlined(value, Slot::MAX)
                    .filter(|value| size_of_expr(value) <= MAX_INLINED && !value.has_subquery());
                self.values.extend(inlined.map(|value| (slot, value)));
                self.put_off.push(clause);
                None
            }
            CheckedClause::Filter(condition) => {
                conjuncts(&condition)
                    .into_iter()
                    .for_each(|part| self.add_condition(part));
                None
            }
            other => Some(other),
        }
    }

    fn is_element(&self, slot: Slot) -> bool {
        let mut edges = self.pattern.edges.iter();
        self.pattern.vertices.contains(&slot)
            || edges.any(|edge| edge.slot == slot && edge.length.is_none())
    }

    fn has(&self, slot: Slot) -> bool {
        let pattern = &self.pattern;
        let mut lists = pattern
            .edges
            .iter()
            .flat_map(|edge| &edge.repeated)
            .flat_map(|repeated| &repeated.lists);
        pattern.is_given(slot)
            || pattern.vertices.contains(&slot)
            || pattern.edges.iter().any(|edge| edge.slot == slot)
            || pattern.paths.iter().any(|path| path.slot == slot)
            || lists.any(|(_, list)| *list == slot)
    }

    /// The expression in terms of the pattern and of the slots from `own` on, if it can be.
    fn inlined(&self, expr: &Expr, own: Slot) -> Option<Expr> {
        let mut inlined = expr.clone();
        for slot in expr
            .reads()
            .into_iter()
            .filter(|slot| *slot < own && !self.has(*slot))
        {
            inlined = inlined.replacing(
                slot,
                self.values.get(&slot).filter(|_| !expr.has_subquery())?,
            );
        }
        Some(inlined)
    }

    fn add_condition(&mut self, condition: &Expr) {
        let is_worth_it = |inlined: &Expr| {
            along::prunes_a_walk(inlined, &self.pattern)
                || is_plain_test(inlined, &|slot| self.is_element(slot))
                || (!self.is_guarded && !self.reads_a_costly_value(condition))
        };
        match self.inlined(condition, Slot::MAX).filter(is_worth_it) {
            Some(inlined) => self.pattern.conditions.push(inlined),
            None => {
                self.put_off.push(CheckedClause::Filter(condition.clone()));
                self.is_guarded = true;
            }
        }
    }

    /// A condition can use a value many times, as within `all()`, and a list must not be made that often.
    fn reads_a_costly_value(&self, condition: &Expr) -> bool {
        let is_costly = |op: &Opcode| {
            matches!(
                op,
                Opcode::Iterate(..) | Opcode::Reduce(..) | Opcode::Call(_)
            )
        };
        condition.any(&|op| matches!(op, Opcode::Iterate(..) | Opcode::Reduce(..)))
            && (condition.reads().iter()).any(|slot| {
                self.values
                    .get(slot)
                    .is_some_and(|value| value.any(&is_costly))
            })
    }

    /// Returns false, and changes nothing, if the two cannot be one pattern.
    fn add_match(&mut self, later: &Pattern) -> bool {
        let pattern = &self.pattern;
        let is_earlier_vertex = |slot: &Slot| pattern.vertices.contains(slot);
        let mut edge_reads = later.edges.iter().flat_map(|edge| {
            edge.same_as
                .iter()
                .chain(edge.repeated.iter().flat_map(|repeated| &repeated.reads))
        });
        let fits = !self.is_guarded
            && is_joinable(later)
            && pattern.vertices.len() + later.vertices.len() <= MAX_VERTICES
            && edge_reads.all(|slot| pattern.is_given(*slot))
            && later.vertices.iter().all(|slot| {
                !later.is_given(*slot) || pattern.is_given(*slot) || is_earlier_vertex(slot)
            })
            && !later
                .conditions
                .iter()
                .any(|condition| self.reads_a_costly_value(condition));
        let is_settled =
            |test: &Expr| test.calls(IS_VERTEX.name) && test.reads().iter().all(is_earlier_vertex);
        let conditions = later.conditions.iter().filter(|test| !is_settled(test));
        let inlined = conditions.map(|test| self.inlined(test, later.first_slot).filter(|_| fits));
        let Some(conditions) = inlined.collect::<Option<Vec<_>>>().filter(|_| fits) else {
            return false;
        };
        let vertices: Vec<Slot> = later
            .vertices
            .iter()
            .copied()
            .filter(|slot| !is_earlier_vertex(slot))
            .collect();
        self.pattern.joined.push(later.first_slot);
        self.pattern.vertices.extend(vertices);
        self.pattern.edges.extend(later.edges.iter().cloned());
        self.pattern.paths.extend(later.paths.iter().cloned());
        self.pattern.conditions.extend(conditions);
        true
    }
}

fn size_of_expr(expr: &Expr) -> usize {
    1 + expr.args.iter().map(size_of_expr).sum::<usize>()
}

/// Copies each plain condition on one vertex to the MATCH that finds it, if no clause between them
/// could tell that rows are missing which the condition would drop anyway.
fn copy_back(clause: &CheckedClause, before: &mut [CheckedClause]) {
    let conditions = match clause {
        CheckedClause::Filter(condition) => std::slice::from_ref(condition),
        CheckedClause::Match {
            pattern,
            optional: false,
        } => &pattern.conditions,
        _ => return,
    };
    for condition in conditions.iter().flat_map(conjuncts).take(MAX_CONDITIONS) {
        let [vertex] = condition.reads()[..] else {
            continue;
        };
        if !is_plain_test(condition, &|slot| slot == vertex) {
            continue;
        }
        for earlier in before.iter_mut().rev() {
            match earlier {
                CheckedClause::Match { pattern, optional } if !pattern.is_given(vertex) => {
                    if !*optional
                        && pattern.vertices.contains(&vertex)
                        && pattern.conditions.len() < MAX_CONDITIONS
                    {
                        pattern.conditions.push(condition.clone());
                    }
                    break;
                }
                CheckedClause::Aggregate(aggregation)
                    if aggregation.keys.iter().any(|(_, slot)| *slot == vertex) => {}
                CheckedClause::Match { .. }
                | CheckedClause::Unwind { .. }
                | CheckedClause::Let { .. }
                | CheckedClause::Filter(_)
                | CheckedClause::Distinct(_)
                | CheckedClause::Sort(_) => {}
                _ => break,
            }
        }
    }
}
