//! A short cut for the commonest operation: on an edge with integer keys and nothing else.
//!
//! Every protobuf library encodes that `Operation` as the same 24 bytes, so it is written and
//! recognised as a pattern. Whatever does not match goes on to the general code.
//!
//! ```text
//! kind 22 | 0a 09 09 src (8 bytes) | 12 09 09 dst (8 bytes)
//! ```

use hubline_model::{EdgeId, Op, VertexKey};

use super::{EDGE_ACTIONS, delimited};

pub(crate) const LEN: usize = 24;

const BEFORE_SRC: [u8; 4] = [22, 0x0a, 9, 9];
const BEFORE_DST: [u8; 3] = [0x12, 9, 9];

#[inline]
pub(crate) fn encode(op: &Op) -> Option<[u8; LEN]> {
    let Op::Edge(op) = op else { return None };
    let (VertexKey::Int(src), VertexKey::Int(dst)) = (&op.edge.src, &op.edge.dst) else {
        return None;
    };
    if op.edge.edge_type.is_some() || op.edge.rank != 0 || !op.properties.is_empty() {
        return None;
    }
    let field = EDGE_ACTIONS
        .iter()
        .position(|action| *action == op.action)? as u8
        + 1;
    let mut bytes = [delimited(field); LEN];
    bytes[1..5].copy_from_slice(&BEFORE_SRC);
    bytes[5..13].copy_from_slice(&src.to_le_bytes());
    bytes[13..16].copy_from_slice(&BEFORE_DST);
    bytes[16..].copy_from_slice(&dst.to_le_bytes());
    Some(bytes)
}

#[inline]
pub(crate) fn decode(bytes: &[u8]) -> Option<Op> {
    let bytes: &[u8; LEN] = bytes.try_into().ok()?;
    if bytes[0] & 7 != delimited(0) || bytes[1..5] != BEFORE_SRC || bytes[13..16] != BEFORE_DST {
        return None;
    }
    let action = *EDGE_ACTIONS.get(usize::from(bytes[0] >> 3).checked_sub(1)?)?;
    let src = u64::from_le_bytes(bytes[5..13].try_into().ok()?);
    let dst = u64::from_le_bytes(bytes[16..].try_into().ok()?);
    Some(Op::edge(action, EdgeId::new(src, dst)))
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;
    use crate::v1;

    fn generated_decode(bytes: &[u8]) -> Option<Op> {
        v1::Operation::decode(bytes).ok()?.try_into().ok()
    }

    #[test]
    fn the_pattern_is_what_the_generated_code_writes() {
        for action in EDGE_ACTIONS {
            for pair in [(0, 0), (7, u64::MAX)] {
                let op = Op::edge(action, pair);
                let generated = v1::Operation::try_from(&op).unwrap().encode_to_vec();
                assert_eq!(encode(&op).unwrap()[..], generated);
                assert_eq!(decode(&generated), Some(op));
            }
        }
    }

    #[test]
    fn whatever_matches_the_pattern_means_the_same_to_the_generated_code() {
        let sound = encode(&Op::insert_edge((1, 2))).unwrap();
        for (place, byte) in (0..LEN).flat_map(|place| (0..=255).map(move |byte| (place, byte))) {
            let mut bytes = sound;
            bytes[place] = byte;
            if let Some(op) = decode(&bytes) {
                assert_eq!(Some(op), generated_decode(&bytes), "{bytes:?}");
            }
        }
    }
}
