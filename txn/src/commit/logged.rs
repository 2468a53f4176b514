//! Effects that have been read from a log, by their keys. They are checked before they are written.

use hubline_model::{ExpiryRule, Name, ValueType, VertexKey};
use hubline_storage::{DenseId, FIND_GROUP, LabelId, PropertyChange, TypeId, pin};

use super::{Core, draw::count_effects};
use crate::{
    check::check_value,
    effect::{Changes, EdgeChange, EdgeEffect, EdgeKey, EdgePlace, Effects, Place, VertexEffect},
    error::Error,
    state::{
        catalog::{Catalog, Space},
        counts::Tally,
    },
};

/// The effects of a part of a log, in order.
#[derive(Default)]
pub struct Logged {
    pub(super) names: Vec<(Space, Name, Option<ValueType>)>,
    pub(super) widened: Vec<(Space, Name)>,
    pub(super) key_limit: u64,
    pub(super) expiry_changes: Vec<ExpiryRule>,
    /// One for each effect on a vertex.
    vertex_keys: Vec<VertexKey>,
    /// Two for each effect on an edge.
    edge_keys: Vec<VertexKey>,
    pub(super) effects: Effects,
    pub(super) tally: Tally,
}

/// The id of a key that has none yet.
pub(super) const UNBOUND: DenseId = DenseId::MAX;

fn misfit(cause: &str) -> Error {
    Error::InvalidArgument(cause.into())
}

pub(super) fn require(holds: bool, cause: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(misfit(cause)) }
}

impl Logged {
    /// Adds a name to the end of its space.
    pub fn name(&mut self, space: Space, name: Name, value_type: Option<ValueType>) {
        self.names.push((space, name, value_type));
    }

    /// Widens a property to `any`.
    pub fn widen(&mut self, space: Space, name: Name) {
        self.widened.push((space, name));
    }

    /// Raises the limit on generated keys.
    pub fn key_limit(&mut self, limit: u64) {
        self.key_limit = self.key_limit.max(limit);
    }

    /// Sets or removes a rule of expiry.
    pub fn expiry(&mut self, rule: ExpiryRule) {
        self.expiry_changes.push(rule);
    }

    pub(super) fn changes_catalog(&self) -> bool {
        self.names.len() + self.widened.len() + self.expiry_changes.len() > 0 || self.key_limit > 0
    }

    /// Adds an effect on a vertex: whether it existed, exists and was deleted, and its changes.
    #[inline]
    pub fn vertex(
        &mut self,
        key: VertexKey,
        [existed, exists, deletes]: [bool; 3],
        labels: &[(LabelId, bool)],
        properties: &mut Vec<PropertyChange>,
    ) -> Result<(), Error> {
        require(
            labels.is_sorted_by(|a, b| a.0 < b.0),
            "labels are out of order",
        )?;
        let properties = self.take(properties)?;
        self.vertex_keys.push(key);
        let effect = VertexEffect {
            place: Place::of(UNBOUND),
            existed,
            exists,
            deletes,
            labels: labels.into(),
            properties,
        };
        self.effects.vertices.push(effect);
        Ok(())
    }

    /// Adds an effect on an edge.
    #[inline]
    pub fn edge(
        &mut self,
        ends: [VertexKey; 2],
        change: EdgeChange,
        properties: &mut Vec<PropertyChange>,
    ) -> Result<(), Error> {
        let EdgeChange {
            edge_type,
            rank,
            existed,
            exists,
        } = change;
        let is_whole = |it: &PropertyChange| {
            (existed || it.before.is_none()) && (exists || it.after.is_none())
        };
        require(
            properties.iter().all(is_whole),
            "an absent edge has a property",
        )?;
        let properties = self.take(properties)?;
        self.edge_keys.extend(ends);
        let place = EdgePlace::of(EdgeKey {
            src: UNBOUND,
            dst: UNBOUND,
            edge_type,
            rank,
        });
        self.effects.edges.push(EdgeEffect {
            place,
            existed,
            exists,
            properties,
        });
        Ok(())
    }

    #[inline]
    fn take(&mut self, properties: &mut Vec<PropertyChange>) -> Result<Changes, Error> {
        let are_sound = properties.len() <= hubline_model::limits::MAX_NAMES
            && properties.is_sorted_by(|a, b| a.id < b.id)
            && properties
                .iter()
                .all(|it| it.before.is_some() || it.after.is_some());
        require(are_sound, "properties are out of order, or have no value")?;
        let mut list = Changes::default();
        properties
            .drain(..)
            .for_each(|it| self.effects.properties.push(&mut list, it));
        Ok(list)
    }

    /// Each key with the place for its id.
    pub(super) fn places(&mut self) -> impl Iterator<Item = (&VertexKey, &mut Place)> {
        let vertices = self.effects.vertices.iter_mut().map(|it| &mut it.place);
        let ends = self
            .effects
            .edges
            .iter_mut()
            .flat_map(|it| &mut it.place.ends);
        (self.vertex_keys.iter().zip(vertices)).chain(self.edge_keys.iter().zip(ends))
    }

    /// Checks names and values, counts, and finds the keys that have ids.
    pub(super) fn prepare(&mut self, core: &Core, catalog: &Catalog) -> Result<(), Error> {
        let effects = self.effects.all();
        for vertex in effects.vertices {
            let is_known =
                |(label, _): &(LabelId, bool)| usize::from(label.0) < catalog.labels().len();
            require(vertex.labels.iter().all(is_known), "a label is unknown")?;
            check_properties(
                catalog,
                Space::VertexProperty,
                effects.changes(vertex.properties),
            )?;
        }
        for edge in effects.edges {
            let TypeId(edge_type) = edge.place.edge_type;
            require(
                usize::from(edge_type) < catalog.edge_types().len(),
                "an edge type is unknown",
            )?;
            check_properties(
                catalog,
                Space::EdgeProperty,
                effects.changes(edge.properties),
            )?;
        }
        count_effects(effects, &mut self.tally);
        let (epoch, mut ids) = (
            pin(),
            Vec::with_capacity(self.vertex_keys.len() + self.edge_keys.len()),
        );
        for keys in self
            .vertex_keys
            .chunks(FIND_GROUP)
            .chain(self.edge_keys.chunks(FIND_GROUP))
        {
            ids.extend_from_slice(&core.keys.lookup(&epoch).find_group(keys)[..keys.len()]);
        }
        self.places()
            .zip(ids)
            .for_each(|((_, place), id)| place.id = id.unwrap_or(UNBOUND));
        Ok(())
    }
}

#[inline]
fn check_properties(
    catalog: &Catalog,
    space: Space,
    changes: &[PropertyChange],
) -> Result<(), Error> {
    for change in changes {
        let name = catalog
            .names(space)
            .get(usize::from(change.id.0))
            .ok_or_else(|| misfit("a property is unknown"))?;
        if let Some(value) = &change.after {
            require(
                catalog.accepts(space, change.id, value),
                "a property has the wrong type",
            )?;
            check_value(name, value)?;
        }
    }
    Ok(())
}
