"""The prompt of `hubline query`, driven through a pseudo-terminal."""

import os
import select
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

pty = pytest.importorskip("pty")

#: Makes the terminal the controlling one, so that Ctrl-C is a signal, and then runs the command.
ATTACH = """
import fcntl, os, sys, termios
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
os.execv(sys.argv[1], sys.argv[1:])
"""


@contextmanager
def prompt(hubline_bin, server, history):
    """Gives a function that types keys, and then waits for some texts in order."""
    ours, theirs = pty.openpty()
    options = [f"--server={server.address}", f"--history={history}", "--output-format=csv"]
    process = subprocess.Popen(
        [sys.executable, "-c", ATTACH, hubline_bin, "query", *options],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env={"TERM": "xterm"},
        start_new_session=True,
    )

    def enter(keys, *awaited):
        os.write(ours, keys.encode())
        screen, deadline = b"", time.monotonic() + 60
        for text in awaited:
            while text.encode() not in screen:
                ready = select.select([ours], [], [], 60)[0] and time.monotonic() < deadline
                assert ready, f"no {text!r} in {screen[-500:]!r}"
                screen = screen[-500:] + os.read(ours, 4096)
            screen = screen.split(text.encode(), 1)[1]

    try:
        enter("", "hubline> ")
        yield enter
        enter("\x04")
        assert process.wait(timeout=60) == 0
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def test_the_prompt_outlives_errors_and_remembers_queries(hubline_bin, server, tmp_path):
    server.cli("create")
    history = tmp_path / "history"
    with prompt(hubline_bin, server, history) as enter:
        enter("RETURN x;\r", "error: line 1, column 8", "hubline> ")
        enter(":param n = 20\r", "\n", "hubline> ")
        enter("RETURN $n + 1;\r", "21", "1 row", "hubline> ")
        enter("UNWIND range(1, 9000000000000) AS n RETURN n;\r", "\n4321")
        enter("\x03", "the query was stopped", "hubline> ")
        enter(":begin\r", "\n", "hubline> ")
        enter("CREATE ();\r", "1 vertex created", "hubline> ")
        enter("RETURN 1 / 0;\r", "division by zero", "hubline> ")
        enter("CREATE ();\r", "end it with :rollback", "hubline> ")
        enter(":rollback\r", "rolled back", "hubline> ")
        enter("RETURN 6\r", "... ")
        enter("* 7;\r", "42", "hubline> ")
    with prompt(hubline_bin, server, history) as enter:
        enter("\x1b[A\r", "42", "1 row", "hubline> ")
