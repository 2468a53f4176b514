//! Pattern queries on Hubline snapshots.
