"""A Hubline server on loopback, and queries to it through a client built by reflection."""

from __future__ import annotations

import re
import subprocess
import threading
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import descriptor_pool, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

Rows = list[list[Any]]


class Server:
    def __init__(self, binary: Path, threads: int) -> None:
        self.binary = binary
        options = ["--in-memory", "--listen=127.0.0.1:0", f"--threads={threads}"]
        self._process = subprocess.Popen(
            [binary, "serve", *options], stderr=subprocess.PIPE, text=True
        )
        self.pid = self._process.pid
        log = self._process.stderr
        assert log is not None
        found = next(filter(None, (re.search(r"127\.0\.0\.1:\d+", line) for line in log)), None)
        if found is None:
            raise SystemExit("the server did not start")
        threading.Thread(target=log.read, daemon=True).start()
        self.address = found[0]
        channel = grpc.insecure_channel(self.address)
        pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))

        def stub(kind: Any, service: str, name: str) -> Any:
            """A function from the fields of a request to the call."""
            method = pool.FindServiceByName(service).FindMethodByName(name)
            request = message_factory.GetMessageClass(method.input_type)
            reply = message_factory.GetMessageClass(method.output_type)
            call = kind(f"/{service}/{name}", request.SerializeToString, reply.FromString)
            return lambda timeout=None, **fields: call(request(**fields), timeout=timeout)

        self._query = stub(channel.unary_stream, "hubline.v1.QueryService", "Query")
        self._stats = stub(channel.unary_unary, "hubline.v1.GraphService", "GetStats")

    def cli(self, *arguments: str, stdin: str = "") -> str:
        command = [str(self.binary), *arguments, f"--server={self.address}"]
        done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(done.stderr)
        return done.stdout

    def query(self, text: str, graph: str = "", timeout: float | None = None) -> Rows:
        """The rows of a query whose cells are all scalars, and none null."""
        replies = self._query(timeout, source={"graph": graph}, text=text)
        rows = (row for reply in replies for row in reply.rows)
        return [[getattr(cell, cell.WhichOneof("kind")) for cell in row.values] for row in rows]

    def open_snapshots(self, graph: str) -> int:
        return int(self._stats(graph=graph).open_snapshots)

    def close(self) -> None:
        self._process.terminate()
        self._process.wait()
