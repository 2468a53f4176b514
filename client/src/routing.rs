//! Sends the calls of a client that has several addresses to the leader of their cluster.
//!
//! A call is sent again only if that cannot commit anything twice: the node has refused it before it wrote, it never
//! left this side, it only reads, or it has an idempotency key. In any other case the caller gets the failure.

use std::{sync::Arc, time::Duration};

use http::{HeaderValue, Request, Response, header::AUTHORIZATION, request::Parts};
use http_body_util::{BodyExt, Full};
use hubline_proto::{
    headers::{IDEMPOTENCY_KEY, LEADER, READ},
    status::{REASON_TRAILER, refusal},
    v1::{self, cluster_service_client::ClusterServiceClient},
};
use parking_lot::Mutex;
use prost::bytes::Bytes;
use tokio::{
    task::JoinSet,
    time::{Instant, sleep, timeout, timeout_at},
};
use tonic::{Code, Status, body::Body, transport::Channel};
use tower_service::Service;

use crate::{ConnectOptions, Error, Result, error::causes, transport};

pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;

/// An election is over well within this time, if a majority is running.
const ELECTION: Duration = Duration::from_secs(3);
/// Once a search has found no leader, the next ones give up after this time.
const GLANCE: Duration = Duration::from_millis(300);
const PAUSE: Duration = Duration::from_millis(25);
/// A leader that has not answered for this long is asked whether it still leads before it is sent a write, whose
/// outcome would be in doubt if it had gone.
const TRUST: Duration = Duration::from_millis(50);
/// A call is not sent again after this time.
pub(crate) const PERSISTENCE: Duration = Duration::from_secs(8);

/// Methods whose requests are a stream, which cannot be sent again.
const STREAMED: [&str; 4] = ["/WriteStream", "/Load", "/Transact", "/Restore"];
/// Methods that may change something and have one request.
const CHANGING: [&str; 12] = [
    "/Write",
    "/Execute",
    "/CreateGraph",
    "/DropGraph",
    "/CreateIndex",
    "/DropIndex",
    "/ChangeSchema",
    "/Run",
    "/StartJob",
    "/AddNode",
    "/RemoveNode",
    "/TransferLead",
];

/// Where a client's calls go.
#[derive(Clone)]
pub(crate) enum Route {
    Server(Channel),
    Cluster(Arc<Router>),
}

pub(crate) struct Router {
    options: ConnectOptions,
    /// What the given addresses begin with, such as `https://`.
    scheme: &'static str,
    state: Mutex<State>,
    /// Held during a search, whose result serves all who wait for it.
    searching: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    /// The addresses that were given, and those that the nodes have told of. The list only grows.
    nodes: Vec<(String, Channel)>,
    leader: Option<usize>,
    /// When a call was last answered.
    answered: Option<Instant>,
    /// When the last search ended that found no leader, and the node that answered it.
    leaderless: Option<(Instant, usize)>,
}

/// A node to call.
struct Target {
    position: usize,
    channel: Channel,
    leads: bool,
}

async fn send(mut channel: Channel, request: Request<Body>) -> Result<Response<Body>, Failure> {
    std::future::poll_fn(|context| channel.poll_ready(context)).await?;
    Ok(channel.call(request).await?)
}

async fn ask(channel: Channel, token: Option<HeaderValue>) -> Result<v1::Cluster, Status> {
    let mut request = tonic::Request::new(v1::GetClusterRequest {});
    if let Some(token) = token {
        request.metadata_mut().as_mut().insert(AUTHORIZATION, token);
    }
    let mut service = ClusterServiceClient::new(channel);
    let answer = timeout(ELECTION, service.get_cluster(request)).await;
    Ok(answer
        .map_err(|_| Status::unavailable("it does not answer"))??
        .into_inner())
}

impl Route {
    /// `addresses` is one, or several with commas between them.
    pub(crate) async fn connect(addresses: &str, options: &ConnectOptions) -> Result<Self> {
        if !addresses.contains(',') {
            return Ok(Self::Server(transport::connect(addresses, options).await?));
        }
        let scheme = if addresses.contains("https://") {
            "https://"
        } else {
            ""
        };
        let router = Router {
            options: options.clone(),
            scheme,
            state: Mutex::default(),
            searching: Default::default(),
        };
        let mut attempts = JoinSet::new();
        for address in addresses.split(',').map(str::trim) {
            router.learn(address)?;
            let (address, options) = (address.to_owned(), options.clone());
            attempts.spawn(async move { transport::connect(&address, &options).await });
        }
        let mut failures = Vec::new();
        while let Some(attempt) = attempts.join_next().await {
            match attempt {
                Ok(Ok(_)) => return Ok(Self::Cluster(Arc::new(router))),
                Ok(Err(failure)) => failures.push(failure.to_string()),
                Err(failure) => failures.push(failure.to_string()),
            }
        }
        failures.sort();
        Err(Error::new(
            Code::Unavailable,
            "CANNOT_CONNECT",
            failures.join("; "),
        ))
    }

    pub(crate) async fn call(self, request: Request<Body>) -> Result<Response<Body>, Failure> {
        match self {
            Self::Server(channel) => send(channel, request).await,
            // Boxed, so that the calls to a single server do not carry its state.
            Self::Cluster(router) => Box::pin(router.call(request)).await,
        }
    }
}

impl Router {
    fn learn(&self, address: &str) -> Result<()> {
        let address = if address.contains("://") {
            address.to_owned()
        } else {
            format!("{}{address}", self.scheme)
        };
        let nodes = &mut self.state.lock().nodes;
        if nodes.iter().all(|(known, _)| *known != address) {
            // A node that is paused, or whose machine is gone, fails these pings.
            let endpoint = transport::endpoint(&address, &self.options)?
                .http2_keep_alive_interval(Duration::from_millis(400))
                .keep_alive_timeout(Duration::from_millis(1800))
                .keep_alive_while_idle(true);
            nodes.push((address, endpoint.connect_lazy()));
        }
        Ok(())
    }

    fn target(&self, position: usize, leads: bool) -> Target {
        Target {
            position,
            channel: self.state.lock().nodes[position].1.clone(),
            leads,
        }
    }

    /// Whether the last search found a leader.
    pub(crate) fn has_leader(&self) -> bool {
        self.state.lock().leaderless.is_none()
    }

    fn forget(&self, target: &Target) {
        self.state
            .lock()
            .leader
            .take_if(|leader| *leader == target.position);
    }

    /// The leader or, if there is none, a node that answers.
    async fn find(&self, token: Option<&HeaderValue>) -> Result<Target, Status> {
        let (began, leader) = (Instant::now(), self.state.lock().leader);
        if let Some(leader) = leader {
            return Ok(self.target(leader, true));
        }
        let _searching = self.searching.lock().await;
        let (leader, leaderless) = {
            let state = self.state.lock();
            (state.leader, state.leaderless)
        };
        match (leader, leaderless) {
            (Some(leader), _) => Ok(self.target(leader, true)),
            (None, Some((ended, node))) if ended > began => Ok(self.target(node, false)),
            (None, _) => {
                let target = self
                    .search(
                        token,
                        if leaderless.is_some() {
                            GLANCE
                        } else {
                            ELECTION
                        },
                    )
                    .await?;
                let mut state = self.state.lock();
                state.leader = target.leads.then_some(target.position);
                state.leaderless = (!target.leads).then(|| (Instant::now(), target.position));
                Ok(target)
            }
        }
    }

    /// The same, after asking a leader that was found earlier whether it still is one.
    async fn find_verified(&self, token: Option<&HeaderValue>) -> Result<Target, Status> {
        let known = self.state.lock().leader;
        if let Some(target) = known.map(|leader| self.target(leader, true))
            && !ask(target.channel.clone(), token.cloned())
                .await
                .is_ok_and(|it| it.takes_writes)
        {
            self.forget(&target);
        }
        self.find(token).await
    }

    /// Asks every node, each again and again, until one takes writes.
    async fn search(
        &self,
        token: Option<&HeaderValue>,
        patience: Duration,
    ) -> Result<Target, Status> {
        let (give_up_at, mut questions) = (Instant::now() + patience, JoinSet::new());
        let put = |questions: &mut JoinSet<_>, position: usize, pause: Duration| {
            let (channel, token) = (self.target(position, false).channel, token.cloned());
            questions.spawn(async move {
                if !pause.is_zero() {
                    sleep(pause).await;
                }
                (position, ask(channel, token).await)
            });
        };
        let (mut asked, mut fallback, mut failure) = (0, None, String::from("none answers"));
        loop {
            let known = self.state.lock().nodes.len();
            (std::mem::replace(&mut asked, known)..known)
                .for_each(|position| put(&mut questions, position, Duration::ZERO));
            let Ok(Some(Ok((position, answer)))) =
                timeout_at(give_up_at, questions.join_next()).await
            else {
                let message = format!("cannot reach any node of the cluster: {failure}");
                return Ok(self.target(
                    fallback
                        .ok_or_else(|| refusal(Code::Unavailable, "CANNOT_CONNECT", message))?,
                    false,
                ));
            };
            match answer {
                Ok(cluster) if cluster.takes_writes => return Ok(self.target(position, true)),
                Ok(cluster) => {
                    fallback = Some(position);
                    // The leader may have joined after the addresses were written down.
                    if let Some(leader) = cluster
                        .nodes
                        .iter()
                        .find(|node| node.name == cluster.leader)
                    {
                        let _ = self.learn(&leader.address);
                    }
                }
                Err(status)
                    if matches!(
                        status.code(),
                        Code::Unauthenticated | Code::PermissionDenied | Code::FailedPrecondition
                    ) =>
                {
                    return Err(status);
                }
                Err(status) => failure = Error::from(status).to_string(),
            }
            put(&mut questions, position, PAUSE);
        }
    }

    async fn call(&self, request: Request<Body>) -> Result<Response<Body>, Failure> {
        let (head, body) = request.into_parts();
        if STREAMED
            .iter()
            .any(|method| head.uri.path().ends_with(method))
        {
            let target = self.find_verified(head.headers.get(AUTHORIZATION)).await?;
            return send(target.channel, Request::from_parts(head, body)).await;
        }
        let (message, mut is_in_doubt) = (body.collect().await?.to_bytes(), false);
        let outcome = self.repeat(&head, message, &mut is_in_doubt).await;
        // That a repeat was refused does not mean that the attempt before it wrote nothing.
        if is_in_doubt
            && outcome
                .as_ref()
                .ok()
                .is_none_or(|response| standing(response).is_some())
        {
            let message = "the leader was lost while the write waited, so it may or may not have been committed; repeat it with the same key";
            return Err(refusal(Code::Unavailable, "OUTCOME_UNKNOWN", message).into());
        }
        outcome
    }

    /// Makes a call with one request, again and again while that is safe and a leader is found.
    async fn repeat(
        &self,
        head: &Parts,
        message: Bytes,
        is_in_doubt: &mut bool,
    ) -> Result<Response<Body>, Failure> {
        let (began, token) = (Instant::now(), head.headers.get(AUTHORIZATION));
        let may_change = CHANGING
            .iter()
            .any(|method| head.uri.path().ends_with(method));
        let is_repeatable = !may_change || head.headers.contains_key(IDEMPOTENCY_KEY);
        loop {
            let is_trusted = self
                .state
                .lock()
                .answered
                .is_some_and(|time| time.elapsed() < TRUST);
            let target = match is_repeatable || is_trusted {
                true => self.find(token).await?,
                false => self.find_verified(token).await?,
            };
            let mut request =
                Request::from_parts(head.clone(), Body::new(Full::new(message.clone())));
            if target.leads {
                request
                    .headers_mut()
                    .append(READ, HeaderValue::from_static(LEADER));
            }
            let outcome = send(target.channel.clone(), request).await;
            let standing = match &outcome {
                Ok(response) => standing(response),
                Err(failure)
                    if causes(&**failure).any(|cause| cause.is::<tonic::ConnectError>()) =>
                {
                    Some(Standing::NotDone)
                }
                Err(_) => Some(Standing::Unknown),
            };
            let Some(standing) = standing else {
                self.state.lock().answered = Some(Instant::now());
                return outcome;
            };
            self.forget(&target);
            let is_safe = standing == Standing::NotDone || is_repeatable;
            if !is_safe || !target.leads || began.elapsed() > PERSISTENCE {
                return outcome;
            }
            *is_in_doubt |= may_change && standing == Standing::Unknown;
        }
    }
}

/// What is known of a call that a node could not serve.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    NotDone,
    Unknown,
}

/// `None` if the node has served the call, be it with an error.
fn standing(response: &Response<Body>) -> Option<Standing> {
    match response.headers().get(REASON_TRAILER)?.as_bytes() {
        b"NOT_LEADER" | b"CATCHING_UP" | b"NO_MAJORITY" => Some(Standing::NotDone),
        b"OUTCOME_UNKNOWN" | b"SERVER_STOPPING" => Some(Standing::Unknown),
        _ => None,
    }
}
