use std::{fmt::Display, str::FromStr};

use super::*;

fn read<T: FromStr<Err = TimeError>>(text: &str) -> T {
    text.parse()
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn assert_round_trip<T: FromStr<Err = TimeError> + Display + PartialEq + std::fmt::Debug>(
    value: T,
) {
    assert_eq!(read::<T>(&value.to_string()), value);
}

#[test]
fn the_text_of_a_value_reads_back_as_that_value() {
    let (first, last) = (read::<Date>("-9999-01-02"), read::<Date>("9999-12-30"));
    let zones = ["Z", "-09:30:01", "Australia/Lord_Howe", "America/New_York"].map(read::<Zone>);
    let days = (first.epoch_days()..=last.epoch_days())
        .step_by(3517)
        .chain([last.epoch_days()]);
    for (index, day) in days.enumerate() {
        let date = Date::from_epoch_days(day).unwrap();
        assert_eq!(date.epoch_days(), day);
        assert_eq!(
            Date::from_week(date.week_year(), date.week(), date.day_of_week()),
            Ok(date)
        );
        assert_eq!(
            Date::from_quarter(date.year(), date.quarter(), date.day_of_quarter()),
            Ok(date)
        );
        let nanoseconds = i128::from(day) * 7919 * 10i128.pow(index as u32 % 13);
        let local = LocalDateTime {
            date,
            time: LocalTime::after_midnight(nanoseconds),
        };
        let moment = DateTime::new(local, zones[index % 4].clone(), None).unwrap();
        assert_round_trip(local);
        assert_round_trip(Time {
            local: local.time,
            offset: moment.offset(),
        });
        assert_round_trip(moment);
        assert_round_trip(Duration::new(day % 50, -day % 7, nanoseconds).unwrap());
    }
    for extreme in [i64::MIN + 1, i64::MAX] {
        assert_round_trip(
            Duration::new(extreme, extreme, i128::from(extreme) * 1_000_000_000).unwrap(),
        );
    }
}

#[test]
fn a_change_of_the_clocks_skips_an_hour_or_shows_it_twice() {
    let shown = |text| read::<DateTime>(text).to_string();
    assert_eq!(
        shown("2024-03-31T02:30[europe/stockholm]"),
        "2024-03-31T03:30+02:00[Europe/Stockholm]"
    );
    let first: DateTime = read("2024-10-27T02:30[Europe/Stockholm]");
    let second = first.plus(read("PT1H")).unwrap();
    assert_eq!(
        second.to_string(),
        "2024-10-27T02:30+01:00[Europe/Stockholm]"
    );
    assert_eq!(second.plus(Duration::default()).unwrap(), second);
    assert_round_trip(second);
}

#[test]
fn moments_sort_by_when_they_are() {
    let ascending = [
        "2020-01-01T12:00+05:00",
        "2020-01-01T08:00Z",
        "2020-01-01T09:00+01:00",
        "2020-01-01T08:00:00.5Z",
    ];
    assert!(ascending.map(read::<DateTime>).is_sorted_by(|a, b| a < b));
    assert!(
        ["PT-1S", "PT24H", "P1D", "P30D", "P1M", "P31D"]
            .map(read::<Duration>)
            .is_sorted_by(|a, b| a < b)
    );
}

#[test]
fn what_is_no_time_is_refused_with_its_cause() {
    let cause = |text: &str| text.parse::<DateTime>().unwrap_err().to_string();
    assert_eq!(cause("2023-02-29"), "the day must be from 1 to 28, not 29");
    assert_eq!(cause("2023-W53"), "the week must be from 1 to 52, not 53");
    assert_eq!(
        cause("2023-01-01T24:00"),
        "the hour must be from 0 to 23, not 24"
    );
    assert_eq!(
        cause("2023-01-01T00[../etc]"),
        "there is no time zone \"../etc\""
    );
    assert!(cause("2023-01-01T00+05[Europe/Oslo]").contains("does not have the offset +05:00"));
    for text in [
        "",
        "2023-",
        "2023-1-1",
        "20é3",
        "2023-01-01T",
        "2023-01-01T10:00x",
    ] {
        assert!(cause(text).contains("is not a date-time"), "{text}");
    }
    for text in [
        "P",
        "PT",
        "P1",
        "P1DT",
        "P1D1Y",
        "P9223372036854775807Y",
        "P1234é",
    ] {
        assert!(text.parse::<Duration>().is_err(), "{text}");
    }
    for amount in [i64::MIN, i64::MAX, 4_000_000] {
        assert!(
            Date::EPOCH
                .plus(Duration::new(amount, 0, 0).unwrap())
                .is_err()
        );
        assert!(Date::EPOCH.plus_days(amount).is_err());
    }
}
