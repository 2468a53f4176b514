//! `hubline drop`

use anyhow::Result;

use crate::global::Global;

pub(crate) async fn run(global: &Global) -> Result<()> {
    global.client().await?.drop_graph(&global.graph).await?;
    eprintln!("Dropped the graph {:?}.", global.graph);
    Ok(())
}
