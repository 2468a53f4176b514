//! Turns the names of operations into ids, and checks their keys and values.
//!
//! A transaction that brings new names extends a private copy of the catalog, which its commit
//! publishes. So a rejected one leaves no name behind.

use std::sync::Arc;

use hubline_model::{
    EdgeAction, EdgeOp, Name, Op, PropertyChanges, Value, ValueType, VertexAction, VertexKey,
    VertexOp,
    limits::{MAX_KEY_BYTES, MAX_VALUE_BYTES},
};
use hubline_storage::TypeId;

use crate::{
    effect::{EdgePlace, Place},
    error::Error,
    state::catalog::{Catalog, Space, type_name},
};

/// The id of a name that the graph lacks. Nothing has it, so guards and removals need no special case.
const UNKNOWN: u16 = u16::MAX;
/// Names are remembered in this many pairs of places, as a power of two.
const REMEMBERED_BITS: u32 = 6;

/// A resolved label or property.
#[derive(Clone, Copy)]
pub(crate) struct NameId {
    pub id: u16,
    /// The type that the property's first write fixed.
    pub value_type: Option<ValueType>,
}

impl NameId {
    /// The same, if the property can take a value of type `found`, or be compared with one.
    #[inline(always)]
    pub fn accepting(self, name: &Name, found: ValueType) -> Result<Self, Error> {
        match self.value_type {
            Some(expected)
                if expected != found
                    && (expected, found) != (ValueType::Float, ValueType::Int)
                    && expected != ValueType::Any =>
            {
                Err(Error::TypeMismatch {
                    property: name.clone(),
                    expected,
                    found,
                })
            }
            _ => Ok(self),
        }
    }

    /// An accepted value as the property stores it: an integer becomes a float.
    #[inline(always)]
    pub(super) fn stored(self, value: Option<&Value>) -> Option<Value> {
        let mut stored = None;
        self.store(value?, &mut stored);
        stored
    }

    #[inline(always)]
    pub(super) fn store(self, value: &Value, place: &mut Option<Value>) {
        match *value {
            Value::Int(number) if self.value_type == Some(ValueType::Float) => {
                *place = Some(Value::Float(number as f64))
            }
            Value::Int(number) => *place = Some(Value::Int(number)),
            Value::Float(number) => *place = Some(Value::Float(number)),
            _ => *place = Some(value.clone()),
        }
    }
}

/// The ids of one operation.
pub(crate) struct Step {
    /// The source and the target, or the vertex twice. Whoever binds the keys fills them in.
    pub ends: [Place; 2],
    /// `None` for an operation on a vertex.
    pub edge_type: Option<TypeId>,
    first_name: u32,
}

impl Step {
    #[inline(always)]
    pub fn edge(&self, rank: u64) -> EdgePlace {
        EdgePlace {
            ends: self.ends,
            edge_type: self.edge_type.unwrap_or(TypeId(0)),
            rank,
        }
    }
}

/// The steps of some operations.
#[derive(Default)]
pub(crate) struct Steps {
    pub list: Vec<Step>,
    /// The labels and then the properties of one operation after another.
    names: Vec<NameId>,
    /// It outlasts [`clear`](Self::clear).
    memory: Memory,
}

/// Names that have been resolved, by their address.
///
/// A caller that repeats a name tends to pass the same `Arc`. It is kept here, so an equal address means
/// an equal name, and such a name is hashed once for all its transactions. Places come in pairs, since
/// two of a caller's few names would otherwise often push each other out.
struct Memory([[Option<Remembered>; 2]; 1 << REMEMBERED_BITS]);

struct Remembered {
    name: Name,
    space: Space,
    /// The serial number of the catalog.
    catalog: u64,
    resolved: NameId,
}

impl Default for Memory {
    fn default() -> Self {
        Self([const { [None, None] }; _])
    }
}

impl Steps {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.list.clear();
        self.names.clear();
    }

    pub fn capacity(&self) -> usize {
        self.list.capacity() + self.names.capacity()
    }

    /// The names of a step, and after them those of the later ones.
    #[inline(always)]
    pub(super) fn names_of(&self, step: &Step) -> &[NameId] {
        &self.names[step.first_name as usize..]
    }
}

/// Resolves the names of one transaction, or of a run of them.
pub(crate) struct Resolver<'c> {
    published: &'c Catalog,
    /// The catalog with the names that were added.
    extended: Option<Box<Catalog>>,
    may_add: bool,

    /// Whether a name was missing. The outcome then holds only while no commit adds names.
    pub missed: bool,
    /// Whether a missing name is written, though this resolver may not add it.
    pub needs_new_names: bool,
}

/// Runs `resolve` with the right to add names. Returns the extended catalog too, if it added any.
pub(crate) fn resolve_with_new_names<T>(
    catalog: &Catalog,
    resolve: impl FnOnce(&mut Resolver<'_>) -> Result<T, Error>,
) -> Result<(T, Option<Arc<Catalog>>), Error> {
    let mut resolver = Resolver {
        may_add: true,
        ..Resolver::new(catalog)
    };
    let resolved = resolve(&mut resolver)?;
    Ok((resolved, resolver.extended.map(Arc::from)))
}

impl<'c> Resolver<'c> {
    /// A resolver that adds no names.
    #[inline(always)]
    pub fn new(catalog: &'c Catalog) -> Self {
        Self {
            published: catalog,
            extended: None,
            may_add: false,

            missed: false,
            needs_new_names: false,
        }
    }

    /// Appends the step of an operation.
    #[inline(always)]
    pub fn resolve(&mut self, op: &Op, steps: &mut Steps) -> Result<(), Error> {
        let first_name = u32::try_from(steps.names.len()).map_err(|_| Error::LimitExceeded {
            what: "labels and properties in a transaction",
            limit: u32::MAX.into(),
        })?;
        let edge_type = match op {
            Op::Edge(op) => Some(self.resolve_edge(op, steps)?),
            Op::Vertex(op) => self.resolve_vertex(op, steps).map(|()| None)?,
            _ => return Err(unsupported()),
        };
        steps.list.push(Step {
            ends: [Place::of(0); 2],
            edge_type,
            first_name,
        });
        Ok(())
    }

    #[inline(always)]
    fn resolve_edge(&mut self, op: &EdgeOp, steps: &mut Steps) -> Result<TypeId, Error> {
        check_key(&op.edge.src)?;
        check_key(&op.edge.dst)?;
        let written = matches!(
            op.action,
            EdgeAction::Insert | EdgeAction::Append | EdgeAction::Put
        );
        check_bare(op.properties.is_empty() || written || op.action == EdgeAction::Require)?;
        let edge_type = match (&op.edge.edge_type, self.published.default_type()) {
            (None, Some(default)) => default,
            (Some(name), _) if !name.is_empty() => TypeId(
                self.recall(Space::EdgeType, name, written, None, &mut steps.memory)?
                    .id,
            ),
            _ => TypeId(
                self.look_up(Space::EdgeType, type_name(None), written, None)?
                    .id,
            ),
        };
        if !op.properties.is_empty() {
            self.resolve_properties(&op.properties, Space::EdgeProperty, written, steps)?;
        }
        Ok(edge_type)
    }

    #[inline]
    fn resolve_vertex(&mut self, op: &VertexOp, steps: &mut Steps) -> Result<(), Error> {
        check_key(&op.key)?;
        let written = matches!(op.action, VertexAction::Put | VertexAction::Update);
        let is_bare = op.labels.is_empty() && op.properties.is_empty();
        check_bare(is_bare || written || op.action == VertexAction::Require)?;
        for (name, present) in &op.labels {
            let label = self.recall(
                Space::Label,
                name,
                written && *present,
                None,
                &mut steps.memory,
            )?;
            steps.names.push(label);
        }
        self.resolve_properties(&op.properties, Space::VertexProperty, written, steps)
    }

    #[inline]
    fn resolve_properties(
        &mut self,
        changes: &PropertyChanges,
        space: Space,
        written: bool,
        steps: &mut Steps,
    ) -> Result<(), Error> {
        for (name, value) in changes {
            let resolved = match value {
                None => self.recall(space, name, false, None, &mut steps.memory)?,
                Some(value) => {
                    check_value(name, value)?;
                    let found = value.value_type();
                    self.recall(space, name, written, Some(found), &mut steps.memory)?
                        .accepting(name, found)?
                }
            };
            steps.names.push(resolved);
        }
        Ok(())
    }

    /// [`look_up`](Self::look_up), unless the name is remembered.
    #[inline(always)]
    fn recall(
        &mut self,
        space: Space,
        name: &Name,
        written: bool,
        value_type: Option<ValueType>,
        memory: &mut Memory,
    ) -> Result<NameId, Error> {
        let hash = (name.as_ptr().addr() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (places, catalog) = (
            &mut memory.0[(hash >> (64 - REMEMBERED_BITS)) as usize],
            self.published.serial(),
        );
        for known in places.iter().flatten() {
            if Arc::ptr_eq(&known.name, name)
                && (known.space, known.catalog) == (space, catalog)
                && self.extended.is_none()
            {
                return Ok(known.resolved);
            }
        }
        let resolved = self.look_up(space, name, written, value_type)?;
        // A name that only this operation holds will not come again.
        if resolved.id != UNKNOWN && self.extended.is_none() && Arc::strong_count(name) > 1 {
            places[1] = places[0].replace(Remembered {
                name: name.clone(),
                space,
                catalog,
                resolved,
            });
        }
        Ok(resolved)
    }

    /// Any name. If it is missing and `written`, it is added, with `value_type` if it is a property's.
    #[inline(never)]
    pub fn look_up(
        &mut self,
        space: Space,
        name: &str,
        written: bool,
        value_type: Option<ValueType>,
    ) -> Result<NameId, Error> {
        let catalog = self.extended.as_deref().unwrap_or(self.published);
        if let Some(id) = catalog.id(space, name) {
            let value_type = catalog.types(space).get(usize::from(id)).copied();
            return Ok(NameId { id, value_type });
        }
        self.missed = true;
        if written && self.may_add {
            let extended = self
                .extended
                .get_or_insert_with(|| Box::new(self.published.clone()));
            return Ok(NameId {
                id: extended.add(space, name, value_type)?,
                value_type,
            });
        }
        self.needs_new_names |= written;
        Ok(NameId {
            id: UNKNOWN,
            value_type: None,
        })
    }
}

pub(super) fn unsupported() -> Error {
    Error::InvalidArgument("the operation is of a kind that this engine does not know".into())
}

#[inline(always)]
fn check_bare(acceptable: bool) -> Result<(), Error> {
    if acceptable {
        return Ok(());
    }
    let cause = "a deletion, or a guard for absence, takes no labels or properties";
    Err(Error::InvalidArgument(cause.into()))
}

#[inline(always)]
pub(crate) fn check_key(key: &VertexKey) -> Result<(), Error> {
    match key {
        VertexKey::Int(_) => Ok(()),
        VertexKey::Text(text) => Error::check_limit("bytes in a key", text.len(), MAX_KEY_BYTES),
    }
}

#[inline(always)]
pub(crate) fn check_value(property: &str, value: &Value) -> Result<(), Error> {
    match value {
        Value::Bool(_) | Value::Int(_) | Value::Float(_) => Ok(()),
        Value::List(items) if items.iter().any(|item| matches!(item, Value::List(_))) => Err(
            Error::InvalidArgument(format!("property {property:?} is a list that holds a list")),
        ),
        _ => Error::check_limit("bytes in a property value", value.size(), MAX_VALUE_BYTES),
    }
}
