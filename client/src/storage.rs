//! Checkpoints, backups and restores. All need the admin right.

use std::io;

use hubline_model::Revision;
use hubline_proto::{
    converted,
    v1::{self, storage_service_client::StorageServiceClient},
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    sync::mpsc,
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Code;

use crate::{Client, Error, Graph, GraphInfo, Result};

const MESSAGE_BYTES: usize = 256 << 10;

/// What to restore. The default is every graph of the backup, under its own name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RestoreOptions {
    /// Restores only the graph of this name.
    pub only: Option<String>,
    /// The name that the graph of [`only`](Self::only) gets.
    pub new_name: Option<String>,
}

fn cannot(action: &str) -> impl Fn(io::Error) -> Error {
    move |cause| {
        let message = format!("cannot {action} the backup: {cause}");
        Error::new(Code::FailedPrecondition, "IO_ERROR", message)
    }
}

impl Graph {
    /// Has the server write a checkpoint now, and returns its revision.
    pub async fn checkpoint(&self) -> Result<Revision> {
        let graph = self.name().to_owned();
        let mut storage = StorageServiceClient::new(self.client.transport());
        let response = storage.checkpoint(v1::CheckpointRequest { graph }).await?;
        Ok(Revision(response.get_ref().revision))
    }
}

impl Client {
    /// Writes a backup of the named graphs, or of all if `graphs` is empty, and returns what it
    /// holds. Each graph is copied from one snapshot. After an error, what was written is of no use.
    pub async fn backup(
        &self,
        graphs: &[&str],
        mut out: impl AsyncWrite + Unpin,
    ) -> Result<Vec<GraphInfo>> {
        let graphs = graphs.iter().copied().map(String::from).collect();
        let mut storage = StorageServiceClient::new(self.transport());
        let mut replies = storage.backup(v1::BackupRequest { graphs }).await?;
        let mut held = None;
        while let Some(reply) = replies.get_mut().message().await? {
            out.write_all(&reply.data).await.map_err(cannot("write"))?;
            held = reply.data.is_empty().then_some(reply.graphs);
        }
        out.flush().await.map_err(cannot("write"))?;
        Ok(converted(held.ok_or_else(Error::cut_short)?)?)
    }

    /// Adds the graphs of a backup to the server: all, or none if one's name is taken.
    pub async fn restore(
        &self,
        mut backup: impl AsyncRead + Unpin,
        options: &RestoreOptions,
    ) -> Result<Vec<GraphInfo>> {
        let (requests, queued) = mpsc::channel(2);
        let mut request = v1::RestoreRequest {
            data: Vec::new(),
            only: options.only.clone().unwrap_or_default(),
            new_name: options.new_name.clone().unwrap_or_default(),
        };
        let send = async move {
            // If the call has ended, its status says why.
            while requests.send(request).await.is_ok() {
                request = v1::RestoreRequest::default();
                request.data.reserve_exact(MESSAGE_BYTES);
                let read = backup.read_buf(&mut request.data).await;
                if read.map_err(cannot("read"))? == 0 {
                    break;
                }
            }
            Ok::<_, Error>(())
        };
        let mut storage = StorageServiceClient::new(self.transport());
        let call = async { Ok(storage.restore(ReceiverStream::new(queued)).await?) };
        let ((), response) = tokio::try_join!(biased; send, call)?;
        Ok(converted(response.into_inner().graphs)?)
    }
}
