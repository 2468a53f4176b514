//! `POST /api/watch`: a standing query, as JSON lines for as long as the client listens.

use http::Request;
use hubline_formats::parameters;
use hubline_model::{Name, Revision, WatchUpdate};
use hyper::body::Incoming;
use serde::Deserialize;
use serde_json::{Map, Value as Json};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::{
    admission::{Awaited, Denied},
    call::{Call, blocking},
    http::{failure::Failure, input, reply::Reply, text::Text, values},
    refusal::call_over,
    watches::{RunningWatch, WatchSpec},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    #[serde(alias = "query")]
    statement: String,
    #[serde(default)]
    graph: String,
    #[serde(default)]
    parameters: Map<String, Json>,
    from: Option<u64>,
    until: Option<u64>,
}

pub(super) async fn answer(call: Call, request: Request<Incoming>) -> Result<Reply, Failure> {
    let (asked, decoded): (Asked, _) = input::json(&call, request).await?;
    let mut spec = WatchSpec::new(asked.graph, asked.statement);
    spec.parameters = parameters::to_map(&asked.parameters);
    (spec.from, spec.until) = (asked.from.map(Revision), asked.until.map(Revision));
    let watch = RunningWatch::start(&call, spec).await?;
    let (sender, lines) = mpsc::channel(1);
    tokio::spawn(async move {
        let outcome = tokio::select! {
            () = sender.closed() => Ok(()),
            cause = call.interrupted() => Err(cause.into()),
            outcome = follow(&call, watch, &sender) => outcome,
        };
        drop((decoded, call));
        if let Err(status) = outcome {
            let _ = sender
                .send(Failure::from(status).to_json().to_string().into())
                .await;
        }
    });
    Ok(Reply::Lines(ReceiverStream::new(lines)))
}

async fn follow(
    call: &Call,
    mut watch: RunningWatch,
    lines: &mpsc::Sender<Vec<u8>>,
) -> Result<(), Status> {
    while let Some(update) = watch.next().await? {
        let (text, columns) = (Text::new(call, true), watch.columns.clone());
        let text = blocking(move |_| Ok(line(text, &columns, &update)?)).await?;
        call.holder.begin_wait(Awaited::Reading);
        let room = watch.during(async { lines.reserve().await.map_err(|_| call_over()) });
        room.await?.send(text.into_bytes());
        call.holder.end_wait(Awaited::Reading);
    }
    Ok(())
}

fn line(mut text: Text, columns: &[Name], update: &WatchUpdate) -> Result<Text, Denied> {
    text.push(format_args!(r#"{{"revision":{}"#, update.revision))?;
    for (name, rows) in [("added", &update.added), ("removed", &update.removed)] {
        text.push(format_args!(r#","{name}":["#))?;
        for row in rows {
            let cells = columns.iter().zip(row);
            text.push_item(
                cells
                    .map(|(name, cell)| (&**name, values::to_json(cell)))
                    .collect(),
            )?;
        }
        text.push("]")?;
    }
    text.push("}")?;
    Ok(text)
}
