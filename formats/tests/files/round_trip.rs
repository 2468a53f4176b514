//! Random property graphs, full of awkward strings, come back from every export unchanged.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use hubline_formats::{
    generate::Generator,
    read::{Input, ReadOptions},
    write::{GraphSource, Scan, WriteOptions, export, export_generated},
};
use hubline_model::{
    Edge, EdgeId, Name, NameCount, Properties, PropertyCount, Schema, Temporal, Value, ValueType,
    Vertex, VertexKey,
};

use crate::harness::{load, options};

#[rustfmt::skip]
const PIECES: [&str; 66] = [
    "a", "Zoë", "鞍", "👨‍💻", " ", "\t", "\n", "\r", "\r\n", "\0", "\x1b[31m", "\u{85}", "\u{a0}", "\u{2028}",
    "\u{feff}", "\u{ffff}", ",", ";", "|", "\"", "'", "\\", "#", "%", "<", "&amp;", "]]>", "_x0041_", "_x0041",
    ":", ":int", "(x)", "{y}", "[]", ".", "007", "7", "-1", "1e5", "1.5", "1,5", "NaN", "NA", "null", "true", "=1",
    "id", "src", "dst", "source", "target", "type", "rank", "labels", "label", "weight", "Weight", "~id", ":ID",
    ":LABEL", "props", "op", "graph", "sep=", "$bytes", "Undirected",
];
const TYPES: [ValueType; 12] = {
    use ValueType::*;
    [
        Bool,
        Int,
        Float,
        String,
        Bytes,
        List,
        Date,
        LocalTime,
        Time,
        LocalDateTime,
        DateTime,
        Duration,
    ]
};

fn text(random: &mut Rng) -> String {
    (0..[1, 1, 2, 4][random.usize(..4)])
        .map(|_| PIECES[random.usize(..PIECES.len())])
        .collect()
}

fn value(random: &mut Rng, value_type: ValueType, items: usize) -> Value {
    match value_type {
        ValueType::Bool => random.bool().into(),
        ValueType::Int => [0, -1, i64::MIN, i64::MAX, random.i64(..)][random.usize(..5)].into(),
        ValueType::Float => {
            let any = f64::from_bits(random.u64(..));
            [
                1.0,
                1.234,
                1e16,
                5e-324,
                f64::NAN,
                f64::INFINITY,
                f64::NEG_INFINITY,
                any,
            ][random.usize(..8)]
            .into()
        }
        ValueType::String if random.usize(..8) == 0 => "".into(),
        ValueType::String => text(random).into(),
        ValueType::Bytes => (0..random.usize(..5))
            .map(|_| random.u8(..))
            .collect::<Vec<_>>()
            .into(),
        ValueType::List => Value::List(
            (0..random.usize(..4))
                .map(|_| {
                    let item = if items < 5 { items } else { random.usize(..5) };
                    value(random, TYPES[item], 0)
                })
                .collect(),
        ),
        time => {
            let texts: Vec<&str> = times(time).split(' ').collect();
            let text = texts[random.usize(..=items.min(texts.len() - 1))];
            Temporal::parse(&time.to_string(), text).unwrap().into()
        }
    }
}

/// The later ones need more of a format.
fn times(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::Date => "2024-02-29 1969-12-31 0001-01-01 -0044-03-15",
        ValueType::LocalTime => "00:00 23:59:59.999999 12:00:00.000000001",
        ValueType::Time => "10:00Z 23:59:59.5-03:30 01:00+01:00:30",
        ValueType::LocalDateTime => {
            "2024-01-02T00:00 1969-07-20T20:17:40.5 2024-01-02T03:04:05.000000006 -0044-03-15T12:00"
        }
        ValueType::DateTime => {
            "2024-10-27T02:30+02:00[Europe/Stockholm] 2024-10-27T02:30+01:00[Europe/Stockholm] \
             2024-01-02T03:04Z 2024-01-02T03:04:05.000000006+05:30 2024-01-02T03:04Z[UTC]"
        }
        _ => "PT1.5S PT36H PT-0.000000001S P2DT1H P1Y2M",
    }
}

struct Graph {
    directed: bool,
    schema: Schema,
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
}

impl Graph {
    fn random(random: &mut Rng) -> Self {
        let names = |random: &mut Rng| -> BTreeSet<Name> {
            (0..random.usize(..5))
                .map(|_| text(random).into())
                .collect()
        };
        let columns = |random: &mut Rng| -> Vec<_> {
            let names = names(random).into_iter();
            names
                .map(|name| PropertyCount::new(name, TYPES[random.usize(..TYPES.len())], 1))
                .collect()
        };
        let counted = |names: BTreeSet<Name>| {
            names
                .into_iter()
                .map(|name| NameCount::new(name, 1))
                .collect()
        };
        let mut schema = Schema::default();
        (schema.labels, schema.edge_types) = (counted(names(random)), counted(names(random)));
        (schema.vertex_properties, schema.edge_properties) = (columns(random), columns(random));
        let (key_sorts, ranked, items) = (random.usize(1..=3), random.bool(), random.usize(..7));
        let properties = |random: &mut Rng, known: &[PropertyCount]| -> Properties {
            let cell = |it: &PropertyCount| {
                (random.usize(..4) > 0)
                    .then(|| (it.name.clone(), value(random, it.value_type, items)))
            };
            known.iter().filter_map(cell).collect()
        };
        let keys: BTreeSet<VertexKey> = (0..random.usize(..8))
            .map(|_| match random.usize(..key_sorts) {
                0 => random.u64(..9).into(),
                1 => random.u64(..).into(),
                _ => text(random).into(),
            })
            .collect();
        let keys: Vec<_> = keys.into_iter().collect();
        let mut vertices = Vec::new();
        for key in &keys {
            let labels = schema
                .labels
                .iter()
                .filter(|_| random.bool())
                .map(|it| it.name.clone())
                .collect();
            vertices.push(Vertex::new(
                key,
                labels,
                properties(random, &schema.vertex_properties),
            ));
        }
        let mut edges = BTreeMap::new();
        for _ in 0..random.usize(..=2 * keys.len()) {
            let edge_type = schema
                .edge_types
                .get(random.usize(..5))
                .map(|it| it.name.clone());
            let id = EdgeId::new(
                &keys[random.usize(..keys.len())],
                &keys[random.usize(..keys.len())],
            )
            .of_type(edge_type.unwrap_or_default())
            .ranked(if ranked {
                [0, 1, u64::MAX][random.usize(..3)]
            } else {
                0
            });
            edges.insert(id, properties(random, &schema.edge_properties));
        }
        let edges = edges
            .into_iter()
            .map(|(id, properties)| Edge::new(id, properties))
            .collect();
        Self {
            directed: random.bool(),
            schema,
            vertices,
            edges,
        }
    }
}

impl GraphSource for Graph {
    fn is_directed(&self) -> bool {
        self.directed
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn vertices(&self) -> Scan<'_, Vertex> {
        Box::new(self.vertices.iter().cloned().map(Ok))
    }

    fn edges(&self) -> Scan<'_, Edge> {
        Box::new(self.edges.iter().cloned().map(Ok))
    }
}

#[test]
fn keys_like_floats_or_totals_survive() {
    let folder = tempfile::tempdir().unwrap();
    for keys in [["1", "2", "Total"], ["1", "1.5E+13", "2.0"]] {
        let graph = Graph {
            directed: true,
            schema: Schema::default(),
            vertices: keys
                .map(|key| Vertex::new(key, Vec::new(), Properties::new()))
                .into(),
            edges: vec![Edge::new(EdgeId::new(keys[1], keys[2]), Properties::new())],
        };
        let path = folder.path().join("g.csv");
        export(&graph, &path, &WriteOptions::default()).unwrap();
        let loaded = load([Input::path(path)], ReadOptions::default()).unwrap();
        assert_eq!(
            (loaded.vertices, loaded.edges),
            (graph.vertices, graph.edges)
        );
    }
}

/// `HUBLINE_TEST_ROUNDS` makes it a soak.
#[test]
fn a_property_graph_survives_every_format() {
    let rounds = std::env::var("HUBLINE_TEST_ROUNDS").map_or(80, |rounds| rounds.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..rounds {
        let graph = Graph::random(&mut Rng::with_seed(seed));
        let rare = ["g.tsv", "folder", "z.csv.gz", "z.parquet.zst"][seed as usize % 4];
        for name in ["g.csv", "g.jsonl", "g.graphml", "g.parquet", rare] {
            let path = folder.path().join(name);
            let exported = export(&graph, &path, &WriteOptions::default()).unwrap();
            assert_eq!(exported.edges, graph.edges.len() as u64);
            let loaded = load(
                [Input::path(&path)],
                options(|it| it.block_bytes = Some(1 << (seed % 12))),
            );
            let loaded = loaded.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(loaded.vertices, graph.vertices, "seed {seed}, {name}");
            assert_eq!(loaded.edges, graph.edges, "seed {seed}, {name}");
            assert_eq!(loaded.directed, graph.directed, "seed {seed}, {name}");
        }
    }
}

#[test]
fn a_generated_graph_survives_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let list = Generator::kronecker(5).weighted(true).generate().unwrap();
    let rows = list.edges.iter().zip(list.weights.iter().flatten());
    let edge = |(&ends, &weight): (&(u64, u64), &f64)| {
        Edge::new(ends, [("weight".into(), weight.into())].into())
    };
    let mut expected: Vec<Edge> = rows.map(edge).collect();
    expected.sort();
    for name in ["g.txt", "g.csv", "g.jsonl", "g.graphml", "g.parquet"] {
        let path = folder.path().join(name);
        export_generated(&list, &path, &WriteOptions::default()).unwrap();
        let loaded = load([Input::path(path)], ReadOptions::default()).unwrap();
        assert_eq!(
            (loaded.directed, &loaded.edges),
            (false, &expected),
            "{name}"
        );
    }
}
