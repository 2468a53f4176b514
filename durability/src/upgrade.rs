//! Brings a data directory of an earlier format to the current one.
//!
//! Every graph is written anew, as a checkpoint and an empty log, beside its old files. One change of the
//! manifest then lists the new files in their place. So a crash leaves the directory whole in one format
//! or the other, and the next start removes the files that the manifest does not list.

use std::sync::Arc;

use hubline_txn::Graph;

use crate::{
    directory::Directory,
    error::Result,
    format::frame::VERSION,
    store::{self, Stores},
};

/// `graphs` are all those of the directory, as its files have them.
pub(crate) fn upgrade(directory: &Arc<Directory>, graphs: Vec<(String, Graph)>) -> Result<Stores> {
    tracing::info!(
        "upgrading {} to format {VERSION}",
        directory.disk.path().display()
    );
    let old: Vec<_> = directory.manifest(|it| {
        it.graphs
            .iter()
            .flat_map(|(name, files)| files.names(name))
            .collect()
    });
    let stores = store::create_all(directory, graphs)?;
    directory.remove(&old);
    Ok(stores)
}
