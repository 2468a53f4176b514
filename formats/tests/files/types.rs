//! How a column's type and decimal mark are decided.

use hubline_formats::read::Input;
use hubline_model::{PropertyCount, Schema, Value, ValueType};

use crate::harness::{contains, load, options, read, read_with, refused};

fn table(separator: char, cells: &[&str]) -> String {
    let rows = cells
        .iter()
        .enumerate()
        .map(|(at, cell)| format!("{at}{separator}\"{cell}\"\n"));
    format!("id{separator}x\n{}", rows.collect::<String>())
}

/// The values of a column, which must be the same whichever row comes first.
#[track_caller]
fn column(separator: char, cells: &[&str]) -> String {
    let values = |cells: &[&str]| -> Vec<String> {
        let vertices = read("v.csv", table(separator, cells)).vertices.into_iter();
        vertices
            .map(|it| it.properties.get("x").map_or("-".into(), Value::to_string))
            .collect()
    };
    let backwards: Vec<&str> = cells.iter().rev().copied().collect();
    assert!(values(&backwards).iter().rev().eq(&values(cells)));
    values(cells).join(" ")
}

#[test]
fn a_type_is_decided_on_all_rows() {
    assert_eq!(column(',', &["1", "", "-2"]), "1 - -2");
    assert_eq!(
        column(',', &["1", "2", "3", "2.5", "1e-05", "1e5"]),
        "1.0 2.0 3.0 2.5 1e-5 100000.0"
    );
    assert_eq!(column(',', &["true", "FALSE"]), "true false");
    assert_eq!(
        column(',', &["1.50", "2", "3", "4", "x"]),
        r#""1.50" "2" "3" "4" "x""#
    );
    assert_eq!(column(',', &["1,234.5", "2"]), "1234.5 2.0");
}

#[test]
fn text_stays_as_typed() {
    for word in [
        "007",
        "NaN",
        "NA",
        "1e5",
        "INF",
        "+4930123",
        "99999999999999999999",
        "192.168.100.200",
    ] {
        assert_eq!(column(',', &[word]), format!("{word:?}"));
        assert_eq!(column(';', &["12", word]), format!("\"12\" {word:?}"));
        assert_eq!(read("g", format!("{word} 1\n")).text(), format!("{word}>1"));
    }
    assert_eq!(
        column(',', &["9007199254740993", "0.5"]),
        r#""9007199254740993" "0.5""#
    );
    contains(
        &read("v.csv", table(',', &["1", "2", "n/a"])).notes(),
        &["\"n/a\" on line 4", "--null"],
    );
}

#[test]
fn numbers_that_stay_text_are_told() {
    contains(
        &read("v.csv", table(',', &["1", "NaN"])).notes(),
        &["\"NaN\" on line 3", "--column-type"],
    );
    let thousands = table(';', &["7", "1.289.241"]);
    contains(
        &read("v.csv", &thousands).notes(),
        &["\"1.289.241\" on line 3", "--decimal"],
    );
    let told = read_with("v.csv", thousands, |it| it.decimal = "comma".parse().ok());
    assert_eq!(told.text(), "(0 id=0 x=7.0); (1 id=1 x=1289241.0)");
    for key in ["7.0", "7.000e+00", "1,23457E+13"] {
        contains(
            &read("g", format!("from;to\n{key};{key}\nx;y\n")).notes(),
            &[key, "not the integer"],
        );
    }
    assert_eq!(
        read("g", "1 2 007\n2 3 NaN\n").text(),
        r#"1>2 column3="007"; 2>3 column3="NaN""#
    );
    assert_eq!(
        read("g", "1 2 +1\n2 3 NaN\n").text(),
        "1>2 weight=1.0; 2>3 weight=NaN"
    );
}

#[test]
fn decimal_commas_are_found_or_asked_about() {
    assert_eq!(
        column(
            ';',
            &["1,250", "2", "3", "4", "0,5", "1.234,5", "1\u{a0}234,5"]
        ),
        "1.25 2.0 3.0 4.0 0.5 1234.5 1234.5"
    );
    contains(
        &read("v.csv", table(';', &["1,250"])).notes(),
        &["--decimal point"],
    );
    contains(
        &read("v.csv", table(',', &["1,5"])).notes(),
        &["is text", "--decimal comma"],
    );
    refused(
        "v.csv",
        table('\t', &["7", "1,250"]),
        &["line 3", "\"1,250\"", "--decimal"],
    );
    refused(
        "v.csv",
        table(';', &["1,5", "2.5"]),
        &["ambiguous", "--decimal"],
    );
    refused(
        "g.csv",
        "src;dst;a;b\n1;2;0,5;1.250\n",
        &["\"1.250\"", "--decimal"],
    );
    for (mark, expected) in [("point", "(0 id=0 x=1250.0)"), ("comma", "(0 id=0 x=1.25)")] {
        let told = read_with("v.csv", table('\t', &["1,250"]), |it| {
            it.decimal = mark.parse().ok()
        });
        assert_eq!(told.text(), expected);
    }
}

#[test]
fn a_late_surprise_costs_one_more_pass() {
    let rows: String = (0..100).map(|at| format!("{at},{at},{at}\n")).collect();
    let small = || options(|it| it.block_bytes = Some(16));
    let passes = |last: &str| {
        load(
            [Input::bytes("v.csv", format!("id,a,b\n{rows}{last}"))],
            small(),
        )
        .unwrap()
        .passes
    };
    assert_eq!(passes("100,0.5,1\n"), 1);
    assert_eq!(passes(&format!("100,x,1\n{rows}100,1,y\n")), 2);
}

#[test]
fn a_property_has_one_type_across_files_and_in_the_graph() {
    let files = [
        Input::bytes("a.csv", "id,zip\n1,1.50\n"),
        Input::bytes("b.jsonl", r#"{"id":2,"zip":"N1"}"#),
    ];
    assert_eq!(
        load(files, options(|_| {})).unwrap().text(),
        r#"(1 id=1 zip="1.50"); (2 id=2 zip="N1")"#
    );
    let apart = [
        Input::bytes("a.csv", "id,x\n1,a\n"),
        Input::bytes("b.csv", "src,dst,x\n1,2,3\n"),
    ];
    assert_eq!(
        load(apart, options(|_| {})).unwrap().text(),
        r#"(1 id=1 x="a"); 1>2 x=3"#
    );
    refused(
        "g.jsonl",
        "{\"id\":1,\"x\":[1]}\n{\"id\":2,\"x\":2}\n",
        &["\"x\"", "list", "int"],
    );

    let mut schema = Schema::default();
    schema
        .vertex_properties
        .push(PropertyCount::new("zip", ValueType::String, 1));
    assert_eq!(
        read_with("v.csv", "id,zip\n1,123\n", |it| it.join_graph(true, schema)).text(),
        r#"(1 id=1 zip="123")"#
    );
}

#[test]
fn a_flag_sets_a_type() {
    let chosen = |text: &str, column: &str, kind: &str| {
        read_with("g.csv", text, |it| {
            it.column_types
                .push((column.parse().unwrap(), kind.parse().unwrap()))
        })
    };
    assert_eq!(
        chosen("id,v\n1,1.10\n", "v", "string").text(),
        r#"(1 id=1 v="1.10")"#
    );
    assert_eq!(chosen("id,v\n1,007\n", "2", "int").text(), "(1 id=1 v=7)");
    assert_eq!(chosen("1,2,3\n", "3", "skip").text(), "1>2");
    contains(
        &chosen("1,2,3\n", "w", "skip").notes(),
        &["\"w\"", "not a column"],
    );
}
