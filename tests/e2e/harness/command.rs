//! One run of a command.

use std::{
    env,
    ffi::OsStr,
    io::Write,
    process::{Command, Stdio},
    thread,
};

/// The binary with `arguments`, and none of the developer's `HUBLINE_*` variables.
pub fn hubline(arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hubline"));
    for (name, _) in env::vars_os() {
        if name.to_string_lossy().starts_with("HUBLINE_") {
            command.env_remove(name);
        }
    }
    // So that no test, even a failing one, takes the port of a real server.
    command.env("HUBLINE_LISTEN", "127.0.0.1:0");
    command.args(arguments).stdin(Stdio::null());
    command
}

/// Runs a command to its end.
pub trait Run {
    /// With `input` on its standard input.
    fn run_with(&mut self, input: impl AsRef<[u8]>) -> Finished;

    /// With no input.
    fn run(&mut self) -> Finished {
        self.run_with("")
    }
}

impl Run for Command {
    fn run_with(&mut self, input: impl AsRef<[u8]>) -> Finished {
        self.stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = self.spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = thread::scope(|scope| {
            // A command that fails early does not read it all.
            scope.spawn(move || drop(stdin.write_all(input)));
            child.wait_with_output().unwrap()
        });
        Finished {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

/// What a command left behind.
#[derive(Debug)]
pub struct Finished {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Asserts success, and returns the standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Asserts an orderly failure whose message has `cause`, and returns the standard output.
    #[track_caller]
    pub fn fails_with(self, cause: &str) -> String {
        assert!(matches!(self.status, Some(1 | 2)), "{self:?}");
        assert!(
            self.stderr.contains(cause),
            "{cause:?} is not in: {}",
            self.stderr
        );
        self.stdout
    }
}
