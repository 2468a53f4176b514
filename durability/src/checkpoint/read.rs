//! Turns frames into a graph. Threads take turns to read a frame, then check and install it.

use std::{collections::VecDeque, io::Read, mem, path::Path};

use hubline_txn::{Graph, dense::Restore};
use parking_lot::Mutex;

use super::{
    catalog,
    edges::{Balance, Decoder},
    on_threads, threads_for, vertices,
};
use crate::{
    error::{Error, Result},
    format::{
        bytes::{Cursor, Decoded, Malformed},
        frame::{Frame, FrameReader, kind},
        identity::Identity,
    },
};

/// Who wrote a checkpoint.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trust {
    /// This database did, so the checksums vouch for it.
    Ours,
    /// Anybody may have: also check that the two ends of each edge agree.
    Foreign,
}

/// Reads the frames that follow the `IDENTITY` frame, up to and with `END_OF_GRAPH`.
pub(crate) fn read<R: Read + Send>(
    frames: &mut FrameReader<R>,
    identity: &Identity,
    trust: Trust,
) -> Result<Graph> {
    let (file, catalog_offset) = (frames.file.clone(), frames.position.offset);
    let refused = |cause| Error::damaged(&file, catalog_offset, Malformed::from(cause));
    let version = frames.version;
    let catalog = frames.expect(kind::CATALOG, |input| catalog::decode(input, version))?;
    let source = Source::new(frames, &file);
    source.prove(catalog.vertices)?;
    let restore = Restore::new(identity.options.clone(), catalog.vertices, &catalog.names);
    let restore = restore.map_err(refused)?;

    let threads = threads_for(catalog.vertices.into(), catalog.edges);
    on_threads(threads, || {
        let mut part = restore.part();
        source.each(kind::VERTICES, |input| {
            vertices::decode(input, catalog.vertices, &mut part)
        })
    })?;
    let balance = (trust == Trust::Foreign).then(|| Balance::new(identity.options.directed));
    let decoders = on_threads(threads, || {
        let mut part = restore.part();
        let mut decoder = Decoder::new(catalog.vertices, balance.clone());
        source.each(kind::EDGES, |input| decoder.decode(input, &mut part))?;
        Ok(decoder)
    })?;

    let mut end = Frame::default();
    if !source.next(kind::END_OF_GRAPH, &mut end)? {
        return Err(source.state.lock().held[0].unexpected(&file));
    }
    let rows: u64 = decoders.iter().map(|decoder| decoder.rows).sum();
    let balances = decoders.iter().filter_map(|it| it.balance.as_ref());
    let imbalance = balances.fold(0u64, |sum, it| sum.wrapping_add(it.sum));
    if end.decode(&file, Cursor::u64)? != rows || imbalance != 0 {
        return Err(end.damaged(&file, "an edge is not stored at both its ends"));
    }
    // Revisions must have room to go on, and a graph at revision 0 is stored with no checkpoint.
    if !(u64::from(!catalog.is_empty())..1 << 63).contains(&identity.revision.0) {
        return Err(end.damaged(&file, "the revision is out of range"));
    }
    let graph =
        Graph::from((restore.finish(identity.revision, &catalog.indexes)).map_err(refused)?);
    let revisions = catalog.receipts.iter().map(|(_, commit)| commit.revision);
    if graph.snapshot().edge_count() != catalog.edges
        || !revisions.chain([identity.revision]).is_sorted()
    {
        return Err(end.damaged(&file, "the graph is not what its catalog says"));
    }
    for (key, commit) in catalog.receipts {
        graph.replay().remember(key, commit);
    }
    Ok(graph)
}

/// Hands out frames to any thread.
struct Source<'a, R> {
    file: &'a Path,
    state: Mutex<State<'a, R>>,
}

struct State<'a, R> {
    frames: &'a mut FrameReader<R>,
    /// Frames that were read before their turn.
    held: VecDeque<Frame>,
    /// Stops every thread once one has met it.
    fault: Option<Error>,
}

impl<'a, R: Read> Source<'a, R> {
    fn new(frames: &'a mut FrameReader<R>, file: &'a Path) -> Self {
        let (held, fault) = (VecDeque::new(), None);
        let state = Mutex::new(State {
            frames,
            held,
            fault,
        });
        Self { file, state }
    }

    /// Reads ahead until the file has shown a byte for each vertex that its catalog claims, so that
    /// a small file cannot have much memory reserved.
    fn prove(&self, vertices: u32) -> Result<()> {
        let state = &mut *self.state.lock();
        let needed = state.frames.position.offset + u64::from(vertices);
        while state.frames.position.offset < needed {
            let mut frame = Frame::default();
            state.frames.require(&mut frame)?;
            if frame.kind != kind::VERTICES {
                return Err(frame.damaged(self.file, "vertices are missing"));
            }
            state.held.push_back(frame);
        }
        Ok(())
    }

    /// Takes the next frame if it is of this kind.
    fn next(&self, kind: u32, frame: &mut Frame) -> Result<bool> {
        let state = &mut *self.state.lock();
        if let Some(fault) = &state.fault {
            return Err(fault.clone());
        }
        match state.held.pop_front() {
            Some(held) => *frame = held,
            None => (state.frames.require(frame))
                .inspect_err(|error| state.fault = Some(error.clone()))?,
        }
        if frame.kind != kind {
            state.held.push_front(mem::take(frame));
            return Ok(false);
        }
        Ok(true)
    }

    /// Decodes frames until one of another kind comes.
    fn each(&self, kind: u32, mut decode: impl FnMut(&mut Cursor) -> Decoded<()>) -> Result<()> {
        let mut frame = Frame::default();
        while self.next(kind, &mut frame)? {
            if let Err(error) = frame.decode(self.file, &mut decode) {
                self.state.lock().fault.get_or_insert(error);
            }
        }
        Ok(())
    }
}
