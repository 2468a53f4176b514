//! Parquet's dates, times and durations as values.

use hubline_model::{
    Temporal, Value,
    time::{Date, DateTime, Duration, LocalDateTime, LocalTime, SECOND, Zone},
};
use parquet::{
    basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical},
    schema::types::ColumnDescriptor,
};

use crate::{arrow_schema::ArrowType, elapsed};

/// What the numbers of a column of times count.
#[derive(Clone)]
pub(super) enum Count {
    Days,
    SinceMidnight { per_second: i64 },
    SinceEpoch { per_second: i64, zone: Option<Zone> },
    Elapsed { per_second: i64, split_days: bool },
}

impl Count {
    /// `arrow` is the column's type in the file's Arrow schema.
    pub(super) fn of(column: &ColumnDescriptor, arrow: Option<&ArrowType>) -> Option<Self> {
        use ConvertedType as Old;
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => SECOND,
        };
        let since_midnight = |per_second| Self::SinceMidnight { per_second };
        let since_epoch = |per_second, is_zoned: bool| {
            let named = match arrow {
                Some(ArrowType::Timestamp { zone, .. }) => zone.as_deref(),
                _ => None,
            };
            let named = named.filter(|name| *name != "UTC");
            let zone = named.and_then(|name| name.parse().ok());
            let zone = is_zoned.then(|| zone.unwrap_or(Zone::UTC));
            Self::SinceEpoch { per_second, zone }
        };
        Some(
            match (column.logical_type_ref(), column.converted_type(), arrow) {
                (Some(LogicalType::Timestamp(time)), ..) => {
                    since_epoch(per_second(&time.unit), time.is_adjusted_to_u_t_c)
                }
                (Some(LogicalType::Time(time)), ..) => since_midnight(per_second(&time.unit)),
                (_, Old::DATE, _) => Self::Days,
                (_, Old::TIME_MILLIS, _) => since_midnight(1_000),
                (_, Old::TIME_MICROS, _) => since_midnight(1_000_000),
                (_, Old::TIMESTAMP_MILLIS, _) => since_epoch(1_000, true),
                (_, Old::TIMESTAMP_MICROS, _) => since_epoch(1_000_000, true),
                _ if column.physical_type() == Physical::INT96 => since_epoch(
                    SECOND,
                    !matches!(arrow, Some(ArrowType::Timestamp { zone: None, .. })),
                ),
                (.., Some(&ArrowType::Duration { per_second })) => Self::Elapsed {
                    per_second,
                    split_days: true,
                },
                _ => return None,
            },
        )
    }

    pub(super) fn time(&self, ticks: i128) -> Option<Temporal> {
        let nanoseconds = |per_second: &i64| ticks.checked_mul((SECOND / per_second).into());
        Some(match self {
            Self::Days => Temporal::Date(Date::from_epoch_days(ticks.try_into().ok()?).ok()?),
            Self::SinceMidnight { per_second } => {
                Temporal::LocalTime(LocalTime::after_midnight(nanoseconds(per_second)?))
            }
            Self::SinceEpoch { per_second, zone } => match (nanoseconds(per_second)?, zone) {
                (count, None) => {
                    Temporal::LocalDateTime(LocalDateTime::from_epoch_nanoseconds(count).ok()?)
                }
                (count, Some(zone)) => {
                    Temporal::DateTime(DateTime::from_epoch_nanoseconds(count, zone.clone()).ok()?)
                }
            },
            Self::Elapsed {
                per_second,
                split_days,
            } => Temporal::Duration(match split_days {
                true => elapsed::duration_of(nanoseconds(per_second)?)?,
                false => Duration::new(0, 0, nanoseconds(per_second)?).ok()?,
            }),
        })
    }

    /// The value for a key, or for a property that is text in the graph: ISO 8601 in UTC and with
    /// its seconds, as release 0.1.0 stored it.
    pub(super) fn text(&self, ticks: i128) -> Option<Value> {
        let clock = |time: LocalTime| {
            let is_short = time.second() == 0 && time.nanosecond() == 0;
            format!("{time}{}", if is_short { ":00" } else { "" })
        };
        let both = |local: LocalDateTime| format!("{}T{}", local.date, clock(local.time));
        let text = match self.time(ticks)? {
            Temporal::DateTime(moment) => both(moment.in_zone(Zone::UTC).ok()?.local()) + "Z",
            Temporal::LocalDateTime(local) => both(local),
            Temporal::LocalTime(time) => clock(time),
            other => other.to_string(),
        };
        Some(text.into())
    }
}

/// Parquet's `INTERVAL`: months, days and milliseconds.
pub(super) fn interval(bytes: &[u8]) -> Option<Temporal> {
    let (&[months, days, milliseconds], []) = bytes.as_chunks() else {
        return None;
    };
    let [months, days, milliseconds] = [months, days, milliseconds].map(u32::from_le_bytes);
    let nanoseconds = i128::from(milliseconds) * 1_000_000;
    let duration = Duration::new(months.into(), days.into(), nanoseconds);
    duration.ok().map(Temporal::Duration)
}
