//! The bytes on disk, as laid out in `docs/file-format.md`.
//!
//! A code that has been released keeps its meaning for ever. Decoders trust nothing: they allocate
//! in proportion to the bytes that they were given, and report what they cannot read.

pub(crate) mod bytes;
pub(crate) mod cluster;
pub(crate) mod entry;
pub(crate) mod expiry;

pub(crate) mod frame;
pub(crate) mod identity;
pub(crate) mod index;
pub(crate) mod manifest;
pub(crate) mod message;
pub(crate) mod record;
mod time;
pub(crate) mod value;
pub(crate) mod version_1;

use std::hash::{BuildHasher, RandomState};

/// A number that nobody can predict: the standard hasher is keyed by the operating system.
pub(crate) fn random() -> u64 {
    RandomState::new().hash_one(0u8)
}

/// The present, as files hold a time: in microseconds since 1970.
pub(crate) fn now() -> u64 {
    std::time::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_micros() as u64
}
