//! Bearer tokens and their rights.
//!
//! Only digests are kept, and a caller's is compared with every one in constant time, so neither a
//! log, an error nor the time of an answer tells anything about a token.

use std::{fmt, str::FromStr};

use ring::digest::{Digest, SHA256, digest};
use subtle::{ConditionallySelectable, ConstantTimeEq};

use super::Denied;

/// Each right includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Right {
    /// What a caller with no token has, on a server that has tokens.
    None,
    Read,
    Write,
    Admin,
}

impl Right {
    fn name(self) -> &'static str {
        match self {
            Self::None => "no",
            Self::Read => "read",
            Self::Write => "write",
            Self::Admin => "admin",
        }
    }
}

/// Who makes a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Caller {
    /// The token's line in its file, or 0 for none.
    token: usize,
    right: Right,
}

impl Caller {
    /// Any caller of a server that has no tokens.
    pub(crate) const TRUSTED: Self = Self {
        token: 0,
        right: Right::Admin,
    };
    const UNKNOWN: Self = Self {
        token: 0,
        right: Right::None,
    };

    pub(crate) fn require(self, needed: Right) -> Result<(), Denied> {
        if self.right >= needed {
            return Ok(());
        }
        if self.right == Right::None {
            return Err(Denied::NoToken);
        }
        let (needed, held) = (needed.name(), self.right.name());
        Err(Denied::RightMissing { needed, held })
    }

    /// A name that tells callers apart and nothing of their tokens.
    pub(crate) fn name(self) -> String {
        match self.token {
            0 => "anyone".to_owned(),
            line => format!("token of line {line}"),
        }
    }

    pub(crate) fn right_name(self) -> &'static str {
        self.right.name()
    }

    /// Whether the caller has shown a token, or needs none.
    pub(crate) fn is_known(self) -> bool {
        self.right > Right::None
    }

    /// Whether this caller may use what `owner` made.
    pub(crate) fn acts_for(self, owner: Self) -> bool {
        self == owner || self.right == Right::Admin
    }

    /// Refuses unless [`Caller::acts_for`]; `what` is "snapshot" or the like.
    pub(crate) fn require_owner(self, owner: Self, what: &'static str) -> Result<(), Denied> {
        if self.acts_for(owner) {
            return Ok(());
        }
        Err(Denied::NotOwner(what))
    }
}

/// The tokens that a server accepts, parsed from text with one a line: `TOKEN [read|write|admin]`.
/// The default right is admin. Blank lines and lines that start with `#` are passed over.
#[derive(Clone)]
pub struct Tokens(Vec<(Digest, Caller)>);

impl fmt::Debug for Tokens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tokens({})", self.0.len())
    }
}

/// A fault in a token file. It names the line and never quotes it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TokenError {
    /// There is no token.
    #[error("it holds no token")]
    Empty,
    /// Something other than one right follows the token on this line.
    #[error("line {0}: a token may be followed only by read, write or admin")]
    BadRight(usize),
    /// The token on this line could not be sent in a header.
    #[error("line {0}: a token consists of printable ASCII characters")]
    BadCharacter(usize),
    /// The token on this line came before.
    #[error("line {0}: the token is repeated")]
    Repeated(usize),
}

impl FromStr for Tokens {
    type Err = TokenError;

    fn from_str(text: &str) -> Result<Self, TokenError> {
        let mut tokens = Self(Vec::new());
        for (line, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let mut words = text.split_whitespace();
            let Some(token) = words.next().filter(|word| !word.starts_with('#')) else {
                continue;
            };
            let right = match (words.next(), words.next()) {
                (Some("read"), None) => Right::Read,
                (Some("write"), None) => Right::Write,
                (Some("admin") | None, None) => Right::Admin,
                _ => return Err(TokenError::BadRight(line)),
            };
            if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(TokenError::BadCharacter(line));
            }
            if tokens.find(token).is_some() {
                return Err(TokenError::Repeated(line));
            }
            let caller = Caller { token: line, right };
            tokens.0.push((digest(&SHA256, token.as_bytes()), caller));
        }
        if tokens.0.is_empty() {
            return Err(TokenError::Empty);
        }
        Ok(tokens)
    }
}

impl Tokens {
    fn find(&self, token: &str) -> Option<Caller> {
        let given = digest(&SHA256, token.as_bytes());
        let mut found = u32::MAX;
        for (index, (known, _)) in (0..).zip(&self.0) {
            found.conditional_assign(&index, known.as_ref().ct_eq(given.as_ref()));
        }
        self.0.get(found as usize).map(|(_, caller)| *caller)
    }

    /// Whether this is one of the tokens.
    #[doc(hidden)]
    pub fn has(&self, token: &str) -> bool {
        self.find(token).is_some()
    }

    /// The caller that a token stands for.
    pub(crate) fn identify(&self, token: Option<&str>) -> Caller {
        let found = token.and_then(|token| self.find(token));
        found.unwrap_or(Caller::UNKNOWN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_token_gives_its_right() {
        let file = "\u{feff}# ours\r\nalpha read\r\n\r\n beta\twrite \r\ngamma\r\n";
        let tokens: Tokens = file.parse().unwrap();
        let right = |token| tokens.identify(token).right;
        assert_eq!(right(Some("alpha")), Right::Read);
        assert_eq!(right(Some("beta")), Right::Write);
        assert_eq!(right(Some("gamma")), Right::Admin);
        for token in ["gamm", "", "gammas", "#"] {
            assert_eq!(right(Some(token)), Right::None, "{token}");
        }
        assert_eq!(right(None), Right::None);
    }

    #[test]
    fn a_faulty_file_is_refused_by_line() {
        let fault = |text: &str| text.parse::<Tokens>().unwrap_err();
        assert_eq!(fault("# none\n"), TokenError::Empty);
        assert_eq!(fault("a\nb reed"), TokenError::BadRight(2));
        assert_eq!(fault("a read write"), TokenError::BadRight(1));
        assert_eq!(fault("a read\na admin"), TokenError::Repeated(2));
        assert_eq!(fault("clé"), TokenError::BadCharacter(1));
    }
}
