//! Finds a header that has none of the known names, or that is written as a comment.

use super::Sniffer;
use crate::read::table::sample::{Row, Sample};
use crate::read::{
    Separator,
    blocks::lines,
    error::{Choice, Fault},
    header::{self, Heading},
    layout::recognise,
    names,
    rows::Element,
};

/// Whether the first two cells are like `protein1` and `protein2`.
fn are_twins(row: &Row) -> bool {
    let [one, other] = [0, 1].map(|at| names::words(row.cell(at)));
    let numbering = |words: &[String], known| {
        words
            .last()
            .is_some_and(|last| names::is_among(last, known))
    };
    one.len() > 1
        && numbering(&one, "1 a")
        && numbering(&other, "2 b")
        && one[0].len() > 2
        && names::without_numbering(row.cell(0)) == names::without_numbering(row.cell(1))
}

/// Whether a row has words that headers have, and the rows below it are not made the same way.
fn has_usual_titles(row: &Row, below: &[Row]) -> bool {
    let known = (0..row.cells.len())
        .filter(|&at| names::is_title(row.cell(at)))
        .count();
    let is_alike = |other: &Row| {
        (0..2).any(|at| {
            names::without_numbering(other.cell(at)) == names::without_numbering(row.cell(at))
        })
    };
    let is_telling =
        |cell: &String| names::is_among(&cell.to_lowercase(), "name title label weight date");
    let enough = if row.cells.iter().any(is_telling) {
        1
    } else {
        2
    };
    ((known >= enough && 3 * known >= row.filled()) || are_twins(row))
        && !below.iter().any(is_alike)
}

impl Sniffer<'_> {
    pub(super) fn looks_like_header(&mut self, sample: &Sample, at: usize) -> Result<bool, Fault> {
        let Some(row) = sample.rows.get(at).filter(|row| !row.cells.is_empty()) else {
            return Ok(false);
        };
        if let Some(told) = self.options.header {
            return Ok(told);
        } else if row.has_number() || sample.key_recurs(at) {
            return Ok(false);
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
        let is_named = has_usual_titles(row, below);
        if headed && (is_named || row.cells.iter().any(|cell| names::is_reference(cell))) {
            return Ok(true);
        } else if !is_named && !headed && below.len() >= 20 && sample.all_keys_recur_below(at) {
            let saw = format!(
                "{text} is the only row whose keys come in no other, so it may be a header"
            );
            let choices = [
                Choice::new("a header").with("header", ""),
                Choice::new("data").with("no-header", ""),
            ];
            return Err(Fault::unsure(saw, choices).or_line(line));
        }
        let headed = headed || is_named;
        self.notes.push(match headed {
            true => format!(
                "line {line} ({text}) is taken as the header; if it is data, use --no-header"
            ),
            false => {
                format!("line {line} ({text}) is taken as data; if it is a header, use --header")
            }
        });
        Ok(headed)
    }

    /// A header written as a comment, as in `# source, target, time` or `#,from,to`. In the files
    /// of SNAP such a line changes nothing, so that their third column stays the weight.
    pub(super) fn commented_header(&self, sample: &Sample, start: usize) -> Option<Vec<Heading>> {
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
        let is_blank = matches!(separator, Separator::TAB | Separator::BLANKS);
        // With blanks between its fields, any sentence would split like a header.
        let is_named = match separator == Separator::BLANKS {
            true => row.cells.iter().all(|cell| names::is_title(cell)) || are_twins(&row),
            false => {
                has_usual_titles(&row, &sample.rows)
                    || (row.filled() > 2
                        && !row.has_number()
                        && first.has_number()
                        && !line.text[1..].starts_with(' '))
            }
        };
        let adds_nothing = match recognise(&headings, self.source.vertices, self.options) {
            Some(Element::Vertex) => {
                is_blank
                    && !self.source.vertices
                    && (separator == Separator::BLANKS || headings.len() < 3)
            }
            Some(Element::Edge) if header::endpoints(&headings) != (Some(0), Some(1)) => false,
            None if !is_named => true,
            _ => {
                let is_snap = row.cell(0).eq_ignore_ascii_case("FromNodeId") && headings.len() == 3;
                let has_kinds =
                    row.cells.iter().all(|cell| names::kind(cell).is_some()) && !are_twins(&row);
                is_blank && (is_snap || (headings.len() == 2 && !has_kinds))
            }
        };
        (row.cells.len() == first.cells.len() && !adds_nothing).then_some(headings)
    }
}
