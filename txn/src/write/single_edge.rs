//! The fast path: a write to one edge between two vertices, with no overlay and no allocation.

use hubline_model::{Commit, EdgeAction, EdgeOp, Op};
use hubline_storage::{DenseId, Link, Side, TypeId, WriteGuard};

use super::{
    EdgeKey, Step,
    check::{edge_after, rank_after},
    latched::smaller,
};
use crate::{
    Change, Error,
    catalog::{Resolver, check_key},
    counts::Tally,
    graph::Core,
    journal::Record,
    sequencer::Drawn,
};

impl Core {
    /// Commits `ops` if they are one write to one edge that needs no new name. Otherwise, or on
    /// anything unusual, it changes nothing and returns `None`, and the general path takes over.
    #[inline]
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
        let step = match self.default_type.get() {
            Some(&id) if op.edge.edge_type.is_none() && op.properties.is_empty() => {
                keys.into_iter().try_for_each(check_key).ok()?;
                Step::plain(id)
            }
            _ => self.resolve_known(whole)?,
        };
        let mut record = self.record(Change::Write(ops));

        // A guess is verified under the latch, which lets the two look-ups overlap the records' misses.
        let [src, dst] = keys.map(|key| self.keys.guess(key).or_else(|| self.keys.bind(key).ok()));
        let Some([mut source, mut target]) =
            src.zip(dst).and_then(|ids| self.latch_pair(ids, wait))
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
            bound.then(|| self.write_edge(op, &step, key, [&mut source, &mut target], &mut record));
        self.release(source);
        self.release(target);
        Some(outcome?.map(|(drawn, rank)| {
            self.after_commit(&drawn, 2);
            Commit::new(
                drawn.revision,
                if op.action == EdgeAction::Append {
                    vec![rank]
                } else {
                    Vec::new()
                },
            )
        }))
    }

    fn resolve_known(&self, op: &Op) -> Option<Step> {
        let catalog = self.catalog.load();
        let mut names = Resolver::new(&catalog);
        Step::resolve(op, &mut names).ok().filter(|_| !names.missed)
    }

    #[inline]
    fn latch_pair(
        &self,
        (src, dst): (DenseId, DenseId),
        wait: bool,
    ) -> Option<[WriteGuard<'_>; 2]> {
        self.table.prefetch(src, Side::Out);
        self.table.prefetch(
            dst,
            if self.options.directed {
                Side::In
            } else {
                Side::Out
            },
        );
        self.keys.prefetch_key(src);
        self.keys.prefetch_key(dst);
        if src == dst {
            return None;
        }
        let latch = |id| {
            if wait {
                Some(self.table.write(id))
            } else {
                self.table.try_write(id)
            }
        };
        let (low, high) = (src.min(dst), src.max(dst));
        let first = self.table.write_if_free(low).or_else(|| {
            // A busy vertex is usually a hub. Fetching the other end meanwhile shortens the turn at it.
            if let Some(other) = self.table.try_read(high) {
                let side = if high == dst { Side::In } else { Side::Out };
                other.prefetch_row(self.set_id(TypeId(0), side), (low, 0), Link::First);
            }
            latch(low)
        });
        let (low, high) = (first?, latch(high)?);
        Some(if src < dst { [low, high] } else { [high, low] })
    }

    #[inline]
    fn write_edge(
        &self,
        op: &EdgeOp,
        step: &Step,
        mut key: EdgeKey,
        [source, target]: [&mut WriteGuard<'_>; 2],
        record: &mut Option<Record<'_>>,
    ) -> Result<(Drawn, u64), Error> {
        if op.action == EdgeAction::Append {
            key.rank = rank_after(
                source
                    .latest()
                    .last_rank(key.source_end().1, (key.dst, u64::MAX)),
            )?;
        }
        let ((_, out, out_row), (_, back, back_row)) =
            (key.source_end(), key.target_end(self.options.directed));
        for link in Link::ALL {
            source.prefetch_row(out, out_row, link);
            target.prefetch_row(back, back_row, link);
        }
        // The smaller set is likelier to have arrived, and the commit lock is taken while the other does.
        let (set, row) = smaller((source.set(out), out_row), (target.set(back), back_row));
        let before = set.get(row).map(|row| row.props(0));
        let after = edge_after(op, step, before.as_ref())?;

        let mut tally = Tally::default();
        tally.edge(key.edge_type, key.rank, before.as_deref(), after.as_deref());
        tally.bare_vertices(i64::from(!source.exists()) + i64::from(!target.exists()));
        source.announce_edges(out);
        target.announce_edges(back);
        let mut drawn = self.sequencer().draw(&tally, record)?;

        for (vertex, set, row) in [(source, out, out_row), (target, back, back_row)] {
            vertex.create(&mut drawn.recorder);
            vertex.write_row(
                set,
                row,
                before.as_deref(),
                after.as_deref(),
                &mut drawn.recorder,
            );
        }
        Ok((drawn, key.rank))
    }
}
