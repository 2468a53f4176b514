//! Amounts, numbers in quotes, very large integers and rows of totals.

use std::io::Read;

use hubline_formats::text::Utf8;

use crate::harness::{contains, flags, inputs, load, read, readings, refused};

fn table(cells: &[&str]) -> String {
    let rows = cells
        .iter()
        .enumerate()
        .map(|(at, cell)| format!("{at},x,\"{cell}\"\n"));
    format!("from,to,amount\n{}", rows.collect::<String>())
}

fn amounts(cells: &[&str]) -> String {
    let edges = read("g.csv", table(cells)).edges;
    edges
        .iter()
        .map(|it| it.properties["amount"].to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn amounts_lose_their_signs_and_separators() {
    assert_eq!(
        amounts(&["$900.00", "$12,000", "-$5", "($7.50)", "3"]),
        "900.0 12000.0 -5.0 -7.5 3.0"
    );
    assert_eq!(amounts(&["£1,200", "£7"]), "1200 7");
    assert_eq!(amounts(&["1.234,50 €", "2.000 €"]), "1234.5 2000.0");
    assert_eq!(amounts(&["CHF 1'000.50"]), "1000.5");
    assert_eq!(amounts(&["1,234,567", "1,200", "5"]), "1234567 1200 5");
    assert_eq!(amounts(&["1,200", "7.25"]), "1200.0 7.25");
    assert_eq!(amounts(&["USD100"]), "\"USD100\"");
    contains(
        &read("g.csv", table(&["$5", "€6"])).notes(),
        &["stays text", "$ and €"],
    );
    contains(
        &read("g.csv", table(&["5 kg", "6.5 kg"])).notes(),
        &["stays text", "\"kg\""],
    );
    let found: Vec<_> = readings(&[("g.csv", &table(&["1.200 €"]))])
        .iter()
        .map(|it| it.text())
        .collect();
    assert_eq!(found, ["0>x amount=1.2", "0>x amount=1200"]);
    let mut late = vec!["$5"; 3000];
    late.push("€5");
    refused(
        "g.csv",
        table(&late),
        &["line 3002", "currency", "--column-type 3=string"],
    );
}

#[test]
fn json_as_other_programs_write_it() {
    let quoted = read(
        "g.jsonl",
        "{\"src\":\"1\",\"dst\":2.0,\"amount\":\"12\",\"r\":\"0.5\",\"zip\":\"10115\",\"fee\":\"$1,200\"}",
    );
    assert_eq!(quoted.text(), r#"1>2 amount=12 fee=1200 r=0.5 zip="10115""#);
    contains(
        &quoted.notes(),
        &["--column-type zip=int", "--column-type amount=string"],
    );
    assert_eq!(
        read(
            "g",
            "{\"src\":1,\"dst\":2,\"n\":5}\n{\"src\":2,\"dst\":3,\"n\":\"6\"}"
        )
        .text(),
        "1>2 n=5; 2>3 n=6"
    );
    let python = read(
        "g",
        r#"{"src":1,"dst":2,"a":NaN,"b":-Infinity,"c":"NaN, really"}"#,
    );
    assert_eq!(python.text(), r#"1>2 b=-inf c="NaN, really""#);
    contains(&python.notes(), &["NaN", "no value"]);
}

#[test]
fn no_integer_is_rounded() {
    let [one, other] = ["36893488147419103232", "36893488147419103233"];
    let expected = format!("{one}>{other} tx=\"{other}\"");
    assert_eq!(
        read(
            "g",
            format!("{{\"src\":{one},\"dst\":{other},\"tx\":{other}}}")
        )
        .text(),
        expected
    );
    assert_eq!(
        read("g", format!("src,dst,tx\n{one},{other},{other}\n")).text(),
        expected
    );
    assert_eq!(
        read(
            "g",
            format!("graph [ edge [ source {one} target {other} tx {other} ] ]")
        )
        .text(),
        expected
    );
    refused("g", r#"{"src":1e17,"dst":2}"#, &["key"]);
}

#[test]
fn keys_that_became_floats() {
    assert_eq!(
        read("g.csv", "src,dst\n1,2.0\n2,1e+05\n").text(),
        "1>2; 2>100000"
    );
    assert_eq!(
        read("g", "1.000000000000000000e+00 2.000000000000000000e+00\n").text(),
        "1>2"
    );
    assert_eq!(
        read("g.csv", "src,dst\n1.0,1.1\n1.1,2.0\n").text(),
        "1.0>1.1; 1.1>2.0"
    );
    let rounded = readings(&[("g.csv", "src;dst\n1,23457E+13;5\n")]);
    assert_eq!(rounded[0].text(), "1,23457E+13>5");
}

#[test]
fn keys_that_look_alike_are_told() {
    for (key, part) in [
        ("Bob", "\"bob\""),
        ("bob.", "\"bob\""),
        ("ｂｏｂ", "\"bob\""),
        ("Zoe\u{308}", "accent"),
    ] {
        let loaded = read("g.csv", format!("from,to\nbob,ann\nann,{key}\n"));
        assert_eq!(loaded.edges[0].id.dst, key.into());
        contains(&loaded.notes(), &["line 3", part]);
    }
}

#[test]
fn a_row_of_totals_is_no_vertex() {
    for text in [
        "id,name,n\n1,Ann,5\n2,Bob,6\nTotal,,11\n",
        "id,name,n\n1,Ann,5\n2,Bob,6\n,Grand Total:,11\n",
        "id,n\nann,5.5\nbob,6\nTOTAL,11.5\n",
    ] {
        let loaded = read("v.csv", text);
        assert_eq!(loaded.vertices.len(), 2, "{text}");
        contains(&loaded.notes(), &["line 4", "--keep-totals"]);
    }
    let firms = [("v.csv", "id,n\nShell,5\nBP,6\nTotal,7\n")];
    let count = |told| load(inputs(&firms), flags(told)).unwrap().vertices.len();
    assert_eq!((count(""), count("skip-totals")), (3, 2));
    contains(
        &read(firms[0].0, firms[0].1).notes(),
        &["line 4", "--skip-totals"],
    );
    assert_eq!(read("g.csv", "from,to\nTotal,5\n").text(), "Total>5");
}

#[test]
fn a_late_blank_among_tabs() {
    assert_eq!(
        read("g", format!("{}2 3\n", "1\t2\n".repeat(300)))
            .edges
            .len(),
        301
    );
    refused(
        "g",
        format!("{}New York\n", "a\tb\n".repeat(300)),
        &["line 301"],
    );
}

#[test]
fn other_text_is_read_in_any_unicode_form() {
    let text = "é 😀\r\nx";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}");
    for (bytes, expected) in [
        (marked.clone().into_bytes(), text),
        (utf16(&marked, u16::to_le_bytes), text),
        (utf16(&marked, u16::to_be_bytes), text),
        (utf16("ab", u16::to_le_bytes), "ab"),
        (b"a".to_vec(), "a"),
        (Vec::new(), ""),
    ] {
        let mut found = String::new();
        Utf8::new(&bytes[..]).read_to_string(&mut found).unwrap();
        assert_eq!(found, expected);
    }
    assert!(
        Utf8::new(&[0xff, 0xfe, 0x41][..])
            .read_to_end(&mut Vec::new())
            .is_err()
    );
}
