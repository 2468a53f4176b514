//! Turns a file's bytes into UTF-8: the one place that knows about encodings.
//!
//! A byte-order mark decides, then the option, then an XML declaration. Unmarked text is ASCII
//! until its first other byte, which makes it UTF-8 or Windows-1252 for good. A file that mixes the
//! two, or that reads like another code page, is refused.

use std::io::Read;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{
    Encoding,
    error::Fault,
    input::{Source, Stream, peek},
};

const CHUNK: usize = 64 << 10;
const MIXED: &str = "the file mixes UTF-8 with another encoding; save it again as UTF-8, or name \
                     its encoding with --encoding";

enum State {
    Ascii,
    Utf8,
    Windows1252,
    Known(encoding_rs::Decoder),
}

pub(super) struct Decoder {
    stream: Stream,
    raw: Box<[u8]>,
    /// How many bytes at the start of `raw` are the unfinished end of the last chunk.
    carried: usize,
    state: State,
    compression: Option<&'static str>,
    ended: bool,
}

impl Decoder {
    pub(super) fn open(source: &Source, chosen: Option<Encoding>) -> Result<Self, Fault> {
        let (stream, compression) = source.open()?;
        let (start, stream) = peek(stream, 200)?;
        if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = start[..] {
            return Err(Fault::file("UTF-32 is not read; save the file as UTF-8"));
        }
        let known = (encoding_rs::Encoding::for_bom(&start).map(|(marked, _)| marked))
            .or(chosen.map(|chosen| chosen.0))
            .or(match start[..] {
                [1..=127, 0, 1..=255, 0, ..] => Some(UTF_16LE),
                [0, 1..=127, 0, 1..=255, ..] => Some(UTF_16BE),
                _ => declared_in_xml(&start),
            });
        Ok(Self {
            stream,
            raw: vec![0; CHUNK].into(),
            carried: 0,
            state: known.map_or(State::Ascii, |known| State::Known(known.new_decoder())),
            compression,
            ended: false,
        })
    }

    /// The compression and the encoding so far, where they are not the plain ones.
    pub(super) fn detected(&self) -> impl Iterator<Item = String> + use<> {
        let encoding = match &self.state {
            State::Windows1252 => Some("Windows-1252"),
            State::Known(known) if known.encoding() != UTF_8 => Some(known.encoding().name()),
            _ => None,
        };
        self.compression.into_iter().chain(encoding).map(Into::into)
    }

    /// Whether nothing but the look of the text speaks for its encoding.
    pub(super) fn is_guessing(&self) -> bool {
        matches!(self.state, State::Windows1252)
    }

    /// Appends more text, or returns `false` at the end. After an error, `out` ends where it lies.
    pub(super) fn fill(&mut self, out: &mut String) -> Result<bool, Fault> {
        if self.ended {
            return Ok(false);
        }
        let mut length = std::mem::take(&mut self.carried);
        while length < CHUNK && !self.ended {
            match self.stream.read(&mut self.raw[length..]) {
                Ok(0) => self.ended = true,
                Ok(more) => length += more,
                Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause.into()),
            }
        }
        if let State::Known(decoder) = &mut self.state {
            let room = decoder.max_utf8_buffer_length_without_replacement(length);
            out.reserve(room.unwrap_or(4 * CHUNK));
            let bytes = &self.raw[..length];
            let (result, _) = decoder.decode_to_string_without_replacement(bytes, out, self.ended);
            let name = decoder.encoding().name();
            return match result {
                DecoderResult::InputEmpty => Ok(true),
                _ => Err(Fault::file(format!(
                    "the text is not valid {name}; check --encoding, or save the file again"
                ))),
            };
        }
        let unfinished = |at: &usize| self.raw[*at] >= 0xc0;
        let end = match self.ended {
            true => length,
            false => (length - 3..length).rfind(unfinished).unwrap_or(length),
        };
        self.state = guess(&self.state, &self.raw[..end], out)?;
        self.raw.copy_within(end..length, 0);
        self.carried = length - end;
        Ok(true)
    }
}

fn guess(state: &State, bytes: &[u8], out: &mut String) -> Result<State, Fault> {
    if let Ok(text) = str::from_utf8(bytes) {
        let next = match state {
            State::Windows1252 if text.is_ascii() => Some(State::Windows1252),
            State::Windows1252 => None,
            State::Ascii if text.is_ascii() => Some(State::Ascii),
            _ => Some(State::Utf8),
        };
        let ascii = || text.find(|letter: char| !letter.is_ascii()).unwrap_or(0);
        out.push_str(if next.is_some() {
            text
        } else {
            &text[..ascii()]
        });
        return next.ok_or_else(|| Fault::file(MIXED));
    }
    // Western text has no long runs of accents, and none of the bytes that Windows-1252 lacks.
    let foreign = bytes.utf8_chunks().any(|chunk| {
        let unassigned = |byte: &u8| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d);
        chunk.invalid().iter().any(unassigned)
    }) || (bytes.windows(4)).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    if !foreign && !has_utf8 && !matches!(state, State::Utf8) {
        out.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0);
        return Ok(State::Windows1252);
    }
    out.extend(bytes.utf8_chunks().next().map(|chunk| chunk.valid()));
    Err(Fault::file(if foreign {
        "the text is neither UTF-8 nor Windows-1252; name its encoding with --encoding"
    } else {
        MIXED
    }))
}

/// The encoding of `<?xml version="1.0" encoding="..."?>`. Editors that save a file again leave a
/// claim of UTF-8 or UTF-16 in place, so those are left to the bytes to prove.
fn declared_in_xml(start: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let start = String::from_utf8_lossy(start);
    let (declaration, _) = start.strip_prefix("<?xml")?.split_once("?>")?;
    let name = declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    encoding_rs::Encoding::for_label_no_replacement(name.as_bytes())
        .filter(|declared| declared.output_encoding() != UTF_8)
}
