//! The checkpoint of a graph at revision 1, read as the log record that its first commit never had.
//!
//! A load that creates its graph is stored as a checkpoint alone. The change feed reads that a frame at a
//! time, and keeps nothing but the keys, by which the frames of edges name their vertices.

use hubline_txn::{
    VertexKey,
    dense::{EdgeChange, LabelId, PropertyChange, Props, Space, StateChange, TypeId},
};

use super::{
    catalog::{self, properties},
    edges::{DETAILED, IN},
};
use crate::{
    disk::Source,
    error::Result,
    format::{
        bytes::{Cursor, Decoded, Malformed},
        entry::{self, Encoder},
        frame::{Frame, FrameReader, kind},
        identity::Identity,
        value,
    },
};

pub(crate) struct FirstCommit {
    frames: FrameReader<Source>,
    directed: bool,
    /// The key of each vertex, by its number in the file.
    keys: Vec<VertexKey>,
    /// The bytes of the texts among them.
    key_bytes: usize,
    /// The runs that are yet to be given, from the back.
    runs: Vec<Vec<u8>>,
    given: Vec<u8>,
}

/// The most edges in one run.
const RUN_EDGES: usize = 4096;

fn created(input: &mut Cursor) -> Decoded<Vec<PropertyChange>> {
    let mut props = Props::new();
    properties(input, &mut props)?;
    Ok(props
        .into_iter()
        .map(|(id, value)| PropertyChange {
            id,
            before: None,
            after: Some(value),
        })
        .collect())
}

impl FirstCommit {
    /// `frames` has been read up to its `identity`.
    pub fn open(mut frames: FrameReader<Source>, identity: &Identity) -> Result<Self> {
        let version = frames.version;
        let catalog = frames.expect(kind::CATALOG, |input| catalog::decode(input, version))?;
        let (names, mut run) = (catalog.names, Vec::new());
        for (space, properties) in [
            (Space::VertexProperty, names.vertex_properties),
            (Space::EdgeProperty, names.edge_properties),
        ] {
            for (name, value_type) in properties {
                entry::put_name(&mut run, space, &name, Some(value_type));
            }
        }
        let keys = vec![VertexKey::Int(0); catalog.vertices as usize];
        Ok(Self {
            frames,
            directed: identity.options.directed,
            keys,
            key_bytes: 0,
            runs: vec![run],
            given: Vec::new(),
        })
    }

    pub fn held_bytes(&self) -> usize {
        size_of_val(&self.keys[..]) + self.key_bytes
    }

    /// The next run of entries, or `None` after the last.
    pub fn next_run(&mut self) -> Result<Option<&[u8]>> {
        let (mut frame, file) = (Frame::default(), self.frames.file.clone());
        while self.runs.is_empty() {
            self.frames.require(&mut frame)?;
            match frame.kind {
                kind::VERTICES => frame.decode(&file, |input| self.vertices(input))?,
                kind::EDGES => frame.decode(&file, |input| self.edges(input))?,
                kind::END_OF_GRAPH => return Ok(None),
                _ => return Err(frame.unexpected(&file)),
            }
        }
        self.given = self.runs.pop().unwrap_or_default();
        Ok(Some(&self.given))
    }

    fn vertices(&mut self, input: &mut Cursor) -> Decoded<()> {
        let (first, mut run) = (input.position(self.keys.len())?, Vec::new());
        let (mut encoder, mut places) = (Encoder::new(&mut run), self.keys[first..].iter_mut());
        while !input.is_empty() {
            let place = places
                .next()
                .ok_or_else(|| Malformed::new("there are more vertices than the catalog says"))?;
            *place = value::key(input)?;
            if let VertexKey::Text(text) = place {
                self.key_bytes += text.len();
            }
            let labels = input.list(|input| Ok((LabelId(value::name_id(input)?), true)))?;
            let change = StateChange {
                exists: true,
                deletes: false,
                labels: &labels,
                properties: &created(input)?,
            };
            encoder.vertex(place.clone(), false, change, &[]);
        }
        self.runs.push(run);
        Ok(())
    }

    fn edges(&mut self, input: &mut Cursor) -> Decoded<()> {
        let (mut run, mut edges) = (Vec::new(), 0);
        while !input.is_empty() {
            let source = input.position(self.keys.len())?;
            let (edge_type, flags, rows) = (
                TypeId(value::name_id(input)?),
                input.byte()?,
                input.count()?,
            );
            for target in input.u32s(rows)?.map(|target| target as usize) {
                let (rank, properties) = match flags & DETAILED {
                    0 => (0, Vec::new()),
                    _ => (input.varint()?, created(input)?),
                };
                // Each edge is stored at both its ends.
                if flags & IN != 0 || !self.directed && source > target {
                    continue;
                }
                let target = self
                    .keys
                    .get(target)
                    .ok_or_else(|| Malformed::new("a neighbour is out of range"))?;
                let change = EdgeChange {
                    edge_type,
                    rank,
                    existed: false,
                    exists: true,
                };
                Encoder::new(&mut run).edge(
                    [self.keys[source].clone(), target.clone()],
                    change,
                    &properties,
                );
                edges += 1;
                if edges % RUN_EDGES == 0 {
                    self.runs.push(std::mem::take(&mut run));
                }
            }
        }
        self.runs.push(run);
        Ok(())
    }
}
