//! One call as a service sees it: who makes it, what it looks at, and where its work runs.
//!
//! ```text
//! let (call, request) = Call::of(request)?;
//! let view = call.view(request.source).await?;
//! let count = blocking(move |cancel| count_something(&view.snapshot, cancel)).await?;
//! ```

use std::{
    future::pending,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use hubline_durability::StoredGraph;
use hubline_proto::{DEFAULT_GRAPH, Malformed, v1};
use hubline_txn::{Revision, Snapshot, VertexKey, dense::Aspect};
use tokio::time::{Instant, sleep_until, timeout};
use tonic::Status;

use crate::{
    admission::{Activity, Caller, Denied, Holder, Right},
    memory::release_if_asked,
    refusal::{OrStatus, panicked},
    state::State,
};

#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) state: Arc<State>,
    /// Already known to have the right that the method needs.
    pub(crate) caller: Caller,
    /// Enforced by the protocol, which drops the call's future when it is [interrupted](Call::interrupted).
    pub(crate) deadline: Option<Instant>,
    /// Where the call reserves its memory.
    pub(crate) holder: Arc<Holder>,
}

/// A durable snapshot, and the graph that it is of.
#[derive(Clone)]
pub(crate) struct View {
    pub(crate) graph: StoredGraph,
    pub(crate) snapshot: Snapshot,
    /// The lease or the call that keeps the snapshot open, and so pays for what is cached with it.
    pub(crate) keeper: Arc<Holder>,
}

/// All that a read looks at: one aspect of some vertices.
pub(crate) type Scope<'a> = (Vec<&'a VertexKey>, Aspect);

/// The name that a request's `graph` field stands for.
pub(crate) fn graph_name(field: &str) -> &str {
    if field.is_empty() {
        DEFAULT_GRAPH
    } else {
        field
    }
}

impl Call {
    /// Lets in a call of `caller`, if that has the `needed` right.
    pub(crate) fn admit(
        state: &Arc<State>,
        caller: Caller,
        needed: Right,
        deadline: Option<Instant>,
    ) -> Result<Self, Denied> {
        caller.require(needed)?;
        Ok(Self {
            state: state.clone(),
            caller,
            deadline,
            holder: Holder::new(&state.account),
        })
    }

    /// Puts the call on the list of transactions.
    pub(crate) fn announce(&self, protocol: &'static str, graph: &str) {
        let began = Instant::now().into_std();
        (self.holder).announce(Activity::new(protocol, self.caller, graph, began));
    }

    /// Waits until the call must end: at its deadline, or when its memory is taken back.
    pub(crate) async fn interrupted(&self) -> Denied {
        let time_up = async {
            match self.deadline {
                Some(deadline) => sleep_until(deadline).await,
                None => pending().await,
            }
        };
        tokio::select! {
            cause = self.holder.ended() => cause,
            () = time_up => Denied::DeadlinePassed,
        }
    }

    /// [`blocking`] for short work that makes a message. Only a few such run at a time, so that a
    /// crowd of readers does not get a thread and a message each. Work that takes longer is
    /// probably waiting for a latch, and gives up its turn.
    pub(crate) async fn make_rows<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        const TURN: Duration = Duration::from_millis(50);

        let turn = self.state.row_makers.acquire().await;
        let mut work = pin!(blocking(|_| work()));
        if let Ok(made) = timeout(TURN, &mut work).await {
            return made;
        }
        drop(turn);
        work.await
    }

    pub(crate) fn graph(&self, name: &str) -> Result<StoredGraph, Status> {
        self.state.database.get(graph_name(name)).or_status()
    }

    /// The snapshot of the source's lease or, with none, a new one.
    pub(crate) async fn view(&self, source: Option<v1::Source>) -> Result<View, Status> {
        let source = source.unwrap_or_default();
        if source.lease == 0 {
            let graph = self.graph(&source.graph)?;
            let snapshot = graph.snapshot_async().await.or_status()?;
            self.holder.reads(graph.name(), snapshot.revision());
            let keeper = self.holder.clone();
            return Ok(View {
                graph,
                snapshot,
                keeper,
            });
        }
        let (view, _) = self.state.leases.renew(source.lease, self.caller)?;
        let (leased, named) = (view.graph.name(), graph_name(&source.graph));
        if leased != named {
            let cause = format!("the snapshot is of the graph {leased:?}, not of {named:?}");
            return Err(Malformed::new(cause).into());
        }
        self.holder.reads(leased, view.snapshot.revision());
        Ok(view)
    }

    /// A snapshot to read from, and the revision to report. A new one is good only for `scope`, if
    /// that is given: it has waited for the syncs of the commits that wrote there, and for no others.
    pub(crate) async fn snapshot_for(
        &self,
        source: Option<v1::Source>,
        scope: Option<Scope<'_>>,
    ) -> Result<(Snapshot, Revision), Status> {
        let source = source.unwrap_or_default();
        let (0, Some((keys, aspect))) = (source.lease, scope) else {
            let snapshot = self.view(Some(source)).await?.snapshot;
            let revision = snapshot.revision();
            return Ok((snapshot, revision));
        };
        let graph = self.graph(&source.graph)?;
        let (snapshot, revision) = graph.snapshot_of(&keys, aspect).await.or_status()?;
        self.holder.reads(graph.name(), snapshot.revision());
        Ok((snapshot, revision))
    }
}

/// Runs `work` off the tokio workers. Its flag is set when this future is dropped, which happens
/// when the client cancels or leaves and when the deadline passes. A panic fails this call alone.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce(&Arc<AtomicBool>) -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    struct CancelOnDrop(Option<Arc<AtomicBool>>);

    impl Drop for CancelOnDrop {
        fn drop(&mut self) {
            if let Some(cancel) = &self.0 {
                cancel.store(true, Ordering::Relaxed);
            }
        }
    }

    let cancel = Arc::new(AtomicBool::new(false));
    let mut guard = CancelOnDrop(Some(cancel.clone()));
    let ended = tokio::task::spawn_blocking(move || {
        let outcome = work(&cancel);
        release_if_asked();
        outcome
    })
    .await;
    guard.0 = None;
    ended.map_err(|_| panicked())?
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;
    use tonic::Code;

    use super::*;

    #[tokio::test]
    async fn a_panic_fails_its_call_alone() {
        let failed = blocking::<()>(|_| panic!("a kernel's fault")).await;
        assert_eq!(failed.unwrap_err().code(), Code::Internal);
        assert_eq!(blocking(|_| Ok(7)).await.unwrap(), 7);
    }

    #[tokio::test]
    async fn dropping_the_call_cancels_its_work() {
        let (started, has_started) = oneshot::channel();
        let call = tokio::spawn(blocking(|cancel| {
            started.send(cancel.clone()).unwrap();
            while !cancel.load(Ordering::Relaxed) {
                std::thread::yield_now();
            }
            Ok(())
        }));
        let cancel = has_started.await.unwrap();
        assert!(!cancel.load(Ordering::Relaxed));
        call.abort();
        assert!(call.await.unwrap_err().is_cancelled());
        assert!(cancel.swap(true, Ordering::Relaxed));
    }
}
