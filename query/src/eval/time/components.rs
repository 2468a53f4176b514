//! What `time.name` gives.

use hubline_model::{
    Temporal,
    time::{Date, Duration, LocalTime, SECOND},
};

use crate::{
    error::{Error, Result, quote},
    eval::numbers::integer,
    value::Val,
    view::Cx,
};

pub(in crate::eval) fn component(time: &Temporal, written: &str, cx: &Cx<'_>) -> Result<Val> {
    let name = &*written.to_ascii_lowercase();
    let number = match (time, name, time.zone().zip(time.offset())) {
        (Temporal::Duration(duration), ..) => of_duration(*duration, name),
        (Temporal::DateTime(moment), "epochseconds", _) => {
            Some(moment.epoch_nanoseconds().div_euclid(SECOND.into()))
        }
        (Temporal::DateTime(moment), "epochmillis", _) => {
            Some(moment.epoch_nanoseconds().div_euclid(1_000_000))
        }
        (_, "timezone", Some((zone, _))) => return Val::string(&zone.to_string(), cx.budget()),
        (_, "offset", Some((_, offset))) => return Val::string(&offset.to_string(), cx.budget()),
        (_, "offsetminutes", Some((_, offset))) => Some((offset.seconds() / 60).into()),
        (_, "offsetseconds", Some((_, offset))) => Some(offset.seconds().into()),
        _ => {
            let by_date = time.date().and_then(|date| of_date(date, name));
            by_date
                .or_else(|| of_clock(time.time()?, name))
                .map(i128::from)
        }
    };
    match number {
        Some(_) => integer(number),
        None => Err(Error::evaluation(format!(
            "a {} has no component {}",
            time.value_type(),
            quote(written)
        ))),
    }
}

fn of_date(date: Date, name: &str) -> Option<i64> {
    Some(match name {
        "year" => date.year(),
        "quarter" => date.quarter(),
        "month" => date.month(),
        "week" => date.week(),
        "weekyear" => date.week_year(),
        "day" => date.day(),
        "ordinalday" => date.ordinal(),
        "dayofweek" | "weekday" => date.day_of_week(),
        "dayofquarter" | "quarterday" => date.day_of_quarter(),
        _ => return None,
    })
}

fn of_clock(time: LocalTime, name: &str) -> Option<i64> {
    Some(match name {
        "hour" => time.hour(),
        "minute" => time.minute(),
        "second" => time.second(),
        "millisecond" => time.nanosecond() / 1_000_000,
        "microsecond" => time.nanosecond() / 1000,
        "nanosecond" => time.nanosecond(),
        _ => return None,
    })
}

fn of_duration(duration: Duration, name: &str) -> Option<i128> {
    let [months, days, seconds, fraction] = [
        duration.months(),
        duration.days(),
        duration.seconds(),
        duration.nanosecond(),
    ]
    .map(i128::from);
    Some(match name {
        "years" => months / 12,
        "quarters" => months / 3,
        "months" => months,
        "weeks" => days / 7,
        "days" => days,
        "hours" => seconds / 3600,
        "minutes" => seconds / 60,
        "seconds" => seconds,
        "milliseconds" => duration.total_nanoseconds().div_euclid(1_000_000),
        "microseconds" => duration.total_nanoseconds().div_euclid(1000),
        "nanoseconds" => duration.total_nanoseconds(),
        "quartersofyear" => months % 12 / 3,
        "monthsofquarter" => months % 3,
        "monthsofyear" => months % 12,
        "daysofweek" => days % 7,
        "minutesofhour" => seconds / 60 % 60,
        "secondsofminute" => seconds % 60,
        "millisecondsofsecond" => fraction / 1_000_000,
        "microsecondsofsecond" => fraction / 1000,
        "nanosecondsofsecond" => fraction,
        _ => return None,
    })
}
