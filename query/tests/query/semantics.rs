//! The fine points of what a query means.

use hubline_query::{Query, QueryOptions};
use hubline_txn::{Datum, EdgeId, IndexSpec, Op, Value};

use crate::fixture::{answer, cases, clique, graph, people, try_rows};

#[test]
fn expressions() {
    let graph = people();
    for (expression, expected) in cases(
        r#"
        [null AND false, null AND true, null OR true, null OR false, NOT null, null XOR true] => [false, null, true, null, null, null]
        [1 = 1.0, 1 = '1', 1 < '1', null = null, null IS NULL, 3 > 2 > 1 > 0] => [true, false, null, null, true, true]
        [9007199254740993 = 9007199254740992.0, 9007199254740993 > 9007199254740992.0] => [false, true]
        [0.0 / 0 = 0.0 / 0, 0.0 / 0 <> 1, 0.0 / 0 < 1, 0.0 / 0 >= 1, -0.0 = 0] => [false, true, false, false, true]
        [[1, null] = [1, null], [1, null] = [2, null], {a: null} = {b: null}, [1, 2] < [1, 3, null]] => [null, false, false, true]
        [4 IN [1, null], 1 IN [1, null], null IN [], null IN [1], 4 IN null] => [null, true, false, null, null]
        [x IN [9.0, 9.5, '9', null] | x IN [1, 2, 3, 4, 5, 6, 7, 8, 9]] => [true, false, false, null]
        [7 / 2, -7 / 2, -7 % 3, 7 / 2.0, 2 ^ 3 ^ 2, -2 ^ 2, 1 - -1, (1)--(2), 1 + null] => [3, -3, -1, 3.5, 64.0, 4.0, 2, 3, null]
        [-9223372036854775808, 0x1F, 0o17, .5, 1e3] => [-9223372036854775808, 31, 15, 0.5, 1000.0]
        ['a' + 'b', 'a' + 1, [1] + 2, 0 + [1], [1] + [2]] => ['ab', 'a1', [1, 2], [0, 1], [1, 2]]
        ['abc' STARTS WITH 'ab', 'abc' ENDS WITH 'b', 'abc' CONTAINS '', 1 CONTAINS '1'] => [true, false, true, null]
        [[1, 2, 3][-1], [1, 2, 3][3], [1, 2, 3][1..], [1, 2, 3][..-1], [1, 2][2..1], [1][null..]] => [3, null, [2, 3], [1, 2], [], null]
        [{a: 1, a: 2}.a, {a: 1}['b'], keys({b: 1, a: null})] => [2, null, ['a', 'b']]
        [all(x IN [] WHERE false), any(x IN [null, 1] WHERE x > 1), none(x IN [1] WHERE x > 1)] => [true, null, true]
        [single(x IN [2, 2, null] WHERE x = 2), single(x IN [2, null] WHERE x = 2)] => [false, null]
        [x IN range(10, 0, -3) WHERE x <> 7 | [x IN [x] | x * 2]] => [[20], [8], [2]]
        [CASE null WHEN null THEN 1 ELSE 2 END, CASE WHEN null THEN 1 END, coalesce(null, 3, 1 / 0)] => [2, null, 3]
        [toInteger('2.9'), toInteger(-2.9), toInteger('x'), toFloat('inf'), toBoolean('TRUE')] => [2, -2, null, null, true]
        [toString(1.0), toString(1e21), toString(1.5e-7), round(2.5), round(-2.5), sign(-0.1)] => ['1.0', '1.0E21', '1.5E-7', 3.0, -2.0, -1]
        [size('añb'), substring('añb', 1, 1), left('añb', 9), right('añb', 2), reverse('añb')] => [3, 'ñ', 'añb', 'ñb', 'bña']
        [split('a,,b', ','), split('ab', ''), replace('aXa', 'a', 'bb'), toUpper(trim(' é '))] => [['a', '', 'b'], ['a', 'b'], 'bbXbb', 'É']
        [head([]), last([1, 2]), tail([]), size(null), range(1, 0), abs(-2), ceil(1.2)] => [null, 2, [], null, [], 2, 2.0]
        /* a comment */ "\u00e9\ud83d\ude00\t'" // another => 'é😀\t\''
        "#,
    ) {
        assert_eq!(
            answer(&graph, &format!("RETURN {expression}")),
            expected,
            "{expression}"
        );
    }
}

#[test]
fn clauses() {
    let graph = people();
    for (query, expected) in cases(
        "
        UNWIND [null, 2, 'a', true, [1], 0.0 / 0, {}, 1.5] AS x RETURN x ORDER BY x => {}; [1]; 'a'; true; 1.5; 2; NaN; null
        UNWIND [1, 1.0, null, null, [null], [null]] AS x RETURN DISTINCT x => 1; null; [null]
        UNWIND [3, null, 1, 3] AS x RETURN count(*), count(x), sum(DISTINCT x), min(x), collect(x) => 4 | 3 | 4 | 1 | [3, 1, 3]
        UNWIND [] AS x RETURN count(x), sum(x), avg(x), max(x), collect(x) => 0 | 0 | null | null | []
        UNWIND [] AS x RETURN x, count(*) =>
        UNWIND null AS x RETURN x =>
        UNWIND [1, 2.5] AS x RETURN sum(x), avg(x) => 3.5 | 1.75
        UNWIND [9223372036854775807, 1, -1] AS x RETURN sum(x) => 9223372036854775807
        UNWIND range(1, 9) AS x WITH x ORDER BY -x SKIP 1 LIMIT 4 WHERE x % 2 = 0 RETURN collect(x) => [8, 6]
        UNWIND [1, 2] AS x WITH x LIMIT 1 UNWIND [10, 20] AS y RETURN x + y => 11; 21
        UNWIND [1, 2] AS x WITH x LIMIT 0 RETURN count(*) => 0
        UNWIND [1, 2, 2] AS x RETURN x % 2 AS odd, 2 * count(*) ORDER BY count(*) DESC => 0 | 4; 1 | 2
        WITH 1 AS a, 2 AS b WITH b AS a, a AS b RETURN * => 2 | 1
        MATCH (p:Person) RETURN p.name ORDER BY p.age DESC => 'Cy'; 'Ann'; 'Bob'
        MATCH (p:Person) WHERE NOT p.age > 26 RETURN p.name => 'Bob'
        MATCH (p:Person:Admin) RETURN p, labels(p), p.nothing, p['name'] => ('cy':Admin:Person {name: 'Cy'}) | ['Admin', 'Person'] | null | 'Cy'
        MATCH (:Admin)-[r]-(b) RETURN key(b), key(startNode(r)) ORDER BY key(b) => 'bob' | 'bob'; 'cy' | 'cy'
        MATCH (:Shop)<-[r]-()-[s]->(:Shop) RETURN r.amount, rank(s) ORDER BY r.amount => 5.5 | 1; 20.0 | 0
        MATCH (:Shop)<-[r]-(a) MATCH (a)-[s]->(:Shop) RETURN count(*) => 4
        MATCH (p:Person) OPTIONAL MATCH (p)-[r:PAID]->() WHERE r.amount > 9 RETURN p.name, r.amount ORDER BY p.name => 'Ann' | 20.0; 'Bob' | null; 'Cy' | null
        OPTIONAL MATCH p = (a:Nobody)-->() WITH p, a OPTIONAL MATCH (a)-->(b) RETURN p, a, b => null | null | null
        MATCH (p:Person) WHERE NOT (p)-[:PAID]->() AND exists((p)--(:Admin)) RETURN count(p) => 2
        MATCH (p) WHERE EXISTS { MATCH (p)-[r]->() WHERE r.amount > 9 } RETURN p.name => 'Ann'
        MATCH p = (:Admin)<-[*0..]-(:Admin) RETURN length(p) ORDER BY length(p) => 0; 1
        MATCH p = (b)-[:KNOWS*2]->(:Admin) WHERE b.age = 30 RETURN [v IN nodes(p) | v.name] => ['Ann', 'Bob', 'Cy']
        MATCH p = (:Shop)<-[:PAID]-()-[*]->() WHERE all(r IN relationships(p) WHERE r.amount > 1) RETURN count(*) => 2
        MATCH p = shortestPath((:Shop)-[*]-(:Admin)) RETURN [r IN relationships(p) | type(r)] => ['PAID', 'KNOWS', 'KNOWS']
        MATCH p = shortestPath((:Shop)-[*]-(:Admin)) WHERE none(v IN nodes(p) WHERE key(v) = 'bob') RETURN p =>
        MATCH p = shortestPath((a:Person)-[*]->(a)) RETURN a.name, length(p) ORDER BY a.name => 'Ann' | 2; 'Bob' | 2; 'Cy' | 1
        MATCH (v) WHERE key(v) = '7' RETURN key(v) => 7
        MATCH (v) WHERE key(v) IN [7.0, '7', 'shop', -1, null, 18446744073709551615] RETURN key(v) ORDER BY key(v) => 'shop'; 7; 18446744073709551615
        MATCH (v) WHERE key(v) > 9223372036854775807 RETURN count(v) => 1
        ",
    ) {
        assert_eq!(answer(&graph, query), expected, "{query}");
    }
}

#[test]
fn on_an_undirected_graph_an_arrow_matches_either_way() {
    let graph = graph(false, [(2, 1), (3, 3)].map(Op::insert_edge));
    let query = "MATCH (a)-[r]->(b) RETURN key(a), key(b), r ORDER BY key(a)";
    let expected = "1 | 2 | (1)-[:EDGE]->(2); 2 | 1 | (1)-[:EDGE]->(2); 3 | 3 | (3)-[:EDGE]->(3)";
    assert_eq!(answer(&graph, query), expected);
    assert_eq!(answer(&graph, "MATCH ()-->()-->() RETURN count(*)"), "0");
}

#[test]
fn columns_are_named_as_written_and_parameters_may_be_any_value() {
    let map = Datum::Map([("ids".into(), Datum::from(vec![7u64, u64::MAX]))].into());
    let options = QueryOptions::default()
        .with_parameter("p", map)
        .with_parameter("n", 1);
    let query = Query::parse(
        "MATCH (`a b`) WHERE key(`a b`) IN $p.ids RETURN Count( * ), $n AS `x``y` LIMIT $n;",
    );
    let result = query
        .unwrap()
        .execute(&people().snapshot(), &options)
        .unwrap();
    assert_eq!(result.columns, ["Count( * )".into(), "x`y".into()]);
    assert_eq!(result.rows, [[Datum::Int(2), Datum::Int(1)]]);
}

#[test]
fn an_index_never_changes_an_answer() {
    let ops = (-3..4).map(|n: i64| {
        let list = vec![Value::Int(n)];
        let op = Op::put_vertex((n + 3) as u64)
            .with_label("V")
            .with("i", n)
            .with("f", n as f64 / 2.0);
        op.with("s", format!("a{}", n.abs())).with("l", list)
    });
    let (plain, indexed) = (graph(true, ops.clone()), graph(true, ops));
    let values = [
        "1", "-1.5", "1.0", "0.0 / 0", "1e30", "-1e30", "'a'", "'a2'", "''", "null", "true",
        "[1.0]", "{}",
    ];
    for property in ["i", "f", "s", "l"] {
        indexed.create_index(IndexSpec::new("V", property)).unwrap();
        for operator in [
            "=",
            "<",
            ">=",
            "STARTS WITH",
            "IN [2, -1] +",
            "> -2 AND 1.5 >",
        ] {
            for value in values.into_iter().chain([format!("v.{property}").as_str()]) {
                let text = format!(
                    "MATCH (v:V) WHERE v.{property} {operator} {value} RETURN key(v) ORDER BY key(v)"
                );
                assert_eq!(answer(&indexed, &text), answer(&plain, &text), "{text}");
            }
        }
    }
}

#[test]
fn a_hub_is_read_in_chunks_without_losing_or_repeating_an_edge() {
    let edges = (0..3000u64).map(|n| Op::append_edge(EdgeId::new(0, n % 3)).with("n", n as i64));
    let graph = graph(true, edges);
    let query = "MATCH (a)-[r]-(b) WHERE key(a) = 0 RETURN count(DISTINCT r), sum(r.n)";
    assert_eq!(answer(&graph, query), format!("3000 | {}", 2999 * 3000 / 2));
    let query = "MATCH (a)-[r]->(b) WHERE key(a) = 0 AND key(b) = 1 RETURN count(r.n)";
    assert_eq!(answer(&graph, query), "1000");
}

#[test]
fn threads_share_every_kind_of_step_and_sink() {
    let graph = clique(7);
    for query in [
        "MATCH (a)-[*..5]->(b) WHERE key(a) = 0 RETURN key(b), count(*) ORDER BY key(b)",
        "MATCH (a)-->()-->()-->(d)-->(a) RETURN sum(key(d)), avg(key(a)), size(collect(d)), count(DISTINCT [a, d])",
        "MATCH (a)-->(b)-->(c)-->(d) RETURN DISTINCT key(a) * key(b) + key(c) - key(d) AS k ORDER BY k",
        "MATCH p = ()-[*3]->() RETURN [v IN nodes(p) | key(v)] AS k ORDER BY k DESC SKIP 100 LIMIT 150",
        "MATCH (a)-[*4]->() WITH a SKIP 10 LIMIT 5000 MATCH (a)-->() RETURN count(*)",
        "UNWIND range(1, 30000) AS n RETURN n % 3 AS k, min(n), max(n) ORDER BY k",
    ] {
        let with_threads = |threads| {
            let mut options = QueryOptions::default();
            options.threads = threads;
            try_rows(&graph, query, &options).unwrap()
        };
        assert_eq!(with_threads(4), with_threads(1), "{query}");
    }
}

#[test]
fn a_sort_of_many_runs_is_complete_and_stable() {
    let query = "UNWIND range(0, 69999) AS n WITH n ORDER BY n % 2 DESC \
                 RETURN collect(n) = range(1, 69999, 2) + range(0, 69998, 2)";
    assert_eq!(answer(&people(), query), "true");
}

#[test]
fn values_that_are_read_again_and_again_stay_apart() {
    // 16,384 apart, these share an entry in a worker's table of recent values.
    let ops = (0..=16_384).map(|key| match key {
        0 => Op::put_vertex(key)
            .with_label("A")
            .with("i", -3)
            .with("f", 0.5)
            .with("b", true),
        16_384 => Op::put_vertex(key).with("i", 4).with("b", false),
        _ => Op::put_vertex(key),
    });
    let query = "MATCH (v) WHERE key(v) IN [0, 16384] WITH collect(v) AS both \
                 UNWIND range(1, 2000) AS n UNWIND both + both AS v UNWIND [1, 2] AS again \
                 RETURN v.i, v.f, v.b, v:A, count(*) ORDER BY v.i";
    let expected = "-3 | 0.5 | true | true | 8000; 4 | null | false | false | 8000";
    assert_eq!(answer(&graph(true, ops), query), expected);
}

#[test]
fn sums_of_floats_neither_overflow_early_nor_lose_small_terms() {
    let graph = people();
    for (list, expected) in cases(
        "
        [1e308, 1e308] => inf | 1e308
        [1e308, 1e308, -1e308, 0] => 1e308 | 2.5e307
        [1e308, 3.0, -1e308] => 3.0 | 1.0
        [1e16, 1.0, 1.0, -1e16] => 2.0 | 0.5
        [9007199254740993, -9007199254740992.0] => 1.0 | 0.5
        [1.0 / 0, 1.0] => inf | inf
        [1.0 / 0, -1.0 / 0] => NaN | NaN
        [5e-324, 5e-324] => 1e-323 | 5e-324
        ",
    ) {
        let query = format!("UNWIND {list} AS x RETURN sum(x), avg(x)");
        assert_eq!(answer(&graph, &query), expected, "{list}");
    }
    // The vertices are only counted, so one row stands for all of them.
    assert_eq!(answer(&graph, "MATCH () RETURN avg(1e308)"), "1e308");
}
