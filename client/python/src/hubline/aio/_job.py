"""Analyses that run with no client attached, and the wait for any analysis's result."""

from __future__ import annotations

import warnings
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

from .. import _errors as errors
from .. import _tasks as runtime
from .. import _v1 as pb
from .._analysis import AnalysisWarning, Progress, Scores, progress_of
from .._jobs import JobInfo, job_info
from ._connection import Connection


class Job:
    """A job on the server. `client.job(id)` names it again later, or from another process."""

    def __init__(self, connection: Connection, id: int) -> None:
        self._connection = connection
        self.id = id

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    async def info(self) -> JobInfo:
        """Its state and progress."""
        return job_info(await self._connection.call("GetJob", pb.JobRequest(id=self.id), pb.Job))

    async def cancel(self) -> JobInfo:
        """Stops it, and returns when it has stopped. A job that had ended stays as it is."""
        return job_info(await self._connection.call("CancelJob", pb.JobRequest(id=self.id), pb.Job))

    async def result(
        self, *, timeout: float | None = None, progress: Callable[[Progress], object] | None = None
    ) -> Scores:
        """Waits for the result, or raises the job's error. Giving up does not stop the job."""
        connection = self._connection if timeout is None else self._connection.with_timeout(timeout)
        request = pb.JobRequest(id=self.id)
        return await collect(connection.download("FetchResult", request, pb.RunResponse), progress)


async def collect(
    replies: AsyncGenerator[pb.RunResponse, None], progress: Callable[[Progress], object] | None
) -> Scores:
    scores, rows = None, 0
    async with aclosing(replies):
        async for reply in replies:
            if reply.HasField("header"):
                scores, rows = Scores(reply.header), reply.header.rows
            elif reply.HasField("rows") and scores is not None:
                scores._add(reply.rows)
            elif reply.HasField("progress") and progress is not None:
                await runtime.completed(progress(progress_of(reply.progress)))
    if scores is None or len(scores) != rows:
        raise errors.cut_short()
    for note in scores.notes:
        warnings.warn(note, AnalysisWarning, stacklevel=3)
    return scores
