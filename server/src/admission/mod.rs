//! What a client may do and hold, whichever protocol it speaks: tokens, limits, memory and time.
//!
//! Nothing here knows gRPC. A protocol takes these steps, and turns each [`Denied`] into an error
//! of its own:
//!
//! 1. [`connections::accept`] and [`Connection::open`](connections::Connection::open) give it a
//!    socket that is counted and, with TLS, decrypted. It closes one whose client has shown no
//!    token within [`GREETING_TIME`].
//! 2. [`Call::admit`](crate::call::Call::admit) checks the token and the right of each call.
//! 3. It takes a [`Share`] before it buffers or decodes a message, and for each reply that waits to
//!    be sent. It tells the call's [`Holder`] when it waits for the client.
//! 4. It drops the call's work when [`Call::interrupted`](crate::call::Call::interrupted) returns.

mod account;
mod activity;
pub(crate) mod connections;
mod denied;
mod holder;
mod old_versions;
mod share;
mod slots;
mod socket;
mod stalled;
mod tokens;

use std::time::Duration;

pub use tokens::{TokenError, Tokens};

pub(crate) use self::{
    account::Account,
    activity::Activity,
    denied::{DenialKind, Denied},
    holder::{Awaited, Holder},
    old_versions::OldVersions,
    share::{GrowingShare, LONGEST_WAIT, Share},
    slots::{Slot, Slots},
    socket::{Protocol, Socket, Stream},
    stalled::{StreamSlot, end_stalled},
    tokens::{Caller, Right},
};

/// How long a client that has shown no token may keep a connection, or take over a request.
pub(crate) const GREETING_TIME: Duration = Duration::from_secs(5);
