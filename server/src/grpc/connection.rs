//! One HTTP/2 connection: it starts a task for each call, and decides when to close.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use h2::{Ping, PingPong};
use parking_lot::Mutex;
use tokio::time::{Instant, sleep, sleep_until, timeout, timeout_at};

use super::{
    Gate,
    intake::{Intake, SteppedSocket},
};
use crate::admission::{Awaited, Caller, GREETING_TIME, Holder, Socket, connections::Connection};

/// Pings find the clients that vanished without closing their connections.
const PING_PAUSE: Duration = Duration::from_secs(30);
const PING_TIMEOUT: Duration = Duration::from_secs(60);

/// How often a connection gives back the memory that it has ceased to need.
const TRIM_PAUSE: Duration = Duration::from_secs(2);

/// A connection that is closing is dropped once it has had no call for this long.
const FAREWELL: Duration = Duration::from_millis(500);

/// A connection that has shown no token is asked to leave after this many calls, and is dropped
/// after twice as many. Otherwise answers that it does not read could pile up.
const CALLS_WITHOUT_TOKEN: usize = 64;

type Http2 = h2::server::Connection<SteppedSocket, Bytes>;

fn settings() -> h2::server::Builder {
    let mut builder = h2::server::Builder::new();
    builder
        .max_concurrent_streams(4096)
        .max_pending_accept_reset_streams(4096)
        .max_header_list_size(16 << 10)
        // A frame is buffered whole before any token in it is seen.
        .max_frame_size(64 << 10)
        // The window is the queue of a stream's requests: about 70,000 one-edge transactions.
        .initial_window_size(2 << 20)
        .initial_connection_window_size(64 << 20);
    builder
}

#[derive(Clone, Copy, Default)]
struct Counts {
    /// Whether any call has shown a token, or needed none.
    is_known: bool,
    /// Running calls of known callers.
    running: usize,
    /// Running watches of the server's health that showed no token.
    watching: usize,
    /// Calls so far.
    started: usize,
}

/// The calls of one connection. While none of a known caller runs, it counts as waiting for its
/// client, and so may be closed when memory is short.
struct Calls {
    counts: Mutex<Counts>,
    holder: Arc<Holder>,
}

/// Counts a call among the [`Calls`] of its connection until it is dropped.
struct Running {
    calls: Arc<Calls>,
    is_known: bool,
    is_watch: bool,
}

impl Calls {
    fn counts(&self) -> Counts {
        *self.counts.lock()
    }

    fn start(self: &Arc<Self>, caller: Caller, is_watch: bool) -> Running {
        let (is_known, mut counts) = (caller.is_known(), self.counts.lock());
        let is_watch = is_watch && !is_known;
        counts.started += 1;
        counts.watching += usize::from(is_watch);
        if is_known {
            (counts.is_known, counts.running) = (true, counts.running + 1);
            self.holder.end_wait(Awaited::NextMessage);
        }
        let calls = self.clone();
        Running {
            calls,
            is_known,
            is_watch,
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let mut counts = self.calls.counts.lock();
        counts.watching -= usize::from(self.is_watch);
        counts.running -= usize::from(self.is_known);
        if counts.running == 0 {
            self.calls.holder.begin_wait(Awaited::NextMessage);
        }
    }
}

struct Served {
    gate: Arc<Gate>,
    intake: Arc<Intake>,
    calls: Arc<Calls>,
}

/// Why [`Served::accept_calls`] returned.
#[derive(PartialEq)]
enum Accepting {
    Closed,
    TooManyWithoutToken,
}

/// Answers the calls of a connection until it closes.
pub(crate) async fn serve(connection: Connection, socket: Socket, gate: Arc<Gate>) {
    let holder = connection.holder.clone();
    let served = Served {
        gate,
        intake: Intake::new(holder.share("a connection")),
        calls: Arc::new(Calls {
            counts: Mutex::default(),
            holder,
        }),
    };
    let stopping = &served.gate.state.stopping;
    let handshake = settings().handshake(SteppedSocket(socket, served.intake.clone()));
    let handshake = timeout_at(connection.greeting_ends, handshake);
    let Some(Ok(Ok(mut http2))) = stopping.run_until_cancelled(handshake).await else {
        return;
    };
    let pings = http2.ping_pong();
    let until_closed = async {
        tokio::select! {
            ended = served.accept_calls(&mut http2, CALLS_WITHOUT_TOKEN) => {
                if ended == Accepting::Closed {
                    return;
                }
            }
            () = served.greeting_missed(connection.greeting_ends) => {}
            _ = connection.holder.ended() => {}
            () = stopping.cancelled() => {}
        }
        // Calls that are on their way are still answered, and the client makes its next on a new
        // connection.
        http2.graceful_shutdown();
        tokio::select! {
            _ = served.accept_calls(&mut http2, 2 * CALLS_WITHOUT_TOKEN) => {}
            () = served.at_rest() => {}
        }
    };
    tokio::select! {
        () = until_closed => {}
        () = unanswered(pings) => {}
        () = served.keep_trimming() => {}
    }
}

impl Served {
    async fn accept_calls(&self, http2: &mut Http2, most_without_token: usize) -> Accepting {
        loop {
            let (request, respond) = tokio::select! {
                // Every call that has arrived must be counted before the next step is allowed.
                biased;
                next = http2.accept() => match next {
                    Some(Ok(call)) => call,
                    _ => return Accepting::Closed,
                },
                () = self.intake.next_step(|| self.calls.counts().is_known) => continue,
            };
            let request = request.map(|body| self.intake.count(body));
            let caller = self.gate.identify(request.headers());
            let running = self
                .calls
                .start(caller, Gate::is_health_watch(request.uri()));
            let gate = self.gate.clone();
            tokio::spawn(async move {
                let _running = running;
                gate.answer(caller, request, respond).await;
            });
            let counts = self.calls.counts();
            if !counts.is_known && counts.started >= most_without_token {
                return Accepting::TooManyWithoutToken;
            }
        }
    }

    /// Returns once the time to show a token is over, unless the client has. A watch of the
    /// server's health needs none, and keeps its connection open.
    async fn greeting_missed(&self, mut deadline: Instant) {
        loop {
            sleep_until(deadline).await;
            match self.calls.counts() {
                Counts { is_known: true, .. } => std::future::pending().await,
                Counts { watching: 0, .. } => return,
                _ => deadline += GREETING_TIME,
            }
        }
    }

    /// Returns once no call of a known caller has run for a while.
    async fn at_rest(&self) {
        loop {
            let before = self.calls.counts();
            sleep(FAREWELL).await;
            let is_unchanged = !before.is_known || before.started == self.calls.counts().started;
            if before.running + self.calls.counts().running == 0 && is_unchanged {
                return;
            }
        }
    }

    async fn keep_trimming(&self) {
        loop {
            sleep(TRIM_PAUSE).await;
            self.intake.trim();
        }
    }
}

/// Returns when a ping goes unanswered.
async fn unanswered(pings: Option<PingPong>) {
    let mut pings = pings.expect("nothing else pings on this connection");
    loop {
        sleep(PING_PAUSE).await;
        if !matches!(
            timeout(PING_TIMEOUT, pings.ping(Ping::opaque())).await,
            Ok(Ok(_))
        ) {
            return;
        }
    }
}
