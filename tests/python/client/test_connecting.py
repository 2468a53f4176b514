import socket

import pytest
import trustme

import hubline
from hubline import TLS, insert_edge


@pytest.fixture
def tokens(tmp_path):
    path = tmp_path / "tokens"
    path.write_text("reader-secret read\nwriter-secret write\nadmin-secret\n")
    return path


@pytest.fixture
def pems(tmp_path):
    """An authority, and its certificates for a server and for a client."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca")
    for name, names in ("server", ["127.0.0.1", "db.test"]), ("client", ["client.test"]):
        certificate = authority.issue_cert(*names)
        certificate.cert_chain_pems[0].write_to_path(tmp_path / name)
        certificate.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    return tmp_path


def serving_tls(pems):
    return ["--tls-cert", pems / "server", "--tls-key", pems / "server.key"]


def assert_refused(address, **options):
    with pytest.raises(hubline.UnavailableError) as refused:
        hubline.connect(address, **options)
    assert refused.value.reason == "CANNOT_CONNECT"
    assert address.removeprefix("https://") in str(refused.value)


def test_every_shape_of_call_carries_the_token(start_server, tokens):
    server = start_server("--token-file", tokens)
    with hubline.connect(server.address, token="writer-secret\n") as client:
        graph = client.graph().with_timeout(300)
        graph.load_edges([1], [2])
        graph.transact(lambda tx: tx.write(insert_edge(2, 3)))
        with graph.write_stream() as stream:
            stream.send(insert_edge(3, 4))
        with graph.snapshot() as snapshot:
            assert len(list(snapshot.edges())) == 3
        assert graph.stats().open_snapshots == 0
        assert "secret" not in f"{client} {graph} {snapshot}"


def test_a_token_that_is_missing_wrong_or_too_weak(start_server, tokens):
    server = start_server("--token-file", tokens)
    for token in None, "wrong":
        client = hubline.connect(server.address, token=token)
        with client, pytest.raises(hubline.AuthenticationError):
            client.graphs()
    with hubline.connect(server.address, token="reader-secret") as client:
        assert client.graphs() == []
        for write in client.create_graph, client.graph().transaction:
            with pytest.raises(hubline.PermissionDeniedError):
                write()
        with pytest.raises(hubline.PermissionDeniedError):
            client.graph().load_edges(range(200_000), range(200_000))
    with pytest.raises(ValueError, match=r"^a token must be printable ASCII$"):
        hubline.connect(server.address, token="two\nlines")


def test_tls_checks_the_authority_and_the_name(start_server, pems):
    address = start_server(*serving_tls(pems)).address
    ca = pems / "ca"
    for tls in TLS(ca=ca), TLS(ca=ca.read_bytes(), server_name="db.test"), TLS(ca=ca.read_text()):
        with hubline.connect(address, tls=tls) as client:
            assert client.graphs() == []
    assert_refused(address)
    assert_refused(address, tls=True)
    assert_refused(address, tls=TLS(ca=trustme.CA().cert_pem.bytes()))
    assert_refused(address, tls=TLS(ca=ca, server_name="other.test"))
    with pytest.raises(ValueError, match="ca is not in PEM"):
        hubline.connect(address, tls=TLS(ca=b"text"))


def test_tls_never_falls_back_to_plain_text(server):
    assert_refused(server.address, tls=True)
    assert_refused(f"https://{server.address}")


def test_client_certificates_and_the_variables(start_server, pems, tokens, monkeypatch):
    options = ["--tls-client-ca", pems / "ca", "--token-file", tokens]
    address = start_server(*serving_tls(pems), *options).address
    assert_refused(address, tls=TLS(ca=pems / "ca"))

    tls = TLS(ca=pems / "ca", client_cert=pems / "client", client_key=pems / "client.key")
    with hubline.connect(address, tls=tls, token="admin-secret") as client:
        client.create_graph()

    monkeypatch.setenv("HUBLINE_SERVER", address)
    monkeypatch.setenv("HUBLINE_TOKEN", "reader-secret")
    monkeypatch.setenv("HUBLINE_TLS_CA", str(pems / "ca"))
    monkeypatch.setenv("HUBLINE_TLS_CLIENT_CERT", str(pems / "client"))
    monkeypatch.setenv("HUBLINE_TLS_CLIENT_KEY", str(pems / "client.key"))
    with hubline.connect() as client:
        assert len(client.graphs()) == 1


def test_a_port_that_refuses_or_stays_silent():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{port.getsockname()[1]}"
        assert_refused(address)
        port.listen()
        assert_refused(address, connect_timeout=0.2)


@pytest.mark.parametrize("address", ["", "localhost", "127.0.0.1:99999", "127.0.0.1:1/graph"])
def test_an_address_must_be_host_and_port(address):
    with pytest.raises(ValueError, match="HOST:PORT"):
        hubline.connect(address)


def test_timeouts_are_checked(client):
    assert client.with_timeout(float("inf")).graphs() == []
    with pytest.raises(ValueError, match="above zero"):
        client.with_timeout(0)


def test_a_client_carries_on_after_a_restart(start_server, tmp_path, eventually):
    first = start_server("--data-dir", tmp_path)
    with hubline.connect(first.address) as client:
        graph = client.create_graph()
        graph.write(insert_edge(1, 2))
        first.kill()
        with pytest.raises(hubline.UnavailableError):
            graph.stats()
        start_server("--data-dir", tmp_path, "--listen", first.address)

        def finds_the_edge():
            try:
                return graph.edge(1, 2)
            except hubline.UnavailableError:
                return False

        eventually(finds_the_edge)
