//! The hook through which a log sees the effects of every commit.

use hubline_model::{DefinitionChange, ExpiryRule, Name, Revision, ValueType, VertexKey};
use hubline_storage::{DenseId, LabelId, PropertyChange, StateChange, Translator, TypeId};

use smallvec::SmallVec;

use super::{EffectSlice, VertexEffect};
use crate::{
    error::Error,
    state::catalog::{Catalog, Space},
};

/// One commit, or a part of one.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum Change<'a> {
    /// All the effects of a commit.
    Write(Written<'a>),
    /// Some effects of a large commit, whose record is all its pieces end to end.
    Piece(Written<'a>),
    /// Indexes and constraints are created or dropped. Each has its name.
    Definitions(&'a [DefinitionChange]),
}

/// A log of one graph's commits.
pub trait Journal: Send + Sync {
    /// Waits while the log is too far behind. This comes before a commit takes any latch.
    fn wait_for_room(&self) {}

    /// Whether it wants the commits at present. This is asked of a listener alone, under the commit's latches.
    fn is_listening(&self) -> bool {
        true
    }

    /// Appends a change to the record `out`. The commit's latches are held, so this must not wait.
    fn encode(&self, change: Change<'_>, out: &mut Vec<u8>);

    /// Logs a record. This runs under the commit's latches and the graph's commit lock, so calls
    /// come in revision order with no gap, and must be quick. An error stops the commit.
    fn append(&self, revision: Revision, record: &mut Vec<u8>) -> Result<(), String>;

    /// The error of a commit that `append` has stopped for this cause.
    fn refusal(&self, cause: String) -> Error {
        Error::Journal(cause)
    }
}

pub(crate) type KeptLabels = SmallVec<[LabelId; 8]>;

/// Effects as a log sees them: vertices go by their keys, and names by their positions in the catalog.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    pub(crate) effects: EffectSlice<'a>,
    pub(crate) keys: &'a Translator,
    /// The catalog before and after, if the commit adds names.
    pub(crate) names: Option<(&'a Catalog, &'a Catalog)>,
    /// The commit's idempotency key, and the ranks of the edges that it appends.
    pub(crate) receipt: Option<(&'a str, &'a [u64])>,
    /// Lists the labels that a vertex had before the commit and still has.
    pub(crate) kept_labels: &'a dyn Fn(&VertexEffect, &mut KeptLabels),
}

/// What a commit did to an edge.
#[allow(missing_docs)]
pub struct EdgeChange {
    pub edge_type: TypeId,
    pub rank: u64,
    pub existed: bool,
    pub exists: bool,
}

impl<'a> Written<'a> {
    #[inline]
    fn key(self, id: DenseId) -> VertexKey {
        self.keys.key(id).expect("a latched vertex has its key")
    }

    /// The commit's idempotency key, if it has one, and the ranks of the edges that it appends.
    #[inline]
    pub fn receipt(self) -> Option<(&'a str, &'a [u64])> {
        self.receipt
    }

    /// Visits the names that the commit adds, each space in order, with the types of properties.
    #[inline]
    pub fn each_new_name(self, mut visit: impl FnMut(Space, &Name, Option<ValueType>)) {
        let Some((before, after)) = self.names else {
            return;
        };
        for space in Space::ALL {
            for (id, name) in after
                .names(space)
                .iter()
                .enumerate()
                .skip(before.names(space).len())
            {
                visit(space, name, after.types(space).get(id).copied());
            }
        }
    }

    /// Visits the older properties that the commit widens to `any`.
    #[inline]
    pub fn each_widened(self, mut visit: impl FnMut(Space, &Name)) {
        let Some((before, after)) = self.names else {
            return;
        };
        for space in [Space::VertexProperty, Space::EdgeProperty] {
            for (id, old) in before.types(space).iter().enumerate() {
                if after.types(space)[id] != *old {
                    visit(space, &after.names(space)[id]);
                }
            }
        }
    }

    /// The new limit on generated keys, if the commit raises it.
    #[inline]
    pub fn key_limit(self) -> Option<u64> {
        let (before, after) = self.names?;
        Some(after.key_limit()).filter(|limit| *limit > before.key_limit())
    }

    /// Visits the rules of expiry that the commit sets, and those that it removes, without their times.
    #[inline]
    pub fn each_expiry_change(self, mut visit: impl FnMut(&ExpiryRule)) {
        let Some((before, after)) = self.names else {
            return;
        };
        let (before, after) = (before.expiry_rules(), after.expiry_rules());
        for old in before
            .iter()
            .filter(|old| !after.iter().any(|new| new.replaces(old)))
        {
            visit(&ExpiryRule::new(
                old.target.clone(),
                old.property.clone(),
                None,
            ));
        }
        after
            .iter()
            .filter(|new| !before.contains(new))
            .for_each(visit);
    }

    /// Visits each vertex with its key, whether it existed, its change, and the labels that it keeps.
    #[inline]
    pub fn each_vertex(self, mut visit: impl FnMut(VertexKey, bool, StateChange<'a>, &[LabelId])) {
        let mut kept = KeptLabels::new();
        for vertex in self.effects.written_vertices() {
            kept.clear();
            if vertex.existed && vertex.exists {
                (self.kept_labels)(vertex, &mut kept);
            }
            visit(
                self.key(vertex.place.id),
                vertex.existed,
                self.effects.state_change(vertex),
                &kept,
            );
        }
    }

    /// Visits each edge with the keys of its source and target, and the changes to its properties.
    #[inline]
    pub fn each_edge(
        self,
        mut visit: impl FnMut([VertexKey; 2], EdgeChange, &'a [PropertyChange]),
    ) {
        for edge in self.effects.written_edges() {
            let [src, dst] = &edge.place.ends;
            let change = EdgeChange {
                edge_type: edge.place.edge_type,
                rank: edge.place.rank,
                existed: edge.existed,
                exists: edge.exists,
            };
            visit(
                [self.key(src.id), self.key(dst.id)],
                change,
                self.effects.changes(edge.properties),
            );
        }
    }
}
