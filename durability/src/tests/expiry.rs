//! Rules of expiry, with the present as an argument.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use hubline_txn::{
    EdgeId, ExpiryRule, ExpiryTarget, GraphOptions, Op, SchemaChange, Temporal, Value,
};

use super::simulated::SimulatedDisk;
use crate::{Database, StoredGraph, expiry::due::Range};

/// 2024-03-10T12:00Z
const NOW: i64 = 1_710_072_000;
const DAY: i64 = 86_400;

fn at(seconds: i64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(seconds as u64)
}

fn a_day_after(target: ExpiryTarget) -> ExpiryRule {
    ExpiryRule::new(target, "at", Some(Duration::from_hours(24)))
}

fn paid(src: u64, dst: u64) -> Op {
    Op::put_edge(EdgeId::new(src, dst).of_type("PAID"))
}

fn graph() -> StoredGraph {
    Database::in_memory()
        .create("a", GraphOptions::directed())
        .unwrap()
}

#[test]
fn each_kind_of_time_expires_when_it_is_due_and_not_before() {
    let time = |kind, text| Value::from(Temporal::parse(kind, text).unwrap());
    let mut pairs = vec![
        [
            time("datetime", "2024-03-09T13:59+02:00"),
            time("datetime", "2024-03-09T10:01-02:00"),
        ],
        [
            time("localdatetime", "2024-03-09T11:59"),
            time("localdatetime", "2024-03-09T12:01"),
        ],
        [time("date", "2024-03-08"), time("date", "2024-03-09")],
        [-1.5, 1.5].map(|off| Value::Float((NOW - DAY) as f64 + off)),
    ];
    pairs.extend(
        [1, 1000, 1_000_000, 1_000_000_000]
            .map(|unit| [-1, 1].map(|off| Value::Int((NOW - DAY) * unit + off))),
    );
    let mixed = graph();
    mixed
        .change_schema(&SchemaChange::WidenEdgeProperty("at".into()))
        .unwrap();
    mixed
        .write(&[paid(100, 100).with("at", "no time")])
        .unwrap();
    for (number, [old, new]) in (0..).zip(&pairs) {
        let graph = graph();
        for target in [
            ExpiryTarget::Type("PAID".into()),
            ExpiryTarget::Label("Visit".into()),
        ] {
            graph.set_expiry(&a_day_after(target)).unwrap();
        }
        let edges = [
            paid(number, 10).with("at", old.clone()),
            paid(number, 11).with("at", new.clone()),
        ];
        mixed.write(&edges).unwrap();
        let visit = |key, time: &Value| {
            Op::put_vertex(key)
                .with_label("Visit")
                .with("at", time.clone())
        };
        let exempt = [
            paid(1, 12),
            Op::put_edge((1, 13)).with("at", old.clone()),
            Op::put_vertex(22).with("at", old.clone()),
        ];
        graph
            .write(&[&edges[..], &exempt, &[visit(20, old), visit(21, new)]].concat())
            .unwrap();
        assert_eq!(graph.expire(at(NOW), u64::MAX).unwrap(), 2, "{old}");
        let snapshot = graph.snapshot().unwrap();
        assert!(
            snapshot.vertex(&20.into()).is_none()
                && snapshot
                    .edge(&EdgeId::new(number, 10).of_type("PAID"))
                    .is_none()
        );
    }
    mixed
        .set_expiry(&a_day_after(ExpiryTarget::Type("PAID".into())))
        .unwrap();
    assert_eq!(mixed.expire(at(NOW), u64::MAX).unwrap(), pairs.len() as u64);
    assert_eq!(
        mixed.expire(at(NOW + 2 * DAY), u64::MAX).unwrap(),
        pairs.len() as u64
    );
}

#[test]
fn the_end_of_the_calendar_is_never_due_in_any_unit() {
    const END_OF_9999: i64 = 253_402_300_799;
    let graph = graph();
    graph
        .set_expiry(&a_day_after(ExpiryTarget::Type("PAID".into())))
        .unwrap();
    for never in [
        END_OF_9999,
        END_OF_9999 * 1000,
        END_OF_9999 * 1_000_000,
        i64::MAX,
    ] {
        graph
            .write(&[paid(0, never as u64).with("at", never)])
            .unwrap();
    }
    assert_eq!(graph.expire(at(NOW), u64::MAX).unwrap(), 0);
}

#[test]
fn a_row_that_is_refreshed_after_it_was_found_stays() {
    let (graph, rule) = (graph(), a_day_after(ExpiryTarget::Type("PAID".into())));
    graph.set_expiry(&rule).unwrap();
    graph
        .write(&Vec::from_iter(
            (0..20).map(|key| paid(0, key).with("at", 5)),
        ))
        .unwrap();
    let snapshot = graph.snapshot().unwrap();
    let rows = Range::all_due(&rule, at(NOW), &snapshot)[0].take(&rule, &snapshot, 100);
    graph
        .write(&[paid(0, 3).with("at", NOW), Op::delete_vertex(12)])
        .unwrap();
    assert_eq!(graph.delete(&rows).unwrap(), 18);
    let left = Vec::from_iter(graph.snapshot().unwrap().edges(&Default::default()));
    assert_eq!(
        Vec::from_iter(left.iter().map(|edge| edge.id.dst.clone())),
        [3.into()]
    );
}

#[test]
fn a_rule_is_stored_with_its_graph_and_takes_its_index_with_it() {
    let (disk, mut rule) = (
        SimulatedDisk::default(),
        a_day_after(ExpiryTarget::Type("PAID".into())),
    );
    let reopened = |disk: &SimulatedDisk| {
        SimulatedDisk::holding(disk.image())
            .open()
            .unwrap()
            .get("a")
            .unwrap()
    };
    let graph = disk
        .open()
        .unwrap()
        .create("a", GraphOptions::directed())
        .unwrap();
    graph.set_expiry(&rule).unwrap();
    graph
        .write(&Vec::from_iter(
            (0..100).map(|key| paid(0, key).with("at", 5).with("note", "")),
        ))
        .unwrap();
    for _ in 0..2 {
        let copy = reopened(&disk);
        assert_eq!(copy.expiry_rules().unwrap(), [rule.clone()]);
        assert_eq!(copy.expire(at(NOW), u64::MAX).unwrap(), 100);
        graph.checkpoint().unwrap();
    }
    let on_text = ExpiryRule::new(rule.target.clone(), "note", rule.after);
    assert!(
        graph
            .set_expiry(&on_text)
            .unwrap_err()
            .to_string()
            .contains("has type string")
    );
    rule.after = None;
    graph.set_expiry(&rule).unwrap();
    assert_eq!(
        graph.set_expiry(&rule).unwrap_err().reason(),
        "EXPIRY_RULE_NOT_FOUND"
    );
    let graph = reopened(&disk);
    assert_eq!(graph.expire(at(NOW), u64::MAX).unwrap(), 0);
    assert_eq!(graph.snapshot().unwrap().schema().definitions, []);
}
