//! Crash and corruption tests. They are inside the crate so that they can replace its disk.

mod backups;
mod concurrent;
mod corruption;
mod crashes;
mod expiry;
mod failures;
mod feed;
mod graphs;
mod point_reads;
mod replay;
mod restarts;
mod script;
mod simulated;
mod state;
mod upgrade;
mod version_1;
