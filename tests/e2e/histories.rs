//! Serializability, from outside: clients record what random transactions did and saw through gRPC,
//! and a serial replay in revision order against the model must see the same.

#[path = "../../txn/tests/engine/model.rs"]
#[allow(dead_code, reason = "the engine's tests use the rest")]
mod model;

use std::ops::{
    Bound::{Excluded, Included},
    RangeBounds,
};

use fastrand::Rng;
use hubline_client::{Direction, EdgeId, GraphOptions, IndexSpec, Op, VertexKey};
use model::Model;
use tokio::task::JoinSet;

use crate::{
    harness::TestServer,
    suite::{
        backends::{Backend, Found, Graph, Read},
        filter,
    },
};

/// A request and its answer; `None` is a refusal.
#[derive(Debug)]
enum Step {
    Read(Read, Option<Found>),
    Write(Vec<Op>, Option<Vec<u64>>),
}

#[derive(Debug)]
struct Record {
    revision: u64,
    /// A commit comes before the snapshots of its revision.
    is_snapshot: bool,
    steps: Vec<Step>,
}

fn key(random: &mut Rng) -> VertexKey {
    match random.u64(..10) {
        0 => "text".into(),
        key => key.into(),
    }
}

fn edge(random: &mut Rng) -> EdgeId {
    let id = EdgeId::new(key(random), random.u64(1..4)).ranked(random.u64(..2));
    id.of_type(["", "PAID"][random.usize(..2)])
}

fn op(random: &mut Rng) -> Op {
    let value = random.i64(0..4);
    match random.u32(..16) {
        0..2 => Op::insert_edge(edge(random)).with("w", value),
        2 => Op::append_edge(edge(random)),
        3..6 => Op::put_edge(edge(random)).with("w", value),
        6 => Op::delete_edge(edge(random)),
        7 => Op::require_no_edge(edge(random)),
        8..12 => Op::put_vertex(key(random)).with_label("A").with("n", value),
        12 => Op::put_vertex(key(random)).without_label("A"),
        13 => Op::put_vertex(key(random)).without("n"),
        14 => Op::require_vertex(key(random)).with_label("A"),
        _ => Op::delete_vertex(key(random)),
    }
}

fn ops(random: &mut Rng) -> Vec<Op> {
    (0..random.usize(1..3)).map(|_| op(random)).collect()
}

fn read(random: &mut Rng) -> Read {
    let direction = [Direction::Out, Direction::In, Direction::Both][random.usize(..3)];
    let types = &["PAID"][..random.usize(..2)];
    let lower = random.i64(0..4);
    match random.u32(..12) {
        0..3 => Read::Vertex(key(random)),
        3..6 => Read::Edge(edge(random)),
        6..9 => Read::Neighbors(key(random), filter(direction, types)),
        9 => Read::Index(
            "A",
            "n",
            (Included(lower.into()), Excluded((lower + 2).into())),
        ),
        10 => Read::Vertices(random.bool().then_some("A")),
        _ => Read::Edges(filter(Direction::Out, types)),
    }
}

fn expected(model: &Model, read: &Read) -> Option<Found> {
    Some(match read {
        Read::Vertex(key) => Found::new(model.vertex(key), []),
        Read::Edge(id) => Found::new([], model.edge(id)),
        Read::Neighbors(key, filter) => Found::new([], model.neighbors(key, filter)?),
        Read::Vertices(label) => Found::new(model.vertices(*label), []),
        Read::Edges(filter) => Found::new([], model.edges(filter)),
        Read::Index(label, property, range) => {
            let in_range = model
                .indexed(label, property)
                .filter(|(value, _)| range.contains(value));
            Found::new(in_range.map(|(_, vertex)| vertex), [])
        }
    })
}

/// `None` if it did not commit.
async fn one_shot(graph: &Graph, random: &mut Rng) -> Option<Record> {
    let ops = ops(random);
    let commit = graph.write(&ops).await.ok()?;
    Some(Record {
        revision: commit.revision.0,
        is_snapshot: false,
        steps: vec![Step::Write(ops, Some(commit.ranks))],
    })
}

async fn interactive(graph: &Graph, random: &mut Rng) -> Option<Record> {
    let mut transaction = graph.begin().await;
    let mut steps = Vec::new();
    for _ in 0..random.usize(2..6) {
        steps.push(if random.bool() {
            let read = read(random);
            Step::Read(read.clone(), transaction.read(&read).await.ok())
        } else {
            let ops = ops(random);
            Step::Write(ops.clone(), transaction.write(&ops).await.ok())
        });
    }
    let is_snapshot = !steps
        .iter()
        .any(|step| matches!(step, Step::Write(_, Some(_))));
    let commit = transaction.commit().await;
    let commit = commit
        .inspect_err(|reason| assert_eq!(reason, "CONFLICT"))
        .ok()?;
    Some(Record {
        revision: commit.revision.0,
        is_snapshot,
        steps,
    })
}

async fn snapshot(graph: &Graph, random: &mut Rng) -> Record {
    let snapshot = graph.snapshot().await;
    let mut steps = Vec::new();
    for read in [
        read(random),
        Read::Vertices(None),
        Read::Edges(Default::default()),
    ] {
        steps.push(Step::Read(read.clone(), snapshot.read(&read).await.ok()));
    }
    Record {
        revision: snapshot.counts().0,
        is_snapshot: true,
        steps,
    }
}

async fn client(graph: Graph, seed: u64) -> (Vec<Record>, usize) {
    let random = &mut Rng::with_seed(seed);
    let (mut records, mut conflicts) = (Vec::new(), 0);
    for _ in 0..100 {
        match random.u32(..10) {
            0 => records.push(snapshot(&graph, random).await),
            1..4 => records.extend(one_shot(&graph, random).await),
            _ => match interactive(&graph, random).await {
                Some(record) => records.push(record),
                None => conflicts += 1,
            },
        }
    }
    (records, conflicts)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_serial_replay_in_revision_order_gives_the_same_reads() {
    let mut options = GraphOptions::directed();
    options.block_size = 4;
    let backend = Backend::Remote(TestServer::start());
    let graph = backend.create(options).await;
    let start = graph.create_index(IndexSpec::new("A", "n")).await.unwrap();

    let clients: JoinSet<_> = (0..6).map(|seed| client(graph.clone(), seed)).collect();
    let (records, conflicts): (Vec<_>, Vec<_>) = clients.join_all().await.into_iter().unzip();
    let mut records: Vec<_> = records.into_iter().flatten().collect();
    records.push(snapshot(&graph, &mut Rng::with_seed(0)).await);
    assert!(
        records.len() > 150 && conflicts.iter().sum::<usize>() > 0,
        "too tame to show anything"
    );

    records.sort_by_key(|record| (record.revision, record.is_snapshot));
    let (mut model, mut revision) = (Model::new(true), start.0);
    for record in &records {
        revision += u64::from(!record.is_snapshot);
        assert_eq!(
            record.revision, revision,
            "a gap or a repeat at {record:#?}"
        );
        for step in &record.steps {
            match step {
                Step::Read(read, seen) => assert_eq!(&expected(&model, read), seen, "{record:#?}"),
                Step::Write(ops, ranks) => assert_eq!(&model.write(ops).ok(), ranks, "{record:#?}"),
            }
        }
    }
}
