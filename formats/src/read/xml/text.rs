//! Decoded text for the XML parser, with its line number and a limit on the size of a token.

use std::io::{self, BufRead, Read};

use crate::read::{
    MAX_RECORD_BYTES,
    blocks::{count_lines, too_long},
    decode::Decoder,
    error::Fault,
};

pub(super) struct Text {
    pub(super) decoder: Decoder,
    buffer: String,
    at: usize,
    /// The line at offset `counted` of the buffer.
    line: u64,
    counted: usize,
    token_bytes: usize,
    /// The real cause of an error that the XML parser knows only as an I/O error.
    pub(super) fault: Option<Fault>,
}

impl Text {
    pub(super) fn new(decoder: Decoder) -> Self {
        Self {
            decoder,
            buffer: String::new(),
            at: 0,
            line: 1,
            counted: 0,
            token_bytes: 0,
            fault: None,
        }
    }

    /// Starts a token, and returns its line.
    pub(super) fn begin_token(&mut self) -> u64 {
        self.token_bytes = 0;
        self.count_to(self.at)
    }

    fn count_to(&mut self, end: usize) -> u64 {
        self.line += count_lines(&self.buffer.as_bytes()[self.counted..end]);
        self.counted = end;
        self.line
    }

    fn refill(&mut self) -> Result<(), Fault> {
        if self.token_bytes > MAX_RECORD_BYTES {
            return Err(too_long(self.line));
        }
        while self.at == self.buffer.len() {
            let after_cr = self.buffer.ends_with('\r');
            self.count_to(self.at);
            self.buffer.clear();
            (self.at, self.counted) = (0, 0);
            match self.decoder.fill(&mut self.buffer) {
                Ok(true) => self.line -= u64::from(after_cr && self.buffer.starts_with('\n')),
                Ok(false) => break,
                Err(fault) => return Err(fault.or_line(self.count_to(self.buffer.len()))),
            }
        }
        Ok(())
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if let Err(fault) = self.refill() {
            self.fault = Some(fault);
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(&self.buffer.as_bytes()[self.at..])
    }

    fn consume(&mut self, length: usize) {
        self.at += length;
        self.token_bytes += length;
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
