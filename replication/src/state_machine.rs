//! The node's graphs and its checkpoint, as openraft's state machine and snapshot.

use std::{io, sync::Arc};

use futures_util::{Stream, TryStreamExt};
use hubline_durability::replica::{Replica, SavedState};
use openraft::{
    RaftSnapshotBuilder,
    storage::{EntryResponder, RaftStateMachine},
};

use crate::{
    host::blocking,
    types::{LogId, Snapshot, SnapshotMeta, StoredMembership, Types, meta_of, stored_entry},
};

#[derive(Clone)]
pub(crate) struct StateMachine(pub Arc<Replica>);

impl StateMachine {
    /// Runs work on the replica that may wait.
    pub async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Replica) -> T + Send + 'static,
    ) -> T {
        let replica = self.0.clone();
        blocking(move || work(&replica)).await
    }

    /// Writes a checkpoint of all that has been applied.
    pub async fn checkpoint(&self) -> Result<SavedState, hubline_durability::Error> {
        loop {
            if let Some(capture) = self.with(Replica::capture).await.confirmed().await {
                return self.with(|replica| replica.save(capture)).await;
            }
        }
    }
}

fn snapshot_of(state: SavedState) -> io::Result<Snapshot> {
    Ok(Snapshot {
        meta: meta_of(&state.progress)?,
        snapshot: state,
    })
}

impl RaftSnapshotBuilder<Types> for StateMachine {
    type SnapshotData = SavedState;

    /// An error would stop Raft, though the old checkpoint and the log still hold everything.
    async fn build_snapshot(&mut self) -> io::Result<Snapshot> {
        match self.checkpoint().await {
            Ok(state) => snapshot_of(state),
            Err(error) => {
                if !matches!(error, hubline_durability::Error::Closed) {
                    tracing::warn!("checkpoint failed: {error}");
                }
                self.get_current_snapshot()
                    .await?
                    .ok_or_else(|| io::Error::other(error))
            }
        }
    }
}

impl RaftStateMachine<Types> for StateMachine {
    type SnapshotData = SavedState;
    type SnapshotBuilder = Self;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembership)> {
        let meta = meta_of(&self.with(Replica::applied).await)?;
        Ok((meta.last_log_id, meta.last_membership))
    }

    async fn apply<S>(&mut self, mut stream: S) -> io::Result<()>
    where
        S: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        /// A node that catches up applies so many bytes at a time, and holds no more.
        const BATCH_BYTES: usize = 8 << 20;

        let mut is_over = false;
        while !is_over {
            let (mut entries, mut responders, mut bytes) = (Vec::new(), Vec::new(), 0);
            while bytes < BATCH_BYTES && !is_over {
                let next = stream.try_next().await?;
                is_over = next.is_none();
                if let Some((entry, responder)) = next {
                    let entry = stored_entry(entry);
                    bytes += entry.bytes().len();
                    entries.push(entry);
                    responders.extend(responder);
                }
            }
            self.with(|replica| replica.apply(entries))
                .await
                .map_err(io::Error::other)?;
            responders
                .into_iter()
                .for_each(|responder| responder.send(()));
        }
        Ok(())
    }

    async fn get_snapshot_builder(&mut self) -> Self {
        self.clone()
    }

    async fn install_snapshot(&mut self, _: &SnapshotMeta, state: SavedState) -> io::Result<()> {
        tracing::info!("catching up from the leader's checkpoint");
        self.with(|replica| replica.install(state))
            .await
            .map_err(io::Error::other)
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<Snapshot>> {
        self.with(Replica::saved).await.map(snapshot_of).transpose()
    }
}
