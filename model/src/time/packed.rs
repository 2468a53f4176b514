//! The common times in 62 bits, so that a graph can store them in the cells of its columns.
//!
//! | kind, in the low three bits | the 59 bits above |
//! |---|---|
//! | a date | days since 1970 |
//! | a local time | nanoseconds since midnight |
//! | a local date-time, or one in UTC | microseconds since 1970 |
//! | a date-time with another fixed offset | 52 bits of microseconds since 2030, and 7 of quarter hours |
//! | a duration of less than nine years, without days | nanoseconds |
//! | a duration with months or days | 12 bits of months, 17 of days, and 30 of milliseconds |

use super::{
    Date, DateTime, Duration, LocalDateTime, LocalTime, Temporal, TimeError, UtcOffset, Zone,
};

const DATE: u64 = 0;
const LOCAL_TIME: u64 = 1;
const LOCAL_DATE_TIME: u64 = 2;
const UTC: u64 = 3;
const WITH_OFFSET: u64 = 4;
const NANOSECONDS: u64 = 5;
const CALENDAR_SPAN: u64 = 6;

/// The start of 2030 in microseconds, around which 52 bits reach from 1959 to 2100.
const MIDDLE: i128 = 1_893_456_000_000_000;
const QUARTER_HOUR: i128 = 900;

/// The number of units in an amount, if that is whole.
fn whole(amount: i128, unit: i128) -> Option<i128> {
    // Dividing 64 bits is much faster, and they reach over 290 years of nanoseconds.
    let count = match (i64::try_from(amount), i64::try_from(unit)) {
        (Ok(amount), Ok(unit)) => (amount / unit).into(),
        _ => amount / unit,
    };
    (count * unit == amount).then_some(count)
}

/// Joins signed numbers, if each fits its number of bits. The first is the lowest.
fn join<const N: usize>(kind: u64, fields: [(i128, u32); N]) -> Option<u64> {
    let (mut packed, mut shift) = (kind, 3);
    for (number, bits) in fields {
        if !matches!(number >> (bits - 1), 0 | -1) {
            return None;
        }
        packed |= (number as u64 & ((1 << bits) - 1)) << shift;
        shift += bits;
    }
    Some(packed)
}

fn split<const N: usize>(packed: u64, widths: [u32; N]) -> [i64; N] {
    let mut end = 3;
    widths.map(|bits| {
        end += bits;
        (packed << (64 - end)) as i64 >> (64 - bits)
    })
}

impl Temporal {
    /// The time in the low 62 bits of a number, if it is of a common sort.
    #[doc(hidden)]
    pub fn packed(&self) -> Option<u64> {
        match self {
            Self::Date(date) => join(DATE, [(date.epoch_days().into(), 59)]),
            Self::LocalTime(time) => join(LOCAL_TIME, [(time.since_midnight().into(), 59)]),
            Self::LocalDateTime(local) => join(
                LOCAL_DATE_TIME,
                [(whole(local.epoch_nanoseconds(), 1000)?, 59)],
            ),
            Self::DateTime(moment) if moment.zone().name().is_none() => {
                let microseconds = whole(moment.epoch_nanoseconds(), 1000)?;
                match whole(moment.offset().seconds().into(), QUARTER_HOUR)? {
                    0 => join(UTC, [(microseconds, 59)]),
                    offset => join(WITH_OFFSET, [(microseconds - MIDDLE, 52), (offset, 7)]),
                }
            }
            Self::Duration(span) => match (span.months(), span.days(), span.total_nanoseconds()) {
                (0, 0, rest) => join(NANOSECONDS, [(rest, 59)]),
                (months, days, rest) => {
                    let rest = whole(rest, 1_000_000)?;
                    join(
                        CALENDAR_SPAN,
                        [(months.into(), 12), (days.into(), 17), (rest, 30)],
                    )
                }
            },
            _ => None,
        }
    }

    /// The inverse of [`packed`](Self::packed).
    #[doc(hidden)]
    pub fn unpacked(packed: u64) -> Result<Self, TimeError> {
        let [number] = split(packed, [59]);
        let nanoseconds = i128::from(number) * 1000;
        Ok(match packed & 7 {
            DATE => Self::Date(Date::from_epoch_days(number)?),
            LOCAL_TIME => Self::LocalTime(LocalTime::after_midnight(number.into())),
            LOCAL_DATE_TIME => {
                Self::LocalDateTime(LocalDateTime::from_epoch_nanoseconds(nanoseconds)?)
            }
            UTC => Self::DateTime(DateTime::from_epoch_nanoseconds(nanoseconds, Zone::UTC)?),
            WITH_OFFSET => {
                let [microseconds, offset] = split(packed, [52, 7]);
                let zone = Zone::fixed(UtcOffset::from_seconds(offset * QUARTER_HOUR as i64)?);
                let nanoseconds = (i128::from(microseconds) + MIDDLE) * 1000;
                Self::DateTime(DateTime::from_epoch_nanoseconds(nanoseconds, zone)?)
            }
            NANOSECONDS => Self::Duration(Duration::new(0, 0, number.into())?),
            _ => {
                let [months, days, rest] = split(packed, [12, 17, 30]);
                Self::Duration(Duration::new(months, days, i128::from(rest) * 1_000_000)?)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_common_times_are_packed_exactly_and_the_others_not_at_all() {
        for (type_name, text, is_packed) in [
            ("date", "-9999-01-01", true),
            ("date", "1970-01-01", true),
            ("date", "9999-12-31", true),
            ("localtime", "23:59:59.999999999", true),
            ("localdatetime", "0001-01-01T00:00:00.000001", true),
            ("localdatetime", "-9999-01-01T00:00", false),
            ("datetime", "9999-12-31T23:59:59.999999Z", true),
            ("datetime", "1969-12-31T23:59:59.999999999Z", false),
            ("datetime", "1960-06-01T12:00:00.000001-09:30", true),
            ("datetime", "2100-12-31T12:00+14:00", true),
            ("datetime", "1950-01-01T12:00+01:00", false),
            ("datetime", "2024-01-01T12:00+16:00", false),
            ("datetime", "2024-01-01T12:00+00:01", false),
            ("datetime", "2024-01-01T12:00[Europe/London]", false),
            ("time", "12:00Z", false),
            ("duration", "PT-0.000000001S", true),
            ("duration", "PT90000H", false),
            ("duration", "P-1M2DT-23H-0.5S", true),
            ("duration", "P1DT0.000001S", false),
            ("duration", "P200Y", false),
        ] {
            let time = Temporal::parse(type_name, text).unwrap();
            assert!(time.packed().is_none_or(|packed| packed >> 62 == 0));
            let back = time.packed().map(|it| Temporal::unpacked(it).unwrap());
            assert_eq!(back, is_packed.then_some(time), "{text}");
        }
    }
}
