//! A deadline over a whole call. tonic's own ends when the headers of the reply arrive, and the
//! server's cannot reach a client that has rows in its buffers or a server that has hung.

use std::{
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use http::{Request, Response};
use http_body::Frame;
use hubline_proto::status::refusal;
use tokio::time::{Instant, Sleep, sleep_until};
use tonic::{Code, Status, body::Body};
use tower_service::Service;

use crate::routing::{Failure, Route};

fn passed() -> Status {
    refusal(
        Code::DeadlineExceeded,
        "DEADLINE_EXCEEDED",
        "the call's deadline passed",
    )
}

#[derive(Clone)]
pub(crate) struct WithDeadline {
    pub(crate) route: Route,
    pub(crate) timeout: Option<Duration>,
}

impl Service<Request<Body>> for WithDeadline {
    type Response = Response<Body>;
    type Error = Failure;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Body>, Failure>> + Send>>;

    /// The wait for the channel is part of the call, so that it counts against the deadline.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Failure>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let deadline = self
            .timeout
            .and_then(|timeout| Instant::now().checked_add(timeout));
        let respond = self.route.clone().call(request);
        let Some(deadline) = deadline else {
            return Box::pin(respond);
        };
        Box::pin(async move {
            let response: Result<_, Failure> =
                (tokio::time::timeout_at(deadline, respond).await).map_err(|_| passed())?;
            let timer = Box::pin(sleep_until(deadline));
            Ok(response?.map(|body| Body::new(TimedBody { body, timer })))
        })
    }
}

struct TimedBody {
    body: Body,
    timer: Pin<Box<Sleep>>,
}

impl http_body::Body for TimedBody {
    type Data = <Body as http_body::Body>::Data;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Self::Data>, Status>>> {
        // The clock is read too, since a caller that blocks between rows keeps the timer from firing.
        if Instant::now() >= self.timer.deadline() || self.timer.as_mut().poll(context).is_ready() {
            // Dropping the body cancels the call on the server.
            self.body = Body::empty();
            return Poll::Ready(Some(Err(passed())));
        }
        Pin::new(&mut self.body).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}
