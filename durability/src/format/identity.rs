//! The first frame of every log and checkpoint: whose file this is.
//!
//! It repeats all that the manifest knows of the graph, so that a foreign or misnamed file is
//! noticed, and so that salvage needs no manifest.

use hubline_txn::{GraphOptions, Revision};

use super::bytes::{Cursor, Decoded, Malformed, Put};
use crate::validate_name;

const DIRECTED: u8 = 1;
const BLOCK_SIZE: u8 = 2;
const GROWTH_FACTOR: u8 = 3;

/// Drawn at random when a directory is first used.
pub(crate) type DatabaseId = [u64; 2];

#[derive(Clone, Debug, Default)]
pub(crate) struct Identity {
    pub database: DatabaseId,
    /// Tells the graph from earlier ones of its name.
    pub graph: u64,
    /// The number in the file's name.
    pub file: u64,
    /// The revision that a checkpoint holds, or that a log's first record follows.
    pub revision: Revision,
    pub name: String,
    pub options: GraphOptions,
}

impl Identity {
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let [low, high] = self.database;
        for number in [low, high, self.graph, self.file, self.revision.0] {
            out.put_u64(number);
        }
        out.put_text(&self.name);
        let options = [
            (DIRECTED, self.options.directed.into()),
            (BLOCK_SIZE, self.options.block_size.into()),
            (GROWTH_FACTOR, self.options.growth_factor.to_bits()),
        ];
        out.put_count(options.len());
        for (option, value) in options {
            out.push(option);
            out.put_varint(value);
        }
        out
    }

    pub fn decode(input: &mut Cursor) -> Decoded<Self> {
        let mut identity = Self {
            database: [input.u64()?, input.u64()?],
            graph: input.u64()?,
            file: input.u64()?,
            revision: Revision(input.u64()?),
            name: graph_name(input)?,
            options: GraphOptions::default(),
        };
        let options = &mut identity.options;
        for _ in 0..input.count()? {
            match (input.byte()?, input.varint()?) {
                (DIRECTED, value) => options.directed = value != 0,
                (BLOCK_SIZE, value) => options.block_size = value.try_into().unwrap_or(u32::MAX),
                (GROWTH_FACTOR, value) => options.growth_factor = f64::from_bits(value),
                (option, _) => return Err(Malformed::unknown("graph option", option)),
            }
        }
        Ok(identity)
    }
}

/// A stored name is checked like any other, since it becomes part of a path.
pub(super) fn graph_name(input: &mut Cursor) -> Decoded<String> {
    let name = input.text()?;
    validate_name(name).map_err(|error| Malformed::new(error.to_string()))?;
    Ok(name.to_owned())
}
