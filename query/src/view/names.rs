//! Labels, edge types and properties, by name and by id.

use hubline_model::Name;
use hubline_txn::dense::{Catalog, LabelId, PropertyId, TypeId};

use super::{Label, NewNames, Property, View};
use crate::error::Result;

/// The kinds of name that a plan holds by id.
#[derive(Clone, Copy)]
pub(super) enum NameKind {
    Label,
    EdgeType,
    VertexProperty,
}

impl NameKind {
    pub fn stored(self, catalog: &Catalog) -> &[Name] {
        match self {
            Self::Label => catalog.labels(),
            Self::EdgeType => catalog.edge_types(),
            Self::VertexProperty => catalog.vertex_properties(),
        }
    }

    pub fn stored_id(self, catalog: &Catalog, name: &str) -> Option<u16> {
        match self {
            Self::Label => catalog.label(name).map(|id| id.0),
            Self::EdgeType => catalog.edge_type(name).map(|id| id.0),
            Self::VertexProperty => catalog.vertex_property(name).map(|id| id.0),
        }
    }
}

impl View<'_> {
    /// The names that the graph had when the snapshot was taken or the transaction began.
    pub fn catalog(&self) -> &Catalog {
        self.reader.catalog()
    }

    /// In a transaction every name has an id, as a write may bring it into use at any time.
    fn id(&self, kind: NameKind, name: &Name) -> Result<Option<u16>> {
        match self.transaction() {
            Some(mut transaction) => transaction.ids.of_name(kind, name).map(Some),
            None => Ok(kind.stored_id(self.catalog(), name)),
        }
    }

    fn name(&self, kind: NameKind, id: u16) -> Name {
        match self.transaction() {
            Some(transaction) => transaction.ids.name(kind, id),
            None => kind.stored(self.catalog())[usize::from(id)].clone(),
        }
    }

    /// In a transaction, the ids that planning has given to names that the graph lacks.
    pub fn new_names(&self) -> Option<NewNames> {
        Some(self.transaction()?.ids.names.clone())
    }

    /// Gives a new view of a transaction the ids that a kept plan uses.
    pub fn adopt_names(&self, names: &NewNames) {
        self.in_transaction(|transaction| transaction.ids.names = names.clone());
    }

    pub fn property_named(&self, name: &Name) -> Result<Property> {
        let of_vertex = self.id(NameKind::VertexProperty, name)?.map(PropertyId);
        Ok(Property {
            name: name.clone(),
            of_vertex,
            of_edge: self.catalog().edge_property(name),
        })
    }

    /// A property that is only read, and so needs no id in a transaction.
    pub fn property_to_read(&self, name: &Name) -> Property {
        let catalog = self.catalog();
        Property {
            name: name.clone(),
            of_vertex: catalog.vertex_property(name),
            of_edge: catalog.edge_property(name),
        }
    }

    pub fn label_named(&self, name: &Name) -> Result<Label> {
        Ok(Label {
            name: name.clone(),
            of_vertex: self.id(NameKind::Label, name)?.map(LabelId),
            of_edge: self.id(NameKind::EdgeType, name)?.map(TypeId),
        })
    }

    /// Whether a name in the map of a vertex stands for its key rather than for a property.
    pub fn names_the_key(&self, name: &str) -> bool {
        name == "_key" && self.catalog().vertex_property(name).is_none()
    }

    pub fn label_name(&self, id: LabelId) -> Name {
        self.name(NameKind::Label, id.0)
    }

    pub fn type_name(&self, id: TypeId) -> Name {
        self.name(NameKind::EdgeType, id.0)
    }

    pub fn vertex_property_name(&self, id: PropertyId) -> Name {
        self.name(NameKind::VertexProperty, id.0)
    }
}
