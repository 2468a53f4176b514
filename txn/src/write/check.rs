//! What each operation means: when it fails, and what it changes.

use std::fmt::Display;

use hubline_model::{EdgeAction, EdgeOp, Name, Op, Value, VertexAction, VertexOp};
use hubline_storage::{DenseId, Props, property};

use super::{Base, EdgeKey, Overlay, Step, step::unsupported};
use crate::Error;

/// The state of an edge after a write to it, given its state before.
#[inline]
pub(super) fn edge_after(
    op: &EdgeOp,
    step: &Step,
    before: Option<&Props>,
) -> Result<Option<Props>, Error> {
    match (op.action, before) {
        (EdgeAction::Insert | EdgeAction::Append | EdgeAction::Put, None) => {
            Ok(Some(step.merged_into(Props::new())))
        }
        (EdgeAction::Put, Some(props)) => Ok(Some(step.merged_into(props.clone()))),
        (EdgeAction::Delete, Some(_)) => Ok(None),
        (EdgeAction::Insert, Some(_)) => Err(Error::EdgeExists(op.edge.clone().into())),
        (EdgeAction::Delete, None) => Err(Error::EdgeNotFound(op.edge.clone().into())),
        _ => Err(unsupported()),
    }
}

/// The rank that an appended edge takes.
#[inline]
pub(super) fn rank_after(last: Option<u64>) -> Result<u64, Error> {
    last.map_or(Some(0), |last| last.checked_add(1))
        .ok_or_else(Error::no_rank_left)
}

impl Overlay {
    /// Checks one operation and takes in its changes. Returns the rank, if it appends an edge.
    #[inline]
    pub fn check(
        &mut self,
        op: &Op,
        step: &Step,
        [src, dst]: [DenseId; 2],
        base: &impl Base,
    ) -> Result<Option<u64>, Error> {
        match op {
            Op::Edge(op) => {
                let key = EdgeKey {
                    src,
                    dst,
                    edge_type: step.edge_type,
                    rank: op.edge.rank,
                };
                self.check_edge(op, step, key, base)
            }
            Op::Vertex(op) => self.check_vertex(op, step, src, base).map(|()| None),
            _ => Err(unsupported()),
        }
    }

    #[inline]
    fn check_edge(
        &mut self,
        op: &EdgeOp,
        step: &Step,
        mut key: EdgeKey,
        base: &impl Base,
    ) -> Result<Option<u64>, Error> {
        if let EdgeAction::Require | EdgeAction::RequireAbsent = op.action {
            let subject = format_args!("edge {}", op.edge);
            let found = self.edge(key, base);
            expect_existence(&subject, found.is_some(), op.action == EdgeAction::Require)?;
            return expect_properties(&subject, &op.properties, step, &found.unwrap_or_default())
                .map(|()| None);
        }
        if op.action == EdgeAction::Append {
            key.rank = rank_after(self.last_rank(key, base))?;
        }
        let edge = self.edge_mut(key, base);
        let is_new = edge.is_none();
        *edge = edge_after(op, step, edge.as_ref())?;
        for id in [key.src, key.dst] {
            if is_new && !self.has_vertex(id, base) {
                self.vertex_mut(id, base).get_or_insert_default();
            }
        }
        Ok((op.action == EdgeAction::Append).then_some(key.rank))
    }

    fn check_vertex(
        &mut self,
        op: &VertexOp,
        step: &Step,
        id: DenseId,
        base: &impl Base,
    ) -> Result<(), Error> {
        match op.action {
            VertexAction::Update if !self.has_vertex(id, base) => {}
            VertexAction::Put | VertexAction::Update => {
                step.write_to(self.vertex_mut(id, base).get_or_insert_default());
            }
            VertexAction::Delete if !self.has_vertex(id, base) => {
                return Err(Error::VertexNotFound(op.key.clone()));
            }
            VertexAction::Delete => {
                for key in self.incident(id, base) {
                    *self.edge_mut(key, base) = None;
                }
                *self.vertex_mut(id, base) = None;
            }
            VertexAction::Require | VertexAction::RequireAbsent => {
                let subject = format_args!("vertex {}", op.key);
                let found = self.vertex(id, base);
                expect_existence(
                    &subject,
                    found.is_some(),
                    op.action == VertexAction::Require,
                )?;
                let state = found.unwrap_or_default();
                for ((name, _), &(label, expected)) in op.labels.iter().zip(&step.labels) {
                    if state.has_label(label) != expected {
                        let verb = if expected { "lacks" } else { "has" };
                        return Err(Error::GuardFailed(format!(
                            "{subject} {verb} the label {name:?}"
                        )));
                    }
                }
                expect_properties(&subject, &op.properties, step, &state.properties)?;
            }
            _ => return Err(unsupported()),
        }
        Ok(())
    }
}

fn expect_existence(subject: &impl Display, exists: bool, expected: bool) -> Result<(), Error> {
    if exists == expected {
        return Ok(());
    }
    Err(Error::GuardFailed(format!(
        "{subject} {}",
        if exists { "exists" } else { "does not exist" }
    )))
}

fn expect_properties(
    subject: &impl Display,
    named: &[(Name, Option<Value>)],
    step: &Step,
    found: &Props,
) -> Result<(), Error> {
    let shown = |value: Option<&Value>| {
        value.map_or("absent".into(), |value| {
            format!("{:.100}", value.to_string())
        })
    };
    for ((name, _), (id, expected)) in named.iter().zip(&step.properties) {
        let (found, expected) = (property(found, *id), expected.as_ref());
        if found != expected {
            let cause = format!(
                "property {name:?} of {subject} is {}, not {}",
                shown(found),
                shown(expected)
            );
            return Err(Error::GuardFailed(cause));
        }
    }
    Ok(())
}
