//! Edge lists and CSV: separators, headers, columns and bad rows.

use hubline_formats::read::{Input, ReadError};

use crate::harness::{contains, load, options, read, read_with, refused};

#[test]
fn edge_lists_take_any_usual_separator() {
    for separator in [" ", "\t", ",", ";", "|", "   ", "\t\t", ", ", " \t"] {
        let text = "# one\n% two\n1_2_0.5\n2_x_3\n\n3_1_-.25".replace('_', separator);
        let expected = "1>2 weight=0.5; 2>x weight=3.0; 3>1 weight=-0.25";
        assert_eq!(read("g", text).text(), expected, "{separator:?}");
    }
    assert_eq!(
        read("g", "1 2\t5\n3 4\t6\n").text(),
        "1>2 weight=5; 3>4 weight=6"
    );
    assert_eq!(
        read("g", "New York,Los Angeles\nLos Angeles,El Paso\n")
            .edges
            .len(),
        2
    );
    assert_eq!(
        read_with("g", "1:2\n", |it| it.separator = ":".parse().ok()).text(),
        "1>2"
    );
}

#[test]
fn further_columns_are_named_by_position() {
    assert_eq!(
        read("g", "1,2,4,99.5,x\n").text(),
        r#"1>2 column4=99.5 column5="x" weight=4"#
    );
    assert_eq!(read("g", "1 2 likes\n").text(), r#"1>2 column3="likes""#);
    let mixed = read("g", "1 2\n2 3 0.5\n3 4 1.5\n");
    assert_eq!(mixed.text(), "1>2; 2>3 weight=0.5; 3>4 weight=1.5");
    contains(&mixed.notes(), &["no third field", "line 1"]);
}

#[test]
fn other_notations_are_not_taken_for_fields() {
    assert_eq!(read("g", "1 2 {}\n2 3 {}\n").text(), "1>2; 2>3");
    refused("g", "a -> b\n", &["--target-column 3"]);
    refused("g", "a,b,1,5\nb,c,2\nc,d,3\n", &["line 1", "4 fields"]);
}

#[test]
fn long_runs_of_bare_pairs_keep_every_row() {
    let pairs: Vec<(u64, u64)> = (0..70_000)
        .map(|at| (at % 10, u64::MAX >> (at % 64)))
        .collect();
    let mut text: String = pairs.iter().map(|(a, b)| format!("{a}\t{b}\r\n")).collect();
    text.push_str("007\t18446744073709551616\r\n1\r\n");
    let mut options = options(|it| it.skip_bad_rows = true);
    options.block_bytes = Some(4 << 20);
    let loaded = load([Input::bytes("g", text)], options).unwrap();
    let mut expected: Vec<_> = pairs.iter().map(|&(a, b)| (a.into(), b.into())).collect();
    expected.push(("007".into(), "18446744073709551616".into()));
    expected.sort();
    let found: Vec<_> = loaded
        .edges
        .into_iter()
        .map(|it| (it.id.src, it.id.dst))
        .collect();
    assert!(found == expected);
    contains(&loaded.report.bad_rows[0].to_string(), &["line 70002"]);
}

#[test]
fn comments_declare_the_direction() {
    assert!(!read("g", "# Undirected graph: x\n1 2\n").directed);
    assert!(
        read_with("g", "# Undirected graph\n1 2\n", |it| it.directed =
            Some(true))
        .directed
    );
    assert!(!read("out.g", "% sym unweighted\n1 2\n").directed);
    let konect = read("out.g", "% asym positive\n% 1 2 2\n1 2 1 1082008561\n");
    assert_eq!(
        (konect.directed, &*konect.text()),
        (true, "1>2 timestamp=1082008561 weight=1")
    );
    assert_eq!(
        read("out.g", "% bip unweighted\n1 1\n2 1\n").text(),
        "left:1>right:1; left:2>right:1"
    );
}

#[test]
fn an_undirected_file_goes_both_ways_in_a_directed_graph() {
    let joined = read_with("g", "% sym\n1 2\n3 3\n", |it| {
        it.join_graph(true, Default::default())
    });
    assert_eq!(joined.text(), "1>2; 2>1; 3>3");
}

#[test]
fn headers_name_the_ends_in_many_ways() {
    for (source, target) in [
        ("source", "target"),
        ("SRC", "Dst"),
        ("From", "To"),
        ("FromNodeId", "ToNodeId"),
        ("source_id", "target_id"),
        ("from account", "to account"),
        ("node1", "node2"),
        ("payer", "payee"),
        (":START_ID", ":END_ID"),
        ("~from", "~to"),
    ] {
        let loaded = read("g.csv", format!("n,{target},{source}\n5,b,a\n"));
        assert_eq!(
            (&*loaded.text(), &*loaded.notes()),
            ("a>b n=5", ""),
            "{source}"
        );
    }
    assert_eq!(
        read("g", "from,to,source\n1,2,web\n").text(),
        r#"1>2 source="web""#
    );
    assert_eq!(
        read("g", "#,source,target\n9,1,2\n").text(),
        "1>2 column1=9"
    );
    assert_eq!(
        read("g", "# FromNodeId\tToNodeId\tSign\n1\t2\t-1\n").text(),
        "1>2 weight=-1"
    );
    assert_eq!(read("g", "source target\n").text(), "");
}

#[test]
fn a_guessed_header_is_told() {
    let guessed = read("g.csv", "wer,was,stars\n1,2,5\n");
    assert_eq!(guessed.text(), "1>2 stars=5");
    contains(&guessed.notes(), &["--no-header", "--source-column"]);
    let words = "wer,wen\nann,bob\n";
    contains(
        &read("g.csv", words).notes(),
        &["taken as data", "--header"],
    );
    assert_eq!(
        read_with("g.csv", words, |it| it.header = Some(true)).text(),
        "ann>bob"
    );
    assert_eq!(read("g", "ann bob\nbob 7\n").text(), "ann>bob; bob>7");
    refused(
        "g.csv",
        "price,tax,a,b\n1.5,0.2,1,2\n",
        &["fractions", "--source-column"],
    );
    refused(
        "g.csv",
        "x,source,y\n1,2,3\n",
        &["only one end", "--target-column"],
    );
    refused(
        "g",
        "a b\nb c\nfrom to\nc d\n",
        &["line 3", "--skip-lines 2", "--no-header"],
    );
}

#[test]
fn flags_choose_columns_by_name_or_position() {
    let text = "id,kind,buyer,seller,note\n9,sale,ann,bob,NA\n";
    for (source, target) in [("Seller", "buyer"), ("4", "3")] {
        let loaded = read_with("g.csv", text, |it| {
            (it.source_column, it.target_column) = (source.parse().ok(), target.parse().ok());
            (it.type_column, it.nulls) = ("kind".parse().ok(), vec!["NA".into()]);
        });
        assert_eq!(loaded.text(), "bob>ann:sale id=9");
    }
    let missing = options(|it| it.source_column = "nope".parse().ok());
    let error = load([Input::bytes("g.csv", text)], missing).unwrap_err();
    contains(
        &error.to_string(),
        &["--source-column \"nope\"", "\"buyer\""],
    );
    let named = read_with("g", "1 2\n", |it| {
        (it.labels, it.edge_type) = (vec!["L".into()], Some("T".into()))
    });
    assert_eq!(named.text(), "(1:L); (2:L); 1>2:T");
}

#[test]
fn gephi_files_are_understood() {
    assert_eq!(
        read("n.csv", "Id,Label\n1,Ann\n").text(),
        r#"(1 Id=1 Label="Ann")"#
    );
    let edges = read("e.csv", "Source,Target,Type,Weight\n1,2,Undirected,2\n");
    assert_eq!((edges.directed, &*edges.text()), (false, "1>2 weight=2"));
    let mixed = read(
        "e.csv",
        "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n",
    );
    assert_eq!((mixed.directed, &*mixed.text()), (true, "1>2; 2>1; 2>3"));
}

#[test]
fn neo4j_and_gremlin_headers_are_understood() {
    let people =
        "code:ID,:LABEL,age:int,tags:string[],x:IGNORE,zip:string,rdf:type\np,A;B,4,a;b,0,123,t\n";
    let expected = r#"(p:A:B age=4 code="p" rdf:type="t" tags=["a", "b"] zip="123")"#;
    assert_eq!(read("x.csv", people).text(), expected);
    assert_eq!(
        read("x.csv", ":START_ID,:TYPE,:END_ID,w:double\n1,T,2,3\n").text(),
        "1>2:T w=3.0"
    );
    assert_eq!(
        read("Person.csv", "id:ID(Person)\n7\n").text(),
        "(Person:7:Person id=7)"
    );
    let knows = read(
        "Person_works_at_Firm_0_0.csv",
        ":START_ID(Person)|:END_ID(Firm)\n7|7\n",
    );
    assert_eq!(knows.text(), "Person:7>Firm:7:works_at");
    assert_eq!(
        read("x.csv", "~id,~from,~to,~label,n:Int(single)\n9,1,2,T,3\n").text(),
        "1>2:T id=9 n=3"
    );
    refused(
        "x.csv",
        ":ID,age:int\n1,old\n",
        &["line 2", "\"old\"", "integer"],
    );
}

#[test]
fn a_hash_may_start_a_key() {
    assert_eq!(
        read("g.csv", "from,to\n#rust,#go\n# a, note\n").text(),
        "#rust>#go"
    );
    let bare = "a b\n#rust a\n";
    contains(&read("g", bare).notes(), &["line 2", "--no-comments"]);
    assert_eq!(
        read_with("g", bare, |it| it.no_comments = true).text(),
        "#rust>a; a>b"
    );
}

#[test]
fn a_bad_row_is_named_or_skipped() {
    refused("g", "1 2\r\n\r\n3\r\n4 5\r\n", &["line 3", "1 field"]);
    refused("g", "1 2\r2 3\r3 4 5 6\r", &["line 3", "4 fields"]);
    refused("g", "1 2\nnot a valid line\n", &["line 2", "4 fields"]);
    refused(
        "g",
        "1 2 0.5\n2 3 abc\n",
        &["line 2", "\"abc\"", "not a number"],
    );
    refused(
        "g",
        "src,dst,n\n1,2,\"a\nb\"\n,3,x\n",
        &["line 4", "source is empty"],
    );
    refused(
        "g",
        "src,dst,n\n1,2,\"open\n3,4,x\n",
        &["line 2", "never closed"],
    );
    refused(
        "g",
        "src,dst\na,b\nsrc,dst\n",
        &["line 3", "repeats the header"],
    );
    refused("g", "1\n2\n", &["one field", "--vertices"]);
    refused("g", "src,dst,a,a\n1,2,3,4\n", &["two columns", "4=skip"]);

    let text = "src,dst,n\n1,2,5\n3,,text\n4,5,\"stray\n5,6,\"x\"y\n6,7,8\n";
    let loaded = read_with("g", text, |it| it.skip_bad_rows = true);
    assert_eq!(loaded.text(), "1>2 n=5; 6>7 n=8");
    let line = |error: &ReadError| {
        if let ReadError::BadRow { line, .. } = error {
            *line
        } else {
            0
        }
    };
    assert_eq!(
        loaded.report.bad_rows.iter().map(line).collect::<Vec<_>>(),
        [3, 4, 5]
    );
    assert_eq!(loaded.report.skipped_rows, 3);
}

#[test]
fn a_stray_word_among_integer_keys_is_told() {
    contains(
        &read("g", "1 2\n2 3\nthe end\n").notes(),
        &["\"the\"", "line 3"],
    );
    contains(&read("g", "").notes(), &["no rows"]);
}
