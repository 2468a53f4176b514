//! The replies by which a driver learns what server it has reached, and where to send its statements.

use std::time::Duration;

use hubline_bolt::{Dialect, Fields, Route, Version};
use hubline_replication::{MemberStatus, Role};
use tokio::runtime::Handle;
use tonic::Status;

use super::{database::Database, transport::Addresses, work::check_settings};
use crate::{cluster::await_leader, state::State};

/// Drivers demand that this begins with `Neo4j/` and a version, and some allow only letters, digits,
/// dots and hyphens after it. 5.26 is the release that speaks Bolt 5.8.
const AGENT: &str = concat!("Neo4j/5.26.0-Hubline-", env!("CARGO_PKG_VERSION"));

/// How long a driver may use a routing table.
const ROUTING_SECONDS: i64 = 300;
const CLUSTER_ROUTING_SECONDS: i64 = 10;
const ELECTION_PATIENCE: Duration = Duration::from_secs(2);

/// A driver gives up on a node of a cluster that is silent for this long, as one whose machine is lost stays.
/// A node that is at work sends a sign of life more often.
const SILENCE_SECONDS: i64 = 3;

pub(super) fn hello(
    fields: &mut Fields<'_, '_>,
    dialect: Dialect,
    connection_id: u64,
    state: &State,
) {
    fields.key("server").string(AGENT);
    (fields.key("connection_id")).string(&format!("bolt-{connection_id}"));
    if dialect.has_utc && dialect.version < Version::ELEMENT_IDS {
        (fields.key("patch_bolt")).list(&["utc"], |writer, patch| writer.string(patch));
    }
    fields.key("hints").fields(|hints| {
        if state.node().is_some() {
            hints
                .key("connection.recv_timeout_seconds")
                .int(SILENCE_SECONDS);
        }
        // With this a driver remembers the home database, and does not ask ROUTE for each session.
        if dialect.version >= Version::HOME_DATABASE {
            hints.key("ssr.enabled").bool(true);
        }
    });
}

/// Where a driver is to send its writes, its reads and its requests for this table.
pub(super) struct RoutingTable {
    database: Database,
    seconds: i64,
    writers: Vec<String>,
    readers: Vec<String>,
    routers: Vec<String>,
}

impl RoutingTable {
    pub(super) fn new(route: Route, state: &State, addresses: Addresses) -> Result<Self, Status> {
        check_settings(&route.settings)?;
        if let Some(node) = state.node() {
            // A driver that is told of no leader backs off for seconds.
            Handle::current().block_on(await_leader(node, ELECTION_PATIENCE));
            let database = Database::find(state, route.settings.database, &[])?;
            return Ok(Self::of_cluster(database, &node.status().members));
        }
        // The address that the client dialled is right even behind a published port.
        let dialled = route.address.filter(|address| {
            let port = address.rsplit_once(':').map(|(_, port)| port);
            port.is_some_and(|port| port.parse::<u16>().is_ok())
        });
        let address = state.config.advertise.as_deref().or(dialled.as_deref());
        let alone = vec![address.map_or_else(|| addresses.server.to_string(), str::to_owned)];
        Ok(Self {
            database: Database::find(state, route.settings.database, &[])?,
            seconds: ROUTING_SECONDS,
            writers: alone.clone(),
            readers: alone.clone(),
            routers: alone,
        })
    }

    /// Reads go to the followers, and to the leader only if there is none.
    fn of_cluster(database: Database, members: &[MemberStatus]) -> Self {
        let those = |is_wanted: fn(&MemberStatus) -> bool| {
            Vec::from_iter(
                members
                    .iter()
                    .filter(|it| is_wanted(it))
                    .map(|it| it.address.clone()),
            )
        };
        let followers = those(|it| it.serves_reads && it.role == Role::Follower);
        Self {
            database,
            seconds: CLUSTER_ROUTING_SECONDS,
            writers: those(|it| it.role == Role::Leader),
            readers: if followers.is_empty() {
                those(|it| it.serves_reads)
            } else {
                followers
            },
            routers: those(|it| it.is_reachable),
        }
    }

    pub(super) fn write(&self, fields: &mut Fields<'_, '_>) {
        let roles = [
            ("WRITE", &self.writers),
            ("READ", &self.readers),
            ("ROUTE", &self.routers),
        ];
        fields.key("rt").fields(|table| {
            table.key("ttl").int(self.seconds);
            table.key("db").string(self.database.name());
            table
                .key("servers")
                .list(&roles, |writer, (role, addresses)| {
                    writer.fields(|fields| {
                        (fields.key("addresses"))
                            .list(addresses, |writer, address| writer.string(address));
                        fields.key("role").string(role);
                    });
                });
        });
    }
}
