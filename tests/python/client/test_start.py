"""The private server of `hubline.start`."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import hubline
from hubline import Edge, insert_edge


@pytest.fixture(autouse=True)
def _with_the_binary(hubline_bin, monkeypatch):
    monkeypatch.setenv("HUBLINE_BIN", str(hubline_bin))


def process_of(client):
    return client._connection._server._process.popen


def is_running(pid):
    """A process whose parent has gone stays in the list, as a zombie, until init collects it."""
    listed = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return listed.stdout.strip()[:1] not in ("", "Z")


@pytest.mark.both_clients
def test_it_keeps_nothing_without_a_directory_and_stops_on_close(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with hubline.start() as client, hubline.start() as other:
        client.create_graph().write(insert_edge(1, 2))
        assert other.graphs() == []
        process = process_of(client)
    assert process.poll() == 0
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(ValueError, match="the client is closed"):
        client.graphs()
    client.close()


@pytest.mark.both_clients
def test_a_directory_keeps_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with hubline.start("-my data/é") as client:
        client.create_graph().write(insert_edge(1, 2))
    with hubline.start(tmp_path / "-my data/é") as client:
        assert list(client.graph().edges()) == [Edge(1, 2)]


def test_it_is_private(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with hubline.start() as client, hubline.start() as other:
        assert client.address.startswith("127.0.0.1:")
        assert client.console_url == f"http://{client.address}/#token={client.token}"
        for token in None, other.token:
            stranger = hubline.connect(client.address, token=token)
            with stranger, pytest.raises(hubline.AuthenticationError):
                stranger.graphs()
        with hubline.connect(client.address, token=client.token) as friend:
            assert friend.graphs() == []
        assert client.graphs() == []
        with_variables = ["ps", "eww", "-p", str(process_of(client).pid)]
        listed = subprocess.check_output(with_variables, text=True)
        assert "--token-file" in listed
        assert client.token not in listed + repr(client)
        assert list(tmp_path.iterdir()) == []


def test_the_address_of_any_servers_console(server):
    with hubline.connect(server.address) as client:
        assert client.console_url == f"http://{server.address}/"
    with hubline.connect(server.address, token="a+b&c/d") as client:
        assert client.console_url.endswith("/#token=a%2Bb%26c%2Fd")


def test_it_takes_options_but_not_the_variables_of_other_servers(tmp_path, monkeypatch):
    for name in "CONFIG", "DATA_DIR", "TLS_CERT", "TLS_CA", "TOKEN":
        monkeypatch.setenv(f"HUBLINE_{name}", str(tmp_path / "absent"))
    with hubline.start(options=["--max-snapshots", "1", "--stop-grace", "2s"]) as client:
        graph = client.create_graph()
        with graph.snapshot(), pytest.raises(hubline.LimitError):
            graph.snapshot()


def test_it_lasts_while_anything_of_its_client_is_held(eventually):
    client = hubline.start()
    process, transaction = process_of(client), client.create_graph().transaction()
    del client
    gc.collect()
    with transaction:
        transaction.write(insert_edge(1, 2))
    assert process.poll() is None
    del transaction
    eventually(lambda: process.poll() == 0)


def test_it_outlives_the_thread_that_started_it():
    with ThreadPoolExecutor() as pool:
        client = pool.submit(hubline.start).result()
    with client:
        time.sleep(0.2)
        assert client.graphs() == []


PROGRAM = """
import os, sys, time, hubline
client = hubline.start(sys.argv[1])
client.create_graph().write(hubline.insert_edge(1, 2))
try:
    print(client._connection._server._process.popen.pid, flush=True)
    for line in sys.stdin:
        exec(line)
except KeyboardInterrupt:
    time.sleep(0.3)
    print(client.graph().stats().edges)
"""


@pytest.fixture
def program(tmp_path):
    """A program with a private server, whose id is `server`. It runs each line that it is sent."""
    with subprocess.Popen(
        [sys.executable, "-W", "error::ResourceWarning", "-c", PROGRAM, tmp_path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        bufsize=1,
        start_new_session=True,
    ) as process:
        process.server = int(process.stdout.readline())
        yield process
        process.kill()


def test_a_program_that_ends_without_closing_leaves_no_server(program):
    assert program.communicate() == ("", "")
    assert not is_running(program.server)


def test_it_ends_with_a_killed_parent_even_if_that_has_forked(program, tmp_path, eventually):
    # The child lives until the test closes its input.
    program.stdin.write("os.fork() or (print(flush=True), os.read(0, 1), os._exit(0))\n")
    program.stdout.readline()
    assert is_running(program.server)
    program.kill()
    eventually(lambda: not is_running(program.server))
    assert list(tmp_path.glob("*.checkpoint"))
    with hubline.start(tmp_path) as client:
        assert client.graph().stats().edges == 1


def test_ctrl_c_does_not_reach_it(program):
    os.killpg(program.pid, signal.SIGINT)
    assert program.stdout.readline() == "1\n"


def test_a_directory_in_use_is_waited_for_and_then_named(tmp_path):
    with hubline.start(tmp_path) as first:
        with pytest.raises(hubline.StartError, match=f"{tmp_path} is in use by another server"):
            hubline.start(tmp_path)
        assert first.graphs() == []
        threading.Timer(0.5, first.close).start()
        hubline.start(tmp_path).close()


@pytest.mark.both_clients
def test_a_server_that_cannot_start_says_why(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(hubline.StartError, match=f"did not start: .*{tmp_path}/file"):
        hubline.start(tmp_path / "file")
    with pytest.raises(hubline.StartError, match="'--memory-limt'"):
        hubline.start(options=["--memory-limt", "1GiB"])
    with pytest.raises(TypeError, match="list of arguments"):
        hubline.start(options="--threads 1")
    with pytest.raises(ValueError, match="pass None"):
        hubline.start("")


def test_where_the_binary_is_looked_for(hubline_bin, tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.metadata.distributions", lambda name: [])
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HUBLINE_BIN", str(tmp_path / "absent"))
    with pytest.raises(hubline.StartError, match=r"HUBLINE_BIN is .*absent"):
        hubline.start()
    monkeypatch.delenv("HUBLINE_BIN")
    with pytest.raises(hubline.StartError, match=r"pip install 'hubline\[server\]'"):
        hubline.start()
    Path(tmp_path, "hubline").symlink_to(hubline_bin)
    hubline.start().close()
