//! The manifest: which graphs exist, and which files make up each.
//!
//! It is replaced whole, by a rename. That rename is the moment at which a graph is created or
//! dropped, a log is continued in a new segment, or a checkpoint takes the place of older files.

use std::collections::BTreeMap;

use super::{
    bytes::{Cursor, Decoded, Put, ensure},
    cluster::NodeRecord,
    identity::{DatabaseId, graph_name},
    random,
};
use crate::name::Role;

#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    pub database: DatabaseId,
    /// No file of this number or above had been made when this manifest was written.
    pub next_file: u64,
    pub graphs: BTreeMap<String, Files>,
    /// Present on a node of a cluster, which has no files for single graphs. It is a frame of its own.
    pub node: Option<NodeRecord>,
}

/// The files of one graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    pub graph: u64,
    pub checkpoint: Option<u64>,
    /// The log, oldest segment first.
    pub segments: Vec<u64>,
    /// The files before the last segment that the change feed can read, oldest first. They hold a gapless
    /// run of commits up to that segment. Recovery reads only those that are listed above too.
    pub history: Vec<Finished>,
}

/// A file that gets no more commits: a log segment, or the checkpoint of a graph that its first commit loaded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Finished {
    pub role: Role,
    pub file: u64,
    /// The revision that its first commit follows.
    pub after: u64,
    pub bytes: u64,
    /// When it was finished, in microseconds since 1970.
    pub time: u64,
}

impl Files {
    pub fn names(&self, graph: &str) -> Vec<String> {
        let checkpoint = self.checkpoint.map(|number| (Role::Checkpoint, number));
        let segments = self.segments.iter().map(|number| (Role::Log, *number));
        let history = self.history.iter().filter(|it| !self.is_needed(it.file));
        (checkpoint.into_iter().chain(segments))
            .chain(history.map(|it| (it.role, it.file)))
            .map(|(role, number)| role.file_name(graph, number))
            .collect()
    }

    /// Whether recovery reads the file of this number.
    pub fn is_needed(&self, file: u64) -> bool {
        self.checkpoint == Some(file) || self.segments.contains(&file)
    }
}

impl Finished {
    fn put(&self, out: &mut Vec<u8>) {
        out.push((self.role == Role::Checkpoint).into());
        for number in [self.file, self.after, self.bytes, self.time] {
            out.put_varint(number);
        }
    }

    fn decode(input: &mut Cursor) -> Decoded<Self> {
        Ok(Self {
            role: if input.flag()? {
                Role::Checkpoint
            } else {
                Role::Log
            },
            file: input.varint()?,
            after: input.varint()?,
            bytes: input.varint()?,
            time: input.varint()?,
        })
    }
}

impl Manifest {
    /// The manifest of a new database.
    pub fn fresh() -> Self {
        Self {
            database: [random(), random()],
            next_file: 1,
            graphs: BTreeMap::new(),
            node: None,
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.database.iter().for_each(|half| out.put_u64(*half));
        out.put_varint(self.next_file);
        out.put_count(self.graphs.len());
        for (name, files) in &self.graphs {
            out.put_text(name);
            out.put_varint(files.graph);
            out.put_varint(files.checkpoint.unwrap_or(0));
            out.put_count(files.segments.len());
            for number in &files.segments {
                out.put_varint(*number);
            }
            out.put_count(files.history.len());
            files.history.iter().for_each(|it| it.put(&mut out));
        }
        out
    }

    pub fn decode(input: &mut Cursor, version: u32) -> Decoded<Self> {
        let (database, next_file) = ([input.u64()?, input.u64()?], input.varint()?);
        let graphs = input.list(|input| {
            let name = graph_name(input)?;
            let files = Files {
                graph: input.varint()?,
                checkpoint: Some(input.varint()?).filter(|number| *number != 0),
                segments: input.list(Cursor::varint)?,
                history: if version > 1 {
                    input.list(Finished::decode)?
                } else {
                    Vec::new()
                },
            };
            ensure(!files.segments.is_empty(), "a graph has no log")?;
            Ok((name, files))
        })?;
        Ok(Self {
            database,
            next_file,
            graphs: graphs.into_iter().collect(),
            node: None,
        })
    }
}
