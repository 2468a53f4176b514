//! What a query's threads share, and what each carries through its work.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use hubline_model::Name;

use super::{Graph, machine::Machine, recent::Recent};
use crate::{
    QueryOptions,
    error::{Error, ErrorKind, Result},
    eval::{Label, Property},
    memory::{Budget, Hold},
    plan::Step,
    value::Val,
};

/// The work between two looks at the clock. A unit is a few nanoseconds.
const FUEL: usize = 16_384;

pub(crate) struct Control {
    pub budget: Arc<Budget>,
    pub threads: usize,
    deadline: Option<Instant>,
    cancel: Option<Arc<AtomicBool>>,
    max_refills: usize,
    /// Rows from the steps before this one are no longer wanted: a LIMIT is full, or all is over.
    pub cut: AtomicUsize,
    /// The memory of the plan.
    kept: parking_lot::Mutex<Vec<Hold>>,
}

impl Control {
    pub fn new(options: &QueryOptions) -> Self {
        Self {
            budget: Budget::new(options.memory_limit, options.shared_memory.clone()),
            threads: options.threads,
            deadline: options.deadline,
            cancel: options.cancel.clone(),
            max_refills: usize::MAX,
            cut: AtomicUsize::new(0),
            kept: Default::default(),
        }
    }

    /// For a condition that a kernel tests under a latch, with no deadline of its own.
    pub fn for_one_edge() -> Self {
        let options = QueryOptions {
            memory_limit: 64 << 20,
            ..QueryOptions::default()
        };
        Self {
            max_refills: 64,
            ..Self::new(&options)
        }
    }

    pub fn check(&self) -> Result<()> {
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            Err(Error::new(ErrorKind::Cancelled, "the query was cancelled"))
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Error::new(
                ErrorKind::DeadlineExceeded,
                "the query ran past its deadline",
            ))
        } else {
            Ok(())
        }
    }
}

pub(crate) struct Cx<'p> {
    graph: Option<&'p Graph<'p>>,
    pub(super) control: &'p Control,
    fuel: usize,
    pub(super) refills: usize,
    /// The step of the stage that is running.
    pub(super) level: usize,
    /// How many rows the present one stands for.
    pub(super) weight: u64,
    pub recent: Recent,
    subqueries: &'p [Vec<Step>],
    machines: Vec<Option<Machine<'p>>>,
}

impl<'p> Cx<'p> {
    pub fn new(
        graph: Option<&'p Graph<'p>>,
        control: &'p Control,
        subqueries: &'p [Vec<Step>],
    ) -> Self {
        Self {
            graph,
            control,
            fuel: FUEL,
            refills: 0,
            level: 0,
            weight: 1,
            recent: Recent::default(),
            subqueries,
            machines: subqueries.iter().map(|_| None).collect(),
        }
    }

    pub fn has_graph(&self) -> bool {
        self.graph.is_some()
    }

    #[inline]
    pub fn graph(&self) -> &'p Graph<'p> {
        self.graph
            .expect("only a pattern makes a vertex or an edge, and a pattern needs a graph")
    }

    #[inline]
    pub fn budget(&self) -> &'p Arc<Budget> {
        &self.control.budget
    }

    /// Keeps memory counted until the query ends.
    pub fn keep(&self, hold: Hold) {
        self.control.kept.lock().push(hold);
    }

    pub fn property_named(&self, name: &Name) -> Property {
        let unknown = || Property {
            name: name.clone(),
            of_vertex: None,
            of_edge: None,
        };
        self.graph
            .map_or_else(unknown, |graph| graph.property_named(name))
    }

    pub fn label_named(&self, name: &Name) -> Label {
        let unknown = || Label {
            name: name.clone(),
            of_vertex: None,
            of_edge: None,
        };
        self.graph
            .map_or_else(unknown, |graph| graph.label_named(name))
    }

    /// Pays for work, and fails if the query should stop.
    #[inline]
    pub fn tick(&mut self, units: usize) -> Result<()> {
        match self.fuel.checked_sub(units) {
            Some(fuel) => {
                self.fuel = fuel;
                Ok(())
            }
            None => self.refill(),
        }
    }

    /// Pays for a pass over a value of this weight.
    #[inline]
    pub fn tick_bytes(&mut self, bytes: usize) -> Result<()> {
        self.tick(1 + bytes / 32)
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.fuel = FUEL;
        self.refills += 1;
        if self.refills > self.control.max_refills {
            return Err(Error::limit(
                "the condition takes too much work for one edge",
            ));
        }
        if self.control.cut.load(Relaxed) > self.level {
            return Err(Error::halt());
        }
        self.control.check()
    }

    /// Whether a subquery has a match for this row.
    pub fn exists(&mut self, subquery: usize, row: &mut [Val]) -> Result<bool> {
        let mut machine = match self.machines[subquery].take() {
            Some(machine) => machine,
            None => Machine::new(&self.subqueries[subquery], &Arc::default(), self),
        };
        machine.restart();
        let found = machine.next(self, row);
        self.machines[subquery] = Some(machine);
        found
    }
}
