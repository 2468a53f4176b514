//! The set of named graphs, in memory and on disk.

use std::thread;

use hubline_txn::{Batch, Duplicates, EdgeBatch, GraphOptions, Keys};

use super::{
    script::load_of,
    simulated::SimulatedDisk,
    state::{edge_count, link},
};
use crate::{Database, Error};

fn both() -> [Database; 2] {
    [
        Database::in_memory(),
        SimulatedDisk::default().open().unwrap(),
    ]
}

#[test]
fn a_name_cannot_leave_the_directory() {
    let long = "x".repeat(129);
    for database in both() {
        for name in [
            "", ".", "..", "../g", "a/b", "a\\b", "/g", "-g", "a\0", "a b", "é", &long,
        ] {
            let created = database.create(name, GraphOptions::directed());
            assert!(matches!(created, Err(Error::InvalidName(_))), "{name:?}");
            assert!(matches!(database.get(name), Err(Error::InvalidName(_))));
            assert!(matches!(
                database.drop_graph(name),
                Err(Error::InvalidName(_))
            ));
        }
    }
}

#[test]
fn names_that_look_like_files_are_kept_apart() {
    let disk = SimulatedDisk::default();
    let names = [
        "G",
        "MANIFEST",
        "g",
        "g.00000002.log",
        "g.tmp",
        &"x".repeat(128),
    ];
    for name in names {
        disk.open()
            .unwrap()
            .create(name, GraphOptions::directed())
            .unwrap();
    }
    let graphs = disk.open().unwrap().list();
    assert!(graphs.iter().map(|graph| graph.name()).eq(names));
}

#[test]
fn graphs_are_created_once_and_dropped_once() {
    for database in both() {
        thread::scope(|scope| {
            for n in 0..4 {
                let graph = || database.get_or_create("g", GraphOptions::directed());
                scope.spawn(move || graph().unwrap().write(&link(n)).unwrap());
            }
        });
        assert_eq!(edge_count(&database, "g"), 4);
        let again = database.create("g", GraphOptions::directed());
        assert!(matches!(again, Err(Error::GraphExists(_))));

        let graph = database.get("g").unwrap();
        database.drop_graph("g").unwrap();
        assert!(graph.is_dropped() && database.list().is_empty());
        assert!(matches!(
            graph.write(&link(9)),
            Err(Error::GraphNotFound(_))
        ));
        assert!(matches!(
            database.drop_graph("g"),
            Err(Error::GraphNotFound(_))
        ));
        database.close().unwrap();
        let late = database.create("g", GraphOptions::directed());
        assert!(matches!(late, Err(Error::Closed)));
    }
}

#[test]
fn a_load_that_fails_creates_no_graph() {
    let twice = [Batch::Edges(EdgeBatch::new(
        Keys::Int(vec![1, 1]),
        Keys::Int(vec![2, 2]),
    ))];
    for database in both() {
        let create = |duplicates| {
            let load = load_of(duplicates, &twice).unwrap();
            database.create_loaded("g", GraphOptions::directed(), load)
        };
        assert!(matches!(create(Duplicates::Error), Err(Error::Engine(_))));
        assert!(database.list().is_empty());
        assert_eq!(create(Duplicates::Keep).unwrap().1.edges_added, 2);
        assert!(matches!(
            create(Duplicates::Keep),
            Err(Error::GraphExists(_))
        ));
    }
}
