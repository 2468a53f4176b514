//! Which edges a read returns, and with which properties.

use crate::{Direction, Name};

/// Which edges a read returns. The default is the out-edges of every type, with every property.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct EdgeFilter {
    /// The direction to follow from a vertex.
    pub direction: Direction,
    /// The edge types; all of them if this is empty.
    pub types: Vec<Name>,
    /// The properties to return; all of them if this is `None`.
    pub properties: Option<Vec<Name>>,
}

impl EdgeFilter {
    /// Edges of every type in one direction.
    pub fn new(direction: Direction) -> Self {
        Self {
            direction,
            ..Self::default()
        }
    }

    /// Adds an edge type to those that are returned.
    pub fn of_type(mut self, name: impl Into<Name>) -> Self {
        self.types.push(name.into());
        self
    }

    /// Returns these properties alone.
    pub fn with_properties(mut self, names: impl IntoIterator<Item = impl Into<Name>>) -> Self {
        self.properties = Some(names.into_iter().map(Into::into).collect());
        self
    }
}
