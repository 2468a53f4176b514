//! The pipelined stream of one-shot transactions.
//!
//! ```text
//! HTTP/2 window -> committer (a blocking thread) -> queue -> acknowledger (waits for the sync) -> client
//! ```
//!
//! The committer decodes a group of transactions into buffers that it reuses, commits them as one
//! run of the engine, and makes one reply of their outcomes. It keeps its thread while there is
//! input and room in the queue, and gives it back otherwise, so an idle or stalled stream holds none.
//! A full queue stops it reading, and the window then stops the client.

use std::{
    ops::Range,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, Waker},
    time::{Duration, Instant},
};

use hubline_durability::{StoredGraph, Wait};
use hubline_proto::{
    Admit, Malformed, OpBuffer, TransactionList,
    v1::{self, WriteStreamRequest, WriteStreamResponse},
};
use tokio::sync::mpsc;
use tokio_stream::Stream;
use tonic::Status;

use super::writes::admit_decoded;
use crate::{
    admission::{Holder, Share},
    call::{Call, blocking, graph_name},
    grpc::Requests,
    memory::can_grow,
    refusal::{OrStatus, Refusal, stopping},
    reply_stream::Sink,
    state::State,
};

/// A group is full at this many transactions or operations. Its buffers then fit the processor's
/// cache, and its reply stays below 4 MB even if all are rejections.
const GROUP_SIZE: usize = 2048;

/// It is also full at this many encoded bytes, which bounds the memory of its decoded operations.
const GROUP_BYTES: usize = 256 << 10;

/// A stream that has sent nothing for this long gives up its buffer of operations.
const IDLE: Duration = Duration::from_secs(1);

/// Groups that may wait for a sync or for the client: enough to keep committing through a slow sync.
const QUEUED_GROUPS: usize = 32;

/// Committed, but not yet known to be durable.
struct Group {
    reply: WriteStreamResponse,
    _share: Share,
    settled: Wait,
    started: Instant,
}

pub(super) async fn run(
    call: Call,
    mut requests: Requests<WriteStreamRequest>,
    sink: Sink<WriteStreamResponse>,
) -> Result<(), Status> {
    let state = &call.state;
    let first = state.stopping.run_until_cancelled(requests.message());
    let Some(first) = first.await.ok_or_else(stopping)?? else {
        return Ok(());
    };
    let (queue, mut groups) = mpsc::channel(QUEUED_GROUPS);
    let committer = Committer {
        state: state.clone(),
        holder: call.holder.clone(),
        graph: call.graph(graph_name(&first.graph))?,
        input: Input {
            requests,
            list: first.list.unwrap_or_default(),
            cursor: 0,
            passed: 0,
            end: None,
        },
        buffer: OpBuffer::default(),
        queue,
    };
    let acknowledge = async {
        while let Some(group) = groups.recv().await {
            group.settled.await.or_status()?;
            let metrics = &state.metrics;
            metrics
                .stream_commit_seconds
                .observe(group.started.elapsed().as_secs_f64());
            metrics
                .rejections
                .inc_by(group.reply.rejections.len() as u64);
            sink.send(group.reply).await?;
        }
        Ok::<_, Status>(())
    };
    // If the committer fails, what it has committed is still acknowledged first.
    let commit = async { Ok(committer.run().await) };
    tokio::try_join!(commit, acknowledge)?.0
}

struct Input {
    requests: Requests<WriteStreamRequest>,
    list: TransactionList,
    cursor: usize,
    /// The bytes of the lists before this one.
    passed: u64,
    /// How the requests ended, once they have.
    end: Option<Result<(), Status>>,
}

impl Input {
    /// Ready with whether there is a transaction at the cursor; if not, the requests have ended.
    fn poll_fill(&mut self, context: &mut Context<'_>, graph: &str) -> Poll<bool> {
        while self.end.is_none() && self.cursor == prost::Message::encoded_len(&self.list) {
            self.passed += self.cursor as u64;
            // A stream that waits should not keep a large message.
            (self.list, self.cursor) = (TransactionList::default(), 0);
            match std::task::ready!(Pin::new(&mut self.requests).poll_next(context)) {
                Some(Ok(request)) if request.graph.is_empty() || request.graph == graph => {
                    self.list = request.list.unwrap_or_default();
                }
                Some(Ok(_)) => {
                    let cause = Malformed::new("a write stream cannot change its graph");
                    self.end = Some(Err(cause.into()));
                }
                Some(Err(status)) => self.end = Some(Err(status)),
                None => self.end = Some(Ok(())),
            }
        }
        Poll::Ready(self.end.is_none())
    }

    /// Waits until there is a transaction at the cursor, or the requests have ended.
    async fn fill(&mut self, graph: &str) -> bool {
        std::future::poll_fn(|context| self.poll_fill(context, graph)).await
    }

    /// The bytes of all the transactions that have been decoded.
    fn position(&self) -> u64 {
        self.passed + self.cursor as u64
    }

    /// Decodes the next transaction, if it has arrived.
    #[inline]
    fn try_next(
        &mut self,
        graph: &str,
        buffer: &mut OpBuffer,
        admit: Admit<'_>,
    ) -> Option<Result<(), v1::Error>> {
        if self.cursor == prost::Message::encoded_len(&self.list) {
            let _ = self.poll_fill(&mut Context::from_waker(Waker::noop()), graph);
        }
        self.list.decode_into(&mut self.cursor, buffer, admit)
    }
}

struct Committer {
    state: Arc<State>,
    holder: Arc<Holder>,
    graph: StoredGraph,
    input: Input,
    buffer: OpBuffer,
    queue: mpsc::Sender<Group>,
}

impl Committer {
    async fn run(mut self) -> Result<(), Status> {
        let state = self.state.clone();
        loop {
            let filled = state.stopping.run_until_cancelled(self.await_input()).await;
            if !filled.ok_or_else(stopping)? {
                return self.input.end.unwrap_or(Ok(()));
            }
            // Only this side adds to the queue, so the room is still there afterwards.
            drop(self.queue.reserve().await);
            self.graph.writable().await.or_status()?;
            self = blocking(move |cancel| {
                self.commit_while_ready(cancel);
                Ok(self)
            })
            .await?;
        }
    }

    /// Whether a transaction has come; if not, the requests have ended.
    async fn await_input(&mut self) -> bool {
        let name = self.graph.name();
        if let Ok(filled) = tokio::time::timeout(IDLE, self.input.fill(name)).await {
            return filled;
        }
        self.buffer = OpBuffer::default();
        self.input.fill(name).await
    }

    fn commit_while_ready(&mut self, cancel: &AtomicBool) {
        let queue = self.queue.clone();
        while let Ok(room) = queue.try_reserve()
            && let Some(group) = self.commit_group()
        {
            room.send(group);
            let writable = self.graph.writable();
            if cancel.load(Ordering::Relaxed)
                || self.state.stopping.is_cancelled()
                || !writable.is_ready()
                || writable.block().is_err()
            {
                break;
            }
        }
        self.buffer.clear();
    }

    /// Commits the transactions that have arrived, up to a group's worth.
    fn commit_group(&mut self) -> Option<Group> {
        let started = Instant::now();
        let mut rejections = Vec::new();
        let accepted = self.decode_group(&mut rejections);
        let count = accepted.len() + rejections.len();
        if count == 0 {
            return None;
        }

        let mut reply = WriteStreamResponse {
            revisions: vec![0; count],
            rejections,
            ranks: Vec::new(),
        };
        let transactions: Vec<_> = accepted
            .iter()
            .map(|(_, span)| &self.buffer.ops()[span.clone()])
            .collect();
        let mut indexes = accepted.iter().map(|(index, _)| *index);
        let engine = self.graph.engine();
        engine.write_each(&transactions, |outcome| {
            let index = indexes.next().expect("one outcome for each transaction");
            match outcome {
                Ok(commit) => {
                    reply.revisions[index as usize] = commit.revision.0;
                    if !commit.ranks.is_empty() {
                        let ranks = commit.ranks;
                        reply.ranks.push(v1::AppendedRanks { index, ranks });
                    }
                }
                Err(error) => reply.rejections.push(rejection(index, error.in_stream())),
            }
        });
        if !reply.rejections.is_empty() {
            let revision = engine.revision().0;
            reply.rejections.sort_by_key(|rejection| rejection.index);
            for rejection in &reply.rejections {
                reply.revisions[rejection.index as usize] = revision;
            }
        }
        let mut _share = self.holder.share("the reply");
        _share.charge(reply_bytes(&reply));
        Some(Group {
            reply,
            _share,
            settled: self.graph.settled(),
            started,
        })
    }

    /// Fills the buffer, and returns each sound transaction's place in the group and in there.
    fn decode_group(&mut self, rejections: &mut Vec<v1::Rejection>) -> Vec<(u32, Range<usize>)> {
        let (buffer, name) = (&mut self.buffer, self.graph.name());
        let account = &self.state.account;
        let (room, admit) = (account.admit_growth(0), |bytes| {
            admit_decoded(account, bytes)
        });
        let full_at = self.input.position() + GROUP_BYTES as u64;
        let mut accepted = Vec::new();
        buffer.clear();
        for index in 0..GROUP_SIZE as u32 {
            let start = buffer.ops().len();
            let decoded = self.input.try_next(name, buffer, &admit);
            let ops = buffer.ops();
            match (decoded, &room) {
                (None, _) => break,
                (Some(Err(error)), _) => rejections.push(rejection(index, error)),
                (Some(Ok(())), Err(full)) if can_grow(&ops[start..]) => {
                    rejections.push(rejection(index, full.in_stream()));
                }
                (Some(Ok(())), _) => accepted.push((index, start..ops.len())),
            }
            if ops.len() >= GROUP_SIZE || self.input.position() >= full_at {
                break;
            }
        }
        accepted
    }
}

/// About what a reply takes in memory.
fn reply_bytes(reply: &WriteStreamResponse) -> u64 {
    let errors = reply
        .rejections
        .iter()
        .filter_map(|rejection| rejection.error.as_ref());
    let of_errors: usize = errors.map(|error| 128 + error.message.len()).sum();
    (8 * reply.revisions.len() + 64 * reply.ranks.len() + of_errors) as u64
}

fn rejection(index: u32, error: v1::Error) -> v1::Rejection {
    let error = Some(error);
    v1::Rejection { index, error }
}
