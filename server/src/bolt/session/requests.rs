//! The requests of a client that has logged on, and has no failure to acknowledge.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::Instant,
};

use hubline_bolt::{Demand, Request, Run, Settings};
use tonic::{Code, Status};

use super::{Session, Stage, code_of, out_of_place};
use crate::{
    admission::{GREETING_TIME, Share},
    bolt::{
        channel::Running,
        database::bookmark,
        failure::invalid_request,
        greeting::RoutingTable,
        plan::Plan,
        results::{OpenResult, Progress, write_home},
        streaming::stream,
        transaction::Explicit,
        work::Work,
    },
    refusal::panicked,
};

/// The results of one transaction that may wait for their client at one time.
const MAX_OPEN_RESULTS: usize = 1000;

impl Session {
    pub(super) fn answer_when_ready(
        &mut self,
        request: Request,
        share: Option<Share>,
    ) -> Result<(), Status> {
        let (started, due) = (Instant::now(), self.failure_due.take());
        if matches!(request, Request::Rollback) && (self.explicit.is_some() || due.is_some()) {
            self.roll_back();
            self.acknowledge();
            return Ok(());
        }
        due.map_or(Ok(()), Err)?;
        // A statement of its own has been committed by now, and must not be said to have failed.
        if let (Some(work), Some(_)) = (&self.work, &self.explicit) {
            work.check(started)?;
        }
        match (request, self.work.is_some(), self.explicit.is_some()) {
            (Request::Run(run), false, _) | (Request::Run(run), _, true) => {
                let outcome = catch_unwind(AssertUnwindSafe(|| self.run((run, share), started)));
                let outcome = self.conclude_run(outcome.unwrap_or_else(|_| Err(panicked())));
                (self.runs).record(&self.state, code_of(&outcome), started.elapsed());
                return outcome;
            }
            (Request::Demand(demand), ..) => self.demand(demand)?,
            (Request::Begin(settings), false, _) => self.begin(settings, share, started)?,
            (Request::Commit, _, true) => {
                let outcome = self.commit();
                (self.commits).record(&self.state, code_of(&outcome), started.elapsed());
                return outcome;
            }
            (Request::Route(route), false, _) => {
                let table = RoutingTable::new(route, &self.state, self.addresses)?;
                self.shared.channel.lock().succeed(|it| table.write(it));
            }
            (Request::Logoff, false, _) => {
                self.stage = Stage::AwaitingLogon(started + GREETING_TIME);
                self.shared.channel.lock().is_trusted = false;
                self.acknowledge();
            }
            (Request::Telemetry, false, _) => self.acknowledge(),
            (request, _, true) => return Err(out_of_place(&request, "within a transaction")),
            (request, true, _) => return Err(out_of_place(&request, "while a result was open")),
            (request, ..) => return Err(out_of_place(&request, "while the connection was idle")),
        }
        Ok(())
    }

    fn begin(
        &mut self,
        settings: Settings,
        share: Option<Share>,
        now: Instant,
    ) -> Result<(), Status> {
        let work = Work::begin(&self.state, &self.client, settings, now)?;
        let work = self.work.insert(work);
        work.settings_share = share;
        self.explicit = Some(Explicit::begin(work)?);
        (self.shared.channel.lock()).succeed(|fields| write_home(work, fields));
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Status> {
        if let Some((explicit, work)) = self.explicit.take().zip(self.work.take()) {
            let bookmark = bookmark(explicit.commit(&work)?);
            (self.shared.channel.lock()).succeed(|it| it.key("bookmark").string(&bookmark));
        }
        Ok(())
    }

    /// Returns the result if the client has not read it to its end.
    fn run(
        &mut self,
        (mut run, share): (Run, Option<Share>),
        started: Instant,
    ) -> Result<Option<OpenResult>, Status> {
        let work = match &mut self.work {
            Some(work) => work,
            none => {
                let settings = std::mem::take(&mut run.settings);
                none.insert(Work::begin(&self.state, &self.client, settings, started)?)
            }
        };
        if work.results.len() == MAX_OPEN_RESULTS {
            let message = format!("a transaction may have {MAX_OPEN_RESULTS} unread results");
            return Err(invalid_request(message));
        }
        let channel = &self.shared.channel;
        self.statements += 1;
        channel.lock().running = Some(Running {
            number: self.statements,
            holder: work.call.holder.clone(),
            began: work.began,
        });
        work.call.holder.runs(Some(run.text.clone()));
        if let Some(explicit) = &mut self.explicit {
            return explicit.run((run, share), started, work, channel);
        }

        let (mut statement, _plan_share) = work.statement(&mut run)?;
        Plan::ask_for(&mut statement);
        let origin = (&*run.text, started);
        if !statement.query.writes() {
            let snapshot = work.database.snapshot(&work.call)?;
            return stream(&mut statement, origin, &snapshot, &mut None, work, channel);
        }
        let result = statement.commit_on(work.database.graph_to_write(&work.call)?)?;
        work.call.deadline = None;
        Ok(Some(OpenResult::of(
            result, &statement, origin, work, channel,
        )))
    }

    fn conclude_run(&mut self, outcome: Result<Option<OpenResult>, Status>) -> Result<(), Status> {
        self.shared.channel.lock().running = None;
        let Some(work) = &mut self.work else {
            return outcome.map(drop);
        };
        // The query knows only that it was cancelled, and the holder knows why.
        let open = outcome.map_err(|status| match work.end_cause() {
            Some(cause) if status.code() == Code::Cancelled => cause.into(),
            _ => status,
        })?;
        work.results.extend(open);
        if self.explicit.is_some() {
            work.call.holder.runs(None);
        } else if work.results.is_empty() {
            self.work = None;
        }
        Ok(())
    }

    fn demand(&mut self, demand: Demand) -> Result<(), Status> {
        let found = self.work.as_mut().and_then(|work| {
            let number = work
                .last_statement
                .map(|last| demand.statement.unwrap_or(last));
            let place = work.results.iter().position(|it| it.number == number)?;
            Some((work.results.swap_remove(place), work))
        });
        let (mut result, work) = found.ok_or_else(|| invalid_request("no such result is open"))?;
        let mut channel = self.shared.channel.lock();
        match result.answer(demand, work, &mut channel) {
            Progress::Ended if self.explicit.is_none() => self.work = None,
            Progress::Ended => {}
            Progress::HasMore => work.results.push(result),
            Progress::Unfinished(rest) => {
                work.results.push(result);
                channel.put_back(Request::Demand(rest), None);
            }
        }
        Ok(())
    }
}
