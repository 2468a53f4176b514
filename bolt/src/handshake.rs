//! Agreeing on a version.
//!
//! A client sends four bytes of magic and four proposals, each `[0, range, minor, major]`, and the
//! server picks the first that it can. One proposal may instead ask for the *manifest*: then the
//! server lists its versions, and the client picks.

use crate::{Error, Version};

const MAGIC: [u8; 4] = [0x60, 0x60, 0xB0, 0x17];
const OPENING_BYTES: usize = 20;
const MANIFEST: [u8; 4] = [0, 0, 1, 0xFF];
/// A version, and 64 bits of capabilities at seven to a byte.
const MAX_CHOICE_BYTES: usize = 14;

#[derive(Default)]
pub(crate) struct Handshake {
    /// What has arrived of the client's opening or, after the manifest, of its choice.
    seen: Vec<u8>,
    has_sent_manifest: bool,
}

impl Handshake {
    /// Takes the next byte, adds any answer to `answer`, and returns the version once it is agreed.
    pub(crate) fn push(
        &mut self,
        byte: u8,
        answer: &mut Vec<u8>,
    ) -> Result<Option<Version>, Error> {
        self.seen.push(byte);
        if self.has_sent_manifest {
            return self.choice();
        }
        if !MAGIC.starts_with(&self.seen[..self.seen.len().min(MAGIC.len())]) {
            return Err(Error::malformed("it does not begin as Bolt does"));
        }
        if self.seen.len() < OPENING_BYTES {
            return Ok(None);
        }
        let opening = std::mem::take(&mut self.seen);
        for &[_, range, minor, major] in opening[MAGIC.len()..].as_chunks().0 {
            let versions = (minor.saturating_sub(range)..=minor).map(|minor| Version(major, minor));
            let mut versions = versions.rev();
            if major == MANIFEST[3] && versions.any(|version| version.1 == MANIFEST[2]) {
                self.send_manifest(answer);
                return Ok(None);
            }
            if let Some(version) = versions.find(|version| version.is_served()) {
                answer.extend([0, 0, version.1, version.0]);
                return Ok(Some(version));
            }
        }
        answer.extend([0; 4]);
        Err(no_common_version())
    }

    fn send_manifest(&mut self, answer: &mut Vec<u8>) {
        answer.extend(MANIFEST);
        answer.push(Version::NEWEST.len() as u8);
        for Version(major, minor) in Version::NEWEST {
            answer.extend([0, minor, minor, major]);
        }
        let capabilities = 0;
        answer.push(capabilities);
        self.has_sent_manifest = true;
    }

    fn choice(&self) -> Result<Option<Version>, Error> {
        let [_, _, minor, major, .., last] = self.seen[..] else {
            return Ok(None);
        };
        let version = Version(major, minor);
        if !version.is_served() {
            return Err(no_common_version());
        }
        let has_more = last & 0x80 != 0;
        if has_more && self.seen.len() == MAX_CHOICE_BYTES {
            return Err(Error::malformed("the capabilities have more than 64 bits"));
        }
        Ok((!has_more).then_some(version))
    }
}

fn no_common_version() -> Error {
    Error::malformed("the client speaks none of the versions 4.0 to 4.4 and 5.0 to 5.8")
}
