//! A program written against the release's Rust API. Compiling it is the test.
#![allow(
    warnings,
    clippy::all,
    reason = "it is generated, and uses items only to name them"
)]

include!("../../released/api/allocator.rs");
include!("../../released/api/analytics.rs");
include!("../../released/api/client.rs");
include!("../../released/api/durability.rs");
include!("../../released/api/formats.rs");
include!("../../released/api/model.rs");
include!("../../released/api/proto.rs");
include!("../../released/api/query.rs");
include!("../../released/api/server.rs");
include!("../../released/api/txn.rs");
