//! The entries of a log record: one for each vertex, edge and name that a commit changed.
//!
//! Vertices go by their keys. Names go by their positions in the graph's lists of names, which a
//! checkpoint holds and which `NAME` entries extend.

use hubline_txn::{
    DefinitionChange, ExpiryRule, ValueType, VertexKey,
    dense::{EdgeChange, LabelId, PropertyChange, PropertyId, Space, StateChange, TypeId},
    limits::MAX_NAMES,
};

use super::{
    bytes::{Cursor, Decoded, Malformed, Put},
    expiry, index,
    value::{self, from_code},
};

// The first byte of an entry is one of these kinds, or has one of the two bits below.
pub(crate) const PIECE: u8 = 1;
const NAME: u8 = 2;
pub(super) const CREATE_INDEX: u8 = 3;
pub(super) const DROP_INDEX: u8 = 4;
const KEY_LIMIT: u8 = 5;
const WIDEN: u8 = 6;
const EXPIRY: u8 = 7;
pub(super) const RECEIPT: u8 = 8;
const VERTEX: u8 = 0x40;
const EDGE: u8 = 0x80;

// The other bits of an entry for a vertex or an edge.
const EXISTED: u8 = 0x01;
const EXISTS: u8 = 0x02;
const HAS_PROPERTIES: u8 = 0x04;
const HAS_LABELS: u8 = 0x08;
const DELETES: u8 = 0x10;
const KEEPS_LABELS: u8 = 0x20;
const HAS_TYPE: u8 = 0x08;
const HAS_RANK: u8 = 0x10;
/// The source is the key of the last vertex, or the source of the last edge, of this record or piece.
const SAME_SOURCE: u8 = 0x20;

/// One thing that a commit changed.
pub enum Entry<'a> {
    /// A new name, with its type if it is a property's.
    Name(Space, &'a str, Option<ValueType>),
    /// A property gets the type `any`.
    Widen(Space, &'a str),
    /// The limit on generated keys rises.
    KeyLimit(u64),
    /// A rule of expiry is set or removed.
    Expiry(ExpiryRule),
    /// The commit's idempotency key, and the ranks of the edges that it appended.
    Receipt(&'a str, Vec<u64>),
    /// An index or a constraint is created or dropped.
    Definition(DefinitionChange),
    /// A vertex is created, changed or deleted.
    Vertex(VertexEntry<'a>),
    /// An edge is created, changed or deleted.
    Edge(EdgeEntry<'a>),
}

/// What a commit did to a vertex, apart from its edges.
pub struct VertexEntry<'a> {
    /// Its key.
    pub key: VertexKey,
    /// Whether it existed before.
    pub existed: bool,
    /// Whether it exists after.
    pub exists: bool,
    /// Whether it was deleted, be it made again or not.
    pub deletes: bool,
    /// The labels that it gained (`true`) or lost.
    pub labels: &'a [(LabelId, bool)],
    /// The labels that it has both before and after.
    pub kept_labels: &'a [LabelId],
    /// The properties that were written. The visitor may take them.
    pub properties: &'a mut Vec<PropertyChange>,
}

/// What a commit did to an edge.
pub struct EdgeEntry<'a> {
    /// The keys of its source and its target.
    pub ends: [VertexKey; 2],
    /// Its type and rank, and whether it existed and exists.
    pub change: EdgeChange,
    /// The properties that were written. The visitor may take them.
    pub properties: &'a mut Vec<PropertyChange>,
}

pub(crate) fn put_name(out: &mut Vec<u8>, space: Space, name: &str, value_type: Option<ValueType>) {
    out.extend([NAME, value::code_of(&Space::ALL, space)]);
    out.put_text(name);
    value_type.inspect(|it| value::put_type(out, *it));
}

pub(super) fn put_widening(out: &mut Vec<u8>, space: Space, name: &str) {
    out.extend([WIDEN, value::code_of(&Space::ALL, space)]);
    out.put_text(name);
}

pub(super) fn put_key_limit(out: &mut Vec<u8>, limit: u64) {
    out.push(KEY_LIMIT);
    out.put_varint(limit);
}

/// What follows the first byte of a receipt's entry. A checkpoint holds receipts in the same way.
pub(crate) fn put_receipt(out: &mut Vec<u8>, key: &str, ranks: &[u64]) {
    out.put_text(key);
    out.put_count(ranks.len());
    ranks.iter().for_each(|rank| out.put_varint(*rank));
}

pub(crate) fn receipt<'a>(input: &mut Cursor<'a>) -> Decoded<(&'a str, Vec<u64>)> {
    Ok((input.text()?, input.list(Cursor::varint)?))
}

pub(super) fn put_definition_change(out: &mut Vec<u8>, change: &DefinitionChange) {
    match change {
        DefinitionChange::Create(definition) => {
            out.push(CREATE_INDEX);
            index::put(out, definition);
        }
        DefinitionChange::Drop(name) => {
            out.push(DROP_INDEX);
            out.put_text(name);
        }
    }
}

pub(super) fn put_expiry(out: &mut Vec<u8>, rule: &ExpiryRule) {
    out.push(EXPIRY);
    expiry::put(out, rule);
}

#[inline(always)]
fn bit(bit: u8, is_set: bool) -> u8 {
    if is_set { bit } else { 0 }
}

/// Appends the vertices and edges of one run of entries.
pub(crate) struct Encoder<'o> {
    out: &'o mut Vec<u8>,
    last_source: Option<VertexKey>,
}

impl<'o> Encoder<'o> {
    #[inline(always)]
    pub fn new(out: &'o mut Vec<u8>) -> Self {
        Self {
            out,
            last_source: None,
        }
    }

    #[inline(always)]
    pub fn vertex(
        &mut self,
        key: VertexKey,
        existed: bool,
        change: StateChange<'_>,
        kept: &[LabelId],
    ) {
        let out = &mut *self.out;
        out.push(
            VERTEX
                | bit(EXISTED, existed)
                | bit(EXISTS, change.exists)
                | bit(DELETES, change.deletes)
                | bit(HAS_LABELS, !change.labels.is_empty())
                | bit(KEEPS_LABELS, !kept.is_empty())
                | bit(HAS_PROPERTIES, !change.properties.is_empty()),
        );
        value::put_key(out, &key);
        if !change.labels.is_empty() {
            out.put_count(change.labels.len());
            for &(label, gained) in change.labels {
                out.put_varint(u64::from(label.0) << 1 | u64::from(gained));
            }
        }
        if !kept.is_empty() {
            out.put_count(kept.len());
            kept.iter().for_each(|label| out.put_varint(label.0.into()));
        }
        put_properties(out, change.properties);
        self.last_source = Some(key);
    }

    #[inline(always)]
    pub fn edge(
        &mut self,
        [src, dst]: [VertexKey; 2],
        change: EdgeChange,
        properties: &[PropertyChange],
    ) {
        let (out, is_same_source) = (&mut *self.out, self.last_source.as_ref() == Some(&src));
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
        self.last_source = Some(src);
    }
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

/// Buffers that serve for one entry after another.
#[derive(Default)]
pub(crate) struct Decoder {
    labels: Vec<(LabelId, bool)>,
    kept_labels: Vec<LabelId>,
    properties: Vec<PropertyChange>,
}

impl Decoder {
    /// Visits each entry of a run.
    #[inline]
    pub fn each(
        &mut self,
        entries: &[u8],
        mut visit: impl FnMut(Entry<'_>) -> Decoded<()>,
    ) -> Decoded<()> {
        let (input, mut last_source) = (&mut Cursor::new(entries), None);
        while !input.is_empty() {
            match input.byte()? {
                head @ 0x41..=0x7f if head & (EXISTED | EXISTS) != 0 => {
                    let key = value::key(input)?;
                    last_source = Some(key.clone());
                    visit(Entry::Vertex(self.vertex(head, key, input)?))?;
                }
                head @ 0x81..0xc0 if head & (EXISTED | EXISTS) != 0 => {
                    if head & SAME_SOURCE == 0 {
                        last_source = Some(value::key(input)?);
                    }
                    let src = last_source
                        .clone()
                        .ok_or_else(|| Malformed::new("an edge has no source"))?;
                    visit(Entry::Edge(self.edge(head, src, input)?))?;
                }
                head => visit(rare_entry(head, input)?)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn vertex(&mut self, head: u8, key: VertexKey, input: &mut Cursor) -> Decoded<VertexEntry<'_>> {
        self.labels.clear();
        self.kept_labels.clear();
        if head & HAS_LABELS != 0 {
            for _ in 0..input.count()? {
                let code = input.position(2 * MAX_NAMES)?;
                self.labels
                    .push((LabelId((code / 2) as u16), code % 2 == 1));
            }
        }
        if head & KEEPS_LABELS != 0 {
            for _ in 0..input.count()? {
                self.kept_labels.push(LabelId(value::name_id(input)?));
            }
        }
        self.read_properties(head, input)?;
        Ok(VertexEntry {
            key,
            existed: head & EXISTED != 0,
            exists: head & EXISTS != 0,
            deletes: head & DELETES != 0,
            labels: &self.labels,
            kept_labels: &self.kept_labels,
            properties: &mut self.properties,
        })
    }

    #[inline]
    fn edge(&mut self, head: u8, src: VertexKey, input: &mut Cursor) -> Decoded<EdgeEntry<'_>> {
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
        Ok(EdgeEntry {
            ends: [src, dst],
            change,
            properties: &mut self.properties,
        })
    }

    #[inline]
    fn read_properties(&mut self, head: u8, input: &mut Cursor) -> Decoded<()> {
        self.properties.clear();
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

/// An entry that is of neither a vertex nor an edge.
#[cold]
fn rare_entry<'a>(head: u8, input: &mut Cursor<'a>) -> Decoded<Entry<'a>> {
    let space = |input: &mut Cursor| from_code(&Space::ALL, input.byte()?, "kind of name");
    Ok(match head {
        NAME => {
            let (space, name) = (space(input)?, input.text()?);
            let is_typed = matches!(space, Space::VertexProperty | Space::EdgeProperty);
            Entry::Name(
                space,
                name,
                is_typed.then(|| value::value_type(input)).transpose()?,
            )
        }
        WIDEN => Entry::Widen(space(input)?, input.text()?),
        KEY_LIMIT => Entry::KeyLimit(input.varint()?),
        EXPIRY => Entry::Expiry(expiry::decode(input)?),
        RECEIPT => receipt(input).map(|(key, ranks)| Entry::Receipt(key, ranks))?,
        CREATE_INDEX => Entry::Definition(DefinitionChange::Create(index::decode(input)?)),
        DROP_INDEX => Entry::Definition(DefinitionChange::Drop(input.text()?.into())),
        head => return Err(Malformed::unknown("kind of entry", head)),
    })
}
