//! The kernels against plain references, on graphs that were built the hard way.

mod agreement;
mod bad_input;
mod cancellation;
mod dense;
mod independence;
mod model;
mod naive;
mod results;
mod shapes;
mod support;
mod views;
mod writers;
