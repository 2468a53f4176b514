//! The definition of an index or a constraint.

use hubline_txn::IndexSpec;

use super::bytes::{Cursor, Decoded, Malformed, Put, ensure};

const INDEX: u8 = 1;
const UNIQUE: u8 = 2;
const ON_VERTICES: u8 = 0;

pub(crate) fn put(out: &mut Vec<u8>, index: &IndexSpec) {
    out.put_text("");
    out.extend([if index.unique { UNIQUE } else { INDEX }, ON_VERTICES]);
    out.put_text(&index.label);
    out.put_count(1);
    out.put_text(&index.property);
}

/// The layout has room for more than the engine has, and what it lacks is refused.
pub(crate) fn decode(input: &mut Cursor) -> Decoded<IndexSpec> {
    let (name, kind, subject) = (input.text()?, input.byte()?, input.byte()?);
    if !matches!(kind, INDEX | UNIQUE) {
        return Err(Malformed::unknown("kind of index", kind));
    }
    let (label, properties) = (input.text()?, input.list(Cursor::text)?);
    let is_known = name.is_empty() && subject == ON_VERTICES && properties.len() == 1;
    ensure(
        is_known,
        "an index has a name, is on edges, or is not on one property",
    )?;
    let mut index = IndexSpec::new(label, properties[0]);
    index.unique = kind == UNIQUE;
    Ok(index)
}
