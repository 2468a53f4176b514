//! Jobs: detaching, the queue, every way of stopping, retention and ownership.

use std::time::Duration;

use hubline_client::{Analysis, Client, Code, Graph, JobState, Op, Score};

use crate::harness::{Run, TestServer, eventually};

fn endless() -> Analysis {
    Analysis::new("pagerank").iterations(u32::MAX)
}

async fn started(options: &[&str]) -> (TestServer, Client, Graph) {
    let server = TestServer::with(options);
    let graph = server.graph().await;
    graph
        .write(&[(1, 2), (2, 3)].map(Op::insert_edge))
        .await
        .unwrap();
    (server, graph.client().clone(), graph)
}

async fn until_states_are(client: &Client, states: &[JobState]) {
    eventually(&format!("the jobs are {states:?}"), async || {
        let jobs = client.jobs().await.unwrap();
        jobs.iter().map(|job| job.state).eq(states.iter().copied())
    })
    .await;
}

#[tokio::test]
async fn the_command_line_detaches_lists_fetches_and_cancels() {
    let (server, client, _) = started(&[]).await;
    let detach = |words: &[&str]| {
        server
            .cli(words)
            .arg("--detach")
            .run()
            .ok()
            .trim()
            .to_owned()
    };
    let quick = detach(&["run", "degree"]);
    let slow = detach(&["run", "pagerank", "--iterations", "4000000000"]);
    for _ in 0..2 {
        assert_eq!(
            server.cli(["jobs", &quick]).run().ok(),
            "vertex,value\n1,1\n2,1\n3,0\n"
        );
    }
    eventually("the job shows progress", async || {
        let progress = client
            .job(slow.parse().unwrap())
            .await
            .unwrap()
            .progress
            .unwrap();
        progress.total == 4_000_000_000 && progress.done > 0
    })
    .await;
    let list = server.cli(["jobs"]).run().ok();
    let lines: Vec<_> = list.lines().collect();
    assert!(
        lines[1].starts_with(&format!("{quick},default,degree,1,done,")),
        "{list}"
    );
    assert!(
        lines[2].starts_with(&format!("{slow},default,pagerank,1,running,")),
        "{list}"
    );
    assert!(lines[2].contains("ranking "), "{list}");

    server.cli(["cancel", &slow]).run().ok();
    server.cli(["jobs", &slow]).run().fails_with("cancelled");
    server
        .cli(["cancel", &quick])
        .run()
        .fails_with("already ended");
    server.cli(["cancel", "7"]).run().fails_with("no job 7");
}

#[tokio::test]
async fn a_full_queue_refuses_jobs_while_writes_and_routes_go_on() {
    let (_server, client, graph) =
        started(&["--max-running-jobs", "1", "--max-queued-jobs", "2"]).await;
    let running = graph.start_job(&endless()).await.unwrap();
    until_states_are(&client, &[JobState::Running]).await;
    let snapshot = graph.snapshot().await.unwrap();
    let abandoned = snapshot.start_job(&endless()).await.unwrap();
    let waiting = snapshot.start_job(&Analysis::new("degree")).await.unwrap();
    assert_eq!(abandoned.revision, waiting.revision);
    snapshot.release().await.unwrap();
    let refused = graph.run(&endless()).await.unwrap_err();
    assert_eq!(
        (refused.code(), refused.reason()),
        (Code::ResourceExhausted, "TOO_MANY_JOBS")
    );

    graph.write(&[Op::insert_edge((3, 4))]).await.unwrap();
    let route = graph
        .run(&Analysis::new("path").source(1).target(4))
        .await
        .unwrap();
    assert_eq!(route.row_count(), 4);
    until_states_are(
        &client,
        &[JobState::Running, JobState::Queued, JobState::Queued],
    )
    .await;

    for job in [abandoned, running] {
        assert_eq!(
            client.cancel_job(job.id).await.unwrap().state,
            JobState::Cancelled
        );
    }
    let degrees = client
        .job_result(waiting.id, |_| {})
        .await
        .unwrap()
        .collect()
        .await
        .unwrap();
    assert_eq!(degrees.last().unwrap().score, Some(Score::Count(0)));
    assert_eq!(
        degrees.len(),
        3,
        "the job has the snapshot from when it was accepted"
    );
    assert_eq!(graph.stats().await.unwrap().open_snapshots, 0);
}

#[tokio::test]
async fn a_run_stops_with_its_call() {
    let (_server, client, graph) = started(&[]).await;
    let analysis = endless();
    let (progressed, mut progress) = tokio::sync::mpsc::unbounded_channel();
    // A branch's handler runs once the call is dropped, so the wait belongs in the branch itself.
    let seen_running = async {
        progress.recv().await;
        until_states_are(&client, &[JobState::Running]).await;
    };
    tokio::select! {
        ended = graph.run_with_progress(&analysis, |now| drop(progressed.send(now))) => panic!("{ended:?}"),
        () = seen_running => {}
    }
    until_states_are(&client, &[]).await;

    let cancel = async {
        until_states_are(&client, &[JobState::Running]).await;
        client
            .cancel_job(client.jobs().await.unwrap()[0].id)
            .await
            .unwrap()
    };
    let (ended, _) = tokio::join!(graph.run(&analysis), cancel);
    assert_eq!(ended.unwrap_err().reason(), "JOB_CANCELLED");
    assert_eq!(graph.stats().await.unwrap().open_snapshots, 0);

    // Last, since a slow server may list this job only after the client has given up.
    let hurried = graph.with_timeout(Duration::from_millis(300));
    assert_eq!(
        hurried.run(&endless()).await.unwrap_err().code(),
        Code::DeadlineExceeded
    );
    until_states_are(&client, &[]).await;
}

#[tokio::test]
async fn a_job_does_not_outlive_its_graph_its_age_limit_or_the_server() {
    let (mut server, client, graph) = started(&[]).await;
    graph.start_job(&endless()).await.unwrap();
    graph.start_job(&Analysis::new("wcc")).await.unwrap();
    client.drop_graph("default").await.unwrap();
    until_states_are(&client, &[]).await;
    let graph = server.graph().await;
    graph.start_job(&endless()).await.unwrap();
    drop((client, graph));
    assert!(
        tokio::task::spawn_blocking(move || server.terminate())
            .await
            .unwrap()
            .success()
    );

    let (_server, client, graph) = started(&["--max-snapshot-age", "200ms"]).await;
    let job = graph.start_job(&endless()).await.unwrap();
    until_states_are(&client, &[JobState::Failed]).await;
    assert_eq!(
        client.job(job.id).await.unwrap().error.unwrap().reason(),
        "SNAPSHOT_TOO_OLD"
    );
}

#[tokio::test]
async fn results_are_kept_within_their_limits() {
    let (_server, client, graph) = started(&["--max-retained-size", "1"]).await;
    let mut ids = Vec::new();
    for _ in 0..2 {
        ids.push(graph.start_job(&Analysis::new("wcc")).await.unwrap().id);
        client.job_result(ids[ids.len() - 1], |_| {}).await.unwrap();
    }
    until_states_are(&client, &[JobState::Done]).await;
    assert_eq!(
        client.job(ids[0]).await.unwrap_err().reason(),
        "JOB_NOT_FOUND"
    );
    assert_eq!(
        client.job_result(ids[1], |_| {}).await.unwrap().row_count(),
        3
    );

    let (_server, client, graph) = started(&["--job-retention", "50ms"]).await;
    graph.start_job(&Analysis::new("wcc")).await.unwrap();
    until_states_are(&client, &[]).await;
}

#[tokio::test]
async fn a_job_belongs_to_its_token_and_writing_needs_the_right() {
    let tokens = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &tokens,
        "admin-token admin\nreader-one read\nreader-two read\n",
    )
    .unwrap();
    let server = TestServer::with(&["--token-file", tokens.path().to_str().unwrap()]);
    let admin = server.client_as("admin-token").await;
    let (owner, other) = (
        server.client_as("reader-one").await,
        server.client_as("reader-two").await,
    );
    admin
        .create_graph("default", &Default::default())
        .await
        .unwrap();

    let job = owner.graph("default").start_job(&endless()).await.unwrap();
    assert_eq!(other.jobs().await.unwrap(), []);
    assert_eq!(other.job(job.id).await.unwrap_err().reason(), "NOT_OWNER");
    assert_eq!(
        other.cancel_job(job.id).await.unwrap_err().reason(),
        "NOT_OWNER"
    );
    assert_eq!(
        other.job_result(job.id, |_| {}).await.unwrap_err().reason(),
        "NOT_OWNER"
    );
    assert_eq!(
        admin.cancel_job(job.id).await.unwrap().state,
        JobState::Cancelled
    );

    let writing = Analysis::new("wcc").write_property("part");
    let graph = owner.graph("default");
    assert_eq!(
        graph.run(&writing).await.unwrap_err().code(),
        Code::PermissionDenied
    );
    assert_eq!(
        graph.start_job(&writing).await.unwrap_err().code(),
        Code::PermissionDenied
    );
}
