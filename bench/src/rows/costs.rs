//! Whether costs follow the data that is touched: the same work in a graph with many names, wide
//! rows, many parallel edges or many types, against one with few.
//!
//! The sizes are part of each row's definition, so `--scale` leaves them alone. Operations are
//! built outside the timing. Memory is the allocator's count of live bytes, which is what a server's
//! memory limit watches.

use anyhow::{Result, ensure};
use hubline_txn::{
    Batch, Duplicates, EdgeBatch, EdgeFilter, EdgeId, Graph, GraphOptions, Keys, Load, Name, Op,
    Value,
};

use crate::{
    context::Context,
    figure::Figure,
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[
    Row {
        name: "many-names",
        about: "bytes of 30,000 vertices with five properties out of 1,000 names, against out of 5",
        target: Target::AtMost(3.0),
        run: many_names,
    },
    Row {
        name: "wide-update",
        about: "time to update one property in rows of 1,000 columns, against rows of 20",
        target: Target::AtMost(5.0),
        run: wide_update,
    },
    Row {
        name: "parallel-replace",
        about: "time per edge to replace 5,000 parallel edges in one transaction, against 500",
        target: Target::AtMost(3.0),
        run: parallel_replace,
    },
    Row {
        name: "many-types",
        about: "time to load the same edges over 3,000 types, against over 30",
        target: Target::AtMost(4.0),
        run: many_types,
    },
    Row {
        name: "delete-memory",
        about: "bytes returned by deleting the vertices of many-names, against the bytes they took",
        target: Target::None,
        run: delete_memory,
    },
];

const VERTICES: u64 = 30_000;

fn names(count: usize) -> Vec<Name> {
    (0..count).map(|it| format!("n{it}").into()).collect()
}

/// The outcome of the variant with the highest ratio, with each variant's ratio as a detail.
fn worst(variants: &[(&str, (Figure, Figure))], unit: &'static str) -> Outcome {
    let ratio = |(many, few): (Figure, Figure)| many.median() / few.median();
    let figures = variants.iter().map(|variant| variant.1);
    let worst = figures.max_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
    let outcome = Outcome::new(worst.expect("a row has a variant"), unit);
    variants.iter().fold(outcome, |outcome, &(name, figures)| {
        outcome.detail(format!("ratio {name}"), ratio(figures))
    })
}

/// A graph whose vertices each have five of `count` names, and the bytes that it takes.
fn sparse_vertices(count: usize) -> Result<(Graph, f64)> {
    let (mut names, mut random) = (names(count), fastrand::Rng::with_seed(1));
    let start = hubline_allocator::in_use() as f64;
    let graph = Graph::new(GraphOptions::directed())?;
    for key in 0..VERTICES {
        let mut op = Op::put_vertex(key);
        for place in 0..5 {
            names.swap(place, random.usize(place..count));
            op = op.with(names[place].clone(), key as i64 + 1);
        }
        graph.write(&[op])?;
    }
    let bytes = hubline_allocator::in_use() as f64 - start;
    let whole = graph.snapshot().vertices(None);
    let whole = whole.filter(|it| it.properties.len() == 5).count();
    ensure!(whole as u64 == VERTICES, "{whole} vertices are whole");
    Ok((graph, bytes))
}

fn many_names(context: &Context) -> Result<Outcome> {
    let bytes = |count| Ok(sparse_vertices(count)?.1);
    let figures = context.alternate(|| bytes(1000), || bytes(5))?;
    Ok(Outcome::new(figures, "bytes"))
}

fn delete_memory(context: &Context) -> Result<Outcome> {
    let [returned, taken] = context.rounds(|| {
        let (graph, taken) = sparse_vertices(1000)?;
        let full = hubline_allocator::in_use() as f64;
        for key in 0..VERTICES {
            graph.write(&[Op::delete_vertex(key)])?;
        }
        graph.collect_garbage();
        ensure!(graph.snapshot().vertex_count() == 0, "vertices are left");
        Ok([full - hubline_allocator::in_use() as f64, taken])
    })?;
    Ok(Outcome::new((returned, taken), "bytes"))
}

/// Nanoseconds for a transaction that sets one property of a vertex, or of an edge.
fn update_nanos(columns: usize, on_edges: bool) -> Result<f64> {
    const ROW_COUNT: u64 = 500;
    const UPDATES: u64 = 20 * ROW_COUNT;
    let edge = |row: u64| EdgeId::new(row / 10, ROW_COUNT + row % 50);
    let put = |row| match on_edges {
        true => Op::put_edge(edge(row)),
        false => Op::put_vertex(row),
    };
    let (graph, names) = (Graph::new(GraphOptions::directed())?, names(columns));
    for row in 0..ROW_COUNT {
        let with = |op: Op, name: &Name| op.with(name.clone(), -1);
        graph.write(&[names.iter().fold(put(row), with)])?;
    }
    let name = |update: u64| &names[update as usize * 7 % columns];
    let updates: Vec<_> = (0..UPDATES)
        .map(|update| [put(update % ROW_COUNT).with(name(update).clone(), update as i64)])
        .collect();
    let (done, seconds) = timed(|| {
        updates
            .iter()
            .try_for_each(|ops| graph.write(ops).map(drop))
    });
    done?;
    let snapshot = graph.snapshot();
    for update in UPDATES - ROW_COUNT..UPDATES {
        let row = update % ROW_COUNT;
        let properties = match on_edges {
            true => snapshot.edge(&edge(row)).map(|it| it.properties),
            false => snapshot.vertex(&row.into()).map(|it| it.properties),
        };
        let properties = properties.unwrap_or_default();
        ensure!(
            properties.len() == columns && properties[name(update)] == Value::Int(update as i64),
            "row {row} is wrong"
        );
    }
    Ok(seconds * 1e9 / UPDATES as f64)
}

fn wide_update(context: &Context) -> Result<Outcome> {
    let figures = |on_edges| {
        context.alternate(
            || update_nanos(1000, on_edges),
            || update_nanos(20, on_edges),
        )
    };
    let variants = [
        ("on vertices", figures(false)?),
        ("on edges", figures(true)?),
    ];
    Ok(worst(&variants, "ns/update"))
}

/// Nanoseconds an edge for the transaction that `replace` makes of the old edges.
fn replace_nanos(count: u64, replace: fn(&[EdgeId]) -> Vec<Op>) -> Result<f64> {
    let graph = Graph::new(GraphOptions::directed())?;
    let edges: Vec<_> = (0..count).map(|it| EdgeId::new(1, 2).ranked(it)).collect();
    let old = |edge: &EdgeId| Op::insert_edge(edge.clone()).with("new", false);
    graph.write(&edges.iter().map(old).collect::<Vec<_>>())?;
    let ops = replace(&edges);
    let (done, seconds) = timed(|| graph.write(&ops));
    done?;
    let snapshot = graph.snapshot();
    let new = snapshot.edges(&EdgeFilter::default());
    let new = new.filter(|it| it.properties["new"] == true.into()).count();
    ensure!(
        [new as u64, snapshot.edge_count()] == [count; 2],
        "{new} edges are new"
    );
    Ok(seconds * 1e9 / count as f64)
}

fn parallel_replace(context: &Context) -> Result<Outcome> {
    fn deleted_then(edges: &[EdgeId], write: fn(EdgeId) -> Op) -> Vec<Op> {
        let written = edges.iter().map(|it| write(it.clone()).with("new", true));
        let deleted = edges.iter().cloned().map(Op::delete_edge);
        deleted.chain(written).collect()
    }
    let figures = |replace| {
        let round = || Ok([replace_nanos(5000, replace)?, replace_nanos(500, replace)?]);
        context.rounds_of(3, round).map(<(Figure, Figure)>::from)
    };
    let appended = figures(|edges| deleted_then(edges, Op::append_edge))?;
    let inserted = figures(|edges| deleted_then(edges, Op::insert_edge))?;
    let one_by_one = figures(|edges| {
        let replaced = |edge| deleted_then(edge, Op::append_edge);
        edges.chunks(1).flat_map(replaced).collect()
    })?;
    let variants = [
        ("delete all, append", appended),
        ("delete all, insert", inserted),
        ("delete, append in turn", one_by_one),
    ];
    Ok(worst(&variants, "ns/edge"))
}

/// Seconds to load ten edges out of each vertex, in one batch for each type.
fn load_seconds(types: usize) -> Result<f64> {
    let mut edges: Vec<_> = (0..10 * VERTICES)
        .map(|edge| (edge / 10, edge * 7919 % VERTICES))
        .collect();
    fastrand::Rng::with_seed(1).shuffle(&mut edges);
    let batches: Vec<_> = (edges.chunks(edges.len() / types).zip(names(types)))
        .map(|(edges, name)| {
            let (src, dst) = edges.iter().copied().unzip();
            let mut batch = EdgeBatch::new(Keys::Int(src), Keys::Int(dst));
            batch.edge_type = Some(name);
            Batch::Edges(batch)
        })
        .collect();
    let graph = Graph::new(GraphOptions::directed())?;
    let (done, seconds) = timed(|| {
        let mut load = Load::new(Duplicates::Merge);
        batches.into_iter().try_for_each(|it| load.push(it))?;
        graph.load(load)
    });
    done?;
    let counts = graph.snapshot().schema().edge_types;
    let each = (edges.len() / types) as u64;
    ensure!(
        counts.len() == types && counts.iter().all(|it| it.count == each),
        "the types have the wrong counts"
    );
    Ok(seconds)
}

fn many_types(context: &Context) -> Result<Outcome> {
    let figures = context.alternate(|| load_seconds(3000), || load_seconds(30))?;
    Ok(Outcome::new(figures, "s"))
}
