//! The records of consecutive commits that share a time, taken apart into runs of entries.
//!
//! A bulk load is one record of any size. Its pieces are read one at a time, so a reader holds little.

use std::{
    io::{BufReader, Read},
    sync::Arc,
};

use crate::{
    checkpoint::FirstCommit,
    disk::Source,
    format::{
        bytes::{Decoded, Malformed, ensure},
        entry::PIECE,
    },
};

/// Where the bytes of a group come from.
pub(super) enum Input {
    /// The bytes, and the offset of the next.
    Memory(Arc<Vec<u8>>, usize),
    /// A file whose checksum has been checked, and a buffer for what is taken from it.
    File(BufReader<Source>, Vec<u8>),
    /// A checkpoint that stands for one commit. It gives whole runs.
    Checkpoint(Box<FirstCommit>),
}

impl Input {
    #[inline]
    fn take(&mut self, length: usize) -> Decoded<&[u8]> {
        match self {
            Self::Memory(bytes, next) => {
                let taken = bytes[*next..]
                    .get(..length)
                    .ok_or_else(|| Malformed::new("a record ends early"))?;
                *next += length;
                Ok(taken)
            }
            Self::File(file, buffer) => {
                buffer.resize(length, 0);
                file.read_exact(buffer)
                    .map_err(|cause| Malformed::new(cause.to_string()))?;
                Ok(buffer)
            }
            Self::Checkpoint(_) => Err(Malformed::new("a checkpoint has no records")),
        }
    }

    #[inline]
    fn peek(&mut self) -> Option<u8> {
        match self {
            Self::Memory(bytes, next) => bytes.get(*next).copied(),
            Self::File(file, _) => std::io::BufRead::fill_buf(file).ok()?.first().copied(),
            Self::Checkpoint(_) => None,
        }
    }
}

pub(super) struct Group {
    /// The last revision that has been taken in full.
    pub revision: u64,
    /// In microseconds since 1970.
    pub time: u64,
    input: Input,
    /// The bytes that are still to be taken.
    left: u64,
    /// How many of those belong to a record whose length has been read.
    record_left: Option<u64>,
}

impl Group {
    /// The `length` bytes of the records after `revision`, each of which follows its own length.
    pub fn new(revision: u64, time: u64, input: Input, length: u64) -> Self {
        Self {
            revision,
            time,
            input,
            left: length,
            record_left: None,
        }
    }

    /// One record that does not follow its length.
    pub fn of_record(revision: u64, time: u64, record: Arc<Vec<u8>>) -> Self {
        let length = record.len() as u64;
        Self {
            record_left: Some(length),
            ..Self::new(revision, time, Input::Memory(record, 0), length)
        }
    }

    /// What it holds beyond a buffer.
    pub fn held_bytes(&self) -> usize {
        match &self.input {
            Input::Checkpoint(commit) => commit.held_bytes(),
            _ => 0,
        }
    }

    pub fn of_first_commit(time: u64, commit: FirstCommit) -> Self {
        Self {
            record_left: Some(0),
            ..Self::new(0, time, Input::Checkpoint(Box::new(commit)), 0)
        }
    }

    #[inline]
    pub fn is_finished(&self) -> bool {
        self.left == 0 && self.record_left.is_none()
    }

    /// The next run of entries, and whether its commit has more. The group must not be finished.
    #[inline]
    pub fn next_run(&mut self) -> Decoded<(&[u8], bool)> {
        if matches!(self.input, Input::Checkpoint(_)) {
            return self.next_of_checkpoint();
        }
        let mut record = match self.record_left.take() {
            Some(length) => length,
            None => self.varint()?,
        };
        ensure(record <= self.left, "a record is longer than its frame")?;
        let mut length = record;
        if record > 8 && self.input.peek() == Some(PIECE) {
            length = u64::from_le_bytes(self.take(9)?[1..].as_chunks().0[0]);
            record -= 9;
            ensure(length <= record, "a piece is longer than its record")?;
        }
        let more = length < record;
        if more {
            self.record_left = Some(record - length);
        } else {
            self.revision += 1;
        }
        Ok((self.take(length)?, more))
    }

    #[cold]
    fn next_of_checkpoint(&mut self) -> Decoded<(&[u8], bool)> {
        let Input::Checkpoint(commit) = &mut self.input else {
            return Err(Malformed::new("the group is no checkpoint"));
        };
        let run = commit
            .next_run()
            .map_err(|cause| Malformed::new(cause.to_string()))?;
        if run.is_none() {
            (self.revision, self.record_left) = (1, None);
        }
        Ok((run.unwrap_or_default(), run.is_some()))
    }

    #[inline]
    fn take(&mut self, length: u64) -> Decoded<&[u8]> {
        ensure(length <= self.left, "a record ends early")?;
        self.left -= length;
        self.input.take(length as usize)
    }

    #[inline]
    fn varint(&mut self) -> Decoded<u64> {
        let mut number = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.take(1)?[0];
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Malformed::new("a number is too large"))
    }
}
