import time

import pytest

import hubline


@pytest.fixture
def client(server):
    with hubline.connect(server.address, connect_timeout=300) as client:
        yield client


@pytest.fixture
def graph(client):
    return client.create_graph()


@pytest.fixture
def eventually():
    """eventually(condition) waits until it is true."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)

    return wait
