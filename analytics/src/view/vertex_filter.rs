//! A condition on vertices, looked up in one snapshot.

use std::sync::{Arc, OnceLock};

use hubline_txn::dense::{PropertyId, Reader};

use super::{members::has_edge_of, scope::VertexChoice};
use crate::{Condition, Error};

pub(crate) struct VertexFilter {
    /// The vertices that are tested. This has no condition itself.
    pub(super) among: VertexChoice,
    condition: Condition,
    /// The id of each property that it reads, if any vertex has ever had it.
    properties: Vec<Option<PropertyId>>,
    failure: OnceLock<String>,
}

impl VertexFilter {
    pub(super) fn new(among: VertexChoice, condition: Condition, reader: &Reader) -> Self {
        let id = |name: &hubline_txn::Name| reader.catalog().vertex_property(name);
        Self {
            among,
            properties: condition.properties.iter().map(id).collect(),
            condition,
            failure: OnceLock::new(),
        }
    }

    /// Whether a vertex meets the condition. One on which it fails does not.
    pub(super) fn passes(&self, reader: &Reader, id: u32) -> bool {
        let values = self.properties.iter().map(|it| reader.property(id, (*it)?));
        let outcome = (self.condition.test)(&Vec::from_iter(values));
        outcome.unwrap_or_else(|cause| {
            self.failure.get_or_init(|| cause);
            false
        })
    }

    /// Whether any vertex of the store is selected.
    pub(super) fn selects(&self, reader: &Reader, id: u32) -> bool {
        let is_tested = match &self.among {
            VertexChoice::WithLabel(labels) => labels.iter().any(|it| reader.has_label(id, *it)),
            VertexChoice::WithEdgeOf(types) => has_edge_of(reader, id, types),
            _ => true,
        };
        is_tested && self.passes(reader, id)
    }

    /// Fails if the condition did.
    pub(super) fn check(&self) -> Result<(), Error> {
        let failure = self.failure.get().cloned();
        failure.map_or(Ok(()), |cause| Err(Error::VertexConditionFailed(cause)))
    }
}

impl PartialEq for VertexFilter {
    fn eq(&self, other: &Self) -> bool {
        let (own, others) = (&self.condition, &other.condition);
        let has_same_text = own.text.is_some() && own.text == others.text;
        self.among == other.among && (has_same_text || Arc::ptr_eq(&own.test, &others.test))
    }
}
