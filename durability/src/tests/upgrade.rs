//! Opening a directory of format 1 upgrades it, and no fault on the way loses anything.

use fastrand::Rng;
use hubline_txn::Value;

use super::{
    restarts::image,
    simulated::{Fault, SimulatedDisk},
    state::{link, state},
    version_1::data,
};
use crate::{format::frame::VERSION, recovery::read_manifest};

fn old_disk() -> SimulatedDisk {
    SimulatedDisk::holding(image(data("version-1")))
}

fn at_every_step(fault: fn(usize) -> Fault) {
    let (expected, mut rng) = (state(&old_disk().open().unwrap()), Rng::with_seed(1));
    for step in 0.. {
        let disk = old_disk();
        disk.inject(fault(step));
        if let Ok(database) = disk.open() {
            assert_eq!(state(&database), expected, "step {step}");
        }
        let cuts = [(); 2].map(|()| disk.after_power_cut(&mut rng));
        for crashed in cuts.into_iter().chain([disk.after_kill()]) {
            let database = (crashed.open()).unwrap_or_else(|it| panic!("step {step}: {it}"));
            assert_eq!(state(&database), expected, "step {step}");
            assert_eq!(read_manifest(&crashed).unwrap().1, VERSION);
            database.get("logged").unwrap().write(&link(900)).unwrap();
            let reopened = crashed.after_power_cut(&mut rng).open().unwrap();
            assert_eq!(state(&reopened), state(&database), "step {step}");
        }
        if disk.steps() <= step {
            return assert!(step > 20, "the upgrade took {step} steps");
        }
    }
}

#[test]
fn a_crash_at_any_step_loses_nothing() {
    at_every_step(Fault::Halt);
}

#[test]
fn a_failed_call_at_any_step_loses_nothing() {
    at_every_step(Fault::Once);
}

#[test]
fn on_a_full_disk_the_graphs_can_be_read_and_stay_in_format_1() {
    let (disk, expected) = (old_disk(), state(&old_disk().open().unwrap()));
    disk.inject(Fault::Full);
    let database = disk.open().unwrap();
    assert_eq!(state(&database), expected);
    assert!(database.get("logged").unwrap().write(&link(900)).is_err());
    assert_eq!(read_manifest(&disk).unwrap().1, 1);
    assert_eq!(state(&disk.after_kill().open().unwrap()), expected);
}

/// Release 0.1.0 wrote this log with `hubline apply`, and was killed:
///
/// ```text
/// put 0 :A x=9007199254740992.0
/// require 0 x=9007199254740993, put 0 passed=true
/// put 1, put 1 :A
/// ```
#[test]
fn a_log_opens_whose_commits_met_faults_of_the_release() {
    let disk = SimulatedDisk::holding(image(data("version-1-faults")));
    let database = disk.open().unwrap();
    let snapshot = database.get("default").unwrap().snapshot().unwrap();
    let guarded = snapshot.vertex(&0.into()).unwrap();
    assert_eq!(guarded.properties["passed"], Value::Bool(true));
    assert_eq!(snapshot.vertices(Some("A")).count(), 2);
}
