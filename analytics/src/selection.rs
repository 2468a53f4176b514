//! The part of a graph that an analysis sees.

use std::{fmt, sync::Arc};

use hubline_txn::{Direction, Name, Value};

/// Some vertices, and some of the edges among them. The default is the whole graph.
///
/// Labels choose the vertices. Without labels, types choose the vertices that have an edge of
/// one of those types. A condition on edges never removes a vertex.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct Selection {
    /// Keeps the vertices that have any of these labels, or all if there are none.
    pub labels: Vec<Name>,
    /// Keeps the edges of any of these types, or all if there are none.
    pub types: Vec<Name>,
    /// `In` turns every edge round, and `Both` makes the graph undirected.
    pub direction: Direction,
    /// Keeps the edges that meet it.
    pub condition: Option<Condition>,
    /// Keeps, of the vertices that labels or types have chosen, those that meet it.
    pub vertex_condition: Option<Condition>,
}

impl Selection {
    /// Adds a label.
    pub fn label(mut self, name: impl Into<Name>) -> Self {
        self.labels.push(name.into());
        self
    }

    /// Adds an edge type.
    pub fn edge_type(mut self, name: impl Into<Name>) -> Self {
        self.types.push(name.into());
        self
    }

    /// Sets the direction.
    pub fn direction(mut self, direction: Direction) -> Self {
        self.direction = direction;
        self
    }

    /// Sets the condition.
    pub fn condition(mut self, condition: Condition) -> Self {
        self.condition = Some(condition);
        self
    }
}

/// A test of the properties of an edge or a vertex.
#[derive(Clone)]
pub struct Condition {
    pub(crate) properties: Vec<Name>,
    pub(crate) test: Arc<Test>,
    /// Equal texts are equal conditions. Without one, a packed view cannot be shared.
    pub(crate) text: Option<Name>,
}

type Test = dyn Fn(&[Option<Value>]) -> Result<bool, String> + Send + Sync;

impl Condition {
    /// Keeps the edges for which `test` holds. It is given the values of `properties`, in that
    /// order, and must always give the same answer for the same values.
    ///
    /// ```
    /// # use hubline_analytics::Condition;
    /// let clear = Condition::new(["congested"], |values| values[0] != Some(true.into()));
    /// ```
    pub fn new(
        properties: impl IntoIterator<Item = impl Into<Name>>,
        test: impl Fn(&[Option<Value>]) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self {
            properties: properties.into_iter().map(Into::into).collect(),
            test: Arc::new(move |values| Ok(test(values))),
            text: None,
        }
    }

    /// A test compiled from `text`, whose errors make the analysis fail. Analyses of one snapshot
    /// that give the same text can share their work.
    pub fn compiled<E: fmt::Display>(
        text: &str,
        properties: Vec<Name>,
        test: impl Fn(&[Option<Value>]) -> Result<bool, E> + Send + Sync + 'static,
    ) -> Self {
        Self {
            properties,
            test: Arc::new(move |values| test(values).map_err(|error| error.to_string())),
            text: Some(text.into()),
        }
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Condition")
            .field("properties", &self.properties))
        .field("text", &self.text)
        .finish_non_exhaustive()
    }
}
