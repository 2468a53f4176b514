//! Guards: operations that change nothing, and reject their transaction unless the graph is as they say.

use std::fmt::{self, Display};

use hubline_model::{EdgeAction, EdgeOp, Name, Value, VertexAction, VertexOp};
use hubline_storage::{LabelId, PropertyId};

use super::{Base, Draft, resolve::NameId};
use crate::{
    effect::{EdgePlace, Place},
    error::Error,
    state::numbers,
};

/// What a guard is about, as its message names it.
struct Subject<'a, T>(&'static str, &'a T);

impl<T: Display> Display for Subject<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

impl Draft {
    pub(super) fn guard_edge(
        &mut self,
        op: &EdgeOp,
        edge: &EdgePlace,
        names: &[NameId],
        base: &impl Base,
    ) -> Result<(), Error> {
        let (subject, newest) = (Subject("edge", &op.edge), self.newest_on_edge(edge.key()));
        let exists = self.has_edge(edge, newest, base);
        if exists != (op.action == EdgeAction::Require) {
            return Err(wrong_existence(&subject, exists));
        }
        expect_properties(&subject, &op.properties, names, |id| {
            self.edge_property(edge, id, base)
        })
    }

    #[inline]
    pub(super) fn guard_vertex(
        &mut self,
        op: &VertexOp,
        vertex: Place,
        exists: bool,
        names: &[NameId],
        base: &impl Base,
    ) -> Result<(), Error> {
        let subject = Subject("vertex", &op.key);
        if exists != (op.action == VertexAction::Require) {
            return Err(wrong_existence(&subject, exists));
        }
        let (labels, properties) = names.split_at(op.labels.len());
        for ((name, expected), label) in op.labels.iter().zip(labels) {
            if self.has_label(vertex, LabelId(label.id), base) != *expected {
                let verb = if *expected { "lacks" } else { "has" };
                return Err(Error::GuardFailed(format!(
                    "{subject} {verb} the label {name:?}"
                )));
            }
        }
        expect_properties(&subject, &op.properties, properties, |id| {
            self.property(vertex, id, base)
        })
    }
}

#[cold]
fn wrong_existence(subject: &dyn Display, exists: bool) -> Error {
    let finding = if exists { "exists" } else { "does not exist" };
    Error::GuardFailed(format!("{subject} {finding}"))
}

/// Whether a stored value is the expected one. An integer equals a float only if it is the same number.
#[inline(always)]
fn is_expected(found: Option<&Value>, expected: Option<&Value>) -> bool {
    match (found, expected) {
        (Some(Value::Bool(found)), Some(Value::Bool(expected))) => found == expected,
        (Some(found), Some(expected)) => numbers::compare(found, expected).is_eq(),
        _ => found == expected,
    }
}

#[inline(always)]
fn expect_properties(
    subject: &dyn Display,
    expected: &[(Name, Option<Value>)],
    names: &[NameId],
    mut read: impl FnMut(PropertyId) -> Option<Value>,
) -> Result<(), Error> {
    for ((name, expected), resolved) in expected.iter().zip(names) {
        let found = read(PropertyId(resolved.id));
        if !is_expected(found.as_ref(), expected.as_ref()) {
            return Err(wrong_property(
                subject,
                name,
                [found.as_ref(), expected.as_ref()],
            ));
        }
    }
    Ok(())
}

#[cold]
fn wrong_property(subject: &dyn Display, name: &str, values: [Option<&Value>; 2]) -> Error {
    let [found, expected] = values.map(|it| it.map_or("absent".into(), Value::to_string));
    Error::GuardFailed(format!(
        "property {name:?} of {subject} is {found:.100}, not {expected:.100}"
    ))
}
