//! Benchmarks of Hubline, each a ratio against a baseline measured in the same run.
//!
//! A [`row::Row`] is one named comparison. The rows of a family share a file under `rows/`, and
//! [`rows::all`] lists the families. A row checks its results before it reports.

pub mod analyses;
pub mod context;
pub mod csr;
pub mod figure;
pub mod fill;
pub mod footprint;
pub mod kernel_timer;
pub mod measure;
pub mod payments;
pub mod row;
pub mod rows;
pub mod workload;
