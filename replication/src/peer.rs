//! The calling side of a connection to another node, which is also openraft's network.

use std::{
    io::{self, Read},
    sync::Arc,
    time::Duration,
};

use futures_util::future::BoxFuture;
use hubline_durability::replica::SavedState;
use openraft::{
    RaftNetworkFactory,
    errors::{RPCError, ReplicationClosed, StreamingError, Unreachable},
    network::{RPCOption, v2::RaftNetworkV2},
    raft::{
        AppendEntriesRequest, AppendEntriesResponse, SnapshotResponse, TransferLeaderRequest,
        TransferLeaderResponse, VoteRequest, VoteResponse,
    },
};
use parking_lot::Mutex;
use tokio::time::timeout;

use crate::{
    handshake::{Key, Wanted},
    host::{Host, Stream, blocking},
    types::{FIRST_REAL_ID, Member, Snapshot, Types, Vote},
    wire::{
        self, About, Answered, Append, Asked, Ballot, MAX_MESSAGE_BYTES, Reply, Request, malformed,
    },
};

/// How long a node may take to answer what needs no work.
const BRIEF: Duration = Duration::from_secs(1);
/// How long it may take to receive and store a few megabytes.
const PATIENT: Duration = Duration::from_secs(10);
/// Reading a checkpoint is given this long for each chunk of it, beyond that.
const PER_CHUNK: Duration = Duration::from_millis(100);
const CHUNK_BYTES: u64 = 1 << 20;

/// All that is needed to call other nodes.
#[derive(Clone)]
pub(crate) struct Dialer {
    pub host: Arc<dyn Host>,
    pub key: Arc<Key>,
}

/// Another node. It is connected to when it is first called, and again after a failure.
pub(crate) struct Peer {
    line: Arc<Line>,
    stream: Option<Box<dyn Stream>>,
    /// The call under way, which has the stream. The lock is never taken; it only makes a peer `Sync`.
    call: Mutex<Option<BoxFuture<'static, io::Result<Called>>>>,
}

type Called = (Box<dyn Stream>, Reply);

/// The way to a node.
struct Line {
    dialer: Dialer,
    address: String,
    wanted: Wanted,
}

impl Line {
    async fn connect(&self) -> io::Result<Box<dyn Stream>> {
        if (1..FIRST_REAL_ID).contains(&self.wanted.node) {
            return Err(io::Error::other("the node has not joined yet"));
        }
        let mut stream = self.dialer.host.dial(&self.address).await?;
        self.dialer.key.introduce(&mut *stream, self.wanted).await?;
        Ok(stream)
    }

    /// A connection that has lain idle may have been closed, so a call on one is repeated. No request minds that.
    async fn call(
        self: Arc<Self>,
        stream: Option<Box<dyn Stream>>,
        request: Request,
        limit: Duration,
    ) -> io::Result<Called> {
        let request = Asked {
            request: Some(request),
        };
        if let Some(mut stream) = stream {
            match within(limit, exchange(&mut *stream, &request)).await {
                Err(cause) if cause.kind() == io::ErrorKind::TimedOut => return Err(cause),
                Err(_) => {}
                Ok(reply) => return Ok((stream, reply)),
            }
        }
        let mut stream = within(BRIEF, self.connect()).await?;
        let reply = within(limit, exchange(&mut *stream, &request)).await?;
        Ok((stream, reply))
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(limit, work)
        .await
        .map_err(|_| io::Error::new(io::ErrorKind::TimedOut, "the node did not answer in time"))?
}

async fn exchange(stream: &mut dyn Stream, request: &Asked) -> io::Result<Reply> {
    wire::send(stream, request).await?;
    let answered: Answered = wire::receive(stream, MAX_MESSAGE_BYTES).await?;
    answered
        .reply
        .ok_or_else(|| malformed("the reply is of a later release"))
}

fn unexpected(reply: Reply) -> io::Error {
    match reply {
        Reply::Refused(cause) => io::Error::other(cause),
        _ => malformed("the reply does not fit the request"),
    }
}

fn unreachable(cause: io::Error) -> Unreachable<Types> {
    Unreachable::new(&cause)
}

impl Dialer {
    /// One member of one cluster, and no other node that may have come to its address.
    pub fn member(&self, cluster: u64, node: u64, address: &str) -> Peer {
        let line = Line {
            dialer: self.clone(),
            address: address.to_owned(),
            wanted: Wanted { cluster, node },
        };
        Peer {
            line: Arc::new(line),
            stream: None,
            call: Mutex::default(),
        }
    }

    /// Whichever node is at an address.
    pub fn anyone(&self, address: &str) -> Peer {
        self.member(0, 0, address)
    }
}

impl Peer {
    pub fn id(&self) -> u64 {
        self.line.wanted.node
    }

    /// openraft drops a heartbeat that is a little late. Its connection is kept all the same, since making one
    /// takes several round trips, and the next heartbeat would then be late too.
    async fn call(&mut self, request: Request, limit: Duration) -> io::Result<Reply> {
        if let Some(dropped) = self.call.get_mut() {
            self.stream = dropped.await.ok().map(|(stream, _)| stream);
        }
        let call = self.line.clone().call(self.stream.take(), request, limit);
        let outcome = self.call.get_mut().insert(Box::pin(call)).await;
        *self.call.get_mut() = None;
        let (stream, reply) = outcome?;
        self.stream = Some(stream);
        Ok(reply)
    }

    pub async fn about(&mut self) -> io::Result<About> {
        match self.call(Request::About(()), BRIEF).await? {
            Reply::About(about) => Ok(about),
            other => Err(unexpected(other)),
        }
    }

    pub async fn read_index(&mut self) -> io::Result<u64> {
        match self.call(Request::ReadIndex(()), BRIEF).await? {
            Reply::ReadIndex(index) => Ok(index),
            other => Err(unexpected(other)),
        }
    }

    async fn ask_for_vote(
        &mut self,
        request: Request,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        match self.call(request, BRIEF).await.map_err(unreachable)? {
            Reply::Ballot(ballot) => Ok(ballot.response()),
            other => Err(unreachable(unexpected(other)).into()),
        }
    }

    async fn send_checkpoint(&self, vote: Vote, state: SavedState) -> io::Result<Vote> {
        let mut stream = within(BRIEF, self.line.connect()).await?;
        let (mut file, mut patience) = (
            blocking(move || state.open())
                .await
                .map_err(io::Error::other)?,
            PATIENT,
        );
        loop {
            let chunk;
            (chunk, file) = blocking(move || {
                let mut chunk = Vec::new();
                (&mut file)
                    .take(CHUNK_BYTES)
                    .read_to_end(&mut chunk)
                    .map(|_| (chunk, file))
            })
            .await?;
            if chunk.is_empty() {
                break;
            }
            patience += PER_CHUNK;
            within(
                PATIENT,
                wire::send(
                    &mut *stream,
                    &Asked {
                        request: Some(Request::Chunk(chunk.into())),
                    },
                ),
            )
            .await?;
        }
        let install = Asked {
            request: Some(Request::Install((&vote).into())),
        };
        match within(patience, exchange(&mut *stream, &install)).await? {
            Reply::Vote(vote) => Ok(vote.decoded()),
            other => Err(unexpected(other)),
        }
    }
}

/// The network of one cluster.
pub(crate) struct Network {
    pub dialer: Dialer,
    pub cluster: u64,
}

impl RaftNetworkFactory<Types> for Network {
    type Network = Peer;

    async fn new_client(&mut self, target: u64, member: &Member) -> Peer {
        self.dialer.member(self.cluster, target, &member.address)
    }
}

impl RaftNetworkV2<Types> for Peer {
    type SnapshotData = SavedState;

    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _: RPCOption,
    ) -> Result<AppendEntriesResponse<Types>, RPCError<Types>> {
        let request = Append::new(request);
        // A connection that has gone dead holds up every commit that needs this node, until its limit.
        let is_small = prost::Message::encoded_len(&request) < 64 << 10;
        match self
            .call(
                Request::Append(request),
                if is_small { BRIEF } else { PATIENT },
            )
            .await
            .map_err(unreachable)?
        {
            Reply::Done(()) => Ok(AppendEntriesResponse::Success),
            Reply::Conflict(()) => Ok(AppendEntriesResponse::Conflict),
            Reply::Vote(vote) => Ok(AppendEntriesResponse::HigherVote(vote.decoded())),
            other => Err(unreachable(unexpected(other)).into()),
        }
    }

    async fn vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        self.ask_for_vote(Request::Vote(Ballot::of_request(&request)))
            .await
    }

    async fn pre_vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        self.ask_for_vote(Request::PreVote(Ballot::of_request(&request)))
            .await
    }

    async fn full_snapshot(
        &mut self,
        vote: Vote,
        snapshot: Snapshot,
        cancel: impl Future<Output = ReplicationClosed> + Send + 'static,
        _: RPCOption,
    ) -> Result<SnapshotResponse<Types>, StreamingError<Types>> {
        tokio::select! {
            biased;
            closed = cancel => Err(closed.into()),
            sent = self.send_checkpoint(vote, snapshot.snapshot) => Ok(SnapshotResponse::new(sent.map_err(unreachable)?)),
        }
    }

    async fn transfer_leader(
        &mut self,
        request: TransferLeaderRequest<Types>,
        _: RPCOption,
    ) -> Result<TransferLeaderResponse<Types>, RPCError<Types>> {
        let ballot = Ballot {
            node: *request.to_node_id(),
            ..Ballot::new(request.from_leader(), request.last_log_id(), false)
        };
        match self
            .call(Request::Transfer(ballot), BRIEF)
            .await
            .map_err(unreachable)?
        {
            Reply::Done(()) => Ok(Ok(())),
            other => Err(unreachable(unexpected(other)).into()),
        }
    }
}
