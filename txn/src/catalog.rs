//! The names of a graph's labels, edge types and properties, and their ids.
//!
//! A catalog is immutable and only ever extended. A transaction that brings new names extends a
//! private copy, which its commit publishes; so a rejected one leaves no name behind.

use std::borrow::Cow;

use foldhash::HashMap;
use hubline_model::{
    DEFAULT_EDGE_TYPE, Name, Properties, Value, ValueType, Vertex, VertexKey,
    limits::{MAX_KEY_BYTES, MAX_NAME_BYTES, MAX_NAMES, MAX_VALUE_BYTES},
};
use hubline_storage::{LabelId, PropertyId, TypeId, VertexState};

use crate::Error;

/// The id of a name that the graph lacks. Nothing has it, so guards and removals need no special case.
const UNKNOWN: u16 = u16::MAX;

/// The four independent spaces of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    Label,
    EdgeType,
    VertexProperty,
    EdgeProperty,
}

#[derive(Clone, Debug, Default)]
struct Names {
    names: Vec<Name>,
    /// For properties alone.
    types: Vec<ValueType>,
    ids: HashMap<Name, u16>,
}

/// Names by id, and ids by name.
#[derive(Clone, Debug, Default)]
pub struct Catalog([Names; 4]);

impl Catalog {
    #[inline]
    pub(crate) fn id(&self, space: Space, name: &str) -> Option<u16> {
        self.0[space as usize].ids.get(name).copied()
    }

    pub(crate) fn names(&self, space: Space) -> &[Name] {
        &self.0[space as usize].names
    }

    pub(crate) fn types(&self, space: Space) -> &[ValueType] {
        &self.0[space as usize].types
    }

    /// The type of a property that the graph has.
    pub(crate) fn type_of(&self, space: Space, name: &str) -> Option<ValueType> {
        self.id(space, name)
            .map(|id| self.types(space)[usize::from(id)])
    }

    /// Adds a name that is not there, with its type if it is a property's.
    pub(crate) fn add(
        &mut self,
        space: Space,
        name: &str,
        value_type: Option<ValueType>,
    ) -> Result<u16, Error> {
        let names = &mut self.0[space as usize];
        let (one, all) = match space {
            Space::Label => ("a label", "labels in a graph"),
            Space::EdgeType => ("an edge type", "edge types in a graph"),
            Space::VertexProperty => ("a property", "vertex properties in a graph"),
            Space::EdgeProperty => ("a property", "edge properties in a graph"),
        };
        check_name(one, name)?;
        Error::check_limit(all, names.names.len() + 1, MAX_NAMES)?;
        let (id, name) = (names.names.len() as u16, Name::from(name));
        names.ids.insert(name.clone(), id);
        names.names.push(name);
        names.types.extend(value_type);
        Ok(id)
    }

    /// The id of a label.
    pub fn label(&self, name: &str) -> Option<LabelId> {
        self.id(Space::Label, name).map(LabelId)
    }

    /// The id of an edge type; the default type is named [`DEFAULT_EDGE_TYPE`].
    pub fn edge_type(&self, name: &str) -> Option<TypeId> {
        self.id(Space::EdgeType, type_name(Some(name))).map(TypeId)
    }

    /// The id of a vertex property.
    pub fn vertex_property(&self, name: &str) -> Option<PropertyId> {
        self.id(Space::VertexProperty, name).map(PropertyId)
    }

    /// The id of an edge property.
    pub fn edge_property(&self, name: &str) -> Option<PropertyId> {
        self.id(Space::EdgeProperty, name).map(PropertyId)
    }

    /// Labels by id.
    pub fn labels(&self) -> &[Name] {
        self.names(Space::Label)
    }

    /// Edge types by id.
    pub fn edge_types(&self) -> &[Name] {
        self.names(Space::EdgeType)
    }

    /// Vertex properties by id.
    pub fn vertex_properties(&self) -> &[Name] {
        self.names(Space::VertexProperty)
    }

    /// The types of vertex properties by id.
    pub fn vertex_property_types(&self) -> &[ValueType] {
        self.types(Space::VertexProperty)
    }

    /// Edge properties by id.
    pub fn edge_properties(&self) -> &[Name] {
        self.names(Space::EdgeProperty)
    }

    /// The types of edge properties by id.
    pub fn edge_property_types(&self) -> &[ValueType] {
        self.types(Space::EdgeProperty)
    }

    /// An edge type as an `EdgeId` carries it: `None` for the default.
    pub fn edge_type_name(&self, id: TypeId) -> Option<Name> {
        Some(&self.edge_types()[usize::from(id.0)])
            .filter(|name| &***name != DEFAULT_EDGE_TYPE)
            .cloned()
    }

    pub(crate) fn named(
        &self,
        space: Space,
        props: impl IntoIterator<Item = (PropertyId, Value)>,
    ) -> Properties {
        props
            .into_iter()
            .map(|(id, value)| (self.names(space)[usize::from(id.0)].clone(), value))
            .collect()
    }

    pub(crate) fn vertex(&self, key: VertexKey, state: VertexState) -> Vertex {
        let labels = state
            .labels
            .iter()
            .map(|id| self.labels()[usize::from(id.0)].clone())
            .collect();
        Vertex::new(
            key,
            labels,
            self.named(Space::VertexProperty, state.properties),
        )
    }
}

/// The catalog's name for an edge type.
#[inline]
pub(crate) fn type_name(name: Option<&str>) -> &str {
    name.filter(|name| !name.is_empty())
        .unwrap_or(DEFAULT_EDGE_TYPE)
}

pub(crate) fn check_name(of: &str, name: &str) -> Result<(), Error> {
    if name.is_empty() {
        return Err(Error::InvalidArgument(format!("the name of {of} is empty")));
    }
    Error::check_limit("bytes in a name", name.len(), MAX_NAME_BYTES)
}

#[inline]
pub(crate) fn check_key(key: &VertexKey) -> Result<(), Error> {
    match key {
        VertexKey::Int(_) => Ok(()),
        VertexKey::Text(text) => Error::check_limit("bytes in a key", text.len(), MAX_KEY_BYTES),
    }
}

#[inline]
pub(crate) fn check_value(property: &str, value: &Value) -> Result<(), Error> {
    if let Value::List(items) = value
        && items.iter().any(|item| matches!(item, Value::List(_)))
    {
        return Err(Error::InvalidArgument(format!(
            "property {property:?} is a list that holds a list"
        )));
    }
    Error::check_limit("bytes in a property value", value.size(), MAX_VALUE_BYTES)
}

/// Turns the names of one transaction into ids.
pub(crate) struct Resolver<'a> {
    /// Owned once the transaction has added a name.
    pub catalog: Cow<'a, Catalog>,
    /// Whether a name was missing. The outcome then holds only if no other commit adds names meanwhile.
    pub missed: bool,
}

impl<'a> Resolver<'a> {
    #[inline]
    pub fn new(catalog: &'a Catalog) -> Self {
        Self {
            catalog: Cow::Borrowed(catalog),
            missed: false,
        }
    }

    /// The id of a label or an edge type, which is added if missing and `written`.
    #[inline]
    pub fn name(&mut self, space: Space, name: &str, written: bool) -> Result<u16, Error> {
        self.id(space, name, written, None)
    }

    /// The id and the type of a property that is to take, or be compared with, a value of type `found`.
    #[inline]
    pub fn property(
        &mut self,
        space: Space,
        name: &Name,
        found: ValueType,
        written: bool,
    ) -> Result<(PropertyId, ValueType), Error> {
        let id = self.id(space, name, written, Some(found))?;
        let expected = self
            .catalog
            .types(space)
            .get(usize::from(id))
            .copied()
            .unwrap_or(found);
        if expected != found && (expected, found) != (ValueType::Float, ValueType::Int) {
            return Err(Error::TypeMismatch {
                property: name.clone(),
                expected,
                found,
            });
        }
        Ok((PropertyId(id), expected))
    }

    #[inline]
    fn id(
        &mut self,
        space: Space,
        name: &str,
        written: bool,
        value_type: Option<ValueType>,
    ) -> Result<u16, Error> {
        if let Some(id) = self.catalog.id(space, name) {
            return Ok(id);
        }
        self.missed = true;
        if written {
            self.catalog.to_mut().add(space, name, value_type)
        } else {
            Ok(UNKNOWN)
        }
    }
}
