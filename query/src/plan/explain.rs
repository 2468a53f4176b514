//! A plan as text: one step a line, in the order in which rows pass through them.

use hubline_model::Direction;

use crate::{
    program::{
        Expr, Hop, Leg, Opcode, Plan, Probe, RowCount, Scan, Sink, Slot, Source, Step, Walk,
    },
    syntax::ast::{Comparison, Iteration, Operator},
    view::{CutoffLimit, Domain, View},
};

/// The most characters shown of one name or one piece of the query.
const WIDTH: usize = 80;
/// The most items shown of one list.
const ITEMS: usize = 16;

struct Printer<'a> {
    plan: &'a Plan,
    text: &'a str,
    view: &'a View<'a>,
    lines: Vec<String>,
}

pub(crate) fn explain(plan: &Plan, text: &str, view: &View<'_>) -> Vec<String> {
    let mut printer = Printer {
        plan,
        text,
        view,
        lines: Vec::new(),
    };
    for stage in &plan.stages {
        printer.steps(&stage.steps, 0);
        let mode = if stage.parallel {
            ""
        } else {
            " (in order, on one thread)"
        };
        printer.lines.push(printer.sink(&stage.sink) + mode);
    }
    for (index, steps) in plan.subqueries.iter().enumerate() {
        printer.lines.push(format!("Subquery {}", index + 1));
        printer.steps(steps, 1);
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

fn symbol(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::NotEqual => "<>",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

fn join(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(ITEMS).collect();
    shown.extend(items.next().map(|_| "...".to_owned()));
    shown.join(separator)
}

impl Printer<'_> {
    fn steps(&mut self, steps: &[Step], depth: usize) {
        for step in steps {
            let line = self.step(step);
            self.lines
                .extend(line.map(|line| "  ".repeat(depth) + &line));
            if let Step::Optional(inner) = step {
                self.steps(inner, depth + 1);
            }
        }
    }

    fn step(&self, step: &Step) -> Option<String> {
        Some(match step {
            Step::Rows(_) => return None,
            Step::Filter(test) if test.calls(crate::eval::IS_VERTEX.name) => return None,
            Step::Scan(scan) => self.scan(scan),
            Step::Unwind { list, slot } => {
                format!("Unwind {} AS {}", self.expr(list), self.name(*slot))
            }
            Step::Let { slot, value } => {
                format!("Compute {} AS {}", self.expr(value), self.name(*slot))
            }
            Step::Filter(condition) => format!("Filter {}", self.expr(condition)),
            Step::Expand(hop) => format!(
                "{} {}",
                if hop.into { "Connect" } else { "Expand" },
                self.hop(hop, "")
            ),
            Step::Intersect { to, legs } => format!("Intersect {}", self.legs(legs, *to)),
            Step::Trail(walk) => format!("Walk {}", self.walk(walk)),
            Step::Reach(walk) => format!("Reach {}", self.walk(walk)),
            Step::Shortest(walk) => format!("ShortestPath {}", self.walk(walk)),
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
                let sides = pairs
                    .sides
                    .iter()
                    .map(|side| self.legs(&side.legs, side.to) + &self.filters(&side.filters));
                format!("CountPairs {}", join(sides, ", "))
            }
            Step::Count(count) => {
                let name = if count.legs.len() == 1 {
                    "CountEdges"
                } else {
                    "CountIntersection"
                };
                format!(
                    "{name} {}{}",
                    self.legs(&count.legs, count.to),
                    self.filters(&count.filters)
                )
            }
        })
    }

    fn sink(&self, sink: &Sink) -> String {
        match sink {
            Sink::Output(slots) => format!("Return {}", self.names(slots)),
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

    fn scan(&self, scan: &Scan) -> String {
        let (view, vertex) = (self.view, self.name(scan.slot));
        let relation = |many: bool| if many { "IN" } else { "=" };
        let domain = |domain: Domain| match domain {
            Domain::Nothing => format!("({vertex}) of nothing: a name is not in the graph"),
            Domain::Everything => format!("({vertex})"),
            Domain::Label(label) => format!("({vertex}:{})", view.label_name(label)),
            Domain::Endpoints(id) => {
                format!("({vertex}) among the ends of :{}", view.type_name(id))
            }
        };
        let source = match &scan.source {
            Source::All(all) => format!("Scan {}", domain(*all)),
            Source::Ends(edge) => format!("Ends ({vertex}) of {}", self.name(*edge)),
            Source::Keys { value, many } => format!(
                "KeyLookup key({vertex}) {} {}",
                relation(*many),
                self.expr(value)
            ),
            Source::Hashed {
                domain: all,
                property,
                value,
            } => {
                format!(
                    "HashJoin {} {} = {}",
                    domain(*all),
                    view.vertex_property_name(*property),
                    self.expr(value)
                )
            }
            Source::Index {
                label,
                property,
                probe,
            } => {
                let probe = match probe {
                    Probe::Equal { value, many } => {
                        format!("{} {}", relation(*many), self.expr(value))
                    }
                    Probe::Prefix(value) => format!("STARTS WITH {}", self.expr(value)),
                    Probe::Range(bounds) => {
                        let bounds = ["from", "to"].iter().zip(bounds);
                        join(
                            bounds.filter_map(|(end, bound)| {
                                Some(format!("{end} {}", self.expr(bound.as_ref()?)))
                            }),
                            " ",
                        )
                    }
                };
                format!(
                    "IndexLookup {} {} {probe}",
                    domain(Domain::Label(*label)),
                    view.vertex_property_name(*property)
                )
            }
        };
        format!(
            "{}{source}{}",
            if scan.counted { "Count" } else { "" },
            self.filters(&scan.filters)
        )
    }

    fn row_count(&self, count: RowCount) -> String {
        match count {
            RowCount::Fixed(count) => count.to_string(),
            RowCount::Computed(index) => self.expr(&self.plan.row_counts[index].0),
        }
    }

    fn filters(&self, filters: &[Expr]) -> String {
        let keyword = if filters.is_empty() { "" } else { " WHERE " };
        keyword.to_owned() + &join(filters.iter().map(|filter| self.expr(filter)), " AND ")
    }

    fn legs(&self, legs: &[Leg], to: Slot) -> String {
        join(legs.iter().map(|leg| self.arrow(leg, "", "", to)), ", ")
    }

    fn hop(&self, hop: &Hop, length: &str) -> String {
        self.arrow(&hop.leg, &self.name(hop.edge), length, hop.to)
    }

    fn arrow(&self, leg: &Leg, edge: &str, length: &str, to: Slot) -> String {
        let types = leg
            .types
            .as_ref()
            .map_or(String::new(), |types| match types[..] {
                [] => ":<not in the graph>".to_owned(),
                _ => format!(
                    ":{}",
                    join(
                        types.iter().map(|id| self.view.type_name(*id).to_string()),
                        "|"
                    )
                ),
            });
        let cutoffs = leg.cutoffs.iter().map(|cutoff| {
            let name =
                &self.view.reader.catalog().edge_properties()[usize::from(cutoff.property.0)];
            format!(
                "{} {} {}",
                shorten(name),
                symbol(cutoff.comparison),
                match cutoff.limit {
                    CutoffLimit::Number(limit) => limit.to_string(),
                    CutoffLimit::Parameter(index) =>
                        format!("${}", shorten(&self.plan.parameters[index].name)),
                }
            )
        });
        let cutoffs = if leg.cutoffs.is_empty() {
            String::new()
        } else {
            format!(" WHERE {}", join(cutoffs, " AND "))
        };
        let (left, right) = match leg.direction {
            Direction::Out => ("-", "->"),
            Direction::In => ("<-", "-"),
            Direction::Both => ("-", "-"),
        };
        format!(
            "({}){left}[{edge}{types}{length}{cutoffs}]{right}({})",
            self.name(leg.from),
            self.name(to)
        )
    }

    fn walk(&self, walk: &Walk) -> String {
        let max = if walk.length.max == usize::MAX {
            String::new()
        } else {
            walk.length.max.to_string()
        };
        let filters = walk.filters.iter().map(|filter| {
            format!(
                " {} {}",
                if filter.wanted { "WHILE" } else { "WHILE NOT" },
                self.expr(&filter.condition)
            )
        });
        self.hop(&walk.hop, &format!("*{}..{max}", walk.length.min)) + &join(filters, "")
    }

    fn name(&self, slot: Slot) -> String {
        shorten(&self.plan.names[slot])
    }

    fn names(&self, slots: &[Slot]) -> String {
        join(slots.iter().map(|slot| self.name(*slot)), ", ")
    }

    /// What the planner can have made up is spelled out; the rest is shown as it was written.
    fn expr(&self, expr: &Expr) -> String {
        let arg = |index: usize| self.expr(&expr.args[index]);
        match &expr.op {
            Opcode::Slot(slot) => self.name(*slot),
            Opcode::Property(property) => format!("{}.{}", arg(0), shorten(&property.name)),
            Opcode::HasLabel(label) => format!("{}:{}", arg(0), shorten(&label.name)),
            Opcode::Exists(index) => format!("subquery {}", index + 1),
            Opcode::Operator(Operator::Not) => format!("NOT ({})", arg(0)),
            Opcode::Operator(Operator::List) => {
                format!("[{}]", join((0..expr.args.len()).map(arg), ", "))
            }
            Opcode::Operator(Operator::Compare(comparisons)) if comparisons.len() == 1 => {
                let symbol = symbol(comparisons[0]);
                format!("{} {symbol} {}", arg(0), arg(1))
            }
            Opcode::Iterate(iteration @ (Iteration::All | Iteration::None), item) => {
                let name = if *iteration == Iteration::All {
                    "all"
                } else {
                    "none"
                };
                format!(
                    "{name}({} IN {} WHERE {})",
                    self.name(*item),
                    arg(0),
                    arg(1)
                )
            }
            _ => shorten(&self.text[expr.span.start..expr.span.end]),
        }
    }
}
