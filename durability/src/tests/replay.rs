//! Replay rebuilds all that is derived from the data, and refuses effects that do not fit the graph.

use std::ops::Bound::Unbounded;

use fastrand::Rng;
use hubline_txn::{
    Batch, Direction, Duplicates, EdgeBatch, EdgeFilter, EdgeId, GraphOptions, IndexSpec, Keys, Op,
    Snapshot, Vertex,
};

use super::{
    corruption::{named, reframe},
    script::load_of,
    simulated::SimulatedDisk,
    state::{facts, state},
};
use crate::{
    Error, StoredGraph,
    format::frame::{Magic, kind},
    salvage::read_sound,
};

const KEYS: u64 = 4;

/// Label scans, indexes, counts and degrees against the vertices and edges themselves.
fn assert_derived(snapshot: &Snapshot) {
    let (schema, vertices) = (snapshot.schema(), Vec::from_iter(snapshot.vertices(None)));
    let labelled = |label: &str, property: Option<&str>| {
        let has_label = |it: &&Vertex| it.labels.iter().any(|own| **own == *label);
        let has_value = |it: &&Vertex| property.is_none_or(|name| it.properties.contains_key(name));
        vertices.iter().filter(has_label).filter(has_value).count()
    };
    for label in &schema.labels {
        let scanned = snapshot.vertices(Some(&label.name)).count();
        assert_eq!(
            [scanned, label.count as usize],
            [labelled(&label.name, None); 2]
        );
    }
    for IndexSpec {
        label, property, ..
    } in &schema.indexes
    {
        let found = snapshot.index_range(label, property, Unbounded, Unbounded);
        assert_eq!(found.unwrap().count(), labelled(label, Some(property)));
    }
    let edges = Vec::from_iter(snapshot.edges(&EdgeFilter::default()));
    let counts = [snapshot.vertex_count(), snapshot.edge_count()];
    assert_eq!(counts, [vertices.len() as u64, edges.len() as u64]);
    for of_type in &schema.edge_types {
        let filter = EdgeFilter::default().of_type(of_type.name.clone());
        let expected = edges
            .iter()
            .filter(|it| *it.id.type_name() == *of_type.name);
        let found = [snapshot.edges(&filter).count(), of_type.count as usize];
        assert_eq!(found, [expected.count(); 2]);
    }
    for Vertex { key, .. } in vertices.iter().take(2 * KEYS as usize) {
        let touching = edges
            .iter()
            .filter(|it| it.id.src == *key || it.id.dst == *key);
        let degree = snapshot.degree(key, &EdgeFilter::new(Direction::Both));
        assert_eq!(degree, Ok(touching.count() as u64));
    }
}

fn ops(rng: &mut Rng, count: usize) -> Vec<Op> {
    let ops = |_| {
        let (key, label) = (rng.u64(..KEYS), ["A", "B"][rng.usize(..2)]);
        let edge = EdgeId::new(key, rng.u64(..KEYS)).of_type(label);
        let put = Op::put_vertex(key);
        match rng.u8(..10) {
            0 => vec![put],
            1 | 2 => vec![put.with_label(label)],
            3 => vec![put.without_label(label)],
            4 => vec![put.with("n", rng.i64(0..8))],
            5 => vec![put.without("n")],
            6 => vec![Op::append_edge(edge)],
            7 => vec![Op::put_edge(edge).with("w", rng.i64(..))],
            8 => vec![Op::put_edge(edge.clone()), Op::delete_edge(edge)],
            _ => vec![put, Op::delete_vertex(key)],
        }
    };
    (0..count).flat_map(ops).collect()
}

/// One call of any schedule. The unique index rejects some.
fn call(graph: &StoredGraph, rng: &mut Rng) {
    match rng.u8(..8) {
        0 => {
            let mut transaction = graph.begin().unwrap();
            transaction.write(&ops(rng, 3)).unwrap();
            drop(transaction.commit());
        }
        1 => {
            let [src, dst] = [(); 2].map(|()| Keys::Int(vec![rng.u64(..KEYS), rng.u64(..KEYS)]));
            let batch = Batch::Edges(EdgeBatch::new(src, dst));
            let load = load_of(Duplicates::Keep, &[batch]).unwrap();
            graph.load(load).unwrap();
        }
        2 => drop(graph.write(&ops(rng, 40))),
        3 => drop(graph.write(&ops(rng, 2))),
        _ => drop(graph.write_each(&[1, 2, 1, 3].map(|count| ops(rng, count)))),
    }
}

fn assert_replays(disk: &SimulatedDisk, graph: &StoredGraph) {
    let (live, database) = (graph.snapshot().unwrap(), disk.after_kill().open().unwrap());
    let replayed = database.get("g").unwrap().snapshot().unwrap();
    [&live, &replayed].into_iter().for_each(assert_derived);
    assert!(facts(&replayed) == facts(&live), "at {}", live.revision());
}

#[test]
fn after_every_call_the_replayed_graph_equals_the_live_one() {
    for seed in 0..12 {
        println!("seed {seed}");
        let (mut rng, disk) = (Rng::with_seed(seed), SimulatedDisk::default());
        let options = GraphOptions::new(seed % 2 == 0);
        let graph = disk.open().unwrap().create("g", options).unwrap();
        let indexes = [IndexSpec::new("A", "n"), IndexSpec::new("B", "n").unique()];
        for index in indexes.into_iter().take(seed as usize % 3) {
            graph.create_index(index).unwrap();
        }
        let mut held = None;
        for step in 0..30 {
            call(&graph, &mut rng);
            if step % 7 == 0 {
                held = (seed >= 6 && held.is_none()).then(|| graph.snapshot().unwrap());
            }
            if step == 20 && seed % 4 == 0 {
                graph.checkpoint().unwrap();
            }
            assert_replays(&disk, &graph);
        }
    }
}

#[test]
fn commits_of_thousands_of_effects_replay() {
    for directed in [true, false] {
        let (mut rng, disk) = (Rng::with_seed(1), SimulatedDisk::default());
        let options = GraphOptions::new(directed);
        let graph = disk.open().unwrap().create("g", options).unwrap();
        graph.create_index(IndexSpec::new("A", "n")).unwrap();
        let spokes = || (0..5000).map(|n| (n % 2, 10 + n / 2));
        let (src, dst) = spokes().unzip();
        let batch = Batch::Edges(EdgeBatch::new(Keys::Int(src), Keys::Int(dst)));
        let mut mixed = ops(&mut rng, 20);
        mixed.extend(spokes().map(|edge| Op::put_edge(edge).with("w", 1)));
        mixed.extend((10..2000).map(|key| Op::put_vertex(key).with_label("A").with("n", 1)));

        graph.write(&mixed).unwrap();
        let load = load_of(Duplicates::Keep, &[batch]).unwrap();
        graph.load(load).unwrap();
        assert_replays(&disk, &graph);
        let again = [Op::delete_vertex(0), Op::put_edge((0, 10))];
        graph.write(&again).unwrap();
        assert_replays(&disk, &graph);
    }
}

#[test]
fn a_commit_that_is_logged_twice_is_damage_and_salvage_keeps_what_came_before() {
    let disk = SimulatedDisk::default();
    let database = disk.open().unwrap();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    for op in [
        Op::put_vertex(1).with_label("A"),
        Op::put_vertex(2),
        Op::insert_edge((1, 3)),
        Op::insert_edge((1, 2)),
        Op::insert_edge((2, 2)),
        Op::delete_edge((1, 2)),
        Op::delete_vertex(3),
    ] {
        let revision = graph.write(std::slice::from_ref(&op)).unwrap().revision;
        let mut image = disk.image();
        let log = named(&image, ".log").remove(0);
        let doubled = reframe(&image[&log], Magic::LOG, |frames| {
            let mut last = frames
                .iter()
                .rfind(|it| it.0 == kind::EFFECTS)
                .unwrap()
                .clone();
            last.1[..8].copy_from_slice(&(revision.0 + 1).to_le_bytes());
            frames.push(last);
        });
        image.insert(log, doubled);

        let opened = SimulatedDisk::holding(image.clone()).open();
        assert!(matches!(opened, Err(Error::Damaged { .. })), "{op:?}");
        let (graphs, report) = read_sound(&SimulatedDisk::holding(image)).unwrap();
        assert!(report[0].damage.is_some());
        let salvaged = facts(&graphs.0[0].1.snapshot());
        assert_eq!(salvaged, state(&database)["g"], "{op:?}");
    }
}

#[test]
fn an_entry_that_widens_a_label_is_damage() {
    let disk = SimulatedDisk::default();
    let database = disk.open().unwrap();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    graph.write(&[Op::put_vertex(1).with_label("A")]).unwrap();
    let mut image = disk.image();
    let log = named(&image, ".log").remove(0);
    let edited = reframe(&image[&log], Magic::LOG, |frames| {
        let effects = frames.iter_mut().find(|it| it.0 == kind::EFFECTS);
        // A record of four bytes: WIDEN, the space of labels, and the name.
        effects.unwrap().1.extend([4, 6, 0, 1, b'A']);
    });
    image.insert(log, edited);
    let error = SimulatedDisk::holding(image).open().map(drop).unwrap_err();
    assert!(
        error.to_string().contains("a property is unknown"),
        "{error}"
    );
}
