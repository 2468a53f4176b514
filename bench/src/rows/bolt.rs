//! Small reads over Bolt. Server and clients share the process and its cores, and talk over
//! loopback TCP. Each client has a thread, and waits for one answer before it asks again.

use std::{
    io::{Read, Write},
    net::TcpStream,
    thread,
};

use anyhow::{Result, ensure};
use hubline_bolt::{Arrival, Inbox, Outbox, Writer};
use hubline_server::Database;
use hubline_txn::{Datum, GraphOptions, IndexSpec, Op};

use super::grpc::serving;
use crate::{
    context::Context,
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "bolt-point",
    about: "rate of an indexed one-row read over Bolt, 8 connections, against round trips of RESET",
    target: Target::AtLeast(0.7),
    run: point,
}];

const CONNECTIONS: u64 = 8;
const MAX_TRIPS: u64 = 400_000;
const READ: &str = "MATCH (u:User {id: $id}) RETURN u.score";

const OPENING: &[u8; 20] = b"\x60\x60\xB0\x17\0\0\0\x05\0\0\0\0\0\0\0\0\0\0\0\0";
const HELLO: u8 = 0x01;
const RESET: u8 = 0x0F;
const RUN: u8 = 0x10;
const PULL: u8 = 0x3F;
const SUCCESS: &[u8] = b"\xB1\x70";

fn score_of(user: i64) -> i64 {
    user * 7 % 1000
}

struct Client {
    socket: TcpStream,
    outbox: Outbox,
    inbox: Inbox,
    buffer: [u8; 512],
}

impl Client {
    fn connect(address: &str) -> Result<Self> {
        let mut client = Self {
            socket: TcpStream::connect(address)?,
            outbox: Outbox::default(),
            inbox: Inbox::default(),
            buffer: [0; 512],
        };
        client.socket.set_nodelay(true)?;
        client.socket.write_all(OPENING)?;
        client.socket.read_exact(&mut [0; 4])?;
        // Replies come in the same chunks as requests, which an inbox reads after a handshake.
        client.inbox.push(OPENING, &mut Outbox::default())?;
        client.request(HELLO, 1, |writer| writer.fields(|_| {}));
        client.exchange(&[SUCCESS])?;
        Ok(client)
    }

    fn request(&mut self, tag: u8, fields: u8, write: impl FnOnce(&mut Writer<'_>)) {
        self.outbox.message(|writer| {
            writer.structure(tag, fields);
            write(writer);
        });
    }

    /// Sends the requests, and fails unless the replies begin with these bytes.
    fn exchange(&mut self, expected: &[&[u8]]) -> Result<()> {
        self.socket.write_all(self.outbox.bytes())?;
        self.outbox.raw().clear();
        for start in expected {
            while self.inbox.front().is_none() {
                let count = self.socket.read(&mut self.buffer)?;
                ensure!(count > 0, "the server closed the connection");
                self.inbox.push(&self.buffer[..count], &mut self.outbox)?;
            }
            let reply = self.inbox.front();
            let is_right = matches!(reply, Some(Arrival::Whole(it)) if it.starts_with(start));
            ensure!(is_right, "a wrong reply: {reply:?}");
            self.inbox.pop();
        }
        Ok(())
    }

    fn read(&mut self, user: i64, expected: &mut Outbox) -> Result<()> {
        self.request(RUN, 3, |writer| {
            writer.string(READ);
            writer.fields(|parameters| parameters.key("id").int(user));
            writer.fields(|_| {});
        });
        self.request(PULL, 1, |writer| writer.fields(|it| it.key("n").int(1000)));
        expected.raw().clear();
        let chunked = expected.record(&[Datum::Int(score_of(user))]);
        self.exchange(&[SUCCESS, &chunked[2..chunked.len() - 2], SUCCESS])
    }

    fn reset(&mut self) -> Result<()> {
        self.request(RESET, 0, |_| {});
        self.exchange(&[SUCCESS])
    }
}

/// The rate of round trips, each of which `trip` makes for a random one of the `users`.
fn rate(
    address: &str,
    users: u64,
    trip: fn(&mut Client, i64, &mut Outbox) -> Result<()>,
) -> Result<f64> {
    let each = users.min(MAX_TRIPS).div_ceil(CONNECTIONS);
    let clients = (0..CONNECTIONS).map(|_| Client::connect(address));
    let clients: Vec<_> = clients.collect::<Result<_>>()?;
    let work = |(seed, mut client)| {
        let (mut random, mut scratch) = (fastrand::Rng::with_seed(seed), Outbox::default());
        (0..each).try_for_each(|_| trip(&mut client, random.u64(..users) as i64, &mut scratch))
    };
    let (outcome, seconds) = timed(|| {
        thread::scope(|scope| {
            let started = (0..).zip(clients).map(|it| scope.spawn(move || work(it)));
            let threads: Vec<_> = started.collect();
            (threads.into_iter()).try_for_each(|it| it.join().expect("a client does not panic"))
        })
    });
    outcome.map(|()| (each * CONNECTIONS) as f64 / seconds)
}

fn point(context: &Context) -> Result<Outcome> {
    let (database, users) = (Database::in_memory(), 1u64 << context.scale);
    let graph = database.create("default", GraphOptions::directed())?;
    graph.create_index(IndexSpec::new("User", "id"))?;
    for key in 0..users {
        let user = Op::put_vertex(key)
            .with_label("User")
            .with("id", key as i64);
        graph.write(&[user.with("score", score_of(key as i64))])?;
    }
    let figures = serving(&database, context.threads, |address| {
        context.alternate(
            || rate(address, users, Client::read),
            || rate(address, users, |client, _, _| client.reset()),
        )
    })?;
    Ok(Outcome::new(figures, "round trips/s"))
}
