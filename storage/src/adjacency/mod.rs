//! Adjacency sets: the edges of one vertex, type and side, as rows sorted by neighbour and rank.
//!
//! A set takes 16 bytes and grows through three forms, and shrinks back through them:
//!
//! ```text
//! inline   3 7 9                                  up to three plain neighbours, no allocation
//! block    [3 7 9 12 ..][ranks][weight]           one allocation, up to the block size
//! list     fences  0            40           95   an unrolled skip list of blocks
//!          blocks  [3 7 9 ..]   [40 41 ..]   [95 ..]
//! ```
//!
//! A set holds the latest state alone; the past is in the vertex's history.

mod block;
mod builder;
mod cursor;
mod list;
mod rows;
mod seek;
mod set;
mod sizing;
mod sweep;
#[cfg(test)]
mod tests;

pub use builder::SetBuilder;
pub(crate) use cursor::Cursor;
pub use rows::{Numbers, Rows};
pub(crate) use seek::targets;
pub use seek::{SEEK_GROUP, Spot, Target, absent_rows};
pub use set::Set;
pub use sizing::Sizing;
pub use sweep::Reach;
pub(crate) use sweep::Span;
