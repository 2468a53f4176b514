//! Keeping what a connection has received, and its calls have not read yet, within the account.
//!
//! HTTP/2 lets a client send a window's worth on every stream, and `h2` buffers all of it. So the
//! socket is read in steps. Before each step the connection's share is set to what its streams
//! have buffered; if that is refused, the socket is not read, and TCP holds the client back.

use std::{
    collections::HashMap,
    future::poll_fn,
    io::{self, IoSlice},
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicIsize, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use h2::{FlowControl, RecvStream, StreamId};
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::admission::{LONGEST_WAIT, Share, Socket};

/// A step that the connection's own share covers. It is all that a client with no token gets.
const SMALL_STEP: usize = 4 << 10;
const MEDIUM_STEP: usize = 32 << 10;
const LARGE_STEP: usize = 256 << 10;

/// A connection that is refused its share asks again after this long.
const PAUSE: Duration = Duration::from_millis(5);

pub(super) struct Intake {
    /// The bytes that may still be read in this step.
    step_left: AtomicIsize,
    /// The streams whose requests are being read.
    streams: Mutex<HashMap<StreamId, FlowControl>>,
    share: Mutex<Share>,
    /// Since when it has been held back, if its buffers have not emptied since.
    held_back: Mutex<Option<Instant>>,
}

impl Intake {
    pub(super) fn new(share: Share) -> Arc<Self> {
        Arc::new(Self {
            step_left: AtomicIsize::new(SMALL_STEP as isize),
            streams: Mutex::default(),
            share: Mutex::new(share),
            held_back: Mutex::default(),
        })
    }

    /// Counts what `body` buffers, for as long as the result lives.
    pub(super) fn count(self: &Arc<Self>, mut body: RecvStream) -> CountedBody {
        let (id, flow) = (body.stream_id(), body.flow_control().clone());
        self.streams.lock().insert(id, flow);
        let intake = self.clone();
        CountedBody { body, intake }
    }

    /// Waits until the step is used up, and allows the next. The task that reads the socket must
    /// poll this after each attempt to read, since nothing else wakes it.
    pub(super) async fn next_step(&self, is_known: impl Fn() -> bool) {
        poll_fn(|_| match self.step_left.load(Relaxed) {
            ..=0 => Poll::Ready(()),
            _ => Poll::Pending,
        })
        .await;
        let steps = [LARGE_STEP, MEDIUM_STEP, SMALL_STEP];
        let steps = if is_known() { &steps[..] } else { &steps[2..] };
        while !steps.iter().any(|&step| self.allow(step)) {
            self.held_back.lock().get_or_insert_with(Instant::now);
            tokio::time::sleep(PAUSE).await;
        }
    }

    /// Gives back what the calls have read meanwhile, and a large step that is not being used.
    pub(super) fn trim(&self) {
        let buffered = self.buffered();
        self.step_left.fetch_min(SMALL_STEP as isize, Relaxed);
        self.share.lock().shrink_to(buffered);
    }

    fn buffered(&self) -> u64 {
        let streams = self.streams.lock();
        streams
            .values()
            .map(|flow| flow.used_capacity() as u64)
            .sum()
    }

    fn allow(&self, step: usize) -> bool {
        let buffered = self.buffered();
        let wanted = buffered + (step - SMALL_STEP) as u64;
        let (mut share, mut held_back) = (self.share.lock(), self.held_back.lock());
        if buffered == 0 {
            *held_back = None;
        }
        // Calls that wait for memory must not fill the allowance with what they have not read. If
        // the data outlasts such a wait, though, its call may be waiting for a frame behind it.
        let is_stuck = held_back.is_some_and(|since| since.elapsed() > 2 * LONGEST_WAIT);
        share.small_up_to = if is_stuck {
            u64::MAX
        } else {
            2 * MEDIUM_STEP as u64
        };
        share.shrink_to(wanted);
        let more = wanted - share.bytes();
        let is_allowed = more == 0 || share.try_grow(more).is_ok();
        if is_allowed {
            self.step_left.store(step as isize, Relaxed);
        }
        is_allowed
    }
}

/// The body of a request, known to its connection's [`Intake`].
pub(super) struct CountedBody {
    pub(super) body: RecvStream,
    intake: Arc<Intake>,
}

impl Drop for CountedBody {
    fn drop(&mut self) {
        let flow = self.intake.streams.lock().remove(&self.body.stream_id());
        drop(flow);
    }
}

/// A socket that is read only as far as its [`Intake`] allows.
pub(super) struct SteppedSocket(pub(super) Socket, pub(super) Arc<Intake>);

impl AsyncRead for SteppedSocket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.1.step_left.load(Relaxed) <= 0 {
            return Poll::Pending;
        }
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.0).poll_read(context, buffer))?;
        let count = buffer.filled().len() - before;
        self.1.step_left.fetch_sub(count as isize, Relaxed);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for SteppedSocket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}
