//! No query overflows the stack, outlives its deadline or outgrows its memory.

use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use hubline_query::{ErrorKind, Query, QueryOptions, limits::*};
use hubline_txn::Op;

use crate::fixture::{answer, clique, graph, people, run, try_rows};

/// Half of what any thread of the server has, and in a build whose frames are the largest.
fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new()
        .stack_size(1 << 20)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

fn failure(graph: &hubline_txn::Graph, text: &str, options: &QueryOptions) -> ErrorKind {
    try_rows(graph, text, options)
        .map(|rows| rows.len())
        .expect_err(&format!("{text:.200}"))
        .kind()
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_beyond() {
    on_a_small_stack(|| {
        let graph = people();
        for (open, core, close) in [
            ("(", "true", ")"),
            ("NOT ", "true", ""),
            ("- ", "a.age", ""),
            ("", "a.nothing", ".x"),
            ("", "a.nothing", "[0]"),
            ("", "true", " IS NULL"),
            ("coalesce(", "true", ")"),
            ("CASE WHEN true THEN ", "true", " END"),
            ("any(x IN [1] WHERE ", "true", ")"),
            ("head([x IN [1] | ", "true", "])"),
            ("{k: ", "a.age", "}.k"),
            ("exists((a)--({age: ", "1", "}))"),
            ("EXISTS { MATCH (a:Shop) WHERE ", "true", "}"),
            (
                "COUNT { WITH max(1) AS y RETURN ",
                "1",
                " AS y UNION RETURN 1 AS y }",
            ),
            ("[(a)-->() | ", "1", "]"),
            ("reduce(s = 0, x IN [1] | ", "1", ")"),
            ("a {x: ", "a.age", "}.x"),
        ] {
            let text = |depth| {
                format!(
                    "MATCH (a:Shop) RETURN {}{core}{}",
                    open.repeat(depth),
                    close.repeat(depth)
                )
            };
            let run = |depth| try_rows(&graph, &text(depth), &QueryOptions::default());
            let refused = (1..).find(|depth| run(*depth).is_err()).unwrap();
            assert!(
                (MAX_NESTING / 4..=MAX_NESTING + 1).contains(&refused),
                "{open}{close}: {refused}"
            );
            for depth in [refused, 7000] {
                assert_eq!(
                    run(depth).unwrap_err().kind(),
                    ErrorKind::LimitExceeded,
                    "{open}{close}"
                );
            }
            answer(&graph, &format!("EXPLAIN {}", text(refused - 1)));
        }
    });
}

#[test]
fn clauses_nest_up_to_the_limit_and_are_refused_beyond() {
    on_a_small_stack(|| {
        for (open, core, close) in [
            ("CALL { ", "CREATE ()", " }"),
            (
                "CALL { WITH count(*) AS n MERGE (:Shop) ",
                "CREATE ()",
                " UNION CREATE () }",
            ),
            ("FOREACH (x IN [1] | ", "CREATE ()", ")"),
            (
                "MATCH (:Shop) ((a)<--() WHERE EXISTS { ",
                "RETURN 1",
                " }){1} RETURN 1 LIMIT 1",
            ),
        ] {
            let text = |depth| {
                let opens: String = (0..depth)
                    .map(|level| open.replace("(a)", &format!("(a{level})")))
                    .collect();
                format!("{opens}{core}{}", close.repeat(depth))
            };
            let refused = (1..)
                .find(|depth| run(&people(), &text(*depth)).is_err())
                .unwrap();
            assert!(
                (MAX_NESTING / 8..=MAX_NESTING).contains(&refused),
                "{open}: {refused}"
            );
            for depth in [refused, 2000] {
                assert_eq!(
                    run(&people(), &text(depth)).unwrap_err().kind(),
                    ErrorKind::LimitExceeded,
                    "{open}"
                );
            }
        }
        for (open, close) in [("!", ""), ("(", ")")] {
            let text = format!(
                "MATCH (:{}A{}) RETURN 1",
                open.repeat(9000),
                close.repeat(9000)
            );
            assert_eq!(
                run(&people(), &text).unwrap_err().kind(),
                ErrorKind::LimitExceeded
            );
        }
        let text = format!("MATCH {}", "(".repeat(90_000));
        assert_eq!(
            run(&people(), &text).unwrap_err().kind(),
            ErrorKind::LimitExceeded
        );
    });
}

#[test]
fn chains_may_be_as_long_as_the_text() {
    on_a_small_stack(|| {
        let graph = graph(true, (0..20_000).map(|n| Op::insert_edge((n, n + 1))));
        let run = |start: &str, link: &str, links, end: &str| {
            answer(&graph, &format!("{start}{}{end}", link.repeat(links)))
        };
        let from_zero = "MATCH (a) WHERE key(a) = 0";
        assert_eq!(run("RETURN 0", "+1", 30_000, ""), "30000");
        assert_eq!(run("RETURN 1", "<=1", 30_000, ""), "true");
        assert_eq!(run("RETURN false", " OR null", 10_000, ""), "null");
        assert_eq!(
            run(from_zero, " AND a.x IS NULL", 10_000, " RETURN key(a)"),
            "0"
        );
        assert_eq!(
            run(
                from_zero,
                " OPTIONAL MATCH (a)-->()",
                MAX_CLAUSES - 2,
                " RETURN count(*)"
            ),
            "1"
        );
        assert_eq!(
            run(
                "WITH 0 AS n",
                " WITH max(n) + 1 AS n",
                MAX_CLAUSES - 2,
                " RETURN n"
            ),
            "998"
        );
        let ending = "-->(b) WHERE key(a) = 0 RETURN key(b)";
        assert_eq!(
            run("MATCH (a)", "-->()", MAX_PATTERN_VERTICES - 2, ending),
            "127"
        );
        assert_eq!(
            run(from_zero, "", 0, " MATCH (a)-[*]->() RETURN count(*)"),
            "20000"
        );
        assert_eq!(
            run(
                from_zero,
                "",
                0,
                " MATCH p = (a)-[*20000]-() RETURN length(p)"
            ),
            "20000"
        );
    });
}

#[test]
fn each_stated_limit_is_refused_by_name() {
    let columns: Vec<String> = (0..=MAX_COLUMNS).map(|n| n.to_string()).collect();
    for (text, limit) in [
        (" ".repeat(MAX_QUERY_BYTES + 1), MAX_QUERY_BYTES),
        ("WITH 1 AS n ".repeat(MAX_CLAUSES) + "RETURN n", MAX_CLAUSES),
        (
            format!("MATCH (){} RETURN 1", "--()".repeat(50_000)),
            MAX_PATTERN_VERTICES,
        ),
        (format!("RETURN {}", columns.join(",")), MAX_COLUMNS),
        (
            format!(
                "WITH 1 AS x {} RETURN x",
                "WITH collect(x) AS x ".repeat(99)
            ),
            MAX_VALUE_DEPTH,
        ),
    ] {
        let error = try_rows(&people(), &text, &QueryOptions::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LimitExceeded, "{error}");
        assert!(error.to_string().contains(&limit.to_string()), "{error}");
    }
}

/// Each would run for years, in a different operator.
const ENDLESS: [&str; 14] = [
    "MATCH (()--()--())+ RETURN count(*)",
    "RETURN COUNT { MATCH ()-[*]-() }",
    "CALL { MATCH (a)-[*200..]-() RETURN a UNION RETURN 1 AS a } RETURN a",
    "WITH range(1, 9999) AS l RETURN reduce(s = 0, a IN l | reduce(s = 0, b IN l | reduce(s = 0, c IN l | c)))",
    "UNWIND range(0, 9000000000000000000) AS n CALL db.labels() YIELD label RETURN count(*)",
    "MATCH (a)-[*]-(b) RETURN count(*)",
    "MATCH (a)-[*200..]-(b) RETURN a",
    "MATCH (a)--()--()--()--()--()--()--()--()--()--()--(a) RETURN count(*)",
    "MATCH (a) WHERE (a)-[*200..]-() RETURN a",
    "MATCH (a) OPTIONAL MATCH (a)-[*200..]-() RETURN a",
    "UNWIND range(0, 9000000000000000000) AS n RETURN DISTINCT n % 2",
    "UNWIND range(0, 9000000000000000000) AS n RETURN n ORDER BY n DESC LIMIT 5",
    "UNWIND range(0, 9000000000000000000) AS n MATCH shortestPath((a)-[*]-(b)) RETURN max(n)",
    "WITH range(1, 9999) AS l RETURN any(a IN l WHERE any(b IN l WHERE any(c IN l WHERE any(d IN l WHERE d < 0))))",
];

#[test]
fn a_deadline_stops_every_operator() {
    let graph = clique(12);
    for text in ENDLESS {
        let mut options = QueryOptions::default();
        options.deadline = Some(Instant::now() + Duration::from_millis(40));
        assert_eq!(
            failure(&graph, text, &options),
            ErrorKind::DeadlineExceeded,
            "{text}"
        );
    }
    assert_eq!(graph.stats().open_snapshots, 0);
}

#[test]
fn rows_stream_before_the_end_and_a_cancellation_stops_the_rest() {
    let (snapshot, cancel) = (clique(12).snapshot(), Arc::new(AtomicBool::new(false)));
    let mut options = QueryOptions::default();
    options.cancel = Some(cancel.clone());
    let query = Query::parse("MATCH (a)-[r*]->(b) RETURN DISTINCT size(r) > 0").unwrap();
    let outcome = query.prepare(&snapshot, &options).unwrap().stream(|_| {
        cancel.store(true, Relaxed);
        ControlFlow::Continue(())
    });
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);

    let query = Query::parse("MATCH (a)-[*]->(b) RETURN a").unwrap();
    let mut batches = 0;
    let outcome = query
        .prepare(&snapshot, &QueryOptions::default())
        .unwrap()
        .stream(|_| {
            batches += 1;
            ControlFlow::Break(())
        });
    assert_eq!(
        (outcome.unwrap_err().kind(), batches),
        (ErrorKind::Cancelled, 1)
    );
}

#[test]
fn limit_ends_a_search_that_would_never_end() {
    let graph = clique(12);
    for (text, expected) in [
        ("MATCH (a)-[*]-(b) RETURN 1 SKIP 30000 LIMIT 2", "1; 1"),
        (
            "MATCH (a)-[r*]-(b) WITH DISTINCT size(r) > 0 AS x RETURN x LIMIT 1",
            "true",
        ),
        (
            "MATCH (a)-[*]-(b) WITH a LIMIT 30000 MATCH (a)-->() RETURN count(*)",
            "330000",
        ),
        ("MATCH (a)-[*200..]-(b) RETURN a LIMIT 0", ""),
        ("MATCH (a)-[*]-(b) RETURN count(DISTINCT b)", "12"),
    ] {
        assert_eq!(answer(&graph, text), expected, "{text}");
    }
}

#[test]
fn the_memory_limit_stops_whatever_grows() {
    let graph = graph(true, (0..20_000).map(|n| Op::insert_edge((n, n + 1))));
    let mut options = QueryOptions::default();
    options.memory_limit = 1 << 20;
    let forever = "UNWIND range(0, 9000000000000000000) AS n";
    let held: Vec<String> = (0..100)
        .map(|n| format!("range(0, 9999) AS l{n}"))
        .collect();
    for text in [
        format!("{forever} RETURN n"),
        format!("{forever} RETURN n ORDER BY n"),
        format!("{forever} RETURN n, count(*)"),
        format!("{forever} RETURN collect(n)"),
        format!("RETURN COLLECT {{ {forever} RETURN n }}"),
        format!("{forever} RETURN stDev(n)"),
        "MATCH ({_key: 0}) (()-->())+ RETURN count(*)".to_owned(),
        format!("{forever} RETURN count(DISTINCT n)"),
        format!("{forever} WITH DISTINCT n RETURN count(*)"),
        format!("WITH {} RETURN 1", held.join(", ")),
        format!(
            "WITH 'x' AS s {} RETURN size(s)",
            "WITH s + s AS s ".repeat(60)
        ),
        format!(
            "WITH 'xxxxxxxx' AS s {} RETURN size(s)",
            "WITH replace(s, 'x', s) AS s ".repeat(9)
        ),
        format!(
            "WITH 1 AS x {} RETURN x = x",
            "WITH [x, x, x, x, x, x, x, x] AS x ".repeat(20)
        ),
        "RETURN size(range(0, 9000000000000000000))".to_owned(),
        "MATCH (a)-[*]->() WHERE key(a) = 0 RETURN count(*)".to_owned(),
        "MATCH (a)-[*]->(b) WHERE key(a) = 0 RETURN max(key(b))".to_owned(),
    ] {
        assert_eq!(
            failure(&graph, &text, &options),
            ErrorKind::MemoryLimit,
            "{text:.80}"
        );
    }
    // What is dropped is given back, and a selective query needs nothing in proportion to the graph.
    options.memory_limit = 100_000;
    for (text, expected) in [
        (
            "UNWIND range(1, 300) AS n RETURN sum(size(range(1, 999)))",
            "299700",
        ),
        (
            "UNWIND range(1, 20000) AS n RETURN n ORDER BY n DESC LIMIT 1",
            "20000",
        ),
        (
            "MATCH (a)--(b)--(c)--(d)--(a) WHERE key(a) = 9 RETURN count(*)",
            "0",
        ),
        (
            "MATCH p = shortestPath((a)-[*]-(b)) WHERE key(a) = 9 AND key(b) = 1 RETURN length(p)",
            "8",
        ),
    ] {
        assert_eq!(
            try_rows(&graph, text, &options).unwrap(),
            [expected],
            "{text}"
        );
    }
}
