//! The planner's choices, as EXPLAIN shows them.

use hubline_query::QueryOptions;
use hubline_txn::{Datum, EdgeId, IndexSpec, Op};

use crate::fixture::{cases, graph, plan_of, run, text_of, try_rows};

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
    let expected = cases(
        "
        MATCH (a)-[r]->(b) WHERE key(b) = 5 RETURN a => KeyLookup key(b) = 5; Expand (b)<-[r]-(a); Return a
        MATCH (a)-[r]->(b:User {id: 5}) RETURN a => IndexLookup (b:User) id = 5; Filter b.id = 5; Expand (b)<-[r]-(a); Return a
        MATCH (a:User) WHERE 3 <= a.id < 9 RETURN a => IndexLookup (a:User) id from 3 to 9; Filter 3 <= a.id; Filter a.id < 9; Return a
        MATCH (a:User)-[r]->(b:User:Admin) RETURN a => Scan (b:Admin); Filter b:User; Expand (b)<-[r]-(a); Filter a:User; Return a
        MATCH (a:Admin)-[r]->(b)-[s]->(c) WHERE r.w > 0 AND a.age < 2 RETURN c => Scan (a:Admin); Filter a.age < 2; Expand (a)-[r WHERE w > 0]->(b); Expand (b)-[s]->(c); Return c
        MATCH (a)-[r]->(b)-[s]->(c)<-[t]-(a) RETURN count(c) => Scan (a); Expand (a)-[r]->(b); CountIntersection (a)-[]->(c), (b)-[]->(c); Aggregate count(c); Return count(c)
        MATCH (a)-[r]->(b)<-[s]-(c) WHERE key(a) = 1 AND key(c) = 2 RETURN b => KeyLookup key(a) = 1; KeyLookup key(c) = 2; Intersect (a)-[]->(b), (c)-[]->(b); Connect (a)-[r]->(b); Connect (c)-[s]->(b); Return b
        MATCH (a)-[r]->(b) RETURN b, count(*) AS n ORDER BY n LIMIT 3 => Scan (b); CountEdges (b)<-[]-(a); Aggregate count(*) BY b; Top 3 BY count(*); Limit 3; Return b, count(*) (in order, on one thread)
        MATCH p = (a)-[r]->(b)-[s]->(c)-[t]->(a) WHERE all(e IN relationships(p) WHERE e.w < 2) RETURN count(*) => Scan (a); Expand (a)-[r WHERE w < 2]->(b); CountIntersection (a)<-[ WHERE w < 2]-(c), (b)-[ WHERE w < 2]->(c); Aggregate count(*); Return count(*)
        MATCH (a)-->(b)-->(c) RETURN count(*) => Scan (b); CountPairs (b)<-[]-(a), (b)-[]->(c); Aggregate count(*); Return count(*)
        MATCH (a:User) RETURN count(a) => CountScan (a:User); Aggregate count(a); Return count(a)
        MATCH (a:Admin), (b:User) WHERE b.age = a.id RETURN b => Scan (b:User); HashJoin (a:Admin) a.id = b.age; Filter b.age = a.id; Return b
        MATCH (a:Admin)-[r*..9]->(b) RETURN DISTINCT b => Scan (a:Admin); Reach (a)-[r*1..9]->(b); Distinct b; Return b
        MATCH p = (a:Admin)-[r*2]->(b) WHERE all(e IN relationships(p) WHERE e.w > a.id) RETURN b => Scan (a:Admin); Walk (a)-[r*2..2]->(b) WHILE e.w > a.id; Return b
        MATCH (a:User) WHERE a.id = 1 OR a.id = 2 RETURN a => IndexLookup (a:User) id IN [1, 2]; Filter a.id = 1 OR a.id = 2; Return a
        MATCH (a:User) WHERE a.id < 2 OR key(a) = 7 RETURN a => IndexLookup (a:User) id to 2 OR KeyLookup key(a) = 7; Filter a:User; Filter a.id < 2 OR key(a) = 7; Return a
        MATCH (a:User) RETURN a ORDER BY a.id DESC LIMIT 2 => IndexInOrder (a:User) id DESC; StopWhenEnough; Top 2 BY a.id DESC (in order, on one thread); Limit 2; Return a (in order, on one thread)
        MATCH (a:User) RETURN min(a.id) => FirstOfEach;   IndexInOrder (a:User) id; Aggregate min(a.id); Return min(a.id)
        MATCH (a)-[r]->(b) MATCH (b)-[s]->(c:Admin) RETURN a => Scan (c:Admin); Expand (c)<-[s]-(b); Expand (b)<-[r]-(a); Return a
        MATCH (a:Admin)-[r]->(b) MATCH (b)-[s]->(c) MATCH (c)-[t]->(d) RETURN a, count(*) => Scan (a:Admin); CountEdges (a)-[]->(b);   CountEdges (b)-[]->(c), once for each b;     CountEdges (c)-[]->(d); Aggregate count(*) BY a; Return a, count(*)
        MATCH (a:User)-[r]-(b)-[s]-(c) WHERE a <> c AND NOT (a)--(c) RETURN count(*) => Scan (a:User); CountEdges (a)-[]-(b);   CountEdges (b)-[]-(c) WHERE c <> a AND NOT (a)-[]-(c); Aggregate count(*); Return count(*)
        MATCH (a:Admin)-[r]->(b) WHERE NOT (b)-->(a) RETURN b => Scan (a:Admin); Expand (a)-[r]->(b); AntiJoin (a)<-[]-(b); Return b
        MATCH (a:Admin) OPTIONAL MATCH (a)-[r]->(b) RETURN a, count(b) => Scan (a:Admin); Optional;   CountEdges (a)-[]->(b); Aggregate count(b) BY a; Return a, count(b)
        MATCH (a:Admin)-[r]->(b) RETURN DISTINCT a => Scan (a:Admin); Exists;   Expand (a)-[r]->(b); Distinct a; Return a
        MATCH (a:Admin)-[r]->(b)-[s]->(c)-[t]->(d) RETURN DISTINCT d => Scan (a:Admin); Expand (a)-[r]->(b); Expand (b)-[s]->(c); ExpandOnce (c)-[t]->(d); Distinct d; Return d
        MATCH (a:Admin)-[r*2..]->(b) RETURN DISTINCT b => Scan (a:Admin); Reach (a)-[r*2..]->(b); Distinct b; Return b
        MATCH (a:Admin)-[r*..5]->(b) WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].w < r[i].w) RETURN b => Scan (a:Admin); Walk (a)-[r*1..5]->(b) WHILE edge[-1].w < edge[+0].w; Return b
        ",
    );
    let found = expected.map(|(query, expected)| (query, plan_of(&graph, query), expected));
    let wrong = found.filter(|(_, plan, expected)| plan != expected);
    let wrong = Vec::from_iter(wrong.map(|(query, plan, _)| format!("{query} => {plan}")));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_label_that_every_vertex_has_still_leads_to_its_index() {
    let graph = graph(
        true,
        (0..99).map(|n| Op::put_vertex(n).with_label("V").with("id", n as i64)),
    );
    graph.create_index(IndexSpec::new("V", "id")).unwrap();
    let plan = plan_of(&graph, "MATCH (a:V {id: 5}) RETURN a");
    assert_eq!(plan, "IndexLookup (a:V) id = 5; Filter a.id = 5; Return a");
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

#[test]
fn indexes_on_several_properties_and_on_edges() {
    let graph = graph(true, [Op::put_vertex("other")]);
    run(
        &graph,
        "UNWIND range(0, 399) AS n CREATE (:L {a: n % 20, b: n / 20})-[:T {at: n}]->(:M {n: n})",
    )
    .unwrap();
    run(&graph, "CREATE (:L {a: 3})").unwrap();
    run(
        &graph,
        "CREATE CONSTRAINT FOR (v:L) REQUIRE (v.a, v.b) IS UNIQUE",
    )
    .unwrap();
    run(&graph, "CREATE INDEX FOR ()-[e:T]-() ON (e.at)").unwrap();
    for (query, expected) in cases(
        "
        MATCH (v:L {b: 2, a: 3.0}) RETURN count(v) => IndexLookup (v:L) a = 3.0, b = 2 -> 1
        MERGE (v:L {a: 3, b: 2}) RETURN count(v) => IndexLookup (v:L) a = 3, b = 2 -> 1
        MATCH (v:L {a: 3}) WHERE v.b < 5 RETURN count(v) => IndexLookup (v:L) a = 3; -> 5
        MATCH (v:L {a: 3}) RETURN count(v) => Scan (v:L) -> 21
        MATCH (v)-[e:T {at: 7}]->(m) RETURN m.n => :T at = 7 -> 7
        MATCH (v)-[e:T]-(m) WHERE 7 <= e.at < 9 RETURN count(*) => :T at from 7 to 9 -> 4
        UNWIND [1, 2] AS x MATCH (v)<-[e:T]-() WHERE e.at = x RETURN sum(v.n) => :T at = x -> 3
        ",
    ) {
        let (step, rows) = expected.split_once(" -> ").unwrap();
        let plan = plan_of(&graph, query);
        assert!(plan.contains(step), "{query}: {plan}");
        assert_eq!(text_of(&run(&graph, query).unwrap()), rows, "{query}");
    }
}
