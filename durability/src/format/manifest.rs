//! The manifest: which graphs exist, and which files make up each.
//!
//! It is replaced whole, by a rename. That rename is the moment at which a graph is created or
//! dropped, a log is continued in a new segment, or a checkpoint takes the place of older files.

use std::collections::BTreeMap;

use super::{
    bytes::{Cursor, Decoded, Put, ensure},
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
}

/// The files of one graph.
#[derive(Clone, Debug, Default)]
pub(crate) struct Files {
    pub graph: u64,
    pub checkpoint: Option<u64>,
    /// The log, oldest segment first.
    pub segments: Vec<u64>,
}

impl Files {
    pub fn names(&self, graph: &str) -> Vec<String> {
        let checkpoint = self.checkpoint.map(|number| (Role::Checkpoint, number));
        let segments = self.segments.iter().map(|number| (Role::Log, *number));
        (checkpoint.into_iter().chain(segments))
            .map(|(role, number)| role.file_name(graph, number))
            .collect()
    }
}

impl Manifest {
    /// The manifest of a new database.
    pub fn fresh() -> Self {
        Self {
            database: [random(), random()],
            next_file: 1,
            graphs: BTreeMap::new(),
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
        }
        out
    }

    pub fn decode(input: &mut Cursor) -> Decoded<Self> {
        let (database, next_file) = ([input.u64()?, input.u64()?], input.varint()?);
        let graphs = input.list(|input| {
            let name = graph_name(input)?;
            let files = Files {
                graph: input.varint()?,
                checkpoint: Some(input.varint()?).filter(|number| *number != 0),
                segments: input.list(Cursor::varint)?,
            };
            ensure(!files.segments.is_empty(), "a graph has no log")?;
            Ok((name, files))
        })?;
        Ok(Self {
            database,
            next_file,
            graphs: graphs.into_iter().collect(),
        })
    }
}
