//! The LDBC Graphalytics validation set, embedded and through gRPC, loaded and built edge by edge.

use std::{collections::BTreeMap, fs, path::Path};

use hubline_analytics::{Algorithm, Packing, Request, RunOptions, run_with};
use hubline_client::{Analysis, GraphOptions, Op, Score};

use crate::harness::{Run, TestServer, test_data};

const ALGORITHMS: [(&str, Algorithm); 6] = [
    ("BFS", Algorithm::Bfs),
    ("CDLP", Algorithm::Cdlp),
    ("LCC", Algorithm::Lcc),
    ("PR", Algorithm::PageRank),
    ("SSSP", Algorithm::Sssp),
    ("WCC", Algorithm::Wcc),
];

/// Keys for vertices that are deleted again.
const PASSING: u64 = 1 << 40;

/// Each vertex with its value; infinite where it is unreachable.
type Output = BTreeMap<u64, f64>;

struct DataSet {
    name: String,
    directed: bool,
    vertices: Vec<u64>,
    edges: Vec<(u64, u64, Option<f64>)>,
    cases: Vec<(Request, Output)>,
}

fn lines(path: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap();
    let fields = |line: &str| {
        line.split_whitespace()
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    text.lines()
        .map(fields)
        .filter(|fields| !fields.is_empty())
        .collect()
}

impl DataSet {
    fn all(folder: &Path) -> Vec<Self> {
        let files = fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name());
        let read = |file: std::ffi::OsString| {
            Some(Self::read(
                folder,
                file.to_str()?.strip_suffix(".properties")?,
            ))
        };
        let sets: Vec<Self> = files.filter_map(read).collect();
        assert_eq!(sets.iter().map(|set| set.cases.len()).sum::<usize>(), 24);
        sets
    }

    fn read(folder: &Path, name: &str) -> Self {
        let file = |ending: &str| folder.join(format!("{name}{ending}"));
        let properties = lines(&file(".properties"));
        let property = |key: &str| {
            let key = format!("graph.{name}.{key}");
            properties
                .iter()
                .find(|line| line[0] == key)
                .map(|line| line[2].as_str())
        };
        let mut cases = Vec::new();
        for (ending, algorithm) in ALGORITHMS {
            let path = file(&format!("-{ending}"));
            if !path.exists() {
                continue;
            }
            let setting = |key| property(&format!("{}.{key}", ending.to_lowercase()));
            let mut request = Request::new(algorithm);
            request
                .sources
                .extend(setting("source-vertex").map(Into::into));
            let rounds = setting("max-iterations").or(setting("num-iterations"));
            request.iterations = rounds.map(|rounds| rounds.parse().unwrap());
            request.damping = setting("damping-factor").map(|damping| damping.parse().unwrap());
            let row = |line: Vec<String>| {
                let value = line[1].replace(&i64::MAX.to_string(), "infinity");
                (line[0].parse().unwrap(), value.parse().unwrap())
            };
            cases.push((request, lines(&path).into_iter().map(row).collect()));
        }
        let edge = |line: &Vec<String>| {
            let weight = line.get(2).map(|weight| weight.parse().unwrap());
            (line[0].parse().unwrap(), line[1].parse().unwrap(), weight)
        };
        Self {
            name: name.to_owned(),
            directed: property("directed") == Some("true"),
            vertices: lines(&file(".v"))
                .iter()
                .map(|line| line[0].parse().unwrap())
                .collect(),
            edges: lines(&file(".e")).iter().map(edge).collect(),
            cases,
        }
    }

    fn in_one_transaction(&self) -> Vec<Vec<Op>> {
        let vertices = self.vertices.iter().map(|&key| Op::put_vertex(key));
        vec![vertices.chain(self.edges.iter().map(put)).collect()]
    }

    /// In a random order, each edge inserted twice and among others that are deleted again.
    fn edge_by_edge(&self) -> Vec<Vec<Op>> {
        let (mut random, mut edges) = (fastrand::Rng::with_seed(5), self.edges.clone());
        random.shuffle(&mut edges);
        let mut ops = Vec::new();
        for (edge, number) in edges.iter().zip(0..) {
            let (src, dst, _) = *edge;
            ops.extend([
                Op::put_edge((src, dst)).with("weight", 99.0),
                Op::insert_edge((dst, PASSING + number)),
                Op::insert_edge((src, src)),
                Op::delete_edge((src, dst)),
                put(edge),
                Op::delete_edge((src, src)),
            ]);
            ops.extend(
                number
                    .checked_sub(3)
                    .map(|old| Op::delete_vertex(PASSING + old)),
            );
        }
        let count = edges.len() as u64;
        ops.extend((count - 3..count).map(|old| Op::delete_vertex(PASSING + old)));
        ops.extend(self.vertices.iter().map(|&key| Op::put_vertex(key)));
        ops.into_iter().map(|op| vec![op]).collect()
    }

    fn options(&self) -> GraphOptions {
        let mut options = GraphOptions::new(self.directed);
        options.block_size = 4;
        options
    }

    #[track_caller]
    fn check(&self, (request, expected): &(Request, Output), got: Output) {
        let case = format!("{} on {}", request.algorithm, self.name);
        assert!(got.keys().eq(expected.keys()), "{case}");
        for (vertex, &value) in expected {
            let matches = match request.algorithm {
                Algorithm::Wcc => {
                    let same = |other| (got[other] == got[vertex]) == (expected[other] == value);
                    expected.keys().all(same)
                }
                Algorithm::Bfs | Algorithm::Cdlp => got[vertex] == value,
                _ if value.is_infinite() => got[vertex] == value,
                _ => (got[vertex] - value).abs() <= 1e-4 * value,
            };
            assert!(matches, "{case}: {vertex} has {}, not {value}", got[vertex]);
        }
    }
}

fn put(&(src, dst, weight): &(u64, u64, Option<f64>)) -> Op {
    (weight.iter()).fold(Op::put_edge((src, dst)), |op, &weight| {
        op.with("weight", weight)
    })
}

fn row(vertex: impl ToString, value: Option<impl ToString>) -> (u64, f64) {
    let value = value.map_or(f64::INFINITY, |value| value.to_string().parse().unwrap());
    (vertex.to_string().parse().unwrap(), value)
}

#[test]
fn embedded() {
    let Some(data) = test_data("graphalytics::embedded") else {
        return;
    };
    for set in DataSet::all(&data.join("graphalytics")) {
        for transactions in [set.in_one_transaction(), set.edge_by_edge()] {
            let graph = hubline_txn::Graph::new(set.options()).unwrap();
            graph.write_each(&transactions, |outcome| drop(outcome.unwrap()));
            for packing in [Packing::Never, Packing::Always] {
                let mut options = RunOptions::default();
                options.packing = packing;
                for case in &set.cases {
                    let analysis = run_with(graph.snapshot(), &case.0, &options).unwrap();
                    set.check(
                        case,
                        analysis
                            .rows()
                            .map(|(key, score)| row(key, score))
                            .collect(),
                    );
                }
            }
        }
    }
}

#[tokio::test]
async fn through_grpc_built_edge_by_edge() {
    let Some(data) = test_data("graphalytics::through_grpc_built_edge_by_edge") else {
        return;
    };
    let server = TestServer::start();
    let client = server.client().await;
    for set in DataSet::all(&data.join("graphalytics")) {
        let graph = client
            .create_graph(&set.name, &set.options())
            .await
            .unwrap();
        let (mut sender, mut receiver) = graph.write_stream().await.unwrap();
        for ops in set.edge_by_edge() {
            sender.send(&ops).await.unwrap();
        }
        drop(sender);
        while let Some(outcome) = receiver.next().await.unwrap() {
            outcome.unwrap();
        }
        for case in &set.cases {
            let request = &case.0;
            let mut analysis = Analysis::new(request.algorithm.name());
            analysis = request.sources.iter().fold(analysis, Analysis::source);
            analysis = request
                .iterations
                .into_iter()
                .fold(analysis, Analysis::iterations);
            analysis = request
                .damping
                .into_iter()
                .fold(analysis, Analysis::damping);
            let rows = graph.run(&analysis).await.unwrap().collect().await.unwrap();
            let text = |score| match score {
                Score::Count(count) => count.to_string(),
                Score::Number(number) => number.to_string(),
                Score::Vertex(key) => key.to_string(),
                other => panic!("{other:?}"),
            };
            set.check(
                case,
                rows.into_iter()
                    .map(|it| row(it.vertex, it.score.map(text)))
                    .collect(),
            );
        }
    }
}

#[test]
fn through_the_command_line() {
    let Some(data) = test_data("graphalytics::through_the_command_line") else {
        return;
    };
    let (server, folder) = (TestServer::start(), data.join("graphalytics"));
    for set in DataSet::all(&folder) {
        let file = |ending| folder.join(format!("{}.{ending}", set.name));
        let direction = if set.directed {
            "--directed"
        } else {
            "--undirected"
        };
        let mut load = server.cli(["load", direction, "--graph", &set.name]);
        load.arg(file("e"))
            .arg("--vertices")
            .arg(file("v"))
            .run()
            .ok();
        for case in &set.cases {
            let request = &case.0;
            let mut run = server.cli(["run", request.algorithm.name(), "--graph", &set.name]);
            run.args(request.sources.iter().map(|key| format!("--source={key}")));
            run.args(
                request
                    .iterations
                    .map(|rounds| format!("--iterations={rounds}")),
            );
            run.args(
                request
                    .damping
                    .map(|damping| format!("--damping={damping}")),
            );
            let csv = run.run().ok();
            let rows = csv.strip_prefix("vertex,value\n").unwrap().lines();
            let rows = rows.map(|line| line.split_once(',').unwrap());
            set.check(
                case,
                rows.map(|(key, value)| row(key, Some(value).filter(|it| !it.is_empty())))
                    .collect(),
            );
        }
    }
}
