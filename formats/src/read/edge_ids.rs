//! The ids of edges in GraphML and GEXF. They are dropped, unless they are all that tells two edges
//! apart: then a second pass keeps every id as a property, so that no edge is merged away.

use std::hash::{BuildHasher, Hash};

use foldhash::{HashMap, quality::RandomState};

use super::{emit::Emitter, error::Fault, rows::Rows};

#[derive(Default)]
pub(super) struct EdgeIds {
    are_kept: bool,
    are_needed: bool,
    hasher: RandomState,
    /// From the hash of all that an edge says to the hash of its id.
    seen: HashMap<u64, u64>,
}

impl EdgeIds {
    /// Takes note of an edge, and sets its id as the property `name` if ids are kept.
    pub(super) fn add(
        &mut self,
        (name, id): (&str, &str),
        mut ends: [&str; 2],
        content: impl Hash,
        rows: &mut Rows,
        out: &Emitter<'_>,
    ) -> Result<(), String> {
        if self.are_kept {
            return rows.set_named(name, id.into());
        } else if !out.directed {
            ends.sort_unstable();
        }
        let id = self.hasher.hash_one(id);
        self.are_needed |= *self
            .seen
            .entry(self.hasher.hash_one((ends, content)))
            .or_insert(id)
            != id;
        Ok(())
    }

    pub(super) fn end_pass(&mut self, out: &mut Emitter<'_>) -> Result<(), Fault> {
        self.seen = HashMap::default();
        if self.are_kept {
            out.detected("some edges differ only in their ids, so the ids are kept as a property");
        } else if self.are_needed {
            self.are_kept = true;
            out.void_pass()?;
        }
        Ok(())
    }
}
