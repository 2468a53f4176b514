//! Counts the ways to close a long cycle for many rows at once.
//!
//! In a cycle of four or more, the first leg's vertex stays while the same vertices of the last
//! leg come round again and again. Once intersecting has cost as much, the counts for all of them
//! are made at once, by walking out along the first leg and back along the last. A 4-cycle count
//! then costs as much as the paths of two edges, not three.

use std::sync::Arc;

use hubline_txn::dense::DenseId;

use crate::{
    error::Result,
    exec::{
        edges::vertex_in,
        intersect::{Join, PROBE},
        tally::Tally,
    },
    memory::Budget,
    program::Count,
    value::Val,
    view::{Cx, opposite},
};

/// For one vertex of the first leg, the count at every vertex of the last.
pub(super) struct TwoHops {
    anchor: Option<DenseId>,
    /// The work of the intersections at this anchor, and that of the table once it is known.
    spent: usize,
    price: Option<usize>,
    counts: Tally,
    built: bool,
}

impl TwoHops {
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self {
            anchor: None,
            spent: 0,
            price: None,
            counts: Tally::new(budget),
            built: false,
        }
    }

    /// The count for a row, if the table has been built for its anchor.
    #[inline]
    pub fn get(&mut self, step: &Count, row: &[Val]) -> Option<u64> {
        let anchor = Some(vertex_in(row, step.legs[0].from));
        if self.anchor != anchor {
            (self.anchor, self.spent, self.price, self.built) = (anchor, 0, None, false);
        }
        self.built
            .then(|| self.counts.get(vertex_in(row, step.legs[1].from)))
    }

    /// Notes the intersection that `join` has just made, and builds the table if that now pays.
    pub fn spend(&mut self, step: &Count, join: &Join<'_>, cx: &mut Cx<'_>) -> Result<()> {
        let (outward, inward, last) = (&join.arms[0], &join.arms[1], &step.legs[1]);
        self.spent += PROBE + inward.size.min(outward.size * PROBE);
        // Building early pays far more often than not, as the anchor's rows tend to be many.
        let pays = |price: usize, cx: &Cx<'_>| {
            4 * self.spent >= cx.threshold(price + outward.size * PROBE)
        };
        if !pays(self.price.unwrap_or(0), cx) {
            return Ok(());
        }
        let (view, mut middles) = (cx.view(), Vec::new());
        outward.read(cx, |ids| middles.extend(ids))?;
        for label in &step.labels {
            cx.retain_labelled(&mut middles, *label)?;
        }
        let back = |middle| view.sets(last.types.as_deref(), opposite(last.direction), middle);
        let rows_back = || {
            middles
                .iter()
                .map(|&middle| view.rows(middle, &back(middle)))
                .sum()
        };
        let price = *self.price.get_or_insert_with(rows_back);
        cx.tick(8 * middles.len())?;
        if pays(price, cx) {
            self.counts.reset(price, cx)?;
            for middle in middles {
                let sets = back(middle);
                view.neighbours(middle, &sets, cx.cutoffs(&last.cutoffs), |ids| {
                    self.counts.add(ids)
                });
                cx.tick(16 + view.rows(middle, &sets))?;
            }
            self.built = true;
        }
        Ok(())
    }
}
