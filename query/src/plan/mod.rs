//! From checked clauses to a plan.
//!
//! A query is cut into stages at each grouping, each sort and each side of a write. A pattern is
//! matched one vertex at a time: [`estimate`] finds the ways to get each vertex, [`order`] chooses
//! the sequence, [`matching`] writes the steps, and [`refine`] then removes work whose result
//! nobody reads.

mod conditions;
mod counting;
mod cutoff;
mod estimate;
mod explain;
mod matching;
mod order;
mod refine;
mod sample;

use foldhash::HashSet;
use hubline_model::Name;

use crate::{
    error::Result,
    program::{
        Aggregation, Aggregator, Apply, Batches, Checked, CheckedClause, Expr, Merge, Pattern,
        Plan, Premises, Sink, Slot, Stage, Step, SubqueryResult,
    },
    view::Cx,
};

pub(crate) use explain::explain;

/// With `profile`, the plan counts the rows that each step gives.
pub(crate) fn plan(checked: Checked, profile: bool, cx: &mut Cx<'_>) -> Result<Plan> {
    let mut planner = Planner {
        width: checked.names.len(),
        names: checked.names,
        premises: Premises::default(),
        measures: profile.then_some(0),
        cx,
    };
    let subqueries = checked.subqueries.into_iter();
    let subqueries = subqueries.map(|(clauses, result)| {
        planner.stages(clauses, !matches!(result, SubqueryResult::Exists))
    });
    Ok(Plan {
        subqueries: subqueries.collect::<Result<_>>()?,
        stages: planner.stages(checked.clauses, true)?,
        measures: planner.measures.unwrap_or(0),
        parameters: checked.parameters,
        row_counts: checked.row_counts,
        names: planner.names,
        premises: planner.premises,
    })
}

struct Planner<'a, 'p> {
    names: Vec<Name>,
    premises: Premises,
    /// The number of slots that checked expressions can read.
    width: usize,
    /// How many steps are measured so far, if any are to be.
    measures: Option<usize>,
    cx: &'a mut Cx<'p>,
}

impl Planner<'_, '_> {
    /// Unless `repeats_matter`, the output may lack rows that repeat others.
    fn stages(&mut self, clauses: Vec<CheckedClause>, repeats_matter: bool) -> Result<Vec<Stage>> {
        let (mut stages, mut steps) = (Vec::new(), Vec::new());
        let mut clauses = clauses.into_iter().peekable();
        while let Some(clause) = clauses.next() {
            self.cx.tick(1)?;
            if let Some(sink) = self.add(clause, clauses.peek(), &mut steps)? {
                let next = vec![Step::Rows(sink.slots())];
                let steps = std::mem::replace(&mut steps, next);
                let stage = self.stage(
                    steps,
                    sink,
                    stages.last(),
                    repeats_matter || clauses.peek().is_some(),
                );
                stages.push(stage);
            }
        }
        Ok(stages)
    }

    /// Adds the steps of a clause, or returns the sink with which it ends the stage.
    fn add(
        &mut self,
        clause: CheckedClause,
        next: Option<&CheckedClause>,
        steps: &mut Vec<Step>,
    ) -> Result<Option<Sink>> {
        let step = match clause {
            CheckedClause::Aggregate(aggregation) => return Ok(Some(Sink::Aggregate(aggregation))),
            CheckedClause::Sort(sort) => return Ok(Some(Sink::Sort(sort))),
            CheckedClause::Barrier(slots) => return Ok(Some(Sink::Buffer(slots))),
            CheckedClause::Batches(batches) => return self.batches(*batches).map(Some),
            CheckedClause::Output(slots) => return Ok(Some(Sink::Output(slots))),
            CheckedClause::Match {
                pattern,
                optional: false,
            } => {
                let grouped_by = match next {
                    Some(CheckedClause::Aggregate(aggregation)) => Some(read_by(aggregation)),
                    _ => None,
                };
                steps.extend(matching::steps(
                    pattern,
                    grouped_by,
                    self.width,
                    &mut self.premises,
                    self.cx,
                )?);
                return Ok(None);
            }
            CheckedClause::Match { pattern, .. } => Step::Optional(matching::steps(
                pattern,
                None,
                self.width,
                &mut self.premises,
                self.cx,
            )?),
            CheckedClause::Unwind { list, slot } => Step::Unwind { list, slot },
            CheckedClause::Let { slot, value } => Step::Let { slot, value },
            CheckedClause::Filter(condition) => Step::Filter(condition),
            CheckedClause::Distinct(slots) => Step::Distinct(slots),
            CheckedClause::Slice(window) => Step::Slice(window),
            CheckedClause::Procedure(call) => Step::Procedure(call),
            CheckedClause::Write(write) => Step::Write(write),
            CheckedClause::Apply(apply) => Step::Apply(self.apply(apply)?),
            CheckedClause::Merge(merge) => self.merge(*merge)?,
        };
        steps.push(step);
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
            planned.push(self.stages(clauses, true)?);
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
    ) -> Result<Step> {
        let matching = matching::steps(matching, None, self.width, &mut self.premises, self.cx)?;
        Ok(Step::Merge(Box::new(Merge {
            matching,
            defined,
            creations,
            on_create,
            on_match,
        })))
    }

    fn stage(
        &mut self,
        mut steps: Vec<Step>,
        mut sink: Sink,
        before: Option<&Stage>,
        repeats_matter: bool,
    ) -> Stage {
        refine::stage(
            &mut steps,
            &mut sink,
            repeats_matter,
            &mut self.names,
            self.cx.view(),
        );
        let sorted = before.is_some_and(|stage| matches!(stage.sink, Sink::Sort(_)));
        let has_order = |step: &Step| {
            matches!(
                step,
                Step::Unwind { .. } | Step::Apply(_) | Step::Procedure(_)
            )
        };
        let ordered = sorted || steps.iter().any(has_order);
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
        if let Some(measures) = &mut self.measures {
            measure(&mut steps, measures);
        }
        Stage {
            steps,
            sink,
            parallel: !(ordered && order_shows),
        }
    }
}

/// Puts a counter after each step.
fn measure(steps: &mut Vec<Step>, measures: &mut usize) {
    for mut step in std::mem::take(steps) {
        match &mut step {
            Step::Optional(inner) => measure(inner, measures),
            Step::Merge(merge) => measure(&mut merge.matching, measures),
            _ => {}
        }
        steps.extend([step, Step::Measure(*measures)]);
        *measures += 1;
    }
}

/// The slots whose values a grouping needs. `count(x)` needs only to know that there is one.
fn read_by(aggregation: &Aggregation) -> HashSet<Slot> {
    let calls = aggregation.aggregates.iter();
    let arguments = calls.filter_map(|call| {
        call.argument
            .as_ref()
            .filter(|_| refine::counted_slot(call).is_none())
    });
    let keys = aggregation.keys.iter().map(|(key, _)| key);
    keys.chain(arguments).flat_map(Expr::reads).collect()
}
