//! The data of a graph: its table, keys, names, indexes and counts. Nothing here knows a protocol.
//!
//! Locks are taken in this order, which is why nothing deadlocks: an idempotency key, the naming lock, the id
//! pin, vertex latches by ascending dense id, the index gate, index shards, the commit lock.

pub(crate) mod catalog;
pub(crate) mod counts;
pub(crate) mod garbage;
pub(crate) mod generated_keys;
pub(crate) mod index;
pub(crate) mod numbers;
pub(crate) mod receipts;
pub(crate) mod sequencer;

use std::{
    any::Any,
    sync::{Arc, OnceLock},
};

use hubline_model::GraphOptions;
use hubline_storage::{
    DenseId, Published, SetId, Side, Sizing, Table, Translator, TypeId,
    sync::{Mutex, MutexGuard, RwLock},
};

use self::{
    catalog::Catalog, garbage::Garbage, generated_keys::GeneratedKeys, index::Indexes,
    receipts::Receipts, sequencer::Sequencer,
};
use crate::error::Error;

#[repr(align(128))]
struct OwnCacheLine<T>(T);

#[repr(align(128))]
pub(crate) struct State {
    pub options: GraphOptions,
    pub keys: Translator,
    pub table: Table,
    pub garbage: Garbage,
    /// Replaced under the commit lock, by the holder of the naming lock.
    pub catalog: Published<Arc<Catalog>>,
    /// The indexes that writers keep up, those being built included. Read after latching.
    pub maintained: Published<Indexes>,
    /// Held while an index is created or dropped.
    pub index_changes: Mutex<()>,
    /// Shared by the writers of a constraint until it is in force, and taken to complete it.
    pub index_gate: RwLock<()>,
    /// Held by a commit that adds names, from resolving them until it has published them.
    pub naming: Mutex<()>,
    sequencer: OwnCacheLine<Mutex<Sequencer>>,
    pub generated_keys: GeneratedKeys,
    pub receipts: Receipts,
    /// What the planner of queries has measured. Nothing in this crate reads it.
    pub statistics: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl State {
    pub fn new(options: GraphOptions, keys: Translator) -> Result<Self, Error> {
        let GraphOptions {
            block_size,
            growth_factor,
            ..
        } = options;
        if !(4..=4096).contains(&block_size) {
            let cause = format!("the block size is {block_size}; it must be from 4 to 4096");
            return Err(Error::InvalidArgument(cause));
        }
        if !(1.05..=4.0).contains(&growth_factor) {
            let cause = format!("the growth factor is {growth_factor}; it must be from 1.05 to 4");
            return Err(Error::InvalidArgument(cause));
        }
        Ok(Self {
            options,
            keys,
            table: Table::new(Sizing::new(block_size, growth_factor)),
            garbage: Garbage::default(),
            catalog: Published::default(),
            maintained: Published::default(),
            index_changes: Mutex::default(),
            index_gate: RwLock::default(),
            naming: Mutex::default(),
            generated_keys: GeneratedKeys::default(),
            receipts: Receipts::default(),
            statistics: OnceLock::new(),
            sequencer: OwnCacheLine(Mutex::default()),
        })
    }

    /// Takes the commit lock.
    #[inline]
    pub fn sequencer(&self) -> MutexGuard<'_, Sequencer> {
        self.sequencer.0.lock()
    }

    /// Starts fetching the commit lock from the core that had it last.
    #[inline(always)]
    pub fn prefetch_sequencer(&self) {
        hubline_storage::prefetch_write(&raw const self.sequencer);
    }

    /// The latest catalog, for a caller that keeps it for long.
    pub fn latest_catalog(&self) -> Arc<Catalog> {
        self.catalog.get(&hubline_storage::pin()).clone()
    }

    /// The set that holds a vertex's edges of one type on one side.
    #[inline]
    pub fn set_id(&self, edge_type: TypeId, side: Side) -> SetId {
        SetId::new(
            edge_type,
            if self.options.directed {
                side
            } else {
                Side::Out
            },
        )
    }

    /// The side on which a vertex has the edges that reach it.
    #[inline]
    pub fn inbound_side(&self) -> Side {
        self.set_id(TypeId(0), Side::In).side
    }

    /// Whether this is the one row, of the two that store an edge, at which the edge is counted.
    #[inline]
    pub fn counts_row(&self, vertex: DenseId, set: SetId, neighbor: DenseId) -> bool {
        if self.options.directed {
            set.side == Side::Out
        } else {
            vertex <= neighbor
        }
    }
}
