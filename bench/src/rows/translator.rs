//! The key translator against a `DashMap` with a fast hasher, on the keys of the payments workload.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use anyhow::{Result, ensure};
use dashmap::DashMap;
use foldhash::fast::RandomState;
use hubline_storage::{FIND_GROUP, Translator, pin};
use hubline_txn::VertexKey;

use crate::{
    context::Context,
    fill::{RUN, in_claims},
    measure::timed,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "translator",
    about: "rate of looking up keys one at a time in the translator, against a DashMap",
    target: Target::None,
    run: translator,
}];

/// Keys a second at which the threads get through `keys`. `found` counts those that have an id.
fn rate(keys: &[u64], threads: usize, found: impl Fn(&[u64]) -> usize + Sync) -> Result<f64> {
    let (done, seconds) = timed(|| {
        in_claims(keys, RUN, threads, |keys| {
            ensure!(found(keys) == keys.len(), "a key has no id");
            Ok(())
        })
    });
    done.map(|()| keys.len() as f64 / seconds)
}

/// The rates of inserting `accounts`, of looking up `ends`, and of doing that a group at a time.
fn translator_rates(accounts: &[u64], ends: &[u64], threads: usize) -> Result<[f64; 3]> {
    let translator = Translator::default();
    let inserts = rate(accounts, threads, |keys| {
        let ids = keys.iter().flat_map(|&key| translator.bind(&key.into()));
        ids.count()
    })?;
    let look_ups = rate(ends, threads, |keys| {
        let ids = keys.iter().flat_map(|&key| translator.find(&key.into()));
        ids.count()
    })?;
    let grouped = rate(ends, threads, |keys| {
        let keys: Vec<_> = keys.iter().copied().map(VertexKey::from).collect();
        // A group's answer is a hint, which misses a key whose hash another key shares.
        let ids = keys.chunks(FIND_GROUP).flat_map(|keys| {
            let hints = translator.lookup(&pin()).find_group(keys);
            (keys.iter().zip(hints)).map(|(key, hint)| hint.or_else(|| translator.find(key)))
        });
        ids.flatten().count()
    })?;
    let round_trip =
        |key: VertexKey| translator.find(&key).and_then(|id| translator.key(id)) == Some(key);
    ensure!(
        accounts.iter().map(|&key| key.into()).all(round_trip),
        "a key has the wrong id"
    );
    Ok([inserts, look_ups, grouped])
}

fn dashmap_rates(accounts: &[u64], ends: &[u64], threads: usize) -> Result<[f64; 2]> {
    let (map, next) = (
        DashMap::<u64, u32, RandomState>::default(),
        AtomicU32::new(0),
    );
    let inserts = rate(accounts, threads, |keys| {
        let bind = |&key: &u64| *map.entry(key).or_insert_with(|| next.fetch_add(1, Relaxed));
        keys.iter().map(bind).filter(|&id| id < u32::MAX).count()
    })?;
    let look_ups = rate(ends, threads, |keys| {
        keys.iter().flat_map(|key| map.get(key)).count()
    })?;
    ensure!(map.len() == accounts.len(), "the map lost keys");
    Ok([inserts, look_ups])
}

fn translator(context: &Context) -> Result<Outcome> {
    let (payments, threads) = (context.payments(), context.threads);
    let transfers = payments.transfers.iter();
    let ends: Vec<_> = transfers.flat_map(|it| [it.payer, it.payee]).collect();
    let [inserts, look_ups, grouped, map_inserts, map_look_ups] = context.rounds_of(3, || {
        let [inserts, look_ups, grouped] = translator_rates(&payments.accounts, &ends, threads)?;
        let [map_inserts, map_look_ups] = dashmap_rates(&payments.accounts, &ends, threads)?;
        Ok([inserts, look_ups, grouped, map_inserts, map_look_ups])
    })?;
    Ok(Outcome::new((look_ups, map_look_ups), "look-ups/s")
        .detail("look-ups/s in groups", grouped)
        .detail("inserts/s", inserts)
        .detail("inserts/s of the DashMap", map_inserts))
}
