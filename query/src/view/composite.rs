//! The indexes and constraints of a view, and look-ups in an index on several properties.

use hubline_model::{Definition, Value};
use hubline_txn::dense::{DenseId, LabelId, PropertyId};

use super::View;
use crate::{error::Result, value::Val};

impl View<'_> {
    /// By name, with the changes of the transaction.
    pub fn definitions(&self) -> Vec<Definition> {
        if let Some(view) = self.transaction() {
            return view.transaction.definitions();
        }
        let mut all = Vec::from_iter(self.reader.definitions().cloned());
        all.sort_unstable();
        all
    }

    /// The properties of each index on several properties of a label. It holds only the vertices that have them all.
    pub fn composite_indexes(&self, label: LabelId) -> Result<Vec<Vec<PropertyId>>> {
        let (label, mut found) = (self.label_name(label), Vec::new());
        for index in self.reader.definitions() {
            let is_composite = index.kind.has_index() && index.properties.len() > 1;
            if is_composite
                && index.subject == hubline_model::Subject::Vertices
                && index.label == label
            {
                // In a transaction even a name that has never been written has an id.
                let ids = index
                    .properties
                    .iter()
                    .map(|name| Ok(self.property_named(name)?.of_vertex));
                found.extend(ids.collect::<Result<Option<Vec<_>>>>()?);
            }
        }
        Ok(found)
    }

    /// At least the vertices in such an index whose first properties equal `leading`, as a query compares.
    pub fn look_up_composite(
        &self,
        label: LabelId,
        properties: &[PropertyId],
        leading: &[Val],
    ) -> Result<Vec<DenseId>> {
        let stored = |value: &Val| match value {
            Val::Unsigned(_) => value.as_f64().map(Value::Float),
            _ => value.to_property().ok()?,
        };
        // No property equals null, or a value that cannot be stored.
        let Some(values) = leading.iter().map(stored).collect::<Option<Vec<_>>>() else {
            return Ok(Vec::new());
        };
        Ok(match self.transaction() {
            Some(mut transaction) => transaction.look_up_composite(label, properties, &values)?,
            None => (self.reader.composite_lookup(label, properties, &values)).unwrap_or_default(),
        })
    }
}
