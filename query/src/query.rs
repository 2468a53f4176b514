//! The way in: parse a statement once, then run it on any snapshot, transaction or graph.

use std::sync::Arc;

use hubline_model::{Datum, Name, Revision, Subject};
use hubline_txn::{Graph, Snapshot, Transaction};

use crate::{
    check::Notification,
    definition,
    error::{Error, ErrorKind, Result},
    options::QueryOptions,
    plans::Plans,
    prepared::{Planned, Prepared},
    syntax::{
        ast::{DefinitionCommand, Mode, Statement},
        parse_query,
    },
    view::{Attempts, Changes, Control, View, not_brief},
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

    /// Whether the statement has `IN TRANSACTIONS`, and so commits more than once.
    pub fn has_batches(&self) -> bool {
        self.statement.first_batching.is_some()
    }

    /// Whether the statement creates or drops an index or a constraint. It then [writes](Self::writes).
    pub fn changes_schema(&self) -> bool {
        self.statement.definition.is_some()
    }

    /// The most entries that the statement can add to indexes by creating one.
    #[doc(hidden)]
    pub fn new_index_entries(&self, snapshot: &Snapshot) -> u64 {
        let Some(DefinitionCommand::Create {
            definition: new, ..
        }) = &self.statement.definition
        else {
            return 0;
        };
        let (reader, catalog) = (snapshot.dense(), snapshot.dense().catalog());
        let exists = reader
            .definitions()
            .any(|it| it.kind == new.kind && it.has_target_of(new));
        let count = match new.subject {
            _ if exists || !new.kind.has_index() => None,
            Subject::Vertices => catalog.label(&new.label).map(|it| reader.label_count(it)),
            Subject::Edges => catalog
                .edge_type(&new.label)
                .map(|it| reader.type_count(it)),
        };
        count.unwrap_or(0)
    }

    /// Whether the statement calls a procedure, and so needs [`QueryOptions::procedures`].
    pub fn calls_procedures(&self) -> bool {
        self.statement.calls_procedures
    }

    /// Whether the statement begins with a clause that concerns the server and no graph, such as
    /// SHOW DATABASES.
    pub fn is_about_server(&self) -> bool {
        self.statement.is_about_server()
    }

    /// The text that it was parsed from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the statement begins with EXPLAIN or PROFILE.
    pub fn shows_plan(&self) -> bool {
        self.statement.mode != crate::syntax::ast::Mode::Run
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
        if let Some(at) = self.statement.first_batching {
            let message = "CALL { } IN TRANSACTIONS commits by itself, so it can only run in an implicit transaction";
            return Err(Error::new(ErrorKind::Unsupported, message)
                .at(at)
                .locate(&self.text));
        }
        let (result, mut transaction) = self.run_in(transaction, options)?;
        transaction.check_unique_values()?;
        Ok((result, transaction))
    }

    fn run_in(
        &self,
        mut transaction: Transaction,
        options: &QueryOptions,
    ) -> Result<(QueryResult, Transaction)> {
        if let Some(command) = &self.statement.definition {
            if options.must_be_brief {
                return Err(not_brief());
            }
            let changes = match self.statement.mode {
                Mode::Explain => Changes::default(),
                _ => definition::run(command, &mut transaction)?,
            };
            let (columns, rows, notifications) = Default::default();
            let revision = transaction.revision();
            let result = QueryResult {
                columns,
                rows,
                changes,
                notifications,
                revision,
            };
            return Ok((result, transaction));
        }
        let (snapshot, control) = (transaction.snapshot().clone(), on_one_thread(options));
        let view = View::of_transaction(transaction, &snapshot, control.clone());
        let result = self.answer(&view, snapshot.revision(), &control, options)?;
        Ok((result, view.into_transaction()))
    }

    /// Runs any statement as a transaction of its own, and again as often as it loses to another.
    /// If it keeps losing, other writers wait while it runs.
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
        if self.has_batches() {
            return self.run_in_batches(graph, options);
        }
        let control = options.control();
        let mut attempts = Attempts::new(graph, &control);
        loop {
            let (mut result, transaction) = self.run_in(attempts.begin()?, options)?;
            if let Some(commit) = attempts.commit(transaction)? {
                result.revision = commit.revision;
                return Ok(result);
            }
        }
    }

    fn run_in_batches(&self, graph: &Graph, options: &QueryOptions) -> Result<QueryResult> {
        let transaction = graph.begin();
        let (snapshot, control) = (transaction.snapshot().clone(), on_one_thread(options));
        let view = View::of_transaction(transaction, &snapshot, control.clone());
        view.in_transaction(|view| view.graph = Some(graph.clone()));
        let outcome = self.answer(&view, snapshot.revision(), &control, options);
        let committed = view.in_transaction(|view| view.committed);
        match outcome {
            Ok(result) => Ok(QueryResult {
                changes: committed.changes,
                revision: view.into_transaction().revision(),
                ..result
            }),
            Err(error) => Err(error.with_note(&format!(
                "batches that stay committed: {}",
                committed.batches
            ))),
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

/// A transaction is used by one thread.
fn on_one_thread(options: &QueryOptions) -> Arc<Control> {
    let mut control = options.control();
    control.threads = 1;
    Arc::new(control)
}
