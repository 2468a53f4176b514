//! What applications use beyond the TCK.

use hubline_query::{Query, QueryOptions};
use hubline_txn::Datum;

use crate::fixture::{answer, cases, people, run, text_of, try_rows};

/// Each query must give the same on a snapshot and in a transaction.
fn assert_answers(table: &str) {
    let graph = people();
    for (text, expected) in cases(table) {
        assert_eq!(answer(&graph, text), expected, "{text}");
        let query = Query::parse(text).unwrap();
        let (result, _) = query
            .execute_in(graph.begin(), &QueryOptions::default())
            .unwrap();
        assert_eq!(text_of(&result), expected, "in a transaction: {text}");
    }
}

#[test]
fn subqueries() {
    assert_answers(
        "
        MATCH (a:Person) CALL (a) { MATCH (a)-->(b) RETURN count(*) AS n } RETURN a.name, n ORDER BY a.name => 'Ann' | 3; 'Bob' | 2; 'Cy' | 1
        UNWIND [1, 2] AS x CALL { WITH x UNWIND [3, 1, 3, 2] AS y RETURN DISTINCT x * y AS z ORDER BY z DESC SKIP 1 LIMIT 1 } RETURN z => 2; 4
        UNWIND [1, 2] AS x CALL (*) { UNWIND range(1, 9000000000000000000) AS y RETURN x + y AS z LIMIT 2 } RETURN z LIMIT 3 => 2; 3; 3
        UNWIND [1, 2] AS x CALL (x) { RETURN x AS y UNION RETURN 1 AS y } RETURN x, y => 1 | 1; 2 | 2; 2 | 1
        UNWIND [1, 2] AS x OPTIONAL CALL (x) { WITH 1 AS one WHERE x = one RETURN 'yes' AS y } RETURN y => 'yes'; null
        UNWIND [1, 2] AS x CALL (x) { UNWIND [] AS y RETURN x + count(y) AS z } RETURN z => 1; 2
        RETURN 1 AS a, 2 AS b UNION ALL RETURN 3 AS b, 4 AS a => 1 | 2; 4 | 3
        CALL { MATCH (a:Admin) RETURN a UNION MATCH (a:Person) RETURN a } RETURN count(a) => 3
        MATCH (a:Person) WHERE COUNT { (a)-->() } > 1 RETURN a.name ORDER BY a.name => 'Ann'; 'Bob'
        MATCH (a:Person) WHERE EXISTS { MATCH (a)-[r:PAID]->() WITH sum(r.amount) AS s WHERE s > 25 AND a.age = 30 } RETURN a.name => 'Ann'
        MATCH (a {name: 'Ann'}) RETURN COLLECT { MATCH (a)-[r]->() RETURN r.amount ORDER BY r.amount } => [5.5, 20.0, null]
        RETURN COUNT { MATCH (:Shop) UNION ALL MATCH (:Person) }, COUNT { MATCH ()-->(b) RETURN DISTINCT b } => 4 | 4
        MATCH (a:Person)-->() RETURN sum(COUNT { (a)-->() }), count(*) => 14 | 6
        MATCH p = (:Admin)-->() RETURN COUNT { UNWIND nodes(p) AS v } => 2
        MATCH (a {name: 'Bob'}) RETURN [(a)-->(b WHERE b:Admin) | b.name], [p = (a)<--(b) WHERE b:Person|Shop | length(p)] => ['Cy'] | [1]
        ",
    );
}

#[test]
fn patterns() {
    assert_answers(
        "
        MATCH (a:Shop|Admin) RETURN key(a) ORDER BY key(a) => 'cy'; 'shop'
        MATCH (a:Person&!(Admin|Nobody)) RETURN count(a) => 2
        MATCH (a:!%) RETURN count(a) => 2
        MATCH ()-[r:!KNOWS]->() RETURN count(r) => 2
        MATCH (:Shop)-[r:!KNOWS*]-(b) RETURN count(r) => 4
        MATCH (a) RETURN [x IN collect(a) WHERE x:Shop|Nobody | key(x)], size([x IN collect(a) WHERE x:Admin | x]) => ['shop'] | 1
        MATCH (a WHERE a.age > b.age)-[r WHERE type(r) = 'KNOWS']->(b) RETURN a.name => 'Ann'
        MATCH ({_key: 'ann'})-[r WHERE r.amount IS NULL]->{2}(b) RETURN key(b) ORDER BY key(b) => 'ann'; 'cy'
        MATCH ({_key: 'cy'})-->*(b) RETURN count(*) => 2
        MATCH ((a)-[r]->(b) WHERE a.age > b.age)+ RETURN [x IN a + b | x.name], size(r) => ['Ann', 'Bob'] | 1
        MATCH p = (s) ((a)-->()-->(b)){2} ({_key: 'cy'}) RETURN key(s), [x IN b | key(x)], length(p) => 'bob' | ['bob', 'cy'] | 4
        MATCH (a {_key: 'bob'}), (b:Shop) RETURN length(shortestPath((a)-[*]->(b))), size(allShortestPaths((a)-[*]-(b))) => 2 | 4
        MATCH (a {_key: '7'}) MATCH (b) WHERE elementId(b) = elementId(a) RETURN id(b), elementId(b) => 7 | '7'
        MATCH (a) WHERE elementId(a) = 7 RETURN count(a) => 0
        MATCH (a) OPTIONAL MATCH (a)-[r]->() RETURN count(DISTINCT id(a)), count(DISTINCT id(r)), count(DISTINCT elementId(r)) => 6 | 6 | 6
        ",
    );
}

#[test]
fn expressions() {
    assert_answers(
        r"
        MATCH (a {name: 'Ann'}) WITH a, 1 AS one RETURN a {.name, .nothing, one}, a {age: 0, .*} => {name: 'Ann', nothing: null, one: 1} | {age: 0, name: 'Ann'}
        OPTIONAL MATCH (a:Nobody) RETURN a {.name, x: 1} => null
        RETURN reduce(s = '', x IN ['a', 'b'] | x || s), reduce(s = 1, x IN [] | 2), reduce(s = 1, x IN null | 2) => 'ba' | 1 | null
        WITH 1 AS x RETURN [x IN [1], 2], 1 != 2, exists({a: 1}.a) => [true, 2] | true | true
        RETURN 'abc' =~ 'b', 'abc' =~ 'a|abc', 'ÅB' =~ '(?i)åb', '' =~ '', 1 =~ '1', 'a\n' =~ 'a' => false | true | true | true | null | false
        RETURN 'a.b' =~ '\\Qa.\\E.', 'axb' =~ '\\Qa.\\E.', 'é x' =~ '.*\\bx', 'éx' =~ '.*\\bx' => true | false | true | false
        RETURN round(2.675, 2), round(-2.5), round(-1.25, 1), round(1250, -2), round(1e300, 2), round(1e-300, 2), round(0.1, 400) => 2.68 | -2.0 | -1.3 | 1300.0 | 1e300 | 0.0 | 0.1
        RETURN [m IN ['UP', 'DOWN', 'CEILING', 'FLOOR', 'HALF_UP', 'HALF_DOWN', 'HALF_EVEN'] | round(-2.5, 0, m)] => [-3.0, -2.0, -2.0, -3.0, -3.0, -2.0, -2.0]
        RETURN toIntegerOrNull([]), toFloatOrNull(true), toStringOrNull(1), toIntegerList(['1', 'x', 1e99]) => null | null | '1' | [1, null, null]
        RETURN isEmpty(''), isEmpty({a: 1}), isNaN(0.0 / 0), nullIf(1, 1.0), nullIf(1, null) => true | false | true | null | 1
        UNWIND [2, 4, 4, 4, 5, 5, 7, 9, null] AS x RETURN stDevP(x), round(stDev(DISTINCT x), 3), percentileCont(x, 0.5), percentileDisc(x, 0.5) => 2.0 | 2.702 | 4.5 | 4
        UNWIND [1e308, -1e308] AS x RETURN stDevP(x), percentileCont(x, 0.5) => 1e308 | 0.0
        UNWIND [1, 2, 3, 7] AS x RETURN x % 2 AS odd, stDevP(x) > 0 ORDER BY stDevP(x) DESC => 1 | true; 0 | false
        UNWIND range(1, 200) AS x WITH randomUUID() AS u WHERE u =~ '[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}' RETURN count(DISTINCT u) => 200
        MATCH (), (), (), () WHERE rand() < 0.5 RETURN 400 < count(*) < 900 => true
        ",
    );
}

#[test]
fn times() {
    assert_answers(
        "
        RETURN date('2024-01-31') + duration('P1M'), -duration('P1DT1S'), duration('P1D') / 3 => date('2024-02-29') | duration('P-1DT-1S') | duration('PT8H')
        RETURN datetime({epochMillis: 1500, timezone: 'Asia/Tokyo'}) => datetime('1970-01-01T09:00:01.500+09:00[Asia/Tokyo]')
        UNWIND ['PT1H', 'P1D'] AS x RETURN sum(duration(x)), avg(duration(x)) => duration('P1DT1H') | duration('PT12H30M')
        UNWIND ['2020-01-01T00:00:00.5Z', '2020-01-01T00:00Z'] AS x RETURN min(datetime(x)) => datetime('2020-01-01T00:00Z')
        RETURN date() < datetime(), duration('P1D') < duration('P2D'), datetime() = datetime(), timestamp() = datetime().epochMillis => null | null | true | true
        RETURN duration.between(date('2020-01-31'), localdatetime('2020-03-01T01:00')) => duration('P1M1DT1H')
        ",
    );
}

#[test]
fn procedures() {
    assert_answers(
        "
        CALL db.labels => 'Admin'; 'Person'; 'Shop'
        CALL db.relationshipTypes() YIELD relationshipType AS t WHERE t > 'L' => 'PAID'
        CALL db.propertyKeys() YIELD propertyKey RETURN collect(propertyKey) => ['age', 'amount', 'name']
        CALL dbms.components() YIELD name => 'Hubline'
        SHOW PROCEDURES YIELD name, signature WHERE name = 'db.labels' RETURN signature => 'db.labels() :: (label :: STRING)'
        ",
    );
}

#[test]
fn a_name_that_the_graph_never_had_is_pointed_out() {
    let graph = people();
    let notes = |text: &str| {
        let result = Query::parse(text)
            .unwrap()
            .execute_on(&graph, &QueryOptions::default())
            .unwrap();
        result
            .notifications
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        notes(
            "MATCH (a:Persno)-[t:paid]->(:Persno {colour: 1})\nWHERE t.amout > 1 RETURN {x: 1}.y"
        ),
        [
            "line 1, column 10: no vertex has ever had the label `Persno`; the nearest is `Person`",
            "line 1, column 21: no edge has ever had the type `paid`; the nearest is `PAID`",
            "line 1, column 46: no vertex has ever had the property `colour`",
            "line 2, column 7: no edge has ever had the property `amout`; the nearest is `amount`",
        ]
    );
    assert_eq!(
        notes("MERGE (a:New {id: 1}) SET a.n = 1 RETURN a.n"),
        [""; 0]
    );
}

#[test]
fn profile_counts_the_rows_of_each_step() {
    let text = "PROFILE MATCH (a:Person) WHERE a.age > 0 OPTIONAL MATCH (a)-[r:PAID]->(b) RETURN b";
    let result = run(&people(), text).unwrap();
    assert_eq!(
        result.columns,
        ["plan", "estimate", "rows", "ms"].map(Into::into)
    );
    let lines = Vec::from_iter(
        result
            .rows
            .iter()
            .map(|row| crate::fixture::line(&row[..3])),
    );
    assert_eq!(
        lines.join("; "),
        "'Scan (a:Person)' | 3 | 3; 'Filter a.age > 0' | 2 | 2; 'Optional' | 2 | 3; '  Expand (a)-[r:PAID]->(b)' | 2 | 2; 'Return b' | null | null"
    );
    assert!(
        result
            .rows
            .iter()
            .all(|row| matches!(row[3], Datum::Float(0.0..)))
    );
}

#[test]
fn a_regular_expression_takes_linear_time() {
    // A matcher that backtracks would need 2^100000 steps.
    let options = QueryOptions::default().with_parameter("text", Datum::from("a".repeat(100_000)));
    let rows = try_rows(
        &people(),
        "RETURN $text =~ '(a+)+b', $text =~ '(a|aa)*'",
        &options,
    );
    assert_eq!(rows.unwrap(), ["false | true"]);
}

#[test]
fn tests_of_types() {
    assert_answers(
        "
        UNWIND [1, 1.5, null, 'a'] AS x RETURN x IS :: INTEGER, x IS NOT TYPED INT NOT NULL | FLOAT! => true | false; false | false; true | true; false | true
        RETURN [x IN [[1], [1, null], ['a'], 1] WHERE x IS :: LIST<INTEGER NOT NULL> | size(x)] => [1]
        MATCH (a:Shop) RETURN a IS :: NODE, date() IS :: ZONED DATETIME, [[]] IS :: LIST<LIST<ANY>> => true | false | true
        RETURN valueType(null), valueType([]), valueType([1, 'a', null]) => 'NULL' | 'LIST<NOTHING> NOT NULL' | 'LIST<INTEGER | STRING> NOT NULL'
        ",
    );
}

#[test]
fn other_spellings_and_ignored_hints() {
    assert_answers(
        "
        CYPHER 5 runtime=slotted MATCH (a:Person) USING INDEX a:Person(name) USING SCAN a:Person WHERE a.age > 1 RETURN a.name ORDER BY a.name OFFSET 1 => 'Bob'
        SHOW PROCEDURES EXECUTABLE BY CURRENT USER YIELD name WHERE name = 'db.labels' => 'db.labels'
        MATCH (a)--(b) USING JOIN ON a, b FINISH =>
        RETURN upper('é'), char_length('né'), btrim('xyaxy', 'yx'), ltrim('xax', 'x'), rtrim(' a ') => 'É' | 2 | 'a' | 'ax' | ' a'
        ",
    );
}
