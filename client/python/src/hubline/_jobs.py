"""What the server tells of a job."""

from __future__ import annotations

from dataclasses import dataclass

from . import _errors as errors
from . import _v1 as pb
from ._analysis import Progress, progress_of

_STATES: dict[int, str] = {
    pb.JOB_STATE_QUEUED: "queued",
    pb.JOB_STATE_RUNNING: "running",
    pb.JOB_STATE_DONE: "done",
    pb.JOB_STATE_FAILED: "failed",
    pb.JOB_STATE_CANCELLED: "cancelled",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class JobInfo:
    """A job at one moment."""

    id: int
    graph: str
    algorithm: str
    revision: int
    state: str
    """One of "queued", "running", "done", "failed" and "cancelled"."""
    progress: Progress | None
    elapsed: float
    """Seconds from being accepted until now, or until it ended."""
    error: errors.HublineError | None
    detached: bool
    """False for the job of a `run` call, which is listed only while it runs."""


def job_info(job: pb.Job) -> JobInfo:
    return JobInfo(
        id=job.id,
        graph=job.graph,
        algorithm=job.algorithm,
        revision=job.revision,
        state=_STATES.get(job.state, "unknown"),
        progress=progress_of(job.progress) if job.HasField("progress") else None,
        elapsed=job.elapsed_millis / 1000,
        error=errors.from_message(job.error) if job.HasField("error") else None,
        detached=job.detached,
    )
