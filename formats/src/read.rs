//! Reads graph files as load batches.
//!
//! [`Reader::open`] looks at the start of each file and works out what it is. [`Reader::read`] then
//! streams the files in blocks that are parsed in parallel and delivered in order.
//!
//! A column's type depends on all its rows, but batches leave before the last row is seen. When a
//! late row proves earlier batches wrong, the reader stops sending, surveys the rest, and answers
//! [`Pass::Again`]: the caller drops what it got and reads once more. The second pass is final.
//!
//! ```
//! use std::ops::ControlFlow;
//! use hubline_formats::read::{Input, Pass, ReadOptions, Reader};
//!
//! let file = Input::bytes("payments.csv", "From;To;Amount\nann;bob;9,50\n");
//! let mut reader = Reader::open([file], ReadOptions::default())?;
//! let (batches, report) = loop {
//!     let mut batches = Vec::new();
//!     let pass = reader.read(|batch| ControlFlow::Continue(batches.push(batch)))?;
//!     if let Pass::Done(report) = pass {
//!         break (batches, report);
//!     }
//! };
//! assert_eq!((batches.len(), report.files[0].edge_rows), (1, 1));
//! # Ok::<(), hubline_formats::read::ReadError>(())
//! ```

mod blocks;
mod declared;
mod decode;
mod detect;
mod dimacs;
mod discover;
mod emit;
mod error;
mod flags;
mod graphml;
mod header;
mod input;
mod jsonl;
mod layout;
mod matrix_market;
mod metis;
mod names;
mod number;
mod numbered;
mod options;
mod parquet;
mod preview;
mod report;
mod rows;
mod table;
mod time_columns;
mod times;

use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use hubline_model::Batch;

pub use error::{Choice, ReadError};
pub use input::Input;
pub use options::{
    ColumnRef, ColumnType, DateOrder, DecimalMark, Encoding, ReadOptions, Separator,
};
pub use report::{FileReport, Report};

use emit::{Emitter, Types};
use error::Fault;
use input::Source;

/// The most bytes in one line, row or XML token.
pub const MAX_RECORD_BYTES: usize = 16 << 20;
/// The most columns in a table.
pub const MAX_COLUMNS: usize = hubline_model::limits::MAX_NAMES + 4;
/// The deepest nesting of XML, JSON or folders.
pub const MAX_DEPTH: usize = 128;
/// The most vertices that a header may claim beyond those that its edges could touch.
pub const MAX_ISOLATED_VERTICES: u64 = 10_000_000;
/// The most edges that a header may claim.
pub const MAX_CLAIMED_EDGES: u64 = 1 << 40;

/// One file of a known format, with what its start has told.
trait Parser: Send {
    /// Whether the file says that its edges are directed.
    fn declares(&self) -> Option<bool>;

    /// Whether the file can describe vertices, and not just name them as the ends of edges.
    fn has_vertices(&self) -> bool {
        true
    }

    /// Reads the whole file. It is called once for each pass.
    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault>;
}

struct File {
    source: Source,
    parser: Box<dyn Parser>,
    declares: Option<bool>,
}

/// How a pass over the files ended.
#[derive(Debug)]
#[must_use]
pub enum Pass {
    /// Every batch was delivered.
    Done(Report),
    /// The batches so far are void. Drop them and call [`Reader::read`] again.
    Again,
}

/// How far a [`Reader`] has come, for another thread to watch.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    /// The bytes read in this pass, before any decompression.
    pub fn bytes(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    fn advance(&self, bytes: u64) {
        self.0.fetch_add(bytes, Ordering::Relaxed);
    }
}

/// The files of one load.
pub struct Reader {
    files: Vec<File>,
    passed_over: Vec<String>,
    options: ReadOptions,
    types: Types,
    progress: Progress,
}

impl Reader {
    /// Finds the files, folders' too, and recognises each.
    pub fn open(
        inputs: impl IntoIterator<Item = Input>,
        options: ReadOptions,
    ) -> Result<Self, ReadError> {
        let progress = Progress::default();
        let (sources, passed_over) = discover::sources(inputs, &progress)?;
        let open = |source: Source| {
            let opened = detect::parser(&source, &options).and_then(|parser| {
                let declares = parser.declares().or(discover::declared_beside(&source)?);
                Ok((parser, declares))
            });
            let (parser, declares) = opened.map_err(|fault| fault.in_file(&source.name()))?;
            Ok(File {
                source,
                parser,
                declares,
            })
        };
        Ok(Self {
            files: sources.into_iter().map(open).collect::<Result<_, _>>()?,
            passed_over,
            options,
            types: Types::default(),
            progress,
        })
    }

    /// Whether the files say that the graph is directed. It is, if any one of them says so.
    pub fn declares_directed(&self) -> Option<bool> {
        self.files.iter().filter_map(|file| file.declares).max()
    }

    /// The direction that the batches are meant for: what the options say, else that of the
    /// existing graph, else what the files declare, else directed.
    pub fn directed(&self) -> bool {
        let existing = self.options.existing.as_ref().map(|graph| graph.directed);
        (self.options.directed.or(existing))
            .or(self.declares_directed())
            .unwrap_or(true)
    }

    /// The size of all the files, unless one is a pipe.
    pub fn total_bytes(&self) -> Option<u64> {
        self.files.iter().map(|file| file.source.size()).sum()
    }

    /// A handle that follows the reading.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Hands every batch to `sink`, in file order and on the calling thread. A `Break` from the
    /// sink ends the pass with [`ReadError::Stopped`].
    pub fn read(
        &mut self,
        mut sink: impl FnMut(Batch) -> ControlFlow<()>,
    ) -> Result<Pass, ReadError> {
        self.progress.0.store(0, Ordering::Relaxed);
        let directed = self.directed();
        let mut out = Emitter::new(&self.options, &mut self.types, &mut sink, directed);
        out.label_endpoints = !self.files.iter().any(|file| file.parser.has_vertices());
        for file in &mut self.files {
            let name = file.source.name();
            out.begin_file(&name, file.declares);
            (file.parser.read(&file.source, &mut out))
                .and_then(|()| out.end_file())
                .map_err(|fault| fault.in_file(&name))?;
        }
        Ok(out.finish().map_or(Pass::Again, |mut report| {
            report.passed_over.clone_from(&self.passed_over);
            Pass::Done(report)
        }))
    }
}
