//! What each step reads and fills, for the passes that rewrite a plan.

use super::{
    Aggregation, Apply, Count, Expr, Hop, Leg, Probe, Scan, Sink, Slot, Sort, Source, Step, Walk,
};

impl Probe {
    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Equal { value, .. } | Self::Prefix(value) => vec![value],
            Self::Range(bounds) => bounds.iter_mut().flatten().collect(),
        }
    }
}

impl Source {
    /// The expressions that it evaluates on the row.
    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::All(_) | Self::Ends(_) | Self::Matches(_) => Vec::new(),
            Self::Named { value, .. } | Self::Hashed { value, .. } => vec![value],
            Self::Index { probe, .. }
            | Self::Ordered { probe, .. }
            | Self::EdgeIndex { probe, .. } => probe.expressions(),
            Self::Composite { values, .. } => values.iter_mut().collect(),
            Self::Union(sources) => sources.iter_mut().flat_map(Self::expressions).collect(),
        }
    }
}

impl Walk {
    fn expressions(&mut self) -> impl Iterator<Item = &mut Expr> {
        let filters = self.filters.iter_mut().map(|filter| &mut filter.condition);
        filters.chain(
            self.stretches
                .iter_mut()
                .map(|stretch| &mut stretch.condition),
        )
    }

    /// The slots that it fills for its conditions at each hop.
    pub fn locals(&self) -> impl Iterator<Item = Slot> {
        let places = self.stretches.iter().flat_map(|stretch| &stretch.places);
        (self.filters.iter().map(|filter| filter.item))
            .chain(places.map(|(_, slot)| *slot))
            .chain(self.hop.columns.iter().map(|(_, slot)| *slot))
            .chain(self.carried.iter().map(|(_, slot)| *slot))
    }
}

impl Count {
    fn expressions(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.below
            .iter_mut()
            .flat_map(Step::expressions)
            .chain(&mut self.filters)
    }

    fn reads(&self) -> impl Iterator<Item = Slot> {
        let adjacent = self.adjacent.iter().map(|test| &test.leg);
        (self.legs.iter().chain(adjacent).flat_map(Leg::reads))
            .chain(self.unequal.iter().copied())
            .chain(self.below.iter().flat_map(Step::reads))
    }
}

impl Step {
    /// The walks of this step itself.
    pub fn walks(&mut self) -> Vec<&mut Walk> {
        match self {
            Self::Trail(walk)
            | Self::Reach(walk)
            | Self::Shortest(walk)
            | Self::AllShortest(walk) => vec![walk],
            Self::FarReach(far) => vec![&mut far.whole, &mut far.prefix, &mut far.rest],
            _ => Vec::new(),
        }
    }

    /// The steps within it that match a part of the same stage's patterns.
    pub fn within(&mut self) -> &mut [Self] {
        match self {
            Self::Optional(steps) => steps,
            Self::Factor(factor) => &mut factor.steps,
            Self::Count(count) => &mut count.below,
            _ => &mut [],
        }
    }

    /// The expressions of this step and of those within it.
    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Scan(scan) => scan
                .source
                .expressions()
                .into_iter()
                .chain(&mut scan.filters)
                .collect(),
            Self::Unwind { list: expr, .. }
            | Self::Let { value: expr, .. }
            | Self::Filter(expr) => vec![expr],
            Self::Enough(enough) => enough.ties_on.iter_mut().collect(),
            Self::Procedure(call) => call.args.iter_mut().collect(),
            Self::Optional(_) | Self::Factor(_) => self
                .within()
                .iter_mut()
                .flat_map(Self::expressions)
                .collect(),
            Self::Count(count) => count.expressions().collect(),
            Self::CountPairs(pairs) => pairs
                .sides
                .iter_mut()
                .chain([&mut pairs.shared])
                .flat_map(Count::expressions)
                .collect(),
            _ => self
                .walks()
                .into_iter()
                .flat_map(Walk::expressions)
                .collect(),
        }
    }

    /// The slots that this step and those within it read, outside their expressions.
    fn reads(&self) -> Vec<Slot> {
        match self {
            Self::Scan(Scan {
                source: Source::Ends(edge),
                ..
            }) => vec![*edge],
            Self::Expand(hop) => hop.reads().collect(),
            Self::Adjacent(test) => vec![test.leg.from, test.to],
            Self::Trail(walk)
            | Self::Reach(walk)
            | Self::Shortest(walk)
            | Self::AllShortest(walk) => walk.hop.reads().collect(),
            Self::FarReach(far) => far.whole.hop.reads().collect(),
            Self::Intersect { legs, .. } => legs.iter().flat_map(Leg::reads).collect(),
            Self::Count(count) => count.reads().collect(),
            Self::CountPairs(pairs) => pairs.sides.iter().flat_map(Count::reads).collect(),
            Self::Path(path) => path.segments.iter().copied().chain([path.start]).collect(),
            Self::VertexList(list) => vec![list.start, list.edges],
            Self::Distinct(slots) | Self::Apply(Apply { reads: slots, .. }) => slots.clone(),
            Self::Repeat(walk, repeated) => walk
                .hop
                .reads()
                .chain(repeated.reads.iter().copied())
                .collect(),
            Self::Optional(steps) => steps.iter().flat_map(Self::reads).collect(),
            Self::Factor(factor) => factor.steps.iter().flat_map(Self::reads).collect(),
            _ => Vec::new(),
        }
    }

    /// The slots that must be filled before this step, ascending.
    pub fn inputs(&mut self) -> Vec<Slot> {
        let mut inputs = self.reads();
        inputs.extend(self.expressions().into_iter().flat_map(|expr| expr.reads()));
        let mut own = Vec::new();
        self.add_own_slots(&mut own);
        own.sort_unstable();
        inputs.retain(|slot| own.binary_search(slot).is_err());
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }

    /// Adds the slots that it fills, be it only for its own use.
    fn add_own_slots(&mut self, own: &mut Vec<Slot>) {
        own.extend(self.writes());
        match self {
            Self::Count(count) => own.push(count.to),
            Self::CountPairs(pairs) => own.extend(pairs.sides.iter().map(|side| side.to)),
            _ => self
                .walks()
                .iter()
                .for_each(|walk| own.extend(walk.locals())),
        }
        self.within()
            .iter_mut()
            .for_each(|step| step.add_own_slots(own));
    }

    /// The slots that a step of a pattern, or a computed value, fills for the steps after it.
    pub fn writes(&self) -> Vec<Slot> {
        let of_hop = |hop: &Hop| {
            let columns = hop.columns.iter().map(|(_, slot)| *slot);
            columns
                .chain([hop.edge])
                .chain((!hop.into).then_some(hop.to))
                .collect()
        };
        match self {
            Self::Scan(Scan { slot, .. })
            | Self::Intersect { to: slot, .. }
            | Self::Let { slot, .. } => vec![*slot],
            Self::Path(path) => vec![path.slot],
            Self::VertexList(list) => vec![list.slot],
            Self::Expand(hop) => of_hop(hop),
            Self::Repeat(walk, repeated) => {
                let lists = repeated.lists.iter().map(|(_, list)| *list).collect();
                [of_hop(&walk.hop), lists].concat()
            }
            Self::Trail(walk)
            | Self::Reach(walk)
            | Self::Shortest(walk)
            | Self::AllShortest(walk) => of_hop(&walk.hop),
            Self::FarReach(far) => of_hop(&far.whole.hop),
            Self::Optional(steps) => steps.iter().flat_map(Self::writes).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it can give many rows for one by finding new vertices.
    pub fn finds_vertices(&self) -> bool {
        match self {
            Self::Expand(hop) => !hop.into,
            Self::Scan(scan) => !scan.counted,
            _ => matches!(
                self,
                Self::Intersect { .. }
                    | Self::Trail(_)
                    | Self::Reach(_)
                    | Self::FarReach(_)
                    | Self::Repeat(..)
                    | Self::AllShortest(_)
                    | Self::Optional(_)
            ),
        }
    }
}

impl Sink {
    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Output(_) | Self::Buffer(_) => Vec::new(),
            Self::Batches(batches) => batches.inputs.iter_mut().collect(),
            Self::Aggregate(Aggregation { keys, aggregates }) => {
                let arguments = aggregates
                    .iter_mut()
                    .filter_map(|call| call.argument.as_mut());
                keys.iter_mut()
                    .map(|(key, _)| key)
                    .chain(arguments)
                    .collect()
            }
            Self::Sort(sort) => sort.keys.iter_mut().map(|(key, _)| key).collect(),
        }
    }

    /// The slots of the rows that come out, in the order of their cells.
    pub fn slots(&self) -> Vec<Slot> {
        match self {
            Self::Output(slots) | Self::Buffer(slots) | Self::Sort(Sort { carried: slots, .. }) => {
                slots.clone()
            }
            Self::Batches(batches) => batches.outputs.clone().unwrap_or_default(),
            Self::Aggregate(Aggregation { keys, aggregates }) => {
                let results = aggregates.iter().map(|call| call.slot);
                keys.iter().map(|(_, slot)| *slot).chain(results).collect()
            }
        }
    }
}
