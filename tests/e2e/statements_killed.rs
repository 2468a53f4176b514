//! What statements have made is the same after a kill.

#[path = "../../query/tests/query/random_writes.rs"]
mod random_writes;

use hubline_client::{Code, Datum, Graph, Op};
use random_writes::{CONTENTS, random_statement};

use crate::{
    access::guarded_server,
    harness::{Run, TestServer},
};

async fn rows(graph: &Graph, text: &str) -> Vec<Vec<Datum>> {
    graph.execute(text).await.unwrap().collect().await.unwrap()
}

#[tokio::test]
async fn random_statements_of_many_clients_equal_their_replay_after_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let start = || TestServer::with(&["--data-dir", folder.path().to_str().unwrap()]);
    let mut server = start();
    let graph = server.graph().await;
    rows(&graph, "CREATE CONSTRAINT FOR (v:V) REQUIRE v.id IS KEY").await;
    rows(&graph, "CREATE INDEX FOR ()-[r:R]-() ON (r.w)").await;
    let mut clients = tokio::task::JoinSet::new();
    for (seed, graph) in (0..4).zip(std::iter::repeat(graph.clone())) {
        clients.spawn(async move {
            let (mut rng, mut history) = (fastrand::Rng::with_seed(seed), Vec::new());
            for _ in 0..40 {
                let text = random_statement(&mut rng);
                let result = graph.execute(&*text).await.unwrap();
                // A statement that changed nothing read its revision, and so follows that commit.
                let place = (
                    result.revision(),
                    result.changes() == Some(Default::default()),
                );
                history.push((place, text, result.collect().await.unwrap()));
            }
            history
        });
    }
    let mut history = clients.join_all().await.concat();
    history.sort_by_key(|(place, ..)| *place);
    server.kill();

    let server = start();
    let client = server.client().await;
    let replay = client
        .create_graph("replay", &Default::default())
        .await
        .unwrap();
    for (place, text, answer) in history {
        assert_eq!(rows(&replay, &text).await, answer, "{place:?}: {text}");
    }
    let graph = client.graph(graph.name());
    assert_eq!(rows(&graph, CONTENTS).await, rows(&replay, CONTENTS).await);
}

#[tokio::test]
async fn constraints_outlive_a_kill_and_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let start = || TestServer::with(&["--data-dir", folder.path().to_str().unwrap()]);
    let mut server = start();
    let mut graph = server.graph().await;
    let mut transaction = graph.begin().await.unwrap();
    for text in [
        "CREATE CONSTRAINT pair FOR (v:V) REQUIRE (v.a, v.b) IS NODE KEY",
        "CREATE CONSTRAINT receipt FOR ()-[r:EDGE]-() REQUIRE r.id IS UNIQUE",
    ] {
        let changes = transaction.execute(text).await.unwrap().changes();
        assert_eq!(changes.unwrap().constraints_added, 1);
    }
    transaction.commit().await.unwrap();
    rows(&graph, "CREATE (:V {a: 1, b: 2})-[:EDGE {id: 7}]->()").await;
    let shown = rows(&graph, "SHOW CONSTRAINTS").await;
    for checkpoints in [false, true] {
        if checkpoints {
            server
                .cli(["checkpoint", "--graph", graph.name()])
                .run()
                .ok();
        }
        server.kill();
        server = start();
        graph = server.client().await.graph(graph.name());
        assert_eq!(rows(&graph, "SHOW CONSTRAINTS").await, shown);
        assert_eq!(graph.schema().await.unwrap().definitions.len(), 2);
        let vertex = Op::put_vertex(1).with_label("V").with("a", 1);
        for (op, reason) in [
            (vertex.clone(), "PROPERTY_REQUIRED"),
            (vertex.with("b", 2), "UNIQUE_VIOLATION"),
            (Op::insert_edge((1, 2)).with("id", 7), "UNIQUE_VIOLATION"),
        ] {
            assert_eq!(graph.write(&[op]).await.unwrap_err().reason(), reason);
        }
    }
}

#[tokio::test]
async fn only_an_admin_changes_indexes() {
    let server = guarded_server(&["--in-memory"]);
    let writer = server.client_as("secret-write").await;
    let graph = writer.create_graph("g", &Default::default()).await.unwrap();
    let refusal = graph.execute("CREATE INDEX ON :V(a)").await.unwrap_err();
    assert_eq!(refusal.code(), Code::PermissionDenied);
    assert!(rows(&graph, "SHOW INDEXES").await.is_empty());
}
