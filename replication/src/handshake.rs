//! How two nodes prove to each other that they have the cluster's key, without sending it.
//!
//! ```text
//! caller   OPENING ──────────►
//!                  ◄──────────  a random challenge
//!          its own, whom it wants, and an HMAC of all that ──►
//!                  ◄──────────  an HMAC of the same, or why it refuses
//! ```
//!
//! The key has nothing to do with tokens, so no client can speak as a node.

use std::io;

use prost::Message;
use ring::{
    hmac,
    rand::{SecureRandom, SystemRandom},
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::{
    host::Stream,
    wire::{malformed, receive, send},
};

/// The first bytes of a connection from another node, which tell it from those of clients.
pub const OPENING: [u8; 4] = *b"hubr";

/// All that a stranger can make a node hold.
const MAX_BYTES: usize = 1024;

/// Whom a caller wants. With both 0 it wants any node, and may only ask what that is.
#[derive(Clone, Copy, Message)]
pub(crate) struct Wanted {
    #[prost(uint64, tag = "1")]
    pub cluster: u64,
    #[prost(uint64, tag = "2")]
    pub node: u64,
}

#[derive(Message)]
struct Step {
    #[prost(bytes = "vec", tag = "1")]
    challenge: Vec<u8>,
    #[prost(message, required, tag = "2")]
    wanted: Wanted,
    #[prost(bytes = "vec", tag = "3")]
    proof: Vec<u8>,
    #[prost(string, tag = "4")]
    refusal: String,
}

pub(crate) struct Key(hmac::Key);

const WRONG_KEY: &str = "the nodes have different keys: give each the same --cluster-key-file";

fn challenge() -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; 32];
    (SystemRandom::new().fill(&mut bytes))
        .map_err(|_| io::Error::other("the system has no random numbers"))?;
    Ok(bytes)
}

/// What a proof is of. The side is part of it, so that none can be reflected.
fn transcript(side: &str, first: &[u8], second: &Step) -> Vec<u8> {
    let Wanted { cluster, node } = second.wanted;
    let lengths = [first.len() as u64, cluster, node]
        .map(u64::to_be_bytes)
        .concat();
    [side.as_bytes(), &lengths, first, &second.challenge].concat()
}

fn denied(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, cause)
}

impl Key {
    pub fn new(secret: &[u8]) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, secret))
    }

    /// The caller's side. A refusal is an error of the kind `PermissionDenied`.
    pub async fn introduce(&self, stream: &mut dyn Stream, wanted: Wanted) -> io::Result<()> {
        stream.write_all(&OPENING).await?;
        stream.flush().await?;
        let first: Step = receive(stream, MAX_BYTES).await?;
        let mut second = Step {
            challenge: challenge()?,
            wanted,
            ..Step::default()
        };
        second.proof = hmac::sign(&self.0, &transcript("caller", &first.challenge, &second))
            .as_ref()
            .to_vec();
        send(stream, &second).await?;
        let third: Step = receive(stream, MAX_BYTES).await?;
        if !third.refusal.is_empty() {
            return Err(denied(&third.refusal));
        }
        hmac::verify(
            &self.0,
            &transcript("callee", &first.challenge, &second),
            &third.proof,
        )
        .map_err(|_| denied(WRONG_KEY))
    }

    /// The other side. `admit` says why a caller that has the key cannot have the node that it wants.
    pub async fn greet<F: Future<Output = Result<(), String>>>(
        &self,
        stream: &mut dyn Stream,
        admit: impl FnOnce(Wanted) -> F,
    ) -> io::Result<Wanted> {
        if stream.read_u32().await?.to_be_bytes() != OPENING {
            return Err(malformed("the caller is not a node"));
        }
        let first = Step {
            challenge: challenge()?,
            ..Step::default()
        };
        send(stream, &first).await?;
        let second: Step = receive(stream, MAX_BYTES).await?;
        let admitted = match hmac::verify(
            &self.0,
            &transcript("caller", &first.challenge, &second),
            &second.proof,
        ) {
            Ok(()) => admit(second.wanted).await,
            Err(_) => Err(WRONG_KEY.to_owned()),
        };
        let mut third = Step::default();
        match &admitted {
            Ok(()) => {
                third.proof = hmac::sign(&self.0, &transcript("callee", &first.challenge, &second))
                    .as_ref()
                    .to_vec()
            }
            Err(cause) => third.refusal.clone_from(cause),
        }
        send(stream, &third).await?;
        admitted
            .map(|()| second.wanted)
            .map_err(|cause| denied(&cause))
    }
}
