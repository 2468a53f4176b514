//! A number that only rises, and waiting for it from threads and from async tasks alike.

use std::{
    fmt,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    task::{Context, Poll, Waker},
};

use parking_lot::{Condvar, Mutex};

use crate::error::{Error, Result};

#[derive(Default)]
pub(crate) struct Watermark {
    level: AtomicU64,
    waiting: Mutex<Waiting>,
    moved: Condvar,
}

#[derive(Default)]
struct Waiting {
    /// Why the level will never rise again.
    failure: Option<Error>,
    tasks: Vec<(u64, Waker)>,
}

impl Watermark {
    pub fn at(level: u64) -> Arc<Self> {
        Arc::new(Self {
            level: level.into(),
            ..Self::default()
        })
    }

    pub fn level(&self) -> u64 {
        self.level.load(Ordering::Acquire)
    }

    pub fn raise(&self, level: u64) {
        let mut waiting = self.waiting.lock();
        self.level.fetch_max(level, Ordering::Release);
        let reached = waiting.tasks.extract_if(.., |(target, _)| *target <= level);
        let reached: Vec<_> = reached.collect();
        drop(waiting);
        self.wake(reached);
    }

    /// Ends every wait for a higher level, now and later, with `failure`.
    pub fn fail(&self, failure: Error) {
        let mut waiting = self.waiting.lock();
        waiting.failure.get_or_insert(failure);
        let all = std::mem::take(&mut waiting.tasks);
        drop(waiting);
        self.wake(all);
    }

    fn wake(&self, tasks: Vec<(u64, Waker)>) {
        self.moved.notify_all();
        tasks.into_iter().for_each(|(_, task)| task.wake());
    }

    pub fn reach(self: &Arc<Self>, target: u64) -> Wait {
        if self.level() >= target {
            return Wait::done(Ok(()));
        }
        Wait(State::Pending {
            watermark: self.clone(),
            target,
            registered: None,
        })
    }

    fn outcome(&self, waiting: &Waiting, target: u64) -> Option<Result<()>> {
        if self.level() >= target {
            return Some(Ok(()));
        }
        waiting.failure.clone().map(Err)
    }
}

/// A wait for the disk. Await it on any executor, or [`block`](Self::block) on it.
#[must_use = "nothing is known to be durable until the wait has ended"]
pub struct Wait(State);

enum State {
    Done(Result<()>),
    Pending {
        watermark: Arc<Watermark>,
        target: u64,
        registered: Option<Waker>,
    },
}

impl Wait {
    pub(crate) fn done(outcome: Result<()>) -> Self {
        Self(State::Done(outcome))
    }

    /// Has the watermark forget the task that polled this wait, which may otherwise never end.
    pub(crate) fn withdraw(&mut self) {
        if let State::Pending {
            watermark,
            target,
            registered: Some(task),
        } = &self.0
        {
            let tasks = &mut watermark.waiting.lock().tasks;
            if let Some(at) = tasks
                .iter()
                .position(|(other, waker)| other == target && waker.will_wake(task))
            {
                tasks.swap_remove(at);
            }
        }
    }

    /// Whether the wait would end at once, well or badly.
    pub fn is_ready(&self) -> bool {
        match &self.0 {
            State::Done(_) => true,
            State::Pending {
                watermark, target, ..
            } => (watermark.outcome(&watermark.waiting.lock(), *target)).is_some(),
        }
    }

    /// Parks this thread until the wait ends.
    pub fn block(self) -> Result<()> {
        match self.0 {
            State::Done(outcome) => outcome,
            State::Pending {
                watermark, target, ..
            } => {
                let mut waiting = watermark.waiting.lock();
                loop {
                    match watermark.outcome(&waiting, target) {
                        Some(outcome) => return outcome,
                        None => watermark.moved.wait(&mut waiting),
                    }
                }
            }
        }
    }
}

impl Future for Wait {
    type Output = Result<()>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<()>> {
        match &mut self.0 {
            State::Done(outcome) => Poll::Ready(outcome.clone()),
            State::Pending {
                watermark,
                target,
                registered,
            } => {
                let mut waiting = watermark.waiting.lock();
                if let Some(outcome) = watermark.outcome(&waiting, *target) {
                    return Poll::Ready(outcome);
                }
                let task = context.waker();
                if !registered.as_ref().is_some_and(|old| old.will_wake(task)) {
                    waiting.tasks.push((*target, task.clone()));
                    *registered = Some(task.clone());
                }
                Poll::Pending
            }
        }
    }
}

impl fmt::Debug for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ready = self.is_ready();
        f.debug_struct("Wait").field("ready", &ready).finish()
    }
}
