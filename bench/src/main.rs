//! The `hubline-bench` command.

use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use clap::{Parser, value_parser};
use hubline_bench::{
    context::Context,
    footprint, kernel_timer,
    measure::Ticks,
    row::{Row, Target},
    rows,
};

/// A virtual machine that loses this share of its time gives ratios that are worth a warning.
const NOISY: f64 = 0.1;

/// Measures Hubline against its baselines, as ratios within one run.
#[derive(Parser)]
#[command(version, after_help = row_list())]
struct Arguments {
    /// The rows to run; `all`; or `targets`, for those that have one
    #[arg(required_unless_present_any = ["time_kernels", "footprint"], value_name = "NAME")]
    names: Vec<String>,
    /// The Kronecker graph has 2^SCALE vertex ids and 16 times as many edges, before clean-up.
    /// At 20 the payments workload has 500,000 accounts and 3 M transfers
    #[arg(long, default_value_t = 20, value_parser = value_parser!(u32).range(8..=28))]
    scale: u32,
    /// Threads for writers and kernels
    #[arg(long, default_value_t = 2, value_parser = value_parser!(u16).range(1..))]
    threads: u16,
    /// Measurements of each side, of which the median counts
    #[arg(long, default_value_t = 3, value_parser = value_parser!(u16).range(1..))]
    rounds: u16,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    /// Write the workload to this file and time kernels on demand, for peers/kernels.py
    #[arg(long, value_name = "FILE", conflicts_with = "names")]
    time_kernels: Option<PathBuf>,
    /// The process that the memory rows start
    #[arg(long, hide = true)]
    footprint: Option<footprint::Build>,
}

fn row_list() -> String {
    let line = |row: &Row| format!("\n  {:<20}{}", row.name, row.about);
    format!("Rows:{}", rows::all().map(line).collect::<String>())
}

fn chosen(names: &[String]) -> Result<Vec<&'static Row>> {
    let mut chosen = Vec::new();
    for name in names {
        let before = chosen.len();
        chosen.extend(rows::all().filter(|row| match name.as_str() {
            "all" => true,
            "targets" => !matches!(row.target, Target::None),
            name => name == row.name,
        }));
        if chosen.len() == before {
            bail!("there is no row named {name:?}\n\n{}", row_list());
        }
    }
    Ok(chosen)
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let rows = chosen(&arguments.names)?;
    if cfg!(debug_assertions) {
        eprintln!("note: this is a debug build; measure with --release");
    }
    let threads = arguments.threads.into();
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()?;
    if let Some(build) = arguments.footprint {
        return footprint::measure(build, threads);
    }
    let context = Context::new(arguments.scale, threads, arguments.rounds.into());
    if let Some(file) = &arguments.time_kernels {
        return kernel_timer::serve(&context, file);
    }
    for row in rows {
        let start = Ticks::now();
        let outcome = (row.run)(&context).with_context(|| format!("row {} failed", row.name))?;
        let stolen = Ticks::now()
            .zip(start)
            .map_or(0.0, |(end, start)| end.stolen_since(&start));
        if stolen > NOISY {
            eprintln!(
                "note: the host took {:.0}% of the processor time away during {}",
                100.0 * stolen,
                row.name
            );
        }
        if arguments.json {
            println!("{}", row.json(&outcome, &context));
        } else {
            println!("{}", row.text(&outcome));
        }
    }
    Ok(())
}
