//! What a caller decides about one run of a query.

use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock, atomic::AtomicBool},
    time::Instant,
};

use hubline_model::{Datum, Name};

use crate::{
    limits::DEFAULT_MEMORY_LIMIT,
    memory::{Budget, SharedMemory},
    optimisations::Optimisations,
    plan_table::PlanSlot,
    procedures::Procedures,
    view::{BRIEF_BYTES, Control},
};

/// The parameters and the limits of one run of a query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryOptions {
    /// The value of each `$name`.
    pub parameters: BTreeMap<Name, Datum>,
    /// The query fails when this moment has passed.
    pub deadline: Option<Instant>,
    /// The query fails when this is set.
    pub cancel: Option<Arc<AtomicBool>>,
    /// The bytes that the query may hold at one time.
    pub memory_limit: usize,
    /// The most threads to use, the calling one included. By default, one for each core.
    /// A statement in a transaction uses one.
    pub threads: usize,
    /// With this, EXPLAIN and PROFILE give the statement's own columns, and leave their plan here.
    #[doc(hidden)]
    pub plan_aside: Option<PlanSlot>,
    /// What CALL can call.
    pub procedures: Procedures,
    /// Where the query also reserves what it holds, so that all queries together keep to a limit.
    #[doc(hidden)]
    pub shared_memory: Option<Arc<dyn SharedMemory>>,
    /// For tests and benchmarks.
    #[doc(hidden)]
    pub optimisations: Optimisations,
    /// For a caller that must not be held up: the run fails unless the statement has a plan whose last
    /// run was brief, and as soon as this one is not. It takes one thread and at most 256 KiB, which
    /// it does not reserve in `shared_memory`.
    #[doc(hidden)]
    pub must_be_brief: bool,
}

impl Default for QueryOptions {
    fn default() -> Self {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            parameters: BTreeMap::new(),
            deadline: None,
            cancel: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            threads: *CORES,
            plan_aside: None,
            procedures: Procedures::default(),
            shared_memory: None,
            optimisations: Optimisations::default(),
            must_be_brief: false,
        }
    }
}

impl QueryOptions {
    pub(crate) fn control(&self) -> Control {
        let (budget, threads) = if self.must_be_brief {
            (Budget::new(self.memory_limit.min(BRIEF_BYTES), None), 1)
        } else {
            (
                Budget::new(self.memory_limit, self.shared_memory.clone()),
                self.threads,
            )
        };
        let mut control = Control::new(budget, threads, self.deadline, self.cancel.clone());
        (control.optimisations, control.must_be_brief) = (self.optimisations, self.must_be_brief);
        control
    }

    /// The same options with one more parameter.
    pub fn with_parameter(mut self, name: impl Into<Name>, value: impl Into<Datum>) -> Self {
        self.parameters.insert(name.into(), value.into());
        self
    }
}

// Nothing in the options changes during a run but counts of bytes, which a panic cannot leave half changed.
impl std::panic::RefUnwindSafe for QueryOptions {}
impl std::panic::UnwindSafe for QueryOptions {}
