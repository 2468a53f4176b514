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

async fn stage(
    mut load: Load,
    batch: impl TryInto<Batch, Error = Malformed> + Send + 'static,
) -> Result<Load, Status> {
    blocking(move |_| {
        load.push(batch.try_into()?).or_status()?;
        Ok(load)
    })
    .await
}

/// Building the graph takes about as much again as was staged.
fn building_bytes(load: &Load) -> u64 {
    load.bytes() as u64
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

    let mut load = Load::new(v1::Duplicates::decode(start.duplicates)?);
    let (mut staged, mut building) = (
        call.holder.share("the load"),
        call.holder.share("building the loaded graph"),
    );
    loop {
        // The share of a message covers its batch until the batch is counted here.
        staged
            .grow((load.bytes() as u64).saturating_sub(staged.bytes()))
            .await?;
        staged.settle();
        call.state.account.admit_growth(building_bytes(&load))?;
        load = match next(&call, &mut requests).await? {
            Kind::Vertices(batch) => stage(load, batch).await?,
            Kind::Edges(batch) => stage(load, batch).await?,
            Kind::Start(_) => return Err(misplaced().into()),
            Kind::Commit(_) => break,
        };
    }

    building.grow(building_bytes(&load)).await?;

    blocking(move |_| {
        let _shares = (staged, building);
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
