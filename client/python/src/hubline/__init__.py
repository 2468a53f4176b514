"""The Python client for the Hubline graph database.

A `Client` is a connection, a `Graph` names one graph on it, and a `Snapshot` holds one revision:

    with hubline.connect("127.0.0.1:7411") as client:
        graph = client.create_graph("friends", directed=False)
        graph.write(hubline.insert_edge("alice", "bob", {"since": 2021}))
        with graph.snapshot() as snapshot:
            graph.write(hubline.delete_vertex("bob"))
            assert snapshot.edge("bob", "alice") is not None

`start` gives a client of a private server, and `hubline.aio` has all of this for asyncio.
"""

from . import aio
from ._analysis import AnalysisWarning, Progress, Scores, Settings
from ._blocking._client import Client, connect, start
from ._blocking._following import ChangeFeed, Watch
from ._blocking._graph import Graph
from ._blocking._job import Job
from ._blocking._loader import Loader
from ._blocking._reads import Reader
from ._blocking._results import QueryResult
from ._blocking._rows import Rows
from ._blocking._snapshot import Snapshot
from ._blocking._transaction import Transaction
from ._blocking._view import View
from ._blocking._write_stream import WriteStream
from ._cluster import Cluster, ClusterNode
from ._errors import (
    AlreadyExistsError,
    AuthenticationError,
    CancelledError,
    ConflictError,
    DeadlineError,
    HublineError,
    InternalError,
    InvalidArgumentError,
    LimitError,
    NotFoundError,
    PermissionDeniedError,
    PreconditionError,
    RejectedError,
    UnavailableError,
)
from ._feed import CommitChanges, ElementChange, ExpiryRule, WatchInfo, WatchUpdate
from ._info import GraphInfo, Index, PropertyInfo, Schema, Stats
from ._jobs import JobInfo
from ._load import LoadSummary, LoadWarning
from ._model import Commit, Edge, Key, Path, Vertex
from ._ops import (
    Op,
    append_edge,
    delete_edge,
    delete_vertex,
    insert_edge,
    put_edge,
    put_vertex,
    require_edge,
    require_no_edge,
    require_no_vertex,
    require_vertex,
    update_vertex,
)
from ._outcomes import Outcomes
from ._private_server import StartError
from ._query import Changes
from ._template import ColumnRef, column
from ._times import Temporal
from ._tls import TLS

__version__ = "0.1.0"

__all__ = [
    "TLS",
    "AlreadyExistsError",
    "AnalysisWarning",
    "AuthenticationError",
    "CancelledError",
    "ChangeFeed",
    "Changes",
    "Client",
    "Cluster",
    "ClusterNode",
    "ColumnRef",
    "Commit",
    "CommitChanges",
    "ConflictError",
    "DeadlineError",
    "Edge",
    "ElementChange",
    "ExpiryRule",
    "Graph",
    "GraphInfo",
    "HublineError",
    "Index",
    "InternalError",
    "InvalidArgumentError",
    "Job",
    "JobInfo",
    "Key",
    "LimitError",
    "LoadSummary",
    "LoadWarning",
    "Loader",
    "NotFoundError",
    "Op",
    "Outcomes",
    "Path",
    "PermissionDeniedError",
    "PreconditionError",
    "Progress",
    "PropertyInfo",
    "QueryResult",
    "Reader",
    "RejectedError",
    "Rows",
    "Schema",
    "Scores",
    "Settings",
    "Snapshot",
    "StartError",
    "Stats",
    "Temporal",
    "Transaction",
    "UnavailableError",
    "Vertex",
    "View",
    "Watch",
    "WatchInfo",
    "WatchUpdate",
    "WriteStream",
    "aio",
    "append_edge",
    "column",
    "connect",
    "delete_edge",
    "delete_vertex",
    "insert_edge",
    "put_edge",
    "put_vertex",
    "require_edge",
    "require_no_edge",
    "require_no_vertex",
    "require_vertex",
    "start",
    "update_vertex",
]

# A traceback should name an exception as users import it.
for _name in __all__:
    if _name.endswith("Error"):
        globals()[_name].__module__ = __name__
