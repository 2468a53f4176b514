//! Amounts as people write them: `$12,000.00`, `(1.234,50 €)`, `CHF 1'000`.
//!
//! A column is one of amounts if all its first cells are numbers in one currency, or if they prove
//! which mark groups their thousands.

use hubline_model::{Value, ValueType};

use super::{
    ColumnType, DecimalMark, ReadOptions,
    error::{Choice, Fault, shown},
    header::{self, Role},
    layout::Layout,
    names,
    number::{Look, Looks, float},
    preview::Preview,
};

const SIGNS: &str = "$€£¥₹₽₩₺₪₫₴₦฿₿";
const CODES: &str =
    "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR SEK NOK DKK PLN CZK BRL MXN ZAR kr zł Kč";
/// Currencies that are not written with a decimal comma where they are at home.
const WITH_POINTS: &str = "$ US$ £ ¥ ₹ USD GBP JPY INR";

#[derive(Clone, Debug, Default)]
pub(super) struct Amount {
    currency: String,
    mark: Option<DecimalMark>,
    has_fractions: bool,
}

/// A cell without its currency and its sign.
struct Parts<'a> {
    negative: bool,
    /// Empty if there is none.
    currency: &'a str,
    digits: &'a str,
}

fn parts(cell: &str) -> Option<Parts<'_>> {
    let bracketed = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let text = bracketed.unwrap_or(cell);
    let start = text.find(|letter: char| letter.is_ascii_digit() || letter == '.')?;
    let end = text.rfind(|letter: char| letter.is_ascii_digit())? + 1;
    let (before, digits, after) = (&text[..start], text.get(start..end)?, &text[end..]);
    let is_padding = |letter: char| letter.is_whitespace() || "-−+()".contains(letter);
    let currency = match (
        before.trim_matches(is_padding),
        after.trim_matches(is_padding),
    ) {
        (currency, "") | ("", currency) => currency,
        _ => return None,
    };
    // `USD100` and `EUR-5` are as likely codes as amounts.
    let is_code = names::is_among(currency, CODES)
        && (before.contains(char::is_whitespace) || after.contains(char::is_whitespace));
    let sign = currency.trim_start_matches(|letter: char| letter.is_ascii_uppercase());
    let is_sign =
        sign.chars().count() == 1 && SIGNS.contains(sign) && currency.len() - sign.len() <= 2;
    let negative = bracketed.is_some() || before.contains(['-', '−', '(']) || after.contains('-');
    (currency.is_empty() || is_sign || is_code).then_some(Parts {
        negative,
        currency,
        digits,
    })
}

impl Amount {
    /// Plain numbers that a file has put in quotes.
    pub(super) fn plain(has_fractions: bool) -> Self {
        Self {
            mark: Some(DecimalMark::Point),
            has_fractions,
            ..Self::default()
        }
    }

    /// Fails with what the cell should have been.
    pub(super) fn read(&self, cell: &str) -> Result<Value, &'static str> {
        let Parts {
            negative,
            currency,
            digits,
        } = parts(cell).ok_or("an amount")?;
        if !currency.is_empty() && currency != self.currency {
            return Err("in the currency of the first rows");
        }
        let (look, sign) = (Look::of(digits, self.mark), if negative { -1 } else { 1 });
        let mark = match look {
            Look::PointOrThousands | Look::CommaOrThousands => {
                return Err("a number that can be read without --decimal");
            }
            Look::Comma => DecimalMark::Comma,
            _ if look.is_number() => self.mark.unwrap_or(DecimalMark::Point),
            _ => return Err("an amount"),
        };
        let is_whole = !self.has_fractions && !digits.contains([mark.letter(), 'e', 'E']);
        let whole = || {
            digits
                .replace(|it: char| !it.is_ascii_digit(), "")
                .parse::<i64>()
                .ok()
        };
        let value = match is_whole {
            true => whole().map(|number| Value::Int(i64::from(sign) * number)),
            false => float(digits, mark).map(|number| Value::Float(f64::from(sign) * number)),
        };
        value.ok_or("an amount that fits 64 bits")
    }
}

/// What the first cells of a column show, if all are amounts.
#[derive(Default)]
struct Seen<'a> {
    currencies: Vec<&'a str>,
    looks: Looks,
    /// The decimal marks that two or more groups of thousands leave possible.
    marks_by_groups: Vec<DecimalMark>,
    /// The first cell that is not a plain number.
    example: Option<(u64, &'a str)>,
}

fn survey(preview: &Preview, at: usize) -> Option<Seen<'_>> {
    let mut seen = Seen::default();
    for (line, cell) in preview.cells(at) {
        let Parts {
            currency, digits, ..
        } = parts(cell)?;
        let look = Look::of(digits, None);
        seen.looks.add(look);
        let mark = if digits.contains('.') {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        };
        if look == Look::Groups && !seen.marks_by_groups.contains(&mark) {
            seen.marks_by_groups.push(mark);
        }
        if !currency.is_empty() && !seen.currencies.contains(&currency) {
            seen.currencies.push(currency);
        }
        if !currency.is_empty()
            || matches!(
                look,
                Look::Groups | Look::CommaOrThousands | Look::PointOrThousands
            )
        {
            seen.example.get_or_insert((line, cell));
        }
    }
    (!seen.looks.any(&[Look::Text, Look::Code, Look::Bool])).then_some(seen)
}

impl Seen<'_> {
    /// The decimal marks that the cells prove.
    fn marks(&self) -> Vec<DecimalMark> {
        let is_proven = |(look, mark): &(Look, DecimalMark)| {
            self.looks.any(&[*look]) || self.marks_by_groups.contains(mark)
        };
        let marks = [
            (Look::Point, DecimalMark::Point),
            (Look::Comma, DecimalMark::Comma),
        ];
        marks.into_iter().filter(is_proven).map(|it| it.1).collect()
    }

    fn has_thousands_under(&self, mark: DecimalMark) -> bool {
        self.looks.any(&[Look::Groups, mark.look_of_thousands()])
    }
}

impl DecimalMark {
    fn letter(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn look_of_thousands(self) -> Look {
        if self == Self::Point {
            Look::CommaOrThousands
        } else {
            Look::PointOrThousands
        }
    }
}

/// Marks the columns of amounts, and returns a note on each.
pub(super) fn settle(
    layout: &mut Layout,
    preview: &Preview,
    options: &ReadOptions,
) -> Result<Vec<String>, Fault> {
    let surveys: Vec<_> = (0..layout.columns.len())
        .map(|at| survey(preview, at))
        .collect();
    let in_file: Vec<DecimalMark> = surveys.iter().flatten().flat_map(Seen::marks).collect();
    let only_points = !in_file.is_empty() && !in_file.contains(&DecimalMark::Comma);
    let mut notes = Vec::new();
    for (at, seen) in surveys.iter().enumerate() {
        let column = &layout.columns[at];
        let is_numeric = matches!(column.declared, Some(ColumnType::Int | ColumnType::Float));
        let in_graph =
            options.type_in_graph(layout.element, column.name.as_deref().unwrap_or_default());
        let is_open =
            column.declared.is_none() && !column.exact && in_graph != Some(ValueType::String);
        if column.role != Role::Property
            || column.array
            || column.style.amount.is_some()
            || !(is_numeric || is_open)
        {
            continue;
        }
        let title = column.shown(at);
        let Some((seen, (line, example))) = seen.as_ref().and_then(|it| Some((it, it.example?)))
        else {
            let unit = common_unit(preview, at).map(shown);
            notes.extend(unit.map(|unit| {
                format!("column {title} stays text because its numbers have the unit {unit}")
            }));
            continue;
        };
        let (currency, marks) = match seen.currencies[..] {
            [] => ("", seen.marks()),
            [currency] => (currency, seen.marks()),
            [one, other, ..] => {
                notes.push(format!(
                    "column {title} stays text because it mixes {one} and {other}"
                ));
                continue;
            }
        };
        let is_amount = is_numeric || !currency.is_empty() || names::is_measure(&column.title);
        let mark = match marks[..] {
            _ if options.decimal.is_some() => options.decimal,
            [mark] => Some(mark),
            [] if names::is_among(currency, WITH_POINTS) || (is_amount && only_points) => {
                Some(DecimalMark::Point)
            }
            _ => None,
        };
        let is_ambiguous = marks.len() > 1
            || seen
                .looks
                .any(&[Look::PointOrThousands, Look::CommaOrThousands]);
        let has_fraction_marks = seen.looks.any(&[Look::Point, Look::Comma]);
        match mark {
            // Without a currency, the looks of all rows decide what the first ones leave open.
            _ if currency.is_empty()
                && options.decimal.is_some()
                && column.declared != Some(ColumnType::Int) =>
            {
                continue;
            }
            Some(mark)
                if currency.is_empty()
                    && !(seen.has_thousands_under(mark) && (is_amount || has_fraction_marks)) =>
            {
                continue;
            }
            None if currency.is_empty() => continue,
            None if is_ambiguous => {
                let saw = format!(
                    "the decimal mark of {} in column {title} is ambiguous",
                    shown(example)
                );
                let choices = [("1,234.5", "point"), ("1.234,5", "comma")].map(|(like, mark)| {
                    Choice::new(format!("numbers like {like}")).with("decimal", mark)
                });
                return Err(Fault::unsure(saw, choices).or_line(line));
            }
            _ => {}
        }
        let has_marks = |mark: DecimalMark| {
            preview
                .cells(at)
                .any(|(_, cell)| cell.contains(mark.letter()))
        };
        let amount = Amount {
            currency: currency.into(),
            mark,
            has_fractions: column.declared == Some(ColumnType::Float)
                || mark.is_some_and(has_marks),
        };
        if let (false, Ok(value)) = (is_numeric, amount.read(example)) {
            let keep = Choice::new("the text").with(
                "column-type",
                format!("{}=string", header::reference(&layout.columns, at)),
            );
            notes.push(format!(
                "column {title} is read as numbers, so {} is {value}; {keep}",
                shown(example)
            ));
        }
        let column = &mut layout.columns[at];
        (column.declared, column.style.amount) = (Some(ColumnType::Float), Some(amount));
    }
    Ok(notes)
}

/// The unit that follows the number in every cell, as in `12 kg` or `5%`.
fn common_unit(preview: &Preview, at: usize) -> Option<&str> {
    let mut units = preview.cells(at).map(|(_, cell)| {
        let (number, unit) = cell.split_at(cell.rfind([' ', '%'])?);
        (Look::of(number, None).is_number() && unit.len() < 6).then(|| unit.trim())
    });
    let first = units.next()??;
    units.all(|unit| unit == Some(first)).then_some(first)
}
