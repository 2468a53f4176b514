//! Runs of small transactions, as a stream brings them.
//!
//! Consecutive transactions that write edges, labels and properties go through each step of a commit
//! as a group. They need no overlay, their cache misses overlap, a vertex that several of them name is
//! latched once, and they take the commit lock once. Each is still a transaction of its own, with its
//! own outcome and revision.
//!
//! A group only tries its latches, so it needs no order. It ends before the first transaction that
//! would have to wait, that names an edge again, or that may change an index. That one then starts
//! the next group, or takes another path.

mod commit;

use std::ops::Range;

use hubline_model::{Commit, EdgeOp, Op, VertexAction, VertexKey, VertexOp};
use hubline_storage::{DenseId, Props, SEEK_GROUP, Side, VertexState, WriteGuard};

use super::{EdgeKey, Edit, Step, batch::independent, keys_of};
use crate::{Change, Error, counts::Tally, graph::Core, journal::Record, sequencer::Drawn};

/// The most operations in a group.
const GROUP: usize = SEEK_GROUP / 2;

/// One transaction of a group.
struct Member {
    /// Its operations among the group's.
    edges: Range<usize>,
    states: Range<usize>,
}

struct EdgeWrite<'a> {
    op: &'a EdgeOp,
    step: Step,
    edge: EdgeKey,
    /// The source and the target among the group's vertices.
    slots: [usize; 2],
    edit: Edit<Props>,
}

/// A write to the labels and properties of a vertex.
struct StateWrite<'a> {
    op: &'a VertexOp,
    step: Step,
    id: DenseId,
    slot: usize,
    /// How many of the group's edges come before it.
    position: usize,
    edit: Edit<VertexState>,
}

/// Commits the groups of one run, and keeps its buffers between them.
pub(crate) struct Run<'a> {
    core: &'a Core,
    members: Vec<Member>,
    edges: Vec<EdgeWrite<'a>>,
    states: Vec<StateWrite<'a>>,
    /// By member; there may be more.
    records: Vec<Option<Record<'a>>>,
    vertices: Vec<WriteGuard<'a>>,
    checked: Vec<Result<Tally, Error>>,
    outcomes: Vec<Result<Drawn, Error>>,
}

impl Core {
    /// Commits a small transaction as a group of one. If that would mean waiting, or on anything
    /// unusual, it changes nothing and returns `None`, and the general path takes over.
    #[inline(never)]
    pub(crate) fn write_small(&self, ops: &[Op]) -> Option<Result<Commit, Error>> {
        if ops.len() > GROUP {
            return None;
        }
        (ops.iter().flat_map(keys_of)).for_each(|key| self.keys.prefetch(key));
        let (transactions, mut outcome) = ([ops], None);
        Run::new(self).commit_some(&transactions, |own| outcome = Some(own));
        outcome
    }

    /// [`write_small`](Self::write_small), for a caller that may leave it at that.
    pub(crate) fn try_write_small(&self, ops: &[Op]) -> Option<Result<Commit, Error>> {
        let outcome = self.write_small(ops);
        if outcome.is_none() && ops.len() <= GROUP {
            // Nobody else might latch the ids that new keys were given, and so free them.
            let keys = ops.iter().flat_map(keys_of);
            self.collector
                .defer(Vec::from_iter(keys.filter_map(|key| self.keys.find(key))));
        }
        outcome
    }
}

impl<'a> Run<'a> {
    pub fn new(core: &'a Core) -> Self {
        Self {
            core,
            members: Vec::new(),
            edges: Vec::new(),
            states: Vec::new(),
            records: Vec::new(),
            vertices: Vec::new(),
            checked: Vec::new(),
            outcomes: Vec::new(),
        }
    }

    /// Commits some of the first transactions, perhaps none, and reports each with no latch held.
    /// Returns their number.
    #[inline]
    pub fn commit_some(
        &mut self,
        transactions: &'a [impl AsRef<[Op]>],
        mut report: impl FnMut(Result<Commit, Error>),
    ) -> usize {
        self.members.clear();
        self.edges.clear();
        self.states.clear();
        let mut rest = transactions.iter().map(AsRef::as_ref).peekable();
        while rest.next_if(|ops| self.admit(ops).is_some()).is_some() {}
        if self.members.is_empty() {
            return 0;
        }
        for op in rest.take(GROUP).flatten().take(GROUP) {
            keys_of(op).for_each(|key| self.core.keys.prefetch(key));
        }
        self.commit_group();
        let count = self.outcomes.len();
        for (outcome, member) in self.outcomes.drain(..).zip(&self.members) {
            report(outcome.map(|drawn| {
                let latched = 2 * member.edges.len() + member.states.len();
                self.core.after_commit(&drawn, latched);
                Commit::new(drawn.revision, Vec::new())
            }));
        }
        count
    }

    /// Adds a transaction to the group. If it fails, it leaves operations that belong to no member.
    fn admit(&mut self, ops: &'a [Op]) -> Option<()> {
        let (core, edges, states) = (self.core, self.edges.len(), self.states.len());
        if ops.is_empty() || edges + states + ops.len() > GROUP {
            return None;
        }
        ops.iter().try_for_each(|op| self.resolve(op))?;
        // New keys get their ids only now that nothing can stop this group, a later one or the
        // general path from latching them, which frees those that stay unused.
        for EdgeWrite { op, edge, .. } in &mut self.edges[edges..] {
            let [src, dst] = core.guess_ends([&op.edge.src, &op.edge.dst]);
            (edge.src, edge.dst) = (src?, dst?);
        }
        for write in &mut self.states[states..] {
            write.id = core.guess_end(&write.op.key, Side::Out)?;
        }
        match self.records.get_mut(self.members.len()) {
            Some(Some(record)) => record.rewrite(Change::Write(ops)),
            Some(record) => *record = core.record(Change::Write(ops)),
            None => self.records.push(core.record(Change::Write(ops))),
        }
        self.members.push(Member {
            edges: edges..self.edges.len(),
            states: states..self.states.len(),
        });
        Some(())
    }

    #[inline(always)]
    fn resolve(&mut self, whole: &'a Op) -> Option<()> {
        if let Op::Vertex(op) = whole
            && matches!(op.action, VertexAction::Put | VertexAction::Update)
            && !self.core.may_change_index(op)
        {
            self.states.push(StateWrite {
                op,
                step: self.core.known_step(whole)?,
                id: 0,
                slot: 0,
                position: self.edges.len(),
                edit: Edit::NONE,
            });
            return Some(());
        }
        let (op, step) = (independent(whole)?, self.core.known_step(whole)?);
        let edge = EdgeKey {
            src: 0,
            dst: 0,
            edge_type: step.edge_type,
            rank: op.edge.rank,
        };
        self.edges.push(EdgeWrite {
            op,
            step,
            edge,
            slots: [0; 2],
            edit: Edit::NONE,
        });
        Some(())
    }

    #[inline(never)]
    fn commit_group(&mut self) {
        self.keep_members(self.members.len());
        self.prefetch_for_latching();
        let count = (0..self.members.len())
            .take_while(|&at| self.latch_member(at).is_some())
            .count();
        self.keep_members(count);
        if count > 0 {
            self.commit_latched();
        }
        let core = self.core;
        self.vertices
            .drain(..)
            .for_each(|vertex| core.release(vertex));
    }

    fn keep_members(&mut self, count: usize) {
        self.members.truncate(count);
        let last = self.members.last();
        self.edges.truncate(last.map_or(0, |last| last.edges.end));
        self.states.truncate(last.map_or(0, |last| last.states.end));
    }

    /// Starts loading what lies behind the records and keys that admission asked for.
    fn prefetch_for_latching(&self) {
        let keys = &self.core.keys;
        for EdgeWrite { op, edge, .. } in &self.edges {
            keys.prefetch_text(edge.src, &op.edge.src);
            keys.prefetch_text(edge.dst, &op.edge.dst);
        }
        for write in &self.states {
            keys.prefetch_text(write.id, &write.op.key);
            self.core.table.prefetch_state(write.id);
        }
    }

    /// Latches the vertices of one member, unless the group must end before it.
    #[inline(always)]
    fn latch_member(&mut self, member: usize) -> Option<()> {
        let Member { edges, states } = &self.members[member];
        let (edges, states) = (edges.clone(), states.clone());
        let directed = self.core.options.directed;
        for at in edges {
            let (EdgeWrite { op, edge, .. }, held) = (&self.edges[at], self.vertices.len());
            let (op, edge) = (*op, *edge);
            let slots = [
                self.latch(edge.src, &op.edge.src)?,
                self.latch(edge.dst, &op.edge.dst)?,
            ];
            let is_same =
                |other: &EdgeWrite<'_>| other.edge.canonical(directed) == edge.canonical(directed);
            let is_repeat = self.vertices.len() == held && self.edges[..at].iter().any(is_same);
            (!is_repeat && edge.src != edge.dst).then(|| self.edges[at].slots = slots)?;
        }
        for at in states {
            let StateWrite { op, id, .. } = self.states[at];
            self.states[at].slot = self.latch(id, &op.key)?;
        }
        Some(())
    }

    /// The place of a vertex among the latched, if the group can have it and its id is right.
    #[inline(always)]
    fn latch(&mut self, id: DenseId, key: &VertexKey) -> Option<usize> {
        let slot = match self.core.table.write_if_free(id) {
            Some(vertex) => {
                self.vertices.push(vertex);
                self.vertices.len() - 1
            }
            None => self.vertices.iter().position(|vertex| vertex.id() == id)?,
        };
        self.core.keys.is_bound_to(id, key).then_some(slot)
    }
}
