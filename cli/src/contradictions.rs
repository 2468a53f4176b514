//! Options that contradict each other, refused before a command does anything.
//!
//! Only flags on the command line count. A variable may have been set for other commands, and
//! gives way to a flag.

use anyhow::{Result, bail};
use clap::{ArgMatches, parser::ValueSource};

use crate::output::tell;

/// The options that say which server to call and how.
const CONNECTION: &[&str] = &[
    "server",
    "token",
    "tls",
    "tls_ca",
    "tls_client_cert",
    "tls_client_key",
    "tls_server_name",
    "linearizable",
    "min_revision",
];

const ON_FILES: &[&str] = &["run", "query", "stats", "schema"];

struct Rule {
    commands: &'static [&'static str],
    /// The option that sets the rule off; with none, the command itself does.
    given: Option<&'static str>,
    excluded: &'static [&'static str],
    why: &'static str,
}

const fn rule(
    commands: &'static [&'static str],
    given: Option<&'static str>,
    excluded: &'static [&'static str],
    why: &'static str,
) -> Rule {
    Rule {
        commands,
        given,
        excluded,
        why,
    }
}

#[rustfmt::skip]
const RULES: &[Rule] = &[
    rule(&["serve"], None, &["server"], "is for clients; a server takes --listen"),
    rule(&["serve"], None, CONNECTION, "is for clients; a server takes --token-file, --tls-cert and --tls-key"),
    rule(&["serve"], None, &["graph"], "is for clients; a server serves every graph"),
    rule(&["serve"], None, &["timeout"], "is for clients; a server takes --max-snapshot-age"),
    rule(&["serve"], Some("in_memory"), &["data_dir", "sync_interval", "checkpoint_log_size"], "in memory, nothing is kept on disk"),
    rule(&["serve"], Some("node"), &["in_memory", "sync_interval"], "a node acknowledges only what a majority has on disk"),
    rule(&["demo"], None, CONNECTION, "is not for `demo`, which starts a server of its own"),
    rule(&["demo"], None, &["graph"], "is not for `demo`, which makes a graph of its own"),
    rule(&["salvage"], None, CONNECTION, "is not for `salvage`, which reads the directory of --data-dir"),
    rule(&["salvage"], None, &["graph"], "is not for `salvage`, which copies every graph"),
    rule(&["restore"], Some("data_dir"), CONNECTION, "restore into a new directory or into a running server"),
    rule(&["generate"], Some("output"), CONNECTION, "write a file or a graph on a server"),
    rule(&["generate"], Some("output"), &["graph"], "write a file or a graph on a server"),
    rule(&["generate"], Some("scale"), &["width", "height"], "each gives the size of the grid"),
    rule(ON_FILES, Some("file"), CONNECTION, "work on files or on a server"),
    rule(ON_FILES, Some("vertices"), CONNECTION, "work on files or on a server"),
    rule(ON_FILES, Some("nodes"), CONNECTION, "work on files or on a server"),
    rule(ON_FILES, Some("relationships"), CONNECTION, "work on files or on a server"),
    rule(&["run"], Some("detach"), &["output", "output_format", "spreadsheet_safe"], "a detached job prints only its id, so give that option to `hubline jobs ID`"),
    rule(&["run"], Some("hops"), &["weight"], "take the route with the fewest edges or the cheapest"),
];

/// Options that are given as `NAME=VALUE`, and may not give one name two values.
const BY_NAME: [&str; 2] = ["param", "column_type"];

fn flag(id: &str) -> String {
    format!("--{}", id.replace('_', "-"))
}

pub(crate) fn refuse(matches: &ArgMatches) -> Result<()> {
    let Some((command, given)) = matches.subcommand() else {
        return Ok(());
    };
    let is_flag = |id: &str| {
        given.ids().any(|known| known == id)
            && given.value_source(id) == Some(ValueSource::CommandLine)
    };
    for Rule {
        commands,
        given,
        excluded,
        why,
    } in RULES
    {
        if commands.contains(&command)
            && given.is_none_or(is_flag)
            && let Some(other) = excluded.iter().find(|id| is_flag(id))
        {
            match given {
                Some(given) => bail!(
                    "{} and {} exclude each other: {why}",
                    flag(given),
                    flag(other)
                ),
                None => bail!("{} {why}", flag(other)),
            }
        }
    }
    for id in BY_NAME.into_iter().filter(|id| is_flag(id)) {
        refuse_two_values(id, given)?;
    }
    let is_plain = given
        .get_one::<String>("server")
        .is_some_and(|server| server.starts_with("http://"));
    if is_plain
        && is_flag("server")
        && let Some(tls) = CONNECTION[2..].iter().find(|id| is_flag(id))
    {
        bail!(
            "{} and a --server that starts with http:// exclude each other",
            flag(tls)
        );
    }
    if is_flag("graph") && ["graphs", "jobs", "cancel", "health"].contains(&command) {
        tell(format!(
            "note: --graph has no effect on `{command}`, which is about the whole server"
        ));
    }
    Ok(())
}

fn refuse_two_values(id: &str, given: &ArgMatches) -> Result<()> {
    let mut seen = std::collections::HashMap::new();
    for text in given
        .get_raw(id)
        .into_iter()
        .flatten()
        .filter_map(|text| text.to_str())
    {
        // A parameter's value may have = in it, and so may a column's name.
        let parts = if id == "param" {
            text.split_once('=')
        } else {
            text.rsplit_once('=')
        };
        let Some((name, value)) = parts else { continue };
        let name = if id == "param" {
            name.trim().trim_start_matches('$')
        } else {
            name
        };
        if seen
            .insert(name, value)
            .is_some_and(|earlier| earlier != value)
        {
            bail!("{} gives {name:?} two different values", flag(id));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::command_line::CommandLine;

    #[test]
    fn every_rule_names_options_that_its_commands_have() {
        let mut all = CommandLine::command();
        all.build();
        for rule in RULES {
            for command in rule.commands {
                let command = all.find_subcommand(command).unwrap();
                for id in rule.excluded.iter().chain(&rule.given) {
                    let option = command.get_arguments().find(|option| option.get_id() == id);
                    assert_eq!(option.and_then(|it| it.get_long()), Some(&flag(id)[2..]));
                }
            }
        }
    }
}
