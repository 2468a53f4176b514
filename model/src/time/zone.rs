//! Offsets from UTC, and the zones that decide them.

use std::fmt;

use jiff::{
    Timestamp, civil,
    tz::{AmbiguousOffset, Offset, TimeZone},
};

use super::{LocalDateTime, SECOND, TimeError};

/// How far a clock is ahead of UTC: whole seconds, within 18 hours either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UtcOffset(i32);

impl UtcOffset {
    /// No offset.
    pub const UTC: Self = Self(0);

    /// The offset of this many seconds.
    pub fn from_seconds(seconds: i64) -> Result<Self, TimeError> {
        let most = 18 * 3600;
        Ok(Self(
            TimeError::check("offset in seconds", seconds, -most, most)? as i32,
        ))
    }

    /// The offset in seconds.
    pub fn seconds(self) -> i64 {
        self.0.into()
    }

    pub(super) fn nanoseconds(self) -> i64 {
        self.seconds() * SECOND
    }

    fn of(offset: Offset) -> Self {
        Self(offset.seconds())
    }
}

impl fmt::Display for UtcOffset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 {
            return f.write_str("Z");
        }
        let (sign, seconds) = (if self.0 < 0 { '-' } else { '+' }, self.0.abs());
        write!(f, "{sign}{:02}:{:02}", seconds / 3600, seconds / 60 % 60)?;
        match seconds % 60 {
            0 => Ok(()),
            rest => write!(f, ":{rest:02}"),
        }
    }
}

/// A fixed offset such as `+01:00`, or a zone of the IANA database such as `Europe/Stockholm`.
#[derive(Clone, Debug)]
pub struct Zone(Rules);

#[derive(Clone, Debug)]
enum Rules {
    Fixed(UtcOffset),
    Named(TimeZone),
}

impl Zone {
    /// The zone with no offset.
    pub const UTC: Self = Self::fixed(UtcOffset::UTC);

    /// The zone that always has this offset.
    pub const fn fixed(offset: UtcOffset) -> Self {
        Self(Rules::Fixed(offset))
    }

    /// The zone of this name, in any letter case.
    pub fn named(name: &str) -> Result<Self, TimeError> {
        match TimeZone::get(name) {
            Ok(zone) if zone.iana_name().is_some() => Ok(Self(Rules::Named(zone))),
            _ => {
                let shown: String = name.chars().take(60).collect();
                Err(TimeError(format!("there is no time zone {shown:?}")))
            }
        }
    }

    /// The name, unless this is a fixed offset.
    pub fn name(&self) -> Option<&str> {
        match &self.0 {
            Rules::Fixed(_) => None,
            Rules::Named(zone) => zone.iana_name(),
        }
    }

    /// The offset at a moment, given in nanoseconds since 1970-01-01T00:00Z.
    pub fn offset_at(&self, epoch_nanoseconds: i128) -> UtcOffset {
        match &self.0 {
            Rules::Fixed(offset) => *offset,
            Rules::Named(zone) => {
                let second = i64::try_from(epoch_nanoseconds.div_euclid(SECOND.into()));
                let exact = second
                    .ok()
                    .and_then(|second| Timestamp::from_second(second).ok());
                let nearest = if epoch_nanoseconds < 0 {
                    Timestamp::MIN
                } else {
                    Timestamp::MAX
                };
                UtcOffset::of(zone.to_offset(exact.unwrap_or(nearest)))
            }
        }
    }

    /// The offset by which to read a clock of this zone. Where the clock shows a time twice, that
    /// is `preferred` if it fits and else the earlier. Where it skips one, the offset before.
    pub(super) fn offset_for(
        &self,
        local: LocalDateTime,
        preferred: Option<UtcOffset>,
    ) -> UtcOffset {
        let zone = match &self.0 {
            Rules::Fixed(offset) => return *offset,
            Rules::Named(zone) => zone,
        };
        let [hour, minute, second] = [local.time.hour(), local.time.minute(), local.time.second()];
        let clock = civil::time(hour as i8, minute as i8, second as i8, 0);
        UtcOffset::of(
            match zone
                .to_ambiguous_timestamp(local.date.0.to_datetime(clock))
                .offset()
            {
                AmbiguousOffset::Unambiguous { offset } => offset,
                AmbiguousOffset::Fold { after, .. } if preferred == Some(UtcOffset::of(after)) => {
                    after
                }
                AmbiguousOffset::Fold { before, .. } | AmbiguousOffset::Gap { before, .. } => {
                    before
                }
            },
        )
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rules::Fixed(offset) => offset.fmt(f),
            Rules::Named(_) => f.write_str(self.name().unwrap_or_default()),
        }
    }
}
