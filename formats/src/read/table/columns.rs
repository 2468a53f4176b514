//! What the first rows of a table add to what its headings say.

use super::{
    infer::Expect,
    parse,
    sample::{Row, Sample},
};
use crate::read::{
    ColumnType, ReadOptions, Separator,
    error::shown,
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

/// Edge lists that hold more than fields: `a -> b`, and NetworkX's `a b {'weight': 4}`.
pub(super) fn check_notation(layout: &mut Layout, sample: &Sample) -> Result<(), String> {
    let all = |test: &dyn Fn(&Row) -> bool| !sample.rows.is_empty() && sample.share(0, test) == 100;
    if layout.position(Role::Target) != Some(1) || sample.dialect.separator != Separator::BLANKS {
        return Ok(());
    } else if all(&|row| matches!(row.cell(1), "->" | "--" | "=>" | "<->")) {
        return Err(
            "the second field is an arrow; use --source-column 1 --target-column 3 \
                    --column-type 2=skip"
                .into(),
        );
    } else if all(&|row| row.cell(2) == "{}") {
        let empty = layout
            .columns
            .get_mut(2)
            .filter(|it| it.role == Role::Property);
        empty
            .into_iter()
            .for_each(|it| *it = it.clone().with_role(Role::Skip));
    } else if all(&|row| row.cell(2) == "{}" || row.cell(2).starts_with("{'")) {
        return Err(
            "the rows end in Python dictionaries; in NetworkX, use write_graphml or \
                    write_weighted_edgelist"
                .into(),
        );
    }
    Ok(())
}

/// Fractions are not keys, so a guess that lands on them is wrong.
pub(super) fn check_guess(layout: &Layout, sample: &Sample) -> Result<(), String> {
    for at in [Role::Source, Role::Target]
        .map(|role| layout.position(role))
        .into_iter()
        .flatten()
    {
        let is_fraction = |row: &Row| {
            use Look::*;
            matches!(
                Look::of(row.cell(at), None),
                Point | PointOrThousands | Comma | CommaOrThousands
            )
        };
        if !sample.rows.is_empty() && sample.share(0, is_fraction) >= 50 {
            return Err(format!(
                "no column is named as the source or the target, and {} holds fractions; choose \
                 them with --source-column and --target-column",
                shown(&layout.columns[at].title)
            ));
        }
    }
    Ok(())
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
            Some(ColumnType::Float) if !column.array => Some(Expect::Float),
            None if is_weight && mostly_numbers() => Some(Expect::Number),
            None => column.name.as_ref().map(|_| Expect::Anything),
            Some(_) => None,
        };
        if third
            && (column.declared == Some(ColumnType::Int)
                || expect.is_some_and(|it| it != Expect::Anything))
        {
            column.name = Some("weight".into());
        }
        expect
    };
    layout.columns.iter_mut().enumerate().map(expect).collect()
}
