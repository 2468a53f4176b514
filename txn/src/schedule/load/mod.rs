//! Bulk loads: any number of vertices and edges in one commit.
//!
//! 1. *Stage*: batches are translated to ids of the load's own, apart from any graph.
//! 2. *Sort*: a parallel counting sort groups the rows by vertex.
//! 3. *Build*: each vertex's rows become tight sets, with duplicates settled against a snapshot.
//! 4. *Commit*: all vertices are latched, those written since the snapshot are built again, the
//!    revision is drawn and the sets are moved in.
//!
//! Only the last step holds latches, so readers and writers of the graph are barely held up.

mod build;
mod columns;
mod finish;
mod sort;
mod stage;

pub(crate) use finish::commit;
pub use stage::Load;
use stage::Part;
