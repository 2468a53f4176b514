//! The `hubline.v1` gRPC protocol: its generated code, and the conversions to and from
//! [`hubline_model`] that the server and the client share.
//!
//! The files in `hubline/v1` are the reference. A model type becomes its message with `From`, and
//! a message becomes a model type with `TryFrom`, which fails with [`Malformed`].
#![forbid(unsafe_code)]

mod convert;
pub mod headers;
pub mod status;
mod transaction;
mod wire;

pub use convert::{Malformed, converted, names, required, strings};
pub use transaction::{Transaction, TransactionList};
#[doc(hidden)]
pub use wire::{Admit, OpBuffer};

/// The generated messages, clients and servers. They change as protobuf allows: a release may add
/// a field to a message, a case to a `oneof` or an enum, and a method to a service.
#[allow(missing_docs, clippy::all)]
pub mod v1 {
    tonic::include_proto!("hubline.v1");
}

/// The encoded `FileDescriptorSet` of the protocol, as reflection serves it.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The graph that an empty name stands for.
pub const DEFAULT_GRAPH: &str = "default";
