//! The streamed bulk load. Batches are staged apart from the graph, and only an explicit commit
//! message applies them: to the server, a cancelled stream looks just like a finished one.

use hubline_model::{Batch, LoadSummary};
use hubline_proto::{
    Malformed,
    v1::{self, load_request::Kind},
};
use tonic::Status;

use crate::{
    call::{Call, blocking, graph_name},
    grpc::Requests,
    refusal::{OrStatus, stopping},
    staged::Staged,
};

async fn next(call: &Call, requests: &mut Requests<v1::LoadRequest>) -> Result<Kind, Status> {
    let request = call.state.stopping.run_until_cancelled(requests.message());
    let ended = || Malformed::new("the load ended without a commit message, so nothing was loaded");
    let request = request.await.ok_or_else(stopping)??.ok_or_else(ended)?;
    Ok((request.kind).ok_or_else(|| Malformed::unknown("a message of the load"))?)
}

async fn push(
    mut staged: Staged,
    batch: impl TryInto<Batch, Error = Malformed> + Send + 'static,
) -> Result<Staged, Status> {
    blocking(move |_| staged.push(batch.try_into()?).map(|()| staged)).await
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
    call.state.account.admit_growth(0)?;

    let mut staged = Staged::new(&call, v1::Duplicates::decode(start.duplicates)?);
    loop {
        staged = match next(&call, &mut requests).await? {
            Kind::Vertices(batch) => push(staged, batch).await?,
            Kind::Edges(batch) => push(staged, batch).await?,
            Kind::Start(_) => return Err(misplaced().into()),
            Kind::Commit(_) => break,
        };
    }
    blocking(move |_| staged.commit(&name, start.create.map(Into::into))).await
}
