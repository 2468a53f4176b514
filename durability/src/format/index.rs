//! The definition of an index or a constraint.

use hubline_txn::{Definition, DefinitionKind, Subject};

use super::bytes::{Cursor, Decoded, Malformed, Put};

/// In the order of their codes, which start at 1.
const KINDS: [DefinitionKind; 5] = [
    DefinitionKind::Index,
    DefinitionKind::Unique,
    DefinitionKind::NotNull,
    DefinitionKind::Key,
    DefinitionKind::TextIndex,
];

pub(crate) fn put(out: &mut Vec<u8>, definition: &Definition) {
    let kind = KINDS.iter().position(|kind| *kind == definition.kind);
    out.put_text(&definition.name);
    out.push(kind.expect("every kind has a code") as u8 + 1);
    out.push((definition.subject == Subject::Edges).into());
    out.put_text(&definition.label);
    out.put_count(definition.properties.len());
    (definition.properties.iter()).for_each(|property| out.put_text(property));
}

pub(crate) fn decode(input: &mut Cursor) -> Decoded<Definition> {
    let (name, code) = (input.text()?, input.byte()?);
    let kind = KINDS.get(usize::from(code).wrapping_sub(1));
    let kind = *kind.ok_or_else(|| Malformed::unknown("kind of index", code))?;
    let subject = match input.byte()? {
        0 => Subject::Vertices,
        1 => Subject::Edges,
        other => return Err(Malformed::unknown("subject of an index", other)),
    };
    let (label, properties) = (input.text()?, input.list(Cursor::text)?);
    Ok(Definition::new(kind, subject, label, properties).named(name))
}
