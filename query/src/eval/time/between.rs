//! The duration from one time to another, of any two types.
//!
//! What one of them lacks it takes from the other: the date and the zone. A missing time of day is
//! midnight.

use hubline_model::{
    Temporal,
    time::{DAY, Date, DateTime, Duration, TimeError},
};

use super::parts::Parts;
use crate::{error::Result, value::Val};

type Measured = std::result::Result<Duration, TimeError>;

pub(super) fn measure(args: &[Val], how: fn(&DateTime, &DateTime) -> Measured) -> Result<Val> {
    let [a, b] = [0, 1].map(|index| args[index].as_temporal().map(Parts::of).unwrap_or_default());
    let completed = |own: &Parts, other: &Parts| {
        let date = own.date.or(other.date).or(Some(Date::EPOCH));
        let zoned = if own.zone.is_some() { own } else { other };
        Parts {
            date,
            time: own.time,
            ..zoned.clone()
        }
        .moment()
    };
    let from = completed(&a, &b)?;
    let to = completed(&b, &a)?.in_zone(from.zone())?;
    // Without two dates there is no calendar to measure by, even if a day or more lies between.
    let measured = match (how(&from, &to)?, a.date.and(b.date)) {
        (duration, None) if duration.days() != 0 => {
            Duration::from_lengths([0, 0, duration.lengths().iter().sum()])?
        }
        (duration, _) => duration,
    };
    Ok(Temporal::Duration(measured).into())
}

pub(super) fn in_all_units(from: &DateTime, to: &DateTime) -> Measured {
    let months = in_months(from, to)?;
    let from = from.plus(months)?;
    let days = in_days(&from, to)?;
    in_seconds(&from.plus(days)?, to)?.plus(days)?.plus(months)
}

pub(super) fn in_months(from: &DateTime, to: &DateTime) -> Measured {
    // Every month counts as 32 days here, so that the division tells whether a whole one has passed.
    let position = |moment: &DateTime| {
        let local = moment.local();
        let days = (12 * local.date.year() + local.date.month()) * 32 + local.date.day();
        i128::from(days) * i128::from(DAY) + i128::from(local.time.since_midnight())
    };
    Duration::new(
        ((position(to) - position(from)) / i128::from(32 * DAY)) as i64,
        0,
        0,
    )
}

pub(super) fn in_days(from: &DateTime, to: &DateTime) -> Measured {
    let on_the_clock = to.local().epoch_nanoseconds() - from.local().epoch_nanoseconds();
    Duration::new(0, (on_the_clock / i128::from(DAY)) as i64, 0)
}

pub(super) fn in_seconds(from: &DateTime, to: &DateTime) -> Measured {
    Duration::new(0, 0, to.epoch_nanoseconds() - from.epoch_nanoseconds())
}
