//! One call of a procedure.

use hubline_model::{Datum, Definition};
use hubline_txn::Snapshot;

use super::{FieldType, Procedure, Procedures};
use crate::{
    error::{Error, Result},
    memory::Hold,
    value::{CELL, Types, Val, from_datum},
    view::{Cx, to_datum},
};

/// Rows that are made as the query asks for them. `None` is a step of work that has given no row.
pub(crate) type LazyRows = Box<dyn Iterator<Item = Result<Option<Vec<Datum>>>> + Send>;

/// What the body of a procedure is given.
pub struct Invocation<'a, 'p> {
    procedure: &'a Procedure,
    pub(super) registry: &'a Procedures,
    arguments: Vec<Datum>,
    /// The arguments as the query has them, without those that it left out.
    given: &'a [Val],
    pub(super) cx: &'a mut Cx<'p>,
    /// The cells of all rows, one row after the other.
    cells: Vec<Val>,
    lazy: Option<LazyRows>,
    hold: &'a mut Hold,
}

impl Invocation<'_, '_> {
    /// One value for each input, of its type or null.
    pub fn arguments(&self) -> &[Datum] {
        &self.arguments
    }

    /// The graph as the statement sees it. In a transaction all of it then counts as read, and this
    /// fails if the transaction has written.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        self.cx.view().whole_snapshot()
    }

    /// The indexes and constraints by name, with the changes of the statement's transaction.
    pub(super) fn definitions(&self) -> Vec<Definition> {
        self.cx.view().definitions()
    }

    /// Fails once the statement is cancelled or past its deadline. A long body calls it often.
    pub fn check(&self) -> Result<(), Error> {
        self.cx.control.check()
    }

    /// Gives a row, with one value for each output.
    pub fn emit(&mut self, row: &[Datum]) -> Result<(), Error> {
        let outputs = &self.procedure.outputs;
        if row.len() != outputs.len() {
            return Err(Error::procedure(
                "the procedure gave a row of the wrong length",
            ));
        }
        for (datum, output) in row.iter().zip(outputs) {
            let value = match output.field_type {
                FieldType::Vertex => self.vertex(datum)?,
                _ => from_datum(datum, 0, self.cx.budget())?,
            };
            self.push(value)?;
        }
        Ok(())
    }

    /// Gives the next cell of a row.
    pub(super) fn push(&mut self, value: Val) -> Result<()> {
        self.work(CELL + CELL / 2 + value.loose_bytes())?;
        self.cells.push(value);
        Ok(())
    }

    /// Counts a step of the body against the statement's limits, with the bytes that it keeps.
    pub(super) fn work(&mut self, bytes: usize) -> Result<()> {
        self.hold.add(bytes)?;
        self.cx.tick(8)
    }

    /// [`arguments`](Self::arguments) as the query has them.
    pub(super) fn values<const N: usize>(&self) -> [Val; N] {
        std::array::from_fn(|index| self.given.get(index).cloned().unwrap_or(Val::Null))
    }

    /// Gives rows that are made only as the query asks for them, after those of [`emit`](Self::emit).
    /// None may hold a vertex. An item of `None` gives no row, and lets the statement be stopped.
    #[doc(hidden)]
    pub fn emit_lazily(
        &mut self,
        rows: impl Iterator<Item = Result<Option<Vec<Datum>>, Error>> + Send + 'static,
    ) {
        self.lazy = Some(Box::new(rows));
    }

    fn vertex(&self, datum: &Datum) -> Result<Val> {
        let key = match datum {
            Datum::Null => return Ok(Val::Null),
            Datum::Vertex(vertex) => Some(vertex.key.clone()),
            _ => from_datum(datum, 0, self.cx.budget())?.as_key(),
        };
        let found = key
            .map(|key| self.cx.view().find(&key))
            .transpose()?
            .flatten();
        found
            .map(Val::Vertex)
            .ok_or_else(|| Error::procedure("the procedure gave a vertex that does not exist"))
    }
}

impl Procedure {
    /// Returns the cells of all rows, one row after the other, and counts them in `hold`. Lazy rows
    /// follow those.
    pub(crate) fn invoke(
        &self,
        given: &[Val],
        registry: &Procedures,
        cx: &mut Cx<'_>,
        hold: &mut Hold,
    ) -> Result<(Vec<Val>, Option<LazyRows>)> {
        hold.set(0)?;
        let mut arguments = vec![Datum::Null; self.inputs.len()];
        for ((argument, value), input) in arguments.iter_mut().zip(given).zip(&self.inputs) {
            let wanted = input.field_type.describe().1;
            if !Types::of(value).may_be(wanted) {
                return Err(value.mismatch(&format!("the input `{}`", input.name), wanted));
            }
            *argument = match input.field_type {
                FieldType::Float => value.as_f64().into(),
                _ => to_datum(value, cx, hold)?,
            };
        }
        let mut invocation = Invocation {
            procedure: self,
            registry,
            arguments,
            given,
            cx,
            cells: Vec::new(),
            lazy: None,
            hold,
        };
        (self.body)(&mut invocation)?;
        Ok((invocation.cells, invocation.lazy))
    }
}
