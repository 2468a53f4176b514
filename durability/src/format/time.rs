//! Times and durations, each as a few signed integers.

use hubline_txn::{
    Temporal, ValueType,
    time::{
        DAY, Date, DateTime, Duration, LocalDateTime, LocalTime, SECOND, Time, TimeError,
        UtcOffset, Zone,
    },
};

use super::{
    bytes::{Cursor, Decoded, Malformed, Put, ensure},
    value::{put_signed, signed},
};

/// A time has those of its day, its time of day and its offset that its type has, in this order.
pub(super) fn put(out: &mut Vec<u8>, value: &Temporal) {
    if let Temporal::Duration(duration) = value {
        for part in [
            duration.months(),
            duration.days(),
            duration.seconds(),
            duration.nanosecond(),
        ] {
            put_signed(out, part);
        }
    }
    let parts = [
        value.date().map(Date::epoch_days),
        value.time().map(LocalTime::since_midnight),
        value.offset().map(UtcOffset::seconds),
    ];
    parts
        .into_iter()
        .flatten()
        .for_each(|part| put_signed(out, part));
    if let Temporal::DateTime(moment) = value {
        out.put_text(moment.zone().name().unwrap_or_default());
    }
}

pub(super) fn decode(input: &mut Cursor, value_type: ValueType) -> Decoded<Temporal> {
    Ok(match value_type {
        ValueType::Date => Temporal::Date(date(input)?),
        ValueType::LocalTime => Temporal::LocalTime(time_of_day(input)?),
        ValueType::Time => Temporal::Time(Time {
            local: time_of_day(input)?,
            offset: offset(input)?,
        }),
        ValueType::LocalDateTime => Temporal::LocalDateTime(local(input)?),
        ValueType::DateTime => Temporal::DateTime(moment(input)?),
        ValueType::Duration => {
            let (months, days) = (signed(input)?, signed(input)?);
            let nanoseconds =
                i128::from(signed(input)?) * i128::from(SECOND) + i128::from(signed(input)?);
            Temporal::Duration(in_range(Duration::new(months, days, nanoseconds))?)
        }
        _ => return Err(Malformed::new("a value has the type of a whole property")),
    })
}

fn in_range<T>(made: Result<T, TimeError>) -> Decoded<T> {
    made.map_err(|_| Malformed::new("a time is out of range"))
}

fn date(input: &mut Cursor) -> Decoded<Date> {
    in_range(Date::from_epoch_days(signed(input)?))
}

fn time_of_day(input: &mut Cursor) -> Decoded<LocalTime> {
    let nanoseconds = signed(input)?;
    ensure((0..DAY).contains(&nanoseconds), "a time is out of range")?;
    Ok(LocalTime::after_midnight(nanoseconds.into()))
}

fn offset(input: &mut Cursor) -> Decoded<UtcOffset> {
    in_range(UtcOffset::from_seconds(signed(input)?))
}

fn local(input: &mut Cursor) -> Decoded<LocalDateTime> {
    Ok(LocalDateTime {
        date: date(input)?,
        time: time_of_day(input)?,
    })
}

/// The moment stays the same if this program has other rules for the zone, or lacks the zone.
fn moment(input: &mut Cursor) -> Decoded<DateTime> {
    let fixed = in_range(DateTime::new(
        local(input)?,
        Zone::fixed(offset(input)?),
        None,
    ))?;
    Ok(match input.text()? {
        "" => fixed,
        name => Zone::named(name)
            .and_then(|zone| fixed.in_zone(zone))
            .unwrap_or(fixed),
    })
}
