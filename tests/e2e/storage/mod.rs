//! The data directory, under the real binary.

mod backups;
mod kills;
mod restarts;

use std::path::Path;

use crate::harness::{Run, TestServer};

pub fn serve(directory: impl AsRef<Path>, options: &[&str]) -> TestServer {
    let directory = directory.as_ref().to_str().unwrap();
    TestServer::with(&[&["--data-dir", directory], options].concat())
}

/// Commits the edges `n -> n + 1` of a graph, one transaction each.
fn add_links(server: &TestServer, graph: &str, links: std::ops::Range<u64>) {
    for n in links {
        let line = format!(r#"[{{"op":"insert_edge","src":{n},"dst":{}}}]"#, n + 1);
        server.cli(["apply", "--graph", graph]).run_with(line).ok();
    }
}

/// The name, revision and number of edges of each graph.
async fn contents(server: &TestServer) -> Vec<String> {
    let graphs = server.client().await.graphs().await.unwrap();
    let describe =
        |it: hubline_client::GraphInfo| format!("{}@{}:{}", it.name, it.revision, it.edges);
    graphs.into_iter().map(describe).collect()
}
