//! The planner's choices, as EXPLAIN shows them.

use hubline_query::QueryOptions;
use hubline_txn::{Datum, EdgeId, IndexSpec, Op};

use crate::fixture::{answer, cases, graph, try_rows};

#[test]
fn plans() {
    let ops = (0..200u64).flat_map(|n| {
        let user = Op::put_vertex(n)
            .with_label("User")
            .with("id", n as i64)
            .with("age", n as i64 % 50);
        let follows = (1..5).map(move |step| {
            Op::insert_edge(EdgeId::new(n, (n + step) % 200).of_type("F")).with("w", 1)
        });
        follows.chain([if n < 3 {
            user.with_label("Admin")
        } else {
            user
        }])
    });
    let graph = graph(true, ops.chain([Op::put_vertex("other")]));
    graph.create_index(IndexSpec::new("User", "id")).unwrap();
    for (query, expected) in cases(
        "
        MATCH (a)-[r]->(b) WHERE key(b) = 5 RETURN a => KeyLookup key(b) = 5; Expand (b)<-[r]-(a); Return a
        MATCH (a)-[r]->(b:User {id: 5}) RETURN a => IndexLookup (b:User) id = 5; Filter b:User; Filter b.id = 5; Expand (b)<-[r]-(a); Return a
        MATCH (a:User) WHERE 3 <= a.id < 9 RETURN a => IndexLookup (a:User) id from 3 to 9; Filter a:User; Filter 3 <= a.id; Filter a.id < 9; Return a
        MATCH (a:User)-[r]->(b:User:Admin) RETURN a => Scan (b:Admin); Filter b:User; Expand (b)<-[r]-(a); Filter a:User; Return a
        MATCH (a:Admin)-[r]->(b)-[s]->(c) WHERE r.w > 0 AND a.age < 2 RETURN c => Scan (a:Admin); Filter a.age < 2; Expand (a)-[r WHERE w > 0]->(b); Expand (b)-[s]->(c); Return c
        MATCH (a)-[r]->(b)-[s]->(c)<-[t]-(a) RETURN count(c) => Scan (a); Expand (a)-[r]->(b); CountIntersection (a)-[]->(c), (b)-[]->(c); Aggregate count(c); Return count(c)
        MATCH (a)-[r]->(b)<-[s]-(c) WHERE key(a) = 1 AND key(c) = 2 RETURN b => KeyLookup key(a) = 1; KeyLookup key(c) = 2; Intersect (a)-[]->(b), (c)-[]->(b); Connect (a)-[r]->(b); Connect (c)-[s]->(b); Return b
        MATCH (a)-[r]->(b) RETURN b, count(*) AS n ORDER BY n LIMIT 3 => Scan (b); CountEdges (b)<-[]-(a); Aggregate count(*) BY b; Top 3 BY count(*); Limit 3; Return b, count(*) (in order, on one thread)
        MATCH p = (a)-[r]->(b)-[s]->(c)-[t]->(a) WHERE all(e IN relationships(p) WHERE e.w < 2) RETURN count(*) => Scan (a); Expand (a)-[r WHERE w < 2]->(b); CountIntersection (a)<-[ WHERE w < 2]-(c), (b)-[ WHERE w < 2]->(c); Aggregate count(*); Return count(*)
        MATCH (a)-->(b)-->(c) RETURN count(*) => Scan (b); CountPairs (b)<-[]-(a), (b)-[]->(c); Aggregate count(*); Return count(*)
        MATCH (a:User) RETURN count(a) => CountScan (a:User); Aggregate count(a); Return count(a)
        MATCH (a:Admin), (b:User) WHERE b.age = a.id RETURN b => Scan (b:User); HashJoin (a:Admin) id = b.age; Filter a:Admin; Filter b.age = a.id; Return b
        MATCH (a:Admin)-[r*..9]->(b) RETURN DISTINCT b => Scan (a:Admin); Reach (a)-[r*1..9]->(b); Distinct b; Return b
        MATCH p = (a:Admin)-[r*2]->(b) WHERE all(e IN relationships(p) WHERE e.w > a.id) RETURN b => Scan (a:Admin); Walk (a)-[r*2..2]->(b) WHILE e.w > a.id; Return b
        ",
    ) {
        assert_eq!(answer(&graph, &format!("EXPLAIN {query}")).replace('\'', ""), expected, "{query}");
    }
}

#[test]
fn a_label_that_every_vertex_has_still_leads_to_its_index() {
    let graph = graph(
        true,
        (0..99).map(|n| Op::put_vertex(n).with_label("V").with("id", n as i64)),
    );
    graph.create_index(IndexSpec::new("V", "id")).unwrap();
    let plan = answer(&graph, "EXPLAIN MATCH (a:V {id: 5}) RETURN a");
    assert_eq!(
        plan,
        "'IndexLookup (a:V) id = 5'; 'Filter a.id = 5'; 'Return a'"
    );
}

#[test]
fn a_plan_is_the_same_for_all_values_of_its_parameters() {
    let ops = (0..300u64).flat_map(|n| {
        let edge = Op::insert_edge((n, (n * 7 + 1) % 300)).with("w", (1i64 << 53) + n as i64);
        [
            Op::put_vertex(n)
                .with("x", (n > 0) as i64)
                .with("y", (n % 9) as i64),
            edge,
        ]
    });
    let graph = graph(true, ops);
    let run = |text: &str, value: Datum| {
        let options = QueryOptions::default().with_parameter("v", value);
        try_rows(&graph, text, &options).unwrap().join("; ")
    };
    let explain = "EXPLAIN MATCH (a {x: $v})-[r]->(b {y: 1}) WHERE r.w > $v RETURN a LIMIT $v";
    assert!(run(explain, 0.into()).contains("WHERE w > $v]"));
    assert_eq!(run(explain, 0.into()), run(explain, 1.into()));

    for (comparison, value, count) in [
        (">", Datum::from(5), "300"),
        ("=", ((1i64 << 53) + 1).into(), "1"),
        ("<=", ((1u64 << 53) as f64).into(), "1"),
        ("<>", "text".into(), "300"),
        ("<", "text".into(), "0"),
        ("<>", Datum::Null, "0"),
    ] {
        let text = format!("MATCH ()-[r]->() WHERE r.w {comparison} $v RETURN count(*)");
        assert_eq!(run(&text, value), count, "{text}");
    }
}
