//! Dates and times as people and spreadsheets spell them.
//!
//! Besides ISO 8601 this reads `2024/01/31`, `31.01.2024`, `1/31/2024 9:30 PM`, `31 Jan 2024` and
//! `Wed, 31 Jan 2024 21:30:00 GMT`. Whether the day or the month comes first is never guessed: the
//! caller says so, from an option or from a cell that can be read in only one way.

use hubline_model::{
    Temporal,
    time::{
        DAY, Date, DateTime, Duration, HOUR, LocalDateTime, LocalTime, MINUTE, SECOND, Time, Zone,
    },
};

use super::{ColumnType, DateOrder, style::Style};

/// The spreadsheet serial of 1970-01-01.
const EPOCH_SERIAL: f64 = 25_569.0;

enum Day {
    Known(Date),
    /// Three numbers that do not start with a year of four digits.
    Numbers {
        numbers: [i64; 3],
        short_year: bool,
    },
}

struct Spelled {
    day: Option<Day>,
    clock: Option<LocalTime>,
    zone: Option<Zone>,
}

/// The type of time that a cell is plainly spelled as. A bare number is none.
pub(super) fn type_of(cell: &str) -> Option<ColumnType> {
    let Some(Spelled { day, clock, zone }) = spelled(cell) else {
        let is_duration = cell.starts_with("PT") && cell.parse::<Duration>().is_ok();
        return is_duration.then_some(ColumnType::Duration);
    };
    Some(match (day, clock, zone) {
        (Some(_), None, _) => ColumnType::Date,
        (Some(_), Some(_), None) => ColumnType::LocalDateTime,
        (Some(_), Some(_), Some(_)) => ColumnType::DateTime,
        (None, _, None) => ColumnType::LocalTime,
        (None, _, Some(_)) => ColumnType::Time,
    })
}

/// The orders under which a cell is a date, if its meaning depends on the order.
pub(super) fn possible_orders(cell: &str) -> Option<Vec<DateOrder>> {
    let day @ Day::Numbers { .. } = spelled(cell)?.day? else {
        return None;
    };
    let orders = DateOrder::ALL.into_iter();
    Some(orders.filter(|it| day.under(*it).is_some()).collect())
}

/// Whether a cell is a number of days that a spreadsheet would show as a date from 1954 to 2091.
pub(super) fn is_like_a_serial(cell: &str) -> bool {
    number(cell).is_some_and(|days| (20_000.0..70_000.0).contains(&days))
}

/// Reads a cell as a time of the type `wanted`. Fails with what it should have been.
pub(super) fn read(
    cell: &str,
    wanted: ColumnType,
    style: &Style,
) -> Result<Temporal, &'static str> {
    if wanted == ColumnType::Duration {
        let duration = cell.parse().ok().or_else(|| elapsed(cell));
        return (duration.map(Temporal::Duration)).ok_or("a duration such as PT1H30M or 1:30:00");
    }
    let usual = || convert(spelled(cell).or_else(|| counted(cell))?, wanted, style);
    let strict = || Temporal::parse(wanted.time_name()?, cell).ok();
    // Only the strict parser can tell apart the two moments of a repeated hour in a named zone.
    let time = match cell.ends_with(']') {
        true => strict(),
        false => usual().or_else(strict),
    };
    time.ok_or(match wanted {
        _ if possible_orders(cell).is_some() && style.order.is_none() => {
            "a date that can be read without --date-order"
        }
        ColumnType::Date => "a date",
        ColumnType::LocalTime => "a time of day without an offset",
        ColumnType::Time => "a time of day",
        ColumnType::LocalDateTime => "a date and time without an offset",
        _ => "a date and time",
    })
}

fn convert(spelled: Spelled, wanted: ColumnType, style: &Style) -> Option<Temporal> {
    let time = spelled.clock.unwrap_or(LocalTime::MIDNIGHT);
    let date = match spelled.day {
        None => None,
        Some(Day::Known(date)) => Some(date),
        Some(day) => Some(day.under(style.order?)?),
    };
    let unzoned = spelled.zone.is_none();
    let zone = (spelled.zone.or_else(|| style.zone.clone())).unwrap_or(Zone::UTC);
    Some(match (wanted, date) {
        (ColumnType::Date, Some(date)) if time == LocalTime::MIDNIGHT => Temporal::Date(date),
        (ColumnType::LocalDateTime, Some(date)) if unzoned => {
            Temporal::LocalDateTime(LocalDateTime { date, time })
        }
        (ColumnType::DateTime, Some(date)) => {
            Temporal::DateTime(DateTime::new(LocalDateTime { date, time }, zone, None).ok()?)
        }
        (ColumnType::LocalTime, None) if unzoned => Temporal::LocalTime(time),
        (ColumnType::Time, None) => Temporal::Time(Time {
            local: time,
            offset: zone.offset_at(0),
        }),
        _ => return None,
    })
}

impl Day {
    fn under(&self, order: DateOrder) -> Option<Date> {
        let (numbers, short_year) = match *self {
            Self::Known(date) => return Some(date),
            Self::Numbers {
                numbers,
                short_year,
            } => (numbers, short_year),
        };
        let (year, month, day) = match (order, numbers) {
            (DateOrder::DayFirst, [day, month, year])
            | (DateOrder::MonthFirst, [month, day, year]) => (year, month, day),
            (DateOrder::YearFirst, [year, month, day]) if short_year => (year, month, day),
            _ => return None,
        };
        Date::new(if short_year { full_year(year) } else { year }, month, day).ok()
    }
}

/// A year of two digits lies from 1969 to 2068, as in POSIX.
fn full_year(short: i64) -> i64 {
    short + if short < 69 { 2000 } else { 1900 }
}

fn digits(text: &str, most: usize) -> Option<i64> {
    let is_digits = text.len() <= most && text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_digits)
}

fn number(cell: &str) -> Option<f64> {
    let is_plain = |byte: u8| byte.is_ascii_digit() || byte == b'.' || byte == b',';
    if !cell.bytes().all(is_plain) {
        return None;
    }
    cell.replace(',', ".").parse().ok()
}

/// A spreadsheet's serial of five digits, or Unix time in seconds or milliseconds.
fn counted(cell: &str) -> Option<Spelled> {
    let count = number(cell)?;
    let (milliseconds, zone) = match count {
        1e4..1e5 => ((count - EPOCH_SERIAL) * 86_400_000.0, None),
        1e8..1e10 => (count * 1000.0, Some(Zone::UTC)),
        1e12..1e13 => (count, Some(Zone::UTC)),
        _ => return None,
    };
    let nanoseconds = milliseconds.round() as i128 * 1_000_000;
    let local = LocalDateTime::from_epoch_nanoseconds(nanoseconds).ok()?;
    Some(Spelled {
        day: Some(Day::Known(local.date)),
        clock: Some(local.time),
        zone,
    })
}

fn spelled(cell: &str) -> Option<Spelled> {
    let Some(colon) = cell.find(':').filter(|_| cell.len() < 100) else {
        return day(cell).map(|day| Spelled {
            day: Some(day),
            clock: None,
            zone: None,
        });
    };
    let before = cell[..colon].trim_end_matches(|it: char| it.is_ascii_digit());
    let (clock, zone) = clock(&cell[before.len()..])?;
    let day = match before.trim_end_matches([' ', ',', 'T']) {
        "" => None,
        text => Some(day(text.trim_end_matches(" at"))?),
    };
    Some(Spelled {
        day,
        clock: Some(clock),
        zone,
    })
}

/// The hours of `H:MM`, `H:MM:SS` or `H:MM:SS.F`, and the nanoseconds of the rest.
fn hours_and_rest(text: &str) -> Option<(i64, i64)> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let mut parts = whole.split(':');
    let hours = digits(parts.next()?, 6)?;
    let sixtieths = |part: &str| digits(part, 2).filter(|it| part.len() == 2 && *it < 60);
    let minutes = sixtieths(parts.next()?)?;
    let seconds = parts.next().map_or(Some(0), sixtieths)?;
    let nanoseconds = digits(fraction, 9)? * 10i64.pow(9 - fraction.len() as u32);
    let rest = minutes * MINUTE + seconds * SECOND + nanoseconds;
    parts.next().is_none().then_some((hours, rest))
}

fn clock(text: &str) -> Option<(LocalTime, Option<Zone>)> {
    let after = text.trim_start_matches(|it: char| it.is_ascii_digit() || ":.,".contains(it));
    let (mut hours, rest) = hours_and_rest(&text[..text.len() - after.len()])?;
    let mut after = after.trim_start();
    for (half, offset) in [("am", 0), ("pm", 12)] {
        if (after.get(..2)).is_some_and(|word| word.eq_ignore_ascii_case(half)) {
            hours = Some(hours).filter(|it| (1..=12).contains(it))? % 12 + offset;
            after = after[2..].trim_start();
        }
    }
    let zone = match after.split_once('[').map_or(after, |(offset, _)| offset) {
        "" => None,
        "Z" | "z" | "UTC" | "GMT" => Some(Zone::UTC),
        offset if offset.starts_with(['+', '-']) => Some(offset.parse().ok()?),
        _ => return None,
    };
    let time = LocalTime::after_midnight((hours * HOUR + rest).into());
    (hours < 24).then_some((time, zone))
}

/// The position of the English name that a word of three or more letters abbreviates.
fn named(word: &str, names: &str) -> Option<usize> {
    if word.len() < 3 || !word.starts_with(char::is_alphabetic) {
        return None;
    }
    let starts =
        |name: &str| (name.get(..word.len())).is_some_and(|it| it.eq_ignore_ascii_case(word));
    names.split(' ').position(starts)
}

fn day(text: &str) -> Option<Day> {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
    let words = text.split([' ', '-', '/', '.', ',']);
    let mut words = words.filter(|it| !it.is_empty() && named(it, WEEKDAYS).is_none());
    let [first, second, third] = [words.next()?, words.next()?, words.next()?];
    if words.next().is_some() || text.starts_with('-') {
        return None;
    }
    let known = |year: &str, month: i64, day: &str| {
        let year = match year.len() {
            2 => full_year(digits(year, 2)?),
            4 => digits(year, 4)?,
            _ => return None,
        };
        let mut endings = ["st", "nd", "rd", "th"].into_iter();
        let day = endings.find_map(|end| day.strip_suffix(end)).unwrap_or(day);
        Date::new(year, month, digits(day, 2)?).ok().map(Day::Known)
    };
    let month = |word| named(word, MONTHS).map(|at| at as i64 + 1);
    match (month(first), month(second)) {
        (Some(month), _) => return known(third, month, second),
        (_, Some(month)) if first.len() == 4 && digits(first, 4).is_some() => {
            return known(first, month, third);
        }
        (_, Some(month)) => return known(third, month, first),
        _ if text.contains(',') || (text.contains(' ') && !text.contains(". ")) => return None,
        _ if first.len() == 4 => return known(first, digits(second, 2)?, third),
        _ => {}
    }
    let day = Day::Numbers {
        numbers: [digits(first, 2)?, digits(second, 2)?, digits(third, 4)?],
        short_year: third.len() == 2,
    };
    // `1.2.10` is a version.
    let is_version = text.contains('.') && text.len() < 8;
    let is_a_date = DateOrder::ALL.iter().any(|it| day.under(*it).is_some());
    (matches!(third.len(), 2 | 4) && !is_version && is_a_date).then_some(day)
}

/// `26:30:00`, or `1 days 02:30:00` as pandas writes it.
fn elapsed(cell: &str) -> Option<Duration> {
    let (days, clock) = match cell.split_once(" day") {
        Some((days, rest)) => (
            days.parse::<i32>().ok()?,
            rest.trim_start_matches(['s', ',', ' ', '+']),
        ),
        None => (0, cell),
    };
    let (hours, rest) = match clock {
        "" => (0, 0),
        // `1:30` could be hours or minutes.
        _ if clock.matches(':').count() != 2 => return None,
        _ => hours_and_rest(clock)?,
    };
    crate::elapsed::duration_of(
        i128::from(days) * i128::from(DAY) + i128::from(hours * HOUR + rest),
    )
}
