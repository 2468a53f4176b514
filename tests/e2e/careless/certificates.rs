//! What `openssl` makes either works, or is refused at the start with the command that mends it.

use std::process::Command;

use tempfile::TempDir;

use crate::harness::{Finished, Run, TestServer, hubline, skip};

const P256: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256";
const NAMES: &str = "-addext subjectAltName=IP:127.0.0.1";

struct Folder(TempDir);

impl Folder {
    fn new(test: &str) -> Option<Self> {
        if Command::new("openssl").arg("version").output().is_err() {
            skip(test, "openssl is not installed");
            return None;
        }
        Some(Self(tempfile::tempdir().unwrap()))
    }

    fn openssl(&self, line: &str) {
        Command::new("openssl")
            .args(line.split_whitespace())
            .current_dir(&self.0)
            .run()
            .ok();
    }

    /// Writes `NAME.pem` and `NAME.key`.
    fn self_signed(&self, name: &str, options: &str) {
        self.openssl(&format!(
            "req -x509 -nodes -subj /CN=localhost -keyout {name}.key -out {name}.pem {options}"
        ));
    }

    fn command(&self, line: &str) -> Command {
        let mut command = hubline(line.split_whitespace());
        command.current_dir(&self.0);
        command
    }

    fn serve(&self, name: &str, options: &str) -> Command {
        self.command(&format!(
            "serve --in-memory --tls-cert {name}.pem --tls-key {name}.key {options}"
        ))
    }

    fn health(&self, server: &TestServer, options: &str) -> Finished {
        self.command(&format!(
            "health --timeout 2m --server {} {options}",
            server.address
        ))
        .run()
    }
}

#[test]
fn a_self_signed_certificate_is_its_own_authority_and_nobody_elses() {
    let Some(folder) = Folder::new("a_self_signed_certificate_is_its_own_authority") else {
        return;
    };
    folder.self_signed("plain", "-newkey rsa:2048");
    folder.self_signed("named", &format!("-newkey ed25519 {NAMES}"));
    folder.self_signed("other", &format!("{P256} {NAMES}"));

    let server = TestServer::spawn(&mut folder.serve("plain", ""));
    assert!(server.log().contains("no subjectAltName"));
    folder
        .health(&server, "--tls-ca plain.pem --tls-server-name localhost")
        .ok();
    folder
        .health(&server, "--tls-ca plain.pem")
        .fails_with("--tls-server-name");
    folder
        .health(&server, "--tls-ca other.pem --tls-server-name localhost")
        .fails_with("--tls-ca");

    let server = TestServer::spawn(&mut folder.serve("named", "--tls-client-ca plain.pem"));
    assert!(
        server
            .log()
            .contains("Ed25519 key, which the Python client")
    );
    let as_client = |name| {
        format!("--tls-ca named.pem --tls-client-cert {name}.pem --tls-client-key {name}.key")
    };
    folder.health(&server, &as_client("plain")).ok();
    folder
        .health(&server, &as_client("other"))
        .fails_with("connect");
    // Its list of names lacks its common name.
    folder
        .health(
            &server,
            &(as_client("plain") + " --tls-server-name localhost"),
        )
        .fails_with("not valid for name");
}

#[test]
fn what_cannot_be_used_is_refused_with_what_to_run() {
    let Some(folder) = Folder::new("what_cannot_be_used_is_refused_with_what_to_run") else {
        return;
    };
    folder.self_signed("good", &format!("{P256} {NAMES}"));
    folder.self_signed("p521", "-newkey ec -pkeyopt ec_paramgen_curve:P-521");
    folder.self_signed("short", "-newkey rsa:1024");
    let write =
        |name: &str, content: &[u8]| std::fs::write(folder.0.path().join(name), content).unwrap();
    let read = |name: &str| std::fs::read(folder.0.path().join(name)).unwrap();
    for (from, to) in [
        ("good.pem", "locked.pem"),
        ("good.key", "swapped.pem"),
        ("good.pem", "swapped.key"),
        ("good.key", "der.key"),
    ] {
        write(to, &read(from));
    }
    folder.openssl("pkey -in good.key -aes256 -passout pass:secret -out locked.key");
    folder.openssl("x509 -in good.pem -outform DER -out der.pem");
    folder.openssl(&format!(
        "req -new -nodes -subj /CN=old {P256} -keyout old.key -out old.csr"
    ));
    folder.openssl("x509 -req -in old.csr -CA good.pem -CAkey good.key -set_serial 1 -out old.pem");

    let mut cases = vec![
        ("p521", "P-521 key", "openssl genpkey"),
        ("short", "RSA key of 1024 bits", "openssl genpkey"),
        ("locked", "encrypted", "openssl pkey -in"),
        ("der", "DER format", "openssl x509 -inform DER"),
        ("swapped", "no certificate", "swapped"),
    ];
    // From release 3.2 on, openssl makes version 3 unasked.
    let shown = Command::new("openssl")
        .args(["x509", "-text", "-in", "old.pem"])
        .current_dir(&folder.0)
        .run()
        .ok();
    if shown.contains("Version: 1") {
        cases.push(("old", "version 1", "-extfile"));
    }
    let server = TestServer::spawn(&mut folder.serve("good", "--tls-client-ca good.pem"));
    for (name, cause, remedy) in cases {
        let identity =
            format!("--tls-ca good.pem --tls-client-cert {name}.pem --tls-client-key {name}.key");
        for finished in [
            folder.serve(name, "").run(),
            folder.health(&server, &identity),
        ] {
            assert!(finished.stderr.contains(remedy), "{finished:?}");
            finished.fails_with(cause);
        }
    }
    folder
        .serve("good", "--tls-client-ca p521.pem")
        .run()
        .fails_with("P-521");
    folder
        .health(&server, "--tls-ca p521.pem")
        .fails_with("P-521");
}
