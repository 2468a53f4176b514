//! The functions and operators on times and durations. The default zone is UTC.

mod between;
mod components;
mod durations;
mod fields;
mod parts;
mod truncate;

use hubline_model::{
    Temporal,
    time::{DateTime, SECOND, Zone},
};
use parts::{Parts, TimeType};

use crate::{
    error::Result,
    program::{Function, function},
    value::{Types as T, Val},
    view::{Cx, real_time},
};

pub(super) use components::component;
pub(super) use durations::arithmetic;
pub(crate) use durations::scale;

/// The functions that each of the five types of time has.
macro_rules! functions_of {
    ($name:literal, $type:expr) => {
        &[
            function($name, &[SOURCE], T::TIME, |args, cx| {
                make($type, args.first(), cx)
            })
            .with_optional(1),
            functions_of!($name, ".transaction", $type, Cx::statement_time),
            functions_of!($name, ".statement", $type, Cx::statement_time),
            functions_of!($name, ".realtime", $type, |_| real_time()).volatile(),
            function(
                concat!($name, ".truncate"),
                &[T::STRING, T::TIME, T::MAP],
                T::TIME,
                |args, cx| truncate::truncate($type, args, cx),
            )
            .with_optional(1),
        ]
    };
    ($name:literal, $clock:literal, $type:expr, $read:expr) => {
        function(concat!($name, $clock), &[T::STRING], T::TIME, |args, cx| {
            present($type, $read(&*cx), args.first(), cx)
        })
        .with_optional(1)
    };
}

const SOURCE: T = T::STRING.or(T::MAP).or(T::TIME);
const TWO_TIMES: &[T] = &[T::TIME, T::TIME];

#[rustfmt::skip]
pub(super) static FUNCTIONS: [&[Function]; 6] = [
    functions_of!("date", TimeType::Date),
    functions_of!("localtime", TimeType::LocalTime),
    functions_of!("time", TimeType::Time),
    functions_of!("localdatetime", TimeType::LocalDateTime),
    functions_of!("datetime", TimeType::DateTime),
    &[
        function("timestamp", &[], T::INT, |_, cx| Ok(Val::Int((cx.statement_time() / 1_000_000) as i64))),
        function("datetime.fromEpoch", &[T::INT, T::INT], T::TIME, |args, _| {
            from_epoch(whole(&args[0]) * i128::from(SECOND) + whole(&args[1]))
        }),
        function("datetime.fromEpochMillis", &[T::INT], T::TIME, |args, _| from_epoch(whole(&args[0]) * 1_000_000)),
        function("duration", &[T::STRING.or(T::MAP).or(T::DURATION)], T::DURATION, durations::make),
        function("duration.between", TWO_TIMES, T::DURATION, |args, _| between::measure(args, between::in_all_units)),
        function("duration.inMonths", TWO_TIMES, T::DURATION, |args, _| between::measure(args, between::in_months)),
        function("duration.inDays", TWO_TIMES, T::DURATION, |args, _| between::measure(args, between::in_days)),
        function("duration.inSeconds", TWO_TIMES, T::DURATION, |args, _| between::measure(args, between::in_seconds)),
    ],
];

fn whole(number: &Val) -> i128 {
    number.whole_number().unwrap_or_default()
}

fn from_epoch(nanoseconds: i128) -> Result<Val> {
    Ok(Temporal::DateTime(DateTime::from_epoch_nanoseconds(nanoseconds, Zone::UTC)?).into())
}

/// What the clocks of a zone show at a moment, given in nanoseconds since 1970.
fn present(wanted: TimeType, moment: i128, zone: Option<&Val>, cx: &Cx<'_>) -> Result<Val> {
    let zone = zone.map_or(Ok(Zone::UTC), parts::zone_named)?;
    let moment = Temporal::DateTime(DateTime::from_epoch_nanoseconds(moment, zone)?);
    Ok(Parts::of(&moment).assemble(wanted, cx)?.into())
}

fn make(wanted: TimeType, source: Option<&Val>, cx: &mut Cx<'_>) -> Result<Val> {
    cx.tick(32)?;
    let time = match source {
        Some(Val::String(text)) => wanted.parse(text)?,
        Some(Val::Temporal(time)) => Parts::of(time).assemble(wanted, cx)?,
        Some(Val::Map(map)) => {
            let fields = fields::TimeFields::new(map);
            if let Some(zone) = fields.only_zone() {
                return present(wanted, cx.statement_time(), Some(zone), cx);
            }
            fields.build(wanted, cx)?
        }
        _ => return present(wanted, cx.statement_time(), None, cx),
    };
    Ok(time.into())
}
