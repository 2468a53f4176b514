//! Reading requests, and reserving the memory of those that are large.

use hubline_bolt::{Arrival, Request};

use super::{Channel, Incoming, Pause, Unfit, pause_for};
use crate::admission::{Awaited, Denied, Share};

/// Before a client has logged on: the size of a read, of a message, and of what that decodes to.
const STRANGERS_READ_BYTES: usize = 1 << 10;
const STRANGERS_MESSAGE_BYTES: usize = 4 << 10;
const STRANGERS_DECODED_BYTES: usize = 8 << 10;

const READ_BYTES: usize = 16 << 10;

/// Requests, and what one decodes to, may each take this much within the connection's own share.
const FREE_BYTES: usize = 32 << 10;

impl Channel {
    pub(super) fn receive(&mut self, waits: bool) -> Result<(), Pause> {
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
    pub(super) fn take_in(&mut self, mut count: usize) {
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

    pub(super) fn decode(&mut self) -> Option<Incoming> {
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
    pub(in crate::bolt) fn look_ahead(&mut self) -> Option<Denied> {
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
}
