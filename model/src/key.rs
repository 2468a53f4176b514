//! Vertex keys.

use std::{fmt, ops::Deref, sync::Arc};

/// The identity of a vertex. Integers sort before strings.
///
/// A string that spells a `u64` canonically (`"7"`, not `"007"`) is that integer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum VertexKey {
    /// An integer key.
    Int(u64),
    /// Any other key.
    Text(KeyText),
}

/// A string that is not the canonical spelling of a `u64`. Made by `VertexKey::from`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyText(Arc<str>);

impl Deref for KeyText {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl VertexKey {
    /// The integer that `text` spells canonically: digits alone, with no leading zero.
    #[inline]
    pub fn canonical_int(text: &[u8]) -> Option<u64> {
        if text.is_empty() || (text[0] == b'0' && text.len() > 1) {
            return None;
        }
        text.iter().try_fold(0u64, |number, byte| {
            let digit = byte.is_ascii_digit().then(|| u64::from(byte - b'0'))?;
            number.checked_mul(10)?.checked_add(digit)
        })
    }
}

impl From<u64> for VertexKey {
    #[inline]
    fn from(key: u64) -> Self {
        Self::Int(key)
    }
}

impl From<&str> for VertexKey {
    fn from(text: &str) -> Self {
        match Self::canonical_int(text.as_bytes()) {
            Some(key) => Self::Int(key),
            None => Self::Text(KeyText(text.into())),
        }
    }
}

impl From<String> for VertexKey {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&VertexKey> for VertexKey {
    fn from(key: &VertexKey) -> Self {
        key.clone()
    }
}

impl fmt::Display for VertexKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(key) => key.fmt(f),
            Self::Text(text) => text.0.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_canonical_spellings_are_integers() {
        assert_eq!(VertexKey::from("0"), VertexKey::Int(0));
        assert_eq!(
            VertexKey::from("18446744073709551615"),
            VertexKey::Int(u64::MAX)
        );
        for text in ["", "007", "+7", "-7", "7 ", "1e5", "18446744073709551616"] {
            let key = VertexKey::from(text);
            assert!(matches!(key, VertexKey::Text(_)), "{text:?}");
            assert_eq!(key.to_string(), text);
            assert!(key > VertexKey::Int(u64::MAX));
        }
    }
}
