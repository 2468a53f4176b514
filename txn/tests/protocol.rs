//! Model-checks commit, snapshot registration and collection.
//!
//! The real engine runs on the checker's locks and atomics, and the checker chooses the thread that
//! goes next at each of them. Run it with `cargo test -p hubline-txn --features model-check --test protocol`.

use std::ops::Bound::{Included, Unbounded};

use hubline_txn::*;
use shuttle::{
    Config, MaxSteps, Runner,
    scheduler::{PctScheduler, RandomScheduler},
    thread,
};

/// Explores schedules at random, and those that need up to four well-placed preemptions.
fn check(scenario: fn()) {
    let schedules = std::env::var("HUBLINE_SCHEDULES").map_or(1500, |count| count.parse().unwrap());
    let mut config = Config::new();
    config.stack_size = 1 << 20;
    config.max_steps = MaxSteps::FailAfter(200_000);
    config.silence_warnings = true;
    Runner::new(RandomScheduler::new_from_seed(1, schedules), config.clone()).run(scenario);
    Runner::new(PctScheduler::new_from_seed(1, 5, schedules), config).run(scenario);
}

fn spawn<T: Send + 'static>(
    graph: &Graph,
    work: impl FnOnce(&Graph) -> T + Send + 'static,
) -> thread::JoinHandle<T> {
    let graph = graph.clone();
    thread::spawn(move || work(&graph))
}

fn graph_with(ops: &[Op]) -> Graph {
    let graph = Graph::new(GraphOptions::directed()).unwrap();
    graph.write(ops).unwrap();
    graph
}

/// The edges of a snapshot, after checking that both directions and the counts agree.
fn edges(snapshot: &Snapshot) -> Vec<EdgeId> {
    let keys: Vec<_> = snapshot.vertices(None).map(|vertex| vertex.key).collect();
    let [outgoing, incoming] = [Direction::Out, Direction::In].map(|direction| {
        let of = |key| {
            snapshot
                .neighbors(key, &EdgeFilter::new(direction))
                .unwrap()
        };
        let mut ids: Vec<_> = keys.iter().flat_map(of).map(|edge| edge.id).collect();
        ids.sort();
        ids
    });
    assert_eq!(outgoing, incoming);
    assert_eq!(
        (keys.len() as u64, outgoing.len() as u64),
        (snapshot.vertex_count(), snapshot.edge_count())
    );
    outgoing
}

fn assert_collected(graph: &Graph) {
    graph.collect_garbage();
    assert_eq!(graph.stats().versions, 0);
}

#[test]
fn a_snapshot_sees_exactly_the_commits_up_to_its_revision() {
    check(|| {
        let graph = graph_with(&[Op::insert_edge((1, 2))]);
        let writers = [(2, 1), (2, 3)].map(|edge| {
            spawn(&graph, move |graph| {
                (
                    graph.write(&[Op::insert_edge(edge)]).unwrap().revision,
                    EdgeId::from(edge),
                )
            })
        });
        let readers = [(); 2].map(|()| {
            spawn(&graph, |graph| {
                let snapshot = graph.snapshot();
                (snapshot.revision(), edges(&snapshot))
            })
        });
        let commits = writers.map(|writer| writer.join().unwrap());
        for (revision, seen) in readers.map(|reader| reader.join().unwrap()) {
            let earlier = commits
                .iter()
                .filter(|(at, _)| *at <= revision)
                .map(|(_, edge)| edge.clone());
            assert_eq!(
                seen,
                [(1, 2).into()]
                    .into_iter()
                    .chain(earlier)
                    .collect::<Vec<_>>()
            );
        }
        assert_collected(&graph);
    });
}

#[test]
fn collection_spares_what_an_opening_snapshot_needs() {
    check(|| {
        let weigh = |weight: i64| [Op::put_edge((1, 2)).with("revision", weight)];
        let graph = graph_with(&weigh(1));
        let closing = graph.snapshot();
        graph.write(&weigh(2)).unwrap();
        let threads = [
            spawn(&graph, move |graph| {
                (3..6).for_each(|weight| drop(graph.write(&weigh(weight)).unwrap()))
            }),
            spawn(&graph, move |graph| {
                drop(closing);
                graph.collect_garbage();
            }),
            spawn(&graph, |graph| {
                for snapshot in [graph.snapshot(), graph.snapshot()].into_iter().rev() {
                    let edge = snapshot.edge(&(1, 2).into()).unwrap();
                    assert_eq!(
                        edge.properties["revision"],
                        Value::Int(snapshot.revision().0 as i64)
                    );
                }
            }),
        ];
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        assert_collected(&graph);
    });
}

#[test]
fn deleting_a_vertex_races_its_edges_and_the_reuse_of_its_id() {
    check(|| {
        let graph = graph_with(&[Op::insert_edge((1, 2))]);
        let writers = [
            Op::delete_vertex(2),
            Op::insert_edge((3, 2)),
            Op::insert_edge((4, 1)),
        ]
        .map(|op| spawn(&graph, move |graph| graph.write(&[op]).unwrap().revision));
        let reader = spawn(&graph, |graph| drop(edges(&graph.snapshot())));
        let [deleted, inserted, _] = writers.map(|writer| writer.join().unwrap());
        reader.join().unwrap();
        let survivor = (inserted > deleted).then(|| EdgeId::new(3, 2));
        assert_eq!(
            edges(&graph.snapshot()),
            survivor
                .into_iter()
                .chain([(4, 1).into()])
                .collect::<Vec<_>>()
        );
        assert_collected(&graph);
    });
}

#[test]
fn of_two_skewed_transactions_one_commits() {
    check(|| {
        let graph = graph_with(&[Op::put_vertex(0)]);
        let threads = [1, 2].map(|key| {
            spawn(&graph, move |graph| {
                let mut transaction = graph.begin();
                if transaction.vertices(Some("Leader")).count() == 0 {
                    transaction
                        .write(&[Op::put_vertex(key).with_label("Leader")])
                        .unwrap();
                }
                drop(transaction.commit());
            })
        });
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        assert_eq!(graph.snapshot().vertices(Some("Leader")).count(), 1);
    });
}

#[test]
fn an_index_built_beside_writers_is_complete_and_unique() {
    check(|| {
        let graph = graph_with(&[Op::put_vertex(1).with_label("A").with("n", 0)]);
        let writers = [1, 2].map(|key| {
            spawn(&graph, move |graph| {
                graph
                    .write(&[Op::put_vertex(key).with_label("A").with("n", 7)])
                    .is_ok()
            })
        });
        let built = graph
            .create_index(IndexSpec::new("A", "n").unique())
            .is_ok();
        let written = writers.map(|writer| writer.join().unwrap());
        assert_eq!(built, written != [true, true]);
        let snapshot = graph.snapshot();
        if let Ok(found) = snapshot.index_range("A", "n", Unbounded, Unbounded) {
            assert_eq!(found.count() as u64, snapshot.vertex_count());
        }
    });
}

#[test]
fn a_batch_notices_that_an_id_went_to_another_key_and_is_seen_whole() {
    check(|| {
        let graph = graph_with(&[Op::insert_edge((1, 2)), Op::put_vertex(3)]);
        let batch = [(3, 1), (2, 3), (2, 1)];
        let writer = spawn(&graph, move |graph| {
            graph.write(&batch.map(Op::insert_edge)).unwrap().revision
        });
        let replacer = spawn(&graph, |graph| {
            let deleted = graph.write(&[Op::delete_vertex(3)]).unwrap().revision;
            graph.write(&[Op::put_vertex(4)]).unwrap();
            let snapshot = graph.snapshot();
            (deleted, snapshot.revision(), edges(&snapshot))
        });
        let (written, (deleted, read, seen)) = (writer.join().unwrap(), replacer.join().unwrap());
        let expected = |at: Revision| {
            let added = batch.into_iter().filter(|_| written <= at);
            let kept = added.filter(|&(a, b)| written > deleted || (a != 3 && b != 3));
            let mut ids: Vec<_> = kept.chain([(1, 2)]).map(EdgeId::from).collect();
            ids.sort();
            ids
        };
        assert_eq!(seen, expected(read));
        assert_eq!(edges(&graph.snapshot()), expected(graph.revision()));
        assert_collected(&graph);
    });
}

#[test]
fn a_known_link_is_an_edge_of_the_snapshot_that_reads_it() {
    check(|| {
        let graph = graph_with(&[
            Op::put_vertex(1),
            Op::put_vertex(2),
            Op::insert_edge((1, 3)),
        ]);
        let writer = spawn(&graph, |graph| {
            graph.write(&[Op::delete_edge((1, 3))]).unwrap();
            graph.write(&[Op::insert_edge((1, 2))]).unwrap();
            graph.collect_garbage();
        });
        let reader = spawn(&graph, |graph| {
            let (snapshot, mut link) = (graph.snapshot(), [0]);
            snapshot.dense().known_links(0, &mut link);
            if link != [u32::MAX] {
                assert_eq!(
                    edges(&snapshot),
                    [EdgeId::new(1, snapshot.dense().key(link[0]))]
                );
            }
        });
        [writer, reader]
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        assert_collected(&graph);
        let mut link = [0];
        graph.snapshot().dense().known_links(0, &mut link);
        assert_eq!(link, [1], "a settled vertex names its link again");
    });
}

#[test]
fn a_run_notices_that_an_id_went_to_another_key() {
    check(|| {
        let graph = graph_with(&[Op::insert_edge((1, 2)), Op::put_vertex(3)]);
        let writer = spawn(&graph, |graph| {
            let (run, mut revisions) = (
                [(2, 1), (1, 3)].map(|edge| [Op::insert_edge(edge)]),
                Vec::new(),
            );
            graph.write_each(&run, |outcome| revisions.push(outcome.unwrap().revision));
            assert!(revisions.is_sorted());
            revisions[1]
        });
        let replacer = spawn(&graph, |graph| {
            let deleted = graph.write(&[Op::delete_vertex(3)]).unwrap().revision;
            graph.write(&[Op::insert_edge((4, 1))]).unwrap();
            deleted
        });
        let survives = writer.join().unwrap() > replacer.join().unwrap();
        let expected = [(1, 2), (1, 3), (2, 1), (4, 1)]
            .into_iter()
            .filter(|edge| survives || edge.1 != 3);
        assert_eq!(
            edges(&graph.snapshot()),
            Vec::from_iter(expected.map(EdgeId::from))
        );
        assert_collected(&graph);
    });
}

#[test]
fn a_small_transaction_is_seen_whole_and_one_that_gives_up_leaves_no_id_taken() {
    check(|| {
        let person = |key: &str| Op::put_vertex(key).with_label("A");
        let graph = graph_with(&[person("a"), Op::insert_edge(("a", "b"))]);
        let writers = [("a", "c"), ("a", "d")].map(|(old, new)| {
            spawn(&graph, move |graph| {
                let ops = [Op::insert_edge((old, new)), person(new)];
                graph.try_write(&ops).is_some_and(|outcome| outcome.is_ok())
            })
        });
        let snapshot = graph.snapshot();
        assert_eq!(edges(&snapshot).len(), snapshot.vertices(Some("A")).count());
        drop(snapshot);
        let written = writers.into_iter().map(|writer| writer.join().unwrap());
        let missing = written.filter(|written| !written).count() as u64;
        assert_collected(&graph);
        let fill = Vec::from_iter((0..missing).map(Op::put_vertex));
        graph.write(&fill).unwrap();
        let snapshot = graph.snapshot();
        assert_eq!(
            (snapshot.vertex_count(), snapshot.dense().id_bound()),
            (4, 4)
        );
    });
}

fn numbered(key: u64, n: i64) -> Op {
    Op::put_vertex(key).with_label("A").with("n", n)
}

/// The values of the index, after checking that it has every vertex.
fn indexed_values(snapshot: &Snapshot) -> Vec<Value> {
    let found = snapshot.index_range("A", "n", Unbounded, Unbounded);
    let values = Vec::from_iter(found.unwrap().map(|it| it.properties["n"].clone()));
    assert_eq!(values.len() as u64, snapshot.vertex_count());
    values
}

#[test]
fn a_unique_value_has_one_owner_while_writers_swap_free_and_claim_it() {
    check(|| {
        let graph = graph_with(&[numbered(1, 10), numbered(2, 20)]);
        let index = IndexSpec::new("A", "n").unique();
        graph.create_index(index).unwrap();
        let writers = [
            vec![numbered(1, 20), numbered(2, 10)],
            vec![numbered(1, 30)],
            vec![numbered(3, 10)],
            vec![numbered(4, 30)],
        ]
        .map(|ops| {
            spawn(&graph, move |graph| match graph.write(&ops) {
                Ok(_) => true,
                Err(Error::UniqueViolation { .. }) => false,
                Err(error) => panic!("{error}"),
            })
        });
        let assert_unique = || {
            let values = indexed_values(&graph.snapshot());
            assert!(values.is_sorted_by(|a, b| a < b), "{values:?}");
        };
        assert_unique();
        let [_, first, _, second] = writers.map(|writer| writer.join().unwrap());
        assert!(first || second, "both claims of a free value were refused");
        assert_unique();
        assert_collected(&graph);
    });
}

#[test]
fn of_two_transactions_that_fill_an_empty_range_of_an_index_at_most_one_commits() {
    check(|| {
        let graph = graph_with(&[numbered(1, 0)]);
        graph.create_index(IndexSpec::new("A", "n")).unwrap();
        // One moves a vertex into the range, and the other makes one there.
        let threads = [1, 2].map(|key| {
            spawn(&graph, move |graph| {
                let mut transaction = graph.begin();
                let found = transaction.index_range("A", "n", Included(5.into()), Unbounded);
                if found.unwrap().count() == 0 {
                    let ops = [numbered(key, 5 + key as i64)];
                    transaction.write(&ops).unwrap();
                }
                drop(transaction.commit());
            })
        });
        threads.into_iter().for_each(|it| it.join().unwrap());
        let values = indexed_values(&graph.snapshot());
        // Each may see the other's claim before either has committed, and both then conflict.
        assert!(values.iter().filter(|n| **n != 0.into()).count() <= 1);
    });
}

fn define(graph: &Graph, kind: DefinitionKind, subject: Subject, label: &str) -> bool {
    let change = DefinitionChange::Create(Definition::new(kind, subject, label, ["n"]));
    graph.change_definitions(&[change]).is_ok()
}

/// The values of the edges' `n` in order, after checking that their index has exactly those edges.
fn edge_values(snapshot: &Snapshot) -> Vec<Value> {
    let edges = snapshot.edges(&EdgeFilter::default());
    let mut values = Vec::from_iter(edges.map(|edge| edge.properties["n"].clone()));
    values.sort();
    let (edge_type, n) = (dense::TypeId(0), dense::PropertyId(0));
    let indexed = (snapshot.dense()).edge_index_range(edge_type, n, Unbounded, Unbounded, 99);
    assert_eq!(indexed.unwrap().len(), values.len());
    values
}

#[test]
fn a_unique_value_has_one_edge_while_writers_free_and_claim_it() {
    check(|| {
        let graph = graph_with(&[Op::put_edge((1, 2)).with("n", 10)]);
        assert!(define(
            &graph,
            DefinitionKind::Unique,
            Subject::Edges,
            "EDGE"
        ));
        let claim = |edge: (u64, u64)| Op::put_edge(edge).with("n", 10);
        let writers = [
            Op::delete_vertex(1),
            Op::delete_vertex(2),
            claim((3, 4)),
            claim((5, 6)),
        ]
        .map(|op| spawn(&graph, move |graph| graph.write(&[op]).is_ok()));
        let snapshot = graph.snapshot();
        graph.collect_garbage();
        assert!(edge_values(&snapshot).len() <= 1);
        let [_, _, first, second] = writers.map(|writer| writer.join().unwrap());
        assert_eq!(graph.write(&[claim((7, 8))]).is_ok(), !first && !second);
        assert_eq!(edge_values(&graph.snapshot()), [10.into()]);
    });
}

#[test]
fn a_constraint_on_edges_built_beside_a_deletion_keeps_no_entry_for_it() {
    check(|| {
        let graph = graph_with(&[Op::put_edge((1, 2)).with("n", 10)]);
        let deleter = spawn(&graph, |graph| {
            graph.write(&[Op::delete_vertex(2)]).unwrap()
        });
        assert!(define(
            &graph,
            DefinitionKind::Unique,
            Subject::Edges,
            "EDGE"
        ));
        deleter.join().unwrap();
        graph.write(&[Op::put_edge((3, 4)).with("n", 10)]).unwrap();
        assert_eq!(edge_values(&graph.snapshot()), [10.into()]);
    });
}

#[test]
fn either_a_not_null_constraint_or_a_write_that_breaks_it_commits() {
    check(|| {
        let graph = graph_with(&[numbered(1, 10)]);
        let writers = [
            Op::put_vertex(1).without("n"),
            Op::put_vertex(2).with_label("A"),
        ]
        .map(|op| spawn(&graph, move |graph| graph.write(&[op]).is_ok()));
        let built = define(&graph, DefinitionKind::NotNull, Subject::Vertices, "A");
        assert_eq!(writers.map(|writer| writer.join().unwrap()), [!built; 2]);
    });
}
