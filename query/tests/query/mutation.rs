//! Mutated queries are answered or refused, and nothing else: no panic, no hang.
//!
//! `HUBLINE_TEST_SCALE=100` tries a hundred times as many.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::{Duration, Instant},
};

use fastrand::Rng;
use hubline_query::{EdgePredicate, Query, QueryOptions};
use hubline_txn::IndexSpec;

use crate::{
    fixture::{people, try_rows},
    random::scaled,
};

/// Spaces mark where these are cut.
const SEEDS: [&str; 17] = [
    "MATCH p = ( a :Person | Shop ) ( ( b ) -[ r :! PAID WHERE r . x IS NULL ]-> ( c ) ) { 0 , 3 } ( x ) RETURN p , b , a { .* , x }",
    "MATCH ( a ) CALL ( a ) { MATCH ( a ) -[ r ]- ( b ) RETURN b ORDER BY b LIMIT 1 UNION RETURN a AS b } RETURN [ p = ( b ) --> ( c ) | p ] , COUNT { ( a ) --> + ( b ) }",
    "MATCH p = allShortestPaths ( ( a ) -[ r * ]- ( b ) ) CALL db.labels ( ) YIELD label AS x RETURN reduce ( c = 0 , a IN r | c + 1 ) , percentileCont ( a . age , 0.5 ) , x =~ 'P.*'",
    "WITH datetime ( { year : 2020 , month : 3 , hour : 1 , timezone : 'Europe/Oslo' } ) AS a , duration ( { months : 1 , seconds : 0.5 } ) * 2 AS b RETURN a - b / 3 , duration.between ( a , a + b ) . days , date.truncate ( 'week' , a , { day : 1 } ) , round ( 1.5 , 1 ) , datetime.fromEpoch ( 1 , 2 )",
    "MATCH ( a :Person ) -[ r ]-> ( b ) MERGE p = ( a ) -[ x :NEW { n : 1 } ]- ( c :Shop ) ON CREATE SET c += a , x . n = 2 ON MATCH SET c :Old DELETE r RETURN p , r , b",
    "MATCH p = ( a ) -[ r ]-> ( b ) DETACH DELETE a WITH * MATCH ( b ) -[ x *0..2 ]- ( c ) OPTIONAL MATCH ( a ) -- ( c ) RETURN p , x , labels ( c ) , startNode ( r )",
    "UNWIND [ 1 , 2 ] AS x CREATE p = ( a :Person { age : x } ) -[ r :KNOWS ]-> ( b { _key : x } ) FOREACH ( c IN nodes ( p ) | SET c = { n : 1 } REMOVE c :Person ) RETURN *",
    "MATCH ( a :Person { age : 30 } ) CALL { WITH a MATCH p = shortestPath ( ( a ) -[ * ]- ( b ) ) DELETE p RETURN b } MERGE ( c :Person { age : 1 } ) SET b . x = 1 RETURN c",
    "MATCH p = ( a :Person { age : 30 } ) -[ r :KNOWS | PAID *0..3 ]-> ( b ) WHERE all ( x IN relationships ( p ) WHERE x . amount > 1 ) RETURN p , b",
    "MATCH ( a ) -[ r ]- ( b ) <-- ( c ) --> ( a ) WHERE NOT ( a ) --> ( :Shop ) AND key ( b ) IN [ 'bob' , 7 ] RETURN count ( * )",
    "MATCH ( a ) OPTIONAL MATCH ( a ) -[ r ]-> ( b ) WITH a , r , count ( b ) AS x ORDER BY x DESC SKIP 1 LIMIT 5 MATCH ( b ) -[ r ]- ( c ) RETURN *",
    "MATCH ( a :Person ) , p = shortestPath ( ( a ) -[ r * ]- ( b ) ) WHERE a . age >= $n RETURN DISTINCT nodes ( p ) , r ORDER BY a . age",
    "UNWIND range ( 1 , 5 ) AS x WITH x , [ a IN [ 1 , null , 'é' ] WHERE a <> x | a + x ] AS b RETURN b [ 1 .. x ] , sum ( DISTINCT x ) % 2 ^ 0.5",
    "WITH { a : [ 1 ] , b : 'x' } AS a RETURN CASE a . b WHEN 'x' THEN substring ( a . b , 0 , 1 ) ELSE - a [ 'a' ] [ 0 ] END AS x",
    "MATCH ( a ) , ( b :Person ) WHERE a . age = b . age AND EXISTS { MATCH ( a ) -[ r ]-> ( c ) WHERE r . amount IS NOT NULL } RETURN a , collect ( b )",
    "MATCH ( a ) -[ r *1..2 ]-> ( b ) WITH r , a AS c UNWIND r AS x MATCH ( a ) -[ r * ]-> ( c ) RETURN startNode ( x ) , min ( c )",
    "RETURN toInteger ( '1e3' ) / 0x2 < 1.5 XOR toString ( x ) STARTS WITH \"\\u00e9\" OR split ( x , '' ) IS NULL",
];

const ODD: [&str; 16] = [
    "9223372036854775807",
    "-9223372036854775808",
    "18446744073709551615",
    "1e308",
    "0",
    "-1",
    "null",
    "''",
    "[]",
    "'",
    "`",
    "/*",
    "\\",
    "$",
    "\u{1f600}",
    "\n",
];

fn mutate(rng: &mut Rng, pool: &[&'static str]) -> String {
    let mut parts: Vec<&str> = SEEDS[rng.usize(..SEEDS.len())].split(' ').collect();
    let is_name = |part: &str| ["a", "b", "c", "p", "r", "x"].contains(&part);
    for _ in 0..rng.usize(1..4) {
        let (at, other) = (rng.usize(..parts.len()), rng.usize(..parts.len()));
        let fresh = pool[rng.usize(..pool.len())];
        match rng.u8(..12) {
            0 if parts.len() > 1 => drop(parts.remove(at)),
            1 => parts.insert(at, fresh),
            2 => parts.swap(at, other),
            3 => drop(parts.splice(at..at, parts[at.min(other)..at.max(other)].to_vec())),
            4 => parts[at] = fresh,
            // These keep the syntax more often, and so reach the checker and the planner.
            kind => {
                if let Some(part) = parts[at..]
                    .iter_mut()
                    .find(|part| is_name(part) || (kind < 7 && part.parse::<f64>().is_ok()))
                {
                    *part = if kind < 7 {
                        ODD[rng.usize(..9)]
                    } else {
                        ["a", "b", "c", "p", "r", "x"][rng.usize(..6)]
                    };
                }
            }
        }
    }
    let text = parts.join(if rng.u8(..20) == 0 { "" } else { " " });
    let keep = if rng.u8(..20) == 0 {
        rng.usize(..=text.len())
    } else {
        text.len()
    };
    text[..text.floor_char_boundary(keep)].to_owned()
}

#[test]
fn mutated_queries_never_panic() {
    let graph = people();
    graph.create_index(IndexSpec::new("Person", "age")).unwrap();
    let pool: Vec<&str> = SEEDS
        .iter()
        .flat_map(|seed| seed.split(' '))
        .chain(ODD)
        .collect();
    let mut answered = 0;
    for seed in 0..scaled(4000) {
        let text = mutate(&mut Rng::with_seed(seed), &pool);
        let mut options = QueryOptions::default().with_parameter("n", 26);
        options.deadline = Some(Instant::now() + Duration::from_millis(200));
        options.memory_limit = 1 << 22;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            drop(
                EdgePredicate::compile(text.trim_start_matches("RETURN"))
                    .map(|test| test.test(&[Some(1.into())])),
            );
            let in_transaction =
                |text: &str| Query::parse(text)?.execute_in(graph.begin(), &options);
            drop(in_transaction(&format!("PROFILE {text}")));
            drop(try_rows(&graph, &format!("EXPLAIN {text}"), &options));
            try_rows(&graph, &text, &options).is_ok() | in_transaction(&text).is_ok()
        }));
        answered += u64::from(outcome.unwrap_or_else(|_| panic!("seed {seed}: {text}")));
    }
    assert!(answered > scaled(200), "only {answered} mutants were valid");
}
