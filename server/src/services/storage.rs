//! `StorageService`: checkpoints and backups. It joins gRPC streams to the database's blocking
//! readers and writers, with a few messages in between.

use std::io::{self, BufWriter, Cursor, Read, Write};

use hubline_durability::{Backup, GraphSummary};
use hubline_proto::{
    Malformed,
    v1::{self, storage_service_server::StorageService},
};
use tokio::sync::mpsc;
use tonic::{Request, Response, Status, Streaming};

use crate::{
    call::{Call, blocking},
    refusal::{OrStatus, stopping},
    reply_stream::{ReplyStream, Sink, Streamed},
};

const MESSAGE_BYTES: usize = 1 << 20;

pub(super) struct Storage;

fn info(graph: GraphSummary) -> v1::GraphInfo {
    v1::GraphInfo {
        options: Some((&graph.options).into()),
        name: graph.name,
        revision: graph.revision.0,
        vertices: graph.vertices,
        edges: graph.edges,
    }
}

#[tonic::async_trait]
impl StorageService for Storage {
    async fn checkpoint(
        &self,
        request: Request<v1::CheckpointRequest>,
    ) -> Result<Response<v1::CheckpointResponse>, Status> {
        let (call, request) = Call::of(request)?;
        let graph = call.graph(&request.graph)?;
        let revision = match call.state.node() {
            Some(node) => {
                let revision = graph.durable_revision();
                node.checkpoint().await.or_status()?;
                revision.0
            }
            None => blocking(move |_| graph.checkpoint().or_status()).await?.0,
        };
        Ok(Response::new(v1::CheckpointResponse { revision }))
    }

    type BackupStream = ReplyStream<v1::BackupResponse>;

    async fn backup(&self, request: Request<v1::BackupRequest>) -> Streamed<v1::BackupResponse> {
        let (call, request) = Call::of(request)?;
        call.stream(|call, sink| {
            blocking(move |_| {
                let mut share = call.holder.share("the backup");
                share.blocking_grow(4 * MESSAGE_BYTES as u64)?;
                let names: Vec<&str> = request.graphs.iter().map(String::as_str).collect();
                let mut graphs = call.state.database.list();
                graphs.retain(|graph| names.is_empty() || names.contains(&graph.name()));
                let read = graphs
                    .into_iter()
                    .map(|graph| (graph.name().to_owned(), graph.engine().revision()));
                call.holder.reads_all(read.collect());
                let out = BufWriter::with_capacity(MESSAGE_BYTES, Download(&sink));
                let graphs = call.state.database.backup(&names, out).or_status()?;
                tracing::info!(graphs = graphs.len(), "sent a backup");
                sink.blocking_send(v1::BackupResponse {
                    data: Vec::new(),
                    graphs: graphs.into_iter().map(info).collect(),
                })
            })
        })
    }

    async fn restore(
        &self,
        request: Request<Streaming<v1::RestoreRequest>>,
    ) -> Result<Response<v1::RestoreResponse>, Status> {
        let (Call { state, .. }, requests) = Call::with_requests(request)?;
        // The graphs that are read from the messages stay apart from the data until the end.
        let mut requests = requests.keeping_shares();
        let _slot = state.streams.take()?;
        let mut next = async || {
            state.account.admit_growth(0)?;
            let request = state.stopping.run_until_cancelled(requests.message());
            request.await.ok_or_else(stopping)?
        };
        let first = next().await?.unwrap_or_default();
        if first.only.is_empty() && !first.new_name.is_empty() {
            return Err(Malformed::new("a new name needs the graph that is to get it").into());
        }

        let (sender, rest) = mpsc::channel(2);
        let upload = Upload(Cursor::new(first.data), rest);
        let receive = async move {
            // A reader that has gone has an error to report.
            while let Some(request) = next().await?
                && sender.send(request.data).await.is_ok()
            {}
            Ok(())
        };
        let read = blocking(|_| Backup::read(upload, "the backup").or_status());
        let ((), mut backup) = tokio::try_join!(biased; receive, read)?;

        let database = state.database.clone();
        blocking(move |_| {
            if !first.only.is_empty() {
                let new_name = Some(&first.new_name).filter(|name| !name.is_empty());
                let new_name = new_name.unwrap_or(&first.only);
                backup = backup.only(&first.only, new_name).or_status()?;
            }
            let graphs = database.restore(backup).or_status()?;
            tracing::info!(graphs = graphs.len(), "restored a backup");
            let graphs = graphs.into_iter().map(info).collect();
            Ok(Response::new(v1::RestoreResponse { graphs }))
        })
        .await
    }
}

/// Each write is one message to the client.
struct Download<'a>(&'a Sink<v1::BackupResponse>);

impl Write for Download<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = bytes.len().min(MESSAGE_BYTES);
        let message = v1::BackupResponse {
            data: bytes[..length].to_vec(),
            graphs: Vec::new(),
        };
        self.0.blocking_send(message).map_err(io::Error::other)?;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The message that is being read, and those to come.
struct Upload(Cursor<Vec<u8>>, mpsc::Receiver<Vec<u8>>);

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.0.position() == self.0.get_ref().len() as u64
            && let Some(data) = self.1.blocking_recv()
        {
            self.0 = Cursor::new(data);
        }
        self.0.read(buffer)
    }
}
