//! Vertices that wait for their turn, by cost.
//!
//! Costs beyond a window of buckets wait in a heap, and the window jumps to them: empty buckets
//! cost nothing.

use std::mem;

use super::{CostQueue, Entry};

const WINDOW: usize = 1024;

pub(super) struct Buckets {
    /// Buckets to a unit of cost.
    scale: f64,
    /// The cost at which the window starts.
    base: f64,
    window: Vec<Vec<Entry>>,
    /// A bit for each bucket that is not empty.
    occupied: [u64; WINDOW / 64],
    far: CostQueue,
    /// The entries in the window.
    near: usize,
}

impl Buckets {
    pub(super) fn new(width: f64) -> Self {
        Self {
            scale: 1.0 / width,
            base: 0.0,
            window: vec![Vec::new(); WINDOW],
            occupied: [0; _],
            far: CostQueue::default(),
            near: 0,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, (cost, id): Entry) {
        let at = ((cost - self.base) * self.scale) as usize;
        match self.window.get_mut(at) {
            Some(bucket) => {
                bucket.push((cost, id));
                self.near += 1;
                self.occupied[at / 64] |= 1 << (at % 64);
            }
            None => self.far.push(cost, id),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        (self.near + self.far.len()) * size_of::<Entry>()
    }

    /// Moves the lowest bucket into `frontier`, if there is one.
    pub(super) fn take_lowest(&mut self, frontier: &mut Vec<Entry>) -> bool {
        loop {
            if let Some(word) = self.occupied.iter().position(|&word| word != 0) {
                let at = word * 64 + self.occupied[word].trailing_zeros() as usize;
                self.occupied[word] &= self.occupied[word] - 1;
                frontier.clear();
                mem::swap(frontier, &mut self.window[at]);
                self.near -= frontier.len();
                return true;
            }
            let Some(base) = self.far.least() else {
                return false;
            };
            self.base = base;
            let scale = self.scale;
            while let Some(entry) = self.far.pop_if(|at| (at - base) * scale < WINDOW as f64) {
                self.add(entry);
            }
        }
    }

    pub(super) fn into_queue(mut self) -> CostQueue {
        for (cost, id) in self.window.into_iter().flatten() {
            self.far.push(cost, id);
        }
        self.far
    }
}
