//! What a delta keeps of a vertex's existence, labels and properties: only what was overwritten.

use hubline_model::Value;
use smallvec::SmallVec;

use crate::{LabelId, PropertyId, StateChange, VertexState, set_property};

/// A vertex before the changes of one delta.
#[derive(Default)]
pub(crate) enum PastState {
    #[default]
    Unchanged,
    Absent,
    /// One property was written and nothing else, which is so common that it needs no allocation.
    Property(PropertyId, Option<Value>),
    Present(Box<Undo>),
}

/// The labels and properties that were written, as they were before. Each list ascends.
#[derive(Default)]
pub(crate) struct Undo {
    /// The vertex was deleted since, be it made again or not.
    was_deleted: bool,
    /// A commit since has left the vertex absent, so the lists hold all that it had.
    is_whole: bool,
    labels: SmallVec<[(LabelId, bool); 4]>,
    properties: SmallVec<[(PropertyId, Option<Value>); 1]>,
}

/// Adds an entry to a sorted list, unless it has one for `id`: the oldest record wins.
#[inline]
fn keep_oldest<A, K: Ord + Copy, V>(list: &mut SmallVec<A>, id: K, value: impl FnOnce() -> V)
where
    A: smallvec::Array<Item = (K, V)>,
{
    if let Err(at) = list.binary_search_by_key(&id, |entry| entry.0) {
        list.insert(at, (id, value()));
    }
}

#[inline]
fn look_up<K: Ord + Copy, V>(list: &[(K, V)], id: K) -> Option<&V> {
    let at = list.binary_search_by_key(&id, |entry| entry.0).ok()?;
    Some(&list[at].1)
}

impl PastState {
    #[inline]
    pub fn is_changed(&self) -> bool {
        !matches!(self, Self::Unchanged)
    }

    #[inline]
    pub fn was_deleted(&self) -> bool {
        matches!(self, Self::Present(undo) if undo.was_deleted)
    }

    /// Saves what a change overwrites of a vertex that `existed`, or that it did not.
    #[inline]
    pub fn record(&mut self, existed: bool, change: &StateChange<'_>) {
        let keeps_the_rest =
            existed && change.exists && !change.deletes && change.labels.is_empty();
        match (&*self, change.properties) {
            (Self::Unchanged, [only]) if keeps_the_rest => {
                *self = Self::Property(only.id, only.before.clone());
                return;
            }
            (Self::Property(id, _), [only]) if keeps_the_rest && *id == only.id => return,
            (Self::Unchanged, _) if existed => *self = Self::Present(Box::default()),
            (Self::Unchanged, _) => *self = Self::Absent,
            _ => self.make_room(),
        }
        if let Self::Present(undo) = self
            && !undo.is_whole
        {
            for &(label, added) in change.labels {
                keep_oldest(&mut undo.labels, label, || !added);
            }
            for property in change.properties {
                keep_oldest(&mut undo.properties, property.id, || {
                    property.before.clone()
                });
            }
            undo.was_deleted |= change.deletes;
            undo.is_whole = !change.exists;
        }
    }

    /// Turns the record of one property into the form that can take more.
    fn make_room(&mut self) {
        if let Self::Property(id, value) = self {
            let mut undo = Box::<Undo>::default();
            undo.properties.push((*id, value.take()));
            *self = Self::Present(undo);
        }
    }

    /// Takes in the next newer record, now that no snapshot lies between them.
    pub fn absorb(&mut self, mut newer: Self) {
        match (&*self, &newer) {
            (Self::Property(own, _), Self::Property(id, _)) if own == id => return,
            (Self::Unchanged, _) | (_, Self::Unchanged) => {}
            _ => {
                self.make_room();
                newer.make_room();
            }
        }
        match (&mut *self, newer) {
            (Self::Unchanged, newer) => *self = newer,
            (Self::Present(undo), Self::Present(newer)) if !undo.is_whole => {
                for (label, had) in newer.labels {
                    keep_oldest(&mut undo.labels, label, || had);
                }
                for (id, value) in newer.properties {
                    keep_oldest(&mut undo.properties, id, || value);
                }
                undo.was_deleted |= newer.was_deleted;
                undo.is_whole = newer.is_whole;
            }
            _ => {}
        }
    }

    /// Whether the vertex had the label, if that may differ from the state after the delta.
    #[inline]
    pub fn label(&self, label: LabelId) -> Option<bool> {
        match self {
            Self::Unchanged | Self::Property(..) => None,
            Self::Absent => Some(false),
            Self::Present(undo) => {
                (look_up(&undo.labels, label).copied()).or(undo.is_whole.then_some(false))
            }
        }
    }

    /// The value that a property had, if that may differ from the state after the delta.
    #[inline]
    pub fn property(&self, id: PropertyId) -> Option<Option<&Value>> {
        match self {
            Self::Unchanged => None,
            Self::Absent => Some(None),
            Self::Property(own, value) => (*own == id).then_some(value.as_ref()),
            Self::Present(undo) => (look_up(&undo.properties, id).map(Option::as_ref))
                .or(undo.is_whole.then_some(None)),
        }
    }

    /// The labels that the vertex had and then lost.
    pub fn lost_labels(&self) -> impl Iterator<Item = LabelId> {
        let labels = match self {
            Self::Present(undo) => &undo.labels[..],
            _ => &[],
        };
        labels.iter().filter(|entry| entry.1).map(|entry| entry.0)
    }

    /// Turns the state after the delta into the one before it.
    pub fn undo(&self, state: &mut VertexState) {
        if matches!(self, Self::Absent) || matches!(self, Self::Present(undo) if undo.is_whole) {
            *state = VertexState::default();
        }
        if let Self::Property(id, value) = self {
            set_property(&mut state.properties, *id, value.clone());
        }
        if let Self::Present(undo) = self {
            for &(label, had) in &undo.labels {
                state.set_label(label, had);
            }
            for (id, value) in &undo.properties {
                set_property(&mut state.properties, *id, value.clone());
            }
        }
    }
}
