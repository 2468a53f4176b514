import time

import pytest

import hubline

from . import bridge


def pytest_generate_tests(metafunc):
    """A test that has a server runs with each client, unless it is marked `one_client`."""
    marker = metafunc.definition.get_closest_marker
    has_server = "start_server" in metafunc.fixturenames or marker("both_clients")
    if has_server and not marker("one_client"):
        metafunc.parametrize("_kind_of_client", ["blocking", "aio"], indirect=True)


@pytest.fixture(scope="session")
def event_loop():
    with bridge.Loop() as loop:
        yield loop


@pytest.fixture(autouse=True)
def _kind_of_client(request, event_loop):
    """For "aio", `hubline.connect` and `hubline.start` give bridges to those of `hubline.aio`."""
    with pytest.MonkeyPatch.context() as patch:
        if getattr(request, "param", None) == "aio":
            patch.setattr(hubline, "connect", event_loop.blocking(hubline.aio.connect))
            patch.setattr(hubline, "start", event_loop.blocking(hubline.aio.start))
        yield
    event_loop.check()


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
