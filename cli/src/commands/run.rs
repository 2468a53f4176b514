//! `hubline run`

use std::{
    fmt::Write as _,
    io::{self, Write},
};

use anyhow::{Result, ensure};
use hubline_analytics::{Algorithm, Setting};
use hubline_client::{Analysis, Direction};

use super::scores::{ProgressLine, print};
use crate::{global::Global, output::OutputArgs, source::FileArgs};

#[derive(clap::Args)]
#[command(after_help = algorithms())]
pub(crate) struct Args {
    /// One of the algorithms listed below
    algorithm: Algorithm,
    /// Print only the N best rows: the highest scores, the nearest vertices or the largest groups
    #[arg(long, value_name = "N")]
    top: Option<u64>,
    /// Also store every vertex's value as this property, in one transaction
    #[arg(long, value_name = "PROP")]
    write: Option<String>,
    /// Print a job's id and leave it running; see `hubline jobs`
    #[arg(long)]
    detach: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    file: FileArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Settings", allow_negative_numbers = true)]
struct Settings {
    /// The vertex to start from. For pagerank, one to restart at; repeat it for more
    #[arg(long, value_name = "KEY")]
    source: Vec<String>,
    /// The vertex to reach
    #[arg(long, value_name = "KEY")]
    target: Option<String>,
    /// The edge property to weigh by; an edge without it weighs 1 [sssp and path: weight]
    #[arg(long, value_name = "PROP")]
    weight: Option<String>,
    /// Take the route with the fewest edges, whatever they weigh
    #[arg(long)]
    hops: bool,
    /// Go no further than this many hops
    #[arg(long, value_name = "N")]
    max_depth: Option<u32>,
    /// Add a column with each vertex's parent
    #[arg(long)]
    parents: bool,
    /// Run exactly this many rounds [cdlp: 10; pagerank: until the tolerance]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// Stop when a round changes the ranks by less than this in sum [default: 1e-9]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,
    /// The chance of following an edge and not restarting, from 0 to 1 [default: 0.85]
    #[arg(long, value_name = "D")]
    damping: Option<f64>,
    /// Estimate from this many random sources
    #[arg(long, value_name = "N")]
    samples: Option<u32>,
    /// The seed of the random choices [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// More gives smaller communities [default: 1]
    #[arg(long, value_name = "R")]
    resolution: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Selection")]
struct Selection {
    /// Only the vertices with any of these labels
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    labels: Vec<String>,
    /// Only the edges of these types and, without --labels, the vertices that have one
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    types: Vec<String>,
    /// Follow edges forwards, backwards or both ways
    #[arg(long, default_value = "out")]
    direction: Way,
    /// Only the edges that meet a condition, such as 'congested = false AND weight < 500'
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    condition: Option<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Way {
    Out,
    In,
    Both,
}

fn algorithms() -> String {
    let mut text =
        String::from("Algorithms, with the value that each gives and the settings that it takes:");
    for algorithm in Algorithm::ALL {
        let _ = write!(text, "\n  {algorithm:<13}{}", algorithm.about());
        let required = algorithm
            .required()
            .iter()
            .map(|of: &Setting| format!("--{of}"));
        let optional = algorithm.optional().iter().map(|of| format!("[--{of}]"));
        let settings = required.chain(optional).collect::<Vec<_>>().join(" ");
        if !settings.is_empty() {
            let _ = write!(text, "\n{:17}{settings}", "");
        }
    }
    text
}

impl Args {
    fn analysis(&self) -> Analysis {
        fn with<T>(
            analysis: Analysis,
            values: impl IntoIterator<Item = T>,
            set: impl Fn(Analysis, T) -> Analysis,
        ) -> Analysis {
            values.into_iter().fold(analysis, set)
        }

        let (settings, selection) = (&self.settings, &self.selection);
        let mut it = Analysis::new(self.algorithm.name()).direction(match selection.direction {
            Way::Out => Direction::Out,
            Way::In => Direction::In,
            Way::Both => Direction::Both,
        });
        it = with(it, &selection.labels, |it, name| it.label(name));
        it = with(it, &selection.types, |it, name| it.edge_type(name));
        it = with(it, selection.condition.as_deref(), Analysis::condition);
        it = with(it, settings.source.iter().cloned(), Analysis::source);
        it = with(it, settings.target.as_deref(), Analysis::target);
        it = with(it, settings.weight.as_deref(), Analysis::weight);
        it = with(it, settings.hops.then_some(()), |it, ()| it.hops());
        it = with(it, settings.max_depth, Analysis::max_depth);
        it = with(it, settings.parents.then_some(()), |it, ()| it.parents());
        it = with(it, settings.iterations, Analysis::iterations);
        it = with(it, settings.tolerance, Analysis::tolerance);
        it = with(it, settings.damping, Analysis::damping);
        it = with(it, settings.samples, Analysis::samples);
        it = with(it, settings.seed, Analysis::seed);
        it = with(it, settings.resolution, Analysis::resolution);
        it = with(it, self.top, Analysis::top);
        with(it, self.write.as_deref(), Analysis::write_property)
    }
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let needs_server = args.detach || args.write.is_some();
    ensure!(
        !(needs_server && args.file.is_given()),
        "--detach and --write need a server: with --file, the graph is gone when the command ends"
    );
    if !args.detach {
        args.output.check()?;
    }
    let session = args.file.connect(global).await?;
    let _watchdog = global.watchdog();
    if args.detach {
        let job = session.graph.start_job(&args.analysis()).await?;
        return Ok(writeln!(io::stdout(), "{}", job.id)?);
    }
    let (analysis, line) = (args.analysis(), ProgressLine::new());
    let scores = session
        .graph
        .run_with_progress(&analysis, move |now| line.show(&now));
    print(scores.await?, &args.output).await
}
