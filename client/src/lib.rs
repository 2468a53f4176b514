//! The async Rust client for Hubline.
