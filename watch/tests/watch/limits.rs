//! What cannot be watched is refused by name, or run at an interval.

use std::time::Duration;

use hubline_durability::Database;
use hubline_txn::{Datum, GraphOptions, Op};
use hubline_watch::{Watch, WatchOptions};

#[test]
fn what_cannot_be_kept_up_to_date_is_refused_by_name() {
    let graph = Database::in_memory()
        .create("a", GraphOptions::directed())
        .unwrap();
    for (text, name) in [
        ("MATCH (a) RETURN a LIMIT 3", "LIMIT"),
        ("MATCH (a)-[*]->(b) RETURN b", "no upper bound"),
        (
            "MATCH p = shortestPath((a)-[*..3]->(b)) RETURN p",
            "shortestPath",
        ),
        (
            "MATCH (a) ((b)-->(c)-->(d)){1,2} (e) RETURN a",
            "quantified path",
        ),
        ("MATCH (a) RETURN collect(a)", "collect()"),
        ("MATCH (a) RETURN [(a)-->(b) | b]", "pattern comprehension"),
        ("MATCH (a) WHERE a.at > datetime() RETURN a", "datetime()"),
        ("MATCH (a) WHERE rand() < 0.5 RETURN a", "rand()"),
        ("RETURN date({timezone: 'UTC'})", "reads the clock"),
        (
            "MATCH (a) WHERE EXISTS { (b:B) WHERE b.n = a.n } RETURN a",
            "not joined",
        ),
        ("CALL db.labels()", "procedure"),
        ("OPTIONAL MATCH (a:A) RETURN a", "not joined"),
        ("EXPLAIN MATCH (a) RETURN a", "EXPLAIN"),
        ("CREATE (a)", "CREATE writes"),
    ] {
        let error = Watch::start(&graph, text, WatchOptions::default()).unwrap_err();
        assert!(error.to_string().contains(name), "{text}: {error}");
    }
}

#[test]
fn with_an_interval_such_a_query_is_run_again_and_any_other_is_not() {
    let graph = Database::in_memory()
        .create("a", GraphOptions::directed())
        .unwrap();
    let mut options = WatchOptions::default();
    options.interval = Some(Duration::from_secs(1));
    graph
        .write(&[Op::put_vertex(1), Op::put_vertex(2)])
        .unwrap();
    let top = "MATCH (a) RETURN key(a) AS k ORDER BY k DESC LIMIT 2";
    let (mut watch, _) = Watch::start(&graph, top, options.clone()).unwrap();
    assert_eq!(watch.interval(), options.interval);
    graph.write(&[Op::put_vertex(3)]).unwrap();
    let update = watch.advance().unwrap();
    assert_eq!(
        (update.revision.0, update.added, update.removed),
        (2, vec![vec![Datum::Int(3)]], vec![vec![Datum::Int(1)]])
    );
    assert_eq!(
        Watch::start(&graph, "MATCH (a) RETURN a", options)
            .unwrap()
            .0
            .interval(),
        None
    );
}

#[test]
fn a_failure_on_the_data_ends_the_watch_unless_the_query_would_not_have_met_it() {
    let graph = Database::in_memory()
        .create("a", GraphOptions::directed())
        .unwrap();
    let text = "MATCH (a)-->(b) WITH a WHERE a.m = 1 WITH a WHERE 1 / a.n = 1 RETURN a";
    let (mut watch, _) = Watch::start(&graph, text, WatchOptions::default()).unwrap();
    graph
        .write(&[
            Op::put_vertex(1).with("n", 0).with("m", 1),
            Op::put_vertex(2).with("n", 0),
            Op::insert_edge((2, 1)),
        ])
        .unwrap();
    assert!(watch.advance().unwrap().added.is_empty());
    graph.write(&[Op::insert_edge((1, 2))]).unwrap();
    assert!(
        watch
            .advance()
            .unwrap_err()
            .to_string()
            .contains("division by zero")
    );
}
