//! Keys for vertices that are created without one.
//!
//! They come from a counter. The catalog holds a limit above every one that has been committed, and
//! a commit that would pass it raises it by a whole block. So the log rarely hears of them, and a
//! graph that is opened again goes on from the limit and never repeats a key.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::catalog::Catalog;
use crate::error::Error;

/// Far above the keys that people choose, and still exact in a float, and so in JavaScript.
const FIRST: u64 = 1 << 52;
const LAST: u64 = i64::MAX as u64;
const BLOCK: u64 = 1 << 20;

#[derive(Default)]
#[repr(align(128))]
pub(crate) struct GeneratedKeys {
    /// Zero until the first key is asked for.
    next: AtomicU64,
}

impl GeneratedKeys {
    /// `catalog` is any that the graph has published since it was opened.
    pub fn next(&self, catalog: &Catalog) -> Result<u64, Error> {
        if self.next.load(Relaxed) == 0 {
            // A thread that loses this race finds the counter started, and so needs no other value.
            let _ = (self.next).compare_exchange(
                0,
                catalog.key_limit().clamp(FIRST, LAST + 1),
                Relaxed,
                Relaxed,
            );
        }
        match self.next.fetch_add(1, Relaxed) {
            key @ ..=LAST => Ok(key),
            _ => Err(Error::LimitExceeded {
                what: "a generated key",
                limit: LAST,
            }),
        }
    }

    /// Goes on from `limit` or above, since another server has handed out the keys below it.
    pub fn skip_to(&self, limit: u64) {
        self.next.fetch_max(limit.clamp(FIRST, LAST + 1), Relaxed);
    }

    /// The limit to publish with a commit of this key.
    pub fn limit_above(key: u64) -> u64 {
        (key / BLOCK + 1) * BLOCK
    }
}
