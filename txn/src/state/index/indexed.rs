//! What an index or a constraint holds for one vertex or edge.
//!
//! | definition | has all the properties | lacks one |
//! |---|---|---|
//! | index or unique, on one property | its value | nothing |
//! | index or unique, on several | the list of their values | nothing |
//! | key | the same | a *gap* |
//! | not null | nothing | a *gap* |
//!
//! So a missing property is an entry like any other, and one protocol enforces all constraints: one that
//! is in force refuses a gap, and one that is being built fails if it ends with one.

use std::ops::Bound;

use hubline_model::{
    Definition, DefinitionKind, Subject, Temporal, Value,
    limits::MAX_INDEXED_PROPERTIES,
    time::{Duration, SECOND},
};
use hubline_storage::{Held, LabelId, PropertyId, Rows, TypeId, VertexView};
use smallvec::SmallVec;

use super::Key;
use crate::state::{
    catalog::{Catalog, Space},
    numbers,
};

/// Stands for a required property that the graph has never had, and that everything therefore lacks.
const UNKNOWN: PropertyId = PropertyId(u16::MAX);

/// The names of a definition, as ids.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Indexed {
    kind: DefinitionKind,
    count: u8,
    /// The label or the edge type.
    owner: u16,
    properties: [PropertyId; MAX_INDEXED_PROPERTIES],
}

/// The spaces of a definition's label and of its properties.
pub(super) fn spaces(definition: &Definition) -> [Space; 2] {
    match definition.subject {
        Subject::Vertices => [Space::Label, Space::VertexProperty],
        Subject::Edges => [Space::EdgeType, Space::EdgeProperty],
    }
}

/// No property holds a list of lists, and the list of several properties is longer.
fn gap(position: usize) -> Value {
    vec![Value::from(vec![Value::Int(position as i64)])].into()
}

/// The position of the property that is missing, if the value is a gap.
#[inline]
pub(crate) fn missing_property(value: &Value) -> Option<usize> {
    if let Value::List(outer) = value
        && let [Value::List(inner)] = &outer[..]
        && let [Value::Int(position)] = inner[..]
    {
        return Some(position as usize);
    }
    None
}

/// One value for all that a query takes for equal: a whole float becomes an integer.
fn comparable(value: Value) -> Value {
    match value {
        Value::Float(_) => numbers::in_other_type(&value).unwrap_or(value),
        Value::List(items) => Value::List(items.iter().cloned().map(comparable).collect()),
        _ => value,
    }
}

/// The bounds of the entries of an index on `count` properties whose first values are `leading`.
pub(crate) fn starting_with(leading: &[Value], count: usize) -> [Bound<Value>; 2] {
    let low = Vec::from_iter(leading.iter().cloned().map(comparable));
    let mut high = low.clone();
    // Durations sort after the values of all other types.
    let nanoseconds = (i128::from(i64::MAX) + 1) * i128::from(SECOND) - 1;
    let longest = Duration::new(i64::MAX, i64::MAX, nanoseconds).expect("its seconds fit");
    high.resize_with(count, || Temporal::Duration(longest).into());
    [low, high].map(|values| Bound::Included(values.into()))
}

impl Indexed {
    /// `None` if the catalog lacks a name without which the definition holds nothing.
    pub(super) fn of(definition: &Definition, catalog: &Catalog) -> Option<Self> {
        let [owners, space] = spaces(definition);
        let owner = catalog.id(owners, &definition.label)?;
        let mut properties = [UNKNOWN; MAX_INDEXED_PROPERTIES];
        for (id, name) in properties.iter_mut().zip(&definition.properties) {
            match catalog.id(space, name) {
                Some(known) => *id = PropertyId(known),
                None if definition.kind.requires_values() => {}
                None => return None,
            }
        }
        Some(Self {
            kind: definition.kind,
            count: definition.properties.len() as u8,
            owner,
            properties,
        })
    }

    /// Whether every later catalog gives the same ids.
    pub fn is_final(&self) -> bool {
        !self.properties().contains(&UNKNOWN)
    }

    #[inline]
    pub fn label(&self) -> LabelId {
        LabelId(self.owner)
    }

    #[inline]
    pub fn edge_type(&self) -> TypeId {
        TypeId(self.owner)
    }

    #[inline]
    pub fn properties(&self) -> &[PropertyId] {
        &self.properties[..self.count.into()]
    }

    /// What is held for something that has the label or the type. `read` gives its properties in turn.
    #[inline]
    pub fn value_of(&self, mut read: impl FnMut(PropertyId) -> Option<Value>) -> Option<Value> {
        let mut values = Vec::new();
        for (position, &id) in self.properties().iter().enumerate() {
            match read(id) {
                None => return self.kind.requires_values().then(|| gap(position)),
                Some(_) if !self.kind.has_index() => {}
                Some(value) if self.count == 1 => return Some(value),
                Some(value) => values.push(comparable(value)),
            }
        }
        self.kind.has_index().then(|| values.into())
    }

    /// What is held for a vertex.
    #[inline]
    pub fn value(&self, vertex: VertexView<'_>) -> Option<Value> {
        if !vertex.has_label(self.label()) {
            return None;
        }
        self.value_of(|id| vertex.property(id))
    }

    /// What is held for one row of edges that have the type.
    #[inline]
    pub fn row_value(&self, rows: Rows<'_>, row: usize) -> Option<Value> {
        self.value_of(|id| rows.value(row, id))
    }

    /// What is held for the past states of a vertex that are kept. A value may come more than once, and
    /// may be the latest one.
    #[inline]
    pub fn past_values(&self, vertex: &Held<'_>) -> SmallVec<[Value; 2]> {
        let mut past = SmallVec::new();
        vertex.each_past_state(self.label(), self.properties(), |values| {
            let mut values = values.iter();
            past.extend(self.value_of(|_| values.next()?.clone()));
        });
        past
    }

    /// Whether the entry is that of the vertex in this state.
    #[inline]
    pub fn holds(&self, key: &Key, vertex: VertexView<'_>) -> bool {
        self.value(vertex)
            .is_some_and(|value| key.has_value(&value))
    }
}
