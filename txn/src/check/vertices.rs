//! Reading and writing vertices through a draft.

use hubline_model::Value;
use hubline_storage::{
    DenseId, LabelId, PropertyChange, PropertyId, VertexState, VertexView, set_property,
};

use super::{Base, Draft};
use crate::effect::{Place, VertexEffect};

impl Draft {
    /// The position of the newest effect on a vertex.
    #[inline(always)]
    fn newest_on_vertex(&mut self, id: DenseId) -> Option<usize> {
        let candidates = self.vertex_candidates(id);
        candidates
            .rev()
            .find(|&at| self.effects.vertices[at].place.id == id)
    }

    /// Whether an operation has written the vertex.
    #[inline]
    pub fn has_effect_on(&mut self, id: DenseId) -> bool {
        self.newest_on_vertex(id).is_some()
    }

    #[inline(always)]
    pub fn has_vertex(&mut self, vertex: Place, base: &impl Base) -> bool {
        match self.newest_on_vertex(vertex.id) {
            Some(at) => self.effects.vertices[at].exists,
            None => base.has_vertex(vertex),
        }
    }

    #[inline]
    pub fn has_label(&mut self, vertex: Place, label: LabelId, base: &impl Base) -> bool {
        let candidates = self.vertex_candidates(vertex.id);
        let own = self.effects.vertices[candidates]
            .iter()
            .filter(|it| it.place.id == vertex.id);
        match own.rev().find_map(|effect| effect.label(label)) {
            Some(has) => has,
            None => base.read(vertex, |vertex| vertex.has_label(label)) == Some(true),
        }
    }

    #[inline(always)]
    pub fn property(&mut self, vertex: Place, id: PropertyId, base: &impl Base) -> Option<Value> {
        let candidates = self.vertex_candidates(vertex.id);
        let own = self.effects.vertices[candidates]
            .iter()
            .filter(|it| it.place.id == vertex.id);
        match own
            .rev()
            .find_map(|effect| self.effects.properties.find(effect.properties, id))
        {
            Some(change) => change.after.clone(),
            None => base.read(vertex, |vertex| vertex.property(id))?,
        }
    }

    /// All the labels and properties of a vertex, if it exists.
    pub fn state(&mut self, vertex: Place, base: &impl Base) -> Option<VertexState> {
        if !self.has_vertex(vertex, base) {
            return None;
        }
        let mut state = base
            .read(vertex, |it| it.state())
            .flatten()
            .unwrap_or_default();
        let candidates = self.vertex_candidates(vertex.id);
        for effect in self.effects.vertices[candidates]
            .iter()
            .filter(|it| it.place.id == vertex.id)
        {
            (effect.labels.iter()).for_each(|&(label, has)| state.set_label(label, has));
            for change in self.effects.properties.get(effect.properties) {
                set_property(&mut state.properties, change.id, change.after.clone());
            }
        }
        Some(state)
    }

    /// The position of this transaction's effect on a vertex that `existed` until now, or did not.
    #[inline(always)]
    fn own_effect(&mut self, vertex: Place, existed: bool) -> usize {
        let own = self
            .newest_on_vertex(vertex.id)
            .filter(|&at| at >= self.start.vertices);
        own.unwrap_or_else(|| {
            self.vertex_filter.add(vertex.id);
            self.effects
                .vertices
                .push(VertexEffect::new(vertex, existed));
            self.effects.vertices.len() - 1
        })
    }

    #[inline]
    pub(super) fn write_vertex(&mut self, vertex: Place, existed: bool) -> &mut VertexEffect {
        let at = self.own_effect(vertex, existed);
        &mut self.effects.vertices[at]
    }

    /// Creates a vertex unless it `exists`, and merges labels and properties into it.
    #[inline(always)]
    pub(super) fn put_vertex(
        &mut self,
        vertex: Place,
        exists: bool,
        labels: impl Iterator<Item = (LabelId, bool)>,
        properties: impl Iterator<Item = (PropertyId, Option<Value>)>,
        base: &impl Base,
    ) {
        let at = self.own_effect(vertex, exists);
        self.effects.vertices[at].exists = true;
        for (label, present) in labels {
            if self.has_label(vertex, label, base) != present {
                let labels = &mut self.effects.vertices[at].labels;
                match labels.binary_search_by_key(&label, |it| it.0) {
                    Ok(undone) => _ = labels.remove(undone),
                    Err(position) => labels.insert(position, (label, present)),
                }
            }
        }
        for (id, value) in properties {
            let now = if exists {
                self.property(vertex, id, base)
            } else {
                None
            };
            (self.effects.properties).write(
                &mut self.effects.vertices[at].properties,
                id,
                now,
                value,
            );
        }
    }

    /// Deletes a vertex that exists, and its edges.
    #[inline(never)]
    pub(super) fn delete_vertex(&mut self, vertex: Place, base: &impl Base) {
        let state = self.state(vertex, base).unwrap_or_default();
        let labels = state.labels.into_iter().map(|label| (label, false));
        let properties = state.properties.into_iter().map(|(id, _)| (id, None));
        self.put_vertex(vertex, true, labels, properties, base);
        let effect = self.write_vertex(vertex, true);
        let is_first_deletion = effect.existed && !effect.deletes;
        (effect.exists, effect.deletes) = (false, effect.existed);
        self.delete_written_edges(vertex, base);
        if is_first_deletion {
            self.delete_stored_edges(vertex, base);
        }
    }

    /// Merges a row of a bulk load into a vertex that has no effect yet, and is `stored` thus.
    pub fn load_vertex(
        &mut self,
        vertex: Place,
        stored: VertexView<'_>,
        row: Option<&VertexState>,
    ) {
        if row.is_none() && stored.exists() {
            return;
        }
        let mut effect = VertexEffect {
            exists: true,
            ..VertexEffect::new(vertex, stored.exists())
        };
        if let Some(VertexState { labels, properties }) = row {
            let gained = labels
                .iter()
                .copied()
                .filter(|&label| !stored.has_label(label));
            effect.labels.extend(gained.map(|label| (label, true)));
            for (id, value) in properties {
                let change = PropertyChange {
                    id: *id,
                    before: stored.property(*id),
                    after: Some(value.clone()),
                };
                self.effects.properties.push(&mut effect.properties, change);
            }
        }
        self.vertex_filter.add(vertex.id);
        self.effects.vertices.push(effect);
    }
}
