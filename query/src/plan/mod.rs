//! From checked clauses to a plan.
//!
//! A query is cut into stages at each grouping and each sort. A pattern is matched one vertex at a
//! time: [`estimate`] finds the ways to get each vertex, [`order`] chooses the sequence,
//! [`matching`] writes the steps, and [`refine`] then removes work whose result nobody reads.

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

use crate::{
    error::Result,
    program::{
        Aggregation, Aggregator, Checked, CheckedClause, Expr, Plan, Sink, Slot, Stage, Step,
    },
    view::Cx,
};

pub(crate) use explain::explain;

pub(crate) fn plan(checked: Checked, cx: &mut Cx<'_>) -> Result<Plan> {
    let mut plan = Plan {
        stages: Vec::new(),
        subqueries: Vec::new(),
        names: checked.names,
        parameters: checked.parameters,
        row_counts: checked.row_counts,
    };
    let (width, directed) = (plan.names.len(), cx.view().directed);
    for pattern in checked.subqueries {
        let mut steps = matching::steps(pattern, None, width, cx)?;
        refine::subquery(&mut steps, &mut plan.names);
        plan.subqueries.push(steps);
    }
    let mut steps = Vec::new();
    let mut clauses = checked.clauses.into_iter().peekable();
    while let Some(clause) = clauses.next() {
        match clause {
            CheckedClause::Match { pattern, optional } => {
                let grouped_by = match clauses.peek() {
                    Some(CheckedClause::Aggregate(aggregation)) if !optional => {
                        Some(read_by(aggregation))
                    }
                    _ => None,
                };
                let matching = matching::steps(pattern, grouped_by, width, cx)?;
                match optional {
                    true => steps.push(Step::Optional(matching)),
                    false => steps.extend(matching),
                }
            }
            CheckedClause::Unwind { list, slot } => steps.push(Step::Unwind { list, slot }),
            CheckedClause::Let { slot, value } => steps.push(Step::Let { slot, value }),
            CheckedClause::Filter(condition) => steps.push(Step::Filter(condition)),
            CheckedClause::Distinct(slots) => steps.push(Step::Distinct(slots)),
            CheckedClause::Slice(window) => steps.push(Step::Slice(window)),
            CheckedClause::Aggregate(aggregation) => {
                steps = plan.end_stage(steps, Sink::Aggregate(aggregation), directed)
            }
            CheckedClause::Sort(sort) => steps = plan.end_stage(steps, Sink::Sort(sort), directed),
        }
        cx.tick(1)?;
    }
    let columns = checked.columns.iter().map(|(_, slot)| *slot);
    plan.end_stage(steps, Sink::Output(columns.collect()), directed);
    Ok(plan)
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

impl Plan {
    /// Returns the first steps of the next stage.
    fn end_stage(&mut self, mut steps: Vec<Step>, mut sink: Sink, directed: bool) -> Vec<Step> {
        refine::stage(&mut steps, &mut sink, &mut self.names, directed);
        let sorted = matches!(
            self.stages.last(),
            Some(Stage {
                sink: Sink::Sort(_),
                ..
            })
        );
        let ordered = sorted || steps.iter().any(|step| matches!(step, Step::Unwind { .. }));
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
        let next = vec![Step::Rows(sink.slots())];
        let parallel = !(ordered && order_shows);
        self.stages.push(Stage {
            steps,
            sink,
            parallel,
        });
        next
    }
}
