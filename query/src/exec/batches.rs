//! `CALL { } IN TRANSACTIONS`: runs a subquery for each row, and commits after every few.
//!
//! Each batch is a serializable transaction of its own, and is run again if it loses. Its rows are passed on
//! only if it has committed. The rows that go in were made before, and are not validated with it.

use hubline_model::Datum;
use hubline_txn::Graph;

use super::{
    Run,
    machine::Cursor,
    nested::Applier,
    sink::{Collector, RowBuffer, Table},
};
use crate::{
    error::{Error, ErrorKind, Result},
    program::{Batches, Slot, Stage},
    syntax::ast::OnError,
    value::{Val, from_datum},
    view::{Attempts, Cx},
};

pub(super) struct Batcher<'p> {
    batches: &'p Batches<Vec<Stage>>,
    run: &'p Run<'p>,
    inputs: &'p [Slot],
    waiting: RowBuffer<'p>,
    done: Table,
    has_stopped: bool,
}

impl<'p> Batcher<'p> {
    pub fn new(batches: &'p Batches<Vec<Stage>>, inputs: &'p [Slot], run: &'p Run<'p>) -> Self {
        Self {
            batches,
            run,
            inputs,
            waiting: RowBuffer::new(inputs, &run.control.budget),
            done: Table::default(),
            has_stopped: false,
        }
    }

    /// Runs the last batch, and returns the rows of all.
    pub fn finish(mut self) -> Result<Table> {
        if !self.waiting.rows.is_empty() {
            self.run_batch()?;
        }
        Ok(self.done)
    }

    fn run_batch(&mut self) -> Result<()> {
        let graph = self.run.view.in_transaction(|view| view.graph.clone());
        let graph = graph.expect("only a statement that runs on its own has batches");
        let outcome = match self.has_stopped {
            true => self.pass_without_results(None),
            false => self.commit(&graph).or_else(|error| {
                if self.batches.on_error == OnError::Fail || !is_of_the_data(&error) {
                    return Err(error);
                }
                self.has_stopped = self.batches.on_error == OnError::Break;
                self.pass_without_results(Some(&error))
            }),
        };
        // What a failed batch wrote is dropped, and what follows sees the latest commit.
        self.run
            .view
            .in_transaction(|view| view.continue_in(graph.begin()));
        outcome?.move_to(&mut self.done);
        self.waiting = RowBuffer::new(self.inputs, &self.run.control.budget);
        Ok(())
    }

    fn commit(&self, graph: &Graph) -> Result<RowBuffer<'p>> {
        let (view, mut attempts) = (self.run.view, Attempts::new(graph, self.run.control));
        self.run.control.budget.admit_commit()?;
        loop {
            let transaction = attempts.begin()?;
            let keys = view.in_transaction(|view| {
                view.continue_in(transaction);
                view.new_keys()
            });
            let rows = self.each_row(self.status(true, None)?, |applier, cx, row, keep| {
                applier.open(cx, row)?;
                while applier.next(cx, row)? {
                    keep(cx, row)?;
                }
                Ok(())
            })?;
            let (changes, transaction) = view.in_transaction(|view| {
                let changes = view.finish();
                if self.batches.apply.columns.is_empty() {
                    view.forget_keys_after(keys);
                }
                (changes, view.continue_in(graph.begin()))
            });
            let changes = changes?;
            if attempts.commit(transaction)?.is_some() {
                view.in_transaction(|view| view.count_batch(changes));
                return Ok(rows);
            }
        }
    }

    fn pass_without_results(&self, error: Option<&Error>) -> Result<RowBuffer<'p>> {
        self.each_row(self.status(false, error)?, |_, cx, row, keep| keep(cx, row))
    }

    /// Has `work` make the rows that come out for each that is waiting. The columns of the subquery start as null.
    fn each_row(
        &self,
        status: Val,
        work: impl Fn(&mut Applier<'p>, &mut Cx<'p>, &mut [Val], Keep<'_>) -> Result<()>,
    ) -> Result<RowBuffer<'p>> {
        let (run, outputs) = (self.run, self.batches.outputs.as_deref());
        let (mut applier, cx) = (Applier::new(&self.batches.apply, run), &mut run.context());
        let mut kept = RowBuffer::new(outputs.unwrap_or_default(), &run.control.budget);
        let mut row = vec![Val::Null; run.plan.names.len()];
        for waiting in &self.waiting.rows {
            for (slot, value) in self.inputs.iter().zip(waiting) {
                row[*slot] = value.clone();
            }
            if let Some(slot) = self.batches.status {
                row[slot] = status.clone();
            }
            work(&mut applier, cx, &mut row, &mut |cx, row| match outputs {
                Some(_) => kept.push(cx, row),
                None => Ok(()),
            })?;
        }
        Ok(kept)
    }

    fn status(&self, committed: bool, error: Option<&Error>) -> Result<Val> {
        let entries = [
            ("started", Datum::from(committed || error.is_some())),
            ("committed", committed.into()),
            ("transactionId", Datum::Null),
            (
                "errorMessage",
                error.map(|it| Datum::from(&*it.to_string())).into(),
            ),
        ];
        let map = Datum::Map(entries.map(|(name, value)| (name.into(), value)).into());
        from_datum(&map, 0, &self.run.control.budget)
    }
}

/// Whether other rows could succeed. A limit, a deadline and a graph that takes no commits end the statement.
fn is_of_the_data(error: &Error) -> bool {
    match error.rejection() {
        Some(rejection) => rejection.kind() != hubline_txn::ErrorKind::Unavailable,
        None => error.kind() == ErrorKind::Evaluation,
    }
}

type Keep<'a> = &'a mut dyn FnMut(&mut Cx<'_>, &mut [Val]) -> Result<()>;

impl Collector for Batcher<'_> {
    fn push(&mut self, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<()> {
        let size = self.run.row_count(self.batches.size);
        if size == 0 {
            return Err(Error::evaluation(
                "IN TRANSACTIONS needs at least 1 row in each",
            ));
        }
        self.waiting.push(cx, row)?;
        if self.waiting.rows.len() as u64 == size {
            self.run_batch()?;
        }
        Ok(())
    }
}
