//! Interactive transactions through gRPC, with real concurrency.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};

use hubline_client::{EdgeFilter, EdgeId, Error, Graph, Op, Retry, Transaction, Value, Vertex};
use tokio::{sync::Barrier, task::JoinSet};

use crate::harness::{TestServer, eventually};

const ACCOUNTS: u64 = 6;

fn balance(account: &Vertex) -> i64 {
    match account.properties["balance"] {
        Value::Int(balance) => balance,
        ref other => panic!("a balance of {other}"),
    }
}

async fn transfer(transaction: &mut Transaction, from: u64, to: u64) -> Result<(), Error> {
    for (key, change) in [(from, -7), (to, 7)] {
        let balance = balance(&transaction.vertex(key).await?.unwrap());
        transaction
            .write(&[Op::put_vertex(key).with("balance", balance + change)])
            .await?;
    }
    let payment = Op::append_edge(EdgeId::new(from, to).of_type("PAID"));
    transaction.write(&[payment]).await.map(drop)
}

/// Checks one snapshot: the total stands, and each balance agrees with the payments.
async fn audit(graph: &Graph) -> u64 {
    let snapshot = graph.snapshot().await.unwrap();
    let accounts = snapshot
        .vertices(Some("Account"))
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    let payments = snapshot
        .edges(&EdgeFilter::default())
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    assert_eq!(
        accounts.iter().map(balance).sum::<i64>(),
        1000 * ACCOUNTS as i64
    );
    for account in &accounts {
        let paid = payments
            .iter()
            .filter(|edge| edge.id.src == account.key)
            .count() as i64;
        let got = payments
            .iter()
            .filter(|edge| edge.id.dst == account.key)
            .count() as i64;
        assert_eq!(balance(account), 1000 + 7 * (got - paid));
    }
    payments.len() as u64
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_transfers_keep_the_total_in_every_snapshot() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let account = |key| {
        Op::put_vertex(key)
            .with_label("Account")
            .with("balance", 1000)
    };
    graph
        .write(&(0..ACCOUNTS).map(account).collect::<Vec<_>>())
        .await
        .unwrap();

    let runs = Arc::new(AtomicU32::new(0));
    let mut tellers = JoinSet::new();
    for seed in 0..6 {
        let (graph, runs) = (server.graph().await, runs.clone());
        tellers.spawn(async move {
            let mut random = fastrand::Rng::with_seed(seed);
            for _ in 0..20 {
                let (from, to) = (random.u64(..ACCOUNTS), random.u64(..ACCOUNTS));
                let runs = runs.clone();
                let body = async move |transaction: &mut Transaction| {
                    runs.fetch_add(1, Relaxed);
                    transfer(transaction, from, to).await
                };
                graph.transact(body).await.unwrap();
            }
        });
    }
    let done = AtomicBool::new(false);
    let auditor = async {
        while !done.load(Relaxed) {
            audit(&graph).await;
        }
    };
    tokio::join!(auditor, async {
        tellers.join_all().await;
        done.store(true, Relaxed);
    });
    assert_eq!(audit(&graph).await, 120);
    assert!(
        runs.load(Relaxed) > 120,
        "nothing conflicted, so nothing was shown"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn sixteen_clients_add_to_one_hub_with_no_retry() {
    let server = TestServer::start();
    let all_have_written = Arc::new(Barrier::new(16));
    let mut clients = JoinSet::new();
    for client in 0..16 {
        let (graph, all_have_written) = (server.graph().await, all_have_written.clone());
        clients.spawn(async move {
            // In the first round the hub does not exist yet.
            for round in 0..5 {
                let mut transaction = graph.begin().await.unwrap();
                let edge = Op::insert_edge(("hub", 100 * client + round));
                transaction.write(&[edge]).await.unwrap();
                all_have_written.wait().await;
                transaction.commit().await.unwrap();
            }
        });
    }
    clients.join_all().await;
    let degree = server
        .graph()
        .await
        .degree("hub", &EdgeFilter::default())
        .await;
    assert_eq!(degree, Ok(80));
}

#[tokio::test]
async fn the_closure_runs_again_until_its_attempts_are_used() {
    let server = TestServer::with(&["--metrics", "127.0.0.1:0"]);
    let graph = server.graph().await;
    let mut retry = Retry::default();
    retry.attempts = 3;
    for (spoiled_runs, commits) in [(2, true), (3, false)] {
        let mut runs = 0;
        let body = async |transaction: &mut Transaction| {
            runs += 1;
            transaction.vertex(1).await?;
            if runs <= spoiled_runs {
                graph
                    .write(&[Op::put_vertex(1).with("spoiled", 10 * spoiled_runs + runs)])
                    .await?;
            }
            transaction.write(&[Op::put_vertex(2)]).await
        };
        let ended = graph.transact_with(retry.clone(), body).await;
        assert_eq!((runs, ended.is_ok()), (3, commits));
        assert!(commits || matches!(ended, Err(Error::Conflict(_))));
    }
    assert_eq!(server.metric("hubline_conflicts_total"), 5.0);
}

#[tokio::test]
async fn a_rollback_a_drop_and_a_failed_closure_leave_nothing() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let written = async || {
        let mut transaction = graph.begin().await.unwrap();
        transaction.write(&[Op::put_vertex(1)]).await.unwrap();
        transaction
    };
    written().await.rollback().await.unwrap();
    drop(written().await);
    let failed = graph.transact(async |transaction| {
        transaction.write(&[Op::put_vertex(1)]).await?;
        transaction.write(&[Op::delete_vertex(2)]).await
    });
    assert_eq!(failed.await.unwrap_err().reason(), "VERTEX_NOT_FOUND");

    eventually("all are closed", async || {
        graph.stats().await.unwrap().open_snapshots == 0
    })
    .await;
    assert_eq!(graph.stats().await.unwrap().graph.revision.0, 0);
}

#[tokio::test]
async fn an_idle_transaction_is_rolled_back() {
    let server = TestServer::with(&["--transaction-idle-timeout", "300ms"]);
    let graph = server.graph().await;
    // On a loaded machine the timeout may strike at any step.
    let slow = async {
        let mut transaction = graph.begin().await?;
        transaction.write(&[Op::put_vertex(1)]).await?;
        eventually("it is closed", async || {
            graph.stats().await.unwrap().open_snapshots == 0
        })
        .await;
        transaction.commit().await
    };
    assert_eq!(slow.await.unwrap_err().reason(), "TRANSACTION_IDLE");
    assert_eq!(graph.vertex(1).await, Ok(None));
}

#[tokio::test]
async fn an_abandoned_read_does_not_answer_the_next() {
    let server = TestServer::start();
    let graph = server.graph().await;
    let large = |key| Op::put_vertex(key).with("text", "x".repeat(100_000));
    graph
        .write(&(0..30).map(large).collect::<Vec<_>>())
        .await
        .unwrap();
    let mut transaction = graph.begin().await.unwrap();
    let _ = tokio::time::timeout(Duration::ZERO, transaction.vertices(None)).await;
    assert_eq!(transaction.vertex("absent").await, Ok(None));
    assert_eq!(transaction.vertices(None).await.unwrap().len(), 30);
}
