//! The kinds of client. Each returns the edges that it knows it has left in the graph.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use fastrand::Rng;
use hubline_client::{
    Analysis, Batch, Client, EdgeFilter, Error, Graph, Keys, LoadOptions, Op, Retry, Transaction,
    Value, Vertex, VertexBatch, View,
};
use tokio::time::sleep;

pub type Pair = (u64, u64);
type Edges = BTreeSet<Pair>;

/// The key that only work which never commits writes.
pub const NEVER: &str = "never";
const ACCOUNTS: u64 = 200;

/// When the clients stop, and what they have done.
pub struct Run {
    end: Instant,
    commits: AtomicU64,
    transfers: AtomicU64,
    audits: AtomicU64,
    analyses: AtomicU64,
    vanishings: AtomicU64,
}

impl Run {
    pub fn until(end: Instant) -> Self {
        Self {
            end,
            commits: 0.into(),
            transfers: 0.into(),
            audits: 0.into(),
            analyses: 0.into(),
            vanishings: 0.into(),
        }
    }

    fn goes_on(&self) -> bool {
        Instant::now() < self.end
    }

    pub fn counts(&self) -> [(&str, &AtomicU64); 5] {
        [
            ("one-shot commits", &self.commits),
            ("interactive transfers", &self.transfers),
            ("audited snapshots", &self.audits),
            ("analyses", &self.analyses),
            ("vanished clients", &self.vanishings),
        ]
    }
}

/// Inserts or deletes one of the writer's own edges. All writers share the targets.
fn toggle(edges: &mut Edges, random: &mut Rng, id: u64, sources: u64) -> [Op; 1] {
    let edge = (1000 * (id + 1) + random.u64(..sources), random.u64(..200));
    if edges.remove(&edge) {
        return [Op::delete_edge(edge)];
    }
    edges.insert(edge);
    [Op::insert_edge(edge).with("weight", random.f64())]
}

pub async fn stream_writer(run: Arc<Run>, graph: Graph, id: u64) -> Edges {
    const BURST: u64 = 500;
    let (mut edges, mut random) = (Edges::new(), Rng::with_seed(id));
    let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
    while run.goes_on() {
        for _ in 0..BURST {
            sender
                .send(&toggle(&mut edges, &mut random, id, 50))
                .await
                .unwrap();
        }
        for _ in 0..BURST {
            receiver.next().await.unwrap().unwrap().unwrap();
        }
        run.commits.fetch_add(BURST, Relaxed);
        // Leaves the other kinds of client a share of a small machine.
        sleep(Duration::from_millis(100)).await;
    }
    edges
}

pub async fn unary_writer(run: Arc<Run>, graph: Graph, id: u64) -> Edges {
    let (mut edges, mut random) = (Edges::new(), Rng::with_seed(id));
    while run.goes_on() {
        graph
            .write(&toggle(&mut edges, &mut random, id, 1))
            .await
            .unwrap();
        run.commits.fetch_add(1, Relaxed);
    }
    edges
}

fn account(number: u64) -> String {
    format!("account-{number}")
}

fn balance(account: &Vertex) -> i64 {
    let Value::Int(balance) = account.properties["balance"] else {
        panic!("{account:?} has no balance");
    };
    balance
}

pub async fn open_accounts(graph: &Graph) {
    let open = |number| {
        Op::put_vertex(account(number))
            .with_label("Account")
            .with("balance", 0)
    };
    graph
        .write(&(0..ACCOUNTS).map(open).collect::<Vec<_>>())
        .await
        .unwrap();
}

pub async fn audit(view: &View) {
    let accounts = view
        .vertices(Some("Account"))
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    assert_eq!(
        (accounts.len() as u64, accounts.iter().map(balance).sum()),
        (ACCOUNTS, 0i64)
    );
}

pub async fn teller(run: Arc<Run>, graph: Graph, id: u64) -> Edges {
    let mut random = Rng::with_seed(id);
    while run.goes_on() {
        let changes = [-1, 1].map(|change| (random.u64(..ACCOUNTS), change));
        let transfer = async move |transaction: &mut Transaction| {
            for (number, change) in changes {
                let balance =
                    balance(&transaction.vertex(account(number)).await?.unwrap()) + change;
                transaction
                    .write(&[Op::put_vertex(account(number)).with("balance", balance)])
                    .await?;
            }
            Ok::<_, Error>(())
        };
        graph
            .transact_with(Retry::default(), transfer)
            .await
            .unwrap();
        run.transfers.fetch_add(1, Relaxed);
    }
    Edges::new()
}

pub async fn reader(run: Arc<Run>, graph: Graph) -> Edges {
    while run.goes_on() {
        let snapshot = graph.snapshot().await.unwrap();
        let schema = snapshot.schema().await.unwrap();
        sleep(Duration::from_millis(200)).await;
        audit(&snapshot).await;
        assert_eq!(snapshot.schema().await.unwrap(), schema);
        run.audits.fetch_add(1, Relaxed);
    }
    Edges::new()
}

pub async fn analyst(run: Arc<Run>, graph: Graph, id: u64) -> Edges {
    let mut random = Rng::with_seed(id);
    while run.goes_on() {
        let snapshot = graph.snapshot().await.unwrap();
        let analysis = Analysis::new(["wcc", "degree", "kcore"][random.usize(..3)]);
        let scores = if random.bool() {
            snapshot.run(&analysis).await.unwrap()
        } else {
            let job = snapshot.start_job(&analysis).await.unwrap();
            graph.client().job_result(job.id, |_| {}).await.unwrap()
        };
        assert_eq!(
            scores.collect().await.unwrap().len() as u64,
            snapshot.vertex_count()
        );
        drop(snapshot);
        run.analyses.fetch_add(1, Relaxed);
        sleep(Duration::from_secs(1)).await;
    }
    Edges::new()
}

/// Opens one of everything and commits nothing, until its caller cuts it off.
async fn leave_things_open(address: &str) -> Result<(), Error> {
    let graph = Client::connect(address).await?.graph("default");
    let snapshot = graph.snapshot().await?;
    let mut transaction = graph.begin().await?;
    transaction.write(&[Op::put_vertex(NEVER)]).await?;
    let mut loader = graph.loader(&LoadOptions::default()).await?;
    loader
        .send(Batch::Vertices(VertexBatch::new(Keys::Mixed(vec![
            NEVER
                .into(
                );
            1000
        ]))))
        .await?;
    let (mut sender, _unread) = graph.write_stream().await?;
    sender
        .send(&[Op::put_vertex(NEVER), Op::require_no_vertex(NEVER)])
        .await?;
    let _unread = snapshot.edges(&EdgeFilter::default()).await?;
    graph
        .run(&Analysis::new("pagerank").iterations(1_000_000))
        .await
        .map(drop)
}

/// Its runtime is dropped with all its tasks, so its socket closes with no release and no goodbye.
pub fn vanisher(run: &Run, address: &str, id: u64) -> Edges {
    let mut random = Rng::with_seed(id);
    while run.goes_on() {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        let life = Duration::from_millis(random.u64(..1000));
        if let Ok(ended) =
            runtime.block_on(async { tokio::time::timeout(life, leave_things_open(address)).await })
        {
            ended.unwrap();
        }
        drop(runtime);
        run.vanishings.fetch_add(1, Relaxed);
        std::thread::sleep(Duration::from_millis(random.u64(..2000)));
    }
    Edges::new()
}
