//! JSON that is safe to print.

use std::fmt::Write;

/// `json` on one line. JSON itself lets through the controls above ASCII, which drive a terminal.
pub(crate) fn json_line(json: &serde_json::Value) -> String {
    let mut line = String::new();
    for character in json.to_string().chars() {
        if character.is_control() {
            let _ = write!(line, "\\u{:04x}", u32::from(character));
        } else {
            line.push(character);
        }
    }
    line
}
