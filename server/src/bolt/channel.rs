//! Requests in and replies out, within bounds on what either may hold.
//!
//! Replies are sent when no further request has arrived, or when many have gathered. So a client
//! that sends RUN and PULL together gets all their replies in one packet.

use std::{io, mem, sync::Arc, time::Instant};

use hubline_bolt::{Arrival, Failure, Fields, Inbox, Outbox, Request};

use super::{frames::Frames, transport::Transport};
use crate::{
    admission::{Awaited, Denied, Holder, Share},
    state::State,
};

/// Before a client has logged on: the size of a read, of a message, and of what that decodes to.
const STRANGERS_READ_BYTES: usize = 1 << 10;
const STRANGERS_MESSAGE_BYTES: usize = 4 << 10;
const STRANGERS_DECODED_BYTES: usize = 8 << 10;

const READ_BYTES: usize = 16 << 10;

/// Requests, and what one decodes to, may each take this much within the connection's own share.
const FREE_BYTES: usize = 32 << 10;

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

    fn receive(&mut self, waits: bool) -> Result<(), Pause> {
        if self.has_input_ended {
            return Err(Pause::Closed);
        }
        let size = match self.is_trusted {
            true => READ_BYTES,
            false => STRANGERS_READ_BYTES,
        };
        self.buffer.resize(size, 0);
        let read = self.transport.read(&mut self.buffer, waits);
        match read.map_err(|error| pause_for(error, Pause::Input)) {
            Ok(Some(count)) => self.take_in(count),
            Ok(None) | Err(Pause::Closed) => self.has_input_ended = true,
            Err(pause) => return Err(pause),
        }
        Ok(())
    }

    /// Moves the first bytes of the buffer to the inbox.
    fn take_in(&mut self, mut count: usize) {
        if let Some(frames) = &mut self.frames {
            let outcome;
            (count, outcome) = frames.unwrap(&mut self.buffer[..count]);
            self.has_input_ended |= outcome.is_err();
        }
        self.make_room(count);
        if let Err(cause) = self.inbox.push(&self.buffer[..count], &mut self.outbox) {
            tracing::debug!(%cause, "a Bolt handshake failed");
            self.has_input_ended = true;
        }
        if self.inbox.partial_len() > self.size_limit().0 {
            self.inbox.skip_partial();
            self.has_input_ended |= !self.is_trusted;
        }
    }

    /// Reserves for a large message as it arrives, or has the rest of it dropped.
    fn make_room(&mut self, count: usize) {
        let size = self.inbox.size() + count;
        // The inbox doubles its capacity when it grows.
        let missing = (2 * size as u64).saturating_sub(self.inbox_share.bytes());
        if size <= FREE_BYTES || missing == 0 {
            return;
        }
        self.holder.begin_wait(Awaited::RestOfMessage);
        if let Err(denied) = self.inbox_share.blocking_grow(missing + size as u64 / 8) {
            self.inbox.skip_partial();
            self.shortage = Some(denied);
            self.release_inbox();
        }
    }

    fn release_inbox(&mut self) {
        self.inbox.shrink();
        self.inbox_share.shrink_to(0);
        self.holder.end_wait(Awaited::RestOfMessage);
    }

    /// The most bytes in a message, what a refusal calls such a message, and the option for it.
    fn size_limit(&self) -> (usize, &'static str, &'static str) {
        match self.is_trusted {
            true => (self.max_message_size, "a message", " (--max-message-size)"),
            false => (STRANGERS_MESSAGE_BYTES, "one before logging on", ""),
        }
    }

    fn decode(&mut self) -> Option<Incoming> {
        let (limit, what, option) = self.size_limit();
        let too_large = |size| Denied::MessageTooLarge {
            size,
            limit,
            what,
            option,
        };
        let refused = |denied| Incoming {
            request: Err(Unfit::Denied(denied)),
            share: None,
        };
        let incoming = match self.inbox.front()? {
            Arrival::Whole(message) if message.len() <= limit => self.decoded(message),
            Arrival::Whole(message) => refused(too_large(message.len())),
            Arrival::Skipped(size) => refused(self.shortage.take().unwrap_or(too_large(size))),
        };
        self.inbox.pop();
        if self.inbox_share.bytes() > 0 {
            self.release_inbox();
        }
        Some(incoming)
    }

    fn decoded(&self, message: &[u8]) -> Incoming {
        let (mut share, mut denied, mut needed) = (None::<Share>, None, 0usize);
        let mut room = |bytes: usize| {
            needed = needed.saturating_add(bytes);
            if !self.is_trusted {
                return needed <= STRANGERS_DECODED_BYTES;
            }
            if needed <= FREE_BYTES {
                return true;
            }
            let share = share.get_or_insert_with(|| self.holder.share("the message"));
            let missing = (needed as u64).saturating_sub(share.bytes());
            if missing > 0 {
                let ahead = (needed / 8).clamp(FREE_BYTES, 4 << 20) as u64;
                denied = share.blocking_grow(missing + ahead).err();
            }
            denied.is_none()
        };
        let request = Request::decode(message, self.outbox.dialect(), &mut room);
        let request =
            request.map_err(|error| denied.map_or(Unfit::Undecoded(error), Unfit::Denied));
        if let Some(share) = &mut share {
            share.settle();
        }
        Incoming { request, share }
    }

    /// While a statement runs: sends what waits, and says why to stop if the client has left or has
    /// sent RESET. It never waits, and reads no more than needs no share.
    pub(super) fn look_ahead(&mut self) -> Option<Denied> {
        let mut outcome = self.send(false);
        if outcome != Err(Pause::Closed) && self.inbox.size() + READ_BYTES <= FREE_BYTES {
            outcome = self.receive(false);
        }
        if outcome == Err(Pause::Closed) || self.has_input_ended {
            return Some(Denied::Terminated("its client has left"));
        }
        let is_reset = self.inbox.has_reset();
        is_reset.then_some(Denied::Terminated("its client asked for that"))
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
