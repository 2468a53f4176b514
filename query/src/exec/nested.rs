//! Subqueries. One runs on the thread and in the row of the query around it, again for each row.

use std::sync::Arc;

use super::{
    Run,
    machine::{Cursor, Machine},
    sink::{Collector, Producer, Table, collect},
};
use crate::{
    error::Result,
    program::{Apply, Sink, Slot, Stage, Yields},
    value::Val,
    view::{Cx, Subquery},
};

pub(super) struct Nested<'p> {
    stages: &'p [Stage],
    run: &'p Run<'p>,
    /// One for each stage that has been reached. The last stage streams.
    machines: Vec<Machine<'p>>,
}

impl<'p> Nested<'p> {
    pub fn new(stages: &'p [Stage], run: &'p Run<'p>) -> Self {
        Self {
            stages,
            run,
            machines: Vec::new(),
        }
    }

    /// The slots that hold the output after each row.
    fn output(&self) -> &'p [Slot] {
        match self.stages.last().map(|stage| &stage.sink) {
            Some(Sink::Output(slots)) => slots,
            _ => &[],
        }
    }

    fn run_all_but_the_last_stage(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let mut input = Table::default();
        for (index, stage) in self.stages.iter().enumerate() {
            if index == self.machines.len() {
                self.machines
                    .push(Machine::new(&stage.steps, Arc::default(), self.run));
            }
            let machine = &mut self.machines[index];
            machine.start_over(&stage.steps, std::mem::take(&mut input), self.run);
            if index + 1 < self.stages.len() {
                input = collect(&stage.sink, InPlace { machine, row }, self.run, cx)?;
                cx.weight = 1;
            }
        }
        Ok(())
    }
}

impl<'p> Subquery<'p> for Nested<'p> {
    fn restart(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        // However many rows the one outside stands for, the subquery runs for one.
        let weight = std::mem::replace(&mut cx.weight, 1);
        let started = self.run_all_but_the_last_stage(cx, row);
        cx.weight = weight;
        started
    }

    fn next_row(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        self.machines[self.stages.len() - 1].next(cx, row)
    }
}

/// A stage that runs in the caller's row.
struct InPlace<'a, 'p> {
    machine: &'a mut Machine<'p>,
    row: &'a mut [Val],
}

impl<'p> Producer<'p> for InPlace<'_, 'p> {
    fn produce<C: Collector>(
        self,
        collector: &(dyn Fn() -> C + Sync),
        cx: &mut Cx<'p>,
    ) -> Result<Vec<C>> {
        let mut collector = collector();
        while self.machine.next(cx, self.row)? {
            collector.push(cx, self.row)?;
        }
        Ok(vec![collector])
    }
}

pub(super) struct Applier<'p> {
    apply: &'p Apply<Vec<Stage>>,
    branches: Vec<Nested<'p>>,
    /// The branch that is running.
    current: usize,
    answered: bool,
}

impl<'p> Applier<'p> {
    pub fn new(apply: &'p Apply<Vec<Stage>>, run: &'p Run<'p>) -> Self {
        let branches = apply
            .branches
            .iter()
            .map(|stages| Nested::new(stages, run))
            .collect();
        Self {
            apply,
            branches,
            current: 0,
            answered: false,
        }
    }

    fn next_of_branches(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        while let Some(branch) = self.branches.get_mut(self.current) {
            if branch.next_row(cx, row)? {
                for (column, output) in self.apply.columns.iter().zip(branch.output()) {
                    row[*column] = row[*output].clone();
                }
                return Ok(true);
            }
            self.current += 1;
            if let Some(next) = self.branches.get_mut(self.current) {
                next.restart(cx, row)?;
            }
        }
        Ok(false)
    }
}

impl<'p> Cursor<'p> for Applier<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        (self.current, self.answered) = (0, false);
        self.branches[0].restart(cx, row)
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let (yields, first) = (
            self.apply.yields,
            !std::mem::replace(&mut self.answered, true),
        );
        while self.next_of_branches(cx, row)? {
            if yields != Yields::Input {
                return Ok(true);
            }
        }
        self.apply
            .columns
            .iter()
            .for_each(|column| row[*column] = Val::Null);
        Ok(first && yields != Yields::Rows)
    }
}
