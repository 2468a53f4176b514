//! Calls a procedure for each row.

use std::{ops::Range, sync::Arc};

use super::machine::Cursor;
use crate::{
    error::Result,
    memory::{Budget, Hold},
    procedures::LazyRows,
    program::ProcedureCall,
    value::{Val, from_datum},
    view::Cx,
};

/// The work of making one lazy row, such as by reading a line of a file.
const LAZY_ROW_WORK: usize = 256;

pub(super) struct Caller<'p> {
    call: &'p ProcedureCall,
    /// The cells of the procedure's rows, one row after the other.
    cells: Vec<Val>,
    left: Range<usize>,
    lazy: Option<LazyRows>,
    hold: Hold,
}

impl<'p> Caller<'p> {
    pub fn new(call: &'p ProcedureCall, budget: &Arc<Budget>) -> Self {
        Self {
            call,
            cells: Vec::new(),
            left: 0..0,
            lazy: None,
            hold: budget.hold(),
        }
    }

    fn next_lazy(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        for made in self.lazy.iter_mut().flatten() {
            cx.tick(LAZY_ROW_WORK)?;
            let Some(outputs) = made.map_err(|error| error.at(self.call.span.start))? else {
                continue;
            };
            for (output, slot) in &self.call.yields {
                row[*slot] = from_datum(&outputs[*output], 0, cx.budget())?;
            }
            return Ok(true);
        }
        self.lazy = None;
        Ok(false)
    }
}

impl<'p> Cursor<'p> for Caller<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let ProcedureCall {
            procedure,
            registry,
            args,
            span,
            ..
        } = self.call;
        let args = args
            .iter()
            .map(|arg| arg.eval(cx, row))
            .collect::<Result<Vec<_>>>()?;
        self.cells = Vec::new();
        cx.control.check()?;
        (self.cells, self.lazy) = procedure
            .invoke(&args, registry, cx, &mut self.hold)
            .map_err(|error| error.at(span.start))?;
        // A procedure without outputs lets the row pass once.
        self.left = 0..self
            .cells
            .len()
            .checked_div(procedure.outputs.len())
            .unwrap_or(1);
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let Some(index) = self.left.next() else {
            return self.next_lazy(cx, row);
        };
        let first = index * self.call.procedure.outputs.len();
        for (output, slot) in &self.call.yields {
            row[*slot] = self.cells[first + output].clone();
        }
        Ok(true)
    }
}
