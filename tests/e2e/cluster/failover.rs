//! Writes go on, and none that was acknowledged is lost, while leaders are killed and paused.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use hubline_client::{EdgeAction, EdgeId, Error, Graph, GraphOptions, Op, Value};

use super::nodes::Nodes;
use crate::harness::eventually;

fn payment(number: i64) -> [Op; 1] {
    [Op::edge(EdgeAction::Append, EdgeId::new(number as u64 % 7, 99)).with("number", number)]
}

/// What a writer has been told of its numbers.
#[derive(Default)]
struct Told {
    committed: Vec<i64>,
    not_written: Vec<i64>,
}

#[derive(Default)]
struct Progress {
    is_done: AtomicBool,
    /// The commits of each writer.
    commits: [AtomicU64; 3],
}

impl Told {
    fn note(&mut self, number: i64, failure: Option<Error>, commits: &AtomicU64) {
        match failure {
            None => {
                self.committed.push(number);
                commits.fetch_add(1, Relaxed);
            }
            Some(error) if error.reason() == "NOT_LEADER" => self.not_written.push(number),
            Some(error) => assert!(matches!(error, Error::Unavailable(_)), "{error}"),
        }
    }
}

/// Writer 0 sends one transaction at a time, writer 1 the same with keys until each is answered, and writer 2 a stream.
async fn keep_writing(graph: Graph, writer: usize, progress: Arc<Progress>) -> Told {
    let (mut told, commits) = (Told::default(), &progress.commits[writer]);
    let mut numbers = (writer as i64..).step_by(3);
    while !progress.is_done.load(Relaxed) {
        let number = numbers.next().unwrap();
        if writer == 0 {
            told.note(number, graph.write(&payment(number)).await.err(), commits);
        } else if writer == 1 {
            while graph
                .write_once(&number.to_string(), &payment(number))
                .await
                .is_err()
            {}
            told.note(number, None, commits);
        } else if let Ok((mut sender, mut receiver)) = graph.write_stream().await {
            let sent = Vec::from_iter(numbers.by_ref().take(50));
            for number in &sent {
                let _ = sender.send(&payment(*number)).await;
            }
            drop(sender);
            for number in sent {
                let Ok(Some(outcome)) = receiver.next().await else {
                    break;
                };
                told.note(number, outcome.err(), commits);
            }
        }
    }
    told
}

async fn numbers_in(graph: &Graph) -> Vec<i64> {
    let edges = graph
        .edges(&Default::default())
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    let mut numbers = Vec::from_iter(edges.iter().map(|edge| match edge.properties["number"] {
        Value::Int(number) => number,
        _ => panic!("{edge:?}"),
    }));
    numbers.sort_unstable();
    numbers
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn nothing_acknowledged_is_lost_while_leaders_are_killed_paused_and_stopped() {
    let mut nodes = Nodes::started(&[
        "--checkpoint-log-size",
        "200KiB",
        "--feed-retention-size",
        "10KiB",
    ])
    .await;
    let graph = nodes
        .client()
        .await
        .create_graph("bank", &GraphOptions::directed())
        .await
        .unwrap();
    let progress = Arc::<Progress>::default();
    let writers =
        [0, 1, 2].map(|writer| tokio::spawn(keep_writing(graph.clone(), writer, progress.clone())));
    let writes_go_on = async || {
        // More than a stream can have had answered on its way.
        let wanted = [(0, 3), (1, 3), (2, 60)]
            .map(|(writer, more)| progress.commits[writer].load(Relaxed) + more);
        eventually("writes go on", async || {
            progress
                .commits
                .iter()
                .zip(wanted)
                .all(|(it, wanted)| it.load(Relaxed) >= wanted)
        })
        .await;
    };
    for way in ["KILL", "STOP", "KILL", "STOP", "TERM", "STOP", "KILL"] {
        writes_go_on().await;
        let leader = nodes.leader().await;
        nodes.node(leader).signal(way);
        if way != "STOP" {
            assert_eq!(
                nodes.running[leader].take().unwrap().wait().success(),
                way == "TERM"
            );
        }
        writes_go_on().await;
        match way {
            "STOP" => nodes.node(leader).signal("CONT"),
            _ => nodes.start(leader),
        }
        nodes.await_voters(3).await;
    }
    progress.is_done.store(true, Relaxed);
    let mut told = Vec::new();
    for writer in writers {
        told.push(writer.await.unwrap());
    }

    (0..3).for_each(|node| nodes.running[node] = None);
    (0..3).for_each(|node| nodes.start(node));
    nodes.await_voters(3).await;
    let mut lists = BTreeSet::new();
    for node in 0..3 {
        let graph = nodes.node(node).client().await.linearizable().graph("bank");
        eventually("the node has caught up", async || {
            graph.stats().await.is_ok()
        })
        .await;
        lists.insert(numbers_in(&graph).await);
    }
    assert_eq!(lists.len(), 1, "the nodes differ");
    let stored = lists.pop_first().unwrap();
    assert!(stored.is_sorted_by(|a, b| a < b), "a write is there twice");
    let is_stored = |number: &i64| stored.binary_search(number).is_ok();
    assert!(
        told.iter().flat_map(|it| &it.committed).all(is_stored),
        "an acknowledged write is lost"
    );
    assert!(
        !told.iter().flat_map(|it| &it.not_written).any(is_stored),
        "a refused write is there"
    );
}

#[tokio::test]
async fn without_a_majority_writes_and_linearizable_reads_fail_and_nothing_unconfirmed_is_shown() {
    let nodes = Nodes::started(&[]).await;
    let graph = nodes
        .client()
        .await
        .create_graph("bank", &GraphOptions::directed())
        .await
        .unwrap();
    graph.write(&payment(1)).await.unwrap();
    let leader = nodes.leader().await;
    let (direct, followers) = (
        nodes.graph_on(leader, "bank").await,
        (0..3).filter(|it| *it != leader),
    );
    followers
        .clone()
        .for_each(|node| nodes.node(node).signal("STOP"));

    // This client repeats the write when the leader gives up on it, and the refusal of the repeat must not hide the doubt.
    let first = graph.write_once("second", &payment(2)).await.unwrap_err();
    assert!(
        ["OUTCOME_UNKNOWN", "NOT_LEADER"].contains(&first.reason()),
        "{first}"
    );
    for graph in [&direct, &graph] {
        assert_eq!(
            graph.write(&payment(3)).await.unwrap_err().reason(),
            "NOT_LEADER"
        );
        assert_eq!(numbers_in(graph).await, [1]);
    }
    let linearizable = direct.client().linearizable().graph("bank");
    assert_eq!(
        linearizable.stats().await.unwrap_err().reason(),
        "NO_MAJORITY"
    );
    assert_eq!(direct.client().cluster().await.unwrap().leader, None);

    followers.for_each(|node| nodes.node(node).signal("CONT"));
    if first.reason() == "NOT_LEADER" {
        nodes.await_voters(3).await;
        assert_eq!(numbers_in(&graph).await, [1]);
    }
    eventually("the write is answered", async || {
        graph.write_once("second", &payment(2)).await.is_ok()
    })
    .await;
    assert_eq!(numbers_in(&graph).await, [1, 2]);
}
