//! Records of CSV, as Neo4j's LOAD CSV reads them.
//!
//! That differs from RFC 4180, and so from the crate `csv`, in two ways on which scripts rely. An
//! empty field is null unless it is quoted. And within quotes, `\"` and `\\` stand for `"` and `\`.

use std::{
    io::{self, BufRead},
    sync::Arc,
};

use crate::admission::Share;

/// Without these limits, one quote that is never closed would make a field of a whole file.
const MAX_RECORD_BYTES: usize = 4 << 20;
const MAX_FIELDS: usize = 10_000;

/// The buffers for reading and for gzip, and a record of the usual size.
const READER_BYTES: usize = 128 << 10;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The line on which a record begins, and its fields. A blank line has none.
pub(super) type Record = (u64, Vec<Option<Arc<str>>>);

#[derive(Clone, Copy, PartialEq)]
enum Place {
    FieldStart,
    Unquoted,
    Quoted,
    AfterBackslash,
    /// After a quote that either ends the field or is the first of two.
    AfterQuote,
}

pub(super) struct Records {
    input: Box<dyn BufRead + Send>,
    terminator: u8,
    line: u64,
    /// A line feed after this is a part of the same line break.
    is_after_return: bool,
    field: Vec<u8>,
    share: Share,
}

impl Records {
    pub(super) fn new(
        mut input: Box<dyn BufRead + Send>,
        terminator: u8,
        mut share: Share,
    ) -> io::Result<Self> {
        (share.blocking_grow(READER_BYTES as u64)).map_err(io::Error::other)?;
        if input.fill_buf()?.starts_with(BYTE_ORDER_MARK) {
            input.consume(BYTE_ORDER_MARK.len());
        }
        Ok(Self {
            input,
            terminator,
            line: 1,
            is_after_return: false,
            field: Vec::new(),
            share,
        })
    }

    fn byte(&mut self) -> io::Result<Option<u8>> {
        let byte = self.input.fill_buf()?.first().copied();
        self.input.consume(byte.map_or(0, |_| 1));
        Ok(byte)
    }

    /// `None` at the end of the file.
    fn fields(&mut self) -> io::Result<Option<Vec<Option<Arc<str>>>>> {
        let (mut fields, mut place, mut bytes) = (Vec::new(), Place::FieldStart, 0);
        while let Some(byte) = self.byte()? {
            let was_after_return = std::mem::replace(&mut self.is_after_return, byte == b'\r');
            let continues_break = was_after_return && byte == b'\n';
            self.line += u64::from(matches!(byte, b'\r' | b'\n') && !continues_break);
            if continues_break && bytes == 0 {
                continue;
            }
            bytes += 1;
            if bytes % READER_BYTES == 0 {
                self.make_room(bytes)?;
            }
            place = match (place, byte) {
                (Place::Quoted, b'"') => Place::AfterQuote,
                (Place::Quoted, b'\\') => Place::AfterBackslash,
                (Place::AfterBackslash, b'"' | b'\\')
                | (Place::AfterQuote, b'"')
                | (Place::Quoted, _) => {
                    self.field.push(byte);
                    Place::Quoted
                }
                (Place::AfterBackslash, _) => {
                    self.field.extend([b'\\', byte]);
                    Place::Quoted
                }
                (_, b'\r' | b'\n') if bytes == 1 => return Ok(Some(fields)),
                (_, b'\r' | b'\n') => break,
                _ if byte == self.terminator => {
                    self.end_field(place, &mut fields)?;
                    Place::FieldStart
                }
                (Place::FieldStart, b'"') => Place::Quoted,
                (Place::AfterQuote, b' ' | b'\t') => Place::AfterQuote,
                (Place::AfterQuote, _) => {
                    return Err(io::Error::other("text follows a closing quote"));
                }
                _ => {
                    self.field.push(byte);
                    Place::Unquoted
                }
            };
        }
        if bytes == 0 {
            return Ok(None);
        }
        self.end_field(place, &mut fields).map(|()| Some(fields))
    }

    fn make_room(&mut self, bytes: usize) -> io::Result<()> {
        if bytes >= MAX_RECORD_BYTES {
            let cause = format!("the row exceeds the limit of {MAX_RECORD_BYTES} bytes");
            return Err(io::Error::other(cause));
        }
        // The buffer of a field doubles as it grows, and is then copied.
        let needed = 3 * (bytes + READER_BYTES) as u64;
        let missing = needed.saturating_sub(self.share.bytes());
        self.share.blocking_grow(missing).map_err(io::Error::other)
    }

    fn end_field(&mut self, place: Place, fields: &mut Vec<Option<Arc<str>>>) -> io::Result<()> {
        if fields.len() == MAX_FIELDS {
            return Err(io::Error::other(format!(
                "the row has more than {MAX_FIELDS} fields"
            )));
        }
        fields.push(match (place, str::from_utf8(&self.field)) {
            (Place::FieldStart, _) => None,
            (Place::Quoted | Place::AfterBackslash, _) => {
                return Err(io::Error::other("a quote is never closed"));
            }
            (_, Ok(text)) => Some(text.into()),
            (_, Err(_)) => return Err(io::Error::other("the text is not UTF-8")),
        });
        self.field.clear();
        Ok(())
    }
}

impl Iterator for Records {
    type Item = Result<Record, String>;

    fn next(&mut self) -> Option<Self::Item> {
        let line = self.line;
        let fields = self
            .fields()
            .map_err(|cause| format!("line {line}: {cause}"));
        Some(fields.transpose()?.map(|fields| (line, fields)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Memory,
        admission::{Account, Holder},
    };

    /// Each record as its line and its fields, with `-` for null.
    fn read(text: impl Into<Vec<u8>>) -> Result<Vec<String>, String> {
        let share = Holder::new(&Account::new(Memory::default())).share("a test");
        let records = Records::new(Box::new(io::Cursor::new(text.into())), b',', share).unwrap();
        let shown = |(line, fields): Record| {
            let fields = fields.iter().map(|field| field.as_deref().unwrap_or("-"));
            format!("{line}:{}", Vec::from_iter(fields).join("|"))
        };
        records.map(|record| record.map(shown)).collect()
    }

    #[test]
    fn quotes_nulls_and_line_breaks() {
        let text = "\u{feff}a,,\"\",b\"c\r\n\r\n\"x,\r\n\"\"y\"\"\" ,\"\\\"\\\\\\n\"\r,\nlast";
        let expected = [
            "1:a|-||b\"c",
            "2:",
            "3:x,\r\n\"y\"|\"\\\\n",
            "5:-|-",
            "6:last",
        ];
        assert_eq!(read(text).unwrap(), expected);
        assert_eq!(read("").unwrap(), [""; 0]);
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let endless = format!("\"{}", "x".repeat(MAX_RECORD_BYTES));
        for (text, cause) in [
            (&b"a\n\"b\n"[..], "line 2: a quote is never closed"),
            (b"\"a\"b", "line 1: text follows"),
            (b"a\nb\n\xE9", "line 3: the text is not UTF-8"),
            (&[b','; MAX_FIELDS], "line 1: the row has more"),
            (endless.as_bytes(), "line 1: the row exceeds"),
        ] {
            assert!(read(text).unwrap_err().starts_with(cause), "{cause}");
        }
    }
}
