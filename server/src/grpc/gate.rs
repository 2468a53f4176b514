//! What every request passes on its way to a service and back: the check of its right, the reading
//! of its messages, its deadline, the containment of panics, and the record of how it went.

use std::{
    collections::HashMap,
    future::poll_fn,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::pin,
    sync::Arc,
    task::Poll,
    time::Duration,
};

use bytes::Bytes;
use h2::server::SendResponse;
use http::{HeaderMap, Request, Uri};
use http_body_util::Full;
use hubline_proto::{Malformed, headers::IDEMPOTENCY_KEY, status::refusal};
use tokio::time::{Instant, timeout};
use tonic::{Code, Status, body::Body, service::Routes};
use tower_service::Service;

use super::{
    Handover, Requests,
    intake::CountedBody,
    methods::{self, HEALTH_WATCH, Method},
    requests::Reader,
    responder::Responder,
};
use crate::{
    admission::{Caller, Denied, GREETING_TIME, Right, Share},
    call::Call,
    cluster::Demands,
    refusal::{Refusal, panicked},
    state::State,
};

/// The tasks, headers and small buffers of any call.
const CALL_BYTES: u64 = 24 << 10;

pub(crate) struct Gate {
    pub(super) state: Arc<State>,
    routes: Routes,
    methods: HashMap<&'static str, Arc<Method>>,
}

impl Gate {
    pub(crate) fn new(routes: Routes, state: &Arc<State>) -> Arc<Self> {
        Arc::new(Self {
            state: state.clone(),
            routes: routes.prepare(),
            methods: methods::by_path(state),
        })
    }

    pub(super) fn identify(&self, headers: &HeaderMap) -> Caller {
        self.state.identify_bearer(headers)
    }

    pub(super) fn is_health_watch(uri: &Uri) -> bool {
        uri.path() == HEALTH_WATCH
    }

    /// Takes one call from its headers to its status.
    pub(super) async fn answer(
        &self,
        caller: Caller,
        request: Request<CountedBody>,
        respond: SendResponse<Bytes>,
    ) {
        let (started, mut responder) = (Instant::now(), Responder::new(respond));
        let Some(method) = self.methods.get(request.uri().path()) else {
            let message = format!("this server has no method {}", request.uri().path());
            return responder.finish(refusal(Code::Unimplemented, "UNKNOWN_METHOD", message));
        };
        let timeout = request.headers().get("grpc-timeout");
        let timeout = timeout.and_then(|header| parse_timeout(header.to_str().ok()?));
        let deadline = timeout.and_then(|timeout| started.checked_add(timeout));
        let call = Call::admit(&self.state, caller, method.right, deadline);
        let status = match &call {
            Err(denied) => denied.status(),
            // Boxed, so that a call which is refused does not cost the state of one that runs.
            Ok(call) => Box::pin(self.run(call, method, request, &mut responder)).await,
        };
        method
            .kind
            .record(&self.state, status.code(), started.elapsed());
        responder.finish(status);
        if let Ok(call) = call {
            responder.linger(&call.holder).await;
        }
    }

    /// Runs a call until it ends or is interrupted. Dropping it there is what cancels its work.
    async fn run(
        &self,
        call: &Call,
        method: &Arc<Method>,
        request: Request<CountedBody>,
        responder: &mut Responder,
    ) -> Status {
        let work = async {
            let respond = async {
                let mut share = call.holder.reserve("the call", CALL_BYTES).await?;
                share.settle();
                await_graphs(call, method, request.headers()).await?;
                let (request, request_share) = prepared(call, method, request).await?;
                let Ok(response) = self.routes.clone().call(request).await;
                Ok((response, (share, request_share)))
            };
            match responder.while_wanted(respond).await {
                Ok((response, _shares)) => responder.send(response, &call.holder).await,
                Err(status) => status,
            }
        };
        let mut work = pin!(work);
        let contained = poll_fn(|context| {
            let polled = catch_unwind(AssertUnwindSafe(|| work.as_mut().poll(context)));
            polled.unwrap_or_else(|_| Poll::Ready(panicked()))
        });
        tokio::select! {
            biased;
            cause = call.interrupted() => interruption(method, &cause),
            // Reflection does not know of the server's stop, and would hold it up.
            () = self.state.stopping.cancelled(), if method.is_reflection => Denied::Stopping.into(),
            status = contained => status,
        }
    }
}

/// Checks the headers that say how the call is to be served, and waits for what they demand.
async fn await_graphs(call: &Call, method: &Method, headers: &HeaderMap) -> Result<(), Status> {
    if !method.takes_idempotency_key && headers.contains_key(IDEMPOTENCY_KEY) {
        return Err(Malformed::new("only the method Write takes an idempotency key").into());
    }
    let mut demands = Demands::of(headers)?;
    demands.is_for_leader |= method.is_for_leader;
    if method.needs_graphs && call.state.node().is_some() {
        // Boxed, so that the calls of a single server do not carry its state.
        Box::pin(call.state.meet(&demands)).await?;
    }
    Ok(())
}

/// The request as its service takes it, and the share of its message if it has only one.
async fn prepared(
    call: &Call,
    method: &Arc<Method>,
    request: Request<CountedBody>,
) -> Result<(Request<Body>, Option<Share>), Status> {
    let (mut head, input) = request.into_parts();
    head.extensions.insert(call.clone());
    let reader = Reader::new(input, method.clone(), call.holder.clone());
    let (body, share) = if method.is_reflection {
        (Body::new(Requests::<()>::new(reader)), None)
    } else if method.client_streams {
        head.extensions.insert(Handover::new(reader));
        (Body::empty(), None)
    } else {
        let (message, share) = match method.right {
            Right::None => (timeout(GREETING_TIME, reader.only_message()).await)
                .map_err(|_| Denied::RequestTooSlow)??,
            _ => reader.only_message().await?,
        };
        (Body::new(Full::new(message)), Some(share))
    };
    Ok((Request::from_parts(head, body), share))
}

/// A stream of writes that is cut off may have committed more than its client has been told, so
/// its status must not be one that says that nothing changed.
fn interruption(method: &Method, cause: &Denied) -> Status {
    if method.kind.is_session
        && method.right >= Right::Write
        && matches!(cause, Denied::Stalled { .. })
    {
        return refusal(Code::Unavailable, cause.class().1, cause.to_string());
    }
    cause.status()
}

/// The value of `grpc-timeout`: up to eight digits and a unit.
fn parse_timeout(text: &str) -> Option<Duration> {
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_hours(1),
        "M" => Duration::from_mins(1),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(digits.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timeouts_are_read_in_every_unit() {
        let millis = |text| parse_timeout(text).map(|timeout| timeout.as_millis());
        let good = ["2H", "2M", "2S", "2m", "2000u", "2000000n"].map(millis);
        assert_eq!(good, [7_200_000, 120_000, 2000, 2, 2, 2].map(Some));
        assert_eq!(["", "S", "5", "5s", "-5S", "5é"].map(millis), [None; 6]);
    }
}
