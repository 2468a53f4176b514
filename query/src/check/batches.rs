//! The checking of `CALL { } IN TRANSACTIONS`.

use super::Checker;
use crate::{
    error::Result,
    program::{Apply, Batches, CheckedClause, Expr, RowCount},
    syntax::ast::{Batching, Span},
    value::Types,
};

const DEFAULT_SIZE: u64 = 1000;

impl Checker<'_, '_> {
    pub(super) fn batches(
        &mut self,
        apply: Apply<Vec<CheckedClause>>,
        batching: &Batching,
    ) -> Result<()> {
        let size = self.row_count(batching.size.as_ref(), "IN TRANSACTIONS OF")?;
        let status = batching.status.as_ref();
        let status = status.map(|it| self.declare(it, Types::MAP)).transpose()?;
        self.emit(CheckedClause::Batches(Box::new(Batches {
            apply,
            size: size.unwrap_or(RowCount::Fixed(DEFAULT_SIZE)),
            on_error: batching.on_error,
            status,
            inputs: Vec::new(),
            outputs: Some(self.live_slots()),
        })));
        Ok(())
    }

    /// Whether the clauses so far can go on while batches commit, since they do not read the graph. That
    /// spares a large file or list from being held as rows.
    pub(super) fn can_stream_into_batches(&self, clauses: usize) -> bool {
        let is_apart = |clause: &CheckedClause| {
            use CheckedClause::{Apply, Batches, Match, Procedure};
            match clause {
                Procedure(call) => &*call.procedure.name == crate::syntax::LOAD_CSV,
                _ => !matches!(clause, Match { .. } | Apply(_) | Batches(_)),
            }
        };
        self.checked.clauses[..clauses].iter().all(is_apart)
    }

    /// Keeps of each row only what is read after the batches at `position`, which is `self.used[first_use..]`.
    pub(super) fn trim_batches(&mut self, position: usize, first_use: usize, returns: bool) {
        let is_last = position + 1 == self.checked.clauses.len() && !returns;
        let CheckedClause::Batches(batches) = &mut self.checked.clauses[position] else {
            unreachable!("the caller has noted their position")
        };
        let mut outputs = batches.outputs.take().unwrap_or_default();
        outputs.retain(|slot| self.used[first_use..].contains(slot));
        let inputs = batches.apply.reads.iter().chain(&outputs);
        batches.inputs = inputs
            .map(|slot| Expr::slot(*slot, Span::default()))
            .collect();
        batches.outputs = (!is_last).then_some(outputs);
    }
}
