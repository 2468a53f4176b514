//! `date.truncate` and its kin: the start of the unit that a time lies in.

use hubline_model::time::{DAY, Date, HOUR, LocalTime, MINUTE, SECOND};

use super::{
    fields::TimeFields,
    parts::{Parts, TimeType},
};
use crate::{
    error::{Error, Result, quote},
    value::Val,
    view::Cx,
};

/// The arguments are the unit, the time, and perhaps a map of fields to set afterwards.
pub(super) fn truncate(wanted: TimeType, args: &[Val], cx: &Cx<'_>) -> Result<Val> {
    let unit = args[0].as_str().unwrap_or_default();
    let mut parts = args[1].as_temporal().map(Parts::of).unwrap_or_default();
    let length = match unit.to_ascii_lowercase().as_str() {
        "day" => DAY,
        "hour" => HOUR,
        "minute" => MINUTE,
        "second" => SECOND,
        "millisecond" => 1_000_000,
        "microsecond" => 1000,
        longer => {
            parts.date = Some(first_day(longer, parts.required_date()?)?);
            DAY
        }
    };
    if (length < DAY && !wanted.has_time())
        || (!wanted.has_date() && length == DAY && !unit.eq_ignore_ascii_case("day"))
    {
        return Err(Error::evaluation(format!(
            "this type of time has no unit {}",
            quote(unit)
        )));
    }
    let since_midnight = if length < DAY {
        parts.required_time()?.since_midnight()
    } else {
        0
    };
    let start = LocalTime::after_midnight((since_midnight / length * length).into());
    parts.time = Some(start);
    if let Some(Val::Map(map)) = args.get(2) {
        let mut fields = TimeFields::new(map);
        if let Some(zone) = fields.zone(wanted)? {
            (parts.zone, parts.offset) = (Some(zone), None);
        }
        fields.apply(&mut parts, wanted, start.nanosecond())?;
    }
    Ok(parts.assemble(wanted, cx)?.into())
}

fn first_day(unit: &str, date: Date) -> Result<Date> {
    let years = |count: i64| Date::new(date.year().div_euclid(count) * count, 1, 1);
    Ok(match unit {
        "millennium" => years(1000),
        "century" => years(100),
        "decade" => years(10),
        "year" => years(1),
        "weekyear" => Date::from_week(date.week_year(), 1, 1),
        "quarter" => Date::from_quarter(date.year(), date.quarter(), 1),
        "month" => Date::new(date.year(), date.month(), 1),
        "week" => date.plus_days(1 - date.day_of_week()),
        _ => {
            return Err(Error::evaluation(format!(
                "{} is no unit of time",
                quote(unit)
            )));
        }
    }?)
}
