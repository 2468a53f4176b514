//! Bolt, the protocol of Neo4j's drivers, under the rules of [`admission`](crate::admission).
//!
//! ```text
//! socket -> transport -> frames (WebSocket only) -> channel -> session -> a statement
//! ```
//!
//! A small statement takes less time than waking another thread. So a connection that is busy has
//! a thread, which reads a request, runs it and writes the reply: two system calls and no hand-off.
//! That thread may wait for latches, the disk or a slow reader. When the client falls silent, the
//! thread goes back to its pool, and the connection's task waits for the socket.
//!
//! While the thread runs a statement, nobody would hear a RESET or notice that the client has left.
//! So the task looks at the socket now and then, whenever one statement has lasted since its last look.

mod channel;
mod database;
mod failure;
mod frames;
mod greeting;
mod plan;
mod results;
mod session;
mod streaming;
mod transaction;
mod transport;
mod work;

use std::{
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use parking_lot::Mutex;
use tokio::{
    io::{AsyncReadExt, Interest},
    net::TcpStream,
    task::spawn_blocking,
    time::{sleep, timeout},
};

use self::{
    channel::{Channel, Pause},
    frames::Frames,
    session::Session,
    transport::Transport,
};
use crate::{
    admission::{Denied, Holder, Socket, connections::Connection},
    memory::release_if_asked,
    state::State,
};

/// Connections whose threads may wait for their next request. Any others give up their thread
/// after each, which leaves threads for all other calls.
pub(crate) const MAX_WAITING_THREADS: usize = 256;

/// How often the task of a busy connection looks at it.
const LOOK_PAUSE: Duration = Duration::from_millis(50);

/// Once in this many looks, a node of a cluster tells a client that waits that it is still there.
const LOOKS_PER_SIGN_OF_LIFE: u64 = 10;

/// How long a client that is being dropped has to read why.
const FAREWELL: Duration = Duration::from_millis(500);

/// What Bolt's bytes travel in.
pub(crate) enum Carrier {
    Socket,
    /// With the bytes that followed the request to upgrade.
    WebSocket(Vec<u8>),
}

/// What the task of a connection shares with its thread.
struct Shared {
    /// The thread holds this while it reads or writes, and not while it computes.
    channel: Mutex<Channel>,
    /// Set when the server stops or needs the connection's memory.
    must_close: AtomicBool,
}

/// Answers the requests of a connection until it closes.
pub(crate) async fn serve(
    connection: Connection,
    socket: Socket,
    carrier: Carrier,
    state: Arc<State>,
) {
    let (stream, mut unread) = socket.into_parts();
    let Ok(transport) = Transport::new(stream) else {
        return;
    };
    let frames = match carrier {
        Carrier::Socket => None,
        Carrier::WebSocket(following) => {
            unread.extend(following);
            Some(Frames::default())
        }
    };
    let (holder, addresses) = (&connection.holder, transport.addresses);
    let channel = Channel::new(transport, frames, unread, holder, &state);
    let shared = Arc::new(Shared {
        channel: Mutex::new(channel),
        must_close: AtomicBool::new(false),
    });
    let mut session = Box::new(Session::new(&state, &shared, &connection, addresses));
    loop {
        let thread = spawn_blocking(move || {
            let pause = session.serve();
            release_if_asked();
            (session, pause)
        });
        let pause;
        (session, pause) = tokio::select! {
            served = thread => match served {
                Ok(served) => served,
                Err(_panic) => return,
            },
            () = keep_watch(&shared, holder, &state) => return,
        };
        let socket = shared.channel.lock().transport.lend();
        let Ok(socket) = socket else { return };
        let interest = match pause {
            Pause::Closed => return farewell(socket, &state).await,
            Pause::Output => Interest::WRITABLE,
            Pause::Input | Pause::Incomplete => Interest::READABLE,
        };
        let alarm = session.alarm();
        tokio::select! {
            _ = socket.ready(interest) => {}
            () = alarm => {}
            _ = shared.told_to_close(holder, &state) => {}
        }
        if shared.channel.lock().transport.take_back(socket).is_err() {
            return;
        }
    }
}

impl Shared {
    /// Waits until the server stops or needs the connection's memory, and passes that on.
    async fn told_to_close(&self, holder: &Holder, state: &State) -> Denied {
        let cause = tokio::select! {
            () = state.stopping.cancelled() => Denied::Stopping,
            cause = holder.ended() => cause,
        };
        self.must_close.store(true, Relaxed);
        cause
    }
}

/// Stops the statements of a busy connection when there is cause to. It never returns.
async fn keep_watch(shared: &Shared, holder: &Holder, state: &State) {
    let (mut closing, mut last_seen, mut looks) = (None, None, 0u64);
    loop {
        let told = async {
            match closing {
                None => shared.told_to_close(holder, state).await,
                Some(_) => pending().await,
            }
        };
        tokio::select! {
            cause = told => closing = Some(cause),
            () = sleep(LOOK_PAUSE) => {}
        }
        let Some(mut channel) = shared.channel.try_lock() else {
            continue;
        };
        looks += 1;
        if looks.is_multiple_of(LOOKS_PER_SIGN_OF_LIFE) && state.node().is_some() {
            channel.show_life();
        }
        let Some(running) = channel.running.clone() else {
            continue;
        };
        let has_lasted = last_seen.replace(running.number) == Some(running.number);
        let age = state.config.limits.max_snapshot_age;
        let cause = match &closing {
            Some(cause) => Some(cause.clone()),
            None if running.began.elapsed() >= age => Some(Denied::TooOld("transaction", age)),
            None if has_lasted => channel.look_ahead(),
            None => None,
        };
        if let Some(cause) = cause {
            running.holder.end(cause);
        }
    }
}

/// Closing a socket that has unread bytes resets it, and the client could lose the last reply.
async fn farewell(mut socket: TcpStream, state: &State) {
    let drain = async {
        let mut unread = [0; 512];
        while let Ok(1..) = socket.read(&mut unread).await {}
    };
    (state.stopping.run_until_cancelled(timeout(FAREWELL, drain))).await;
}
