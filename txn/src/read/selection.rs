//! An edge filter in the ids of one catalog.

use hubline_model::{Direction, Edge, EdgeFilter, EdgeId, Name, VertexKey};
use hubline_storage::{DenseId, PropertyId, Props, SetId, Side, TypeId};

use crate::{
    effect::EdgeKey,
    state::catalog::{Catalog, Space},
};

/// A filter in the ids of one catalog.
#[derive(Clone)]
pub(crate) struct Selection {
    direction: Direction,
    types: Option<Vec<TypeId>>,
    properties: Option<Vec<PropertyId>>,
    pub directed: bool,
    /// A scan of the whole graph, which meets each edge at both ends and must return it once.
    whole_graph: bool,
}

impl Selection {
    /// The edges of one vertex.
    pub fn around(filter: &EdgeFilter, catalog: &Catalog, directed: bool) -> Self {
        let types = filter
            .types
            .iter()
            .filter_map(|name| catalog.edge_type(name));
        let ids = |names: &Vec<Name>| {
            names
                .iter()
                .filter_map(|name| catalog.edge_property(name))
                .collect()
        };
        Self {
            direction: if directed {
                filter.direction
            } else {
                Direction::Out
            },
            types: (!filter.types.is_empty()).then(|| types.collect()),
            properties: filter.properties.as_ref().map(ids),
            directed,
            whole_graph: false,
        }
    }

    /// The edges of the graph.
    pub fn everywhere(filter: &EdgeFilter, catalog: &Catalog, directed: bool) -> Self {
        Self {
            direction: Direction::Out,
            whole_graph: true,
            ..Self::around(filter, catalog, directed)
        }
    }

    pub fn has_set(&self, set: SetId) -> bool {
        let opposite = if set.side == Side::Out {
            Direction::In
        } else {
            Direction::Out
        };
        self.direction != opposite
            && self
                .types
                .as_ref()
                .is_none_or(|types| types.contains(&set.edge_type))
    }

    /// False for a row whose edge is returned at its other row.
    pub fn has_row(&self, vertex: DenseId, set: SetId, neighbor: DenseId) -> bool {
        let second_of_loop =
            self.direction == Direction::Both && set.side == Side::In && neighbor == vertex;
        !second_of_loop && (self.directed || !self.whole_graph || vertex <= neighbor)
    }

    pub fn has_property(&self, id: PropertyId) -> bool {
        self.properties
            .as_ref()
            .is_none_or(|wanted| wanted.contains(&id))
    }

    /// Names an edge. An undirected edge starts at the vertex asked about or, in a scan, at its lower key.
    pub fn edge(
        &self,
        key: EdgeKey,
        props: Props,
        catalog: &Catalog,
        key_of: impl Fn(DenseId) -> VertexKey,
    ) -> Edge {
        let mut id = EdgeId::new(key_of(key.src), key_of(key.dst)).ranked(key.rank);
        id.edge_type = catalog.edge_type_name(key.edge_type);
        if self.whole_graph && !self.directed && id.src > id.dst {
            std::mem::swap(&mut id.src, &mut id.dst);
        }
        Edge::new(
            id,
            catalog.named(
                Space::EdgeProperty,
                props.into_iter().filter(|(id, _)| self.has_property(*id)),
            ),
        )
    }
}
