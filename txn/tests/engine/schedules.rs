//! Random transactions on two to four keys through every schedule, checked after every call.
//!
//! A structure that is derived from the data, such as a label's marks, is often put right again by a
//! later write to the same vertex. So a check at the end of a long history can miss its faults.

use hubline_txn::*;

use crate::{
    compare::assert_equal,
    loads::load_random,
    model::{Model, Reason},
    random::{LABELS, Random},
    seeds, tiny_blocks,
};

/// Writes to vertices that cannot fail, so that several of them often meet in one commit or group.
fn sure_ops(random: &mut Random) -> Vec<Op> {
    let (key, label) = (random.key(), random.pick(LABELS));
    let put = Op::put_vertex(&key);
    match random.rng.u8(..11) {
        8 => vec![put.with("flag", random.rng.bool())],
        9 => vec![Op::put_edge(random.edge_id()).with("n", random.rng.i64(0..4))],
        10 => vec![Op::put_edge(random.edge_id()).with("flag", random.rng.bool())],
        0 => vec![put],
        1 | 2 => vec![put.with_label(label)],
        3 => vec![put.without_label(label)],
        4 => vec![put.with("n", random.rng.i64(0..4))],
        5 => vec![Op::update_vertex(key).without("n")],
        6 => vec![Op::append_edge(random.edge_id())],
        _ => vec![put, Op::delete_vertex(key)],
    }
}

fn small(random: &mut Random) -> Vec<Op> {
    let count = random.rng.usize(1..=3);
    let ops = |_| match random.one_in(3) {
        true => vec![random.op()],
        false => sure_ops(random),
    };
    (0..count).flat_map(ops).collect()
}

/// A batch is checked against the guess that its edges are new, which holds for fresh ranks.
fn batch(random: &mut Random, first_rank: u64) -> Vec<Op> {
    let put = |rank| Op::put_edge(random.edge_id().ranked(rank)).with("n", rank as i64);
    let mut ops: Vec<_> = (first_rank..first_rank + 40).map(put).collect();
    if random.one_in(3) {
        ops.extend(small(random));
    }
    ops
}

fn ranks(outcome: Result<Commit, Error>) -> Result<Vec<u64>, Reason> {
    outcome.map(|it| it.ranks).map_err(|error| error.reason())
}

fn interactive(graph: &Graph, model: &mut Model, random: &mut Random) {
    let (mut transaction, mut accepted) = (graph.begin(), Vec::new());
    for _ in 0..random.rng.usize(1..4) {
        let ops = small(random);
        if transaction.write(&ops).is_ok() {
            accepted.extend(ops);
        }
    }
    if !accepted.is_empty() {
        let expected = model.write(&accepted);
        assert_eq!(ranks(transaction.commit()), expected, "{accepted:?}");
    }
}

fn one_call(graph: &Graph, model: &mut Model, random: &mut Random) {
    let ops = match random.rng.u8(..20) {
        0..8 => {
            let run: Vec<_> = (0..random.rng.usize(1..6)).map(|_| small(random)).collect();
            let mut outcomes = Vec::new();
            graph.write_each(&run, |outcome| outcomes.push(ranks(outcome)));
            let expected: Vec<_> = run.iter().map(|ops| model.write(ops)).collect();
            return assert_eq!(outcomes, expected, "{run:?}");
        }
        8..10 => {
            let ops = small(random);
            let outcome = graph.try_write(&ops).unwrap_or_else(|| graph.write(&ops));
            return assert_eq!(ranks(outcome), model.write(&ops), "{ops:?}");
        }
        10..12 => return interactive(graph, model, random),
        12 => return load_random(graph, model, random),
        13 => {
            let first_rank = random.pick([100, 100 * model.revision]);
            batch(random, first_rank)
        }
        14 => (0..40).flat_map(|_| sure_ops(random)).collect(),
        _ => small(random),
    };
    assert_eq!(ranks(graph.write(&ops)), model.write(&ops), "{ops:?}");
}

#[test]
fn all_that_is_derived_agrees_with_the_data_after_every_call() {
    for seed in seeds(36) {
        let mut random = Random::new(seed, 2 + seed % 3, true);
        let (directed, holds_snapshots) = (seed / 3 % 2 == 0, seed / 6 % 2 == 0);
        let (graph, mut model) = (tiny_blocks(directed), Model::new(directed));
        let (plain, unique) = (IndexSpec::new("A", "n"), IndexSpec::new("B", "n").unique());
        for index in [plain, unique].into_iter().take(seed as usize / 12 % 3) {
            graph.create_index(index.clone()).unwrap();
            model.create_index(index).unwrap();
        }
        let mut held: Vec<(Snapshot, Model)> = Vec::new();
        for _ in 0..60 {
            one_call(&graph, &mut model, &mut random);
            assert_equal(&graph.snapshot(), &model, &mut random);
            if random.one_in(5) {
                graph.collect_garbage();
            }
            if holds_snapshots && random.one_in(4) {
                held.push((graph.snapshot(), model.clone()));
            }
            if held.len() > 2 {
                let (snapshot, then) = held.remove(random.rng.usize(..held.len()));
                assert_equal(&snapshot, &then, &mut random);
            }
        }
        drop(held);
        graph.collect_garbage();
        assert_eq!(graph.stats().versions, 0);
        assert_equal(&graph.snapshot(), &model, &mut random);
    }
}

#[test]
fn constraints_and_indexes_of_every_kind_hold_after_every_call() {
    use DefinitionKind::{Index, NotNull, Unique};
    let (mut created, mut refused) = (0, 0);
    for seed in seeds(40) {
        let (mut random, directed) = (Random::new(seed, 2 + seed % 3, true), seed % 2 == 0);
        let (graph, mut model) = (tiny_blocks(directed), Model::new(directed));
        // With one kind of constraint in a graph, a refusal has only one right reason.
        let constraint = if seed % 5 < 3 { Unique } else { NotNull };
        let mut held: Vec<(Snapshot, Model)> = Vec::new();
        for step in 0..80 {
            if step < 3 || random.one_in(6) {
                let kind = random.pick([Index, constraint, constraint]);
                let definition = random.definition(kind);
                let change = match model.definitions.contains(&definition) {
                    true => DefinitionChange::Drop(definition.name),
                    false => DefinitionChange::Create(definition),
                };
                let expected = model.change(&change).map_err(|_| "CONSTRAINT_NOT_MET");
                let outcome = graph.change_definitions(&[change]);
                assert_eq!(outcome.map(drop).map_err(|it| it.reason()), expected);
                *(if expected.is_ok() {
                    &mut created
                } else {
                    &mut refused
                }) += 1;
            }
            one_call(&graph, &mut model, &mut random);
            assert_equal(&graph.snapshot(), &model, &mut random);
            if random.one_in(5) {
                graph.collect_garbage();
            }
            if random.one_in(4) {
                held.push((graph.snapshot(), model.clone()));
            }
            if held.len() > seed as usize % 4 {
                let (snapshot, then) = held.remove(random.rng.usize(..held.len()));
                assert_equal(&snapshot, &then, &mut random);
            }
        }
    }
    assert!(created > 100 && refused > 20, "{created} and {refused}");
}

#[test]
fn a_label_scan_finds_a_vertex_that_was_written_just_before_it_got_the_label() {
    let (bare, labelled) = (Op::put_vertex(1), Op::put_vertex(1).with_label("A"));
    let together = vec![vec![bare.clone(), labelled.clone()]];
    for run in [together, vec![vec![bare], vec![labelled]]] {
        for is_stream in [false, true] {
            let graph = tiny_blocks(true);
            graph.write(&[Op::put_vertex(0).with_label("A")]).unwrap();
            match is_stream {
                true => graph.write_each(&run, |outcome| assert!(outcome.is_ok())),
                false => run.iter().for_each(|ops| drop(graph.write(ops).unwrap())),
            }
            let found = graph.snapshot().vertices(Some("A"));
            let mut keys: Vec<_> = found.map(|vertex| vertex.key).collect();
            keys.sort();
            assert_eq!(keys, [0.into(), 1.into()], "{run:?}");
        }
    }
}
