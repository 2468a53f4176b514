//! What a cell looks like, and its value as a number.

use std::borrow::Cow;

use crate::read::DecimalMark;

/// The look of one cell. A column's type follows from the set of its cells' looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
    Int,
    /// An integer that a float would round.
    WideInt,
    /// A float under either decimal mark: `1e-05`.
    Float,
    /// `1.5` or `1,234.5`
    Point,
    /// `1.234`: a fraction, or thousands.
    PointOrThousands,
    /// `1,5` or `1.234,5`
    Comma,
    /// `1,234`: a fraction, or thousands.
    CommaOrThousands,
    /// A number among floats, and otherwise a word: `1e5`, `NaN`, `inf`.
    FloatOrWord,
    /// A number only where one is expected, since it would lose its spelling: `007`, `+49`.
    Code,
    /// Thousands, an address or a list: `1,234,567`, `192.168.100.200`.
    Groups,
    Bool,
    Text,
}

/// A set of looks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Looks(u16);

impl Looks {
    #[inline]
    pub(super) fn add(&mut self, look: Look) {
        self.0 |= 1 << look as u16;
    }

    pub(super) fn extend(&mut self, other: Self) {
        self.0 |= other.0;
    }

    pub(super) fn any(self, looks: &[Look]) -> bool {
        looks.iter().any(|&look| self.0 & 1 << look as u16 != 0)
    }

    pub(super) fn only(self, looks: &[Look]) -> bool {
        looks
            .iter()
            .fold(self.0, |rest, &look| rest & !(1 << look as u16))
            == 0
    }
}

impl Look {
    pub(super) fn is_number(self) -> bool {
        !matches!(self, Self::Groups | Self::Bool | Self::Text)
    }

    /// Judges a trimmed cell. With a known decimal mark, no look is ambiguous.
    #[inline]
    pub(super) fn of(cell: &str, mark: Option<DecimalMark>) -> Self {
        let body = cell.strip_prefix(['-', '+']).unwrap_or(cell);
        if all_digits(body) {
            return match cell.parse::<i64>() {
                _ if cell.starts_with('+') || (body.len() > 1 && body.starts_with('0')) => {
                    Self::Code
                }
                Ok(number) if number.unsigned_abs() <= 1 << 53 => Self::Int,
                Ok(_) => Self::WideInt,
                Err(_) => Self::Code,
            };
        }
        let is = |text: &str, words: &[&str]| words.iter().any(|it| it.eq_ignore_ascii_case(text));
        if !body.starts_with(|first: char| first.is_ascii_digit() || first == '.' || first == ',') {
            return match () {
                () if is(cell, &["true", "false"]) => Self::Bool,
                () if is(body, &["nan", "inf", "infinity"]) => Self::FloatOrWord,
                () => Self::Text,
            };
        }
        let (digits, exponent) = match body.split_once(['e', 'E']) {
            None => (body, None),
            Some((digits, power))
                if all_digits(power.strip_prefix(['-', '+']).unwrap_or(power)) =>
            {
                (digits, Some(power))
            }
            Some(_) => return Self::Text,
        };
        let (whole, rest) = digits.split_at(digits.bytes().take_while(u8::is_ascii_digit).count());
        let padded = whole.len() > 1 && whole.starts_with('0');
        let can_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0');
        let look = match rest.as_bytes() {
            [] if exponent.is_some_and(all_digits) => Self::FloatOrWord,
            [] => Self::Float,
            [b'.'] if !whole.is_empty() => Self::Point,
            [first @ (b'.' | b','), ..] if all_digits(&rest[1..]) => {
                match (first, can_group && rest.len() == 4 && exponent.is_none()) {
                    (b'.', false) => Self::Point,
                    (b'.', true) => Self::PointOrThousands,
                    (_, false) => Self::Comma,
                    (_, true) => Self::CommaOrThousands,
                }
            }
            _ if can_group && exponent.is_none() => grouped(rest, mark),
            _ => Self::Text,
        };
        match (look, mark) {
            (Self::Text, _)
            | (Self::Point, Some(DecimalMark::Comma))
            | (Self::Comma, Some(DecimalMark::Point)) => Self::Text,
            _ if padded => Self::Code,
            (Self::FloatOrWord, _) | (_, None) => look,
            (_, Some(_)) => Self::Float,
        }
    }
}

#[inline]
fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Judges what follows the first digits of `1,234,567.5`, `1.234,5` or `1 234,5`.
fn grouped(rest: &str, mark: Option<DecimalMark>) -> Look {
    let Some(between) = rest
        .chars()
        .next()
        .filter(|it| ".,' \u{a0}\u{202f}’".contains(*it))
    else {
        return Look::Text;
    };
    let is_mark = |letter: char| letter != between && matches!(letter, '.' | ',');
    let (groups, fraction) = rest.split_at(rest.find(is_mark).unwrap_or(rest.len()));
    if !groups
        .split(between)
        .skip(1)
        .all(|group| group.len() == 3 && all_digits(group))
    {
        return Look::Text;
    }
    match (fraction.chars().next(), between) {
        (Some('.'), _) if all_digits(&fraction[1..]) => Look::Point,
        (Some(','), _) if all_digits(&fraction[1..]) => Look::Comma,

        (None, ',') if mark.is_some() => Look::Point,
        (None, '.') if mark.is_some() => Look::Comma,
        (None, _) if mark.is_some() => Look::Float,
        (None, _) => Look::Groups,
        _ => Look::Text,
    }
}

/// The value of a cell whose look is a number.
#[inline]
pub(super) fn float(cell: &str, mark: DecimalMark) -> Option<f64> {
    if let (DecimalMark::Point, Ok(number)) = (mark, cell.parse()) {
        return Some(number);
    }
    let plain = cell.chars().filter_map(|letter| match (letter, mark) {
        ('.', DecimalMark::Point) | (',', DecimalMark::Comma) => Some('.'),
        _ => Some(letter).filter(|it| it.is_ascii_alphanumeric() || matches!(it, '-' | '+')),
    });
    plain.collect::<Cow<'_, str>>().parse().ok()
}

/// Whether a cell is an integer as NumPy, pandas or a spreadsheet may have rewritten it: `7.0`,
/// `7.000e+00` or `1,23457E+13`.
pub(super) fn is_whole_float(cell: &str) -> bool {
    let mark = match Look::of(cell, None) {
        Look::Float | Look::Point => DecimalMark::Point,
        Look::Comma => DecimalMark::Comma,
        _ => return false,
    };
    float(cell, mark).is_some_and(|number| number.fract() == 0.0)
}

/// The integer that a float is, if no other integer would have given the same float.
pub(super) fn whole_float(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() < (1u64 << 53) as f64).then_some(number as i64)
}

/// The integer that `7.0` or `7.000e+00` was, unless digits have been lost, as in `1,23457E+13`.
pub(super) fn whole_key(cell: &str) -> Option<i64> {
    let number = whole_float(cell.replace(',', ".").parse().ok()?)?;
    let mantissa = cell.split(['e', 'E']).next()?;
    let written = mantissa.bytes().filter(u8::is_ascii_digit).count();
    // R writes 100000 as `1e+05`, and a spreadsheet keeps six digits of a number of twelve or more.
    (number.unsigned_abs() < 100_000_000_000 || written > number.unsigned_abs().ilog10() as usize)
        .then_some(number)
}

/// The canonical integer at the start of `bytes` and its length, eight digits at a time. It needs
/// 24 bytes to look at, and leaves anything unusual to the general path.
#[inline(always)]
pub(super) fn leading_key(bytes: &[u8]) -> Option<(u64, usize)> {
    const POWERS: [u64; 9] = [
        1,
        10,
        100,
        1_000,
        10_000,
        100_000,
        1_000_000,
        10_000_000,
        100_000_000,
    ];
    const EACH: u64 = u64::from_ne_bytes([1; 8]);
    let (words, _) = bytes.first_chunk::<24>()?.as_chunks::<8>();
    let (mut key, mut length) = (0u64, 0);
    for word in words {
        let digits = u64::from_le_bytes(*word) ^ (EACH * u64::from(b'0'));
        // A carry can only disturb the bytes after one that is already not a digit.
        let others = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
        let count = others.trailing_zeros() / 8;
        let mut part = digits.unbounded_shl(64 - 8 * count);
        part = (part.wrapping_mul(10) + (part >> 8)) & 0x00ff_00ff_00ff_00ff;
        part = (part.wrapping_mul(100) + (part >> 16)) & 0x0000_ffff_0000_ffff;
        part = (part.wrapping_mul(10_000).wrapping_add(part >> 32)) & 0xffff_ffff;
        key = key.checked_mul(POWERS[count as usize])?.checked_add(part)?;
        length += count as usize;
        if count < 8 {
            return (length == 1 || (length > 1 && bytes[0] != b'0')).then_some((key, length));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use hubline_model::VertexKey;

    use super::*;

    #[test]
    fn the_fast_key_parser_agrees_with_the_model() {
        let mut random = fastrand::Rng::with_seed(1);
        let limits = [
            "18446744073709551615",
            "18446744073709551616",
            "0",
            "00",
            "",
        ];
        let mut texts = limits.map(String::from).to_vec();
        texts.extend(
            (0..20_000).map(|_| (0..random.usize(..26)).map(|_| random.digit(10)).collect()),
        );
        for text in texts {
            let mut bytes = text.clone().into_bytes();
            bytes.push([b',', b'/', b':', b'\n', 0xff, 0xb9][random.usize(..6)]);
            bytes.extend((0..24).map(|_| random.u8(..)));
            let expected = VertexKey::canonical_int(text.as_bytes()).map(|key| (key, text.len()));
            assert_eq!(leading_key(&bytes), expected, "{text}");
        }
    }
}
