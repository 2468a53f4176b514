//! Delimited text: edge lists, CSV and TSV.
//!
//! Each block is parsed under the current readings of the columns and returns the looks of its
//! cells. If these change a reading, the wave is parsed again before any of it goes out; if rows
//! have already gone out under a reading that no longer holds, the pass is void.

mod apoc;
mod columns;
mod infer;
mod matrix;
mod parse;
mod preamble;
mod sample;
mod sniff;
mod split;
mod totals;

use hubline_model::Name;
use rayon::prelude::*;

use super::{
    Parser, ReadOptions, Separator,
    blocks::{Block, Blocks, Head},
    emit::Emitter,
    error::Fault,
    header::{self, Role},
    input::Source,
    layout::Layout,
    rows::Element,
};
use apoc::{Apoc, Half};
use columns::{check_notation, expectations, gephi_direction, untitled_columns};
use infer::{Evidence, Expect, Reading, Verdict};
pub(super) use matrix::Matrix;
use parse::{BlockParser, Findings};
use preamble::Preamble;
use sniff::Sniffed;
use split::Dialect;

struct Table {
    dialect: Dialect,
    layout: Layout,
    headed: bool,
    start: usize,
    /// The fewest fields that a row may have.
    min_width: usize,
    /// By column; `None` where there is nothing to infer.
    expect: Vec<Option<Expect>>,
    /// By column. It outlives a pass, so that the second one knows every type from its start.
    evidence: Vec<Evidence>,
    declares: Option<bool>,
    /// Whether a row with the key "Total" and numbers beside it is no vertex.
    totals_are_plain: bool,
    /// Set where only some rows of the file belong to this table.
    half: Option<Half>,
    detected: Vec<String>,
    notes: Vec<String>,
}

pub(super) fn open(
    head: &Head,
    source: &Source,
    options: &ReadOptions,
) -> Result<Box<dyn Parser>, Fault> {
    let sniffed = sniff::with_any_borrowed_header(head, source, options)?;
    Ok(match Apoc::open(&sniffed, head, source, options)? {
        Some(both) => Box::new(both),
        None => Box::new(Table::new(sniffed, head, source, options)?),
    })
}

impl Table {
    fn new(
        sniffed: Sniffed,
        head: &Head,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let Sniffed {
            sample,
            header,
            start,
            mut notes,
        } = sniffed;
        let preamble = Preamble::of(&head.text);
        let headed = header.is_some();
        let (mut headings, min_width) = match header {
            Some(headings) => {
                let width = headings.iter().rposition(|it| !it.title.is_empty());
                (headings, width.map_or(0, |last| last + 1))
            }
            None => untitled_columns(&sample, source.vertices),
        };
        if preamble.bipartite {
            for (heading, side) in headings.iter_mut().zip(["left", "right"]) {
                heading.space = Some(side.into());
            }
        }
        let first_line = 1 + super::blocks::count_lines(&head.text.as_bytes()[..start])
            - u64::from(headed && start > 0);
        let mut preview = sample.preview(&head.text, head.complete, options);
        let total = totals::take_from(&mut preview);
        for &at in source.sheet.iter().flat_map(|sheet| &sheet.time_columns) {
            if let Some(heading) = headings.get_mut(at) {
                heading.holds_times = true;
            }
        }
        if !headed {
            check_notation(&sample, options).map_err(|fault| fault.or_line(first_line))?;
        }
        let mut layout = Layout::new(headings, &preview, source, options)
            .map_err(|fault| fault.or_line(first_line.max(1)))?;
        if preamble.bipartite {
            layout.implied = None;
        }
        let unused = options
            .column_types
            .iter()
            .filter(|(column, _)| header::find(&layout.columns, column).is_none());
        notes.extend(unused.map(|(column, _)| {
            format!("--column-type names {column}, which is not a column here")
        }));
        let declares = gephi_direction(&mut layout, &sample).or(preamble.directed);
        layout.settle_styles(&preview, options)?;
        notes.append(&mut layout.notes);
        let key = layout.position(Role::Key).filter(|_| !layout.marked);
        let totals_are_plain = options.keep_totals == Some(false)
            || key.is_some_and(|key| totals::are_plain(&preview, key, total.as_deref()));
        let expect = expectations(&mut layout, &sample, headed, options);
        if let Some(time) = layout
            .columns
            .get_mut(3)
            .filter(|it| preamble.konect && !headed && it.name.is_some())
        {
            time.name = Some("timestamp".into());
        }

        let kind = match (preamble.konect, sample.dialect.separator) {
            _ if source.sheet.is_some() => "sheet of a workbook".into(),
            (true, _) => "KONECT edge list".into(),
            _ if layout.columns.len() == 1 => "list".into(),
            (_, separator) => format!("fields separated by {separator}"),
        };
        let mut detected = vec![
            kind,
            if headed { "header" } else { "no header" }.into(),
            layout.describe(),
        ];
        detected.extend(
            preamble
                .bipartite
                .then(|| "bipartite, so the keys are left:N and right:N".into()),
        );
        Ok(Self {
            dialect: sample.dialect,
            evidence: vec![Evidence::default(); layout.columns.len()],
            layout,
            headed,
            start,
            min_width,
            expect,
            declares,
            totals_are_plain,
            half: None,
            detected,
            notes,
        })
    }

    fn name(&self, column: usize) -> Name {
        self.layout.columns[column]
            .name
            .as_deref()
            .unwrap_or_default()
            .into()
    }

    /// Whether a row of two integers is a whole edge, with nothing else to say.
    fn takes_bare_pairs(&self, options: &ReadOptions) -> bool {
        let is = |at: usize, role| {
            self.layout
                .columns
                .get(at)
                .is_some_and(|it| it.role == role && it.space.is_none())
        };
        is(0, Role::Source)
            && is(1, Role::Target)
            && self.min_width == 2
            && options.nulls.is_empty()
    }

    fn separates(&self, byte: u8) -> bool {
        byte == self.dialect.separator.0
            || (byte == b'\t' && self.dialect.separator == Separator::BLANKS)
    }

    fn verdicts(&self, options: &ReadOptions) -> Vec<Verdict> {
        let expect = self
            .expect
            .iter()
            .map(|expect| expect.unwrap_or(Expect::Anything));
        let columns: Vec<_> = expect.zip(&self.evidence).collect();
        infer::decide(&columns, self.dialect.separator, options)
    }

    fn readings(&self, as_text: &[bool], options: &ReadOptions) -> Vec<Reading> {
        let verdicts = self.verdicts(options).into_iter().zip(as_text);
        verdicts
            .map(|(verdict, &as_text)| {
                if as_text {
                    Reading::Text
                } else {
                    verdict.reading
                }
            })
            .collect()
    }

    /// Settles the types, and tells the user what deserves a second look.
    fn conclude(
        &self,
        seen: &Findings,
        as_text: &[bool],
        out: &mut Emitter<'_>,
    ) -> Result<(), Fault> {
        let verdicts = self.verdicts(out.options);
        let inferred = |at: &usize| self.expect[*at].is_some() && !as_text[*at];
        for at in (0..verdicts.len()).filter(inferred) {
            let name = self.name(at);
            if self.expect[at] != Some(Expect::Key) {
                out.file
                    .notes
                    .extend(verdicts[at].conclude(&name, &seen.columns[at])?);
            }
            if let Some(value_type) = verdicts[at].reading.value_type() {
                out.settle(self.layout.element, &name, value_type);
            }
        }
        if !self.headed {
            let used = (0..verdicts.len()).filter(|&at| verdicts[at].reading != Reading::Unknown);
            let named = |at: usize| format!("column {} as {}", at + 1, self.name(at));
            out.file.detected.extend(used.take(4).map(named));
        }
        if verdicts
            .iter()
            .any(|it| it.reading == Reading::Float(super::DecimalMark::Comma))
        {
            out.detected("decimal commas");
        }
        let (keys, comments, short) = (&seen.keys, &seen.comments, &seen.short_rows);
        if let Some((line, key)) = keys
            .first_other
            .as_ref()
            .filter(|_| keys.numbers >= keys.others)
        {
            let others = keys.others;
            out.note(format!(
                "the keys are integers except for {others}, such as {key} on line {line}"
            ));
        }
        if let Some((line, key)) = &seen.float_keys.first_other {
            out.note(format!("the key {key} on line {line} stays as typed, so it is not the integer that it equals"));
        }
        if let Some((line, text)) = &seen.totals.first_other {
            let count = seen.totals.others;
            out.note(format!("{count} row(s) of totals are passed over, such as {text} on line {line}; if they are data, use --keep-totals"));
        }
        if let Some((line, text)) = &seen.possible_totals.first_other {
            out.note(format!("line {line} ({text}) is taken as a vertex; if it is a row of totals, use --skip-totals"));
        }
        if let Some((line, text)) = &comments.first_other {
            out.note(format!(
                "{} comment line(s) among the rows, such as {text} on line {line}; if they are rows, use --no-comments",
                comments.others
            ));
        }
        if let Some((line, _)) = short
            .first_other
            .as_ref()
            .filter(|_| short.others < out.file.edge_rows)
        {
            out.note(format!(
                "{} row(s) have no third field, such as line {line}",
                short.others
            ));
        }
        Ok(())
    }
}

impl Parser for Table {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn has_vertices(&self) -> bool {
        self.layout.element == Element::Vertex
    }

    fn layout(&self) -> Option<&Layout> {
        Some(&self.layout)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.file.detected.extend_from_slice(&self.detected);
        out.file.notes.extend_from_slice(&self.notes);
        let (dialect, options, width) = (self.dialect, out.options, self.layout.columns.len());
        let mut blocks = Blocks::open(source, options, self.start)?
            .cut_at(move |text| split::whole_records(text, dialect));
        let as_text: Vec<bool> = (0..width)
            .map(|at| out.is_text(self.layout.element, &self.name(at)))
            .collect();
        let mut readings = self.readings(&as_text, options);
        let (mut seen, mut sent) = (Findings::new(width), false);
        let directions = (out.directed, out.both_ways);
        loop {
            let parse = |table: &Self, readings: &[Reading], block: &Block| {
                BlockParser::new(table, readings, options, directions).parse(block)
            };
            let mut wave = blocks.parse_wave(|block| parse(self, &readings, block))?;
            if wave.is_empty() {
                break;
            }
            for (block, (_, findings)) in &wave {
                seen.extend(findings, block);
            }
            for (all, seen) in self.evidence.iter_mut().zip(&seen.columns) {
                all.looks.extend(seen.looks);
            }
            let revised = self.readings(&as_text, options);
            if revised != readings {
                if sent
                    && !readings
                        .iter()
                        .zip(&revised)
                        .all(|(old, new)| old.holds_under(*new))
                {
                    out.void_pass()?;
                }
                readings = revised;
                (wave.par_iter_mut())
                    .for_each(|(block, done)| *done = parse(self, &readings, block));
            }
            sent = true;
            wave.into_iter()
                .try_for_each(|(_, (parsed, _))| out.accept(parsed))?;
        }
        out.decoded_by(&blocks.decoder);
        self.conclude(&seen, &as_text, out)
    }
}
