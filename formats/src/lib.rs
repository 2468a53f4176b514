//! Graph files in and out, and graph generators.
//!
//! [`read`] turns files into the load batches of `hubline_model`, [`write`](mod@write) turns
//! vertices, edges and result rows into files, and [`generate`] makes graphs from a seed. None of
//! them knows the engine. Without the default feature `files`, only the generators are built.
#![forbid(unsafe_code)]

#[cfg(feature = "files")]
mod arrow_schema;
#[cfg(feature = "files")]
mod elapsed;
#[cfg(feature = "files")]
mod format;
pub mod generate;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod json;
#[cfg(feature = "files")]
mod markers;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod parameters;
#[cfg(feature = "files")]
pub mod read;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod text;
#[cfg(feature = "files")]
pub mod write;

#[cfg(feature = "files")]
pub use format::{Format, UnknownName};
