//! Decides which columns hold times, of which type, and whether their day or month comes first.

use hubline_model::ValueType;

use super::{
    ColumnType, DateOrder, ReadOptions,
    error::{Choice, Fault, shown},
    header::{Heading, Role},
    layout::Layout,
    names,
    preview::Preview,
    times,
};

/// Gives each column of times its type and style, and returns notes on those that stay as they are.
pub(super) fn settle(
    layout: &mut Layout,
    preview: &Preview,
    options: &ReadOptions,
) -> Result<Vec<String>, Fault> {
    let (mut notes, mut as_text) = (Vec::new(), Vec::new());
    for (at, column) in layout.columns.iter_mut().enumerate() {
        let Some(name) = (column.name.clone()).filter(|_| column.role == Role::Property) else {
            continue;
        };
        let in_graph = options.type_in_graph(layout.element, &name);
        let cells = || preview.cells(at).map(|(_, cell)| cell);
        let found = common_type(cells());
        let first = shown(cells().next().unwrap_or_default());
        let serials = cells().next().is_some()
            && cells().all(times::is_like_a_serial)
            && names::is_time(&column.title);
        match column.declared {
            Some(declared) if declared.time_name().is_none() => {}
            Some(_) if in_graph == Some(ValueType::String) => {
                column.declared = Some(ColumnType::String);
            }
            // Gremlin's `Date` may have a time of day.
            Some(ColumnType::Date) if cells().any(has_clock) => {
                column.declared = found.or(column.declared);
            }
            Some(_) => {}
            None if in_graph.is_some_and(|it| it != ValueType::Any) => {
                column.declared = in_graph.and_then(ColumnType::of_time);
            }
            None if column.exact && !options.parse_times => {}
            None if serials && options.parse_times => {
                column.declared = Some(match cells().any(|cell| cell.contains(['.', ','])) {
                    true => ColumnType::LocalDateTime,
                    false => ColumnType::Date,
                });
                notes.push(format!(
                    "column {} is read as a spreadsheet's serial dates, such as {first}; \
                     --column-type keeps the numbers",
                    shown(&name)
                ));
            }
            None if serials => notes.push(format!(
                "column {} stays numbers; if {first} is a spreadsheet's serial date, use --parse-times",
                shown(&name)
            )),
            None if found.is_some() && (options.parse_times || column.holds_times) => {
                column.declared = found;
            }
            None if found.is_some() => as_text.push(format!("{} (such as {first})", shown(&name))),
            None if options.parse_times => notes.extend(nearly_times(&name, preview, at)),
            None => {}
        }
    }
    if !as_text.is_empty() {
        notes.push(format!(
            "the dates or times of {} stay text; --parse-times reads them as times",
            as_text.join(", ")
        ));
    }
    let order = date_order(&layout.columns, preview, options)?;
    for column in &mut layout.columns {
        column.style.order = order;
    }
    Ok(notes)
}

fn has_clock(cell: &str) -> bool {
    cell.contains(':') && times::read(cell, ColumnType::Date, &Default::default()).is_err()
}

/// The one type that holds every cell, if all are times.
fn common_type<'a>(cells: impl Iterator<Item = &'a str>) -> Option<ColumnType> {
    use ColumnType::{Date, DateTime, LocalDateTime};
    let mut common = None;
    for cell in cells {
        common = Some(match (common, times::type_of(cell)?) {
            (None, own) => own,
            (Some(so_far), own) if so_far == own => own,
            (Some(Date), wider @ (LocalDateTime | DateTime))
            | (Some(wider @ (LocalDateTime | DateTime)), Date) => wider,
            _ => return None,
        });
    }
    common
}

fn nearly_times(name: &str, preview: &Preview, at: usize) -> Option<String> {
    let is_time = |(_, cell): &(u64, &str)| times::type_of(cell).is_some();
    let cells = preview.cells(at);
    if 2 * cells.clone().filter(is_time).count() <= cells.clone().count() {
        return None;
    }
    let column = shown(name);
    Some(match cells.clone().find(|cell| !is_time(cell)) {
        Some((line, cell)) => format!(
            "column {column} stays text because of {} on line {line}; if that means no value, use --null",
            shown(cell)
        ),
        None => format!(
            "column {column} stays text, as its times are of several types; --column-type chooses one"
        ),
    })
}

/// The order that the option gives, or else the only one that fits every date of the file.
fn date_order(
    columns: &[Heading],
    preview: &Preview,
    options: &ReadOptions,
) -> Result<Option<DateOrder>, Fault> {
    if options.date_order.is_some() {
        return Ok(options.date_order);
    }
    let (mut possible, mut example) = (DateOrder::ALL.to_vec(), None);
    let is_time = |column: &Heading| column.declared.and_then(ColumnType::time_name).is_some();
    for (at, column) in columns.iter().enumerate().filter(|(_, it)| is_time(it)) {
        for (line, cell) in preview.cells(at) {
            let Some(orders) = times::possible_orders(cell) else {
                continue;
            };
            possible.retain(|order| orders.contains(order));
            let place = format!("{} in column {}", shown(cell), column.shown(at));
            if possible.is_empty() {
                let cause = format!(
                    "{place} has its day and month in another order than the dates before it"
                );
                return Err(Fault::at(line, cause));
            }
            example.get_or_insert((line, place));
        }
    }
    match (example, &possible[..]) {
        (None, _) => Ok(None),
        (_, &[order]) => Ok(Some(order)),
        (Some((line, place)), _) => {
            let choice = |order: &DateOrder| Choice::new(order.meaning()).with("date-order", order);
            let saw =
                format!("{place} does not show which number is the day, nor do the first rows");
            Err(Fault::unsure(saw, possible.iter().map(choice)).or_line(line))
        }
    }
}
