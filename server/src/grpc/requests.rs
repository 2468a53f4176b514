//! Reading the messages of a request, each within the account.
//!
//! A message's declared length is checked and reserved before its buffer is made. Once it has
//! arrived, what it will take when decoded is reserved too. It keeps that share until the next
//! message is asked for.

use std::{
    future::poll_fn,
    marker::PhantomData,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::{Buf, Bytes};
use http_body::Frame;
use hubline_proto::Malformed;
use prost::Message;
use tokio_stream::Stream;
use tokio_util::sync::ReusableBoxFuture;
use tonic::{Code, Status};

use super::{PREFIX_BYTES, intake::CountedBody, methods::Method};
use crate::{
    admission::{Awaited, Holder, Share},
    refusal::call_over,
};

/// A client that sends this much of a message is not stalled, however much is still to come.
const PROGRESS_BYTES: usize = 1 << 20;

/// A stream that holds less may rest between messages for as long as it likes.
const RESTING_BYTES: u64 = 256 << 10;

pub(super) struct Reader {
    input: CountedBody,
    /// What has arrived and belongs to no message yet.
    unread: Bytes,
    method: Arc<Method>,
    holder: Arc<Holder>,
    share: Share,
    /// Whether the call keeps what its messages hold, so that their shares add up.
    is_keeping: bool,
}

impl Reader {
    pub(super) fn new(input: CountedBody, method: Arc<Method>, holder: Arc<Holder>) -> Self {
        Self {
            input,
            unread: Bytes::new(),
            method,
            share: holder.share("the request"),
            holder,
            is_keeping: false,
        }
    }

    /// Waits until some bytes are unread, and returns false if the requests have ended instead.
    async fn fill(&mut self, awaited: Option<Awaited>) -> Result<bool, Status> {
        let (body, holder) = (&mut self.input.body, &self.holder);
        while self.unread.is_empty() {
            let next = poll_fn(|context| {
                let polled = body.poll_data(context);
                if let (Poll::Pending, Some(awaited)) = (&polled, awaited) {
                    holder.begin_wait(awaited);
                }
                polled
            });
            let Some(data) = next.await else {
                return Ok(false);
            };
            self.unread = data.map_err(|_| call_over())?;
            // This fails only once the stream is closed, which the next read shows.
            let _ = body.flow_control().release_capacity(self.unread.len());
        }
        Ok(true)
    }

    /// Appends to `message` until it has `length` bytes.
    async fn read_to(&mut self, message: &mut Vec<u8>, length: usize) -> Result<(), Status> {
        while message.len() < length {
            if !self.fill(Some(Awaited::RestOfMessage)).await? {
                return Err(Malformed::new("the request ends in the middle of a message").into());
            }
            let (before, count) = (message.len(), self.unread.len().min(length - message.len()));
            message.extend_from_slice(&self.unread[..count]);
            self.unread.advance(count);
            if before / PROGRESS_BYTES != message.len() / PROGRESS_BYTES {
                self.holder.end_wait(Awaited::RestOfMessage);
            }
        }
        self.holder.end_wait(Awaited::RestOfMessage);
        Ok(())
    }

    /// The next message with its prefix, or `None` after the last.
    async fn next(&mut self) -> Result<Option<Bytes>, Status> {
        let kept = if self.is_keeping {
            self.share.bytes()
        } else {
            0
        };
        self.share.shrink_to(kept);
        let is_overdue = !self.method.client_streams || self.holder.bytes() > RESTING_BYTES;
        let has_next = self.fill(is_overdue.then_some(Awaited::NextMessage)).await;
        self.holder.end_wait(Awaited::NextMessage);
        if !has_next? {
            return Ok(None);
        }

        let mut message = Vec::new();
        self.read_to(&mut message, PREFIX_BYTES).await?;
        if message[0] != 0 {
            let cause = "the server does not take compressed messages";
            return Err(hubline_proto::status::refusal(
                Code::Unimplemented,
                "COMPRESSED",
                cause,
            ));
        }
        let size = (&message[1..]).get_u32() as usize;
        self.method.size_limit.check(size)?;
        self.share.grow(size as u64).await?;
        message.reserve_exact(size);
        self.read_to(&mut message, PREFIX_BYTES + size).await?;
        let decoded = self.method.decoded_size(&message[PREFIX_BYTES..]);
        self.share.grow(decoded).await?;
        Ok(Some(message.into()))
    }

    /// The one message of a call whose client does not stream, and its share.
    pub(super) async fn only_message(mut self) -> Result<(Bytes, Share), Status> {
        let miscounted = || Malformed::new("this method takes exactly one message").into();
        let message = self.next().await?.ok_or_else(miscounted)?;
        let has_more = self.fill(Some(Awaited::RestOfMessage)).await?;
        self.holder.end_wait(Awaited::RestOfMessage);
        if has_more {
            return Err(miscounted());
        }
        Ok((message, self.share))
    }
}

type Read = (Result<Option<Bytes>, Status>, Reader);

async fn read_next(mut reader: Reader) -> Read {
    (reader.next().await, reader)
}

/// The messages of a client's stream. As a [`Stream`] it decodes them.
pub(crate) struct Requests<T> {
    /// The reader, unless it is at work in `reading` or the messages have ended.
    resting: Option<Reader>,
    reading: ReusableBoxFuture<'static, Option<Read>>,
    /// What a call that keeps its messages holds, once they have ended.
    ended: Option<Share>,
    message: PhantomData<fn() -> T>,
}

impl<T> Requests<T> {
    pub(super) fn new(reader: Reader) -> Self {
        Self {
            resting: Some(reader),
            reading: ReusableBoxFuture::new(async { None }),
            ended: None,
            message: PhantomData,
        }
    }

    /// Leaves each message its share until this is dropped, for a call that keeps what it is sent.
    pub(crate) fn keeping_shares(mut self) -> Self {
        if let Some(reader) = &mut self.resting {
            reader.is_keeping = true;
        }
        self
    }

    fn poll_message(&mut self, context: &mut Context<'_>) -> Poll<Option<Result<Bytes, Status>>> {
        if self.ended.is_some() {
            return Poll::Ready(None);
        }
        if let Some(reader) = self.resting.take() {
            self.reading.set(async { Some(read_next(reader).await) });
        }
        let Some((outcome, reader)) = ready!(self.reading.poll(context)) else {
            return Poll::Ready(None);
        };
        match outcome {
            Ok(Some(_)) => self.resting = Some(reader),
            _ => self.ended = Some(reader.share),
        }
        Poll::Ready(outcome.transpose())
    }
}

impl<T: Message + Default> Requests<T> {
    /// The next message, or `None` after the last. Dropping the future loses nothing.
    pub(crate) async fn message(&mut self) -> Result<Option<T>, Status> {
        let next = poll_fn(|context| Pin::new(&mut *self).poll_next(context));
        next.await.transpose()
    }
}

impl<T: Message + Default> Stream for Requests<T> {
    type Item = Result<T, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let decode = |mut message: Bytes| {
            message.advance(PREFIX_BYTES);
            Ok(T::decode(message).map_err(Malformed::from)?)
        };
        let next = ready!(self.poll_message(context));
        Poll::Ready(next.map(|message| message.and_then(decode)))
    }
}

/// For the services of other crates, which leave the decoding to tonic.
impl http_body::Body for Requests<()> {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        self.poll_message(context).map_ok(Frame::data)
    }
}
