//! `hubline query`: one query, a script of them from standard input, or a prompt.

mod parameter;
mod prompt;
mod statements;

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use hubline_client::{Graph, Query};

use self::{parameter::Parameter, statements::Statements};
use crate::{
    global::{Global, size},
    output::OutputArgs,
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
    /// Where the prompt keeps its history [default: ~/.hubline_history]
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    history: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    file: FileArgs,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    args.output.check()?;
    let session = args.file.connect(global).await?;
    match &args.query {
        Some(text) => {
            let _watchdog = global.watchdog();
            args.answer(&session.graph, text).await.map(drop)
        }
        None if args.is_prompt() => prompt::run(args, &session.graph).await,
        None => args.script(&session.graph, global).await,
    }
}

impl Args {
    pub(crate) fn is_prompt(&self) -> bool {
        self.query.is_none() && io::stdin().is_terminal()
    }

    /// Writes the rows of a query, and returns their number.
    async fn answer(&self, graph: &Graph, text: &str) -> Result<u64> {
        let mut query = Query::new(text);
        for (name, value) in &self.param {
            query = query.parameter(name.as_str(), value.clone());
        }
        if let Some(bytes) = self.query_memory {
            query = query.memory_limit(bytes);
        }
        let mut rows = graph.query(query).await?;
        // A query that fails before its first row then leaves no header behind.
        let mut next = rows.next().await?;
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
    async fn script(&self, graph: &Graph, global: &Global) -> Result<()> {
        let (mut statements, mut number) = (Statements::default(), 0);
        let mut answer = async |text: String| {
            number += 1;
            let _watchdog = global.watchdog();
            self.answer(graph, &text)
                .await
                .with_context(|| format!("query {number}"))
        };
        for line in io::stdin().lines() {
            for text in statements.add_line(&line.context("cannot read standard input")?) {
                answer(text).await?;
            }
        }
        if let Some(text) = statements.take_rest() {
            answer(text).await?;
        }
        ensure!(
            number > 0,
            "no query was given, as an argument or on standard input"
        );
        Ok(())
    }
}
