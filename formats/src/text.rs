//! Text that is not a graph, such as operations or tokens, as UTF-8 whichever way it was saved.

use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and gives UTF-8 without one. Anything
/// else passes unchanged. It waits for no more input than it needs, so it suits a pipe.
pub struct Utf8<R> {
    input: R,
    state: State,
    /// Bytes that are ready to be read, from the offset `at`.
    ready: Vec<u8>,
    at: usize,
}

enum State {
    Unread,
    Plain,
    Utf16(Decoder),
    Ended,
}

impl<R: Read> Utf8<R> {
    /// Reads nothing yet.
    pub fn new(input: R) -> Self {
        Self {
            input,
            state: State::Unread,
            ready: Vec::new(),
            at: 0,
        }
    }

    fn start(&mut self) -> io::Result<()> {
        let mut start = Vec::new();
        let mut read = |start: &mut Vec<u8>| self.input.by_ref().take(1).read_to_end(start);
        while matches!(start[..], [] | [0xef, 0xbb]) || (start.len() == 1 && start != b"\n") {
            if read(&mut start)? == 0 {
                break;
            }
        }
        let encoding = match start[..] {
            [0xff, 0xfe] | [1..=127, 0] => UTF_16LE,
            [0xfe, 0xff] | [0, 1..=127] => UTF_16BE,
            _ => UTF_8,
        };
        if encoding == UTF_8 {
            self.state = State::Plain;
            self.ready = start
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(&start)
                .to_vec();
            return Ok(());
        }
        self.state = State::Utf16(encoding.new_decoder_with_bom_removal());
        self.decode(&start)
    }

    /// No bytes mean the end of the input.
    fn decode(&mut self, bytes: &[u8]) -> io::Result<()> {
        let State::Utf16(decoder) = &mut self.state else {
            return Ok(());
        };
        let mut text = String::with_capacity(2 * bytes.len() + 16);
        let (result, _) =
            decoder.decode_to_string_without_replacement(bytes, &mut text, bytes.is_empty());
        (self.ready, self.at) = (text.into_bytes(), 0);
        if bytes.is_empty() {
            self.state = State::Ended;
        }
        match result {
            DecoderResult::InputEmpty => Ok(()),
            _ => Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "the text is not valid UTF-16",
            )),
        }
    }
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.at == self.ready.len() {
            match self.state {
                State::Unread => self.start()?,
                State::Plain => return self.input.read(buffer),
                State::Ended => return Ok(0),
                State::Utf16(_) => {
                    let mut bytes = [0; 8192];
                    let length = self.input.read(&mut bytes)?;
                    self.decode(&bytes[..length])?;
                }
            }
        }
        let length = (&self.ready[self.at..]).read(buffer)?;
        self.at += length;
        Ok(length)
    }
}
