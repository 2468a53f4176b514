"""Runs the tests of the JavaScript driver and of the crate neo4rs against servers started here."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture
def run(server, secure_server):
    def run(*command):
        servers = {
            "OPEN_SERVER": server.address,
            "SECURE_SERVER": secure_server.address.replace("127.0.0.1", "localhost"),
            "AUTHORITY": secure_server.authority,
            "NODE_EXTRA_CA_CERTS": secure_server.authority,
            "READ_TOKEN": "reader",
            "WRITE_TOKEN": "writer",
        }
        subprocess.run(command, cwd=ROOT, env=os.environ | servers, check=True, timeout=900)

    return run


def test_javascript(run):
    run("node", "--experimental-websocket", "tests/javascript/driver.test.js")


def test_neo4rs(run):
    run("cargo", "test", "--locked", "--manifest-path", "tests/neo4rs/Cargo.toml")
