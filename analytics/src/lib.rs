//! Parallel graph algorithms on Hubline snapshots.
