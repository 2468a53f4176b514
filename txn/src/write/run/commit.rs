//! Checking, drawing and writing a group whose vertices are latched.
//!
//! A member's vertex operations go before its edge operations, whatever their order. They cannot
//! fail, and only an update that follows the edge which creates its vertex has to tell.

use hubline_model::VertexAction;
use hubline_storage::{SEEK_GROUP, Target, VertexState, seek_targets};

use super::{EdgeWrite, Edit, Run};
use crate::{Error, counts::Tally, sequencer::Drawn, write::check::edge_after};

/// How many edges ahead their blocks are fetched.
const LEAD: usize = 3;

/// Those of each edge's source and target.
type Targets<'t> = &'t [[Target; 2]];

/// A bit for each of the group's vertices that the operations so far create.
#[derive(Clone, Copy, Default)]
struct Created(u64);

impl Created {
    #[inline(always)]
    fn has(self, slot: usize) -> bool {
        self.0 >> slot & 1 == 1
    }

    #[inline(always)]
    fn add(&mut self, slot: usize) {
        self.0 |= 1 << slot;
    }
}

impl Run<'_> {
    /// Gives outcomes to some of the first members.
    pub(super) fn commit_latched(&mut self) {
        let found;
        let targets: Targets<'_> = if self.edges.is_empty() {
            &[]
        } else {
            found = self.seek();
            &found.as_chunks().0[..self.edges.len()]
        };
        (targets.as_flattened().iter()).for_each(|target| target.touch());
        self.check(targets);
        (targets.iter().take(LEAD)).for_each(|[_, target]| target.fetch());
        self.draw();
        self.write(targets);
        self.checked.clear();
    }

    fn seek(&self) -> [Target; SEEK_GROUP] {
        seek_targets(2 * self.edges.len(), |at| {
            let EdgeWrite { edge, slots, .. } = &self.edges[at / 2];
            let (_, set, row) = edge.end(at % 2, self.core.options.directed);
            (&*self.vertices[slots[at % 2]], set, row)
        })
    }

    fn check(&mut self, targets: Targets<'_>) {
        (targets.iter().take(LEAD)).for_each(|[source, _]| source.fetch());
        let mut created = Created::default();
        for member in 0..self.members.len() {
            let (mut tally, before) = (Tally::default(), created);
            if !self.members[member].states.is_empty()
                && self
                    .check_states(member, &mut tally, &mut created)
                    .is_none()
            {
                break;
            }
            let mut edges = self.members[member].edges.clone();
            let outcome =
                edges.try_for_each(|at| self.check_edge(at, targets, &mut tally, &mut created));
            if outcome.is_err() {
                created = before;
                let states = &mut self.states[self.members[member].states.clone()];
                states.iter_mut().for_each(|write| write.edit = Edit::NONE);
            }
            self.checked.push(outcome.map(|()| tally));
        }
    }

    /// `None` if the member needs the general path.
    #[inline(never)]
    fn check_states(
        &mut self,
        member: usize,
        tally: &mut Tally,
        created: &mut Created,
    ) -> Option<()> {
        let member = &self.members[member];
        for at in member.states.clone() {
            let (earlier, write) = self.states.split_at_mut(at);
            let (slot, write) = (write[0].slot, &mut write[0]);
            // Asked again after latching, as the building of an index demands.
            (!self.core.may_change_index(write.op)).then_some(())?;
            let vertex = &mut self.vertices[slot];
            let mut earlier = earlier.iter().rev().filter(|other| other.slot == slot);
            let before = (earlier.find_map(|other| other.edit.after.clone()))
                .or_else(|| vertex.latest().state())
                .or_else(|| created.has(slot).then(VertexState::default));
            let mut edges = self.edges[member.edges.start..write.position].iter();
            if before.is_none()
                && write.op.action == VertexAction::Update
                && !edges.any(|edge| edge.slots.contains(&slot))
            {
                continue;
            }
            let mut after = before.clone().unwrap_or_default();
            write.step.write_to(&mut after);
            tally.vertex(before.as_ref(), Some(&after));
            (after.labels.iter()).for_each(|&label| vertex.announce_label(label));
            created.add(slot);
            write.edit = Edit {
                before,
                after: Some(after),
            };
        }
        Some(())
    }

    /// Looks for an edge at its source.
    #[inline(always)]
    fn check_edge(
        &mut self,
        at: usize,
        targets: Targets<'_>,
        tally: &mut Tally,
        created: &mut Created,
    ) -> Result<(), Error> {
        if let Some([source, _]) = targets.get(at + LEAD) {
            source.fetch();
        }
        let EdgeWrite {
            op,
            step,
            edge,
            slots,
            edit,
        } = &mut self.edges[at];
        let ends = [0, 1].map(|end| edge.end(end, self.core.options.directed));
        let (_, set, row) = ends[0];
        let found = (self.vertices[slots[0]].set(set)).get_near(row, targets[at][0].spot);
        edit.before = found.map(|row| row.props(0));
        edit.after = edge_after(op, step, edit.before.as_ref())?;
        tally.edge(
            edge.edge_type,
            edge.rank,
            edit.before.as_deref(),
            edit.after.as_deref(),
        );
        for (&slot, (_, set, _)) in slots.iter().zip(ends) {
            let vertex = &mut self.vertices[slot];
            vertex.announce_edges(set);
            tally.bare_vertices(i64::from(!vertex.exists() && !created.has(slot)));
            created.add(slot);
        }
        Ok(())
    }

    fn draw(&mut self) {
        let mut sequencer = self.core.sequencer();
        for (checked, record) in self.checked.iter().zip(&mut self.records) {
            self.outcomes.push(match checked {
                Ok(tally) => sequencer.draw(tally, record),
                Err(error) => Err(error.clone()),
            });
            // Later members have counted on this one's vertices.
            if checked.is_ok() && matches!(self.outcomes.last(), Some(Err(_))) {
                break;
            }
        }
    }

    fn write(&mut self, targets: Targets<'_>) {
        for (member, outcome) in self.members.iter().zip(&mut self.outcomes) {
            let Ok(Drawn { recorder, .. }) = outcome else {
                continue;
            };
            for write in &self.states[member.states.clone()] {
                if let Edit {
                    before,
                    after: Some(after),
                } = &write.edit
                {
                    self.vertices[write.slot].write_state(before.as_ref(), Some(after), recorder);
                }
            }
            for at in member.edges.clone() {
                if let Some([_, target]) = targets.get(at + LEAD) {
                    target.fetch();
                }
                let EdgeWrite {
                    edge, slots, edit, ..
                } = &self.edges[at];
                for end in 0..2 {
                    let (_, set, row) = edge.end(end, self.core.options.directed);
                    let vertex = &mut self.vertices[slots[end]];
                    vertex.create(recorder);
                    let place = (set, row, targets[at][end].spot);
                    vertex.write_row(
                        place,
                        edit.before.as_deref(),
                        edit.after.as_deref(),
                        recorder,
                    );
                }
            }
        }
    }
}
