//! The server's log, on standard error.

use std::{io, panic, thread};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    /// One object a line
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logs and metrics")]
pub(super) struct LogArgs {
    /// The form of the log
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
    /// The least that is logged: off, error, warn, info, or debug for every call
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,
}

impl LogArgs {
    pub(super) fn install(&self) {
        // Below this level the HTTP libraries log frames, and with them headers and data.
        let libraries = self.log_level.min(LevelFilter::WARN);
        // openraft warns of each message that a node misses, where the node itself says once that another is away.
        let raft = if self.log_level >= LevelFilter::DEBUG {
            LevelFilter::WARN
        } else {
            LevelFilter::OFF
        };
        let filter = Targets::new()
            .with_default(libraries)
            .with_target("openraft", raft)
            .with_target("hubline", self.log_level);
        let lines = fmt::layer()
            .with_writer(io::stderr)
            .with_target(false)
            .log_internal_errors(false);
        let registry = tracing_subscriber::registry().with(filter);
        match self.log_format {
            Format::Text => registry.with(lines).init(),
            Format::Json => {
                registry.with(lines.json().flatten_event(true)).init();
                panic::set_hook(Box::new(|panic| {
                    tracing::error!(thread = thread::current().name(), %panic, "panicked");
                }));
            }
        }
    }
}
