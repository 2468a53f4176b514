//! `AnalyticsService`: analyses, attached and detached.

use std::sync::Arc;

use hubline_proto::v1::{self, analytics_service_server::AnalyticsService};
use tonic::{Request, Response, Status};

use crate::{
    admission::Holder,
    call::Call,
    jobs::{Job, Order},
    reply_stream::{ReplyStream, Streamed},
};

pub(super) struct Analytics;

/// A job that does not outlive its call.
struct Attached(Arc<Job>);

impl Drop for Attached {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

fn named_job(request: Request<v1::JobRequest>) -> Result<(Call, Arc<Job>), Status> {
    let (call, request) = Call::of(request)?;
    let job = call.state.jobs.find(request.id, call.caller)?;
    Ok((call, job))
}

#[tonic::async_trait]
impl AnalyticsService for Analytics {
    type RunStream = ReplyStream<v1::RunResponse>;
    type FetchResultStream = ReplyStream<v1::RunResponse>;

    async fn run(&self, request: Request<v1::RunRequest>) -> Streamed<v1::RunResponse> {
        let (call, request) = Call::of(request)?;
        call.stream(|call, sink| async move {
            let order = Order::new(call.clone(), request).await?;
            let job = Attached(call.state.jobs.accept(order, false)?);
            job.0.report(&call, &sink).await
        })
    }

    async fn start_job(
        &self,
        request: Request<v1::RunRequest>,
    ) -> Result<Response<v1::Job>, Status> {
        let (call, request) = Call::of(request)?;
        // Its result will be kept, which is growth.
        call.state.account.admit_growth(0)?;
        // The job outlives this call, and holds its memory and its snapshot by itself.
        let holder = Holder::new(&call.state.account);
        let order = Order::new(
            Call {
                holder,
                ..call.clone()
            },
            request,
        )
        .await?;
        Ok(Response::new(
            call.state.jobs.accept(order, true)?.message(),
        ))
    }

    async fn list_jobs(
        &self,
        request: Request<v1::ListJobsRequest>,
    ) -> Result<Response<v1::ListJobsResponse>, Status> {
        let (call, _) = Call::of(request)?;
        let mut jobs = call.state.jobs.list();
        jobs.retain(|job| call.caller.acts_for(job.owner));
        let jobs = jobs.iter().map(|job| job.message()).collect();
        Ok(Response::new(v1::ListJobsResponse { jobs }))
    }

    async fn get_job(&self, request: Request<v1::JobRequest>) -> Result<Response<v1::Job>, Status> {
        Ok(Response::new(named_job(request)?.1.message()))
    }

    async fn cancel_job(
        &self,
        request: Request<v1::JobRequest>,
    ) -> Result<Response<v1::Job>, Status> {
        let (_, job) = named_job(request)?;
        job.cancel();
        job.end().await;
        Ok(Response::new(job.message()))
    }

    async fn fetch_result(&self, request: Request<v1::JobRequest>) -> Streamed<v1::RunResponse> {
        let (call, job) = named_job(request)?;
        call.stream(|call, sink| async move { job.report(&call, &sink).await })
    }
}
