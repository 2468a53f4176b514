//! Begins a transaction again and again until it commits.
//!
//! Work that has read much loses to every small writer that touches any of it. So after some losses it takes
//! the graph's [`Priority`]: other writers wait, and only the few that were already under way can still beat it.

use std::time::{Duration, Instant};

use hubline_model::Commit;
use hubline_txn::{Graph, Priority, Transaction};

use super::Control;
use crate::error::{Error, ErrorKind, Result};

/// Priority comes after this many losses, or after two that took this long together.
const MANY_LOSSES: u32 = 8;
const LONG: Duration = Duration::from_millis(50);

pub(crate) struct Attempts<'a> {
    graph: &'a Graph,
    control: &'a Control,
    losses: u32,
    began: Instant,
    lost_time: Duration,
    longest: Duration,
    priority: Option<Priority>,
}

impl<'a> Attempts<'a> {
    pub fn new(graph: &'a Graph, control: &'a Control) -> Self {
        Self {
            graph,
            control,
            losses: 0,
            began: Instant::now(),
            lost_time: Duration::ZERO,
            longest: Duration::ZERO,
            priority: None,
        }
    }

    pub fn begin(&mut self) -> Result<Transaction> {
        if self.losses == 0 {
            return Ok(self.graph.begin());
        }
        self.control.check()?;
        let deserves_priority =
            self.losses >= MANY_LOSSES || self.losses >= 2 && self.lost_time >= LONG;
        if !deserves_priority {
            // Statements that collided must not start again at the same moment.
            std::thread::sleep(Duration::from_micros(fastrand::u64(..4 << self.losses)));
        } else if self.priority.is_none() {
            self.priority = Some(self.graph.take_priority(|| self.control.check())?);
        }
        self.began = Instant::now();
        Ok(match &self.priority {
            // Writers go on after this time, in case the attempt is waiting for one of them. If it was only
            // slow, the next one gets longer.
            Some(priority) => priority.begin(4 * self.longest + LONG, self.longest / 16),
            None => self.graph.begin(),
        })
    }

    /// `None` if the transaction has lost, and should be made again.
    pub fn commit(&mut self, transaction: Transaction) -> Result<Option<Commit>> {
        match transaction.commit().map_err(Error::from) {
            Err(error) if error.kind() == ErrorKind::Conflict => {
                let time = self.began.elapsed();
                self.losses = self.losses.saturating_add(1);
                self.lost_time += time;
                self.longest = self.longest.max(time);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}
