//! Rows that are not as the others: totals, a stray blank, too few or too many fields.

use super::BlockParser;
use crate::read::table::{split::Field, totals};
use crate::read::{
    Separator,
    error::shown,
    header::{Heading, Role},
    number::Look,
    rows::Element,
};

impl BlockParser<'_> {
    /// Whether a row holds totals, or belongs to the other half of the file.
    #[inline]
    pub(super) fn passes_over(&mut self, fields: &[Field<'_>], text: &str, start: usize) -> bool {
        let is_empty = |at: usize| fields.get(at).is_none_or(|field| field.text.is_empty());
        if let Some(half) = self.table.half {
            return is_empty(half.start) == half.is_of_edges;
        } else if !totals::is_like_one(fields.iter().map(|it| &*it.text))
            || self.options.keep_totals == Some(true)
        {
            return false;
        }
        let layout = &self.table.layout;
        let lacks_a_key = [Role::Key, Role::Source, Role::Target]
            .into_iter()
            .filter_map(|role| layout.position(role))
            .any(is_empty);
        if lacks_a_key || self.table.totals_are_plain {
            self.findings.totals.add(Look::Text, text.trim(), start);
            return true;
        } else if layout.element == Element::Vertex && self.table.headed && !layout.marked {
            self.findings
                .possible_totals
                .add(Look::Text, text.trim(), start);
        }
        false
    }

    /// Tries a bad row again, in case it is numbers with a blank where the others have a tab.
    #[cold]
    pub(super) fn row_with_blanks(
        &mut self,
        fields: &[Field<'_>],
        start: usize,
        cause: String,
    ) -> Result<(), String> {
        let words = || {
            fields
                .iter()
                .flat_map(|field| field.text.split_ascii_whitespace())
        };
        let is_short =
            self.table.dialect.separator == Separator::TAB && fields.len() < self.table.min_width;
        if !is_short
            || fields.iter().any(|it| it.quoted || it.text.is_empty())
            || !words().all(|word| Look::of(word, None).is_number())
        {
            return Err(cause);
        }
        let fields: Vec<Field<'_>> = words()
            .map(|word| Field {
                text: word.into(),
                quoted: false,
            })
            .collect();
        self.row(&fields, start).map_err(|_| cause)
    }

    pub(super) fn check_shape(&self, fields: &[Field<'_>]) -> Result<(), String> {
        let (table, columns) = (self.table, &self.table.layout.columns);
        let width = fields
            .iter()
            .rposition(|field| !field.text.is_empty())
            .map_or(0, |last| last + 1);
        if fields.len() < table.min_width || width > columns.len() {
            let (found, expected) = match width > columns.len() {
                true => (width, columns.len()),
                false => (fields.len(), table.min_width),
            };
            let (plural, separator) = (if found == 1 { "" } else { "s" }, table.dialect.separator);
            let advice = if found > expected {
                "; a field that holds the separator must be in quotes"
            } else {
                ""
            };
            return Err(format!(
                "the row has {found} field{plural} where {expected} separated by {separator} are expected: {}{advice}",
                shown(
                    &fields
                        .iter()
                        .take(8)
                        .map(|it| &*it.text)
                        .collect::<Vec<_>>()
                        .join(&char::from(separator.0).to_string())
                )
            ));
        }
        let repeats = |(field, column): (&Field<'_>, &Heading)| {
            !field.quoted && field.text.trim_start_matches('\u{feff}') == column.title
        };
        match table.headed && fields.iter().zip(columns).all(repeats) {
            true => Err("the row repeats the header".into()),
            false => Ok(()),
        }
    }
}
