"""Analyses that run with no client attached."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from . import _errors as errors
from . import _v1 as pb
from ._analysis import Progress, Scores, collect, progress_of
from ._connection import Connection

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


class Job:
    """A job on the server. `client.job(id)` names it again later, or from another process."""

    def __init__(self, connection: Connection, id: int) -> None:
        self._connection = connection
        self.id = id

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def info(self) -> JobInfo:
        """Its state and progress."""
        return job_info(self._connection.call("GetJob", pb.JobRequest(id=self.id), pb.Job))

    def cancel(self) -> JobInfo:
        """Stops it, and returns when it has stopped. A job that had ended stays as it is."""
        return job_info(self._connection.call("CancelJob", pb.JobRequest(id=self.id), pb.Job))

    def result(
        self, *, timeout: float | None = None, progress: Callable[[Progress], object] | None = None
    ) -> Scores:
        """Waits for the result, or raises the job's error. Giving up does not stop the job."""
        connection = self._connection if timeout is None else self._connection.with_timeout(timeout)
        request = pb.JobRequest(id=self.id)
        return collect(connection.download("FetchResult", request, pb.RunResponse), progress)
