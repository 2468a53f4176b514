//! Overlaps the cache misses of a run of small transactions.
//!
//! Writing an edge is a chain of dependent misses: the key's slot, the vertex's record, the block.
//! While one transaction commits, each link of that chain is fetched for a later one. These are
//! hints alone: a wrong guess costs time and nothing else.

use hubline_model::{EdgeId, Op};
use hubline_storage::{DenseId, Link, Side, TypeId};

use super::EdgeKey;
use crate::graph::Core;

/// How many transactions ahead each link is fetched.
const SLOTS: usize = 10;
const RECORDS: usize = 8;
const LINKS: [(usize, Link); 3] = [(6, Link::First), (4, Link::Second), (2, Link::Third)];
const RING: usize = 16;

/// Before work on item `at` of `len`, has `fetch` start each link for the later item that is due it.
#[inline]
pub(super) fn fetch_ahead(at: usize, len: usize, fetch: impl Fn(usize, Link)) {
    for (distance, link) in LINKS {
        let first = if at == 0 { 0 } else { at + 2 * distance };
        (first..len.min(at + 2 * distance + 1)).for_each(|next| fetch(next, link));
    }
}

fn first_edge(ops: &[Op]) -> Option<&EdgeId> {
    match ops.first()? {
        Op::Edge(op) => Some(&op.edge),
        _ => None,
    }
}

impl Core {
    /// Calls `commit` with each transaction in order.
    pub(crate) fn look_ahead<T: AsRef<[Op]>>(
        &self,
        transactions: &[T],
        mut commit: impl FnMut(&[Op]),
    ) {
        let mut guessed: [Option<[DenseId; 2]>; RING] = [None; RING];
        let edge = |at: usize| first_edge(transactions.get(at)?.as_ref());
        let back = self.set_id(TypeId(0), Side::In).side;
        for (at, ops) in transactions.iter().enumerate() {
            if let Some(edge) = edge(at + SLOTS) {
                self.keys.prefetch(&edge.src);
                self.keys.prefetch(&edge.dst);
            }
            guessed[(at + RECORDS) % RING] = edge(at + RECORDS).and_then(|edge| {
                let (src, dst) = (self.keys.guess(&edge.src)?, self.keys.guess(&edge.dst)?);
                for (id, side) in [(src, Side::Out), (dst, back)] {
                    self.table.prefetch(id, side);
                    self.keys.prefetch_key(id);
                }
                Some([src, dst])
            });
            for (distance, link) in LINKS {
                let Some([src, dst]) = guessed[(at + distance) % RING] else {
                    continue;
                };
                let key = EdgeKey {
                    src,
                    dst,
                    edge_type: TypeId(0),
                    rank: 0,
                };
                for (id, set, row) in key.ends(self.options.directed) {
                    if let Some(vertex) = self.table.try_read(id) {
                        vertex.prefetch_row(set, row, link);
                    }
                }
            }
            commit(ops.as_ref());
        }
    }
}
