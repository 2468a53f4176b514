//! The kernels as procedures: `CALL hubline.pagerank({types: ['PAID']}) YIELD node, score`.
//!
//! One runs on the snapshot of its statement. It waits for a turn like a job, reserves its memory
//! like one, and stops when the statement does.

use std::{
    pin::pin,
    sync::{
        Arc,
        mpsc::{RecvTimeoutError, channel},
    },
    thread,
    time::Duration,
};

use hubline_analytics::{Algorithm, Analysis, Control, Request, Score, Setting, run_with};
use hubline_model::Datum;
use hubline_query::{Error, FieldType, Invocation, Procedure, Procedures};
use tokio::{runtime::Handle, sync::SemaphorePermit, time::timeout};

use super::{memory::KernelMemory, order::run_options, settings};
use crate::{admission::Holder, call::Call};

/// How often a statement that waits for a kernel looks whether it should stop.
const CHECK_PAUSE: Duration = Duration::from_millis(5);

/// The usual procedures and the kernels, for a statement of `call` on a snapshot that `keeper` holds.
pub(crate) fn with_kernels(call: &Call, keeper: &Arc<Holder>) -> Procedures {
    let kernels = Algorithm::ALL.iter().map(|&algorithm| {
        // The body may be called on a helper thread of the query, which is in no runtime.
        let (call, keeper, runtime) = (call.clone(), keeper.clone(), Handle::current());
        let body = move |invocation: &mut Invocation<'_, '_>| {
            answer(algorithm, invocation, &call, &keeper, &runtime)
        };
        let procedure = Procedure::new(&format!("hubline.{algorithm}"), algorithm.about(), body)
            .optional_input("settings", FieldType::Map)
            .output("node", FieldType::Vertex)
            .output("score", FieldType::Any);
        if has_parents(algorithm) {
            procedure.output("parent", FieldType::Vertex)
        } else {
            procedure
        }
    });
    kernels.fold(call.state.config.procedures.clone(), Procedures::with)
}

fn has_parents(algorithm: Algorithm) -> bool {
    algorithm.optional().contains(&Setting::Parents)
}

fn answer(
    algorithm: Algorithm,
    invocation: &mut Invocation<'_, '_>,
    call: &Call,
    keeper: &Arc<Holder>,
    runtime: &Handle,
) -> Result<(), Error> {
    let (request, top) =
        settings::read(algorithm, &invocation.arguments()[0]).map_err(Error::procedure)?;
    let memory = KernelMemory::new(call, keeper);
    let analysis = {
        let _turn = wait_for_turn(algorithm, invocation, call, runtime)?;
        analyse(
            &request,
            invocation,
            call,
            &Control::with_memory(memory.clone()),
        )?
    };
    let analysis = match top {
        Some(count) => analysis.top(count),
        None => analysis,
    };
    for (index, (key, score)) in analysis.rows().enumerate() {
        let score = match score {
            Some(Score::Count(count)) => count.into(),
            Some(Score::Number(number)) => number.into(),
            Some(Score::Vertex(key)) => key.into(),
            _ => Datum::Null,
        };
        let row = [key.into(), score, analysis.parent(index).into()];
        invocation.emit(&row[..2 + usize::from(has_parents(algorithm))])?;
    }
    Ok(())
}

fn wait_for_turn<'c>(
    algorithm: Algorithm,
    invocation: &Invocation<'_, '_>,
    call: &'c Call,
    runtime: &Handle,
) -> Result<SemaphorePermit<'c>, Error> {
    let mut turn = pin!(call.state.jobs.lane(algorithm).running.acquire());
    loop {
        match runtime.block_on(async { timeout(CHECK_PAUSE, &mut turn).await }) {
            Ok(turn) => return turn.map_err(Error::procedure),
            Err(_) => invocation.check()?,
        }
    }
}

fn analyse(
    request: &Request,
    invocation: &Invocation<'_, '_>,
    call: &Call,
    control: &Control,
) -> Result<Analysis, Error> {
    let (snapshot, options) = (invocation.snapshot()?, run_options(call, control));
    let (sender, outcome) = channel();
    thread::scope(|scope| {
        let kernel = move || sender.send(run_with(snapshot, request, &options));
        thread::Builder::new()
            .spawn_scoped(scope, kernel)
            .map_err(Error::procedure)?;
        loop {
            match outcome.recv_timeout(CHECK_PAUSE) {
                Ok(analysis) => return analysis.map_err(Error::procedure),
                Err(RecvTimeoutError::Timeout) => {
                    invocation.check().inspect_err(|_| control.cancel())?
                }
                // The kernel has panicked, which the scope passes on.
                Err(cause) => return Err(Error::procedure(cause)),
            }
        }
    })
}
