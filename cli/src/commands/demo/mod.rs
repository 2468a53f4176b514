//! `hubline demo`: transactions, analytics and alerts at the same time, on a real server of its own.

use std::{
    io::{self, Write},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use hubline_client::{
    Analysis, Client, EdgeFilter, Graph, GraphOptions, LoadOptions, Op, Value, VertexKey, View,
};
use hubline_formats::generate::Generator;
use hubline_server::{Config, Database, Server};

/// A slow machine streams fewer transactions instead of taking longer.
const LONGEST_STREAM: Duration = Duration::from_secs(8);

const DEFAULT_SCALE: u32 = if cfg!(debug_assertions) { 13 } else { 18 };

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The graph has up to 2^SCALE vertices and about 15 times as many edges
    #[arg(long, default_value_t = DEFAULT_SCALE, value_parser = clap::value_parser!(u32).range(8..=24))]
    scale: u32,
    /// Leave the server running with its graphs, to look at them in the browser
    #[arg(long)]
    keep: bool,
}

macro_rules! say {
    ($($text:tt)*) => {
        writeln!(io::stdout(), $($text)*)?
    };
}

mod ring;

pub(crate) async fn run(args: Args) -> Result<()> {
    if cfg!(debug_assertions) {
        eprintln!("This is a debug build, so the rates are far below those of --release.");
    }
    let mut config = Config::default();
    config.memory.in_use = hubline_allocator::in_use;
    let server = Server::start(Database::in_memory(), config).await?;
    say!(
        "Started a server on {}, in memory. All that follows goes through gRPC.\n",
        server.address()
    );
    let client = Client::connect(&server.address().to_string()).await?;
    let graph = client.graph("demo");

    let mut first_half = Generator::kronecker(args.scale).generate()?;
    let second_half = first_half.edges.split_off(first_half.edges.len() / 2);
    let mut options = LoadOptions::default();
    options.create = Some(GraphOptions::undirected());
    let start = Instant::now();
    let loaded = graph.load(&options, first_half.batches(1 << 16)).await?;
    let (vertices, edges) = (grouped(loaded.vertices_added), grouped(loaded.edges_added));
    say!("Loaded half of a generated graph, {vertices} vertices and {edges} edges:");
    say!("  {}\n", rate(loaded.edges_added, "edges", start.elapsed()));

    let hub = best(&graph, Analysis::new("degree")).await?;
    let before = Figures::of(&graph, &hub).await?;
    let snapshot = graph.snapshot().await?;
    say!("Took a snapshot. Now streaming in the other half, one edge a transaction,");
    say!("while the snapshot is analysed:");
    let stream = tokio::spawn(stream_in(graph.clone(), second_half));
    let start = Instant::now();
    let leader = best(&snapshot, Analysis::new("pagerank").iterations(10)).await?;
    say!(
        "  PageRank, 10 rounds, in {:.2} s: vertex {leader} leads",
        start.elapsed().as_secs_f64()
    );
    let start = Instant::now();
    let found = grouped(triangles(&snapshot).await?);
    say!(
        "  {found} triangles in {:.2} s",
        start.elapsed().as_secs_f64()
    );
    let (commits, elapsed) = stream.await??;
    say!("  {}\n", rate(commits, "transactions", elapsed));

    let (held, now) = (
        Figures::of(&snapshot, &hub).await?,
        Figures::of(&graph, &hub).await?,
    );
    say!(
        "{:<24}{:>14}{:>14}{:>14}",
        "",
        "before",
        "snapshot now",
        "graph now"
    );
    for (row, name) in ["revision", "edges", "triangles", "neighbours of the hub"]
        .iter()
        .enumerate()
    {
        let [before, held, now] = [&before, &held, &now].map(|figures| grouped(figures.0[row]));
        say!("{name:<24}{before:>14}{held:>14}{now:>14}");
    }
    ensure!(held == before, "the snapshot moved");
    ensure!(
        now.0[1] == before.0[1] + commits,
        "the graph lacks edges that were committed"
    );
    say!("\nThe snapshot did not move.\n");
    snapshot.release().await?;
    ring::catch(&client, 1 << args.scale).await?;
    say!(
        "\nNext: `hubline serve`, `hubline load FILE`, `hubline run pagerank`, `hubline watch QUERY`."
    );
    if args.keep {
        say!(
            "\nThe console is at http://{}/#graph=payments until Ctrl-C.",
            server.address()
        );
        std::future::pending::<()>().await;
    }
    server.stop().await;
    Ok(())
}

/// Returns how many transactions committed, and in what time.
async fn stream_in(graph: Graph, edges: Vec<(u64, u64)>) -> Result<(u64, Duration)> {
    let start = Instant::now();
    let (mut sender, mut receiver) = graph.write_stream().await?;
    let send = async move {
        for edges in edges
            .chunks(4096)
            .take_while(|_| start.elapsed() < LONGEST_STREAM)
        {
            for &edge in edges {
                sender.send(&[Op::insert_edge(edge)]).await?;
            }
        }
        anyhow::Ok(())
    };
    let count = async {
        let mut commits = 0;
        while let Some(outcome) = receiver.next().await? {
            outcome?;
            commits += 1;
        }
        Ok(commits)
    };
    let (commits, ()) = tokio::try_join!(count, send)?;
    Ok((commits, start.elapsed()))
}

/// The revision, the edges, the triangles and the hub's neighbours, each asked of the server.
#[derive(PartialEq)]
struct Figures([u64; 4]);

impl Figures {
    async fn of(view: &View, hub: &VertexKey) -> Result<Self> {
        let schema = view.schema().await?;
        let edges = schema.edge_types.iter().map(|entry| entry.count).sum();
        let neighbors = view
            .neighbors(hub, &EdgeFilter::default())
            .await?
            .collect()
            .await?;
        Ok(Self([
            schema.revision.0,
            edges,
            triangles(view).await?,
            neighbors.len() as u64,
        ]))
    }
}

async fn best(view: &View, analysis: Analysis) -> Result<VertexKey> {
    let mut rows = view.run(&analysis.top(1)).await?.collect().await?;
    Ok(rows.pop().context("the graph is empty")?.vertex)
}

async fn triangles(view: &View) -> Result<u64> {
    match view
        .run(&Analysis::new("triangles").top(1))
        .await?
        .figure("triangles")
    {
        Some(&Value::Int(count)) => Ok(count.try_into()?),
        _ => anyhow::bail!("the server gave no count of triangles"),
    }
}

fn rate(count: u64, what: &str, elapsed: Duration) -> String {
    let seconds = elapsed.as_secs_f64();
    let each_second = grouped((count as f64 / seconds) as u64);
    format!(
        "{} {what} in {seconds:.2} s, {each_second} a second",
        grouped(count)
    )
}

fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}
