//! The vertices of a view: their ids there, their ids in the store, and their keys.
//!
//! A whole graph keeps the store's ids, gaps and all, so that its lists need no translation. A
//! selection is numbered afresh, in the same order, so that it costs only what it holds.

use std::sync::Arc;

use foldhash::HashMap;
use hubline_txn::{Keys, VertexKey, dense::Reader};

use super::{Side, key_order::sort_ids, scope::VertexChoice};
use crate::{
    Cached, Control,
    error::Step,
    kernels::NONE,
    parallel::{GRAIN, each, slices, spread},
};

/// A selection is looked up in an array if it has one in this many of the store's ids.
const ARRAY_SHARE: usize = 64;

pub(crate) struct Members {
    /// By id. The key of a gap means nothing.
    keys: Arc<Keys>,
    numbering: Numbering,
    _cached: Option<Cached>,
}

enum Numbering {
    Same,
    /// The store's ids, of which only these are vertices.
    Gaps(Arc<Vec<u32>>),
    Own {
        stored: Vec<u32>,
        own: OwnIds,
    },
}

enum OwnIds {
    Array(Vec<u32>),
    Map(HashMap<u32, u32>),
}

impl Members {
    /// One vertex for each key.
    pub(crate) fn from_keys(keys: Keys) -> Self {
        Self {
            keys: Arc::new(keys),
            numbering: Numbering::Same,
            _cached: None,
        }
    }

    pub(crate) fn of(
        reader: &Reader,
        vertex_count: u64,
        choice: &VertexChoice,
        control: &Control,
    ) -> Step<Self> {
        control.begin("listing vertices", 0);
        let bound = reader.id_bound() as usize;
        control.reserve(
            bound
                * if matches!(choice, VertexChoice::All) {
                    8
                } else {
                    4
                },
        )?;
        let numbering = match choice {
            VertexChoice::All if vertex_count == bound as u64 => Numbering::Same,
            VertexChoice::All => {
                let present = chosen(reader, choice, control)?;
                if present.len() > bound / 2 {
                    Numbering::Gaps(Arc::new(present))
                } else {
                    Numbering::own(present, bound)
                }
            }
            _ => Numbering::own(chosen(reader, choice, control)?, bound),
        };
        let keys = match &numbering {
            Numbering::Same => match int_keys(reader, control)? {
                Some(keys) => Ok(Keys::Int(keys)),
                None => keys(bound, control, |id| Some(reader.key(id))),
            },
            Numbering::Gaps(present) => {
                let mut is_present = vec![false; bound];
                (present.iter()).for_each(|&id| is_present[id as usize] = true);
                keys(bound, control, |id| {
                    is_present[id as usize].then(|| reader.key(id))
                })
            }
            Numbering::Own { stored, .. } => keys(stored.len(), control, |id| {
                Some(reader.key(stored[id as usize]))
            }),
        };
        let keys = Arc::new(keys?);
        let key_bytes = match &*keys {
            Keys::Int(keys) => size_of_val(&keys[..]),
            Keys::Mixed(keys) => size_of_val(&keys[..]),
        };
        let ids = if matches!(numbering, Numbering::Same) {
            0
        } else {
            keys.len()
        };
        let _cached = control.keep(key_bytes + 8 * ids);
        Ok(Self {
            keys,
            numbering,
            _cached,
        })
    }

    pub(crate) fn keys(&self) -> &Arc<Keys> {
        &self.keys
    }

    /// Ids are below this.
    #[inline]
    pub(crate) fn bound(&self) -> usize {
        self.keys.len()
    }

    /// The ids that are vertices, if not all are.
    pub(crate) fn present(&self) -> Option<&Arc<Vec<u32>>> {
        match &self.numbering {
            Numbering::Gaps(present) => Some(present),
            _ => None,
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.present().map_or(self.bound(), |present| present.len())
    }

    /// The ids that are vertices, ascending.
    pub(crate) fn ids(&self) -> impl Iterator<Item = u32> + '_ {
        let present = self.present().map(|present| &present[..]);
        (0..self.count()).map(move |at| present.map_or(at as u32, |present| present[at]))
    }

    pub(crate) fn in_key_order(&self) -> Vec<u32> {
        let mut ids: Vec<u32> = self.ids().collect();
        sort_ids(&self.keys, &mut ids);
        ids
    }

    /// The vertices in an order that depends on the seed and the keys alone.
    pub(crate) fn shuffled(&self, seed: u64) -> Vec<u32> {
        let mut ids = self.in_key_order();
        fastrand::Rng::with_seed(seed).shuffle(&mut ids);
        ids
    }

    pub(super) fn are_renumbered(&self) -> bool {
        matches!(self.numbering, Numbering::Own { .. })
    }

    /// The store's id of a vertex.
    #[inline]
    pub(super) fn stored(&self, id: u32) -> u32 {
        match &self.numbering {
            Numbering::Own { stored, .. } => stored[id as usize],
            _ => id,
        }
    }

    /// The id of one of the store's vertices, if it is selected.
    #[inline]
    pub(crate) fn own(&self, stored: u32) -> Option<u32> {
        match &self.numbering {
            Numbering::Own { own, .. } => match own {
                OwnIds::Array(ids) => Some(ids[stored as usize]).filter(|&id| id != NONE),
                OwnIds::Map(ids) => ids.get(&stored).copied(),
            },
            _ => Some(stored),
        }
    }
}

impl Numbering {
    fn own(stored: Vec<u32>, bound: usize) -> Self {
        if stored.len() == bound {
            return Self::Same;
        }
        let pairs = stored.iter().copied().zip(0..);
        let own = if stored.len() > bound / ARRAY_SHARE {
            let mut ids = vec![NONE; bound];
            pairs.for_each(|(stored, own)| ids[stored as usize] = own);
            OwnIds::Array(ids)
        } else {
            OwnIds::Map(pairs.collect())
        };
        Self::Own { stored, own }
    }
}

/// The store's ids of the vertices that are selected, ascending.
fn chosen(reader: &Reader, choice: &VertexChoice, control: &Control) -> Step<Vec<u32>> {
    match choice {
        VertexChoice::All => kept((0..reader.id_bound()).collect(), control, |id| {
            reader.contains(id)
        }),
        VertexChoice::WithLabel(labels) => union(
            labels.iter().map(|&label| reader.with_label(label)),
            control,
        ),
        VertexChoice::WithEdgeOf(types) => {
            let lists = types.iter().map(|&id| reader.with_edge_type(id));
            kept(union(lists, control)?, control, |id| {
                has_edge_of(reader, id, types)
            })
        }
        VertexChoice::Where(filter) => {
            kept(chosen(reader, &filter.among, control)?, control, |id| {
                filter.passes(reader, id)
            })
        }
    }
}

pub(super) fn has_edge_of(reader: &Reader, id: u32, types: &[hubline_txn::dense::TypeId]) -> bool {
    let on = |side| {
        reader
            .edge_types(id, side)
            .iter()
            .any(|of| types.contains(of))
    };
    on(Side::Out) || on(Side::In)
}

fn union(lists: impl Iterator<Item = Vec<u32>>, control: &Control) -> Step<Vec<u32>> {
    let mut ids = Vec::new();
    for list in lists {
        control.check()?;
        ids.extend(list);
    }
    ids.sort();
    ids.dedup();
    Ok(ids)
}

fn kept(mut ids: Vec<u32>, control: &Control, keep: impl Fn(u32) -> bool + Sync) -> Step<Vec<u32>> {
    each(control, ids.chunks_mut(GRAIN), |ids| {
        (ids.iter_mut().filter(|id| !keep(**id))).for_each(|id| *id = NONE);
        Ok(())
    })?;
    ids.retain(|&id| id != NONE);
    Ok(ids)
}

/// The keys of a graph with no gaps, if all are integers.
fn int_keys(reader: &Reader, control: &Control) -> Step<Option<Vec<u64>>> {
    let mut keys = vec![0; reader.id_bound() as usize];
    let are_ints = spread(
        control,
        slices(&mut keys),
        || true,
        |are_ints, (ids, keys)| {
            *are_ints = *are_ints && reader.copy_int_keys(ids.start, keys);
            Ok(())
        },
    )?;
    Ok(are_ints.into_iter().all(|are| are).then_some(keys))
}

fn keys(
    count: usize,
    control: &Control,
    key: impl Fn(u32) -> Option<VertexKey> + Sync,
) -> Step<Keys> {
    let (mut integers, has_text) = (vec![0; count], std::sync::OnceLock::new());
    each(control, slices(&mut integers), |(ids, integers)| {
        for (id, integer) in ids.zip(integers).take_while(|_| has_text.get().is_none()) {
            match key(id) {
                Some(VertexKey::Int(key)) => *integer = key,
                Some(VertexKey::Text(_)) => _ = has_text.set(()),
                None => {}
            }
        }
        Ok(())
    })?;
    if has_text.get().is_none() {
        return Ok(Keys::Int(integers));
    }
    control.reserve(count * size_of::<VertexKey>())?;
    let mut mixed = vec![VertexKey::Int(0); count];
    each(control, slices(&mut mixed), |(ids, slots)| {
        (ids.zip(slots)).for_each(|(id, slot)| *slot = key(id).unwrap_or(VertexKey::Int(0)));
        Ok(())
    })?;
    Ok(Keys::Mixed(mixed))
}
