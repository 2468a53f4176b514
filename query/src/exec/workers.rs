//! The threads of one stage, and how work moves between them.
//!
//! The calling thread starts with the whole search. Whenever a worker pauses and the stage has
//! fewer tasks than threads, it splits its own. The helpers are threads of the query's own rather
//! than of a shared pool: a worker waits when its client reads slowly, which must not stall
//! kernels, and a query must be able to end on time while kernels occupy the pool.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::{self, Scope},
};

use parking_lot::{Condvar, Mutex};

use super::{
    Collector, Run,
    machine::{Event, Machine, Task},
    shared::Shared,
    sink::Producer,
};
use crate::{
    error::{Error, Result},
    program::Stage,
    value::{CELL, Val},
    view::Cx,
};

/// A stage must have run for this many pauses to be worth a second thread.
const WARM_UP: usize = 3;

pub(super) struct Job<'p> {
    pub run: &'p Run<'p>,
    pub stage: &'p Stage,
    pub shared: Arc<Shared>,
}

struct Workers<'p, 'c, C> {
    job: Job<'p>,
    collector: &'c (dyn Fn() -> C + Sync),
    threads: usize,
    /// Tasks that are queued or running. It changes only under the lock.
    unfinished: AtomicUsize,
    state: Mutex<Queue<'p, C>>,
    changed: Condvar,
}

struct Queue<'p, C> {
    tasks: Vec<Task<'p>>,
    workers: usize,
    collectors: Vec<C>,
    error: Option<Error>,
}

impl Job<'_> {
    /// Returns what each worker has collected.
    pub fn run<C: Collector>(self, collector: &(dyn Fn() -> C + Sync)) -> Result<Vec<C>> {
        let control = self.run.control;
        control.check()?;
        if self.shared.is_shut() {
            return Ok(vec![collector()]);
        }
        if !self.stage.parallel || control.threads <= 1 {
            return self.run_alone(collector()).map(|collector| vec![collector]);
        }
        let workers = Workers {
            threads: control.threads,
            job: self,
            collector,
            unfinished: AtomicUsize::new(1),
            state: Mutex::new(Queue {
                tasks: Vec::new(),
                workers: 1,
                collectors: Vec::new(),
                error: None,
            }),
            changed: Condvar::new(),
        };
        thread::scope(|scope| workers.work(scope, true));
        control.cut.store(0, Relaxed);
        let state = workers.state.into_inner();
        state.error.map_or(Ok(state.collectors), Err)
    }

    /// The same on this thread, with none of the state that threads share.
    fn run_alone<C: Collector>(self, mut collector: C) -> Result<C> {
        let (run, mut cx) = (self.run, self.run.context());
        let mut machine = Machine::new(&self.stage.steps, self.shared, run);
        let (mut row, mut hold) = (vec![Val::Null; run.plan.names.len()], cx.budget().hold());
        hold.set(row.len() * CELL)?;
        let searched = search(
            &mut machine,
            &mut collector,
            &mut cx,
            &mut row,
            |_, _, _| {},
        );
        run.control.cut.store(0, Relaxed);
        searched
            .and_then(|()| collector.pause(true))
            .map(|()| collector)
    }
}

impl<'p> Producer<'p> for Job<'_> {
    fn produce<C: Collector>(
        self,
        collector: &(dyn Fn() -> C + Sync),
        _: &mut Cx<'p>,
    ) -> Result<Vec<C>> {
        self.run(collector)
    }
}

/// Marks a task as finished, also when it panics, so that no worker waits for it.
struct Running<'r, 'p, 'c, C>(&'r Workers<'p, 'c, C>);

impl<C> Drop for Running<'_, '_, '_, C> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.job.run.control.cut.store(usize::MAX, Relaxed);
        }
        let _state = self.0.state.lock();
        self.0.unfinished.fetch_sub(1, Relaxed);
        self.0.changed.notify_all();
    }
}

impl<'p, C: Collector> Workers<'p, '_, C> {
    fn work<'s>(&'s self, scope: &'s Scope<'s, '_>, mut first: bool) {
        let Job { run, stage, .. } = self.job;
        let (plan, control) = (run.plan, run.control);
        let mut cx = run.context();
        let mut machine = Machine::new(&stage.steps, self.job.shared.clone(), run);
        let mut collector = (self.collector)();
        let mut hold = control.budget.hold();
        let offer = |machine: &mut Machine<'p>, cx: &Cx<'p>, row: &[Val]| {
            if cx.refills >= cx.threshold(WARM_UP)
                && self.unfinished.load(Relaxed) < self.threads
                && let Some(task) = machine.split(cx, row)
            {
                self.share(scope, task);
            }
        };
        loop {
            let mut row = if std::mem::take(&mut first) {
                vec![Val::Null; plan.names.len()]
            } else if let Some(task) = self.next_task() {
                machine.adopt(task.level, task.cursor, task.weight);
                cx.weight = task.weight;
                task.row
            } else {
                break;
            };
            let _running = Running(self);
            let outcome = hold
                .set(row.len() * CELL)
                .and_then(|()| search(&mut machine, &mut collector, &mut cx, &mut row, offer))
                .and_then(|()| collector.pause(true));
            if let Err(error) = outcome {
                control.cut.store(usize::MAX, Relaxed);
                self.state.lock().error.get_or_insert(error);
            }
        }
        self.state.lock().collectors.push(collector);
    }

    fn next_task(&self) -> Option<Task<'p>> {
        let mut state = self.state.lock();
        while state.tasks.is_empty() && self.unfinished.load(Relaxed) > 0 {
            self.changed.wait(&mut state);
        }
        state.tasks.pop()
    }

    fn share<'s>(&'s self, scope: &'s Scope<'s, '_>, task: Task<'p>) {
        let mut state = self.state.lock();
        state.tasks.push(task);
        let unfinished = self.unfinished.fetch_add(1, Relaxed) + 1;
        self.changed.notify_one();
        if state.workers < unfinished.min(self.threads) {
            state.workers += 1;
            // If no thread can be had, the task waits for a worker that exists.
            let helper = thread::Builder::new().name("hubline-query".into());
            drop(helper.spawn_scoped(scope, move || self.work(scope, false)));
        }
    }
}

/// Runs a search to its end, or until its rows are no longer wanted.
fn search<'p, C: Collector>(
    machine: &mut Machine<'p>,
    collector: &mut C,
    cx: &mut Cx<'p>,
    row: &mut [Val],
    at_pause: impl Fn(&mut Machine<'p>, &Cx<'p>, &[Val]),
) -> Result<()> {
    let mut search = || {
        let mut refills = cx.refills;
        loop {
            match machine.search::<true>(cx, row, refills)? {
                Event::Row => collector.push(cx, row)?,
                Event::End => return Ok(()),
                Event::Pause => {
                    refills = cx.refills;
                    collector.pause(false)?;
                    at_pause(machine, cx, row);
                }
            }
        }
    };
    search().or_else(|error: Error| if error.is_halt() { Ok(()) } else { Err(error) })
}
