//! The plan of EXPLAIN or PROFILE, as the tree that a summary carries.
//!
//! Hubline lists steps in the order in which rows pass through them. In Neo4j's tree the last step
//! is the root, the first child of a step is the one before it, and the second ends the steps
//! that it runs for each row.

use std::iter::Peekable;

use hubline_bolt::{Fields, Writer};
use hubline_model::{Datum, Name};
use hubline_query::{PlanSlot, PlanTable};

use crate::statement::Statement;

/// Drivers read the tree by recursion, so in a longer chain the steps become children of the last.
const MAX_CHAIN: usize = 32;

pub(super) struct Plan(PlanTable);

struct Step<'a> {
    line: &'a str,
    /// The values of the table's other columns.
    figures: &'a [Datum],
    children: Vec<Step<'a>>,
}

impl Plan {
    /// Has EXPLAIN and PROFILE give the statement's own columns, and keep their plan for [`Plan::of`].
    pub(super) fn ask_for(statement: &mut Statement) {
        if statement.query.shows_plan() {
            statement.options.plan_aside = Some(PlanSlot::default());
        }
    }

    pub(super) fn of(statement: &Statement) -> Option<Self> {
        statement.options.plan_aside.as_ref()?.take().map(Self)
    }

    pub(super) fn write(&self, fields: &mut Fields<'_, '_>) {
        if let Some(root) = chain(&mut self.0.rows.iter().peekable(), 0) {
            let key = if self.0.is_measured {
                "profile"
            } else {
                "plan"
            };
            self.write_step(&root, fields.key(key));
        }
    }

    /// A step that is not measured passes on the rows of the one before it.
    fn rows_of(&self, step: &Step<'_>) -> Option<i64> {
        let mut figures = self.0.columns.iter().skip(1).zip(step.figures);
        let (_, own) = figures.find(|(name, _)| &***name == "rows")?;
        (own.as_i64()).or_else(|| self.rows_of(step.children.first()?))
    }

    fn write_step(&self, step: &Step<'_>, writer: &mut Writer<'_>) {
        let (operator, details) = step.line.split_once(' ').unwrap_or((step.line, ""));
        let figures = self.0.columns.iter().skip(1).zip(step.figures);
        let figures = figures.filter(|(_, figure)| **figure != Datum::Null);
        writer.fields(|fields| {
            fields.key("operatorType").string(operator);
            fields.key("identifiers").datum(&Datum::List(Vec::new()));
            fields.key("args").fields(|arguments| {
                arguments.key("Details").string(details);
                for (name, figure) in figures.clone() {
                    arguments.key(argument_name(name)).datum(figure);
                }
            });
            if self.0.is_measured {
                fields.key("rows").int(self.rows_of(step).unwrap_or(0));
                // Drivers demand this count of Neo4j's reads of its store, which Hubline has not.
                fields.key("dbHits").int(0);
            }
            (fields.key("children")).list(&step.children, |it, child| self.write_step(child, it));
        });
    }
}

fn argument_name(column: &Name) -> &str {
    match &**column {
        "rows" => "Rows",
        "estimate" => "EstimatedRows",
        other => other,
    }
}

/// Takes the rows that are indented by at least `depth` levels, and returns their last step.
fn chain<'a>(
    rows: &mut Peekable<impl Iterator<Item = &'a Vec<Datum>>>,
    depth: usize,
) -> Option<Step<'a>> {
    let indented = |row: &'a [Datum]| row.first().and_then(Datum::as_str).unwrap_or_default();
    let indent = "  ".repeat(depth);
    let mut steps = Vec::new();
    while let Some(row) = rows.next_if(|row| indented(row).starts_with(&indent)) {
        steps.push(Step {
            line: indented(row).trim_start(),
            figures: row.get(1..).unwrap_or_default(),
            children: chain(rows, depth + 1).into_iter().collect(),
        });
    }
    if steps.len() > MAX_CHAIN {
        let mut last = steps.pop()?;
        last.children.splice(..0, steps);
        return Some(last);
    }
    steps.into_iter().reduce(|before, mut step| {
        step.children.insert(0, before);
        step
    })
}
