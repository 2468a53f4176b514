//! The crate neo4rs, which speaks Bolt 4.1. `tests/python/drivers/test_other_languages.py` starts the
//! servers and names them in the environment.

use std::env::var;

use chrono::{DateTime, NaiveDate};
use neo4rs::{BoltType, ConfigBuilder, Error, Graph, Node, Path, Query, Relation, Row, query};

async fn connect(scheme: &str) -> Graph {
    let config = ConfigBuilder::new()
        .uri(format!("{scheme}://{}", var("OPEN_SERVER").unwrap()))
        .user("neo4j")
        .password("any")
        .fetch_size(7);
    Graph::connect(config.build().unwrap()).await.unwrap()
}

async fn one(graph: &Graph, query: Query) -> Row {
    let mut rows = graph.execute(query).await.unwrap();
    let row = rows.next().await.unwrap().unwrap();
    assert!(rows.next().await.unwrap().is_none());
    row
}

fn code_of<T>(outcome: Result<T, Error>) -> String {
    match outcome.map(drop) {
        Err(Error::Neo4j(error)) => error.code().to_owned(),
        other => format!("{other:?}"),
    }
}

#[tokio::test]
async fn values_are_stored_and_come_back() {
    let graph = connect("neo4j").await;
    let day = NaiveDate::from_ymd_opt(1969, 12, 31).unwrap();
    let moment = DateTime::parse_from_rfc3339("2024-03-31T01:02:03.000000004+05:30").unwrap();
    let values: [BoltType; 8] = [
        (-1).into(),
        i64::MIN.into(),
        0.5.into(),
        "žluťoučký".repeat(10_000).into(),
        vec![1, 2].into(),
        day.into(),
        day.and_hms_opt(1, 2, 3).unwrap().into(),
        moment.into(),
    ];
    for value in values {
        let store = query("CREATE (n {v: $v}) RETURN n.v AS v").param("v", value.clone());
        let stored: BoltType = one(&graph, store).await.get("v").unwrap();
        assert_eq!(stored, value);
    }
    let shown = one(&graph, query("RETURN toString($t) AS t").param("t", moment)).await;
    assert_eq!(shown.get::<String>("t").unwrap(), moment.to_rfc3339());

    let create = query("CREATE p = (a:A {n: 1})-[r:T {w: 2}]->() RETURN a, r, p");
    let row = one(&graph, create).await;
    let (a, r): (Node, Relation) = (row.get("a").unwrap(), row.get("r").unwrap());
    assert_eq!((a.labels(), a.get("n").unwrap()), (vec!["A"], 1));
    assert_eq!((r.typ(), r.start_node_id()), ("T", a.id()));
    assert_eq!(row.get::<Path>("p").unwrap().indices(), [1, 1]);
}

#[tokio::test]
async fn rows_come_in_pages() {
    let graph = connect("bolt").await;
    let numbers = query("UNWIND range(1, 100) AS i RETURN i");
    let (mut rows, mut sum) = (graph.execute(numbers).await.unwrap(), 0);
    while let Some(row) = rows.next().await.unwrap() {
        sum += row.get::<i64>("i").unwrap();
    }
    assert_eq!(sum, 5050);
}

#[tokio::test]
async fn a_transaction_rolls_back_commits_or_fails_as_transient() {
    let graph = connect("bolt").await;
    graph.run(query("CREATE (:Counter {n: 0})")).await.unwrap();
    let mut transactions = Vec::new();
    for _ in 0..3 {
        let mut transaction = graph.start_txn().await.unwrap();
        let add = query("MATCH (c:Counter) SET c.n = c.n + 1");
        transaction.run(add).await.unwrap();
        transactions.push(transaction);
    }
    transactions.remove(0).rollback().await.unwrap();
    transactions.remove(0).commit().await.unwrap();
    let late = code_of(transactions.remove(0).commit().await);
    assert!(late.contains("Neo.TransientError."), "{late}");
    let row = one(&graph, query("MATCH (c:Counter) RETURN c.n AS n")).await;
    assert_eq!(row.get::<i64>("n").unwrap(), 1);
    let refused = code_of(graph.run(query("RETURN")).await);
    assert_eq!(refused, "Neo.ClientError.Statement.SyntaxError");
}

#[tokio::test]
async fn the_password_is_a_token_over_tls() {
    let write = async |token: String| {
        let config = ConfigBuilder::new()
            .uri(format!("bolt+s://{}", var("SECURE_SERVER").unwrap()))
            .user("")
            .password(token)
            // Despite its name, this names the authority to trust.
            .with_client_certificate(var("AUTHORITY").unwrap());
        let graph = Graph::connect(config.build()?).await?;
        // Unlike this, `run` tries a refused password again for a minute.
        let mut transaction = graph.start_txn().await?;
        transaction.run(query("CREATE ()")).await?;
        transaction.commit().await
    };
    write(var("WRITE_TOKEN").unwrap()).await.unwrap();
    let refused = code_of(write(var("READ_TOKEN").unwrap()).await);
    assert_eq!(refused, "Neo.ClientError.Security.Forbidden");
    let unknown = write("wrong".into()).await;
    assert!(matches!(unknown, Err(Error::AuthenticationError(_))));
}
