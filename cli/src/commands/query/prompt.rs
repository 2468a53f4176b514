//! The interactive prompt.

use std::{env, time::Instant};

use anyhow::{Context, Result, bail};
use hubline_client::Graph;
use rustyline::{Behavior, Config, DefaultEditor, error::ReadlineError};

use super::{Args, parameter, session::Session, statements::Statements};
use crate::output::{counted, tell};

const HELP: [&str; 6] = [
    "End a query with ; or an empty line. Ctrl-C stops it. Put EXPLAIN before it to see its plan.",
    "  :param NAME=VALUE   give $NAME a value: JSON, or else plain text",
    "  :params             list the parameters",
    "  :begin              start a transaction, which the statements that follow belong to",
    "  :commit, :rollback  end it",
    "  :quit               leave, as does Ctrl-D",
];

pub(super) async fn run(mut args: Args, graph: &Graph, session: &mut Session<'_>) -> Result<()> {
    graph.schema().await?;
    let config = Config::builder()
        .behavior(Behavior::PreferTerm)
        .max_history_size(1000)?;
    let mut editor =
        DefaultEditor::with_config(config.build()).context("cannot use the terminal")?;
    let mut history = args
        .history
        .take()
        .or_else(|| Some(env::home_dir()?.join(".hubline_history")));
    if let Some(path) = history.as_ref().filter(|path| path.exists())
        && let Err(error) = editor.load_history(path)
    {
        tell(format!("note: cannot read {}: {error}", path.display()));
    }
    tell(format!(
        "Graph {}. End a query with ; and type :help for help.",
        graph.name()
    ));
    let mut statements = Statements::default();
    loop {
        let line = match editor.readline(if statements.is_empty() {
            "hubline> "
        } else {
            "     ... "
        }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                statements.take_rest();
                continue;
            }
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error).context("cannot read the terminal"),
        };
        let mut queries = Vec::new();
        let word = line.trim().trim_end_matches(';');
        if statements.is_empty() && matches!(word, ":quit" | ":exit" | "quit" | "exit") {
            break;
        } else if statements.is_empty() && Session::is_control(word) {
            editor.add_history_entry(&line)?;
            session.control(word).await.unwrap_or_else(report);
        } else if statements.is_empty() && (word.starts_with(':') || word == "help") {
            editor.add_history_entry(&line)?;
            command(word.trim_start_matches(':'), &mut args).unwrap_or_else(report);
        } else if line.trim().is_empty() && !statements.is_quoting() {
            queries.extend(statements.take_rest());
        } else {
            // A paste or a recalled entry can be several lines.
            queries.extend(line.lines().flat_map(|line| statements.add_line(line)));
        }
        for text in &queries {
            editor.add_history_entry(format!("{text};"))?;
        }
        if let Some(Err(error)) = history.as_ref().map(|path| editor.append_history(path)) {
            tell(format!("note: the history is not saved: {error}"));
            history = None;
        }
        for text in &queries {
            if let Err(error) = timed(&args, session, text).await {
                report(error);
                break;
            }
        }
    }
    if session.has_transaction() {
        tell("the open transaction was rolled back");
    }
    Ok(())
}

fn report(error: anyhow::Error) {
    tell(format!("error: {error:#}"));
}

async fn timed(args: &Args, session: &mut Session<'_>, text: &str) -> Result<()> {
    let start = Instant::now();
    let rows = tokio::select! {
        biased;
        Ok(()) = tokio::signal::ctrl_c() => bail!("the query was stopped"),
        rows = args.answer(session, text) => rows?,
    };
    tell(format!(
        "{} in {:.1?}",
        counted(rows, "row", "rows"),
        start.elapsed()
    ));
    Ok(())
}

fn command(text: &str, args: &mut Args) -> Result<()> {
    match text.split_once(' ').unwrap_or((text, "")) {
        ("help", _) => HELP.iter().for_each(tell),
        ("params", _) => args
            .param
            .iter()
            .for_each(|(name, value)| tell(format!("${name} = {value}"))),
        ("param", setting) => {
            let parameter = parameter::parse(&setting.replacen(" = ", "=", 1))?;
            args.param.retain(|(name, _)| *name != parameter.0);
            args.param.push(parameter);
        }
        (other, _) => bail!("there is no command :{other}; try :help"),
    }
    Ok(())
}
