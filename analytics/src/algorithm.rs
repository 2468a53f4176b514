//! The algorithms by name, and the settings that each takes.

use std::{fmt, str::FromStr};

use crate::Error;

/// What to compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Hops from the source.
    Bfs,
    /// The cost of the cheapest route from the source.
    Sssp,
    /// The cheapest route from the source to the target.
    Path,
    /// The order of a depth-first visit.
    Dfs,
    /// PageRank: plain, weighted or personalised.
    PageRank,
    /// Betweenness centrality, exact or sampled.
    Betweenness,
    /// The number of neighbours, or the sum of their weights.
    Degree,
    /// Weakly connected components.
    Wcc,
    /// Strongly connected components.
    Scc,
    /// Communities by label propagation.
    Cdlp,
    /// Communities by modularity.
    Louvain,
    /// Core numbers.
    KCore,
    /// Triangles at each vertex.
    Triangles,
    /// Local clustering coefficients.
    Lcc,
    /// The vertices most similar to the source.
    Jaccard,
}

/// A field of a [`Request`](crate::Request) that only some algorithms take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Setting {
    Source,
    Target,
    Weight,
    Hops,
    MaxDepth,
    Parents,
    Iterations,
    Damping,
    Tolerance,
    Samples,
    Seed,
    Resolution,
}

struct Entry {
    name: &'static str,
    about: &'static str,
    required: &'static [Setting],
    optional: &'static [Setting],
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Self] = &[
        Self::Bfs,
        Self::Sssp,
        Self::Path,
        Self::Dfs,
        Self::PageRank,
        Self::Betweenness,
        Self::Degree,
        Self::Wcc,
        Self::Scc,
        Self::Cdlp,
        Self::Louvain,
        Self::KCore,
        Self::Triangles,
        Self::Lcc,
        Self::Jaccard,
    ];

    /// The name on the command line and on the wire.
    pub fn name(self) -> &'static str {
        self.entry().name
    }

    /// What the value of a row is, in one line.
    pub fn about(self) -> &'static str {
        self.entry().about
    }

    /// The settings that a request must have.
    pub fn required(self) -> &'static [Setting] {
        self.entry().required
    }

    /// The other settings that a request may have.
    pub fn optional(self) -> &'static [Setting] {
        self.entry().optional
    }

    #[rustfmt::skip]
    fn entry(self) -> Entry {
        use Setting::*;
        let (name, about, required, optional): (_, _, &[_], &[_]) = match self {
            Self::Bfs => ("bfs", "hops from the source", &[Source], &[MaxDepth, Parents]),
            Self::Sssp => ("sssp", "cost of the cheapest route from the source", &[Source], &[Weight]),
            Self::Path => ("path", "the cheapest route to the target, with the cost so far", &[Source, Target], &[Weight, Hops]),
            Self::Dfs => ("dfs", "index in a depth-first visit, neighbours in key order", &[], &[Source]),
            Self::PageRank => ("pagerank", "PageRank; personalised if given sources", &[], &[Iterations, Tolerance, Damping, Weight, Source]),
            Self::Betweenness => ("betweenness", "shortest paths through the vertex, exact or sampled", &[], &[Samples, Seed, Weight]),
            Self::Degree => ("degree", "number of neighbours, or the sum of their weights", &[], &[Weight]),
            Self::Wcc => ("wcc", "smallest key in the weakly connected component", &[], &[]),
            Self::Scc => ("scc", "smallest key in the strongly connected component", &[], &[]),
            Self::Cdlp => ("cdlp", "community by label propagation", &[], &[Iterations]),
            Self::Louvain => ("louvain", "smallest key in the community by modularity", &[], &[Seed, Resolution, Weight]),
            Self::KCore => ("kcore", "core number", &[], &[]),
            Self::Triangles => ("triangles", "triangles at the vertex", &[], &[]),
            Self::Lcc => ("lcc", "local clustering coefficient", &[], &[]),
            Self::Jaccard => ("jaccard", "share of neighbours in common with the source, most similar first", &[Source], &[]),
        };
        Entry { name, about, required, optional }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let named = |algorithm: &Self| algorithm.name().eq_ignore_ascii_case(name);
        (Self::ALL.iter().copied().find(named))
            .ok_or_else(|| Error::UnknownAlgorithm(name.chars().take(64).collect()))
    }
}

/// The name as the command line spells it, less the dashes in front.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Source => "source",
            Self::Target => "target",
            Self::Weight => "weight",
            Self::Hops => "hops",
            Self::MaxDepth => "max-depth",
            Self::Parents => "parents",
            Self::Iterations => "iterations",
            Self::Damping => "damping",
            Self::Tolerance => "tolerance",
            Self::Samples => "samples",
            Self::Seed => "seed",
            Self::Resolution => "resolution",
        })
    }
}
