//! Days of the calendar.

use std::fmt;

use jiff::{SignedDuration, civil};

use super::{DAY, Duration, TimeError};

const EPOCH: civil::Date = civil::Date::constant(1970, 1, 1);
const SECONDS_PER_DAY: i64 = 86_400;

/// A day, such as `2015-07-21`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub(super) civil::Date);

impl Date {
    /// 1970-01-01.
    pub const EPOCH: Self = Self(EPOCH);

    /// A day of a month. All three count from 1.
    pub fn new(year: i64, month: i64, day: i64) -> Result<Self, TimeError> {
        let year = TimeError::check("year", year, -9999, 9999)? as i16;
        let month = TimeError::check("month", month, 1, 12)? as i8;
        let first = civil::Date::constant(year, month, 1);
        let day = TimeError::check("day", day, 1, first.days_in_month().into())?;
        Ok(Self(civil::Date::constant(year, month, day as i8)))
    }

    /// The same, but a day beyond the end of the month is its last.
    pub fn clamped(year: i64, month: i64, day: i64) -> Result<Self, TimeError> {
        let last = Self::new(year, month, 1)?.0.days_in_month();
        Self::new(year, month, day.min(last.into()))
    }

    /// A day of a year, from 1.
    pub fn from_ordinal(year: i64, day: i64) -> Result<Self, TimeError> {
        let first = Self::new(year, 1, 1)?;
        let day = TimeError::check("day of the year", day, 1, first.0.days_in_year().into())?;
        first.plus_days(day - 1)
    }

    /// A day of an ISO week, from 1 for Monday. Week 1 is the one that has 4 January.
    pub fn from_week(week_year: i64, week: i64, day: i64) -> Result<Self, TimeError> {
        let fourth = Self::new(week_year, 1, 4)?;
        let week = TimeError::check("week", week, 1, Self::new(week_year, 12, 28)?.week())?;
        let day = TimeError::check("day of the week", day, 1, 7)?;
        fourth.plus_days(7 * (week - 1) + day - fourth.day_of_week())
    }

    /// A day of a quarter, both from 1.
    pub fn from_quarter(year: i64, quarter: i64, day: i64) -> Result<Self, TimeError> {
        let last_month = 3 * TimeError::check("quarter", quarter, 1, 4)?;
        let first = Self::new(year, last_month - 2, 1)?;
        let days = Self::clamped(year, last_month, 31)?.ordinal() - first.ordinal() + 1;
        first.plus_days(TimeError::check("day of the quarter", day, 1, days)? - 1)
    }

    /// The day that lies this many after 1970-01-01.
    pub fn from_epoch_days(days: i64) -> Result<Self, TimeError> {
        Self::EPOCH.plus_days(days)
    }

    /// The days since 1970-01-01.
    pub fn epoch_days(self) -> i64 {
        self.0.duration_since(EPOCH).as_secs() / SECONDS_PER_DAY
    }

    /// The year. The one before 1 is 0.
    pub fn year(self) -> i64 {
        self.0.year().into()
    }

    /// From 1 to 4.
    pub fn quarter(self) -> i64 {
        (self.month() + 2) / 3
    }

    /// From 1 to 12.
    pub fn month(self) -> i64 {
        self.0.month().into()
    }

    /// The day of the month, from 1.
    pub fn day(self) -> i64 {
        self.0.day().into()
    }

    /// The day of the year, from 1.
    pub fn ordinal(self) -> i64 {
        self.0.day_of_year().into()
    }

    /// The day of the quarter, from 1.
    pub fn day_of_quarter(self) -> i64 {
        let first = civil::Date::constant(self.0.year(), 3 * self.quarter() as i8 - 2, 1);
        self.ordinal() - Self(first).ordinal() + 1
    }

    /// The year that the ISO week belongs to.
    pub fn week_year(self) -> i64 {
        self.0.iso_week_date().year().into()
    }

    /// The ISO week, from 1.
    pub fn week(self) -> i64 {
        self.0.iso_week_date().week().into()
    }

    /// From 1 for Monday to 7 for Sunday.
    pub fn day_of_week(self) -> i64 {
        self.0.weekday().to_monday_one_offset().into()
    }

    /// The day that lies this many later.
    pub fn plus_days(self, days: i64) -> Result<Self, TimeError> {
        let span = days
            .checked_mul(SECONDS_PER_DAY)
            .map(SignedDuration::from_secs);
        let later = span.and_then(|span| self.0.checked_add(span).ok());
        later.map(Self).ok_or_else(TimeError::out_of_range)
    }

    /// Adds the months of a duration, staying within the month reached, and then its days.
    pub(super) fn plus_calendar_parts(self, duration: Duration) -> Result<Self, TimeError> {
        let months = (12 * self.year() + self.month() - 1).saturating_add(duration.months());
        let reached = Self::clamped(months.div_euclid(12), months.rem_euclid(12) + 1, self.day());
        reached
            .map_err(|_| TimeError::out_of_range())?
            .plus_days(duration.days())
    }

    /// The day that lies a duration later. Of its seconds, only whole days count.
    pub fn plus(self, duration: Duration) -> Result<Self, TimeError> {
        let whole_days = duration.total_nanoseconds() / i128::from(DAY);
        self.plus_calendar_parts(duration)?
            .plus_days(whole_days as i64)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.year() < 0 { "-" } else { "" };
        write!(
            f,
            "{sign}{:04}-{:02}-{:02}",
            self.year().abs(),
            self.month(),
            self.day()
        )
    }
}
