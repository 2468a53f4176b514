//! Running a request: its threads, and the choice between the live and the packed view.

use std::{num::NonZero, sync::Arc};

use hubline_txn::{Snapshot, VertexKey, dense::Reader};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{
    Algorithm, Analysis, Control, Error, Request, Setting,
    dispatch::{self, Ends},
    error::Halt,
    kernels::pagerank,
    memory::bytes_per_vertex,
    view::{Cache, Kept, Live, Members, Packed, Scope, Tiles},
};

/// How to run a request. None of it changes the result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Cancels the analysis and tells its progress.
    pub control: Control,
    /// The threads to use; by default as many as rayon has. They are the analysis's own, so that
    /// a long one holds up neither another nor its cancellation.
    pub threads: Option<NonZero<usize>>,
    /// The most bytes to spend on a copy of the graph that would make the analysis faster.
    pub spare_memory: Option<usize>,
    #[doc(hidden)]
    pub packing: Packing,
}

/// Overrides the choice of view, for tests and benchmarks.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Packing {
    #[default]
    WhenItPays,
    Never,
    Always,
}

/// Runs an analysis on a snapshot, and blocks until it is done.
///
/// The snapshot is dropped as soon as it is no longer needed, which spares writers from keeping
/// versions for it. Pass a clone to run more analyses on it: they share their preparation.
pub fn run(snapshot: Snapshot, request: &Request) -> Result<Analysis, Error> {
    run_with(snapshot, request, &RunOptions::default())
}

/// [`run`], with a way to cancel and limits on threads and memory.
pub fn run_with(
    snapshot: Snapshot,
    request: &Request,
    options: &RunOptions,
) -> Result<Analysis, Error> {
    request.validate()?;
    let scope = Scope::resolve(&snapshot, request)?;
    let revision = snapshot.revision();
    let outcome = match request.algorithm {
        Algorithm::Path | Algorithm::Jaccard => explore(snapshot.dense(), &scope, request, options),
        _ => survey(snapshot, &scope, request, options),
    };
    // A live view cuts its lists short once cancelled, so even a finished result may be wrong.
    if options.control.is_cancelled() {
        return Err(Error::Cancelled);
    }
    let mut analysis = outcome.map_err(|error| match error {
        Error::NoMemory(_) => Error::NoMemory(options.control.refusal()),
        error => error,
    })?;
    analysis.revision = revision;
    analysis.notes.splice(..0, scope.notes);
    Ok(analysis)
}

impl Request {
    /// Checks the settings, and the names and vertices that they mention, without running. Running
    /// makes the same checks, and can still fail on the weights or the condition.
    pub fn check(&self, snapshot: &Snapshot) -> Result<(), Error> {
        self.validate()?;
        let (scope, control) = (Scope::resolve(snapshot, self)?, Control::default());
        let live = Live::new(snapshot.dense(), &scope, Kept::OnSight, &control);
        ends(snapshot.dense(), self, &live).map(drop)
    }
}

/// Runs a kernel that touches only what it finds from its source.
fn explore(
    reader: &Reader,
    scope: &Scope,
    request: &Request,
    options: &RunOptions,
) -> Result<Analysis, Error> {
    let live = Live::new(reader, scope, Kept::OnSight, &options.control);
    let ends = ends(reader, request, &live)?;
    let key = |id| reader.key(id);
    let outcome = match request.algorithm {
        Algorithm::Path => dispatch::path(&live, request, &ends, key, &options.control),
        _ => options
            .pool()?
            .install(|| dispatch::jaccard(&live, &ends, key, &options.control)),
    };
    live.check()?;
    outcome.map_err(|halt| halt.explain(key))
}

/// Runs a kernel that gives every vertex a value.
fn survey(
    snapshot: Snapshot,
    scope: &Scope,
    request: &Request,
    options: &RunOptions,
) -> Result<Analysis, Error> {
    let (reader, control, pool) = (snapshot.dense(), &options.control, options.pool()?);
    let cache = reader.cached::<Cache>();
    let analysed_before = cache.members.get(&scope.vertices).is_some();
    let members = cache.members.get_or_build(&scope.vertices, control, || {
        let list = || Members::of(reader, snapshot.vertex_count(), &scope.vertices, control);
        let members = (pool.install(list)).map_err(|halt| halt.explain(|id| reader.key(id)));
        scope.vertices.check().and(members)
    })?;
    let explain = |halt: Halt| halt.explain(|id| members.keys().get(id as usize));
    let live = Live::new(reader, scope, Kept::Members(&members), control);
    let ends = ends(reader, request, &live)?;

    let key = scope.key();
    let is_ready = key
        .as_ref()
        .is_some_and(|key| cache.views.get(key).is_some());
    let bytes = if is_ready {
        0
    } else {
        Packed::peak_bytes(&live)
    };
    let working = members.bound() * bytes_per_vertex(request.algorithm, pool.current_num_threads());
    let has_room = |more: usize| {
        (options.spare_memory).is_none_or(|spare| bytes + more + working / 2 <= spare)
    };
    let pays = reads_repeatedly(request) || (analysed_before && key.is_some());
    let pack = || {
        let packed = pool.install(|| Packed::of(&live, control));
        live.check().and(packed.map_err(explain))
    };
    let packed = match (options.packing, &key) {
        (Packing::Never, _) => None,
        (Packing::WhenItPays, _) if !(has_room(0) && pays) => {
            key.and_then(|key| cache.views.get(&key))
        }
        (_, Some(key)) => if_room(cache.views.get_or_build(key, control, pack))?,
        (_, None) => if_room(pack().map(Arc::new))?,
    };
    control.reserve(working).map_err(explain)?;
    let Some(packed) = packed else {
        let outcome = pool.install(|| dispatch::survey(&live, &members, request, &ends, control));
        return live.check().and(outcome.map_err(explain));
    };
    drop(cache);
    snapshot.close_and_collect();
    let outcome = if wants_tiles(request, options) && can_tile(&packed, has_room) {
        let fractions = pool.install(|| pagerank::fractions(&*packed, control));
        let fractions = fractions.map_err(explain)?;
        let tiles = tiles_of(packed, &pool, control, explain)?;
        let flows = pagerank::Flows::tiled(&tiles, fractions);
        pool.install(|| dispatch::page_rank(flows, &members, request, &ends, control))
    } else {
        pool.install(|| dispatch::survey(&*packed, &members, request, &ends, control))
    };
    let mut analysis = outcome.map_err(explain)?;
    analysis.packed = true;
    Ok(analysis)
}

/// A copy only saves time, so the analysis goes on without one whose memory was refused.
fn if_room<T>(copy: Result<T, Error>) -> Result<Option<T>, Error> {
    match copy {
        Err(Error::NoMemory(_)) => Ok(None),
        copy => copy.map(Some),
    }
}

/// Packing costs about as much as reading the store once. That pays for a kernel that reads each
/// link several times, and on a snapshot that is being analysed again and so probably will be.
fn reads_repeatedly(request: &Request) -> bool {
    match request.algorithm {
        Algorithm::PageRank | Algorithm::Cdlp => request.iterations.is_none_or(|rounds| rounds > 2),
        Algorithm::Betweenness => request.samples.is_none_or(|samples| samples > 1),
        _ => false,
    }
}

/// Tiling costs about two rounds of PageRank, and saves a third of each.
pub(crate) fn wants_tiles(request: &Request, options: &RunOptions) -> bool {
    let pays = request.iterations.is_none_or(|rounds| rounds > 6);
    request.algorithm == Algorithm::PageRank && (pays || options.packing == Packing::Always)
}

fn can_tile(packed: &Arc<Packed>, has_room: impl Fn(usize) -> bool) -> bool {
    let is_own = Arc::strong_count(packed) == 1;
    is_own || packed.tiles.get(&()).is_some() || has_room(packed.tile_bytes())
}

/// The tiles take the place of a view that nobody else has. Otherwise they are kept beside it.
fn tiles_of(
    packed: Arc<Packed>,
    pool: &ThreadPool,
    control: &Control,
    explain: impl Fn(Halt) -> Error,
) -> Result<Arc<Tiles>, Error> {
    match (packed.tiles.get(&()), Arc::try_unwrap(packed)) {
        (Some(tiles), _) => Ok(tiles),
        (None, Ok(own)) => pool
            .install(|| own.into_tiles(control))
            .map(Arc::new)
            .map_err(explain),
        (None, Err(shared)) => shared.tiles.get_or_build(&(), control, || {
            pool.install(|| shared.to_tiles(control)).map_err(explain)
        }),
    }
}

fn ends(reader: &Reader, request: &Request, live: &Live<'_>) -> Result<Ends, Error> {
    Ends::of(request, |setting: Setting, key: &VertexKey| {
        let stored = reader.find(key);
        let stored = stored.ok_or_else(|| Error::UnknownVertex(setting, key.clone()))?;
        (live.own(stored)).ok_or_else(|| Error::UnselectedVertex(setting, key.clone()))
    })
}

impl RunOptions {
    pub(crate) fn pool(&self) -> Result<ThreadPool, Error> {
        let threads = self
            .threads
            .map_or_else(rayon::current_num_threads, NonZero::get);
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        let pool = builder.thread_name(|at| format!("kernel-{at}")).build();
        pool.map_err(|error| Error::NoThreads(error.to_string()))
    }
}
