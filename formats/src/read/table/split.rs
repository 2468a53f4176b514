//! Splits delimited text into records and fields.
//!
//! The `csv` crate is not enough here: a loader must split on runs of blanks, know which fields
//! were quoted, allow blanks around quotes, and refuse a stray quote where that crate would swallow
//! the following rows in silence.
//!
//! A quote counts only at the start of a field, and `""` inside stands for one. Fields that are
//! not quoted are trimmed. After a broken record, reading goes on with the next line.

use std::borrow::Cow;

use memchr::memchr;

use crate::read::{MAX_COLUMNS, Separator, blocks::line_end};

/// Which of the lines that start with `#` or `%` are comments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comments {
    All,
    /// Not those that look like a row, such as `#rust,#go`.
    UnlikeRows,
    None,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub(super) separator: Separator,
    pub(super) comments: Comments,
    pub(super) quotes: bool,
    /// The file's line end, if not LF. Inside quotes it stands for LF, which it was before the
    /// file was saved that way.
    pub(super) line_end: Option<&'static str>,
}

#[derive(Debug)]
pub(super) struct Field<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) quoted: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Record {
    Fields,
    Comment {
        /// Whether text follows the mark directly, as it would in a key.
        like_a_row: bool,
    },
    Unclosed,
    TextAfterQuote,
    TooWide,
}

impl Record {
    /// What is wrong with a broken record.
    pub(super) fn fault(&self) -> Option<String> {
        const FLAG: &str = "if quotes are ordinary characters here, use --no-quotes";
        Some(match self {
            Self::Fields | Self::Comment { .. } => return None,
            Self::Unclosed => format!("a quote is never closed; {FLAG}"),
            Self::TextAfterQuote => {
                format!(
                    "text follows a closing quote (a quote inside quotes is written twice); {FLAG}"
                )
            }
            Self::TooWide => format!("the row has more fields than the limit of {MAX_COLUMNS}"),
        })
    }
}

pub(super) struct Records<'a> {
    text: &'a str,
    dialect: Dialect,
    /// Where the next record starts.
    pub(super) at: usize,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, dialect: Dialect) -> Self {
        Self {
            text,
            dialect,
            at: 0,
        }
    }

    pub(super) fn next(&mut self, fields: &mut Vec<Field<'a>>) -> Option<Record> {
        let bytes = self.text.as_bytes();
        fields.clear();
        if self.at == bytes.len() {
            return None;
        }
        let mut at = self.skip_padding(self.at);
        if let Some(comment) = self.comment(at) {
            return Some(comment);
        }
        let (separator, blanks) = (
            self.dialect.separator.0,
            self.dialect.separator == Separator::BLANKS,
        );
        let other = if blanks { b'\t' } else { separator };
        let ends_field =
            |byte: u8| byte == separator || byte == other || byte == b'\n' || byte == b'\r';
        let broken = loop {
            let start = at;
            let field = if self.dialect.quotes && bytes.get(at) == Some(&b'"') {
                let Some((text, end)) = self.quoted(at + 1) else {
                    break Record::Unclosed;
                };
                at = if blanks { end } else { self.skip_padding(end) };
                if !bytes.get(at).is_none_or(|&byte| ends_field(byte)) {
                    at = start;
                    break Record::TextAfterQuote;
                }
                Field { text, quoted: true }
            } else {
                at += (bytes[at..].iter().position(|&byte| ends_field(byte)))
                    .unwrap_or(bytes.len() - at);
                Field {
                    text: self.text[start..at].trim().into(),
                    quoted: false,
                }
            };
            if fields.len() < MAX_COLUMNS {
                fields.push(field);
            } else if !field.text.is_empty() {
                break Record::TooWide;
            }
            if blanks {
                at = self.skip_padding(at);
            }
            match bytes[at..] {
                [] => self.at = at,
                [b'\r', b'\n', ..] => self.at = at + 2,
                [b'\r' | b'\n', ..] => self.at = at + 1,
                _ => {
                    at = self.skip_padding(at + usize::from(!blanks));
                    continue;
                }
            }
            return Some(Record::Fields);
        };
        self.at = line_end(bytes, at).1;
        Some(broken)
    }

    #[inline]
    fn skip_padding(&self, mut at: usize) -> usize {
        let tab_pads = self.dialect.separator != Separator::TAB;
        let pads = |byte: &u8| *byte == b' ' || (*byte == b'\t' && tab_pads);
        while self.text.as_bytes().get(at).is_some_and(pads) {
            at += 1;
        }
        at
    }

    fn comment(&mut self, at: usize) -> Option<Record> {
        let bytes = self.text.as_bytes();
        let mark = *bytes.get(at).filter(|mark| matches!(mark, b'#' | b'%'))?;
        let (end, next) = line_end(bytes, at);
        let rest = &bytes[at + 1..end];
        let like_a_row = (rest.first()).is_some_and(|&byte| byte != mark && byte != b' ');
        let is_comment = match self.dialect.comments {
            Comments::All => true,
            Comments::UnlikeRows => !like_a_row || !rest.contains(&self.dialect.separator.0),
            Comments::None => false,
        };
        is_comment.then(|| {
            self.at = next;
            Record::Comment { like_a_row }
        })
    }

    /// The text of the quoted field that starts at `start`, and where it ends.
    fn quoted(&self, start: usize) -> Option<(Cow<'a, str>, usize)> {
        let bytes = self.text.as_bytes();
        let (mut end, mut doubled) = (start, false);
        loop {
            end += memchr(b'"', &bytes[end..])?;
            if bytes.get(end + 1) != Some(&b'"') {
                break;
            }
            (end, doubled) = (end + 2, true);
        }
        let mut text = Cow::from(&self.text[start..end]);
        if doubled {
            text = text.replace("\"\"", "\"").into();
        }
        if let Some(line_end) = self.dialect.line_end.filter(|end| text.contains(end)) {
            text = text.replace(line_end, "\n").into();
        }
        Some((text, end + 1))
    }
}

/// Given whole lines, the length of the whole records among them.
pub(super) fn whole_records(text: &str, dialect: Dialect) -> usize {
    if !dialect.quotes || memchr(b'"', text.as_bytes()).is_none() {
        return text.len();
    }
    let (mut records, mut fields) = (Records::new(text, dialect), Vec::new());
    loop {
        let start = records.at;
        if matches!(records.next(&mut fields), None | Some(Record::Unclosed)) {
            return start;
        }
    }
}
