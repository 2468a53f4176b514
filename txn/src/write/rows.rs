//! The rows of a commit: both ends of each of its edges, in the order in which they are written.

use hubline_storage::{DenseId, RowKey, SetId};

use super::EdgeKey;

/// From this many rows on, a radix sort beats comparing.
const RADIX_FROM: usize = 512;
const DIGIT_BITS: u32 = 11;

/// One end of one of a commit's edges.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The index of its vertex among the latched.
    slot: u32,
    pub set: SetId,
    pub neighbor: DenseId,
    /// The index of the edge within the commit.
    pub edge: u32,
    rank: u64,
}

impl Row {
    /// The rows of the edges, by ascending vertex. `slot_of` is asked for each in that order.
    pub fn sorted(
        edges: &[EdgeKey],
        directed: bool,
        mut slot_of: impl FnMut(DenseId) -> usize,
    ) -> Vec<Self> {
        // A vertex in the upper half; in the lower, an edge and one bit for its end.
        let (mut ends, mut any_id) = (Vec::with_capacity(2 * edges.len()), 0);
        assert!(edges.len() <= 1 << 31, "an edge's number fits");
        for (key, at) in edges.iter().zip((0..).step_by(2)) {
            any_id |= key.src | key.dst;
            ends.push(u64::from(key.src) << 32 | at);
            if directed || key.src != key.dst {
                ends.push(u64::from(key.dst) << 32 | at | 1);
            }
        }
        if ends.len() < RADIX_FROM {
            ends.sort_unstable();
        } else {
            sort_by_upper_bits(&mut ends, DenseId::BITS - any_id.leading_zeros());
        }
        let row = |end: u64| {
            let (edge, is_target) = (end as u32 / 2, end % 2 == 1);
            let key = edges[edge as usize];
            let set = [key.source_end().1, key.target_end(directed).1][usize::from(is_target)];
            let vertex = (end >> 32) as DenseId;
            Self {
                slot: slot_of(vertex) as u32,
                set,
                neighbor: key.src ^ key.dst ^ vertex,
                edge,
                rank: key.rank,
            }
        };
        ends.into_iter().map(row).collect()
    }

    /// Takes about `count` rows off the front of some, up to the end of a vertex's.
    pub fn take_vertices<'a>(rows: &mut &'a [Self], count: usize) -> &'a [Self] {
        let count = count.min(rows.len());
        let last = rows[count - 1].slot;
        let more = rows[count..].iter().take_while(|row| row.slot == last);
        let taken;
        (taken, *rows) = rows.split_at(count + more.count());
        taken
    }

    #[inline]
    pub fn slot(&self) -> usize {
        self.slot as usize
    }

    #[inline]
    pub fn key(&self) -> RowKey {
        (self.neighbor, self.rank)
    }
}

/// Sorts by the lowest `bits` of the upper half.
fn sort_by_upper_bits(numbers: &mut Vec<u64>, bits: u32) {
    let mut spare = vec![0; numbers.len()];
    for shift in (32..32 + bits).step_by(DIGIT_BITS as usize) {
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
