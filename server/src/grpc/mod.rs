//! gRPC over HTTP/2, under the rules of [`admission`](crate::admission).
//!
//! ```text
//! socket -> intake -> connection -> gate -> requests -> a service -> responder -> socket
//! ```
//!
//! tonic routes a call and runs its method. The connection and the framing of messages are done
//! here, on the crate `h2`, because tonic's server allocates whatever length a client declares and
//! cannot end a call whose client has stopped reading.

mod connection;
mod decoded_size;
mod gate;
mod intake;
mod methods;
mod requests;
mod responder;

use std::sync::Arc;

use bytes::{BufMut, Bytes};
use http::Extensions;
use parking_lot::Mutex;
use tonic::{Request, Status, Streaming};

pub(crate) use self::{connection::serve, gate::Gate, methods::service_names, requests::Requests};
use crate::{admission::Denied, call::Call};

/// Each message is preceded by a flag for compression, and by its length in four bytes.
const PREFIX_BYTES: usize = 5;

/// A message of `size` bytes with its prefix.
pub(crate) fn framed(message: &impl prost::Message, size: usize) -> Result<Bytes, Denied> {
    let length = u32::try_from(size).map_err(|_| Denied::MessageTooLarge {
        size,
        limit: u32::MAX as usize,
        what: "a reply",
        option: "",
    })?;
    let mut bytes = Vec::with_capacity(PREFIX_BYTES + size);
    bytes.put_u8(0);
    bytes.put_u32(length);
    message.encode_raw(&mut bytes);
    Ok(bytes.into())
}

/// Carries a value that cannot be cloned past tonic, in the extensions of a request or a response.
pub(crate) struct Handover<T>(Arc<Mutex<Option<T>>>);

impl<T> Clone for Handover<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Send + 'static> Handover<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new(Some(value))))
    }

    pub(crate) fn take(extensions: &mut Extensions) -> Option<T> {
        extensions.remove::<Self>()?.0.lock().take()
    }
}

fn not_admitted() -> Status {
    Status::internal("the call has not passed the gate")
}

impl Call {
    /// Takes apart a request that has passed the gate.
    pub(crate) fn of<T>(request: Request<T>) -> Result<(Self, T), Status> {
        let (_, mut extensions, message) = request.into_parts();
        Ok((extensions.remove().ok_or_else(not_admitted)?, message))
    }

    /// [`Call::of`] for a method whose client streams. tonic's own stream is empty.
    pub(crate) fn with_requests<T>(
        mut request: Request<Streaming<T>>,
    ) -> Result<(Self, Requests<T>), Status> {
        let reader = Handover::take(request.extensions_mut()).ok_or_else(not_admitted)?;
        Ok((Self::of(request)?.0, Requests::new(reader)))
    }
}
