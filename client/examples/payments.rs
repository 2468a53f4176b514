//! Accounts and payments: a one-shot write, a read-then-write transaction, and a snapshot.
//!
//! With `hubline serve` running: `cargo run -p hubline-client --example payments [HOST:PORT]`.

use hubline_client::{Client, EdgeFilter, EdgeId, Error, GraphOptions, Op, Transaction, Value};

async fn balance(transaction: &mut Transaction, account: &str) -> Result<i64, Error> {
    let account = transaction.vertex(account).await?;
    Ok(
        match account.and_then(|mut account| account.properties.remove("balance")) {
            Some(Value::Int(balance)) => balance,
            _ => 0,
        },
    )
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let address = std::env::args().nth(1);
    let client = Client::connect(address.as_deref().unwrap_or("127.0.0.1:7411")).await?;
    let graph = client
        .ensure_graph("payments", &GraphOptions::directed())
        .await?;

    let account = |name: &str| {
        Op::put_vertex(name)
            .with_label("Account")
            .with("balance", 100)
    };
    graph.write(&[account("alice"), account("bob")]).await?;
    let before = graph.snapshot().await?;

    // The closure runs again if another transaction changes either balance meanwhile.
    let ((), commit) = graph
        .transact(async |transaction| {
            let alice = balance(transaction, "alice").await?;
            let bob = balance(transaction, "bob").await?;
            let payment = EdgeId::new("alice", "bob").of_type("PAID");
            let transfer = [
                Op::put_vertex("alice").with("balance", alice - 30),
                Op::put_vertex("bob").with("balance", bob + 30),
                Op::append_edge(payment).with("amount", 30),
            ];
            transaction.write(&transfer).await.map(drop)
        })
        .await?;

    let all = EdgeFilter::default();
    println!(
        "payments at revision {}: {}",
        before.revision(),
        before.degree("alice", &all).await?
    );
    println!(
        "payments at revision {}: {}",
        commit.revision,
        graph.degree("alice", &all).await?
    );
    before.release().await
}
