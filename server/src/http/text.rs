//! The text of a reply that has many rows, which reserves its memory as it grows.

use std::fmt::Display;

use crate::{
    admission::{Denied, Share},
    call::Call,
};

/// Its methods block.
pub(super) struct Text {
    bytes: Vec<u8>,
    share: Share,
    /// The most bytes, which is the limit on a query's memory. What acknowledges a commit has no limit.
    most: Option<usize>,
}

impl Text {
    pub(super) fn new(call: &Call, is_refusable: bool) -> Self {
        Self {
            bytes: Vec::new(),
            share: call.holder.share("the reply"),
            most: is_refusable.then_some(call.state.config.limits.max_query_memory),
        }
    }

    pub(super) fn push(&mut self, piece: impl Display) -> Result<(), Denied> {
        let piece = piece.to_string();
        let size = self.bytes.len() + piece.len();
        if let Some(limit) = self.most.filter(|&most| size > most) {
            let (what, option) = ("a reply over HTTP", " (--max-query-memory)");
            return Err(Denied::MessageTooLarge {
                size,
                limit,
                what,
                option,
            });
        }
        // One byte is kept for the end of the line.
        if size >= self.bytes.capacity() {
            let capacity = size + size / 2 + 1;
            match self.most {
                Some(_) => self.share.blocking_grow(capacity as u64)?,
                None => self.share.charge(capacity as u64),
            }
            self.bytes.reserve_exact(capacity - self.bytes.len());
            self.share.shrink_to(capacity as u64);
        }
        self.bytes.extend_from_slice(piece.as_bytes());
        Ok(())
    }

    /// Adds an item to the JSON array that is open.
    pub(super) fn push_item(&mut self, item: serde_json::Value) -> Result<(), Denied> {
        let separator = if self.bytes.ends_with(b"[") { "" } else { "," };
        self.push(format_args!("{separator}{item}"))
    }

    pub(super) fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}
