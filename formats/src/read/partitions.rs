//! Hive's partitions: a file in the folder `year=2024` has the column `year`, which it does not store.

use std::path::Path;

use hubline_model::{Name, Value, ValueType};

use super::{
    ColumnRef, ColumnType, ReadOptions,
    declared::retyped,
    error::{Fault, shown},
    placement::{Placement, value_of},
    rows::{Element, check_name},
    style::Style,
    times,
};

/// The names and values in the folders nearest to a file, the outermost first.
pub(super) fn of(path: &Path) -> Vec<(String, String)> {
    let pair = |folder: &Path| {
        let (name, value) = folder.file_name()?.to_str()?.split_once('=')?;
        (!name.is_empty()).then(|| (unescaped(name), unescaped(value)))
    };
    let mut pairs: Vec<_> = path.ancestors().skip(1).map_while(pair).collect();
    pairs.reverse();
    pairs
}

/// Undoes escapes such as `%20`.
fn unescaped(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let digits = part
            .get(..2)
            .filter(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

/// Makes each partition a property, or the type or the label if an option names it as that.
pub(super) fn place(
    partitions: &[(String, String)],
    element: Element,
    options: &ReadOptions,
    placement: &mut Placement,
) -> Result<(), Fault> {
    for (name, text) in partitions {
        check_name(name).map_err(Fault::file)?;
        placement
            .detected
            .push(format!("partition {} = {}", shown(name), shown(text)));
        let column = ColumnRef::Name(name.clone());
        if text.is_empty() || text == "__HIVE_DEFAULT_PARTITION__" || options.is_null(text) {
            continue;
        } else if options.type_column.as_ref() == Some(&column) && element == Element::Edge {
            placement.edge_type = Some(text.as_str().into());
        } else if options.label_column.as_ref() == Some(&column) && element == Element::Vertex {
            placement.labels.push(text.as_str().into());
        } else {
            let chosen = options
                .column_types
                .iter()
                .find(|it| it.0 == column)
                .map(|it| it.1);
            let is_text = options.type_in_graph(element, name) == Some(ValueType::String);
            let declared = chosen
                .or(is_text.then_some(ColumnType::String))
                .or(times::type_of(text).filter(|_| options.parse_times));
            // Hive pads the numbers of months and days.
            let is_padded = text.len() == 2 && text.starts_with('0') && declared.is_none();
            let value = match (declared, text.parse()) {
                (Some(_), _) => text.as_str().into(),
                (_, Ok(number))
                    if is_padded && super::names::is_among(name, "month day hour minute") =>
                {
                    Value::Int(number)
                }
                _ => value_of(&text.as_str().into()),
            };
            let style = Style {
                order: options.date_order,
                ..Style::default()
            };
            let value = retyped(name, Some(value), declared, &style).map_err(Fault::file)?;
            placement
                .constants
                .extend(value.map(|value| (Name::from(name.as_str()), value)));
        }
    }
    Ok(())
}
