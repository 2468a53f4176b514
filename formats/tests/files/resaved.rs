//! Small samples, saved again as editors and spreadsheets save them.

use std::io::Write;

use crate::harness::{contains, read, read_with, refused};

const CSV: &str =
    "source,target,weight,note\nann,Zoë,1234.5,\"a, b; \"\"c\"\"\nd\"\n007,bob,0.25,NA\n";
const SAMPLES: [(&str, &str); 12] = [
    ("g.gml", "graph [\n edge [\n source 1 target \"é\"\n ]\n]\n"),
    ("g.net", "*Vertices 2\n1 \"é\"\n*Arcs\n1 2\n"),
    ("g.json", "[\n{\"src\":1,\n\"dst\":\"é\"}\n]\n"),
    ("g.edgelist", "1 é {'w': 2}\n"),
    ("m.csv", ",é,b\né,0,1\nb,0,0\n"),
    ("g.csv", CSV),
    ("g.txt", "# café\n1 2 0.5\n2 3 1.5\n"),
    (
        "g.mtx",
        "%%MatrixMarket matrix coordinate real general\n% café\n3 3 1\n1 2 0.5\n",
    ),
    ("g.gr", "c café\np sp 3 1\na 1 2 5\n"),
    ("g.graph", "% café\n3 1\n3\n\n1\n"),
    (
        "g.jsonl",
        "{\"src\":1,\"dst\":\"é\"}\n{\"id\":\"é\",\"n\":1}\n",
    ),
    (
        "g.graphml",
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml>\n<graph>\n<edge source=\"é\"\n target=\"1\"/>\n</graph>\n</graphml>\n",
    ),
];

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_text_format_survives_encodings_line_ends_and_compression() {
    for (name, text) in SAMPLES {
        let original = read(name, text);
        assert!(!original.edges.is_empty());
        let (marked, halves) = (format!("\u{feff}{text}"), text.split_at(4));
        let padded = text.replace('\n', "  \n").replace("\"  \nd", "\"\nd");
        for (form, bytes) in [
            ("byte-order mark", marked.clone().into_bytes()),
            ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
            ("unmarked UTF-16", utf16(text, u16::to_le_bytes)),
            (
                "Windows-1252",
                encoding_rs::WINDOWS_1252.encode(text).0.into(),
            ),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("trailing spaces", padded.into()),
            ("empty rows", format!("{text}\n \n\n").into()),
            ("no last line end", text.trim_end().into()),
            (
                "gzip in two members",
                [gzip(halves.0), gzip(halves.1)].concat(),
            ),
            ("zstd", zstd::encode_all(text.as_bytes(), 0).unwrap()),
        ] {
            assert_eq!(
                read(name, &bytes).text(),
                original.text(),
                "{name} with {form}"
            );
            assert_eq!(
                read("-", &bytes).text(),
                original.text(),
                "unnamed {name} with {form}"
            );
        }
    }
}

#[test]
fn a_table_survives_a_spreadsheet() {
    let expected = r#"007>bob note="NA" weight=0.25; ann>Zoë note="a, b; \"c\"\nd" weight=1234.5"#;
    let note = "\"a, b; \"\"c\"\"\nd\"";
    let german = format!("Source;Target;Weight;note\nann;Zoë;1.234,5;{note}\n007;bob;0,25;NA\n");
    for text in [
        CSV.to_owned(),
        german.clone(),
        format!("sep=;\n{german};;;\n;;;\n"),
        format!("Flights from A to B\n\n{CSV}"),
        format!("Payments;;;\nExported;2024-01-02;;\n;;;\n{german}"),
        format!("Who,,What,\n{CSV}"),
        format!(
            "note\tweight\ttarget\tsource\t\n{note}\t1234.5\tZoë\tann\t\n\t\t\t\t\nNA\t0.25\tbob\t007\t\n"
        ),
        format!(
            "\"source\", \"target\", \"weight\", \"note\"\nann , Zoë , \"1,234.5\" , {note} \n\"007\",\"bob\",\"2.5E-01\",\"NA\"\n"
        ),
    ] {
        assert_eq!(read("g.csv", &text).text(), expected, "{text}");
    }
    contains(
        &read("g.csv", format!("Payments\n{CSV}")).notes(),
        &["line 1", "Payments", "title"],
    );
    assert_eq!(
        read("g.txt", "My small graph here\n1 2\n2 3\n").text(),
        "1>2; 2>3"
    );
    assert_eq!(
        read("g.csv", "Report\n1;2;0,5\n2;3;1,5\n").text(),
        "1>2 weight=0.5; 2>3 weight=1.5"
    );
    assert_eq!(
        read_with("g", "1 2\n3 4\n", |it| it.skip_lines = 1).text(),
        "3>4"
    );
    assert_eq!(read("g.csv", "Friends, 2024\nfrom,to\na,b\n").text(), "a>b");
    assert_eq!(
        read("g.csv", format!("{CSV}Total,,1234.75,\n")).text(),
        expected
    );
}

#[test]
fn an_unclear_encoding_is_not_guessed() {
    let russian = encoding_rs::WINDOWS_1251.encode("1 2\n2 Москва\n").0;
    refused("g", &russian, &["line 2", "--encoding"]);
    assert_eq!(
        read_with("g", &russian, |it| it.encoding = "cp1251".parse().ok()).text(),
        "1>2; 2>Москва"
    );
    refused(
        "g",
        b"1 Zo\xc3\xab\n2 Zo\xeb\n",
        &["line 2", "mixes", "--encoding"],
    );

    let filler = "1 2\n".repeat(60_000);
    let late = [filler.as_bytes(), b"2 Zo\xeb\n"].concat();
    let loaded = crate::harness::load(
        [hubline_formats::read::Input::bytes("g", &*late)],
        Default::default(),
    );
    assert_eq!(loaded.unwrap().edges.last().unwrap().id.dst, "Zoë".into());
    refused(
        "g",
        ["1 é\n".as_bytes(), &late].concat(),
        &["line 60002", "mixes"],
    );
    refused(
        "g",
        [&late, filler.as_bytes(), "1 é\n".as_bytes()].concat(),
        &["line 120002", "mixes"],
    );
}

#[test]
fn what_is_not_a_graph_file_is_named() {
    refused("g.xlsx", b"PK\x03\x04....", &["workbook", "damaged"]);
    refused(
        "g.csv",
        "<!DOCTYPE html>\n<p>Not Found</p>\n",
        &["web page"],
    );
    refused("g.txt", "digraph g {\n a -> b\n}\n", &["DOT"]);
    refused("g.nt", "<a> <b> <c> .\n", &["RDF"]);
    refused("g", [0u8; 100], &["binary"]);
    refused("g.parquet", "1 2\n", &["Parquet"]);
    let whole = gzip(&"1 2\n".repeat(1000));
    refused("g.gz", &whole[..whole.len() - 5], &["cannot read"]);
}
