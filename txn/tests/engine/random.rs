//! Random operations and reads over a small universe, so that they meet often.

use hubline_model::*;

use crate::compare::Read;

pub const LABELS: [&str; 3] = ["A", "B", "C"];
pub const TYPES: [&str; 3] = [DEFAULT_EDGE_TYPE, "T", "U"];

pub struct Random {
    pub rng: fastrand::Rng,
    pub keys: u64,
    /// Whether to use labels, types, ranks and properties.
    pub rich: bool,
}

impl Random {
    pub fn new(seed: u64, keys: u64, rich: bool) -> Self {
        Self {
            rng: fastrand::Rng::with_seed(seed),
            keys,
            rich,
        }
    }

    pub fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    pub fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.rng.usize(..N)]
    }

    /// Low keys are hubs.
    pub fn key(&mut self) -> VertexKey {
        let most = if self.one_in(3) { 3 } else { self.keys };
        match self.rng.u64(..most) {
            number if number % 4 == 1 => format!("v{number}").into(),
            number => number.into(),
        }
    }

    pub fn edge_id(&mut self) -> EdgeId {
        let id = EdgeId::new(self.key(), self.key());
        if self.rich && self.rng.bool() {
            id.of_type(self.pick(TYPES))
                .ranked(self.pick([0, 0, 1, 2, 9]))
        } else {
            id
        }
    }

    /// A property that always has one type.
    pub fn property(&mut self) -> (Name, Value) {
        let number = self.rng.i64(0..12);
        match self.rng.u8(..8) {
            0..3 => ("n".into(), number.into()),
            3..5 => ("weight".into(), (number as f64 / 2.0).into()),
            5 => ("name".into(), format!("s{number}").into()),
            6 => ("flag".into(), (number < 6).into()),
            _ => (
                "list".into(),
                vec![Value::Int(number), b"\0\xff"[..].into()].into(),
            ),
        }
    }

    fn with_properties(&mut self, mut op: Op) -> Op {
        while self.rich && self.rng.bool() {
            let (name, value) = self.property();
            op = match self.rng.u8(..30) {
                0..5 => op.without(name),
                // Names whose type depends on which write comes first.
                5 => op.with(format!("any{}", self.rng.u8(..6)), value),
                _ => op.with(name, value),
            };
        }
        op
    }

    fn with_labels(&mut self, mut op: Op) -> Op {
        while self.rich && self.rng.bool() {
            op = if self.one_in(4) {
                op.without_label(self.pick(LABELS))
            } else {
                op.with_label(self.pick(LABELS))
            };
        }
        self.with_properties(op)
    }

    pub fn op(&mut self) -> Op {
        let (edge, key) = (self.edge_id(), self.key());
        match self.rng.u8(..100) {
            0..20 => self.with_properties(Op::insert_edge(edge)),
            20..45 => self.with_properties(Op::put_edge(edge)),
            45..52 if self.rich => self.with_properties(Op::append_edge(edge)),
            45..68 => Op::delete_edge(edge),
            68..70 => self.with_properties(Op::require_edge(edge)),
            70..73 => Op::require_no_edge(edge),
            73..88 => self.with_labels(Op::put_vertex(key)),
            88..92 => self.with_labels(Op::update_vertex(key)),
            92..95 => Op::delete_vertex(key),
            95..99 => self.with_labels(Op::require_vertex(key)),
            _ => Op::require_no_vertex(key),
        }
    }

    /// Mostly one operation, sometimes a few, now and then a batch that cannot fail.
    pub fn transaction(&mut self) -> Vec<Op> {
        match self.rng.u8(..40) {
            0 => {
                let hub = self.key();
                let put = |_| match self.rng.bool() {
                    true => Op::put_edge((&hub, self.key())),
                    false => Op::put_edge(self.edge_id()),
                };
                (0..80).map(put).collect()
            }
            1 => {
                // Distinct edges, as in a batch; the last one may fail.
                let first = self.rng.u64(..self.keys);
                let mut ops: Vec<_> = (0..40)
                    .map(|at| {
                        let edge = EdgeId::new(first + at % 3, self.keys + 3 + at / 3);
                        self.with_properties(Op::put_edge(edge))
                    })
                    .collect();
                ops.push(Op::edge(
                    self.pick([EdgeAction::Insert, EdgeAction::Delete]),
                    self.edge_id(),
                ));
                ops
            }
            2..16 => (0..self.rng.usize(0..5)).map(|_| self.op()).collect(),
            _ => vec![self.op()],
        }
    }

    pub fn filter(&mut self) -> EdgeFilter {
        let mut filter =
            EdgeFilter::new(self.pick([Direction::Out, Direction::In, Direction::Both]));
        while self.one_in(3) {
            filter = filter.of_type(self.pick(TYPES));
        }
        if self.one_in(4) {
            filter.with_properties(["weight", "never"])
        } else {
            filter
        }
    }

    pub fn read(&mut self) -> Read {
        match self.rng.u8(..20) {
            0..6 => Read::Vertex(self.key()),
            6..11 => Read::Edge(self.edge_id()),
            11..15 => Read::Neighbors(self.key(), self.filter()),
            15 => Read::Vertices(self.pick([None, Some("A"), Some("B"), Some("C")])),
            16 => Read::Edges(self.filter()),
            _ => {
                let low = self.rng.i64(-1..12);
                Read::Range(self.pick(LABELS), low, low + self.rng.i64(-1..4))
            }
        }
    }

    /// One on edges or on several properties, whose name tells all that it is.
    pub fn definition(&mut self, kind: DefinitionKind) -> Definition {
        let (subject, label, count) = match self.rng.bool() {
            true => (Subject::Vertices, self.pick(LABELS), 2),
            false => (Subject::Edges, self.pick(TYPES), self.pick([1, 1, 2])),
        };
        let properties = ["n", "flag"].into_iter().take(count);
        Definition::new(kind, subject, label, properties).named(format!("{kind} {label} {count}"))
    }

    pub fn index(&mut self) -> IndexSpec {
        let spec = IndexSpec::new(self.pick(LABELS), "n");
        if self.one_in(3) { spec.unique() } else { spec }
    }
}
