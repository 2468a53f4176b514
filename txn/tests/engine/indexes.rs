//! The corners of secondary indexes that random histories do not reach.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use hubline_txn::*;

use crate::tiny_blocks;

fn indexed(values: &[Value]) -> Graph {
    let graph = tiny_blocks(true);
    let ops: Vec<_> = (0..)
        .zip(values)
        .map(|(key, value)| Op::put_vertex(key).with_label("A").with("x", value.clone()))
        .collect();
    graph.write(&ops).unwrap();
    graph
        .create_index(IndexSpec::new("A", "x").unique())
        .unwrap();
    graph
}

fn keys(graph: &Graph, low: Bound<f64>, high: Bound<f64>) -> Vec<String> {
    let found =
        graph
            .snapshot()
            .index_range("A", "x", low.map(Value::Float), high.map(Value::Float));
    found
        .unwrap()
        .map(|vertex| vertex.key.to_string())
        .collect()
}

#[test]
fn float_bounds_select_integers_as_numbers() {
    let graph = indexed(&[i64::MIN, -1, 2, 3, i64::MAX].map(Value::Int));
    assert_eq!(keys(&graph, Excluded(1.5), Excluded(3.0)), ["2"]);
    assert_eq!(keys(&graph, Excluded(2.0), Included(3.5)), ["3"]);
    assert_eq!(keys(&graph, Included(-1e300), Excluded(-0.5)), ["0", "1"]);
    assert_eq!(keys(&graph, Excluded(3.0), Excluded(f64::INFINITY)), ["4"]);
    for (low, high) in [
        (2.5, 2.5),
        (1e19, 1e20),
        (-1e20, -1e19),
        (3.0, 2.0),
        (f64::NAN, f64::NAN),
    ] {
        assert_eq!(
            keys(&graph, Included(low), Included(high)),
            [""; 0],
            "{low} to {high}"
        );
    }
}

#[test]
fn nan_is_in_no_range_of_numbers() {
    let graph = indexed(&[f64::NAN, 1.0, f64::INFINITY].map(Value::Float));
    assert_eq!(keys(&graph, Included(0.0), Unbounded), ["1", "2"]);
    assert_eq!(keys(&graph, Unbounded, Unbounded), ["1", "2", "0"]);
    let mismatch = graph
        .snapshot()
        .index_range("A", "x", Included("one".into()), Unbounded)
        .err();
    assert_eq!(mismatch.unwrap().reason(), "TYPE_MISMATCH");
}

#[test]
fn a_long_range_is_returned_whole_and_in_order() {
    let graph = indexed(
        &(0..3000)
            .map(|value| Value::Int(-value))
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        keys(&graph, Unbounded, Unbounded),
        (0..3000)
            .rev()
            .map(|key| key.to_string())
            .collect::<Vec<_>>()
    );
}

#[test]
fn unique_values_can_be_swapped_in_one_transaction() {
    let graph = indexed(&[10.into(), 20.into()]);
    assert_eq!(
        graph
            .write(&[Op::put_vertex(0).with("x", 20)])
            .unwrap_err()
            .reason(),
        "UNIQUE_VIOLATION"
    );
    graph
        .write(&[
            Op::put_vertex(0).with("x", 20),
            Op::put_vertex(1).with("x", 10),
        ])
        .unwrap();
    assert_eq!(keys(&graph, Unbounded, Unbounded), ["1", "0"]);
}

#[test]
fn an_integer_that_no_float_equals_is_compared_exactly() {
    const STORED: i64 = 9007199254740992;
    for sign in [1, -1] {
        let graph = indexed(&[Value::Float((sign * STORED) as f64)]);
        let finds = |low: Bound<i64>, high: Bound<i64>| {
            let (low, high) = (low.map(Value::Int), high.map(Value::Int));
            let found = graph.snapshot().index_range("A", "x", low, high);
            found.unwrap().count() == 1
        };
        for bound in [STORED - 1, STORED, STORED + 1].map(|it| sign * it) {
            let found = [
                finds(Unbounded, Excluded(bound)),
                finds(Unbounded, Included(bound)),
                finds(Excluded(bound), Unbounded),
                finds(Included(bound), Unbounded),
                finds(Included(bound), Included(bound)),
                (graph.write(&[Op::require_vertex(0).with("x", bound)])).is_ok(),
            ];
            let x = sign * STORED;
            let expected = [
                x < bound,
                x <= bound,
                x > bound,
                x >= bound,
                x == bound,
                x == bound,
            ];
            assert_eq!(found, expected, "{x} against {bound}");
        }
    }
}
