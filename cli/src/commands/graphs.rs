//! `hubline graphs`

use anyhow::Result;

use crate::{global::Global, output::OutputArgs};

pub(crate) async fn run(output: OutputArgs, global: &Global) -> Result<()> {
    let graphs = global.client().await?.graphs().await?;
    let mut out = output.open(&["graph", "directed", "vertices", "edges", "revision"])?;
    for graph in graphs {
        out.row(&[
            graph.name.into(),
            graph.options.directed.into(),
            graph.vertices.into(),
            graph.edges.into(),
            graph.revision.0.into(),
        ])?;
    }
    out.finish()
}
