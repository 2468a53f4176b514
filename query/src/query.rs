//! The way in: parse a statement once, then run it on any snapshot, transaction or graph.

use std::{sync::Arc, time::Duration};

use hubline_model::{Datum, Name, Revision};
use hubline_txn::{Graph, Snapshot, Transaction};

use crate::{
    check::Notification,
    error::{Error, ErrorKind, Result},
    options::QueryOptions,
    plans::Plans,
    prepared::{Planned, Prepared},
    syntax::{ast::Statement, parse_query},
    view::{Changes, Control, View},
};

/// The whole result of a statement.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueryResult {
    /// The name of each column. A statement without RETURN has none.
    pub columns: Vec<Name>,
    /// The rows, each with one value for each column.
    pub rows: Vec<Vec<Datum>>,
    /// What the statement changed.
    pub changes: Changes,
    /// The names in the statement that the graph has never had.
    pub notifications: Vec<Notification>,
    /// The revision of the commit, if the statement made one, and else the revision that it read.
    pub revision: Revision,
}

/// A parsed statement. It belongs to no graph, and keeps its plans for those that it has run on.
#[derive(Debug)]
pub struct Query {
    text: String,
    statement: Statement,
    plans: Plans,
}

impl Query {
    /// Parses the text of a statement.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let statement = parse_query(text).map_err(|error| error.locate(text))?;
        Ok(Self {
            text: text.to_owned(),
            statement,
            plans: Plans::default(),
        })
    }

    /// Whether the statement has a clause that writes, and so cannot run on a snapshot.
    pub fn writes(&self) -> bool {
        self.statement.first_write.is_some()
    }

    /// Whether the statement can make the graph larger, which DELETE and REMOVE cannot.
    pub fn can_add(&self) -> bool {
        self.statement.can_add
    }

    /// Whether the statement calls a procedure, and so needs [`QueryOptions::procedures`].
    pub fn calls_procedures(&self) -> bool {
        self.statement.calls_procedures
    }

    /// Fails, naming the clause, if the statement [writes](Self::writes).
    pub fn require_read_only(&self) -> Result<(), Error> {
        let Some((at, keyword)) = self.statement.first_write else {
            return Ok(());
        };
        let message = format!("{keyword} writes, and this call only reads");
        Err(Error::new(ErrorKind::Unsupported, message)
            .at(at)
            .locate(&self.text))
    }

    /// Checks a statement that only reads, and plans one run of it.
    pub fn prepare<'q>(
        &'q self,
        snapshot: &'q Snapshot,
        options: &QueryOptions,
    ) -> Result<Prepared<'q>, Error> {
        self.require_read_only()?;
        let (view, control) = (View::of_snapshot(snapshot), options.control());
        let planned = Planned::new(
            &self.statement,
            &self.text,
            &self.plans,
            &view,
            &control,
            options,
        )?;
        Ok(Prepared {
            view,
            control,
            planned,
        })
    }

    /// Runs a statement that only reads and returns all its rows, which count against the memory limit.
    pub fn execute(
        &self,
        snapshot: &Snapshot,
        options: &QueryOptions,
    ) -> Result<QueryResult, Error> {
        self.require_read_only()?;
        self.answer(
            &View::of_snapshot(snapshot),
            snapshot.revision(),
            &options.control(),
            options,
        )
    }

    /// Runs any statement as a part of a transaction, whose earlier writes it sees.
    ///
    /// The transaction comes back to be continued or committed. If the statement fails, the
    /// transaction is rolled back, so that half a statement can never be committed.
    pub fn execute_in(
        &self,
        transaction: Transaction,
        options: &QueryOptions,
    ) -> Result<(QueryResult, Transaction), Error> {
        let (snapshot, mut control) = (transaction.snapshot().clone(), options.control());
        control.threads = 1;
        let control = Arc::new(control);
        let view = View::of_transaction(transaction, &snapshot, control.clone());
        let result = self.answer(&view, snapshot.revision(), &control, options)?;
        Ok((result, view.into_transaction()))
    }

    /// Runs any statement as a transaction of its own, and again as often as it loses to another.
    ///
    /// ```
    /// use hubline_query::{Query, QueryOptions};
    /// use hubline_txn::{Datum, Graph, GraphOptions};
    ///
    /// let graph = Graph::new(GraphOptions::directed())?;
    /// let visit = Query::parse("MERGE (p:Page {url: '/'}) SET p.hits = coalesce(p.hits, 0) + 1 RETURN p.hits")?;
    /// assert_eq!(visit.execute_on(&graph, &QueryOptions::default())?.changes.vertices_created, 1);
    /// assert_eq!(visit.execute_on(&graph, &QueryOptions::default())?.rows, [[Datum::from(2)]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn execute_on(&self, graph: &Graph, options: &QueryOptions) -> Result<QueryResult, Error> {
        if !self.writes() {
            return self.execute(&graph.snapshot(), options);
        }
        let mut losses = 0;
        loop {
            let (mut result, transaction) = self.execute_in(graph.begin(), options)?;
            match transaction.commit().map_err(Error::from) {
                Ok(commit) => {
                    result.revision = commit.revision;
                    return Ok(result);
                }
                Err(error) if error.kind() == ErrorKind::Conflict => losses += 1,
                Err(error) => return Err(error),
            }
            // Statements that collided must not start again at the same moment.
            std::thread::sleep(Duration::from_micros(fastrand::u64(..4 << losses.min(10))));
        }
    }

    fn answer(
        &self,
        view: &View<'_>,
        revision: Revision,
        control: &Control,
        options: &QueryOptions,
    ) -> Result<QueryResult> {
        let planned = Planned::new(
            &self.statement,
            &self.text,
            &self.plans,
            view,
            control,
            options,
        )?;
        let rows = planned.rows(view, control)?;
        let finished = view
            .transaction()
            .map(|mut transaction| transaction.finish());
        let changes = finished
            .transpose()
            .map_err(|error| error.locate(&self.text))?
            .unwrap_or_default();
        Ok(QueryResult {
            columns: planned.columns().to_vec(),
            rows,
            changes,
            notifications: planned.notifications().to_vec(),
            revision,
        })
    }
}
