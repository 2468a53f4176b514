//! The pipelined stream of one-shot transactions.
//!
//! The sender appends to one list, and the connection takes the whole list whenever it can send.
//! A lone transaction therefore leaves at once, and a busy stream sends large messages, with no
//! timer and nothing for the caller to flush.

use std::{
    future::poll_fn,
    iter::Peekable,
    mem,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker},
    vec,
};

use hubline_model::{Commit, Op, Revision};
use hubline_proto::{TransactionList, v1};
use parking_lot::Mutex;
use prost::Message;
use tokio::runtime::Handle;
use tokio_stream::Stream;
use tonic::{Code, Streaming};

use crate::{Error, Graph, Result};

/// The sender waits while this much is unsent.
const MESSAGE_BYTES: usize = 128 << 10;

/// What became of one transaction of a stream. After an error it certainly did not commit.
pub type Outcome = Result<Commit>;

#[derive(Debug, Default)]
struct Outbox {
    list: TransactionList,
    sent: u64,
    sender_gone: bool,
    call_over: bool,
    sender: Option<Waker>,
    connection: Option<Waker>,
}

fn wake(waker: &mut Option<Waker>) {
    if let Some(waker) = waker.take() {
        waker.wake();
    }
}

impl Outbox {
    fn end_call(&mut self) {
        self.call_over = true;
        wake(&mut self.sender);
        wake(&mut self.connection);
    }
}

struct Requests {
    /// Until the first message has named it.
    graph: Option<String>,
    outbox: Arc<Mutex<Outbox>>,
}

impl Stream for Requests {
    type Item = v1::WriteStreamRequest;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let graph = self.graph.take();
        let mut outbox = self.outbox.lock();
        if graph.is_some() || outbox.list.encoded_len() > 0 {
            wake(&mut outbox.sender);
            return Poll::Ready(Some(v1::WriteStreamRequest {
                graph: graph.unwrap_or_default(),
                list: Some(mem::take(&mut outbox.list)),
            }));
        }
        if outbox.sender_gone || outbox.call_over {
            return Poll::Ready(None);
        }
        outbox.connection = Some(context.waker().clone());
        Poll::Pending
    }
}

impl Drop for Requests {
    fn drop(&mut self) {
        self.outbox.lock().end_call();
    }
}

impl Graph {
    /// Opens a stream that commits transactions in the order sent: the fastest way to make many
    /// small writes. Read the receiver while sending, in another task or with `tokio::join!`;
    /// the server stops taking transactions from a client that does not.
    pub async fn write_stream(&self) -> Result<(WriteSender, WriteReceiver)> {
        let outbox = Arc::<Mutex<Outbox>>::default();
        let requests = Requests {
            graph: Some(self.name().to_owned()),
            outbox: outbox.clone(),
        };
        let response = self.client.write_service().write_stream(requests).await?;
        let receiver = WriteReceiver {
            replies: Some(response.into_inner()),
            outbox: outbox.clone(),
            reply: Reply::new(v1::WriteStreamResponse::default()),
            announced: 0,
            failure: None,
        };
        Ok((WriteSender(outbox), receiver))
    }
}

/// The sending half of a write stream. Dropping it ends the stream after all that was sent.
#[derive(Debug)]
pub struct WriteSender(Arc<Mutex<Outbox>>);

impl WriteSender {
    /// Queues one transaction, waiting while the server is behind. Fails with `STREAM_ENDED` once
    /// the stream is over; the receiver has the cause.
    #[inline]
    pub async fn send(&mut self, ops: &[Op]) -> Result<()> {
        poll_fn(|context| self.poll_send(ops, context)).await
    }

    fn poll_send(&self, ops: &[Op], context: &Context<'_>) -> Poll<Result<()>> {
        let mut outbox = self.0.lock();
        if outbox.call_over {
            let message = "the write stream has ended";
            return Poll::Ready(Err(Error::new(Code::Unavailable, "STREAM_ENDED", message)));
        }
        if outbox.list.encoded_len() >= MESSAGE_BYTES {
            outbox.sender = Some(context.waker().clone());
            return Poll::Pending;
        }
        outbox.list.push(ops).map_err(Error::unsendable)?;
        outbox.sent += 1;
        wake(&mut outbox.connection);
        Poll::Ready(Ok(()))
    }
}

impl Drop for WriteSender {
    fn drop(&mut self) {
        let mut outbox = self.0.lock();
        outbox.sender_gone = true;
        wake(&mut outbox.connection);
    }
}

/// One message from the server, taken apart an outcome at a time.
#[derive(Debug)]
struct Reply {
    index: u32,
    revisions: vec::IntoIter<u64>,
    rejections: Peekable<vec::IntoIter<v1::Rejection>>,
    ranks: Peekable<vec::IntoIter<v1::AppendedRanks>>,
}

impl Reply {
    fn new(message: v1::WriteStreamResponse) -> Self {
        Self {
            index: 0,
            revisions: message.revisions.into_iter(),
            rejections: message.rejections.into_iter().peekable(),
            ranks: message.ranks.into_iter().peekable(),
        }
    }

    #[inline]
    fn next(&mut self) -> Option<Outcome> {
        let revision = Revision(self.revisions.next()?);
        let index = self.index;
        self.index += 1;
        if let Some(rejection) = self.rejections.next_if(|entry| entry.index == index) {
            return Some(Err(rejection.error.unwrap_or_default().into()));
        }
        let ranks = self.ranks.next_if(|entry| entry.index == index);
        let ranks = ranks.map_or_else(Vec::new, |entry| entry.ranks);
        Some(Ok(Commit::new(revision, ranks)))
    }
}

/// The receiving half of a write stream. Dropping it ends the stream, and what was not answered may still commit.
#[derive(Debug)]
pub struct WriteReceiver {
    /// `None` once the server has ended the stream.
    replies: Option<Streaming<v1::WriteStreamResponse>>,
    outbox: Arc<Mutex<Outbox>>,
    reply: Reply,
    /// Outcomes in all the messages so far.
    announced: u64,
    failure: Option<Error>,
}

impl WriteReceiver {
    /// The outcome of the next transaction, or `None` once the sender is dropped and all have been
    /// answered. An error is that of the stream: those not yet answered may or may not have
    /// committed.
    #[inline]
    pub async fn next(&mut self) -> Result<Option<Outcome>> {
        while self.ready() == 0 && self.receive().await? {}
        Ok(self.reply.next())
    }

    /// How many outcomes [`WriteReceiver::next`] will give without waiting.
    #[inline]
    pub fn ready(&self) -> usize {
        self.reply.revisions.len()
    }

    async fn receive(&mut self) -> Result<bool> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let Some(replies) = &mut self.replies else {
            return Ok(false);
        };
        let failure = match replies.message().await {
            Ok(Some(message)) => {
                self.announced += message.revisions.len() as u64;
                self.reply = Reply::new(message);
                return Ok(true);
            }
            Ok(None) if self.outbox.lock().sent == self.announced => {
                self.replies = None;
                return Ok(false);
            }
            Ok(None) => Error::cut_short(),
            Err(status) => status.into(),
        };
        self.outbox.lock().end_call();
        Err(self.failure.insert(failure).clone())
    }
}

impl Drop for WriteReceiver {
    fn drop(&mut self) {
        self.outbox.lock().end_call();
        // A server whose replies go unread takes no more requests, and the connection looks at the end of the requests only
        // when it can send. Unless the replies are read, both sides would keep the call for good.
        if let (Some(mut replies), Ok(runtime)) = (self.replies.take(), Handle::try_current()) {
            runtime.spawn(async move { while let Ok(Some(_)) = replies.message().await {} });
        }
    }
}
