//! Nodes that do not belong are refused with the remedy, and the cluster goes on.

use std::time::Duration;

use super::{
    simulated::SimulatedDisk,
    world::{World, member, name},
};
use crate::{Member, Role, Settings};

fn formed(world: &mut World, machines: [usize; 3]) {
    machines
        .into_iter()
        .for_each(|machine| world.start(machine, machines));
    world.run_until("all have joined", |world| {
        machines
            .iter()
            .all(|it| world.node(*it).is_some_and(|node| node.serves_reads()))
            .then_some(())
    });
    world.run_for(Duration::from_secs(2));
}

fn refusal(world: &mut World, machine: usize) -> String {
    let failure = world.run_until("the node is refused", |world| world.failure(machine));
    world.crash(machine);
    failure.to_string()
}

fn roles(world: &mut World) -> Vec<Role> {
    let leader = world.leader();
    let members = world.ask(leader, async |node| node.status().members);
    members
        .iter()
        .map(|it| {
            if it.role == Role::Leader {
                Role::Follower
            } else {
                it.role
            }
        })
        .collect()
}

#[test]
fn a_wiped_node_is_refused_until_it_is_added_as_a_new_one() {
    // The first by name would found a cluster if it found none.
    let mut world = World::new(1);
    formed(&mut world, [0, 1, 2]);
    world.crash(0);
    world.machines[0].borrow_mut().disk = SimulatedDisk::default();
    world.start(0, 0..3);
    let cause = refusal(&mut world, 0);
    assert!(
        cause.contains("wiped") && cause.contains("hubline cluster add n0=n0:7411"),
        "{cause}"
    );

    let leader = world.leader();
    world
        .ask(leader, async |node| node.remove("n0").await)
        .unwrap();
    world.start(0, 0..3);
    world.run_for(Duration::from_secs(2));
    world
        .ask(leader, async |node| node.add(member(0)).await)
        .unwrap();
    assert_eq!(roles(&mut world), [Role::Follower; 3]);
}

#[test]
fn a_repeated_name_and_a_copied_directory_are_refused() {
    let mut world = World::new(2);
    formed(&mut world, [0, 1, 2]);
    let copy = world.machines[2].borrow().disk.after_kill();
    let elsewhere = Member::new("n2", &member(3).address).unwrap();
    for (disk, cause) in [
        (SimulatedDisk::default(), "the name is repeated"),
        (copy, "the name n2 is taken"),
    ] {
        world.machines[3].borrow_mut().disk = disk;
        world.start_with(
            3,
            Settings::new("n2", vec![member(0), member(1), elsewhere.clone()]),
        );
        let refusal = refusal(&mut world, 3);
        assert!(refusal.contains(cause), "{refusal}");
    }
    world.start(3, 0..4);
    assert!(refusal(&mut world, 3).contains("belongs to the node \"n2\""));
    assert!((0..3).all(|machine| world.failure(machine).is_none()));
}

#[test]
fn the_directory_of_another_cluster_is_refused() {
    let mut world = World::new(3);
    formed(&mut world, [0, 1, 2]);
    (0..3).for_each(|machine| world.crash(machine));
    let foreign = world.machines[2].borrow().disk.clone();
    (0..3).for_each(|machine| world.machines[machine].borrow_mut().disk = SimulatedDisk::default());
    formed(&mut world, [0, 1, 2]);
    world.crash(2);
    world.machines[2].borrow_mut().disk = foreign;
    world.start(2, 0..3);
    assert!(refusal(&mut world, 2).contains("another cluster"));
    assert!(world.leader() < 2 && (0..2).all(|machine| world.failure(machine).is_none()));
}

#[test]
fn a_node_is_awaited_until_it_comes_with_the_right_key() {
    let mut world = World::new(4);
    let settings = |machine, key: &[u8]| {
        let mut settings = Settings::new(&name(machine), (0..3).map(member).collect());
        settings.key = key.to_vec();
        settings
    };
    for (machine, key) in [b"right", b"right", b"wrong"].into_iter().enumerate() {
        world.start_with(machine, settings(machine, key));
    }
    world.run_for(Duration::from_secs(5));
    assert_eq!(
        roles(&mut world),
        [Role::Follower, Role::Follower, Role::Awaited]
    );
    assert!(world.node(2).unwrap().cluster().is_none());
    let leader = world.leader();
    let refused = world
        .ask(leader, async move |node| {
            node.remove(&name(1 - leader)).await
        })
        .unwrap_err();
    assert!(refused.to_string().contains("no majority"), "{refused}");

    world.crash(2);
    world.start_with(2, settings(2, b"right"));
    world.run_for(Duration::from_secs(5));
    assert_eq!(roles(&mut world), [Role::Follower; 3]);
}
