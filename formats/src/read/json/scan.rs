//! Walks a JSON document of any size, and hands out the items of its arrays one at a time.

use crate::read::{cursor::Cursor, error::Fault};

/// How many objects deep an array is looked for.
const DEPTH: usize = 3;

/// The text of one value.
pub(super) struct Item<'a> {
    /// The names of the fields that lead to it, or to its array.
    pub(super) path: &'a [String],
    pub(super) place: Place,
    pub(super) line: u64,
    pub(super) text: String,
}

#[derive(PartialEq)]
pub(super) enum Place {
    InArray,
    /// Under this name in an object of vertices by their ids.
    Keyed(String),
    Field,
}

/// Returns whether to go on.
pub(super) type Visit<'a> = &'a mut dyn FnMut(Item<'_>) -> Result<bool, Fault>;

/// Visits what the document holds. With `as_sequence`, it is values one after another, which are
/// treated as the items of an array.
pub(super) fn walk(cursor: &mut Cursor, as_sequence: bool, visit: Visit<'_>) -> Result<(), Fault> {
    if as_sequence {
        while cursor.skip_blanks()?.is_some() && item(cursor, &[], Place::InArray, visit)? {}
    } else if descend(cursor, &mut Vec::new(), visit)? && cursor.skip_blanks()?.is_some() {
        return Err(Fault::at(
            cursor.line,
            "bad JSON: text follows the end of the document",
        ));
    }
    Ok(())
}

fn descend(cursor: &mut Cursor, path: &mut Vec<String>, visit: Visit<'_>) -> Result<bool, Fault> {
    let close = match cursor.skip_blanks()? {
        Some(b'[') => b']',
        Some(b'{') if path.len() < DEPTH => b'}',
        _ => return item(cursor, path, Place::Field, visit),
    };
    cursor.advance();
    let mut is_first = true;
    while cursor.skip_blanks()? != Some(close) {
        if !std::mem::take(&mut is_first) {
            expect(cursor, b',')?;
        }
        let goes_on = match close {
            b']' => item(cursor, path, Place::InArray, visit)?,
            _ => field(cursor, path, visit)?,
        };
        if !goes_on {
            return Ok(false);
        }
    }
    cursor.advance();
    Ok(true)
}

fn field(cursor: &mut Cursor, path: &mut Vec<String>, visit: Visit<'_>) -> Result<bool, Fault> {
    let name: String = serde_json::from_str(&value(cursor)?)
        .map_err(|_| Fault::at(cursor.line, "bad JSON: a name in quotes is expected"))?;
    expect(cursor, b':')?;
    if path.last().is_some_and(|last| last == "nodes") {
        return item(cursor, path, Place::Keyed(name), visit);
    }
    path.push(name);
    let goes_on = descend(cursor, path, visit);
    path.pop();
    goes_on
}

fn expect(cursor: &mut Cursor, wanted: u8) -> Result<(), Fault> {
    let cause = match cursor.skip_blanks()? {
        Some(found) if found == wanted => {
            cursor.advance();
            return Ok(());
        }
        Some(_) => format!("bad JSON: `{}` is expected", char::from(wanted)),
        None => "bad JSON: the file ends early; it may have been cut short".into(),
    };
    Err(Fault::at(cursor.line, cause))
}

fn item(
    cursor: &mut Cursor,
    path: &[String],
    place: Place,
    visit: Visit<'_>,
) -> Result<bool, Fault> {
    cursor.skip_blanks()?;
    let line = cursor.line;
    visit(Item {
        path,
        place,
        line,
        text: value(cursor)?,
    })
}

/// The text of the next value, found by its quotes and brackets alone.
fn value(cursor: &mut Cursor) -> Result<String, Fault> {
    cursor.skip_blanks()?;
    let (mut depth, mut in_string, mut is_escaped, mut has_ended) = (0usize, false, false, false);
    let text = cursor.take_while(|byte| {
        match byte {
            _ if has_ended => return false,
            _ if std::mem::take(&mut is_escaped) => {}
            b'\\' if in_string => is_escaped = true,
            b'"' => (has_ended, in_string) = (in_string && depth == 0, !in_string),
            _ if in_string => {}
            b'{' | b'[' => depth += 1,
            b'}' | b']' | b',' if depth == 0 => return false,
            b'}' | b']' => (has_ended, depth) = (depth == 1, depth - 1),
            _ => {}
        }
        true
    })?;
    match (text.is_empty() || depth > 0 || in_string, cursor.peek()?) {
        (false, _) => Ok(text),
        (true, None) => Err(Fault::at(
            cursor.line,
            "bad JSON: the file ends early; it may have been cut short",
        )),
        (true, _) => Err(Fault::at(
            cursor.line,
            "bad JSON: a value is expected, perhaps after a comma too many",
        )),
    }
}
