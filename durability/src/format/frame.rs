//! The container of every file: a preamble, then checksummed frames.
//!
//! ```text
//! preamble  magic[8] version:u32 salt:u64 crc:u32
//! frame     kind:u32 length:u64 payload_crc:u32 header_crc:u32 payload[length]
//! ```
//!
//! A frame's header checksum also covers the file's random salt and the frame's offset. So a frame
//! is valid in one place of one file only: neither stale blocks nor a user's bytes can pass for one.

use std::{
    io::{self, IoSlice, Read, Write},
    path::{Path, PathBuf},
};

use super::{
    bytes::{Cursor, Decoded, Malformed},
    random,
};
use crate::error::{During, Error, Result};

pub(crate) const VERSION: u32 = 2;
pub(crate) const PREAMBLE_BYTES: usize = 24;
pub(crate) const HEADER_BYTES: usize = 20;

/// The first bytes of a file, and what a message calls such a file.
#[derive(Clone, Copy)]
pub(crate) struct Magic(&'static [u8; 8], &'static str);

impl Magic {
    pub const MANIFEST: Self = Self(b"HUBLNMAN", "manifest");
    pub const LOG: Self = Self(b"HUBLNLOG", "log");
    pub const CHECKPOINT: Self = Self(b"HUBLNCKP", "checkpoint");
    pub const BACKUP: Self = Self(b"HUBLNBAK", "backup");
    pub const CLUSTER_LOG: Self = Self(b"HUBLNRFT", "log of a cluster");
    pub const CLUSTER_STATE: Self = Self(b"HUBLNSTA", "checkpoint of a cluster");
}

/// The kinds of frame.
pub(crate) mod kind {
    pub const MANIFEST: u32 = 1;
    pub const IDENTITY: u32 = 2;
    /// In format 1 alone.
    pub const COMMITS: u32 = 3;
    pub const SYNCED: u32 = 4;
    pub const CATALOG: u32 = 5;
    pub const VERTICES: u32 = 6;
    pub const EDGES: u32 = 7;
    pub const END_OF_GRAPH: u32 = 8;
    pub const END_OF_BACKUP: u32 = 9;
    pub const EFFECTS: u32 = 10;
    pub const NODE: u32 = 11;
    pub const ENTRY: u32 = 12;
    pub const TRUNCATED: u32 = 13;
    pub const COMMITTED: u32 = 14;
    pub const PROGRESS: u32 = 15;
    /// A reader skips a frame that has this bit, so a later release can add what is not essential.
    pub const OPTIONAL: u32 = 1 << 31;
}

/// Where the next frame of a file goes.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    salt: u64,
    pub offset: u64,
}

impl Position {
    /// Starts a file.
    pub fn start(out: &mut (impl Write + ?Sized), magic: Magic) -> io::Result<Self> {
        let salt = random();
        let mut preamble = [&magic.0[..], &VERSION.to_le_bytes(), &salt.to_le_bytes()].concat();
        preamble.extend(crc32fast::hash(&preamble).to_le_bytes());
        out.write_all(&preamble)?;
        let offset = PREAMBLE_BYTES as u64;
        Ok(Self { salt, offset })
    }

    /// Writes one frame, whose payload is `parts` end to end, and moves past it.
    pub fn write(
        &mut self,
        out: &mut (impl Write + ?Sized),
        kind: u32,
        parts: &[&[u8]],
    ) -> io::Result<()> {
        let mut crc = crc32fast::Hasher::new();
        parts.iter().for_each(|part| crc.update(part));
        let length: u64 = parts.iter().map(|part| part.len() as u64).sum();
        let header = self.header(kind, length, crc.finalize());

        let mut slices = vec![IoSlice::new(&header)];
        slices.extend(parts.iter().map(|part| IoSlice::new(part)));
        let mut slices = &mut slices[..];
        while !slices.is_empty() {
            match out.write_vectored(slices) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut slices, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.offset += HEADER_BYTES as u64 + length;
        Ok(())
    }

    /// The kind, the length and the checksum of the payload in a header, if it is valid at this position.
    pub fn check_header(&self, header: &[u8]) -> Option<(u32, u64, u32)> {
        let (kind, length, crc) = (u32_at(header, 0), u64_at(header, 4), u32_at(header, 12));
        (header == self.header(kind, length, crc)).then_some((kind, length, crc))
    }

    /// The header that a frame has at this position.
    pub fn header(&self, kind: u32, length: u64, payload_crc: u32) -> [u8; HEADER_BYTES] {
        let mut header = [0; HEADER_BYTES];
        header[..4].copy_from_slice(&kind.to_le_bytes());
        header[4..12].copy_from_slice(&length.to_le_bytes());
        header[12..16].copy_from_slice(&payload_crc.to_le_bytes());
        let mut crc = crc32fast::Hasher::new();
        crc.update(&self.salt.to_le_bytes());
        crc.update(&self.offset.to_le_bytes());
        crc.update(&header[..16]);
        header[16..].copy_from_slice(&crc.finalize().to_le_bytes());
        header
    }
}

/// A frame that has been read. Its buffer serves for the next one.
#[derive(Default)]
pub(crate) struct Frame {
    pub kind: u32,
    pub offset: u64,
    payload_crc: u32,
    payload: Vec<u8>,
}

impl Frame {
    /// The payload, if its checksum matches. This is apart from reading so that threads share it.
    pub fn payload(&self, file: &Path) -> Result<&[u8]> {
        if crc32fast::hash(&self.payload) != self.payload_crc {
            return Err(self.damaged(file, "the checksum of a frame does not match"));
        }
        Ok(&self.payload)
    }

    /// The payload of a frame for which [`payload`](Self::payload) has succeeded.
    pub fn checked_payload(&self) -> &[u8] {
        &self.payload
    }

    /// Checks and decodes the whole payload.
    pub fn decode<'a, T>(
        &'a self,
        file: &Path,
        decode: impl FnOnce(&mut Cursor<'a>) -> Decoded<T>,
    ) -> Result<T> {
        Cursor::whole(self.payload(file)?, decode).map_err(|cause| self.damaged(file, cause))
    }

    pub fn damaged(&self, file: &Path, cause: impl ToString) -> Error {
        Error::damaged(file, self.offset, cause)
    }

    pub fn unexpected(&self, file: &Path) -> Error {
        self.damaged(file, Malformed::unknown("or misplaced frame", self.kind))
    }
}

pub(crate) struct FrameReader<R> {
    input: R,
    pub file: PathBuf,
    /// The format of the file.
    pub version: u32,
    /// The end of the last frame that was read in full.
    pub position: Position,
}

fn u32_at(bytes: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(bytes[offset..].as_chunks().0[0])
}

fn u64_at(bytes: &[u8], offset: usize) -> u64 {
    u64::from_le_bytes(bytes[offset..].as_chunks().0[0])
}

/// Reads `length` bytes, or as many as there are. Memory grows only as bytes arrive.
fn read_up_to(input: &mut impl Read, length: u64, buffer: &mut Vec<u8>) -> io::Result<()> {
    const STEP: u64 = 4 << 20;
    let mut filled = 0;
    while (filled as u64) < length {
        let end = length.min(filled as u64 + STEP) as usize;
        if buffer.len() < end {
            buffer.resize(end, 0);
        }
        match input.read(&mut buffer[filled..end]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    buffer.truncate(filled);
    Ok(())
}

impl<R: Read> FrameReader<R> {
    pub fn open(mut input: R, file: PathBuf, magic: Magic) -> Result<Self> {
        let mut preamble = Vec::new();
        read_up_to(&mut input, PREAMBLE_BYTES as u64, &mut preamble).during("read", &file)?;
        let damaged = |offset: usize, cause: &str| Err(Error::damaged(&file, offset as u64, cause));
        if !magic.0.starts_with(&preamble[..preamble.len().min(8)]) {
            return damaged(0, &format!("it is not a Hubline {}", magic.1));
        }
        if preamble.len() < PREAMBLE_BYTES {
            return damaged(preamble.len(), "the file is cut short");
        }
        let intact = crc32fast::hash(&preamble[..20]) == u32_at(&preamble, 20);
        let version = u32_at(&preamble, 8);
        match (version, intact) {
            (1..=VERSION, true) => {}
            (version, true) if version > VERSION => {
                return Err(Error::NewerFormat { file, version });
            }
            (1..=VERSION, false) => {
                return damaged(0, "the checksum of the preamble does not match");
            }
            (version, _) => return damaged(8, &format!("unknown format version {version}")),
        }
        let position = Position {
            salt: u64_at(&preamble, 12),
            offset: PREAMBLE_BYTES as u64,
        };
        Ok(Self {
            input,
            file,
            version,
            position,
        })
    }

    /// Reads the next frame that is not optional. Returns `false` at the end of the file.
    pub fn next(&mut self, frame: &mut Frame) -> Result<bool> {
        let mut header = Vec::new();
        loop {
            frame.offset = self.position.offset;
            let file = &self.file;
            read_up_to(&mut self.input, HEADER_BYTES as u64, &mut header).during("read", file)?;
            match header.len() {
                0 => return Ok(false),
                HEADER_BYTES => {}
                _ => return Err(frame.damaged(file, "the file ends inside a frame")),
            }
            let Some((kind, length, crc)) = self.position.check_header(&header) else {
                return Err(frame.damaged(file, "the checksum of a frame's header does not match"));
            };
            (frame.kind, frame.payload_crc) = (kind, crc);
            read_up_to(&mut self.input, length, &mut frame.payload).during("read", file)?;
            if frame.payload.len() as u64 != length {
                return Err(frame.damaged(file, "the file ends inside a frame"));
            }
            self.position.offset += HEADER_BYTES as u64 + length;
            if frame.kind & kind::OPTIONAL == 0 {
                return Ok(true);
            }
            frame.payload(file)?;
        }
    }

    /// Reads a frame that must be there.
    pub fn require(&mut self, frame: &mut Frame) -> Result<()> {
        match self.next(frame)? {
            true => Ok(()),
            false => Err(frame.damaged(&self.file, "the file is cut short")),
        }
    }

    /// Reads and decodes a frame that must be of this kind.
    pub fn expect<T>(
        &mut self,
        kind: u32,
        decode: impl FnOnce(&mut Cursor) -> Decoded<T>,
    ) -> Result<T> {
        let mut frame = Frame::default();
        self.require(&mut frame)?;
        if frame.kind != kind {
            return Err(frame.unexpected(&self.file));
        }
        frame.decode(&self.file, decode)
    }

    pub fn expect_end(&mut self) -> Result<()> {
        let mut frame = Frame::default();
        match self.next(&mut frame)? {
            true => Err(frame.unexpected(&self.file)),
            false => Ok(()),
        }
    }
}
