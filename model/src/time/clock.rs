//! Times of day.

use std::{cmp::Ordering, fmt};

use super::{DAY, Duration, HOUR, MINUTE, SECOND, TimeError, UtcOffset};

/// What a clock shows, such as `21:40:32.142`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalTime(i64);

impl LocalTime {
    /// 00:00.
    pub const MIDNIGHT: Self = Self(0);

    /// The time with these parts.
    pub fn new(hour: i64, minute: i64, second: i64, nanosecond: i64) -> Result<Self, TimeError> {
        Ok(Self(
            TimeError::check("hour", hour, 0, 23)? * HOUR
                + TimeError::check("minute", minute, 0, 59)? * MINUTE
                + TimeError::check("second", second, 0, 59)? * SECOND
                + TimeError::check("nanosecond", nanosecond, 0, SECOND - 1)?,
        ))
    }

    /// What the clock shows this many nanoseconds after some midnight.
    pub fn after_midnight(nanoseconds: i128) -> Self {
        Self(nanoseconds.rem_euclid(DAY.into()) as i64)
    }

    /// The nanoseconds since midnight.
    pub fn since_midnight(self) -> i64 {
        self.0
    }

    /// From 0 to 23.
    pub fn hour(self) -> i64 {
        self.0 / HOUR
    }

    /// From 0 to 59.
    pub fn minute(self) -> i64 {
        self.0 % HOUR / MINUTE
    }

    /// From 0 to 59.
    pub fn second(self) -> i64 {
        self.0 % MINUTE / SECOND
    }

    /// The nanoseconds within the second.
    pub fn nanosecond(self) -> i64 {
        self.0 % SECOND
    }

    /// What the clock shows a duration later. Months and days do not move it.
    pub fn plus(self, duration: Duration) -> Self {
        Self::after_midnight(i128::from(self.0) + duration.total_nanoseconds())
    }
}

/// Seconds are left out if they are zero, and a fraction has three, six or nine digits.
impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.hour(), self.minute())?;
        if self.0 % MINUTE != 0 {
            write!(f, ":{:02}", self.second())?;
        }
        match self.nanosecond() {
            0 => Ok(()),
            fraction if fraction % 1_000_000 == 0 => write!(f, ".{:03}", fraction / 1_000_000),
            fraction if fraction % 1000 == 0 => write!(f, ".{:06}", fraction / 1000),
            fraction => write!(f, ".{fraction:09}"),
        }
    }
}

/// A time of day with an offset from UTC, such as `21:40+01:00`.
///
/// Times sort by the time in UTC on a common day, and then by offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    /// What the clock shows.
    pub local: LocalTime,
    /// How far that clock is ahead of UTC.
    pub offset: UtcOffset,
}

impl Time {
    /// The same moment on a clock with another offset.
    pub fn with_offset(self, offset: UtcOffset) -> Self {
        let local = LocalTime::after_midnight((self.in_utc() + offset.nanoseconds()).into());
        Self { local, offset }
    }

    fn in_utc(self) -> i64 {
        self.local.0 - self.offset.nanoseconds()
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.in_utc(), self.offset).cmp(&(other.in_utc(), other.offset))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.local, self.offset)
    }
}
