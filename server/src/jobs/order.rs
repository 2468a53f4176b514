//! A checked request for an analysis, and carrying it out.

use std::sync::Arc;

use hubline_analytics::{Analysis, Condition, Control, ErrorKind, Request, RunOptions, run_with};
use hubline_model::{Revision, VertexKey};
use hubline_proto::{converted, names, v1};
use hubline_query::EdgePredicate;
use tonic::{Code, Status};

use super::memory::KernelMemory;
use crate::{
    admission::{Right, Share},
    call::{Call, View, blocking},
    refusal::{OrStatus, Refusal},
};

/// What a row of a write-back holds until it has committed, generously.
const WRITE_BYTES: u64 = 256;

/// What a checked request holds for each byte of its message.
const REQUEST_BYTES: u64 = 8;

pub(crate) struct Order {
    pub(super) call: Call,
    pub(super) view: View,
    pub(super) request: Request,
    top: Option<usize>,
    write_property: Option<String>,
    /// For the request, which may wait long in the queue.
    _share: Share,
    pub(super) memory: Arc<KernelMemory>,
}

/// What a job that went well leaves.
pub(super) struct Answer {
    pub(super) analysis: Analysis,
    pub(super) written: Option<Revision>,
    _share: Share,
}

impl Refusal for hubline_analytics::Error {
    fn classify(&self) -> (Code, &'static str) {
        let code = match self.kind() {
            ErrorKind::InvalidArgument => Code::InvalidArgument,
            ErrorKind::NotFound => Code::NotFound,
            ErrorKind::FailedPrecondition => Code::FailedPrecondition,
            ErrorKind::Cancelled => Code::Cancelled,
            ErrorKind::Unavailable => Code::Unavailable,
            ErrorKind::LimitExceeded => Code::ResourceExhausted,
            _ => Code::Internal,
        };
        (code, self.reason())
    }
}

impl Order {
    /// Refuses what can be refused without running, and takes the snapshot.
    pub(crate) async fn new(call: Call, mut message: v1::RunRequest) -> Result<Self, Status> {
        let (source, write_property) = (message.source.take(), message.write_property.take());
        if write_property.is_some() {
            call.caller.require(Right::Write)?;
        }
        let top = message.top.map(|top| top.try_into().unwrap_or(usize::MAX));
        let bytes = REQUEST_BYTES * prost::Message::encoded_len(&message) as u64;
        let mut _share = call.holder.reserve("the request", bytes).await?;
        _share.settle();
        let view = call.view(source).await?;
        blocking(move |_| {
            let request = request(message)?;
            request.check(&view.snapshot).or_status()?;
            Ok(Self {
                memory: KernelMemory::new(&call, &view.keeper),
                call,
                view,
                request,
                top,
                write_property,
                _share,
            })
        })
        .await
    }

    /// Blocks until it is done, and until what it wrote is durable.
    pub(super) fn carry_out(self, control: &Control) -> Result<Answer, Status> {
        let (
            View {
                graph, snapshot, ..
            },
            account,
        ) = (self.view, &self.call.state.account);
        let options = run_options(&self.call, control);
        let analysis = run_with(snapshot, &self.request, &options).or_status()?;

        let mut written = None;
        if let Some(property) = &self.write_property {
            let bytes = WRITE_BYTES * analysis.len() as u64;
            let mut share = self.call.holder.share("storing the result");
            share.blocking_grow(bytes)?;
            account.admit_growth(0)?;
            graph.writable().block().or_status()?;
            if control.is_cancelled() {
                return Err(hubline_analytics::Error::Cancelled.status());
            }
            let outcome = analysis.write_back(&graph.engine(), property);
            graph.settled().block().or_status()?;
            written = Some(outcome.or_status()?);
        }
        let analysis = match self.top {
            Some(count) => analysis.top(count),
            None => analysis.sorted(),
        };
        let mut _share = self.call.holder.share("the result");
        _share.charge(analysis.bytes() as u64);
        Ok(Answer {
            analysis,
            written,
            _share,
        })
    }
}

pub(super) fn run_options(call: &Call, control: &Control) -> RunOptions {
    let mut options = RunOptions::default();
    options.control = control.clone();
    // Half, so that a copy which only saves time never gets a write refused.
    let spare = |headroom: u64| (headroom / 2).try_into().unwrap_or(usize::MAX);
    options.spare_memory = call.state.account.headroom().map(spare);
    options
}

fn request(message: v1::RunRequest) -> Result<Request, Status> {
    let mut request = Request::new(message.algorithm.parse().or_status()?);
    request.sources = converted(message.sources)?;
    request.target = message.target.map(VertexKey::try_from).transpose()?;
    request.weight = message.weight.map(Into::into);
    request.hops = message.hops;
    request.max_depth = message.max_depth;
    request.parents = message.parents;
    request.iterations = message.iterations;
    request.damping = message.damping;
    request.tolerance = message.tolerance;
    request.samples = message.samples;
    request.seed = message.seed;
    request.resolution = message.resolution;
    let selection = message.selection.unwrap_or_default();
    request.selection.labels = names(selection.labels);
    request.selection.types = names(selection.types);
    request.selection.direction = v1::Direction::decode(selection.direction)?;
    request.selection.condition = selection.condition.as_deref().map(condition).transpose()?;
    Ok(request)
}

fn condition(text: &str) -> Result<Condition, Status> {
    compile_condition(text).map_err(|error| {
        let message = format!("the edge condition is not valid: {error}");
        hubline_proto::status::refusal(Code::InvalidArgument, error.reason(), message)
    })
}

pub(super) fn compile_condition(text: &str) -> Result<Condition, hubline_query::Error> {
    let predicate = EdgePredicate::compile(text)?;
    let properties = predicate.properties().to_vec();
    Ok(Condition::compiled(text, properties, move |values| {
        predicate.test(values)
    }))
}
