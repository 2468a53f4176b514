//! A query that has been checked and planned for one view.

use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use hubline_model::{Datum, Name};

use crate::{
    check::{Notification, check},
    error::{Error, ErrorKind, Result},
    eval::bind,
    exec::{self, Consumer, Run},
    optimisations::Optimisation,
    options::QueryOptions,
    plan,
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
}

/// Checks and plans a statement.
fn compile(
    statement: &Statement,
    text: &str,
    options: &QueryOptions,
    cx: &mut Cx<'_>,
) -> Result<Compiled> {
    let (checked, notifications) = check(statement, text, &options.procedures, cx)?;
    let columns = match statement.mode {
        Mode::Run => checked.columns.clone(),
        Mode::Explain => vec!["plan".into()],
        Mode::Profile => vec!["plan".into(), "rows".into()],
    };
    Ok(Compiled {
        plan: plan::plan(checked, statement.mode == Mode::Profile, cx)?,
        columns,
        notifications,
        schema: cx.view().reader.schema_stamp(),
        optimisations: options.optimisations,
        new_names: cx.view().new_names(),
        was_brief: false.into(),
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
                parameters: bind(&compiled.plan.parameters, &options.parameters, cx)?,
                compiled,
            })
        };
        planned().map_err(|error| error.locate(text))
    }

    pub fn columns(&self) -> &[Name] {
        &self.compiled.columns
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
        if self.mode == Mode::Explain {
            return self.describe(view, None, consumer);
        }
        let fed = Run::new(&self.compiled.plan, view, control, &self.parameters).and_then(|run| {
            if self.mode == Mode::Run {
                return exec::run(&run, consumer);
            }
            exec::run(&run, &mut |_, _| Ok(()))?;
            self.describe(view, Some(&run.measured), consumer)
        });
        self.compiled.note_run(fed.is_ok() && control.is_brief());
        fed.map_err(|error| error.locate(self.text))
    }

    /// Gives the lines of the plan, with the rows that each step gave if they were measured.
    fn describe(
        &self,
        view: &View<'_>,
        measured: Option<&[AtomicU64]>,
        consumer: Consumer<'_>,
    ) -> Result<()> {
        plan::explain(&self.compiled.plan, self.text, view)
            .chunks(64)
            .try_for_each(|lines| {
                let rows = lines.iter().map(|(line, counter)| {
                    let rows = measured
                        .map(|measured| counter.map(|index| measured[index].load(Relaxed)).into());
                    [Datum::from(line.as_str())]
                        .into_iter()
                        .chain(rows)
                        .collect()
                });
                consumer(
                    rows.collect(),
                    lines.iter().map(|(line, _)| line.len()).sum(),
                )
            })
    }
}

// Only the view of a transaction has state that a panic could leave half changed, and this has none.
impl std::panic::RefUnwindSafe for Prepared<'_> {}
impl std::panic::UnwindSafe for Prepared<'_> {}
