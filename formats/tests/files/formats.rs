//! Matrix Market, DIMACS, METIS, GraphML and JSON Lines.

use crate::harness::{read, read_with, refused};

fn matrix(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{body}")
}

#[test]
fn matrix_market() {
    let symmetric = matrix("coordinate pattern symmetric", "3 3 2\n2 1\n2 2\n");
    let loaded = read("m", &symmetric);
    assert_eq!(
        (loaded.directed, &*loaded.text()),
        (false, "(1); (2); (3); 2>1; 2>2")
    );
    assert_eq!(
        read_with("m", &symmetric, |it| it.directed = Some(true)).text(),
        "(1); (2); (3); 1>2; 2>1; 2>2"
    );
    for (kind, body, expected) in [
        (
            "coordinate integer skew-symmetric",
            "2 2 1\n2 1 3\n",
            "(1); (2); 1>2 weight=-3; 2>1 weight=3",
        ),
        (
            "coordinate complex hermitian",
            "2 2 1\n2 1 1 2\n",
            "(1); (2); 1>2 imaginary=-2.0 weight=1.0; 2>1 imaginary=2.0 weight=1.0",
        ),
        (
            "coordinate real general",
            "1 2 1\n1 1 -.5\n",
            "(column:1); (column:2); (row:1); row:1>column:1 weight=-0.5",
        ),
        (
            "array real general",
            "2 2\n0\n5\n0\n7\n",
            "(1); (2); 2>1 weight=5.0; 2>2 weight=7.0",
        ),
        (
            "array integer symmetric",
            "2 2\n0\n5\n7\n",
            "(1); (2); 2>1 weight=5; 2>2 weight=7",
        ),
    ] {
        assert_eq!(read("m", matrix(kind, body)).text(), expected);
    }
    refused(
        "m",
        matrix("coordinate real general", "2 2 2\n1 2 1\n"),
        &["2 entries", "cut short"],
    );
    refused(
        "m",
        matrix("coordinate real general", "2 2 1\n0 2 1\n"),
        &["line 3", "from 1 to 2"],
    );
    refused("m.mtx", "2 2 1\n1 2\n", &["banner"]);
}

#[test]
fn dimacs() {
    assert_eq!(
        read("d", "c x\np sp 3 2\na 1 2 5\nc y\na 1 2 6\n").text(),
        "(1); (2); (3); 1>2 weight=5; 1>2 weight=6"
    );
    assert!(!read("d", "p edge 2 1\ne 1 2\n").directed);
    assert_eq!(read("d", "c d\np q\nc p\n").text(), "c>d; c>p; p>q");
    refused("d", "p sp 3 2\na 1 2 5\n", &["2 edges", "has 1"]);
    refused("d", "p sp 3 1\na 1 2\n", &["line 2", "missing"]);
    let skipped = read_with("d", "p sp 2 2\na 1 2 5\nnoise\na 1 9 5\n", |it| {
        it.skip_bad_rows = true
    });
    assert_eq!((skipped.edges.len(), skipped.report.skipped_rows), (1, 2));
}

#[test]
fn metis() {
    let plain = read("m.graph", "4 2\n2 4\n1\n\n% note\n1\n");
    assert_eq!(
        (plain.directed, &*plain.text()),
        (false, "(1); (2); (3); (4); 1>2; 1>4")
    );
    let weighted = read("m.graph", "2 1 111 2\n9 5 6 2 3\n8 7 0 1 3\n");
    let expected = "(1 size=9 weight=5 weight2=6); (2 size=8 weight=7 weight2=0); 1>2 weight=3";
    assert_eq!(weighted.text(), expected);
    refused("m.graph", "3 1\n2\n\n1\n", &["both its ends"]);
    refused("m.graph", "2 1\n2\n1\n1\n", &["line 4", "more lines"]);
    refused("m.graph", "9 1\n2\n1\n", &["9 vertices", "cut short"]);
    refused("m.graph", "2 5\n2\n1\n", &["5 edges"]);
}

#[test]
fn graphml() {
    let text = r#"<?xml version="1.0"?><!-- c -->
        <graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="y">
        <key id="a" for="node" attr.name="name" attr.type="string"><default>none</default></key>
        <key id="b" for="edge" attr.name="weight" attr.type="double"/>
        <key id="c" for="node" yfiles.type="nodegraphics"/><key id="labelE" for="edge"/>
        <graph edgedefault="undirected">
          <node id="1"><data key="a">A &amp; <![CDATA[<B>]]>&#10;</data><data key="c"><y:Shape>x</y:Shape></data></node>
          <node id="g"><graph><node id="007"/></graph></node>
          <edge id="e" source="1" target="007"><data key="b"> 2 </data><data key="labelE">T</data></edge>
        </graph></graphml>"#;
    let loaded = read("x", text);
    let expected =
        r#"(1 name="A & <B>\n"); (007 name="none"); (g name="none"); 1>007:T weight=2.0"#;
    assert_eq!((loaded.directed, &*loaded.text()), (false, expected));
    let graph = |inner: &str| {
        format!("<graphml><graph edgedefault=\"directed\">\n{inner}</graph></graphml>")
    };
    assert_eq!(
        read(
            "x",
            graph(r#"<edge source="1" target="2" directed="false"/>"#)
        )
        .text(),
        "1>2; 2>1"
    );
    refused("x", graph(r#"<edge source="1"/>"#), &["line 2", "`target`"]);
    refused("x", graph("<hyperedge/>"), &["hyperedge"]);
    let undeclared = read("x", graph(r#"<node id="1"><data key="k">1</data></node>"#));
    assert_eq!(undeclared.text(), r#"(1 k="1")"#);
    assert!(undeclared.notes().contains("<key>"));
    refused("x", &text[..text.len() - 20], &["bad XML"]);
    let entity = format!(
        "<!DOCTYPE g [<!ENTITY e \"x\">]>{}",
        graph("<desc>&e;</desc>")
    );
    refused("x", entity, &["entity"]);
}

#[test]
fn json_lines() {
    let text = r#"{"id":"ann","labels":["P"],"age":41,"at":{"x":1},"none":null}
        {"Source":"ann","Target":"7","type":"T","rank":2,"props":{"type":"x","l":[1,2.5]}}
        {"type":"relationship","id":"9","label":"R","start":{"id":"1"},"end":{"id":"2"}}"#;
    let expected =
        r#"(ann:P age=41 at="{\"x\":1}" id="ann"); 1>2:R id="9"; ann>7:T@2 l=[1, 2.5] type="x""#;
    assert_eq!(read("x", text).text(), expected);
    assert_eq!(
        read("x", "{\"id\":1,\"v\":5}\n{\"id\":2,\"v\":\"b\"}").text(),
        r#"(1 id=1 v="5"); (2 id=2 v="b")"#
    );
    refused(
        "x",
        "{\"src\":1,\"dst\":2}\n{\"src\":1,}\n",
        &["line 2", "bad JSON"],
    );
    refused("x", r#"{"src":1.5,"dst":2}"#, &["\"1.5\"", "key"]);
    refused("x", r#"{"id":1,"src":2}"#, &["--target-column"]);
    refused("x", r#"{"op":"delete_edge","src":1,"dst":2}"#, &["apply"]);
}
