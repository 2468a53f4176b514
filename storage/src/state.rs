//! The labels and properties of one vertex or edge, outside the store.

use hubline_model::Value;

use crate::{LabelId, PropertyId};

/// Properties sorted by id.
pub type Props = Vec<(PropertyId, Value)>;

/// Everything of a vertex but its key and edges.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VertexState {
    /// Labels sorted by id.
    pub labels: Vec<LabelId>,
    /// Properties.
    pub properties: Props,
}

impl VertexState {
    /// Whether the vertex has the label.
    pub fn has_label(&self, label: LabelId) -> bool {
        self.labels.binary_search(&label).is_ok()
    }

    /// Adds or removes a label.
    pub fn set_label(&mut self, label: LabelId, present: bool) {
        match (self.labels.binary_search(&label), present) {
            (Err(at), true) => self.labels.insert(at, label),
            (Ok(at), false) => drop(self.labels.remove(at)),
            _ => {}
        }
    }
}

/// Looks one property up.
#[inline]
pub fn property(props: &[(PropertyId, Value)], id: PropertyId) -> Option<&Value> {
    let at = props.binary_search_by_key(&id, |(id, _)| *id).ok()?;
    Some(&props[at].1)
}

/// Writes or removes one property.
pub fn set_property(props: &mut Props, id: PropertyId, value: Option<Value>) {
    match (props.binary_search_by_key(&id, |(id, _)| *id), value) {
        (Ok(at), Some(value)) => props[at].1 = value,
        (Err(at), Some(value)) => props.insert(at, (id, value)),
        (Ok(at), None) => drop(props.remove(at)),
        (Err(_), None) => {}
    }
}
