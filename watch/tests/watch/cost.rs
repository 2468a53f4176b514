//! A step costs what its changes do. The memory limit shows it with no clock: a step holds every binding that it looks at.

use hubline_durability::{Database, Retention, StoredGraph};
use hubline_txn::{GraphOptions, Op};
use hubline_watch::{Watch, WatchOptions};

use crate::Bag;

const SPOKES: u64 = 6000;

fn spokes() -> Vec<Op> {
    (1..=SPOKES)
        .map(|key| Op::insert_edge((0, key)).with("w", 1))
        .collect()
}

fn hub() -> StoredGraph {
    let graph = Database::in_memory()
        .create("a", GraphOptions::directed())
        .unwrap();
    graph.write(&spokes()).unwrap();
    graph
}

#[test]
fn a_change_at_a_hub_does_not_go_through_its_edges() {
    let graph = hub();
    let mut options = WatchOptions::default();
    options.query.memory_limit = 300_000;
    let texts = [
        "MATCH (a)-[r]->(b) RETURN key(a), sum(r.w), max(r.w)",
        "MATCH (a)-->(b) WHERE NOT (b)-->(a) RETURN count(*)",
        "MATCH (a)-[r]->(b) WHERE a.frozen IS NULL RETURN count(*)",
        "MATCH (a)-[r]->(b)-->(c)-->(a) RETURN key(a), r.w",
        "MATCH (a) OPTIONAL MATCH (a)-[r]->(b) RETURN sum(r.w), count(*)",
    ];
    let mut watches = texts.map(|text| Watch::start(&graph, text, options.clone()).unwrap());
    graph
        .write(&[
            Op::insert_edge((1, 2)),
            Op::insert_edge((2, 0)),
            Op::put_edge((0, 3)).with("w", 5),
            Op::put_vertex(0).with("last", 1),
        ])
        .unwrap();
    for ((watch, first), text) in watches.iter_mut().zip(texts) {
        let mut bag = Bag::default();
        bag.apply(first);
        bag.apply(&watch.advance().unwrap());
        assert_eq!(bag, Bag::afresh(&graph, text), "{text}");
    }
    // This change does affect every edge of the hub, and so shows that the limit is tight enough.
    graph
        .write(&[Op::put_vertex(0).with("frozen", true)])
        .unwrap();
    assert!(
        watches[2]
            .0
            .advance()
            .unwrap_err()
            .to_string()
            .contains("memory limit")
    );
}

#[test]
fn a_watch_stays_exact_when_most_of_the_graph_changes_or_the_feed_has_lost_its_place() {
    let mut brief = Retention::IN_MEMORY;
    brief.bytes = 1;
    for retention in [Retention::IN_MEMORY, brief] {
        let database = Database::in_memory_with(retention);
        let graph = database.create("a", GraphOptions::directed()).unwrap();
        let text = "MATCH (a)-[r]->() RETURN key(a), count(*), sum(r.w)";
        let (mut watch, _) = Watch::start(&graph, text, WatchOptions::default()).unwrap();
        let mut bag = Bag::default();
        for ops in [
            spokes(),
            vec![Op::put_edge((0, 1)).with("w", 7)],
            vec![Op::delete_vertex(0), Op::insert_edge((1, 2))],
        ] {
            for ops in [&ops[..], &[Op::put_vertex(1)]] {
                graph.write(ops).unwrap();
                database.trim_feeds(u64::MAX);
            }
            bag.apply(&watch.advance().unwrap());
            assert_eq!(bag, Bag::afresh(&graph, text));
        }
    }
}
