//! Binds the keys of one transaction, and latches its vertices in ascending order.

use std::cell::Cell;

use hubline_storage::{DenseId, Epoch, Link, WriteGuard};

use super::{Attempt, LARGE, Setback};
use crate::{
    check::Step,
    commit::{Latches, MarkedRows, sort_by_upper_half},
    error::Error,
    schedule::{Buffers, batch, binding, prefetch},
};

/// In the list of ids to latch, the position of one that belongs to no step.
const NO_STEP: u64 = u32::MAX as u64;

/// How many latches ahead their records are fetched.
const AHEAD: usize = 16;

thread_local! {
    /// The last vertex whose latch this thread found taken.
    static LAST_BUSY: Cell<DenseId> = const { Cell::new(DenseId::MAX) };
}

impl<'a> Attempt<'a> {
    /// Latches the vertices of a small transaction by guessed ids, and starts loading their data.
    #[inline(always)]
    pub(super) fn latch_few(
        &self,
        workspace: &mut Buffers,
        latches: &mut Latches<'a>,
        epoch: &Epoch,
    ) -> Result<(), Setback> {
        let (core, ops) = (self.core, self.ops);
        binding::guess(
            core,
            core.keys.lookup(epoch),
            ops,
            &mut workspace.steps.list,
        )?;
        binding::prefetch_texts(core, ops, &workspace.steps.list);
        self.bind_premise(&mut workspace.read_ids)?;
        latches.contended = self.prefetch_beside_busy(&workspace.steps.list[..ops.len()]);
        if self
            .latch_in_order(
                workspace,
                latches,
                #[inline(always)]
                |id| match core.table.write_if_free(id) {
                    None => self.latch_busy(id),
                    free => free,
                },
            )
            .is_none()
        {
            binding::give_up(core, ops);
            return Err(Setback::Busy(Vec::new()));
        }
        let steps = &mut workspace.steps.list[..ops.len()];
        prefetch::vertices(steps, latches);
        prefetch::few_rows(ops, steps, latches, core.options.directed);
        core.prefetch_sequencer();
        if !binding::are_bound(core, ops, steps) {
            if !self.may_wait {
                binding::give_up(core, ops);
            }
            return Err(Setback::Outdated);
        }

        Ok(())
    }

    #[inline(never)]
    fn latch_busy(self, id: DenseId) -> Option<WriteGuard<'a>> {
        LAST_BUSY.set(id);
        match self.may_wait {
            true => Some(self.core.table.write(id)),
            false => self.core.table.try_write(id),
        }
    }

    /// If an edge ends at the vertex that was last found busy, brings its other end into the cache
    /// before anything is latched. That shortens this transaction's turn at a hub, which it returns.
    #[inline(always)]
    fn prefetch_beside_busy(&self, steps: &[Step]) -> Option<DenseId> {
        let (busy, mut found) = (LAST_BUSY.get(), None);
        for step in steps {
            if let Some(end) = step.ends.iter().position(|end| end.id == busy)
                && step.edge_type.is_some()
                && let Some(other) = self.core.table.try_read(step.ends[1 - end].id)
            {
                let (set, row) = step.edge(0).key().row(1 - end, self.core.options.directed);
                for link in Link::ALL {
                    other.prefetch_row(set, row, link);
                }
                std::hint::black_box(other.set(set).get(row).is_some());
                found = Some(busy);
            }
        }
        found
    }

    /// Latches the vertices of any transaction. Returns its rows if it has been checked as a batch.
    #[inline(never)]
    pub(super) fn latch_many(
        self,
        workspace: &mut Buffers,
        latches: &mut Latches<'a>,
        epoch: &Epoch,
    ) -> Result<Option<MarkedRows>, Setback> {
        let (core, ops, unbindings) = (self.core, self.ops, self.core.keys.unbindings());
        binding::find(core, epoch, ops, &mut workspace.steps.list)?;
        self.bind_premise(&mut workspace.read_ids)?;
        let Buffers { steps, draft, .. } = workspace;
        let may_guess = self.premise.is_none() && self.more_ids.is_empty() && ops.len() >= LARGE;
        let rows = match may_guess
            .then(|| batch::check_by_guess(ops, steps, draft))
            .flatten()
        {
            Some(rows) => batch::latch_and_verify(core, rows, draft, latches),
            None => {
                let latch = |id| Some(core.table.write_busily(id, || core.board.help()));
                self.latch_in_order(workspace, latches, latch);
                None
            }
        };
        if rows.is_none() {
            workspace.draft.reset(core.options.directed);
        }
        if unbindings != core.keys.unbindings()
            && !binding::are_bound(core, ops, &workspace.steps.list)
        {
            return Err(Setback::Outdated);
        }
        Ok(rows)
    }

    #[inline(always)]
    fn bind_premise(&self, ids: &mut Vec<DenseId>) -> Result<(), Error> {
        ids.clear();
        let Some(premise) = self.premise else {
            return Ok(());
        };
        for at in 0..premise.key_count() {
            ids.push(self.core.keys.bind(premise.key(at)).inspect_err(|_| {
                binding::give_up(self.core, self.ops);
                self.core.garbage.defer(ids.iter().copied());
            })?);
        }
        Ok(())
    }

    /// Latches every vertex once, and gives each end of a step its slot. `None` if `latch` gave up.
    #[inline(always)]
    fn latch_in_order(
        &self,
        workspace: &mut Buffers,
        latches: &mut Latches<'a>,
        latch: impl Fn(DenseId) -> Option<WriteGuard<'a>>,
    ) -> Option<()> {
        let Buffers {
            steps,
            order,
            read_ids,
            ..
        } = workspace;
        let steps = &mut steps.list[..self.ops.len()];
        if let (
            [
                Step {
                    ends: [source, target],
                    ..
                },
            ],
            [],
            [],
        ) = (&mut *steps, &read_ids[..], self.more_ids)
        {
            // Two ids are put in order without a list.
            let (low, high) = (source.id.min(target.id), source.id.max(target.id));
            latches.push_in_order(latch(low)?);
            if high != low {
                latches.push_in_order(latch(high)?);
            }
            (source.slot, target.slot) = (u32::from(source.id != low), u32::from(target.id != low));
            return Some(());
        }
        order.clear();
        for (step, position) in steps.iter().zip((0..).step_by(2)) {
            order.extend([
                u64::from(step.ends[0].id) << 32 | position,
                u64::from(step.ends[1].id) << 32 | position | 1,
            ]);
        }
        for ids in [&read_ids[..], self.more_ids] {
            order.extend(ids.iter().map(|&id| u64::from(id) << 32 | NO_STEP));
        }
        sort_by_upper_half(order);
        let (mut last, mut slot) = (None, 0);
        for (at, &entry) in order.iter().enumerate() {
            if let Some(&ahead) = order.get(at + AHEAD) {
                self.core
                    .table
                    .prefetch((ahead >> 32) as DenseId, self.core.inbound_side());
            }
            let (id, position) = ((entry >> 32) as DenseId, entry as u32 as usize);
            if last.replace(id) != Some(id) {
                slot = latches.push_in_order(latch(id)?);
            }
            if let Some(step) = steps.get_mut(position / 2) {
                step.ends[position % 2].slot = slot;
            }
        }
        Some(())
    }
}
