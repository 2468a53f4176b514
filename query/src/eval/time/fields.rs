//! Times from maps, such as `{year: 1984, week: 10}` or `{date: other, hour: 12}`.

use hubline_model::{
    Name, Temporal,
    time::{Date, DateTime, LocalTime, SECOND, Zone},
};

use super::parts::{Parts, TimeType, zone_named};
use crate::{
    error::{Error, Result, quote},
    value::{Items, Types, Val},
    view::Cx,
};

/// The entries of a map that have not been used yet. Letter case does not count in their names.
pub(super) struct TimeFields<'m>(Vec<(&'m Name, &'m Val)>);

impl<'m> TimeFields<'m> {
    pub fn new(map: &'m Items) -> Self {
        Self(map.entries().collect())
    }

    /// The zone, if the map has nothing else.
    pub fn only_zone(&self) -> Option<&'m Val> {
        match self.0[..] {
            [(name, zone)] if name.eq_ignore_ascii_case("timezone") => Some(zone),
            _ => None,
        }
    }

    pub fn take(&mut self, wanted: &str) -> Option<&'m Val> {
        let index = self
            .0
            .iter()
            .position(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
        Some(self.0.swap_remove(index).1)
    }

    /// Fails if an entry has not been used.
    pub fn finish(self) -> Result<()> {
        match self.0.first() {
            Some((name, _)) => Err(Error::evaluation(format!(
                "the field {} does not belong here, or not with the others",
                quote(name)
            ))),
            None => Ok(()),
        }
    }

    fn integers<const N: usize>(&mut self, names: [&str; N]) -> Result<[Option<i64>; N]> {
        let mut numbers = [None; N];
        for (number, name) in numbers.iter_mut().zip(names) {
            *number = match self.take(name) {
                Some(&Val::Int(given)) => Some(given),
                Some(other) => {
                    return Err(other.mismatch(&format!("the field `{name}`"), Types::INT));
                }
                None => None,
            };
        }
        Ok(numbers)
    }

    fn parts_in(&mut self, name: &str) -> Result<Option<Parts>> {
        let parts = |value: &Val| match value.as_temporal() {
            Some(time) => Ok(Parts::of(time)),
            None => Err(value.mismatch(&format!("the field `{name}`"), Types::TIME)),
        };
        self.take(name).map(parts).transpose()
    }

    pub fn zone(&mut self, wanted: TimeType) -> Result<Option<Zone>> {
        if !wanted.has_zone() {
            return Ok(None);
        }
        self.take("timezone").map(zone_named).transpose()
    }

    /// The time that the other fields change: what the map selects from other times.
    fn base(&mut self, wanted: TimeType) -> Result<Parts> {
        let mut base = self.parts_in("datetime")?.unwrap_or_default();
        if wanted == TimeType::DateTime {
            for (name, unit) in [("epochSeconds", SECOND), ("epochMillis", 1_000_000)] {
                if let [Some(count)] = self.integers([name])? {
                    let moment = DateTime::from_epoch_nanoseconds(
                        i128::from(count) * i128::from(unit),
                        Zone::UTC,
                    )?;
                    base = Parts::of(&Temporal::DateTime(moment));
                }
            }
        }
        if wanted.has_time()
            && let Some(other) = self.parts_in("time")?
        {
            other.required_time()?;
            base = Parts {
                date: base.date,
                ..other
            };
        }
        if wanted.has_date()
            && let Some(other) = self.parts_in("date")?
        {
            base.date = Some(other.required_date()?);
        }
        Ok(base)
    }

    pub fn build(mut self, wanted: TimeType, cx: &Cx<'_>) -> Result<Temporal> {
        let (mut parts, zone) = (self.base(wanted)?, self.zone(wanted)?);
        self.apply(&mut parts, wanted, 0)?;
        if parts.zone.is_none() {
            parts.zone.clone_from(&zone);
        }
        // A time that came with a zone stays the same moment in a new one.
        Ok(match (parts.assemble(wanted, cx)?, zone) {
            (Temporal::DateTime(moment), Some(zone)) => Temporal::DateTime(moment.in_zone(zone)?),
            (Temporal::Time(time), Some(zone)) => {
                Temporal::Time(time.with_offset(zone.offset_at(cx.statement_time())))
            }
            (time, _) => time,
        })
    }

    /// Uses all that is left. A fraction of a second in the fields is added to `kept_nanoseconds`.
    pub fn apply(
        mut self,
        parts: &mut Parts,
        wanted: TimeType,
        kept_nanoseconds: i64,
    ) -> Result<()> {
        if wanted.has_date() {
            parts.date = Some(self.date(parts.date)?);
        }
        if wanted.has_time() {
            parts.time = self.time(parts.time, kept_nanoseconds)?;
        }
        self.finish()
    }

    fn date(&mut self, base: Option<Date>) -> Result<Date> {
        let [year] = self.integers(["year"])?;
        let or_base = |given: Option<i64>, part: fn(Date) -> i64| given.or(base.map(part));
        let year_by = |part| required(or_base(year, part), "year");
        let [week, day_of_week] = self.integers(["week", "dayOfWeek"])?;
        if week.or(day_of_week).is_some() {
            let week = required(or_base(week, Date::week), "week")?;
            return Ok(Date::from_week(
                year_by(Date::week_year)?,
                week,
                or_base(day_of_week, Date::day_of_week).unwrap_or(1),
            )?);
        }
        let year = year_by(Date::year)?;
        if let [Some(day)] = self.integers(["ordinalDay"])? {
            return Ok(Date::from_ordinal(year, day)?);
        }
        let [quarter, day] = self.integers(["quarter", "dayOfQuarter"])?;
        if quarter.or(day).is_some() {
            let quarter = required(or_base(quarter, Date::quarter), "quarter")?;
            return Ok(Date::from_quarter(
                year,
                quarter,
                or_base(day, Date::day_of_quarter).unwrap_or(1),
            )?);
        }
        let [month, day] = self.integers(["month", "day"])?;
        let month = or_base(month, Date::month);
        Ok(match day {
            Some(day) => Date::new(year, required(month, "month")?, day)?,
            None => Date::clamped(year, month.unwrap_or(1), base.map_or(1, Date::day))?,
        })
    }

    fn time(
        &mut self,
        base: Option<LocalTime>,
        kept_nanoseconds: i64,
    ) -> Result<Option<LocalTime>> {
        let [hour, minute, second] = self.integers(["hour", "minute", "second"])?;
        let fraction = self.fraction()?;
        let given = [
            (hour, "hour"),
            (minute, "minute"),
            (second, "second"),
            (fraction, ""),
        ];
        let Some(last) = given.iter().rposition(|(part, _)| part.is_some()) else {
            return Ok(base);
        };
        if base.is_none() {
            given[..last]
                .iter()
                .try_for_each(|(part, name)| required(*part, name).map(drop))?;
        }
        let base = base.unwrap_or_default();
        let fraction = fraction.map_or(base.nanosecond(), |fraction| fraction + kept_nanoseconds);
        Ok(Some(LocalTime::new(
            hour.unwrap_or(base.hour()),
            minute.unwrap_or(base.minute()),
            second.unwrap_or(base.second()),
            fraction,
        )?))
    }

    /// Each of the three fields must be less than one of the next larger that is given.
    fn fraction(&mut self) -> Result<Option<i64>> {
        let (mut total, mut room) = (None, SECOND);
        for (name, unit) in [
            ("millisecond", 1_000_000),
            ("microsecond", 1000),
            ("nanosecond", 1),
        ] {
            if let [Some(count)] = self.integers([name])? {
                if !(0..room / unit).contains(&count) {
                    return Err(Error::evaluation(format!(
                        "the {name} must be from 0 to {}, not {count}",
                        room / unit - 1
                    )));
                }
                (total, room) = (Some(total.unwrap_or(0) + count * unit), unit);
            }
        }
        Ok(total)
    }
}

fn required(part: Option<i64>, name: &str) -> Result<i64> {
    part.ok_or_else(|| Error::evaluation(format!("the field `{name}` must be given")))
}
