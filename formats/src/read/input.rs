//! Where bytes come from. Every source can be read from its start more than once, a pipe too.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use bytes::Bytes;

use super::Progress;

/// A file, a folder or a stream to read.
#[derive(Clone, Debug)]
pub struct Input {
    pub(super) path: PathBuf,
    pub(super) content: Option<Bytes>,
    pub(super) vertices: bool,
}

impl Input {
    /// A file or a folder; `-` is standard input.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            content: None,
            vertices: false,
        }
    }

    /// A file that is already in memory. The name helps to recognise it.
    pub fn bytes(name: impl Into<PathBuf>, content: impl Into<Vec<u8>>) -> Self {
        Self {
            content: Some(content.into().into()),
            ..Self::path(name)
        }
    }

    /// Says that each row of this table is a vertex.
    #[must_use]
    pub fn of_vertices(mut self) -> Self {
        self.vertices = true;
        self
    }
}

pub(super) type Stream = Box<dyn Read + Send>;

pub(super) enum Origin {
    File { size: u64 },
    Memory(Bytes),
    Pipe(Arc<Mutex<Spool>>),
}

/// One file of a load.
pub(super) struct Source {
    pub(super) path: PathBuf,
    pub(super) origin: Origin,
    pub(super) vertices: bool,
    pub(super) progress: Progress,
}

impl Source {
    pub(super) fn new(input: Input, progress: &Progress) -> io::Result<Self> {
        let origin = match input.content {
            Some(content) => Origin::Memory(content),
            None if input.path == Path::new("-") => Spool::over(Box::new(io::stdin()))?,
            None => match input.path.metadata()? {
                found if found.is_file() => Origin::File { size: found.len() },
                _ => Spool::over(Box::new(File::open(&input.path)?))?,
            },
        };
        Ok(Self {
            path: input.path,
            origin,
            vertices: input.vertices,
            progress: progress.clone(),
        })
    }

    pub(super) fn name(&self) -> String {
        match self.path.to_str() {
            Some("-") => "standard input".into(),
            _ => self.path.display().to_string(),
        }
    }

    pub(super) fn size(&self) -> Option<u64> {
        match &self.origin {
            Origin::File { size } => Some(*size),
            Origin::Memory(content) => Some(content.len() as u64),
            Origin::Pipe(_) => None,
        }
    }

    /// The content from its start, decompressed, and the name of the compression.
    pub(super) fn open(&self) -> io::Result<(Stream, Option<&'static str>)> {
        let stream: Stream = match &self.origin {
            Origin::File { .. } => Box::new(File::open(&self.path)?),
            Origin::Memory(content) => Box::new(Cursor::new(content.clone())),
            Origin::Pipe(spool) => Box::new(Replay(spool.clone(), 0)),
        };
        let (magic, stream) = peek(Box::new(Counted(stream, self.progress.clone())), 4)?;
        Ok(match magic[..] {
            [0x1f, 0x8b, ..] => (
                Box::new(flate2::read::MultiGzDecoder::new(stream)),
                Some("gzip"),
            ),
            // The second form is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                (Box::new(zstd::Decoder::new(stream)?), Some("zstd"))
            }
            _ => (stream, None),
        })
    }
}

/// The first `length` bytes of a stream, and the stream with them put back.
pub(super) fn peek(mut stream: Stream, length: u64) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    stream.by_ref().take(length).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

struct Counted(Stream, Progress);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.advance(length as u64);
        Ok(length)
    }
}

/// A pipe, and a temporary copy of as much as has been read of it.
pub(super) struct Spool {
    pipe: Option<Stream>,
    copy: File,
    copied: u64,
}

impl Spool {
    fn over(pipe: Stream) -> io::Result<Origin> {
        Ok(Origin::Pipe(Arc::new(Mutex::new(Self {
            pipe: Some(pipe),
            copy: tempfile::tempfile().map_err(no_room)?,
            copied: 0,
        }))))
    }

    fn read_at(&mut self, at: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.copy.seek(SeekFrom::Start(at))?;
        let Some(pipe) = self.pipe.as_mut().filter(|_| at == self.copied) else {
            return self.copy.read(buffer);
        };
        let length = pipe.read(buffer)?;
        if length == 0 && !buffer.is_empty() {
            // A terminal would wait for more after its end.
            self.pipe = None;
        }
        self.copy.write_all(&buffer[..length]).map_err(no_room)?;
        self.copied += length as u64;
        Ok(length)
    }
}

pub(super) fn no_room(cause: io::Error) -> io::Error {
    let message = format!("cannot keep a temporary copy (TMPDIR chooses where): {cause}");
    io::Error::new(cause.kind(), message)
}

struct Replay(Arc<Mutex<Spool>>, u64);

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut spool = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let length = spool.read_at(self.1, buffer)?;
        self.1 += length as u64;
        Ok(length)
    }
}
