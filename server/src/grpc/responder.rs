//! Sending a response no faster than its client reads, and ending it cleanly at any moment.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use h2::{Reason, SendStream, server::SendResponse};
use http::{HeaderMap, Response};
use http_body::{Body as _, Frame};
use tokio_stream::Stream;
use tonic::{Code, Status, body::Body};

use super::Handover;
use crate::{
    admission::{Awaited, Holder, Share},
    refusal::call_over,
    reply_stream::Replies,
};

/// A smaller message gets no share while it waits in the connection's buffer.
const SMALL_MESSAGE: usize = 2 << 10;

/// How often a call that has ended looks whether its last messages have left.
const PAUSE: Duration = Duration::from_millis(20);

/// A message that keeps its share until the last of its bytes has been written to the socket.
struct Unsent(
    Bytes,
    #[expect(dead_code, reason = "it acts by being dropped")] Share,
);

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// Where the frames of a response come from.
enum Source {
    Tonic(Body),
    Replies(Replies),
}

impl Source {
    fn poll_frame(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        match self {
            Self::Tonic(body) => Pin::new(body).poll_frame(context),
            Self::Replies(replies) => Pin::new(replies).poll_next(context).map_ok(Frame::data),
        }
    }
}

pub(super) struct Responder {
    respond: SendResponse<Bytes>,
    /// Present once the headers are sent.
    stream: Option<SendStream<Bytes>>,
    /// The rest of the message that is being sent.
    rest: Bytes,
}

impl Responder {
    pub(super) fn new(respond: SendResponse<Bytes>) -> Self {
        let (stream, rest) = (None, Bytes::new());
        Self {
            respond,
            stream,
            rest,
        }
    }

    /// Runs `work` unless the client cancels the call first.
    pub(super) async fn while_wanted<T>(
        &mut self,
        work: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        tokio::select! {
            biased;
            outcome = work => outcome,
            _ = poll_fn(|context| self.respond.poll_reset(context)) => Err(call_over()),
        }
    }

    /// Sends all of a response but its status, and returns that.
    pub(super) async fn send(&mut self, response: Response<Body>, holder: &Arc<Holder>) -> Status {
        let (mut head, body) = response.into_parts();
        if let Some(status) = Status::from_header_map(&head.headers) {
            return status;
        }
        let mut source = match Handover::take(&mut head.extensions) {
            Some(replies) => Source::Replies(replies),
            None => Source::Tonic(body),
        };
        let Ok(stream) = self
            .respond
            .send_response(Response::from_parts(head, ()), false)
        else {
            return call_over();
        };
        let (stream, rest) = (self.stream.insert(stream), &mut self.rest);
        poll_fn(|context| {
            loop {
                if stream.poll_reset(context).is_ready() {
                    return Poll::Ready(call_over());
                }
                if ready!(poll_send(stream, rest, holder, context)).is_err() {
                    return Poll::Ready(call_over());
                }
                let frame = match ready!(source.poll_frame(context)) {
                    Some(Ok(frame)) => frame,
                    Some(Err(status)) => return Poll::Ready(status),
                    None => return Poll::Ready(Status::ok("")),
                };
                match frame.into_data() {
                    Ok(message) => *rest = charged(message, holder),
                    Err(frame) => {
                        let status = frame.trailers_ref().and_then(Status::from_header_map);
                        return Poll::Ready(status.unwrap_or_else(|| Status::ok("")));
                    }
                }
            }
        })
        .await
    }

    /// Ends the call with `status`. A message that has begun is queued whole before it, since a
    /// client takes a status in the middle of one for a fault of the protocol.
    pub(super) fn finish(&mut self, status: Status) {
        // Each of these fails only if the client has left.
        let Some(stream) = &mut self.stream else {
            let _ = self.respond.send_response(status.into_http::<()>(), true);
            return;
        };
        if !self.rest.is_empty() {
            let _ = stream.send_data(std::mem::take(&mut self.rest), false);
        }
        let mut trailers = HeaderMap::new();
        if status.add_header(&mut trailers).is_err() {
            trailers.insert(Status::GRPC_STATUS, (Code::Internal as i32).into());
        }
        let _ = stream.send_trailers(trailers);
    }

    /// Waits until the client has taken the last messages, and discards them if their memory is
    /// needed first.
    pub(super) async fn linger(self, holder: &Holder) {
        let Some(mut stream) = self.stream.filter(|_| holder.bytes() > 0) else {
            return;
        };
        holder.begin_wait(Awaited::Reading);
        let taken = async {
            let mut pause = PAUSE;
            while holder.bytes() > 0 {
                tokio::time::sleep(pause).await;
                pause = (pause * 2).min(50 * PAUSE);
            }
        };
        tokio::select! {
            () = taken => {}
            // gRPC clients report this as RESOURCE_EXHAUSTED.
            () = holder.ended_again() => stream.send_reset(Reason::ENHANCE_YOUR_CALM),
        }
        // The holder lives on if the call has opened a lease.
        holder.end_wait(Awaited::Reading);
    }
}

fn charged(message: Bytes, holder: &Arc<Holder>) -> Bytes {
    if message.len() <= SMALL_MESSAGE {
        return message;
    }
    let mut share = holder.share("the reply");
    share.charge(message.len() as u64);
    Bytes::from_owner(Unsent(message, share))
}

/// Hands `rest` to the connection, as far as the client's window allows.
fn poll_send(
    stream: &mut SendStream<Bytes>,
    rest: &mut Bytes,
    holder: &Holder,
    context: &mut Context<'_>,
) -> Poll<Result<(), h2::Error>> {
    while !rest.is_empty() {
        stream.reserve_capacity(rest.len());
        while stream.capacity() == 0 {
            holder.begin_wait(Awaited::Reading);
            ready!(stream.poll_capacity(context)).unwrap_or(Err(Reason::CANCEL.into()))?;
        }
        let part = match stream.capacity() {
            room if room < rest.len() => rest.split_to(room),
            _ => std::mem::take(rest),
        };
        stream.send_data(part, false)?;
    }
    holder.end_wait(Awaited::Reading);
    Poll::Ready(Ok(()))
}
