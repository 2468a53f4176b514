//! Chooses how a Parquet column holds times: in one of its own types if that loses nothing, and
//! otherwise as ISO 8601 text.

use hubline_model::{
    Temporal, ValueType,
    time::{SECOND, Zone},
};

use crate::{arrow_schema::ArrowType, elapsed};

const MICROSECONDS: i64 = 1_000_000;

/// What the times of one column have needed so far.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct TimeKind {
    pub(super) value_type: ValueType,
    /// The one zone of all its date-times.
    zone: Option<String>,
    /// Spark reads no nanoseconds, so microseconds are used where they suffice.
    needs_nanoseconds: bool,
    /// Whether a time lies beyond the 292 years either way that nanoseconds reach.
    is_far: bool,
    /// Whether a duration has days, which a load makes of every 24 hours.
    has_days: bool,
    /// Whether a duration has a negative rest or one of 24 hours or more, which must not become days.
    pub(super) is_unsplit: bool,
    needs_text: bool,
}

/// Nanoseconds since 1970, since midnight, or in all.
fn nanoseconds(time: &Temporal) -> Option<i128> {
    match time {
        Temporal::DateTime(moment) => Some(moment.epoch_nanoseconds()),
        Temporal::LocalDateTime(local) => Some(local.epoch_nanoseconds()),
        Temporal::LocalTime(clock) => Some(clock.since_midnight().into()),
        Temporal::Duration(duration) => elapsed::nanoseconds_of(*duration),
        Temporal::Date(_) => Some(0),
        Temporal::Time(_) => None,
    }
}

/// A zone as Arrow names it, where `UTC` is the offset of zero.
fn arrow_zone(zone: &Zone) -> Option<String> {
    match zone.to_string() {
        name if name == "Z" => Some("UTC".into()),
        name if name == "UTC" || name.matches(':').count() > 1 => None,
        name => Some(name),
    }
}

impl TimeKind {
    /// `None` unless this is a type of time.
    pub(super) fn of(value_type: ValueType) -> Option<Self> {
        crate::read::ColumnType::of_time(value_type).map(|_| Self {
            value_type,
            zone: None,
            needs_nanoseconds: false,
            is_far: false,
            has_days: false,
            is_unsplit: false,
            needs_text: value_type == ValueType::Time,
        })
    }

    /// Takes note of a time of this column's type. Returns whether a file must be begun anew.
    pub(super) fn add(&mut self, time: &Temporal) -> bool {
        let before = (self.arrow_type(), self.is_unsplit);
        let count = nanoseconds(time).filter(|count| i64::try_from(count / 1000).is_ok());
        self.needs_text |= count.is_none();
        self.needs_nanoseconds |= count.is_some_and(|count| count % 1000 != 0);
        self.is_far |= count.is_some_and(|count| i64::try_from(count).is_err());
        match time {
            Temporal::DateTime(moment) => match arrow_zone(&moment.zone()) {
                Some(zone) => self.needs_text |= *self.zone.get_or_insert(zone.clone()) != zone,
                None => self.needs_text = true,
            },
            Temporal::Duration(duration) => {
                self.has_days |= duration.days() != 0;
                self.is_unsplit |= count.and_then(elapsed::duration_of) != Some(*duration);
            }
            _ => {}
        }
        self.needs_text |=
            (self.needs_nanoseconds && self.is_far) || (self.has_days && self.is_unsplit);
        before != (self.arrow_type(), self.is_unsplit)
    }

    pub(super) fn arrow_type(&self) -> ArrowType {
        let per_second = if self.needs_nanoseconds {
            SECOND
        } else {
            MICROSECONDS
        };
        match self.value_type {
            _ if self.needs_text => ArrowType::Text,
            ValueType::Date => ArrowType::Date,
            ValueType::LocalTime => ArrowType::Time { per_second },
            ValueType::Duration => ArrowType::Duration { per_second },
            value_type => ArrowType::Timestamp {
                per_second,
                zone: (value_type == ValueType::DateTime)
                    .then(|| self.zone.clone().unwrap_or("UTC".into())),
            },
        }
    }

    /// The number that stands for a time, unless the column is text.
    pub(super) fn ticks(&self, time: &Temporal) -> Option<i64> {
        match time {
            _ if self.needs_text => None,
            Temporal::Date(date) => Some(date.epoch_days()),
            _ if self.needs_nanoseconds => nanoseconds(time)?.try_into().ok(),
            _ => (nanoseconds(time)? / 1000).try_into().ok(),
        }
    }
}
