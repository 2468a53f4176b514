//! Overlaps the cache misses of a run of small transactions.
//!
//! Writing an edge is a chain of dependent misses: the key's slot, the vertex's record, the block.
//! Transactions are taken in groups, and each link of that chain is fetched for a whole group before
//! any of it commits. What is found is a hint alone: a wrong one costs time and nothing else.

use hubline_model::{EdgeId, Op};
use hubline_storage::{DenseId, SEEK_GROUP, Side, Target, TypeId};

use crate::graph::Core;

/// Transactions in a group.
const GROUP: usize = SEEK_GROUP / 2;
/// How many transactions ahead their blocks are fetched.
const LEAD: usize = 2;

/// The likely ids of an edge's source and target, and the target of its row at each.
#[derive(Clone, Copy)]
pub(crate) struct Hint {
    pub ids: [DenseId; 2],
    pub targets: [Target; 2],
}

fn first_edge(ops: &impl AsRef<[Op]>) -> Option<&EdgeId> {
    match ops.as_ref().first()? {
        Op::Edge(op) => Some(&op.edge),
        _ => None,
    }
}

impl Core {
    /// Calls `commit` with each transaction in order, and a hint about its first edge.
    #[inline]
    pub(crate) fn look_ahead<T: AsRef<[Op]>>(
        &self,
        transactions: &[T],
        mut commit: impl FnMut(&[Op], Option<&Hint>),
    ) {
        for (number, group) in transactions.chunks(GROUP).enumerate() {
            let mut edges = [None; GROUP];
            (edges.iter_mut().zip(group)).for_each(|(edge, ops)| *edge = first_edge(ops));
            let hints = self.hints(&edges);
            let mut later = transactions.iter().skip((number + 1) * GROUP);
            let fetch = |at: usize| {
                if let Some(Some(hint)) = hints.get(at) {
                    hint.targets.into_iter().for_each(Target::fetch);
                }
            };
            (0..LEAD).for_each(fetch);
            for (at, (ops, hint)) in group.iter().zip(&hints).enumerate() {
                fetch(at + LEAD);
                if let Some(edge) = later.next().and_then(first_edge) {
                    self.keys.prefetch(&edge.src);
                    self.keys.prefetch(&edge.dst);
                }
                commit(ops.as_ref(), hint.as_ref());
            }
        }
    }

    fn hints(&self, edges: &[Option<&EdgeId>; GROUP]) -> [Option<Hint>; GROUP] {
        let [out, back] = [Side::Out, Side::In].map(|side| self.set_id(TypeId(0), side));
        let (mut rows, mut count) = ([(0, out, (0, 0)); SEEK_GROUP], 0);
        let mut hints = [None; GROUP];
        for (hint, edge) in hints.iter_mut().zip(edges) {
            let Some(edge) = edge else { continue };
            let Some((src, dst)) = self.keys.guess(&edge.src).zip(self.keys.guess(&edge.dst))
            else {
                continue;
            };
            for (id, set, neighbor) in [(src, out, dst), (dst, back, src)] {
                self.table.prefetch(id, set.side);
                self.keys.prefetch_key(id);
                rows[count] = (id, set, (neighbor, edge.rank));
                count += 1;
            }
            *hint = Some(Hint {
                ids: [src, dst],
                targets: [Target::UNKNOWN; 2],
            });
        }
        let targets = self.table.seek_unlatched(&rows[..count]);
        for (hint, targets) in hints.iter_mut().flatten().zip(targets.as_chunks().0) {
            hint.targets = *targets;
        }
        hints
    }
}
