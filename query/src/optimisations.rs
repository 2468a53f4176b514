//! The switches with which tests and benchmarks turn each optimisation off. None changes an answer.

/// One thing that the planner or the executor does to save work.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimisation {
    /// A statement keeps its plans.
    KeptPlans,
    /// Neighbouring MATCH and WITH clauses are planned together.
    JoinedClauses,
    /// Vertices are found in the cheapest order rather than as written.
    CostOrder,
    /// Keys and indexes find vertices.
    Lookups,
    /// An index gives the order for ORDER BY, `min` and `max`.
    IndexOrder,
    /// A table that is built once finds the vertices that have a value.
    HashJoins,
    /// Cycles are closed by intersection.
    Intersections,
    /// A pattern in a condition, or a part of one that nothing reads, is a semi-join or an anti-join.
    SemiJoins,
    /// What only multiplies the rows is counted rather than listed.
    Counting,
    /// A count or a test that depends on one vertex is made once for that vertex.
    Remembering,
    /// Edges that can never be the same one are not compared.
    ProvenDistinct,
    /// Numeric conditions on an edge are tested on its block.
    Cutoffs,
    /// Conditions on the steps of a path are tested as it is walked.
    PathConditions,
    /// A path turns back when its known end is too far away.
    Distances,
    /// Where repeated rows do not matter, a vertex is not explored twice.
    Reachability,
    /// Long paths share their prefixes.
    SharedPrefixes,
    /// Labels are tested in a copy of their bits.
    LabelBits,
    /// Tables are built only once the work has shown that they pay. Without this they are built at
    /// once, so that a small graph reaches them.
    Thresholds,
}

impl Optimisation {
    /// Every one.
    pub const ALL: [Self; 18] = [
        Self::KeptPlans,
        Self::JoinedClauses,
        Self::CostOrder,
        Self::Lookups,
        Self::IndexOrder,
        Self::HashJoins,
        Self::Intersections,
        Self::SemiJoins,
        Self::Counting,
        Self::Remembering,
        Self::ProvenDistinct,
        Self::Cutoffs,
        Self::PathConditions,
        Self::Distances,
        Self::Reachability,
        Self::SharedPrefixes,
        Self::LabelBits,
        Self::Thresholds,
    ];
}

/// The optimisations that are on, which by default are all.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Optimisations {
    off: u32,
}

impl Optimisations {
    /// The same with one turned off.
    #[must_use]
    pub fn without(self, optimisation: Optimisation) -> Self {
        Self {
            off: self.off | 1 << optimisation as u32,
        }
    }

    /// Whether one is on.
    #[inline]
    pub fn has(self, optimisation: Optimisation) -> bool {
        self.off >> optimisation as u32 & 1 == 0
    }
}
