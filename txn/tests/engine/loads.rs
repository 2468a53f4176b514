//! Bulk loads: every policy for duplicates, into empty graphs, used ones, and busy ones.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hubline_txn::*;

use crate::{
    compare::assert_equal,
    model::Model,
    random::{LABELS, Random, TYPES},
    seeds, tiny_blocks,
};

/// A batch, and its rows as the model takes them.
fn random_batch(random: &mut Random) -> (Batch, Vec<(Op, bool)>) {
    let count = random.rng.usize(0..40);
    let rich = random.rich && !random.one_in(3);
    let mut keys = || (0..count).map(|_| random.key()).collect::<Keys>();
    let (src, dst) = (keys(), keys());
    let mut columns = Vec::<(Name, Column)>::new();
    if rich && random.rng.bool() {
        columns.push((
            "weight".into(),
            Column::Float((0..count).map(|_| random.pick([0.5, 2.0])).collect()),
        ));
    }
    if rich && random.rng.bool() {
        let value = |_| random.rng.bool().then(|| random.rng.i64(0..30).into());
        columns.push(("n".into(), Column::Values((0..count).map(value).collect())));
    }
    let with_values = |row, mut op: Op| {
        op.properties_mut().extend(
            columns
                .iter()
                .filter_map(|(name, column)| Some((name.clone(), Some(column.get(row)?)))),
        );
        op
    };
    if random.one_in(4) {
        let label = rich.then(|| random.pick(LABELS));
        let put = |row| {
            with_values(
                row,
                label
                    .into_iter()
                    .fold(Op::put_vertex(src.get(row)), Op::with_label),
            )
        };
        let rows = (0..count).map(|row| (put(row), false)).collect();
        let mut batch = VertexBatch::new(src);
        (batch.labels, batch.columns) = (label.into_iter().map(Name::from).collect(), columns);
        return (Batch::Vertices(batch), rows);
    }
    let edge_type = if rich {
        random.pick(TYPES)
    } else {
        DEFAULT_EDGE_TYPE
    };
    let ranks: Option<Vec<_>> =
        (rich && random.one_in(4)).then(|| (0..count).map(|_| random.rng.u64(..60)).collect());
    let id = |row| {
        EdgeId::new(src.get(row), dst.get(row))
            .of_type(edge_type)
            .ranked(ranks.as_ref().map_or(0, |ranks| ranks[row]))
    };
    let rows = (0..count)
        .map(|row| (with_values(row, Op::put_edge(id(row))), ranks.is_some()))
        .collect();
    let mut batch = EdgeBatch::new(src, dst);
    (batch.edge_type, batch.ranks, batch.columns) = (Some(edge_type.into()), ranks, columns);
    (Batch::Edges(batch), rows)
}

pub fn random_load(random: &mut Random) -> (Load, Vec<(Op, bool)>) {
    use Duplicates::*;
    let mut load = Load::new(random.pick([Merge, Merge, Keep, Last, Sum, Min, Error]));
    let mut rows = Vec::new();
    for _ in 0..random.rng.usize(0..4) {
        let (batch, more) = random_batch(random);
        load.push(batch).unwrap();
        rows.extend(more);
    }
    (load, rows)
}

pub fn load_random(graph: &Graph, model: &mut Model, random: &mut Random) {
    let (load, rows) = random_load(random);
    let (vertices, edges) = (model.vertices.len(), model.edges.len());
    let merged = model.load(&rows, load.duplicates());
    let expected = merged.map(|merged| {
        (
            (model.vertices.len() - vertices) as u64,
            (model.edges.len() - edges) as u64,
            merged,
        )
    });
    let summary = graph.load(load).map_err(|error| error.reason());
    assert_eq!(
        summary.map(|summary| (
            summary.vertices_added,
            summary.edges_added,
            summary.rows_merged
        )),
        expected
    );
}

#[test]
fn loads_agree_with_the_model_and_leave_old_snapshots_alone() {
    for seed in seeds(60) {
        let mut random = Random::new(seed, 25, seed % 6 < 4);
        let (graph, mut model) = (tiny_blocks(seed % 2 == 0), Model::new(seed % 2 == 0));
        let mut kept = Vec::new();
        for _ in 0..3 {
            kept.extend(random.rng.bool().then(|| (graph.snapshot(), model.clone())));
            load_random(&graph, &mut model, &mut random);
        }
        kept.push((graph.snapshot(), model));
        kept.iter()
            .for_each(|(snapshot, model)| assert_equal(snapshot, model, &mut random));
    }
}

fn edges(pairs: impl Iterator<Item = (u64, u64)>) -> EdgeBatch {
    let (src, dst) = pairs.unzip();
    EdgeBatch::new(Keys::Int(src), Keys::Int(dst))
}

fn load_of(batches: impl IntoIterator<Item = EdgeBatch>) -> Load {
    let mut load = Load::new(Duplicates::Merge);
    batches
        .into_iter()
        .for_each(|batch| load.push(Batch::Edges(batch)).unwrap());
    load
}

#[test]
fn a_large_load_counts_the_edges_that_a_writer_adds_meanwhile_once() {
    let graph = Graph::new(GraphOptions::undirected()).unwrap();
    let pair = |at: u64| (at % 300, 1000 + at / 300);
    let done = AtomicBool::new(false);
    let summary = std::thread::scope(|scope| {
        scope.spawn(|| {
            (0..150_000)
                .take_while(|_| !done.load(Relaxed))
                .for_each(|at| drop(graph.write(&[Op::put_edge(pair(at))])))
        });
        let summary = graph.load(load_of([edges((0..150_000).map(pair))]));
        done.store(true, Relaxed);
        summary.unwrap()
    });
    assert_eq!(
        summary.rows_merged,
        summary.revision.0 - 1,
        "each earlier commit put one of the edges"
    );
    let snapshot = graph.snapshot();
    assert_eq!(
        (snapshot.vertex_count(), snapshot.edge_count()),
        (800, 150_000)
    );
    let hub: Vec<_> = snapshot
        .neighbors(&7.into(), &EdgeFilter::default())
        .unwrap()
        .collect();
    assert_eq!(hub.len(), 500);
    assert!(
        hub.iter()
            .all(|edge| snapshot.edge(&(&edge.id.dst, 7).into()).is_some())
    );
}

#[test]
fn integers_and_floats_in_one_property_make_a_float() {
    let weighted = |pair, column| {
        let mut batch = edges([pair].into_iter());
        batch.columns.push(("weight".into(), column));
        batch
    };
    let graph = tiny_blocks(true);
    graph
        .load(load_of([
            weighted((1, 2), Column::Int(vec![3])),
            weighted((2, 3), Column::Float(vec![0.5])),
        ]))
        .unwrap();
    assert_eq!(
        graph.snapshot().edge(&(1, 2).into()).unwrap().properties["weight"],
        Value::Float(3.0)
    );

    let text = weighted((8, 9), Column::Values(vec![Some("heavy".into())]));
    assert_eq!(
        graph.load(load_of([text])).unwrap_err().reason(),
        "TYPE_MISMATCH"
    );
    assert_eq!(graph.snapshot().vertex_count(), 3);
}

#[test]
fn a_batch_with_uneven_columns_is_refused_whole() {
    let mut load = Load::new(Duplicates::Merge);
    let error = load
        .push(Batch::Edges(EdgeBatch::new(
            Keys::Int(vec![1, 2]),
            Keys::Int(vec![3]),
        )))
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "a batch has 2 rows, but 1 in its column of targets"
    );
    assert_eq!(tiny_blocks(true).load(load).unwrap().vertices_added, 0);
}
