//! What each operation means: when it is rejected, and which effects it has.
//!
//! An operation is first [resolved](Resolver) into a [`Step`], which has ids for its names. It is then
//! [checked](Draft::check) against a [`Base`] with the effects of the operations before it laid over
//! that. One-shot writes check against their latched vertices, and interactive transactions against
//! their snapshot. Nothing here changes the graph.

mod base;
mod draft;
pub(crate) mod duplicates;
mod edge_index;
mod edges;
mod guard;
mod resolve;
mod vertices;

use hubline_model::{
    EdgeAction, EdgeOp, Op, VertexAction, VertexKey, VertexOp, limits::MAX_OPERATIONS,
};
use hubline_storage::{LabelId, PropertyId};

use self::resolve::{NameId, unsupported};
pub(crate) use self::{
    base::Base,
    draft::Draft,
    resolve::{Resolver, Step, Steps, check_key, check_value, resolve_with_new_names},
};
use crate::{
    effect::{EdgePlace, Place},
    error::Error,
};

#[inline]
pub(crate) fn check_length(operations: usize) -> Result<(), Error> {
    Error::check_limit("operations in a transaction", operations, MAX_OPERATIONS)
}

/// The vertices that an operation names: its source and target, or its vertex twice.
///
/// # Panics
/// If the operation cannot be resolved.
#[inline(always)]
pub(crate) fn keys_of(op: &Op) -> [&VertexKey; 2] {
    match op {
        Op::Edge(op) => [&op.edge.src, &op.edge.dst],
        Op::Vertex(op) => [&op.key, &op.key],
        _ => unreachable!("every kind of operation names its vertices"),
    }
}

/// Whether an operation can write vertices that it does not name.
#[inline(always)]
pub(crate) fn cascades(op: &Op) -> bool {
    matches!(op, Op::Vertex(op) if op.action == VertexAction::Delete)
}

impl Draft {
    /// Adds the effects of an operation, which is step `at`. If it is rejected, it has added none.
    #[inline(always)]
    pub fn check(
        &mut self,
        op: &Op,
        steps: &Steps,
        at: usize,
        base: &impl Base,
    ) -> Result<(), Error> {
        let step = &steps.list[at];
        let names = steps.names_of(step);
        match op {
            Op::Edge(op) => self.check_edge(op, step.edge(op.edge.rank), names, base),
            Op::Vertex(op) => self.check_vertex(op, step.ends[0], names, base),
            _ => Err(unsupported()),
        }
    }

    #[inline(always)]
    fn check_edge<B: Base>(
        &mut self,
        op: &EdgeOp,
        mut edge: EdgePlace,
        names: &[NameId],
        base: &B,
    ) -> Result<(), Error> {
        match op.action {
            EdgeAction::Append => {
                edge.rank = self.next_rank(&edge, base)?;
                self.ranks.push(edge.rank);
            }
            EdgeAction::Insert | EdgeAction::Put => {}
            EdgeAction::Delete if self.delete_edge(&edge, base) => return Ok(()),
            EdgeAction::Delete => return Err(Error::EdgeNotFound(op.edge.clone().into())),
            EdgeAction::Require | EdgeAction::RequireAbsent => {
                return self.guard_edge(op, &edge, names, base);
            }
            _ => return Err(unsupported()),
        }
        let newest = if B::PRESUMES_DISTINCT_EDGES {
            None
        } else {
            self.newest_on_edge(edge.key())
        };
        let exists = op.action != EdgeAction::Append && self.has_edge(&edge, newest, base);
        if exists && op.action == EdgeAction::Insert {
            return Err(Error::EdgeExists(op.edge.clone().into()));
        }
        let effect = self.write_edge(&edge, newest, [exists, true]);
        for ((_, value), name) in op.properties.iter().zip(names) {
            let id = PropertyId(name.id);
            let changes = &mut self.effects.edges[effect].properties;
            if !exists
                && let Some(value) = value
                && let Some(place) = self.effects.properties.push_new(changes, id)
            {
                name.store(value, place);
                continue;
            }
            let now = if exists {
                self.edge_property(&edge, id, base)
            } else {
                None
            };
            let changes = &mut self.effects.edges[effect].properties;
            (self.effects.properties).write(changes, id, now, name.stored(value.as_ref()));
        }
        if !exists {
            self.ensure_end(edge.ends[0], base);
            self.ensure_end(edge.ends[1], base);
        }
        Ok(())
    }

    /// Creates an end of a new edge, if it is missing.
    #[inline(always)]
    pub fn ensure_end(&mut self, end: Place, base: &impl Base) {
        if !self.has_vertex(end, base) {
            self.write_vertex(end, false).exists = true;
        }
    }

    #[inline]
    fn check_vertex(
        &mut self,
        op: &VertexOp,
        vertex: Place,
        names: &[NameId],
        base: &impl Base,
    ) -> Result<(), Error> {
        let exists = self.has_vertex(vertex, base);
        let (labels, properties) = names.split_at(op.labels.len());
        match op.action {
            VertexAction::Update if !exists => {}
            VertexAction::Put | VertexAction::Update => {
                let labels = labels.iter().zip(&op.labels);
                let properties = properties.iter().zip(&op.properties);
                self.put_vertex(
                    vertex,
                    exists,
                    labels.map(|(name, (_, present))| (LabelId(name.id), *present)),
                    properties
                        .map(|(name, (_, it))| (PropertyId(name.id), name.stored(it.as_ref()))),
                    base,
                );
            }
            VertexAction::Delete if exists => self.delete_vertex(vertex, base),
            VertexAction::Delete => return Err(Error::VertexNotFound(op.key.clone())),
            VertexAction::Require | VertexAction::RequireAbsent => {
                return self.guard_vertex(op, vertex, exists, names, base);
            }
            _ => return Err(unsupported()),
        }
        Ok(())
    }
}
