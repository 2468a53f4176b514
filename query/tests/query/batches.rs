//! CALL { } IN TRANSACTIONS.

use std::{sync::Arc, thread};

use hubline_query::{ErrorKind, Query, QueryOptions};
use hubline_txn::{Change, Journal, Revision};

use crate::fixture::{answer, cases, empty, people, run, text_of};

#[test]
fn each_batch_is_a_commit_and_sees_those_before_it() {
    for (text, expected) in cases(
        "
        UNWIND range(1, 5) AS n CALL (n) { CREATE (:N {n: n}) } IN TRANSACTIONS OF 2 ROWS => 3 commits, 5 made:
        UNWIND range(1, 2500) AS n CALL { CREATE () } IN TRANSACTIONS RETURN count(*) => 3 commits, 2500 made: 2500
        UNWIND [] AS n CALL { CREATE () } IN TRANSACTIONS RETURN 1 => 0 commits, 0 made:
        UNWIND [1, 2, 1] AS n CALL { WITH n MERGE (a:N {n: n}) RETURN a } IN TRANSACTIONS OF 1 ROW RETURN n, a.n, COUNT { (:N) } => 2 commits, 2 made: 1 | 1 | 2; 2 | 2 | 2; 1 | 1 | 2
        MATCH (p:Person) CALL (p) { CREATE (p)-[:NEW]->(:Person) } IN 4 CONCURRENT TRANSACTIONS OF 1 + 1 ROWS RETURN COUNT { (p)-[:NEW]->() } => 2 commits, 3 made: 1; 1; 1
        MATCH (v) CALL (v) { DETACH DELETE v } IN TRANSACTIONS OF 4 ROWS WITH count(*) AS n RETURN n, COUNT { () } => 2 commits, 0 made: 6 | 0
        UNWIND [1, 2] AS n CALL (n) { CREATE (a {n: n}) RETURN a } IN TRANSACTIONS OF 1 ROW CALL (a) { CREATE (a)-[:R]->(b {n: -a.n}) } IN TRANSACTIONS RETURN [(a)-->(b) | b.n] => 3 commits, 4 made: [-1]; [-2]
        UNWIND [1, 0, 2] AS n CALL (n) { CREATE (a {n: 2 / n}) RETURN a.n AS m } IN TRANSACTIONS OF 1 ROW ON ERROR CONTINUE RETURN n, m => 2 commits, 2 made: 1 | 2; 0 | null; 2 | 1
        UNWIND [1, 2, 3, 0, 5] AS n CALL (n) { CREATE ({n: 1 / n}) } IN TRANSACTIONS OF 2 ROWS ON ERROR BREAK REPORT STATUS AS s RETURN s.started, s.committed => 1 commits, 2 made: true | true; true | true; true | false; true | false; false | false
        CALL { CREATE (:New) } IN TRANSACTIONS CALL db.labels() YIELD label WHERE label = 'New' RETURN label => 1 commits, 1 made: 'New'
        EXPLAIN CALL { CREATE () } IN TRANSACTIONS OF 7 ROWS => 0 commits, 0 made: 'Transactions of 7' | null; '  Create (_0)' | 1
        ",
    ) {
        let graph = people();
        let result = run(&graph, text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let (commits, made) = (graph.revision().0 - 1, result.changes.vertices_created);
        let found = format!("{commits} commits, {made} made: {}", text_of(&result));
        assert_eq!((found.trim(), result.revision), (expected, graph.revision()), "{text}");
    }
}

#[test]
fn a_failure_keeps_the_earlier_batches_and_says_so() {
    let (graph, options) = (empty(), QueryOptions::default());
    let text =
        "UNWIND [1, 2, 3, 0] AS n CALL (n) { CREATE ({n: 6 / n}) } IN TRANSACTIONS OF 2 ROWS";
    let message = run(&graph, text).unwrap_err().to_string();
    assert!(
        message.starts_with("line 1, column 49") && message.ends_with("stay committed: 1"),
        "{message}"
    );
    assert_eq!(answer(&graph, "MATCH (v) RETURN v.n ORDER BY v.n"), "3; 6");
    let within = Query::parse(text)
        .unwrap()
        .execute_in(graph.begin(), &options);
    assert_eq!(within.unwrap_err().kind(), ErrorKind::Unsupported);
    let none = run(&graph, "CALL { CREATE () } IN TRANSACTIONS OF 0 ROWS");
    assert_eq!(none.unwrap_err().kind(), ErrorKind::Evaluation);
}

#[test]
fn a_graph_that_takes_no_commits_is_no_error_to_continue_after() {
    struct Closed;
    impl Journal for Closed {
        fn encode(&self, _: Change<'_>, _: &mut Vec<u8>) {}
        fn append(&self, _: Revision, _: &mut Vec<u8>) -> Result<(), String> {
            Err("closed".into())
        }
    }
    let graph = empty();
    graph.set_journal(Arc::new(Closed));
    let outcome = run(
        &graph,
        "CALL { CREATE () } IN TRANSACTIONS ON ERROR CONTINUE",
    );
    assert_eq!(outcome.unwrap_err().reason(), "LOG_FAILED");
}

#[test]
fn batches_write_more_than_the_memory_limit_holds() {
    let (graph, mut options) = (empty(), QueryOptions::default());
    options.memory_limit = 256 << 10;
    let text = "UNWIND range(1, 100) AS a UNWIND range(1, 100) AS b CALL (a) { CREATE ({a: a}) }";
    let outcome = |text: &str| Query::parse(text).unwrap().execute_on(&graph, &options);
    assert_eq!(outcome(text).unwrap_err().kind(), ErrorKind::MemoryLimit);
    outcome(&format!("{text} IN TRANSACTIONS OF 50 ROWS")).unwrap();
    assert_eq!(graph.snapshot().vertex_count(), 10_000);
}

#[test]
fn a_batch_that_loses_is_run_again_and_counted_once() {
    let graph = empty();
    let text = "UNWIND range(1, 300) AS n CALL { MERGE (c:C) SET c.n = coalesce(c.n, 0) + 1 } IN TRANSACTIONS OF 3 ROWS RETURN count(*)";
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                let result = run(&graph, text).unwrap();
                assert_eq!(
                    (result.changes.properties_set, &*text_of(&result)),
                    (300, "300")
                );
            });
        }
    });
    assert_eq!(answer(&graph, "MATCH (c) RETURN c.n"), "1200");
}
