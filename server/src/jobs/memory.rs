//! The memory of a kernel, as a share of the server's account.

use std::sync::Arc;

use hubline_analytics::{Cached, SharedMemory};

use crate::{
    admission::{GrowingShare, Holder},
    call::Call,
};

/// Where a kernel reserves its memory.
pub(crate) struct KernelMemory {
    working: Arc<GrowingShare>,
    /// Pays for what the kernel caches with its snapshot.
    keeper: Arc<Holder>,
}

impl KernelMemory {
    /// For kernels that `call` runs on the snapshot that `keeper` holds. It is given to `Control::with_memory`.
    pub(crate) fn new(call: &Call, keeper: &Arc<Holder>) -> Arc<Self> {
        Arc::new(Self {
            working: GrowingShare::new(call.holder.share("the analysis")),
            keeper: keeper.clone(),
        })
    }

    /// Gives back all that the kernel has reserved.
    pub(super) fn release(&self) {
        self.working.0.lock().shrink_to(0);
    }
}

impl std::fmt::Debug for KernelMemory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.working.fmt(f)
    }
}

impl SharedMemory for KernelMemory {
    fn reserve(&self, bytes: usize) -> Result<(), String> {
        let grown = self.working.0.lock().blocking_grow(bytes as u64);
        grown.map_err(|denied| denied.to_string())
    }

    fn keep(&self, bytes: usize) -> Cached {
        let mut share = self.keeper.share("the snapshot");
        share.charge(bytes as u64);
        Box::new(share)
    }
}
