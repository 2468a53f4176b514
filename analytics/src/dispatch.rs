//! From a request to its kernel, with the defaults filled in, and from the kernel to the rows.

use std::sync::Arc;

use hubline_txn::{Keys, VertexKey};

use crate::{
    Algorithm, Analysis, Control, Error, Request, Setting,
    analysis::Values,
    error::Step,
    kernels::*,
    view::{Members, Side, View, key_order::compare},
};

const DAMPING: f64 = 0.85;
const TOLERANCE: f64 = 1e-9;
/// PageRank gives up on a tolerance after this many rounds.
const MOST_ROUNDS: u32 = 10_000;
const CDLP_ROUNDS: u32 = 10;

/// The ids of the vertices that a request names.
pub(crate) struct Ends {
    pub(crate) sources: Vec<u32>,
    target: Option<u32>,
}

impl Ends {
    /// For a graph that has no store to look keys up in.
    pub(crate) fn among(keys: &Keys, request: &Request) -> Result<Self, Error> {
        Self::of(request, |setting, key| {
            let id = keys.iter().position(|other| other == *key);
            Ok(id.ok_or_else(|| Error::UnknownVertex(setting, key.clone()))? as u32)
        })
    }

    pub(crate) fn of(
        request: &Request,
        find: impl Fn(Setting, &VertexKey) -> Result<u32, Error>,
    ) -> Result<Self, Error> {
        let sources = request.sources.iter().map(|key| find(Setting::Source, key));
        let mut sources = sources.collect::<Result<Vec<_>, _>>()?;
        sources.sort_unstable();
        sources.dedup();
        let target = request
            .target
            .as_ref()
            .map(|key| find(Setting::Target, key));
        let target = target.transpose()?;
        Ok(Self { sources, target })
    }
}

/// Runs a valid request for any algorithm that gives every vertex a value.
pub(crate) fn survey(
    view: &impl View,
    members: &Members,
    request: &Request,
    ends: &Ends,
    control: &Control,
) -> Step<Analysis> {
    let rows = |values| rows(members, request, values);
    let partition = |name, mut of: Vec<u32>| {
        groups::name_by_smallest_key(&mut of, members);
        with_group_count(rows, name, of, members)
    };
    let seed = request.seed.unwrap_or(0);
    Ok(match request.algorithm {
        Algorithm::Bfs => {
            let max_depth = request.max_depth.unwrap_or(NONE);
            let depths = bfs::depths(view, ends.sources[0], Side::Out, max_depth, control)?;
            let parents = || bfs::parents(view, members, &depths, control).map(Arc::new);
            Analysis {
                parents: request.parents.then(parents).transpose()?,
                ..rows(Values::Steps(depths))
            }
        }
        Algorithm::Sssp => rows(Values::Costs(sssp::costs(view, ends.sources[0], control)?)),
        Algorithm::Dfs => {
            let source = ends.sources.first().copied();
            rows(Values::Steps(dfs::visits(view, members, source, control)?))
        }
        Algorithm::PageRank => {
            let flows = pagerank::Flows::pulled(view, control)?;
            page_rank(flows, members, request, ends, control)?
        }
        Algorithm::Betweenness => {
            let scores = betweenness::centrality(view, members, request.samples, seed, control)?;
            rows(Values::Numbers(scores))
        }
        Algorithm::Degree => rows(match request.weight {
            Some(_) => Values::Numbers(degree::weighed(view, control)?),
            None => Values::Counts(degree::counts(view, control)?),
        }),
        Algorithm::Wcc => partition("components", wcc::components(view, control)?),
        Algorithm::Scc => partition("components", scc::components(view, control)?),
        Algorithm::Cdlp => {
            let rounds = request.iterations.unwrap_or(CDLP_ROUNDS);
            let labels = cdlp::labels(view, members, rounds, control)?;
            with_group_count(rows, "communities", labels, members)
        }
        Algorithm::Louvain => {
            let resolution = request.resolution.unwrap_or(1.0);
            let (of, modularity) = louvain::communities(view, members, seed, resolution, control)?;
            partition("communities", of).with("modularity", modularity)
        }
        Algorithm::KCore => rows(Values::Counts(kcore::cores(view, control)?)),
        Algorithm::Triangles => {
            let counts = triangles::counts(view, control)?;
            let total = counts.iter().sum::<u64>() / 3;
            rows(Values::Counts(counts)).with("triangles", total as i64)
        }
        Algorithm::Lcc => rows(Values::Numbers(triangles::clustering(view, control)?)),
        Algorithm::Path | Algorithm::Jaccard => unreachable!("these have rows of their own"),
    })
}

fn rows(members: &Members, request: &Request, values: Values) -> Analysis {
    Analysis {
        ids: members.present().cloned(),
        ..Analysis::new(request.algorithm, members.keys().clone(), values)
    }
}

fn with_group_count(
    rows: impl Fn(Values) -> Analysis,
    name: &'static str,
    of: Vec<u32>,
    members: &Members,
) -> Analysis {
    let mut named = vec![false; of.len()];
    (members.ids()).for_each(|id| named[of[id as usize] as usize] = true);
    let count = named.iter().filter(|&&named| named).count();
    rows(Values::Groups(of)).with(name, count as i64)
}

pub(crate) fn page_rank(
    flows: pagerank::Flows<'_>,
    members: &Members,
    request: &Request,
    ends: &Ends,
    control: &Control,
) -> Step<Analysis> {
    let tolerance = request.tolerance.unwrap_or(TOLERANCE);
    let settings = pagerank::Settings {
        damping: request.damping.unwrap_or(DAMPING),
        rounds: request.iterations.unwrap_or(MOST_ROUNDS),
        tolerance: request.iterations.is_none().then_some(tolerance),
        sources: &ends.sources,
    };
    let ranks = pagerank::ranks(flows, members, &settings, control)?;
    let mut analysis = rows(members, request, Values::Numbers(ranks.ranks));
    analysis = analysis.with("iterations", i64::from(ranks.rounds));
    if let Some(tolerance) = settings.tolerance {
        analysis = analysis.with("converged", ranks.change < tolerance);
        if ranks.change >= tolerance {
            let change = ranks.change;
            let note = format!("after {MOST_ROUNDS} rounds the ranks still change by {change:e}");
            analysis.notes.push(note);
        }
    }
    Ok(analysis)
}

pub(crate) fn path(
    view: &impl View,
    request: &Request,
    ends: &Ends,
    key: impl Fn(u32) -> VertexKey,
    control: &Control,
) -> Step<Analysis> {
    let [source, target] = [
        ends.sources[0],
        ends.target.expect("a valid path has a target"),
    ];
    let route = if view.is_weighted() {
        path::route(view, [source, target], &key, control)?
    } else {
        let route = hops::route(view, [source, target], &key, control)?;
        route.into_iter().zip((0u32..).map(f64::from)).collect()
    };
    let keys = Arc::new(route.iter().map(|step| key(step.0)).collect());
    let values = if request.hops {
        Values::Counts((0..route.len() as u64).collect())
    } else {
        Values::Costs(route.iter().map(|step| step.1).collect())
    };
    let mut analysis = Analysis::new(Algorithm::Path, keys, values);
    analysis.ordered = true;
    if route.is_empty() {
        let note = format!("there is no route from {} to {}", key(source), key(target));
        analysis.notes.push(note);
    }
    Ok(analysis)
}

pub(crate) fn jaccard(
    view: &impl View,
    ends: &Ends,
    key: impl Fn(u32) -> VertexKey,
    control: &Control,
) -> Step<Analysis> {
    use rayon::slice::ParallelSliceMut;

    let (ids, scores) = jaccard::similar(view, ends.sources[0], control)?;
    let keys = Arc::new(ids.into_iter().map(key).collect());
    let mut order: Vec<u32> = (0..scores.len() as u32).collect();
    order.par_sort_unstable_by(|&a, &b| {
        let by_score = scores[b as usize].total_cmp(&scores[a as usize]);
        by_score.then_with(|| compare(&keys, a, b))
    });
    Ok(Analysis::new(Algorithm::Jaccard, keys, Values::Numbers(scores)).in_order(order))
}
