//! Requests in and replies out, within bounds on what either may hold.
//!
//! Replies are sent when no further request has arrived, or when many have gathered. So a client
//! that sends RUN and PULL together gets all their replies in one packet.

mod input;

use std::{io, mem, sync::Arc, time::Instant};

use hubline_bolt::{Failure, Fields, Inbox, Outbox, Request};

use super::{frames::Frames, transport::Transport};
use crate::{
    admission::{Denied, Holder, Share},
    state::State,
};

/// Replies are sent once they have this many bytes.
const FULL_BYTES: usize = 64 << 10;

/// A buffer for replies that has grown beyond this is freed as soon as it is empty.
const KEPT_BYTES: usize = 4 * FULL_BYTES;

/// Why there is no next request, or why replies are left unsent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pause {
    /// The client has sent nothing.
    Input,
    /// It has sent bytes that end no message.
    Incomplete,
    /// It does not read.
    Output,
    /// It has left.
    Closed,
}

/// Why a message is no request.
pub(super) enum Unfit {
    Undecoded(hubline_bolt::Error),
    Denied(Denied),
}

/// A message, and the memory of what it has decoded to.
pub(super) struct Incoming {
    pub(super) request: Result<Request, Unfit>,
    pub(super) share: Option<Share>,
}

/// The statement that a connection's thread is running.
#[derive(Clone)]
pub(super) struct Running {
    /// Counts the statements of the connection.
    pub(super) number: u64,
    /// The holder of its transaction, and when that began.
    pub(super) holder: Arc<Holder>,
    pub(super) began: Instant,
}

pub(super) struct Channel {
    pub(super) transport: Transport,
    frames: Option<Frames>,
    /// Whether the client has logged on, and so may send large messages.
    pub(super) is_trusted: bool,
    pub(super) running: Option<Running>,
    holder: Arc<Holder>,

    buffer: Vec<u8>,
    inbox: Inbox,
    inbox_share: Share,
    max_message_size: usize,
    /// Why the last message that was dropped for want of memory was.
    shortage: Option<Denied>,
    /// Whether the client's bytes have ended, or are not to be read any more.
    has_input_ended: bool,
    /// A request that has been put back.
    held: Option<Incoming>,
    /// Whether the last request still needs its SUCCESS, FAILURE or IGNORED.
    pub(super) owes_reply: bool,

    pub(super) outbox: Outbox,
    /// Replies that are being written, and how much of them has been.
    sending: Vec<u8>,
    sent: usize,
    sending_share: Share,
}

fn pause_for(error: io::Error, waiting: Pause) -> Pause {
    match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut | io::ErrorKind::Interrupted => waiting,
        _ => Pause::Closed,
    }
}

impl Channel {
    /// `unread` are the bytes that have been taken from the socket already.
    pub(super) fn new(
        transport: Transport,
        frames: Option<Frames>,
        unread: Vec<u8>,
        holder: &Arc<Holder>,
        state: &State,
    ) -> Self {
        let mut channel = Self {
            transport,
            frames,
            is_trusted: false,
            running: None,
            holder: holder.clone(),
            buffer: unread,
            inbox: Inbox::default(),
            inbox_share: holder.share("the message"),
            max_message_size: state.config.limits.max_message_size,
            shortage: None,
            has_input_ended: false,
            held: None,
            owes_reply: false,
            outbox: Outbox::default(),
            sending: Vec::new(),
            sent: 0,
            sending_share: holder.share("the reply"),
        };
        channel.take_in(channel.buffer.len());
        channel
    }

    /// The next request. If none has arrived, this sends the replies and reads once.
    pub(super) fn next(&mut self, waits: bool) -> Result<Incoming, Pause> {
        if self.is_full() {
            self.send(waits)?;
        }
        if self.held.is_none() && self.inbox.front().is_none() {
            self.send(waits)?;
            self.receive(waits)?;
        }
        let incoming = self.held.take().or_else(|| self.decode());
        self.owes_reply = incoming.is_some();
        incoming.ok_or(Pause::Incomplete)
    }

    /// Makes a request the next one again.
    pub(super) fn put_back(&mut self, request: Request, share: Option<Share>) {
        let request = Ok(request);
        (self.held, self.owes_reply) = (Some(Incoming { request, share }), false);
    }

    pub(super) fn succeed(&mut self, fill: impl FnOnce(&mut Fields<'_, '_>)) {
        self.outbox.success(fill);
        self.owes_reply = false;
    }

    pub(super) fn fail(&mut self, failure: &Failure) {
        self.outbox.failure(failure);
        self.owes_reply = false;
    }

    pub(super) fn ignore(&mut self) {
        self.outbox.ignored();
        self.owes_reply = false;
    }

    /// Whether replies must be sent before more are added.
    pub(super) fn is_full(&self) -> bool {
        self.outbox.bytes().len() >= FULL_BYTES
    }

    /// Sends all replies.
    pub(super) fn send(&mut self, waits: bool) -> Result<(), Pause> {
        let outcome = self.write_all(waits);
        if outcome.is_err() {
            let waiting = self.sending.capacity() + self.outbox.raw().capacity();
            (self.sending_share)
                .charge((waiting as u64).saturating_sub(self.sending_share.bytes()));
        } else {
            self.sending_share.shrink_to(0);
        }
        outcome.map_err(|error| pause_for(error, Pause::Output))
    }

    fn write_all(&mut self, waits: bool) -> io::Result<()> {
        loop {
            while self.sent < self.sending.len() {
                self.sent += match self.transport.write(&self.sending[self.sent..], waits)? {
                    0 => return Err(io::ErrorKind::WriteZero.into()),
                    count => count,
                };
            }
            self.sent = 0;
            self.sending.clear();
            self.sending.shrink_to(KEPT_BYTES);
            match &mut self.frames {
                None => mem::swap(&mut self.sending, self.outbox.raw()),
                Some(frames) => frames.wrap(&mem::take(self.outbox.raw()), &mut self.sending),
            }
            if self.sending.is_empty() {
                return self.transport.flush(waits);
            }
        }
    }

    /// Sends an empty chunk, which Bolt allows between messages, to a client that waits. The replies in the outbox stay.
    pub(super) fn show_life(&mut self) {
        const EMPTY_CHUNK: [u8; 2] = [0, 0];

        if !self.is_trusted
            || !self.owes_reply && self.running.is_none()
            || !self.sending.is_empty()
        {
            return;
        }
        match &mut self.frames {
            None => self.sending.extend(EMPTY_CHUNK),
            Some(frames) => frames.wrap(&EMPTY_CHUNK, &mut self.sending),
        }
        let replies = mem::take(self.outbox.raw());
        // What is not sent now goes before the next reply, which also meets any failure again.
        let _ = self.write_all(false);
        *self.outbox.raw() = replies;
    }

    /// Frees the buffers of a connection that has fallen silent.
    pub(super) fn rest(&mut self) {
        self.buffer = Vec::new();
        self.sending.shrink_to_fit();
        self.outbox.raw().shrink_to_fit();
        if self.inbox_share.bytes() == 0 {
            self.inbox.shrink();
        }
    }

    /// Sends the last replies if the client takes them, and ends the connection.
    pub(super) fn close(&mut self) {
        let waits = self.is_trusted;
        if self.send(waits).is_ok() && self.frames.is_some() {
            Frames::close(&mut self.sending);
            let _ = self.send(waits);
        }
        let _ = self.transport.close();
    }
}
