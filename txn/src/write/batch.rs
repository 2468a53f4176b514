//! Batches: many writes to distinct edges.
//!
//! Such operations cannot see one another, so they need no overlay. Batches of a skewed graph all
//! meet at its hubs, so they overlap as a pipeline: one is sorted while it holds no latch, and then
//! latches and checks vertex after vertex while the one before it writes and releases them.
//! Whenever it catches up, it takes over some of that writing.
//!
//! A large batch outgrows the cache, so it reads its operations once and each record twice.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hubline_model::{Commit, EdgeAction, EdgeOp, Op};
use hubline_storage::{DenseId, FIND_GROUP, Props, SEEK_GROUP, SetId, Side, absent_rows};

use super::{
    Draw, EdgeKey, Edit, Latched,
    check::edge_after,
    keys_of,
    rows::{Row, with_slots},
    sharing::CoreTaken,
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
        let rows = Row::sorted(&plan.edges, self.options.directed);
        let (mut latched, findings) = self.latch_and_check(ops, &rows, &mut plan);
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
            let edit_of = |row: &Row| match &plan.edits[..] {
                [only] => only,
                edits => &edits[plan.edit_of[row.edge as usize].expect("it was checked") as usize],
            };
            let latches = latched.len();
            self.write_rows(latched, &rows, edit_of, &drawn.recorder);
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
        };
        let (mut keys, mut unbound) = (Vec::with_capacity(FIND_GROUP), Vec::new());
        for group in ops.chunks(FIND_GROUP / 2) {
            let first = plan.edges.len();
            keys.clear();
            for whole in group {
                let (op, step) = (independent(whole)?, self.known_step(whole)?);
                keys.extend([&op.edge.src, &op.edge.dst]);
                plan.edit_of.push(match op.action {
                    EdgeAction::Delete => None,
                    _ if op.properties.is_empty() => Some(BARE_INSERT),
                    _ => {
                        plan.edits.push(new_edge(step.merged_into(Props::new())));
                        Some(plan.edits.len() as u32 - 1)
                    }
                });
                plan.edges.push(EdgeKey {
                    src: UNBOUND,
                    dst: UNBOUND,
                    edge_type: step.edge_type,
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
        mut rows: &[Row],
        plan: &mut Plan,
    ) -> (Latched<'_>, Findings) {
        let mut latched = Latched::of(self, Vec::with_capacity(rows.len()));
        let (mut findings, mut ids) = (Findings::default(), Vec::new());
        while !rows.is_empty() {
            let own = Row::take_vertices(&mut rows, STRIDE);
            ids.clear();
            ids.extend(own.iter().map(|row| row.vertex));
            ids.dedup();
            let first = latched.len();
            latched.extend(&ids, |id| self.table.write_busily(id, || self.board.help()));
            let vertices = &latched.guards()[first..];
            // A deletion must find its ends, so any vertex that is absent is about to get an edge.
            let absent = vertices.iter().filter(|vertex| !vertex.exists());
            findings.tally.bare_vertices(absent.count() as i64);

            let mut probes = vec![(vertices[0].set(own[0].set), (0, 0)); own.len()];
            let mut checked = vec![&own[0]; own.len()];
            let mut count = 0;
            for (slot, row) in with_slots(vertices, own) {
                let set = vertices[slot].set(row.set);
                if set.is_empty() {
                    findings.opened.push((first + slot, row.set));
                }
                // An edge is checked at its younger end, which tends to be the smaller.
                (probes[count], checked[count]) = ((set, row.key()), row);
                count += usize::from((row.vertex, Side::Out) >= (row.neighbor, row.set.side));
            }
            for (probes, rows) in probes[..count]
                .chunks(SEEK_GROUP)
                .zip(checked.chunks(SEEK_GROUP))
            {
                for ((&(set, key), row), absent) in probes.iter().zip(rows).zip(absent_rows(probes))
                {
                    let found = if absent { None } else { set.get(key) };
                    let edit = match (found, plan.edit_of[row.edge as usize]) {
                        (None, Some(BARE_INSERT)) if key.1 == 0 => {
                            findings.tally.plain_edges(row.set.edge_type, 1);
                            continue;
                        }
                        (None, Some(edit)) => Some(&plan.edits[edit as usize]),
                        _ => {
                            self.decide(ops, row, found.map(|it| it.props(0)), plan, &mut findings)
                        }
                    };
                    if let Some(Edit { before, after }) = edit {
                        (findings.tally).edge(
                            row.set.edge_type,
                            key.1,
                            before.as_deref(),
                            after.as_deref(),
                        );
                    }
                }
            }
        }
        (latched, findings)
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
