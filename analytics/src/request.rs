//! An algorithm with its settings, and the checks that need no graph.

use hubline_txn::{Name, VertexKey};

use crate::{Algorithm, Error, Selection, Setting};

/// An analysis to run. A setting that the algorithm does not take is refused, not ignored.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Request {
    /// What to compute.
    pub algorithm: Algorithm,
    /// The part of the graph to compute it on; all of it by default.
    pub selection: Selection,
    /// Where to start. Only PageRank takes several: its walks restart at them.
    pub sources: Vec<VertexKey>,
    /// Where the path ends.
    pub target: Option<VertexKey>,
    /// The numeric edge property to weigh by; an edge without it weighs 1. SSSP and path use
    /// `weight` unless told, and the others use none.
    pub weight: Option<Name>,
    /// Whether the path is the one with the fewest edges, whatever they weigh.
    pub hops: bool,
    /// The most hops that BFS goes.
    pub max_depth: Option<u32>,
    /// Whether BFS also gives each vertex's parent: its smallest neighbour one hop nearer.
    pub parents: bool,
    /// The exact number of rounds. Without it CDLP runs 10 and PageRank runs to the tolerance.
    pub iterations: Option<u32>,
    /// PageRank's damping factor, from 0 to 1; 0.85 by default.
    pub damping: Option<f64>,
    /// PageRank stops when a round changes the ranks by less than this in sum; 1e-9 by default.
    pub tolerance: Option<f64>,
    /// The number of random sources from which betweenness is estimated; all by default.
    pub samples: Option<u32>,
    /// The seed of Louvain's order and of the samples; 0 by default.
    pub seed: Option<u64>,
    /// Louvain's resolution, 1 by default. More gives smaller communities.
    pub resolution: Option<f64>,
}

impl Request {
    /// The algorithm on the whole graph, with no settings.
    pub fn new(algorithm: Algorithm) -> Self {
        Self {
            algorithm,
            selection: Selection::default(),
            sources: Vec::new(),
            target: None,
            weight: None,
            hops: false,
            max_depth: None,
            parents: false,
            iterations: None,
            damping: None,
            tolerance: None,
            samples: None,
            seed: None,
            resolution: None,
        }
    }

    /// Adds a source.
    pub fn source(mut self, key: impl Into<VertexKey>) -> Self {
        self.sources.push(key.into());
        self
    }

    /// Sets the target.
    pub fn target(mut self, key: impl Into<VertexKey>) -> Self {
        self.target = Some(key.into());
        self
    }

    /// Sets the weight property.
    pub fn weight(mut self, property: impl Into<Name>) -> Self {
        self.weight = Some(property.into());
        self
    }

    /// Sets the number of rounds.
    pub fn iterations(mut self, rounds: u32) -> Self {
        self.iterations = Some(rounds);
        self
    }

    /// Sets the part of the graph to run on.
    pub fn on(mut self, selection: Selection) -> Self {
        self.selection = selection;
        self
    }

    /// Makes the checks that need no graph.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.check_presence()?;
        let one_source = self.sources.len() <= 1 || self.algorithm == Algorithm::PageRank;
        let sources = (!one_source).then_some(self.sources.len());
        refuse(Setting::Source, "one vertex", sources)?;
        let damping = self.damping.filter(|given| !(0.0..=1.0).contains(given));
        refuse(Setting::Damping, "from 0 to 1", damping)?;
        let samples = self.samples.filter(|&given| given == 0);
        refuse(Setting::Samples, "at least 1", samples)?;
        for (setting, number) in [
            (Setting::Tolerance, self.tolerance),
            (Setting::Resolution, self.resolution),
        ] {
            let number = number.filter(|given| !(given.is_finite() && *given > 0.0));
            refuse(setting, "a number above 0", number)?;
        }
        Ok(())
    }

    fn check_presence(&self) -> Result<(), Error> {
        use Setting::*;
        let algorithm = self.algorithm;
        let settings = [
            (Source, !self.sources.is_empty()),
            (Target, self.target.is_some()),
            (Weight, self.weight.is_some()),
            (Hops, self.hops),
            (MaxDepth, self.max_depth.is_some()),
            (Parents, self.parents),
            (Iterations, self.iterations.is_some()),
            (Damping, self.damping.is_some()),
            (Tolerance, self.tolerance.is_some()),
            (Samples, self.samples.is_some()),
            (Seed, self.seed.is_some()),
            (Resolution, self.resolution.is_some()),
        ];
        for (setting, given) in settings {
            let required = algorithm.required().contains(&setting);
            if required && !given {
                return Err(Error::MissingSetting(algorithm, setting));
            }
            if given && !required && !algorithm.optional().contains(&setting) {
                return Err(Error::UnusedSetting(algorithm, setting));
            }
        }
        for (one, other) in [(Iterations, Tolerance), (Hops, Weight)] {
            if settings.contains(&(one, true)) && settings.contains(&(other, true)) {
                return Err(Error::ConflictingSettings(one, other));
            }
        }
        Ok(())
    }
}

fn refuse(setting: Setting, wanted: &'static str, bad: Option<impl ToString>) -> Result<(), Error> {
    bad.map_or(Ok(()), |bad| {
        Err(Error::OutOfRange {
            setting,
            wanted,
            given: bad.to_string(),
        })
    })
}
