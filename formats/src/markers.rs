//! What an export adds to a format so that a load gets the same graph back. Files that carry these
//! markers are in users' hands, so their spelling never changes.

use std::{borrow::Cow, fmt::Write};

use hubline_model::Name;
use serde::{Deserialize, Serialize};

/// The ids of the GraphML keys that hold what is not a property.
pub(crate) const GRAPHML_LABELS: &str = "hubline.labels";
pub(crate) const GRAPHML_TYPE: &str = "hubline.type";
pub(crate) const GRAPHML_RANK: &str = "hubline.rank";
/// How the id of a GraphML key ends when its strings hold another type.
pub(crate) const GRAPHML_JSON: &str = ".hubline.json";
pub(crate) const GRAPHML_BYTES: &str = ".hubline.bytes";
/// In the id of a key whose strings are times, this comes before the name of their type.
pub(crate) const GRAPHML_TIME: &str = ".hubline.";
/// The processing instruction of a document that uses [`escape_for_xml`].
pub(crate) const GRAPHML_ESCAPES: &str = "hubline-escapes";

/// The key of a Parquet file's metadata that holds a [`ParquetNote`].
pub(crate) const PARQUET_KEY: &str = "hubline";

/// What the columns of an exported Parquet file mean.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct ParquetNote {
    pub(crate) directed: Option<bool>,
    pub(crate) columns: Vec<(String, ParquetRole)>,
    /// The columns of durations whose hours must not be turned into days.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) without_days: Vec<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ParquetRole {
    Key,
    Labels,
    Source,
    Target,
    Type,
    Rank,
    /// The property of this name.
    Property(String),
    /// The property of this name, as JSON text.
    Json(String),
    /// The property of this name, as the ISO 8601 text of the type of time that has the second name.
    Time(String, String),
}

/// Labels in one cell: `A;B`, with a backslash before any `;` or `\` of their own.
pub(crate) fn join_labels(labels: &[Name]) -> String {
    let escape = |label: &Name| label.replace('\\', "\\\\").replace(';', "\\;");
    labels.iter().map(escape).collect::<Vec<_>>().join(";")
}

/// The inverse of [`join_labels`], which also splits the arrays of neo4j-admin and Gremlin files.
pub(crate) fn split_items(cell: &str) -> Vec<String> {
    let (mut items, mut item) = (Vec::new(), String::new());
    let mut letters = cell.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            ';' => items.push(std::mem::take(&mut item)),
            '\\' => item.push(
                letters
                    .next_if(|next| ";\\".contains(*next))
                    .unwrap_or('\\'),
            ),
            _ => item.push(letter),
        }
    }
    items.push(item);
    items
}

/// The character that the `_xHHHH` at the start of `text` stands for.
fn escape_at(text: &str) -> Option<char> {
    let digits = text.strip_prefix("_x")?.get(..4)?;
    let hexadecimal = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    char::from_u32(
        u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| hexadecimal)?,
    )
}

/// Text for XML content or an attribute. XML 1.0 has no way to write most control characters, so
/// they become `_xHHHH_`, as in spreadsheet files.
pub(crate) fn escape_for_xml(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for (at, letter) in text.char_indices() {
        let code = u32::from(letter);
        // Writing to a string cannot fail.
        let _ = match letter {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\t' | '\n' | '\r' | '\u{7f}'..='\u{9f}' | '\u{2028}' => write!(out, "&#{code};"),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => write!(out, "_x{code:04X}_"),
            '_' if escape_at(&text[at..]).is_some() => out.write_str("_x005F_"),
            _ => out.write_char(letter),
        };
    }
    out
}

/// Undoes the `_xHHHH_` of [`escape_for_xml`].
pub(crate) fn unescape_controls(mut text: &str) -> Cow<'_, str> {
    if !text.contains("_x") {
        return text.into();
    }
    let mut out = String::new();
    while let Some(at) = text.find("_x") {
        out.push_str(&text[..at]);
        text = &text[at..];
        let escape = escape_at(text).filter(|_| text[6..].starts_with('_'));
        out.push(escape.unwrap_or('_'));
        text = &text[if escape.is_some() { 7 } else { 1 }..];
    }
    (out + text).into()
}
