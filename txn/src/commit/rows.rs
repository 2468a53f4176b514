//! The rows of a large commit: both ends of each of its edges, in the order in which they are written.

use hubline_storage::{DenseId, RowChange, RowKey, SetId, Side, TypeId, WriteGuard};

use super::{Core, Latches};
use crate::effect::{EdgeEffect, EffectSlice};

/// From this many numbers on, a radix sort beats comparing.
const RADIX_FROM: usize = 512;
const DIGIT_BITS: u32 = 11;
/// About this many rows are latched at a time.
const STRIDE: usize = 256;

/// What is known of a row's change without a look at its effect, which a large commit has long
/// pushed out of the cache.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    InsertBare,
    Insert,
    Update,
    Remove,
}

/// One end of one of a commit's edges.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    /// The position of its vertex in the list of ids, and later among the latches.
    slot: u32,
    pub neighbor: DenseId,
    rank: u64,
    /// The position of the edge's effect.
    edge: u32,
    edge_type: TypeId,
    side: Side,
    pub(super) kind: Kind,
}

impl Row {
    #[inline(always)]
    pub fn slot(&self) -> usize {
        self.slot as usize
    }

    #[inline(always)]
    pub fn set(&self) -> SetId {
        SetId::new(self.edge_type, self.side)
    }

    #[inline(always)]
    pub fn key(&self) -> RowKey {
        (self.neighbor, self.rank)
    }

    #[inline(always)]
    pub(super) fn change<'e>(&self, effects: EffectSlice<'e>) -> RowChange<'e> {
        match self.kind {
            Kind::InsertBare => RowChange::Insert(&[]),
            Kind::Remove => RowChange::Remove,
            Kind::Insert | Kind::Update => effects.row_change(&effects.edges[self.edge as usize]),
        }
    }

    /// Takes about `count` rows off the front of some, up to the end of a vertex's.
    pub(super) fn take_vertices<'a>(rows: &mut &'a [Self], count: usize) -> &'a [Self] {
        let count = count.min(rows.len());
        let last = rows[count - 1].slot;
        let more = rows[count..].iter().take_while(|row| row.slot == last);
        let taken;
        (taken, *rows) = rows.split_at(count + more.count());
        taken
    }
}

/// Rows by ascending vertex. Those of one vertex are in the order of their effects.
pub(crate) struct SortedRows {
    /// The vertices that have rows, ascending.
    ids: Vec<DenseId>,
    rows: Vec<Row>,
}

/// Sorted rows whose vertices are latched, and marked for the sets that get rows.
pub(crate) struct MarkedRows(pub(super) Vec<Row>);

impl SortedRows {
    /// The rows of the edges at the vertices that `keep` accepts.
    #[inline]
    pub fn new(edges: &[EdgeEffect], directed: bool, keep: impl Fn(DenseId) -> bool) -> Self {
        assert!(
            edges.len() <= 1 << 31,
            "memory runs out before 2^31 effects"
        );
        // A vertex in the upper half; in the lower, an edge and one bit for its end.
        let (mut ends, mut count) = (vec![0; 2 * edges.len()], 0);
        for (edge, at) in edges.iter().zip((0..).step_by(2)) {
            let (key, is_written) = (edge.place.key(), edge.existed || edge.exists);
            ends[count] = u64::from(key.src) << 32 | at;
            count += usize::from(is_written && keep(key.src));
            ends[count] = u64::from(key.dst) << 32 | at | 1;
            count += usize::from(is_written && key.rows(directed) == 2 && keep(key.dst));
        }
        ends.truncate(count);
        sort_by_upper_half(&mut ends);
        let (mut ids, mut distinct, mut last) = (vec![0; count], 0, DenseId::MAX);
        let row = |end: u64| {
            let (vertex, edge) = ((end >> 32) as DenseId, end as u32 / 2);
            let effect = &edges[edge as usize];
            let key = effect.place.key();
            // It takes no branch, since a repeat is all but random.
            distinct += usize::from(std::mem::replace(&mut last, vertex) != vertex);
            ids[distinct - 1] = vertex;
            Row {
                slot: distinct as u32 - 1,
                neighbor: key.src ^ key.dst ^ vertex,
                rank: key.rank,
                edge,
                edge_type: key.edge_type,
                side: [Side::Out, Side::In][usize::from(directed) & end as usize & 1],
                kind: match (effect.existed, effect.exists) {
                    (false, _) if effect.properties.is_empty() => Kind::InsertBare,
                    (false, _) => Kind::Insert,
                    (true, true) => Kind::Update,
                    (true, false) => Kind::Remove,
                },
            }
        };
        let rows = ends.into_iter().map(row).collect();
        ids.truncate(distinct);
        Self { ids, rows }
    }

    /// The vertices that have rows, ascending.
    pub fn ids(&self) -> &[DenseId] {
        &self.ids
    }

    /// Latches the vertices, a stride at a time, and shows each stride's rows to `visit` with all the
    /// latches so far. While it waits for another large commit, it does some of that one's writing.
    #[inline]
    pub fn latch<'a>(
        self,
        core: &'a Core,
        latches: &mut Latches<'a>,
        mut visit: impl FnMut(&[WriteGuard<'a>], &[Row]),
    ) -> MarkedRows {
        assert!(
            latches.guards().is_empty(),
            "latches are waited for in order"
        );
        latches.reserve(self.ids.len());
        let mut rest = &self.rows[..];
        while !rest.is_empty() {
            let rows = Row::take_vertices(&mut rest, STRIDE);
            let ids = &self.ids[latches.guards().len()..=rows[rows.len() - 1].slot()];
            latches.extend_in_order(ids, |id| core.table.write_busily(id, || core.board.help()));
            mark(rows, latches.guards_mut());
            visit(latches.guards(), rows);
        }
        MarkedRows(self.rows)
    }

    /// Finds the vertices among latches that include them all.
    pub fn place(mut self, latches: &mut Latches<'_>) -> MarkedRows {
        latches.sort();
        let (guards, mut slot) = (latches.guards_mut(), 0);
        for row in &mut self.rows {
            while guards[slot].id() != self.ids[row.slot()] {
                slot += 1;
            }
            row.slot = slot as u32;
        }
        mark(&self.rows, guards);
        MarkedRows(self.rows)
    }
}

#[inline(always)]
fn mark(rows: &[Row], guards: &mut [WriteGuard<'_>]) {
    for row in rows
        .iter()
        .filter(|row| matches!(row.kind, Kind::InsertBare | Kind::Insert))
    {
        guards[row.slot()].mark_edges(row.set());
    }
}

/// Sorts numbers whose lower halves ascend.
#[inline]
pub(crate) fn sort_by_upper_half(numbers: &mut Vec<u64>) {
    if numbers.len() < RADIX_FROM {
        numbers.sort_unstable();
    } else {
        radix_sort(numbers);
    }
}

fn radix_sort(numbers: &mut Vec<u64>) {
    let bits = u64::BITS - numbers.iter().fold(0, |any, it| any | it).leading_zeros();
    let mut spare = vec![0; numbers.len()];
    for shift in (32..bits).step_by(DIGIT_BITS as usize) {
        let digit = |number: u64| (number >> shift) as usize % (1 << DIGIT_BITS);
        let mut starts = [0u32; 1 << DIGIT_BITS];
        (numbers.iter()).for_each(|&number| starts[digit(number)] += 1);
        let mut total = 0u32;
        for start in &mut starts {
            (*start, total) = (total, total.wrapping_add(*start));
        }
        for &number in numbers.iter() {
            let start = &mut starts[digit(number)];
            spare[*start as usize] = number;
            *start = start.wrapping_add(1);
        }
        std::mem::swap(numbers, &mut spare);
    }
}
