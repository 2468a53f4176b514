//! Real nodes on loopback.

use std::{
    net::TcpListener,
    path::PathBuf,
    process::Command,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use hubline_client::{Client, Graph};
use tempfile::TempDir;

use crate::harness::{Run, TestServer, eventually, hubline};

pub const NAMES: [&str; 4] = ["a", "b", "c", "d"];

/// A node keeps its address across restarts, so the port is below those that the system hands out meanwhile.
fn free_address() -> String {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let candidates = std::iter::repeat_with(|| {
        20_000 + (std::process::id() * 97 + TAKEN.fetch_add(1, Relaxed)) % 10_000
    });
    let mut addresses = candidates.map(|port| format!("127.0.0.1:{port}"));
    addresses
        .find(|address| TcpListener::bind(address).is_ok())
        .unwrap()
}

/// The first three form the cluster. The fourth can be added.
pub struct Nodes {
    pub running: [Option<TestServer>; 4],
    pub addresses: [String; 4],
    /// More options for `serve`.
    pub options: Vec<String>,
    pub folder: TempDir,
}

impl Nodes {
    pub fn planned() -> Self {
        Self {
            running: Default::default(),
            addresses: NAMES.map(|_| free_address()),
            options: Vec::new(),
            folder: tempfile::tempdir().unwrap(),
        }
    }

    pub async fn started(options: &[&str]) -> Self {
        let mut nodes = Self::planned();
        nodes
            .options
            .extend(options.iter().map(|it| it.to_string()));
        (0..3).for_each(|node| nodes.start(node));
        nodes.await_voters(3).await;
        nodes
    }

    pub fn directory(&self, node: usize) -> PathBuf {
        self.folder.path().join(NAMES[node])
    }

    pub fn serve(&self, node: usize) -> Command {
        let listed =
            (0..(node + 1).max(3)).map(|it| format!("{}={}", NAMES[it], self.addresses[it]));
        let mut command = hubline([
            "serve",
            "--node",
            NAMES[node],
            "--cluster",
            &Vec::from_iter(listed).join(","),
        ]);
        command
            .env("HUBLINE_LISTEN", &self.addresses[node])
            .args(&self.options);
        command.arg("--data-dir").arg(self.directory(node));
        command
    }

    pub fn start(&mut self, node: usize) {
        self.running[node] = Some(TestServer::spawn(&mut self.serve(node)));
    }

    pub fn node(&self, node: usize) -> &TestServer {
        self.running[node].as_ref().unwrap()
    }

    pub fn all(&self) -> String {
        self.addresses[..3].join(",")
    }

    /// A client that follows the leader.
    pub async fn client(&self) -> Client {
        Client::connect(&self.all()).await.unwrap()
    }

    /// A graph on one node.
    pub async fn graph_on(&self, node: usize, name: &str) -> Graph {
        self.node(node).client().await.graph(name)
    }

    /// The output of a command that is given all addresses.
    pub fn run(&self, arguments: &[&str]) -> String {
        hubline(arguments)
            .args(["--server", &self.all()])
            .run()
            .ok()
    }

    pub async fn leader(&self) -> usize {
        let (client, mut found) = (self.client().await, None);
        eventually("a node leads", async || {
            let cluster = client
                .cluster()
                .await
                .ok()
                .filter(|it| it.leader.as_ref() == Some(&it.node));
            found = cluster.and_then(|cluster| NAMES.iter().position(|name| *name == cluster.node));
            found.is_some()
        })
        .await;
        found.unwrap()
    }

    pub async fn await_voters(&self, count: usize) {
        let client = self.client().await;
        eventually("all nodes vote", async || {
            let cluster = client
                .cluster()
                .await
                .ok()
                .filter(|it| it.leader.is_some() && it.nodes.len() == count);
            cluster.is_some_and(|it| {
                it.nodes
                    .iter()
                    .all(|node| node.reachable && ["leader", "follower"].contains(&&*node.role))
            })
        })
        .await;
    }
}
