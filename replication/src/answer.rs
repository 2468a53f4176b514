//! The answering side of a connection from another node.

use std::{
    error::Error,
    io::{self, Write},
    time::Duration,
};

use hubline_durability::replica::{IncomingState, Replica};
use openraft::raft::TransferLeaderRequest;
use tokio::time::timeout;

use crate::{
    host::{Stream, blocking},
    node::Node,
    reads,
    types::{Snapshot, meta_of},
    wire::{self, Answered, Asked, Ballot, LogId, MAX_MESSAGE_BYTES, Reply, Request},
};

/// How long a caller has to show that it is a node.
const GREETING_TIME: Duration = Duration::from_secs(3);
/// A connection that is silent for so long is closed. Its node makes another when it needs one.
const IDLE: Duration = Duration::from_secs(60);

impl Node {
    /// Serves a connection that begins with [`OPENING`](crate::OPENING), on the node's runtime, until it or the node
    /// ends. `on_trust` is called once the caller has shown the cluster's key.
    pub fn answer(
        &self,
        mut stream: impl Stream + 'static,
        on_trust: impl FnOnce() + Send + 'static,
    ) {
        let node = self.clone();
        self.spawn(async move {
            if let Err(cause) = node.converse(&mut stream, on_trust).await {
                tracing::debug!(%cause, "a connection from another node ended");
            }
            Ok(())
        });
    }

    async fn converse(&self, stream: &mut dyn Stream, on_trust: impl FnOnce()) -> io::Result<()> {
        let wanted = timeout(
            GREETING_TIME,
            self.0.dialer.key.greet(stream, |wanted| self.admit(wanted)),
        )
        .await??;
        on_trust();
        let mut incoming = None;
        loop {
            let asked: Asked = timeout(IDLE, wire::receive(stream, MAX_MESSAGE_BYTES)).await??;
            let reply = match asked.request {
                Some(Request::About(())) => Reply::About(self.about()),
                _ if wanted.node == 0 => {
                    return Err(wire::malformed(
                        "the caller has not said which node it wants",
                    ));
                }
                Some(Request::Chunk(chunk)) => {
                    let mut file = match incoming.take() {
                        Some(file) => file,
                        None => self
                            .0
                            .machine
                            .with(Replica::receive)
                            .await
                            .map_err(io::Error::other)?,
                    };
                    incoming = Some(blocking(move || file.write_all(&chunk).map(|()| file)).await?);
                    continue;
                }
                request => self
                    .reply(request, incoming.take())
                    .await
                    .unwrap_or_else(|cause| Reply::Refused(cause.to_string())),
            };
            wire::send(stream, &Answered { reply: Some(reply) }).await?;
        }
    }

    async fn reply(
        &self,
        request: Option<Request>,
        incoming: Option<IncomingState>,
    ) -> Result<Reply, Box<dyn Error + Send + Sync>> {
        let raft = self.raft()?;
        Ok(match (request, incoming) {
            (Some(Request::Append(append)), _) => {
                Reply::of_append(raft.append_entries(append.request()?).await?)
            }
            (Some(Request::Vote(ballot)), _) => {
                Reply::Ballot(Ballot::of_response(&raft.vote(ballot.request()).await?))
            }
            (Some(Request::PreVote(ballot)), _) => {
                Reply::Ballot(Ballot::of_response(&raft.pre_vote(ballot.request()).await?))
            }
            (Some(Request::Install(vote)), Some(incoming)) => {
                let state = blocking(|| incoming.finish()).await?;
                let snapshot = Snapshot {
                    meta: meta_of(&state.progress)?,
                    snapshot: state,
                };
                Reply::Vote(
                    (&raft
                        .install_full_snapshot(vote.decoded(), snapshot)
                        .await?
                        .vote)
                        .into(),
                )
            }
            (
                Some(Request::Transfer(Ballot {
                    vote, last, node, ..
                })),
                _,
            ) => {
                let request =
                    TransferLeaderRequest::new(vote.decoded(), node, last.map(LogId::decoded));
                raft.handle_transfer_leader(request).await??;
                Reply::Done(())
            }
            (Some(Request::ReadIndex(())), _) => Reply::ReadIndex(reads::read_index(raft).await?),
            _ => Reply::Refused("this release does not know the request".into()),
        })
    }
}
