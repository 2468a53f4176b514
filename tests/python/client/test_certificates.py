"""What openssl makes either works, or is refused with the command that mends it."""

import shutil
import subprocess

import pytest

import hubline
from hubline import TLS

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")

P256 = "-newkey ec -pkeyopt ec_paramgen_curve:P-256"


@pytest.fixture
def openssl(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return subprocess.run(["openssl", *line.split()], check=True, capture_output=True).stdout

    return run


def self_signed(openssl, name, key):
    names = "-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
    openssl(f"req -x509 -nodes {names} {key} -keyout {name}.key -out {name}.pem")
    return ["--tls-cert", f"{name}.pem", "--tls-key", f"{name}.key"]


def test_a_server_with_an_ed25519_key_is_named_as_the_cause(openssl, start_server):
    server = start_server(*self_signed(openssl, "ed", "-newkey ed25519"))
    with pytest.raises(hubline.UnavailableError, match=r"Ed25519 key.*openssl genpkey"):
        hubline.connect(server.address, tls=TLS(ca="ed.pem"))


def test_client_certificates(openssl, start_server):
    options = self_signed(openssl, "good", P256)
    server = start_server(*options, "--tls-client-ca", "good.pem")

    def connect(certificate, key=None):
        key = f"{key or certificate}.key"
        tls = TLS(ca="good.pem", client_cert=f"{certificate}.pem", client_key=key)
        return hubline.connect(server.address, tls=tls)

    with connect("good") as client:
        assert client.graphs() == []

    openssl("pkey -in good.key -aes256 -passout pass:secret -out locked.key")
    with pytest.raises(ValueError, match=r"encrypted.*openssl pkey"):
        connect("good", "locked")

    self_signed(openssl, "p521", "-newkey ec -pkeyopt ec_paramgen_curve:P-521")
    with pytest.raises(hubline.UnavailableError, match=r"P-521 key.*openssl genpkey"):
        connect("p521")

    openssl(f"req -new -nodes -subj /CN=old {P256} -keyout old.key -out old.csr")
    openssl("x509 -req -in old.csr -CA good.pem -CAkey good.key -set_serial 1 -out old.pem")
    # From release 3.2 on, openssl makes version 3 unasked.
    if b"Version: 1" in openssl("x509 -text -in old.pem"):
        with pytest.raises(hubline.UnavailableError, match=r"version 1.*-extfile"):
            connect("old")
