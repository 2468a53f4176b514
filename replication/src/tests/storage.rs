//! openraft's own suite, on real files.

use std::sync::Arc;

use hubline_durability::{Options, replica::Replica};
use openraft::{
    StorageError,
    testing::log::{StoreBuilder, Suite},
};
use tempfile::TempDir;

use crate::{
    log_store::LogStore,
    state_machine::StateMachine,
    types::{Runtime, Types},
};

struct NewDirectory;

impl StoreBuilder<Types, LogStore, StateMachine, TempDir> for NewDirectory {
    async fn build(&self) -> Result<(TempDir, LogStore, StateMachine), StorageError<Types>> {
        let directory = tempfile::tempdir().unwrap();
        let replica = Replica::open(directory.path(), Options::default(), "a", 1).unwrap();
        Ok((
            directory,
            LogStore::new(replica.log().clone()),
            StateMachine(Arc::new(replica)),
        ))
    }
}

#[tokio::test]
async fn the_storage_suite_of_openraft_passes() {
    Runtime::scope(1, Suite::test_all(NewDirectory))
        .await
        .unwrap();
}
