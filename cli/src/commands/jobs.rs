//! `hubline jobs` and `hubline cancel`

use anyhow::{Result, ensure};
use hubline_client::JobState;

use super::scores::{ProgressLine, print};
use crate::{
    global::Global,
    output::{OutputArgs, tell},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Wait for this job and print its result, instead of listing the jobs
    id: Option<u64>,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(clap::Args)]
pub(crate) struct CancelArgs {
    /// The job, as `hubline jobs` lists it
    id: u64,
}

pub(crate) async fn run(args: Args, global: &Global) -> Result<()> {
    let client = global.client().await?;
    if let Some(id) = args.id {
        args.output.check()?;
        let _watchdog = global.watchdog();
        let line = ProgressLine::new();
        let scores = client.job_result(id, move |now| line.show(&now)).await?;
        return print(scores, &args.output).await;
    }
    let jobs = client.jobs().await?;
    let columns = [
        "id",
        "graph",
        "algorithm",
        "revision",
        "state",
        "seconds",
        "progress",
        "error",
    ];
    let mut out = args.output.open(&columns)?;
    for job in jobs {
        out.row(&[
            job.id.into(),
            job.graph.into(),
            job.algorithm.into(),
            job.revision.0.into(),
            job.state.to_string().into(),
            (job.elapsed.as_millis() as f64 / 1000.0).into(),
            job.progress.map(|progress| progress.to_string()).into(),
            job.error.map(|error| error.to_string()).into(),
        ])?;
    }
    out.finish()
}

pub(crate) async fn cancel(CancelArgs { id }: CancelArgs, global: &Global) -> Result<()> {
    let state = global.client().await?.cancel_job(id).await?.state;
    ensure!(
        state == JobState::Cancelled,
        "job {id} had already ended: its state is {state}"
    );
    tell(format!("cancelled job {id}"));
    Ok(())
}
