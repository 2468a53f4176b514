//! `hubline expire`

use std::time::Duration;

use anyhow::{Result, bail};
use hubline_client::{Datum, ExpiryRule, ExpiryTarget, Graph};

use crate::{
    global::{Global, duration},
    output::{OutputArgs, tell},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Delete edges of this type
    #[arg(long = "type", value_name = "TYPE", conflicts_with = "label")]
    edge_type: Option<String>,
    /// Delete vertices with this label, and their edges with them
    #[arg(long, value_name = "LABEL")]
    label: Option<String>,
    /// The property that holds the time: a datetime, a date, or a number that counts from 1970
    #[arg(long, value_name = "NAME")]
    property: Option<String>,
    /// How long after that time, such as 90s, 12h or 30d
    #[arg(long, value_name = "DURATION", value_parser = duration, conflicts_with = "off")]
    after: Option<Duration>,
    /// Remove the rule
    #[arg(long)]
    off: bool,
    #[command(flatten)]
    output: OutputArgs,
}

fn shown(after: Option<Duration>) -> String {
    humantime::format_duration(after.unwrap_or_default()).to_string()
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let edges = args.edge_type.map(|name| ExpiryTarget::Type(name.into()));
    let target = edges.or(args.label.map(|name| ExpiryTarget::Label(name.into())));
    let rule = match (target, args.property, args.after.is_some() || args.off) {
        (None, None, false) => return list(&global.connect().await?, &args.output).await,
        (Some(target), Some(property), true) => ExpiryRule::new(target, property, args.after),
        _ => bail!("a rule needs --type or --label, --property, and --after or --off"),
    };
    let revision = global.connect().await?.set_expiry(&rule).await?;
    let rows = match &rule.target {
        ExpiryTarget::Label(name) => format!("vertices labelled {name:?}"),
        ExpiryTarget::Type(name) => format!("edges of type {name:?}"),
    };
    let property = &rule.property;
    tell(match rule.after {
        Some(_) => format!(
            "From revision {revision}, {rows} expire {} after their {property:?}.",
            shown(rule.after)
        ),
        None => format!("From revision {revision}, {rows} no longer expire by their {property:?}."),
    });
    Ok(())
}

async fn list(graph: &Graph, output: &OutputArgs) -> Result<()> {
    let rules = graph.expiry_rules().await?;
    let mut out = output.open(&["kind", "name", "property", "after"])?;
    for rule in rules {
        let kind = if matches!(rule.target, ExpiryTarget::Label(_)) {
            "label"
        } else {
            "type"
        };
        out.row(&[kind, rule.target.name(), &rule.property, &shown(rule.after)].map(Datum::from))?;
    }
    out.finish()
}
