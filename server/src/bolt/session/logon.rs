//! The requests of a client that has not logged on.

use std::time::Instant;

use hubline_bolt::{Hello, Request, Version};
use tonic::Status;

use super::{Session, Stage, code_of, out_of_place};
use crate::{admission::Right, bolt::greeting};

impl Session {
    pub(super) fn greet(&mut self, request: Request) -> Result<(), Status> {
        match (request, self.stage) {
            (Request::Hello(hello), Stage::AwaitingHello(deadline)) => self.hello(hello, deadline),
            (Request::Logon(credentials), Stage::AwaitingLogon(_)) => {
                self.log_on(credentials.as_deref())?;
                self.acknowledge();
                Ok(())
            }
            (request, _) => Err(out_of_place(&request, "before the client had logged on")),
        }
    }

    fn hello(&mut self, hello: Hello, deadline: Instant) -> Result<(), Status> {
        let mut dialect = self.shared.channel.lock().outbox.dialect();
        dialect.has_utc |= hello.wants_utc;
        self.client.notifications = hello.notifications;
        self.stage = Stage::AwaitingLogon(deadline);
        if dialect.version < Version::LOGON {
            self.log_on(hello.credentials.as_deref())?;
        }
        let mut channel = self.shared.channel.lock();
        channel.outbox.set_dialect(dialect);
        channel.succeed(|fields| greeting::hello(fields, dialect, self.holder.id(), &self.state));
        Ok(())
    }

    fn log_on(&mut self, token: Option<&str>) -> Result<(), Status> {
        let (started, caller) = (Instant::now(), self.state.identify(token));
        let admitted = caller.require(Right::Read).map_err(Status::from);
        let logons = self.state.metrics.call_kind("Bolt/Logon");
        logons.record(&self.state, code_of(&admitted), started.elapsed());
        admitted?;
        (self.client.caller, self.stage) = (caller, Stage::Ready);
        self.shared.channel.lock().is_trusted = true;
        Ok(())
    }
}
