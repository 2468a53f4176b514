//! Reads the fields of one protobuf message from a slice.

use prost::encoding::{self, DecodeContext, WireType};

use crate::{Malformed, v1};

/// The error is boxed, so that a result that holds a number or a slice fits in registers.
pub(super) type Decoded<T> = Result<T, Box<v1::Error>>;

#[cold]
pub(super) fn malformed(cause: impl ToString) -> Box<v1::Error> {
    Box::new(Malformed::new(cause.to_string()).into())
}

#[cold]
fn cut_short() -> Box<v1::Error> {
    malformed("a message ends in the middle of a field")
}

#[inline]
pub(super) fn text(bytes: &[u8]) -> Decoded<&str> {
    str::from_utf8(bytes).map_err(|_| malformed("a string is not valid UTF-8"))
}

/// What is left of a message.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    /// The number and wire type of the next field, as one integer; `None` at the end.
    #[inline(always)]
    pub(crate) fn tag(&mut self) -> Decoded<Option<u64>> {
        if self.0.is_empty() {
            return Ok(None);
        }
        self.varint().map(Some)
    }

    #[inline(always)]
    pub(super) fn varint(&mut self) -> Decoded<u64> {
        if let [byte @ ..0x80, rest @ ..] = self.0 {
            self.0 = rest;
            return Ok(u64::from(*byte));
        }
        let (number, rest) = long_varint(self.0)?;
        self.0 = rest;
        Ok(number)
    }

    #[inline(always)]
    pub(super) fn zigzag(&mut self) -> Decoded<i64> {
        let zigzag = self.varint()?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    #[inline(always)]
    pub(super) fn fixed64(&mut self) -> Decoded<u64> {
        let bytes;
        (bytes, self.0) = self.0.split_first_chunk().ok_or_else(cut_short)?;
        Ok(u64::from_le_bytes(*bytes))
    }

    #[inline(always)]
    pub(crate) fn bytes(&mut self) -> Decoded<&'a [u8]> {
        let len = usize::try_from(self.varint()?).unwrap_or(usize::MAX);
        let bytes;
        (bytes, self.0) = self.0.split_at_checked(len).ok_or_else(cut_short)?;
        Ok(bytes)
    }

    /// The content of the next field, if that has this tag and is whole.
    #[inline(always)]
    pub(super) fn bytes_of(&mut self, tag: u64) -> Option<&'a [u8]> {
        self.0 = self.0.strip_prefix(&[tag as u8])?;
        self.bytes().ok()
    }

    /// Passes over the field whose tag has just been read. The fields up to `last_known` are the
    /// message's own, so one of those that comes here has the wrong wire type.
    #[inline(always)]
    pub(super) fn skip(&mut self, tag: u64, last_known: u32) -> Decoded<()> {
        self.0 = after_unknown(self.0, tag, last_known)?;
        Ok(())
    }
}

#[inline(never)]
fn long_varint(mut bytes: &[u8]) -> Decoded<(u64, &[u8])> {
    let mut number = 0;
    for (place, &byte) in bytes.iter().enumerate().take(9) {
        number |= u64::from(byte & 0x7f) << (7 * place);
        if byte < 0x80 {
            return Ok((number, &bytes[place + 1..]));
        }
    }
    // Only a tenth byte can overflow.
    let number = encoding::decode_varint(&mut bytes).map_err(malformed)?;
    Ok((number, bytes))
}

#[cold]
fn after_unknown(mut bytes: &[u8], tag: u64, last_known: u32) -> Decoded<&[u8]> {
    let field = u32::try_from(tag).map_or(0, |tag| tag >> 3);
    if field <= last_known {
        let (field, wire_type) = (tag >> 3, tag & 7);
        let cause = format!("a message cannot have field {field} with wire type {wire_type}");
        return Err(malformed(cause));
    }
    let wire_type = WireType::try_from(tag & 7).map_err(malformed)?;
    encoding::skip_field(wire_type, field, &mut bytes, DecodeContext::default())
        .map_err(malformed)?;
    Ok(bytes)
}
