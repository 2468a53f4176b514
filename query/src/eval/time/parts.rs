//! A time taken apart, so that one of another type can be put together from it.

use hubline_model::{
    Temporal,
    time::{Date, DateTime, LocalDateTime, LocalTime, Time, UtcOffset, Zone},
};

use crate::{
    error::{Error, Result},
    value::{Types, Val},
    view::Cx,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TimeType {
    Date,
    LocalTime,
    Time,
    LocalDateTime,
    DateTime,
}

impl TimeType {
    pub fn has_date(self) -> bool {
        !matches!(self, Self::LocalTime | Self::Time)
    }

    pub fn has_time(self) -> bool {
        self != Self::Date
    }

    pub fn has_zone(self) -> bool {
        matches!(self, Self::Time | Self::DateTime)
    }

    pub fn parse(self, text: &str) -> Result<Temporal> {
        Ok(match self {
            Self::Date => Temporal::Date(text.parse()?),
            Self::LocalTime => Temporal::LocalTime(text.parse()?),
            Self::Time => Temporal::Time(text.parse()?),
            Self::LocalDateTime => Temporal::LocalDateTime(text.parse()?),
            Self::DateTime => Temporal::DateTime(text.parse()?),
        })
    }
}

#[derive(Clone, Default)]
pub(super) struct Parts {
    pub date: Option<Date>,
    pub time: Option<LocalTime>,
    pub zone: Option<Zone>,
    /// The offset that the zone had in the time that was taken apart.
    pub offset: Option<UtcOffset>,
}

impl Parts {
    pub fn of(time: &Temporal) -> Self {
        Self {
            date: time.date(),
            time: time.time(),
            zone: time.zone(),
            offset: time.offset(),
        }
    }

    pub fn required_date(&self) -> Result<Date> {
        self.date
            .ok_or_else(|| Error::evaluation("this needs a date, and none is given"))
    }

    pub fn required_time(&self) -> Result<LocalTime> {
        self.time
            .ok_or_else(|| Error::evaluation("this needs a time of day, and none is given"))
    }

    fn local(&self) -> Result<LocalDateTime> {
        Ok(LocalDateTime {
            date: self.required_date()?,
            time: self.time.unwrap_or_default(),
        })
    }

    pub fn moment(&self) -> Result<DateTime> {
        Ok(DateTime::new(
            self.local()?,
            self.zone.clone().unwrap_or(Zone::UTC),
            self.offset,
        )?)
    }

    pub fn assemble(&self, wanted: TimeType, cx: &Cx<'_>) -> Result<Temporal> {
        Ok(match wanted {
            TimeType::Date => Temporal::Date(self.required_date()?),
            TimeType::LocalTime => Temporal::LocalTime(self.required_time()?),
            TimeType::Time => {
                // A time of day has no date by which to choose among a zone's offsets, so today's is taken.
                let today = || Some(self.zone.as_ref()?.offset_at(cx.statement_time()));
                Temporal::Time(Time {
                    local: self.required_time()?,
                    offset: self.offset.or_else(today).unwrap_or_default(),
                })
            }
            TimeType::LocalDateTime => Temporal::LocalDateTime(self.local()?),
            TimeType::DateTime => Temporal::DateTime(self.moment()?),
        })
    }
}

pub(super) fn zone_named(name: &Val) -> Result<Zone> {
    Ok(name
        .as_str()
        .ok_or_else(|| name.mismatch("a time zone", Types::STRING))?
        .parse()?)
}
