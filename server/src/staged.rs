//! A load on its way into a graph, whichever protocol brings its batches, and the memory that it holds.

use hubline_model::{Batch, Duplicates, GraphOptions, LoadSummary};
use hubline_txn::Load;
use tonic::Status;

use crate::{admission::Share, call::Call, refusal::OrStatus};

/// What a batch holds however few rows it has.
const BATCH_BYTES: u64 = 512;

/// What building the graph takes at its peak for each vertex, edge and property value. These are
/// three quarters of what was measured; the rest fits in the slack above the limit.
const VERTEX_BYTES: u64 = 80;
const EDGE_BYTES: u64 = 8;
const VALUE_BYTES: u64 = 24;

/// A load, and the counts by which its memory is reckoned. Its methods block.
pub(crate) struct Staged {
    call: Call,
    load: Load,
    share: Share,
    batches: u64,
    vertex_rows: u64,
    edges: u64,
    values: u64,
}

impl Staged {
    pub(crate) fn new(call: &Call, duplicates: Duplicates) -> Self {
        Self {
            call: call.clone(),
            load: Load::new(duplicates),
            share: call.holder.share("the load"),
            batches: 0,
            vertex_rows: 0,
            edges: 0,
            values: 0,
        }
    }

    /// The caller's share covers the batch until this returns.
    pub(crate) fn push(&mut self, batch: Batch) -> Result<(), Status> {
        let (vertex_rows, edges, columns) = match &batch {
            Batch::Vertices(batch) => (batch.keys.len(), 0, batch.columns.len()),
            Batch::Edges(batch) => (0, batch.src.len(), batch.columns.len()),
        };
        self.load.push(batch).or_status()?;
        self.batches += 1;
        self.edges += edges as u64;
        self.vertex_rows += vertex_rows as u64;
        self.values += ((vertex_rows + edges) * columns) as u64;
        let bytes = self.load.bytes() as u64 + BATCH_BYTES * self.batches;
        self.reserve(bytes.saturating_sub(self.share.bytes()))?;
        self.share.settle();
        Ok(self
            .call
            .state
            .account
            .admit_growth(self.building_bytes())?)
    }

    fn reserve(&mut self, more: u64) -> Result<(), Status> {
        Ok(tokio::runtime::Handle::current().block_on(self.share.grow(more))?)
    }

    fn building_bytes(&self) -> u64 {
        // A staged edge or value takes 8 bytes, and a distinct key 32.
        let rest = (self.load.bytes() as u64).saturating_sub(8 * (self.edges + self.values));
        let vertices = (rest / 32).min(self.vertex_rows + 2 * self.edges);
        let by_count =
            VERTEX_BYTES * vertices + EDGE_BYTES * self.edges + VALUE_BYTES * self.values;
        // Long values are copied once, into the log.
        by_count.max(self.load.bytes() as u64)
    }

    /// Applies the load to a graph, which is made with the options `create` if it is missing.
    pub(crate) fn commit(
        mut self,
        name: &str,
        create: Option<GraphOptions>,
    ) -> Result<LoadSummary, Status> {
        self.reserve(self.building_bytes())?;
        let summary = match create {
            Some(options) => {
                self.call
                    .state
                    .database
                    .load(name, options, self.load)
                    .or_status()?
                    .1
            }
            None => self.call.graph(name)?.load(self.load).or_status()?,
        };
        let (vertices, edges) = (summary.vertices_added, summary.edges_added);
        tracing::info!(graph = name, vertices, edges, "loaded");
        Ok(summary)
    }
}
