//! Seeded graph generators: Graph500 Kronecker, uniform, and a road-like grid.
//!
//! A generated graph is simple (no repeated pair, no self-loop) and depends only on its options,
//! never on the number of threads: every random number is a hash of the seed and a position.
//!
//! Pairs are sorted by an invertible hash. That one sort brings duplicates together and leaves
//! the edges shuffled.
//!
//! ```
//! use hubline_formats::generate::Generator;
//!
//! let graph = Generator::kronecker(10).seed(7).weighted(true).generate()?;
//! assert_eq!(graph.weights.as_ref().map(Vec::len), Some(graph.edges.len()));
//! # Ok::<(), hubline_formats::generate::GenerateError>(())
//! ```

mod hash;

use hubline_model::{Batch, Column, EdgeBatch, Keys};
use rayon::prelude::*;

use hash::{Stream, mix, permute, unit, unmix};

/// The most vertices that a generator draws from.
pub const MAX_VERTICES: u64 = 1 << 31;

/// Why a graph cannot be generated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GenerateError {
    /// The shape has more than [`MAX_VERTICES`] vertices.
    #[error("a generated graph has at most {MAX_VERTICES} vertices (scale 31)")]
    TooManyVertices,
    /// The edges do not fit in memory.
    #[error("there is not enough memory to generate {0} edges")]
    TooManyEdges(u128),
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Kronecker { scale: u32 },
    Uniform { scale: u32 },
    Grid { width: u32, height: u32 },
}

/// The options of a generated graph.
#[derive(Clone, Debug)]
#[must_use]
pub struct Generator {
    shape: Shape,
    edge_factor: u32,
    seed: u64,
    directed: bool,
    sparse_keys: bool,
    weighted: bool,
}

/// The edges of a generated graph, in random order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EdgeList {
    /// Source and target keys. An undirected edge appears once, either way round.
    pub edges: Vec<(u64, u64)>,
    /// One positive weight an edge, if the graph is weighted.
    pub weights: Option<Vec<f64>>,
    /// Whether the edges have a direction.
    pub directed: bool,
}

impl Generator {
    /// A Graph500 Kronecker graph over `2^scale` vertices (A = 0.57, B = C = 0.19): undirected,
    /// with edge factor 16, sparse keys and no weights. Weights, if asked for, are in (0, 1].
    pub fn kronecker(scale: u32) -> Self {
        Self {
            shape: Shape::Kronecker { scale },
            edge_factor: 16,
            seed: 1,
            directed: false,
            sparse_keys: true,
            weighted: false,
        }
    }

    /// Like [`kronecker`](Self::kronecker), with both ends of each edge drawn uniformly.
    pub fn uniform(scale: u32) -> Self {
        Self {
            shape: Shape::Uniform { scale },
            ..Self::kronecker(scale)
        }
    }

    /// A connected road network: undirected, weighted, with the key `row * width + column`.
    ///
    /// The weight is a travel time: 60 to 180 on a street, a third of that on the avenue that is
    /// every eighth row and column. A fifth of the streets between rows are missing. A directed
    /// grid has each road both ways, at the same weight.
    pub fn grid(width: u32, height: u32) -> Self {
        Self {
            shape: Shape::Grid { width, height },
            sparse_keys: false,
            weighted: true,
            ..Self::kronecker(0)
        }
    }

    /// Edges drawn per vertex, before duplicates and loops are removed. A grid ignores it.
    pub fn edge_factor(mut self, edge_factor: u32) -> Self {
        self.edge_factor = edge_factor;
        self
    }

    /// The seed; 1 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Whether `(a, b)` and `(b, a)` are different edges.
    pub fn directed(mut self, directed: bool) -> Self {
        self.directed = directed;
        self
    }

    /// Whether keys are spread over all 64 bits, or stay below the number of vertices. Both give
    /// the same edges in the same order, but for the names of the vertices.
    pub fn sparse_keys(mut self, sparse_keys: bool) -> Self {
        self.sparse_keys = sparse_keys;
        self
    }

    /// Whether edges have weights. It does not change the edges.
    pub fn weighted(mut self, weighted: bool) -> Self {
        self.weighted = weighted;
        self
    }

    /// Makes the graph, on all of rayon's threads.
    pub fn generate(&self) -> Result<EdgeList, GenerateError> {
        let salt = mix(self.seed);
        let draws = self.draws()?;
        let mut hashes = reserve::<u64>(draws)?;
        // A pair that is not wanted becomes the loop (0, 0), so that the vector is filled in place.
        let unwanted = mix(salt);
        hashes.par_extend((0..draws as usize).into_par_iter().map(|draw| {
            match self.pair(draw as u64, salt) {
                (a, b) if a == b => unwanted,
                (a, b) if self.directed || a < b => mix((a << 32 | b) ^ salt),
                (a, b) => mix((b << 32 | a) ^ salt),
            }
        }));
        hashes.par_sort_unstable();
        hashes.dedup();
        hashes.retain(|&hash| hash != unwanted);

        let ends = |hash: u64| {
            let pair = unmix(hash) ^ salt;
            (pair >> 32, pair & u64::from(u32::MAX))
        };
        let mut edges = reserve(hashes.len() as u128)?;
        edges.par_extend(hashes.par_iter().map(|&hash| {
            let (a, b) = ends(hash);
            let (a, b) = (self.key(a, salt), self.key(b, salt));
            let turned = !self.directed && hash & 1 == 1;
            if turned { (b, a) } else { (a, b) }
        }));
        let weigh = |&hash: &u64| self.weight(ends(hash), salt);
        Ok(EdgeList {
            edges,
            weights: self
                .weighted
                .then(|| hashes.par_iter().map(weigh).collect()),
            directed: self.directed,
        })
    }

    fn draws(&self) -> Result<u128, GenerateError> {
        let (vertices, each) = match self.shape {
            Shape::Kronecker { scale } | Shape::Uniform { scale } => {
                (1 << scale.min(63), self.edge_factor)
            }
            Shape::Grid { width, height } => (u64::from(width) * u64::from(height), 4),
        };
        if vertices > MAX_VERTICES {
            return Err(GenerateError::TooManyVertices);
        }
        Ok(u128::from(vertices) * u128::from(each))
    }

    fn pair(&self, draw: u64, salt: u64) -> (u64, u64) {
        let mut random = Stream::new(salt, draw);
        match self.shape {
            Shape::Kronecker { scale } => kronecker_pair(scale, &mut random),
            Shape::Uniform { scale } => {
                let (bits, mask) = (random.next(), (1 << scale) - 1);
                (bits >> 32 & mask, bits & mask)
            }
            Shape::Grid { width, height } => grid_pair(width.into(), height.into(), draw, salt),
        }
    }

    fn key(&self, id: u64, salt: u64) -> u64 {
        match self.shape {
            _ if self.sparse_keys => mix(id ^ !salt),
            // Graph500 relabels, or a small id would give away a large degree.
            Shape::Kronecker { scale } => permute(id, scale, salt),
            Shape::Uniform { .. } | Shape::Grid { .. } => id,
        }
    }

    fn weight(&self, (a, b): (u64, u64), salt: u64) -> f64 {
        let Shape::Grid { width, .. } = self.shape else {
            return unit(Stream::new(!salt, a << 32 | b).next());
        };
        let (a, b, width) = (a.min(b), a.max(b), u64::from(width));
        let time = 60.0 + 120.0 * unit(Stream::new(!salt, a << 32 | b).next());
        let line = if b - a == width { a % width } else { a / width };
        (if line % AVENUE == 0 { time / 3.0 } else { time }).round()
    }
}

impl EdgeList {
    /// The edges as load batches of at most `rows` rows, with any weights as `weight`.
    pub fn batches(&self, rows: usize) -> impl Iterator<Item = Batch> + '_ {
        let rows = rows.max(1);
        self.edges.chunks(rows).enumerate().map(move |(at, edges)| {
            let (src, dst) = edges.iter().copied().unzip();
            let mut batch = EdgeBatch::new(Keys::Int(src), Keys::Int(dst));
            if let Some(weights) = &self.weights {
                let weights = weights[at * rows..][..edges.len()].to_vec();
                batch
                    .columns
                    .push(("weight".into(), Column::Float(weights)));
            }
            Batch::Edges(batch)
        })
    }
}

const AVENUE: u64 = 8;

fn reserve<T>(length: u128) -> Result<Vec<T>, GenerateError> {
    let mut items = Vec::new();
    match usize::try_from(length).map(|length| items.try_reserve_exact(length)) {
        Ok(Ok(())) => Ok(items),
        _ => Err(GenerateError::TooManyEdges(length)),
    }
}

/// Descends `scale` times into one quarter of the adjacency matrix.
fn kronecker_pair(scale: u32, random: &mut Stream) -> (u64, u64) {
    const fn below(probability: f64) -> u32 {
        (probability * u32::MAX as f64) as u32
    }
    let (mut a, mut b, mut bits) = (0, 0, 0);
    for level in 0..scale {
        bits = if level % 2 == 0 {
            random.next()
        } else {
            bits >> 32
        };
        let [past_a, past_b, past_c] =
            [below(0.57), below(0.76), below(0.95)].map(|bound| bits as u32 >= bound);
        a = a << 1 | u64::from(past_b);
        b = b << 1 | u64::from(past_a ^ past_b ^ past_c);
    }
    (a, b)
}

/// Four draws a junction: the roads east and south, each both ways. A missing road is a loop.
fn grid_pair(width: u64, height: u64, draw: u64, salt: u64) -> (u64, u64) {
    let (here, south, backwards) = (draw / 4, draw & 2 != 0, draw & 1 != 0);
    let (row, column) = (here / width, here % width);
    // Rows and avenues are whole, which keeps the network connected.
    let open = || column % AVENUE == 0 || !Stream::new(salt, here).next().is_multiple_of(5);
    let there = match south {
        true if row + 1 < height && open() => here + width,
        false if column + 1 < width => here + 1,
        _ => here,
    };
    if backwards {
        (there, here)
    } else {
        (here, there)
    }
}

#[cfg(test)]
mod tests;
