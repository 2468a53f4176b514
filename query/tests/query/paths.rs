//! Quantified paths, all shortest paths and the view of a transaction, each against another way
//! to ask the same, on random graphs.

use fastrand::Rng;
use hubline_query::{Query, QueryOptions};
use hubline_txn::{EdgeId, Graph, Op};

use crate::{
    fixture::{cases, graph, line, try_rows},
    random::scaled,
};

const SAME: &str = "
    MATCH p = (a) (()-[:A]->()){0,3} (b) RETURN p => MATCH p = (a)-[:A*0..3]->(b) RETURN p
    MATCH p = (a) (()--()--()){1,2} (b {_key: 1}) RETURN p => MATCH p = (a)-[*2..4]-(b {_key: 1}) WHERE length(p) % 2 = 0 RETURN p
    MATCH (a) ((x)-[r]->(y) WHERE x.n <= y.n)+ (a) RETURN x + a, r => MATCH p = (a)-[r*]->(a) WHERE all(i IN range(1, size(r)) WHERE nodes(p)[i - 1].n <= nodes(p)[i].n) RETURN nodes(p), r
    MATCH p = ()-[:A]-() (()<-[{w: 1}]-()){1,2} ()--(:L) RETURN p => MATCH p = ()-[:A]-()<-[*1..2 {w: 1}]-()--(:L) RETURN p
    MATCH p = (()-->()){2} WHERE all(e IN relationships(p) WHERE e.w > 0) RETURN p => MATCH p = ()-[r]->()-[s]->() WHERE r.w > 0 AND s.w > 0 RETURN p
    MATCH p = allShortestPaths((a)-[*..3]-(b)) RETURN p => MATCH q = (a)-[*..3]-(b) WITH a, b, min(length(q)) AS n, collect(q) AS qs UNWIND qs AS p WITH p WHERE length(p) = n RETURN p
    MATCH p = allShortestPaths((a)-[r*0..4]->(b)) WHERE all(e IN r WHERE e.w <> a.n) RETURN p => MATCH q = (a)-[r*0..4]->(b) WHERE all(e IN r WHERE e.w <> a.n) WITH a, b, min(length(q)) AS n, collect(q) AS qs UNWIND qs AS p WITH p WHERE length(p) = n RETURN p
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
    for seed in 0..scaled(25) {
        let rng = &mut Rng::with_seed(seed);
        let (directed, ops) = (seed % 3 > 0, random_ops(rng));
        let (committed, rest) = ops.split_at(rng.usize(1..ops.len()));
        let (whole, part) = (
            graph(directed, ops.clone()),
            graph(directed, committed.to_vec()),
        );
        let rows = |text| sorted(try_rows(&whole, text, &QueryOptions::default()).unwrap());
        for (one, other) in cases(SAME) {
            let expected = rows(other);
            assert_eq!(rows(one), expected, "seed {seed}: {one}");
            assert_eq!(
                rows_after(&part, rest, one),
                expected,
                "seed {seed}, uncommitted: {one}"
            );
        }
    }
}
