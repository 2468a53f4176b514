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
    procedures::Procedures,
    view::Control,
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
    /// What CALL can call.
    pub procedures: Procedures,
    /// Where the query also reserves what it holds, so that all queries together keep to a limit.
    #[doc(hidden)]
    pub shared_memory: Option<Arc<dyn SharedMemory>>,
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
            procedures: Procedures::default(),
            shared_memory: None,
        }
    }
}

impl QueryOptions {
    pub(crate) fn control(&self) -> Control {
        let budget = Budget::new(self.memory_limit, self.shared_memory.clone());
        Control::new(budget, self.threads, self.deadline, self.cancel.clone())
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
