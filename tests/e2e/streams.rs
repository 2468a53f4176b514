//! The write stream, streamed reads, and snapshot leases.

use std::time::Duration;

use hubline_client::{Batch, Code, EdgeBatch, EdgeFilter, Graph, Keys, LoadOptions, Op};
use hubline_proto::{
    TransactionList, status,
    v1::{self, read_service_client::ReadServiceClient, write_service_client::WriteServiceClient},
};
use prost::Message;

use crate::harness::{TestServer, eventually};

async fn open_snapshots(graph: &Graph) -> u64 {
    graph.stats().await.unwrap().open_snapshots
}

/// About 20 MB to read, which is more than all the buffers on the way to a client.
pub async fn fill_with_large_vertices(graph: &Graph) {
    let large = |key| Op::put_vertex(key).with("text", "x".repeat(100_000));
    graph
        .write(&(0..200).map(large).collect::<Vec<_>>())
        .await
        .unwrap();
}

#[tokio::test]
async fn a_stream_commits_and_answers_in_order() {
    let server = TestServer::start();
    let (mut sender, mut receiver) = server.graph().await.write_stream().await.unwrap();
    // Each round depends on the one before, and its third transaction is refused.
    let send = async move {
        for round in 0..5000 {
            let append = Op::append_edge(("a", "b"));
            sender
                .send(&[
                    Op::require_no_vertex(round),
                    Op::insert_edge((round, round)),
                ])
                .await
                .unwrap();
            sender
                .send(&[append, Op::delete_edge((round, round))])
                .await
                .unwrap();
            sender
                .send(&[Op::delete_edge((round, round))])
                .await
                .unwrap();
        }
    };
    let receive = async {
        let mut next = async || receiver.next().await.unwrap();
        for round in 0..5000 {
            assert_eq!(next().await.unwrap().unwrap().revision.0, 2 * round + 1);
            assert_eq!(next().await.unwrap().unwrap().ranks, [round]);
            assert_eq!(next().await.unwrap().unwrap_err().code(), Code::NotFound);
        }
        assert_eq!(next().await, None);
    };
    tokio::join!(send, receive);
}

#[tokio::test]
async fn a_stream_names_its_missing_or_dropped_graph() {
    let server = TestServer::start();
    let client = server.client().await;
    let (_sender, mut receiver) = client.graph("missing").write_stream().await.unwrap();
    assert_eq!(
        receiver.next().await.unwrap_err().reason(),
        "GRAPH_NOT_FOUND"
    );

    let (mut sender, mut receiver) = server.graph().await.write_stream().await.unwrap();
    sender.send(&[Op::put_vertex(1)]).await.unwrap();
    receiver.next().await.unwrap().unwrap().unwrap();
    client.drop_graph("default").await.unwrap();
    let namesake = server.graph().await;
    sender.send(&[Op::put_vertex(2)]).await.unwrap();
    assert_eq!(
        receiver.next().await.unwrap_err().reason(),
        "GRAPH_NOT_FOUND"
    );
    assert_eq!(sender.send(&[]).await.unwrap_err().reason(), "STREAM_ENDED");
    assert_eq!(namesake.vertex(2).await, Ok(None));
}

#[tokio::test]
async fn a_malformed_transaction_is_rejected_in_its_place() {
    let server = TestServer::start();
    server.graph().await;
    // One transaction whose one operation has no kind.
    let mut list = TransactionList::decode(&[0x0a, 2, 0x0a, 0][..]).unwrap();
    list.push(&[Op::put_vertex(1)]).unwrap();
    let request = |graph: &str, list| v1::WriteStreamRequest {
        graph: graph.into(),
        list,
    };
    let requests = tokio_stream::iter([request("", Some(list)), request("other", None)]);
    let mut writes = WriteServiceClient::new(server.channel().await);
    let mut replies = writes.write_stream(requests).await.unwrap().into_inner();

    let reply = replies.message().await.unwrap().unwrap();
    assert_eq!((reply.revisions.len(), reply.revisions[1]), (2, 1));
    let [
        v1::Rejection {
            index: 0,
            error: Some(error),
        },
    ] = &reply.rejections[..]
    else {
        panic!("{reply:?}");
    };
    assert_eq!(error.reason, "MALFORMED_REQUEST");
    assert!(
        replies
            .message()
            .await
            .unwrap_err()
            .message()
            .contains("cannot change its graph")
    );
}

#[tokio::test]
async fn a_writer_that_reads_no_replies_is_held_back_and_loses_none() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
    // The rejection quotes the key, so requests and replies both fill their buffers soon.
    let refused = [Op::delete_vertex("k".repeat(1000))];
    let mut sent = 0;
    while tokio::time::timeout(Duration::from_millis(300), sender.send(&refused))
        .await
        .is_ok()
    {
        sent += 1;
        assert!(sent < 200_000, "the server buffers without a bound");
    }
    graph.write(&[Op::put_vertex(1)]).await.unwrap();

    drop(sender);
    let mut answered = 0;
    while let Some(outcome) = receiver.next().await.unwrap() {
        assert_eq!(outcome.unwrap_err().reason(), "VERTEX_NOT_FOUND");
        answered += 1;
    }
    assert_eq!(answered, sent);
}

#[tokio::test]
async fn a_hub_is_streamed_in_messages_that_a_stock_client_accepts() {
    const DEGREE: usize = 200_000;
    let server = TestServer::start();
    let edges = EdgeBatch::new(
        Keys::Int(vec![0; DEGREE]),
        Keys::Int((1..=DEGREE as u64).collect()),
    );
    let graph = server.graph().await;
    graph
        .load(&LoadOptions::default(), [Batch::Edges(edges)])
        .await
        .unwrap();

    let request = v1::NeighborsRequest {
        key: Some((&hubline_client::VertexKey::Int(0)).into()),
        ..Default::default()
    };
    let mut reads = ReadServiceClient::new(server.channel().await);
    let mut stream = reads.neighbors(request).await.unwrap().into_inner();
    let (mut rows, mut bytes) = (0, 0);
    while let Some(message) = stream.message().await.unwrap() {
        assert_eq!(message.revision, 1);
        (rows, bytes) = (rows + message.edges.len(), bytes + message.encoded_len());
    }
    assert!(
        rows == DEGREE && bytes > 4 << 20,
        "{rows} rows in {bytes} bytes"
    );
    assert_eq!(
        graph.degree(0, &EdgeFilter::default()).await,
        Ok(DEGREE as u64)
    );
}

#[tokio::test]
async fn a_reader_that_stalls_blocks_nobody_and_keeps_its_revision() {
    let server = TestServer::start();
    let graph = server.graph().await;
    fill_with_large_vertices(&graph).await;
    let (stalled, dropped) = (
        graph.vertices(None).await.unwrap(),
        graph.vertices(None).await.unwrap(),
    );

    graph
        .write(&(0..200).map(Op::delete_vertex).collect::<Vec<_>>())
        .await
        .unwrap();
    let stats = graph.stats().await.unwrap();
    assert!(
        stats.open_snapshots > 0 && stats.versions > 0,
        "the scans were buffered whole"
    );
    drop(dropped);
    assert_eq!(stalled.collect().await.unwrap().len(), 200);
    eventually("the idle server has collected", async || {
        let stats = graph.stats().await.unwrap();
        (stats.open_snapshots, stats.versions) == (0, 0)
    })
    .await;
}

#[tokio::test]
async fn a_deadline_frees_the_snapshot_of_a_stalled_reader() {
    let server = TestServer::start();
    let graph = server.graph().await;
    fill_with_large_vertices(&graph).await;
    let read = async {
        let stalled = graph
            .with_timeout(Duration::from_millis(300))
            .vertices(None)
            .await?;
        eventually("it is freed", async || open_snapshots(&graph).await == 0).await;
        stalled.collect().await.map(drop)
    };
    assert_eq!(read.await.unwrap_err().code(), Code::DeadlineExceeded);
}

#[tokio::test]
async fn the_lease_of_a_vanished_client_runs_out() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let mut reads = ReadServiceClient::new(server.channel().await);
    let open = |ttl_millis| v1::OpenSnapshotRequest {
        graph: String::new(),
        ttl_millis,
    };
    let vanished = reads.open_snapshot(open(50)).await.unwrap().into_inner();
    eventually("it runs out", async || open_snapshots(&graph).await == 0).await;
    let refused = reads
        .renew_snapshot(v1::LeaseRequest { lease: vanished.id })
        .await
        .unwrap_err();
    assert_eq!(status::reason(&refused), Some("SNAPSHOT_NOT_FOUND"));

    let longest = reads
        .open_snapshot(open(u64::MAX))
        .await
        .unwrap()
        .into_inner();
    assert_eq!(longest.ttl_millis, 6 * 3_600_000);
}

#[tokio::test]
async fn the_client_renews_and_releases_its_lease() {
    let server = TestServer::with(&["--snapshot-ttl", "3s", "--metrics", "127.0.0.1:0"]);
    let graph = server.graph().await;
    let snapshot = graph.snapshot().await.unwrap();
    let count = |method| {
        server.metric(&format!(
            "hubline_call_seconds_count{{method=\"ReadService/{method}\"}}"
        ))
    };
    eventually("it is renewed", async || count("RenewSnapshot") > 0.0).await;
    drop(snapshot);
    eventually("it is released", async || count("ReleaseSnapshot") > 0.0).await;
    assert_eq!(open_snapshots(&graph).await, 0);
}

#[tokio::test]
async fn a_lease_ends_with_its_graph() {
    let server = TestServer::start();
    let snapshot = server.graph().await.snapshot().await.unwrap();
    snapshot.client().drop_graph("default").await.unwrap();
    server.graph().await;
    assert_eq!(
        snapshot.vertex(1).await.unwrap_err().reason(),
        "SNAPSHOT_NOT_FOUND"
    );
}
