//! One question costs the same however it is put, and no path is listed that need not be.
//!
//! The cost here is the rows that PROFILE counts, which does not depend on the machine. The row
//! `rewordings` of `hubline-bench` measures the time.

use std::time::{Duration, Instant};

use fastrand::Rng;
use hubline_query::{Query, QueryOptions};
use hubline_txn::{Datum, EdgeId, Graph, IndexSpec, Op};

use crate::fixture::{clique, graph, plan_of, run, text_of};

const USERS: u64 = 2000;

/// Each paragraph is one question, and starts with the most rows that it may take.
const QUESTIONS: &str = include_str!("rewordings.txt");

fn users() -> Graph {
    let mut rng = Rng::with_seed(1);
    let mut ops = Vec::new();
    for id in 0..USERS as i64 {
        let user = Op::put_vertex(id as u64)
            .with_label("User")
            .with("id", id)
            .with("kind", id % 2);
        ops.push(
            user.with("score", id * 7919 % USERS as i64)
                .with("name", format!("user{id}")),
        );
    }
    for ts in 0..5 * USERS as i64 {
        let edge = EdgeId::new(rng.u64(..USERS), rng.u64(..USERS)).of_type("PAID");
        ops.push(Op::append_edge(edge).with("ts", ts));
    }
    let graph = graph(true, ops.into_iter().chain([Op::put_vertex("other")]));
    for property in ["id", "kind", "score", "name"] {
        graph
            .create_index(IndexSpec::new("User", property))
            .unwrap();
    }
    graph
}

#[test]
fn rewordings_give_the_same_answer_by_about_as_many_rows() {
    let (graph, options) = (
        users(),
        QueryOptions::default()
            .with_parameter("id", 7)
            .with_parameter("kind", 1),
    );
    let ask = |text: &str| {
        Query::parse(text)
            .unwrap()
            .execute_on(&graph, &options)
            .unwrap()
    };
    for question in QUESTIONS.split("\n\n") {
        let (most, wordings) = question.split_once('\n').unwrap();
        let mut answers = Vec::new();
        for text in wordings.lines() {
            let profile = ask(&format!("PROFILE {text}"));
            let rows: i64 = profile.rows.iter().filter_map(|row| row[2].as_i64()).sum();
            assert!(
                rows <= most.parse().unwrap(),
                "{text}: {}",
                text_of(&profile)
            );
            answers.push(text_of(&ask(text)));
        }
        assert!(
            !answers[0].is_empty() && answers.iter().all(|answer| *answer == answers[0]),
            "{question}\n{answers:#?}"
        );
    }
}

/// Listing the paths would take years, so a generous deadline tells the two apart on any machine.
fn answer_in_time(graph: &Graph, text: &str) -> String {
    let mut options = QueryOptions::default();
    options.deadline = Some(Instant::now() + Duration::from_secs(600));
    text_of(
        &Query::parse(text)
            .unwrap()
            .execute_on(graph, &options)
            .unwrap(),
    )
}

#[test]
fn the_ends_of_long_paths_are_found_without_listing_the_paths() {
    for length in ["2..", "3..", "4..30"] {
        let text = format!("MATCH (a)-[*{length}]->(b) WHERE key(a) = 0 RETURN count(DISTINCT b)");
        assert_eq!(answer_in_time(&clique(7), &text), "7");
    }
}

#[test]
fn a_path_turns_back_when_it_cannot_reach_its_end_or_fails_a_condition() {
    let graph = clique(9);
    run(&graph, "MATCH ()-[e]->() SET e.ts = 1").unwrap();
    run(&graph, "CREATE (a {_key: 20})-[:T {ts: 1}]->({_key: 21}) WITH a MATCH (b {_key: 0}) CREATE (a)-[:T {ts: 0}]->(b)").unwrap();
    for (text, count) in [
        ("MATCH ({_key: 20})-[*]->({_key: 21})", 1),
        ("MATCH ({_key: 20}) (()-->()-->())+ ({_key: 21})", 0),
        (
            "MATCH ({_key: 20})-[r*]->() WHERE all(i IN range(0, size(r) - 2) WHERE r[i].ts < r[i + 1].ts)",
            10,
        ),
        (
            "MATCH p = ({_key: 20})-[*]->() WITH [e IN relationships(p) | e.ts] AS t WHERE all(i IN range(1, size(t) - 1) WHERE t[i - 1] < t[i])",
            10,
        ),
        (
            "MATCH ({_key: 20}) ((a)-[r]->(b))+ () WHERE all(i IN range(0, size(r) - 2) WHERE r[i].ts < r[i + 1].ts)",
            10,
        ),
        (
            "MATCH p = ({_key: 20}) (()-->()-->())+ () WHERE all(e IN relationships(p) WHERE e.ts = 0)",
            0,
        ),
    ] {
        assert_eq!(
            answer_in_time(&graph, &format!("{text} RETURN count(*)")),
            count.to_string(),
            "{text}"
        );
    }
}

#[test]
fn a_long_path_is_not_written_out_for_each_of_its_prefixes() {
    let graph = graph(
        true,
        (0..40_000u64).map(|key| Op::insert_edge((key, key + 1))),
    );
    let longest = answer_in_time(
        &graph,
        "MATCH p = (a)-[r*]->(b) WHERE key(a) = 0 RETURN max(length(p)), max(size(r))",
    );
    assert_eq!(longest, "40000 | 40000");
    let last = "MATCH p = ({_key: 0})-[*]->() WITH p ORDER BY length(p) DESC LIMIT 1 RETURN key(last(nodes(p)))";
    assert_eq!(answer_in_time(&graph, last), "40000");
}

#[test]
fn an_index_gives_the_order_with_the_vertices_that_lack_its_property() {
    let graph = users();
    let text = |way| format!("MATCH (u:User) RETURN u.score ORDER BY u.score {way} SKIP 1 LIMIT 2");
    assert!(plan_of(&graph, &text("DESC")).starts_with("IndexInOrder"));
    let scores = |way| run(&graph, &text(way)).unwrap().rows.concat();
    assert_eq!(scores("DESC"), [1998.into(), 1997.into()]);
    let before = graph.snapshot();
    run(&graph, "CREATE (:User), (:User)").unwrap();
    assert_eq!(scores("DESC"), [Datum::Null, 1999.into()]);
    assert_eq!(scores("ASC"), [1.into(), 2.into()]);
    let with_nulls = graph.snapshot();
    run(&graph, "MATCH (u:User) WHERE u.score IS NULL DELETE u").unwrap();
    assert_eq!(scores("DESC"), [1998.into(), 1997.into()]);
    let query = Query::parse(&text("DESC")).unwrap();
    let answers = [before, with_nulls]
        .map(|old| text_of(&query.execute(&old, &QueryOptions::default()).unwrap()));
    assert_eq!(answers, ["1998; 1997", "null; 1999"]);
}
