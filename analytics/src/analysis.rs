//! The result of an analysis.

use std::{cmp::Ordering, fmt, sync::Arc};

use hubline_txn::{Keys, Revision, Value, VertexKey};

use crate::{
    Algorithm,
    kernels::{NONE, groups},
    view::key_order::{compare, sort_ids},
};

/// The value that an algorithm gives a vertex.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Score {
    /// Hops, a position, or a number of things.
    Count(u64),
    /// A cost, a rank or a share.
    Number(f64),
    /// The vertex that stands for a component or a community.
    Vertex(VertexKey),
}

/// One value for each id of the key table.
#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// [`NONE`] where unreached.
    Steps(Vec<u32>),
    /// Infinite where unreached.
    Costs(Vec<f64>),
    Counts(Vec<u64>),
    Numbers(Vec<f64>),
    /// The id of the vertex that stands for the group.
    Groups(Vec<u32>),
}

/// A row for each vertex, with its score. Clones share the rows.
///
/// The rows of `path` follow the route and those of `jaccard` go from the most similar. Other
/// rows come in no particular order until they are [`sorted`](Self::sorted).
#[derive(Clone, Debug)]
pub struct Analysis {
    pub(crate) algorithm: Algorithm,
    pub(crate) revision: Revision,
    pub(crate) keys: Arc<Keys>,
    pub(crate) values: Arc<Values>,
    pub(crate) parents: Option<Arc<Vec<u32>>>,
    /// The id of each row, unless the rows are all ids in order.
    pub(crate) ids: Option<Arc<Vec<u32>>>,
    /// Whether the order of the rows is part of the answer.
    pub(crate) ordered: bool,
    pub(crate) summary: Vec<(&'static str, Value)>,
    pub(crate) notes: Vec<String>,
    pub(crate) packed: bool,
}

impl Analysis {
    pub(crate) fn new(algorithm: Algorithm, keys: Arc<Keys>, values: Values) -> Self {
        Self {
            algorithm,
            revision: Revision::default(),
            keys,
            values: Arc::new(values),
            parents: None,
            ids: None,
            ordered: false,
            summary: Vec::new(),
            notes: Vec::new(),
            packed: false,
        }
    }

    /// The revision of the snapshot that was analysed.
    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ids.as_ref().map_or(self.keys.len(), |ids| ids.len())
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The vertex of a row.
    #[inline]
    pub fn key(&self, row: usize) -> VertexKey {
        self.keys.get(self.id(row))
    }

    /// The score of a row; `None` if the vertex was not reached.
    #[inline]
    pub fn score(&self, row: usize) -> Option<Score> {
        let id = self.id(row);
        match &*self.values {
            Values::Steps(steps) => (steps[id] != NONE).then(|| Score::Count(steps[id].into())),
            Values::Costs(costs) => costs[id].is_finite().then(|| Score::Number(costs[id])),
            Values::Counts(counts) => Some(Score::Count(counts[id])),
            Values::Numbers(numbers) => Some(Score::Number(numbers[id])),
            Values::Groups(groups) => Some(Score::Vertex(self.keys.get(groups[id] as usize))),
        }
    }

    /// Whether the scores are costs, even if no row has one.
    #[doc(hidden)]
    pub fn has_costs(&self) -> bool {
        matches!(*self.values, Values::Costs(_))
    }

    /// Whether parents were asked for.
    pub fn has_parents(&self) -> bool {
        self.parents.is_some()
    }

    /// The parent of a row's vertex. The source and unreached vertices have none.
    pub fn parent(&self, row: usize) -> Option<VertexKey> {
        let parent = self.parents.as_ref()?[self.id(row)];
        (parent != NONE).then(|| self.keys.get(parent as usize))
    }

    /// Each row's vertex and score.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (VertexKey, Option<Score>)> + '_ {
        (0..self.len()).map(|row| (self.key(row), self.score(row)))
    }

    /// Figures about the whole result, such as `modularity`, by name.
    pub fn summary(&self) -> &[(&'static str, Value)] {
        &self.summary
    }

    /// What a person should know before trusting the result.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether the kernel ran on a packed view.
    #[doc(hidden)]
    pub fn was_packed(&self) -> bool {
        self.packed
    }

    /// The memory that the rows hold, roughly.
    pub fn bytes(&self) -> usize {
        let key = match &*self.keys {
            Keys::Int(_) => 8,
            Keys::Mixed(_) => size_of::<VertexKey>(),
        };
        let extra = [&self.parents, &self.ids].into_iter().flatten();
        self.keys.len() * (key + 8) + extra.map(|ids| 4 * ids.len()).sum::<usize>()
    }

    /// The rows in key order, unless they have an order of their own.
    #[must_use]
    pub fn sorted(self) -> Self {
        if self.ordered {
            return self;
        }
        let mut ids: Vec<u32> = self.row_ids().collect();
        sort_ids(&self.keys, &mut ids);
        self.in_order(ids)
    }

    /// The best `count` rows, best first, with ties in key order.
    ///
    /// The best score is the highest, but the best distance or visit index is the lowest. For
    /// components and communities the rows are the largest groups, each scored by its size.
    #[must_use]
    pub fn top(mut self, count: usize) -> Self {
        let mut ids: Vec<u32> = self.row_ids().collect();
        if let Values::Groups(of) = &*self.values {
            let sizes = groups::sizes(of, ids.iter().copied());
            ids.retain(|&id| sizes[id as usize] > 0);
            self.values = Arc::new(Values::Counts(sizes.into_iter().map(u64::from).collect()));
        }
        if !matches!(self.algorithm, Algorithm::Path | Algorithm::Jaccard) {
            ids.retain(|&id| self.values.is_reached(id as usize));
            let better = |&a: &u32, &b: &u32| {
                let by_value = self.values.better(a as usize, b as usize);
                by_value.then_with(|| compare(&self.keys, a, b))
            };
            if count < ids.len() {
                ids.select_nth_unstable_by(count, better);
                ids.truncate(count);
            }
            ids.sort_unstable_by(better);
        }
        ids.truncate(count);
        ids.shrink_to_fit();
        self.in_order(ids)
    }

    pub(crate) fn in_order(mut self, ids: Vec<u32>) -> Self {
        self.ids = Some(Arc::new(ids));
        self.ordered = true;
        self
    }

    pub(crate) fn with(mut self, name: &'static str, figure: impl Into<Value>) -> Self {
        self.summary.push((name, figure.into()));
        self
    }

    #[inline]
    fn id(&self, row: usize) -> usize {
        self.ids.as_ref().map_or(row, |ids| ids[row] as usize)
    }

    fn row_ids(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.len()).map(|row| self.id(row) as u32)
    }
}

impl Values {
    fn is_reached(&self, id: usize) -> bool {
        match self {
            Self::Steps(steps) => steps[id] != NONE,
            Self::Costs(costs) => costs[id].is_finite(),
            _ => true,
        }
    }

    fn better(&self, a: usize, b: usize) -> Ordering {
        match self {
            Self::Steps(steps) => steps[a].cmp(&steps[b]),
            Self::Costs(costs) => costs[a].total_cmp(&costs[b]),
            Self::Counts(counts) => counts[b].cmp(&counts[a]),
            // NaN comes last, whichever sign the processor gave it.
            Self::Numbers(numbers) => (numbers[b].partial_cmp(&numbers[a]))
                .unwrap_or_else(|| numbers[a].is_nan().cmp(&numbers[b].is_nan())),
            Self::Groups(_) => Ordering::Equal,
        }
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Vertex(key) => key.fmt(f),
        }
    }
}
