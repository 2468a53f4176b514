//! Cuts text into blocks of whole records, and parses them a wave at a time on all cores.
//!
//! A line ends with LF, CRLF or a bare CR. A block never ends between the two bytes of a CRLF.

use memchr::{memchr, memchr_iter, memchr2, memrchr2};
use rayon::prelude::*;

use super::{
    Encoding, MAX_RECORD_BYTES, ReadOptions, decode::Decoder, error::Fault, input::Source,
};

const BLOCK_BYTES: usize = 512 << 10;

/// How many lines end in `text`.
pub(super) fn count_lines(text: &[u8]) -> u64 {
    let mut count = memchr_iter(b'\n', text).count();
    if memchr(b'\r', text).is_some() {
        let bare = |&at: &usize| text.get(at + 1) != Some(&b'\n');
        count += memchr_iter(b'\r', text).filter(bare).count();
    }
    count as u64
}

/// Where the line that holds offset `at` ends, and where the next one starts.
#[inline]
pub(super) fn line_end(text: &[u8], at: usize) -> (usize, usize) {
    match memchr2(b'\n', b'\r', &text[at..]).map(|found| at + found) {
        Some(end) if text[end..].starts_with(b"\r\n") => (end, end + 2),
        Some(end) => (end, end + 1),
        None => (text.len(), text.len()),
    }
}

/// A line without the blanks around it.
pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    pub(super) number: u64,
    /// The offset of the next line.
    pub(super) next: usize,
}

pub(super) fn lines(text: &str, first_line: u64) -> impl Iterator<Item = Line<'_>> {
    let mut at = 0;
    (first_line..).map_while(move |number| {
        let (end, next) = line_end(text.as_bytes(), at);
        let start = std::mem::replace(&mut at, next);
        let line = text[start..end].trim_ascii();
        (start < text.len()).then_some(Line {
            text: line,
            number,
            next,
        })
    })
}

/// The length of the whole lines at the start of unfinished text.
fn whole_lines(text: &str) -> usize {
    let text = text.strip_suffix('\r').unwrap_or(text);
    memrchr2(b'\n', b'\r', text.as_bytes()).map_or(0, |end| end + 1)
}

pub(super) fn too_long(line: u64) -> Fault {
    let limit = MAX_RECORD_BYTES >> 20;
    let cause = format!("the line or row is longer than the limit of {limit} MiB");
    Fault::at(line, cause)
}

/// The start of a file, from which its format is worked out.
pub(super) struct Head {
    /// Whole lines, unless the first one is beyond the limit.
    pub(super) text: String,
    /// Whether that is all of the file.
    pub(super) complete: bool,
}

impl Head {
    pub(super) fn of(source: &Source, encoding: Option<Encoding>) -> Result<Self, Fault> {
        let mut decoder = Decoder::open(source, encoding)?;
        let (mut text, mut wanted) = (String::new(), 128 << 10);
        loop {
            let filled = decoder.fill(&mut text);
            let complete = !filled.map_err(|it| it.or_line(1 + count_lines(text.as_bytes())))?;
            if !complete && text.len() < wanted {
                continue;
            }
            let is_comment = |line: &str| line.starts_with(['#', '%']) || line.starts_with("c ");
            let rows = lines(&text, 1).filter(|it| !it.text.is_empty() && !is_comment(it.text));
            let enough = rows.take(50).count() == 50;
            if complete || enough || text.len() > MAX_RECORD_BYTES {
                let whole = whole_lines(&text);
                if !complete && whole > 0 {
                    text.truncate(whole);
                }
                return Ok(Self { text, complete });
            }
            wanted = (wanted * 2).min(MAX_RECORD_BYTES + 1);
        }
    }
}

/// Whole records.
pub(super) struct Block {
    pub(super) text: String,
    first_line: u64,
}

impl Block {
    pub(super) fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        lines(&self.text, self.first_line)
    }

    /// The number of the line that starts at `offset`. It counts from the start of the block.
    pub(super) fn line_at(&self, offset: usize) -> u64 {
        self.first_line + count_lines(&self.text.as_bytes()[..offset])
    }
}

/// Given whole lines, the length of the whole records among them.
type Boundary = Box<dyn Fn(&str) -> usize + Send>;

pub(super) struct Blocks {
    pub(super) decoder: Decoder,
    pending: String,
    line: u64,
    block_bytes: usize,
    boundary: Boundary,
    ahead: Option<Vec<Block>>,
    /// Held back until the blocks before it are done, so that the first fault is the one told.
    fault: Option<Fault>,
}

impl Blocks {
    /// Blocks of lines, starting `skip` bytes into the text.
    pub(super) fn open(source: &Source, options: &ReadOptions, skip: usize) -> Result<Self, Fault> {
        let mut decoder = Decoder::open(source, options.encoding)?;
        let mut pending = String::new();
        while pending.len() < skip && decoder.fill(&mut pending)? {}
        let (skipped, rest) = (pending.split_at_checked(skip))
            .ok_or_else(|| Fault::file("the file changed while it was being read"))?;
        Ok(Self {
            decoder,
            line: 1 + count_lines(skipped.as_bytes()),
            pending: rest.to_owned(),
            block_bytes: options.block_bytes.unwrap_or(BLOCK_BYTES).max(1),
            boundary: Box::new(str::len),
            ahead: None,
            fault: None,
        })
    }

    /// For records that may span lines.
    pub(super) fn cut_at(mut self, boundary: impl Fn(&str) -> usize + Send + 'static) -> Self {
        self.boundary = Box::new(boundary);
        self
    }

    pub(super) fn next(&mut self) -> Result<Option<Block>, Fault> {
        let mut wanted = self.block_bytes;
        let end = loop {
            let mut more = true;
            self.pending
                .reserve((wanted + (64 << 10)).saturating_sub(self.pending.len()));
            while more && self.pending.len() <= wanted {
                more = self.decoder.fill(&mut self.pending).map_err(|fault| {
                    fault.or_line(self.line + count_lines(self.pending.as_bytes()))
                })?;
            }
            if !more {
                break self.pending.len();
            }
            let window = &self.pending[..self.pending.floor_char_boundary(wanted)];
            let whole = whole_lines(window);
            match (self.boundary)(&window[..whole]) {
                0 if wanted < MAX_RECORD_BYTES => wanted = (wanted * 2).min(MAX_RECORD_BYTES),
                0 if whole > 0 => {
                    let limit = MAX_RECORD_BYTES >> 20;
                    let cause = format!(
                        "a quote is not closed within the limit of {limit} MiB; if quotes are \
                         ordinary characters here, use --no-quotes"
                    );
                    return Err(Fault::at(self.line, cause));
                }
                0 => return Err(too_long(self.line)),
                end => break end,
            }
        };
        let text = if end < self.pending.len() / 2 {
            self.pending.drain(..end).collect()
        } else {
            let mut rest = String::with_capacity(self.block_bytes + (64 << 10));
            rest.push_str(&self.pending[end..]);
            self.pending.truncate(end);
            std::mem::replace(&mut self.pending, rest)
        };
        let first_line = self.line;
        self.line += count_lines(text.as_bytes());
        Ok((end > 0).then_some(Block { text, first_line }))
    }

    fn wave(&mut self) -> Vec<Block> {
        let mut wave = Vec::new();
        while self.fault.is_none() && wave.len() < 2 * rayon::current_num_threads() {
            match self.next() {
                Ok(Some(block)) => wave.push(block),
                Ok(None) => break,
                Err(fault) => self.fault = Some(fault),
            }
        }
        wave
    }

    /// Parses the next few blocks in parallel while reading those after them. Empty at the end.
    pub(super) fn parse_wave<T: Send>(
        &mut self,
        parse: impl Fn(&Block) -> T + Sync,
    ) -> Result<Vec<(Block, T)>, Fault> {
        let wave = self.ahead.take().unwrap_or_else(|| self.wave());
        if wave.is_empty() {
            return self.fault.take().map_or(Ok(Vec::new()), Err);
        }
        let (ahead, parsed): (_, Vec<T>) =
            rayon::join(|| self.wave(), || wave.par_iter().map(&parse).collect());
        self.ahead = Some(ahead);
        Ok(wave.into_iter().zip(parsed).collect())
    }
}
