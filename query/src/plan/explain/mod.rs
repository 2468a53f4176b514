//! A plan as text: one step a line, in the order in which rows pass through them.

mod parts;

use crate::{
    program::{Creation, Expr, Plan, Scan, Sink, Source, Stage, Step, Write},
    view::View,
};

/// The most characters shown of one name or one piece of the query.
const WIDTH: usize = 80;
/// The most items shown of one list.
const ITEMS: usize = 16;

struct Printer<'a> {
    plan: &'a Plan,
    text: &'a str,
    view: &'a View<'a>,
    lines: Vec<PlanLine>,
}

pub(crate) struct PlanLine {
    pub text: String,
    /// The indexes of the measures before its step and after it.
    pub measures: [Option<usize>; 2],
}

pub(crate) fn explain(plan: &Plan, text: &str, view: &View<'_>) -> Vec<PlanLine> {
    let mut printer = Printer {
        plan,
        text,
        view,
        lines: Vec::new(),
    };
    printer.stages(&plan.stages, 0);
    for (index, stages) in plan
        .subqueries
        .iter()
        .enumerate()
        .filter(|(index, _)| !plan.replaced.contains(index))
    {
        printer.line(0, &format!("Subquery {}", index + 1));
        printer.stages(stages, 1);
    }
    printer.lines
}

fn shorten(text: &str) -> String {
    let mut chars = text
        .chars()
        .map(|c| if c.is_whitespace() { ' ' } else { c });
    let shown: String = chars.by_ref().take(WIDTH).collect();
    if chars.next().is_some() {
        shown + "..."
    } else {
        shown
    }
}

fn join(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(ITEMS).collect();
    shown.extend(items.next().map(|_| "...".to_owned()));
    shown.join(separator)
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, text: &str) {
        self.lines.push(PlanLine {
            text: "  ".repeat(depth) + text,
            measures: [None; 2],
        });
    }

    fn stages(&mut self, stages: &[Stage], depth: usize) {
        for stage in stages {
            let last_measure = self.steps(&stage.steps, depth);
            let in_order = !stage.parallel && depth == 0 && self.view.is_snapshot();
            let mode = if in_order {
                " (in order, on one thread)"
            } else {
                ""
            };
            if !matches!(&stage.sink, Sink::Output(slots) if slots.is_empty()) {
                self.line(depth, &(self.sink(&stage.sink) + mode));
                self.lines
                    .last_mut()
                    .into_iter()
                    .for_each(|line| line.measures[0] = last_measure);
            }
            if let Sink::Batches(batches) = &stage.sink {
                self.stages(&batches.apply.branches[0], depth + 1);
            }
        }
    }

    /// Returns the index of the last measure.
    fn steps(&mut self, steps: &[Step], depth: usize) -> Option<usize> {
        let (mut shown, mut last_measure) = (None::<usize>, None);
        for step in steps {
            if let Step::Measure(measure) = step {
                if let Some(line) = shown {
                    self.lines[line].measures = [last_measure, Some(*measure)];
                }
                last_measure = Some(*measure);
            }
            shown = self.step(step).map(|text| {
                self.line(depth, &text);
                self.lines.len() - 1
            });
            let within: Vec<&[Step]> = match step {
                Step::Optional(inner) => vec![inner],
                Step::Repeat(_, repeated) => vec![&repeated.matching],
                Step::Merge(merge) => vec![&merge.matching],
                Step::Factor(factor) => vec![&factor.steps],
                Step::Count(count) => vec![&count.below],
                Step::FirstOfEach(lists) => lists.iter().map(Vec::as_slice).collect(),
                Step::Scan(Scan {
                    source: Source::Union(sources),
                    ..
                }) => {
                    let lists = sources.iter().filter_map(|source| match source {
                        Source::Matches(steps) => Some(&steps[..]),
                        _ => None,
                    });
                    lists.collect()
                }
                _ => Vec::new(),
            };
            for inner in within {
                self.steps(inner, depth + 1);
            }
            if let Step::Apply(apply) = step {
                apply
                    .branches
                    .iter()
                    .for_each(|stages| self.stages(stages, depth + 1));
            }
        }
        last_measure
    }

    fn creations(&self, creations: &[Creation]) -> String {
        let shown = creations.iter().filter_map(|creation| match creation {
            Creation::Vertex { new, .. } => Some(format!("({})", self.name(new.slot))),
            Creation::Edge {
                new,
                edge_type,
                ends: [from, to],
            } => Some(format!(
                "({})-[{}:{}]->({})",
                self.name(*from),
                self.name(new.slot),
                shorten(edge_type),
                self.name(*to)
            )),
            Creation::Path(_) => None,
        });
        join(shown, ", ")
    }

    fn write(&self, write: &Write) -> String {
        match write {
            Write::Create(creations) => format!("Create {}", self.creations(creations)),
            Write::Set(assignments) => format!(
                "Update {}",
                join(
                    assignments
                        .iter()
                        .map(|assignment| self.expr(&assignment.target)),
                    ", "
                )
            ),
            Write::Delete { targets, detach } => format!(
                "{} {}",
                if *detach { "DetachDelete" } else { "Delete" },
                join(targets.iter().map(|target| self.expr(target)), ", ")
            ),
        }
    }

    fn step(&self, step: &Step) -> Option<String> {
        Some(match step {
            Step::Rows(_) | Step::Measure(_) => return None,
            Step::Filter(test) if test.calls(crate::eval::IS_VERTEX.name) => return None,
            Step::Let { slot, .. } if self.plan.names[*slot].is_empty() => return None,
            Step::Scan(scan) => self.scan(scan),
            Step::Unwind { list, slot } => {
                format!("Unwind {} AS {}", self.expr(list), self.name(*slot))
            }
            Step::Let { slot, value } => {
                format!("Compute {} AS {}", self.expr(value), self.name(*slot))
            }
            Step::Filter(condition) => format!("Filter {}", self.expr(condition)),
            Step::Adjacent(test) => format!(
                "{} {}",
                if test.wanted { "SemiJoin" } else { "AntiJoin" },
                self.arrow(&test.leg, "", "", test.to)
            ),
            Step::FarReach(far) => {
                format!("Reach {}", self.walk(&far.whole, far.prefix.length.min + 1))
            }
            Step::VertexList(list) => format!("BuildList {}", self.name(list.slot)),
            Step::Enough(_) => "StopWhenEnough".to_owned(),
            Step::FirstOfEach(_) => "FirstOfEach".to_owned(),
            Step::Factor(factor) => self.factor(factor),
            Step::Expand(hop) => format!(
                "{} {}",
                match (hop.into, &hop.once_while) {
                    (true, _) => "Connect",
                    (false, Some(_)) => "ExpandOnce",
                    (false, None) => "Expand",
                },
                self.hop(hop, "")
            ),
            Step::Intersect { to, legs } => format!("Intersect {}", self.legs(legs, *to)),
            Step::Trail(walk) => format!("Walk {}", self.walk(walk, walk.length.min)),
            Step::Reach(walk) => format!("Reach {}", self.walk(walk, walk.length.min)),
            Step::Shortest(walk) => format!("ShortestPath {}", self.walk(walk, walk.length.min)),
            Step::AllShortest(walk) => {
                format!("AllShortestPaths {}", self.walk(walk, walk.length.min))
            }
            Step::Repeat(walk, _) => format!("Repeat {}", self.walk(walk, walk.length.min)),
            Step::Apply(apply) if apply.branches.len() > 1 => "Union".to_owned(),
            Step::Apply(_) => "Apply".to_owned(),
            Step::Procedure(call) => format!("Call {}", shorten(&call.procedure.name)),
            Step::Write(write) => self.write(write),
            Step::Merge(merge) => format!("Merge {}", self.creations(&merge.creations)),
            Step::Path(path) => format!("BuildPath {}", self.name(path.slot)),
            Step::Optional(_) => "Optional".to_owned(),
            Step::Distinct(slots) => format!("Distinct {}", self.names(slots)),
            Step::Slice(window) => match [window.skip, window.limit]
                .map(|count| count.map(|count| self.row_count(count)))
            {
                [Some(skip), Some(limit)] => format!("Skip {skip}, limit {limit}"),
                [Some(skip), None] => format!("Skip {skip}"),
                [None, limit] => format!("Limit {}", limit?),
            },
            Step::CountPairs(pairs) => {
                let sides = pairs.sides.iter().map(|side| self.count(side));
                format!("CountPairs {}", join(sides, ", "))
            }
            Step::Count(count) => {
                let name = if count.legs.len() == 1 {
                    "CountEdges"
                } else {
                    "CountIntersection"
                };
                format!("{name} {}", self.count(count))
            }
        })
    }

    fn sink(&self, sink: &Sink) -> String {
        match sink {
            Sink::Output(slots) => format!("Return {}", self.names(slots)),
            Sink::Batches(batches) => format!("Transactions of {}", self.row_count(batches.size)),
            Sink::Buffer(_) => "Buffer".to_owned(),
            Sink::Aggregate(aggregation) => {
                let calls = join(
                    aggregation
                        .aggregates
                        .iter()
                        .map(|call| self.name(call.slot)),
                    ", ",
                );
                let keys = join(aggregation.keys.iter().map(|(key, _)| self.expr(key)), ", ");
                format!(
                    "Aggregate {calls}{}{keys}",
                    if keys.is_empty() { "" } else { " BY " }
                )
            }
            Sink::Sort(sort) => {
                let key = |(key, descending): &(Expr, bool)| {
                    self.expr(key) + if *descending { " DESC" } else { "" }
                };
                let name = match (sort.window.skip, sort.window.limit) {
                    (_, None) => "Sort".to_owned(),
                    (None, Some(limit)) => format!("Top {}", self.row_count(limit)),
                    (Some(skip), Some(limit)) => {
                        format!("Top {} + {}", self.row_count(skip), self.row_count(limit))
                    }
                };
                format!("{name} BY {}", join(sort.keys.iter().map(key), ", "))
            }
        }
    }
}
