//! Matrices, lists of neighbours, and what NetworkX, APOC, yEd, Gephi and Pajek write.

use crate::harness::{contains, read, read_with, refused};

#[test]
fn adjacency_matrices() {
    let square = "0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n";
    assert_eq!(
        read("m", square).text(),
        "(0); (1); (2); (3); 0>1; 1>0; 1>2; 2>1"
    );
    assert_eq!(
        read_with("m", square, |it| it.directed = Some(false))
            .edges
            .len(),
        2
    );
    let expected = "(x); (y); (z); x>y weight=0.5; z>x weight=2";
    for text in [
        ",x,y,z\nx,0,0.5,0\ny,,,\nz,2,0,0\n",
        "\"x\" \"y\" \"z\"\n\"x\" 0 0.5 0\n\"y\" 0 0 0\n\"z\" 2 0 0\n",
        "who;x;y;z\nz;2;0;0\nx;0;0,5;0\ny;0;0;0\n",
    ] {
        assert_eq!(read("m.csv", text).text(), expected, "{text}");
    }
    assert_eq!(
        read("m.csv", "x,y,z\n0,1,0\n1,0,0\n0,0,0\n").text(),
        "(x); (y); (z); x>y; y>x"
    );
    let told = read_with("m.csv", ",p,q\nx,1,0\n", |it| {
        it.format = "matrix".parse().ok()
    });
    assert_eq!(
        told.text(),
        "(column:p); (column:q); (row:x); row:x>column:p"
    );
}

#[test]
fn a_large_matrix_is_judged_on_all_its_rows() {
    let row = |at: usize| {
        let cell = |column| {
            if column != (at + 1) % 300 {
                "0"
            } else if at == 299 {
                "7"
            } else {
                "1"
            }
        };
        (0..300).map(cell).collect::<Vec<_>>().join(",") + "\n"
    };
    let loaded = read("m", (0..300).map(row).collect::<String>());
    assert_eq!(
        loaded
            .edges
            .iter()
            .filter(|it| it.properties.contains_key("weight"))
            .count(),
        300
    );
    refused(
        "m",
        (0..290).map(row).collect::<String>(),
        &["300 columns but 290 rows"],
    );
}

#[test]
fn lists_of_neighbours() {
    assert_eq!(
        read("g.sif", "a binds b c\nd\n").text(),
        "(d); a>b:binds; a>c:binds"
    );
    assert_eq!(read("g.sif", "a 1\tbinds to\tb\n").text(), "a 1>b:binds to");
    assert_eq!(read("g.adjlist", "# x\n1 2 3\n4\n").text(), "(4); 1>2; 1>3");
    refused("g.sif", "a binds\n", &["line 1", "no target"]);
}

#[test]
fn the_dictionaries_of_networkx() {
    let text = "1 2 {}\n2 3 {'w': np.float64(2.5), 'it': \"a's, {b}\", 'at': (1, 2), 'ok': True, 'no': None}\n";
    assert_eq!(
        read("g", text).text(),
        r#"1>2; 2>3 at=[1, 2] it="a's, {b}" ok=true w=2.5"#
    );
    assert_eq!(read("g", "a b\tc\t{'w': 1}\n").text(), "a b>c w=1");
    refused("g", "(0, 0) (0, 1) {}\n", &["line 1", "delimiter"]);
}

#[test]
fn json_documents() {
    for (text, expected) in [
        (
            "[{\"payer\":1,\"payee\":2},\n {\"payer\":2,\"payee\":3}]",
            "1>2; 2>3",
        ),
        (r#"{"count":1,"rows":[{"from":"a","to":"b"}]}"#, "a>b"),
        (
            "{\n \"src\": 1,\n \"dst\": 2\n}\n{\n \"src\": 2,\n \"dst\": 3\n}\n",
            "1>2; 2>3",
        ),
        (
            r#"{"id":"g","links":[{"source":"a","target":"b"}],"nodes":[{"id":"a"},{"id":"c"}]}"#,
            "(a); (c); a>b",
        ),
        (
            r#"{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":1,"target":0}]}"#,
            r#"(0 id=0 name="a"); (1 id=1 name="b"); 1>0"#,
        ),
        (
            r#"{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":"b","target":"a"}]}"#,
            r#"(a name="a"); (b name="b"); b>a"#,
        ),
        (
            r#"{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":1,"target":0}]}"#,
            "(a); (b); b>a",
        ),
        (
            r#"{"elements":{"nodes":[{"data":{"id":"a"}}],"edges":[{"data":{"source":"a","target":"b"}}]}}"#,
            "(a); a>b",
        ),
        (
            r#"{"graph":{"nodes":{"a":{"label":"A"}},"edges":[["a","b",2]]}}"#,
            r#"(a id="a" label="A"); a>b weight=2"#,
        ),
        ("[]", ""),
    ] {
        assert_eq!(read("g.json", text).text(), expected, "{text}");
    }
    assert!(!read("g", r#"{"nodes":[],"edges":[[1,2]],"directed":false}"#).directed);
    refused(
        "g",
        "[{\"src\":1,\"dst\":2},\n{\"src\":1,",
        &["line 2", "cut short"],
    );
    refused("g", "[{\"src\":1,\"dst\":2},\n]", &["line 2", "comma"]);
    refused(
        "g",
        r#"{"a":[{"id":1}],"b":[{"id":2}]}"#,
        &["\"a\", \"b\"", "jq"],
    );
}

#[test]
fn the_csv_of_apoc() {
    let text = "\"_id\",\"_labels\",\"n\",\"_start\",\"_end\",\"_type\",\"n\"\n\"5\",\":A:B\",\"x\",,,,\n,,,\"5\",\"5\",\"T\",\"2\"\n";
    assert_eq!(read("g.csv", text).text(), r#"(5:A:B n="x"); 5>5:T n=2"#);
}

#[test]
fn graphml_of_other_tools() {
    let yed = r#"<graphml xmlns:y="y"><key for="node" id="d6" yfiles.type="nodegraphics"/><key for="edge" id="d9" yfiles.type="edgegraphics"/>
        <graph><node id="n0"><data key="d6"><y:GenericNode><y:NodeLabel hasText="false"/><y:NodeLabel>Oslo<y:LabelModel/></y:NodeLabel></y:GenericNode></data></node>
        <edge source="n0" target="n0"><data key="d9"><y:Arc><y:EdgeLabel>ring</y:EdgeLabel></y:Arc></data><data key="km">5</data></edge></graph></graphml>"#;
    assert_eq!(
        read("g", yed).text(),
        r#"(n0 label="Oslo"); n0>n0 km="5" label="ring""#
    );
    let edges = |second: &str| {
        read("g", format!(r#"<graphml><graph><edge id="p" source="1" target="2"/><edge id="q" source="1" target="{second}"/></graph></graphml>"#)).text()
    };
    assert_eq!(
        (&*edges("2"), &*edges("3")),
        (r#"1>2 id="p"; 1>2 id="q""#, "1>2; 1>3")
    );
}

#[test]
fn gml() {
    let text = "Creator \"me\"\ngraph\n[\n node [ id 1 label \"A &amp; B\" at [ x 0.5 ] t \"a\" t \"b\" ]\n # note\n edge [ source 1 target 2 value 3 ]\n directed 1\n]\n";
    let loaded = read("g", text);
    assert_eq!(
        (loaded.directed, &*loaded.text()),
        (
            true,
            r#"(1 at.x=0.5 label="A & B" t=["a", "b"]); 1>2 value=3"#
        )
    );
    assert!(!read("g", "graph [ edge [ source 1 target 2 ] ]").directed);
    refused("g", &text[..text.len() - 2], &["never closed"]);
    refused(
        "g",
        "graph [\n edge [ source 1 ] ]",
        &["line 2", "`target`"],
    );
    refused("g", format!("graph [ {}", "a [ ".repeat(500)), &["128"]);
}

#[test]
fn gexf() {
    let text = r#"<?xml version="1.0"?><gexf xmlns:viz="v"><meta><creator>x</creator></meta><graph>
        <attributes class="node"><attribute id="0" title="age" type="integer"><default>9</default></attribute><attribute id="1" title="tags" type="liststring"/></attributes>
        <nodes><node id="a" label="A"><attvalues><attvalue for="0" value="4"/><attvalue for="1" value="x|y"/></attvalues><viz:size value="2"/></node><node id="b"/></nodes>
        <edges><edge id="0" source="a" target="b" weight="2"/><edge id="1" source="b" target="b" type="directed"/></edges></graph></gexf>"#;
    let loaded = read("g", text);
    let expected =
        r#"(a age=4 label="A" tags=["x", "y"]); (b age=9); a>b weight=2.0; b>a weight=2.0; b>b"#;
    assert_eq!((loaded.directed, &*loaded.text()), (true, expected));
    refused(
        "g",
        text.replace("value=\"4\"", "value=\"old\""),
        &["line 3", "\"old\""],
    );
}

#[test]
fn pajek() {
    let mixed = read(
        "g",
        "% x\n*Network n\n*Vertices 3\n1 \"A B\" 0.5 1 box\n*Arcs :1 \"owes\"\n1 2 4 c Blue\n*Edgeslist\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n",
    );
    assert_eq!(
        mixed.text(),
        r#"(1); (1 label="A B" x=0.5 y=1.0); (2); (3); 1>2:owes weight=4; 2>3; 3>2"#
    );
    contains(&mixed.notes(), &["partitions"]);
    assert_eq!(read("g.net", "A title\n*Vertices 1\n").text(), "(1)");
    assert!(!read("g", "*Vertices 2\n*Arcs\n*Edges\n1 2\n").directed);
    assert_eq!(
        read("g", "*Vertices 3 1\n*Matrix\n0 2\n").text(),
        "(1); (2); (3); 1>3 weight=2"
    );
    refused("g", "*Vertices 2\n*Arcs\n1 3\n", &["line 3", "from 1 to 2"]);
    refused("g", "*Vertices 4000000000\n", &["limit"]);
}

#[test]
fn unsigned_matrix_market() {
    let text = |value: &str| {
        format!("%%MatrixMarket matrix coordinate unsigned-integer general\n1 1 1\n1 1 {value}\n")
    };
    assert_eq!(read("m", text("7")).text(), "(1); 1>1 weight=7");
    refused("m", text("18446744073709551615"), &["line 3", "round"]);
}
