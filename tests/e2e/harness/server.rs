//! A server process.

use std::{
    ffi::OsStr,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::{Child, Command, ExitStatus, Stdio},
    sync::{Arc, Mutex, mpsc},
    thread::{self, JoinHandle},
};

use hubline_client::{Client, ConnectOptions, Graph, GraphOptions};
use tonic::transport::Channel;

use super::{PATIENCE, hubline};

/// A running `hubline serve`. Dropping it kills the process.
pub struct TestServer {
    /// `127.0.0.1:PORT`
    pub address: String,
    process: Child,
    log: Arc<Mutex<String>>,
    log_reader: Option<JoinHandle<()>>,
}

/// The loopback address on the line of the log that has `message`.
fn logged_address(log: &str, message: &str) -> Option<String> {
    let line = log.lines().find(|line| line.contains(message))?;
    let (_, rest) = line.split_once("127.0.0.1:")?;
    let port: String = rest.chars().take_while(char::is_ascii_digit).collect();
    Some(format!("127.0.0.1:{port}"))
}

impl TestServer {
    /// In memory, with the default options.
    pub fn start() -> Self {
        Self::with(&[])
    }

    /// With more options for `serve`. It is in memory unless they have `--data-dir`.
    pub fn with(options: &[&str]) -> Self {
        let mut command = hubline(["serve"]);
        Self::spawn(command.args(options).env("HUBLINE_IN_MEMORY", "true"))
    }

    /// Starts a whole `serve` command, and waits until it listens.
    pub fn spawn(command: &mut Command) -> Self {
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let stderr = BufReader::new(process.stderr.take().unwrap());
        let log = Arc::<Mutex<String>>::default();
        let (listening, address) = mpsc::channel();
        let written = log.clone();
        let log_reader = thread::spawn(move || {
            for line in stderr.lines().map_while(Result::ok) {
                *written.lock().unwrap() += &format!("{line}\n");
                if let Some(address) = logged_address(&line, "listening") {
                    let _ = listening.send(address);
                }
            }
        });
        let mut server = Self {
            address: String::new(),
            process,
            log,
            log_reader: Some(log_reader),
        };
        server.address = address
            .recv_timeout(PATIENCE)
            .expect("the server did not start");
        server
    }

    /// A command that is aimed at this server.
    pub fn cli(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
        let mut command = hubline(arguments);
        command.env("HUBLINE_SERVER", &self.address);
        command
    }

    /// A new connection.
    pub async fn client(&self) -> Client {
        Client::connect(&self.address).await.unwrap()
    }

    /// A new connection that carries a token.
    pub async fn client_as(&self, token: &str) -> Client {
        let mut options = ConnectOptions::default();
        options.token = Some(token.to_owned());
        options.connect_timeout = PATIENCE;
        Client::connect_with(&self.address, &options).await.unwrap()
    }

    /// A new connection for the generated stubs.
    pub async fn channel(&self) -> Channel {
        let endpoint = Channel::from_shared(format!("http://{}", self.address)).unwrap();
        endpoint.connect().await.unwrap()
    }

    /// The graph `default` on a new connection, created directed if it is missing.
    pub async fn graph(&self) -> Graph {
        let options = GraphOptions::directed();
        self.client()
            .await
            .ensure_graph("default", &options)
            .await
            .unwrap()
    }

    /// What it has logged so far.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// The whole HTTP response to a GET. It needs the options `--metrics 127.0.0.1:0`.
    pub fn http_get(&self, path: &str) -> String {
        let address = logged_address(&self.log(), "serving metrics").expect("no --metrics");
        let mut socket = TcpStream::connect(&address).unwrap();
        write!(
            socket,
            "GET {path} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n"
        )
        .unwrap();
        let mut response = String::new();
        socket.read_to_string(&mut response).unwrap();
        response
    }

    /// One sample, named with its labels: `hubline_edges{graph="default"}`.
    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.http_get("/metrics");
        let sample = text
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        sample
            .unwrap_or_else(|| panic!("no {name} in {text}"))
            .parse()
            .unwrap()
    }

    /// The id of the process.
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// A figure of `/proc/PID/status` in MiB: `VmRSS` is the resident memory, and `VmHWM` its peak.
    pub fn memory_mib(&self, figure: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        let line = status
            .lines()
            .find(|line| line.starts_with(figure))
            .unwrap();
        line.split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<u64>()
            .unwrap()
            >> 10
    }

    /// Sends SIGTERM and waits for the end, after which the log is complete.
    pub fn terminate(&mut self) -> ExitStatus {
        self.signal("TERM");
        self.wait()
    }

    /// Sends a signal, such as `STOP`.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Sends SIGKILL and waits for the end.
    pub fn kill(&mut self) {
        let _ = self.process.kill();
        self.wait();
    }

    /// Waits for the process to end by itself.
    pub fn wait(&mut self) -> ExitStatus {
        let status = self.process.wait().unwrap();
        if let Some(reader) = self.log_reader.take() {
            reader.join().unwrap();
        }
        status
    }
}

impl Drop for TestServer {
    fn drop(&mut self) {
        self.kill();
        if thread::panicking() {
            eprintln!("the server's log:\n{}", self.log());
        }
    }
}
