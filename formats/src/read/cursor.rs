//! A file's text a byte at a time, with its line, for formats that are not made of lines.

use super::{
    MAX_RECORD_BYTES, ReadOptions, blocks::too_long, decode::Decoder, error::Fault, input::Source,
};

pub(super) struct Cursor {
    pub(super) decoder: Decoder,
    text: String,
    at: usize,
    pub(super) line: u64,
    previous: u8,
}

impl Cursor {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        Ok(Self {
            decoder: Decoder::open(source, options.encoding)?,
            text: String::new(),
            at: 0,
            line: 1,
            previous: 0,
        })
    }

    #[inline]
    pub(super) fn peek(&mut self) -> Result<Option<u8>, Fault> {
        while self.at == self.text.len() {
            self.text.clear();
            self.at = 0;
            if !self
                .decoder
                .fill(&mut self.text)
                .map_err(|it| it.or_line(self.line))?
            {
                return Ok(None);
            }
        }
        Ok(Some(self.text.as_bytes()[self.at]))
    }

    /// Moves past the byte that `peek` gave.
    #[inline]
    pub(super) fn advance(&mut self) {
        let byte = self.text.as_bytes()[self.at];
        self.line += u64::from(byte == b'\r' || (byte == b'\n' && self.previous != b'\r'));
        (self.previous, self.at) = (byte, self.at + 1);
    }

    /// The next byte that is not white space.
    pub(super) fn skip_blanks(&mut self) -> Result<Option<u8>, Fault> {
        while self.peek()?.is_some_and(|byte| byte.is_ascii_whitespace()) {
            self.advance();
        }
        self.peek()
    }

    /// Takes bytes for as long as they are wanted.
    pub(super) fn take_while(
        &mut self,
        mut wanted: impl FnMut(u8) -> bool,
    ) -> Result<String, Fault> {
        let (mut bytes, line) = (Vec::new(), self.line);
        while let Some(byte) = self.peek()?.filter(|byte| wanted(*byte)) {
            if bytes.len() == MAX_RECORD_BYTES {
                return Err(too_long(line));
            }
            bytes.push(byte);
            self.advance();
        }
        Ok(String::from_utf8(bytes)
            .unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into()))
    }
}
