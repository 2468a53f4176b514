//! Over seeded random histories, each watched result equals the query run afresh at every revision reported.

use fastrand::Rng;
use hubline_durability::{Database, Options, StoredGraph};
use hubline_query::{Query, QueryOptions};
use hubline_txn::{
    Batch, Column, Duplicates, EdgeBatch, EdgeFilter, EdgeId, GraphOptions, Keys, Load, Op,
};
use hubline_watch::{Watch, WatchOptions};

use crate::Bag;

const QUERIES: &[&str] = &[
    "MATCH (a) RETURN a",
    "MATCH (a:A) WHERE a.n >= $least RETURN key(a), labels(a)",
    "MATCH (a)-[r]-(b) RETURN a.n, r, key(b)",
    "MATCH (a)<-[r:T|U {w: 1}]-(b:A|B) RETURN key(a), type(r), b.n",
    "MATCH (a)-[r]->(a) RETURN key(a), r.w",
    "MATCH (a)-[r:T]->(b)-[s]->(c)-[t:T]->(a) WHERE r.w < s.w <= t.w RETURN key(a), key(b), key(c)",
    "MATCH (a)-[r:T]->(b) WITH a, b, r.w AS w WHERE w > 0 MATCH (b)-[s:T]-(c:B) RETURN key(a), key(c), w + s.w",
    "MATCH (a)-[r:T]->(b) MATCH (c)-[r]->(d) RETURN key(a), key(d), c.n",
    "MATCH (a:A), (b:B) WHERE a.n = b.n RETURN key(a), key(b)",
    "MATCH ({_key: 1})-[:T*1..3]->(b) RETURN key(b)",
    "MATCH (a:A)-[r:T*0..2]-(b) RETURN key(a), size(r), b.n",
    "MATCH p = (a)-[:U]->()<-[:T*1..2]-(b:B) RETURN p",
    "MATCH p = (a)-[:T*2..3]->(b) WHERE all(v IN nodes(p) WHERE v.n > 0) RETURN key(a), key(b), length(p)",
    "MATCH p = (a)-[*2]->()-[:U]->() WHERE all(e IN relationships(p) WHERE e.w >= $least AND e.w % 2 = 0) RETURN key(a)",
    "MATCH (a)-[r:T*1..4]->(a) WHERE all(i IN range(1, size(r) - 1) WHERE r[i - 1].w <= r[i].w) RETURN key(a), [e IN r | e.w]",
    "MATCH (a:A)-[r:U*2..3]-(a) RETURN key(a), r",
    "MATCH ()-[r:U]->() RETURN startNode(r).n, endNode(r):A",
    "MATCH (a)-[:T]->(b) WHERE NOT (b)-->(a) RETURN key(a), key(b)",
    "MATCH (a) WHERE NOT (a)--() RETURN key(a)",
    "MATCH (a:A) WHERE EXISTS { (a)-[r:T]->(b) WHERE r.w > 1 AND NOT EXISTS { (b)-[:U]->(c:B) WHERE c.n > a.n } } RETURN key(a)",
    "MATCH (a) WHERE EXISTS { (a)-[:T*1..3]->(:B {n: 1}) } RETURN key(a), COUNT { (a)<-[:U]-() } AS n",
    "MATCH (a:A) OPTIONAL MATCH (a)-[r:T]->(b:B) WHERE r.w > 0 RETURN key(a), r.w, b",
    "MATCH (a) OPTIONAL MATCH (a)-[:T]->(b) OPTIONAL MATCH (b)<-[:U]-(c) WHERE c.n < 3 RETURN key(a), key(b), c.n",
    "MATCH (a:B) OPTIONAL MATCH p = (a)-[:U*0..2]->(b) MATCH (b)-[:T]->(c) RETURN p, key(c)",
    "MATCH (a)-->(b) RETURN DISTINCT a.n, b.n ORDER BY a.n",
    "MATCH (a)-[r]->() RETURN count(*), count(r.w), sum(r.w), avg(r.w), min(r.f), max(a.n), sum(r.f), count(DISTINCT a)",
    "MATCH (a)-[r:T]->(b) WITH a, sum(r.f) AS total, count(DISTINCT b) AS payees WHERE total > 0.5 RETURN a, total, payees",
    "MATCH (a)-[r]->(b) RETURN a.n, sum(DISTINCT r.w), avg(r.f), min(b.n), max(r.w)",
    "MATCH (a) OPTIONAL MATCH (a)-[r:U]->() WITH a, count(r) AS degree RETURN degree, count(*), max(a.n)",
    "MATCH (a)-[:T]->() WITH a, count(*) AS n WHERE n > 1 AND NOT (a)-[:U]->() MATCH (a)<-[r]-(b) RETURN a.n, n, r.w, b:A",
    "MATCH (a)-->(b) WITH DISTINCT b WHERE b.n > 1 RETURN count(*)",
    "UNWIND [1, 2, 2] AS n MATCH (a {n: n})-[:U]->(b) UNWIND labels(b) AS label RETURN key(a), label",
    "MATCH (a:A) RETURN key(a) AS k UNION MATCH ()-[:U]->(b) WHERE NOT (b)-[:T]->() RETURN key(b) AS k",
    "CALL { MATCH (a:A) RETURN a UNION ALL MATCH (a:B)-->() RETURN a } RETURN a.n, count(*)",
    "MATCH (a:A) CALL (a) { MATCH (a)-[r]->(b) RETURN max(r.w) AS most, count(b.n) AS known } RETURN key(a), most, known",
    "MATCH (a) RETURN a.mixed, count(*)",
    "MATCH (a:A) OPTIONAL MATCH (a)-[r:U]->(b) WHERE NOT (b)-[:T]->(a) WITH a, b WHERE b IS NULL OR b.n > 0 RETURN key(a), key(b), EXISTS { (b)-->(:B) }",
    "MATCH (a:B)-[:U]->() WITH DISTINCT a OPTIONAL MATCH (a)-[r:T]->(b) OPTIONAL MATCH (b)-[:U]-(c:A) RETURN key(a), r.w, key(c)",
];

const VERTICES: u64 = 9;

fn random_op(rng: &mut Rng, graph: &StoredGraph) -> Op {
    let (key, other, label) = (
        rng.u64(..VERTICES),
        rng.u64(..VERTICES),
        ["A", "B"][rng.usize(..2)],
    );
    let edges = Vec::from_iter(graph.snapshot().unwrap().edges(&EdgeFilter::default()));
    let crowding = if edges.len() > 24 { 6 } else { 0 };
    match (rng.u8(crowding..20), rng.choice(edges)) {
        (6 | 7, Some(edge)) => Op::put_edge(edge.id).with("w", rng.i64(0..4)),
        (8, Some(edge)) => Op::put_edge(edge.id).without(["w", "f"][rng.usize(..2)]),
        (9 | 10, Some(edge)) => Op::delete_edge(edge.id),
        (11, _) => Op::delete_vertex(key),
        (12 | 13, _) => Op::put_vertex(key).with_label(label),
        (14, _) => Op::put_vertex(key).without_label(label),
        (15 | 16, _) => Op::put_vertex(key).with("n", rng.i64(0..4)),
        (17, _) => Op::put_vertex(key).without("n").with("unread", rng.i64(..)),
        _ => {
            let edge = EdgeId::new(key, other).of_type(["T", "T", "U"][rng.usize(..3)]);
            Op::append_edge(edge)
                .with("w", rng.i64(0..4))
                .with("f", rng.f64())
        }
    }
}

fn random_commit(rng: &mut Rng, graph: &StoredGraph) {
    match rng.u8(..16) {
        0 => {
            let keys = |rng: &mut Rng| Keys::Int((0..3).map(|_| rng.u64(..VERTICES)).collect());
            let mut batch = EdgeBatch::new(keys(rng), keys(rng));
            (batch.edge_type, batch.columns) = (
                Some("T".into()),
                vec![("w".into(), Column::Int(vec![1, 2, 3]))],
            );
            let mut load = Load::new(Duplicates::Last);
            load.push(Batch::Edges(batch)).unwrap();
            graph.load(load).unwrap();
        }
        1 => {
            // All that are equivalent change together, since any of them may stand for their group.
            let text = [
                "MATCH (a) SET a.mixed = 1",
                "MATCH (a) SET a.mixed = 1.0",
                "MATCH (a:A) SET a.mixed = 'one'",
            ];
            Query::parse(text[rng.usize(..3)])
                .unwrap()
                .execute_on(&graph.engine(), &QueryOptions::default())
                .unwrap();
        }
        // A rejection is an outcome like any other.
        _ => drop(graph.write(&Vec::from_iter(
            (0..rng.usize(1..4)).map(|_| random_op(rng, graph)),
        ))),
    }
}

fn options() -> WatchOptions {
    let mut options = WatchOptions::default();
    options.query = QueryOptions::default().with_parameter("least", 2);
    options
}

fn seeds() -> u64 {
    std::env::var("HUBLINE_SEEDS").map_or(6, |seeds| seeds.parse().unwrap())
}

#[test]
fn each_result_equals_the_query_run_afresh_over_steps_of_any_length() {
    let mut changed = vec![0; QUERIES.len()];
    for seed in 0..seeds() {
        let rng = &mut Rng::with_seed(seed);
        let mut kind = GraphOptions::new(seed % 3 != 2);
        kind.block_size = 4;
        let graph = Database::in_memory().create("a", kind).unwrap();
        (0..seed % 2 * 30).for_each(|_| random_commit(rng, &graph));
        let start = |text: &&str| {
            let (watch, first) = Watch::start(&graph, text, options())
                .unwrap_or_else(|error| panic!("{text}: {error}"));
            let mut bag = Bag::default();
            bag.apply(&first);
            (watch, bag)
        };
        let mut watches = Vec::from_iter(QUERIES.iter().map(start));
        for _ in 0..120 {
            random_commit(rng, &graph);
            for (((watch, bag), text), changed) in watches.iter_mut().zip(QUERIES).zip(&mut changed)
            {
                if rng.u8(..3) == 0 {
                    let update = watch.advance().unwrap();
                    *changed += update.added.len().min(update.removed.len());
                    bag.apply(&update);
                    assert_eq!(
                        *bag,
                        Bag::afresh(&graph, text),
                        "seed {seed}, revision {}: {text}",
                        update.revision
                    );
                }
            }
        }
    }
    assert!(
        changed.iter().all(|rows| *rows > 0),
        "a result never changed: {changed:?}"
    );
}

#[test]
fn a_watch_resumes_from_its_last_revision_after_a_restart() {
    let (rng, directory) = (&mut Rng::with_seed(1), tempfile::tempdir().unwrap());
    let mut bags = vec![Bag::default(); QUERIES.len()];
    let mut resumed = options();
    for _ in 0..seeds().min(50) {
        let database = Database::open(&directory, Options::default()).unwrap();
        let graph = database
            .get_or_create("a", GraphOptions::directed())
            .unwrap();
        (0..25).for_each(|_| random_commit(rng, &graph));
        for (text, bag) in QUERIES.iter().zip(&mut bags) {
            let (_, first) = Watch::start(&graph, text, resumed.clone()).unwrap();
            assert_eq!(first.is_whole, resumed.from.is_none());
            bag.apply(&first);
            assert_eq!(*bag, Bag::afresh(&graph, text), "{text}");
        }
        resumed.from = Some(graph.snapshot().unwrap().revision());
        database.close().unwrap();
    }
}
