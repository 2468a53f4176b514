//! The answer to one scrape.

use std::{fmt, sync::atomic::AtomicU64};

use hubline_txn::Stats;
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::{ConstGauge, Gauge},
    },
    registry::{Metric, Registry},
};

use crate::{admission::Caller, memory::resident_bytes, state::State};

/// A graph's name needs no escaping: it has only letters, digits, `_`, `-` and `.`.
type GraphLabel = [(&'static str, String); 1];

struct Scrape {
    registry: Registry,
    graphs: Vec<(GraphLabel, Stats)>,
}

impl Scrape {
    fn add(&mut self, name: &str, help: &str, metric: &(impl Metric + Clone)) {
        self.registry.register(name, help, metric.clone());
    }

    fn gauge(&mut self, name: &str, help: &str, value: f64) {
        self.registry.register(name, help, ConstGauge::new(value));
    }

    fn counter(&mut self, name: &str, help: &str, value: f64) {
        self.registry.register(name, help, ConstCounter::new(value));
    }

    fn graph_gauge(&mut self, name: &str, help: &str, value: fn(&Stats) -> f64) {
        let family = Family::<GraphLabel, Gauge<f64, AtomicU64>>::default();
        for (label, stats) in &self.graphs {
            family.get_or_create(label).set(value(stats));
        }
        self.add(name, help, &family);
    }

    fn graph_counter(&mut self, name: &str, help: &str, value: fn(&Stats) -> f64) {
        let family = Family::<GraphLabel, Counter<f64, AtomicU64>>::default();
        for (label, stats) in &self.graphs {
            family.get_or_create(label).inc_by(value(stats));
        }
        self.add(name, help, &family);
    }

    fn graphs(&mut self) {
        self.gauge("graphs", "Graphs", self.graphs.len() as f64);
        self.graph_counter("commits", "Commits, which is the revision", |stats| {
            stats.revision.0 as f64
        });
        self.graph_gauge("vertices", "Vertices", |stats| stats.vertices as f64);
        self.graph_gauge("edges", "Edges", |stats| stats.edges as f64);
        self.graph_gauge("live_versions", "Old versions not yet collected", |stats| {
            stats.versions as f64
        });
        self.graph_gauge("open_snapshots", "Open snapshots of any kind", |stats| {
            stats.open_snapshots as f64
        });
        self.graph_gauge(
            "oldest_snapshot_age_seconds",
            "Age of the oldest open snapshot",
            |stats| stats.oldest_snapshot_age.unwrap_or_default().as_secs_f64(),
        );
        self.graph_counter("latch_waits", "Waits for a latch", |stats| {
            stats.latch_waits as f64
        });
        self.graph_counter("latch_wait_seconds", "Time in waits for a latch", |stats| {
            stats.latch_wait_time.as_secs_f64()
        });
    }

    fn calls(&mut self, state: &State) {
        let metrics = &state.metrics;
        self.add("call_seconds", "Duration of calls", &metrics.call_seconds);
        self.add("call_failures", "Calls that failed", &metrics.call_failures);
        let help = "Time from starting to commit a group of streamed transactions to its sync";
        self.add(
            "stream_commit_seconds",
            help,
            &metrics.stream_commit_seconds,
        );
        self.add(
            "conflicts",
            "Interactive transactions that lost to another",
            &metrics.conflicts,
        );
        self.add(
            "rejections",
            "One-shot transactions that were refused",
            &metrics.rejections,
        );
        self.add(
            "expired",
            "Vertices and edges that expiry has deleted",
            &metrics.expired,
        );
        self.gauge(
            "connections",
            "Open connections",
            state.connections.taken() as f64,
        );
        self.gauge(
            "leases",
            "Snapshots held by clients",
            state.leases.slots.taken() as f64,
        );
        self.gauge(
            "transactions",
            "Open interactive transactions",
            state.transactions.taken() as f64,
        );
        self.gauge(
            "streams",
            "Results being streamed",
            state.streams.taken() as f64,
        );
    }

    fn jobs(&mut self, state: &State) {
        let (running, queued) = state.jobs.counts();
        self.gauge("jobs_running", "Analyses that are running", running as f64);
        self.gauge(
            "jobs_queued",
            "Analyses that wait for their turn",
            queued as f64,
        );
    }

    fn watches(&mut self, state: &State) {
        let watches = state.standing_queries.list(Caller::TRUSTED);
        self.gauge("watches", "Standing queries", watches.len() as f64);
        let [revisions, seconds] =
            [(); 2].map(|()| Family::<GraphLabel, Gauge<f64, AtomicU64>>::default());
        for watch in watches {
            let label = [("graph", watch.graph)];
            for (family, lag) in [
                (&revisions, watch.lag_revisions as f64),
                (&seconds, watch.lag_millis as f64 / 1e3),
            ] {
                let gauge = family.get_or_create(&label);
                gauge.set(gauge.get().max(lag));
            }
        }
        self.add(
            "watch_lag_revisions",
            "Commits that the slowest standing query is behind",
            &revisions,
        );
        self.add(
            "watch_lag_seconds",
            "How long the slowest standing query has been behind",
            &seconds,
        );
    }

    fn storage(&mut self, state: &State) {
        let disk = state.database.metrics();
        self.counter("syncs", "Syncs of a log", disk.syncs as f64);
        self.counter(
            "sync_seconds",
            "Time in syncs of a log",
            disk.sync_time.as_secs_f64(),
        );
        self.counter("log_bytes", "Bytes written to logs", disk.log_bytes as f64);
        self.counter(
            "checkpoints",
            "Checkpoints written",
            disk.checkpoints as f64,
        );
        self.counter(
            "checkpoint_failures",
            "Checkpoints that failed",
            disk.checkpoint_failures as f64,
        );
        let failed = state.database.failure().is_some();
        self.gauge(
            "storage_failed",
            "1 if writes are refused after a disk failure",
            failed.into(),
        );
    }

    fn cluster(&mut self, status: &hubline_replication::Status) {
        let role = Family::<[(&'static str, &'static str); 1], Gauge>::default();
        role.get_or_create(&[("role", status.role.name())]).set(1);
        self.add("cluster_role", "1 for the role of this node", &role);
        self.gauge(
            "cluster_term",
            "The number of the present election",
            status.term as f64,
        );
        self.gauge(
            "cluster_has_leader",
            "1 if a leader is known to have a majority",
            status.leader.is_some().into(),
        );
        let (lag, reachable) = (
            Family::<GraphLabel, Gauge>::default(),
            Family::<GraphLabel, Gauge>::default(),
        );
        for member in &status.members {
            let label = [("node", member.name.clone())];
            reachable
                .get_or_create(&label)
                .set(member.is_reachable.into());
            if let Some(entries) = member.lag {
                lag.get_or_create(&label).set(entries as i64);
            }
        }
        self.add(
            "cluster_lag_entries",
            "Committed entries of the log that a node has yet to apply",
            &lag,
        );
        self.add(
            "cluster_reachable",
            "1 if a node answers this one",
            &reachable,
        );
    }

    fn memory(&mut self, state: &State) {
        let memory = &state.config.memory;
        self.gauge(
            "memory_bytes",
            "Memory in use, as the limit counts it",
            (memory.in_use)() as f64,
        );
        let help = "Memory that calls, connections and jobs have reserved";
        self.gauge("memory_reserved_bytes", help, state.account.held() as f64);
        if let Some(limit) = memory.limit {
            self.gauge("memory_limit_bytes", "The memory limit", limit as f64);
        }
        if let Some(bytes) = resident_bytes() {
            self.gauge(
                "resident_bytes",
                "Resident memory of the process",
                bytes as f64,
            );
        }
    }
}

/// Every metric, in the OpenMetrics text format. It may wait for a latch.
pub(super) fn text(state: &State) -> Result<String, fmt::Error> {
    let graphs = state.database.list().into_iter();
    let mut scrape = Scrape {
        registry: Registry::with_prefix("hubline"),
        graphs: graphs
            .filter_map(|graph| Some(([("graph", graph.name().to_owned())], graph.stats().ok()?)))
            .collect(),
    };
    scrape.graphs();
    scrape.calls(state);
    scrape.jobs(state);
    scrape.watches(state);
    scrape.storage(state);
    scrape.memory(state);
    state.node().inspect(|node| scrape.cluster(&node.status()));
    let mut text = String::new();
    encode(&mut text, &scrape.registry)?;
    Ok(text)
}
