//! The plan of EXPLAIN or PROFILE, for a caller that wants it beside the result and not in its place.

use std::sync::{Arc, Mutex};

use hubline_model::{Datum, Name};

/// The columns and rows that EXPLAIN or PROFILE would have returned.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlanTable {
    /// Whether the statement has run, as PROFILE makes it.
    pub is_measured: bool,
    /// The first column has one step in each row, indented by two spaces for each level.
    pub columns: Vec<Name>,
    /// The steps, in the order in which rows pass through them.
    pub rows: Vec<Vec<Datum>>,
}

/// Where a run leaves its [`PlanTable`].
#[derive(Clone, Debug, Default)]
pub struct PlanSlot(Arc<Mutex<Option<PlanTable>>>);

impl PlanSlot {
    pub(crate) fn put(&self, table: PlanTable) {
        if let Ok(mut slot) = self.0.lock() {
            *slot = Some(table);
        }
    }

    /// The plan of the last run.
    pub fn take(&self) -> Option<PlanTable> {
        self.0.lock().ok()?.take()
    }
}
