//! Crash and corruption tests. They are inside the crate so that they can replace its disk.

mod backups;
mod concurrent;
mod corruption;
mod crashes;
mod expiry;
mod failures;
mod feed;
mod graphs;
mod idempotency;
mod point_reads;
mod replay;
mod replicas;
mod restarts;
mod script;
mod simulated;
mod state;
mod upgrade;
mod version_1;

use std::sync::Arc;

use crate::{
    Database, Error, Options,
    disk::{Disk, DiskFile},
};

impl simulated::SimulatedDisk {
    /// With no history for the change feed, so that the directory holds only what recovery reads.
    pub fn open(&self) -> Result<Database, Error> {
        let mut options = Options::default();
        options.feed.bytes = 0;
        self.open_with(options)
    }

    pub fn open_with(&self, options: Options) -> Result<Database, Error> {
        Database::open_on(Arc::new(self.clone()), options)
    }
}
