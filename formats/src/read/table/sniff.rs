//! Works out a table's separator, its header and where its data starts, from its first rows.
//!
//! A header with known names (`source`, `:START_ID`, ...) settles all three. Without one, the
//! separator is the one that gives the most regular rows, and the first row is a header if it has
//! words where the others have numbers. Every guess that could lose a row is told to the user.

use super::{
    sample::{Row, Sample},
    split::{Comments, Dialect},
};
use crate::{
    Format,
    format::extension,
    read::{
        ReadOptions, Separator,
        blocks::{Head, count_lines, line_end, lines},
        error::{Fault, shown},
        header::{self, Heading},
        input::Source,
        layout::recognise,
        rows::Element,
    },
};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 20;

pub(super) struct Sniffed {
    /// Its rows are the first data rows.
    pub(super) sample: Sample,
    pub(super) header: Option<Vec<Heading>>,
    /// The offset of the data.
    pub(super) start: usize,
    pub(super) notes: Vec<String>,
}

struct Sniffer<'a> {
    text: &'a str,
    source: &'a Source,
    options: &'a ReadOptions,
    notes: Vec<String>,
}

pub(super) fn sniff(head: &Head, source: &Source, options: &ReadOptions) -> Result<Sniffed, Fault> {
    let text = head.text.as_str();
    let mut start = lines(text, 1)
        .take(options.skip_lines)
        .last()
        .map_or(0, |line| line.next);
    if start == text.len() && !head.complete {
        return Err(Fault::file(
            "--skip-lines passes over more than the part that is examined",
        ));
    }
    let mut separator = options
        .separator
        .or((options.format == Some(Format::Tsv)).then_some(Separator::TAB));
    // Excel's hint, `sep=;`.
    let (end, next) = line_end(text.as_bytes(), start);
    let hint = text[start..end].trim_matches('"').strip_prefix("sep=");
    if let Some(Ok(hinted)) = hint.and_then(|rest| rest.get(..1)).map(str::parse) {
        (separator, start) = (separator.or(Some(hinted)), next);
    }
    let mut candidates = vec![
        Separator::COMMA,
        Separator::BAR,
        Separator::SEMICOLON,
        Separator::TAB,
    ];
    let named_csv = matches!(extension(&source.path).as_str(), "csv" | "tsv");
    if options.format != Some(Format::Csv) && !(named_csv && source.vertices) {
        candidates.push(Separator::BLANKS);
    }
    let take = |separator| {
        let dialect = Dialect {
            separator,
            comments: if options.no_comments {
                Comments::None
            } else {
                Comments::All
            },
            quotes: !options.no_quotes,
            line_end: None,
        };
        Sample::take(text, start, head.complete, dialect)
    };
    let mut samples: Vec<Sample> = separator
        .map_or(candidates, |it| vec![it])
        .into_iter()
        .map(take)
        .collect();

    let mut sniffer = Sniffer {
        text,
        source,
        options,
        notes: Vec::new(),
    };
    let (mut sample, first, headed) = match sniffer.known_header(&samples) {
        Some((chosen, at)) => {
            sniffer.check_titles(&samples[chosen], at)?;
            (samples.swap_remove(chosen), at, true)
        }
        None => {
            let sample = samples.swap_remove(sniffer.most_regular(&samples));
            let first = sniffer.count_titles(&sample);
            let headed = sniffer.looks_like_header(&sample, first);
            (sample, first, headed)
        }
    };
    if first > 0 {
        let (line, title) = sniffer.place(&sample.rows[0]);
        let rows = if first == 1 {
            "a title".into()
        } else {
            format!("the first of {first} title rows")
        };
        sniffer.notes.push(format!(
            "line {line} ({title}) is passed over as {rows}; --skip-lines and --no-header override that"
        ));
    }
    let mut header = None;
    if let Some(row) = sample.rows.get(first) {
        let ending = ["\r\n", "\r"]
            .into_iter()
            .find(|end| text[..row.end].ends_with(end));
        sample.dialect.line_end = ending;
        header = match headed {
            true => Some(row.headings()),
            false => sniffer.commented_header(&sample, start),
        };
        start = if headed { row.end } else { row.start };
    }
    if header.is_some() && !options.no_comments {
        sample.dialect.comments = Comments::UnlikeRows;
    }
    let sample = Sample::take(text, start, head.complete, sample.dialect);
    Ok(Sniffed {
        sample,
        header,
        start,
        notes: sniffer.notes,
    })
}

impl Sniffer<'_> {
    /// The line of a row, and its text for a message.
    fn place(&self, row: &Row) -> (u64, String) {
        let line = 1 + count_lines(&self.text.as_bytes()[..row.start]);
        (line, shown(self.text[row.start..row.end].trim()))
    }

    /// The sample and the row with a header of known names that the rows below it fit best.
    fn known_header(&self, samples: &[Sample]) -> Option<(usize, usize)> {
        let depth = match self.options.header {
            Some(false) => 0,
            _ if self.options.skip_lines > 0 => 1,
            _ => TITLE_ROWS,
        };
        let mut best = None;
        for (chosen, sample) in samples.iter().enumerate() {
            let blanks = sample.dialect.separator == Separator::BLANKS;
            for (at, row) in sample.rows.iter().enumerate().take(depth) {
                let Some(element) = recognise(&row.headings(), self.source.vertices, self.options)
                else {
                    continue;
                };
                let width = row.width();
                let fit = sample.share(at + 1, |it| {
                    it.cells.len() >= width && it.width() <= row.cells.len()
                });
                // One known word in a row of data, or in a sentence, is no header.
                let doubtful = match element {
                    Element::Edge => fit < 50 && (at > 0 || (blanks && width > 3)),
                    Element::Vertex => {
                        let data_above = sample.rows[..at]
                            .iter()
                            .any(|it| it.filled() >= width.max(2));
                        (fit < 50 && (at > 0 || blanks))
                            || data_above
                            || row.has_number()
                            || (!self.source.vertices
                                && sample.key_recurs(at)
                                && sample.share(at + 1, |it| it.is_integer(0)) < 90)
                    }
                };
                let rank = (
                    element,
                    fit >= 50,
                    !blanks || width > 1,
                    usize::MAX - at,
                    !blanks && width > 1,
                    fit,
                    width,
                );
                if !doubtful && best.is_none_or(|(best, _)| rank > best) {
                    best = Some((rank, (chosen, at)));
                }
            }
        }
        best.map(|(_, found)| found)
    }

    /// Refuses to drop rows above a header that may well be data.
    fn check_titles(&self, sample: &Sample, at: usize) -> Result<(), Fault> {
        let header = &sample.rows[at];
        let integer_keys = sample.share(at + 1, |row| row.is_integer(0)) > 90;
        let set_apart = integer_keys || header.after_gap || (at == 1 && !sample.key_recurs(0));
        let like_data =
            |row: &&Row| row.filled() == header.filled() && (row.is_integer(0) || !set_apart);
        let Some(above) = sample.rows[..at].iter().find(like_data) else {
            return Ok(());
        };
        let (line, text) = self.place(header);
        let cause = format!(
            "{text} looks like a header, but line {} above it looks like data; use --skip-lines {} or --no-header",
            self.place(above).0,
            line - 1
        );
        Err(Fault::at(line, cause))
    }

    fn most_regular(&self, samples: &[Sample]) -> usize {
        let rank = |sample: &Sample| {
            let (length, blanks) = (
                sample.usual_length(0),
                sample.dialect.separator == Separator::BLANKS,
            );
            // An edge list may give only some of its edges a weight.
            let regular = |row: &Row| {
                let own = row.cells.len();
                own > 1 && (own == length || own.max(length) <= 3)
            };
            let share = sample.share(0, regular);
            let integers = sample.share(0, |row| row.is_integer(0) && row.is_integer(1));
            // A title or a header is not held against a separator that splits integers.
            let share = share.max(if integers >= 50 { 100 } else { 0 });
            let share = if self.source.vertices && share < 90 {
                0
            } else {
                share
            };
            (share, integers, !blanks, length * usize::from(share > 0))
        };
        (0..samples.len())
            .max_by_key(|&at| rank(&samples[at]))
            .unwrap_or(0)
    }

    fn count_titles(&self, sample: &Sample) -> usize {
        if self.options.skip_lines > 0
            || self.options.header == Some(false)
            || sample.rows.is_empty()
        {
            return 0;
        }
        let length = sample.usual_length(sample.rows.len() / 2);
        let is_title = |(at, row): &(usize, &Row)| {
            let integer_keys = sample.share(at + 1, |row| row.is_integer(0)) >= 50;
            let (own, alone) = (row.cells.len(), row.filled() == 1 && !self.source.vertices);
            let wordy = own.max(length) > 3 && !row.has_number();
            let unlike = own != length && (integer_keys || wordy) && !sample.key_recurs(*at);
            at + 1 < sample.rows.len()
                && own > 0
                && !row.is_number(0)
                && length > 1
                && (alone || unlike)
        };
        sample
            .rows
            .iter()
            .enumerate()
            .take(TITLE_ROWS)
            .take_while(is_title)
            .count()
    }

    fn looks_like_header(&mut self, sample: &Sample, at: usize) -> bool {
        let Some(row) = sample.rows.get(at).filter(|row| !row.cells.is_empty()) else {
            return false;
        };
        if let Some(told) = self.options.header {
            return told;
        } else if row.has_number() || sample.key_recurs(at) {
            return false;
        }
        let below = &sample.rows[at + 1..];
        let heads_numbers = |column: usize| {
            let mut cells = below
                .iter()
                .filter(|row| !row.cell(column).is_empty())
                .peekable();
            let titled = !row.cell(column).is_empty() && !self.options.is_null(row.cell(column));
            titled && cells.peek().is_some() && cells.all(|row| row.is_number(column))
        };
        let typed = row.headings().iter().any(|heading| !heading.is_plain());
        let headed = typed || (0..row.cells.len()).any(heads_numbers);
        let (line, text) = self.place(row);
        self.notes.push(match headed {
            true => format!(
                "line {line} ({text}) is taken as the header; if it is data, use --no-header"
            ),
            false => {
                format!("line {line} ({text}) is taken as data; if it is a header, use --header")
            }
        });
        headed
    }

    /// A header written as a comment, as in `# source, target, time` or `#,from,to`. In the files
    /// of SNAP such a line changes nothing, so that their third column stays the weight.
    fn commented_header(&self, sample: &Sample, start: usize) -> Option<Vec<Heading>> {
        let (first, separator) = (sample.rows.first()?, sample.dialect.separator);
        let line = lines(&self.text[start..first.start], 1)
            .filter(|it| !it.text.is_empty())
            .last()?;
        let names = line
            .text
            .strip_prefix(['#', '%'])
            .filter(|_| self.options.header.is_none())?;
        let row = Sample::take(names, 0, true, sample.dialect)
            .rows
            .into_iter()
            .next()?;
        let headings = row.headings();
        let element = recognise(&headings, self.source.vertices, self.options)?;
        let plain = matches!(separator, Separator::TAB | Separator::BLANKS)
            && (element == Element::Vertex || header::endpoints(&headings) == (Some(0), Some(1)));
        (row.cells.len() == first.cells.len() && !plain).then_some(headings)
    }
}
