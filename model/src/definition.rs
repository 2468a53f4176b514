//! Named indexes and constraints.

use std::fmt;

use crate::{IndexSpec, Name};

/// What a [`Definition`] asks of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DefinitionKind {
    /// An ordered index.
    Index,
    /// The same, declared as `TEXT INDEX`.
    TextIndex,
    /// An index that refuses equal values. What lacks one of the properties is exempt.
    Unique,
    /// The properties must be present.
    NotNull,
    /// Both `Unique` and `NotNull`.
    Key,
}

impl DefinitionKind {
    /// Whether it can refuse a write.
    #[inline]
    pub fn is_constraint(self) -> bool {
        self.is_unique() || self.requires_values()
    }

    /// Whether vertices or edges can be looked up by it.
    #[inline]
    pub fn has_index(self) -> bool {
        self != Self::NotNull
    }

    /// Whether it refuses equal values.
    #[inline]
    pub fn is_unique(self) -> bool {
        matches!(self, Self::Unique | Self::Key)
    }

    /// Whether it refuses an absent property.
    #[inline]
    pub fn requires_values(self) -> bool {
        matches!(self, Self::NotNull | Self::Key)
    }
}

impl fmt::Display for DefinitionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Index => "index",
            Self::TextIndex => "text index",
            Self::Unique => "unique constraint",
            Self::NotNull => "not-null constraint",
            Self::Key => "key constraint",
        })
    }
}

/// What a [`Definition`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Subject {
    /// The vertices with one label.
    Vertices,
    /// The edges of one type.
    Edges,
}

/// An index or a constraint on some properties of the vertices with one label, or of the edges of one type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Definition {
    /// No two in a graph have one name. If it is empty, the graph makes one up.
    pub name: Name,
    /// What it asks.
    pub kind: DefinitionKind,
    /// Whether it is about vertices or edges.
    pub subject: Subject,
    /// The label, or the edge type.
    pub label: Name,
    /// The properties, in the order by which an index sorts.
    pub properties: Vec<Name>,
}

impl Definition {
    /// A definition with no name.
    pub fn new(
        kind: DefinitionKind,
        subject: Subject,
        label: impl Into<Name>,
        properties: impl IntoIterator<Item = impl Into<Name>>,
    ) -> Self {
        Self {
            name: Name::default(),
            kind,
            subject,
            label: label.into(),
            properties: properties.into_iter().map(Into::into).collect(),
        }
    }

    /// The same with a name.
    pub fn named(mut self, name: impl Into<Name>) -> Self {
        self.name = name.into();
        self
    }

    /// Whether the two are about the same properties of the same vertices or edges.
    pub fn has_target_of(&self, other: &Self) -> bool {
        (self.subject, &self.label, &self.properties)
            == (other.subject, &other.label, &other.properties)
    }

    /// The index that this gives, if it is on one property of vertices.
    pub fn index_spec(&self) -> Option<IndexSpec> {
        match (&self.properties[..], self.subject) {
            ([property], Subject::Vertices) if self.kind.has_index() => {
                let mut spec = IndexSpec::new(self.label.clone(), property.clone());
                spec.unique = self.kind.is_unique();
                Some(spec)
            }
            _ => None,
        }
    }
}

impl From<IndexSpec> for Definition {
    fn from(spec: IndexSpec) -> Self {
        let kind = match spec.unique {
            true => DefinitionKind::Unique,
            false => DefinitionKind::Index,
        };
        Self::new(kind, Subject::Vertices, spec.label, [spec.property])
    }
}

/// The form used in messages, such as `index "by_name" on ["first", "last"] of label "Person"`.
impl fmt::Display for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = match self.subject {
            Subject::Vertices => "label",
            Subject::Edges => "type",
        };
        let (kind, name, properties, label) =
            (self.kind, &self.name, &self.properties, &self.label);
        write!(f, "{kind} {name:?} on {properties:?} of {owner} {label:?}")
    }
}

/// A change to the indexes and constraints of a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DefinitionChange {
    /// Adds one.
    Create(Definition),
    /// Removes the one of this name.
    Drop(Name),
}
