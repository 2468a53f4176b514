//! The messages that a client sends. Entries of their maps that are not known here are passed over.

use std::{collections::BTreeMap, time::Duration};

use hubline_model::{Datum, Name};

use crate::{Dialect, Error, Notification, Version, packstream::Reader};

const HELLO: u8 = 0x01;
const GOODBYE: u8 = 0x02;
pub(crate) const RESET: u8 = 0x0F;
const RUN: u8 = 0x10;
const BEGIN: u8 = 0x11;
const COMMIT: u8 = 0x12;
const ROLLBACK: u8 = 0x13;
const DISCARD: u8 = 0x2F;
const PULL: u8 = 0x3F;
const TELEMETRY: u8 = 0x54;
const ROUTE: u8 = 0x66;
const LOGON: u8 = 0x6A;
const LOGOFF: u8 = 0x6B;

/// A message from a client.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// The first message.
    Hello(Hello),
    /// Shows a password or a bearer token, if the client has one.
    Logon(Option<Name>),
    /// Takes back what LOGON showed.
    Logoff,
    /// The client closes the connection.
    Goodbye,
    /// Stops what runs, rolls back, and forgets a failure.
    Reset,
    /// Begins a transaction.
    Begin(Settings),
    /// Commits it.
    Commit,
    /// Rolls it back.
    Rollback,
    /// Runs a statement, in the open transaction or else in one of its own.
    Run(Run),
    /// PULL or DISCARD.
    Demand(Demand),
    /// Asks which servers to use.
    Route(Route),
    /// Says which function of the driver is in use.
    Telemetry,
}

/// What HELLO says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hello {
    /// Before 5.1, the password or the bearer token.
    pub credentials: Option<Name>,
    /// Whether it asks for [`Dialect::has_utc`].
    pub wants_utc: bool,
    /// For all statements that do not say otherwise.
    pub notifications: NotificationFilter,
}

/// Which notifications a client wants.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NotificationFilter {
    is_severity_wanted: Option<bool>,
    is_category_wanted: Option<bool>,
}

/// How a transaction is to run. RUN has these only outside a transaction.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// The database, unless it is the client's home database.
    pub database: Option<Name>,
    /// Whether the client promises not to write.
    pub is_read_only: bool,
    /// Commits that the transaction must see.
    pub bookmarks: Vec<Name>,
    /// How long the transaction may last.
    pub timeout: Option<Duration>,
    /// What the client wants a list of transactions to show of this one.
    pub metadata: BTreeMap<Name, Datum>,
    /// A user whose rights the client wants to have in place of its own.
    pub impersonated: Option<Name>,
    /// Which notifications it wants.
    pub notifications: NotificationFilter,
}

/// What RUN says.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    /// The statement.
    pub text: Name,
    /// The value of each `$name`.
    pub parameters: BTreeMap<Name, Datum>,
    /// Those of its own transaction.
    pub settings: Settings,
}

/// What PULL or DISCARD says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// Whether the rows are to be sent, and not dropped.
    pub sends: bool,
    /// How many rows at most, or [`Demand::ALL`].
    pub rows: u64,
    /// The number of the statement within its transaction, unless the last one is meant.
    pub statement: Option<i64>,
}

/// What ROUTE says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Route {
    /// The address in the client's URL.
    pub address: Option<Name>,
    /// The database, the bookmarks and the impersonated user.
    pub settings: Settings,
}

impl Request {
    /// Decodes one message. `room` is told of the bytes of each allocation before it is made, and
    /// says whether it may be.
    pub fn decode(
        message: &[u8],
        dialect: Dialect,
        room: &mut dyn FnMut(usize) -> bool,
    ) -> Result<Self, Error> {
        let (mut reader, version) = (Reader::new(message, room), dialect.version);
        let request = match reader.structure()? {
            (RUN, 3) => Self::Run(Run {
                text: reader.name()?,
                parameters: reader.map()?,
                settings: Settings::read(&mut reader)?,
            }),
            (tag @ (PULL | DISCARD), 1) => Self::Demand(Demand::read(&mut reader, tag == PULL)?),
            (BEGIN, 1) => Self::Begin(Settings::read(&mut reader)?),
            (COMMIT, 0) => Self::Commit,
            (ROLLBACK, 0) => Self::Rollback,
            (RESET, 0) => Self::Reset,
            (GOODBYE, 0) => Self::Goodbye,
            (HELLO, 1) => Self::Hello(Hello::read(&mut reader)?),
            (LOGON, 1) if version >= Version::LOGON => {
                Self::Logon(Hello::read(&mut reader)?.credentials)
            }
            (LOGOFF, 0) if version >= Version::LOGON => Self::Logoff,
            (ROUTE, 3) if version >= Version::ROUTE => {
                Self::Route(Route::read(&mut reader, version)?)
            }
            (TELEMETRY, 1) if version >= Version::TELEMETRY => {
                reader.int()?;
                Self::Telemetry
            }
            (tag, fields) => {
                return Err(Error::malformed(format!(
                    "Bolt {version} has no request with the tag {tag:#04X} and {fields} fields"
                )));
            }
        };
        reader.end()?;
        Ok(request)
    }

    /// Its name in the specification.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Hello(_) => "HELLO",
            Self::Logon(_) => "LOGON",
            Self::Logoff => "LOGOFF",
            Self::Goodbye => "GOODBYE",
            Self::Reset => "RESET",
            Self::Begin(_) => "BEGIN",
            Self::Commit => "COMMIT",
            Self::Rollback => "ROLLBACK",
            Self::Run(_) => "RUN",
            Self::Demand(Demand { sends: true, .. }) => "PULL",
            Self::Demand(_) => "DISCARD",
            Self::Route(_) => "ROUTE",
            Self::Telemetry => "TELEMETRY",
        }
    }
}

impl Hello {
    fn read(reader: &mut Reader<'_, '_>) -> Result<Self, Error> {
        let mut hello = Self::default();
        reader.entries(|reader, key| {
            match key {
                "credentials" => hello.credentials = Some(reader.name()?),
                "patch_bolt" => hello.wants_utc = reader.names()?.contains(&"utc".into()),
                _ => hello.notifications.read_or_skip(reader, key)?,
            }
            Ok(())
        })?;
        Ok(hello)
    }
}

impl NotificationFilter {
    fn read_or_skip(&mut self, reader: &mut Reader<'_, '_>, key: &str) -> Result<(), Error> {
        match key {
            "notifications_minimum_severity" => {
                self.is_severity_wanted = Some(&*reader.name()? != "OFF");
            }
            "notifications_disabled_categories" | "notifications_disabled_classifications" => {
                let disabled = reader.names()?;
                self.is_category_wanted = Some(!disabled.contains(&Notification::CATEGORY.into()));
            }
            _ => drop(reader.datum()?),
        }
        Ok(())
    }

    /// Whether a [`Notification`] is wanted. Where this filter is silent, `general` decides.
    pub fn allows(self, general: Self) -> bool {
        let severity = self.is_severity_wanted.or(general.is_severity_wanted);
        let category = self.is_category_wanted.or(general.is_category_wanted);
        severity != Some(false) && category != Some(false)
    }
}

impl Settings {
    fn read(reader: &mut Reader<'_, '_>) -> Result<Self, Error> {
        let mut settings = Self::default();
        reader.entries(|reader, key| {
            match key {
                "db" => settings.database = filled(reader.name()?),
                "mode" => settings.is_read_only = &*reader.name()? == "r",
                "bookmarks" => settings.bookmarks = reader.names()?,
                "tx_metadata" => settings.metadata = reader.map()?,
                "imp_user" => settings.impersonated = filled(reader.name()?),
                "tx_timeout" => {
                    let milliseconds = u64::try_from(reader.int()?).ok().filter(|it| *it > 0);
                    settings.timeout = milliseconds.map(Duration::from_millis);
                }
                _ => settings.notifications.read_or_skip(reader, key)?,
            }
            Ok(())
        })?;
        Ok(settings)
    }
}

fn filled(name: Name) -> Option<Name> {
    Some(name).filter(|name| !name.is_empty())
}

impl Demand {
    /// As many rows as there are.
    pub const ALL: u64 = u64::MAX;

    fn read(reader: &mut Reader<'_, '_>, sends: bool) -> Result<Self, Error> {
        let (mut rows, mut statement) = (0, None);
        reader.entries(|reader, key| {
            match key {
                "n" => rows = reader.int()?,
                "qid" => statement = Some(reader.int()?).filter(|number| *number != -1),
                _ => drop(reader.datum()?),
            }
            Ok(())
        })?;
        let rows = match rows {
            -1 => Self::ALL,
            1.. => rows as u64,
            _ => return Err(Error::malformed("`n` must be positive, or -1 for all rows")),
        };
        Ok(Self {
            sends,
            rows,
            statement,
        })
    }
}

impl Route {
    fn read(reader: &mut Reader<'_, '_>, version: Version) -> Result<Self, Error> {
        let mut route = Self::default();
        if let Some(Datum::String(address)) = reader.map()?.remove("address") {
            route.address = filled(address);
        }
        let bookmarks = match reader.skip_null() {
            true => Vec::new(),
            false => reader.names()?,
        };
        if version > Version::ROUTE {
            route.settings = Settings::read(reader)?;
        } else if !reader.skip_null() {
            route.settings.database = filled(reader.name()?);
        }
        route.settings.bookmarks = bookmarks;
        Ok(route)
    }
}
