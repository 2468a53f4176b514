//! Reads a file ahead of the load, for its keys alone.

use std::ops::ControlFlow;

use hubline_model::{Batch, VertexKey};

use super::{
    File, ReadError, ReadOptions,
    emit::{Emitter, Types},
};

pub(super) type KeySet = foldhash::HashSet<VertexKey>;

/// The keys of its vertices or its sources, and those of its targets.
pub(super) fn keys(file: &mut File, options: &ReadOptions) -> Result<[KeySet; 2], ReadError> {
    let mut keys = [KeySet::default(), KeySet::default()];
    let mut sink = |batch| {
        match batch {
            Batch::Vertices(vertices) => keys[0].extend(vertices.keys.iter()),
            Batch::Edges(edges) => {
                keys[0].extend(edges.src.iter());
                keys[1].extend(edges.dst.iter());
            }
        }
        ControlFlow::Continue(())
    };
    let mut types = Types::default();
    let mut out = Emitter::new(options, &mut types, &mut sink, true);
    out.wants_keys_only = true;
    let read = file.parser.read(&file.source, &mut out);
    read.map_err(|fault| fault.in_file(&file.source.name()))?;
    Ok(keys)
}
