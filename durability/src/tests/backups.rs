//! Backup, restore and salvage into a new directory.

use std::{fs, sync::Arc};

use fastrand::Rng;
use hubline_txn::{GraphOptions, Op};
use tempfile::tempdir;

use super::{
    corruption::{garble, reframe},
    restarts::{crash, image, open},
    script,
    simulated::{Fault, SimulatedDisk},
    state::{edge_count, link, state},
};
use crate::{
    Backup, Database, Error,
    format::frame::{Magic, kind},
    salvage,
};

fn backup_of(database: &Database) -> Vec<u8> {
    let mut bytes = Vec::new();
    database.backup(&[], &mut bytes).unwrap();
    bytes
}

fn fixture() -> (Database, Vec<u8>) {
    let database = Database::in_memory();
    script::run_all(&database, &script::logged(&mut Rng::with_seed(3), 30));
    database.create("empty", GraphOptions::directed()).unwrap();
    let bytes = backup_of(&database);
    (database, bytes)
}

fn read(bytes: &[u8]) -> Result<Backup, Error> {
    Backup::read(bytes, "backup")
}

#[test]
fn a_backup_becomes_a_directory_but_never_overwrites_one() {
    let ((database, bytes), parent) = (fixture(), tempdir().unwrap());
    let directory = parent.path().join("new/data");
    read(&bytes).unwrap().restore_to(&directory).unwrap();
    assert_eq!(state(&open(&directory)), state(&database));
    let again = read(&bytes).unwrap().restore_to(&directory);
    assert!(matches!(again, Err(Error::NotEmpty(_))));
}

#[test]
fn a_restore_into_a_database_adds_all_graphs_or_none() {
    let ((source, bytes), disk) = (fixture(), SimulatedDisk::default());
    let database = disk.open().unwrap();
    database
        .create("empty", GraphOptions::undirected())
        .unwrap();
    let clash = database.restore(read(&bytes).unwrap());
    assert!(matches!(clash, Err(Error::GraphExists(_))) && database.list().len() == 1);
    database.drop_graph("empty").unwrap();
    database.restore(read(&bytes).unwrap()).unwrap();
    for either in [&source, &database] {
        either.get("a").unwrap().write(&link(50)).unwrap();
    }
    assert_eq!(state(&disk.after_kill().open().unwrap()), state(&source));
}

#[test]
fn a_restore_that_crashes_never_opens_in_part() {
    let ((source, bytes), mut rng) = (fixture(), Rng::with_seed(1));
    for step in 0.. {
        let disk = SimulatedDisk::default();
        disk.inject(Fault::Halt(step));
        let restored = read(&bytes).unwrap().write_to(Arc::new(disk.clone()));
        let opened = disk.after_power_cut(&mut rng).open().map(|it| state(&it));
        if restored.is_ok() {
            return assert_eq!(opened.unwrap(), state(&source));
        }
        assert!(opened.map_or(true, |it| it.is_empty() || it == state(&source)));
    }
}

#[test]
fn a_backup_that_is_cut_or_flipped_anywhere_is_refused() {
    let (_, bytes) = fixture();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 8);
        for damaged in [&bytes[..at], &flipped] {
            assert!(matches!(read(damaged), Err(Error::Damaged { .. })), "{at}");
        }
    }
}

#[test]
fn a_forged_backup_is_refused_or_is_a_graph_that_works() {
    let ((_, bytes), mut rng) = (fixture(), Rng::with_seed(4));
    let mut accepted = 0;
    for _ in 0..1500 {
        let forged = reframe(&bytes, Magic::BACKUP, |frames| garble(frames, &mut rng));
        let Ok(backup) = read(&forged) else { continue };
        accepted += 1;
        for (_, graph) in backup.0 {
            let vertices = graph.snapshot().vertices(None);
            let deletions: Vec<_> = vertices.map(|it| Op::delete_vertex(it.key)).collect();
            graph.write(&deletions).unwrap();
            let emptied = graph.snapshot();
            assert_eq!((emptied.vertex_count(), emptied.edge_count()), (0, 0));
        }
    }
    assert!((1..750).contains(&accepted), "{accepted}");
}

#[test]
fn a_backup_with_a_frame_left_out_or_repeated_is_refused() {
    let (_, bytes) = fixture();
    for wanted in [
        kind::CATALOG,
        kind::VERTICES,
        kind::EDGES,
        kind::END_OF_GRAPH,
    ] {
        for copies in [0, 2] {
            let forged = reframe(&bytes, Magic::BACKUP, |frames| {
                let at = frames.iter().position(|(kind, _)| *kind == wanted).unwrap();
                frames.splice(at..=at, vec![frames[at].clone(); copies]);
            });
            assert!(read(&forged).is_err(), "{copies} of kind {wanted}");
        }
    }
}

#[test]
fn salvage_copies_the_sound_prefix_and_leaves_the_original_alone() {
    let (directory, target) = (tempdir().unwrap(), tempdir().unwrap());
    let database = open(&directory);
    for name in ["hurt", "whole"] {
        let graph = database.create(name, GraphOptions::directed()).unwrap();
        (0..3).for_each(|n| drop(graph.write(&link(n)).unwrap()));
    }
    assert!(matches!(
        salvage(&directory, &target),
        Err(Error::Locked(_))
    ));
    assert!(matches!(
        salvage(&target, &directory),
        Err(Error::NoDatabase(_))
    ));

    let damaged = crash(&directory);
    let log = damaged.path().join("hurt.00000002.log");
    let mut bytes = fs::read(&log).unwrap();
    *bytes.iter_mut().nth_back(20).unwrap() ^= 1;
    fs::write(&log, bytes).unwrap();
    let before = image(&damaged);
    assert!(matches!(
        salvage(&damaged, &damaged),
        Err(Error::NotEmpty(_))
    ));

    let report = salvage(&damaged, &target).unwrap();
    assert!(report[0].damage.is_some() && report[1].damage.is_none());
    assert_eq!(image(&damaged), before);
    let salvaged = open(&target);
    assert_eq!(
        ["hurt", "whole"].map(|it| edge_count(&salvaged, it)),
        [2, 3]
    );
}
