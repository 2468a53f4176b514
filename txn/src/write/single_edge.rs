//! The fast path: a write to one edge between two vertices, with no overlay and no allocation.

use std::cell::Cell;

use hubline_model::{Commit, EdgeAction, EdgeOp, Op, VertexKey};
use hubline_storage::{DenseId, Link, Props, RowKey, SetId, Side, Spot, TypeId, WriteGuard};

use super::{
    EdgeKey, Edit, Step,
    check::{edge_after, rank_after},
};
use crate::{Change, Error, counts::Tally, graph::Core, journal::Record, sequencer::Drawn};

type Place = (SetId, RowKey, Spot);

thread_local! {
    /// The last vertex whose latch this thread found taken.
    static LAST_BUSY: Cell<DenseId> = const { Cell::new(DenseId::MAX) };
}

impl Core {
    /// Commits `ops` if they are one write to one edge that needs no new name. Otherwise, or on
    /// anything unusual, it changes nothing and returns `None`, and the general path takes over.
    pub(crate) fn write_single_edge(
        &self,
        ops: &[Op],
        wait: bool,
    ) -> Option<Result<Commit, Error>> {
        let [whole @ Op::Edge(op)] = ops else {
            return None;
        };
        let keys = [&op.edge.src, &op.edge.dst];
        keys.iter().for_each(|key| self.keys.prefetch(key));
        if matches!(op.action, EdgeAction::Require | EdgeAction::RequireAbsent)
            || keys[0] == keys[1]
        {
            return None;
        }
        let step = self.known_step(whole)?;
        let mut record = self.record(Change::Write(ops));

        // A guess is verified under the latch, which lets the two look-ups overlap the records' misses.
        let [src, dst] = self.guess_ends(keys);
        for (id, key) in [src, dst].into_iter().zip(keys) {
            id.inspect(|&id| self.keys.prefetch_text(id, key));
        }
        let Some([mut source, mut target]) = src
            .zip(dst)
            .and_then(|ids| self.latch_pair(ids, step.edge_type, wait))
        else {
            self.collector.defer(src.into_iter().chain(dst));
            return None;
        };
        let key = EdgeKey {
            src: source.id(),
            dst: target.id(),
            edge_type: step.edge_type,
            rank: op.edge.rank,
        };
        let bound =
            self.keys.is_bound_to(key.src, keys[0]) && self.keys.is_bound_to(key.dst, keys[1]);
        let outcome =
            bound.then(|| self.draw_edge(op, &step, key, [&mut source, &mut target], &mut record));
        let Some(Ok((mut drawn, Edit { before, after }, [out, back]))) = outcome else {
            self.release(source);
            self.release(target);
            return outcome?.err().map(Err);
        };
        let rank = out.1.1;
        // A busy vertex is written and released first.
        let ends = match LAST_BUSY.get() == key.dst {
            true => [(target, back), (source, out)],
            false => [(source, out), (target, back)],
        };
        for (mut vertex, place) in ends {
            vertex.create(&mut drawn.recorder);
            vertex.write_row(
                place,
                before.as_deref(),
                after.as_deref(),
                &mut drawn.recorder,
            );
            self.release(vertex);
        }
        self.after_commit(&drawn, 2);
        let ranks = Vec::from_iter((op.action == EdgeAction::Append).then_some(rank));
        Some(Ok(Commit::new(drawn.revision, ranks)))
    }

    /// The likely ids of an edge's ends, with their records and keys on the way to the cache.
    #[inline(always)]
    pub(super) fn guess_ends(&self, [src, dst]: [&VertexKey; 2]) -> [Option<DenseId>; 2] {
        [
            self.guess_end(src, Side::Out),
            self.guess_end(dst, Side::In),
        ]
    }

    #[inline(always)]
    pub(super) fn guess_end(&self, key: &VertexKey, side: Side) -> Option<DenseId> {
        let id = self.keys.guess(key).or_else(|| self.keys.bind(key).ok())?;
        self.table.prefetch(id, self.set_id(TypeId(0), side).side);
        self.keys.prefetch_key(id, key);
        Some(id)
    }

    #[inline(always)]
    fn latch_pair(
        &self,
        (src, dst): (DenseId, DenseId),
        edge_type: TypeId,
        wait: bool,
    ) -> Option<[WriteGuard<'_>; 2]> {
        if src == dst {
            return None;
        }
        let busy = LAST_BUSY.get();
        if busy == src || busy == dst {
            self.fetch_other_end((src, dst), edge_type, busy);
        }
        let low = self.latch(src.min(dst), wait)?;
        let high = self.latch(src.max(dst), wait)?;
        Some(if src < dst { [low, high] } else { [high, low] })
    }

    #[inline(always)]
    fn latch(&self, id: DenseId, wait: bool) -> Option<WriteGuard<'_>> {
        match self.table.write_if_free(id) {
            None => self.latch_busy(id, wait),
            free => free,
        }
    }

    #[inline(never)]
    fn latch_busy(&self, id: DenseId, wait: bool) -> Option<WriteGuard<'_>> {
        LAST_BUSY.set(id);
        match wait {
            true => Some(self.table.write(id)),
            false => self.table.try_write(id),
        }
    }

    /// Brings the far end of an edge into the cache, which shortens the turn at a `busy` hub.
    #[inline(never)]
    fn fetch_other_end(&self, (src, dst): (DenseId, DenseId), edge_type: TypeId, busy: DenseId) {
        let (other, side) = if busy == src {
            (dst, Side::In)
        } else {
            (src, Side::Out)
        };
        if let Some(other) = self.table.try_read(other) {
            let (set, row) = (self.set_id(edge_type, side), (busy, 0));
            for link in Link::ALL {
                other.prefetch_row(set, row, link);
            }
            std::hint::black_box(other.set(set).get(row).is_some());
        }
    }

    /// Checks the write and draws its revision. Returns the edit, and where each end stores it.
    #[inline(always)]
    fn draw_edge(
        &self,
        op: &EdgeOp,
        step: &Step,
        mut key: EdgeKey,
        [source, target]: [&mut WriteGuard<'_>; 2],
        record: &mut Option<Record<'_>>,
    ) -> Result<(Drawn, Edit<Props>, [Place; 2]), Error> {
        if op.action == EdgeAction::Append {
            key.rank = rank_after(
                source
                    .latest()
                    .last_rank(key.source_end().1, (key.dst, u64::MAX)),
            )?;
        }
        let ((_, out, out_row), (_, back, back_row)) =
            (key.source_end(), key.target_end(self.options.directed));

        let mut spots = [Spot::UNKNOWN; 2];
        for link in Link::ALL {
            spots = [
                source.prefetch_row(out, out_row, link),
                target.prefetch_row(back, back_row, link),
            ];
        }
        let [out_spot, back_spot] = spots;
        self.prefetch_sequencer();
        // The smaller set is likelier to have arrived, and the commit lock is taken while the other does.
        let (set, row, spot) = std::cmp::min_by_key(
            (source.set(out), out_row, out_spot),
            (target.set(back), back_row, back_spot),
            |end| end.0.size_class(),
        );
        let before = set.get_near(row, spot).map(|row| row.props(0));
        let after = edge_after(op, step, before.as_ref())?;

        let mut tally = Tally::default();
        tally.edge(key.edge_type, key.rank, before.as_deref(), after.as_deref());
        tally.bare_vertices(i64::from(!source.exists()) + i64::from(!target.exists()));
        source.announce_edges(out);
        target.announce_edges(back);
        let drawn = self.sequencer().draw(&tally, record)?;
        let places = [(out, out_row, out_spot), (back, back_row, back_spot)];
        Ok((drawn, Edit { before, after }, places))
    }
}
