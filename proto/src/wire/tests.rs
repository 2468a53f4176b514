//! The hand-written codec against the generated one.

use std::{cell::Cell, sync::Arc};

use hubline_model::{EdgeId, Op, Value};
use prost::Message;

use super::*;
use crate::v1;

fn samples() -> Vec<Op> {
    let values: [Value; 11] = [
        false.into(),
        true.into(),
        0.into(),
        i64::MIN.into(),
        i64::MAX.into(),
        (-0.5).into(),
        "".into(),
        "é".repeat(70).into(),
        vec![0u8, 255].into(),
        Vec::<Value>::new().into(),
        vec![Value::from(1), "x".into(), vec![Value::from(0.5)].into()].into(),
    ];
    let edge = EdgeId::new("alice", 0).of_type("PAID").ranked(300);
    let edges = EDGE_ACTIONS.map(|action| Op::edge(action, edge.clone()));
    let vertices = VERTEX_ACTIONS.map(|action| Op::vertex(action, "").with_label("A"));
    let others = [
        Op::put_edge((7, "007")),
        Op::put_edge((7, 8)),
        Op::put_vertex(u64::MAX).with_label("").with_label("B"),
        Op::update_vertex(1).with_label("B").without_label("C"),
    ];
    let ops = edges.into_iter().chain(vertices).chain(others);
    let valued = |(op, value): (Op, &Value)| [op.clone(), op.with("n", value.clone()).without("m")];
    ops.zip(values.iter().cycle()).flat_map(valued).collect()
}

fn generated_bytes(op: &Op) -> Vec<u8> {
    v1::Operation::try_from(op).unwrap().encode_to_vec()
}

fn generated_op(operation: &[u8]) -> Option<Op> {
    v1::Operation::decode(operation).ok()?.try_into().ok()
}

fn nested(field: u8, content: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    put_nested(&mut bytes, field, |out| out.extend_from_slice(content));
    bytes
}

/// Decodes over whatever the buffer held before.
fn decoded(buffer: &mut OpBuffer, operation: &[u8]) -> Option<Op> {
    buffer.clear();
    buffer.push(&nested(1, operation), &|_| Ok(())).ok()?;
    Some(buffer.ops()[0].clone())
}

#[test]
fn it_writes_what_the_generated_code_does() {
    let relabelled = VERTEX_ACTIONS.map(|it| Op::vertex(it, 1).without_label("A").with_label("A"));
    let long = Op::put_vertex(1).with("text", "x".repeat(20_000));
    let named = (0..130).map(|len| Op::put_vertex(1).with("n".repeat(len), 1i64 << (len % 64)));
    let others = relabelled.into_iter().chain([long]).chain(named);
    for op in samples().into_iter().chain(others) {
        let (mut bytes, mut generated) = (Vec::new(), Vec::new());
        put_ops(&mut bytes, std::slice::from_ref(&op)).unwrap();
        prost::encoding::bytes::encode(1, &generated_bytes(&op), &mut generated);
        assert_eq!(bytes, generated, "{op:?}");
    }
}

#[test]
fn nothing_is_left_of_the_operation_that_is_overwritten() {
    let (samples, mut buffer) = (samples(), OpBuffer::default());
    for first in &samples {
        for op in samples.iter().flat_map(|second| [first, second]) {
            let found = decoded(&mut buffer, &generated_bytes(op));
            assert_eq!(found.as_ref(), Some(op));
        }
    }
}

#[test]
fn a_name_that_differs_in_one_byte_is_replaced() {
    let mut buffer = OpBuffer::default();
    for (len, place) in (1..20).flat_map(|len| (0..len).map(move |place| (len, place))) {
        let changed = format!("{}b{}", "a".repeat(place), "a".repeat(len - place - 1));
        for name in ["a".repeat(len), changed] {
            let op = Op::put_edge(EdgeId::new(1, 2).of_type(&*name)).with(name, 1);
            assert_eq!(decoded(&mut buffer, &generated_bytes(&op)), Some(op));
        }
    }
}

#[test]
fn fields_may_repeat_and_come_in_any_order() {
    let (samples, mut buffer) = (samples(), OpBuffer::default());
    let encoded: Vec<_> = samples.iter().map(generated_bytes).collect();
    let unknown = [0xf8, 0x07, 1];
    for (first, second) in encoded
        .iter()
        .flat_map(|a| encoded.iter().map(move |b| (a, b)))
    {
        let joined = [first, &unknown[..], second].concat();
        let expected = generated_op(&joined).unwrap();
        assert_eq!(decoded(&mut buffer, &joined), Some(expected));
    }

    let list = |item: i64| {
        nested(
            2,
            &v1::Value::from(&vec![Value::from(item)].into()).encode_to_vec(),
        )
    };
    let property = [list(1), nested(2, &[]), list(2), nested(1, b"n")].concat();
    let key = nested(1, &nested(2, b"k"));
    let parts = [
        nested(4, b"A"),
        nested(3, &property),
        nested(2, b"A"),
        key,
        nested(1, &[]),
    ];
    let operation = nested(7, &parts.concat());
    let expected = Op::put_vertex("k").with_label("A").without_label("A");
    let expected = Some(expected.with("n", vec![Value::from(1), 2.into()]));
    assert_eq!(generated_op(&operation), expected);
    assert_eq!(decoded(&mut buffer, &operation), expected);
}

#[test]
fn damage_never_changes_what_the_generated_code_reads() {
    let mut buffer = OpBuffer::default();
    let (mut accepted_by_one, mut refused) = (0, 0);
    let mut check = |bytes: &[u8]| match (decoded(&mut buffer, bytes), generated_op(bytes)) {
        (None, None) => refused += 1,
        // The generated code also looks for damage in a field that a later one replaces.
        (Some(_), None) => accepted_by_one += 1,
        (found, expected) => assert_eq!(found, expected, "{bytes:?}"),
    };
    for sound in samples().iter().map(generated_bytes) {
        for place in 0..sound.len().min(60) {
            check(&sound[..place]);
            let mut bytes = sound.clone();
            for byte in 0..=255 {
                bytes[place] = byte;
                check(&bytes);
            }
        }
    }
    assert!(
        accepted_by_one * 1000 < refused,
        "{accepted_by_one} and {refused}"
    );
}

#[test]
fn equal_names_are_one_allocation() {
    let ops = [
        Op::put_vertex(1).with("a", 1).with("b", 1),
        Op::put_edge((1, 2)).with("b", 1),
    ];
    let (mut bytes, mut buffer) = (Vec::new(), OpBuffer::default());
    put_ops(&mut bytes, &ops).unwrap();
    buffer.push(&bytes, &|_| Ok(())).unwrap();
    let [Op::Vertex(vertex), Op::Edge(edge)] = buffer.ops() else {
        panic!("{buffer:?}");
    };
    assert!(Arc::ptr_eq(&vertex.properties[1].0, &edge.properties[0].0));
}

/// A `put_vertex` of key 1 that goes on with `fields`.
fn put_vertex_with(fields: &[u8]) -> Vec<u8> {
    let key = nested(1, &nested(2, b"1"));
    nested(7, &[&key, fields].concat())
}

#[test]
fn empty_entries_do_not_swell() {
    let empty = [nested(2, &[]), nested(3, &[]), nested(4, &[])].concat();
    let op = decoded(
        &mut OpBuffer::default(),
        &put_vertex_with(&empty.repeat(100_000)),
    );
    let expected = Op::put_vertex(1).with_label("").without_label("");
    assert_eq!(op, Some(expected.without("")));
}

#[test]
fn many_entries_are_decoded_only_as_far_as_memory_is_granted() {
    let items = nested(1, &[varint(1), 1]).repeat(200_000);
    for fields in [
        nested(2, b"A").repeat(200_000),
        nested(3, &nested(1, b"a")).repeat(200_000),
        nested(3, &nested(2, &nested(6, &items))),
    ] {
        let transaction = nested(1, &put_vertex_with(&fields));
        let (mut buffer, asked) = (OpBuffer::default(), Cell::new(0));
        let admit = |bytes| {
            asked.set(bytes);
            match bytes < 2 << 20 {
                true => Ok(()),
                false => Err(v1::Error::default()),
            }
        };
        assert_eq!(buffer.push(&transaction, &admit), Err(v1::Error::default()));
        assert!(asked.get() < 4 << 20 && buffer.ops().is_empty());
        assert_eq!(buffer.push(&transaction, &|_| Ok(())), Ok(()));
    }
}

#[test]
fn deep_lists_are_refused_before_the_stack_is_full() {
    let value = (0..2000).fold(Vec::new(), |inner, _| nested(6, &nested(1, &inner)));
    let operation = put_vertex_with(&nested(3, &nested(2, &value)));
    let refusal = OpBuffer::default().push(&nested(1, &operation), &|_| Ok(()));
    assert!(refusal.unwrap_err().message.contains("nested too deeply"));
}
