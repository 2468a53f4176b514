//! One transaction of any kind and size.
//!
//! It latches its vertices in ascending order, waiting for each. Some that it needs are known only once
//! it is checked: the neighbours of a vertex that it deletes, and a rival for a unique value. Those are
//! tried, and if one is busy the transaction lets go of everything and starts again with them in its list.

mod latching;

use std::sync::Arc;

use hubline_model::{Commit, Name, Op, limits::MAX_IDEMPOTENCY_KEY_BYTES};
use hubline_storage::{DenseId, Epoch, SEEK_GROUP, pin};

use super::{Workspace, binding, prefetch, workspace::Buffers};
use crate::{
    check::{Resolver, Steps, cascades, check_length, resolve_with_new_names},
    commit::{Admitting, Core, CoreTaken, Latches, MarkedRows, Premise, Refusal, SortedRows},
    error::Error,
    state::catalog::Catalog,
};

/// From this many operations on, ids are found in groups and rows are written vertex by vertex.
pub(super) const LARGE: usize = if cfg!(feature = "model-check") { 3 } else { 32 };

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
    core.wait_to_commit(premise);
    write_in(core, ops, premise, &mut Workspace::take())
}

/// Commits the operations, unless a commit with this idempotency key is remembered.
pub(crate) fn write_once(core: &Core, key: &str, ops: &[Op]) -> Result<Commit, Error> {
    check_length(ops.len())?;
    Error::check_limit(
        "bytes in an idempotency key",
        key.len(),
        MAX_IDEMPOTENCY_KEY_BYTES,
    )?;
    if key.is_empty() {
        return Err(Error::InvalidArgument(
            "an idempotency key cannot be empty".into(),
        ));
    }
    core.wait_to_commit(None);
    let key = Name::from(key);
    let claim = core.receipts.claim(key.clone());
    if let Some(earlier) = claim.receipt() {
        return Ok(earlier);
    }
    let mut workspace = Workspace::take();
    workspace.notes.idempotency_key = Some(key);
    let outcome = write_in(core, ops, None, &mut workspace);
    workspace.notes.idempotency_key = None;
    outcome.inspect(|commit| claim.store(commit.clone()))
}

#[inline(always)]
fn write_in(
    core: &Core,
    ops: &[Op],
    premise: Option<&dyn Premise>,
    workspace: &mut Buffers,
) -> Result<Commit, Error> {
    let attempt = Attempt {
        core,
        ops,
        premise,
        may_wait: true,
        is_exact: false,
        more_ids: &[],
    };
    match attempt.run(workspace, false) {
        Ok(commit) => Ok(commit),
        Err(Setback::Failed(error)) => Err(error),
        Err(setback) => attempt.persist(setback, workspace),
    }
}

/// Commits a few operations, unless that would mean waiting or starting again.
pub(crate) fn try_write(core: &Core, ops: &[Op]) -> Option<Result<Commit, Error>> {
    if ops.len() >= LARGE || ops.iter().any(cascades) || core.turns.is_taken() {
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
            for op in ops {
                binding::prefetch_keys(core.keys.lookup(&epoch), op);
            }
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
        if let Err(refusal) = admitting.admit_vertices(draft) {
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
        if let Err(refusal) = admitting.admit_edges(draft) {
            return Err(self.refused(admitting, refusal));
        }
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
