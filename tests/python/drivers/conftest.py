"""Neo4j's drivers and tools against the real binary. `.ci/drivers` installs them and runs this."""

import neo4j
import pytest
import trustme


@pytest.fixture
def connect():
    """connect(server, scheme, **options) gives a driver that is closed after the test."""
    drivers = []

    def connect(server, scheme="bolt", **options):
        options.setdefault("initial_retry_delay", 0.01)
        drivers.append(neo4j.GraphDatabase.driver(f"{scheme}://{server.address}", **options))
        return drivers[-1]

    yield connect
    for driver in drivers:
        driver.close()


@pytest.fixture
def driver(server, connect):
    return connect(server, "neo4j", auth=("neo4j", "any password"))


@pytest.fixture
def session(driver):
    with driver.session() as session:
        yield session


@pytest.fixture
def token_file(tmp_path):
    path = tmp_path / "tokens"
    path.write_text("reader read\nwriter write\nboss admin\n")
    return path


@pytest.fixture
def secure_server(start_server, token_file, tmp_path):
    """With tokens and TLS. Its attribute `authority` is the file of the certificate to trust."""
    authority = trustme.CA()
    certificate = authority.issue_cert("localhost", "127.0.0.1")
    files = [tmp_path / name for name in ["ca.pem", "cert.pem", "key.pem"]]
    pems = [authority.cert_pem, certificate.cert_chain_pems[0], certificate.private_key_pem]
    for file, pem in zip(files, pems, strict=True):
        pem.write_to_path(file)
    server = start_server("--token-file", token_file, "--tls-cert", files[1], "--tls-key", files[2])
    server.authority = str(files[0])
    return server
