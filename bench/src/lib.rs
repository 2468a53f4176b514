//! Benchmarks of Hubline against its baselines.
