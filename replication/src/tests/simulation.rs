//! A cluster under crashes, failing disks, partitions, delays and changes of its members, beside clients on every node.
//!
//! `HUBLINE_SEEDS` says how many seeds are run, and `HUBLINE_FIRST_SEED` with which to begin.

use std::{
    collections::BTreeSet,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread,
    time::Duration,
};

use super::{
    history::{GRAPHS, History},
    simulated::{Fault, SimulatedDisk},
    world::{MACHINES, World, member, name},
};
use crate::{Error, Role};

struct Trial {
    world: World,
    history: History,
    /// The machines that are meant to run, and the list that each is started with.
    used: BTreeSet<usize>,
    founders: Vec<usize>,
    numbers: i64,
}

impl Trial {
    fn start(&mut self, machine: usize) {
        self.used.insert(machine);
        // A node that joins later lists enough others that it never finds a majority to found a cluster with.
        let listed = match self.founders.contains(&machine) {
            true => self.founders.clone(),
            false => Vec::from_iter(0..MACHINES),
        };
        self.world.start(machine, listed);
    }

    fn any_used(&mut self) -> usize {
        self.world.rng.choice(&self.used).copied().unwrap()
    }

    /// The leader, more often than not.
    fn victim(&mut self) -> usize {
        let is_leader = |it: &usize| {
            self.world
                .node(*it)
                .and_then(|node| node.metrics())
                .is_some_and(|it| it.state.is_leader())
        };
        let leader = self.used.iter().copied().find(is_leader);
        leader
            .filter(|_| self.world.rng.u8(..3) > 0)
            .unwrap_or_else(|| self.any_used())
    }

    fn run_clients(&mut self, time: Duration) {
        for _ in 0..time.as_millis() / 25 {
            for machine in self.used.clone() {
                let (history, rng) = (self.history.clone(), &mut self.world.rng);
                let (graph, kind) = (rng.usize(..GRAPHS.len()), rng.u8(..16));
                let padding = if rng.u32(..2000) == 0 { 600_000 } else { 0 };
                let repeated = history.0[graph]
                    .borrow()
                    .unanswered
                    .first()
                    .copied()
                    .filter(|_| kind == 2);
                self.numbers += 1;
                let number = repeated.unwrap_or(self.numbers);
                self.world.send(machine, async move |node| match kind {
                    0 | 1 => drop(history.read(node, graph, kind == 0).await),
                    _ => history.write(node, graph, number, kind < 6, padding).await,
                });
            }
            self.world.run_for(Duration::from_millis(25));
            self.clear_away_failed_nodes();
        }
    }

    fn clear_away_failed_nodes(&mut self) {
        for machine in self.used.clone() {
            let Some(failure) = self.world.failure(machine) else {
                continue;
            };
            self.world.crash(machine);
            self.world.machines[machine].borrow_mut().failure = None;
            let cause = failure.to_string();
            if matches!(failure, Error::Misplaced(_)) && cause.contains("has been removed") {
                self.used.remove(&machine);
                // With an empty disk it can come back as a new node.
                self.world.machines[machine].borrow_mut().disk = SimulatedDisk::default();
            } else {
                assert!(
                    cause.contains("the machine is down"),
                    "node {machine} has failed: {cause}"
                );
            }
        }
    }

    fn heal(&mut self) {
        for (a, b) in (0..MACHINES).flat_map(|a| (0..a).map(move |b| (name(a), name(b)))) {
            self.world.sim.release(&*a, &*b);
            self.world.sim.repair(a, b);
        }
        for machine in self.used.clone() {
            if self.world.machines[machine].borrow().settings.is_none() {
                self.start(machine);
            }
        }
    }

    fn disturb(&mut self) {
        let (victim, other) = (self.victim(), self.any_used());
        let others = Vec::from_iter((0..MACHINES).filter(|it| *it != victim).map(name));
        match self.world.rng.u8(..16) {
            0 | 1 => self.world.crash(victim),
            2 => self
                .used
                .clone()
                .into_iter()
                .for_each(|machine| self.world.crash(machine)),
            3 => {
                let disk = self.world.machines[victim].borrow().disk.clone();
                disk.inject(Fault::Halt(disk.steps() + self.world.rng.usize(..40)));
            }
            4 | 5 => others
                .into_iter()
                .for_each(|other| self.world.sim.partition(name(victim), other)),
            6 => others
                .into_iter()
                .for_each(|other| self.world.sim.hold(name(victim), other)),
            7 if other != victim => self.world.sim.partition_oneway(name(other), name(victim)),
            8 => self.world.send(victim, async move |node| {
                drop(node.transfer(Some(&name(other))).await)
            }),
            9 if self.used.len() > 3 => self.world.send(victim, async move |node| {
                drop(node.remove(&name(other)).await)
            }),
            10 => {
                let new = self.world.rng.usize(..MACHINES);
                if !self.used.contains(&new) {
                    self.start(new);
                    self.run_clients(Duration::from_millis(200));
                }
                self.world
                    .send(victim, async move |node| drop(node.add(member(new)).await));
            }
            11 => self
                .world
                .send(other, async |node| drop(node.checkpoint().await)),
            _ => self.heal(),
        }
    }

    /// Lets everything recover, and compares the nodes. Returns the number of writes that were acknowledged.
    fn conclude(&mut self) -> usize {
        for machine in &self.world.machines {
            machine.borrow().disk.inject(Fault::None);
        }
        for _ in 0..3 {
            self.heal();
            self.run_clients(Duration::from_secs(2));
        }
        // Changes of the members that were asked for have ended after this.
        self.world.run_for(Duration::from_secs(6));
        self.clear_away_failed_nodes();
        let leader = self.world.leader();
        let members = self.world.ask(leader, async |node| node.status().members);
        assert!(
            members
                .iter()
                .all(|it| matches!(it.role, Role::Leader | Role::Follower)),
            "{members:?}"
        );
        for graph in 0..GRAPHS.len() {
            let mut lists = BTreeSet::new();
            for machine in
                (0..MACHINES).filter(|it| members.iter().any(|member| member.name == name(*it)))
            {
                let history = self.history.clone();
                lists.insert(
                    self.world
                        .ask(machine, async move |node| {
                            history.read(node, graph, true).await
                        })
                        .expect("a node does not catch up"),
                );
            }
            assert_eq!(lists.len(), 1, "the nodes differ");
            self.history.check(graph, &lists.pop_first().unwrap());
        }
        self.history
            .0
            .iter()
            .map(|known| known.borrow().acknowledged.len())
            .sum()
    }
}

fn run(seed: u64) {
    let mut world = World::new(seed);
    let founders = Vec::from_iter(0..if world.rng.u8(..3) == 0 { 5 } else { 3 });
    let mut trial = Trial {
        world,
        history: History::default(),
        used: BTreeSet::new(),
        founders: founders.clone(),
        numbers: 0,
    };
    for machine in founders {
        trial.start(machine);
        let pause = Duration::from_millis(trial.world.rng.u64(..300));
        trial.run_clients(pause);
    }
    for _ in 0..14 {
        let time = Duration::from_millis(trial.world.rng.u64(50..2500));
        trial.run_clients(time);
        trial.disturb();
    }
    assert!(trial.conclude() > 50, "the cluster took hardly any writes");
}

#[test]
fn nothing_acknowledged_is_lost_nothing_read_is_taken_back_and_all_nodes_end_identical() {
    let number = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let first = number("HUBLINE_FIRST_SEED", 0);
    let (next, end) = (AtomicU64::new(first), first + number("HUBLINE_SEEDS", 24));
    let failing = || {
        let seeds =
            std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|seed| *seed < end);
        Vec::from_iter(seeds.filter(|seed| {
            catch_unwind(AssertUnwindSafe(|| run(*seed)))
                .inspect_err(|_| eprintln!("seed {seed} has failed"))
                .is_err()
        }))
    };
    let failed: Vec<u64> = thread::scope(|scope| {
        let threads = Vec::from_iter(
            (0..thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(failing)),
        );
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    });
    assert_eq!(failed, [0; 0], "these seeds have failed");
}
