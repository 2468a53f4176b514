//! The net changes of a transaction so far, laid over the state that it started from.

use std::{collections::BTreeMap, ops::ControlFlow};

use foldhash::{HashMap, HashMapExt};
use hubline_storage::{DenseId, Props, RowKey, SetId, Side, TypeId, VertexState, VertexView};

/// The state under an overlay: latched vertices, or a snapshot.
pub(crate) trait Base {
    /// Reads one vertex; `None` stands for an id that the state cannot have.
    fn read<R>(&self, id: DenseId, read: impl FnOnce(VertexView<'_>) -> R) -> Option<R>;

    /// The properties of an edge.
    #[inline]
    fn edge(&self, key: EdgeKey) -> Option<Props> {
        let (src, set, row) = key.source_end();
        self.read(src, |vertex| vertex.edge(set, row).map(|row| row.props(0)))?
    }
}

/// The identity of an edge in dense ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EdgeKey {
    pub src: DenseId,
    pub dst: DenseId,
    pub edge_type: TypeId,
    pub rank: u64,
}

/// Where one end of an edge is stored.
pub(crate) type End = (DenseId, SetId, RowKey);

impl EdgeKey {
    /// The edge that a row of `vertex` stands for.
    #[inline]
    pub fn of_row(vertex: DenseId, set: SetId, (neighbor, rank): RowKey) -> Self {
        let (src, dst) = if set.side == Side::Out {
            (vertex, neighbor)
        } else {
            (neighbor, vertex)
        };
        Self {
            src,
            dst,
            edge_type: set.edge_type,
            rank,
        }
    }

    /// The one spelling of the edge: an undirected edge starts at its lower id.
    #[inline]
    pub fn canonical(self, directed: bool) -> Self {
        let (low, high) = (self.src.min(self.dst), self.src.max(self.dst));
        if directed {
            self
        } else {
            Self {
                src: low,
                dst: high,
                ..self
            }
        }
    }

    #[inline]
    pub fn source_end(self) -> End {
        (
            self.src,
            SetId::new(self.edge_type, Side::Out),
            (self.dst, self.rank),
        )
    }

    #[inline]
    pub fn target_end(self, directed: bool) -> End {
        let side = if directed { Side::In } else { Side::Out };
        (
            self.dst,
            SetId::new(self.edge_type, side),
            (self.src, self.rank),
        )
    }

    /// The source's end for 0, and the target's for 1.
    #[inline(always)]
    pub fn end(self, which: usize, directed: bool) -> End {
        if which == 0 {
            self.source_end()
        } else {
            self.target_end(directed)
        }
    }

    /// The rows that store the edge: two, or one for an undirected self-loop.
    #[inline]
    pub fn ends(self, directed: bool) -> impl Iterator<Item = End> {
        let second = (directed || self.src != self.dst).then(|| self.target_end(directed));
        std::iter::once(self.source_end()).chain(second)
    }
}

/// A vertex or an edge before and after a transaction; `None` is absence.
pub(crate) struct Edit<T> {
    pub before: Option<T>,
    pub after: Option<T>,
}

impl<T> Edit<Vec<T>> {
    #[inline(always)]
    pub fn borrowed(&self) -> Edit<&[T]> {
        Edit {
            before: self.before.as_deref(),
            after: self.after.as_deref(),
        }
    }
}

impl<T: Clone> Edit<T> {
    pub const NONE: Self = Self {
        before: None,
        after: None,
    };

    fn unchanged(state: Option<T>) -> Self {
        Self {
            after: state.clone(),
            before: state,
        }
    }
}

pub(crate) struct Overlay {
    pub directed: bool,
    pub vertices: HashMap<DenseId, Edit<VertexState>>,
    /// Under their canonical keys.
    pub edges: Vec<(EdgeKey, Edit<Props>)>,
    positions: HashMap<EdgeKey, usize>,
    /// The first `ordered` edges by their ends. Few transactions need it, so it catches up on demand.
    by_end: BTreeMap<End, usize>,
    ordered: usize,
}

impl Overlay {
    pub fn new(directed: bool, capacity: usize) -> Self {
        let (edges, positions) = (
            Vec::with_capacity(capacity),
            HashMap::with_capacity(capacity),
        );
        Self {
            directed,
            vertices: HashMap::new(),
            edges,
            positions,
            by_end: BTreeMap::new(),
            ordered: 0,
        }
    }

    #[inline]
    pub fn has_vertex(&self, id: DenseId, base: &impl Base) -> bool {
        match self.vertices.get(&id) {
            Some(edit) => edit.after.is_some(),
            None => base.read(id, |vertex| vertex.exists()) == Some(true),
        }
    }

    pub fn vertex(&self, id: DenseId, base: &impl Base) -> Option<VertexState> {
        match self.vertices.get(&id) {
            Some(edit) => edit.after.clone(),
            None => base.read(id, |vertex| vertex.state())?,
        }
    }

    pub fn vertex_mut(&mut self, id: DenseId, base: &impl Base) -> &mut Option<VertexState> {
        let stored = || Edit::unchanged(base.read(id, |vertex| vertex.state()).flatten());
        &mut self.vertices.entry(id).or_insert_with(stored).after
    }

    pub fn edge(&self, key: EdgeKey, base: &impl Base) -> Option<Props> {
        match self.positions.get(&key.canonical(self.directed)) {
            Some(&at) => self.edges[at].1.after.clone(),
            None => base.edge(key),
        }
    }

    #[inline]
    pub fn edge_mut(&mut self, key: EdgeKey, base: &impl Base) -> &mut Option<Props> {
        let key = key.canonical(self.directed);
        let at = *self.positions.entry(key).or_insert_with(|| {
            self.edges.push((key, Edit::unchanged(base.edge(key))));
            self.edges.len() - 1
        });
        &mut self.edges[at].1.after
    }

    /// The rows from `first` to `last` that the transaction has touched, with their properties now.
    pub fn rows(
        &mut self,
        first: End,
        last: End,
    ) -> impl DoubleEndedIterator<Item = (End, Option<&Props>)> {
        for (at, (key, _)) in self.edges.iter().enumerate().skip(self.ordered) {
            self.by_end
                .extend(key.ends(self.directed).map(|end| (end, at)));
        }
        self.ordered = self.edges.len();
        self.by_end
            .range(first..=last)
            .map(|(end, &at)| (*end, self.edges[at].1.after.as_ref()))
    }

    /// The rows of one vertex that the transaction has touched.
    pub fn rows_of(&mut self, id: DenseId) -> impl Iterator<Item = (End, Option<&Props>)> {
        let (first, last) = (
            SetId::new(TypeId(0), Side::Out),
            SetId::new(TypeId(u16::MAX), Side::In),
        );
        self.rows((id, first, (0, 0)), (id, last, (DenseId::MAX, u64::MAX)))
    }

    /// Every edge of a vertex that exists or has been touched. A self-loop can come twice.
    pub fn incident(&mut self, id: DenseId, base: &impl Base) -> Vec<EdgeKey> {
        let mut keys: Vec<_> = self
            .rows_of(id)
            .map(|((_, set, row), _)| EdgeKey::of_row(id, set, row))
            .collect();
        base.read(id, |vertex| {
            for set in vertex.possible_sets() {
                vertex.scan(set, (0, 0), |rows| {
                    keys.extend((0..rows.len()).map(|row| EdgeKey::of_row(id, set, rows.key(row))));
                    ControlFlow::Continue(())
                });
            }
        });
        keys
    }

    /// The highest rank among the edges that share `key`'s source, type and target.
    pub fn last_rank(&mut self, key: EdgeKey, base: &impl Base) -> Option<u64> {
        let (first, last) = (
            EdgeKey { rank: 0, ..key }.source_end(),
            EdgeKey {
                rank: u64::MAX,
                ..key
            }
            .source_end(),
        );
        let own = self
            .rows(first, last)
            .rfind(|(_, props)| props.is_some())
            .map(|((_, _, row), _)| row.1);
        let mut limit = Some(u64::MAX);
        while let Some(rank) = limit
            .and_then(|limit| base.read(key.src, |src| src.last_rank(first.1, (key.dst, limit)))?)
        {
            if Some(rank) <= own || self.edge(EdgeKey { rank, ..key }, base).is_some() {
                return own.max(Some(rank));
            }
            limit = rank.checked_sub(1);
        }
        own
    }
}
