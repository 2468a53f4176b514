//! These tests are inside the crate so that it can run with no threads and with seeded time-outs.

mod history;
mod misplaced;
#[allow(dead_code, reason = "the tests of storage use the rest")]
#[path = "../../../durability/src/tests/simulated.rs"]
mod simulated;
mod simulation;
mod storage;
mod world;

use hubline_durability::replica::{Disk, DiskFile};
