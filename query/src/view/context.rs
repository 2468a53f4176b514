//! What each thread of a query carries through its work.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use hubline_model::Name;

use super::{
    Control, Cutoff, Cutoffs, Label, Property, View, label_bits::KnownLabels, recent::Recent,
};
use crate::{
    error::{Error, Result},
    memory::{Budget, Hold},
    optimisations::Optimisation,
    value::{ParameterValue, Regex, Val},
};

/// The work between two looks at the clock. A unit is a few nanoseconds.
const FUEL: usize = 16_384;
const KEPT_REGEXES: usize = 16;

/// How an expression reaches the executor, which lies below it, to run a subquery.
pub(crate) trait Subqueries {
    fn open<'p>(&'p self, index: usize) -> Box<dyn Subquery<'p> + 'p>;
}

/// One thread's position among the rows of a subquery.
pub(crate) trait Subquery<'p> {
    /// Starts over for a new row of the query around it.
    fn restart(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()>;

    /// Writes the next values into the row, or returns false.
    fn next_row(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool>;
}

/// The context of one thread: the view, the limits, and what the thread has read lately.
pub(crate) struct Cx<'p> {
    view: Option<&'p View<'p>>,
    pub control: &'p Control,
    fuel: usize,
    pub refills: usize,
    /// The step of the stage that is running.
    pub level: usize,
    /// How many rows the present one stands for.
    pub weight: u64,
    pub recent: Recent,
    pub(super) labels: KnownLabels,
    /// The last one used comes first.
    #[expect(clippy::vec_box, reason = "each use moves one, and they are large")]
    regexes: Vec<Box<Regex>>,
    pub parameters: &'p [ParameterValue],
    subqueries: Option<&'p dyn Subqueries>,
    /// This thread's position in each subquery that it has run.
    opened: Vec<Option<Box<dyn Subquery<'p> + 'p>>>,
}

impl<'p> Cx<'p> {
    /// A context for checking and planning, which have neither parameters nor subqueries to run.
    pub fn new(view: Option<&'p View<'p>>, control: &'p Control) -> Self {
        Self {
            view,
            control,
            fuel: FUEL,
            refills: 0,
            level: 0,
            weight: 1,
            recent: Recent::default(),
            labels: KnownLabels::default(),
            regexes: Vec::new(),
            parameters: &[],
            subqueries: None,
            opened: Vec::new(),
        }
    }

    /// The same context for running a plan.
    pub fn running(self, parameters: &'p [ParameterValue], subqueries: &'p dyn Subqueries) -> Self {
        Self {
            parameters,
            subqueries: Some(subqueries),
            ..self
        }
    }

    #[inline]
    pub fn cutoffs<'c>(&self, tests: &'c [Cutoff]) -> Cutoffs<'c>
    where
        'p: 'c,
    {
        Cutoffs {
            tests,
            parameters: self.parameters,
        }
    }

    #[inline]
    pub fn uses(&self, optimisation: Optimisation) -> bool {
        self.control.optimisations.has(optimisation)
    }

    /// How much work must have been done before a table is built that pays from `work` on.
    #[inline]
    pub fn threshold(&self, work: usize) -> usize {
        if self.uses(Optimisation::Thresholds) {
            work
        } else {
            0
        }
    }

    pub fn has_view(&self) -> bool {
        self.view.is_some()
    }

    #[inline]
    pub fn view(&self) -> &'p View<'p> {
        self.view
            .expect("only a pattern makes a vertex or an edge, and a pattern needs a graph")
    }

    #[inline]
    pub fn budget(&self) -> &'p Arc<Budget> {
        &self.control.budget
    }

    pub fn statement_time(&self) -> i128 {
        self.control.statement_time()
    }

    /// Keeps memory counted until the query ends.
    pub fn keep(&self, hold: Hold) {
        self.control.kept.lock().push(hold);
    }

    pub fn property_named(&self, name: &Name) -> Result<Property> {
        let unknown = || {
            Ok(Property {
                name: name.clone(),
                of_vertex: None,
                of_edge: None,
            })
        };
        self.view
            .map_or_else(unknown, |view| view.property_named(name))
    }

    pub fn label_named(&self, name: &Name) -> Result<Label> {
        let unknown = || {
            Ok(Label {
                name: name.clone(),
                of_vertex: None,
                of_edge: None,
            })
        };
        self.view
            .map_or_else(unknown, |view| view.label_named(name))
    }

    /// Whether a regular expression matches all of a text.
    pub fn matches(&mut self, text: &str, pattern: &Arc<str>) -> Result<bool> {
        let mut regex = match self
            .regexes
            .iter()
            .position(|regex| regex.pattern == *pattern)
        {
            Some(index) => self.regexes.remove(index),
            None => {
                self.tick(FUEL / 4)?;
                Box::new(Regex::new(pattern.clone(), self.budget())?)
            }
        };
        let found = regex.matches(text, |work| self.tick(work));
        self.regexes.truncate(KEPT_REGEXES - 1);
        self.regexes.insert(0, regex);
        found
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
        self.control.refill()
    }

    /// Starts a subquery on this row, and lets `read` take as many of its rows as it needs.
    pub fn subquery<T>(
        &mut self,
        index: usize,
        row: &mut [Val],
        read: impl FnOnce(&mut dyn Subquery<'p>, &mut Self, &mut [Val]) -> Result<T>,
    ) -> Result<T> {
        if self.opened.len() <= index {
            self.opened.resize_with(index + 1, || None);
        }
        let subqueries = self
            .subqueries
            .expect("only a running plan evaluates a subquery");
        let mut rows = self.opened[index]
            .take()
            .unwrap_or_else(|| subqueries.open(index));
        let result = rows
            .restart(self, row)
            .and_then(|()| read(&mut *rows, self, row));
        self.opened[index] = Some(rows);
        result
    }
}
