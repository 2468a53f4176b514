//! How many vertices, edges, labels and properties a graph has, and how one commit changes that.

use hubline_model::Value;
use hubline_storage::{PropertyId, TypeId, VertexState};
use smallvec::SmallVec;

use crate::catalog::Space;

type Row<'a> = Option<&'a [(PropertyId, Value)]>;

/// What one commit adds to the counts. An entry that nets to zero still says that something changed.
#[derive(Default)]
pub(crate) struct Tally {
    vertices: i64,
    edges: i64,
    ranked: i64,
    named: SmallVec<[(Space, u16, i64); 2]>,
    pub wrote_vertices: bool,
    pub wrote_edges: bool,
}

impl Tally {
    #[inline]
    fn count(&mut self, space: Space, id: u16, by: i64) {
        match self
            .named
            .binary_search_by_key(&(space as u8, id), |entry| (entry.0 as u8, entry.1))
        {
            Ok(at) => self.named[at].2 += by,
            Err(at) => self.named.insert(at, (space, id, by)),
        }
    }

    /// Counts new vertices with no labels and no properties.
    #[inline]
    pub fn bare_vertices(&mut self, count: i64) {
        self.vertices += count;
        self.wrote_vertices |= count != 0;
    }

    pub fn vertex(&mut self, before: Option<&VertexState>, after: Option<&VertexState>) {
        for (state, by) in [(before, -1), (after, 1)] {
            let Some(state) = state else { continue };
            self.bare_vertices(by);
            state
                .labels
                .iter()
                .for_each(|label| self.count(Space::Label, label.0, by));
            state
                .properties
                .iter()
                .for_each(|(id, _)| self.count(Space::VertexProperty, id.0, by));
        }
    }

    /// Counts new edges of rank 0 with no properties.
    #[inline]
    pub fn plain_edges(&mut self, edge_type: TypeId, count: i64) {
        self.edges += count;
        self.wrote_edges = true;
        // The first type's count is the remainder, which keeps plain commits to one shared cache line.
        if edge_type != TypeId(0) {
            self.count(Space::EdgeType, edge_type.0, count);
        }
    }

    #[inline]
    pub fn edge(&mut self, edge_type: TypeId, rank: u64, before: Row<'_>, after: Row<'_>) {
        for (props, by) in [(before, -1), (after, 1)] {
            let Some(props) = props else { continue };
            self.plain_edges(edge_type, by);
            self.ranked += by * i64::from(rank != 0);
            props
                .iter()
                .for_each(|(id, _)| self.count(Space::EdgeProperty, id.0, by));
        }
    }

    /// Adds `other`, or takes it back out with a `sign` of -1.
    pub fn add(&mut self, other: &Self, sign: i64) {
        self.vertices += sign * other.vertices;
        self.edges += sign * other.edges;
        self.ranked += sign * other.ranked;
        other
            .named
            .iter()
            .for_each(|&(space, id, by)| self.count(space, id, sign * by));
        self.wrote_vertices |= other.wrote_vertices;
        self.wrote_edges |= other.wrote_edges;
    }

    pub fn vertices(&self) -> i64 {
        self.vertices
    }

    pub fn edges(&self) -> i64 {
        self.edges
    }

    /// The labels of the vertices written, before or after.
    #[inline]
    pub fn labels(&self) -> impl Iterator<Item = u16> {
        self.named
            .iter()
            .filter(|entry| entry.0 == Space::Label)
            .map(|entry| entry.1)
    }
}

#[derive(Clone, Default)]
#[repr(C)]
pub(crate) struct Counts {
    pub vertices: u64,
    pub edges: u64,
    /// Edges whose rank is not 0.
    pub ranked: u64,
    named: [Vec<u64>; 4],
}

impl Counts {
    #[inline]
    pub fn add(&mut self, tally: &Tally) {
        self.vertices = self.vertices.wrapping_add_signed(tally.vertices);
        self.edges = self.edges.wrapping_add_signed(tally.edges);
        self.ranked = self.ranked.wrapping_add_signed(tally.ranked);
        for &(space, id, by) in tally.named.iter().filter(|entry| entry.2 != 0) {
            let count = slot(&mut self.named[space as usize], id);
            *count = count.wrapping_add_signed(by);
        }
    }

    /// How many vertices or edges have the name with this id.
    pub fn named(&self, space: Space, id: u16) -> u64 {
        let counts = &self.named[space as usize];
        if (space, id) == (Space::EdgeType, 0) {
            return self.edges - counts.iter().sum::<u64>();
        }
        counts.get(usize::from(id)).copied().unwrap_or(0)
    }
}

/// The entry for an id in a table that grows on demand.
pub(crate) fn slot<T: Default + Clone>(table: &mut Vec<T>, id: u16) -> &mut T {
    let id = usize::from(id);
    if table.len() <= id {
        table.resize(id + 1, T::default());
    }
    &mut table[id]
}
