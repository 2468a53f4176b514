//! `hubline drop`

use anyhow::Result;

use crate::{global::Global, output::tell};

pub(crate) async fn run(global: &Global) -> Result<()> {
    global.client().await?.drop_graph(&global.graph).await?;
    tell(format!("Dropped the graph {:?}.", global.graph));
    Ok(())
}
