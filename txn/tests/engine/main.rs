//! The engine through its public interface.
#![cfg(not(feature = "model-check"))]

mod against_model;
mod any_type;
mod batches;
mod compare;
mod floors;
mod garbage;
mod generated_keys;
mod indexes;
mod isolation;
mod loads;
mod model;
mod random;
mod rejections;
mod runs;
mod schedules;
mod stress;

use hubline_txn::{Graph, GraphOptions};

/// A graph whose blocks split and merge all the time.
fn tiny_blocks(directed: bool) -> Graph {
    let mut options = GraphOptions::new(directed);
    options.block_size = 4;
    Graph::new(options).unwrap()
}

/// The seeds of a property test: `HUBLINE_SEEDS` of them, for a longer soak, or `quick`.
fn seeds(quick: u64) -> impl Iterator<Item = u64> {
    let count = std::env::var("HUBLINE_SEEDS").map_or(quick, |count| count.parse().unwrap());
    (0..count).inspect(|seed| println!("seed {seed}"))
}
