//! Bad input is refused by name, and leaves no trace.

use hubline_txn::{limits::*, *};

use crate::tiny_blocks;

#[test]
fn a_rejected_transaction_leaves_no_key_name_or_revision() {
    let graph = tiny_blocks(true);
    let long = |bytes: usize| "x".repeat(bytes + 1);
    let cases = [
        (Op::delete_edge((8, 9)), "edge 8 -> 9 does not exist"),
        (Op::delete_vertex("nobody"), "vertex nobody does not exist"),
        (
            Op::insert_edge(EdgeId::new("a", "b").of_type("NEW")),
            "edge a -> b of type NEW already exists",
        ),
        (
            Op::require_vertex("a").with("age", 4),
            "guard failed: property \"age\" of vertex a is 3, not 4",
        ),
        (
            Op::require_vertex("b").with_label("New"),
            "guard failed: vertex b lacks the label \"New\"",
        ),
        (Op::require_no_vertex("a"), "guard failed: vertex a exists"),
        (
            Op::put_vertex("b").with("age", 2.5),
            "property \"age\" has type int",
        ),
        (
            Op::put_vertex(long(MAX_KEY_BYTES)),
            "the limit on bytes in a key is 4096",
        ),
        (
            Op::put_vertex(1).with_label(long(MAX_NAME_BYTES)),
            "the limit on bytes in a name is 1024",
        ),
        (
            Op::put_vertex(1).with("", 1),
            "the name of a property is empty",
        ),
        (
            Op::put_vertex(1).with("big", long(MAX_VALUE_BYTES)),
            "the limit on bytes in a property value",
        ),
        (
            Op::put_vertex(1).with("deep", vec![Value::from(vec![Value::Int(1)])]),
            "a list that holds a list",
        ),
        (
            Op::delete_vertex("a").with("age", 3),
            "takes no labels or properties",
        ),
        (
            Op::append_edge(EdgeId::new("a", "c")),
            "the limit on the rank of an edge",
        ),
    ];
    for (bad, cause) in cases {
        let ops = [
            Op::put_vertex("a").with_label("New").with("age", 3),
            Op::insert_edge(EdgeId::new("a", "b").of_type("NEW")).with("since", 2020),
            Op::insert_edge(EdgeId::new("a", "c").ranked(u64::MAX)),
            bad,
        ];
        for error in [
            graph.write(&ops).unwrap_err(),
            graph.begin().write(&ops).unwrap_err(),
        ] {
            assert!(error.to_string().contains(cause), "{error}");
        }
        let snapshot = graph.snapshot();
        assert_eq!(
            (snapshot.schema(), snapshot.vertices(None).count()),
            (Schema::default(), 0)
        );
        assert!(
            snapshot.dense().id_bound() <= 5,
            "the ids that were reserved are free again"
        );
    }
    graph
        .write(&[Op::put_vertex("a").with("age", "three")])
        .unwrap();
}

#[test]
fn the_number_of_names_is_limited() {
    let graph = tiny_blocks(true);
    let labelled = (0..MAX_NAMES).fold(Op::put_vertex(1), |op, label| {
        op.with_label(format!("L{label}"))
    });
    graph.write(&[labelled]).unwrap();
    let error = graph
        .write(&[Op::put_vertex(1).with_label("more")])
        .unwrap_err();
    assert_eq!(error.to_string(), "the limit on labels in a graph is 4096");
}

#[test]
fn options_out_of_range_are_refused() {
    for (block_size, growth_factor, cause) in [
        (3, 1.5, "block size"),
        (5000, 1.5, "block size"),
        (64, 1.0, "growth"),
        (64, f64::NAN, "growth"),
    ] {
        let mut options = GraphOptions::directed();
        (options.block_size, options.growth_factor) = (block_size, growth_factor);
        assert!(Graph::new(options).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn a_commit_that_the_journal_refuses_changes_nothing() {
    struct Full;
    impl Journal for Full {
        fn encode(&self, _: Change<'_>, _: &mut Vec<u8>) {}
        fn append(&self, _: Revision, _: &mut Vec<u8>) -> Result<(), String> {
            Err("the disk is full".into())
        }
    }
    let graph = tiny_blocks(true);
    graph.write(&[Op::insert_edge((1, 2))]).unwrap();
    let before = graph.snapshot().schema();
    graph.set_journal(std::sync::Arc::new(Full));
    let errors = [
        graph.write(&[Op::insert_edge((2, 3))]).unwrap_err(),
        graph
            .write(&[Op::delete_vertex(1), Op::put_vertex(4).with_label("A")])
            .unwrap_err(),
        graph.create_index(IndexSpec::new("A", "n")).unwrap_err(),
        graph.load(Load::new(Duplicates::Merge)).unwrap_err(),
    ];
    assert!(
        errors
            .iter()
            .all(|error| error.kind() == ErrorKind::Unavailable)
    );
    let after = graph.snapshot();
    assert_eq!(
        (
            after.schema(),
            after.vertices(None).count(),
            after.edges(&EdgeFilter::default()).count()
        ),
        (before, 2, 1)
    );
}
