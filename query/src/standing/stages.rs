//! Cuts a query into cores, which are searched for, and the stages that their rows pass through.
//!
//! An OPTIONAL MATCH among the first clauses gives two cores: one in which it is a plain MATCH, and one in which
//! it does not exist and its variables are null. So a new edge at a hub costs one match and one look-up, and not
//! all the rows of that hub.

use super::{
    shape::{Mask, Shape, bit, mask_of},
    support::expressions,
};
use crate::{
    program::{
        Aggregation, Checked, CheckedClause, Expr, Opcode, Pattern, Slot, SubqueryResult, Yields,
    },
    syntax::ast::{Operator, Span},
    value::Val,
};

/// Each doubles the cores. Any later ones are run again for the bindings that they are joined to.
const MAX_OPTIONAL_MATCHES: usize = 3;

/// What a program is to find.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// The rows of the bindings that changes lead to.
    Changes,
    /// All rows. Its cores are empty, and the planner matches every pattern.
    Whole,
}

pub(super) struct Core {
    pub shape: Shape,
    pub first_stage: usize,
    /// The cores of one list of clauses share this stage, and those of other parts of a UNION do not.
    pub common_stage: usize,
}

pub(super) struct Stage {
    pub action: Action,
    pub next: usize,
}

pub(super) enum Action {
    /// Makes the paths of a pattern of the core, which has been matched, and tests its conditions.
    Complete(Pattern),
    Let(Slot, Expr),
    Filter(Expr),
    Unwind(Slot, Expr),
    /// Runs the subquery of this index.
    Planned(usize),
    /// Copies the output of one part of a UNION into its columns.
    Copy(Vec<(Slot, Slot)>),
    /// An aggregation or a DISTINCT, with the index of its groups.
    Group(Aggregation, usize),
    Output(Vec<Slot>),
}

/// Makes stages of clauses, from the last to the first.
pub(super) struct Stages {
    /// What is left of the query: its subqueries, with one for each [`Action::Planned`].
    pub checked: Checked,
    pub stages: Vec<Stage>,
    pub groupings: Vec<usize>,
    pub cores: Vec<Core>,
    extent: Extent,
    /// The slots that the stages so far read.
    needed: Mask,
}

fn is_grouping(clause: &CheckedClause) -> bool {
    matches!(
        clause,
        CheckedClause::Aggregate(_) | CheckedClause::Distinct(_)
    )
}

fn is_plain(clause: &CheckedClause) -> bool {
    matches!(
        clause,
        CheckedClause::Let { .. } | CheckedClause::Filter(_) | CheckedClause::Unwind { .. }
    )
}

/// What a plain clause does, or a MATCH that has been searched for.
fn action_of(clause: &CheckedClause) -> Action {
    match clause {
        CheckedClause::Match { pattern, .. } => Action::Complete(pattern.clone()),
        CheckedClause::Let { slot, value } => Action::Let(*slot, value.clone()),
        CheckedClause::Filter(condition) => Action::Filter(condition.clone()),
        CheckedClause::Unwind { list, slot } => Action::Unwind(*slot, list.clone()),
        _ => unreachable!("any other clause is planned, or has been refused"),
    }
}

/// The slots that a clause reads, and those that it fills.
fn slots_of(clause: &CheckedClause) -> [Mask; 2] {
    let reads = mask_of(expressions(clause).into_iter().flat_map(Expr::reads));
    match clause {
        CheckedClause::Match { pattern, .. } => {
            let elements = pattern
                .edges
                .iter()
                .map(|edge| edge.slot)
                .chain(pattern.paths.iter().map(|path| path.slot));
            let (given, new): (Vec<_>, Vec<_>) = pattern
                .vertices
                .iter()
                .copied()
                .chain(elements)
                .partition(|slot| pattern.is_given(*slot));
            [reads | mask_of(given), mask_of(new)]
        }
        CheckedClause::Let { slot, .. } | CheckedClause::Unwind { slot, .. } => [reads, bit(*slot)],
        CheckedClause::Apply(apply) => [
            mask_of(apply.reads.iter().copied()),
            mask_of(apply.columns.iter().copied()),
        ],
        CheckedClause::Distinct(slots) | CheckedClause::Output(slots) => {
            [mask_of(slots.iter().copied()), 0]
        }
        _ => [reads, 0],
    }
}

impl Stages {
    pub fn of(mut checked: Checked, extent: Extent) -> Self {
        let clauses = std::mem::replace(
            &mut checked.clauses,
            vec![CheckedClause::Output(Vec::new())],
        );
        let mut stages = Self {
            checked,
            extent,
            stages: Vec::new(),
            groupings: Vec::new(),
            cores: Vec::new(),
            needed: 0,
        };
        stages.add_list(clauses, None);
        stages
    }

    fn push(&mut self, action: Action, next: usize) -> usize {
        self.stages.push(Stage { action, next });
        self.stages.len() - 1
    }

    /// Adds a list of clauses. If it is a part of a UNION, `into` has that one's columns and its next stage.
    fn add_list(&mut self, mut clauses: Vec<CheckedClause>, into: Option<(&[Slot], usize)>) {
        // The result is a bag, which has no order.
        clauses.retain(|clause| !matches!(clause, CheckedClause::Sort(_)));
        let output = match clauses.pop() {
            Some(CheckedClause::Output(slots)) => slots,
            _ => unreachable!("a list of clauses ends with its output"),
        };
        self.needed |= mask_of(output.iter().copied());
        let mut next = match into {
            Some((columns, next)) => self.push(
                Action::Copy(output.into_iter().zip(columns.iter().copied()).collect()),
                next,
            ),
            None => self.push(Action::Output(output), 0),
        };
        let is_union = matches!(clauses.first(), Some(CheckedClause::Apply(apply)) if apply.yields == Yields::Rows);
        let mut rest = clauses.split_off(if is_union {
            1
        } else {
            self.length_of_core(&clauses)
        });
        while let Some(at) = rest.iter().rposition(is_grouping) {
            next = self.add_stretch(rest.split_off(at + 1), next);
            next = rest
                .pop()
                .map_or(next, |grouping| self.add_clause(grouping, next));
        }
        next = self.add_stretch(rest, next);
        match clauses.pop_if(|_| is_union) {
            Some(CheckedClause::Apply(union)) => {
                union
                    .branches
                    .into_iter()
                    .for_each(|branch| self.add_list(branch, Some((&union.columns, next))));
            }
            _ => self.add_cores(&clauses, next),
        }
    }

    /// How many of the first clauses can be searched for as one shape.
    fn length_of_core(&self, clauses: &[CheckedClause]) -> usize {
        let (mut vertices, mut optionals) = (0, 0);
        let fits = |clause: &&CheckedClause| {
            let CheckedClause::Match { pattern, optional } = clause else {
                return is_plain(clause);
            };
            let given = mask_of(
                pattern
                    .vertices
                    .iter()
                    .copied()
                    .filter(|slot| pattern.is_given(*slot)),
            );
            optionals += usize::from(*optional);
            let fits = given & !vertices == 0 && optionals <= MAX_OPTIONAL_MATCHES;
            vertices |= mask_of(pattern.vertices.iter().copied());
            fits
        };
        if self.extent == Extent::Whole {
            0
        } else {
            clauses.iter().take_while(fits).count()
        }
    }

    /// Adds a core for each choice of the OPTIONAL MATCHes that find nothing.
    fn add_cores(&mut self, clauses: &[CheckedClause], common_stage: usize) {
        let optionals = clauses
            .iter()
            .enumerate()
            .filter(|(_, clause)| matches!(clause, CheckedClause::Match { optional: true, .. }));
        let absences = Vec::from_iter(optionals.map(|(at, clause)| (at, self.absence_of(clause))));
        for choice in 0..1 << absences.len() {
            let absence = |at| {
                absences
                    .iter()
                    .zip(0..)
                    .find(|(absence, place)| absence.0 == at && choice >> place & 1 == 1)
            };
            let (mut shape, mut actions, mut nulls, mut is_possible) =
                (Shape::default(), Vec::new(), 0, true);
            for (at, clause) in clauses.iter().enumerate() {
                if let Some(((_, absence), _)) = absence(at) {
                    let slots = slots_of(clause)[1];
                    let null = |slot| Action::Let(slot, Expr::constant(Val::Null, Span::default()));
                    actions.push(Action::Filter(absence.clone()));
                    actions.extend(self.slots_in(slots).map(null));
                    nulls |= slots;
                    continue;
                }
                match clause {
                    CheckedClause::Match { pattern, .. } => {
                        is_possible &= mask_of(pattern.vertices.iter().copied()) & nulls == 0;
                        shape.add_pattern(pattern);
                    }
                    CheckedClause::Filter(condition) => shape.add_condition(condition, None),
                    _ => {}
                }
                actions.push(action_of(clause));
            }
            if is_possible {
                let first_stage = actions
                    .into_iter()
                    .rev()
                    .fold(common_stage, |next, action| self.push(action, next));
                self.cores.push(Core {
                    shape,
                    first_stage,
                    common_stage,
                });
            }
        }
    }

    /// The condition that an OPTIONAL MATCH finds nothing.
    fn absence_of(&mut self, clause: &CheckedClause) -> Expr {
        let (span, [reads, fills]) = (Span::default(), slots_of(clause));
        let mut clauses = vec![CheckedClause::Output(Vec::new())];
        if let CheckedClause::Match { pattern, .. } = clause {
            clauses.insert(
                0,
                CheckedClause::Match {
                    pattern: pattern.clone(),
                    optional: false,
                },
            );
        }
        let operands = self
            .slots_in(reads & !fills)
            .map(|slot| Expr::slot(slot, span))
            .collect();
        let exists = Expr::new(
            Opcode::Subquery(self.checked.subqueries.len(), SubqueryResult::Exists),
            operands,
            span,
        );
        self.checked
            .subqueries
            .push((clauses, SubqueryResult::Exists));
        Expr::operator(Operator::Not, vec![exists], span)
    }

    fn slots_in(&self, mask: Mask) -> impl Iterator<Item = Slot> + use<> {
        (0..self.checked.names.len()).filter(move |slot| mask & bit(*slot) != 0)
    }

    /// Adds clauses of which none is a grouping.
    fn add_stretch(&mut self, mut clauses: Vec<CheckedClause>, next: usize) -> usize {
        if clauses.iter().all(is_plain) {
            return clauses
                .into_iter()
                .rev()
                .fold(next, |next, clause| self.add_clause(clause, next));
        }
        let [reads, fills] = clauses
            .iter()
            .map(slots_of)
            .fold([0, 0], |all, one| [all[0] | one[0], all[1] | one[1]]);
        clauses.push(CheckedClause::Output(
            self.slots_in(fills & self.needed).collect(),
        ));
        self.needed |= reads;
        // This kind of result tells the planner that every row counts. Its slot is never read.
        self.checked
            .subqueries
            .push((clauses, SubqueryResult::Each(0)));
        self.push(Action::Planned(self.checked.subqueries.len() - 1), next)
    }

    /// Adds a plain clause or a grouping.
    fn add_clause(&mut self, clause: CheckedClause, next: usize) -> usize {
        self.needed |= slots_of(&clause)[0];
        let aggregation = match clause {
            CheckedClause::Aggregate(aggregation) => aggregation,
            CheckedClause::Distinct(slots) => {
                let keys = slots
                    .into_iter()
                    .map(|slot| (Expr::slot(slot, Span::default()), slot));
                Aggregation {
                    keys: keys.collect(),
                    ..Aggregation::default()
                }
            }
            plain => return self.push(action_of(&plain), next),
        };
        self.groupings.push(self.stages.len());
        self.push(Action::Group(aggregation, self.groupings.len() - 1), next)
    }
}
