//! Writes the effects that a log holds, on all cores: at a restart, and on a node that follows another.
//!
//! Effects need no check, and those on different vertices do not depend on each other. So parts of the log
//! are decoded in parallel, and then each thread owns a share of the vertices and writes their changes
//! in order. Only giving ids to new keys is serial, which keeps the ids the same from run to run.
//!
//! Beside readers, the replay holds a snapshot open at the revision from which it starts, and saves for it what
//! it overwrites. The graph keeps that revision until the replay advances, so a snapshot that opens meanwhile
//! reads the same versions, and no reader waits for more than a latch.
//!
//! The effects are not trusted: one that does not fit the graph is an error, after which the graph is
//! of no use.

use std::{sync::Arc, time::Instant};

use hubline_model::{Commit, DefinitionChange, Name, Revision};
use hubline_storage::{DenseId, LabelId, Recorder, sync::RwLockReadGuard};

use super::{
    Core, collect, index_build,
    logged::{Logged, UNBOUND, require},
    replay_share::Share,
    sharing,
};
use crate::{
    check::check_key,
    error::Error,
    state::{catalog::Catalog, counts::Tally},
};

/// Brings a graph up to the end of its log. Nothing else may commit between its first
/// [`write`](Self::write) and the [`advance`](Self::advance) after it.
pub struct Replay<'a> {
    core: &'a Core,
    /// Held from a write to the next advance, so that no sweep frees the id of an absent vertex that is yet to be written.
    id_pin: Option<RwLockReadGuard<'a, ()>>,
    tally: Tally,
    /// Vertices that were absent when something of theirs was written. Their ids are kept until the end
    /// of the commit, since later pieces of it may delete their edges.
    absent: Vec<DenseId>,
    /// Present if the graph has readers: the last revision that will be replayed, which vertices are stamped with.
    stamp: Option<Revision>,
    /// The snapshot that is held open for the readers, from a write until the next advance.
    held: Option<Revision>,
}

impl<'a> Replay<'a> {
    pub(crate) fn new(core: &'a Core) -> Self {
        Self {
            core,
            id_pin: None,
            tally: Tally::default(),
            absent: Vec::new(),
            stamp: None,
            held: None,
        }
    }

    pub(crate) fn beside_readers(core: &'a Core, last: Revision) -> Self {
        let mut replay = Self::new(core);
        replay.stamp = Some(last);
        replay
    }

    /// Remembers the outcome of a commit that had an idempotency key.
    pub fn remember(&self, key: Name, commit: Commit) {
        self.core.receipts.claim(key).store(commit);
    }

    /// Commits changes to indexes and constraints, and logs nothing. The replay must have advanced.
    pub fn change_definitions(&self, changes: &[DefinitionChange]) -> Result<Revision, Error> {
        index_build::build(
            self.core,
            |_| Ok(changes.to_vec()),
            |sequencer, _| {
                sequencer.advance(Revision(sequencer.revision.0 + 1), &Tally::default());
                Ok(sequencer.revision)
            },
        )
    }

    /// Writes consecutive parts of the log, which `decode` reads. An error comes with the position of a
    /// part such that those before it are sound.
    pub fn write<P: Sync, E: From<Error> + Send>(
        &mut self,
        parts: &[P],
        decode: impl Fn(&P, &mut Logged) -> Result<(), E> + Sync,
    ) -> Result<(), (usize, E)> {
        let core = self.core;
        if self.stamp.is_some() && self.held.is_none() {
            let mut sequencer = core.sequencer();
            self.held = Some(sequencer.open_snapshot(Instant::now()));
            sequencer.catalog_before_replay = Some(core.latest_catalog());
        }
        let mut logged = Vec::from_iter(parts.iter().map(|_| Logged::default()));
        sharing::try_each(&mut logged, |at, logged| {
            decode(&parts[at], logged).map_err(|error| (at, error))
        })?;
        let refused = |(at, error): (usize, Error)| (at, E::from(error));
        for (at, logged) in logged
            .iter()
            .enumerate()
            .filter(|(_, it)| it.changes_catalog())
        {
            change_catalog(core, logged).map_err(|error| refused((at, error)))?;
        }
        self.id_pin
            .get_or_insert_with(|| core.garbage.id_reuse.read());
        let catalog = core.latest_catalog();
        sharing::try_each(&mut logged, |at, logged| {
            logged.prepare(core, &catalog).map_err(|error| (at, error))
        })
        .map_err(refused)?;
        for (at, logged) in logged.iter_mut().enumerate() {
            self.tally.add(&logged.tally, 1);
            for (key, place) in logged.places().filter(|(_, place)| place.id == UNBOUND) {
                let bound = check_key(key).and_then(|()| Ok(core.keys.bind(key)?));
                place.id = bound.map_err(|error| refused((at, error)))?;
            }
        }
        let owners = sharing::threads().min(parts.len()).max(1);
        let mut absent = vec![Vec::new(); owners];
        sharing::try_each(&mut absent, |owner, absent| {
            // Sixteen neighbouring ids have one owner, so that no two threads write one cache line.
            let owns = |id: DenseId| {
                (u64::from((id / 16).wrapping_mul(0x9e37_79b9)) * owners as u64) >> 32
                    == owner as u64
            };
            let recorder = self.held.map(Recorder::new);
            let mut share = Share {
                core,
                catalog: &catalog,
                recorder,
                stamp: self.stamp,
                absent,
            };
            let written = logged.iter().enumerate().try_for_each(|(at, logged)| {
                share
                    .write(logged.effects.all(), owns)
                    .map_err(|error| (at, error))
            });
            share
                .recorder
                .inspect(|recorder| core.garbage.adopt(recorder));
            written
        })
        .map_err(refused)?;
        self.absent.extend(absent.concat());
        Ok(())
    }

    /// Ends the commits up to `revision`, whose parts have all been written.
    pub fn advance(&mut self, revision: Revision) -> Result<(), Error> {
        let core = self.core;
        self.id_pin = None;
        for id in self.absent.drain(..) {
            let vertex = core.table.write(id);
            let is_bare = || {
                vertex.latest().sets().is_empty()
                    && vertex
                        .latest()
                        .settled_state()
                        .is_some_and(|(labels, properties)| labels.len() + properties.len() == 0)
            };
            require(
                vertex.exists() || is_bare(),
                "an absent vertex has edges, labels or properties",
            )?;
            collect::release(core, vertex);
        }
        if self.held.is_some() && self.tally.wrote_vertices {
            // A transaction that has scanned a label must not outlast these commits, whichever vertices they wrote.
            for label in 0..core.latest_catalog().labels().len() {
                self.tally.add_label(LabelId(label as u16), 0);
            }
        }
        let mut sequencer = core.sequencer();
        sequencer.advance(revision, &self.tally);
        sequencer.catalog_before_replay = None;
        self.tally.clear();
        if let Some(held) = self.held.take() {
            sequencer.close_snapshot(held);
            drop(sequencer);
            core.garbage.gather_stripes();
            collect::after_reading(core, held);
        }
        Ok(())
    }
}

fn change_catalog(core: &Core, logged: &Logged) -> Result<(), Error> {
    let _naming = core.naming.lock();
    let mut catalog = Catalog::clone(&core.latest_catalog());
    for (space, name, value_type) in &logged.names {
        require(catalog.id(*space, name).is_none(), "a name is listed twice")?;
        catalog.add(*space, name, *value_type)?;
    }
    for (space, name) in &logged.widened {
        require(
            catalog.type_of(*space, name).is_some(),
            "a property is unknown",
        )?;
        catalog.widen(*space, name)?;
    }
    catalog.raise_key_limit(logged.key_limit);
    if logged.key_limit > 0 {
        core.generated_keys.skip_to(catalog.key_limit());
    }
    for rule in &logged.expiry_changes {
        catalog.set_expiry(rule)?;
    }
    core.catalog.set(Arc::new(catalog));
    Ok(())
}
