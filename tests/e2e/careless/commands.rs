//! Contradictory options, interrupted commands, and the locks of a data directory.

use std::{
    fs::{self, File},
    os::unix::process::ExitStatusExt,
    path::Path,
    process::Command,
};

use crate::{
    harness::{Run, TestServer, eventually, hubline},
    streams::fill_with_large_vertices,
};

pub(super) fn signal(process: u32, name: &str) {
    let kill = format!("kill -{name} {process}");
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}

fn entries(folder: impl AsRef<Path>) -> usize {
    fs::read_dir(folder).map_or(0, Iterator::count)
}

#[test]
fn contradictory_options_are_refused_before_anything_is_done() {
    let (server, folder) = (TestServer::start(), tempfile::tempdir().unwrap());
    let run = |line: &str| {
        let line = line.replace("SERVER", &server.address);
        server.cli(line.split(' ')).current_dir(&folder).run()
    };
    run("generate --scale 4").ok();
    run("generate --scale 4 -o g.csv").ok();
    run("backup b").ok();
    let state = || (entries(&folder), run("graphs").ok(), run("jobs").ok());
    let before = state();
    for (line, cause) in [
        (
            "restore b --as new --data-dir d --server SERVER",
            "--data-dir and --server exclude",
        ),
        (
            "--server SERVER restore b --as new --data-dir d",
            "--data-dir and --server exclude",
        ),
        (
            "restore b --data-dir d --token t",
            "--data-dir and --token exclude",
        ),
        ("salvage d --server SERVER", "--server is not for `salvage`"),
        ("salvage d --graph g", "copies every graph"),
        (
            "generate -o h.csv --server SERVER",
            "--output and --server exclude",
        ),
        (
            "generate grid --graph g --scale 4 --width 3",
            "--scale and --width exclude",
        ),
        (
            "run degree --file g.csv --server SERVER",
            "--file and --server exclude",
        ),
        (
            "stats --vertices g.csv --tls",
            "--vertices and --tls exclude",
        ),
        (
            "run degree --detach -o out.csv",
            "--detach and --output exclude",
        ),
        (
            "run degree --write d -o out.csv --output-format table",
            "a table cannot go",
        ),
        ("run degree --write d -o nowhere/out.csv", "nowhere"),
        ("query -p a=1 -p $a=2 RETURN($a)", "two different values"),
        (
            "load g.csv --graph g --column-type 1=int --column-type 1=string",
            "two different values",
        ),
        ("health --server http://SERVER --tls", "http://"),
        ("demo --server SERVER", "a server of its own"),
        ("serve --server SERVER", "--listen"),
        (
            "serve --in-memory --sync-interval 1s",
            "--in-memory and --sync-interval exclude",
        ),
    ] {
        run(line).fails_with(cause);
    }
    assert_eq!(state(), before);

    // A variable gives way to a flag.
    let mut restore = hubline(["restore", "b", "--as", "new", "--server", &server.address]);
    restore
        .env("HUBLINE_DATA_DIR", "d")
        .current_dir(&folder)
        .run()
        .ok();
    run("restore b --data-dir e").ok();
    assert!(run("graphs").ok().contains("new") && entries(&folder) == before.0 + 1);
}

#[tokio::test]
async fn an_interrupted_command_leaves_no_temporary_file() {
    let server = TestServer::start();
    fill_with_large_vertices(&server.graph().await).await;
    let endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b";
    for (arguments, name, number) in [
        (&["export", "g.jsonl.gz"][..], "INT", 2),
        (&["export", "g.csv.gz"], "TERM", 15),
        (&["query", endless, "-o", "rows.csv"], "TERM", 15),
        (&["generate", "--scale=16", "-o", "g.csv.gz"], "INT", 2),
    ] {
        // A shell has Ctrl-C ignored in a job that it starts in the background.
        let is_ignored = Command::new("sh")
            .args(["-c", "kill -INT $$"])
            .status()
            .unwrap()
            .success();
        let (name, number) = if is_ignored {
            ("TERM", 15)
        } else {
            (name, number)
        };
        let folder = tempfile::tempdir().unwrap();
        let mut child = server.cli(arguments).current_dir(&folder).spawn().unwrap();
        eventually("it has begun to write", async || entries(&folder) > 0).await;
        signal(child.id(), name);
        assert_eq!(
            child.wait().unwrap().signal(),
            Some(number),
            "{arguments:?}"
        );
        assert_eq!(entries(&folder), 0, "{arguments:?}");
    }
}

#[test]
fn a_data_directory_is_locked_both_as_a_directory_and_by_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap();
    let locks = [folder.path().to_owned(), folder.path().join("LOCK")];
    let mut server = TestServer::with(&["--data-dir", path]);
    for lock in &locks {
        assert!(
            File::open(lock).unwrap().try_lock().is_err(),
            "{lock:?} is free"
        );
    }
    server.kill();
    // Release 0.1.0 takes only the first, and a server on another host shows only the second.
    for lock in &locks {
        let held = File::open(lock).unwrap();
        held.lock().unwrap();
        hubline(["serve", "--data-dir", path])
            .run()
            .fails_with("in use");
        hubline(["salvage", "--data-dir", path])
            .arg(folder.path().join("new"))
            .run()
            .fails_with("in use");
        held.unlock().unwrap();
    }
    TestServer::with(&["--data-dir", path]);
}
