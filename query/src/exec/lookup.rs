//! Lists the vertices that a source gives for one row.

use foldhash::HashMap;
use hubline_model::{Direction, VertexKey};
use hubline_txn::dense::{DenseId, PropertyId, TypeId};
use smallvec::SmallVec;

use super::{Run, edges::vertex_in, machine::Machine, vertex_set::VertexSet};
use crate::{
    error::{ErrorKind, Result},
    eval::values_in,
    memory::Hold,
    program::{Expr, Naming, Scan, Slot, Source},
    value::Val,
    view::{Bounds, Cx, Domain, GROUP, Visits},
};

/// Ascending, and each once.
pub(super) struct Ids {
    pub ids: Vec<DenseId>,
    hold: Hold,
}

/// The vertices of a domain by the value of an expression.
pub(super) struct JoinTable {
    by_value: HashMap<Val, SmallVec<[DenseId; 2]>>,
    /// Those on which the expression fails. Whether the query fails is for its conditions to decide.
    failing: Vec<DenseId>,
    _hold: Hold,
}

#[inline]
pub(super) fn all_hold(conditions: &[Expr], cx: &mut Cx<'_>, row: &mut [Val]) -> Result<bool> {
    for condition in conditions {
        if !condition.holds(cx, row)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Ids {
    /// Those of the scan's vertices that pass its filters.
    pub fn find<'p>(
        scan: &'p Scan,
        run: &'p Run<'p>,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<Self> {
        let mut found = Self {
            ids: Vec::new(),
            hold: cx.budget().hold(),
        };
        found.add(&scan.source, scan.slot, run, cx, row)?;
        let ids = &mut found.ids;
        if !ids.is_sorted() {
            ids.sort_unstable();
        }
        ids.dedup();
        cx.tick(ids.len())?;
        if !scan.filters.is_empty() {
            let mut kept = 0;
            for index in 0..ids.len() {
                if index.is_multiple_of(GROUP) {
                    cx.prefetch(ids[index..].iter().take(GROUP).copied(), Visits::PROPERTIES);
                }
                (ids[kept], row[scan.slot]) = (ids[index], Val::Vertex(ids[index]));
                kept += usize::from(all_hold(&scan.filters, cx, row)?);
            }
            ids.truncate(kept);
        }
        Ok(found)
    }

    fn extend(&mut self, ids: Vec<DenseId>, cx: &mut Cx<'_>) -> Result<()> {
        self.hold.add(size_of_val(&*ids))?;
        cx.tick(32 + ids.len())?;
        if self.ids.is_empty() {
            self.ids = ids;
        } else {
            self.ids.extend(ids);
        }
        Ok(())
    }

    fn add<'p>(
        &mut self,
        source: &'p Source,
        slot: Slot,
        run: &'p Run<'p>,
        cx: &mut Cx<'p>,
        row: &mut [Val],
    ) -> Result<()> {
        let view = cx.view();
        match source {
            Source::All(domain) => self.extend(members(*domain, cx)?, cx)?,
            Source::Named { by, value, many } => {
                let value = value.eval(cx, row)?;
                let values = values_in(&value, *many)?;
                // Any vertex whose key is no small integer has an id that is a hash.
                let is_hash = |value: &Val| {
                    value
                        .whole_number()
                        .is_some_and(|id| id >= hubline_model::identity::LEAST_HASHED_ID.into())
                };
                if *by == Naming::Id && values.iter().any(is_hash) {
                    return self.extend(members(Domain::Everything, cx)?, cx);
                }
                self.hold.add(values.len() * size_of::<DenseId>())?;
                for value in values {
                    cx.tick(16)?;
                    self.ids.extend(named(*by, value, cx)?);
                }
            }
            Source::Index {
                label,
                property,
                probe,
            } => {
                for range in probe.ranges(cx, row)? {
                    self.extend(view.look_up(*label, *property, &range)?, cx)?;
                }
            }
            Source::Composite {
                label,
                properties,
                values,
            } => {
                let values = values
                    .iter()
                    .map(|value| value.eval(cx, row))
                    .collect::<Result<Vec<_>>>()?;
                self.extend(view.look_up_composite(*label, properties, &values)?, cx)?;
            }
            Source::EdgeIndex {
                edge_type,
                property,
                probe,
                direction,
            } => {
                let ends = match direction {
                    Direction::Out if view.directed => 0..1,
                    Direction::In if view.directed => 1..2,
                    _ => 0..2,
                };
                for range in probe.ranges(cx, row)? {
                    let edges = indexed_edges(*edge_type, *property, &range, cx)?;
                    self.extend(
                        edges
                            .iter()
                            .flat_map(|edge| &edge[ends.clone()])
                            .copied()
                            .collect(),
                        cx,
                    )?;
                }
            }
            Source::Ordered { .. } => unreachable!("an ordered source is read a page at a time"),
            Source::Hashed { domain, key, value } => {
                let table = (run.memo(source).table)
                    .get_or_make(|| JoinTable::new(*domain, slot, key, cx, row))?;
                self.extend(table.get(&value.eval(cx, row)?).collect(), cx)?;
            }
            Source::Ends(slot) => {
                if let Val::Edge(edge) = row[*slot] {
                    self.ids.extend([edge.src, edge.dst]);
                }
            }
            Source::Matches(steps) => {
                // The steps may fill slots that the search around them has filled too.
                let (mut machine, mut own_row) = (Machine::of_pattern(steps, run), row.to_vec());
                let mut seen = VertexSet::default();
                while machine.next(cx, &mut own_row)? {
                    let vertex = vertex_in(&own_row, slot);
                    if seen.insert(vertex, &mut self.hold, cx)? {
                        self.hold.add(size_of::<DenseId>())?;
                        self.ids.push(vertex);
                    }
                }
            }
            Source::Union(sources) => {
                for source in sources {
                    self.add(source, slot, run, cx, row)?;
                }
            }
        }
        Ok(())
    }
}

/// The vertex that a value names, if the graph has it.
#[inline]
pub(super) fn named(by: Naming, value: &Val, cx: &Cx<'_>) -> Result<Option<DenseId>> {
    match (by, value) {
        (Naming::Vertex, Val::Vertex(id)) => Ok(Some(*id)),
        (Naming::Vertex, _) => Ok(None),
        // The text '7' names the vertex 7, whose key it does not equal.
        (Naming::Key, Val::String(text)) if VertexKey::canonical_int(text.as_bytes()).is_some() => {
            Ok(None)
        }
        _ => value.as_key().map_or(Ok(None), |key| cx.view().find(&key)),
    }
}

/// Asks for more and more, so that the memory is reserved and the deadline is heeded as the range grows.
fn indexed_edges(
    edge_type: TypeId,
    property: PropertyId,
    range: &Bounds,
    cx: &mut Cx<'_>,
) -> Result<Vec<[DenseId; 2]>> {
    let (mut limit, mut hold) = (cx.threshold(1023) + 1, cx.budget().hold());
    loop {
        hold.set(limit * 32)?;
        let edges = cx.view().look_up_edges(edge_type, property, range, limit);
        cx.tick(16 * edges.len())?;
        if edges.len() < limit {
            return Ok(edges);
        }
        limit *= 8;
    }
}

fn members(domain: Domain, cx: &mut Cx<'_>) -> Result<Vec<DenseId>> {
    // The list is paid for before it is made, so that a run that must be brief does not start on it.
    let size = cx.view().size_of(domain) as usize;
    cx.budget().hold().set(size * size_of::<DenseId>())?;
    cx.view().members(domain)
}

impl JoinTable {
    pub fn new(
        domain: Domain,
        slot: Slot,
        key: &Expr,
        cx: &mut Cx<'_>,
        row: &mut [Val],
    ) -> Result<Self> {
        let (mut by_value, mut failing) = (HashMap::<Val, SmallVec<_>>::default(), Vec::new());
        let (ids, mut hold) = (members(domain, cx)?, cx.budget().hold());
        hold.add(2 * size_of_val(&*ids))?;
        for id in ids {
            row[slot] = Val::Vertex(id);
            cx.tick(16)?;
            match key.eval(cx, row) {
                Ok(Val::Null) => {}
                Ok(value) => {
                    hold.add(96 + value.loose_bytes())?;
                    by_value.entry(value).or_default().push(id);
                }
                Err(error) if error.kind() == ErrorKind::Evaluation => failing.push(id),
                Err(error) => return Err(error),
            }
        }
        Ok(Self {
            by_value,
            failing,
            _hold: hold,
        })
    }

    pub fn get(&self, value: &Val) -> impl Iterator<Item = DenseId> {
        self.by_value
            .get(value)
            .into_iter()
            .flatten()
            .chain(&self.failing)
            .copied()
    }
}
