//! What the first rows of a table add to what its headings say.

use super::{
    infer::Expect,
    parse,
    sample::{Row, Sample},
};
use crate::read::{
    ColumnType, ReadOptions,
    error::{Choice, Fault},
    header::{Heading, Role},
    layout::Layout,
    number::Look,
    rows::Element,
};

/// The columns of a table without a header, and how many of them a row must fill.
pub(super) fn untitled_columns(sample: &Sample, vertices: bool) -> (Vec<Heading>, usize) {
    let length = sample.usual_length(0);
    let regular = sample.rows.iter().filter(|row| row.cells.len() == length);
    let width = regular.map(|row| row.width()).max().unwrap_or(2);
    // An edge list may give only some of its edges a weight.
    let (columns, min_width) = match width {
        _ if vertices => (width, width),
        1 if sample.share(0, |row| row.width() == 1) == 100 => (1, 1),
        1..=3 => (3, 2),
        _ => (width, width),
    };
    (vec![Heading::plain(""); columns], min_width)
}

/// Refuses an edge list that has arrows between its ends, unless its columns are chosen.
pub(super) fn check_notation(sample: &Sample, options: &ReadOptions) -> Result<(), Fault> {
    let has_arrow = |row: &Row| matches!(row.cell(1), "->" | "--" | "=>" | "<->");
    if options.names_keys() || sample.rows.is_empty() || sample.share(0, has_arrow) < 100 {
        return Ok(());
    }
    let choice = Choice::new("edges from column 1 to column 3")
        .with("source-column", 1)
        .with("target-column", 3);
    Err(Fault::unsure(
        "the second field is an arrow",
        [choice.with("column-type", "2=skip")],
    ))
}

/// Recognises Gephi's `Type` column by its values, and gives the direction that they declare.
pub(super) fn gephi_direction(layout: &mut Layout, sample: &Sample) -> Option<bool> {
    let named = |column: &Heading| column.is_plain() && column.title.eq_ignore_ascii_case("type");
    let at = layout
        .columns
        .iter()
        .position(named)
        .filter(|_| layout.element == Element::Edge)?;
    let cells = sample
        .rows
        .iter()
        .map(|row| row.cell(at))
        .filter(|cell| !cell.is_empty());
    let directions: Vec<bool> = cells.map(parse::direction).collect::<Option<_>>()?;
    let directed = directions.into_iter().max()?;
    layout.columns[at] = layout.columns[at].clone().with_role(Role::Direction);
    Some(directed)
}

/// `007` and `NaN` are no sign of a weight, though a weight may be either.
fn reads_as_code(cell: &str) -> bool {
    match Look::of(cell, None) {
        Look::Code => cell.starts_with('0'),
        _ => !cell.contains(|letter: char| letter.is_ascii_digit()),
    }
}

/// Finds the weight, names it, and says what to expect of each column that needs inference.
pub(super) fn expectations(
    layout: &mut Layout,
    sample: &Sample,
    headed: bool,
    options: &ReadOptions,
) -> Vec<Option<Expect>> {
    let edges = layout.element == Element::Edge;
    let ends_lead = layout
        .position(Role::Source)
        .max(layout.position(Role::Target))
        == Some(1);
    let expect = |(at, column): (usize, &mut Heading)| {
        let has_value = |row: &Row| !row.cell(at).is_empty() && !options.is_null(row.cell(at));
        let count = |test: &dyn Fn(&Row) -> bool| sample.rows.iter().filter(|it| test(it)).count();
        let mostly_numbers = || {
            let rare = !headed && sample.share(0, |row| row.cells.len() > at) <= 50;
            let is_number =
                |row: &Row| row.is_number(at) && (headed || !reads_as_code(row.cell(at)));
            rare || 2 * count(&|row| has_value(row) && is_number(row)) >= count(&has_value)
        };
        let third = !headed && edges && ends_lead && at == 2 && column.role == Role::Property;
        let is_weight = third || (edges && column.name.as_deref() == Some("weight"));
        let expect = match column.declared {
            _ if column.style.amount.is_some() => None,
            None if column.role == Role::Key && column.space.is_none() => {
                column.name.as_ref().map(|_| Expect::Key)
            }
            Some(ColumnType::Float) if !column.array => Some(Expect::Float),
            None if is_weight && mostly_numbers() => Some(Expect::Number),
            None => column.name.as_ref().map(|_| Expect::Anything),
            Some(_) => None,
        };
        if third
            && (column.declared == Some(ColumnType::Int)
                || column.style.amount.is_some()
                || expect.is_some_and(|it| it != Expect::Anything))
        {
            column.name = Some("weight".into());
        }
        expect
    };
    layout.columns.iter_mut().enumerate().map(expect).collect()
}
