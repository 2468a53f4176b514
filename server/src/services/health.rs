//! `grpc.health.v1.Health`, as the health checking protocol of gRPC defines it.

use hubline_proto::status::refusal;
use tonic::{Code, Request, Response, Status};
use tonic_health::pb::{
    HealthCheckRequest, HealthCheckResponse, health_check_response::ServingStatus,
    health_server::Health as HealthService,
};

use crate::{
    call::Call,
    grpc::service_names,
    refusal::stopping,
    reply_stream::{ReplyStream, Streamed},
};

pub(super) struct Health;

/// The empty name stands for the whole server.
fn health_of(service: &str, call: &Call) -> HealthCheckResponse {
    let status = if !service.is_empty() && service_names().all(|known| known != service) {
        ServingStatus::ServiceUnknown
    } else if call.state.stopping.is_cancelled() {
        ServingStatus::NotServing
    } else {
        ServingStatus::Serving
    };
    HealthCheckResponse {
        status: status.into(),
    }
}

#[tonic::async_trait]
impl HealthService for Health {
    type WatchStream = ReplyStream<HealthCheckResponse>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        let (call, HealthCheckRequest { service }) = Call::of(request)?;
        let health = health_of(&service, &call);
        if health.status() == ServingStatus::ServiceUnknown {
            let message = format!("this server has no service {service:?}");
            return Err(refusal(Code::NotFound, "UNKNOWN_SERVICE", message));
        }
        Ok(Response::new(health))
    }

    /// The only change is the stop, after which the watch ends so that the server need not wait.
    async fn watch(&self, request: Request<HealthCheckRequest>) -> Streamed<HealthCheckResponse> {
        let (call, HealthCheckRequest { service }) = Call::of(request)?;
        let slot = match call.caller.is_known() {
            true => None,
            false => Some(call.state.watches.take()?),
        };
        call.session(|call, sink| async move {
            let (_slot, first) = (slot, health_of(&service, &call));
            sink.send(first).await?;
            call.state.stopping.cancelled().await;
            let last = health_of(&service, &call);
            if last != first {
                sink.send(last).await?;
            }
            Err(stopping())
        })
    }
}
