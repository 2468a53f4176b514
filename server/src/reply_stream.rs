//! Streamed replies with bounded memory.
//!
//! The body of a streaming call is a task that encodes its messages into a short queue, each with
//! its share of memory. The task is dropped, which cancels its `blocking` work, when the client
//! leaves or the call is interrupted, whether or not the client is reading. If it ends by itself,
//! what it has queued is delivered first, and then its status.
//!
//! ```text
//! call.stream(|call, sink| async move {
//!     let view = call.view(request.source).await?;
//!     blocking(move |cancel| produce(&view.snapshot, cancel, |batch| sink.blocking_send(batch))).await
//! })
//! ```

use std::{
    marker::PhantomData,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use prost::Message;
use tokio::{runtime::Handle, sync::mpsc, task::JoinHandle, time::sleep};
use tokio_stream::Stream;
use tonic::{Response, Status};

use crate::{
    admission::{Denied, Holder, Share, StreamSlot},
    call::Call,
    grpc::{self, Handover},
    refusal::{call_over, panicked, stopping},
};

const QUEUED_MESSAGES: usize = 2;

/// The stream that tonic is shown. The messages go past it as [`Replies`], because it would keep a
/// buffer as large as the largest of them, outside the account.
pub(crate) type ReplyStream<T> = tokio_stream::Empty<Result<T, Status>>;

/// What a streaming method returns.
pub(crate) type Streamed<T> = Result<Response<ReplyStream<T>>, Status>;

/// Where the body of a call puts its messages. Keep each near 1 MiB or below.
pub(crate) struct Sink<T> {
    queue: mpsc::Sender<(Bytes, Share)>,
    holder: Arc<Holder>,
    /// Whether a message may be refused for want of memory. An acknowledgement may not.
    is_refusable: bool,
    runtime: Handle,
    message: PhantomData<fn(T)>,
}

impl<T: Message> Sink<T> {
    /// The same sink for what follows a commit, which must not be refused for want of memory.
    pub(crate) fn acknowledging(self) -> Self {
        Self {
            is_refusable: false,
            ..self
        }
    }

    /// Waits while the client is behind. Fails once the call is over.
    pub(crate) async fn send(&self, message: T) -> Result<(), Status> {
        let encoded = self.encode(message).await?;
        self.send_encoded(encoded).await
    }

    /// The first half of [`Sink::send`], after which the message itself is freed.
    pub(crate) async fn encode(&self, message: T) -> Result<(Bytes, Share), Status> {
        let (mut share, size) = (self.holder.share("the reply"), message.encoded_len());
        if !self.is_refusable {
            share.charge(size as u64);
        } else if let Err(denied) = share.grow(size as u64).await {
            // A body that takes the failure for a client that has left must not end as a success.
            self.holder.end(denied.clone());
            return Err(denied.into());
        }
        let bytes = grpc::framed(&message, size)?;
        share.settle();
        Ok((bytes, share))
    }

    /// The second half of [`Sink::send`].
    pub(crate) async fn send_encoded(&self, encoded: (Bytes, Share)) -> Result<(), Status> {
        self.queue.send(encoded).await.map_err(|_| call_over())
    }

    /// [`Sink::send`] for `blocking` work. Never call it under a latch or on a rayon thread: a
    /// client that does not read would keep those from everyone else.
    pub(crate) fn blocking_send(&self, message: T) -> Result<(), Status> {
        self.runtime.block_on(self.send(message))
    }
}

/// The encoded messages of a streamed reply, and then its error if it has one.
pub(crate) struct Replies {
    queue: mpsc::Receiver<(Bytes, Share)>,
    /// `None` once it has ended.
    body: Option<JoinHandle<Result<(), Status>>>,
    failure: Option<Status>,
}

impl Call {
    /// Streams a result. It counts against `--max-streams`.
    pub(crate) fn stream<T, F>(self, body: impl FnOnce(Self, Sink<T>) -> F) -> Streamed<T>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let slot = StreamSlot::take(&self.state.streams, &self.holder)?;
        self.stream_in(slot, |call, mut sink| {
            sink.is_refusable = true;
            body(call, sink)
        })
    }

    /// Streams from a body that may hold a snapshot, so it ends at `--max-snapshot-age`. It also
    /// ends when the server stops.
    pub(crate) fn stream_in<T, F>(
        self,
        slot: impl Send + 'static,
        body: impl FnOnce(Self, Sink<T>) -> F,
    ) -> Streamed<T>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let state = self.state.clone();
        self.session(|call, sink| {
            let body = body(call, sink);
            async move {
                let _slot = slot;
                let age = state.config.limits.max_snapshot_age;
                tokio::select! {
                    ended = body => ended,
                    () = state.stopping.cancelled() => Err(stopping()),
                    () = sleep(age) => Err(Denied::TooOld("call", age).into()),
                }
            }
        })
    }

    /// Streams from a body that only its client or its deadline ends.
    pub(crate) fn session<T, F>(self, body: impl FnOnce(Self, Sink<T>) -> F) -> Streamed<T>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let (sender, queue) = mpsc::channel(QUEUED_MESSAGES);
        let holder = self.holder.clone();
        let sink = Sink {
            queue: sender,
            holder: holder.clone(),
            is_refusable: false,
            runtime: Handle::current(),
            message: PhantomData,
        };
        let body = body(self, sink);
        let body = tokio::spawn(async move {
            let outcome = body.await;
            holder
                .end_cause()
                .map_or(outcome, |cause| Err(cause.into()))
        });
        let mut response = Response::new(tokio_stream::empty());
        response.extensions_mut().insert(Handover::new(Replies {
            queue,
            body: Some(body),
            failure: None,
        }));
        Ok(response)
    }
}

impl Stream for Replies {
    type Item = Result<Bytes, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = &mut *self;
        if let Some(body) = &mut this.body {
            if let Poll::Ready(Some((message, _))) = this.queue.poll_recv(context) {
                return Poll::Ready(Some(Ok(message)));
            }
            let ended = ready!(Pin::new(body).poll(context));
            this.failure = ended.unwrap_or_else(|_| Err(panicked())).err();
            this.body = None;
        }
        Poll::Ready(match this.queue.try_recv() {
            Ok((message, _)) => Some(Ok(message)),
            Err(_) => this.failure.take().map(Err),
        })
    }
}

impl Drop for Replies {
    fn drop(&mut self) {
        if let Some(body) = &self.body {
            body.abort();
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;
    use tokio_stream::StreamExt;
    use tonic::Code;

    use super::*;
    use crate::{
        Config, Database,
        admission::{Caller, Right},
        call::blocking,
        state::State,
    };

    fn call() -> Call {
        let state = Arc::new(State::new(Database::in_memory(), Config::default()));
        Call::admit(&state, Caller::TRUSTED, Right::Read, None).unwrap()
    }

    fn replies(mut stream: Response<ReplyStream<u64>>) -> Replies {
        Handover::take(stream.extensions_mut()).unwrap()
    }

    #[tokio::test]
    async fn a_panic_comes_after_what_was_sent() {
        let stream = call().stream(|_, sink| {
            blocking(move |_| {
                (1..4).try_for_each(|number| sink.blocking_send(number))?;
                panic!("a kernel's fault")
            })
        });
        let items = replies(stream.unwrap()).map(|item| match item {
            Ok(message) => Ok(u64::decode(&message[5..]).unwrap()),
            Err(status) => Err(status.code()),
        });
        let expected = [Ok(1), Ok(2), Ok(3), Err(Code::Internal)];
        assert_eq!(items.collect::<Vec<_>>().await, expected);
    }

    #[tokio::test]
    async fn dropping_the_replies_frees_a_producer_that_nobody_reads() {
        let (report, sent) = oneshot::channel();
        let stream = call().stream(|_, sink| {
            blocking(move |_| {
                let count = (0..).take_while(|number| sink.blocking_send(*number).is_ok());
                report.send(count.count()).unwrap();
                Ok(())
            })
        });
        let mut replies = replies(stream.unwrap());
        replies.next().await.unwrap().unwrap();
        drop(replies);
        assert!(sent.await.unwrap() <= 1 + QUEUED_MESSAGES);
    }
}
