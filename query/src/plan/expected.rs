//! The rows that are expected of each step.

use foldhash::HashMap;

use crate::{
    program::{Expr, Opcode, RowCount, Sink, Slot, Step, Weight, Window},
    syntax::ast::Operator,
    value::Val,
};

/// The share of rows that is taken to pass a condition of which nothing is known.
pub(super) const OTHER_SHARE: f64 = 0.4;
/// The length that is taken for a list of which nothing is known.
pub(super) const OTHER_LIST: f64 = 10.0;
/// Keeps a product of estimates finite.
pub(super) const MOST_ROWS: f64 = 1e100;

/// What the planning of patterns has found out. Steps are moved and merged afterwards, so they are
/// known by what they fill and where they are written.
#[derive(Default)]
pub(super) struct Expected {
    /// The rows that a step gives for one.
    fanouts: HashMap<StepName, f64>,
    /// The matches of each vertex for one row, with its conditions.
    pub matches: HashMap<Slot, f64>,
}

#[derive(PartialEq, Eq, Hash)]
enum StepName {
    Fills(Slot),
    Joins(Slot, Slot),
    Tests(usize, usize),
}

fn name_of(step: &Step) -> Option<StepName> {
    Some(match step {
        Step::Filter(test) => StepName::Tests(test.span.start, test.span.end),
        Step::Adjacent(test) => StepName::Joins(test.leg.from, test.to),
        Step::Factor(factor) => return name_of(factor.steps.first()?),
        Step::Expand(hop) => StepName::Fills(hop.edge),
        Step::Trail(walk)
        | Step::Reach(walk)
        | Step::Shortest(walk)
        | Step::AllShortest(walk)
        | Step::Repeat(walk, _) => StepName::Fills(walk.hop.edge),
        Step::FarReach(far) => StepName::Fills(far.whole.hop.edge),
        Step::Scan(_) | Step::Intersect { .. } => StepName::Fills(step.writes()[0]),
        _ => return None,
    })
}

/// The length of a list, as far as its text tells.
pub(super) fn length_of(list: &Expr) -> f64 {
    let number = |index: usize| list.args.get(index)?.as_const()?.as_f64();
    match (&list.op, number(0), number(1)) {
        (Opcode::Const(Val::List(items)), ..) => items.len() as f64,
        (Opcode::Operator(Operator::List), ..) => list.args.len() as f64,
        (_, Some(first), Some(last)) if list.calls("range") && list.args.len() == 2 => {
            (last - first + 1.0).max(0.0)
        }
        _ => OTHER_LIST,
    }
}

/// The number of rows that a SKIP and a LIMIT need, if there is a LIMIT.
pub(super) fn rows_needed(window: Window) -> Option<f64> {
    let count = |count| match count {
        RowCount::Fixed(count) => count as f64,
        RowCount::Computed(_) => OTHER_LIST,
    };
    Some(count(window.limit?) + window.skip.map_or(0.0, count))
}

pub(super) fn after_sink(sink: &Sink, rows: f64) -> f64 {
    match sink {
        Sink::Aggregate(aggregation) if aggregation.keys.is_empty() => 1.0,
        Sink::Aggregate(_) => rows.min(rows.powf(0.75)),
        Sink::Sort(sort) => rows.min(rows_needed(sort.window).unwrap_or(rows)),
        _ => rows,
    }
}

impl Expected {
    pub fn set(&mut self, step: &Step, fanout: f64) {
        self.fanouts
            .extend(name_of(step).map(|name| (name, fanout)));
    }

    pub fn after(&self, steps: &[Step], rows: f64) -> f64 {
        steps
            .iter()
            .fold(rows, |rows, step| self.after_one(step, rows).min(MOST_ROWS))
    }

    fn after_one(&self, step: &Step, rows: f64) -> f64 {
        let passing = |slot: Slot| {
            self.matches
                .get(&slot)
                .map_or(1.0, |matches| matches.min(1.0))
        };
        let fanout = || self.fanouts.get(&name_of(step)?).copied();
        match step {
            Step::Scan(scan) if scan.counted => rows * passing(scan.slot),
            Step::Count(count) => rows * passing(count.to),
            Step::CountPairs(pairs) => {
                rows * passing(pairs.sides[0].to) * passing(pairs.sides[1].to)
            }
            Step::Factor(factor) if factor.weight == Weight::RowsOrOne => rows,
            Step::Factor(factor) => rows.min(self.after(&factor.steps, rows)),
            Step::Optional(inner) => rows.max(self.after(inner, rows)),
            Step::FirstOfEach(lists) => rows * lists.len() as f64,
            Step::Unwind { list, .. } => rows * length_of(list),
            Step::Slice(window) => rows.min(rows_needed(*window).unwrap_or(rows)),
            Step::Enough(enough) => rows.min(rows_needed(enough.window).unwrap_or(rows)),
            Step::Distinct(_) => rows.min(rows.powf(0.9)),
            Step::Filter(_) => rows * fanout().unwrap_or(OTHER_SHARE),
            _ => rows * fanout().unwrap_or(1.0),
        }
    }

    /// Puts a measure after each step, and adds the rows that are expected there to `estimates`.
    pub fn measure(&self, steps: &mut Vec<Step>, mut rows: f64, estimates: &mut Vec<f64>) {
        for mut step in std::mem::take(steps) {
            let after = self.after(std::slice::from_ref(&step), rows);
            match &mut step {
                Step::Optional(inner) => self.measure(inner, rows, estimates),
                Step::Factor(factor) => self.measure(&mut factor.steps, rows, estimates),
                Step::Merge(merge) => self.measure(&mut merge.matching, rows, estimates),
                _ => {}
            }
            steps.extend([step, Step::Measure(estimates.len())]);
            estimates.push(after);
            rows = after;
        }
    }
}
