//! What the first cells of a column of keys show: integers that were turned into floats, with or
//! without a loss of digits, and keys that look alike.

use std::collections::HashMap;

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
    }
    notes.extend(near_twins(layout, preview));
    Ok(notes)
}

/// A key without what people overlook: letter case, full-width forms and a closing period.
fn folded(key: &str) -> String {
    let narrow = |letter: char| match letter {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    };
    let letters = key.trim_end_matches('.').chars().map(narrow);
    letters.flat_map(char::to_lowercase).collect()
}

/// A note on two keys that look like one, or on a key that may be spelled in two ways.
fn near_twins(layout: &Layout, preview: &Preview) -> Option<String> {
    let roles = [Role::Key, Role::Source, Role::Target].into_iter();
    let columns = roles
        .filter_map(|role| layout.position(role))
        .filter(|_| !layout.marked);
    let mut seen = HashMap::new();
    for (line, key) in columns.flat_map(|at| preview.cells(at)) {
        let first = *seen.entry(folded(key)).or_insert(key);
        let doubt = if first != key {
            format!(
                "differs from {} only in its spelling, and is another vertex",
                shown(first)
            )
        } else if key.contains(|letter| ('\u{300}'..='\u{36f}').contains(&letter)) {
            "has an accent as a character of its own, so it is not the key that looks the same with one character".into()
        } else {
            continue;
        };
        return Some(format!("the key {} on line {line} {doubt}", shown(key)));
    }
    None
}
