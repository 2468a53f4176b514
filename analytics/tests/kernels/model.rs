//! Random property graphs in plain collections, and the part of one that a selection keeps.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use hubline_analytics::{Condition, Selection};
use hubline_txn::{Direction, EdgeId, Graph, GraphOptions, Op, VertexKey};

use crate::naive::Plain;

const LABELS: [&str; 2] = ["Person", "Place"];
const TYPES: [&str; 4] = ["EDGE", "KNOWS", "PAID", "ROAD"];

#[derive(Clone, Copy)]
pub struct Attributes {
    /// A multiple of a quarter, so that sums are exact and equally cheap routes are common.
    weight: Option<f64>,
    open: bool,
}

#[derive(Clone)]
pub struct Model {
    directed: bool,
    vertices: BTreeMap<VertexKey, Vec<&'static str>>,
    edges: BTreeMap<EdgeId, Attributes>,
}

impl Model {
    /// Has isolated vertices, self-loops and hubs; and in half of the cases several types and
    /// ranks between one pair.
    pub fn random(rng: &mut Rng, vertices: usize, edges: usize) -> Self {
        let (directed, simple, with_text) = (rng.bool(), rng.bool(), rng.bool());
        let mut key = |_| match rng.u8(..3) {
            0 if with_text => VertexKey::from(format!("v{}", rng.u32(..))),
            1 => rng.u64(..).into(),
            _ => rng.u64(..10 * vertices as u64).into(),
        };
        let keys: Vec<VertexKey> = (0..vertices).map(&mut key).collect();
        let mut labels = || LABELS.into_iter().filter(|_| rng.u8(..5) < 3).collect();
        let mut model = Self {
            directed,
            vertices: keys.iter().map(|key| (key.clone(), labels())).collect(),
            edges: BTreeMap::new(),
        };
        for _ in 0..edges {
            let mut ends =
                [rng.f64().powi(3), rng.f64()].map(|at| &keys[(at * vertices as f64) as usize]);
            if !directed {
                ends.sort();
            }
            for _ in 0..rng.usize(1..=2) {
                if directed && rng.bool() {
                    ends.reverse();
                }
                let mut id = EdgeId::new(ends[0], ends[1]);
                if !simple {
                    id = id.of_type(TYPES[rng.usize(..4)]).ranked(rng.u64(..2));
                }
                let weight = (rng.u8(..8) > 0).then(|| f64::from(rng.u8(1..12)) / 4.0);
                let open = rng.u8(..4) > 0;
                model.edges.insert(id, Attributes { weight, open });
            }
        }
        model
    }

    /// Writes the graph in a random order, among vertices and edges that are deleted again, so
    /// that ids are reused and some are left free.
    pub fn build(&self, rng: &mut Rng) -> Graph {
        let mut options = GraphOptions::new(self.directed);
        options.block_size = 4;
        let graph = Graph::new(options).unwrap();
        let vertices = self.vertices.iter().map(|(key, labels)| {
            (labels.iter()).fold(Op::put_vertex(key), |op, &label| op.with_label(label))
        });
        let edges = self.edges.iter().map(|(id, attributes)| {
            let op = Op::insert_edge(id.clone()).with("open", attributes.open);
            (attributes.weight.iter()).fold(op, |op, &weight| op.with("weight", weight))
        });
        let mut ops: Vec<Op> = vertices.chain(edges).collect();
        rng.shuffle(&mut ops);

        let keys: Vec<_> = self.vertices.keys().collect();
        let passing = [0, 3, 2 * keys.len()][rng.usize(..3)];
        let ghost = |number| VertexKey::from(u64::MAX - number as u64);
        for half in ops.chunks(ops.len().div_ceil(2)) {
            // Selections may name these even if the model ends up with none.
            let named = EdgeId::new(ghost(0), ghost(0));
            graph
                .write(&[Op::insert_edge(named).with("weight", 1.0)])
                .unwrap();
            for number in 1..=passing {
                let edge = (ghost(number), keys[rng.usize(..keys.len())]);
                graph.write(&[Op::insert_edge(edge)]).unwrap();
            }
            for ops in half.chunks(7) {
                graph.write(ops).unwrap();
            }
            for number in 0..=passing {
                graph.write(&[Op::delete_vertex(ghost(number))]).unwrap();
            }
            graph.collect_garbage();
        }
        graph
    }

    /// Changes much of `graph`, which an open snapshot must not notice.
    pub fn disturb(&self, graph: &Graph, rng: &mut Rng) {
        for id in self.edges.keys() {
            let op = match rng.u8(..4) {
                0 => Op::delete_edge(id.clone()),
                1 => Op::put_edge(id.clone()).with("weight", -1.0),
                2 => Op::put_edge((&id.src, "newcomer")),
                _ => continue,
            };
            graph.write(&[op]).unwrap();
        }
        for key in self.vertices.keys().filter(|_| rng.u8(..6) == 0) {
            graph.write(&[Op::delete_vertex(key)]).unwrap();
        }
    }

    /// In half of the cases the whole graph.
    pub fn random_selection(&self, rng: &mut Rng) -> Selection {
        let mut selection = Selection::default();
        if rng.bool() {
            return selection;
        }
        let labels: BTreeSet<_> = self.vertices.values().flatten().copied().collect();
        let types: BTreeSet<_> = self.edges.keys().map(EdgeId::type_name).collect();
        selection.labels = (labels
            .into_iter()
            .filter(|_| rng.u8(..3) == 0)
            .map(Into::into))
        .collect();
        selection.types = (types
            .into_iter()
            .filter(|_| rng.u8(..3) == 0)
            .map(Into::into))
        .collect();
        selection.direction = [Direction::Out, Direction::In, Direction::Both][rng.usize(..3)];
        let is_open = Condition::new(["weight", "open"], |values| values[1] == Some(true.into()));
        selection.condition = rng.bool().then_some(is_open);
        selection
    }

    /// The graph that holds only the selection.
    pub fn selected(&self, selection: &Selection) -> Self {
        let named = |names: &[hubline_txn::Name], name: &str| names.iter().any(|of| **of == *name);
        let mut kept = self.clone();
        if !selection.types.is_empty() {
            (kept.edges).retain(|id, _| named(&selection.types, id.type_name()));
        }
        if !selection.labels.is_empty() {
            (kept.vertices)
                .retain(|_, labels| labels.iter().any(|of| named(&selection.labels, of)));
        } else if !selection.types.is_empty() {
            let ends: BTreeSet<_> = kept
                .edges
                .keys()
                .flat_map(|id| [&id.src, &id.dst])
                .collect();
            kept.vertices.retain(|key, _| ends.contains(key));
        }
        kept.edges.retain(|id, attributes| {
            [&id.src, &id.dst]
                .iter()
                .all(|key| kept.vertices.contains_key(key))
                && (selection.condition.is_none() || attributes.open)
        });
        kept.turned(selection.direction)
    }

    pub fn turned(mut self, direction: Direction) -> Self {
        if direction == Direction::Out || !self.directed {
            return self;
        }
        self.directed = direction == Direction::In;
        // Ranks are drawn anew, since the two directions of a pair may now meet.
        let turn = |((id, attributes), rank): ((EdgeId, Attributes), u64)| {
            let turned = EdgeId::new(&id.dst, &id.src).of_type(id.type_name());
            (turned.ranked(rank), attributes)
        };
        self.edges = self.edges.into_iter().zip(0..).map(turn).collect();
        self
    }

    pub fn plain(&self) -> Plain {
        let keys: Vec<VertexKey> = self.vertices.keys().cloned().collect();
        let mut links = vec![BTreeMap::<usize, Vec<f64>>::new(); keys.len()];
        for (id, attributes) in &self.edges {
            let [src, dst] = [&id.src, &id.dst].map(|key| keys.binary_search(key).unwrap());
            let weight = attributes.weight.unwrap_or(1.0);
            links[src].entry(dst).or_default().push(weight);
            if !self.directed && src != dst {
                links[dst].entry(src).or_default().push(weight);
            }
        }
        Plain {
            directed: self.directed,
            keys,
            links,
        }
    }
}
