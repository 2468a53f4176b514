//! Streamed replies with bounded memory.
//!
//! The body of a streaming call is a task that sends into a short queue. The task is dropped, which
//! cancels its `blocking` work, when the client leaves or the call's time is up, whether or not the
//! client is reading. What it has queued is delivered first, and then its status.
//!
//! ```text
//! call.stream(|call, sink| async move {
//!     let view = call.view(request.source).await?;
//!     blocking(move |cancel| produce(&view.snapshot, cancel, |batch| sink.blocking_send(batch))).await
//! })
//! ```

use std::{
    future::pending,
    pin::Pin,
    task::{Context, Poll, ready},
};

use hubline_proto::status::refusal;
use tokio::{
    runtime::Handle,
    sync::mpsc,
    task::JoinHandle,
    time::{sleep, sleep_until},
};
use tokio_stream::Stream;
use tokio_util::sync::CancellationToken;
use tonic::{Code, Response, Status};

use crate::{
    call::Call,
    refusal::{deadline_exceeded, panicked, stopping},
    slots::Slot,
};

const QUEUED_MESSAGES: usize = 2;

/// What a streaming method returns.
pub(crate) type Streamed<T> = Result<Response<ReplyStream<T>>, Status>;

/// Where the body of a call puts its messages. Keep each near 1 MiB or below.
pub(crate) struct Sink<T> {
    queue: mpsc::Sender<T>,
    ended: CancellationToken,
    runtime: Handle,
}

impl<T> Clone for Sink<T> {
    fn clone(&self) -> Self {
        Self {
            queue: self.queue.clone(),
            ended: self.ended.clone(),
            runtime: self.runtime.clone(),
        }
    }
}

impl<T> Sink<T> {
    /// Waits while the client is behind. Fails once the call is over.
    pub(crate) async fn send(&self, message: T) -> Result<(), Status> {
        match self
            .ended
            .run_until_cancelled(self.queue.send(message))
            .await
        {
            Some(Ok(())) => Ok(()),
            _ => Err(refusal(Code::Cancelled, "CANCELLED", "the call is over")),
        }
    }

    /// [`Sink::send`] for `blocking` work. Never call it under a latch or on a rayon thread: a
    /// client that does not read would keep those from everyone else.
    pub(crate) fn blocking_send(&self, message: T) -> Result<(), Status> {
        self.runtime.block_on(self.send(message))
    }
}

pub(crate) struct ReplyStream<T> {
    queue: mpsc::Receiver<T>,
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
        let slot = self.state.streams.take()?;
        self.stream_in(slot, body)
    }

    /// Streams from a body that may hold a snapshot, so it ends at `--max-snapshot-age`. It also
    /// ends when the server stops.
    pub(crate) fn stream_in<T, F>(
        self,
        slot: Slot,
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
                    () = sleep(age) => {
                        let message = format!("the call has lasted {age:?} (--max-snapshot-age)");
                        Err(refusal(Code::ResourceExhausted, "SNAPSHOT_TOO_OLD", message))
                    }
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
        let ended = CancellationToken::new();
        let sink = Sink {
            queue: sender,
            ended: ended.clone(),
            runtime: Handle::current(),
        };
        let deadline = self.deadline;
        let time_up = async move {
            match deadline {
                Some(deadline) => sleep_until(deadline).await,
                None => pending().await,
            }
        };
        let (body, ended) = (body(self, sink), ended.drop_guard());
        let body = tokio::spawn(async move {
            let _ended = ended;
            tokio::select! {
                ended = body => ended,
                () = time_up => Err(deadline_exceeded()),
            }
        });
        Ok(Response::new(ReplyStream {
            queue,
            body: Some(body),
            failure: None,
        }))
    }
}

impl<T> Stream for ReplyStream<T> {
    type Item = Result<T, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = &mut *self;
        if let Some(body) = &mut this.body {
            if let Poll::Ready(Some(message)) = this.queue.poll_recv(context) {
                return Poll::Ready(Some(Ok(message)));
            }
            let ended = ready!(Pin::new(body).poll(context));
            this.failure = ended.unwrap_or_else(|_| Err(panicked())).err();
            this.body = None;
        }
        Poll::Ready(match this.queue.try_recv() {
            Ok(message) => Some(Ok(message)),
            Err(_) => this.failure.take().map(Err),
        })
    }
}

impl<T> Drop for ReplyStream<T> {
    fn drop(&mut self) {
        if let Some(body) = &self.body {
            body.abort();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::Arc, time::Duration};

    use tokio::{sync::oneshot, time::Instant};
    use tokio_stream::StreamExt;

    use super::*;
    use crate::{Config, Database, auth::Caller, call::blocking, state::State};

    fn call(deadline: Option<Instant>) -> Call {
        Call {
            state: Arc::new(State::new(Database::in_memory(), Config::default())),
            caller: Caller::TRUSTED,
            deadline,
        }
    }

    async fn drained(stream: Streamed<usize>) -> Vec<Result<usize, Code>> {
        let items = stream.unwrap().into_inner();
        items
            .map(|item| item.map_err(|status| status.code()))
            .collect()
            .await
    }

    #[tokio::test]
    async fn a_panic_comes_after_what_was_sent() {
        let stream = call(None).stream(|_, sink| {
            blocking(move |_| {
                (0..3).try_for_each(|number| sink.blocking_send(number))?;
                panic!("a kernel's fault")
            })
        });
        assert_eq!(
            drained(stream).await,
            [Ok(0), Ok(1), Ok(2), Err(Code::Internal)]
        );
    }

    #[tokio::test]
    async fn the_deadline_frees_a_producer_that_nobody_reads() {
        let (report, sent) = oneshot::channel();
        let stream = call(Some(Instant::now() + Duration::from_millis(50))).stream(|_, sink| {
            let producer = blocking(move |_| {
                let count = (0..).take_while(|number| sink.blocking_send(*number).is_ok());
                report.send(count.count()).unwrap();
                Ok(())
            });
            async move {
                let producer = tokio::spawn(producer);
                producer.await.unwrap()
            }
        });
        let sent = sent.await.unwrap();
        assert!(sent <= QUEUED_MESSAGES);
        let expected = (0..sent).map(Ok).chain([Err(Code::DeadlineExceeded)]);
        assert_eq!(drained(stream).await, expected.collect::<Vec<_>>());
    }
}
