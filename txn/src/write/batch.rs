//! Batches: many writes to distinct edges.
//!
//! Such operations cannot see one another, so they need no overlay: they are sorted before any latch
//! is taken, and checked in parallel. Batches of a skewed graph all meet at its hubs and take turns,
//! which makes the time under the latches the whole of their speed.

use hubline_model::{EdgeAction, EdgeOp, Op};
use hubline_storage::{DenseId, Props};

use super::{
    Draw, EdgeKey, Edit, Latched, Step,
    check::edge_after,
    latched::smaller,
    look_ahead::fetch_ahead,
    rows::{self, Row, TASK, run_tasks},
};
use crate::{Error, counts::Tally, graph::Core, sequencer::Drawn};

/// Fewer operations than this gain nothing from being a batch.
const LEAST: usize = 32;

pub(super) struct Batch<'a> {
    ops: Vec<(&'a EdgeOp, &'a Step)>,
    rows: Vec<Row>,
}

impl<'a> Batch<'a> {
    /// The operations as a batch, if they are one. `ids` are those of their keys.
    pub fn of(ops: &'a [Op], steps: &'a [Step], ids: &[DenseId], directed: bool) -> Option<Self> {
        if ops.len() < LEAST {
            return None;
        }
        let independent = |(op, step): (&'a Op, _)| match op {
            Op::Edge(op)
                if matches!(
                    op.action,
                    EdgeAction::Insert | EdgeAction::Put | EdgeAction::Delete
                ) =>
            {
                Some((op, step))
            }
            _ => None,
        };
        let ops: Vec<(_, &Step)> = ops
            .iter()
            .zip(steps)
            .map(independent)
            .collect::<Option<_>>()?;
        let keys = ops.iter().zip(ids.chunks_exact(2));
        let keys = keys.map(|((op, step), ends)| EdgeKey {
            src: ends[0],
            dst: ends[1],
            edge_type: step.edge_type,
            rank: op.edge.rank,
        });
        let rows = Row::sorted(keys, directed);
        rows.is_sorted_by(|a, b| a.place() < b.place())
            .then_some(Self { ops, rows })
    }

    /// The vertices to latch, ascending.
    pub fn vertices(&self) -> Vec<DenseId> {
        self.rows
            .chunk_by(|a, b| a.vertex == b.vertex)
            .map(|rows| rows[0].vertex)
            .collect()
    }

    /// Checks the batch against its latched vertices, and commits it.
    pub fn commit(
        &self,
        core: &Core,
        latched: &mut Latched<'_>,
        draw: Draw<'_>,
    ) -> Result<Drawn, Error> {
        let vertices = &*latched.guards();
        let mut probes = vec![None; self.ops.len()];
        for (row, slot) in self.rows.iter().zip(rows::slots(vertices, &self.rows)) {
            let (end, probe) = (
                (vertices[slot].set(row.set), row.key()),
                &mut probes[row.edge as usize],
            );
            *probe = Some(probe.map_or(end, |other| smaller(other, end)));
        }
        let probes: Vec<_> = probes.into_iter().flatten().collect();
        let checked = run_tasks(
            self.ops.chunks(TASK).zip(probes.chunks(TASK)).collect(),
            |(ops, probes)| {
                let (mut tally, mut edits) = (
                    Tally::default(),
                    Vec::<Edit<Props>>::with_capacity(ops.len()),
                );
                for (at, ((op, step), (set, key))) in ops.iter().zip(probes).enumerate() {
                    fetch_ahead(at, ops.len(), |next, link| {
                        probes[next].0.prefetch(probes[next].1, link)
                    });
                    let before = set.get(*key).map(|row| row.props(0));
                    let after = edge_after(op, step, before.as_ref())?;
                    tally.edge(step.edge_type, key.1, before.as_deref(), after.as_deref());
                    edits.push(Edit { before, after });
                }
                Ok::<_, Error>((tally, edits))
            },
        );
        let (mut tally, mut edits) = (Tally::default(), Vec::with_capacity(self.ops.len()));
        for task in checked {
            let (counted, edited) = task?;
            tally.add(&counted, 1);
            edits.extend(edited);
        }
        // A deletion has found its ends, so any vertex that is absent is about to get an edge.
        tally.bare_vertices(vertices.iter().filter(|vertex| !vertex.exists()).count() as i64);

        rows::announce(latched, &self.rows);
        let drawn = core.commit_vertices(latched, &[], tally, draw)?;
        core.write_rows(latched, &self.rows, &edits, &drawn.recorder);
        Ok(drawn)
    }
}
