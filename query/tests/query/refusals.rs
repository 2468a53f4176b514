//! What is not accepted is refused by name, with its position.

use hubline_query::QueryOptions;

use crate::fixture::{cases, people, try_rows};

#[test]
fn each_refusal_has_its_kind_its_column_and_its_cause() {
    let graph = people();
    for (query, expected) in cases(
        r"
        CREATE (a) => Unsupported 1 CREATE
        MATCH (a) SET a.x = 1 => Unsupported 11 SET
        MATCH (a) DETACH DELETE a => Unsupported 11 DETACH DELETE
        CALL { CREATE (a) } => Unsupported 8 CREATE writes
        RETURN 1; RETURN 2 => Unsupported 11 more than one statement
        CREATE INDEX FOR (a:A) ON (a.x) => Unsupported 1 CREATE INDEX writes
        LOAD CSV FROM 'a' AS r RETURN r => Unsupported 1 LOAD CSV
        CALL { RETURN 1 AS a } IN TRANSACTIONS RETURN a => Unsupported 24 IN TRANSACTIONS
        CREATE () CALL { CREATE () } IN TRANSACTIONS => Unsupported 1 CREATE before or after
        CALL { CALL { CREATE () } IN TRANSACTIONS } => Unsupported 27 within another subquery
        RETURN apoc.text.join([]) => Unsupported 8 `apoc.text.join`
        MATCH (a) RETURN size((a)-->()) => Unsupported 23 pattern as a value
        MATCH ANY SHORTEST ()-->+() RETURN 1 => Unsupported 7 path selector
        RETURN 1 AS a UNION RETURN 2 AS b => Invalid 21 same names
        CALL db.lables() => Invalid 6 nearest is `db.labels`
        CALL db.labels() YIELD name => Invalid 24 it has [`label`]
        UNWIND [1] AS x CALL { RETURN x AS y } RETURN y => Invalid 31 `x` is not defined
        UNWIND [1] AS x CALL (x) { RETURN 2 AS x } RETURN x => Invalid 28 already defined
        MATCH (a) CALL { RETURN 1 AS b } => Syntax 33 expected RETURN
        RETURN COLLECT { MATCH (a) } => Invalid 8 one column
        RETURN EXISTS { CREATE () } => Syntax 17 within an expression
        MATCH (a) ((a)-->(b))+ RETURN b => Invalid 13 already defined
        MATCH ((a)-[*]->(b))+ RETURN b => Invalid 8 variable length
        MATCH ()-->{3,1}() RETURN 1 => Syntax 12 above its most
        RETURN 'a' =~ '(?=a)' => Evaluation 8 look-around
        RETURN round(1.5, 0, 'up') => Evaluation 8 HALF_EVEN
        RETURN date('2023-02-29') => Evaluation 8 from 1 to 28
        RETURN date({year: 2020, hour: 1}) => Evaluation 8 `hour` does not belong
        RETURN localtime({hour: 1, second: 1}) => Evaluation 8 `minute` must be given
        RETURN date() - date() => Evaluation 8 duration.between
        RETURN date().hour => Evaluation 8 no component `hour`
        RETURN date() + duration({years: 9000}) => Evaluation 8 outside the years
        MATCH shortestPath(()-[*2..]-()) RETURN 1 => Unsupported 20 least length
        MATCH p = shortestPath(()-[*]-()) WHERE length(p) > 2 RETURN p => Unsupported 41 condition on a shortest path
        MATCH (a) => Syntax 10 found the end
        MATCH (a RETURN a => Syntax 10 expected `)`
        RETURN 'é => Syntax 8 never closed
        RETURN 'é', 1x => Syntax 13 not a number
        RETURN 007 => Syntax 8 starts with a zero
        RETURN 9223372036854775808 => Syntax 8 too large
        RETURN '\ud800' => Syntax 9 invalid escape
        MATCH (a $map) RETURN a => Syntax 10 parameter
        RETURN x => Invalid 8 `x` is not defined
        RETURN $x => Invalid 8 `x` has no value
        RETURN * => Invalid 8 no variables
        RETURN 1 AS a, 2 AS a => Invalid 16 two columns
        WITH 1 + 1 RETURN 1 => Invalid 6 add AS
        RETURN 1 AND true => Invalid 8 needs a boolean, not an integer
        RETURN size(1, 2) => Invalid 8 takes 1 argument
        RETURN 1 LIMIT -1 => Invalid 16 not negative
        UNWIND [1] AS n RETURN 1 SKIP n => Invalid 31 cannot depend
        UNWIND [1] AS n UNWIND [2] AS n RETURN n => Invalid 31 already defined
        MATCH (a)-[a]->() RETURN a => Invalid 12 is a vertex, not an edge
        MATCH ()-[r]->()-[r]->() RETURN r => Invalid 19 two edges
        MATCH (a) WHERE (a)-->(b) RETURN a => Invalid 24 cannot define one
        MATCH (a) WHERE count(*) > 1 RETURN a => Invalid 17 aggregate
        MATCH (a) RETURN max(count(*)) => Invalid 22 inside another
        MATCH (a) RETURN a.age + count(*) => Invalid 18 grouping key
        MATCH (a) RETURN DISTINCT a.name ORDER BY a.age => Invalid 43 cannot be used here
        RETURN 1 + 1 / 0 => Evaluation 12 division by zero
        RETURN 9223372036854775807 + 1 => Evaluation 8 64-bit
        RETURN range(1, 2, 0) => Evaluation 8 step
        MATCH (a:Person) RETURN sum(a.name) => Evaluation 25 not a string
        UNWIND [1] AS a MATCH (a) RETURN a => Evaluation 24 needs a vertex, not an integer
        ",
    ) {
        let error = try_rows(&graph, query, &QueryOptions::default()).expect_err(query);
        let place = format!("{:?} {} ", error.kind(), error.position().unwrap().column);
        let cause = expected.strip_prefix(&place);
        assert!(
            cause.is_some_and(|cause| error.to_string().contains(cause)),
            "{query}: {place}{error}"
        );
    }
}

#[test]
fn a_message_counts_lines_and_escapes_what_it_quotes() {
    let error = try_rows(
        &people(),
        "MATCH (a)\n  RETURN `\x1b[2J`",
        &QueryOptions::default(),
    );
    let expected = r"line 2, column 10: the variable `\u{1b}[2J` is not defined";
    assert_eq!(error.unwrap_err().to_string(), expected);
}
