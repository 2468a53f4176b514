//! Crashes at every step of commit, checkpoint, clean stop and recovery.
//!
//! `HUBLINE_CRASH_SEEDS=1000 cargo test -p hubline-durability crashes` runs more histories.

use std::time::Duration;

use fastrand::Rng;
use hubline_txn::GraphOptions;

use super::{
    script::{self, Script},
    simulated::{Fault, SimulatedDisk},
    state::{State, link, state},
};
use crate::{Options, SyncPolicy};

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("HUBLINE_CRASH_SEEDS").map_or(3, |count| count.parse().unwrap())
}

/// Runs the script and stops cleanly, unless the disk fails. Returns the steps acknowledged.
fn run_until_failure(disk: &SimulatedDisk, options: &Options, script: &Script) -> usize {
    let Ok(database) = disk.open_with(options.clone()) else {
        return 0;
    };
    let acknowledged = script
        .iter()
        .map_while(|it| script::run(&database, it).ok());
    let acknowledged = acknowledged.count();
    let _ = database.close();
    acknowledged
}

/// Calls `check` with the disk as each step's fault leaves it, and with all states up to the one
/// that may have been in flight. The last but one of them was acknowledged.
fn at_every_step(
    options: Options,
    fault: fn(usize) -> Fault,
    check: impl Fn(&SimulatedDisk, &[State], &mut Rng, &str),
) {
    for seed in seeds() {
        let mut rng = Rng::with_seed(seed);
        let script = script::eventful(&mut rng, 24);
        let mut states = script::states(&script);
        states.extend(states.last().cloned());
        for step in 0.. {
            let disk = SimulatedDisk::default();
            disk.inject(fault(step));
            let acknowledged = run_until_failure(&disk, &options, &script);
            let case = format!("seed {seed}, step {step}, {acknowledged} acknowledged");
            check(&disk, &states[..acknowledged + 2], &mut rng, &case);
            if disk.steps() <= step {
                assert!(acknowledged == script.len() && step > 50, "{case}");
                break;
            }
        }
    }
}

/// Recovers, and checks that what recovery showed, and a further write, survive a second crash.
fn recover(disk: &SimulatedDisk, allowed: &[State], rng: &mut Rng, case: &str) {
    let open = |disk: &SimulatedDisk| disk.open().unwrap_or_else(|it| panic!("{case}: {it}"));
    let database = open(disk);
    let shown = state(&database);
    assert!(allowed.contains(&shown), "{case}: {shown:#?}");
    assert_eq!(state(&open(&disk.after_power_cut(rng))), shown, "{case}");

    let graph = database.get_or_create("a", GraphOptions::default());
    graph.unwrap().write(&link(1000)).unwrap();
    let after = state(&open(&disk.after_power_cut(rng)));
    assert_eq!(after, state(&database), "{case}");
}

fn last_two(states: &[State]) -> &[State] {
    &states[states.len() - 2..]
}

fn recover_from_either_crash(disk: &SimulatedDisk, states: &[State], rng: &mut Rng, case: &str) {
    recover(&disk.after_kill(), last_two(states), rng, case);
    recover(&disk.after_power_cut(rng), last_two(states), rng, case);
}

#[test]
fn a_crash_at_any_step_keeps_all_that_was_acknowledged() {
    at_every_step(Options::default(), Fault::Halt, recover_from_either_crash);
}

#[test]
fn a_failed_call_at_any_step_keeps_all_that_was_acknowledged() {
    at_every_step(Options::default(), Fault::Once, recover_from_either_crash);
}

#[test]
fn a_crash_at_any_step_of_recovery_does_no_harm() {
    at_every_step(
        Options::default(),
        Fault::Halt,
        |disk, states, rng, case| {
            let crashed = match rng.bool() {
                true => disk.after_kill(),
                false => disk.after_power_cut(rng),
            };
            for step in 0.. {
                let disk = crashed.after_kill();
                disk.inject(Fault::Halt(step));
                drop(disk.open());
                let recovered = disk.after_power_cut(rng).open();
                let recovered = recovered.unwrap_or_else(|it| panic!("{case}, then {step}: {it}"));
                let recovered = state(&recovered);
                assert!(last_two(states).contains(&recovered), "{case}, then {step}");
                if disk.steps() <= step {
                    break;
                }
            }
        },
    );
}

#[test]
fn with_an_interval_a_kill_loses_nothing_and_a_power_cut_leaves_a_prefix_of_each_graph() {
    let options = Options {
        sync: SyncPolicy::Interval(Duration::from_secs(3600)),
        ..Options::default()
    };
    at_every_step(options, Fault::Halt, |disk, states, rng, case| {
        recover(&disk.after_kill(), last_two(states), rng, case);
        for (name, facts) in state(&disk.after_power_cut(rng).open().unwrap()) {
            let known = states.iter().any(|state| state.get(&name) == Some(&facts));
            assert!(known, "{case}: {facts:#?}");
        }
    });
}
