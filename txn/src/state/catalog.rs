//! The names of a graph's labels, edge types and properties, and their ids.
//!
//! A published catalog never changes, and a later one only adds to it or widens a property to `any`, so an
//! id keeps its meaning.

use std::{
    cell::RefCell,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use foldhash::HashMap;
use hubline_model::{
    DEFAULT_EDGE_TYPE, ExpiryRule, Name, Properties, Value, ValueType, Vertex, VertexKey,
    limits::{MAX_NAME_BYTES, MAX_NAMES},
};
use hubline_storage::{LabelId, PropertyId, TypeId};

use crate::error::Error;

/// The four independent spaces of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Space {
    Label,
    EdgeType,
    VertexProperty,
    EdgeProperty,
}

impl Space {
    /// In the order of their codes.
    pub const ALL: [Self; 4] = [
        Self::Label,
        Self::EdgeType,
        Self::VertexProperty,
        Self::EdgeProperty,
    ];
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
pub struct Catalog {
    spaces: [Names; 4],
    /// The id of the default edge type, which spares plain edges a look-up.
    default_type: Option<TypeId>,
    /// How many times a property has been widened to `any` since the graph was opened.
    widenings: u32,
    /// Every generated key that has been committed lies below this.
    key_limit: u64,
    /// Sorted, each with its time.
    expiry_rules: Vec<ExpiryRule>,
    /// Catalogs with one serial number have the same names.
    serial: u64,
}

static SERIALS: AtomicU64 = AtomicU64::new(1);

/// A thread copies a catalog of at most this many names, once it has asked for it this often in a row.
const COPIED_NAMES: usize = 1024;
const COPIED_AFTER: u32 = 16;

/// The catalog that a thread has asked for, how often, and its copy of it.
#[derive(Default)]
struct Private {
    serial: u64,
    uses: u32,
    copy: Option<Arc<Catalog>>,
}

thread_local!(static PRIVATE: RefCell<[Private; 4]> = RefCell::default());

impl Catalog {
    /// An equal catalog that other threads do not use, if this one keeps asking for it.
    ///
    /// Every vertex that is read counts a reference to each of its names. On shared names, threads
    /// that read different vertices would take turns at those counts.
    #[inline]
    pub(crate) fn for_this_thread(self: &Arc<Self>) -> Arc<Self> {
        let copy = PRIVATE.try_with(|private| {
            let private = &mut private.borrow_mut()[self.serial as usize % 4];
            if private.serial != self.serial {
                *private = Private {
                    serial: self.serial,
                    ..Private::default()
                };
            }
            private.uses = private.uses.saturating_add(1);
            if private.uses == COPIED_AFTER {
                private.copy = self.with_own_names().map(Arc::new);
            }
            private.copy.clone()
        });
        copy.ok().flatten().unwrap_or_else(|| self.clone())
    }

    #[cold]
    fn with_own_names(&self) -> Option<Self> {
        if self.spaces.iter().map(|it| it.names.len()).sum::<usize>() > COPIED_NAMES {
            return None;
        }
        let mut copy = self.clone();
        for Names { names, ids, .. } in &mut copy.spaces {
            names
                .iter_mut()
                .for_each(|name| *name = Name::from(&**name));
            *ids = names.iter().cloned().zip(0..).collect();
        }
        Some(copy)
    }

    #[inline(always)]
    pub(crate) fn serial(&self) -> u64 {
        self.serial
    }

    #[inline(always)]
    pub(crate) fn default_type(&self) -> Option<TypeId> {
        self.default_type
    }

    /// Whether a property that may be unknown stores such a value as it is.
    #[inline]
    pub(crate) fn accepts(&self, space: Space, id: PropertyId, value: &Value) -> bool {
        let stored = self.types(space).get(usize::from(id.0));
        stored.is_some_and(|&stored| stored == value.value_type() || stored == ValueType::Any)
    }

    #[inline]
    pub(crate) fn id(&self, space: Space, name: &str) -> Option<u16> {
        self.spaces[space as usize].ids.get(name).copied()
    }

    pub(crate) fn names(&self, space: Space) -> &[Name] {
        &self.spaces[space as usize].names
    }

    pub(crate) fn types(&self, space: Space) -> &[ValueType] {
        &self.spaces[space as usize].types
    }

    /// The type of a property that the graph has.
    pub(crate) fn type_of(&self, space: Space, name: &str) -> Option<ValueType> {
        let id = self.id(space, name)?;
        self.types(space).get(usize::from(id)).copied()
    }

    /// Adds a name that is not there, with its type if it is a property's.
    pub(crate) fn add(
        &mut self,
        space: Space,
        name: &str,
        value_type: Option<ValueType>,
    ) -> Result<u16, Error> {
        let names = &mut self.spaces[space as usize];
        let (one, all) = match space {
            Space::Label => ("a label", "labels in a graph"),
            Space::EdgeType => ("an edge type", "edge types in a graph"),
            Space::VertexProperty => ("a property", "vertex properties in a graph"),
            Space::EdgeProperty => ("a property", "edge properties in a graph"),
        };
        check_name(one, name)?;
        Error::check_limit(all, names.names.len() + 1, MAX_NAMES)?;
        let (id, name) = (names.names.len() as u16, Name::from(name));
        if (space, &*name) == (Space::EdgeType, DEFAULT_EDGE_TYPE) {
            self.default_type = Some(TypeId(id));
        }
        self.serial = SERIALS.fetch_add(1, Relaxed);
        names.ids.insert(name.clone(), id);
        names.names.push(name);
        names.types.extend(value_type);
        Ok(id)
    }

    /// Makes a property take values of every type. One that is not there is added.
    pub(crate) fn widen(&mut self, space: Space, name: &str) -> Result<(), Error> {
        let Some(id) = self.id(space, name) else {
            return self.add(space, name, Some(ValueType::Any)).map(drop);
        };
        self.spaces[space as usize].types[usize::from(id)] = ValueType::Any;
        self.widenings += 1;
        self.serial = SERIALS.fetch_add(1, Relaxed);
        Ok(())
    }

    pub(crate) fn widenings(&self) -> u32 {
        self.widenings
    }

    /// Every generated key that has been committed lies below this.
    pub fn key_limit(&self) -> u64 {
        self.key_limit
    }

    pub(crate) fn raise_key_limit(&mut self, limit: u64) {
        self.key_limit = self.key_limit.max(limit);
        self.serial = SERIALS.fetch_add(1, Relaxed);
    }

    /// The rules of expiry, sorted.
    pub fn expiry_rules(&self) -> &[ExpiryRule] {
        &self.expiry_rules
    }

    /// Adds a rule, or replaces or removes the one on its target and property.
    pub(crate) fn set_expiry(&mut self, rule: &ExpiryRule) -> Result<(), Error> {
        check_name("a label or an edge type", rule.target.name())?;
        check_name("a property", &rule.property)?;
        self.expiry_rules.retain(|old| !rule.replaces(old));
        if rule.after.is_some() {
            self.expiry_rules.push(rule.clone());
            self.expiry_rules.sort_unstable();
        }
        self.serial = SERIALS.fetch_add(1, Relaxed);
        Ok(())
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
        // Collecting would first gather and sort them, which costs a small map a second allocation.
        let mut named = Properties::new();
        for (id, value) in props {
            named.insert(self.names(space)[usize::from(id.0)].clone(), value);
        }
        named
    }

    pub(crate) fn vertex(
        &self,
        key: VertexKey,
        labels: &[LabelId],
        properties: impl IntoIterator<Item = (PropertyId, Value)>,
    ) -> Vertex {
        let labels = labels
            .iter()
            .map(|id| self.labels()[usize::from(id.0)].clone())
            .collect();
        Vertex::new(key, labels, self.named(Space::VertexProperty, properties))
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
