//! Operations and commits.

use hubline_model::{
    Commit, EdgeAction, EdgeId, Name, Op, PropertyChanges, Revision, VertexAction, VertexKey,
    VertexOp,
};

use super::{Malformed, required};
use crate::v1::{self, operation::Kind};

fn change_messages(changes: &PropertyChanges) -> Vec<v1::Property> {
    changes
        .iter()
        .map(|(name, value)| v1::Property::new(name, value.as_ref()))
        .collect()
}

fn changes(messages: Vec<v1::Property>) -> Result<PropertyChanges, Malformed> {
    let change = |property: v1::Property| {
        let value = property.value.unwrap_or_default().into_optional()?;
        Ok((property.name.into(), value))
    };
    messages.into_iter().map(change).collect()
}

impl From<&VertexOp> for v1::VertexChange {
    fn from(op: &VertexOp) -> Self {
        let mut change = Self {
            key: Some((&op.key).into()),
            properties: change_messages(&op.properties),
            ..Self::default()
        };
        for (label, present) in &op.labels {
            if !present {
                change.without_labels.push(label.to_string());
                continue;
            }
            // The message removes after it adds, so a removal that came first must not be sent.
            if matches!(op.action, VertexAction::Put | VertexAction::Update) {
                change.without_labels.retain(|removed| **removed != **label);
            }
            change.labels.push(label.to_string());
        }
        change
    }
}

impl TryFrom<&Op> for v1::Operation {
    type Error = Malformed;

    fn try_from(op: &Op) -> Result<Self, Malformed> {
        let unknown = || Err(Malformed::unknown("an operation"));
        let kind = match op {
            Op::Edge(op) => {
                let edge = v1::Edge {
                    properties: change_messages(&op.properties),
                    ..v1::Edge::from(&op.edge)
                };
                match op.action {
                    EdgeAction::Insert => Kind::InsertEdge(edge),
                    EdgeAction::Append => Kind::AppendEdge(edge),
                    EdgeAction::Put => Kind::PutEdge(edge),
                    EdgeAction::Delete => Kind::DeleteEdge(edge),
                    EdgeAction::Require => Kind::RequireEdge(edge),
                    EdgeAction::RequireAbsent => Kind::RequireNoEdge(edge),
                    _ => return unknown(),
                }
            }
            Op::Vertex(op) => match op.action {
                VertexAction::Put => Kind::PutVertex(op.into()),
                VertexAction::Update => Kind::UpdateVertex(op.into()),
                VertexAction::Delete => Kind::DeleteVertex(op.into()),
                VertexAction::Require => Kind::RequireVertex(op.into()),
                VertexAction::RequireAbsent => Kind::RequireNoVertex(op.into()),
                _ => return unknown(),
            },
            _ => return unknown(),
        };
        Ok(Self { kind: Some(kind) })
    }
}

fn edge_op(action: EdgeAction, mut edge: v1::Edge) -> Result<Op, Malformed> {
    let properties = changes(std::mem::take(&mut edge.properties))?;
    let mut op = Op::edge(action, EdgeId::try_from(edge)?);
    *op.properties_mut() = properties;
    Ok(op)
}

fn vertex_op(action: VertexAction, change: v1::VertexChange) -> Result<Op, Malformed> {
    let key: VertexKey = required(change.key, "a vertex's key")?;
    let mut op = Op::vertex(action, key);
    *op.properties_mut() = changes(change.properties)?;
    let added = change.labels.into_iter().map(Name::from);
    let removed = change.without_labels.into_iter().map(Name::from);
    Ok(removed.fold(added.fold(op, Op::with_label), Op::without_label))
}

impl TryFrom<v1::Operation> for Op {
    type Error = Malformed;

    fn try_from(operation: v1::Operation) -> Result<Self, Malformed> {
        let unknown = || Malformed::new("an operation has no kind that this server knows");
        match operation.kind.ok_or_else(unknown)? {
            Kind::InsertEdge(edge) => edge_op(EdgeAction::Insert, edge),
            Kind::AppendEdge(edge) => edge_op(EdgeAction::Append, edge),
            Kind::PutEdge(edge) => edge_op(EdgeAction::Put, edge),
            Kind::DeleteEdge(edge) => edge_op(EdgeAction::Delete, edge),
            Kind::RequireEdge(edge) => edge_op(EdgeAction::Require, edge),
            Kind::RequireNoEdge(edge) => edge_op(EdgeAction::RequireAbsent, edge),
            Kind::PutVertex(change) => vertex_op(VertexAction::Put, change),
            Kind::UpdateVertex(change) => vertex_op(VertexAction::Update, change),
            Kind::DeleteVertex(change) => vertex_op(VertexAction::Delete, change),
            Kind::RequireVertex(change) => vertex_op(VertexAction::Require, change),
            Kind::RequireNoVertex(change) => vertex_op(VertexAction::RequireAbsent, change),
        }
    }
}

impl From<Commit> for v1::Commit {
    fn from(commit: Commit) -> Self {
        Self {
            revision: commit.revision.0,
            ranks: commit.ranks,
        }
    }
}

impl From<v1::Commit> for Commit {
    fn from(commit: v1::Commit) -> Self {
        Self::new(Revision(commit.revision), commit.ranks)
    }
}
