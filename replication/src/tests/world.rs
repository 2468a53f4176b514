//! Machines with simulated disks on turmoil's network, each of which runs a node.

use std::{cell::RefCell, io, rc::Rc, sync::Arc, time::Duration};

use fastrand::Rng;
use futures_util::future::BoxFuture;
use hubline_durability::{Options, replica::Replica};

use turmoil::net::{TcpListener, TcpStream};

use super::simulated::SimulatedDisk;
use crate::{Error, Host, Member, Node, Settings, Stream, node::new_id, types::Runtime};

const PORT: u16 = 7411;
pub const MACHINES: usize = 7;

pub fn name(machine: usize) -> String {
    format!("n{machine}")
}

pub fn member(machine: usize) -> Member {
    Member::new(&name(machine), &format!("{}:{PORT}", name(machine))).unwrap()
}

struct Network;

impl Host for Network {
    fn dial<'a>(&'a self, address: &'a str) -> BoxFuture<'a, io::Result<Box<dyn Stream>>> {
        Box::pin(async move { Ok(Box::new(TcpStream::connect(address).await?) as Box<dyn Stream>) })
    }
}

/// Something to do on a machine.
type Errand = Box<dyn FnOnce(Node) -> futures_util::future::LocalBoxFuture<'static, ()>>;

#[derive(Default)]
pub struct Machine {
    pub disk: SimulatedDisk,
    /// `None` while it is switched off.
    pub settings: Option<Settings>,
    pub node: Option<Node>,
    /// Why its node did not start, or has stopped by itself.
    pub failure: Option<Error>,
    seed: u64,
    errands: Vec<Errand>,
}

pub struct World {
    pub sim: turmoil::Sim<'static>,
    pub rng: Rng,
    pub machines: Vec<Rc<RefCell<Machine>>>,
}

async fn run_node(machine: &RefCell<Machine>, settings: Settings) -> Result<(), Error> {
    let mut options = Options::default();
    // Checkpoints and purges come often, so that a node that was away needs a checkpoint.
    (options.checkpoint_log_bytes, options.feed.bytes) = (16_000, 2000);
    let replica = Replica::open_on(
        Arc::new(machine.borrow().disk.clone()),
        options,
        &settings.name,
        new_id(),
    )?;
    let node = Node::start_on(replica, settings, Arc::new(Network)).await?;
    machine.borrow_mut().node = Some(node.clone());
    let listener = TcpListener::bind(("0.0.0.0", PORT)).await.unwrap();
    loop {
        tokio::select! {
            biased;
            failure = node.failure() => return Err(failure),
            accepted = listener.accept() => node.answer(accepted.unwrap().0, || ()),
            () = tokio::time::sleep(Duration::from_millis(10)) => {}
        }
        for errand in std::mem::take(&mut machine.borrow_mut().errands) {
            tokio::task::spawn_local(Runtime::scope(new_id(), errand(node.clone())));
        }
    }
}

impl World {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut sim = turmoil::Builder::new()
            .rng_seed(seed)
            .simulation_duration(Duration::MAX)
            .tick_duration(Duration::from_millis(5))
            .max_message_latency(Duration::from_millis(rng.u64(2..60)))
            .tcp_capacity(4096)
            .build();
        let machines = Vec::from_iter((0..MACHINES).map(|_| Rc::<RefCell<Machine>>::default()));
        for (number, machine) in machines.iter().cloned().enumerate() {
            sim.host(name(number), move || {
                let machine = machine.clone();
                async move {
                    let (seed, settings) =
                        (machine.borrow().seed, machine.borrow().settings.clone());
                    if let Some(settings) = settings {
                        let failure = Runtime::scope(seed, run_node(&machine, settings))
                            .await
                            .err();
                        machine.borrow_mut().failure = failure;
                    }
                    Ok(())
                }
            });
        }
        Self { sim, rng, machines }
    }

    /// Starts the node of a machine, with the nodes of these machines in its list.
    pub fn start(&mut self, machine: usize, listed: impl IntoIterator<Item = usize>) {
        self.start_with(
            machine,
            Settings::new(&name(machine), listed.into_iter().map(member).collect()),
        );
    }

    pub fn start_with(&mut self, number: usize, settings: Settings) {
        let mut machine = self.machines[number].borrow_mut();
        (machine.settings, machine.seed, machine.failure) =
            (Some(settings), self.rng.u64(..), None);
        drop(machine);
        self.sim.bounce(name(number));
    }

    /// Kills the node, or cuts the power.
    pub fn crash(&mut self, number: usize) {
        let mut machine = self.machines[number].borrow_mut();
        machine.disk = if self.rng.bool() {
            machine.disk.after_kill()
        } else {
            machine.disk.after_power_cut(&mut self.rng)
        };
        (machine.settings, machine.node) = (None, None);
        machine.errands.clear();
        drop(machine);
        self.sim.crash(name(number));
    }

    pub fn node(&self, machine: usize) -> Option<Node> {
        self.machines[machine].borrow().node.clone()
    }

    pub fn failure(&self, machine: usize) -> Option<Error> {
        self.machines[machine].borrow().failure.clone()
    }

    /// Has a machine do something, if its node is running.
    pub fn send(&self, machine: usize, errand: impl AsyncFnOnce(Node) + 'static) {
        let mut machine = self.machines[machine].borrow_mut();
        if machine.node.is_some() {
            machine
                .errands
                .push(Box::new(|node| Box::pin(errand(node))));
        }
    }

    /// The same, with a wait for its result.
    pub fn ask<T: 'static>(
        &mut self,
        machine: usize,
        errand: impl AsyncFnOnce(Node) -> T + 'static,
    ) -> T {
        let result = Rc::new(RefCell::new(None));
        let place = result.clone();
        self.send(machine, async move |node| {
            drop(place.replace(Some(errand(node).await)))
        });
        self.run_until("an errand ends", |_| result.take())
    }

    pub fn run_for(&mut self, time: Duration) {
        let end = self.sim.elapsed() + time;
        while self.sim.elapsed() < end {
            self.sim.step().unwrap();
        }
    }

    pub fn run_until<T>(&mut self, what: &str, mut find: impl FnMut(&mut Self) -> Option<T>) -> T {
        for _ in 0..1200 {
            if let Some(found) = find(self) {
                return found;
            }
            self.run_for(Duration::from_millis(50));
        }
        let states = Vec::from_iter((0..MACHINES).map(|it| {
            (
                self.failure(it),
                self.node(it)
                    .and_then(|node| node.metrics())
                    .map(|it| it.to_string()),
            )
        }));
        panic!("a minute has passed, and it is not so that {what}: {states:#?}");
    }

    /// A machine whose node takes writes.
    pub fn leader(&mut self) -> usize {
        loop {
            let is_elected = |node: Node| node.metrics().is_some_and(|it| it.state.is_leader());
            let found = self.run_until("a node leads", |world| {
                (0..MACHINES)
                    .filter(|it| world.node(*it).is_some_and(is_elected))
                    .max_by_key(|it| world.node(*it).map(|node| node.status().term))
            });
            if self.ask(found, async |node| node.takes_writes()) {
                return found;
            }
            assert!(
                self.sim.elapsed() < Duration::from_mins(10),
                "no node takes writes"
            );
        }
    }
}
