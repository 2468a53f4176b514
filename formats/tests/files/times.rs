//! Dates and times in text.

use hubline_model::{PropertyCount, Schema, ValueType};

use crate::harness::{Loaded, contains, load, options, read, read_with, refused};

fn table(title: &str, cells: &[&str]) -> String {
    let rows = cells.iter().map(|cell| format!("1,2,\"{cell}\"\n"));
    format!("src,dst,{title}\n{}", rows.collect::<String>())
}

/// The type and the text of each edge's only property.
fn values(loaded: &Loaded) -> String {
    let values = loaded.edges.iter().flat_map(|it| it.properties.values());
    let shown = values.map(|it| format!("{} {it}", it.value_type()));
    shown.collect::<Vec<_>>().join(", ")
}

fn parsed(cells: &[&str]) -> String {
    values(&read_with("g.csv", table("date", cells), |it| {
        it.parse_times = true
    }))
}

#[test]
fn the_usual_spellings_give_one_date() {
    for cell in [
        "2024-01-31",
        "2024/01/31",
        "2024.1.31",
        "31.01.2024",
        "31/01/2024",
        "1/31/2024",
        "31-01-2024",
        "31 Jan 2024",
        "31-JAN-24",
        "January 31st, 2024",
        "Wed, 31 Jan 2024",
        "45322",
    ] {
        assert_eq!(parsed(&[cell]), "date 2024-01-31", "{cell}");
    }
    for (cell, expected) in [
        (
            "2020-06-29 02:33:46.5",
            "localdatetime 2020-06-29T02:33:46.500",
        ),
        ("2022/09/01 00:20", "localdatetime 2022-09-01T00:20"),
        ("1/31/2024 12:05 AM", "localdatetime 2024-01-31T00:05"),
        (
            "Jan 31, 2024 at 9:05:01 pm",
            "localdatetime 2024-01-31T21:05:01",
        ),
        ("45322.75", "localdatetime 2024-01-31T18:00"),
        (
            "2010-02-14T15:32:10.447+0000",
            "datetime 2010-02-14T15:32:10.447Z",
        ),
        (
            "Wed, 31 Jan 2024 21:30:00 GMT",
            "datetime 2024-01-31T21:30Z",
        ),
        (
            "2024-01-31 21:30:00 -03:30",
            "datetime 2024-01-31T21:30-03:30",
        ),
        ("9:30", "localtime 09:30"),
        ("PT90S", "duration PT1M30S"),
        ("1.2.10", "string \"1.2.10\""),
        ("2024-02-30", "string \"2024-02-30\""),
    ] {
        assert_eq!(parsed(&[cell]), expected);
    }
}

#[test]
fn day_and_month_are_never_guessed() {
    assert_eq!(
        parsed(&["01/02/2024", "13/02/2024"]),
        "date 2024-02-01, date 2024-02-13"
    );
    assert_eq!(
        parsed(&["01/02/2024", "02/13/2024"]),
        "date 2024-01-02, date 2024-02-13"
    );
    for (cell, parts) in [
        (
            "01.02.2024",
            ["line 2", "--date-order dmy", "--date-order mdy"],
        ),
        (
            "13/02/24",
            ["line 2", "--date-order dmy", "--date-order ymd"],
        ),
    ] {
        refused("g.csv", table("d:date", &[cell]), &parts);
    }
    refused(
        "g.csv",
        table("d:date", &["13/02/2024", "02/13/2024"]),
        &["line 3", "another order"],
    );
    let told = read_with("g.csv", table("d:date", &["01/02/24"]), |it| {
        it.date_order = "mdy".parse().ok()
    });
    assert_eq!(values(&told), "date 2024-01-02");
}

#[test]
fn untyped_dates_stay_text_and_say_so() {
    let loaded = read("g.csv", table("d", &["2024-01-31"]));
    assert_eq!(values(&loaded), "string \"2024-01-31\"");
    contains(&loaded.notes(), &["\"d\"", "--parse-times"]);
    contains(
        &read("g.csv", table("paid_on", &["45322"])).notes(),
        &["serial", "--parse-times"],
    );
    let amounts = read_with("g.csv", table("amount", &["45322"]), |it| {
        it.parse_times = true
    });
    assert_eq!(values(&amounts), "int 45322");
}

#[test]
fn a_header_or_an_option_gives_the_type() {
    for (title, cell, expected) in [
        ("d:date", "20240131", "date 2024-01-31"),
        ("d:Date", "2024-01-31T10:00Z", "datetime 2024-01-31T10:00Z"),
        (
            "d:datetime",
            "2024-01-31 10:00",
            "datetime 2024-01-31T10:00Z",
        ),
        ("d:datetime", "1706695200", "datetime 2024-01-31T10:00Z"),
        (
            "d:datetime{timezone:+02:00}",
            "2024-01-31T10:00",
            "datetime 2024-01-31T10:00+02:00",
        ),
        ("d:duration", "1 days 02:30:00", "duration P1DT2H30M"),
        (
            "d:date[]",
            "2024-01-31;2024-02-01",
            "list [2024-01-31, 2024-02-01]",
        ),
    ] {
        assert_eq!(values(&read("g.csv", table(title, &[cell]))), expected);
    }
    refused(
        "g.csv",
        table("d:date", &["soon"]),
        &["line 2", "\"soon\"", "--column-type 3=string"],
    );
    let chosen = options(|it| {
        it.column_types
            .push(("d".parse().unwrap(), "date".parse().unwrap()))
    });
    let json =
        hubline_formats::read::Input::bytes("g.jsonl", r#"{"src":1,"dst":2,"d":"31 Jan 2024"}"#);
    assert_eq!(values(&load([json], chosen).unwrap()), "date 2024-01-31");
}

#[test]
fn a_column_keeps_the_type_that_it_has_in_the_graph() {
    for (known, title, expected) in [
        (ValueType::String, "d:date", "string \"2024-01-31\""),
        (ValueType::Date, "d", "date 2024-01-31"),
    ] {
        let mut schema = Schema::default();
        schema
            .edge_properties
            .push(PropertyCount::new("d", known, 1));
        let loaded = read_with("g.csv", table(title, &["2024-01-31"]), |it| {
            it.join_graph(true, schema)
        });
        assert_eq!(values(&loaded), expected);
    }
}
