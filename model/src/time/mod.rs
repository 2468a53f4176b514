//! The six types of time: plain data, each with a total order and an exact ISO 8601 text.
//!
//! The calendar is the proleptic Gregorian one, from the year -9999 to 9999. Times have nanoseconds
//! and no leap seconds. The rules of named zones are built into the program.
//!
//! ```
//! use hubline_model::time::{DateTime, Duration};
//!
//! let evening: DateTime = "2024-03-30T20:00[Europe/Stockholm]".parse()?;
//! let day: Duration = "P1D".parse()?;
//! assert_eq!(evening.plus(day)?.to_string(), "2024-03-31T20:00+02:00[Europe/Stockholm]");
//! # Ok::<(), hubline_model::time::TimeError>(())
//! ```

mod clock;
mod date;
mod date_time;
mod duration;
mod packed;
mod parse;
mod zone;

use std::fmt;

use crate::ValueType;

pub use clock::{LocalTime, Time};
pub use date::Date;
pub use date_time::{DateTime, LocalDateTime};
pub use duration::Duration;
pub use zone::{UtcOffset, Zone};

/// Nanoseconds in a second.
pub const SECOND: i64 = 1_000_000_000;
/// Nanoseconds in a minute.
pub const MINUTE: i64 = 60 * SECOND;
/// Nanoseconds in an hour.
pub const HOUR: i64 = 60 * MINUTE;
/// Nanoseconds in a day on which the clocks do not change.
pub const DAY: i64 = 24 * HOUR;
/// Nanoseconds in the mean month of the calendar, which is what a fraction of a month is taken of.
pub const MONTH: i64 = 2_629_746 * SECOND;

/// A value of any of the six types. They sort by type, in this order, and then by value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Temporal {
    DateTime(DateTime),
    LocalDateTime(LocalDateTime),
    Date(Date),
    Time(Time),
    LocalTime(LocalTime),
    Duration(Duration),
}

impl Temporal {
    /// The type. Its name is also that of the function that makes such a value in a query.
    pub fn value_type(&self) -> ValueType {
        match self {
            Self::DateTime(_) => ValueType::DateTime,
            Self::LocalDateTime(_) => ValueType::LocalDateTime,
            Self::Date(_) => ValueType::Date,
            Self::Time(_) => ValueType::Time,
            Self::LocalTime(_) => ValueType::LocalTime,
            Self::Duration(_) => ValueType::Duration,
        }
    }

    /// Reads the ISO 8601 text of a value whose type has this name, such as `date`.
    pub fn parse(type_name: &str, text: &str) -> Result<Self, TimeError> {
        Ok(match type_name {
            "datetime" => Self::DateTime(text.parse()?),
            "localdatetime" => Self::LocalDateTime(text.parse()?),
            "date" => Self::Date(text.parse()?),
            "time" => Self::Time(text.parse()?),
            "localtime" => Self::LocalTime(text.parse()?),
            "duration" => Self::Duration(text.parse()?),
            _ => {
                return Err(TimeError(format!(
                    "{:?} is no type of time",
                    type_name.chars().take(60).collect::<String>()
                )));
            }
        })
    }

    /// The day, if this type has one.
    pub fn date(&self) -> Option<Date> {
        match self {
            Self::DateTime(moment) => Some(moment.local().date),
            Self::LocalDateTime(local) => Some(local.date),
            Self::Date(date) => Some(*date),
            _ => None,
        }
    }

    /// What the clock shows, if this type has one.
    pub fn time(&self) -> Option<LocalTime> {
        match self {
            Self::DateTime(moment) => Some(moment.local().time),
            Self::LocalDateTime(local) => Some(local.time),
            Self::Time(time) => Some(time.local),
            Self::LocalTime(time) => Some(*time),
            _ => None,
        }
    }

    /// The offset from UTC, if this type has one.
    pub fn offset(&self) -> Option<UtcOffset> {
        match self {
            Self::DateTime(moment) => Some(moment.offset()),
            Self::Time(time) => Some(time.offset),
            _ => None,
        }
    }

    /// The zone, if this type has one.
    pub fn zone(&self) -> Option<Zone> {
        match self {
            Self::DateTime(moment) => Some(moment.zone()),
            _ => self.offset().map(Zone::fixed),
        }
    }

    /// The value that lies a duration later; for a duration, the sum.
    pub fn plus(&self, duration: Duration) -> Result<Self, TimeError> {
        Ok(match self {
            Self::DateTime(moment) => Self::DateTime(moment.plus(duration)?),
            Self::LocalDateTime(local) => Self::LocalDateTime(local.plus(duration)?),
            Self::Date(date) => Self::Date(date.plus(duration)?),
            Self::Time(time) => Self::Time(Time {
                local: time.local.plus(duration),
                ..*time
            }),
            Self::LocalTime(time) => Self::LocalTime(time.plus(duration)),
            Self::Duration(own) => Self::Duration(own.plus(duration)?),
        })
    }
}

impl fmt::Display for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DateTime(value) => value.fmt(f),
            Self::LocalDateTime(value) => value.fmt(f),
            Self::Date(value) => value.fmt(f),
            Self::Time(value) => value.fmt(f),
            Self::LocalTime(value) => value.fmt(f),
            Self::Duration(value) => value.fmt(f),
        }
    }
}

/// Why there is no such time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeError(String);

impl TimeError {
    /// Passes a part of a time that lies in its range.
    fn check(part: &str, value: i64, least: i64, most: i64) -> Result<i64, Self> {
        if (least..=most).contains(&value) {
            return Ok(value);
        }
        Err(Self(format!(
            "the {part} must be from {least} to {most}, not {value}"
        )))
    }

    fn out_of_range() -> Self {
        Self("the time lies outside the years -9999 to 9999".into())
    }
}

impl fmt::Display for TimeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for TimeError {}

#[cfg(test)]
mod tests;
