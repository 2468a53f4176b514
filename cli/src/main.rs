//! The `hubline` command: the server and its command-line client.
#![forbid(unsafe_code)]

mod command_line;
mod commands;
mod contradictions;
mod global;
mod interrupt;
mod json_line;
mod output;
mod source;

use std::{io, process::ExitCode};

use anyhow::{Context, Result};
use hubline_allocator as _;

use crate::{command_line::CommandLine, commands::Command};

/// What a shell reports for a tool that `head` or the like has cut off.
const BROKEN_PIPE: u8 = 141;

fn run() -> Result<()> {
    let CommandLine { global, command } = CommandLine::read()?;
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    if let Command::Serve(serve) = &command {
        serve.size_thread_pools(&mut runtime)?;
    }
    let runtime = runtime
        .enable_all()
        .build()
        .context("cannot start threads")?;
    let ended = runtime.block_on(async {
        // The server has a stop of its own.
        if !matches!(command, Command::Serve(_)) {
            let is_prompt = matches!(&command, Command::Query(query) if query.is_prompt());
            interrupt::clean_up_on_signals(is_prompt).context("cannot listen for signals")?;
        }
        command.run(&global).await
    });
    // Dropping it would wait for a thread that is reading standard input.
    runtime.shutdown_background();
    ended
}

fn main() -> ExitCode {
    let Err(error) = run() else {
        return ExitCode::SUCCESS;
    };
    let mut causes = error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>());
    if causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::from(BROKEN_PIPE);
    }
    // A message may quote a key or a line of a file, which must not drive the terminal.
    format!("error: {error:#}").lines().for_each(output::tell);
    ExitCode::FAILURE
}
