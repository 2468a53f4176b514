//! The graph that the rows measure.

use hubline_formats::generate::Generator;

/// A Graph500 Kronecker graph with edge factor 16: undirected, without duplicates or loops, with
/// sparse 64-bit keys, its edges shuffled.
pub struct Workload {
    /// Each edge once.
    pub edges: Vec<(u64, u64)>,
}

impl Workload {
    /// The generator of the standard workload, for rows that need a variation of it.
    pub fn generator(scale: u32) -> Generator {
        Generator::kronecker(scale)
    }

    pub(crate) fn standard(scale: u32) -> Self {
        let list = (Self::generator(scale).generate())
            .expect("the command line allows only scales that the generator takes");
        Self { edges: list.edges }
    }
}
