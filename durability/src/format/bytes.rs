//! Numbers, strings and lists.

use std::borrow::Cow;

/// Why the payload of a frame makes no sense. The caller adds the file and the offset.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Malformed(Cow<'static, str>);

pub(crate) type Decoded<T> = Result<T, Malformed>;

impl Malformed {
    #[cold]
    pub fn new(cause: impl Into<Cow<'static, str>>) -> Self {
        Self(cause.into())
    }

    #[cold]
    pub fn unknown(what: &str, code: impl Into<u64>) -> Self {
        Self::new(format!("unknown {what} {}", code.into()))
    }
}

impl From<hubline_txn::Error> for Malformed {
    fn from(error: hubline_txn::Error) -> Self {
        Self::new(format!("the graph refuses what is stored here: {error}"))
    }
}

pub(crate) fn ensure(condition: bool, cause: &'static str) -> Decoded<()> {
    if condition {
        Ok(())
    } else {
        Err(Malformed::new(cause))
    }
}

/// Appends to a payload.
pub(crate) trait Put {
    fn put_varint(&mut self, number: u64);
    fn put_count(&mut self, count: usize);
    fn put_u64(&mut self, number: u64);
    fn put_u32s(&mut self, numbers: &[u32]);
    fn put_blob(&mut self, bytes: &[u8]);
    fn put_text(&mut self, text: &str);
}

impl Put for Vec<u8> {
    #[inline]
    fn put_varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.push(number as u8);
    }

    #[inline]
    fn put_count(&mut self, count: usize) {
        self.put_varint(count as u64);
    }

    #[inline]
    fn put_u64(&mut self, number: u64) {
        self.extend_from_slice(&number.to_le_bytes());
    }

    fn put_u32s(&mut self, numbers: &[u32]) {
        self.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }

    #[inline]
    fn put_blob(&mut self, bytes: &[u8]) {
        self.put_count(bytes.len());
        self.extend_from_slice(bytes);
    }

    fn put_text(&mut self, text: &str) {
        self.put_blob(text.as_bytes());
    }
}

/// Reads a payload from front to back.
#[derive(Clone)]
pub(crate) struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Decodes all of `bytes`: any that are left over are an error.
    pub fn whole<T>(bytes: &'a [u8], decode: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<T> {
        let mut input = Self(bytes);
        let value = decode(&mut input)?;
        ensure(input.is_empty(), "a record is longer than its content")?;
        Ok(value)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        self.0
            .split_off(..length)
            .ok_or_else(|| Malformed::new("a record ends early"))
    }

    #[inline]
    pub fn byte(&mut self) -> Decoded<u8> {
        Ok(self.take(1)?[0])
    }

    /// Takes all that is left.
    pub fn rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }

    pub fn flag(&mut self) -> Decoded<bool> {
        match self.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            code => Err(Malformed::unknown("flag", code)),
        }
    }

    #[inline]
    pub fn u64(&mut self) -> Decoded<u64> {
        Ok(u64::from_le_bytes(self.take(8)?.as_chunks().0[0]))
    }

    pub fn u32s(&mut self, count: usize) -> Decoded<impl Iterator<Item = u32> + use<'a>> {
        let (numbers, _) = self.take(count.saturating_mul(4))?.as_chunks();
        Ok(numbers.iter().map(|bytes| u32::from_le_bytes(*bytes)))
    }

    #[inline]
    pub fn varint(&mut self) -> Decoded<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            ensure(shift < 63 || byte < 2, "a number is too large")?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(number)
    }

    /// The number of items that follow. Each takes a byte or more, which bounds any allocation.
    #[inline]
    pub fn count(&mut self) -> Decoded<usize> {
        let count = self.varint()?;
        ensure(count <= self.0.len() as u64, "a count exceeds its record")?;
        Ok(count as usize)
    }

    /// A position in a table of `length` entries.
    pub fn position(&mut self, length: usize) -> Decoded<usize> {
        let position = self.varint()?;
        ensure(position < length as u64, "a reference is out of range")?;
        Ok(position as usize)
    }

    #[inline]
    pub fn blob(&mut self) -> Decoded<&'a [u8]> {
        let length = self.count()?;
        self.take(length)
    }

    pub fn text(&mut self) -> Decoded<&'a str> {
        str::from_utf8(self.blob()?).map_err(|_| Malformed::new("a string is not UTF-8"))
    }

    pub fn repeat<T>(
        &mut self,
        count: usize,
        mut item: impl FnMut(&mut Self) -> Decoded<T>,
    ) -> Decoded<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }

    pub fn list<T>(&mut self, item: impl FnMut(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        let count = self.count()?;
        self.repeat(count, item)
    }
}
