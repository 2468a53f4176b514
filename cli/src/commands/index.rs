//! `hubline index`

use anyhow::Result;
use hubline_client::IndexSpec;

use crate::{global::Global, output::tell};

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// Build an index for equality and range look-ups, while writes go on
    Create {
        #[command(flatten)]
        target: Target,
        /// Refuse two vertices with one value
        #[arg(long)]
        unique: bool,
    },
    /// Remove an index
    Drop(Target),
}

#[derive(clap::Args)]
pub(crate) struct Target {
    /// The label of the vertices
    label: String,
    /// Their property
    property: String,
}

pub(crate) async fn run(action: Action, global: &Global) -> Result<()> {
    let graph = global.connect().await?;
    let (done, revision, Target { label, property }) = match action {
        Action::Create { target, unique } => {
            let mut index = IndexSpec::new(&*target.label, &*target.property);
            index.unique = unique;
            ("Created", graph.create_index(&index).await?, target)
        }
        Action::Drop(target) => {
            let revision = graph.drop_index(&target.label, &target.property).await?;
            ("Dropped", revision, target)
        }
    };
    tell(format!(
        "{done} the index on {property:?} of {label:?} at revision {revision}."
    ));
    Ok(())
}
