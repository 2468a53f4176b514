//! A query that has been checked and planned for one view.

use std::{
    ops::ControlFlow,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use hubline_model::{Datum, Name};

use crate::{
    check::{Notification, check},
    error::{Error, ErrorKind, Result},
    eval::bind,
    exec::{self, Consumer, Measured, Run},
    optimisations::Optimisation,
    options::QueryOptions,
    plan::{self, PlanLine},
    plan_table::{PlanSlot, PlanTable},
    plans::{Compiled, Plans},
    syntax::ast::{Mode, Statement},
    value::ParameterValue,
    view::{Control, Cx, View, not_brief},
};

/// A query that is ready to run once, on one snapshot.
pub struct Prepared<'q> {
    pub(crate) view: View<'q>,
    pub(crate) control: Control,
    pub(crate) planned: Planned<'q>,
}

impl Prepared<'_> {
    /// The name of each column.
    pub fn columns(&self) -> &[Name] {
        self.planned.columns()
    }

    /// The names in the query that the graph has never had.
    pub fn notifications(&self) -> &[Notification] {
        self.planned.notifications()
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
        self.planned
            .feed(&self.view, &self.control, &mut |rows, _| {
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
}

/// A plan with the values of its parameters.
pub(crate) struct Planned<'q> {
    text: &'q str,
    mode: Mode,
    compiled: Arc<Compiled>,
    parameters: Vec<ParameterValue>,
    aside: Option<PlanSlot>,
}

/// Checks and plans a statement.
fn compile(
    statement: &Statement,
    text: &str,
    options: &QueryOptions,
    cx: &mut Cx<'_>,
) -> Result<Compiled> {
    let (checked, notifications) = check(statement, text, &options.procedures, cx)?;
    let own_columns = checked.columns.clone();
    let columns = match statement.mode {
        Mode::Run => checked.columns.clone(),
        Mode::Explain => ["plan", "estimate"].map(Name::from).into(),
        Mode::Profile => ["plan", "estimate", "rows", "ms"].map(Name::from).into(),
    };
    Ok(Compiled {
        plan: plan::plan(checked, statement.mode != Mode::Run, cx)?,
        columns,
        notifications,
        schema: cx.view().reader.schema_stamp(),
        optimisations: options.optimisations,
        new_names: cx.view().new_names(),
        was_brief: false.into(),
        own_columns,
    })
}

/// The kept plan for a view, or else a new one.
fn plan_for(
    statement: &Statement,
    text: &str,
    plans: &Plans,
    options: &QueryOptions,
    cx: &mut Cx<'_>,
) -> Result<Arc<Compiled>> {
    let view = cx.view();
    let kept = plans.find(view, options.optimisations);
    if options.must_be_brief
        && !kept
            .as_ref()
            .is_some_and(|kept| kept.was_brief.load(Relaxed))
    {
        return Err(not_brief());
    }
    if let Some(kept) = kept {
        if let Some(names) = &kept.new_names {
            view.adopt_names(names);
        }
        return Ok(kept);
    }
    let holders = cx.control.holders_in_values();
    let compiled = Arc::new(compile(
        statement,
        text,
        options,
        &mut Cx::new(Some(view), cx.control),
    )?);
    // A procedure belongs to the options of one run, and a large constant to its budget.
    if cx.uses(Optimisation::KeptPlans)
        && statement.mode == Mode::Run
        && !statement.calls_procedures
        && cx.control.holders_in_values() == holders
    {
        plans.keep(compiled.clone(), view);
    }
    Ok(compiled)
}

impl<'q> Planned<'q> {
    pub fn new(
        statement: &Statement,
        text: &'q str,
        plans: &Plans,
        view: &View<'_>,
        control: &Control,
        options: &QueryOptions,
    ) -> Result<Self> {
        let cx = &mut Cx::new(Some(view), control);
        let mut planned = || -> Result<Self> {
            let compiled = plan_for(statement, text, plans, options, cx)?;
            Ok(Self {
                text,
                mode: statement.mode,
                aside: (options.plan_aside.clone()).filter(|_| statement.mode != Mode::Run),
                parameters: bind(&compiled.plan.parameters, &options.parameters, cx)?,
                compiled,
            })
        };
        planned().map_err(|error| error.locate(text))
    }

    pub fn columns(&self) -> &[Name] {
        match self.aside {
            Some(_) => &self.compiled.own_columns,
            None => &self.compiled.columns,
        }
    }

    pub fn notifications(&self) -> &[Notification] {
        &self.compiled.notifications
    }

    /// Runs the plan and returns all its rows, which count against the memory limit.
    pub fn rows(&self, view: &View<'_>, control: &Control) -> Result<Vec<Vec<Datum>>> {
        let (mut rows, mut hold) = (Vec::new(), control.budget.hold());
        self.feed(view, control, &mut |batch, bytes| {
            rows.extend(batch);
            hold.add(bytes)
        })?;
        Ok(rows)
    }

    fn feed(&self, view: &View<'_>, control: &Control, consumer: Consumer<'_>) -> Result<()> {
        let Some(slot) = &self.aside else {
            return self.run(view, control, &mut |_, _| Ok(()), consumer);
        };
        let mut table = PlanTable {
            is_measured: self.mode == Mode::Profile,
            columns: self.compiled.columns.clone(),
            rows: Vec::new(),
        };
        self.run(view, control, consumer, &mut |lines, _| {
            table.rows.extend(lines);
            Ok(())
        })?;
        slot.put(table);
        Ok(())
    }

    /// `profiled` takes the rows of a statement whose result is its profile.
    fn run(
        &self,
        view: &View<'_>,
        control: &Control,
        profiled: Consumer<'_>,
        consumer: Consumer<'_>,
    ) -> Result<()> {
        if self.mode == Mode::Explain {
            return self.describe(view, None, consumer);
        }
        let fed = Run::new(&self.compiled.plan, view, control, &self.parameters).and_then(|run| {
            if self.mode == Mode::Run {
                return exec::run(&run, consumer);
            }
            exec::run(&run, profiled)?;
            self.describe(view, Some(&run.measured), consumer)
        });
        self.compiled.note_run(fed.is_ok() && control.is_brief());
        fed.map_err(|error| error.locate(self.text))
    }

    /// Gives the lines of the plan, with the rows and the time of each step if they were measured.
    fn describe(
        &self,
        view: &View<'_>,
        measured: Option<&[Measured]>,
        consumer: Consumer<'_>,
    ) -> Result<()> {
        let plan = &self.compiled.plan;
        let row_of = |PlanLine {
                          text,
                          measures: [before, after],
                      }: &PlanLine| {
            let estimate = after.map(|index| plan.estimates[index].round() as i64);
            let mut row = vec![Datum::from(text.as_str()), estimate.into()];
            if let Some(measured) = measured {
                let times = [
                    before.map(|index| &measured[index].after),
                    after.map(|index| &measured[index].before),
                ];
                let nanoseconds = times
                    .iter()
                    .flatten()
                    .map(|time| time.load(Relaxed))
                    .reduce(|a, b| a + b);
                row.push(after.map(|index| measured[index].rows.load(Relaxed)).into());
                row.push(nanoseconds.map(|time| (time / 1000) as f64 / 1000.0).into());
            }
            row
        };
        plan::explain(plan, self.text, view)
            .chunks(64)
            .try_for_each(|lines| {
                consumer(
                    lines.iter().map(row_of).collect(),
                    lines.iter().map(|line| line.text.len()).sum(),
                )
            })
    }
}

// Only the view of a transaction has state that a panic could leave half changed, and this has none.
impl std::panic::RefUnwindSafe for Prepared<'_> {}
impl std::panic::UnwindSafe for Prepared<'_> {}
