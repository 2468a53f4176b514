//! Rules by which vertices and edges are deleted once they are old.

use std::time::Duration;

use crate::Name;

/// What a rule of expiry deletes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ExpiryTarget {
    /// The vertices with this label, and their edges with them.
    Label(Name),
    /// The edges of this type.
    Type(Name),
}

impl ExpiryTarget {
    /// The label or the type.
    pub fn name(&self) -> &Name {
        match self {
            Self::Label(name) | Self::Type(name) => name,
        }
    }
}

/// Deletes each vertex or edge of the target once the time in its property is long enough ago.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct ExpiryRule {
    /// What is deleted.
    pub target: ExpiryTarget,
    /// The property that holds the time.
    pub property: Name,
    /// How long after that time. `None` removes the rule for this target and property.
    pub after: Option<Duration>,
}

impl ExpiryRule {
    /// Puts a rule together.
    pub fn new(target: ExpiryTarget, property: impl Into<Name>, after: Option<Duration>) -> Self {
        Self {
            target,
            property: property.into(),
            after,
        }
    }

    /// Whether both are on the same property of the same target, so that one replaces the other.
    pub fn replaces(&self, other: &Self) -> bool {
        self.target == other.target && self.property == other.property
    }
}
