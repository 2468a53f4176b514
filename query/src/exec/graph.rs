//! The snapshot as a query sees it: edges by type and direction, whatever sets they are stored in.

use std::ops::ControlFlow;

use hubline_model::{Direction, Edge, EdgeId, Name, Properties, Value, ValueType, Vertex};
use hubline_txn::{
    Snapshot,
    dense::{DenseId, LabelId, PropertyId, Reader, Rows, Side, TypeId},
};
use smallvec::SmallVec;

use crate::{
    eval::{Label, Property},
    plan::{Cutoff, Domain},
    value::EdgeRef,
};

pub(crate) struct Graph<'s> {
    pub reader: &'s Reader,
    pub directed: bool,
    /// Whether no pair of vertices has two edges that point the same way.
    pub simple: bool,
    /// The one type of a graph that has no other, which saves asking each vertex for its types.
    sole_type: Option<[TypeId; 1]>,
}

/// One adjacency set of a vertex.
#[derive(Clone, Copy)]
pub(crate) struct Set {
    pub edge_type: TypeId,
    pub side: Side,
    /// Set if the other side is read too: a self-loop is in both, and must match once.
    pub skips_loops: bool,
}

pub(crate) type Sets = SmallVec<[Set; 4]>;

impl<'s> Graph<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        let reader = snapshot.dense();
        Self {
            reader,
            directed: reader.is_directed(),
            simple: reader.is_simple(),
            sole_type: (reader.catalog().edge_types().len() == 1).then_some([TypeId(0)]),
        }
    }

    pub fn property_named(&self, name: &Name) -> Property {
        Property {
            name: name.clone(),
            of_vertex: self.reader.catalog().vertex_property(name),
            of_edge: self.reader.catalog().edge_property(name),
        }
    }

    pub fn label_named(&self, name: &Name) -> Label {
        Label {
            name: name.clone(),
            of_vertex: self.reader.catalog().label(name),
            of_edge: self.reader.catalog().edge_type(name),
        }
    }

    pub fn label_name(&self, id: LabelId) -> Name {
        self.reader.catalog().labels()[usize::from(id.0)].clone()
    }

    pub fn type_name(&self, id: TypeId) -> Name {
        self.reader.catalog().edge_types()[usize::from(id.0)].clone()
    }

    pub fn vertex_property_name(&self, id: PropertyId) -> Name {
        self.reader.catalog().vertex_properties()[usize::from(id.0)].clone()
    }

    pub fn vertex_property_type(&self, id: PropertyId) -> ValueType {
        self.reader.catalog().vertex_property_types()[usize::from(id.0)]
    }

    /// Exact, but for the ends of edges, of which it is an upper bound.
    pub fn size_of(&self, domain: Domain) -> u64 {
        match domain {
            Domain::Nothing => 0,
            Domain::Everything => self.reader.vertex_count(),
            Domain::Label(label) => self.reader.label_count(label),
            Domain::Endpoints(id) => self
                .reader
                .vertex_count()
                .min(2 * self.reader.type_count(id)),
        }
    }

    /// Ascending. For the ends of edges it may hold other vertices too.
    pub fn members(&self, domain: Domain) -> Vec<DenseId> {
        let exists = |id: &DenseId| self.reader.contains(*id);
        match domain {
            Domain::Nothing => Vec::new(),
            Domain::Everything => (0..self.reader.id_bound()).filter(exists).collect(),
            Domain::Label(label) => self.reader.with_label(label),
            Domain::Endpoints(id) => self
                .reader
                .with_edge_type(id)
                .into_iter()
                .filter(exists)
                .collect(),
        }
    }

    pub fn edge_count(&self, types: Option<&[TypeId]>) -> u64 {
        match types {
            Some(types) => types.iter().map(|id| self.reader.type_count(*id)).sum(),
            None => self.reader.edge_count(),
        }
    }

    /// Sorted by name.
    pub fn labels(&self, id: DenseId) -> Vec<Name> {
        let labels = self.reader.labels(id).into_iter();
        let mut names: Vec<Name> = labels.map(|label| self.label_name(label)).collect();
        names.sort_unstable();
        names
    }

    pub fn vertex(&self, id: DenseId) -> Vertex {
        self.reader
            .vertex(id)
            .expect("a query holds only vertices of its snapshot")
    }

    /// The source and the target. An undirected edge runs from its lesser key.
    pub fn ends(&self, edge: &EdgeRef) -> [DenseId; 2] {
        let forward = self.directed || self.reader.key(edge.src) <= self.reader.key(edge.dst);
        if forward {
            [edge.src, edge.dst]
        } else {
            [edge.dst, edge.src]
        }
    }

    /// Reads from the rows that begin with an edge.
    fn at_edge<T: Default>(&self, edge: &EdgeRef, read: impl Fn(Rows<'_>) -> T) -> T {
        let mut result = T::default();
        self.reader.scan_from(
            edge.src,
            edge.edge_type,
            Side::Out,
            (edge.dst, edge.rank),
            |rows| {
                result = read(rows);
                ControlFlow::Break(())
            },
        );
        result
    }

    pub fn edge_property(&self, edge: &EdgeRef, property: PropertyId) -> Option<Value> {
        self.at_edge(edge, |rows| rows.value(0, property))
    }

    pub fn edge(&self, edge: &EdgeRef) -> Edge {
        let names = self.reader.catalog().edge_properties();
        let named = |(id, value): (PropertyId, Value)| (names[usize::from(id.0)].clone(), value);
        let properties: Properties =
            self.at_edge(edge, |rows| rows.properties(0).map(named).collect());
        let [src, dst] = self.ends(edge).map(|id| self.reader.key(id));
        let id = EdgeId::new(src, dst).of_type(self.type_name(edge.edge_type));
        Edge::new(id.ranked(edge.rank), properties)
    }

    /// The sets that hold a vertex's edges of some types (`None` is any) in one direction.
    #[inline]
    pub fn sets(&self, types: Option<&[TypeId]>, direction: Direction, vertex: DenseId) -> Sets {
        let sides: &[Side] = match direction {
            Direction::In if self.directed => &[Side::In],
            Direction::Both if self.directed => &[Side::Out, Side::In],
            _ => &[Side::Out],
        };
        let types = types.or(self.sole_type.as_ref().map(|sole| &sole[..]));
        if let (Some(&[edge_type]), &[side]) = (types, sides) {
            return Sets::from_buf_and_len(
                [Set {
                    edge_type,
                    side,
                    skips_loops: false,
                }; 4],
                1,
            );
        }
        let mut sets = Sets::new();
        for (index, &side) in sides.iter().enumerate() {
            let mut add = |&edge_type: &TypeId| {
                sets.push(Set {
                    edge_type,
                    side,
                    skips_loops: index == 1,
                })
            };
            match types {
                Some(types) => types.iter().for_each(&mut add),
                None => self
                    .reader
                    .edge_types(vertex, side)
                    .iter()
                    .for_each(&mut add),
            }
        }
        sets
    }

    /// The rows of the sets: their edges, with self-loops perhaps counted twice.
    #[inline]
    pub fn rows(&self, vertex: DenseId, sets: &[Set]) -> usize {
        sets.iter()
            .map(|set| self.reader.degree(vertex, set.edge_type, set.side))
            .sum()
    }

    /// The edges of the sets that pass the cutoffs.
    #[inline]
    pub(super) fn degree(&self, vertex: DenseId, sets: &[Set], cutoffs: &[Cutoff]) -> u64 {
        if cutoffs.is_empty() {
            let doubled = sets.iter().filter(|set| set.skips_loops);
            return self.rows(vertex, sets) as u64
                - doubled
                    .map(|set| self.rows_to(vertex, set, &[], vertex))
                    .sum::<u64>();
        }
        let mut count = 0;
        self.neighbours(vertex, sets, cutoffs, |ids| count += ids.len() as u64);
        count
    }

    pub(super) fn edges_between(
        &self,
        vertex: DenseId,
        sets: &[Set],
        cutoffs: &[Cutoff],
        to: DenseId,
    ) -> u64 {
        let sets = sets.iter().filter(|set| !(set.skips_loops && to == vertex));
        sets.map(|set| self.rows_to(vertex, set, cutoffs, to)).sum()
    }

    fn rows_to(&self, vertex: DenseId, set: &Set, cutoffs: &[Cutoff], to: DenseId) -> u64 {
        let mut count = 0;
        self.reader
            .scan_from(vertex, set.edge_type, set.side, (to, 0), |rows| {
                let run = rows.ids().iter().take_while(|id| **id == to).count();
                count += (0..run)
                    .map(|row| Cutoff::passing(cutoffs, &rows, row, 1))
                    .sum::<u64>();
                if run == rows.len() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
        count
    }

    pub(super) fn passes(&self, edge: &EdgeRef, cutoffs: &[Cutoff]) -> bool {
        cutoffs.is_empty() || self.at_edge(edge, |rows| Cutoff::passing(cutoffs, &rows, 0, 1) == 1)
    }

    /// Visits the far end of each edge that passes the cutoffs, in sorted runs, under the latch.
    #[inline]
    pub(super) fn neighbours(
        &self,
        vertex: DenseId,
        sets: &[Set],
        cutoffs: &[Cutoff],
        mut visit: impl FnMut(&[DenseId]),
    ) {
        for set in sets {
            let mut visit = |mut ids: &[DenseId]| {
                if set.skips_loops {
                    visit(&ids[..ids.partition_point(|id| *id < vertex)]);
                    ids = &ids[ids.partition_point(|id| *id <= vertex)..];
                }
                visit(ids);
            };
            self.reader.scan(vertex, set.edge_type, set.side, |rows| {
                if cutoffs.is_empty() {
                    visit(rows.ids());
                    return ControlFlow::Continue(());
                }
                let mut kept = [0; 64];
                for (chunk, ids) in rows.ids().chunks(64).enumerate() {
                    let mut mask = Cutoff::passing(cutoffs, &rows, chunk * 64, ids.len());
                    let count = mask.count_ones() as usize;
                    for id in &mut kept[..count] {
                        *id = ids[mask.trailing_zeros() as usize];
                        mask &= mask - 1;
                    }
                    visit(&kept[..count]);
                }
                ControlFlow::Continue(())
            });
        }
    }
}
