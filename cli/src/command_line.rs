//! Where options come from: flags, then `HUBLINE_*` variables, then the file of `serve --config`.
//!
//! Variables and the file's keys are derived from the flags, so no option can lack either.

use std::{
    env,
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use clap::{
    Arg, ArgAction, ArgMatches, CommandFactory, FromArgMatches, Parser,
    builder::BoolishValueParser, parser::ValueSource,
};

use crate::{commands::Command, contradictions, global::Global};

/// Options of `serve` that exclude each other. Where they come from different places, the one
/// from the stronger place counts: `--in-memory` overrides the `HUBLINE_DATA_DIR` of an image.
const RIVALS: [(&str, &str); 2] = [("data_dir", "in_memory"), ("in_memory", "data_dir")];

/// A transactional in-memory graph database
#[derive(Parser)]
#[command(name = "hubline", version)]
pub(crate) struct CommandLine {
    #[command(flatten)]
    pub(crate) global: Global,
    #[command(subcommand)]
    pub(crate) command: Command,
}

impl CommandLine {
    /// Exits with status 2 and clap's message if the flags or variables are wrong.
    pub(crate) fn read() -> Result<Self> {
        let mut arguments: Vec<OsString> = env::args_os().collect();
        let mut command = with_variables(Self::command());
        let mut matches = command.clone().get_matches_from(&arguments);
        contradictions::refuse(&matches)?;
        if let Some(given) = matches.subcommand_matches("serve") {
            for (option, rival) in RIVALS {
                if given.value_source(rival) == Some(ValueSource::CommandLine) {
                    let unset = |serve: clap::Command| serve.mut_arg(option, |arg| arg.env(None));
                    command = command.mut_subcommand("serve", unset);
                }
            }
            if let Some(path) = given.get_one::<PathBuf>("config") {
                let flags = flags_from_file(path, &command, given);
                arguments.extend(flags.with_context(|| format!("in {}", path.display()))?);
            }
            matches = command.get_matches_from(arguments);
        }
        Ok(Self::from_arg_matches(&matches)?)
    }
}

fn with_variables(command: clap::Command) -> clap::Command {
    command
        .mut_args(with_variable)
        .mut_subcommands(with_variables)
}

fn with_variable(mut arg: Arg) -> Arg {
    let Some(long) = arg.get_long() else {
        return arg;
    };
    let variable = variable_of(long);
    let value = env::var_os(&variable);
    let mut is_off = value.as_ref().is_some_and(|value| value.is_empty());
    if matches!(arg.get_action(), ArgAction::SetTrue) {
        arg = arg.value_parser(BoolishValueParser::new());
        let says = |word| {
            value
                .as_ref()
                .is_some_and(|value| value.eq_ignore_ascii_case(word))
        };
        is_off |= ["0", "false", "no", "off"].into_iter().any(says);
    }
    // To clap, a variable that is empty or false would still conflict with other options.
    if is_off {
        return arg.env(None);
    }
    arg.env(variable).hide_env_values(true)
}

/// The file's entries as flags, without those that a flag or a variable overrides.
fn flags_from_file(
    path: &Path,
    command: &clap::Command,
    given: &ArgMatches,
) -> Result<Vec<OsString>> {
    let serve = command
        .find_subcommand("serve")
        .context("there is no serve command")?;
    let is_given = |id: &str| given.value_source(id) > Some(ValueSource::DefaultValue);
    let mut flags = Vec::new();
    for (key, value) in
        String::from_utf8(crate::global::read_file(path)?)?.parse::<toml::Table>()?
    {
        let long = key.replace('_', "-");
        let arg = serve
            .get_arguments()
            .find(|arg| arg.get_long() == Some(&long));
        let Some(arg) = arg.filter(|_| long != "config") else {
            bail!("unknown key {key:?}: the keys are the options of `hubline serve --help`");
        };
        let flag = match (value, arg.get_action()) {
            (toml::Value::Boolean(false), ArgAction::SetTrue) => continue,
            (toml::Value::Boolean(true), ArgAction::SetTrue) => format!("--{long}"),
            (_, ArgAction::SetTrue) => bail!("{key} must be true or false"),
            (toml::Value::String(text), _) => format!("--{long}={text}"),
            (toml::Value::Integer(number), _) => format!("--{long}={number}"),
            _ => bail!("{key} must be a string or an integer"),
        };
        let alone = clap::Command::new("hubline").arg(
            Arg::new("value")
                .long(&long)
                .value_parser(arg.get_value_parser().clone()),
        );
        if flag.contains('=')
            && let Err(error) = alone.try_get_matches_from(["hubline", &flag])
        {
            let message = error.to_string();
            bail!(
                "{key}: {}",
                message
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("error: ")
            );
        }
        let id = arg.get_id().as_str();
        let is_overruled = RIVALS
            .iter()
            .any(|(option, rival)| *option == id && is_given(rival));
        // The environment is asked too, since a variable that says false was taken off its option.
        let is_switched_off = arg.get_env().is_none()
            && env::var_os(variable_of(&long)).is_some_and(|value| !value.is_empty());
        if !is_given(id) && !is_overruled && !is_switched_off {
            flags.push(flag.into());
        }
    }
    Ok(flags)
}

fn variable_of(long: &str) -> String {
    format!("HUBLINE_{}", long.to_uppercase().replace('-', "_"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_are_consistent() {
        with_variables(CommandLine::command()).debug_assert();
    }
}
