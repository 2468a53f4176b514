//! Runs of small transactions, as a stream brings them.
//!
//! Consecutive writes to distinct edges go through each step of a commit as a group. Their cache
//! misses overlap, a vertex that several of them name is latched once, and they take the commit lock
//! once. Each is still a transaction of its own, with its own outcome and revision.
//!
//! A group only tries its latches, so it needs no order. It ends before the first transaction that
//! would have to wait, or that could see an earlier one. That one then starts the next group, or
//! goes alone.

use hubline_model::{Commit, EdgeOp, Op};
use hubline_storage::{Props, SEEK_GROUP, Target, WriteGuard, seek_targets};

use super::{EdgeKey, Edit, Step, batch::independent, check::edge_after};
use crate::{Change, Error, counts::Tally, graph::Core, journal::Record, sequencer::Drawn};

/// The most transactions in a group.
const GROUP: usize = SEEK_GROUP / 2;
/// How many transactions ahead their blocks are fetched.
const LEAD: usize = 3;

/// One transaction of a group.
struct Member<'a> {
    op: &'a EdgeOp,
    step: Step,
    edge: EdgeKey,
    /// The source and the target among the group's vertices.
    slots: [usize; 2],
}

/// Commits the groups of one run, and keeps its buffers between them.
pub(crate) struct Run<'a> {
    core: &'a Core,
    members: Vec<Member<'a>>,
    /// By member; there may be more.
    records: Vec<Option<Record<'a>>>,
    vertices: Vec<WriteGuard<'a>>,
    checked: Vec<Result<(Edit<Props>, Tally), Error>>,
    outcomes: Vec<Result<Drawn, Error>>,
}

impl<'a> Run<'a> {
    pub fn new(core: &'a Core) -> Self {
        Self {
            core,
            members: Vec::new(),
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
        let mut rest = transactions.iter().map(AsRef::as_ref);
        for ops in rest.by_ref().take(GROUP) {
            if self.admit(ops).is_none() {
                break;
            }
        }
        if self.members.is_empty() {
            return 0;
        }
        for ops in rest.take(GROUP) {
            if let [Op::Edge(op)] = ops {
                self.core.keys.prefetch(&op.edge.src);
                self.core.keys.prefetch(&op.edge.dst);
            }
        }
        self.commit_group();
        let count = self.outcomes.len();
        for outcome in self.outcomes.drain(..) {
            report(outcome.map(|drawn| {
                self.core.after_commit(&drawn, 2);
                Commit::new(drawn.revision, Vec::new())
            }));
        }
        count
    }

    /// A new key gets its id here. It is latched, and so freed if need be, now or in a later group.
    fn admit(&mut self, ops: &'a [Op]) -> Option<()> {
        let (core, [whole]) = (self.core, ops) else {
            return None;
        };
        let (op, step) = (independent(whole)?, core.known_step(whole)?);
        let [src, dst] = core.guess_ends([&op.edge.src, &op.edge.dst]);
        let edge = EdgeKey {
            src: src?,
            dst: dst?,
            edge_type: step.edge_type,
            rank: op.edge.rank,
        };
        match self.records.get_mut(self.members.len()) {
            Some(Some(record)) => record.rewrite(Change::Write(ops)),
            Some(record) => *record = core.record(Change::Write(ops)),
            None => self.records.push(core.record(Change::Write(ops))),
        }
        self.members.push(Member {
            op,
            step,
            edge,
            slots: [0; 2],
        });
        Some(())
    }

    #[inline(never)]
    fn commit_group(&mut self) {
        let count = (0..self.members.len())
            .take_while(|&at| self.latch(at).is_some())
            .count();
        self.members.truncate(count);
        if count > 0 {
            let targets = self.seek();
            self.check(&targets);
            self.draw_and_write(&targets);
        }
        let core = self.core;
        self.vertices
            .drain(..)
            .for_each(|vertex| core.release(vertex));
    }

    /// Latches the ends of one member, unless the group must end before it.
    #[inline(always)]
    fn latch(&mut self, at: usize) -> Option<()> {
        let (core, Member { op, edge, .. }) = (self.core, &self.members[at]);
        let (mut slots, held) = ([0; 2], self.vertices.len());
        for (slot, (id, key)) in slots
            .iter_mut()
            .zip([(edge.src, &op.edge.src), (edge.dst, &op.edge.dst)])
        {
            *slot = match core.table.write_if_free(id) {
                Some(vertex) => {
                    self.vertices.push(vertex);
                    self.vertices.len() - 1
                }
                None => self.vertices.iter().position(|vertex| vertex.id() == id)?,
            };
            core.keys.is_bound_to(id, key).then_some(())?;
        }
        let canonical = |edge: EdgeKey| edge.canonical(core.options.directed);
        let mut earlier = self.members[..at]
            .iter()
            .map(|member| canonical(member.edge));
        let is_repeat =
            self.vertices.len() == held && earlier.any(|other| other == canonical(*edge));
        (!is_repeat && edge.src != edge.dst).then(|| self.members[at].slots = slots)
    }

    /// The targets of each member's two rows.
    fn seek(&self) -> [Target; SEEK_GROUP] {
        seek_targets(2 * self.members.len(), |at| {
            let Member { edge, slots, .. } = &self.members[at / 2];
            let (_, set, row) = edge.end(at % 2, self.core.options.directed);
            (&*self.vertices[slots[at % 2]], set, row)
        })
    }

    /// Looks for each edge at its source, and meanwhile fetches the targets' blocks.
    fn check(&mut self, targets: &[Target; SEEK_GROUP]) {
        let targets = &targets.as_chunks::<2>().0[..self.members.len()];
        (targets.iter().take(LEAD)).for_each(|[source, _]| source.fetch());
        // A bit for each vertex that an earlier member creates.
        let mut created = 0u64;
        for (
            at,
            Member {
                op,
                step,
                edge,
                slots,
            },
        ) in self.members.iter().enumerate()
        {
            if let Some([source, _]) = targets.get(at + LEAD) {
                source.fetch();
            }
            let ends = [0, 1].map(|end| edge.end(end, self.core.options.directed));
            let found = self.vertices[slots[0]]
                .set(ends[0].1)
                .get_near(ends[0].2, targets[at][0].spot);
            let before = found.map(|row| row.props(0));
            self.checked
                .push(edge_after(op, step, before.as_ref()).map(|after| {
                    let mut tally = Tally::default();
                    tally.edge(
                        edge.edge_type,
                        edge.rank,
                        before.as_deref(),
                        after.as_deref(),
                    );
                    for (&slot, (_, set, _)) in slots.iter().zip(ends) {
                        let vertex = &mut self.vertices[slot];
                        vertex.announce_edges(set);
                        tally
                            .bare_vertices(i64::from(!vertex.exists() && created >> slot & 1 == 0));
                        created |= 1 << slot;
                    }
                    (Edit { before, after }, tally)
                }));
        }
    }

    fn draw_and_write(&mut self, targets: &[Target; SEEK_GROUP]) {
        let targets = &targets.as_chunks::<2>().0[..self.members.len()];
        (targets.iter().take(LEAD)).for_each(|[_, target]| target.fetch());
        let mut sequencer = self.core.sequencer();
        for (checked, record) in self.checked.iter().zip(&mut self.records) {
            self.outcomes.push(match checked {
                Ok((_, tally)) => sequencer.draw(tally, record),
                Err(error) => Err(error.clone()),
            });
            // Later members have counted on this one's vertices.
            if checked.is_ok() && matches!(self.outcomes.last(), Some(Err(_))) {
                break;
            }
        }
        drop(sequencer);

        let members = self
            .members
            .iter()
            .zip(&self.checked)
            .zip(&mut self.outcomes);
        for (at, ((Member { edge, slots, .. }, checked), outcome)) in members.enumerate() {
            if let Some([_, target]) = targets.get(at + LEAD) {
                target.fetch();
            }
            let (Ok((Edit { before, after }, _)), Ok(Drawn { recorder, .. })) = (checked, outcome)
            else {
                continue;
            };
            for end in 0..2 {
                let (vertex, (_, set, row)) = (
                    &mut self.vertices[slots[end]],
                    edge.end(end, self.core.options.directed),
                );
                vertex.create(recorder);
                let place = (set, row, targets[at][end].spot);
                vertex.write_row(place, before.as_deref(), after.as_deref(), recorder);
            }
        }
        self.checked.clear();
    }
}
