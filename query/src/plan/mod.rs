//! From checked clauses to a plan.
//!
//! A query is cut into stages at each grouping, each sort and each side of a write. A pattern is
//! matched one vertex at a time.
//!
//! | module | job |
//! |---|---|
//! | [`clauses`] | joins neighbouring clauses into one pattern |
//! | [`goal`] | what the clauses after a pattern want of it |
//! | [`conditions`], [`along`], [`cutoff`] | the conditions of a pattern, and where each can be tested |
//! | [`access`], [`edge_index`], [`drivers`], [`estimate`] | the ways to get each vertex, and how many there are |
//! | [`cost`], [`order`] | the work of each move, and the cheapest sequence of moves |
//! | [`matching`], [`builder`] | the steps for that sequence |
//! | [`refine`], [`factor`], [`counting`], [`columns`] | remove work whose result nobody reads |
//! | [`expected`], [`explain`] | the rows that are expected of each step, and the plan as text |

mod access;
mod along;
mod builder;
mod clauses;
mod columns;
mod conditions;
mod cost;
mod counting;
mod cutoff;
mod drivers;
mod edge_index;
mod estimate;
mod expected;
mod explain;
mod factor;
mod goal;
mod matching;
mod order;
mod quantified;
mod refine;
mod restriction;
mod rivals;

use foldhash::HashSet;
use hubline_model::Name;

use self::{conditions::Link, expected::Expected, goal::Goal};
use crate::{
    error::Result,
    optimisations::{Optimisation, Optimisations},
    program::{
        Aggregator, Apply, Batches, Checked, CheckedClause, Enough, Merge, Naming, Pattern, Plan,
        Premises, Sink, Slot, Source, Stage, Step, SubqueryResult,
    },
    view::Cx,
};

pub(crate) use explain::{PlanLine, explain};

/// A subquery is taken to run for this many rows.
const RUNS_OF_A_SUBQUERY: f64 = 100.0;

/// With `described`, the plan has an estimate and a counter for each step.
pub(crate) fn plan(checked: Checked, described: bool, cx: &mut Cx<'_>) -> Result<Plan> {
    plan_by(Planner::new(&checked, described, cx), checked)
}

/// For a caller that fills slots itself, and may leave a vertex null that one of the subqueries finds.
pub(crate) fn plan_for_given_rows(checked: Checked, cx: &mut Cx<'_>) -> Result<Plan> {
    let mut planner = Planner::new(&checked, false, cx);
    planner.certain.clear();
    plan_by(planner, checked)
}

fn plan_by(mut planner: Planner<'_, '_>, checked: Checked) -> Result<Plan> {
    let mut subqueries = Vec::new();
    for (clauses, result) in checked.subqueries {
        let place = if matches!(result, SubqueryResult::Exists) {
            Place::Exists
        } else {
            Place::Subquery
        };
        subqueries.push(planner.stages(clauses, place)?);
    }
    Ok(Plan {
        subqueries,
        stages: planner.stages(checked.clauses, Place::Statement)?,
        replaced: planner.replaced,
        estimates: planner.estimates.unwrap_or_default(),
        parameters: checked.parameters,
        row_counts: checked.row_counts,
        names: planner.names,
        premises: planner.premises,
    })
}

/// Where a list of clauses stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Statement,
    Subquery,
    /// A subquery of which only the first row is taken.
    Exists,
    /// A pattern that finds the candidates for a vertex of another.
    Driver,
}

struct Planner<'a, 'p> {
    names: Vec<Name>,
    premises: Premises,
    optimisations: Optimisations,
    /// For each subquery, the edge that it asks for if that is all it does.
    links: Vec<Option<Link>>,
    replaced: Vec<usize>,
    /// For each subquery, its pattern if it only asks whether that has a match.
    asked_patterns: Vec<Option<Pattern>>,
    /// Set while a driver is planned, which gets no driver of its own.
    is_driving: bool,
    /// The slots that always hold a vertex, once they are filled.
    certain: HashSet<Slot>,
    expected: Expected,
    /// The rows that are expected at each measure so far, if the plan is to have measures.
    estimates: Option<Vec<f64>>,
    cx: &'a mut Cx<'p>,
}

/// A stage under way.
struct Draft {
    steps: Vec<Step>,
    /// The rows that are expected before its steps, and after them.
    input: f64,
    rows: f64,
    /// Whether the rows come in the order of the first key of the sort that will end it.
    presorted: bool,
}

impl<'a, 'p> Planner<'a, 'p> {
    fn new(checked: &Checked, described: bool, cx: &'a mut Cx<'p>) -> Self {
        let mut optimisations = cx.control.optimisations;
        // An expression does not show that a subquery within it draws random values.
        if checked
            .subqueries
            .iter()
            .any(|(clauses, _)| clauses::may_vary(clauses))
        {
            use Optimisation::{
                Counting, JoinedClauses, PathConditions, Reachability, Remembering, SemiJoins,
            };
            let moving_work = [
                Counting,
                JoinedClauses,
                PathConditions,
                Reachability,
                Remembering,
                SemiJoins,
            ];
            optimisations = moving_work
                .into_iter()
                .fold(optimisations, Optimisations::without);
        }
        let lists = checked.subqueries.iter().map(|(clauses, _)| clauses);
        Self {
            names: checked.names.clone(),
            premises: Premises::default(),
            optimisations,
            links: checked
                .subqueries
                .iter()
                .enumerate()
                .map(|(index, (clauses, result))| Link::of(index, clauses, *result))
                .collect(),
            replaced: Vec::new(),
            asked_patterns: (checked.subqueries.iter())
                .map(|(clauses, result)| drivers::pattern_of(clauses, *result))
                .collect(),
            is_driving: false,
            certain: lists
                .chain([&checked.clauses])
                .flatten()
                .flat_map(clauses::certain_vertices)
                .collect(),
            expected: Expected::default(),
            estimates: described.then(Vec::new),
            cx,
        }
    }

    fn uses(&self, optimisation: Optimisation) -> bool {
        self.optimisations.has(optimisation)
    }

    /// Whether an optimisation is on that only the view of a snapshot allows.
    fn uses_on_snapshot(&self, optimisation: Optimisation) -> bool {
        self.uses(optimisation) && self.cx.view().is_snapshot()
    }

    fn new_slot(&mut self, name: &str) -> Slot {
        self.names.push(name.into());
        self.names.len() - 1
    }

    fn stages(&mut self, mut clauses: Vec<CheckedClause>, place: Place) -> Result<Vec<Stage>> {
        if self.uses(Optimisation::JoinedClauses) {
            clauses = clauses::join(clauses, self.cx)?;
        }
        let (mut stages, mut clauses) = (Vec::<Stage>::new(), clauses.into_iter());
        let mut draft = Draft {
            steps: Vec::new(),
            input: 1.0,
            rows: 1.0,
            presorted: false,
        };
        while let Some(clause) = clauses.next() {
            self.cx.tick(1)?;
            let before = draft.steps.len();
            let Some(sink) = self.add(clause, clauses.as_slice(), place, &mut draft)? else {
                draft.rows = self.expected.after(&draft.steps[before..], draft.rows);
                continue;
            };
            let rows = expected::after_sink(&sink, draft.rows);
            let next = Draft {
                steps: vec![Step::Rows(sink.slots())],
                input: rows,
                rows,
                presorted: false,
            };
            let place = if place == Place::Exists && clauses.len() > 0 {
                Place::Subquery
            } else {
                place
            };
            let sorted = stages
                .last()
                .is_some_and(|stage| matches!(stage.sink, Sink::Sort(_)));
            stages.push(self.stage(std::mem::replace(&mut draft, next), sink, sorted, place));
        }
        Ok(stages)
    }

    /// Adds the steps of a clause, or returns the sink with which it ends the stage.
    fn add(
        &mut self,
        clause: CheckedClause,
        following: &[CheckedClause],
        place: Place,
        draft: &mut Draft,
    ) -> Result<Option<Sink>> {
        let rows = draft.rows
            * if place == Place::Statement {
                1.0
            } else {
                RUNS_OF_A_SUBQUERY
            };
        let step = match clause {
            CheckedClause::Aggregate(aggregation) => return Ok(Some(Sink::Aggregate(aggregation))),
            CheckedClause::Sort(sort) => return Ok(Some(Sink::Sort(sort))),
            CheckedClause::Barrier(_)
                if place == Place::Statement
                    && self.uses(Optimisation::JoinedClauses)
                    && is_needless_barrier(&draft.steps, following) =>
            {
                return Ok(None);
            }
            CheckedClause::Barrier(slots) => return Ok(Some(Sink::Buffer(slots))),
            CheckedClause::Batches(batches) => return self.batches(*batches).map(Some),
            CheckedClause::Output(slots) => return Ok(Some(Sink::Output(slots))),
            CheckedClause::Match { pattern, optional } => {
                let mut goal = Goal::before(following, rows, place == Place::Exists);
                if place == Place::Statement
                    && draft.steps.is_empty()
                    && !optional
                    && self.uses(Optimisation::IndexOrder)
                {
                    goal.order = goal::wanted_order(following);
                }
                let matched = self.matched(pattern, &goal)?;
                draft.presorted |= matched.presorted;
                if !optional {
                    draft.steps.extend(matched.steps);
                    return Ok(None);
                }
                Step::Optional(matched.steps)
            }
            CheckedClause::Unwind { list, slot } => Step::Unwind { list, slot },
            CheckedClause::Let { slot, value } => Step::Let { slot, value },
            CheckedClause::Filter(condition) => Step::Filter(condition),
            CheckedClause::Distinct(slots) => Step::Distinct(slots),
            CheckedClause::Slice(window) => Step::Slice(window),
            CheckedClause::Procedure(call) => Step::Procedure(call),
            CheckedClause::Write(write) => Step::Write(write),
            CheckedClause::Apply(apply) => Step::Apply(self.apply(apply)?),
            CheckedClause::Merge(merge) => self.merge(*merge, rows)?,
        };
        draft.steps.push(step);
        Ok(None)
    }

    fn apply(
        &mut self,
        Apply {
            branches,
            columns,
            reads,
            yields,
        }: Apply<Vec<CheckedClause>>,
    ) -> Result<Apply<Vec<Stage>>> {
        let mut planned = Vec::new();
        for clauses in branches {
            planned.push(self.stages(clauses, Place::Subquery)?);
        }
        Ok(Apply {
            branches: planned,
            columns,
            reads,
            yields,
        })
    }

    fn batches(&mut self, batches: Batches<Vec<CheckedClause>>) -> Result<Sink> {
        Ok(Sink::Batches(Box::new(Batches {
            apply: self.apply(batches.apply)?,
            size: batches.size,
            on_error: batches.on_error,
            status: batches.status,
            inputs: batches.inputs,
            outputs: batches.outputs,
        })))
    }

    fn merge(
        &mut self,
        Merge {
            matching,
            defined,
            creations,
            on_create,
            on_match,
        }: Merge<Pattern>,
        rows: f64,
    ) -> Result<Step> {
        let matching = self.matched(matching, &Goal::all_matches(rows))?.steps;
        Ok(Step::Merge(Box::new(Merge {
            matching,
            defined,
            creations,
            on_create,
            on_match,
        })))
    }

    /// `sorted` says whether the stage before was a sort.
    fn stage(&mut self, draft: Draft, mut sink: Sink, sorted: bool, place: Place) -> Stage {
        let mut steps = draft.steps;
        if let (true, Sink::Sort(sort)) = (draft.presorted, &sink) {
            let ties_on = (sort.keys.len() > 1).then(|| sort.keys[0].0.clone());
            steps.push(Step::Enough(Enough {
                window: sort.window,
                ties_on,
            }));
        }
        self.refine(&mut steps, &mut sink, place);
        let has_order = |step: &Step| {
            matches!(
                step,
                Step::Unwind { .. } | Step::Apply(_) | Step::Procedure(_)
            )
        };
        let ordered = sorted || draft.presorted || steps.iter().any(has_order);
        let order_shows = match &sink {
            Sink::Aggregate(aggregation) => {
                aggregation
                    .aggregates
                    .iter()
                    .any(|call| call.function == Aggregator::Collect)
                    || steps.iter().any(|step| matches!(step, Step::Slice(_)))
            }
            _ => true,
        };
        if let Some(estimates) = &mut self.estimates {
            self.expected.measure(&mut steps, draft.input, estimates);
        }
        Stage {
            steps,
            sink,
            parallel: !(ordered && order_shows),
        }
    }
}

/// A barrier keeps reads from running beside writes. Where there is at most one row, they cannot. It
/// stays before anything that could end the stage before its writes have run, as a LIMIT 0 does.
fn is_needless_barrier(before: &[Step], following: &[CheckedClause]) -> bool {
    let keeps_one_row = |step: &Step| match step {
        Step::Scan(scan) => matches!(
            scan.source,
            Source::Named {
                by: Naming::Key,
                many: false,
                ..
            }
        ),
        _ => matches!(step, Step::Filter(_) | Step::Let { .. } | Step::Write(_)),
    };
    let only_returns = following
        .iter()
        .all(|clause| matches!(clause, CheckedClause::Let { .. } | CheckedClause::Output(_)));
    before.iter().all(keeps_one_row)
        && (only_returns || matches!(following[0], CheckedClause::Write(_)))
}
