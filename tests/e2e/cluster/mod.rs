//! Clusters of real processes.

mod failover;
mod nodes;

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
};

use hubline_client::{GraphOptions, Op};

use self::nodes::{NAMES, Nodes};
use crate::harness::{Run, TestServer, eventually, hubline};

#[tokio::test]
async fn every_kind_of_change_reaches_the_followers_which_serve_reads_feeds_and_watches() {
    let nodes = Nodes::started(&["--metrics", "127.0.0.1:0"]).await;
    let (file, backup) = (
        nodes.folder.path().join("paid.csv"),
        nodes.folder.path().join("backup"),
    );
    fs::write(&file, "from,to,amount\nann,bob,5\nbob,cat,7\n").unwrap();
    nodes.run(&["load", file.to_str().unwrap(), "--type", "PAID"]);
    nodes.run(&[
        "query",
        "CREATE CONSTRAINT one FOR (p:Person) REQUIRE p.name IS UNIQUE",
    ]);
    nodes.run(&[
        "query",
        "CREATE (:Person {name: 'Dan'}), (:Note {at: datetime('2001-01-01T00:00Z')})",
    ]);
    nodes.run(&["backup", backup.to_str().unwrap()]);
    nodes.run(&[
        "restore",
        backup.to_str().unwrap(),
        "--graph",
        "default",
        "--as",
        "copy",
    ]);
    nodes.run(&["create", "--graph", "gone"]);
    nodes.run(&["drop", "--graph", "gone"]);
    nodes.run(&[
        "expire",
        "--label",
        "Note",
        "--property",
        "at",
        "--after",
        "1h",
    ]);
    eventually("the note expires", async || {
        nodes.run(&["query", "MATCH (n:Note) RETURN count(n) AS n"]) == "n\n0\n"
    })
    .await;

    let leader = nodes.leader().await;
    let last = nodes
        .client()
        .await
        .graph("default")
        .stats()
        .await
        .unwrap()
        .graph
        .revision
        .to_string();
    let commands = [
        vec!["graphs", "--linearizable"],
        vec!["schema", "--min-revision", &last],
        vec![
            "query",
            "MATCH (a)-[p:PAID]->(b) RETURN key(a), p.amount ORDER BY p.amount",
        ],
        vec!["run", "wcc", "--graph", "copy", "--top", "1"],
        vec!["changes", "--from", "0", "--until", &last],
        vec!["watch", "MATCH (p:Person) RETURN p.name", "--until", &last],
    ];
    for follower in (0..3).filter(|it| *it != leader).map(|it| nodes.node(it)) {
        for command in &commands {
            assert_eq!(
                follower.cli(command).run().ok(),
                nodes.run(command),
                "{command:?}"
            );
        }
        let named = format!("{} does, at {}", NAMES[leader], nodes.addresses[leader]);
        follower
            .cli(["query", "CREATE ()"])
            .run()
            .fails_with(&named);
        follower
            .cli(["create", "--graph", "new"])
            .run()
            .fails_with(&named);
        follower.cli(["checkpoint"]).run().ok();
        assert_eq!(
            follower.metric("hubline_cluster_role{role=\"follower\"}"),
            1.0
        );
        assert!(follower.metric("hubline_cluster_term") >= 1.0);
    }

    // A client reads its own write on a follower at once.
    let (graph, follower) = (
        nodes.client().await.graph("default"),
        nodes.node((leader + 1) % 3).client().await,
    );
    for key in 0..50 {
        let commit = graph.write(&[Op::put_vertex(key)]).await.unwrap();
        let reader = if key % 2 == 0 {
            follower.after("default", commit.revision)
        } else {
            follower.linearizable()
        };
        assert!(reader.graph("default").vertex(key).await.unwrap().is_some());
    }

    // The next leader enforces the constraint, and generates other keys.
    nodes.run(&["cluster", "transfer", NAMES[(leader + 1) % 3]]);
    assert_eq!(nodes.leader().await, (leader + 1) % 3);
    let repeated = graph
        .execute("CREATE (:Person {name: 'Dan'})")
        .await
        .unwrap_err();
    assert_eq!(repeated.reason(), "UNIQUE_VIOLATION");
    graph
        .execute("CREATE (:Person {name: 'Eve'})")
        .await
        .unwrap();
    assert_eq!(
        nodes.run(&["query", "MATCH (p:Person) RETURN count(p) AS n"]),
        "n\n2\n"
    );
}

#[tokio::test]
async fn a_single_server_becomes_a_cluster_whose_nodes_are_replaced_and_whose_last_one_is_salvaged()
{
    let mut nodes = Nodes::planned();
    let single = |directory| {
        let mut command = hubline(["serve", "--data-dir"]);
        command.arg::<std::path::PathBuf>(directory);
        command
    };
    let mut server = TestServer::spawn(&mut single(nodes.directory(1)));
    let graph = server
        .client()
        .await
        .create_graph("default", &GraphOptions::directed())
        .await
        .unwrap();
    let first = graph
        .write_once("first", &[Op::insert_edge((1, 2))])
        .await
        .unwrap();
    server.kill();
    [1, 0, 2].into_iter().for_each(|node| nodes.start(node));
    nodes.await_voters(3).await;
    let graph = nodes.client().await.graph("default");
    assert_eq!(
        graph
            .write_once("first", &[Op::insert_edge((1, 2))])
            .await
            .unwrap(),
        first
    );

    nodes.start(3);
    nodes
        .node(0)
        .cli(["cluster", "add", &format!("d={}", nodes.addresses[3])])
        .run()
        .ok();
    let leader = nodes.leader().await;
    nodes
        .node(3)
        .cli(["cluster", "remove", NAMES[leader]])
        .run()
        .ok();
    let mut removed = nodes.running[leader].take().unwrap();
    assert!(!removed.wait().success() && removed.log().contains("has been removed"));
    graph.write(&[Op::insert_edge((2, 3))]).await.unwrap();
    let status: serde_json::Value =
        serde_json::from_str(&nodes.run(&["cluster", "status", "--json"])).unwrap();
    assert!(
        status["leader"].is_string() && status["nodes"].as_array().unwrap().len() == 3,
        "{status}"
    );

    // The wiped node must find a leader that is not in its own list.
    nodes.run(&["cluster", "transfer", "d"]);
    let wiped = (leader + 1) % 3;
    nodes.running[wiped] = None;
    single(nodes.directory(wiped))
        .run()
        .fails_with("belongs to the node");
    fs::remove_dir_all(nodes.directory(wiped)).unwrap();
    nodes
        .serve(wiped)
        .run()
        .fails_with(&format!("hubline cluster remove {}", NAMES[wiped]));

    eventually("a write commits", async || {
        graph
            .write_once("last", &[Op::insert_edge((3, 4))])
            .await
            .is_ok()
    })
    .await;
    nodes.running = Default::default();
    let saved = nodes.folder.path().join("saved");
    hubline(["salvage", "--data-dir"])
        .args([nodes.directory(3), saved.clone()])
        .run()
        .ok();
    let server = TestServer::spawn(&mut single(saved));
    assert_eq!(
        server
            .client()
            .await
            .graph("default")
            .stats()
            .await
            .unwrap()
            .graph
            .edges,
        3
    );
    server
        .cli(["cluster", "status"])
        .run()
        .fails_with("single server");
}

#[tokio::test]
async fn nodes_with_tokens_and_tls_need_a_key_of_their_own() {
    let mut nodes = Nodes::planned();
    let folder = nodes.folder.path().to_owned();
    let file = |name: &str, text: &str| {
        fs::write(folder.join(name), text).unwrap();
        folder.join(name).to_str().unwrap().to_owned()
    };
    let issued = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let (certificate, token) = (
        file("cert.pem", &issued.cert.pem()),
        "the-token-of-an-admin",
    );
    let options = [
        "--token-file",
        &file("tokens", token),
        "--tls-cert",
        &certificate,
        "--tls-key",
        &file("key.pem", &issued.signing_key.serialize_pem()),
    ];
    nodes.options.extend(options.map(String::from));
    nodes.serve(0).run().fails_with("--cluster-key-file");
    let with_key = |key| {
        nodes
            .serve(0)
            .args(["--cluster-key-file", &file("key", key)])
            .run()
    };
    with_key(token).fails_with("also a client's token");
    with_key("short").fails_with("too short");

    nodes.options.extend([
        "--cluster-key-file".to_owned(),
        file("key", "a secret that only the nodes have\n"),
    ]);
    (0..3).for_each(|node| nodes.start(node));
    let call = |arguments: &[&str]| {
        hubline(arguments)
            .args(["--server", &nodes.all(), "--tls-ca", &certificate])
            .run()
    };
    eventually("a graph is created", async || {
        call(&["create", "--token", token]).status == Some(0)
    })
    .await;
    call(&["cluster", "status"]).fails_with("token");
}

#[tokio::test]
async fn a_stranger_that_speaks_as_a_node_is_dropped() {
    let nodes = Nodes::started(&[]).await;
    for garbage in [
        &b"\xff\xff\xff\xff"[..],
        b"\0\0\0\0",
        b"\0\0\0\x02\x0a\x7f",
        b"",
    ] {
        let mut socket = TcpStream::connect(&nodes.addresses[0]).unwrap();
        socket.write_all(&[b"hubr", garbage].concat()).unwrap();
        let mut said = Vec::new();
        let _ = socket.read_to_end(&mut said);
        assert!(said.len() < 200);
    }
    nodes.run(&["create"]);
}

#[test]
fn options_of_a_cluster_that_do_not_fit_are_refused() {
    let refused = |options: &str, cause| {
        hubline(["serve"])
            .args(options.split(' '))
            .run()
            .fails_with(cause)
    };
    refused("--cluster a=localhost:1", "--node");
    refused("--node b --cluster a=localhost:1", "must list node b");
    refused(
        "--node a --cluster a=localhost:1,a=localhost:2",
        "has a twice",
    );
    refused("--node a --cluster a=localhost", "HOST:PORT");
    refused("--node a --cluster a=localhost:1 --in-memory", "on disk");
}
