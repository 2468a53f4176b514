//! Collects the batches of a load, with each key stored once.

use std::fmt;

use hubline_model::{Batch, Column, Duplicates, Keys, Name, VertexKey};
use hubline_storage::{DenseId, FIND_GROUP, Translator, pin};
use rayon::prelude::*;

use crate::{
    check::{check_key, check_value},
    error::Error,
};

/// Keys that one task looks up.
const TASK: usize = 8192;
/// Keys looked up in parallel before the new ones among them are added, in order.
const ROUND: usize = 16 * TASK;
const AHEAD: usize = 16;
const NEW: DenseId = DenseId::MAX;

/// A bulk load being put together. It touches no graph until `Graph::load`.
///
/// Vertices are merged into those of the same key. A property that has integers in some rows and
/// floats in others is a float.
pub struct Load {
    duplicates: Duplicates,
    keys: Translator,
    pub(super) parts: Vec<Part>,
    edge_rows: usize,
    bytes: usize,
}

/// A batch whose keys are indexes into the load's [`keys`](Load::keys).
pub(super) enum Part {
    Vertices(VertexPart),
    Edges(EdgePart),
}

/// A staged `VertexBatch`.
pub(super) struct VertexPart {
    pub ids: Vec<DenseId>,
    pub labels: Vec<Name>,
    pub columns: Vec<(Name, Column)>,
}

/// A staged `EdgeBatch`.
pub(super) struct EdgePart {
    pub src: Vec<DenseId>,
    pub dst: Vec<DenseId>,
    pub edge_type: Option<Name>,
    pub ranks: Option<Vec<u64>>,
    pub columns: Vec<(Name, Column)>,
}

fn check_rows(what: impl fmt::Display, found: usize, rows: usize) -> Result<(), Error> {
    if found == rows {
        return Ok(());
    }
    Err(Error::InvalidArgument(format!(
        "a batch has {rows} rows, but {found} in its column of {what}"
    )))
}

/// Checks the columns of a batch and returns their size.
fn check_columns(columns: &[(Name, Column)], rows: usize) -> Result<usize, Error> {
    let mut bytes = 0;
    for (name, column) in columns {
        check_rows(format_args!("property {name:?}"), column.len(), rows)?;
        bytes += 8 * rows;
        if let Column::Values(values) = column {
            values
                .iter()
                .flatten()
                .try_for_each(|value| check_value(name, value))?;
            bytes += 8 * rows
                + values
                    .iter()
                    .flatten()
                    .map(|value| value.size())
                    .sum::<usize>();
        }
    }
    Ok(bytes)
}

fn check_keys(keys: &Keys) -> Result<(), Error> {
    match keys {
        Keys::Int(_) => Ok(()),
        Keys::Mixed(keys) => keys.iter().try_for_each(check_key),
    }
}

impl Load {
    /// An empty load, which will treat repeated edges as `duplicates` says.
    pub fn new(duplicates: Duplicates) -> Self {
        Self {
            duplicates,
            keys: Translator::default(),
            parts: Vec::new(),
            edge_rows: 0,
            bytes: 0,
        }
    }

    /// Adds a batch, or fails and adds nothing.
    pub fn push(&mut self, batch: Batch) -> Result<(), Error> {
        let part = match batch {
            Batch::Vertices(batch) => {
                let rows = batch.keys.len();
                check_keys(&batch.keys)?;
                self.bytes += check_columns(&batch.columns, rows)? + 4 * rows;
                let [ids] = self.translate([&batch.keys])?;
                let part = VertexPart {
                    ids,
                    labels: batch.labels,
                    columns: batch.columns,
                };
                (rows > 0).then_some(Part::Vertices(part))
            }
            Batch::Edges(batch) => {
                let rows = batch.src.len();
                check_rows("targets", batch.dst.len(), rows)?;
                check_rows("ranks", batch.ranks.as_ref().map_or(rows, Vec::len), rows)?;
                check_keys(&batch.src).and(check_keys(&batch.dst))?;
                Error::check_limit(
                    "edge rows in one load",
                    self.edge_rows + rows,
                    u32::MAX as usize,
                )?;
                self.bytes += check_columns(&batch.columns, rows)?
                    + rows * if batch.ranks.is_some() { 16 } else { 8 };
                let [src, dst] = self.translate([&batch.src, &batch.dst])?;
                self.edge_rows += rows;
                let part = EdgePart {
                    src,
                    dst,
                    edge_type: batch.edge_type,
                    ranks: batch.ranks,
                    columns: batch.columns,
                };
                (rows > 0).then_some(Part::Edges(part))
            }
        };
        self.parts.extend(part);
        Ok(())
    }

    /// About how much memory the load holds.
    pub fn bytes(&self) -> usize {
        self.bytes + 32 * self.keys.id_bound() as usize
    }

    /// How repeated edges are treated.
    pub fn duplicates(&self) -> Duplicates {
        self.duplicates
    }

    /// Every key of the load, once, in the order of first appearance.
    pub(super) fn keys(&self) -> impl ExactSizeIterator<Item = VertexKey> + '_ {
        (0..self.keys.id_bound()).map(|id| self.keys.key(id).expect("a load never frees an id"))
    }

    /// The ids of equally long columns of keys. New keys are numbered row by row.
    fn translate<const N: usize>(&self, columns: [&Keys; N]) -> Result<[Vec<DenseId>; N], Error> {
        let rows = columns[0].len();
        let mut ids = [(); N].map(|()| vec![NEW; rows]);
        for start in (0..rows).step_by(ROUND) {
            let end = rows.min(start + ROUND);
            let tasks = columns.iter().zip(&mut ids).flat_map(|(keys, ids)| {
                ids[start..end]
                    .chunks_mut(TASK)
                    .zip((start..).step_by(TASK))
                    .map(move |(ids, first)| (*keys, first, ids))
            });
            tasks
                .collect::<Vec<_>>()
                .into_par_iter()
                .for_each(|(keys, first, ids)| self.look_up(keys, first, ids));
            for row in start..end {
                for (keys, ids) in columns.iter().zip(&mut ids) {
                    if ids[row] == NEW {
                        ids[row] = self.keys.bind(&keys.get(row))?;
                    }
                }
            }
        }
        Ok(ids)
    }

    /// Fills in the ids of the known keys from row `first` on. Guessing them all and then checking
    /// them all keeps many cache misses in flight.
    fn look_up(&self, keys: &Keys, first: usize, ids: &mut [DenseId]) {
        let epoch = pin();
        let lookup = self.keys.lookup(&epoch);
        match keys {
            Keys::Mixed(keys) => {
                for (ids, keys) in ids
                    .chunks_mut(FIND_GROUP)
                    .zip(keys[first..].chunks(FIND_GROUP))
                {
                    let found = lookup.find_group(&keys[..ids.len()]);
                    (ids.iter_mut().zip(found)).for_each(|(id, found)| *id = found.unwrap_or(NEW));
                }
            }
            Keys::Int(keys) => {
                let keys = &keys[first..first + ids.len()];
                for (at, id) in ids.iter_mut().enumerate() {
                    if let Some(&ahead) = keys.get(at + AHEAD) {
                        lookup.prefetch(&ahead.into());
                    }
                    *id = lookup.guess(&keys[at].into()).unwrap_or(NEW);
                    self.keys.prefetch_key(*id, &keys[at].into());
                }
                for (id, &key) in ids.iter_mut().zip(keys) {
                    if !self.keys.is_bound_to(*id, &key.into()) {
                        *id = NEW;
                    }
                }
            }
        }
    }
}

impl fmt::Debug for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load")
            .field("edge_rows", &self.edge_rows)
            .finish_non_exhaustive()
    }
}
