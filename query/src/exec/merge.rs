//! MERGE. Each row sees what the rows before it made, so a pattern is made at most once.

use super::{
    Run,
    machine::{Cursor, Machine},
    sink::Collector,
    sink::RowBuffer,
    write::{assign, create},
};
use crate::{
    error::Result,
    program::{Merge, Step},
    value::Val,
    view::Cx,
};

pub(super) struct Merger<'p> {
    merge: &'p Merge<Vec<Step>>,
    matching: Machine<'p>,
    /// The values of the defined variables in each match, with the next one last.
    matches: RowBuffer<'p>,
    /// Whether nothing matched, and the pattern is yet to be made.
    creates: bool,
}

impl<'p> Merger<'p> {
    pub fn new(merge: &'p Merge<Vec<Step>>, run: &'p Run<'p>) -> Self {
        Self {
            merge,
            creates: false,
            matching: Machine::of_pattern(&merge.matching, run),
            matches: RowBuffer::new(&merge.defined, &run.control.budget),
        }
    }
}

impl<'p> Cursor<'p> for Merger<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        // All matches are found before ON MATCH can change what matches.
        self.matches = RowBuffer::new(&self.merge.defined, cx.budget());
        self.matching.rewind();
        while self.matching.next(cx, row)? {
            self.matches.push(cx, row)?;
        }
        self.matches.rows.reverse();
        self.creates = self.matches.rows.is_empty();
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let merge = self.merge;
        if std::mem::take(&mut self.creates) {
            create(&merge.creations, true, cx, row)?;
            return assign(&merge.on_create, cx, row).map(|()| true);
        }
        let Some(values) = self.matches.rows.pop() else {
            return Ok(false);
        };
        for (slot, value) in merge.defined.iter().zip(values) {
            row[*slot] = value;
        }
        assign(&merge.on_match, cx, row).map(|()| true)
    }
}
