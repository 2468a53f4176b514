//! Seeded histories that use every feature, and the states that they pass through in memory.

use fastrand::Rng;
use hubline_txn::{
    Batch, Column, Definition, DefinitionChange, DefinitionKind, Duplicates, EdgeAction, EdgeBatch,
    EdgeId, GraphOptions, IndexSpec, Load, Op, Subject, Value, VertexBatch, VertexKey,
};

use super::state::{State, state};
use crate::{Database, Error};

#[derive(Clone, Debug)]
pub enum Step {
    Create(GraphOptions),
    Drop,
    Write(Vec<Op>),
    Interactive(Vec<Op>),
    /// Creates the graph if there is none.
    Load(Duplicates, Vec<Batch>),
    CreateIndex(IndexSpec),
    DropIndex(IndexSpec),
    Define(Vec<DefinitionChange>),
    Checkpoint,
}

pub type Script = Vec<(&'static str, Step)>;

pub fn load_of(duplicates: Duplicates, batches: &[Batch]) -> Result<Load, Error> {
    let mut load = Load::new(duplicates);
    (batches.iter().cloned()).try_for_each(|batch| load.push(batch))?;
    Ok(load)
}

/// Runs one step. Only a failure of storage is an error: a rejection is an outcome like any other.
pub fn run(database: &Database, (name, step): &(&str, Step)) -> Result<(), Error> {
    let graph = database.get(name);
    let attempt = || match step.clone() {
        Step::Create(options) => database.create(name, options).map(drop),
        Step::Drop => database.drop_graph(name),
        Step::Write(ops) => graph?.write(&ops).map(drop),
        Step::Interactive(ops) => {
            let mut transaction = graph?.begin()?;
            ops.chunks(1).for_each(|op| drop(transaction.write(op)));
            transaction.commit().map(drop)
        }
        Step::Load(duplicates, batches) => {
            let load = load_of(duplicates, &batches)?;
            database.load(name, GraphOptions::default(), load).map(drop)
        }
        Step::CreateIndex(index) => graph?.create_index(index).map(drop),
        Step::DropIndex(index) => graph?.drop_index(&index.label, &index.property).map(drop),
        Step::Define(changes) => graph?.change_definitions(&changes).map(drop),
        Step::Checkpoint => graph?.checkpoint().map(drop),
    };
    match attempt() {
        Err(Error::Engine(_) | Error::GraphExists(_) | Error::GraphNotFound(_)) => Ok(()),
        Err(Error::InMemory) => Ok(()),
        outcome => outcome,
    }
}

pub fn run_all(database: &Database, script: &[(&str, Step)]) {
    script.iter().for_each(|step| run(database, step).unwrap());
}

/// The state before the first step, and after each.
pub fn states(script: &Script) -> Vec<State> {
    let database = Database::in_memory();
    let after = script.iter().map(|step| {
        run(&database, step).unwrap();
        state(&database)
    });
    [State::new()].into_iter().chain(after).collect()
}

/// A history of two graphs, which are also dropped and checkpointed.
pub fn eventful(rng: &mut Rng, length: usize) -> Script {
    let mut script = vec![("a", create(rng))];
    while script.len() < length {
        let name = if rng.u8(..4) == 0 { "b" } else { "a" };
        match rng.u8(..16) {
            0 => script.extend([(name, Step::Drop), (name, create(rng))]),
            1 => script.extend([(name, Step::Drop), (name, load(rng))]),
            2..=4 => script.push((name, Step::Checkpoint)),
            _ => script.push((name, change(rng))),
        }
    }
    script
}

/// A history of one graph, all of it in the log.
pub fn logged(rng: &mut Rng, length: usize) -> Script {
    let mut script = vec![("a", create(rng))];
    script.extend((1..length).map(|_| ("a", change(rng))));
    script
}

fn create(rng: &mut Rng) -> Step {
    let mut options = GraphOptions::new(rng.bool());
    (options.block_size, options.growth_factor) = (rng.u32(4..9), 1.5);
    Step::Create(options)
}

fn change(rng: &mut Rng) -> Step {
    let mut index = IndexSpec::new(label(rng), if rng.bool() { "int" } else { "text" });
    index.unique = rng.u8(..4) == 0;
    let ops = (0..rng.usize(..4)).map(|_| op(rng)).collect();
    match rng.u8(..16) {
        14 | 15 => Step::Define((0..rng.usize(1..3)).map(|_| definition(rng)).collect()),
        0 | 1 => load(rng),
        2 => Step::CreateIndex(index),
        3 => Step::DropIndex(index),
        4 | 5 => Step::Interactive(ops),
        _ => Step::Write(ops),
    }
}

fn definition(rng: &mut Rng) -> DefinitionChange {
    use DefinitionKind::{Index, Key, NotNull, TextIndex, Unique};
    let name = format!("d{}", rng.u8(..6));
    let kind = [Index, Index, Index, TextIndex, Unique, NotNull, Key][rng.usize(..7)];
    let definition = match rng.u8(..6) {
        0 => return DefinitionChange::Drop(name.into()),
        1 => Definition::new(kind, Subject::Vertices, label(rng), ["int", "flag"]),
        _ => Definition::new(
            kind,
            Subject::Edges,
            ["EDGE", "PAID"][usize::from(rng.bool() || kind.requires_values())],
            [property(rng).0],
        ),
    };
    DefinitionChange::Create(definition.named(name))
}

fn key(rng: &mut Rng) -> VertexKey {
    let keys = ["0", "1", "300", "18446744073709551615", "007", "zoë\n", "x"];
    keys[rng.usize(..keys.len())].into()
}

fn label(rng: &mut Rng) -> &'static str {
    if rng.bool() { "Person" } else { "Account" }
}

fn edge_type(rng: &mut Rng) -> &'static str {
    ["", "", "PAID", "KNOWS"][rng.usize(..4)]
}

fn property(rng: &mut Rng) -> (&'static str, Value) {
    match rng.u8(..8) {
        0 => ("flag", rng.bool().into()),
        1 => ("int", [0, -1, i64::MIN, i64::MAX][rng.usize(..4)].into()),
        2 => ("float", [-0.0, f64::NAN, 1e300][rng.usize(..3)].into()),
        3 => ("float", rng.i64(..).into()),
        4 => ("text", "é".repeat(rng.usize(..3)).into()),
        5 => ("bytes", vec![rng.u8(..); rng.usize(..3)].into()),
        6 => ("list", vec![Value::from(1); rng.usize(..3)].into()),
        // Its first write fixes its type, and the rest are rejected.
        _ => ("any", property(rng).1),
    }
}

fn op(rng: &mut Rng) -> Op {
    use EdgeAction::*;
    let edge = EdgeId::new(key(rng), key(rng)).of_type(edge_type(rng));
    let edge = edge.ranked([0, 0, 0, 1 << 40][rng.usize(..4)]);
    let mut op = match rng.u8(..24) {
        0..=11 => Op::edge([Insert, Append, Put][rng.usize(..3)], edge),
        12..=15 => Op::put_vertex(edge.src).with_label(label(rng)),
        16 => Op::update_vertex(edge.src),
        17 => Op::put_vertex(edge.src).without_label(label(rng)),
        18 | 19 => return Op::delete_vertex(edge.src),
        20 => return Op::delete_edge(edge),
        21 => return Op::require_no_edge(edge),
        22 => return Op::require_vertex(edge.src),
        _ => return Op::require_no_vertex("nobody"),
    };
    for _ in 0..rng.u8(..3) {
        let (name, value) = property(rng);
        let value = Some(value).filter(|_| rng.u8(..5) > 0);
        op.properties_mut().push((name.into(), value));
    }
    op
}

fn load(rng: &mut Rng) -> Step {
    use Duplicates::*;
    let batches = (0..rng.usize(1..4)).map(|_| batch(rng)).collect();
    Step::Load(
        [Merge, Keep, Last, Sum, Min, Error][rng.usize(..6)],
        batches,
    )
}

fn batch(rng: &mut Rng) -> Batch {
    let rows = rng.usize(..6);
    let keys = |rng: &mut Rng| match rng.bool() {
        true => (0..rows).map(|_| key(rng)).collect(),
        false => (0..rows).map(|_| rng.u64(..4).into()).collect(),
    };
    let ints = Column::Int((0..rows).map(|_| rng.i64(-3..3)).collect());
    let floats = Column::Float((0..rows).map(|_| rng.u8(..4).into()).collect());
    let texts = (0..rows).map(|_| rng.bool().then(|| "é".into()));
    let texts = Column::Values(texts.collect());
    let columns = [("int", ints), ("float", floats), ("text", texts)];
    let columns = columns.into_iter().filter(|_| rng.bool());
    let columns = columns.map(|(name, it)| (name.into(), it)).collect();
    if rng.u8(..3) == 0 {
        let mut batch = VertexBatch::new(keys(rng));
        (batch.labels, batch.columns) = (vec![label(rng).into()], columns);
        return Batch::Vertices(batch);
    }
    let mut batch = EdgeBatch::new(keys(rng), keys(rng));
    batch.edge_type = EdgeId::new(0, 0).of_type(edge_type(rng)).edge_type;
    batch.ranks = (rng.u8(..4) == 0).then(|| (0..rows).map(|_| rng.u64(..3)).collect());
    batch.columns = columns;
    Batch::Edges(batch)
}
