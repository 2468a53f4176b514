//! Times, both ways. Each is a structure of integers, and one has the name of a zone.

use hubline_model::{
    Temporal,
    time::{
        DAY, Date, DateTime, Duration, LocalDateTime, LocalTime, SECOND, Time, UtcOffset, Zone,
    },
};

use super::{Reader, Writer};
use crate::Error;

const DATE: u8 = b'D';
const TIME: u8 = b'T';
const LOCAL_TIME: u8 = b't';
const LOCAL_DATE_TIME: u8 = b'd';
const DURATION: u8 = b'E';
// The seconds of these two count from 1970 in UTC.
const UTC_WITH_OFFSET: u8 = b'I';
const UTC_WITH_ZONE: u8 = b'i';
// The seconds of these two count from 1970 on the zone's own clock.
const CLOCK_WITH_OFFSET: u8 = b'F';
const CLOCK_WITH_ZONE: u8 = b'f';

impl Writer<'_> {
    pub(super) fn temporal(&mut self, time: &Temporal) {
        match time {
            Temporal::Date(date) => self.integers(DATE, [date.epoch_days()]),
            Temporal::LocalTime(time) => self.integers(LOCAL_TIME, [time.since_midnight()]),
            Temporal::Time(time) => {
                self.integers(TIME, [time.local.since_midnight(), time.offset.seconds()]);
            }
            Temporal::LocalDateTime(local) => {
                self.integers(LOCAL_DATE_TIME, split(local.epoch_nanoseconds()));
            }
            Temporal::Duration(it) => {
                let parts = [it.months(), it.days(), it.seconds(), it.nanosecond()];
                self.integers(DURATION, parts);
            }
            Temporal::DateTime(moment) => self.date_time(moment),
        }
    }

    fn date_time(&mut self, moment: &DateTime) {
        let (since_1970, with_offset, with_zone) = if self.dialect.has_utc {
            (moment.epoch_nanoseconds(), UTC_WITH_OFFSET, UTC_WITH_ZONE)
        } else {
            let on_clock = moment.local().epoch_nanoseconds();
            (on_clock, CLOCK_WITH_OFFSET, CLOCK_WITH_ZONE)
        };
        let ([seconds, nanoseconds], zone) = (split(since_1970), moment.zone());
        let Some(name) = zone.name() else {
            return self.integers(
                with_offset,
                [seconds, nanoseconds, moment.offset().seconds()],
            );
        };
        self.structure(with_zone, 3);
        self.int(seconds);
        self.int(nanoseconds);
        self.string(name);
    }

    fn integers<const N: usize>(&mut self, tag: u8, fields: [i64; N]) {
        self.structure(tag, N as u8);
        fields.into_iter().for_each(|field| self.int(field));
    }
}

/// Whole seconds, rounded down, and the nanoseconds beyond them.
fn split(nanoseconds: i128) -> [i64; 2] {
    let second = i128::from(SECOND);
    [
        nanoseconds.div_euclid(second),
        nanoseconds.rem_euclid(second),
    ]
    .map(|part| part as i64)
}

impl Reader<'_, '_> {
    /// Reads the fields of a structure whose tag has been read, if it is a time.
    pub(super) fn temporal(&mut self, tag: u8, fields: u8) -> Result<Option<Temporal>, Error> {
        Ok(Some(match (tag, fields) {
            (DATE, 1) => Temporal::Date(Date::from_epoch_days(self.int()?)?),
            (LOCAL_TIME, 1) => Temporal::LocalTime(self.local_time()?),
            (TIME, 2) => Temporal::Time(Time {
                local: self.local_time()?,
                offset: UtcOffset::from_seconds(self.int()?)?,
            }),
            (LOCAL_DATE_TIME, 2) => Temporal::LocalDateTime(self.local_date_time()?),
            (DURATION, 4) => {
                let (months, days) = (self.int()?, self.int()?);
                Temporal::Duration(Duration::new(months, days, self.nanoseconds()?)?)
            }
            (UTC_WITH_OFFSET | UTC_WITH_ZONE, 3) => {
                let (since_1970, zone) = (self.nanoseconds()?, self.zone(tag == UTC_WITH_ZONE)?);
                Temporal::DateTime(DateTime::from_epoch_nanoseconds(since_1970, zone)?)
            }
            (CLOCK_WITH_OFFSET | CLOCK_WITH_ZONE, 3) => {
                let (local, zone) = (self.local_date_time()?, self.zone(tag == CLOCK_WITH_ZONE)?);
                Temporal::DateTime(DateTime::new(local, zone, None)?)
            }
            _ => return Ok(None),
        }))
    }

    fn nanoseconds(&mut self) -> Result<i128, Error> {
        Ok(i128::from(self.int()?) * i128::from(SECOND) + i128::from(self.int()?))
    }

    fn local_date_time(&mut self) -> Result<LocalDateTime, Error> {
        Ok(LocalDateTime::from_epoch_nanoseconds(self.nanoseconds()?)?)
    }

    fn local_time(&mut self) -> Result<LocalTime, Error> {
        let since_midnight = self.int()?;
        if !(0..DAY).contains(&since_midnight) {
            let cause = format!("a day has no time {since_midnight} nanoseconds after its start");
            return Err(Error::Unsupported(cause));
        }
        Ok(LocalTime::after_midnight(since_midnight.into()))
    }

    fn zone(&mut self, is_named: bool) -> Result<Zone, Error> {
        Ok(match is_named {
            true => Zone::named(self.string()?)?,
            false => Zone::fixed(UtcOffset::from_seconds(self.int()?)?),
        })
    }
}
