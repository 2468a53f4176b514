//! The log records of format 1, which are only read: one for each revision.
//!
//! A record holds the request in the terms of the data model, keys and names. Running the requests again
//! in revision order gives the same graph.

mod load;

use hubline_txn::{EdgeAction, EdgeId, IndexSpec, Load, Name, Op, VertexAction};

use super::{
    bytes::{Cursor, Decoded, Malformed},
    value::{self, from_code},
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

pub(crate) fn decode(record: &[u8], ops: &mut Vec<Op>) -> Decoded<Record> {
    Cursor::whole(record, |input| match input.byte()? {
        WRITE => {
            while !input.is_empty() {
                ops.extend(Some(op(input)?).filter(|op| !is_guard(op)));
            }
            Ok(Record::Write)
        }
        LOAD => Ok(Record::Load(Box::new(load::decode(input)?))),
        CREATE_INDEX => index(input).map(Record::CreateIndex),
        DROP_INDEX => Ok(Record::DropIndex {
            label: input.text()?.into(),
            property: input.text()?.into(),
        }),
        kind => Err(Malformed::unknown("kind of record", kind)),
    })
}

pub(crate) fn index(input: &mut Cursor) -> Decoded<IndexSpec> {
    let mut index = IndexSpec::new(input.text()?, input.text()?);
    index.unique = input.flag()?;
    Ok(index)
}

/// A guard held when it was committed, by the rules of the release that wrote it, and is not asked again.
fn is_guard(op: &Op) -> bool {
    match op {
        Op::Edge(op) => matches!(op.action, EdgeAction::Require | EdgeAction::RequireAbsent),
        Op::Vertex(op) => matches!(
            op.action,
            VertexAction::Require | VertexAction::RequireAbsent
        ),
        _ => false,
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
