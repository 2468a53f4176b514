//! Times from the text of ISO 8601, with or without its separators.
//!
//! openCypher admits week dates, ordinal dates, dates that lack their last parts, and durations
//! with a sign or a fraction on any part. The calendar library reads none of these.

use std::str::FromStr;

use super::{
    DAY, Date, DateTime, Duration, HOUR, LocalDateTime, LocalTime, MINUTE, MONTH, SECOND, Time,
    TimeError, UtcOffset, Zone,
};

/// Why a text was refused: `None` if it has the wrong form.
type Parsed<T> = Result<T, Option<TimeError>>;

/// What is left of a text.
struct Scanner<'t>(&'t str);

impl<'t> Scanner<'t> {
    fn eat(&mut self, wanted: char) -> bool {
        let rest = self.0.strip_prefix([wanted, wanted.to_ascii_lowercase()]);
        self.0 = rest.unwrap_or(self.0);
        rest.is_some()
    }

    fn sign(&mut self) -> Option<i64> {
        if self.eat('-') {
            return Some(-1);
        }
        self.eat('+').then_some(1)
    }

    fn digits_ahead(&self) -> usize {
        self.0.bytes().take_while(u8::is_ascii_digit).count()
    }

    fn number(&mut self, digits: usize) -> Parsed<i64> {
        if self.digits_ahead() < digits {
            return Err(None);
        }
        let number;
        (number, self.0) = self.0.split_at(digits);
        number.parse().map_err(|_| None)
    }

    /// The next part of a date or a time, if there is one.
    fn part(&mut self, separator: char, digits: usize) -> Parsed<Option<i64>> {
        if self.eat(separator) || self.digits_ahead() > 0 {
            return self.number(digits).map(Some);
        }
        Ok(None)
    }

    /// A decimal fraction of at most nine digits, in billionths.
    fn fraction(&mut self) -> Parsed<i64> {
        if !self.eat('.') && !self.eat(',') {
            return Ok(0);
        }
        match self.digits_ahead() {
            digits @ 1..=9 => Ok(self.number(digits)? * 10i64.pow(9 - digits as u32)),
            _ => Err(None),
        }
    }

    fn date(&mut self) -> Parsed<Date> {
        let year = match self.sign() {
            Some(sign) => sign * self.number(self.digits_ahead())?,
            None => self.number(4)?,
        };
        let dash = self.eat('-');
        let date = if self.eat('W') {
            Date::from_week(year, self.number(2)?, self.part('-', 1)?.unwrap_or(1))
        } else {
            match self.digits_ahead() {
                0 if !dash => Date::new(year, 1, 1),
                3 => Date::from_ordinal(year, self.number(3)?),
                _ => Date::new(year, self.number(2)?, self.part('-', 2)?.unwrap_or(1)),
            }
        };
        Ok(date?)
    }

    fn local_time(&mut self) -> Parsed<LocalTime> {
        let (hour, minute, second) = (self.number(2)?, self.part(':', 2)?, self.part(':', 2)?);
        let fraction = if second.is_some() {
            self.fraction()?
        } else {
            0
        };
        Ok(LocalTime::new(
            hour,
            minute.unwrap_or(0),
            second.unwrap_or(0),
            fraction,
        )?)
    }

    fn local_date_time(&mut self) -> Parsed<LocalDateTime> {
        let date = self.date()?;
        let has_time = self.eat('T') || self.eat(' ');
        let time = if has_time {
            self.local_time()?
        } else {
            LocalTime::MIDNIGHT
        };
        Ok(LocalDateTime { date, time })
    }

    fn offset(&mut self) -> Parsed<Option<UtcOffset>> {
        let Some(sign) = self.sign() else {
            return Ok(self.eat('Z').then_some(UtcOffset::UTC));
        };
        let amount = self.local_time()?;
        if amount.nanosecond() != 0 {
            return Err(None);
        }
        Ok(Some(UtcOffset::from_seconds(
            sign * amount.since_midnight() / SECOND,
        )?))
    }

    fn date_time(&mut self) -> Parsed<DateTime> {
        let (local, offset) = (self.local_date_time()?, self.offset()?);
        let mut zone = Zone::fixed(offset.unwrap_or_default());
        if self.eat('[') {
            let name;
            (name, self.0) = self.0.split_once(']').ok_or(None)?;
            zone = Zone::named(name)?;
        }
        let moment = DateTime::new(local, zone, offset)?;
        match offset {
            Some(given) if given != moment.offset() || local != moment.local() => {
                let zone = moment.zone();
                Err(Some(TimeError(format!(
                    "{zone} does not have the offset {given} at {local}"
                ))))
            }
            _ => Ok(moment),
        }
    }

    fn duration(&mut self) -> Parsed<Duration> {
        let sign = self.sign().unwrap_or(1);
        if !self.eat('P') || self.0.is_empty() {
            return Err(None);
        }
        let mut lengths = [0; 3];
        if self.digits_ahead() == 4 && self.0[4..].starts_with('-') {
            lengths = self.lengths_written_as_a_time()?;
        } else {
            let of_calendar = [
                ('Y', 0, 12 * MONTH),
                ('M', 0, MONTH),
                ('W', 1, 7 * DAY),
                ('D', 1, DAY),
            ];
            self.add_amounts(&of_calendar, &mut lengths)?;
            if self.0.len() > 1 && self.eat('T') {
                self.add_amounts(
                    &[('H', 2, HOUR), ('M', 2, MINUTE), ('S', 2, SECOND)],
                    &mut lengths,
                )?;
            }
        }
        Ok(Duration::from_lengths(
            lengths.map(|length| length * i128::from(sign)),
        )?)
    }

    /// Each unit has its letter, the index of the length that it adds to, and its nanoseconds.
    fn add_amounts(&mut self, units: &[(char, usize, i64)], lengths: &mut [i128; 3]) -> Parsed<()> {
        let mut units = units.iter();
        while !self.0.is_empty() && !self.0.starts_with(['T', 't']) {
            let sign = i128::from(self.sign().unwrap_or(1));
            let (whole, fraction) = (self.number(self.digits_ahead())?, self.fraction()?);
            let &(_, part, unit) = units.find(|(letter, ..)| self.eat(*letter)).ok_or(None)?;
            let billionths = i128::from(whole) * i128::from(SECOND) + i128::from(fraction);
            lengths[part] += sign * billionths * i128::from(unit / SECOND);
        }
        Ok(())
    }

    /// The form `P2012-02-02T14:37:21.545`.
    fn lengths_written_as_a_time(&mut self) -> Parsed<[i128; 3]> {
        let months = 12 * self.number(4)? + self.part('-', 2)?.ok_or(None)?;
        let days = self.part('-', 2)?.ok_or(None)?;
        let rest = if self.eat('T') {
            self.local_time()?.since_midnight()
        } else {
            0
        };
        Ok(Duration::new(months, days, rest.into())?.lengths())
    }
}

macro_rules! from_str {
    ($type:ty, $what:literal, $read:expr) => {
        impl FromStr for $type {
            type Err = TimeError;

            fn from_str(text: &str) -> Result<Self, TimeError> {
                read_all(text, $what, $read)
            }
        }
    };
}

fn read_all<'t, T>(
    text: &'t str,
    what: &str,
    read: fn(&mut Scanner<'t>) -> Parsed<T>,
) -> Result<T, TimeError> {
    let mut scanner = Scanner(text);
    match read(&mut scanner) {
        Ok(value) if scanner.0.is_empty() => Ok(value),
        Err(Some(error)) => Err(error),
        _ => {
            let shown: String = text.chars().take(60).collect();
            Err(TimeError(format!("{shown:?} is not {what}")))
        }
    }
}

from_str!(Date, "a date such as 2015-07-21", Scanner::date);
from_str!(
    LocalTime,
    "a local time such as 21:40:32",
    Scanner::local_time
);
from_str!(
    LocalDateTime,
    "a local date-time such as 2015-07-21T21:40:32",
    Scanner::local_date_time
);
from_str!(
    DateTime,
    "a date-time such as 2015-07-21T21:40:32+01:00",
    Scanner::date_time
);
from_str!(
    Duration,
    "a duration such as P14DT16H12M",
    Scanner::duration
);
from_str!(Time, "a time such as 21:40:32+01:00", |scanner| {
    Ok(Time {
        local: scanner.local_time()?,
        offset: scanner.offset()?.unwrap_or_default(),
    })
});
from_str!(
    Zone,
    "a time zone such as +01:00 or Europe/Stockholm",
    |scanner| {
        if scanner.0.starts_with(['+', '-']) || scanner.0 == "Z" {
            return scanner.offset()?.map(Zone::fixed).ok_or(None);
        }
        Ok(Zone::named(std::mem::take(&mut scanner.0))?)
    }
);
