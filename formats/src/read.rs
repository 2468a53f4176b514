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

mod adjacency_list;
mod amounts;
mod archive;
mod blocks;
mod cursor;
mod declared;
mod decode;
mod detect;
mod dimacs;
mod discover;
mod edge_ids;
mod emit;
mod ends;
mod error;
mod expansion;
mod flags;
mod gexf;
mod gml;
mod graphml;
mod header;
mod input;
mod json;
mod key_columns;
mod layout;
mod matrix_market;
mod metis;
mod names;
mod networkx;
mod number;
mod numbered;
mod options;
mod pajek;
mod parquet;
mod partitions;
mod placement;
mod preview;
mod report;
mod rows;
mod spaces;
mod style;
mod survey;
mod table;
mod time_columns;
mod times;
mod workbook;
mod xml;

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
    ColumnRef, ColumnType, DateOrder, DecimalMark, Encoding, ReadOptions, Separator, SpaceRule,
};
pub use report::{FileReport, Report};

use emit::{Emitter, Types};
use error::Fault;
use header::Role;
use input::Source;
use layout::Layout;
use placement::Placement;
use rows::Element;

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

/// How many times its own size a compressed file, an archive or a workbook may expand to.
pub const MAX_EXPANSION: u64 = 200;
/// How many bytes such a file may expand to, however small it is.
pub const MIN_EXPANSION_LIMIT: u64 = 64 << 20;
/// The most files in a zip archive.
pub const MAX_ARCHIVED_FILES: usize = 100_000;

/// One file of a known format, with what its start has told.
trait Parser: Send {
    /// Whether the file says that its edges are directed.
    fn declares(&self) -> Option<bool>;

    /// Whether the file can describe vertices, and not just name them as the ends of edges.
    fn has_vertices(&self) -> bool {
        true
    }

    /// The columns, if the file is one table of vertices or of edges.
    fn layout(&self) -> Option<&Layout> {
        None
    }

    /// Reads the whole file. It is called once for each pass.
    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault>;
}

struct File {
    source: Source,
    parser: Box<dyn Parser>,
    declares: Option<bool>,
    placement: Placement,
}

impl File {
    fn open(source: Source, options: &ReadOptions) -> Result<Self, ReadError> {
        let open = || {
            let parser = detect::parser(&source, options)?;
            let declares = parser.declares().or(discover::declared_beside(&source)?);
            let element = parser.layout().map(|layout| layout.element);
            let mut placement = Placement {
                labels: source.given.labels.clone(),
                edge_type: source.given.edge_type.clone(),
                is_vertex_table: element == Some(Element::Vertex),
                key_property: parser
                    .layout()
                    .filter(|it| !it.marked)
                    .and_then(|it| it.columns[it.position(Role::Key)?].name.clone()),
                ..Placement::default()
            };
            if let Some(element) = element {
                partitions::place(&source.partitions, element, options, &mut placement)?;
            }
            Ok::<_, Fault>((parser, declares, placement))
        };
        let (parser, declares, placement) =
            open().map_err(|fault| fault.in_file(&source.name()))?;
        Ok(Self {
            source,
            parser,
            declares,
            placement,
        })
    }

    fn layout(&self) -> Option<&Layout> {
        self.parser.layout()
    }

    /// The id space that the header gives a column.
    fn space_in_header(&self, role: Role) -> Option<&str> {
        let layout = self.layout()?;
        layout.columns[layout.position(role)?].space.as_deref()
    }
}

/// Refuses a column that an option names and none of several tables has.
fn check_chosen_columns(files: &[File], options: &ReadOptions) -> Result<(), ReadError> {
    let tables = || {
        files
            .iter()
            .filter_map(|file| Some((&file.source, file.layout()?)))
    };
    for (flag, column) in options.clone().chosen_columns() {
        let Some(column @ ColumnRef::Name(name)) = column.as_ref() else {
            continue;
        };
        let has_it = |(source, layout): (&Source, &Layout)| {
            header::find(&layout.columns, column).is_some()
                || source.partitions.iter().any(|it| it.0 == *name)
        };
        if files.len() > 1 && tables().count() == files.len() && !tables().any(has_it) {
            let cause =
                format!("{flag} {column}: neither this file nor any other has such a column");
            return Err(Fault::file(cause).in_file(&files[0].source.name()));
        }
    }
    Ok(())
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
        mut options: ReadOptions,
    ) -> Result<Self, ReadError> {
        let progress = Progress::default();
        let (sources, passed_over) = discover::sources(inputs, &progress, &options)?;
        let mut files = Vec::new();
        for source in sources {
            let file = File::open(source, &options)?;
            // Tables of vertices come first, and the edges must spell the keys as they do.
            options.keys_as_typed |=
                file.placement.is_vertex_table && file.layout().is_some_and(|it| it.marked);
            files.push(file);
        }
        check_chosen_columns(&files, &options)?;
        spaces::plan(&mut files, &options)?;
        Ok(Self {
            files,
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
            out.begin_file(&name, file.declares, &file.placement);
            (file.parser.read(&file.source, &mut out))
                .and_then(|()| out.end_file(file.source.lends_header))
                .map_err(|fault| fault.in_file(&name))?;
        }
        Ok(out.finish().map_or(Pass::Again, |mut report| {
            report.passed_over.clone_from(&self.passed_over);
            Pass::Done(report)
        }))
    }
}
