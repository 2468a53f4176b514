//! Absurd input is refused at a stated limit.

use crate::harness::refused;

#[test]
fn absurd_headers() {
    let banner = "%%MatrixMarket matrix coordinate pattern general\n";
    refused(
        "m",
        format!("{banner}99999999999999999999999 99999999999999999999999 1\n1 1\n"),
        &["limit"],
    );
    refused(
        "m",
        format!("{banner}4000000000 4000000000 1\n1 1\n"),
        &["line 2", "limit is 10000000"],
    );
    refused(
        "m",
        format!("{banner}4000000000 4000000000 4000000000\n1 1\n"),
        &["cut short"],
    );
    refused("d", "p sp 5 1000000000000000\n", &["edges", "limit"]);
    refused("m.graph", "4000000000 1\n2\n1\n", &["limit"]);
}

#[test]
fn endless_lines_and_large_values() {
    let mut line = b"src,dst\n".to_vec();
    line.extend(b"1,2\n".repeat(40_000));
    line.resize(17 << 20, b'x');
    refused("g.csv", &line[200_000..], &["line 1", "16 MiB"]);
    refused("g.csv", line, &["line 40002", "16 MiB"]);
    refused(
        "g.csv",
        format!("src,dst\n1,{}\n", "k".repeat(5000)),
        &["line 2", "limit is 4096"],
    );
    refused(
        "g.csv",
        format!("src,dst\n1,2{}\n", ",x".repeat(5000)),
        &["line 2", "limit of 4100"],
    );
}

#[test]
fn deep_nesting() {
    refused(
        "g.jsonl",
        format!("{{\"id\":1,\"x\":{}", "[".repeat(50_000)),
        &["nested", "128"],
    );
    let nested = "<graph><node id=\"1\">".repeat(5_000);
    refused(
        "g.graphml",
        format!("<graphml>{nested}"),
        &["nested", "128"],
    );
}
