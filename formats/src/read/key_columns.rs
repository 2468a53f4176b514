//! What the first cells of a column of keys show: integers that were turned into floats, with or
//! without a loss of digits, and whether the keys can be a property too.

use hubline_model::ValueType;

use super::{
    ColumnType, ReadOptions,
    error::{Choice, Fault, shown},
    header::{self, Role},
    layout::Layout,
    number::{Look, is_whole_float, whole_key},
    preview::Preview,
};

/// Returns notes for the user.
pub(super) fn settle(
    layout: &mut Layout,
    preview: &Preview,
    options: &ReadOptions,
) -> Result<Vec<String>, Fault> {
    let mut notes = Vec::new();
    for role in [Role::Key, Role::Source, Role::Target] {
        let Some(at) = layout.position(role) else {
            continue;
        };
        let (title, reference) = (
            layout.columns[at].shown(at),
            header::reference(&layout.columns, at),
        );
        let as_typed =
            Choice::new("the keys as typed").with("column-type", format!("{reference}=string"));
        let is_chosen = |(column, wanted): &_| {
            *wanted == ColumnType::String && header::find(&layout.columns, column) == Some(at)
        };
        let is_integer = |cell: &str| matches!(Look::of(cell, None), Look::Int | Look::WideInt);
        let mut cells = preview.cells(at);
        if !(layout.marked || options.keys_as_typed || options.column_types.iter().any(is_chosen))
            && cells
                .clone()
                .all(|(_, cell)| is_integer(cell) || is_whole_float(cell))
        {
            if let Some((line, cell)) = cells
                .clone()
                .find(|(_, cell)| !is_integer(cell) && whole_key(cell).is_none())
            {
                let saw = format!(
                    "the key {} in column {title} has been rounded, as a spreadsheet does to long ids, so different \
                     keys may have become one; save the column again as text",
                    shown(cell)
                );
                return Err(Fault::unsure(saw, [as_typed]).or_line(line));
            } else if let Some((_, cell)) = cells.find(|(_, cell)| !is_integer(cell)) {
                notes.push(format!(
                    "keys such as {} in column {title} are read as integers; {as_typed}",
                    shown(cell)
                ));
                layout.columns[at].style.whole_keys = true;
            }
        }
        let column = &mut layout.columns[at];
        let Some(name) = column
            .name
            .as_deref()
            .filter(|_| role == Role::Key && !layout.marked)
        else {
            continue;
        };
        let fits = match options.type_in_graph(layout.element, name) {
            None | Some(ValueType::String | ValueType::Any) => true,
            Some(ValueType::Int | ValueType::Float) => {
                column.style.whole_keys || preview.cells(at).all(|(_, cell)| is_integer(cell))
            }
            Some(_) => false,
        };
        if !fits {
            notes.push(format!("the keys are not kept as the property {title} too, which has another type in the graph"));
            column.name = None;
        }
    }
    Ok(notes)
}
