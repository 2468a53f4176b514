//! What a plan takes to be true of the data, beyond the schema.

use hubline_txn::dense::{LabelId, TypeId};

use crate::view::{Domain, View};

/// Below this a count may change at will: any plan is quick on so little.
const SMALL: u64 = 16;

#[derive(Default)]
pub(crate) struct Premises {
    /// The labels that the plan does not test, since every vertex has them. Its answers rest on this.
    universal: Vec<LabelId>,
    /// The counts by which the plan was chosen. Only its speed rests on these.
    counts: Vec<(Counted, u64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Counted {
    Vertices(Domain),
    /// The edges of one type, or of all.
    Edges(Option<TypeId>),
}

impl Counted {
    fn now(self, view: &View<'_>) -> u64 {
        match self {
            Self::Vertices(domain) => view.size_of(domain),
            Self::Edges(Some(id)) => view.edge_count(Some(&[id])),
            Self::Edges(None) => view.edge_count(None),
        }
    }
}

fn is_universal(label: LabelId, view: &View<'_>) -> bool {
    view.size_of(Domain::Label(label)) == view.size_of(Domain::Everything)
}

impl Premises {
    /// Whether every vertex has the label. If so, the plan may rest on that.
    pub fn assume_universal(&mut self, label: LabelId, view: &View<'_>) -> bool {
        let holds = view.is_snapshot() && is_universal(label, view);
        if holds && !self.universal.contains(&label) {
            self.universal.push(label);
        }
        holds
    }

    /// Notes that the plan was chosen by this count.
    pub fn weigh(&mut self, counted: Counted, view: &View<'_>) {
        if self.counts.iter().all(|(other, _)| *other != counted) {
            self.counts.push((counted, counted.now(view)));
        }
    }

    /// Whether the plan is right for a view, and no count has doubled or halved.
    pub fn hold_in(&self, view: &View<'_>) -> bool {
        self.universal
            .iter()
            .all(|label| is_universal(*label, view))
            && self.counts.iter().all(|&(counted, then)| {
                let now = counted.now(view);
                now.max(then) <= (2 * now.min(then)).max(SMALL)
            })
    }
}
