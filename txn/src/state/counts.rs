//! How many vertices, edges, labels and properties a graph has, and how commits change that.

use hubline_storage::{LabelId, PropertyChange, PropertyId, TypeId};
use smallvec::SmallVec;

use super::catalog::Space;

/// A number for each name of one space. Those of a small schema need no allocation to be copied.
pub(crate) type ByName<T> = SmallVec<[T; 6]>;

/// The entry for an id in a table that grows on demand.
#[inline]
pub(crate) fn entry<T: Default + Clone>(table: &mut ByName<T>, id: u16) -> &mut T {
    let id = usize::from(id);
    if table.len() <= id {
        table.resize(id + 1, T::default());
    }
    &mut table[id]
}

/// What some commits add to the counts. A name whose count nets to zero is still listed as written.
#[derive(Default)]
pub(crate) struct Tally {
    pub vertices: i64,
    pub edges: i64,
    ranked: i64,
    named: Vec<(Space, u16, i64)>,
    /// For each name, one more than its position in `named`, or 0.
    positions: [ByName<u16>; 4],
    pub wrote_vertices: bool,
    pub deleted_vertices: bool,
    pub wrote_edges: bool,
}

/// The change in a count when something goes from `before` to `after`.
#[inline(always)]
pub(crate) fn gain(before: bool, after: bool) -> i64 {
    i64::from(after) - i64::from(before)
}

impl Tally {
    /// Goes back to zero, and keeps the allocations.
    #[inline]
    pub fn clear(&mut self) {
        while let Some((space, id, _)) = self.named.pop() {
            self.positions[space as usize][usize::from(id)] = 0;
        }
        (self.vertices, self.edges, self.ranked) = (0, 0, 0);
        (self.wrote_vertices, self.deleted_vertices, self.wrote_edges) = (false, false, false);
    }

    #[inline(always)]
    fn count(&mut self, space: Space, id: u16, by: i64) {
        match self.positions[space as usize].get(usize::from(id)) {
            Some(&position @ 1..) => self.named[usize::from(position) - 1].2 += by,
            _ => self.count_first(space, id, by),
        }
    }

    fn count_first(&mut self, space: Space, id: u16, by: i64) {
        self.named.push((space, id, by));
        *entry(&mut self.positions[space as usize], id) = self.named.len() as u16;
    }

    #[inline]
    pub fn add_vertices(&mut self, by: i64) {
        self.vertices += by;
        self.wrote_vertices = true;
    }

    #[inline]
    pub fn add_label(&mut self, label: LabelId, by: i64) {
        self.count(Space::Label, label.0, by);
    }

    #[inline]
    pub fn add_edges(&mut self, edge_type: TypeId, rank: u64, by: i64) {
        self.edges += by;
        self.ranked += by * i64::from(rank != 0);
        self.wrote_edges = true;
        // The first type's count is the remainder, which keeps plain commits to one shared cache line.
        if edge_type != TypeId(0) {
            self.count(Space::EdgeType, edge_type.0, by);
        }
    }

    #[inline]
    pub fn add_properties<T>(&mut self, space: Space, properties: &[(PropertyId, T)], by: i64) {
        properties
            .iter()
            .for_each(|(id, _)| self.count(space, id.0, by));
    }

    #[inline]
    pub fn add_changes(&mut self, space: Space, changes: &[PropertyChange]) {
        for change in changes {
            let by = gain(change.before.is_some(), change.after.is_some());
            if by != 0 {
                self.count(space, change.id.0, by);
            }
        }
    }

    /// Adds `other`, or takes it back out with a `sign` of -1.
    pub fn add(&mut self, other: &Self, sign: i64) {
        self.vertices += sign * other.vertices;
        self.edges += sign * other.edges;
        self.ranked += sign * other.ranked;
        (other.named.iter()).for_each(|&(space, id, by)| self.count(space, id, sign * by));
        self.wrote_vertices |= other.wrote_vertices;
        self.deleted_vertices |= other.deleted_vertices;
        self.wrote_edges |= other.wrote_edges;
    }

    /// The labels of the vertices written, before or after.
    #[inline]
    pub fn labels(&self) -> impl Iterator<Item = u16> {
        let labels = self.named.iter().filter(|entry| entry.0 == Space::Label);
        labels.map(|entry| entry.1)
    }
}

#[derive(Default)]
#[repr(C)]
pub(crate) struct Counts {
    pub vertices: u64,
    pub edges: u64,
    /// Edges whose rank is not 0.
    pub ranked: u64,
    named: [ByName<u64>; 4],
}

impl Clone for Counts {
    /// A snapshot does this under the commit lock, and copying slices is quicker than cloning items.
    #[inline]
    fn clone(&self) -> Self {
        let named = self.named.each_ref().map(|it| ByName::from_slice(it));
        Self { named, ..*self }
    }
}

impl Counts {
    #[inline]
    pub fn add(&mut self, tally: &Tally) {
        self.vertices = self.vertices.wrapping_add_signed(tally.vertices);
        self.edges = self.edges.wrapping_add_signed(tally.edges);
        self.ranked = self.ranked.wrapping_add_signed(tally.ranked);
        for &(space, id, by) in tally.named.iter().filter(|entry| entry.2 != 0) {
            let count = entry(&mut self.named[space as usize], id);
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
