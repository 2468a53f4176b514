"""Fixtures that run the real binary: HUBLINE_BIN, or else target/debug/hubline."""

import contextlib
import json
import os
import queue
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

NO_SKIPS = "HUBLINE_NO_SKIPS" in os.environ

# Long enough for a heavily loaded machine. Nothing waits this long unless it has failed.
PATIENCE = 300


class Server:
    """A running `hubline serve` on loopback. It is in memory unless given --data-dir."""

    def __init__(self, binary, cli, options):
        self._cli = cli
        self.log = []
        storage = [] if "--data-dir" in options else ["--in-memory"]
        listen = [] if "--listen" in options else ["--listen", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            [binary, "serve", "--log-format", "json", *listen, *storage, *options],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )
        addresses = queue.Queue()
        self._reader = threading.Thread(target=self._read_log, args=[addresses], daemon=True)
        self._reader.start()
        try:
            self.address = addresses.get(timeout=PATIENCE)
            assert self.address, f"the server did not start:\n{''.join(self.log)}"
        except BaseException:
            self.kill()
            raise

    def _read_log(self, addresses):
        with self.process.stderr as lines:
            for line in lines:
                self.log.append(line)
                if '"listening"' in line:
                    entry = json.loads(line)
                    addresses.put(entry.get("fields", entry)["address"])
        addresses.put(None)

    def cli(self, *arguments, stdin=""):
        """Runs a command against this server, and returns its standard output."""
        return self._cli("--server", self.address, *arguments, stdin=stdin)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()


def pytest_sessionfinish(session):
    """In CI, which sets HUBLINE_NO_SKIPS, a skipped test or module fails the run."""
    outcomes = session.config.pluginmanager.get_plugin("terminalreporter").stats
    if NO_SKIPS and outcomes.keys() & {"skipped", "xfailed"}:
        print("\nHUBLINE_NO_SKIPS is set, and tests were skipped")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session", autouse=True)
def _without_the_users_settings():
    """A developer's own HUBLINE_SERVER or HUBLINE_TOKEN must not reach the tests."""
    with pytest.MonkeyPatch.context() as patch:
        for name in set(os.environ) - {"HUBLINE_BIN", "HUBLINE_CHROMIUM", "HUBLINE_TEST_DATA"}:
            if name.startswith("HUBLINE_"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def hubline_bin():
    binary = Path(os.environ.get("HUBLINE_BIN") or ROOT / "target/debug/hubline").resolve()
    assert binary.is_file(), f"{binary} is missing: run `cargo build`, or set HUBLINE_BIN"
    return binary


@pytest.fixture(scope="session")
def test_data():
    """The folder of public graphs."""
    if not os.environ.get("HUBLINE_TEST_DATA"):
        pytest.skip("HUBLINE_TEST_DATA is not set")
    return Path(os.environ["HUBLINE_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def cli(hubline_bin):
    """cli(*arguments, stdin="") runs a command that must succeed, and returns its output."""

    def run(*arguments, stdin=""):
        command = [hubline_bin, *map(str, arguments)]
        done = subprocess.run(command, input=stdin.encode(), capture_output=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return run


def _servers(hubline_bin, cli):
    started = []

    def start(*options):
        started.append(Server(hubline_bin, cli, [str(option) for option in options]))
        return started[-1]

    yield start
    for server in started:
        server.kill()


@pytest.fixture
def start_server(hubline_bin, cli):
    """start_server(*options) starts a server that is killed after the test."""
    yield from _servers(hubline_bin, cli)


@pytest.fixture(scope="module")
def start_module_server(hubline_bin, cli):
    """The same, for a server that the tests of one file share."""
    yield from _servers(hubline_bin, cli)


@pytest.fixture
def server(start_server):
    return start_server()


class Nodes:
    """Three nodes of a cluster, by their names."""

    def __init__(self, start_server, folder):
        self._start_server, self._folder = start_server, folder
        # A node keeps its port across restarts, so it is below those that the system hands out.
        ports = (port for port in range(10_000 + os.getpid() % 9_000, 20_000) if _is_free(port))
        self.addresses = {name: f"127.0.0.1:{next(ports)}" for name in "abc"}
        self.all = ",".join(self.addresses.values())
        self.servers = {}
        for name in self.addresses:
            self.start(name)

    def start(self, name):
        listed = ",".join(f"{name}={address}" for name, address in self.addresses.items())
        options = ["--listen", self.addresses[name], "--data-dir", self._folder / name]
        self.servers[name] = self._start_server("--node", name, "--cluster", listed, *options)

    def leader(self):
        """Waits until every node follows one leader, and returns its name."""
        deadline = time.monotonic() + PATIENCE
        while True:
            seen = [
                json.loads(it.cli("cluster", "status", "--json")) for it in self.servers.values()
            ]
            leaders = {status["leader"] for status in seen}
            nodes = [node for status in seen for node in status["nodes"]]
            are_voters = all(
                it["reachable"] and it["role"] in ("leader", "follower") for it in nodes
            )
            if are_voters and len(leaders) == 1 and None not in leaders:
                return leaders.pop()
            assert time.monotonic() < deadline, seen
            time.sleep(0.05)


def _is_free(port):
    with socket.socket() as probe, contextlib.suppress(OSError):
        probe.bind(("127.0.0.1", port))
        return True
    return False


@pytest.fixture
def nodes(start_server, tmp_path):
    return Nodes(start_server, tmp_path)
