//! The changes that the store takes: of one property, of a vertex, and of one end of an edge.

use hubline_model::Value;

use crate::{LabelId, PropertyId};

/// One property before and after a commit. `None` is absence, which they are not both.
#[derive(Clone, Debug)]
pub struct PropertyChange {
    /// The property.
    pub id: PropertyId,
    /// Its value before.
    pub before: Option<Value>,
    /// Its value after.
    pub after: Option<Value>,
}

/// What one commit does to a vertex, apart from its edges.
pub struct StateChange<'a> {
    /// Whether the vertex exists afterwards. If not, the lists name all that it had.
    pub exists: bool,
    /// Whether the vertex that existed is deleted, be it made again or not.
    pub deletes: bool,
    /// The labels that it gains (`true`) or loses, ascending.
    pub labels: &'a [(LabelId, bool)],
    /// The properties that are written, ascending.
    pub properties: &'a [PropertyChange],
}

/// What one commit does to a row of a set. Properties ascend.
#[derive(Clone, Copy)]
pub enum RowChange<'a> {
    /// Adds a row that is absent. Each property has a value afterwards.
    Insert(&'a [PropertyChange]),
    /// Writes some properties of a row.
    Update(&'a [PropertyChange]),
    /// Removes a row.
    Remove,
}

/// A property of a new row, in either of the forms in which callers have them.
pub trait Field {
    /// The property and its value.
    fn get(&self) -> (PropertyId, &Value);
}

impl Field for (PropertyId, Value) {
    #[inline(always)]
    fn get(&self) -> (PropertyId, &Value) {
        (self.0, &self.1)
    }
}

impl Field for PropertyChange {
    #[inline(always)]
    fn get(&self) -> (PropertyId, &Value) {
        let value = self.after.as_ref();
        (self.id, value.expect("a new row has its properties"))
    }
}

/// The properties of a row that has none.
pub const NO_FIELDS: &[(PropertyId, Value)] = &[];
