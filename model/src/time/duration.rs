//! Amounts of time.

use std::{cmp::Ordering, fmt};

use super::{DAY, HOUR, MINUTE, MONTH, SECOND, TimeError};

/// Months, days and seconds, such as `P1M2DT3.5S`. They are kept apart, each with its own sign,
/// because a month has no fixed number of days and a day none of seconds.
///
/// Durations sort by their length in mean months and plain days, and then by their parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i64,
    days: i64,
    seconds: i64,
    nanosecond: u32,
}

fn too_long() -> TimeError {
    TimeError("the duration is too long".into())
}

impl Duration {
    /// A duration of whole months, whole days and nanoseconds.
    pub fn new(months: i64, days: i64, nanoseconds: i128) -> Result<Self, TimeError> {
        let seconds =
            i64::try_from(nanoseconds.div_euclid(SECOND.into())).map_err(|_| too_long())?;
        let nanosecond = nanoseconds.rem_euclid(SECOND.into()) as u32;
        Ok(Self {
            months,
            days,
            seconds,
            nanosecond,
        })
    }

    /// The inverse of [`lengths`](Self::lengths). A fraction of a month becomes days, and a
    /// fraction of a day becomes seconds.
    pub fn from_lengths([months, days, rest]: [i128; 3]) -> Result<Self, TimeError> {
        let whole = |length: i128, unit: i64| {
            i64::try_from(length / i128::from(unit)).map_err(|_| too_long())
        };
        let days = days.saturating_add(months % i128::from(MONTH));
        let rest = rest.saturating_add(days % i128::from(DAY));
        Self::new(whole(months, MONTH)?, whole(days, DAY)?, rest)
    }

    /// The lengths in nanoseconds of the months, of the days and of the rest.
    pub fn lengths(self) -> [i128; 3] {
        [
            i128::from(self.months) * i128::from(MONTH),
            i128::from(self.days) * i128::from(DAY),
            self.total_nanoseconds(),
        ]
    }

    /// The months.
    pub fn months(self) -> i64 {
        self.months
    }

    /// The days, apart from the months.
    pub fn days(self) -> i64 {
        self.days
    }

    /// The seconds, apart from the months and days, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// The nanoseconds beyond [`seconds`](Self::seconds), never negative.
    pub fn nanosecond(self) -> i64 {
        self.nanosecond.into()
    }

    /// The nanoseconds, apart from the months and days.
    pub fn total_nanoseconds(self) -> i128 {
        i128::from(self.seconds) * i128::from(SECOND) + i128::from(self.nanosecond)
    }

    /// The sum, part by part.
    pub fn plus(self, other: Self) -> Result<Self, TimeError> {
        let (own, other) = (self.lengths(), other.lengths());
        Self::from_lengths(std::array::from_fn(|part| own[part] + other[part]))
    }

    /// Each part times a factor.
    pub fn times(self, factor: i64) -> Result<Self, TimeError> {
        Self::from_lengths(
            self.lengths()
                .map(|length| length.saturating_mul(factor.into())),
        )
    }
}

impl Ord for Duration {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |duration: &Self| {
            (
                duration.lengths().iter().sum::<i128>(),
                duration.months,
                duration.days,
            )
        };
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Duration {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn part(f: &mut fmt::Formatter<'_>, amount: i128, unit: char) -> fmt::Result {
            if amount == 0 {
                Ok(())
            } else {
                write!(f, "{amount}{unit}")
            }
        }
        if *self == Self::default() {
            return f.write_str("PT0S");
        }
        f.write_str("P")?;
        part(f, (self.months / 12).into(), 'Y')?;
        part(f, (self.months % 12).into(), 'M')?;
        part(f, self.days.into(), 'D')?;
        let total = self.total_nanoseconds();
        if total == 0 {
            return Ok(());
        }
        f.write_str("T")?;
        part(f, total / i128::from(HOUR), 'H')?;
        part(f, total % i128::from(HOUR) / i128::from(MINUTE), 'M')?;
        let rest = (total % i128::from(MINUTE)) as i64;
        if rest == 0 {
            return Ok(());
        }
        let sign = if rest < 0 { "-" } else { "" };
        let seconds = format!("{}.{:09}", rest.abs() / SECOND, rest.abs() % SECOND);
        write!(
            f,
            "{sign}{}S",
            seconds.trim_end_matches('0').trim_end_matches('.')
        )
    }
}
