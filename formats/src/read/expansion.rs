//! The limit on what compressed input may expand to, so that a small file cannot fill a disk or
//! keep a load busy without end.

use std::io::{self, Read};

use super::{MAX_EXPANSION, MIN_EXPANSION_LIMIT, Progress};

/// Says why, if `packed` bytes may not expand to `unpacked` bytes.
pub(super) fn check(packed: u64, unpacked: u64) -> Result<(), String> {
    let limit = packed
        .saturating_mul(MAX_EXPANSION)
        .max(MIN_EXPANSION_LIMIT);
    if unpacked <= limit {
        return Ok(());
    }
    Err(format!(
        "it expands past the limit of {} MiB, which is {MAX_EXPANSION} times its size and at least {} MiB; \
         if that is no mistake, unpack it or save it as CSV first",
        limit >> 20,
        MIN_EXPANSION_LIMIT >> 20
    ))
}

/// A decompressing stream that is held to the limit.
pub(super) struct Limited<R> {
    pub(super) stream: R,
    /// The size of the file, or 0 for a pipe.
    pub(super) size: u64,
    /// How much of the compressed input has been read.
    pub(super) packed: Progress,
    pub(super) unpacked: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        self.unpacked += length as u64;
        check(self.size.max(self.packed.bytes()), self.unpacked).map_err(io::Error::other)?;
        Ok(length)
    }
}
