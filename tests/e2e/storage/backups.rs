//! `hubline backup` and `hubline restore`.

use std::fs;

use hubline_client::{Code, Op, RestoreOptions};
use tempfile::tempdir;

use super::{add_links, contents, serve};
use crate::{
    access::guarded_server,
    harness::{Run, TestServer, hubline},
};

#[tokio::test]
async fn a_backup_comes_back_in_a_new_directory_or_in_a_running_server() {
    let folder = tempdir().unwrap();
    let path = |name| folder.path().join(name).to_str().unwrap().to_owned();
    let (all, one, data) = (&path("all"), &path("one"), &path("data"));
    let source = TestServer::start();
    add_links(&source, "a", 0..2);
    add_links(&source, "b", 0..1);
    source
        .cli(["backup", all])
        .env("HUBLINE_GRAPH", "a")
        .run()
        .ok();
    source.cli(["backup", one, "--graph", "b"]).run().ok();

    hubline(["restore", all, "--data-dir", data]).run().ok();
    let again = hubline(["restore", all, "--data-dir", data]).run();
    again.fails_with("is not empty");
    let mut server = serve(data, &[]);
    assert_eq!(contents(&server).await, ["a@2:2", "b@1:1"]);

    server.cli(["drop", "--graph", "b"]).run().ok();
    let clash = server.cli(["restore", all]).run();
    clash.fails_with("\"a\" already exists, so nothing was restored");
    let absent = server.cli(["--graph", "a", "restore", one]).run();
    absent.fails_with("the backup has no graph named \"a\"");
    server
        .cli(["restore", "-"])
        .run_with(fs::read(one).unwrap())
        .ok();
    server
        .cli(["restore", all, "--graph", "a", "--as", "c"])
        .run()
        .ok();
    add_links(&server, "c", 2..3);
    server.kill();
    assert_eq!(
        contents(&serve(data, &[])).await,
        ["a@2:2", "b@1:1", "c@3:3"]
    );
}

#[tokio::test]
async fn a_failed_backup_or_restore_leaves_nothing_behind() {
    let (folder, server) = (tempdir().unwrap(), TestServer::start());
    let run = |arguments: &[&str]| server.cli(arguments).current_dir(&folder).run();
    add_links(&server, "a", 0..1);
    run(&["backup", "file"]).ok();
    let bytes = fs::read(folder.path().join("file")).unwrap();
    run(&["backup", "file", "--graph", "typo"]).fails_with("no graph named \"typo\"");
    run(&["backup", "nowhere/file"]).fails_with("cannot write nowhere/file");
    assert_eq!(fs::read(folder.path().join("file")).unwrap(), bytes);

    run(&["drop", "--graph", "a"]).ok();
    let cut = &bytes[..bytes.len() - 20];
    for (content, cause) in [
        (cut, "cut short"),
        (b"", "cut short"),
        (b"1 2\n", "not a Hubline backup"),
    ] {
        fs::write(folder.path().join("file"), content).unwrap();
        run(&["restore", "file"]).fails_with(cause);
        run(&["restore", "file", "--data-dir", "data"]).fails_with(cause);
    }
    assert!(contents(&server).await.is_empty());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[tokio::test]
async fn a_backup_of_many_messages_is_one_snapshot_while_writes_go_on() {
    let (source, target) = (TestServer::start(), TestServer::start());
    let graph = source.graph().await;
    let stamp = |round: i64| (0..40u64).map(move |key| Op::put_vertex(key).with("round", round));
    for op in stamp(40) {
        graph
            .write(&[op.with("bulk", vec![7u8; 300_000])])
            .await
            .unwrap();
    }
    let write = async {
        for round in 41.. {
            graph
                .write(&stamp(round).collect::<Vec<_>>())
                .await
                .unwrap();
        }
    };
    let (client, mut bytes) = (source.client().await, Vec::new());
    let held = tokio::select! {
        held = client.backup(&[], &mut bytes) => held.unwrap(),
        () = write => unreachable!(),
    };

    let client = target.client().await;
    let restored = client.restore(&bytes[..], &RestoreOptions::default()).await;
    assert_eq!(restored.unwrap(), held);
    let vertices = client.graph("default").vertices(None).await.unwrap();
    let vertices = vertices.collect().await.unwrap();
    assert_eq!(vertices.len(), 40);
    for vertex in vertices {
        assert_eq!(
            vertex.properties["round"],
            (held[0].revision.0 as i64).into()
        );
        assert_eq!(vertex.properties["bulk"], vec![7u8; 300_000].into());
    }
}

#[tokio::test]
async fn every_call_needs_the_admin_right() {
    let server = guarded_server(&[]);
    let client = server.client_as("secret-write").await;
    let refusals = [
        client.graph("default").checkpoint().await.err(),
        client.backup(&[], Vec::new()).await.err(),
        client
            .restore(&b""[..], &RestoreOptions::default())
            .await
            .err(),
    ];
    for refusal in refusals {
        assert_eq!(refusal.unwrap().code(), Code::PermissionDenied);
    }
}
