//! What the CSR baseline itself costs.

use anyhow::{Result, ensure};

use crate::{
    context::Context,
    csr::Csr,
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "csr-build",
    about: "time to build the CSR baseline from keys, against from dense ids",
    target: Target::None,
    run: build,
}];

fn build(context: &Context) -> Result<Outcome> {
    let edges = &context.workload().edges;
    let (keys, pairs) = Csr::translate(edges);
    let checked = |(csr, seconds): (Csr, f64)| {
        ensure!(csr.neighbors.len() == 2 * edges.len(), "edges were lost");
        Ok(seconds)
    };
    let figures = context.alternate(
        || checked(timed(|| Csr::build(edges))),
        || checked(timed(|| Csr::from_dense(keys.clone(), &pairs))),
    )?;
    Ok(Outcome::new(figures, "s"))
}
