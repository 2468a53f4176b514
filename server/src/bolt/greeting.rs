//! The replies by which a driver learns what server it has reached, and where to send its statements.

use hubline_bolt::{Dialect, Fields, Route, Version};
use tonic::Status;

use super::{database::Database, transport::Addresses, work::check_settings};
use crate::state::State;

/// Drivers demand that this begins with `Neo4j/` and a version, and some allow only letters, digits,
/// dots and hyphens after it. 5.26 is the release that speaks Bolt 5.8.
const AGENT: &str = concat!("Neo4j/5.26.0-Hubline-", env!("CARGO_PKG_VERSION"));

/// How long a driver may use a routing table.
const ROUTING_SECONDS: i64 = 300;

pub(super) fn hello(fields: &mut Fields<'_, '_>, dialect: Dialect, connection_id: u64) {
    fields.key("server").string(AGENT);
    (fields.key("connection_id")).string(&format!("bolt-{connection_id}"));
    if dialect.has_utc && dialect.version < Version::ELEMENT_IDS {
        (fields.key("patch_bolt")).list(&["utc"], |writer, patch| writer.string(patch));
    }
    fields.key("hints").fields(|hints| {
        // With this a driver remembers the home database, and does not ask ROUTE for each session.
        if dialect.version >= Version::HOME_DATABASE {
            hints.key("ssr.enabled").bool(true);
        }
    });
}

/// A table in which this one server has every role.
pub(super) struct RoutingTable {
    database: Database,
    address: String,
}

impl RoutingTable {
    pub(super) fn new(route: Route, state: &State, addresses: Addresses) -> Result<Self, Status> {
        check_settings(&route.settings)?;
        // The address that the client dialled is right even behind a published port.
        let dialled = route.address.filter(|address| {
            let port = address.rsplit_once(':').map(|(_, port)| port);
            port.is_some_and(|port| port.parse::<u16>().is_ok())
        });
        let address = state.config.advertise.as_deref().or(dialled.as_deref());
        Ok(Self {
            database: Database::find(state, route.settings.database)?,
            address: address.map_or_else(|| addresses.server.to_string(), str::to_owned),
        })
    }

    pub(super) fn write(&self, fields: &mut Fields<'_, '_>) {
        let server = |fields: &mut Fields<'_, '_>, role: &str| {
            let addresses = fields.key("addresses");
            addresses.list(&[&self.address], |writer, address| writer.string(address));
            fields.key("role").string(role);
        };
        fields.key("rt").fields(|table| {
            table.key("ttl").int(ROUTING_SECONDS);
            table.key("db").string(self.database.name());
            table
                .key("servers")
                .list(&["WRITE", "READ", "ROUTE"], |writer, role| {
                    writer.fields(|fields| server(fields, role));
                });
        });
    }
}
