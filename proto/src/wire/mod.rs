//! Operations straight to and from their wire form, with none of the generated code's strings and
//! vectors in between.
//!
//! The encoder writes the very bytes that the generated code would. The decoder reads whatever the
//! generated code does: fields in any order, repeated, or unknown. Tests compare both with it.

mod buffer;
mod decode;
mod encode;
mod fields;
mod names;
mod plain_edge;
mod tags;
#[cfg(test)]
mod tests;
mod value;

use hubline_model::{EdgeAction, VertexAction};

pub use buffer::{Admit, OpBuffer};
pub(crate) use encode::{put_nested, put_ops};
pub(crate) use fields::Fields;

/// The kinds of `Operation` in the order of their field numbers, from 1: these, and then those on
/// a vertex.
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

/// The byte that starts a field, for each wire type.
const fn varint(field: u8) -> u8 {
    field << 3
}

const fn fixed64(field: u8) -> u8 {
    field << 3 | 1
}

const fn delimited(field: u8) -> u8 {
    field << 3 | 2
}

/// Starts an operation of a `Transaction`, and a transaction of a `TransactionList`.
pub(crate) const ENTRY: u8 = delimited(1);
