//! Where bytes come from. Every source can be read from its start more than once, a pipe too.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom, Write},
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use bytes::Bytes;
use hubline_model::Name;

use super::{Progress, expansion::Limited, names, partitions, rows::Element};
use crate::format::name_parts;

/// A file, a folder or a stream to read.
#[derive(Clone, Debug)]
pub struct Input {
    pub(super) path: PathBuf,
    pub(super) content: Option<Bytes>,
    pub(super) vertices: bool,
    pub(super) given: Given,
}

/// What the caller has said of an input.
#[derive(Clone, Debug, Default)]
pub(super) struct Given {
    pub(super) labels: Vec<Name>,
    pub(super) edges: bool,
    pub(super) edge_type: Option<Name>,
    /// Whether it goes on from the input before it.
    pub(super) continues: bool,
}

impl Input {
    /// A file or a folder; `-` is standard input.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            content: None,
            vertices: false,
            given: Given::default(),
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

    /// Says that each row of this table is a vertex with these labels. The first is also the id
    /// space of its keys, unless its header marks the key, as `:ID` does.
    #[must_use]
    pub fn labelled(mut self, labels: impl IntoIterator<Item = Name>) -> Self {
        self.given.labels = labels.into_iter().collect();
        self.of_vertices()
    }

    /// Says that each row of this table is an edge, of this type if the row gives none.
    #[must_use]
    pub fn of_edges(mut self, edge_type: Option<Name>) -> Self {
        (self.given.edges, self.given.edge_type) = (true, edge_type);
        self
    }

    /// Says that this table goes on from the input before it, and has that one's header if it has
    /// none of its own.
    #[must_use]
    pub fn continuing(mut self) -> Self {
        self.given.continues = true;
        self
    }
}

pub(super) trait Seekable: Read + Seek {}

impl<T: Read + Seek> Seekable for T {}

pub(super) type Stream = Box<dyn Read + Send>;

#[derive(Clone)]
pub(super) enum Origin {
    File {
        size: u64,
    },
    Memory(Bytes),
    Pipe(Arc<Mutex<Spool>>),
    /// A part of the temporary file that an archive was unpacked into.
    Unpacked(Arc<Mutex<File>>, Range<u64>),
}

/// A sheet of a workbook, as CSV.
#[derive(Clone)]
pub(super) struct Sheet {
    pub(super) name: String,
    /// The columns that have cells formatted as dates or times.
    pub(super) time_columns: Vec<usize>,
}

/// One file of a load.
#[derive(Clone)]
pub(super) struct Source {
    pub(super) path: PathBuf,
    pub(super) origin: Origin,
    pub(super) vertices: bool,
    pub(super) progress: Progress,
    pub(super) given: Given,
    /// The file whose first line names this one's columns.
    pub(super) header: Option<Box<Source>>,
    /// Whether it is such a file for others.
    pub(super) lends_header: bool,
    /// The file beside it that may declare the direction.
    pub(super) properties: Option<Box<Source>>,
    pub(super) sheet: Option<Sheet>,
    pub(super) partitions: Vec<(String, String)>,
    /// Whether the load has other files.
    pub(super) has_company: bool,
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
            partitions: partitions::of(&input.path),
            path: input.path,
            origin,
            vertices: input.vertices,
            progress: progress.clone(),
            given: input.given,
            header: None,
            lends_header: false,
            properties: None,
            sheet: None,
            has_company: false,
        })
    }

    /// A file within this archive.
    pub(super) fn part(&self, name: &Path, origin: Origin) -> Self {
        let path = self.path.join(name);
        Self {
            partitions: partitions::of(&path),
            path,
            origin,
            ..self.clone()
        }
    }

    pub(super) fn name(&self) -> String {
        match (self.path.to_str(), &self.sheet) {
            (Some("-"), _) => "standard input".into(),
            (_, Some(_)) => self.path.with_extension("").display().to_string(),
            _ => self.path.display().to_string(),
        }
    }

    /// The name of the table that it holds all or part of: `people` for `people/part-0.csv`.
    pub(super) fn table_name(&self) -> String {
        if let Some(sheet) = self
            .sheet
            .as_ref()
            .filter(|it| names::kind(&it.name).is_some())
        {
            return sheet.name.clone();
        }
        let (own, ..) = name_parts(&self.header.as_deref().unwrap_or(self).path);
        let is_part =
            own.starts_with("part-") || self.sheet.is_some() || !self.partitions.is_empty();
        match self.path.ancestors().nth(1 + self.partitions.len()) {
            Some(folder) if is_part => name_parts(folder).0,
            _ => own,
        }
    }

    /// What its rows are said to be.
    pub(super) fn element(&self) -> Option<Element> {
        match self.vertices {
            true => Some(Element::Vertex),
            false => self.given.edges.then_some(Element::Edge),
        }
    }

    /// The decompressed content in a temporary file, unless it is a plain file or in memory.
    pub(super) fn copy_if_needed(&self) -> io::Result<Option<File>> {
        let (mut stream, compression) = self.open()?;
        if compression.is_none() && matches!(self.origin, Origin::File { .. } | Origin::Memory(_)) {
            return Ok(None);
        }
        let mut copy = tempfile::tempfile().map_err(no_room)?;
        io::copy(&mut stream, &mut copy)?;
        Ok(Some(copy))
    }

    pub(super) fn seekable(&self) -> io::Result<Box<dyn Seekable>> {
        Ok(match (self.copy_if_needed()?, &self.origin) {
            (Some(copy), _) => Box::new(io::BufReader::new(copy)),
            (_, Origin::Memory(content)) => Box::new(Cursor::new(content.clone())),
            _ => Box::new(io::BufReader::new(File::open(&self.path)?)),
        })
    }

    pub(super) fn size(&self) -> Option<u64> {
        match &self.origin {
            Origin::File { size } => Some(*size),
            Origin::Memory(content) => Some(content.len() as u64),
            Origin::Pipe(_) => None,
            Origin::Unpacked(_, range) => Some(range.end - range.start),
        }
    }

    /// The content from its start, decompressed, and the name of the compression.
    pub(super) fn open(&self) -> io::Result<(Stream, Option<&'static str>)> {
        let stream: Stream = match &self.origin {
            Origin::File { .. } => Box::new(File::open(&self.path)?),
            Origin::Memory(content) => Box::new(Cursor::new(content.clone())),
            Origin::Pipe(spool) => Box::new(Replay(spool.clone(), 0)),
            Origin::Unpacked(file, range) => Box::new(Part(file.clone(), range.clone())),
        };
        let (magic, stream) = peek(Box::new(Counted(stream, self.progress.clone())), 4)?;
        let packed = Progress::default();
        let counted = |stream| Counted(stream, packed.clone());
        let (stream, compression): (Stream, _) = match magic[..] {
            [0x1f, 0x8b, ..] => (
                Box::new(flate2::read::MultiGzDecoder::new(counted(stream))),
                "gzip",
            ),
            // The second form is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                (Box::new(zstd::Decoder::new(counted(stream))?), "zstd")
            }
            _ => return Ok((stream, None)),
        };
        let size = self.size().unwrap_or(0);
        Ok((
            Box::new(Limited {
                stream,
                size,
                packed,
                unpacked: 0,
            }),
            Some(compression),
        ))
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

/// What is left to read of a part of a file.
struct Part(Arc<Mutex<File>>, Range<u64>);

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.1.start))?;
        let length = (&*file).take(self.1.end - self.1.start).read(buffer)?;
        self.1.start += length as u64;
        Ok(length)
    }
}
