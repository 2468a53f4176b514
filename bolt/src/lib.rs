//! The server's side of Bolt, the protocol of Neo4j's drivers: versions 4.0 to 4.4 and 5.0 to 5.8.
//!
//! This crate turns bytes into requests and replies into bytes. It does no input or output, and
//! knows no graph. Parameters are decoded straight into [`Datum`](hubline_model::Datum)s, and rows
//! are encoded straight from them.
//!
//! ```text
//! socket -> Inbox (handshake, chunks) -> Request::decode -> a session -> Outbox -> socket
//! ```
//!
//! No input makes it panic. Nothing is allocated for bytes that have not arrived, and what a
//! message decodes to is announced to the caller before it is allocated.
//!
//! ```
//! use hubline_bolt::{Arrival, Inbox, Outbox, Request};
//!
//! let (mut inbox, mut outbox) = (Inbox::default(), Outbox::default());
//! inbox.push(b"\x60\x60\xB0\x17\0\0\x04\x05\0\0\0\0\0\0\0\0\0\0\0\0", &mut outbox)?;
//! inbox.push(b"\0\x02\xB0\x0F\0\0", &mut outbox)?;
//! let Some(Arrival::Whole(message)) = inbox.front() else { panic!() };
//! assert_eq!(Request::decode(message, outbox.dialect(), &mut |_| true)?, Request::Reset);
//! outbox.success(|_| {});
//! assert_eq!(outbox.bytes(), b"\0\0\x04\x05\0\x03\xB1\x70\xA0\0\0");
//! # Ok::<(), hubline_bolt::Error>(())
//! ```
#![forbid(unsafe_code)]

mod error;
mod handshake;
mod inbox;
mod outbox;
mod packstream;
mod request;
mod summary;
mod version;

pub use error::Error;
pub use inbox::{Arrival, Inbox};
pub use outbox::{Failure, Outbox};
pub use packstream::{Fields, MAX_NESTING, Writer};
pub use request::{Demand, Hello, NotificationFilter, Request, Route, Run, Settings};
pub use summary::{Notification, Outcome, Position};
pub use version::{Dialect, Version};
