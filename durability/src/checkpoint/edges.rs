//! `EDGES` frames: whole sets, each the edges of one vertex, type and side, in order.

use std::{hash::BuildHasher, ops::ControlFlow};

use foldhash::quality::RandomState;
use hubline_txn::dense::{DenseId, Props, Reader, RestorePart, SetId, Side, TypeId};

use super::{
    catalog::{properties, put_properties},
    write::Numbering,
};
use crate::format::{
    bytes::{Cursor, Decoded, Malformed, Put, ensure},
    value::name_id,
};

// The flags of a set.
pub(super) const IN: u8 = 1;
/// A rank and properties follow for each row.
pub(super) const DETAILED: u8 = 2;

/// The details of a row that has rank 0 and no properties.
const PLAIN_ROW: [u8; 2] = [0, 0];

/// Buffers that serve for one set after another.
#[derive(Default)]
pub(super) struct Encoder {
    neighbors: Vec<DenseId>,
    details: Vec<u8>,
    props: Props,
    /// The rows so far.
    pub rows: u64,
}

impl Encoder {
    /// Appends the sets of one vertex to a frame.
    pub fn encode(&mut self, reader: &Reader, numbers: &Numbering, id: DenseId, out: &mut Vec<u8>) {
        let sides = [(Side::Out, 0), (Side::In, IN)];
        for &(side, flags) in &sides[..1 + usize::from(reader.is_directed())] {
            for edge_type in reader.edge_types(id, side) {
                self.copy(reader, id, SetId::new(edge_type, side));
                if self.neighbors.is_empty() {
                    continue;
                }
                numbers.renumber(&mut self.neighbors);
                out.put_varint(numbers.of(id).into());
                out.put_varint(edge_type.0.into());
                out.push(flags | if self.details.is_empty() { 0 } else { DETAILED });
                out.put_count(self.neighbors.len());
                out.put_u32s(&self.neighbors);
                out.extend_from_slice(&self.details);
                self.rows += self.neighbors.len() as u64;
            }
        }
    }

    fn copy(&mut self, reader: &Reader, id: DenseId, set: SetId) {
        self.neighbors.clear();
        self.details.clear();
        reader.scan(id, set.edge_type, set.side, |rows| {
            if self.details.is_empty() && !rows.is_plain() {
                self.details.extend(PLAIN_ROW.repeat(self.neighbors.len()));
            }
            if !self.details.is_empty() || !rows.is_plain() {
                for row in 0..rows.len() {
                    self.props.clear();
                    self.props.extend(rows.properties(row));
                    self.details.put_varint(rows.rank(row));
                    put_properties(&mut self.details, &self.props);
                }
            }
            self.neighbors.extend_from_slice(rows.ids());
            ControlFlow::Continue(())
        });
    }
}

/// Tells whether every edge was given at both its ends, in one pass and no memory: the hash of an
/// edge is added at one end and taken away at the other. Its key is secret from the file's author.
#[derive(Clone)]
pub(super) struct Balance {
    hasher: RandomState,
    directed: bool,
    pub sum: u64,
}

impl Balance {
    pub fn new(directed: bool) -> Self {
        Self {
            hasher: RandomState::default(),
            directed,
            sum: 0,
        }
    }

    fn add(&mut self, id: DenseId, set: SetId, (other, rank): (DenseId, u64), props: &Props) {
        let at_source = match self.directed {
            true => set.side == Side::Out,
            false if id == other => return,
            false => id < other,
        };
        let ends = if at_source { (id, other) } else { (other, id) };
        let edge = self.hasher.hash_one((ends, set.edge_type, rank));
        let hash = (props.iter()).fold(edge, |hash, (id, _)| self.hasher.hash_one((hash, id)));
        self.sum = (self.sum).wrapping_add(if at_source { hash } else { hash.wrapping_neg() });
    }
}

pub(super) struct Decoder {
    vertices: u32,
    neighbors: Vec<DenseId>,
    pub balance: Option<Balance>,
    /// The rows so far.
    pub rows: u64,
}

impl Decoder {
    pub fn new(vertices: u32, balance: Option<Balance>) -> Self {
        Self {
            vertices,
            neighbors: Vec::new(),
            balance,
            rows: 0,
        }
    }

    pub fn decode(&mut self, input: &mut Cursor, graph: &mut RestorePart) -> Decoded<()> {
        while !input.is_empty() {
            let id = input.position(self.vertices as usize)? as DenseId;
            let (edge_type, flags) = (TypeId(name_id(input)?), input.byte()?);
            let side = match flags & !DETAILED {
                0 => Side::Out,
                IN => Side::In,
                _ => return Err(Malformed::unknown("kind of set", flags)),
            };
            let rows = input.count()?;
            self.neighbors.clear();
            self.neighbors.extend(input.u32s(rows)?);
            self.rows += rows as u64;
            let in_range = self
                .neighbors
                .last()
                .is_some_and(|last| *last < self.vertices);
            ensure(in_range, "a set is empty, or a neighbour is out of range")?;
            match flags & DETAILED {
                0 => self.install_plain(id, SetId::new(edge_type, side), graph)?,
                _ => self.install_detailed(id, SetId::new(edge_type, side), input, graph)?,
            }
        }
        Ok(())
    }

    /// With no early exit, this is compiled to vector instructions.
    fn require_order(&self, ordered: impl Fn(&DenseId, &DenseId) -> bool) -> Decoded<()> {
        let pairs = self.neighbors.iter().zip(&self.neighbors[1..]);
        let sorted = pairs.fold(true, |sorted, (a, b)| sorted & ordered(a, b));
        ensure(sorted, "the neighbours of a vertex are out of order")
    }

    fn install_plain(&mut self, id: DenseId, set: SetId, graph: &mut RestorePart) -> Decoded<()> {
        self.require_order(DenseId::lt)?;
        if let Some(balance) = &mut self.balance {
            for other in &self.neighbors {
                balance.add(id, set, (*other, 0), &Props::new());
            }
        }
        Ok(graph.plain_edges(id, set, &self.neighbors)?)
    }

    fn install_detailed(
        &mut self,
        id: DenseId,
        set: SetId,
        input: &mut Cursor,
        graph: &mut RestorePart,
    ) -> Decoded<()> {
        self.require_order(DenseId::le)?;
        let (mut previous, mut fault) = (None, None);
        let mut next_row = |row: usize, props: &mut Props| {
            let key = (self.neighbors[row], input.varint()?);
            ensure(previous < Some(key), "the ranks of a pair are out of order")?;
            previous = Some(key);
            properties(input, props)?;
            if let Some(balance) = &mut self.balance {
                balance.add(id, set, key, props);
            }
            Ok(key.1)
        };
        let installed = graph.edges(id, set, &self.neighbors, |row, props| {
            next_row(row, props).unwrap_or_else(|cause: Malformed| {
                fault.get_or_insert(cause);
                0
            })
        });
        fault.map_or(installed.map_err(Malformed::from), Err)
    }
}
