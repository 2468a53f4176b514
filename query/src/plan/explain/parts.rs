//! The text of the parts of a step: its vertices, edges and expressions.

use hubline_model::Direction;

use super::{Printer, join, shorten};
use crate::{
    program::{Expr, Hop, Leg, Opcode, Probe, RowCount, Scan, Slot, Source, Walk},
    syntax::ast::{Comparison, Iteration, Operator},
    view::{CutoffLimit, Domain},
};

impl Printer<'_> {
    pub(super) fn scan(&self, scan: &Scan) -> String {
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

    pub(super) fn filters(&self, filters: &[Expr]) -> String {
        let keyword = if filters.is_empty() { "" } else { " WHERE " };
        keyword.to_owned() + &join(filters.iter().map(|filter| self.expr(filter)), " AND ")
    }

    pub(super) fn legs(&self, legs: &[Leg], to: Slot) -> String {
        join(legs.iter().map(|leg| self.arrow(leg, "", "", to)), ", ")
    }

    pub(super) fn hop(&self, hop: &Hop, length: &str) -> String {
        self.arrow(&hop.leg, &self.name(hop.edge), length, hop.to)
    }

    pub(super) fn arrow(&self, leg: &Leg, edge: &str, length: &str, to: Slot) -> String {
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

    pub(super) fn walk(&self, walk: &Walk) -> String {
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

    pub(super) fn name(&self, slot: Slot) -> String {
        shorten(&self.plan.names[slot])
    }

    pub(super) fn names(&self, slots: &[Slot]) -> String {
        join(slots.iter().map(|slot| self.name(*slot)), ", ")
    }

    /// What the planner can have made up is spelled out; the rest is shown as it was written.
    pub(super) fn expr(&self, expr: &Expr) -> String {
        let arg = |index: usize| self.expr(&expr.args[index]);
        match &expr.op {
            Opcode::Slot(slot) => self.name(*slot),
            Opcode::Property(property) => format!("{}.{}", arg(0), shorten(&property.name)),
            Opcode::HasLabel(label) => format!("{}:{}", arg(0), shorten(&label.name)),
            Opcode::Subquery(index, _) => format!("subquery {}", index + 1),
            Opcode::Operator(operator @ (Operator::And | Operator::Or))
                if expr
                    .args
                    .iter()
                    .all(|arg| arg.span.start == expr.span.start) =>
            {
                let separator = if *operator == Operator::And {
                    " AND "
                } else {
                    " OR "
                };
                format!("({})", join((0..expr.args.len()).map(arg), separator))
            }
            Opcode::Call(_) if expr.calls("key") => format!("key({})", arg(0)),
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

    pub(super) fn row_count(&self, count: RowCount) -> String {
        match count {
            RowCount::Fixed(count) => count.to_string(),
            RowCount::Computed(index) => self.expr(&self.plan.row_counts[index].0),
        }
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
