//! Warnings of names that the graph has never had, which would else match nothing in silence.

use std::fmt;

use foldhash::{HashMap, HashSet};
use hubline_model::Name;
use hubline_txn::dense::Catalog;

use super::Checker;
use crate::error::{Position, quote};

/// Further unknown names of one statement are not reported.
const MAX_NOTIFICATIONS: usize = 16;
/// A longer name is not compared with others.
const MAX_COMPARED_BYTES: usize = 64;

/// What a [`Notification`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum NotificationKind {
    UnknownLabel,
    UnknownEdgeType,
    UnknownVertexProperty,
    UnknownEdgeProperty,
}

/// A name in a query that the graph has never had. `Display` gives a sentence for a person.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notification {
    /// What kind of name it is.
    pub kind: NotificationKind,
    /// The name as written.
    pub name: Name,
    /// The name of that kind in the graph that is most like it, if one is close.
    pub nearest: Option<Name>,
    /// Where it is first written.
    pub position: Position,
}

impl NotificationKind {
    fn names(self, catalog: &Catalog) -> &[Name] {
        match self {
            Self::UnknownLabel => catalog.labels(),
            Self::UnknownEdgeType => catalog.edge_types(),
            Self::UnknownVertexProperty => catalog.vertex_properties(),
            Self::UnknownEdgeProperty => catalog.edge_properties(),
        }
    }

    fn is_known(self, name: &str, catalog: &Catalog) -> bool {
        match self {
            Self::UnknownLabel => catalog.label(name).is_some(),
            Self::UnknownEdgeType => catalog.edge_type(name).is_some(),
            Self::UnknownVertexProperty => catalog.vertex_property(name).is_some(),
            Self::UnknownEdgeProperty => catalog.edge_property(name).is_some(),
        }
    }
}

impl fmt::Display for Notification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            NotificationKind::UnknownLabel => "vertex has ever had the label",
            NotificationKind::UnknownEdgeType => "edge has ever had the type",
            NotificationKind::UnknownVertexProperty => "vertex has ever had the property",
            NotificationKind::UnknownEdgeProperty => "edge has ever had the property",
        };
        write!(f, "{}: no {what} {}", self.position, quote(&self.name))?;
        self.nearest.as_ref().map_or(Ok(()), |nearest| {
            write!(f, "; the nearest is {}", quote(nearest))
        })
    }
}

#[derive(Default)]
pub(super) struct NamesSeen {
    /// Each with the place where it is first read.
    unknown: HashMap<(NotificationKind, Name), usize>,
    /// The statement may itself be the first to write these.
    pub written: HashSet<Name>,
    /// Whether it writes properties whose names its text does not show.
    pub writes_any_property: bool,
}

impl Checker<'_, '_> {
    pub(super) fn note_read(&mut self, kind: NotificationKind, name: &Name, at: usize) {
        if self.cx.has_view() && !kind.is_known(name, self.cx.view().catalog()) {
            let first = self.names.unknown.entry((kind, name.clone())).or_insert(at);
            *first = at.min(*first);
        }
    }

    pub(super) fn notifications(&self) -> Vec<Notification> {
        let NamesSeen {
            unknown,
            written,
            writes_any_property,
        } = &self.names;
        let mut unknown: Vec<_> = unknown.iter().collect();
        unknown.retain(|((kind, name), _)| {
            let is_property = matches!(
                kind,
                NotificationKind::UnknownVertexProperty | NotificationKind::UnknownEdgeProperty
            );
            !(written.contains(name) || (is_property && *writes_any_property))
        });
        unknown.sort_unstable_by_key(|((_, name), at)| (**at, name));
        let notifications =
            unknown
                .into_iter()
                .take(MAX_NOTIFICATIONS)
                .filter_map(|((kind, name), at)| {
                    Some(Notification {
                        kind: *kind,
                        name: name.clone(),
                        nearest: nearest(name, kind.names(self.cx.view().catalog()).iter()),
                        position: Position::of(self.text, *at)?,
                    })
                });
        notifications.collect()
    }
}

/// The name that the fewest slips of the finger turn into `written`, if they are few.
pub(super) fn nearest<'n>(written: &str, names: impl Iterator<Item = &'n Name>) -> Option<Name> {
    if written.len() > MAX_COMPARED_BYTES {
        return None;
    }
    let (written, most) = (written.to_lowercase(), (written.len() / 3).clamp(1, 3));
    let similar = names.filter(|name| name.len().abs_diff(written.len()) <= most);
    let distances =
        similar.map(|name| (strsim::osa_distance(&written, &name.to_lowercase()), name));
    distances
        .min()
        .filter(|(distance, _)| *distance <= most)
        .map(|(_, name)| name.clone())
}
