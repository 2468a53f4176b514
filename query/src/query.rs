//! The way in: parse a query once, then prepare and run it on any snapshot.

use std::{
    collections::BTreeMap,
    ops::ControlFlow,
    sync::{Arc, LazyLock, atomic::AtomicBool},
    time::Instant,
};

use hubline_model::{Datum, Name};
use hubline_txn::Snapshot;

use crate::{
    check::check,
    error::{Error, ErrorKind},
    eval::bind,
    exec::{self, Consumer, Run},
    limits::DEFAULT_MEMORY_LIMIT,
    memory::{Budget, SharedMemory},
    plan,
    program::Plan,
    syntax::{self, ast},
    value::ParameterValue,
    view::{Control, Cx, View},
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
    pub threads: usize,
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
            shared_memory: None,
        }
    }
}

impl QueryOptions {
    fn control(&self) -> Control {
        let budget = Budget::new(self.memory_limit, self.shared_memory.clone());
        Control::new(budget, self.threads, self.deadline, self.cancel.clone())
    }

    /// The same options with one more parameter.
    pub fn with_parameter(mut self, name: impl Into<Name>, value: impl Into<Datum>) -> Self {
        self.parameters.insert(name.into(), value.into());
        self
    }
}

/// The whole result of a query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueryResult {
    /// The name of each column.
    pub columns: Vec<Name>,
    /// The rows, each with one value for each column.
    pub rows: Vec<Vec<Datum>>,
}

/// A parsed query. It belongs to no graph.
#[derive(Debug)]
pub struct Query {
    text: String,
    tree: ast::Query,
}

impl Query {
    /// Parses the text of a query.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let tree = syntax::parse_query(text).map_err(|error| error.locate(text))?;
        Ok(Self {
            text: text.to_owned(),
            tree,
        })
    }

    /// Checks the query and plans one run of it.
    pub fn prepare<'q>(
        &'q self,
        snapshot: &'q Snapshot,
        options: &QueryOptions,
    ) -> Result<Prepared<'q>, Error> {
        let (view, control) = (View::new(snapshot), options.control());
        let planned = {
            let cx = &mut Cx::new(Some(&view), &control);
            check(&self.tree, &self.text, cx).and_then(|checked| {
                let columns = checked
                    .columns
                    .iter()
                    .map(|(name, _)| name.clone())
                    .collect();
                let plan = plan::plan(checked, cx)?;
                let parameters = bind(&plan.parameters, &options.parameters, cx)?;
                Ok((columns, plan, parameters))
            })
        };
        let (columns, plan, parameters) = planned.map_err(|error| error.locate(&self.text))?;
        let columns = if self.tree.explain {
            vec!["plan".into()]
        } else {
            columns
        };
        Ok(Prepared {
            query: self,
            view,
            control,
            plan,
            columns,
            parameters,
        })
    }

    /// Runs the query and returns all its rows, which count against the memory limit.
    pub fn execute(
        &self,
        snapshot: &Snapshot,
        options: &QueryOptions,
    ) -> Result<QueryResult, Error> {
        let prepared = self.prepare(snapshot, options)?;
        let mut hold = prepared.control.budget.hold();
        let mut rows = Vec::new();
        prepared.feed(&mut |batch, bytes| {
            rows.extend(batch);
            hold.add(bytes)
        })?;
        Ok(QueryResult {
            columns: prepared.columns,
            rows,
        })
    }
}

/// A query that is ready to run once, on one snapshot.
pub struct Prepared<'q> {
    query: &'q Query,
    view: View<'q>,
    control: Control,
    plan: Plan,
    parameters: Vec<ParameterValue>,
    columns: Vec<Name>,
}

impl Prepared<'_> {
    /// The name of each column.
    pub fn columns(&self) -> &[Name] {
        &self.columns
    }

    /// Runs the query, passing on its rows in batches as they are found.
    ///
    /// `consume` is called by one thread at a time, which holds no latch and may wait. If it
    /// breaks, the query ends as [`ErrorKind::Cancelled`].
    pub fn stream(
        self,
        mut consume: impl FnMut(Vec<Vec<Datum>>) -> ControlFlow<()> + Send,
    ) -> Result<(), Error> {
        let mut open = true;
        self.feed(&mut |rows, _| {
            open = open && consume(rows).is_continue();
            if open {
                return Ok(());
            }
            self.control.check()?;
            Err(Error::new(
                ErrorKind::Cancelled,
                "the rows of the query are no longer wanted",
            ))
        })
    }

    fn feed(&self, consumer: Consumer<'_>) -> Result<(), Error> {
        let text = &self.query.text;
        if self.query.tree.explain {
            let lines = plan::explain(&self.plan, text, &self.view);
            return lines.chunks(64).try_for_each(|lines| {
                let rows = lines.iter().map(|line| vec![Datum::from(line.as_str())]);
                consumer(rows.collect(), lines.iter().map(String::len).sum())
            });
        }
        Run::new(&self.plan, &self.view, &self.control, &self.parameters)
            .and_then(|run| exec::run(&run, consumer))
            .map_err(|error| error.locate(text))
    }
}
