//! A statement that has kept a plan still answers for the graph as it is.

use hubline_query::{Query, QueryOptions};
use hubline_txn::{EdgeId, Graph, IndexSpec, Op};

use crate::fixture::{clique, empty, graph, people, text_of};

fn ask(query: &Query, graph: &Graph) -> String {
    text_of(&query.execute_on(graph, &QueryOptions::default()).unwrap())
}

#[test]
fn a_label_that_every_vertex_had_is_tested_once_one_lacks_it() {
    let labelled = (0..3).map(|key| Op::put_vertex(key).with_label("A"));
    let graph = graph(
        true,
        labelled.chain([Op::insert_edge((0, 1)), Op::insert_edge((0, 2))]),
    );
    let query = Query::parse("MATCH ({_key: 0})-->(b:A) RETURN count(b)").unwrap();
    assert_eq!(ask(&query, &graph), "2");
    graph
        .write(&[Op::put_vertex(2).without_label("A")])
        .unwrap();
    assert_eq!(ask(&query, &graph), "1");
}

#[test]
fn new_names_wider_types_and_dropped_indexes_are_noticed() {
    let graph = empty();
    let query =
        Query::parse("MATCH (a:A {x: 1})-[e:T]->() WHERE e.w <> 0 RETURN count(*)").unwrap();
    let edge = || Op::append_edge(EdgeId::new(0, 1).of_type("T"));
    assert_eq!(ask(&query, &graph), "0");
    graph.create_index(IndexSpec::new("A", "x")).unwrap();
    graph
        .write(&[
            Op::put_vertex(0).with_label("A").with("x", 1),
            edge().with("w", 1),
        ])
        .unwrap();
    assert_eq!(ask(&query, &graph), "1");
    let old = graph.snapshot();
    graph.drop_index("A", "x").unwrap();
    assert_eq!(ask(&query, &graph), "1");
    let widen = Query::parse("MATCH (a:A)-->(b) CREATE (a)-[:T {w: 'text'}]->(b)").unwrap();
    ask(&widen, &graph);
    assert_eq!(ask(&query, &graph), "2");
    assert_eq!(
        text_of(&query.execute(&old, &QueryOptions::default()).unwrap()),
        "1"
    );
    assert_eq!(ask(&query, &people()), "0");
}

#[test]
fn a_kept_plan_for_transactions_knows_the_names_that_the_graph_lacks() {
    let (graph, options) = (people(), QueryOptions::default());
    let count = Query::parse("MATCH (a:New)-[:ODD]->() RETURN count(a.fresh)").unwrap();
    let create = Query::parse("CREATE (:Other)-[:EVEN]->(:New {fresh: 1})-[:ODD]->()").unwrap();
    for creations in 0..3 {
        let mut transaction = graph.begin();
        for _ in 0..creations {
            transaction = create.execute_in(transaction, &options).unwrap().1;
        }
        let (result, _) = count.execute_in(transaction, &options).unwrap();
        assert_eq!(text_of(&result), creations.to_string());
    }
}

#[test]
fn a_run_that_must_be_brief_needs_a_brief_one_before_it_and_gives_up_when_it_is_not() {
    let snapshot = clique(3).snapshot();
    let query = Query::parse("UNWIND range(1, $n) AS n RETURN count(n)").unwrap();
    let run = |n: i64, must_be_brief| {
        let mut options = QueryOptions::default().with_parameter("n", n);
        options.must_be_brief = must_be_brief;
        query.execute(&snapshot, &options).is_ok()
    };
    assert!(!run(1, true));
    assert!(run(1, false));
    assert!(run(2, true));
    assert!(!run(i64::MAX, true));
    assert!(!run(1, true));
    assert!(run(300_000, false));
    assert!(!run(1, true));
}
