//! What a client has sent: first the handshake, and then messages.
//!
//! A message travels in chunks, each with a length of two bytes, and ends with an empty chunk. An
//! empty chunk between messages means nothing. The bytes may arrive cut at any place.

use std::collections::VecDeque;

use crate::{Error, Outbox, handshake::Handshake, request::RESET};

/// A message that has arrived to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival<'a> {
    /// Its bytes, for [`Request::decode`](crate::Request::decode).
    Whole(&'a [u8]),
    /// Its length. The bytes were dropped, as [`Inbox::skip_partial`] asked.
    Skipped(usize),
}

#[derive(Clone, Copy, Default)]
struct Extent {
    length: usize,
    is_skipped: bool,
}

impl Extent {
    fn stored(self) -> usize {
        if self.is_skipped { 0 } else { self.length }
    }
}

/// What the next byte is.
#[derive(Clone, Copy, Default)]
enum Expected {
    #[default]
    Length,
    RestOfLength(u8),
    Content(usize),
}

/// The messages that have arrived and have not been taken yet.
#[derive(Default)]
pub struct Inbox {
    handshake: Handshake,
    is_agreed: bool,
    /// From `start` on, the whole messages one after the other, and then the partial one.
    bytes: Vec<u8>,
    start: usize,
    whole: VecDeque<Extent>,
    partial: Extent,
    expected: Expected,
}

impl Inbox {
    /// Takes the next bytes of the connection. The answers of the handshake go to `outbox`, and so
    /// does the version. Only the handshake can fail.
    pub fn push(&mut self, mut bytes: &[u8], outbox: &mut Outbox) -> Result<(), Error> {
        while !self.is_agreed
            && let Some(&byte) = bytes.split_off_first()
        {
            if let Some(version) = self.handshake.push(byte, outbox.raw())? {
                outbox.set_dialect(version.into());
                self.is_agreed = true;
            }
        }
        self.bytes.drain(..std::mem::take(&mut self.start));
        while let Some(&byte) = bytes.first() {
            let (taken, next) = match self.expected {
                Expected::Length => (1, Expected::RestOfLength(byte)),
                Expected::RestOfLength(high) => match u16::from_be_bytes([high, byte]) {
                    0 => (1, self.end_message()),
                    length => (1, Expected::Content(length.into())),
                },
                Expected::Content(left) => {
                    let taken = left.min(bytes.len());
                    self.add_content(&bytes[..taken]);
                    match left - taken {
                        0 => (taken, Expected::Length),
                        left => (taken, Expected::Content(left)),
                    }
                }
            };
            (bytes, self.expected) = (&bytes[taken..], next);
        }
        Ok(())
    }

    fn add_content(&mut self, content: &[u8]) {
        self.partial.length = self.partial.length.saturating_add(content.len());
        if !self.partial.is_skipped {
            self.bytes.extend_from_slice(content);
        }
    }

    fn end_message(&mut self) -> Expected {
        if self.partial.length > 0 {
            self.whole.push_back(std::mem::take(&mut self.partial));
        }
        Expected::Length
    }

    /// The oldest message that has arrived to its end.
    pub fn front(&self) -> Option<Arrival<'_>> {
        let extent = self.whole.front()?;
        Some(match extent.is_skipped {
            true => Arrival::Skipped(extent.length),
            false => Arrival::Whole(&self.bytes[self.start..][..extent.length]),
        })
    }

    /// Drops the oldest message.
    pub fn pop(&mut self) {
        self.start += self.whole.pop_front().map_or(0, Extent::stored);
    }

    /// Whether a RESET is among the messages. It is meant to interrupt those before it.
    pub fn has_reset(&self) -> bool {
        let mut rest = &self.bytes[self.start..];
        (self.whole.iter()).any(|extent| rest.split_off(..extent.stored()) == Some(&[0xB0, RESET]))
    }

    /// The bytes that are kept of the message that has begun to arrive.
    pub fn partial_len(&self) -> usize {
        self.partial.stored()
    }

    /// Drops the message that has begun to arrive, and its rest as that comes.
    pub fn skip_partial(&mut self) {
        self.bytes
            .truncate(self.bytes.len() - self.partial.stored());
        self.partial.is_skipped = self.partial.length > 0;
    }

    /// The bytes that the messages take, whole and partial.
    pub fn size(&self) -> usize {
        self.bytes.len() - self.start + self.whole.len() * size_of::<Extent>()
    }

    /// Frees the memory that earlier messages needed.
    pub fn shrink(&mut self) {
        self.bytes.drain(..std::mem::take(&mut self.start));
        self.bytes.shrink_to_fit();
        self.whole.shrink_to_fit();
    }
}
