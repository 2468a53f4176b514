//! From the edges of a vertex to its links: one for each neighbour.

use crate::float_sum::FloatSum;

/// How the weights of the edges behind one link make its weight.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Combine {
    Least,
    /// A negative weight is passed on instead, so that the kernel can refuse it.
    Sum,
    /// The sum, whatever the signs.
    Net,
}

impl Combine {
    /// NaN wins in each case.
    fn of(self, weights: impl Iterator<Item = f64>) -> f64 {
        let (mut least, mut sum, mut any_nan) = (f64::INFINITY, FloatSum::default(), false);
        for weight in weights {
            least = least.min(weight);
            sum.add(weight);
            any_nan |= weight.is_nan();
        }
        match self {
            _ if any_nan => f64::NAN,
            Self::Least => least,
            Self::Sum if least < 0.0 => least,
            Self::Sum | Self::Net => sum.total(),
        }
    }
}

/// The edges of one vertex, as ascending runs.
#[derive(Default)]
pub(super) struct Edges {
    pub(super) ids: Vec<u32>,
    /// As long as `ids`, or empty.
    pub(super) weights: Vec<f64>,
    pairs: Vec<(u32, f64)>,
}

impl Edges {
    pub(super) fn clear(&mut self) {
        self.ids.clear();
        self.weights.clear();
    }

    /// Keeps the edges from `start` on that `rename` gives a new id to. It is told their number
    /// among those edges, and their id.
    pub(super) fn filter_from(
        &mut self,
        start: usize,
        mut rename: impl FnMut(usize, u32) -> Option<u32>,
    ) {
        let mut kept = start;
        for at in start..self.ids.len() {
            if let Some(id) = rename(at - start, self.ids[at]) {
                self.ids[kept] = id;
                if let Some(&weight) = self.weights.get(at) {
                    self.weights[kept] = weight;
                }
                kept += 1;
            }
        }
        self.ids.truncate(kept);
        self.weights.truncate(kept);
    }

    /// Leaves one link for each neighbour, in ascending order.
    pub(super) fn merge(&mut self, combine: Option<Combine>) {
        if self.ids.is_sorted_by(|a, b| a < b) {
            return;
        }
        // The stable sort finds the runs and merges them.
        let Some(combine) = combine else {
            self.ids.sort();
            self.ids.dedup();
            return;
        };
        self.pairs.clear();
        (self.pairs).extend(self.ids.drain(..).zip(self.weights.drain(..)));
        // By weight too, so that a sum is rounded the same from both ends and in any history.
        (self.pairs).sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for link in self.pairs.chunk_by(|a, b| a.0 == b.0) {
            self.ids.push(link[0].0);
            self.weights.push(match link {
                [only] => only.1,
                _ => combine.of(link.iter().map(|edge| edge.1)),
            });
        }
    }
}
