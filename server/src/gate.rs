//! What every request passes on its way to a service: the check of its right, its deadline, the
//! containment of panics, and the record of how it went.

use std::{
    collections::HashMap,
    convert::Infallible,
    future::poll_fn,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body::Frame;
use hubline_proto::status::{self, refusal};
use prometheus_client::metrics::histogram::Histogram;
use tokio::time::{Instant, timeout_at};
use tonic::{Code, Status, body::Body, service::Routes};
use tower_service::Service;

use crate::{
    auth::{Caller, Right},
    call::Call,
    methods::{METHODS, SESSIONS},
    refusal::{deadline_exceeded, panicked},
    state::State,
};

struct Method {
    /// `Service/Method`, without the package.
    name: &'static str,
    right: Right,
    is_session: bool,
    seconds: Histogram,
    state: Arc<State>,
}

#[derive(Clone)]
pub(crate) struct Gate {
    routes: Routes,
    methods: Arc<HashMap<&'static str, Arc<Method>>>,
}

impl Gate {
    pub(crate) fn new(routes: Routes, state: &Arc<State>) -> Self {
        let method = |&(path, right): &(&'static str, Right)| {
            let name = path.rsplit('.').next().unwrap_or(path);
            let method = Method {
                name,
                right,
                is_session: SESSIONS.iter().any(|session| path.ends_with(session)),
                seconds: state.metrics.call_seconds(name),
                state: state.clone(),
            };
            (path, Arc::new(method))
        };
        Self {
            routes: routes.prepare(),
            methods: Arc::new(METHODS.iter().map(method).collect()),
        }
    }
}

impl Service<Request<Body>> for Gate {
    type Response = Response<RecordedBody>;
    type Error = Infallible;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, Infallible>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Service::<Request<Body>>::poll_ready(&mut self.routes, context)
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        let Some(method) = self.methods.get(request.uri().path()) else {
            let message = format!("this server has no method {}", request.uri().path());
            let response = refusal(Code::Unimplemented, "UNKNOWN_METHOD", message).into_http();
            let response = response.map(|body| RecordedBody { body, record: None });
            return Box::pin(async { Ok(response) });
        };
        let mut record = Record {
            method: method.clone(),
            started: Instant::now(),
            code: Code::Cancelled,
        };
        let header = |name| request.headers().get(name)?.to_str().ok();
        let caller = match &method.state.config.tokens {
            Some(tokens) => tokens.identify(header("authorization")),
            None => Caller::TRUSTED,
        };
        let timeout = header("grpc-timeout").and_then(parse_timeout);
        let deadline = timeout.and_then(|timeout| record.started.checked_add(timeout));
        let handler = caller.require(method.right).map(|()| {
            request.extensions_mut().insert(Call {
                state: method.state.clone(),
                caller,
                deadline,
            });
            self.routes.call(request)
        });
        Box::pin(async move {
            let response = async { guarded(handler?, deadline).await }.await;
            let mut response = response.unwrap_or_else(Status::into_http);
            record.observe(response.headers_mut());
            let record = Some(record);
            Ok(response.map(|body| RecordedBody { body, record }))
        })
    }
}

/// Runs a handler until its deadline. Dropping it there is what cancels its work.
async fn guarded<T>(
    handler: impl Future<Output = Result<T, Infallible>>,
    deadline: Option<Instant>,
) -> Result<T, Status> {
    let mut handler = pin!(handler);
    let contained = poll_fn(|context| {
        match catch_unwind(AssertUnwindSafe(|| handler.as_mut().poll(context))) {
            Ok(polled) => polled.map(|Ok(response)| Ok(response)),
            Err(_) => Poll::Ready(Err(panicked())),
        }
    });
    match deadline {
        Some(deadline) => {
            (timeout_at(deadline, contained).await).map_err(|_| deadline_exceeded())?
        }
        None => contained.await,
    }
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

/// Counts a call, and logs it if it was slow, when it is dropped.
struct Record {
    method: Arc<Method>,
    started: Instant,
    /// Stays `Cancelled` if the client leaves before the status is sent.
    code: Code,
}

impl Record {
    /// Notes the status in the headers or trailers of a response, if they have one.
    fn observe(&mut self, headers: &mut HeaderMap) {
        let Some(code) = headers.get(Status::GRPC_STATUS) else {
            return;
        };
        self.code = Code::from_bytes(code.as_bytes());
        // This is how tonic itself refuses a large message, without the name of the limit.
        if self.code == Code::OutOfRange
            && Status::from_header_map(headers).is_some_and(|own| status::reason(&own).is_none())
        {
            let limit = self.method.state.config.limits.max_message_size;
            let message = format!("a message may have at most {limit} bytes (--max-message-size)");
            self.code = Code::ResourceExhausted;
            let _ = refusal(self.code, "MESSAGE_TOO_LARGE", message).add_header(headers);
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        let (method, code, elapsed) = (&self.method, self.code, self.started.elapsed());
        let seconds = elapsed.as_secs_f64();
        method.seconds.observe(seconds);
        if code != Code::Ok {
            method.state.metrics.count_failure(method.name, code);
        }
        if elapsed > method.state.config.slow_call && !method.is_session {
            tracing::warn!(method = method.name, ?code, seconds, "slow call");
        } else {
            tracing::debug!(method = method.name, ?code, seconds, "call");
        }
    }
}

pub(crate) struct RecordedBody {
    body: Body,
    record: Option<Record>,
}

impl http_body::Body for RecordedBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let mut frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if let Some(Ok(frame)) = &mut frame
            && let Some(trailers) = frame.trailers_mut()
            && let Some(mut record) = self.record.take()
        {
            record.observe(trailers);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> http_body::SizeHint {
        self.body.size_hint()
    }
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
