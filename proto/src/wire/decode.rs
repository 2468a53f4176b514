//! Decodes an `Operation` over an earlier one, keeping what the two have in common.
//!
//! As protobuf demands, the last occurrence of a scalar or of a `oneof` wins, and the occurrences
//! of a nested message are merged.

use std::{borrow::Cow, mem};

use hubline_model::{
    DEFAULT_EDGE_TYPE, EdgeOp, Name, Op, PropertyChanges, Value, VertexKey, VertexOp,
};

use super::{
    Admit, EDGE_ACTIONS, VERTEX_ACTIONS, delimited,
    fields::{Decoded, Fields, malformed, text},
    names::{Names, is_same},
    tags::*,
    value::{PartialValue, overwrite_number},
};

const KINDS: u64 = (EDGE_ACTIONS.len() + VERTEX_ACTIONS.len()) as u64;

/// How many labels, properties and items of lists are decoded between two calls of [`Admit`].
const ADMITTED_ENTRIES: usize = 1 << 14;

/// Decodes the operations of one transaction.
pub(super) struct Decoder<'a> {
    names: &'a mut Names,
    admit: Admit<'a>,
    /// The labels, properties and items of lists so far.
    entries: usize,
}

impl<'a> Decoder<'a> {
    #[inline]
    pub fn new(names: &'a mut Names, admit: Admit<'a>) -> Self {
        Self {
            names,
            admit,
            entries: 0,
        }
    }

    /// After an error, `op` is some operation that means nothing.
    pub fn operation(&mut self, bytes: &[u8], op: &mut Op) -> Decoded<()> {
        let (kind, body) = kind_of(bytes)?;
        let is_on_edge = kind < EDGE_ACTIONS.len();
        if is_on_edge != matches!(op, Op::Edge(_)) {
            let properties = mem::take(op.properties_mut());
            *op = match is_on_edge {
                true => Op::insert_edge((0, 0)),
                false => Op::put_vertex(0),
            };
            *op.properties_mut() = properties;
        }
        match op {
            Op::Edge(op) => {
                op.action = EDGE_ACTIONS[kind];
                self.edge(Fields(&body), op)
            }
            Op::Vertex(op) => {
                op.action = VERTEX_ACTIONS[kind - EDGE_ACTIONS.len()];
                self.vertex(Fields(&body), op)
            }
            _ => unreachable!("a buffer holds only what this function wrote"),
        }
    }

    #[inline(always)]
    fn edge(&mut self, mut fields: Fields<'_>, op: &mut EdgeOp) -> Decoded<()> {
        let (mut has_src, mut has_dst, mut properties) = (false, false, 0);
        let mut edge_type: &[u8] = &[];
        op.edge.rank = 0;
        while let Some(tag) = fields.tag()? {
            match tag {
                EDGE_SRC => has_src |= key(fields.bytes()?, &mut op.edge.src)?,
                EDGE_DST => has_dst |= key(fields.bytes()?, &mut op.edge.dst)?,
                EDGE_TYPE => edge_type = fields.bytes()?,
                EDGE_RANK => op.edge.rank = fields.varint()?,
                EDGE_PROPERTY => {
                    self.property(fields.bytes()?, &mut op.properties, &mut properties)?;
                }
                _ => fields.skip(tag, 5)?,
            }
        }
        op.properties.truncate(properties);
        if edge_type.is_empty() || edge_type == DEFAULT_EDGE_TYPE.as_bytes() {
            op.edge.edge_type = None;
        } else if !is_same(op.edge.type_name(), edge_type) {
            op.edge.edge_type = Some(self.names.get(edge_type)?);
        }
        match (has_src, has_dst) {
            (true, true) => Ok(()),
            (false, _) => Err(malformed("an edge's src is missing")),
            (_, false) => Err(malformed("an edge's dst is missing")),
        }
    }

    #[inline(always)]
    fn vertex(&mut self, whole: Fields<'_>, op: &mut VertexOp) -> Decoded<()> {
        let (mut has_key, mut removes_labels) = (false, false);
        let (mut fields, mut labels, mut properties) = (whole, 0, 0);
        while let Some(tag) = fields.tag()? {
            match tag {
                VERTEX_KEY => has_key |= key(fields.bytes()?, &mut op.key)?,
                VERTEX_LABEL => self.label(fields.bytes()?, true, op, &mut labels)?,
                VERTEX_PROPERTY => {
                    self.property(fields.bytes()?, &mut op.properties, &mut properties)?;
                }
                VERTEX_WITHOUT_LABEL => removes_labels = fields.bytes().map(|_| true)?,
                _ => fields.skip(tag, 4)?,
            }
        }
        // Removals apply after additions, wherever they stand in the message.
        fields = whole;
        while removes_labels && let Some(tag) = fields.tag()? {
            match tag {
                VERTEX_WITHOUT_LABEL => self.label(fields.bytes()?, false, op, &mut labels)?,
                _ => fields.skip(tag, 0)?,
            }
        }
        op.labels.truncate(labels);
        op.properties.truncate(properties);
        if !has_key {
            return Err(malformed("a vertex's key is missing"));
        }
        Ok(())
    }

    /// Like [`Self::property`], this keeps one of several empty entries in a row.
    fn label(&mut self, name: &[u8], has: bool, op: &mut VertexOp, len: &mut usize) -> Decoded<()> {
        let repeats = |last: &(Name, bool)| last.0.is_empty() && last.1 == has;
        if name.is_empty() && op.labels[..*len].last().is_some_and(repeats) {
            return Ok(());
        }
        self.count_entry()?;
        self.names.put(&mut op.labels, *len, name, has)?;
        *len += 1;
        Ok(())
    }

    /// Adds a property after the first `len` of `list`.
    #[inline(always)]
    fn property(
        &mut self,
        bytes: &[u8],
        list: &mut PropertyChanges,
        len: &mut usize,
    ) -> Decoded<()> {
        if let Some(entry) = list.get_mut(*len)
            && overwrite_number(bytes, entry).is_some()
        {
            *len += 1;
            return Ok(());
        }
        self.other_property(bytes, list, len)
    }

    #[inline(never)]
    fn other_property(
        &mut self,
        bytes: &[u8],
        list: &mut PropertyChanges,
        len: &mut usize,
    ) -> Decoded<()> {
        let (mut fields, mut value) = (Fields(bytes), PartialValue::default());
        let mut name: &[u8] = &[];
        while let Some(tag) = fields.tag()? {
            match tag {
                PROPERTY_NAME => name = fields.bytes()?,
                PROPERTY_VALUE => self.value(fields.bytes()?, &mut value, 0)?,
                _ => fields.skip(tag, 2)?,
            }
        }
        let value = value.finish();
        // An empty entry is two bytes on the wire and forty here, and repeating it changes nothing.
        let is_empty = |last: &(Name, Option<Value>)| last.0.is_empty() && last.1.is_none();
        if name.is_empty() && value.is_none() && list[..*len].last().is_some_and(is_empty) {
            return Ok(());
        }
        self.count_entry()?;
        self.names.put(list, *len, name, value)?;
        *len += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn count_entry(&mut self) -> Decoded<()> {
        self.entries += 1;
        if self.entries.is_multiple_of(ADMITTED_ENTRIES) {
            // They may all be in one vector, which doubles when it grows.
            let bytes = 2 * self.entries * size_of::<(Name, Option<Value>)>();
            (self.admit)(bytes as u64)?;
        }
        Ok(())
    }
}

/// The place of an operation's kind among the actions, and the message that it holds.
#[inline(always)]
fn kind_of(bytes: &[u8]) -> Decoded<(usize, Cow<'_, [u8]>)> {
    let mut fields = Fields(bytes);
    let mut found: Option<(usize, Cow<'_, [u8]>)> = None;
    while let Some(tag) = fields.tag()? {
        if tag & 7 != u64::from(delimited(0)) || !(1..=KINDS).contains(&(tag >> 3)) {
            fields.skip(tag, KINDS as u32)?;
            continue;
        }
        let (kind, body) = ((tag >> 3) as usize - 1, fields.bytes()?);
        match &mut found {
            // Joining two encoded messages merges them.
            Some((same, earlier)) if *same == kind => earlier.to_mut().extend_from_slice(body),
            _ => found = Some((kind, body.into())),
        }
    }
    found.ok_or_else(|| malformed("an operation has no kind that this server knows"))
}

/// Sets `key` and returns true, unless the message has neither kind of key.
#[inline(always)]
fn key(bytes: &[u8], key: &mut VertexKey) -> Decoded<bool> {
    if let (Ok([tag, int @ ..]), VertexKey::Int(key)) = (<[u8; 9]>::try_from(bytes), &mut *key)
        && u64::from(tag) == KEY_INT
    {
        *key = u64::from_le_bytes(int);
        return Ok(true);
    }
    other_key(bytes, key)
}

#[inline(never)]
fn other_key(bytes: &[u8], key: &mut VertexKey) -> Decoded<bool> {
    let (mut fields, mut is_set) = (Fields(bytes), false);
    while let Some(tag) = fields.tag()? {
        match tag {
            KEY_INT => (*key, is_set) = (fields.fixed64()?.into(), true),
            KEY_TEXT => (*key, is_set) = (text(fields.bytes()?)?.into(), true),
            _ => fields.skip(tag, 2)?,
        }
    }
    Ok(is_set)
}
