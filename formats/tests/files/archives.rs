//! Zip archives, workbooks and partitioned folders.

use std::io::{Cursor, Write};

use hubline_formats::read::Input;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::harness::{contains, flags, inputs, load, read, read_with, refused};

fn zip(files: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive
            .start_file(
                *name,
                SimpleFileOptions::default().compression_level(Some(1)),
            )
            .unwrap();
        archive.write_all(content.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Rows of cells, of which `d45322` is formatted as a date and `s0` is the shared string.
fn sheet(rows: &[&str]) -> String {
    let cell = |text: &str| match text.split_at(text.len().min(1)) {
        ("", _) => "<c/>".to_owned(),
        ("d", days) if days.parse::<f64>().is_ok() => format!("<c s=\"1\"><v>{days}</v></c>"),
        ("s", "0") => "<c t=\"s\"><v>0</v></c>".to_owned(),
        _ if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        _ => format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>"),
    };
    rows.iter()
        .map(|row| {
            format!(
                "<row>{}</row>",
                row.split('|').map(cell).collect::<String>()
            )
        })
        .collect()
}

fn workbook(sheets: &[(&str, String)], strings: &str) -> Vec<u8> {
    const SCHEMA: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |line: &dyn Fn(usize, &str) -> String| {
        sheets
            .iter()
            .enumerate()
            .map(|(at, it)| line(at, it.0))
            .collect::<String>()
    };
    let names =
        each(&|at, name| format!("<sheet name=\"{name}\" sheetId=\"{at}\" r:id=\"r{at}\"/>"));
    let links = each(&|at, _| {
        format!(
            "<Relationship Id=\"r{at}\" Type=\"{SCHEMA}/worksheet\" Target=\"worksheets/s{at}.xml\"/>"
        )
    });
    let paths: Vec<_> = (0..sheets.len())
        .map(|at| format!("xl/worksheets/s{at}.xml"))
        .collect();
    let mut files = vec![
        (
            "_rels/.rels",
            format!(
                "<Relationships><Relationship Id=\"w\" Type=\"{SCHEMA}/officeDocument\" Target=\"xl/workbook.xml\"/></Relationships>"
            ),
        ),
        (
            "xl/workbook.xml",
            format!("<workbook xmlns:r=\"{SCHEMA}\"><sheets>{names}</sheets></workbook>"),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{links}</Relationships>"),
        ),
        (
            "xl/styles.xml",
            "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"14\"/></cellXfs></styleSheet>"
                .into(),
        ),
        ("xl/sharedStrings.xml", strings.into()),
    ];
    let content = |rows: &String| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    files.extend(
        paths
            .iter()
            .zip(sheets)
            .map(|(path, it)| (path.as_str(), content(&it.1))),
    );
    zip(&files)
}

const STRINGS: &str = "<sst uniqueCount=\"1\"><si><t>a, \"b\"</t></si></sst>";

#[test]
fn an_archive_is_read_like_a_folder() {
    let archive = zip(&[
        ("g/edges.csv", "1,2\n"),
        ("g/edges.csv.properties", "graph.directed = false\n"),
        ("g/nodes.csv", "7\n"),
        ("g/README.txt", "a b"),
        ("__MACOSX/g/._edges.csv", "a b"),
    ]);
    let loaded = read("g.zip", archive);
    assert_eq!((loaded.directed, &*loaded.text()), (false, "(7); 1>2"));
    refused(
        "g.zip",
        zip(&[("e.csv", "src,dst\n1,\n")]),
        &["g.zip/e.csv, line 2"],
    );
    refused("g.zip", zip(&[("README", "")]), &["no graph files"]);
    refused(
        "g.zip",
        zip(&[("inner.zip", zip(&[("e.csv", "1,2\n")]))]),
        &["within another"],
    );
}

#[test]
fn each_sheet_is_a_table() {
    let book = workbook(
        &[
            (
                "Paid",
                sheet(&[
                    "|Payments",
                    "",
                    "|from|to|amount|on",
                    "|1|s0|1.234|d45322",
                    "|2|1||d45323",
                    "|Total||1.234",
                ]),
            ),
            (
                "Nodes",
                sheet(&["name", "007"]).replace(
                    "<c><v>007</v></c>",
                    "<c t=\"inlineStr\"><is><t>007</t></is></c>",
                ),
            ),
            ("Empty", String::new()),
        ],
        STRINGS,
    );
    let loaded = read("b.xlsx", &book);
    assert_eq!(
        loaded.text(),
        r#"(007 name="007"); 1>a, "b" amount=1.234 on=2024-01-31; 2>1 on=2024-02-01"#
    );
    contains(&loaded.notes(), &["totals", "line 6"]);
    assert_eq!(
        read_with("b.xlsx", &book, |it| it.sheets.push("paid".into())).keys(),
        r#"1>a, "b"; 2>1"#
    );
    let error = load([Input::bytes("b.xlsx", book)], flags("sheet=x")).unwrap_err();
    contains(&error.to_string(), &["\"Paid\", \"Nodes\""]);
    let long_ids = workbook(
        &[("S", sheet(&["from|to", "4613937818241070000|1"]))],
        STRINGS,
    );
    refused("b.xlsx", long_ids, &["b.xlsx/S, line 2", "rounded"]);
}

/// Rewrites the size that an archive states for its only file.
fn claiming(mut archive: Vec<u8>, size: u32) -> Vec<u8> {
    let directory = archive
        .windows(4)
        .rposition(|it| it == b"PK\x01\x02")
        .unwrap();
    for at in [22, directory + 24] {
        archive[at..at + 4].copy_from_slice(&size.to_le_bytes());
    }
    archive
}

#[test]
fn what_expands_too_far_is_refused() {
    let archive = zip(&[("e.csv", "1,2\n".repeat(1000))]);
    refused(
        "g.zip",
        claiming(archive.clone(), 1 << 30),
        &["limit of 64 MiB"],
    );
    refused("g.zip", claiming(archive, 10), &[]);
    let frame = zstd::encode_all(&vec![b'P'; 1 << 20][..], 0).unwrap();
    refused("g.parquet.zst", frame.repeat(100), &["limit of 64 MiB"]);
    let far =
        "<row r=\"1\"><c r=\"A1\"><v>1</v></c></row><row r=\"9\"><c r=\"XFD9\"><v>1</v></c></row>";
    refused(
        "b.xlsx",
        workbook(&[("S", far.into())], STRINGS),
        &["line 9", "4100"],
    );
    let long = format!("<sst><si><t>{}</t></si></sst>", "x".repeat(1 << 20));
    refused(
        "b.xlsx",
        workbook(&[("S", sheet(&["s0"; 100]))], &long),
        &["limit of 64 MiB"],
    );
    let claim = "<sst uniqueCount=\"99999999999999\"></sst>";
    refused(
        "b.xlsx",
        workbook(&[("S", sheet(&["1|2"]))], claim),
        &["table of strings"],
    );
}

#[test]
fn partitions_are_columns() {
    let files = [
        ("t/kind=a%20b/month=01/part-0.csv", "src,dst\n1,2\n"),
        ("t/kind=c/month=11/part-0.csv", "src,dst\n1,2\n"),
        (
            "t/kind=__HIVE_DEFAULT_PARTITION__/month=12/part-0.csv",
            "src,dst\n1,2\n",
        ),
    ];
    let text = |told| load(inputs(&files), flags(told)).unwrap().text();
    assert_eq!(
        text(""),
        r#"1>2 kind="a b" month=1; 1>2 kind="c" month=11; 1>2 month=12"#
    );
    assert_eq!(
        text("type-column=kind column-type=month=skip"),
        "1>2; 1>2:a b; 1>2:c"
    );
}
