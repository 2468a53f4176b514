//! What each step reads and fills, for the passes that rewrite a plan.

use super::{
    Aggregation, Apply, Count, Expr, Hop, Leg, Probe, Scan, Sink, Slot, Sort, Source, Step,
};

impl Source {
    pub fn expressions(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::All(_) | Self::Ends(_) => Vec::new(),
            Self::Keys { value, .. } | Self::Hashed { value, .. } => vec![value],
            Self::Index { probe, .. } => match probe {
                Probe::Equal { value, .. } | Probe::Prefix(value) => vec![value],
                Probe::Range(bounds) => bounds.iter_mut().flatten().collect(),
            },
        }
    }
}

impl Step {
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
            Self::Trail(walk)
            | Self::Reach(walk)
            | Self::Shortest(walk)
            | Self::AllShortest(walk) => walk
                .filters
                .iter_mut()
                .map(|filter| &mut filter.condition)
                .collect(),
            Self::Procedure(call) => call.args.iter_mut().collect(),
            Self::Optional(steps) => steps.iter_mut().flat_map(Self::expressions).collect(),
            Self::Count(count) => {
                let exact = count.exact.iter_mut().flat_map(Self::expressions);
                exact.chain(&mut count.filters).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The slots that the step itself reads, outside its expressions.
    pub fn reads(&self) -> Vec<Slot> {
        match self {
            Self::Scan(Scan {
                source: Source::Ends(edge),
                ..
            }) => vec![*edge],
            Self::Expand(hop) => hop.reads().collect(),
            Self::Trail(walk)
            | Self::Reach(walk)
            | Self::Shortest(walk)
            | Self::AllShortest(walk) => walk.hop.reads().collect(),
            Self::Intersect { legs, .. } | Self::Count(Count { legs, .. }) => {
                legs.iter().flat_map(Leg::reads).collect()
            }
            Self::Path(path) => path.segments.iter().copied().chain([path.start]).collect(),
            Self::Distinct(slots) | Self::Apply(Apply { reads: slots, .. }) => slots.clone(),
            Self::Repeat(walk, repeated) => walk
                .hop
                .reads()
                .chain(repeated.reads.iter().copied())
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The slots that a step of a pattern fills.
    pub fn writes(&self) -> Vec<Slot> {
        let of_hop = |hop: &Hop| {
            let columns = hop.columns.iter().map(|(_, slot)| *slot);
            columns
                .chain([hop.edge])
                .chain((!hop.into).then_some(hop.to))
                .collect()
        };
        match self {
            Self::Scan(Scan { slot, .. }) | Self::Intersect { to: slot, .. } => vec![*slot],
            Self::Path(path) => vec![path.slot],
            Self::Expand(hop) => of_hop(hop),
            Self::Repeat(walk, repeated) => {
                let lists = repeated.lists.iter().map(|(_, list)| *list).collect();
                [of_hop(&walk.hop), lists].concat()
            }
            Self::Trail(walk)
            | Self::Reach(walk)
            | Self::Shortest(walk)
            | Self::AllShortest(walk) => of_hop(&walk.hop),
            _ => Vec::new(),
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
