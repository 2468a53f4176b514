//! One schedule for each anomaly that serializability rules out. Names in brackets are Adya's.

use std::{
    ops::Bound::Included,
    sync::{Arc, Barrier},
    thread,
    time::Duration,
};

use hubline_txn::*;

use crate::tiny_blocks;

/// Accounts `x` and `y` with the balances 10 and 20, and an index on the balance.
fn bank() -> Graph {
    let graph = tiny_blocks(true);
    graph.write(&[account("x", 10), account("y", 20)]).unwrap();
    graph
        .create_index(IndexSpec::new("Account", "balance"))
        .unwrap();
    graph
}

fn account(key: &str, balance: i64) -> Op {
    Op::put_vertex(key)
        .with_label("Account")
        .with("balance", balance)
}

fn set(transaction: &mut Transaction, key: &str, balance: i64) {
    transaction.write(&[account(key, balance)]).unwrap();
}

fn get(transaction: &mut Transaction, key: &str) -> i64 {
    match transaction.vertex(&key.into()).unwrap().properties["balance"] {
        Value::Int(balance) => balance,
        ref other => panic!("{other}"),
    }
}

fn balances(graph: &Graph) -> [i64; 2] {
    let mut reader = graph.begin();
    ["x", "y"].map(|key| get(&mut reader, key))
}

fn between(transaction: &mut Transaction, low: i64, high: i64) -> usize {
    transaction
        .index_range(
            "Account",
            "balance",
            Included(low.into()),
            Included(high.into()),
        )
        .unwrap()
        .count()
}

fn assert_conflict(transaction: Transaction) {
    assert_eq!(
        transaction.commit().unwrap_err().kind(),
        ErrorKind::Conflict
    );
}

#[test]
fn no_dirty_write_g0() {
    let graph = bank();
    let (mut t1, mut t2) = (graph.begin(), graph.begin());
    set(&mut t1, "x", 11);
    set(&mut t2, "x", 12);
    set(&mut t2, "y", 22);
    set(&mut t1, "y", 21);
    t1.commit().unwrap();
    assert_eq!(balances(&graph), [11, 21]);
    t2.commit().unwrap();
    assert_eq!(balances(&graph), [12, 22]);
}

#[test]
fn no_aborted_read_g1a() {
    let graph = bank();
    let mut t1 = graph.begin();
    set(&mut t1, "x", 101);
    assert_eq!(balances(&graph), [10, 20]);
    drop(t1);
    assert_eq!(balances(&graph), [10, 20]);
}

#[test]
fn no_intermediate_read_g1b() {
    let graph = bank();
    let (mut t1, mut t2) = (graph.begin(), graph.begin());
    set(&mut t1, "x", 101);
    assert_eq!((get(&mut t1, "x"), get(&mut t2, "x")), (101, 10));
    set(&mut t1, "x", 11);
    t1.commit().unwrap();
    assert_eq!((get(&mut t2, "x"), balances(&graph)), (10, [11, 20]));
}

#[test]
fn no_circular_information_flow_g1c() {
    let graph = bank();
    let (mut t1, mut t2) = (graph.begin(), graph.begin());
    set(&mut t1, "x", 11);
    set(&mut t2, "y", 22);
    assert_eq!((get(&mut t1, "y"), get(&mut t2, "x")), (20, 10));
    t1.commit().unwrap();
    assert_conflict(t2);
}

#[test]
fn no_changed_reread_of_an_item() {
    let graph = bank();
    let mut t1 = graph.begin();
    assert_eq!((get(&mut t1, "x"), t1.edge(&("x", "y").into())), (10, None));
    graph
        .write(&[account("x", 11), Op::insert_edge(("x", "y"))])
        .unwrap();
    assert_eq!((get(&mut t1, "x"), t1.edge(&("x", "y").into())), (10, None));
}

#[test]
fn no_changed_reread_of_a_predicate() {
    let graph = bank();
    let mut t1 = graph.begin();
    let mut scans = || {
        let neighbors = t1
            .neighbors(&"x".into(), &EdgeFilter::default())
            .unwrap()
            .count();
        [
            neighbors,
            t1.vertices(Some("Account")).count(),
            between(&mut t1, 25, 35),
        ]
    };
    assert_eq!(scans(), [0, 2, 0]);
    graph
        .write(&[account("z", 30), Op::insert_edge(("x", "z"))])
        .unwrap();
    assert_eq!(scans(), [0, 2, 0]);
}

#[test]
fn no_observed_transaction_vanishes() {
    let graph = bank();
    let (mut t1, mut t2) = (graph.begin(), graph.begin());
    t1.write(&[account("x", 11), account("y", 19)]).unwrap();
    set(&mut t2, "x", 12);
    t1.commit().unwrap();
    let mut t3 = graph.begin();
    assert_eq!(get(&mut t3, "x"), 11);
    set(&mut t2, "y", 18);
    t2.commit().unwrap();
    assert_eq!((get(&mut t3, "y"), get(&mut t3, "x")), (19, 11));
}

#[test]
fn no_fractured_read() {
    let graph = bank();
    let mut t1 = graph.begin();
    assert_eq!(
        t1.neighbors(&"x".into(), &EdgeFilter::new(Direction::Out))
            .unwrap()
            .count(),
        0
    );
    graph
        .write(&[Op::insert_edge(("x", "y")), account("y", 21)])
        .unwrap();
    assert_eq!(
        t1.neighbors(&"y".into(), &EdgeFilter::new(Direction::In))
            .unwrap()
            .count(),
        0
    );
    assert_eq!(get(&mut t1, "y"), 20);
}

#[test]
fn no_lost_update() {
    let graph = bank();
    let (mut t1, mut t2) = (graph.begin(), graph.begin());
    let (seen1, seen2) = (get(&mut t1, "x"), get(&mut t2, "x"));
    set(&mut t1, "x", seen1 + 1);
    set(&mut t2, "x", seen2 + 5);
    t1.commit().unwrap();
    assert_conflict(t2);
    assert_eq!(balances(&graph), [11, 20]);
}

#[test]
fn no_read_skew() {
    let graph = bank();
    let mut t1 = graph.begin();
    let x = get(&mut t1, "x");
    graph.write(&[account("x", 15), account("y", 15)]).unwrap();
    assert_eq!(x + get(&mut t1, "y"), 30);
    assert_eq!(
        t1.commit().unwrap().revision,
        Revision(2),
        "a reader commits where it read"
    );
}

#[test]
fn no_write_skew_on_items() {
    let graph = bank();
    let (mut t1, mut t2) = (graph.begin(), graph.begin());
    for transaction in [&mut t1, &mut t2] {
        assert_eq!(get(transaction, "x") + get(transaction, "y"), 30);
    }
    set(&mut t1, "x", -20);
    set(&mut t2, "y", -10);
    t1.commit().unwrap();
    assert_conflict(t2);
}

#[test]
fn no_write_skew_on_predicates() {
    let scans: [fn(&mut Transaction) -> usize; 6] = [
        |t| {
            t.neighbors(&"x".into(), &EdgeFilter::default().of_type("OWNS"))
                .unwrap()
                .count()
        },
        |t| t.edges(&EdgeFilter::default()).count(),
        |t| t.vertices(Some("Card")).count(),
        |t| t.vertices(None).count() - 2,
        |t| between(t, 25, 35),
        |t| {
            ["a", "b"]
                .into_iter()
                .filter_map(|key| t.vertex(&key.into()))
                .count()
        },
    ];
    for scan in scans {
        let graph = bank();
        let [t1, t2] = ["a", "b"].map(|key| {
            let mut transaction = graph.begin();
            assert_eq!(scan(&mut transaction), 0);
            let owns = EdgeId::new("x", key).of_type("OWNS");
            transaction
                .write(&[account(key, 30).with_label("Card"), Op::insert_edge(owns)])
                .unwrap();
            assert_eq!(scan(&mut transaction), 1);
            transaction
        });
        t1.commit().unwrap();
        assert_conflict(t2);
    }
}

#[test]
fn no_edge_to_a_vertex_deleted_meanwhile() {
    let graph = bank();
    let mut t1 = graph.begin();
    t1.write(&[Op::insert_edge(("x", "y"))]).unwrap();
    graph.write(&[Op::delete_vertex("y")]).unwrap();
    assert_conflict(t1);
    assert_eq!((graph.stats().vertices, graph.stats().edges), (1, 0));
}

#[test]
fn a_deleted_vertex_takes_an_edge_added_meanwhile_with_it() {
    let graph = bank();
    let mut t1 = graph.begin();
    t1.write(&[Op::delete_vertex("y")]).unwrap();
    graph.write(&[Op::insert_edge(("x", "y"))]).unwrap();
    t1.commit().unwrap();
    assert_eq!(
        graph.snapshot().degree(&"x".into(), &EdgeFilter::default()),
        Ok(0)
    );
}

#[test]
fn no_two_vertices_with_one_unique_value() {
    let graph = bank();
    graph
        .create_index(IndexSpec::new("Account", "iban").unique())
        .unwrap();
    let [t1, t2] = ["x", "y"].map(|key| {
        let mut transaction = graph.begin();
        transaction
            .write(&[Op::put_vertex(key).with("iban", "DE01")])
            .unwrap();
        transaction
    });
    t1.commit().unwrap();
    assert_eq!(t2.commit().unwrap_err().reason(), "UNIQUE_VIOLATION");
}

#[test]
fn writes_outside_what_was_read_are_no_conflict() {
    let graph = bank();
    let mut t1 = graph.begin();
    assert_eq!(
        (
            get(&mut t1, "x"),
            between(&mut t1, 0, 15),
            t1.vertices(Some("Card")).count()
        ),
        (10, 1, 0)
    );
    assert_eq!(
        t1.neighbors(&"x".into(), &EdgeFilter::default().of_type("OWNS"))
            .unwrap()
            .count(),
        0
    );
    set(&mut t1, "x", 11);
    graph
        .write(&[
            account("y", 21),
            account("z", 16),
            Op::insert_edge(("x", "y")),
        ])
        .unwrap();
    t1.commit().unwrap();
}

#[test]
fn a_written_edge_conflicts_with_an_endpoint_that_was_deleted_and_made_again() {
    for end in ["x", "y"] {
        for ops_in_a_commit in [1, 2] {
            let graph = bank();
            let mut transaction = graph.begin();
            transaction.write(&[Op::put_edge(("x", "y"))]).unwrap();
            for ops in [Op::delete_vertex(end), account(end, 0)].chunks(ops_in_a_commit) {
                graph.write(ops).unwrap();
            }
            assert_conflict(transaction);
            assert_eq!(graph.snapshot().edge_count(), 0);
        }
    }
}

/// Holds the commit of revision 3 at its commit point, so that another can come up behind it.
struct Lingering(Barrier);

impl Journal for Lingering {
    fn encode(&self, _: Change<'_>, _: &mut Vec<u8>) {}

    fn append(&self, revision: Revision, _: &mut Vec<u8>) -> Result<(), String> {
        if revision == Revision(3) {
            self.0.wait();
            thread::sleep(Duration::from_millis(200));
        }
        Ok(())
    }
}

#[test]
fn a_phantom_is_found_even_if_its_commit_is_just_adding_the_names_of_the_index() {
    let (graph, journal) = (tiny_blocks(true), Arc::new(Lingering(Barrier::new(2))));
    graph.set_journal(journal.clone());
    graph.write(&[Op::put_vertex("report")]).unwrap();
    let index = IndexSpec::new("Account", "balance");
    graph.create_index(index).unwrap();
    let mut transaction = graph.begin();
    assert_eq!(between(&mut transaction, 0, 15), 0);
    transaction.write(&[Op::put_vertex("report")]).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| graph.write(&[account("x", 10)]).unwrap());
        journal.0.wait();
        assert_conflict(transaction);
    });
}

/// A key has ids as soon as its label is known, though the property has no type yet to read a range in.
#[test]
fn a_phantom_is_found_even_if_its_commit_is_just_adding_the_property_of_a_key() {
    let (graph, journal) = (tiny_blocks(true), Arc::new(Lingering(Barrier::new(2))));
    graph.set_journal(journal.clone());
    let passing = Op::put_vertex("x").with_label("Account");
    let first = [Op::put_vertex("report"), passing, Op::delete_vertex("x")];
    graph.write(&first).unwrap();
    let key = Definition::new(
        DefinitionKind::Key,
        Subject::Vertices,
        "Account",
        ["balance"],
    );
    (graph.change_definitions(&[DefinitionChange::Create(key)])).unwrap();
    let mut transaction = graph.begin();
    assert_eq!(between(&mut transaction, 0, 15), 0);
    transaction.write(&[Op::put_vertex("report")]).unwrap();
    let phantom = Op::put_vertex("x").with_label("Account");
    thread::scope(|scope| {
        scope.spawn(|| graph.write(&[phantom.with("balance", 9.5)]).unwrap());
        journal.0.wait();
        assert_conflict(transaction);
    });
}
