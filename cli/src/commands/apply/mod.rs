//! `hubline apply`: one transaction a line, and one answer a line.
//!
//! A thread reads and sends lines without waiting for their answers, and tells the printer, in
//! order, which of them went to the server and which could not be read.

mod line;
pub(super) mod schema;

use std::{
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Read, Write},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use hubline_client::{Commit, Graph, GraphOptions, SchemaChange, WriteReceiver, WriteSender};
use hubline_formats::text::Utf8;
use serde_json::json;
use tokio::{
    runtime::Handle,
    sync::{mpsc, oneshot},
};

use crate::{global::Global, json_line::json_line};

const MAX_LINE_BYTES: usize = 256 << 20;

/// Lines that may be on their way: as many as the server commits during a slow sync.
const LINES_IN_FLIGHT: usize = 1 << 16;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to read; standard input if absent or `-`
    #[arg(value_name = "FILE")]
    path: Option<PathBuf>,
    /// Create the graph undirected, if it is missing
    #[arg(long)]
    undirected: bool,
}

/// A line's number, and how the printer comes by its answer.
type Line = (u64, Answer);

enum Answer {
    /// The line has been sent, and the stream has the answer.
    FromStream,
    /// A commit, or the reason and the cause of a failure.
    Known(Result<Commit, (String, String)>),
    /// This is no answer. The reader waits to hear that all earlier lines have theirs.
    AllEarlier(oneshot::Sender<()>),
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let (name, input): (_, Box<dyn Read + Send>) = match args.path.filter(|path| path != "-") {
        Some(path) => {
            let name = path.display().to_string();
            ensure!(!path.is_dir(), "cannot read {name}: it is a folder");
            let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
            (name, Box::new(file))
        }
        None => ("standard input".to_owned(), Box::new(io::stdin())),
    };
    let options = GraphOptions::new(!args.undirected);
    let graph = global
        .client()
        .await?
        .ensure_graph(&global.graph, &options)
        .await?;
    if args.undirected {
        let is_directed = graph.stats().await?.graph.options.directed;
        ensure!(
            !is_directed,
            "the graph {:?} exists and is directed, so --undirected cannot hold",
            graph.name()
        );
    }

    let _watchdog = global.watchdog();
    let (sender, receiver) = graph.write_stream().await?;
    let (lines, sent_lines) = mpsc::channel(LINES_IN_FLIGHT);
    let reader = tokio::task::spawn_blocking(move || {
        Handle::current().block_on(send_lines(
            BufReader::with_capacity(1 << 16, Utf8::new(input)),
            &graph,
            sender,
            lines,
        ))
    });
    let tally = print_answers(sent_lines, receiver).await?;
    reader
        .await?
        .with_context(|| format!("cannot read {name}"))?;
    let Some((line, cause)) = tally.first_failure else {
        return Ok(());
    };
    let Tally { failed, total, .. } = tally;
    anyhow::bail!(
        "{failed} of {total} transactions did not commit; the first is on line {line}: {cause}"
    )
}

async fn send_lines(
    mut input: impl BufRead,
    graph: &Graph,
    mut sender: WriteSender,
    lines: mpsc::Sender<Line>,
) -> io::Result<()> {
    let mut text = Vec::new();
    for number in 1.. {
        text.clear();
        if (&mut input)
            .take(MAX_LINE_BYTES as u64)
            .read_until(b'\n', &mut text)?
            == 0
        {
            break;
        }
        if text.len() == MAX_LINE_BYTES && !text.ends_with(b"\n") {
            let cause = format!("line {number} is longer than the limit of {MAX_LINE_BYTES} bytes");
            return Err(io::Error::other(cause));
        }
        let json = text
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&text)
            .trim_ascii_end();
        if json.is_empty() {
            continue;
        }
        let (ops, known) = match schema::parse(json) {
            Ok((changes, ops)) if changes.is_empty() => (ops, None),
            Ok((changes, ops)) => {
                let (printer, has_answered) = oneshot::channel();
                if lines
                    .send((number, Answer::AllEarlier(printer)))
                    .await
                    .is_err()
                    || has_answered.await.is_err()
                {
                    break;
                }
                let known = Some(change_schema(graph, &changes).await)
                    .filter(|it| it.is_err() || ops.is_empty());
                (ops, known)
            }
            Err(fault) => (
                Vec::new(),
                Some(Err((
                    "MALFORMED_LINE".to_owned(),
                    format!("line {number}{fault}"),
                ))),
            ),
        };
        // If the stream has ended, the printer learns why when it asks for this line's answer.
        let has_ended = known.is_none() && sender.send(&ops).await.is_err();
        let answer = known.map_or(Answer::FromStream, Answer::Known);
        if lines.send((number, answer)).await.is_err() || has_ended {
            break;
        }
    }
    Ok(())
}

/// Commits each change on its own, and returns the last commit.
async fn change_schema(
    graph: &Graph,
    changes: &[SchemaChange],
) -> Result<Commit, (String, String)> {
    let mut revision = Default::default();
    for change in changes {
        revision = graph
            .change_schema(change)
            .await
            .map_err(|error| (error.reason().to_owned(), error.to_string()))?;
    }
    Ok(Commit::new(revision, Vec::new()))
}

#[derive(Default)]
struct Tally {
    total: u64,
    failed: u64,
    first_failure: Option<(u64, String)>,
}

async fn print_answers(
    mut lines: mpsc::Receiver<Line>,
    mut receiver: WriteReceiver,
) -> Result<Tally> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let mut tally = Tally::default();
    // Output is flushed before each wait, since whoever writes the input may be waiting for it.
    while let Some((number, answer)) = lines.recv().await {
        let answer = match answer {
            Answer::AllEarlier(reader) => {
                out.flush()?;
                let _ = reader.send(());
                continue;
            }
            Answer::Known(answer) => answer,
            Answer::FromStream => {
                if receiver.ready() == 0 {
                    out.flush()?;
                }
                let lost = || format!("no answer came for line {number} or any later one");
                let outcome = receiver
                    .next()
                    .await
                    .with_context(lost)?
                    .with_context(lost)?;
                outcome.map_err(|error| (error.reason().to_owned(), error.to_string()))
            }
        };
        tally.total += 1;
        match answer {
            Ok(commit) => write_commit(&mut out, &commit)?,
            Err((reason, cause)) => {
                let (error, reason) = (json_line(&json!(cause)), json!(reason));
                writeln!(
                    out,
                    r#"{{"committed":false,"error":{error},"reason":{reason}}}"#
                )?;
                tally.failed += 1;
                tally.first_failure.get_or_insert((number, cause));
            }
        }
        if lines.is_empty() {
            out.flush()?;
        }
    }
    out.flush()?;
    Ok(tally)
}

fn write_commit(out: &mut impl Write, commit: &Commit) -> io::Result<()> {
    write!(out, r#"{{"committed":true,"revision":{}"#, commit.revision)?;
    if !commit.ranks.is_empty() {
        write!(out, r#","ranks":{}"#, json!(commit.ranks))?;
    }
    out.write_all(b"}\n")
}
