//! A held revision, and the lease that keeps it on the server.

use std::{ops::Deref, sync::Arc, time::Duration};

use hubline_model::{GraphOptions, Revision};
use hubline_proto::v1;
use tokio::{sync::oneshot, time::timeout};

use crate::{Client, Error, Graph, Result, View};

/// One revision of a graph, read through [`View`]. Its lease is renewed in the background, and is
/// released when the last clone drops.
#[derive(Clone, Debug)]
pub struct Snapshot {
    view: View,
    granted: v1::Lease,
    options: GraphOptions,
}

#[derive(Debug)]
pub(crate) struct Lease {
    pub(crate) id: u64,
    /// Dropping this tells [`keep`] to release.
    _held: oneshot::Sender<()>,
}

async fn keep(client: Client, granted: v1::Lease, mut dropped: oneshot::Receiver<()>) {
    let request = v1::LeaseRequest { lease: granted.id };
    let mut reads = client.read_service();
    let pause = Duration::from_millis(granted.ttl_millis) / 3;
    while timeout(pause, &mut dropped).await.is_err() {
        let renewed = reads.renew_snapshot(request).await;
        if let Err(Error::Rejected(_)) = renewed.map_err(Error::from) {
            return;
        }
    }
    // If this fails, the lease runs out by itself.
    let _ = reads.release_snapshot(request).await;
}

impl Graph {
    /// Holds the present revision, which has every commit acknowledged so far.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let request = v1::OpenSnapshotRequest {
            graph: self.name().to_owned(),
            ttl_millis: 0,
        };
        let response = self.client.read_service().open_snapshot(request).await?;
        let granted = response.into_inner();
        let (_held, dropped) = oneshot::channel();
        tokio::spawn(keep(self.client.clone(), granted, dropped));
        let id = granted.id;
        Ok(Snapshot {
            view: View {
                lease: Some(Arc::new(Lease { id, _held })),
                ..View::clone(self)
            },
            granted,
            options: granted.options.unwrap_or_default().into(),
        })
    }
}

impl Deref for Snapshot {
    type Target = View;

    fn deref(&self) -> &View {
        &self.view
    }
}

impl Snapshot {
    /// The revision that is held.
    pub fn revision(&self) -> Revision {
        Revision(self.granted.revision)
    }

    /// The number of vertices at that revision.
    pub fn vertex_count(&self) -> u64 {
        self.granted.vertices
    }

    /// The number of edges at that revision.
    pub fn edge_count(&self) -> u64 {
        self.granted.edges
    }

    /// The options of the graph.
    pub fn options(&self) -> &GraphOptions {
        &self.options
    }

    /// Ends the lease now, for every clone. A program that is about to exit should call this,
    /// since the release that follows a drop needs the runtime to go on.
    pub async fn release(self) -> Result<()> {
        let lease = self.granted.id;
        let request = v1::LeaseRequest { lease };
        self.client.read_service().release_snapshot(request).await?;
        Ok(())
    }
}
