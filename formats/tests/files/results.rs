//! Result rows.

use std::fs;

use hubline_formats::{
    read::{Input, ReadOptions},
    write::{ResultWriter, WriteOptions},
};
use hubline_model::Datum;

use crate::harness::load;

fn write(path: &std::path::Path, spreadsheet_safe: bool) {
    let mut options = WriteOptions::default();
    options.spreadsheet_safe = spreadsheet_safe;
    let mut writer = ResultWriter::create(path, &["id", "=x", "n"], &options).unwrap();
    for row in [
        [u64::MAX.into(), "=1+1".into(), Datum::Float(0.1 + 0.2)],
        ["a,\"b\"".into(), "".into(), Datum::Int(-1)],
        [7.into(), Datum::Null, Datum::Null],
    ] {
        writer.row(&row).unwrap();
    }
    assert!(!path.exists());
    writer.finish().unwrap();
}

#[test]
fn text_stays_text_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let written = |name: &str, safe| {
        write(&folder.path().join(name), safe);
        folder.path().join(name)
    };
    let csv =
        "id,=x,n\n18446744073709551615,=1+1,0.30000000000000004\n\"a,\"\"b\"\"\",\"\",-1\n7,,\n";
    assert_eq!(fs::read_to_string(written("a.csv", false)).unwrap(), csv);
    assert_eq!(
        fs::read_to_string(written("b.csv", true)).unwrap(),
        csv.replace('=', "'=")
    );
    let json = fs::read_to_string(written("a.jsonl", false)).unwrap();
    assert_eq!(
        json.lines().nth(1),
        Some(r#"{"id":"a,\"b\"","=x":"","n":-1}"#)
    );
    let parquet = load(
        [Input::path(written("a.parquet", false))],
        ReadOptions::default(),
    );
    let expected = r#"(7 id="7"); (18446744073709551615 =x="=1+1" id="18446744073709551615" n=0.30000000000000004); (a,"b" =x="" id="a,\"b\"" n=-1.0)"#;
    assert_eq!(parquet.unwrap().text(), expected);
}

#[test]
fn an_unfinished_file_leaves_the_older_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    fs::write(&path, "older").unwrap();
    drop(ResultWriter::create(&path, &["x"], &WriteOptions::default()).unwrap());
    assert_eq!(fs::read_to_string(path).unwrap(), "older");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
