//! A day with a time of day, with and without a zone.

use std::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
};

use super::{DAY, Date, Duration, LocalTime, TimeError, UtcOffset, Zone};

/// What a calendar and a clock show, such as `2015-07-21T21:40`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalDateTime {
    /// The day.
    pub date: Date,
    /// The time of day.
    pub time: LocalTime,
}

impl LocalDateTime {
    /// The time that lies this many nanoseconds after 1970-01-01T00:00.
    pub fn from_epoch_nanoseconds(nanoseconds: i128) -> Result<Self, TimeError> {
        let days = i64::try_from(nanoseconds.div_euclid(DAY.into())).unwrap_or(i64::MAX);
        Ok(Self {
            date: Date::from_epoch_days(days)?,
            time: LocalTime::after_midnight(nanoseconds),
        })
    }

    /// The nanoseconds since 1970-01-01T00:00.
    pub fn epoch_nanoseconds(self) -> i128 {
        i128::from(self.date.epoch_days()) * i128::from(DAY)
            + i128::from(self.time.since_midnight())
    }

    /// Adds the months of a duration, then its days, then its seconds.
    pub fn plus(self, duration: Duration) -> Result<Self, TimeError> {
        let date = self.date.plus_calendar_parts(duration)?;
        let start = Self { date, ..self }.epoch_nanoseconds();
        Self::from_epoch_nanoseconds(start + duration.total_nanoseconds())
    }
}

impl fmt::Display for LocalDateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}T{}", self.date, self.time)
    }
}

/// A moment as the clocks of a zone show it, such as `2015-07-21T21:40+02:00[Europe/Stockholm]`.
///
/// These sort by moment, then by offset, then by the name of the zone. So one moment in two zones
/// is two values.
#[derive(Clone, Debug)]
pub struct DateTime {
    local: LocalDateTime,
    offset: UtcOffset,
    zone: Zone,
}

impl DateTime {
    /// The moment at which the clocks of a zone show `local`. Of two, it is the one with the
    /// `preferred` offset, or else the earlier. A time that the clocks skip moves on by the gap.
    pub fn new(
        local: LocalDateTime,
        zone: Zone,
        preferred: Option<UtcOffset>,
    ) -> Result<Self, TimeError> {
        let offset = zone.offset_for(local, preferred);
        Self::from_epoch_nanoseconds(
            local.epoch_nanoseconds() - i128::from(offset.nanoseconds()),
            zone,
        )
    }

    /// The moment that lies this many nanoseconds after 1970-01-01T00:00Z.
    pub fn from_epoch_nanoseconds(nanoseconds: i128, zone: Zone) -> Result<Self, TimeError> {
        let offset = zone.offset_at(nanoseconds);
        let shown = nanoseconds.saturating_add(offset.nanoseconds().into());
        let local = LocalDateTime::from_epoch_nanoseconds(shown)?;
        Ok(Self {
            local,
            offset,
            zone,
        })
    }

    /// The nanoseconds since 1970-01-01T00:00Z.
    pub fn epoch_nanoseconds(&self) -> i128 {
        self.local.epoch_nanoseconds() - i128::from(self.offset.nanoseconds())
    }

    /// What the calendars and the clocks of the zone show.
    pub fn local(&self) -> LocalDateTime {
        self.local
    }

    /// The offset of the zone at this moment.
    pub fn offset(&self) -> UtcOffset {
        self.offset
    }

    /// The zone.
    pub fn zone(&self) -> Zone {
        self.zone.clone()
    }

    /// The same moment in another zone.
    pub fn in_zone(&self, zone: Zone) -> Result<Self, TimeError> {
        Self::from_epoch_nanoseconds(self.epoch_nanoseconds(), zone)
    }

    /// Moves the calendar by the months and days of a duration, and then lets its seconds pass.
    pub fn plus(&self, duration: Duration) -> Result<Self, TimeError> {
        let date = self.local.date.plus_calendar_parts(duration)?;
        let start = Self::new(
            LocalDateTime { date, ..self.local },
            self.zone(),
            Some(self.offset),
        )?;
        Self::from_epoch_nanoseconds(
            start.epoch_nanoseconds() + duration.total_nanoseconds(),
            start.zone,
        )
    }

    fn identity(&self) -> (i128, UtcOffset, Option<&str>) {
        (self.epoch_nanoseconds(), self.offset, self.zone.name())
    }
}

impl Ord for DateTime {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

impl PartialOrd for DateTime {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for DateTime {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for DateTime {}

impl Hash for DateTime {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.local, self.offset)?;
        self.zone
            .name()
            .map_or(Ok(()), |name| write!(f, "[{name}]"))
    }
}
