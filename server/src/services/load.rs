//! The streamed bulk load. Batches are staged apart from the graph, and only an explicit commit
//! message applies them: to the server, a cancelled stream looks just like a finished one.

use hubline_model::{Batch, LoadSummary};
use hubline_proto::{
    Malformed,
    v1::{self, load_request::Kind},
};
use hubline_txn::Load;
use tonic::Status;

use crate::{
    call::{Call, blocking, graph_name},
    grpc::Requests,
    refusal::{OrStatus, stopping},
};

async fn next(call: &Call, requests: &mut Requests<v1::LoadRequest>) -> Result<Kind, Status> {
    let request = call.state.stopping.run_until_cancelled(requests.message());
    let ended = || Malformed::new("the load ended without a commit message, so nothing was loaded");
    let request = request.await.ok_or_else(stopping)??.ok_or_else(ended)?;
    Ok((request.kind).ok_or_else(|| Malformed::unknown("a message of the load"))?)
}

/// What a batch holds however few rows it has.
const BATCH_BYTES: u64 = 512;

/// What building the graph takes at its peak for each vertex, edge and property value. These are
/// three quarters of what was measured; the rest fits in the slack above the limit.
const VERTEX_BYTES: u64 = 80;
const EDGE_BYTES: u64 = 8;
const VALUE_BYTES: u64 = 24;

/// A load, and the counts by which its memory is reckoned.
struct Staged {
    load: Load,
    batches: u64,
    vertex_rows: u64,
    edges: u64,
    values: u64,
}

impl Staged {
    async fn push(
        mut self,
        batch: impl TryInto<Batch, Error = Malformed> + Send + 'static,
    ) -> Result<Self, Status> {
        blocking(move |_| {
            let batch = batch.try_into()?;
            let (vertex_rows, edges, columns) = match &batch {
                Batch::Vertices(batch) => (batch.keys.len(), 0, batch.columns.len()),
                Batch::Edges(batch) => (0, batch.src.len(), batch.columns.len()),
            };
            self.load.push(batch).or_status()?;
            self.batches += 1;
            self.edges += edges as u64;
            self.vertex_rows += vertex_rows as u64;
            self.values += ((vertex_rows + edges) * columns) as u64;
            Ok(self)
        })
        .await
    }

    fn bytes(&self) -> u64 {
        self.load.bytes() as u64 + BATCH_BYTES * self.batches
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
}

pub(super) async fn run(
    call: Call,
    mut requests: Requests<v1::LoadRequest>,
) -> Result<LoadSummary, Status> {
    let misplaced = || Malformed::new("a load has one start message, its first");
    let Kind::Start(start) = next(&call, &mut requests).await? else {
        return Err(misplaced().into());
    };
    // What would fail at the end is refused before the data is sent.
    let name = graph_name(&start.graph).to_owned();
    hubline_durability::validate_name(&name).or_status()?;
    if start.create.is_none() {
        call.graph(&name)?;
    }

    let mut staged = Staged {
        load: Load::new(v1::Duplicates::decode(start.duplicates)?),
        batches: 0,
        vertex_rows: 0,
        edges: 0,
        values: 0,
    };
    let mut share = call.holder.share("the load");
    loop {
        // The share of a message covers its batch until the batch is counted here.
        share.grow(staged.bytes() - share.bytes()).await?;
        share.settle();
        call.state.account.admit_growth(staged.building_bytes())?;
        staged = match next(&call, &mut requests).await? {
            Kind::Vertices(batch) => staged.push(batch).await?,
            Kind::Edges(batch) => staged.push(batch).await?,
            Kind::Start(_) => return Err(misplaced().into()),
            Kind::Commit(_) => break,
        };
    }
    share.grow(staged.building_bytes()).await?;

    blocking(move |_| {
        let (_share, load) = (share, staged.load);
        let summary = match start.create {
            Some(options) => {
                call.state
                    .database
                    .load(&name, options.into(), load)
                    .or_status()?
                    .1
            }
            None => call.graph(&name)?.load(load).or_status()?,
        };
        let (vertices, edges) = (summary.vertices_added, summary.edges_added);
        tracing::info!(graph = name, vertices, edges, "loaded");
        Ok(summary)
    })
    .await
}
