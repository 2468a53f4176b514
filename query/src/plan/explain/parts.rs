//! The text of the parts of a step: its vertices, edges and expressions.

use hubline_model::Direction;
use hubline_txn::dense::{LabelId, PropertyId};

use super::{Printer, join, shorten};
use crate::{
    program::{
        Count, Expr, Factor, Hop, Leg, Memory, Naming, Opcode, Probe, RowCount, Scan, Slot, Source,
        Walk, Weight,
    },
    syntax::ast::{Comparison, Iteration, Operator},
    view::{CutoffLimit, Domain},
};

impl Printer<'_> {
    pub(super) fn scan(&self, scan: &Scan) -> String {
        let filters = scan.filters.iter().map(|filter| self.expr(filter));
        format!(
            "{}{}{}",
            if scan.counted { "Count" } else { "" },
            self.source(&scan.source, &self.name(scan.slot)),
            conditions(filters)
        )
    }

    fn source(&self, source: &Source, vertex: &str) -> String {
        let view = self.view;
        let domain = |domain: Domain| match domain {
            Domain::Nothing => format!("({vertex}) of nothing: a name is not in the graph"),
            Domain::Everything => format!("({vertex})"),
            Domain::Label(label) => format!("({vertex}:{})", view.label_name(label)),
            Domain::Endpoints(id) => {
                format!("({vertex}) among the ends of :{}", view.type_name(id))
            }
        };
        let index = |label: LabelId, property: PropertyId, probe: &Probe| {
            format!(
                "{} {}{}",
                domain(Domain::Label(label)),
                view.vertex_property_name(property),
                self.probe(probe)
            )
        };
        match source {
            Source::All(all) => format!("Scan {}", domain(*all)),
            Source::Ends(edge) => format!("Ends ({vertex}) of {}", self.name(*edge)),
            Source::Named { by, value, many } => {
                let subject = match by {
                    Naming::Key => format!("key({vertex})"),
                    Naming::ElementId => format!("elementId({vertex})"),
                    Naming::Id => format!("id({vertex})"),
                    Naming::Vertex => vertex.to_owned(),
                };
                format!("KeyLookup {subject}{}", self.equal_to(value, *many))
            }
            Source::Hashed {
                domain: all,
                key,
                value,
            } => format!(
                "HashJoin {} {} = {}",
                domain(*all),
                self.expr(key),
                self.expr(value)
            ),
            Source::Index {
                label,
                property,
                probe,
            } => format!("IndexLookup {}", index(*label, *property, probe)),
            Source::Ordered {
                label,
                property,
                probe,
                descending,
                ..
            } => {
                format!(
                    "IndexInOrder {}{}",
                    index(*label, *property, probe),
                    if *descending { " DESC" } else { "" }
                )
            }
            Source::Composite {
                label,
                properties,
                values,
            } => {
                let pairs = properties.iter().zip(values);
                let pairs = pairs.map(|(id, value)| {
                    format!(
                        "{}{}",
                        view.vertex_property_name(*id),
                        self.equal_to(value, false)
                    )
                });
                format!(
                    "IndexLookup {} {}",
                    domain(Domain::Label(*label)),
                    join(pairs, ", ")
                )
            }
            Source::EdgeIndex {
                edge_type,
                property,
                probe,
                ..
            } => {
                let name = &view.catalog().edge_properties()[usize::from(property.0)];
                format!(
                    "EdgeIndexLookup ({vertex}) at :{} {}{}",
                    view.type_name(*edge_type),
                    shorten(name),
                    self.probe(probe)
                )
            }
            Source::Matches(_) => format!("Candidates ({vertex})"),
            Source::Union(sources) => join(
                sources.iter().map(|source| self.source(source, vertex)),
                " OR ",
            ),
        }
    }

    fn equal_to(&self, value: &Expr, many: bool) -> String {
        format!(" {} {}", if many { "IN" } else { "=" }, self.expr(value))
    }

    fn probe(&self, probe: &Probe) -> String {
        match probe {
            Probe::Equal { value, many } => self.equal_to(value, *many),
            Probe::Prefix(value) => format!(" STARTS WITH {}", self.expr(value)),
            Probe::Range(bounds) => {
                let bounds = ["from", "to"].iter().zip(bounds);
                bounds
                    .filter_map(|(end, bound)| {
                        Some(format!(" {end} {}", self.expr(bound.as_ref()?)))
                    })
                    .collect()
            }
        }
    }

    pub(super) fn count(&self, count: &Count) -> String {
        let to = self.name(count.to);
        let labels = count
            .labels
            .iter()
            .map(|label| format!("{to}:{}", self.view.label_name(*label)));
        let unequal = count
            .unequal
            .iter()
            .map(|slot| format!("{to} <> {}", self.name(*slot)));
        let adjacent = count.adjacent.iter().map(|test| {
            format!(
                "{}{}",
                if test.wanted { "" } else { "NOT " },
                self.arrow(&test.leg, "", "", test.to)
            )
        });
        let tests = labels
            .chain(unequal)
            .chain(adjacent)
            .chain(count.filters.iter().map(|filter| self.expr(filter)));
        let memory = if count.remembered {
            Memory::ByVertex(count.legs[0].from)
        } else {
            Memory::None
        };
        self.legs(&count.legs, count.to) + &conditions(tests) + &self.memory(memory)
    }

    pub(super) fn factor(&self, factor: &Factor) -> String {
        let name = match factor.weight {
            Weight::Rows => "Count",
            Weight::RowsOrOne => "CountOptional",
            Weight::Exists => "Exists",
        };
        name.to_owned() + &self.memory(factor.memory)
    }

    fn memory(&self, memory: Memory) -> String {
        match memory {
            Memory::None => String::new(),
            Memory::ByVertex(slot) => format!(", once for each {}", self.name(slot)),
            Memory::Always => ", once".to_owned(),
        }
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

    pub(super) fn walk(&self, walk: &Walk, min: usize) -> String {
        let max = if walk.length.max == usize::MAX {
            String::new()
        } else {
            walk.length.max.to_string()
        };
        let filters = walk
            .filters
            .iter()
            .map(|filter| (filter.wanted, &filter.condition));
        let stretches = walk
            .stretches
            .iter()
            .map(|stretch| (stretch.wanted, &stretch.condition));
        let tests = filters.chain(stretches).map(|(wanted, test)| {
            format!(
                " {} {}",
                if wanted { "WHILE" } else { "WHILE NOT" },
                self.expr(test)
            )
        });
        self.hop(&walk.hop, &format!("*{min}..{max}")) + &join(tests, "")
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
            Opcode::Const(_) | Opcode::Operator(Operator::List) if !expr.args.is_empty() => {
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

fn conditions(tests: impl Iterator<Item = String>) -> String {
    match join(tests, " AND ") {
        none if none.is_empty() => none,
        tests => format!(" WHERE {tests}"),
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
