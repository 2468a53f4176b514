//! The streamed bulk load.

use hubline_model::{Batch, Duplicates, GraphOptions, LoadSummary};
use hubline_proto::v1::{self, load_request::Kind};
use tokio::{sync::mpsc, task::JoinHandle};
use tokio_stream::wrappers::ReceiverStream;

use crate::{Error, Graph, Result};

/// A larger batch is cut, so that no batch that a caller builds meets the limit on a message.
const MESSAGE_BYTES: usize = 2 << 20;

/// How to load. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// If set, a missing graph is created with these options when the load commits.
    pub create: Option<GraphOptions>,
    /// What becomes of a repeated edge.
    pub duplicates: Duplicates,
}

/// A bulk load under way. Nothing shows before [`Loader::commit`]; dropping it changes nothing.
#[derive(Debug)]
pub struct Loader {
    requests: mpsc::Sender<v1::LoadRequest>,
    call: JoinHandle<Result<LoadSummary>>,
    failure: Option<Error>,
}

impl Graph {
    /// Starts a load of any size, which commits as a whole.
    pub async fn loader(&self, options: &LoadOptions) -> Result<Loader> {
        let start = v1::LoadStart {
            graph: self.name().to_owned(),
            create: options.create.as_ref().map(Into::into),
            duplicates: v1::Duplicates::encode(options.duplicates).map_err(Error::unsendable)?,
        };
        let (requests, queued) = mpsc::channel(2);
        let mut writes = self.client.write_service();
        let call = tokio::spawn(async move {
            let response = writes.load(ReceiverStream::new(queued)).await?;
            Ok(response.into_inner().into())
        });
        let mut loader = Loader {
            requests,
            call,
            failure: None,
        };
        loader.request(Kind::Start(start)).await?;
        Ok(loader)
    }

    /// Loads all of `batches` as one commit.
    pub async fn load(
        &self,
        options: &LoadOptions,
        batches: impl IntoIterator<Item = Batch>,
    ) -> Result<LoadSummary> {
        let mut loader = self.loader(options).await?;
        for batch in batches {
            loader.send(batch).await?;
        }
        loader.commit().await
    }
}

impl Loader {
    /// Sends a batch of any size, waiting while the server is behind. An error, which may be
    /// about an earlier batch, ends the load.
    pub async fn send(&mut self, batch: Batch) -> Result<()> {
        let mut parts = vec![Kind::from(batch)];
        while let Some(mut part) = parts.pop() {
            match (part.encoded_len() > MESSAGE_BYTES).then(|| second_half(&mut part)) {
                Some(Some(rest)) => parts.extend([rest, part]),
                _ => self.request(part).await?,
            }
        }
        Ok(())
    }

    /// Commits all that was sent.
    pub async fn commit(mut self) -> Result<LoadSummary> {
        self.request(Kind::Commit(v1::LoadCommit {})).await?;
        drop(self.requests);
        self.call.await.unwrap_or_else(|_| Err(Error::cut_short()))
    }

    async fn request(&mut self, kind: Kind) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let request = v1::LoadRequest { kind: Some(kind) };
        let ended = tokio::select! {
            biased;
            ended = &mut self.call => ended,
            Ok(()) = self.requests.send(request) => return Ok(()),
        };
        let failure = ended.ok().and_then(Result::err);
        Err((self
            .failure
            .insert(failure.unwrap_or_else(Error::cut_short)))
        .clone())
    }
}

/// Splits off half of the rows, if there are two or more.
fn second_half(batch: &mut Kind) -> Option<Kind> {
    /// A column of the wrong length stays wrong in one of the halves, for the server to name.
    fn tail<T>(rows: &mut Vec<T>, at: usize) -> Vec<T> {
        let tail = rows.split_off(at.min(rows.len()));
        rows.shrink_to_fit();
        tail
    }
    let middle = |keys: &Option<v1::Keys>| {
        let keys = keys.as_ref()?;
        Some((keys.ints.len() + keys.texts.len()) / 2).filter(|at| *at > 0)
    };
    let keys = |keys: &mut Option<v1::Keys>, at| {
        keys.as_mut().map(|keys| v1::Keys {
            ints: tail(&mut keys.ints, at),
            texts: tail(&mut keys.texts, at),
        })
    };
    let columns = |columns: &mut Vec<v1::Column>, at| {
        let column = |column: &mut v1::Column| v1::Column {
            name: column.name.clone(),
            ints: tail(&mut column.ints, at),
            floats: tail(&mut column.floats, at),
            values: tail(&mut column.values, at),
        };
        columns.iter_mut().map(column).collect()
    };
    match batch {
        Kind::Vertices(batch) => {
            let at = middle(&batch.keys)?;
            Some(Kind::Vertices(v1::VertexBatch {
                keys: keys(&mut batch.keys, at),
                labels: batch.labels.clone(),
                columns: columns(&mut batch.columns, at),
            }))
        }
        Kind::Edges(batch) => {
            // No ranks at all is valid, so a short column of them must not be cut to nothing.
            let at = middle(&batch.src).filter(|at| !(1..=*at).contains(&batch.ranks.len()))?;
            Some(Kind::Edges(v1::EdgeBatch {
                src: keys(&mut batch.src, at),
                dst: keys(&mut batch.dst, at),
                r#type: batch.r#type.clone(),
                ranks: tail(&mut batch.ranks, at),
                columns: columns(&mut batch.columns, at),
            }))
        }
        Kind::Start(_) | Kind::Commit(_) => None,
    }
}
