//! Works out a table's separator, its header and where its data starts, from its first rows.
//!
//! A header with known names (`source`, `:START_ID`, ...) settles all three. Without one, the
//! separator is the one that gives the most regular rows, and the first row is a header if it has
//! words where the others have numbers. Every guess that could lose a row is told to the user.

mod unknown_header;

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
        header::Heading,
        input::Source,
        layout::recognise,
        rows::Element,
    },
};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 20;

#[derive(Clone)]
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

/// Like [`sniff`], but a file without a header of its own gets that of the file that it goes on from.
pub(super) fn with_any_borrowed_header(
    head: &Head,
    source: &Source,
    options: &ReadOptions,
) -> Result<Sniffed, Fault> {
    let of_lender = |head: &Head, lender: &Source| {
        let mut options = options.clone();
        let is_alone = lines(&head.text, 1)
            .filter(|line| !line.text.is_empty())
            .count()
            == 1;
        if is_alone && !head.text.starts_with(|first: char| first.is_ascii_digit()) {
            options.header.get_or_insert(true);
        }
        sniff(head, lender, &options)
    };
    let Some(lender) = &source.header else {
        return if source.lends_header {
            of_lender(head, source)
        } else {
            sniff(head, source, options)
        };
    };
    let lent = of_lender(&Head::of(lender, options.encoding)?, lender)?;
    let Some(headings) = lent.header else {
        return sniff(head, source, options);
    };
    let mut told = options.clone();
    (told.header, told.separator) = (Some(false), Some(lent.sample.dialect.separator));
    let body = sniff(head, source, &told)?;
    let is_header = |row: &Row| {
        let repeats = |at: usize| headings.iter().any(|it| it.title == row.cell(at));
        (0..row.width()).all(repeats)
            || (!row.has_number() && recognise(&row.headings(), false, options).is_some())
    };
    if body.sample.rows.first().is_some_and(is_header) {
        told.header = Some(true);
        return sniff(head, source, &told);
    }
    Ok(Sniffed {
        header: Some(headings),
        ..body
    })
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
    let mut separator = (source.sheet.as_ref().map(|_| Separator::COMMA))
        .or(options.separator)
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
            let headed = sniffer.looks_like_header(&sample, first)?;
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
}
