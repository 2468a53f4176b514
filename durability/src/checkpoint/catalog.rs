//! The `CATALOG` frame: sizes, indexes, and every name that the graph has used.
//!
//! Names that nothing has any more are kept, since a property's first write fixes its type for good.

use hubline_txn::{
    Commit, Definition, Name, Revision, Snapshot, Value,
    dense::{Names, PropertyId, Props},
};

use crate::format::{
    bytes::{Cursor, Decoded, Malformed, Put},
    entry, expiry, index,
    value::{self, name_id},
    version_1,
};

// The codes of settings: the limit on generated keys, one rule of expiry, and the idempotency keys.
const KEY_LIMIT: u8 = 1;
const EXPIRY: u8 = 2;
const RECEIPTS: u8 = 3;

pub(super) struct Catalog {
    pub vertices: u32,
    pub edges: u64,
    pub names: Names,
    pub indexes: Vec<Definition>,
    pub receipts: Vec<(Name, Commit)>,
}

impl Catalog {
    /// Whether this could be a graph that has never been written.
    pub fn is_empty(&self) -> bool {
        let names = &self.names;
        let properties = names.vertex_properties.len() + names.edge_properties.len();
        let others = names.labels.len() + names.edge_types.len() + self.indexes.len();
        self.vertices == 0 && properties + others == 0
    }
}

pub(super) fn encode(snapshot: &Snapshot) -> Vec<u8> {
    let (mut out, catalog) = (Vec::new(), snapshot.dense().catalog());
    out.put_varint(snapshot.vertex_count());
    out.put_varint(snapshot.edge_count());
    for names in [catalog.labels(), catalog.edge_types()] {
        out.put_count(names.len());
        names.iter().for_each(|name| out.put_text(name));
    }
    for (names, types) in [
        (catalog.vertex_properties(), catalog.vertex_property_types()),
        (catalog.edge_properties(), catalog.edge_property_types()),
    ] {
        out.put_count(names.len());
        for (name, value_type) in names.iter().zip(types) {
            out.put_text(name);
            value::put_type(&mut out, *value_type);
        }
    }
    let indexes = snapshot.schema().definitions;
    out.put_count(indexes.len());
    indexes.iter().for_each(|it| index::put(&mut out, it));
    let has_generated_keys = catalog.key_limit() > 0;
    let receipts = snapshot.receipts();
    out.put_count(
        usize::from(has_generated_keys)
            + usize::from(!receipts.is_empty())
            + catalog.expiry_rules().len(),
    );
    if !receipts.is_empty() {
        let mut encoded = Vec::new();
        encoded.put_count(receipts.len());
        for (key, commit) in &receipts {
            encoded.put_varint(commit.revision.0);
            entry::put_receipt(&mut encoded, key, &commit.ranks);
        }
        out.push(RECEIPTS);
        out.put_blob(&encoded);
    }
    for rule in catalog.expiry_rules() {
        let mut encoded = Vec::new();
        expiry::put(&mut encoded, rule);
        out.push(EXPIRY);
        out.put_blob(&encoded);
    }
    if has_generated_keys {
        let mut limit = Vec::new();
        limit.put_varint(catalog.key_limit());
        out.push(KEY_LIMIT);
        out.put_blob(&limit);
    }
    out
}

pub(super) fn decode(input: &mut Cursor, version: u32) -> Decoded<Catalog> {
    let name = |input: &mut Cursor| input.text().map(Name::from);
    let property = |input: &mut Cursor| Ok((name(input)?, value::value_type(input)?));
    let vertices = input.varint()?.try_into();
    let mut catalog = Catalog {
        vertices: vertices.map_err(|_| Malformed::new("there are too many vertices"))?,
        edges: input.varint()?,
        names: Names {
            labels: input.list(name)?,
            edge_types: input.list(name)?,
            vertex_properties: input.list(property)?,
            edge_properties: input.list(property)?,
            key_limit: 0,
            expiry_rules: Vec::new(),
        },
        indexes: input.list(if version == 1 {
            |input: &mut Cursor| version_1::index(input).map(Definition::from)
        } else {
            index::decode
        })?,
        receipts: Vec::new(),
    };
    let settings = if version > 1 { input.count()? } else { 0 };
    for _ in 0..settings {
        match input.byte()? {
            KEY_LIMIT => catalog.names.key_limit = Cursor::whole(input.blob()?, Cursor::varint)?,
            EXPIRY => catalog
                .names
                .expiry_rules
                .push(Cursor::whole(input.blob()?, expiry::decode)?),
            RECEIPTS => {
                catalog.receipts = Cursor::whole(input.blob()?, |input| input.list(receipt))?
            }
            code => return Err(Malformed::unknown("setting of a graph", code)),
        }
    }
    Ok(catalog)
}

fn receipt(input: &mut Cursor) -> Decoded<(Name, Commit)> {
    let revision = Revision(input.varint()?);
    let (key, ranks) = entry::receipt(input)?;
    Ok((key.into(), Commit::new(revision, ranks)))
}

pub(super) fn put_properties(out: &mut Vec<u8>, properties: &[(PropertyId, Value)]) {
    out.put_count(properties.len());
    for (id, value) in properties {
        out.put_varint(id.0.into());
        value::put_value(out, Some(value));
    }
}

pub(super) fn properties(input: &mut Cursor, into: &mut Props) -> Decoded<()> {
    into.clear();
    for _ in 0..input.count()? {
        into.push((PropertyId(name_id(input)?), value::value(input)?));
    }
    Ok(())
}
