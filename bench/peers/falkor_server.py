"""A FalkorDB server on loopback, which saves nothing."""

from __future__ import annotations

import socket
import subprocess
from pathlib import Path

import falkordb_bin


class FalkorServer:
    def __init__(self, folder: Path, threads: int) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port: int = free.getsockname()[1]
        command = [falkordb_bin.get_redis_server(), "--bind", "127.0.0.1", "--port", self.port]
        command += ["--dir", folder, "--save", ""]
        command += ["--loadmodule", falkordb_bin.get_falkordb_module()]
        command += ["THREAD_COUNT", threads, "OMP_THREAD_COUNT", threads]
        self._process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
        self.pid = self._process.pid
        if not any("Ready to accept connections" in line for line in self._process.stdout or ()):
            raise SystemExit("FalkorDB did not start")

    def close(self) -> None:
        self._process.terminate()
        self._process.communicate()
