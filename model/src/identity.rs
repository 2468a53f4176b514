//! The ids of vertices and edges, as the functions `id` and `elementId` and the Bolt protocol give them.
//!
//! They follow from keys alone, so they outlast restarts, and must stay the same in every release.

use crate::{Datum, EdgeId, VertexKey};

/// The `elementId` of an edge: the parts of its identity in the form of a list. That of a vertex
/// is its key as text.
pub fn edge_element_id(id: &EdgeId) -> String {
    let (source, target) = (Datum::from(id.src.clone()), Datum::from(id.dst.clone()));
    let edge_type = Datum::from(id.type_name());
    format!("[{source}, {edge_type}, {target}, {}]", id.rank)
}

/// The `id` of a vertex: an integer key itself if it fits, and otherwise [`hashed_id`].
pub fn vertex_id(key: &VertexKey) -> i64 {
    match key {
        VertexKey::Int(number) => {
            i64::try_from(*number).unwrap_or_else(|_| hashed_id(&number.to_string()))
        }
        VertexKey::Text(text) => hashed_id(text),
    }
}

/// No [`hashed_id`] is lower. None is negative, since some drivers take ids to be unsigned.
pub const LEAST_HASHED_ID: i64 = 1 << 62;

/// The `id` of an edge, or of a vertex whose key is no `i64`: the upper 62 bits of the 64-bit
/// FNV-1a hash of its `elementId`, above [`LEAST_HASHED_ID`].
pub fn hashed_id(element_id: &str) -> i64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    (element_id.bytes().fold(0xcbf2_9ce4_8422_2325, step) >> 2) as i64 | LEAST_HASHED_ID
}
