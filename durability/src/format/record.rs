//! Log records: the effects of one commit, as a run of entries.
//!
//! Vertices go by their keys. Names go by their positions in the graph's lists of names, which a
//! checkpoint holds and which `NAME` entries extend.

use hubline_txn::{
    Change, DefinitionChange, Name, VertexKey,
    dense::{EdgeChange, LabelId, Logged, PropertyChange, PropertyId, Space, TypeId, Written},
    limits::MAX_NAMES,
};

use super::{
    bytes::{Cursor, Decoded, Malformed, Put, ensure},
    index,
    value::{self, from_code},
};

// The first byte of an entry is one of these kinds, or has one of the two bits below.
const PIECE: u8 = 1;
const NAME: u8 = 2;
const CREATE_INDEX: u8 = 3;
const DROP_INDEX: u8 = 4;
const KEY_LIMIT: u8 = 5;
const WIDEN: u8 = 6;
const VERTEX: u8 = 0x40;
const EDGE: u8 = 0x80;

// The other bits of an entry for a vertex or an edge.
const EXISTED: u8 = 0x01;
const EXISTS: u8 = 0x02;
const HAS_PROPERTIES: u8 = 0x04;
const HAS_LABELS: u8 = 0x08;
const DELETES: u8 = 0x10;
const HAS_TYPE: u8 = 0x08;
const HAS_RANK: u8 = 0x10;
/// The source is the key of the last vertex, or the source of the last edge, of this record or piece.
const SAME_SOURCE: u8 = 0x20;

/// A record, as far as its first entry tells.
pub(crate) enum Record<'a> {
    /// Runs of entries, each of which [`decode`] reads without the others: all of a small record, or
    /// the pieces of a large one.
    Effects(&'a [u8]),
    Pieces(Vec<&'a [u8]>),
    Definitions(Vec<DefinitionChange>),
}

#[inline]
pub(crate) fn encode(change: Change<'_>, out: &mut Vec<u8>) {
    match change {
        Change::Write(written) => put_entries(written, out),
        Change::Piece(written) => {
            out.push(PIECE);
            let start = out.len();
            out.put_u64(0);
            put_entries(written, out);
            let length = (out.len() - start - 8) as u64;
            out[start..start + 8].copy_from_slice(&length.to_le_bytes());
        }
        Change::Definitions(changes) => changes.iter().for_each(|change| match change {
            DefinitionChange::Create(definition) => {
                out.push(CREATE_INDEX);
                index::put(out, definition);
            }
            DefinitionChange::Drop(name) => {
                out.push(DROP_INDEX);
                out.put_text(name);
            }
        }),
    }
}

#[inline(always)]
fn bit(bit: u8, is_set: bool) -> u8 {
    if is_set { bit } else { 0 }
}

#[inline]
fn put_entries(written: Written<'_>, out: &mut Vec<u8>) {
    written.each_new_name(|space, name, value_type| {
        out.extend([NAME, value::code_of(&Space::ALL, space)]);
        out.put_text(name);
        value_type.inspect(|it| value::put_type(out, *it));
    });
    written.each_widened(|space, name| {
        out.extend([WIDEN, value::code_of(&Space::ALL, space)]);
        out.put_text(name);
    });
    if let Some(limit) = written.key_limit() {
        out.push(KEY_LIMIT);
        out.put_varint(limit);
    }
    let mut last_source = None;
    written.each_vertex(|key, existed, change| {
        out.push(
            VERTEX
                | bit(EXISTED, existed)
                | bit(EXISTS, change.exists)
                | bit(DELETES, change.deletes)
                | bit(HAS_LABELS, !change.labels.is_empty())
                | bit(HAS_PROPERTIES, !change.properties.is_empty()),
        );
        value::put_key(out, &key);
        if !change.labels.is_empty() {
            out.put_count(change.labels.len());
            for &(label, gained) in change.labels {
                out.put_varint(u64::from(label.0) << 1 | u64::from(gained));
            }
        }
        put_properties(out, change.properties);
        last_source = Some(key);
    });
    written.each_edge(|[src, dst], change, properties| {
        let is_same_source = last_source.as_ref() == Some(&src);
        out.push(
            EDGE | bit(EXISTED, change.existed)
                | bit(EXISTS, change.exists)
                | bit(SAME_SOURCE, is_same_source)
                | bit(HAS_TYPE, change.edge_type.0 != 0)
                | bit(HAS_RANK, change.rank != 0)
                | bit(HAS_PROPERTIES, !properties.is_empty()),
        );
        if !is_same_source {
            value::put_key(out, &src);
        }
        value::put_key(out, &dst);
        for number in [change.edge_type.0.into(), change.rank] {
            if number != 0 {
                out.put_varint(number);
            }
        }
        put_properties(out, properties);
        last_source = Some(src);
    });
}

#[inline(always)]
fn put_properties(out: &mut Vec<u8>, changes: &[PropertyChange]) {
    if changes.is_empty() {
        return;
    }
    out.put_count(changes.len());
    for change in changes {
        out.put_varint(change.id.0.into());
        value::put_value(out, change.before.as_ref());
        value::put_value(out, change.after.as_ref());
    }
}

#[inline]
pub(crate) fn classify(record: &[u8]) -> Decoded<Record<'_>> {
    match record {
        [CREATE_INDEX | DROP_INDEX, ..] => {
            let (mut input, mut changes) = (Cursor::new(record), Vec::new());
            while !input.is_empty() {
                changes.push(match input.byte()? {
                    CREATE_INDEX => DefinitionChange::Create(index::decode(&mut input)?),
                    DROP_INDEX => DefinitionChange::Drop(input.text()?.into()),
                    other => return Err(Malformed::unknown("change of indexes", other)),
                });
            }
            Ok(Record::Definitions(changes))
        }
        [PIECE, ..] => {
            let (mut input, mut pieces) = (Cursor::new(record), Vec::new());
            while !input.is_empty() {
                ensure(input.byte()? == PIECE, "an entry follows a piece")?;
                let length = usize::try_from(input.u64()?).unwrap_or(usize::MAX);
                pieces.push(input.take(length)?);
            }
            Ok(Record::Pieces(pieces))
        }
        _ => Ok(Record::Effects(record)),
    }
}

/// Buffers that serve for one entry after another.
#[derive(Default)]
pub(crate) struct Decoder {
    labels: Vec<(LabelId, bool)>,
    properties: Vec<PropertyChange>,
}

impl Decoder {
    /// Adds a run of entries to `logged`.
    pub fn decode(&mut self, entries: &[u8], logged: &mut Logged) -> Decoded<()> {
        let (input, mut last_source) = (&mut Cursor::new(entries), None);
        while !input.is_empty() {
            match input.byte()? {
                NAME => {
                    let space = from_code(&Space::ALL, input.byte()?, "kind of name")?;
                    let name = Name::from(input.text()?);
                    let is_typed = matches!(space, Space::VertexProperty | Space::EdgeProperty);
                    let value_type = is_typed.then(|| value::value_type(input)).transpose()?;
                    logged.name(space, name, value_type);
                }
                KEY_LIMIT => logged.key_limit(input.varint()?),
                WIDEN => {
                    let space = from_code(&Space::ALL, input.byte()?, "kind of name")?;
                    logged.widen(space, input.text()?.into());
                }
                head @ 0x41..0x60 if head & (EXISTED | EXISTS) != 0 => {
                    let key = value::key(input)?;
                    self.vertex(head, key.clone(), input, logged)?;
                    last_source = Some(key);
                }
                head @ 0x81..0xc0 if head & (EXISTED | EXISTS) != 0 => {
                    if head & SAME_SOURCE == 0 {
                        last_source = Some(value::key(input)?);
                    }
                    let src = last_source
                        .clone()
                        .ok_or_else(|| Malformed::new("an edge has no source"))?;
                    self.edge(head, src, input, logged)?;
                }
                head => return Err(Malformed::unknown("kind of entry", head)),
            }
        }
        Ok(())
    }

    #[inline]
    fn vertex(
        &mut self,
        head: u8,
        key: VertexKey,
        input: &mut Cursor,
        logged: &mut Logged,
    ) -> Decoded<()> {
        self.labels.clear();
        if head & HAS_LABELS != 0 {
            for _ in 0..input.count()? {
                let code = input.position(2 * MAX_NAMES)?;
                self.labels
                    .push((LabelId((code / 2) as u16), code % 2 == 1));
            }
        }
        self.read_properties(head, input)?;
        let flags = [EXISTED, EXISTS, DELETES].map(|flag| head & flag != 0);
        Ok(logged.vertex(key, flags, &self.labels, &mut self.properties)?)
    }

    #[inline]
    fn edge(
        &mut self,
        head: u8,
        src: VertexKey,
        input: &mut Cursor,
        logged: &mut Logged,
    ) -> Decoded<()> {
        let dst = value::key(input)?;
        let change = EdgeChange {
            edge_type: TypeId(if head & HAS_TYPE != 0 {
                value::name_id(input)?
            } else {
                0
            }),
            rank: if head & HAS_RANK != 0 {
                input.varint()?
            } else {
                0
            },
            existed: head & EXISTED != 0,
            exists: head & EXISTS != 0,
        };
        self.read_properties(head, input)?;
        Ok(logged.edge([src, dst], change, &mut self.properties)?)
    }

    #[inline]
    fn read_properties(&mut self, head: u8, input: &mut Cursor) -> Decoded<()> {
        if head & HAS_PROPERTIES != 0 {
            for _ in 0..input.count()? {
                self.properties.push(PropertyChange {
                    id: PropertyId(value::name_id(input)?),
                    before: value::optional_value(input)?,
                    after: value::optional_value(input)?,
                });
            }
        }
        Ok(())
    }
}
