//! Statements that write, beyond what the TCK asks of them.

use std::time::{Duration, Instant};

use hubline_query::{ErrorKind, Query, QueryOptions};
use hubline_txn::{Graph, GraphOptions, IndexSpec, Op};

use crate::fixture::{answer, cases, empty, people, run, text_of};

#[test]
fn a_statement_sees_its_own_writes_in_the_order_of_its_clauses() {
    for indexed in [false, true] {
        for (text, expected) in cases(
            "
            UNWIND ['A', 'B', 'A'] AS l MERGE (a:$(l):X) SET a:$([l + '2']) REMOVE a:$('X') WITH count(*) AS n MATCH (b:$('A2')) RETURN labels(b) => ['A', 'A2']
            MATCH (a:Shop) UNWIND ['R', 'R', 'S'] AS t MERGE (a)-[r:$(t)]->(a) RETURN type(r), rank(r) => 'R' | 0; 'R' | 0; 'S' | 0
            MATCH (a:Person) CREATE (:Person) WITH count(*) AS made MATCH (b:Person) RETURN made, count(b) => 3 | 6
            MATCH (a:Person {age: 30}) SET a.age = 31 WITH a MATCH (b:Person) WHERE b.age > 30.5 RETURN b.name => 'Ann'
            MATCH (a {_key: 'ann'}) UNWIND [1, 2, 3] AS x SET a.age = a.age + x RETURN a.age => 36; 36; 36
            UNWIND [1, 2, 1, 25] AS x MERGE (a:Person {age: x}) ON CREATE SET a.n = 1 ON MATCH SET a.n = coalesce(a.n, 10) + 1 RETURN a.n => 2; 1; 2; 11
            UNWIND [1, 1.0, 'x'] AS x OPTIONAL MATCH (a:Person {age: x}) FOREACH (_ IN [1] | MERGE (:New {id: 1})) WITH count(a) AS n MATCH (b:New) RETURN n, count(b) => 0 | 1
            MATCH (a:Shop) FOREACH (x IN [1, 2] | SET a.n = coalesce(a.n, 0) + x SET a.m = coalesce(a.m, 0) + a.n) RETURN a.n, a.m => 3 | 4
            UNWIND [1, 2, 3] AS x CALL { MATCH (a:New) WITH count(a) AS n CREATE (:New) RETURN n } RETURN n => 0; 1; 2
            UNWIND [1, 2] AS x CALL { UNWIND [1, 2] AS y CREATE (:New) } RETURN x, COUNT { (:New) } => 1 | 4; 2 | 4
            CREATE (:New) RETURN 1 AS n UNION ALL MATCH (a:New) RETURN 10 * count(a) AS n => 1; 10
            MATCH (a)-[r:PAID]->(b) DELETE r CREATE (a)-[s:PAID]->(b) RETURN r = s, rank(s) => false | 2; false | 3
            MATCH (a:Shop)-[r]-() DELETE a WITH r, COUNT { (:Shop) } AS shops DELETE r RETURN shops => 0; 0
            MERGE (a {_key: 'new'}) SET a += {_key: 'new', x: 1}, a['y'] = 2 MERGE (b {_key: 'new'}) RETURN b => ('new' {x: 1, y: 2})
            ",
        ) {
            let graph = people();
            if indexed {
                graph.create_index(IndexSpec::new("Person", "age")).unwrap();
                graph.create_index(IndexSpec::new("New", "id").unique()).unwrap();
            }
            let result = run(&graph, text).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!(text_of(&result), expected, "{text}");
        }
    }
}

#[test]
fn the_result_counts_what_changed() {
    for (text, expected) in cases(
        "
        CREATE (:A:B:A {x: 1, y: null})-[:T {z: 1}]->() => [2, 0, 1, 0, 2, 2, 0]
        MATCH (a:Person) SET a:Admin, a.age = null REMOVE a:Person:Nothing => [0, 0, 0, 0, 2, 2, 3]
        MATCH (a {_key: 'ann'}) SET a = {age: 1, x: 2} => [0, 0, 0, 0, 3, 0, 0]
        MATCH (a:Person), (b:Person) DETACH DELETE a, b => [0, 3, 0, 6, 0, 0, 0]
        MATCH (a:Shop)-[r]-() DELETE a, r => [0, 1, 0, 2, 0, 0, 0]
        MERGE (:Shop) => [0, 0, 0, 0, 0, 0, 0]
        EXPLAIN CREATE () => [0, 0, 0, 0, 0, 0, 0]
        ",
    ) {
        let graph = people();
        let result = run(&graph, text).unwrap();
        let made = result.changes;
        let counts = [
            made.vertices_created,
            made.vertices_deleted,
            made.edges_created,
            made.edges_deleted,
            made.properties_set,
            made.labels_added,
            made.labels_removed,
        ];
        assert_eq!(format!("{counts:?}"), expected, "{text}");
        assert_eq!(result.revision, graph.revision(), "{text}");
    }
}

#[test]
fn a_statement_that_fails_halfway_changes_nothing_and_says_where() {
    for (text, expected) in cases(
        "
        UNWIND [1, 0] AS x CREATE ({n: 1 / x}) => line 1, column 32: division by zero
        CREATE () WITH 1 AS x MATCH (a:Shop) DELETE a => line 1, column 45: the vertex shop still has edges
        CREATE (), ({_key: 'ann'}) => line 1, column 12: a vertex with the key ann already exists
        CREATE ({_key: -1}) => line 1, column 8: a key must be
        MATCH (a:Shop) SET a._key = 'x' => line 1, column 20: the key of a vertex cannot be changed
        MATCH (a:Shop) DETACH DELETE a CREATE (a)-[:T]->() => line 1, column 42: the vertex has been deleted
        MATCH ()-[r:PAID]->() DELETE r SET r.x = 1 => line 1, column 36: the edge has been deleted
        OPTIONAL MATCH (a:Nobody) CREATE (a)-[:T]->() => line 1, column 37: an end of a new edge needs a vertex, not null
        CREATE ({x: [1, null]}) => line 1, column 8: an item of a stored list cannot be null
        CREATE (:Person {name: 'Ann'}) => another vertex already exists with label \"Person\"
        CREATE () WITH 1 AS x CALL db.labels() YIELD label RETURN label => line 1, column 28: this procedure reads a snapshot
        ",
    ) {
        let graph = people();
        let before = graph.create_index(IndexSpec::new("Person", "name").unique()).unwrap();
        let error = run(&graph, text).expect_err(text).to_string();
        assert!(error.starts_with(expected), "{text}: {error}");
        assert_eq!(graph.revision(), before, "{text}");
    }
}

#[test]
fn statements_and_operations_share_a_transaction() {
    let (graph, options) = (empty(), QueryOptions::default());
    let mut transaction = graph.begin();
    transaction
        .write(&[Op::put_vertex("a").with_label("A")])
        .unwrap();
    let link = Query::parse("MATCH (a:A) CREATE (a)-[:T]->(b:B) RETURN key(b)").unwrap();
    let (result, mut transaction) = link.execute_in(transaction, &options).unwrap();
    let key = result.rows[0][0].as_i64().unwrap() as u64;
    transaction
        .write(&[Op::update_vertex(key).with("n", 1)])
        .unwrap();
    assert_eq!(answer(&graph, "MATCH (a) RETURN count(a)"), "0");
    transaction.commit().unwrap();
    assert_eq!(answer(&graph, "MATCH ({_key: 'a'})-->(b) RETURN b.n"), "1");
}

#[test]
fn a_stored_property_goes_before_the_name_of_the_key() {
    let graph = empty();
    graph
        .write(&[Op::put_vertex("a").with("_key", "b")])
        .unwrap();
    let merged = run(&graph, "MERGE (v {_key: 'b'}) RETURN key(v)").unwrap();
    assert_eq!(text_of(&merged), "'a'");
}

#[test]
fn an_undirected_edge_needs_no_arrow_and_is_merged_from_either_end() {
    let graph = Graph::new(GraphOptions::undirected()).unwrap();
    run(&graph, "CREATE ({_key: 2})-[:T]-({_key: 1})").unwrap();
    let merged = run(
        &graph,
        "MATCH (a), (b) WHERE a <> b MERGE (a)-[r:T]->(b) SET r.n = coalesce(r.n, 0) + 1 RETURN DISTINCT r",
    );
    assert_eq!(text_of(&merged.unwrap()), "(1)-[:T {n: 2}]->(2)");
}

#[test]
fn a_huge_write_meets_the_deadline_or_the_memory_limit() {
    let graph = empty();
    for text in [
        "UNWIND range(0, 9000000000000000000) AS n CREATE ()",
        "WITH range(1, 999) AS l FOREACH (a IN l | FOREACH (b IN l | FOREACH (c IN l | CREATE ())))",
    ] {
        let (mut in_a_hurry, mut small) = (QueryOptions::default(), QueryOptions::default());
        in_a_hurry.deadline = Some(Instant::now() + Duration::from_millis(30));
        small.memory_limit = 1 << 20;
        for (options, kind) in [
            (in_a_hurry, ErrorKind::DeadlineExceeded),
            (small, ErrorKind::MemoryLimit),
        ] {
            let error = Query::parse(text)
                .unwrap()
                .execute_on(&graph, &options)
                .unwrap_err();
            assert_eq!(error.kind(), kind, "{text}");
        }
    }
    assert_eq!(graph.stats().open_snapshots, 0);
    assert_eq!(graph.snapshot().vertex_count(), 0);
}

#[test]
fn a_property_holds_exactly_what_it_was_given_and_its_index_finds_it() {
    let values = "[1, 1.0, 2.5, 3, -1.0 / 0, 0.0 / 0, 9007199254740993, 9007199254740992.0, 'a', 'ab', true, [1], [1.0], date('2020-01-01'), date('2021-01-01'), duration('P1D')]";
    let (plain, indexed) = (empty(), empty());
    indexed.create_index(IndexSpec::new("V", "x")).unwrap();
    for graph in [&plain, &indexed] {
        run(graph, &format!("WITH {values} AS xs UNWIND range(0, size(xs) - 1) AS i CREATE (:V {{_key: i, x: xs[i]}})")).unwrap();
        let stored = answer(
            graph,
            "MATCH (v) WITH v ORDER BY key(v) RETURN collect(v.x)",
        );
        assert_eq!(stored, answer(graph, &format!("RETURN {values}")));
    }
    for test in [
        "v.x = a",
        "v.x < a",
        "v.x >= a",
        "a < v.x <= b",
        "v.x STARTS WITH a",
        "v.x IN [a, b]",
    ] {
        let text = format!(
            "UNWIND {values} AS a UNWIND {values} AS b MATCH (v:V) WHERE {test} RETURN a, b, key(v)"
        );
        assert!(answer(&indexed, &format!("EXPLAIN {text}")).contains("IndexLookup"));
        let expected = answer(&plain, &text);
        assert_eq!(answer(&indexed, &text), expected, "{test}");
        let (result, _) = Query::parse(&text)
            .unwrap()
            .execute_in(indexed.begin(), &QueryOptions::default())
            .unwrap();
        assert_eq!(text_of(&result), expected, "in a transaction: {test}");
    }
    indexed
        .write(&[Op::put_vertex(99).with("x", &b"any"[..])])
        .unwrap();
}

#[test]
fn widening_a_property_changes_nothing_that_was_written_before() {
    let (graph, options) = (empty(), QueryOptions::default());
    graph.write(&[Op::put_vertex(0).with("x", 0.5)]).unwrap();
    let (mut widening, mut other) = (graph.begin(), graph.begin());
    widening.write(&[Op::put_vertex(1).with("x", 1)]).unwrap();
    other.write(&[Op::put_vertex(3).with("x", 3)]).unwrap();
    let create = Query::parse("CREATE ({_key: 2, x: 2})").unwrap();
    create
        .execute_in(widening, &options)
        .unwrap()
        .1
        .commit()
        .unwrap();
    // It has seen its 3 as 3.0, which the property would no longer make of it.
    assert_eq!(other.commit().unwrap_err().reason(), "CONFLICT");
    assert_eq!(
        answer(&graph, "MATCH (v) RETURN v.x ORDER BY key(v)"),
        "0.5; 1.0; 2"
    );
}

#[test]
fn a_look_up_in_a_new_index_may_be_of_another_type_than_the_first_write() {
    let graph = empty();
    graph.create_index(IndexSpec::new("V", "x")).unwrap();
    let mut options = QueryOptions::default();
    options.deadline = Some(Instant::now() + Duration::from_secs(60));
    let query = Query::parse("OPTIONAL MATCH (v:V {x: 1}) CREATE (:V {x: 'a'})").unwrap();
    query.execute_on(&graph, &options).unwrap();
}

#[test]
fn a_generated_key_passes_over_those_that_were_chosen() {
    let (graph, first) = (empty(), 1u64 << 52);
    graph.write(&[Op::put_vertex(first)]).unwrap();
    let create = Query::parse("CREATE (v) RETURN key(v)").unwrap();
    let (result, transaction) = create
        .execute_in(graph.begin(), &QueryOptions::default())
        .unwrap();
    assert_eq!(text_of(&result), (first + 1).to_string());
    graph.write(&[Op::put_vertex(first + 1)]).unwrap();
    assert_eq!(transaction.commit().unwrap_err().reason(), "CONFLICT");
}
