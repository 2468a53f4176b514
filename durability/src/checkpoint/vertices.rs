//! `VERTICES` frames: the number of the first vertex, then each one's key, labels and properties.

use hubline_txn::dense::{DenseId, LabelId, Reader, RestorePart, VertexState};

use super::catalog::{properties, put_properties};
use crate::format::{
    bytes::{Cursor, Decoded, Put, ensure},
    value,
};

/// Appends the vertex `id`, which has this `number` in the file, to a frame.
pub(super) fn encode(reader: &Reader, id: DenseId, number: u32, out: &mut Vec<u8>) {
    if out.is_empty() {
        out.put_varint(number.into());
    }
    value::put_key(out, &reader.key(id));
    let state = reader.state(id).unwrap_or_default();
    out.put_count(state.labels.len());
    for label in state.labels {
        out.put_varint(label.0.into());
    }
    put_properties(out, &state.properties);
}

pub(super) fn decode(input: &mut Cursor, vertices: u32, graph: &mut RestorePart) -> Decoded<()> {
    let mut number = input.position(vertices as usize)? as u32;
    let mut state = VertexState::default();
    while !input.is_empty() {
        ensure(
            number < vertices,
            "there are more vertices than the catalog says",
        )?;
        let key = value::key(input)?;
        state.labels.clear();
        for _ in 0..input.count()? {
            state.labels.push(LabelId(value::name_id(input)?));
        }
        properties(input, &mut state.properties)?;
        graph.vertex(number, &key, &state)?;
        number += 1;
    }
    Ok(())
}
