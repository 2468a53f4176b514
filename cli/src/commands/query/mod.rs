//! `hubline query`: one query, a script of them from standard input, or a prompt.

pub(super) mod parameter;
mod prompt;
mod session;
mod shell;
mod statements;

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use hubline_client::Query;
use hubline_formats::text::Utf8;

use self::{parameter::Parameter, session::Session, shell::ShellLine, statements::Statements};
use crate::{
    global::{Global, size},
    output::{OutputArgs, tell},
    source::FileArgs,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Such as 'MATCH (a)-->(b) RETURN key(a), count(b)'. Without it: a prompt, or standard input
    query: Option<String>,
    /// The value of $NAME: JSON, or else plain text
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = parameter::parse)]
    param: Vec<Parameter>,
    /// Let a query use less memory than the server allows, such as 64MiB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    query_memory: Option<u64>,
    /// Refuse a statement that writes
    #[arg(long)]
    read_only: bool,
    /// Where the prompt keeps its history [default: ~/.hubline_history]
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    history: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    file: FileArgs,
}

pub(crate) async fn run(mut args: Args, global: &Global) -> Result<()> {
    args.output.check()?;
    let connection = args.file.connect(global).await?;
    let session = &mut Session::new(&connection.graph, args.read_only);
    match &args.query {
        Some(text) => {
            let _watchdog = global.watchdog();
            args.answer(session, text).await.map(drop)
        }
        None if args.is_prompt() => prompt::run(args, &connection.graph, session).await,
        None => args.script(session, global).await,
    }
}

impl Args {
    pub(crate) fn is_prompt(&self) -> bool {
        self.query.is_none() && io::stdin().is_terminal()
    }

    /// Writes the rows of a query, and returns their number.
    async fn answer(&self, session: &mut Session<'_>, text: &str) -> Result<u64> {
        let mut query = Query::new(text);
        for (name, value) in &self.param {
            query = query.parameter(name.as_str(), value.clone());
        }
        if let Some(bytes) = self.query_memory {
            query = query.memory_limit(bytes);
        }
        let mut rows = session.run(text, query).await?;
        for notification in rows.notifications() {
            tell(format!("note: {}", notification.message));
        }
        if let Some(changes) = rows.changes() {
            tell(session::describe(changes));
        }
        // A query that fails before its first row then leaves no header behind.
        let mut next = rows.next().await?;
        if rows.columns().is_empty() {
            return Ok(0);
        }
        let mut output = self.output.open(rows.columns())?;
        let mut count = 0;
        while let Some(row) = next {
            output.row(&row)?;
            count += 1;
            // While rows come faster than they are written nothing waits, and Ctrl-C would go unseen.
            if count % 256 == 0 {
                tokio::task::yield_now().await;
            }
            next = rows.next().await?;
        }
        output.finish().map(|()| count)
    }

    /// Answers each query as soon as its `;` is read, and stops at the first that fails.
    async fn script(&mut self, session: &mut Session<'_>, global: &Global) -> Result<()> {
        let (mut statements, mut number) = (Statements::default(), 0);
        let mut answer = async |args: &Self, session: &mut Session<'_>, text: String| {
            let _watchdog = global.watchdog();
            if Session::is_control(&text) {
                return session.control(&text).await.context(text);
            }
            number += 1;
            args.answer(session, &text)
                .await
                .map(drop)
                .with_context(|| format!("query {number}"))
        };
        session.is_script = true;
        for line in io::BufRead::lines(io::BufReader::new(Utf8::new(io::stdin()))) {
            let line = line.context("cannot read standard input")?;
            let shell_line = match statements.is_empty() {
                true => ShellLine::read(&line)?,
                false => None,
            };
            match shell_line {
                Some(ShellLine::Control(word)) => answer(self, session, word.into()).await?,
                Some(ShellLine::Parameters(given)) => {
                    (self.param).retain(|(old, _)| given.iter().all(|(new, _)| new != old));
                    self.param.extend(given);
                }
                Some(ShellLine::Nothing) => {}
                None => {
                    for text in statements.add_line(&line) {
                        answer(self, session, text).await?;
                    }
                }
            }
        }
        if let Some(text) = statements.take_rest() {
            answer(self, session, text).await?;
        }
        ensure!(
            !session.has_transaction(),
            "the input ended without :commit, so its last transaction was rolled back"
        );
        ensure!(
            number > 0,
            "no query was given, as an argument or on standard input"
        );
        Ok(())
    }
}
