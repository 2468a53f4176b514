"""The client for asyncio. Operations, values and errors are those of `hubline` itself.

    async with hubline.aio.connect("127.0.0.1:7411") as client:
        graph = await client.create_graph("friends", directed=False)
        await graph.write(hubline.insert_edge("alice", "bob", {"since": 2021}))
        async for edge in graph.neighbors("alice"):
            print(edge.dst)

Cancelling a task cancels the call that it waits for. A client belongs to one event loop.

The modules in this folder are also the source of the blocking client. The build copies them to
`hubline._blocking` without `async` and `await`, and with `_threads` in place of `_tasks`.
"""

from ._client import Client, connect, start
from ._following import ChangeFeed, Watch
from ._graph import Graph
from ._job import Job
from ._loader import Loader
from ._reads import Reader
from ._results import QueryResult
from ._rows import Rows
from ._snapshot import Snapshot
from ._transaction import Transaction
from ._view import View
from ._write_stream import WriteStream

__all__ = [
    "ChangeFeed",
    "Client",
    "Graph",
    "Job",
    "Loader",
    "QueryResult",
    "Reader",
    "Rows",
    "Snapshot",
    "Transaction",
    "View",
    "Watch",
    "WriteStream",
    "connect",
    "start",
]
