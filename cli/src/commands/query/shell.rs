//! The lines of Neo4j's shells that its scripts and dumps have between their statements.

use anyhow::{Context, Result, bail};
use hubline_client::{Datum, GraphOptions};
use hubline_durability::Database;
use hubline_query::{Query, QueryOptions};

use super::parameter::Parameter;

/// A line that is no part of a statement.
pub(super) enum ShellLine {
    /// `:begin`, `:commit` or `:rollback`.
    Control(&'static str),
    /// `:param name => value`, or `:param {name: value}`.
    Parameters(Vec<Parameter>),
    /// `SCHEMA AWAIT`, which waits for indexes. Here they are ready when their statement ends.
    Nothing,
}

impl ShellLine {
    pub(super) fn read(line: &str) -> Result<Option<Self>> {
        let line = line.trim().trim_end_matches(';');
        let bare = line.strip_prefix(':').unwrap_or(line);
        let mut controls = [":begin", ":commit", ":rollback"].into_iter();
        if let Some(control) = controls.find(|it| bare.eq_ignore_ascii_case(&it[1..])) {
            return Ok(Some(Self::Control(control)));
        }
        Ok(match line.split_once(' ') {
            Some((":param" | ":params", setting)) => {
                Some(Self::Parameters(parameters(setting).context("in :param")?))
            }
            _ => line
                .eq_ignore_ascii_case("schema await")
                .then_some(Self::Nothing),
        })
    }
}

fn parameters(setting: &str) -> Result<Vec<Parameter>> {
    let map = match setting.split_once("=>") {
        Some((name, value)) if !name.contains('{') => format!("{{{name}: {value}}}"),
        _ => setting.to_owned(),
    };
    let empty = Database::in_memory().create("empty", GraphOptions::directed())?;
    let query = Query::parse(&format!("RETURN {map}"))?;
    let result = query.execute(&empty.snapshot()?, &QueryOptions::default())?;
    let Some(Datum::Map(entries)) = result.rows.into_iter().flatten().next() else {
        bail!("expected NAME => VALUE, or a map");
    };
    let named = entries
        .into_iter()
        .map(|(name, value)| (name.to_string(), value));
    Ok(named.collect())
}
