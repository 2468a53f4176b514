//! Log records: one for each revision.
//!
//! A record holds the request in the terms of the data model, keys and names, and nothing of the
//! engine's. Running the requests again in revision order gives the same graph.

use hubline_txn::{
    Change, EdgeAction, EdgeId, IndexSpec, Load, Name, Op, PropertyChanges, VertexAction,
};

use super::{
    bytes::{Cursor, Decoded, Malformed, Put},
    load,
    value::{self, code_of, from_code},
};

const WRITE: u8 = 1;
const LOAD: u8 = 2;
const CREATE_INDEX: u8 = 3;
const DROP_INDEX: u8 = 4;

const EDGE_ACTIONS: [EdgeAction; 6] = [
    EdgeAction::Insert,
    EdgeAction::Append,
    EdgeAction::Put,
    EdgeAction::Delete,
    EdgeAction::Require,
    EdgeAction::RequireAbsent,
];
const VERTEX_ACTIONS: [VertexAction; 5] = [
    VertexAction::Put,
    VertexAction::Delete,
    VertexAction::Require,
    VertexAction::RequireAbsent,
    VertexAction::Update,
];

// The first byte of an operation.
const ACTION: u8 = 0x0f;
const HAS_NAMES: u8 = 0x10;
const HAS_RANK: u8 = 0x20;
const HAS_PROPERTIES: u8 = 0x40;
const ON_VERTEX: u8 = 0x80;

/// A decoded record.
pub(crate) enum Record {
    /// The operations were appended to the list that [`decode`] was given.
    Write,
    Load(Box<Load>),
    CreateIndex(IndexSpec),
    DropIndex {
        label: Name,
        property: Name,
    },
}

#[inline]
pub(crate) fn encode(change: Change<'_>, out: &mut Vec<u8>) {
    match change {
        Change::Write(ops) => {
            out.push(WRITE);
            ops.iter().for_each(|op| put_op(out, op));
        }
        Change::Load(staged) => {
            out.push(LOAD);
            load::encode(staged, out);
        }
        Change::CreateIndex(index) => {
            out.push(CREATE_INDEX);
            value::put_index(out, index);
        }
        Change::DropIndex { label, property } => {
            out.push(DROP_INDEX);
            out.put_text(label);
            out.put_text(property);
        }
    }
}

pub(crate) fn decode(record: &[u8], ops: &mut Vec<Op>) -> Decoded<Record> {
    Cursor::whole(record, |input| match input.byte()? {
        WRITE => {
            while !input.is_empty() {
                ops.push(op(input)?);
            }
            Ok(Record::Write)
        }
        LOAD => Ok(Record::Load(Box::new(load::decode(input)?))),
        CREATE_INDEX => value::index(input).map(Record::CreateIndex),
        DROP_INDEX => Ok(Record::DropIndex {
            label: input.text()?.into(),
            property: input.text()?.into(),
        }),
        kind => Err(Malformed::unknown("kind of record", kind)),
    })
}

#[inline]
fn put_op(out: &mut Vec<u8>, op: &Op) {
    let bit = |bit: u8, set: bool| if set { bit } else { 0 };
    let properties = match op {
        Op::Edge(op) => {
            out.push(
                code_of(&EDGE_ACTIONS, op.action)
                    | bit(HAS_NAMES, op.edge.edge_type.is_some())
                    | bit(HAS_RANK, op.edge.rank != 0)
                    | bit(HAS_PROPERTIES, !op.properties.is_empty()),
            );
            value::put_key(out, &op.edge.src);
            value::put_key(out, &op.edge.dst);
            if let Some(name) = &op.edge.edge_type {
                out.put_text(name);
            }
            if op.edge.rank != 0 {
                out.put_varint(op.edge.rank);
            }
            &op.properties
        }
        Op::Vertex(op) => {
            out.push(
                code_of(&VERTEX_ACTIONS, op.action)
                    | ON_VERTEX
                    | bit(HAS_NAMES, !op.labels.is_empty())
                    | bit(HAS_PROPERTIES, !op.properties.is_empty()),
            );
            value::put_key(out, &op.key);
            if !op.labels.is_empty() {
                out.put_count(op.labels.len());
                for (label, present) in &op.labels {
                    out.put_text(label);
                    out.push(u8::from(*present));
                }
            }
            &op.properties
        }
        _ => unreachable!("every operation has an encoding"),
    };
    if !properties.is_empty() {
        put_properties(out, properties);
    }
}

fn put_properties(out: &mut Vec<u8>, properties: &PropertyChanges) {
    out.put_count(properties.len());
    for (name, value) in properties {
        out.put_text(name);
        value::put_value(out, value.as_ref());
    }
}

fn op(input: &mut Cursor) -> Decoded<Op> {
    let head = input.byte()?;
    let has = |bit: u8| head & bit != 0;
    let mut op = if has(ON_VERTEX) {
        let code = head & (ACTION | HAS_RANK);
        let action = from_code(&VERTEX_ACTIONS, code, "action on a vertex")?;
        let mut op = Op::vertex(action, value::key(input)?);
        if let Op::Vertex(op) = &mut op
            && has(HAS_NAMES)
        {
            op.labels = input.list(|input| Ok((input.text()?.into(), input.flag()?)))?;
        }
        op
    } else {
        let action = from_code(&EDGE_ACTIONS, head & ACTION, "action on an edge")?;
        let mut edge = EdgeId::new(value::key(input)?, value::key(input)?);
        if has(HAS_NAMES) {
            edge.edge_type = Some(input.text()?.into());
        }
        if has(HAS_RANK) {
            edge.rank = input.varint()?;
        }
        Op::edge(action, edge)
    };
    if has(HAS_PROPERTIES) {
        *op.properties_mut() =
            input.list(|input| Ok((input.text()?.into(), value::optional_value(input)?)))?;
    }
    Ok(op)
}
