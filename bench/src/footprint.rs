//! Builds a graph in a new process and reads how far its resident memory grows.
//!
//! The edges go to the child's standard input, as two counted lists of little-endian pairs, and each
//! reading comes back as a line.

use std::{
    io::{BufWriter, Read, Write},
    process::{Command, Stdio},
};

use anyhow::{Context as _, Result, anyhow, ensure};
use clap::ValueEnum;
use hubline_txn::{GraphOptions, Op};

use crate::{
    context::Context,
    fill::{self, Churn, Pair},
    measure::resident_bytes,
};

/// How the child builds its graph.
#[derive(Clone, Copy, ValueEnum)]
pub enum Build {
    /// One edge a transaction.
    Insert,
    /// The same, each edge with a float property.
    Weighted,
    /// In bulk.
    Load,
    /// As `Insert`, with a second reading after churn.
    Churn,
}

/// The readings of a child that builds the workload. Churn brings in the `absent` edges.
pub fn growth<const N: usize>(
    context: &Context,
    build: Build,
    absent: &[Pair],
) -> Result<[f64; N]> {
    growth_with(context, fill::empty_graph()?.options(), build, absent)
}

/// The same with the block size and growth factor of `sizing`.
pub fn growth_with<const N: usize>(
    context: &Context,
    sizing: &GraphOptions,
    build: Build,
    absent: &[Pair],
) -> Result<[f64; N]> {
    let build = build.to_possible_value().expect("every build has a name");
    let mut child = Command::new(std::env::current_exe()?)
        .args([
            "--footprint",
            build.get_name(),
            "--threads",
            &context.threads.to_string(),
        ])
        .env("HUBLINE_BLOCK_SIZE", sizing.block_size.to_string())
        .env("HUBLINE_GROWTH_FACTOR", sizing.growth_factor.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut input = BufWriter::new(child.stdin.take().context("the child has no input")?);
    for edges in [&context.workload().edges[..], absent] {
        let mut words = [edges.len() as u64]
            .into_iter()
            .chain(edges.iter().flat_map(|&(a, b)| [a, b]));
        words.try_for_each(|word| input.write_all(&word.to_le_bytes()))?;
    }
    drop(input.into_inner()?);
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "the measuring process failed");
    let readings: Vec<f64> = String::from_utf8(output.stdout)?
        .lines()
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    readings
        .try_into()
        .map_err(|_| anyhow!("expected {N} readings"))
}

fn read_edges(input: &mut impl Read) -> Result<Vec<Pair>> {
    let mut word = || -> Result<u64> {
        let mut bytes = [0; 8];
        input.read_exact(&mut bytes)?;
        Ok(u64::from_le_bytes(bytes))
    };
    let mut edges = vec![(0, 0); word()? as usize];
    for edge in &mut edges {
        *edge = (word()?, word()?);
    }
    Ok(edges)
}

/// Resident memory once the allocator has returned its free pages, as it does in an idle server.
fn settled_bytes() -> Result<u64> {
    rayon::broadcast(|_| hubline_allocator::release());
    hubline_allocator::release();
    resident_bytes()
}

/// The child's side.
pub fn measure(build: Build, threads: usize) -> Result<()> {
    let input = &mut std::io::stdin().lock();
    let (edges, absent) = (read_edges(input)?, read_edges(input)?);
    let churn = matches!(build, Build::Churn).then(|| Churn::new(&edges, &absent, threads));
    let start = settled_bytes()?;
    let graph = fill::empty_graph()?;
    match build {
        Build::Insert | Build::Churn => fill::insert(&graph, &edges, threads)?,
        Build::Load => fill::bulk_load(&graph, &edges)?,
        Build::Weighted => fill::write_singly(&graph, &edges, threads, |edge| {
            [Op::insert_edge(edge).with("weight", 0.5)]
        })?,
    }
    fill::verify(&graph, &edges)?;
    println!("{}", settled_bytes()? - start);
    if let Some(churn) = churn {
        churn.run(&graph)?;
        println!("{}", settled_bytes()? - start);
        churn.verify(&graph)?;
    }
    Ok(())
}
