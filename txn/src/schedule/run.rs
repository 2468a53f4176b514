//! Runs of small transactions, as a stream brings them.
//!
//! Consecutive transactions go through each step of a commit as a group. Their cache misses overlap, a
//! vertex that several of them name is latched once, and they take the commit lock once. Each is still a
//! transaction of its own, with its own outcome and revision, and sees the effects of those before it.
//!
//! A group only tries its latches, so it needs no order. It ends before the first transaction that would
//! have to wait, brings a new name or deletes a vertex. That one starts the next group, or goes alone.

use std::ops::Range;

use hubline_model::{Commit, Op, Revision};
use hubline_storage::{DenseId, Epoch, SEEK_GROUP, Target, pin};
use smallvec::SmallVec;

use super::{Workspace, binding, one, prefetch};
use crate::{
    check::{Resolver, Step, cascades},
    commit::{Admitting, Core, Latches, Refusal},
    effect::Place,
    error::Error,
};

/// The most operations on edges in a group.
const EDGES: usize = SEEK_GROUP / 2;
/// The most operations in a group.
const OPERATIONS: usize = 4 * EDGES;
/// The most transactions in a group.
const MEMBERS: usize = 2 * EDGES;
/// How many edges ahead their blocks are fetched.
const LEAD: usize = 3;

/// One transaction of a group.
struct Member<'a> {
    ops: &'a [Op],
    /// Its steps among the group's.
    steps: Range<usize>,
}

/// Commits each transaction on its own, in order, and reports each outcome with no latch held.
pub(crate) fn write_each<T: AsRef<[Op]>>(
    core: &Core,
    transactions: &[T],
    mut report: impl FnMut(Result<Commit, Error>),
) {
    let (mut run, mut rest) = (Run::new(core), transactions);
    while let Some(first) = rest.first() {
        let coming = rest.iter().take(2 * MEMBERS).map(AsRef::as_ref);
        let count = run.commit_group(&SmallVec::<[_; 2 * MEMBERS]>::from_iter(coming));
        if count == 0 {
            report(one::write(core, first.as_ref()));
        }
        let (ranks, mut revision) = (&run.workspace.draft.ranks, run.first_revision);
        for outcome in run.outcomes.drain(..) {
            report(outcome.map(|own| {
                let next = Revision(revision.0 + 1);
                Commit::new(std::mem::replace(&mut revision, next), ranks[own].to_vec())
            }));
        }
        rest = &rest[count.max(1)..];
    }
}

/// Commits the groups of one run, and keeps its buffers between them.
struct Run<'a> {
    core: &'a Core,
    workspace: Workspace,
    latches: Latches<'a>,
    members: Vec<Member<'a>>,
    /// The position of each step on an edge, and the rank that its operation gives.
    edges: SmallVec<[u8; EDGES]>,
    ranks: [u64; EDGES],
    /// For the first members in turn: where its ranks are if it committed, or why it did not.
    outcomes: Vec<Result<Range<usize>, Error>>,
    first_revision: Revision,
}

impl<'a> Run<'a> {
    fn new(core: &'a Core) -> Self {
        Self {
            core,
            workspace: Workspace::take(),
            latches: Latches::new(core),
            members: Vec::new(),
            edges: SmallVec::new(),
            ranks: [0; EDGES],
            outcomes: Vec::new(),
            first_revision: Revision(0),
        }
    }

    /// Gives outcomes to some of the first transactions, perhaps none, and returns their number.
    #[inline(never)]
    fn commit_group(&mut self, transactions: &[&'a [Op]]) -> usize {
        self.core.wait_to_commit(None);
        let (core, epoch) = (self.core, pin());
        let catalog = core.catalog.get(&epoch);
        let mut resolver = Resolver::new(catalog);
        self.members.clear();
        self.edges.clear();
        self.workspace.steps.clear();
        for ops in transactions.iter().take(MEMBERS) {
            if self.enrol(ops, &mut resolver, &epoch).is_none() {
                break;
            }
        }
        let coming = transactions[self.members.len()..]
            .iter()
            .take(self.members.len());
        for ops in coming {
            for op in ops.iter().take(OPERATIONS) {
                binding::prefetch_keys(core.keys.lookup(&epoch), op);
            }
        }
        self.latch();
        // A name that was missing may have been written to one of the vertices before it was latched.
        let is_outdated = resolver.missed && !std::ptr::eq(catalog, core.catalog.get(&epoch));
        if !self.members.is_empty() && !is_outdated {
            self.check_and_commit(&epoch);
        }
        self.latches.release();
        self.outcomes.len()
    }

    /// Adds a transaction to the group. If it fails, it may leave steps that belong to no member.
    #[inline(always)]
    fn enrol(&mut self, ops: &'a [Op], resolver: &mut Resolver<'_>, epoch: &Epoch) -> Option<()> {
        let steps = &mut self.workspace.steps;
        let first = steps.list.len();
        if first + ops.len() > OPERATIONS {
            return None;
        }
        for op in ops {
            if let Op::Edge(op) = op {
                *self.ranks.get_mut(self.edges.len())? = op.edge.rank;
                self.edges.push(steps.list.len() as u8);
            }
            if cascades(op) || resolver.resolve(op, steps).is_err() || resolver.needs_new_names {
                return None;
            }
        }
        // New keys get their ids only now that this group, a later one or `one` is sure to latch them.
        binding::guess(
            self.core,
            self.core.keys.lookup(epoch),
            ops,
            &mut steps.list[first..],
        )
        .ok()?;
        self.members.push(Member {
            ops,
            steps: first..steps.list.len(),
        });
        Some(())
    }

    /// Latches the members in turn, and ends the group before the first that would have to wait.
    #[inline(always)]
    fn latch(&mut self) {
        let (core, steps) = (self.core, &mut self.workspace.steps.list);
        for Member { ops, steps: own } in &self.members {
            binding::prefetch_texts(core, ops, &steps[own.clone()]);
        }
        let mut count = 0;
        // A failed attempt at a latch costs as much as taking it, so the vertices of the step before are looked at first.
        let mut before = [Place::of(DenseId::MAX); 2];
        'members: for member in &self.members {
            let steps = &mut steps[member.steps.clone()];
            for Step {
                ends: [source, target],
                ..
            } in &mut *steps
            {
                let Some(slot) = slot_of(source.id, before, &mut self.latches) else {
                    break 'members;
                };
                (source.slot, before[0].id, before[0].slot) = (slot, source.id, slot);
                let Some(slot) = slot_of(target.id, before, &mut self.latches) else {
                    break 'members;
                };
                (target.slot, before[1].id, before[1].slot) = (slot, target.id, slot);
            }
            if !binding::are_bound(core, member.ops, steps) {
                break;
            }
            count += 1;
        }
        self.members.truncate(count);
        steps.truncate(self.members.last().map_or(0, |last| last.steps.end));
        let edges = self
            .edges
            .partition_point(|&step| usize::from(step) < steps.len());
        self.edges.truncate(edges);
    }

    #[inline(always)]
    fn check_and_commit(&mut self, epoch: &Epoch) {
        let (directed, workspace) = (self.core.options.directed, &mut *self.workspace);
        let (steps, draft) = (&mut workspace.steps, &mut workspace.draft);
        prefetch::vertices(&steps.list, &self.latches);
        let targets = prefetch::seek_rows(
            &self.edges,
            &mut steps.list,
            |edge| self.ranks[edge],
            &self.latches,
            directed,
        );
        let blocks = targets[..2 * self.edges.len()].as_chunks::<2>().0;
        let mut fetch_next = fetcher(blocks, 0);
        draft.reset(directed);
        let mut group = Admitting::new(
            self.core,
            &mut self.latches,
            &mut workspace.notes,
            epoch,
            None,
        );
        for member in &self.members {
            let mut checked = Ok(());
            for (op, step) in member.ops.iter().zip(member.steps.clone()) {
                if let Op::Edge(_) = op {
                    fetch_next();
                }
                checked = draft.check(op, steps, step, group.latches());
                if checked.is_err() {
                    break;
                }
            }
            match checked
                .map_err(Refusal::Rejected)
                .and_then(|()| group.admit(draft))
            {
                Ok(()) => self.outcomes.push(Ok(draft.seal())),
                Err(refusal) => {
                    draft.abandon();
                    let Refusal::Rejected(error) = refusal else {
                        break;
                    };
                    self.outcomes.push(Err(error));
                }
            }
        }
        self.core.prefetch_sequencer();
        let committed = group.commit_fetching(&draft.effects, None, fetcher(blocks, 1));
        self.first_revision = committed.first;
        if let Some(failure) = committed.failure {
            let mut admitted = (0..self.outcomes.len()).filter(|&at| self.outcomes[at].is_ok());
            let failed = admitted
                .nth(committed.count)
                .expect("an admitted transaction failed");
            self.outcomes.truncate(failed);
            if let Refusal::Rejected(error) = failure {
                self.outcomes.push(Err(error));
            }
        }
    }
}

/// The slot of a vertex, which is latched now unless it is held. `None` if it is busy.
#[inline(always)]
fn slot_of(id: DenseId, known: [Place; 2], latches: &mut Latches<'_>) -> Option<u32> {
    match known {
        [place, _] if place.id == id => Some(place.slot),
        [_, place] if place.id == id => Some(place.slot),
        _ => latches.try_add(id),
    }
}

/// Fetches one block of each of the first few edges, and returns a function that fetches the next edge's.
#[inline(always)]
fn fetcher(blocks: &[[Target; 2]], which: usize) -> impl FnMut() {
    let mut blocks = blocks.iter();
    blocks
        .by_ref()
        .take(LEAD)
        .for_each(|ends| ends[which].fetch());
    move || {
        if let Some(ends) = blocks.next() {
            ends[which].fetch();
        }
    }
}
