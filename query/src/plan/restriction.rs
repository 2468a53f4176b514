//! Conditions that compare something of one vertex with a value that does not depend on it.

use hubline_txn::dense::PropertyId;

use super::{conditions::is_identity, expected::length_of};
use crate::{
    program::{Expr, Opcode, Probe, Slot},
    syntax::ast::{Comparison, Operator},
    view::Property,
};

/// A condition of the form `subject operator value`. The subject reads one slot and nothing else.
pub(super) struct Restriction<'e> {
    pub subject: &'e Expr,
    pub kind: Kind,
    pub value: &'e Expr,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Equal,
    Among,
    AtLeast,
    AtMost,
    Prefix,
}

impl<'e> Restriction<'e> {
    pub fn of(expr: &'e Expr, slot: Slot) -> Option<Self> {
        let is_subject = |expr: &Expr| expr.reads() == [slot] && !expr.has_subquery();
        let [mut subject, mut value] = [expr.args.first()?, expr.args.get(1)?];
        let kind = match &expr.op {
            Opcode::InSet(_) | Opcode::Operator(Operator::In) => Kind::Among,
            Opcode::Operator(Operator::StartsWith) => Kind::Prefix,
            _ => {
                let (_, mut comparison, _) = expr.as_comparison()?;
                if !is_subject(subject) {
                    (subject, value, comparison) = (value, subject, comparison.mirrored());
                }
                match comparison {
                    Comparison::Equal => Kind::Equal,
                    Comparison::NotEqual => return None,
                    Comparison::Less | Comparison::LessOrEqual => Kind::AtMost,
                    Comparison::Greater | Comparison::GreaterOrEqual => Kind::AtLeast,
                }
            }
        };
        (is_subject(subject) && !value.reads().contains(&slot)).then_some(Self {
            subject,
            kind,
            value,
        })
    }

    /// Whether it names the values that pass.
    pub fn is_exact(&self) -> bool {
        matches!(self.kind, Kind::Equal | Kind::Among)
    }

    /// How many values an exact restriction names, or is taken to name.
    pub fn values(&self) -> f64 {
        if self.kind == Kind::Among {
            length_of(self.value)
        } else {
            1.0
        }
    }

    /// The part of an index that holds the values that pass.
    pub fn probe(&self) -> Probe {
        let value = self.value.clone();
        match self.kind {
            Kind::Equal | Kind::Among => Probe::Equal {
                value,
                many: self.kind == Kind::Among,
            },
            Kind::Prefix => Probe::Prefix(value),
            Kind::AtLeast => Probe::Range([Some(value), None]),
            Kind::AtMost => Probe::Range([None, Some(value)]),
        }
    }

    /// The property, if the subject is one of the slot itself.
    pub fn property(&self) -> Option<&'e Property> {
        property_of_slot(self.subject)
    }

    /// Whether the subject is the vertex itself, or something that tells it from all others.
    pub fn is_on_identity(&self) -> bool {
        self.subject.as_slot().is_some()
            || (is_identity(self.subject) && self.subject.args[0].as_slot().is_some())
    }

    /// Whether the subject is the same property, or the key, as `other` is of the same slot.
    pub fn has_subject(&self, other: &Expr) -> bool {
        match (self.property(), property_of_slot(other)) {
            (Some(own), Some(other)) => own.name == other.name,
            _ => [self.subject, other]
                .iter()
                .all(|subject| subject.calls("key") && subject.args[0].as_slot().is_some()),
        }
    }
}

pub(super) fn property_of_slot(expr: &Expr) -> Option<&Property> {
    match &expr.op {
        Opcode::Property(property) if expr.args[0].as_slot().is_some() => Some(property),
        _ => None,
    }
}

/// Whether a condition is sure to drop the vertices that lack a property.
pub(super) fn fails_on_null(condition: &Expr, vertex: Slot, property: PropertyId) -> bool {
    let subject = match condition.operands_of(&Operator::IsNotNull) {
        Some(operands) => Some(&operands[0]),
        None => Restriction::of(condition, vertex).map(|test| test.subject),
    };
    subject.is_some_and(|subject| {
        subject.reads() == [vertex]
            && property_of_slot(subject).is_some_and(|name| name.of_vertex == Some(property))
    })
}
