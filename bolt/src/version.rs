//! The versions of the protocol, and what each has added.

use std::fmt;

/// A major and a minor version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u8, pub u8);

impl Version {
    /// The newest version of each major one that is served. All older minor ones are served too.
    pub const NEWEST: [Self; 2] = [Self(5, 8), Self(4, 4)];

    /// ROUTE, in place of a procedure that gives the routing table.
    pub const ROUTE: Self = Self(4, 3);
    /// Element ids, and date-times that count their seconds in UTC.
    pub const ELEMENT_IDS: Self = Self(5, 0);
    /// LOGON and LOGOFF, in place of credentials in HELLO.
    pub const LOGON: Self = Self(5, 1);
    /// TELEMETRY.
    pub const TELEMETRY: Self = Self(5, 4);
    /// GQL statuses in a summary, in place of notifications.
    pub const STATUSES: Self = Self(5, 5);
    /// GQL statuses in a failure.
    pub const GQL_FAILURES: Self = Self(5, 7);
    /// The name of the home database in the reply that begins a transaction.
    pub const HOME_DATABASE: Self = Self(5, 8);

    pub(crate) fn is_served(self) -> bool {
        (Self::NEWEST.iter()).any(|newest| self.0 == newest.0 && self.1 <= newest.1)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.0, self.1)
    }
}

/// All that a client and the server have agreed on about the form of messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dialect {
    /// The version, which is 0.0 until the handshake has ended.
    pub version: Version,
    /// Whether a date-time counts its seconds in UTC, and not on its zone's clock, where one hour
    /// of each year is ambiguous. Before 5.0 a client has to ask for that.
    pub has_utc: bool,
}

impl From<Version> for Dialect {
    fn from(version: Version) -> Self {
        let has_utc = version >= Version::ELEMENT_IDS;
        Self { version, has_utc }
    }
}
