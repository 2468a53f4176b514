//! A whole graph at one revision, as a run of frames.
//!
//! ```text
//! IDENTITY  CATALOG  VERTICES ...  EDGES ...  END_OF_GRAPH
//! ```
//!
//! Vertices are numbered 0, 1, 2, ... with no holes, in the order of the dense ids that they had,
//! so every set of neighbours stays sorted and the file owes nothing else to those ids. Each edge is
//! stored at both its ends. Reading therefore neither sorts nor looks a key up: it copies each set
//! into place. Frames of one kind are independent, so they are made and read on all cores, and may
//! come in any order.

mod catalog;
mod edges;
mod first_commit;
mod read;
mod vertices;
mod write;

use std::thread;

use hubline_txn::Snapshot;

pub(crate) use self::{
    first_commit::FirstCommit,
    read::{Trust, read},
    write::{Pace, write},
};
use crate::{
    directory::Directory,
    error::{During, Result},
    format::{
        frame::{Magic, Position},
        identity::Identity,
    },
    name::Role,
};

/// A checkpoint is synced as it grows, or a log's sync could have to wait for all of it.
const SYNC_BYTES: u64 = 16 << 20;

/// Writes a checkpoint file and returns its size. It gives up as soon as `proceed` fails.
pub(crate) fn save(
    directory: &Directory,
    identity: &Identity,
    snapshot: &Snapshot,
    pace: Pace,
    proceed: &(dyn Fn() -> Result<()> + Sync),
) -> Result<u64> {
    let name = Role::Checkpoint.file_name(&identity.name, identity.file);
    directory.publish(&name, |file, path| {
        let mut position = Position::start(file, Magic::CHECKPOINT).during("write", path)?;
        let mut synced = 0;
        write(identity, snapshot, pace, |kind, payload| {
            proceed()?;
            (position.write(file, kind, &[payload])).during("write", path)?;
            if pace == Pace::Gentle && position.offset - synced > SYNC_BYTES {
                synced = position.offset;
                file.sync().during("sync", path)?;
            }
            Ok(())
        })?;
        Ok(position.offset)
    })
}

/// Runs `work` on this thread and on up to `threads - 1` more. They are not rayon's, which may all
/// be busy with a long kernel, and which must not wait for a disk or for a client.
fn on_threads<T: Send>(threads: usize, work: impl Fn() -> Result<T> + Sync) -> Result<Vec<T>> {
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, &work).ok();
        let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
        let mine = work();
        let joined = helpers.into_iter().map(|helper| helper.join());
        let theirs = joined.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [mine].into_iter().chain(theirs).collect()
    })
}

/// The threads worth starting for a graph of this size.
fn threads_for(vertices: u64, edges: u64) -> usize {
    const PER_THREAD: u64 = if cfg!(test) { 1000 } else { 50_000 };
    let wanted = vertices.saturating_add(edges) / PER_THREAD;
    wanted.clamp(1, rayon::current_num_threads() as u64) as usize
}
