//! Quantified paths, all shortest paths and the view of a transaction, each against another way
//! to ask the same, on random graphs.

use fastrand::Rng;
use hubline_query::{Query, QueryOptions};
use hubline_txn::{EdgeId, Graph, Op};

use crate::{
    fixture::{cases, graph, line, try_rows},
    random::{scaled, settings},
};

const SAME: &str = "
    MATCH p = (a) (()-[:A]->()){0,3} (b) RETURN p => MATCH p = (a)-[:A*0..3]->(b) RETURN p
    MATCH p = (a) (()--()--()){1,2} (b {_key: 1}) RETURN p => MATCH p = (a)-[*2..4]-(b {_key: 1}) WHERE length(p) % 2 = 0 RETURN p
    MATCH (a) ((x)-[r]->(y) WHERE x.n <= y.n)+ (a) RETURN x + a, r => MATCH p = (a)-[r*]->(a) WHERE all(i IN range(1, size(r)) WHERE nodes(p)[i - 1].n <= nodes(p)[i].n) RETURN nodes(p), r
    MATCH p = ()-[:A]-() (()<-[{w: 1}]-()){1,2} ()--(:L) RETURN p => MATCH p = ()-[:A]-()<-[*1..2 {w: 1}]-()--(:L) RETURN p
    MATCH p = (()-->()){2} WHERE all(e IN relationships(p) WHERE e.w > 0) RETURN p => MATCH p = ()-[r]->()-[s]->() WHERE r.w > 0 AND s.w > 0 RETURN p
    MATCH p = allShortestPaths((a)-[*..3]-(b)) RETURN p => MATCH q = (a)-[*..3]-(b) WITH a, b, min(length(q)) AS n, collect(q) AS qs UNWIND qs AS p WITH p WHERE length(p) = n RETURN p
    MATCH p = allShortestPaths((a)-[r*0..4]->(b)) WHERE all(e IN r WHERE e.w <> a.n) RETURN p => MATCH q = (a)-[r*0..4]->(b) WHERE all(e IN r WHERE e.w <> a.n) WITH a, b, min(length(q)) AS n, collect(q) AS qs UNWIND qs AS p WITH p WHERE length(p) = n RETURN p
    MATCH p = (a) ((x)-->()-[r]->(y) WHERE x.n <= y.n){1,3} (b {_key: 2}) WHERE all(e IN r WHERE e.w < 2) RETURN p, x, r => MATCH p = (a) ((x)-->()-[r]->(y) WHERE x.n <= y.n){1,3} (b) WITH * SKIP 0 WHERE key(b) = 2 AND all(e IN r WHERE e.w < 2) RETURN p, x, r
    MATCH p = (a) (()-->()<--())+ (a) WHERE none(v IN nodes(p) WHERE v.n = 0) RETURN p, length(p) => MATCH p = (a) (()-->()<--())+ (b) WITH * SKIP 0 WHERE a = b AND none(v IN nodes(p) WHERE v.n = 0) RETURN p, size(nodes(p)) - 1
    MATCH (a) ((x)<-[r]-(y:L))* (b {_key: 0}) RETURN x, y, last(r) => MATCH p = (a)<-[r*0..]-(b {_key: 0}) WITH nodes(p) AS n, r SKIP 0 WHERE all(v IN n[1..] WHERE v:L) RETURN n[..-1], n[1..], r[-1]
    MATCH p = ()-[*..4]-() WITH p, [e IN relationships(p) | e.w] AS w WHERE all(i IN range(0, size(w) - 2) WHERE w[i] < w[i + 1]) RETURN p => MATCH p = ()-[*..4]-() WITH p, [e IN relationships(p) | e.w] AS w SKIP 0 WHERE all(i IN range(0, size(w) - 2) WHERE w[i] < w[i + 1]) RETURN p
    MATCH ()-[r*..4]->() WHERE all(i IN range(1, size(r) - 2) WHERE r[i].w < r[i + 1].w) RETURN r => MATCH ()-[r*..4]->() WITH r SKIP 0 WHERE all(i IN range(1, size(r) - 2) WHERE r[i].w < r[i + 1].w) RETURN r
    MATCH (a)-[*3..]-(b) RETURN DISTINCT a, b => MATCH (a)-[*3..]-(b) WITH a, b, count(*) AS n RETURN a, b
    MATCH (a), (b) WHERE (a)-[*2..]->(b) RETURN a, b => MATCH (a)-[*2..]->(b) WITH a, b, count(*) AS n RETURN a, b
    MATCH (a)-->()--()-->(d) RETURN DISTINCT a, d => MATCH (a)-->()--()-->(d) WITH a, d, count(*) AS n RETURN a, d
    MATCH (a)-->(b) WITH a, count(b) AS n MATCH (a:L {n: 1}) RETURN a, n => MATCH (a:L {n: 1})-->(b) RETURN a, count(b)
    MATCH (a) WITH key(a) AS k WHERE k = '1' OR k = 2 RETURN k => RETURN 2
    MATCH (a) WITH key(a) AS k WHERE k = '1' RETURN count(k) => RETURN 0
    MATCH (a:L) WITH collect(a) + [7, null] AS found MATCH (b)-->(c) WHERE b IN found AND id(c) IN [0, 1, -1] RETURN b, c => MATCH (b:L)-->(c) WHERE key(c) < 2 RETURN b, c
    MATCH (a), (b) WHERE a.n + 1 = 2 * b.n RETURN a, b => MATCH (a), (b) WHERE a.n + 1 - 2 * b.n = 0 RETURN a, b
    MATCH (a) RETURN a, COUNT { (a)--()--()--(a) } => MATCH (a) OPTIONAL MATCH (a)-[r]-()--()--(a) RETURN a, count(r)
    MATCH (a:L), (b) WHERE b.n = a.n RETURN a, b => MATCH (a) CALL (a) { MATCH (b {n: a.n}) WHERE a:L RETURN b } RETURN a, b
";

fn random_ops(rng: &mut Rng) -> Vec<Op> {
    let mut ops = Vec::new();
    for key in 0..5u64 {
        let vertex = Op::put_vertex(key).with("n", rng.i64(0..3));
        ops.push(if rng.bool() {
            vertex.with_label("L")
        } else {
            vertex
        });
    }
    for _ in 0..rng.usize(3..9) {
        let edge = EdgeId::new(rng.u64(..5), rng.u64(..5)).of_type(["A", "B"][rng.usize(..2)]);
        ops.push(Op::append_edge(edge).with("w", rng.i64(0..3)));
    }
    ops
}

fn sorted(mut rows: Vec<String>) -> Vec<String> {
    rows.sort();
    rows
}

/// The rows in a transaction that has written what the graph lacks.
fn rows_after(graph: &Graph, rest: &[Op], text: &str) -> Vec<String> {
    let mut transaction = graph.begin();
    transaction.write(rest).unwrap();
    let (result, _) = Query::parse(text)
        .unwrap()
        .execute_in(transaction, &QueryOptions::default())
        .unwrap();
    sorted(result.rows.iter().map(|row| line(row)).collect())
}

#[test]
fn two_ways_to_ask_give_the_same_with_or_without_a_commit() {
    for seed in 0..scaled(16) {
        let rng = &mut Rng::with_seed(seed);
        let (directed, ops) = (seed % 3 > 0, random_ops(rng));
        let (committed, rest) = ops.split_at(rng.usize(1..ops.len()));
        let (whole, part) = (
            graph(directed, ops.clone()),
            graph(directed, committed.to_vec()),
        );
        let rows = |text, optimisations| {
            let mut options = QueryOptions::default();
            options.optimisations = optimisations;
            sorted(try_rows(&whole, text, &options).unwrap())
        };
        for (one, other) in cases(SAME) {
            let settings = settings(rng);
            let expected = rows(other, settings[0]);
            for setting in settings {
                assert_eq!(
                    rows(one, setting),
                    expected,
                    "seed {seed}, {setting:?}: {one}"
                );
            }
            assert_eq!(
                rows_after(&part, rest, one),
                expected,
                "seed {seed}, uncommitted: {one}"
            );
        }
    }
}
