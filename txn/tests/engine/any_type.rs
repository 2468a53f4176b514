//! In a property of any type, integers and floats still compare as numbers.

use std::ops::Bound::{Included, Unbounded};

use hubline_txn::*;

use crate::tiny_blocks;

const LARGE: i64 = 1 << 53;

fn put(key: u64, value: &Value) -> Op {
    Op::put_vertex(key).with_label("A").with("x", value.clone())
}

/// Gives each value, exactly, to the vertex whose key is its position.
fn storing(graph: &Graph, values: &[Value]) -> Transaction {
    let mut transaction = graph.begin();
    for (key, value) in (0..).zip(values) {
        transaction.write_exactly(put(key, value)).unwrap();
    }
    transaction
}

/// An integer and a float, in both orders, and whether they are the same number.
fn pairs() -> impl Iterator<Item = ([Value; 2], bool)> {
    let pairs = [
        (1, 1.0, true),
        (0, -0.0, true),
        (LARGE, LARGE as f64, true),
        (i64::MIN, i64::MIN as f64, true),
        (1, 1.5, false),
        (0, f64::NAN, false),
        (LARGE + 1, LARGE as f64, false),
        (i64::MAX, i64::MAX as f64, false),
    ];
    pairs.into_iter().flat_map(|(int, float, are_equal)| {
        let (int, float) = (Value::Int(int), Value::Float(float));
        [[int.clone(), float.clone()], [float, int]].map(|pair| (pair, are_equal))
    })
}

#[test]
fn a_unique_index_refuses_one_number_in_two_types() {
    for (pair, are_equal) in pairs() {
        let expected = are_equal.then_some("UNIQUE_VIOLATION");
        let index = || IndexSpec::new("A", "x").unique();

        let graph = tiny_blocks(true);
        graph.create_index(index()).unwrap();
        graph.write(&[put(7, &pair[0])]).unwrap();
        let refusal = storing(&graph, &pair[1..]).commit().err();
        assert_eq!(refusal.map(|it| it.reason()), expected, "{pair:?}");

        let graph = tiny_blocks(true);
        storing(&graph, &pair).commit().unwrap();
        let refusal = graph.create_index(index()).err();
        assert_eq!(refusal.map(|it| it.reason()), expected, "{pair:?}");
    }
}

#[test]
fn a_guard_compares_numbers() {
    for ([stored, given], are_equal) in pairs() {
        let graph = tiny_blocks(true);
        let values = [stored, "text".into()];
        storing(&graph, &values).commit().unwrap();
        let guard = Op::require_vertex(0).with("x", given.clone());
        let passes = graph.write(&[guard]).is_ok();
        assert_eq!(passes, are_equal, "{} and {given}", values[0]);
    }
}

#[test]
fn a_range_comes_in_the_order_of_numbers() {
    let ascending = [
        Value::Bool(true),
        Value::Float(-0.5),
        Value::Int(1),
        Value::Float(2.5),
        Value::Float(LARGE as f64),
        Value::Int(LARGE + 1),
        Value::Float(f64::INFINITY),
        Value::from("text"),
    ];
    let graph = tiny_blocks(true);
    graph.create_index(IndexSpec::new("A", "x")).unwrap();
    let value = |vertex: Vertex| vertex.properties["x"].clone();
    let mut transaction = storing(&graph, &ascending);
    let own = transaction.index_range("A", "x", Unbounded, Unbounded);
    assert_eq!(Vec::from_iter(own.unwrap().map(value)), ascending);
    transaction.commit().unwrap();
    for (low, expected) in [(Unbounded, 0..8), (Included(Value::Int(0)), 2..7)] {
        let found = graph.snapshot().index_range("A", "x", low, Unbounded);
        let found = Vec::from_iter(found.unwrap().map(value));
        assert_eq!(found, ascending[expected]);
    }
}
