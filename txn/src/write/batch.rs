//! Batches: many writes to distinct edges.
//!
//! Such operations cannot see one another, so they need no overlay. Batches of a skewed graph all
//! meet at its hubs, so they overlap as a pipeline: one is sorted while it holds no latch, and then
//! latches and checks vertex after vertex while the one before it writes and releases them.
//! Whenever it catches up, it takes over some of that writing.
//!
//! A large batch outgrows the cache, so it reads its operations once and each record twice.

use std::{hash::BuildHasher, mem};

use foldhash::fast::RandomState;
use hubline_model::{Commit, EdgeAction, EdgeOp, Op};
use hubline_storage::{
    DenseId, FIND_GROUP, Props, RowKey, SEEK_GROUP, Set, SetId, Side, absent_rows,
};

use super::{
    Draw, EdgeKey, Edit, Latched, check::edge_after, keys_of, rows::Row, sharing::CoreTaken,
};
use crate::{Error, counts::Tally, graph::Core, journal::Record};

/// Fewer operations than this gain nothing from being a batch.
const LEAST: usize = if cfg!(feature = "model-check") { 3 } else { 32 };
/// About this many rows are latched, and then checked.
const STRIDE: usize = 256;
/// The edit that all new edges with no properties share.
const BARE_INSERT: u32 = 0;
/// Stands for the id of a key that has none yet.
const UNBOUND: DenseId = DenseId::MAX;

/// The operations, resolved.
struct Plan {
    edges: Vec<EdgeKey>,
    /// For each operation, an index into `edits`. Until it is checked, that is its edit if the edge
    /// turns out to be absent; `None` if it then fails.
    edit_of: Vec<Option<u32>>,
    edits: Vec<Edit<Props>>,
    /// Whether each operation would add an absent edge at rank 0 with no properties.
    is_plain: bool,
}

/// What the checks found.
#[derive(Default)]
struct Findings {
    tally: Tally,
    /// The sets that get their first row, by the index of their vertex among the latched.
    opened: Vec<(usize, SetId)>,
    /// The first operation that fails.
    failure: Option<(u32, Error)>,
}

/// The operation, if it is a write to one edge that depends on no other edge.
#[inline]
pub(super) fn independent(op: &Op) -> Option<&EdgeOp> {
    use EdgeAction::{Delete, Insert, Put};
    match op {
        Op::Edge(op) if matches!(op.action, Insert | Put | Delete) => Some(op),
        _ => None,
    }
}

fn has_repeats(edges: &[EdgeKey], directed: bool) -> bool {
    let (hasher, mut seen) = (
        RandomState::default(),
        vec![u32::MAX; (3 * edges.len()).next_power_of_two()],
    );
    for (edge, at) in edges.iter().zip(0..) {
        let edge = edge.canonical(directed);
        let ends = u64::from(edge.src) << 32 | u64::from(edge.dst);
        let mut place =
            hasher.hash_one((ends, edge.rank ^ u64::from(edge.edge_type.0) << 48)) as usize;
        loop {
            place &= seen.len() - 1;
            match edges.get(seen[place] as usize) {
                None => break seen[place] = at,
                Some(other) if other.canonical(directed) == edge => return true,
                Some(_) => place += 1,
            }
        }
    }
    false
}

/// The ends of the edges, ascending and distinct, and their rows.
fn vertices_and_rows(edges: &[EdgeKey], directed: bool) -> (Vec<DenseId>, Vec<Row>) {
    let (mut ids, mut count, mut last) = (vec![0; 2 * edges.len()], 0, UNBOUND);
    // It takes no branch, since a repeat is all but random.
    let rows = Row::sorted(edges, directed, |id| {
        count += usize::from(mem::replace(&mut last, id) != id);
        ids[count - 1] = id;
        count - 1
    });
    ids.truncate(count);
    (ids, rows)
}

impl Core {
    /// Commits `ops` if they are a batch that needs no new name. Otherwise, or on anything unusual,
    /// it changes nothing and returns `None`, and the general path takes over.
    pub(super) fn write_batch<'a>(
        &'a self,
        ops: &[Op],
        record: &mut Option<Record<'a>>,
    ) -> Option<Result<Commit, Error>> {
        if ops.len() < LEAST {
            return None;
        }
        let _core = CoreTaken::by_batch(ops.len());
        let unbindings = self.keys.unbindings();
        let mut plan = self.plan(ops)?;
        if has_repeats(&plan.edges, self.options.directed) {
            return None;
        }
        let (ids, rows) = vertices_and_rows(&plan.edges, self.options.directed);
        let (mut latched, findings) = self.latch_and_check(ops, &ids, &rows, &mut plan);
        let is_bound = |(op, edge): (&Op, &EdgeKey)| {
            (keys_of(op).zip([edge.src, edge.dst])).all(|(key, id)| self.keys.is_bound_to(id, key))
        };
        if unbindings != self.keys.unbindings() && !ops.iter().zip(&plan.edges).all(is_bound) {
            return None;
        }
        if let Some((_, error)) = findings.failure {
            return Some(Err(error));
        }
        for (slot, set) in findings.opened {
            latched.guards()[slot].announce_edges(set);
        }
        let draw = Draw {
            record: record.take(),
            names: Default::default(),
            reads: None,
        };
        let drawn = self.commit_vertices(&mut latched, &[], findings.tally, draw);
        Some(drawn.map(|drawn| {
            let (latches, recorder) = (latched.len(), &drawn.recorder);
            if plan.edits.len() == 1 {
                let bare = |_: &Row| Edit {
                    before: None,
                    after: Some(&[][..]),
                };
                self.write_rows(latched, &rows, bare, recorder);
            } else {
                let number = |row: &Row| plan.edit_of[row.edge as usize].expect("it was checked");
                let edit_of = |row: &Row| plan.edits[number(row) as usize].borrowed();
                self.write_rows(latched, &rows, edit_of, recorder);
            }
            self.after_commit(&drawn, latches);
            Commit::new(drawn.revision, Vec::new())
        }))
    }

    /// New keys get their ids only once nothing can stop the caller, or the general path, from
    /// latching them.
    fn plan(&self, ops: &[Op]) -> Option<Plan> {
        let new_edge = |props| Edit {
            before: None,
            after: Some(props),
        };
        let mut plan = Plan {
            edges: Vec::with_capacity(ops.len()),
            edit_of: Vec::with_capacity(ops.len()),
            edits: vec![new_edge(Props::new())],
            is_plain: true,
        };
        let (mut keys, mut unbound) = (Vec::with_capacity(FIND_GROUP), Vec::new());
        for group in ops.chunks(FIND_GROUP / 2) {
            let first = plan.edges.len();
            keys.clear();
            for whole in group {
                let op = independent(whole)?;
                keys.extend([&op.edge.src, &op.edge.dst]);
                let mut edit = BARE_INSERT;
                let edge_type = self.plain_type(op).or_else(|| {
                    let step = self.known_step(whole)?;
                    if !op.properties.is_empty() {
                        edit = plan.edits.len() as u32;
                        plan.edits.push(new_edge(step.merged_into(Props::new())));
                    }
                    Some(step.edge_type)
                })?;
                let is_deletion = op.action == EdgeAction::Delete;
                plan.edit_of.push((!is_deletion).then_some(edit));
                plan.is_plain &= !is_deletion && edit == BARE_INSERT && op.edge.rank == 0;
                plan.edges.push(EdgeKey {
                    src: UNBOUND,
                    dst: UNBOUND,
                    edge_type,
                    rank: op.edge.rank,
                });
            }
            let found = self.keys.find_group(&keys);
            for (at, edge) in plan.edges[first..].iter_mut().enumerate() {
                match (found[2 * at], found[2 * at + 1]) {
                    (Some(src), Some(dst)) => (edge.src, edge.dst) = (src, dst),
                    _ => unbound.push(first + at),
                }
            }
        }
        let keys: Vec<_> = unbound.iter().flat_map(|&at| keys_of(&ops[at])).collect();
        for (&at, ends) in unbound.iter().zip(self.bind_all(&keys).ok()?.chunks(2)) {
            (plan.edges[at].src, plan.edges[at].dst) = (ends[0], ends[1]);
        }
        Some(plan)
    }

    /// The findings count only if the ids prove to stand for their keys still.
    fn latch_and_check(
        &self,
        ops: &[Op],
        ids: &[DenseId],
        mut rows: &[Row],
        plan: &mut Plan,
    ) -> (Latched<'_>, Findings) {
        let mut latched = Latched::of(self, Vec::with_capacity(ids.len()));
        let mut findings = Findings::default();
        while !rows.is_empty() {
            let own = Row::take_vertices(&mut rows, STRIDE);
            let slots = latched.len()..own[own.len() - 1].slot() + 1;
            latched.extend(&ids[slots.clone()], |id| {
                self.table.write_busily(id, || self.board.help())
            });
            let vertices = &latched.guards()[..];
            // A deletion must find its ends, so any vertex that is absent is about to get an edge.
            let absent = vertices[slots].iter().filter(|vertex| !vertex.exists());
            findings.tally.bare_vertices(absent.count() as i64);

            let mut probes = [(vertices[own[0].slot()].set(own[0].set), (0, 0)); SEEK_GROUP];
            let (mut checked, mut count) = ([&own[0]; SEEK_GROUP], 0);
            for row in own {
                let vertex = &vertices[row.slot()];
                let set = vertex.set(row.set);
                if set.is_empty() {
                    findings.opened.push((row.slot(), row.set));
                }
                // An edge is checked at its younger end, which tends to be the smaller.
                (probes[count], checked[count]) = ((set, row.key()), row);
                let is_loop_out = (vertex.id() == row.neighbor) & (row.set.side == Side::Out);
                count += usize::from((vertex.id() > row.neighbor) | is_loop_out);
                if count == SEEK_GROUP {
                    self.check_rows(ops, &probes, &checked, plan, &mut findings);
                    count = 0;
                }
            }
            self.check_rows(ops, &probes[..count], &checked, plan, &mut findings);
        }
        (latched, findings)
    }

    /// Checks the edges of at most [`SEEK_GROUP`] rows.
    #[inline(never)]
    fn check_rows(
        &self,
        ops: &[Op],
        probes: &[(&Set, RowKey)],
        rows: &[&Row],
        plan: &mut Plan,
        findings: &mut Findings,
    ) {
        for ((&(set, key), row), absent) in probes.iter().zip(rows).zip(absent_rows(probes)) {
            let found = if absent { None } else { set.get(key) };
            if found.is_none() && plan.is_plain {
                findings.tally.plain_edges(row.set.edge_type, 1);
                continue;
            }
            let edit = match (found, plan.edit_of[row.edge as usize]) {
                (None, Some(edit)) => Some(&plan.edits[edit as usize]),
                _ => self.decide(ops, row, found.map(|it| it.props(0)), plan, findings),
            };
            if let Some(Edit { before, after }) = edit.map(Edit::borrowed) {
                (findings.tally).edge(row.set.edge_type, key.1, before, after);
            }
        }
    }

    /// The edit that an operation makes of an edge that was `before`, unless it fails.
    fn decide<'p>(
        &self,
        ops: &[Op],
        row: &Row,
        before: Option<Props>,
        plan: &'p mut Plan,
        findings: &mut Findings,
    ) -> Option<&'p Edit<Props>> {
        if (findings.failure.as_ref()).is_some_and(|(first, _)| *first < row.edge) {
            return None;
        }
        let whole = &ops[row.edge as usize];
        let (op, step) = independent(whole)
            .zip(self.known_step(whole))
            .expect("names are never dropped");
        match edge_after(op, &step, before.as_ref()) {
            Ok(after) => {
                plan.edit_of[row.edge as usize] = Some(plan.edits.len() as u32);
                plan.edits.push(Edit { before, after });
                plan.edits.last()
            }
            Err(error) => {
                findings.failure = Some((row.edge, error));
                None
            }
        }
    }
}
