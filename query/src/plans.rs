//! The plans that are kept of one statement.
//!
//! A plan is right for every view that has its schema and meets its premises. Those also say
//! when the graph has changed so much that another plan may be better.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use hubline_model::Name;
use hubline_txn::dense::SchemaStamp;
use parking_lot::RwLock;

use crate::{
    check::Notification,
    optimisations::Optimisations,
    program::Plan,
    view::{NewNames, View},
};

/// One statement keeps plans for this many schemas and kinds of view.
const MAX_PLANS: usize = 8;

/// A checked and planned statement.
pub(crate) struct Compiled {
    pub plan: Plan,
    pub columns: Vec<Name>,
    /// Those of the statement itself, where `columns` are those of EXPLAIN or PROFILE.
    pub own_columns: Vec<Name>,
    pub notifications: Vec<Notification>,
    pub schema: SchemaStamp,
    pub optimisations: Optimisations,
    /// In a plan for a transaction, the names that it has given ids of its own.
    pub new_names: Option<NewNames>,
    /// Whether its last run took little work and little memory.
    pub was_brief: AtomicBool,
}

impl Compiled {
    fn is_for(&self, view: &View<'_>, optimisations: Optimisations) -> bool {
        self.new_names.is_none() == view.is_snapshot()
            && self.optimisations == optimisations
            && view.reader.has_schema(&self.schema)
    }

    pub fn note_run(&self, brief: bool) {
        // Threads that run the same statement should not take turns at writing this.
        if self.was_brief.load(Relaxed) != brief {
            self.was_brief.store(brief, Relaxed);
        }
    }
}

/// The newest plan comes first.
#[derive(Default)]
pub(crate) struct Plans(RwLock<Vec<Arc<Compiled>>>);

impl Plans {
    pub fn find(&self, view: &View<'_>, optimisations: Optimisations) -> Option<Arc<Compiled>> {
        let plans = self.0.read();
        let mut fitting = plans.iter().filter(|kept| kept.is_for(view, optimisations));
        fitting
            .find(|kept| kept.plan.premises.hold_in(view))
            .cloned()
    }

    /// Keeps a plan that was made for `view`, in place of one that the graph has outgrown.
    pub fn keep(&self, compiled: Arc<Compiled>, view: &View<'_>) {
        let mut plans = self.0.write();
        plans.retain(|kept| !kept.is_for(view, compiled.optimisations));
        plans.truncate(MAX_PLANS - 1);
        plans.insert(0, compiled);
    }
}

impl fmt::Debug for Plans {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plans").finish_non_exhaustive()
    }
}

// A plan never changes once it is kept, and a panic cannot leave the list half changed.
impl std::panic::RefUnwindSafe for Plans {}
impl std::panic::UnwindSafe for Plans {}
