//! Decides what to latch and to prefetch, and when. What operations mean is up to `check`, and how
//! they are written is up to `commit`.
//!
//! | schedule | for | latches |
//! |---|---|---|
//! | [`one`] | any transaction | in order, waiting |
//! | [`run`] | small transactions, as a stream brings them | a group's at once, without waiting |
//! | `batch` | a large transaction that adds edges | behind the batch before it, checking as it goes |
//! | [`checked`] | a small interactive transaction that nobody has disturbed | in order, waiting |
//! | [`load`] | a bulk load | only to move finished sets in |
//!
//! A key with no vertex gets an id too, so that its absence is latched like anything else. Whoever binds
//! a key latches and releases it, which frees the id again if it stays unused.

mod batch;
mod binding;
pub(crate) mod checked;
pub(crate) mod load;
pub(crate) mod one;
mod prefetch;
pub(crate) mod run;
mod workspace;

pub(crate) use workspace::Buffers;
use workspace::Workspace;
