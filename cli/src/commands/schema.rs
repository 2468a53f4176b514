//! `hubline schema`

use anyhow::Result;
use hubline_client::{Datum, Subject};

use crate::{global::Global, output::OutputArgs, source::FileArgs};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    file: FileArgs,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let session = args.file.connect(global).await?;
    let schema = session.graph.schema().await?;
    let text = |text: &str| Datum::from(text);
    let mut out = args.output.open(&["kind", "name", "type", "count"])?;
    for (kind, names) in [("label", &schema.labels), ("edge type", &schema.edge_types)] {
        for entry in names {
            out.row(&[
                text(kind),
                text(&entry.name),
                Datum::Null,
                entry.count.into(),
            ])?;
        }
    }
    let (of_vertices, of_edges) = (&schema.vertex_properties, &schema.edge_properties);
    for (kind, properties) in [
        ("vertex property", of_vertices),
        ("edge property", of_edges),
    ] {
        for entry in properties {
            let value_type = text(&entry.value_type.to_string());
            out.row(&[
                text(kind),
                text(&entry.name),
                value_type,
                entry.count.into(),
            ])?;
        }
    }
    for index in &schema.indexes {
        let kind = if index.unique {
            "unique index"
        } else {
            "index"
        };
        let name = format!("{}({})", index.label, index.property);
        out.row(&[text(kind), text(&name), Datum::Null, Datum::Null])?;
    }
    for other in schema
        .definitions
        .iter()
        .filter(|it| it.index_spec().is_none())
    {
        let kind = match other.subject {
            Subject::Vertices => other.kind.to_string(),
            Subject::Edges => format!("edge {}", other.kind),
        };
        let name = format!("{}({})", other.label, other.properties.join(", "));
        out.row(&[text(&kind), text(&name), Datum::Null, Datum::Null])?;
    }
    out.finish()
}
