//! Statements are serializable.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use fastrand::Rng;
use hubline_query::{Query, QueryOptions};
use hubline_txn::{IndexSpec, Op, Transaction};

use crate::{
    fixture::{answer, empty, run, text_of},
    random::scaled,
    random_writes::{CONTENTS, random_statement},
};

/// Follows a schedule whose lines are `transaction statement => outcome`, on the rows
/// `(:T {id: 1, v: 10})` and `(:T {id: 2, v: 20})`. A transaction begins with its first line.
fn follow(schedule: &str) {
    for indexed in [false, true] {
        let graph = empty();
        run(&graph, "CREATE (:T {id: 1, v: 10}), (:T {id: 2, v: 20})").unwrap();
        for property in ["id", "v"].into_iter().filter(|_| indexed) {
            graph.create_index(IndexSpec::new("T", property)).unwrap();
        }
        let mut open: [Option<Transaction>; 4] = Default::default();
        for line in schedule.trim().lines().map(str::trim) {
            let (step, expected) = line.split_once(" => ").unwrap_or((line, ""));
            let (number, text) = step.split_once(' ').unwrap();
            let slot = &mut open[number.parse::<usize>().unwrap()];
            let transaction = slot.take().unwrap_or_else(|| graph.begin());
            let outcome = match text {
                "ROLLBACK" => String::new(),
                "COMMIT" => transaction
                    .commit()
                    .err()
                    .map_or("", |error| error.reason())
                    .to_owned(),
                _ => {
                    let query = Query::parse(text).unwrap();
                    let (result, transaction) = query
                        .execute_in(transaction, &QueryOptions::default())
                        .unwrap();
                    *slot = Some(transaction);
                    text_of(&result)
                }
            };
            assert_eq!(outcome, expected, "{line} (with indexes: {indexed})");
        }
    }
}

/// The anomalies are those of Martin Kleppmann's Hermitage, under Adya's names.
macro_rules! schedules {
    ($($name:ident: $schedule:literal)*) => {$(
        #[test]
        fn $name() {
            follow($schedule);
        }
    )*};
}

schedules! {
    g0_writes_do_not_interleave: "
        1 MATCH (t:T {id: 1}) SET t.v = 11
        2 MATCH (t:T {id: 1}) SET t.v = 12
        1 MATCH (t:T {id: 2}) SET t.v = 21
        1 COMMIT
        2 MATCH (t:T {id: 2}) SET t.v = 22
        2 COMMIT => CONFLICT
        3 MATCH (t:T) RETURN t.v ORDER BY t.id => 11; 21"
    g1a_and_g1b_what_is_not_committed_is_not_read: "
        1 MATCH (t:T {id: 1}) SET t.v = 101
        2 MATCH (t:T {id: 1}) RETURN t.v => 10
        1 ROLLBACK
        3 MATCH (t:T {id: 1}) SET t.v = 102 SET t.v = 11
        3 COMMIT
        2 MATCH (t:T {id: 1}) RETURN t.v => 10
        2 COMMIT"
    g1c_information_does_not_flow_in_a_circle: "
        1 MATCH (t:T {id: 1}) SET t.v = 11
        2 MATCH (t:T {id: 2}) SET t.v = 22
        1 MATCH (t:T {id: 2}) RETURN t.v => 20
        2 MATCH (t:T {id: 1}) RETURN t.v => 10
        1 COMMIT
        2 COMMIT => CONFLICT"
    otv_a_transaction_that_was_seen_does_not_vanish: "
        1 MATCH (t:T) SET t.v = t.v + 1
        1 COMMIT
        3 MATCH (t:T {id: 1}) RETURN t.v => 11
        2 MATCH (t:T) SET t.v = 0
        2 COMMIT
        3 MATCH (t:T {id: 2}) RETURN t.v => 21"
    pmp_a_predicate_gives_the_same_twice: "
        1 MATCH (t:T {v: 30}) RETURN count(t) => 0
        2 CREATE (:T {id: 3, v: 30})
        2 COMMIT
        1 MATCH (t:T) WHERE t.v % 3 = 0 RETURN count(t) => 0
        1 COMMIT"
    p4_an_update_is_not_lost: "
        1 MATCH (t:T {id: 1}) SET t.v = t.v + 1
        2 MATCH (t:T {id: 1}) SET t.v = t.v + 1
        1 COMMIT
        2 COMMIT => CONFLICT"
    g_single_reads_are_not_skewed: "
        1 MATCH (t:T {id: 1}) RETURN t.v => 10
        2 MATCH (a:T {id: 1}), (b:T {id: 2}) SET a.v = 12, b.v = 18
        2 COMMIT
        1 MATCH (t:T {v: 20}) DELETE t RETURN count(t) => 1
        1 COMMIT => CONFLICT"
    g2_item_writes_are_not_skewed: "
        1 MATCH (a:T {id: 1}), (b:T {id: 2}) SET a.v = -b.v
        2 MATCH (a:T {id: 1}), (b:T {id: 2}) SET b.v = -a.v
        1 COMMIT
        2 COMMIT => CONFLICT"
    g2_a_phantom_vertex_is_a_conflict: "
        1 MERGE (:T {v: 30})
        2 MERGE (:T {v: 30})
        1 COMMIT
        2 COMMIT => CONFLICT"
    g2_a_phantom_of_a_new_label_is_a_conflict: "
        1 MERGE (:New {name: 'x'})
        2 MERGE (:New {name: 'x'})
        1 COMMIT
        2 COMMIT => CONFLICT"
    g2_a_phantom_edge_is_a_conflict: "
        1 MATCH (a:T {id: 1}), (b:T {id: 2}) WHERE NOT (b)-->(a) CREATE (a)-[:NEW]->(b)
        2 MATCH (a:T {id: 1}), (b:T {id: 2}) WHERE NOT (a)-[:NEW]->(b) CREATE (b)-[:OTHER]->(a)
        1 COMMIT
        2 COMMIT => CONFLICT"
    a_delete_does_not_take_an_edge_that_it_never_saw: "
        1 MATCH (a:T {id: 1}) DELETE a
        2 MATCH (a:T {id: 1}) CREATE (a)-[:NEW]->()
        2 COMMIT
        1 COMMIT => CONFLICT"
    a_procedure_has_read_the_whole_graph: "
        1 CALL db.labels() YIELD label CREATE (:Seen {label: label})
        2 CREATE (:New)
        2 COMMIT
        1 COMMIT => CONFLICT"
    statements_on_other_keys_do_not_conflict: "
        1 MERGE (a {_key: 'a'}) SET a.v = 1 CREATE (a)-[:R]->(:T)
        2 MERGE (b {_key: 'b'}) SET b.v = 1 CREATE (b)-[:R]->(:T)
        1 COMMIT
        2 COMMIT"
}

fn on_four_threads(work: impl Fn(u64) + Sync) {
    thread::scope(|scope| {
        for number in 0..4 {
            let work = &work;
            scope.spawn(move || work(number));
        }
    });
}

#[test]
fn no_increment_is_lost() {
    let graph = empty();
    run(&graph, "CREATE (:Counter {c: 0})").unwrap();
    on_four_threads(|_| {
        (0..500).for_each(|_| drop(run(&graph, "MATCH (n:Counter) SET n.c = n.c + 1").unwrap()))
    });
    assert_eq!(answer(&graph, "MATCH (n) RETURN n.c"), "2000");
}

#[test]
fn concurrent_merges_make_one_with_or_without_a_constraint() {
    for index in [
        None,
        Some(IndexSpec::new("U", "id")),
        Some(IndexSpec::new("U", "id").unique()),
    ] {
        let graph = empty();
        index.map(|index| graph.create_index(index).unwrap());
        on_four_threads(|_| {
            for id in 0..30 {
                run(
                    &graph,
                    &format!("MERGE (a:U {{id: {id}}}) MERGE (b:U {{id: 0}}) MERGE (a)-[:R]->(b)"),
                )
                .unwrap();
            }
        });
        assert_eq!(
            answer(&graph, "RETURN COUNT { (:U) }, COUNT { ()-->() }"),
            "30 | 30"
        );
    }
}

#[test]
fn statements_that_scan_a_label_end_beside_a_steady_stream_of_writers_to_it() {
    let (graph, is_over) = (empty(), AtomicBool::new(false));
    run(
        &graph,
        "UNWIND range(0, 2999) AS k CREATE (:A {_key: k, n: 0})",
    )
    .unwrap();
    let scan = Query::parse("MATCH (a:A) SET a.n = a.n + 1").unwrap();
    let mut options = QueryOptions::default();
    options.deadline = Some(Instant::now() + Duration::from_secs(600));
    let write = |key: u64| [Op::put_vertex(key).with("seen", true)];
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                graph.write(&write(1)).unwrap();
            }
        });
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                graph.write_each(&[write(2), write(3)], |it| assert!(it.is_ok()));
            }
        });
        let scanners = [(); 2].map(|()| scope.spawn(|| scan.execute_on(&graph, &options)));
        let outcomes = scanners.map(|scanner| scanner.join());
        is_over.store(true, Relaxed);
        outcomes
            .into_iter()
            .for_each(|it| drop(it.unwrap().unwrap()));
    });
    assert_eq!(
        answer(&graph, "MATCH (a:A) RETURN min(a.n), max(a.n)"),
        "2 | 2"
    );
}

#[test]
fn a_priority_that_is_held_too_long_lets_writers_go_on() {
    let graph = empty();
    let priority = graph.take_priority(|| Ok::<_, ()>(())).unwrap();
    assert!(graph.take_priority(|| Err(())).is_err());
    let (start, length) = (Instant::now(), Duration::from_millis(30));
    let _transaction = priority.begin(length, Duration::ZERO);
    assert!(graph.try_write(&[Op::put_vertex(1)]).is_none());
    graph.write(&[Op::put_vertex(1)]).unwrap();
    assert!(start.elapsed() >= length);
}

#[test]
fn random_statements_on_many_threads_equal_their_replay_in_revision_order() {
    for seed in 0..scaled(4) {
        let (graph, history) = (empty(), Mutex::new(Vec::new()));
        if seed % 2 == 0 {
            graph.create_index(IndexSpec::new("V", "id")).unwrap();
        }
        on_four_threads(|thread| {
            let rng = &mut Rng::with_seed(4 * seed + thread);
            for _ in 0..60 {
                let text = random_statement(rng);
                let result = run(&graph, &text).unwrap();
                // A statement that changed nothing read its revision, and so follows that commit.
                let only_read = result.changes == Default::default();
                history
                    .lock()
                    .unwrap()
                    .push((result.revision, only_read, text, text_of(&result)));
            }
        });
        let (replay, mut history) = (empty(), history.into_inner().unwrap());
        history.sort();
        for (revision, _, text, rows) in history {
            assert_eq!(
                text_of(&run(&replay, &text).unwrap()),
                rows,
                "seed {seed}, revision {revision}: {text}"
            );
        }
        assert_eq!(
            answer(&replay, CONTENTS),
            answer(&graph, CONTENTS),
            "seed {seed}"
        );
    }
}
