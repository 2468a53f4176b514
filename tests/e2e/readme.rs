//! The README's commands, run as they are written.

use std::{env, path::Path, process::Command};

use crate::harness::{Run, TestServer, hubline};

const README: &str = include_str!("../../README.md");

/// Runs a line in a shell whose `hubline` is the binary under test, aimed at `server`.
fn shell(line: &str, folder: &Path, server: &TestServer) -> String {
    let binary = Path::new(env!("CARGO_BIN_EXE_hubline")).parent().unwrap();
    let path = format!("{}:{}", binary.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell
        .env_clear()
        .env("PATH", path)
        .env("HUBLINE_SERVER", &server.address);
    shell.args(["-c", line]).current_dir(folder).run().ok()
}

#[test]
fn the_first_graph_gives_the_output_shown() {
    let folder = tempfile::tempdir().unwrap();
    assert!(README.contains("\nhubline serve\n"));
    let server = TestServer::spawn(hubline(["serve"]).current_dir(&folder));
    assert!(folder.path().join("hubline-data").is_dir());

    let session = README
        .split("```console\n$ ")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    for step in session.split("\n$ ") {
        let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
        assert_eq!(
            shell(line, folder.path(), &server).trim_end(),
            shown.trim_end(),
            "{line}"
        );
    }

    let without_server = README
        .split('`')
        .find(|code| code.contains("--file"))
        .unwrap();
    assert!(shell(without_server, folder.path(), &server).starts_with("vertex,value\ndan,"));
}

#[test]
fn the_first_command_is_a_demo_that_checks_itself() {
    let line = README
        .lines()
        .find_map(|line| line.strip_prefix("cargo run --release -- "));
    let arguments = line.unwrap().split('#').next().unwrap().split_whitespace();
    // A debug build gets a smaller graph.
    let output = hubline(arguments).env("HUBLINE_SCALE", "10").run().ok();
    assert!(output.contains("PageRank"), "{output}");
}

#[test]
fn every_link_leads_to_a_file() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for target in README
        .split("](")
        .skip(1)
        .map(|rest| rest.split(')').next().unwrap())
    {
        let file = target.split('#').next().unwrap();
        assert!(root.join(file).is_file(), "{target}");
    }
}
