//! Turns a snapshot into frames. No latch is held while a frame is handed on.

use std::sync::atomic::{AtomicU64, Ordering};

use hubline_txn::{
    Snapshot,
    dense::{DenseId, Reader, Side},
};
use parking_lot::Mutex;

use super::{catalog, edges::Encoder, on_threads, threads_for, vertices};
use crate::{
    error::Result,
    format::{frame::kind, identity::Identity},
};

/// A frame ends once it is this large. A reader then finds it in its cache after checking it.
const FRAME_BYTES: usize = if cfg!(test) { 100 } else { 256 << 10 };
/// The ids that a thread takes at a time.
const STRIDE: u64 = if cfg!(test) { 64 } else { 4096 };
const AHEAD: DenseId = 8;

/// How much of the machine a checkpoint may take.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// One thread, for a graph that is in use.
    Gentle,
    /// Every core, when nothing can go on until it is done.
    Full,
}

/// The number of each vertex in the file, by dense id. It is empty if the two are the same.
pub(super) struct Numbering(Vec<u32>);

impl Numbering {
    const HOLE: u32 = u32::MAX;

    fn new(reader: &Reader) -> Self {
        if reader.vertex_count() == u64::from(reader.id_bound()) {
            return Self(Vec::new());
        }
        let mut numbers = 0..;
        let number = |id| reader.contains(id).then(|| numbers.next()).flatten();
        let ids = (0..reader.id_bound()).map(number);
        Self(ids.map(|number| number.unwrap_or(Self::HOLE)).collect())
    }

    pub fn of(&self, id: DenseId) -> u32 {
        self.0.get(id as usize).copied().unwrap_or(id)
    }

    pub fn renumber(&self, ids: &mut [DenseId]) {
        if !self.0.is_empty() {
            ids.iter_mut().for_each(|id| *id = self.0[*id as usize]);
        }
    }
}

/// Gives `sink` the kind and the payload of each frame of a checkpoint.
pub(crate) fn write(
    identity: &Identity,
    snapshot: &Snapshot,
    pace: Pace,
    mut sink: impl FnMut(u32, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    sink(kind::IDENTITY, &identity.encode())?;
    sink(kind::CATALOG, &catalog::encode(snapshot))?;
    let reader = snapshot.dense();
    let numbers = Numbering::new(reader);
    let threads = match pace {
        Pace::Gentle => 1,
        Pace::Full => threads_for(reader.vertex_count(), reader.edge_count()),
    };

    let pass = Pass::new(reader, &numbers, kind::VERTICES, &mut sink);
    on_threads(threads, || {
        pass.run(|id, out| vertices::encode(reader, id, numbers.of(id), out))
    })?;

    let pass = Pass::new(reader, &numbers, kind::EDGES, &mut sink);
    let rows = on_threads(threads, || {
        let mut encoder = Encoder::default();
        pass.run(|id, out| {
            if let Some(ahead) = id.checked_add(AHEAD).filter(|it| *it < reader.id_bound()) {
                reader.prefetch_edges(ahead, Side::Out);
            }
            encoder.encode(reader, &numbers, id, out);
        })?;
        Ok(encoder.rows)
    })?;
    sink(kind::END_OF_GRAPH, &rows.iter().sum::<u64>().to_le_bytes())
}

/// One visit to every vertex, shared among threads.
struct Pass<'a, S> {
    bound: u64,
    numbers: &'a Numbering,
    kind: u32,
    next: AtomicU64,
    /// The sink, and whether it has failed: then it is not called again.
    sink: Mutex<(&'a mut S, Result<()>)>,
}

impl<'a, S: FnMut(u32, &[u8]) -> Result<()>> Pass<'a, S> {
    fn new(reader: &Reader, numbers: &'a Numbering, kind: u32, sink: &'a mut S) -> Self {
        Self {
            bound: reader.id_bound().into(),
            numbers,
            kind,
            next: 0.into(),
            sink: Mutex::new((sink, Ok(()))),
        }
    }

    /// The vertices in one frame have consecutive numbers.
    fn run(&self, mut encode: impl FnMut(DenseId, &mut Vec<u8>)) -> Result<()> {
        let mut frame = Vec::new();
        loop {
            let start = self.next.fetch_add(STRIDE, Ordering::Relaxed);
            if start >= self.bound {
                return Ok(());
            }
            for id in start as DenseId..self.bound.min(start + STRIDE) as DenseId {
                if self.numbers.of(id) != Numbering::HOLE {
                    encode(id, &mut frame);
                }
                if frame.len() >= FRAME_BYTES {
                    self.emit(&mut frame)?;
                }
            }
            self.emit(&mut frame)?;
        }
    }

    fn emit(&self, frame: &mut Vec<u8>) -> Result<()> {
        let (sink, outcome) = &mut *self.sink.lock();
        if outcome.is_ok() && !frame.is_empty() {
            *outcome = sink(self.kind, frame);
        }
        frame.clear();
        outcome.clone()
    }
}
