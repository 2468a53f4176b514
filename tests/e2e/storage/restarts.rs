//! Stops, checkpoints, a full disk, damage and salvage.

use std::{fs, path::Path, process::Command};

use hubline_client::{Code, Op};
use tempfile::tempdir;

use super::{add_links, contents, serve};
use crate::harness::{Run, TestServer, hubline};

fn files(directory: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(directory).unwrap().map(Result::unwrap);
    let entries = entries.filter(|entry| entry.file_name() != "LOCK");
    let mut names: Vec<_> = entries
        .map(|it| it.file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

fn checkpoints(directory: impl AsRef<Path>) -> Vec<String> {
    let names = files(directory).into_iter();
    names.filter(|name| name.ends_with(".checkpoint")).collect()
}

#[tokio::test]
async fn checkpoints_are_written_on_request_and_at_a_clean_stop() {
    let folder = tempdir().unwrap();
    let directory = folder.path().join("hubline-data");
    let serve = ["serve", "--feed-retention-size", "1"];
    let start = || TestServer::spawn(hubline(serve).current_dir(&folder));
    let mut server = start();
    add_links(&server, "default", 0..2);
    assert!(checkpoints(&directory).is_empty());
    assert!(
        server
            .cli(["checkpoint"])
            .run()
            .stderr
            .contains("at revision 2")
    );
    let requested = checkpoints(&directory);
    add_links(&server, "default", 2..3);
    assert!(server.terminate().success());
    assert!(requested.len() == 1 && requested < checkpoints(&directory));
    assert_eq!(
        files(&directory).len(),
        3,
        "a manifest, a checkpoint and a log"
    );

    let server = start();
    add_links(&server, "default", 3..4);
    assert_eq!(contents(&server).await, ["default@4:4"]);
    let second = hubline(["serve"]).current_dir(&folder).run();
    second.fails_with("is in use by another Hubline process");
}

#[tokio::test]
async fn a_server_in_memory_has_no_checkpoints() {
    let server = TestServer::start();
    let refused = server.graph().await.checkpoint().await.unwrap_err();
    assert_eq!(
        (refused.code(), refused.reason()),
        (Code::FailedPrecondition, "IN_MEMORY")
    );
}

#[tokio::test]
async fn when_the_log_cannot_grow_writes_are_refused_and_reads_go_on() {
    let directory = tempdir().unwrap();
    let mut limited = Command::new("sh");
    let script =
        r#"trap "" XFSZ; ulimit -f 16; exec "$0" serve --listen 127.0.0.1:0 --data-dir "$1""#;
    limited
        .env_clear()
        .args(["-c", script, env!("CARGO_BIN_EXE_hubline")]);
    let mut server = TestServer::spawn(limited.arg(directory.path()));
    let graph = server.graph().await;
    let large = |n: u64| [Op::insert_edge((n, n + 1)).with("text", "x".repeat(1000))];
    let mut acknowledged = 0;
    let refusal = loop {
        match graph.write(&large(acknowledged)).await {
            Ok(_) => acknowledged += 1,
            Err(error) => break error,
        }
        assert!(
            acknowledged < 100,
            "the limit on the file's size had no effect"
        );
    };
    assert_eq!(
        (refusal.code(), refusal.reason()),
        (Code::Unavailable, "STORAGE_FAILED")
    );
    assert!(refusal.message().contains(".log"), "{refusal}");

    let expected = [format!("default@{acknowledged}:{acknowledged}")];
    assert_eq!(contents(&server).await, expected);
    assert!(graph.edge((0, 1)).await.unwrap().is_some());
    assert!(graph.vertex(acknowledged + 1).await.unwrap().is_none());
    let small = graph.write(&[Op::put_vertex(0)]).await.unwrap_err();
    assert_eq!(small.reason(), "STORAGE_FAILED");
    server.cli(["backup", "-"]).run().ok();
    assert!(!server.terminate().success());

    let server = serve(&directory, &[]);
    assert_eq!(contents(&server).await, expected);
    server
        .graph()
        .await
        .write(&large(acknowledged))
        .await
        .unwrap();
}

#[tokio::test]
async fn damage_refuses_to_start_and_salvage_saves_the_rest() {
    let (directory, salvaged) = (tempdir().unwrap(), tempdir().unwrap());
    let mut server = serve(&directory, &[]);
    add_links(&server, "hurt", 0..3);
    add_links(&server, "spared", 0..1);
    server.kill();
    let log = files(&directory)
        .into_iter()
        .find(|name| name.starts_with("hurt"));
    let log = directory.path().join(log.unwrap());
    let mut bytes = fs::read(&log).unwrap();
    // The last byte of the last commit, which the 20 bytes of a mark follow.
    *bytes.iter_mut().nth_back(20).unwrap() ^= 1;
    fs::write(&log, &bytes).unwrap();

    let on_directory = |command| {
        let mut command = hubline([command, "--data-dir"]);
        command.arg(directory.path());
        command
    };
    let cause = format!("{} is damaged at offset", log.display());
    on_directory("serve").run().fails_with(&cause);
    let salvage = on_directory("salvage").arg(salvaged.path()).run();
    assert!(salvage.stderr.contains(&cause), "{salvage:?}");
    let table = "graph,state,revision,vertices,edges\nhurt,prefix,2,3,2\nspared,whole,1,2,1\n";
    assert_eq!(salvage.ok(), table);
    assert_eq!(fs::read(&log).unwrap(), bytes);
    let again = on_directory("salvage").arg(salvaged.path()).run();
    again.fails_with("is not empty");
    assert_eq!(
        contents(&serve(&salvaged, &[])).await,
        ["hurt@2:2", "spared@1:1"]
    );
}
