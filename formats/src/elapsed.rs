//! Elapsed time, which pandas, Arrow and spreadsheets hold as one number, as a duration.

use hubline_model::time::{DAY, Duration};

/// Whole days and a rest that is not negative, which is how Python splits a `timedelta`.
pub(crate) fn duration_of(nanoseconds: i128) -> Option<Duration> {
    let days = i64::try_from(nanoseconds.div_euclid(DAY.into())).ok()?;
    Duration::new(0, days, nanoseconds.rem_euclid(DAY.into())).ok()
}

/// The nanoseconds of a duration that has no months, with 24 hours for each day.
pub(crate) fn nanoseconds_of(duration: Duration) -> Option<i128> {
    let [months, days, rest] = duration.lengths();
    (months == 0).then_some(days + rest)
}
