"""What became of each row that was sent on a write stream."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter, index
from typing import TYPE_CHECKING, Any, TypeVar

from google.protobuf import descriptor_pb2, message_factory

from . import _errors as errors
from . import _v1 as pb
from ._extras import needing
from ._model import Commit

if TYPE_CHECKING:
    import pandas

Entry = TypeVar("Entry", pb.Rejection, pb.AppendedRanks)


def _between(entries: Sequence[Entry], start: int, stop: int) -> Sequence[Entry]:
    place = attrgetter("index")
    return entries[bisect_left(entries, start, key=place) : bisect_left(entries, stop, key=place)]


def _all_ranks_message() -> Any:
    """A class that reads a WriteStreamResponse as if its `ranks` were one message, not a list.

    Protobuf merges the occurrences of such a field, and so joins their ranks into one list.
    """
    file = descriptor_pb2.FileDescriptorProto(
        name="all_ranks.proto", syntax="proto3", dependency=[pb.AppendedRanks.DESCRIPTOR.file.name]
    )
    file.message_type.add(name="HublineAllRanks").field.add(
        name="merged",
        number=pb.WriteStreamResponse.RANKS_FIELD_NUMBER,
        type=descriptor_pb2.FieldDescriptorProto.TYPE_MESSAGE,
        type_name=f".{pb.AppendedRanks.DESCRIPTOR.full_name}",
    )
    pool: Any = pb.AppendedRanks.DESCRIPTOR.file.pool
    described = pool.AddSerializedFile(file.SerializeToString())
    return message_factory.GetMessageClass(described.message_types_by_name["HublineAllRanks"])


_AllRanks = _all_ranks_message()


class Answers:
    """The answers to some transactions of a stream, as they arrive."""

    def __init__(self, first: int, count: int, appends: int) -> None:
        self.first = first
        self.count = count
        # The number of ranks that each commit has.
        self.appends = appends
        self.revisions = array("Q")
        # The ranks of the transactions that committed, end to end.
        self.ranks = array("Q")
        # The rows that were rejected, in order, and the error of each.
        self.rejected: list[int] = []
        self.errors: list[errors.HublineError] = []

    def is_complete(self) -> bool:
        return len(self.revisions) >= self.count

    def take(self, reply: pb.WriteStreamResponse, first: int) -> list[int]:
        """Takes its share of a reply that begins at `first`. Returns where that has rejections."""
        start = max(0, self.first - first)
        stop = max(start, min(len(reply.revisions), self.first + self.count - first))
        rejections = _between(reply.rejections, start, stop)
        for rejection in rejections:
            self.rejected.append(first + rejection.index - self.first)
            self.errors.append(errors.from_message(rejection.error))
        if stop - start == len(reply.revisions):
            self.ranks.fromlist(_AllRanks.FromString(reply.SerializeToString()).merged.ranks[:])
        else:
            for appended in _between(reply.ranks, start, stop):
                self.ranks.extend(appended.ranks)
        self.revisions.fromlist(reply.revisions[start:stop])
        return [rejection.index for rejection in rejections]


class Outcomes:
    """The outcome of each row of `WriteStream.send_rows`, by position: a `Commit` or an error.

    All but `len` wait until the rows have their answers, or the stream has failed. They cannot wait
    in `hubline.aio`, where the stream must have been flushed or closed.
    """

    def __init__(
        self, answers: Answers, wait: Callable[[], BaseException | None], labels: Any
    ) -> None:
        self._answers = answers
        self._wait = wait
        self._labels = labels

    def __repr__(self) -> str:
        return f"<Outcomes of {len(self)} rows>"

    def __len__(self) -> int:
        return self._answers.count

    @property
    def answered(self) -> int:
        """All rows, unless the stream failed: later rows then may or may not have committed."""
        self._wait()
        return len(self._answers.revisions)

    @property
    def rejected(self) -> int:
        """How many rows were rejected."""
        self._wait()
        return len(self._answers.rejected)

    @property
    def committed(self) -> int:
        """How many rows committed."""
        return self.answered - self.rejected

    def __getitem__(self, position: int) -> Commit | errors.HublineError:
        """For a row that has no answer, this raises what the stream failed with."""
        row, answers, failure = range(len(self))[index(position)], self._answers, self._wait()
        if row >= len(answers.revisions):
            raise failure or errors.cut_short()
        earlier = bisect_left(answers.rejected, row)
        if answers.rejected[earlier : earlier + 1] == [row]:
            return answers.errors[earlier]
        width = answers.appends
        start = (row - earlier) * width
        return Commit(answers.revisions[row], tuple(answers.ranks[start : start + width]))

    def __iter__(self) -> Iterator[Commit | errors.HublineError]:
        return map(self.__getitem__, range(len(self)))

    def to_pandas(self) -> pandas.DataFrame:
        """A line for each answered row, with the index of the frame that was sent.

        The columns are `committed`, `revision`, `rank`, `reason` and `message`. Several appends in
        a row give `rank`, `rank_2` and so on; with none there is no such column.
        """
        with needing("pandas"):
            import numpy
            import pandas

        answers, rows = self._answers, self.answered
        committed = numpy.ones(rows, bool)
        committed[answers.rejected] = False

        def of_commits(numbers: Any) -> Any:
            spread = numpy.zeros(rows, numpy.uint64)
            spread[committed] = numbers
            return pandas.arrays.IntegerArray(spread, ~committed)

        def of_rejections(texts: list[str]) -> Any:
            spread = numpy.full(rows, None)
            spread[answers.rejected] = texts
            return pandas.array(spread, "string")

        revisions = numpy.array(answers.revisions, numpy.uint64)[committed]
        columns = {"committed": committed, "revision": of_commits(revisions)}
        ranks = numpy.array(answers.ranks, numpy.uint64)
        for place in range(answers.appends):
            name = f"rank_{place + 1}" if place else "rank"
            columns[name] = of_commits(ranks[place :: answers.appends])
        columns["reason"] = of_rejections([error.reason for error in answers.errors])
        columns["message"] = of_rejections([str(error) for error in answers.errors])
        labels = self._labels[:rows] if isinstance(self._labels, pandas.Index) else None
        return pandas.DataFrame(columns, labels)
