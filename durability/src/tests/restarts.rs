//! Restarts on the real file system, among them the cases that have cost other databases data.

use std::{fs, io::Write, path::Path, thread};

use fastrand::Rng;
use hubline_txn::{
    Batch, Duplicates, EdgeBatch, EdgeId, GraphOptions, IndexSpec, Keys, Op, Revision,
};
use tempfile::{TempDir, tempdir};

use super::{
    script::{self, load_of},
    simulated::{Image, SimulatedDisk},
    state::{edge_count, link, state},
};
use crate::{Database, Error, Options, StoredGraph};

/// With no history for the change feed, so that the directory holds only what recovery reads.
pub fn open(directory: impl AsRef<Path>) -> Database {
    let mut options = Options::default();
    options.feed.bytes = 0;
    Database::open(directory, options).unwrap()
}

pub fn image(directory: impl AsRef<Path>) -> Image {
    let entries = fs::read_dir(directory).unwrap().map(Result::unwrap);
    let entries = entries.filter(|entry| entry.file_name() != "LOCK");
    let read = |it: fs::DirEntry| (it.file_name().into_string().unwrap(), fs::read(it.path()));
    (entries.map(read))
        .map(|(name, content)| (name, content.unwrap_or_default()))
        .collect()
}

/// A copy of the directory as it is now, which is what a killed process leaves.
pub fn crash(directory: impl AsRef<Path>) -> TempDir {
    let copy = tempdir().unwrap();
    for (name, content) in image(directory) {
        fs::write(copy.path().join(name), content).unwrap();
    }
    copy
}

fn fixture() -> (TempDir, Database, StoredGraph) {
    let directory = tempdir().unwrap();
    let database = open(&directory);
    let graph = database.create("g", GraphOptions::undirected()).unwrap();
    graph.write(&link(0)).unwrap();
    (directory, database, graph)
}

#[test]
fn a_restart_before_the_first_checkpoint() {
    let (directory, database, _) = fixture();
    database.create("empty", GraphOptions::directed()).unwrap();
    let copy = crash(&directory);
    assert!(image(&copy).keys().all(|it| !it.ends_with(".checkpoint")));
    let restarted = open(&copy);
    assert_eq!(state(&restarted), state(&database));
    let commit = restarted.get("g").unwrap().write(&link(1)).unwrap();
    assert_eq!(commit.revision, Revision(2));
}

#[test]
fn a_torn_tail_then_more_writes_then_a_second_crash() {
    let (directory, _database, _) = fixture();
    let copy = crash(&directory);
    let log = fs::File::options()
        .append(true)
        .open(copy.path().join("g.00000002.log"));
    log.unwrap().write_all(&[3; 300]).unwrap();
    let restarted = open(&copy);
    restarted.get("g").unwrap().write(&link(1)).unwrap();
    assert_eq!(edge_count(&open(crash(&copy)), "g"), 2);
}

#[test]
fn an_index_with_only_a_log_to_recover_from() {
    let (directory, database, graph) = fixture();
    let account = |key: u64, iban: &str| [Op::put_vertex(key).with_label("A").with("iban", iban)];
    graph.write(&account(1, "x")).unwrap();
    graph
        .create_index(IndexSpec::new("A", "iban").unique())
        .unwrap();
    graph.write(&account(2, "y")).unwrap();
    let copy = crash(&directory);
    let restarted = open(&copy);
    assert_eq!(state(&restarted), state(&database));
    for taken in ["x", "y"] {
        let outcome = restarted.get("g").unwrap().write(&account(3, taken));
        assert!(matches!(outcome, Err(Error::Engine(_))));
    }
}

#[test]
fn a_graph_dropped_and_created_again_under_the_same_name() {
    let (directory, database, old) = fixture();
    old.checkpoint().unwrap();
    old.write(&link(1)).unwrap();
    let old_files = image(&directory);
    database.drop_graph("g").unwrap();
    assert_eq!(image(&directory).len(), 1);
    let new = database.create("g", GraphOptions::directed()).unwrap();
    new.write(&link(7)).unwrap();
    assert!(matches!(old.write(&link(8)), Err(Error::GraphNotFound(_))));

    // The removal of the old files may not have reached the disk.
    let copy = crash(&directory);
    for (name, content) in old_files.iter().filter(|(name, _)| *name != "MANIFEST") {
        fs::write(copy.path().join(name), content).unwrap();
    }
    assert_eq!(state(&open(&copy)), state(&database));
    assert_eq!(image(&copy), image(&directory));
}

#[test]
fn unreadable_files_at_start() {
    let (directory, database, _) = fixture();
    database.close().unwrap();
    for name in image(&directory).into_keys() {
        // Unlike permissions, this keeps the superuser out too.
        let copy = crash(&directory);
        fs::remove_file(copy.path().join(&name)).unwrap();
        fs::create_dir(copy.path().join(&name)).unwrap();
        let before = image(&copy);
        let error = Database::open(&copy, Options::default()).unwrap_err();
        assert!(error.to_string().contains(&name), "{error}");
        assert_eq!((error.reason(), image(&copy)), ("IO_ERROR", before));
    }
    let file = directory.path().join("MANIFEST");
    assert!(Database::open(file, Options::default()).is_err());
}

#[test]
fn a_second_database_on_the_directory_is_refused_until_the_first_lets_go() {
    let (directory, database, graph) = fixture();
    drop(database);
    let second = Database::open(&directory, Options::default());
    assert!(matches!(second, Err(Error::Locked(_))));
    graph.write(&link(1)).unwrap();
    drop(graph);
    assert_eq!(edge_count(&open(&directory), "g"), 2);
}

#[test]
fn a_clean_stop_leaves_a_checkpoint_with_names_that_nothing_uses() {
    let (directory, database, graph) = fixture();
    let paid = EdgeId::new("gone", 0).of_type("PAID");
    let vertex = Op::put_vertex("gone").with_label("A").with("age", 1);
    graph
        .write(&[vertex, Op::insert_edge(paid).with("note", "x")])
        .unwrap();
    graph.write(&[Op::delete_vertex("gone")]).unwrap();
    database.close().unwrap();
    assert!(matches!(graph.write(&link(1)), Err(Error::Closed)));
    assert!(!image(&directory).contains_key("g.00000002.log"));

    let restarted = open(&directory);
    assert_eq!(state(&restarted), state(&database));
    let graph = restarted.get("g").unwrap();
    graph
        .write(&[Op::put_vertex(1).with("age", "old")])
        .unwrap_err();
    graph
        .write(&[Op::put_edge((0, 1)).with("note", 1)])
        .unwrap_err();
    assert_eq!(graph.write(&link(1)).unwrap().revision, Revision(4));
}

#[test]
fn restarts_at_any_point_do_not_change_how_a_history_goes_on() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let (disk, twin) = (SimulatedDisk::default(), Database::in_memory());
        for part in script::eventful(&mut rng, 150).chunks(15) {
            let database = disk.open().unwrap();
            assert_eq!(state(&database), state(&twin), "seed {seed}");
            script::run_all(&database, part);
            script::run_all(&twin, part);
            if rng.bool() {
                database.close().unwrap();
            }
        }
    }
}

#[test]
fn a_graph_of_many_frames_is_checkpointed_beside_a_writer() {
    let (mut rng, disk) = (Rng::with_seed(1), SimulatedDisk::default());
    let mut skewed = || {
        (0..6000)
            .map(|_| rng.u64(1..50) * rng.u64(..50) / rng.u64(1..50))
            .collect()
    };
    let edges = EdgeBatch::new(Keys::Int(skewed()), Keys::Int(skewed()));
    let load = load_of(Duplicates::Merge, &[Batch::Edges(edges)]).unwrap();
    let database = disk.open().unwrap();
    let (graph, _) = database
        .create_loaded("g", GraphOptions::directed(), load)
        .unwrap();
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for n in 0..300u64 {
                let name = format!("n{n}");
                let edge = Op::put_edge(EdgeId::new(n + 5000, n % 7).of_type(&*name));
                let vertex = Op::put_vertex(n + 5000).with_label(&*name).with(&*name, 1);
                let doomed = [Op::put_vertex(n * 3), Op::delete_vertex(n * 3)];
                let outcomes = graph.write_each(&[doomed, [edge, vertex]]);
                assert!(outcomes.iter().all(Result::is_ok));
            }
        });
        while !writer.is_finished() {
            graph.checkpoint().unwrap();
        }
    });
    assert_eq!(state(&disk.after_kill().open().unwrap()), state(&database));
}
