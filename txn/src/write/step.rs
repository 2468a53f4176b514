//! An operation with its names turned into ids and its values checked.

use std::iter;

use hubline_model::{EdgeAction, EdgeOp, Op, PropertyChanges, Value, VertexAction, VertexKey};
use hubline_storage::{DenseId, LabelId, PropertyId, Props, TypeId, VertexState, set_property};
use smallvec::SmallVec;

use crate::{
    Error,
    catalog::{Resolver, Space, check_key, check_value, type_name},
    graph::Core,
};

type Changes = Box<[(PropertyId, Option<Value>)]>;

/// The resolved parts of an operation, in the order that it gives them.
pub(crate) struct Step {
    pub edge_type: TypeId,
    pub labels: SmallVec<[(LabelId, bool); 4]>,
    pub properties: Changes,
}

pub(super) fn unsupported() -> Error {
    Error::InvalidArgument("the operation is of a kind that this engine does not know".into())
}

impl Core {
    /// The step of an operation that is valid and needs no new name.
    #[inline(always)]
    pub(super) fn known_step(&self, op: &Op) -> Option<Step> {
        let plain = match op {
            Op::Edge(op) => self.plain_type(op),
            _ => None,
        };
        let step = |edge_type| Step {
            edge_type,
            labels: SmallVec::new(),
            properties: Box::default(),
        };
        plain.map(step).or_else(|| self.step_by_catalog(op))
    }

    #[inline(never)]
    fn step_by_catalog(&self, op: &Op) -> Option<Step> {
        let catalog = self.catalog.load();
        let mut names = Resolver::new(&catalog);
        Step::resolve(op, &mut names).ok().filter(|_| !names.missed)
    }

    /// The type of a valid operation on an edge of the default type with no properties, which needs
    /// no catalog once the graph has that type.
    #[inline(always)]
    pub(super) fn plain_type(&self, op: &EdgeOp) -> Option<TypeId> {
        let is_plain = op.edge.edge_type.is_none()
            && op.properties.is_empty()
            && check_key(&op.edge.src).is_ok()
            && check_key(&op.edge.dst).is_ok();
        self.default_type.get().copied().filter(|_| is_plain)
    }
}

impl Step {
    #[inline]
    pub fn resolve(op: &Op, names: &mut Resolver<'_>) -> Result<Self, Error> {
        keys_of(op).try_for_each(check_key)?;
        match op {
            Op::Edge(op) => Self::resolve_edge(op, names),
            Op::Vertex(op) => {
                let written = matches!(op.action, VertexAction::Put | VertexAction::Update);
                let bare = op.labels.is_empty() && op.properties.is_empty();
                check_bare(bare || written || op.action == VertexAction::Require)?;
                let mut labels = SmallVec::new();
                for (name, present) in &op.labels {
                    let id = names.name(Space::Label, name, written && *present)?;
                    labels.push((LabelId(id), *present));
                }
                let properties = properties(&op.properties, Space::VertexProperty, written, names)?;
                Ok(Self {
                    edge_type: TypeId(0),
                    labels,
                    properties,
                })
            }
            _ => Err(unsupported()),
        }
    }

    #[inline]
    fn resolve_edge(op: &EdgeOp, names: &mut Resolver<'_>) -> Result<Self, Error> {
        let written = matches!(
            op.action,
            EdgeAction::Insert | EdgeAction::Append | EdgeAction::Put
        );
        check_bare(op.properties.is_empty() || written || op.action == EdgeAction::Require)?;
        let edge_type = TypeId(names.name(
            Space::EdgeType,
            type_name(op.edge.edge_type.as_deref()),
            written,
        )?);
        let properties = properties(&op.properties, Space::EdgeProperty, written, names)?;
        Ok(Self {
            edge_type,
            labels: SmallVec::new(),
            properties,
        })
    }

    /// Writes this step's labels and properties to a vertex.
    #[inline]
    pub fn write_to(&self, state: &mut VertexState) {
        (self.labels.iter()).for_each(|&(label, present)| state.set_label(label, present));
        state.properties = self.merged_into(std::mem::take(&mut state.properties));
    }

    /// `props` with this step's properties written.
    #[inline]
    pub fn merged_into(&self, mut props: Props) -> Props {
        self.properties
            .iter()
            .for_each(|(id, value)| set_property(&mut props, *id, value.clone()));
        props
    }
}

#[inline]
fn check_bare(acceptable: bool) -> Result<(), Error> {
    let cause = "a deletion, or a guard for absence, takes no labels or properties";
    if acceptable {
        Ok(())
    } else {
        Err(Error::InvalidArgument(cause.into()))
    }
}

#[inline]
fn properties(
    changes: &PropertyChanges,
    space: Space,
    written: bool,
    names: &mut Resolver<'_>,
) -> Result<Changes, Error> {
    let mut resolved = Vec::with_capacity(changes.len());
    for (name, value) in changes {
        resolved.push(match value {
            None => (PropertyId(names.name(space, name, false)?), None),
            Some(value) => {
                check_value(name, value)?;
                let (id, stored_as) = names.property(space, name, value.value_type(), written)?;
                (id, value.coerced(stored_as))
            }
        });
    }
    Ok(resolved.into())
}

/// The vertices that an operation names: one, or source and target.
#[inline]
pub(crate) fn keys_of(op: &Op) -> impl Iterator<Item = &VertexKey> + Clone {
    let (first, second) = match op {
        Op::Edge(op) => (Some(&op.edge.src), Some(&op.edge.dst)),
        Op::Vertex(op) => (Some(&op.key), None),
        _ => (None, None),
    };
    iter::chain(first, second)
}

/// Each operation's source and target, or its vertex twice, out of the ids of all their keys.
pub(super) fn ends<'a>(
    ops: &'a [Op],
    mut ids: &'a [DenseId],
) -> impl Iterator<Item = [DenseId; 2]> + Clone {
    ops.iter().map(move |op| {
        let own;
        (own, ids) = ids.split_at(keys_of(op).count());
        [own[0], own[own.len() - 1]]
    })
}
