//! One transaction of any kind and size.
//!
//! It latches its vertices in ascending order, waiting for each. Some that it needs are known only once
//! it is checked: the neighbours of a vertex that it deletes, and a rival for a unique value. Those are
//! tried, and if one is busy the transaction lets go of everything and starts again with them in its list.

use std::{cell::Cell, sync::Arc};

use hubline_model::{Commit, Op};
use hubline_storage::{DenseId, Epoch, Link, SEEK_GROUP, WriteGuard, pin};

use super::{Workspace, batch, binding, prefetch, workspace::Buffers};
use crate::{
    check::{Resolver, Step, Steps, cascades, check_length, resolve_with_new_names},
    commit::{
        Admitting, Core, CoreTaken, Latches, MarkedRows, Premise, Refusal, SortedRows,
        sort_by_upper_half,
    },
    error::Error,
    state::catalog::Catalog,
};

/// From this many operations on, ids are found in groups and rows are written vertex by vertex.
pub(super) const LARGE: usize = if cfg!(feature = "model-check") { 3 } else { 32 };
/// In the list of ids to latch, the position of one that belongs to no step.
const NO_STEP: u64 = u32::MAX as u64;
/// How many latches ahead their records are fetched.
const AHEAD: usize = 16;

thread_local! {
    /// The last vertex whose latch this thread found taken.
    static LAST_BUSY: Cell<DenseId> = const { Cell::new(DenseId::MAX) };
}

/// Commits the operations, or fails and changes nothing.
#[inline]
pub(crate) fn write(core: &Core, ops: &[Op]) -> Result<Commit, Error> {
    check_length(ops.len())?;
    write_given(core, ops, None)
}

/// Commits any number of operations; those of an interactive transaction only if its premise holds.
#[inline]
pub(crate) fn write_given(
    core: &Core,
    ops: &[Op],
    premise: Option<&dyn Premise>,
) -> Result<Commit, Error> {
    core.wait_for_room();
    let mut workspace = Workspace::take();
    let attempt = Attempt {
        core,
        ops,
        premise,
        may_wait: true,
        is_exact: false,
        more_ids: &[],
    };
    match attempt.run(&mut workspace, false) {
        Ok(commit) => Ok(commit),
        Err(Setback::Failed(error)) => Err(error),
        Err(setback) => attempt.persist(setback, &mut workspace),
    }
}

/// Commits a few operations, unless that would mean waiting or starting again.
pub(crate) fn try_write(core: &Core, ops: &[Op]) -> Option<Result<Commit, Error>> {
    if ops.len() >= LARGE || ops.iter().any(cascades) {
        return None;
    }
    core.wait_for_room();
    let attempt = Attempt {
        core,
        ops,
        premise: None,
        may_wait: false,
        is_exact: false,
        more_ids: &[],
    };
    match attempt.run(&mut Workspace::take(), false) {
        Ok(commit) => Some(Ok(commit)),
        Err(Setback::Failed(error)) => Some(Err(error)),
        Err(_) => None,
    }
}

/// Why an attempt did not commit. It has released its latches.
enum Setback {
    Failed(Error),
    /// It writes names that the graph lacks.
    NeedsNames,
    /// An id did not stand for its key, or a name that was missing has been added.
    Outdated,
    /// It could not wait for some of these vertices, which it needs too.
    Busy(Vec<DenseId>),
}

impl From<Error> for Setback {
    #[inline]
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Refusal> for Setback {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Rejected(error) => Self::Failed(error),
            Refusal::Busy(id) => Self::Busy(vec![id]),
        }
    }
}

#[derive(Clone, Copy)]
struct Attempt<'a> {
    core: &'a Core,
    ops: &'a [Op],
    premise: Option<&'a dyn Premise>,
    may_wait: bool,
    /// Whether ids are looked up for certain rather than guessed.
    is_exact: bool,
    /// Vertices to latch beside those that the operations and the premise name.
    more_ids: &'a [DenseId],
}

impl<'a> Attempt<'a> {
    /// Tries again, with what the last attempt lacked, until the transaction commits or fails.
    #[cold]
    fn persist(self, mut setback: Setback, workspace: &mut Buffers) -> Result<Commit, Error> {
        let (mut naming, mut id_pin, mut more_ids) = (None, None, Vec::new());
        loop {
            match setback {
                Setback::Failed(error) => return Err(error),
                Setback::NeedsNames => naming = Some(self.core.naming.lock()),
                // Letting go frees the ids of absent vertices. Pinned, ids stay until they are latched.
                Setback::Outdated => {
                    _ = id_pin.get_or_insert_with(|| self.core.garbage.id_reuse.read())
                }
                Setback::Busy(ids) => more_ids.extend(ids),
            }
            let attempt = Attempt {
                is_exact: id_pin.is_some(),
                more_ids: &more_ids,
                ..self
            };
            setback = match attempt.run(workspace, naming.is_some()) {
                Ok(commit) => return Ok(commit),
                Err(setback) => setback,
            };
        }
    }

    /// One attempt. It may add names if the caller holds the naming lock.
    #[inline(always)]
    fn run(&self, workspace: &mut Buffers, may_add_names: bool) -> Result<Commit, Setback> {
        // The same steps are compiled once more for a single operation, which spares them their loops.
        match self.ops.len() {
            1 => self.run_compiled::<true>(workspace, may_add_names),
            _ => self.run_compiled::<false>(workspace, may_add_names),
        }
    }

    #[inline(never)]
    fn run_compiled<const IS_SINGLE: bool>(
        &self,
        workspace: &mut Buffers,
        may_add_names: bool,
    ) -> Result<Commit, Setback> {
        let attempt = Self {
            ops: if IS_SINGLE { &self.ops[..1] } else { self.ops },
            ..*self
        };
        let mut latches = Latches::in_room(self.core, &mut workspace.room);
        let outcome = attempt.take_steps(workspace, &mut latches, may_add_names);
        latches.leave_room(&mut workspace.room);
        outcome
    }

    #[inline(always)]
    fn take_steps(
        self,
        workspace: &mut Buffers,
        latches: &mut Latches<'a>,
        may_add_names: bool,
    ) -> Result<Commit, Setback> {
        let (core, ops, epoch) = (self.core, self.ops, pin());
        let is_large = ops.len() >= LARGE;
        if !is_large {
            ops.iter()
                .for_each(|op| binding::prefetch_keys(core.keys.lookup(&epoch), op));
        }
        let catalog = core.catalog.get(&epoch);
        let (extended, missed) = self.resolve(catalog, &mut workspace.steps, may_add_names)?;
        workspace.draft.reset(core.options.directed);
        let _core_taken = CoreTaken::by_commit(ops.len());

        let mut rows = None;
        if is_large || self.is_exact {
            rows = self.latch_many(workspace, latches, &epoch)?;
        } else {
            self.latch_few(workspace, latches, &epoch)?;
        }
        // Whatever the latched vertices have is named in the catalog that is published by now.
        let latest = core.catalog.get(&epoch);
        if missed && !std::ptr::eq(catalog, latest) {
            return Err(Setback::Outdated);
        }
        if let Some(premise) = self.premise {
            self.check_premise(premise, &workspace.read_ids, latches, latest)?;
        }
        if rows.is_none() {
            self.check(workspace, latches)?;
        }
        if is_large || workspace.draft.effects.vertices.iter().any(|it| it.deletes) {
            return self.commit_large(workspace, latches, rows, (&epoch, extended.as_ref()));
        }
        let Buffers { draft, notes, .. } = workspace;
        let mut admitting = Admitting::new(core, latches, notes, &epoch, extended.as_ref());
        if let Err(refusal) = admitting.admit(draft) {
            return Err(self.refused(admitting, refusal));
        }
        let revision = admitting.commit(&draft.effects, self.premise).revision()?;
        let ranks = if draft.ranks.is_empty() {
            Vec::new()
        } else {
            draft.ranks.clone()
        };
        Ok(Commit::new(revision, ranks))
    }

    /// Returns the catalog with any names that were added, and whether a name was missing.
    #[inline(always)]
    fn resolve(
        &self,
        catalog: &Catalog,
        steps: &mut Steps,
        may_add_names: bool,
    ) -> Result<(Option<Arc<Catalog>>, bool), Setback> {
        if let Some(premise) = self.premise {
            premise.check_names(catalog)?;
            if let Some(changed) = premise.changed_catalog(catalog)? {
                return self.resolve_changed(changed, steps, may_add_names);
            }
        }
        steps.clear();
        if may_add_names {
            return Ok((self.resolve_adding(catalog, steps)?, false));
        }
        let mut resolver = Resolver::new(catalog);
        let mut resolved = Ok(());
        for op in self.ops {
            resolved = resolver.resolve(op, steps);
            if resolved.is_err() {
                break;
            }
        }
        if resolver.needs_new_names {
            return Err(Setback::NeedsNames);
        }
        resolved?;
        Ok((None, resolver.missed))
    }

    /// Like adding a name, changing the catalog needs the naming lock.
    #[cold]
    fn resolve_changed(
        self,
        changed: Catalog,
        steps: &mut Steps,
        may_add_names: bool,
    ) -> Result<(Option<Arc<Catalog>>, bool), Setback> {
        if !may_add_names {
            return Err(Setback::NeedsNames);
        }
        steps.clear();
        let extended = self.resolve_adding(&changed, steps)?;
        Ok((Some(extended.unwrap_or_else(|| Arc::new(changed))), false))
    }

    #[cold]
    fn resolve_adding(
        self,
        catalog: &Catalog,
        steps: &mut Steps,
    ) -> Result<Option<Arc<Catalog>>, Error> {
        let resolved = resolve_with_new_names(catalog, |it| {
            self.ops.iter().try_for_each(|op| it.resolve(op, steps))
        });
        resolved.map(|((), extended)| extended)
    }

    /// Latches the vertices of a small transaction by guessed ids, and starts loading their data.
    #[inline(always)]
    fn latch_few(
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
        let latch = |id| core.table.write_if_free(id).or_else(|| self.latch_busy(id));
        if self.latch_in_order(workspace, latches, latch).is_none() {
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
    fn latch_many(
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

    fn check_premise(
        self,
        premise: &dyn Premise,
        ids: &[DenseId],
        latches: &Latches<'_>,
        catalog: &Catalog,
    ) -> Result<(), Setback> {
        if !ids
            .iter()
            .enumerate()
            .all(|(at, &id)| self.core.keys.is_bound_to(id, premise.key(at)))
        {
            return Err(Setback::Outdated);
        }
        Ok(premise.check_vertices(latches, ids, catalog)?)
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

    #[inline(always)]
    fn check(&self, workspace: &mut Buffers, latches: &Latches<'_>) -> Result<(), Error> {
        let (Buffers { steps, draft, .. }, ops) = (workspace, self.ops);
        for (at, op) in ops.iter().enumerate() {
            if ops.len() >= LARGE && at.is_multiple_of(SEEK_GROUP) {
                let group = at..ops.len().min(at + SEEK_GROUP);
                prefetch::for_checking(
                    &ops[group.clone()],
                    &steps.list[group],
                    latches,
                    draft.is_directed(),
                );
            }
            draft.check(op, steps, at, latches)?;
        }
        Ok(())
    }

    /// Commits a checked transaction whose rows are written vertex by vertex. What needs only its own
    /// vertices comes first, so that the neighbours of a deleted hub are latched for as short as can be.
    #[inline(never)]
    fn commit_large(
        self,
        workspace: &mut Buffers,
        latches: &mut Latches<'a>,
        rows: Option<MarkedRows>,
        (epoch, extended): (&Epoch, Option<&Arc<Catalog>>),
    ) -> Result<Commit, Setback> {
        let (core, Buffers { draft, notes, .. }) = (self.core, workspace);
        let mut admitting = Admitting::new(core, latches, notes, epoch, extended);
        if let Err(refusal) = admitting.admit(draft) {
            return Err(self.refused(admitting, refusal));
        }
        let rows = match rows {
            Some(rows) => rows,
            None => {
                let rows = SortedRows::new(&draft.effects.edges, core.options.directed, |_| true);
                match admitting.latch_and_mark(rows) {
                    Ok(rows) => rows,
                    Err(ids) => {
                        admitting.give_up();
                        return Err(Setback::Busy(ids));
                    }
                }
            }
        };
        let revision = admitting
            .commit_sorted(&draft.effects, &rows, self.premise)
            .revision()?;
        Ok(Commit::new(revision, draft.ranks.clone()))
    }

    #[cold]
    fn refused(self, mut admitting: Admitting<'_, '_>, mut refusal: Refusal) -> Setback {
        // A transaction whose reads no longer hold may well pass when it is run again.
        if let Refusal::Rejected(_) = refusal {
            refusal = admitting.conflict(self.premise).unwrap_or(refusal);
        }
        admitting.give_up();
        refusal.into()
    }
}
