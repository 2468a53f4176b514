//! The commits of the change feed, changes to the schema, and rules of expiry.

use std::time::{Duration, SystemTime};

use hubline_model::{
    CommitChanges, DefinitionChange, ExpiryRule, ExpiryTarget, Revision, SchemaChange,
};

use super::{
    Malformed, converted,
    schema::{definition_message, definition_of},
};
use crate::{
    OpBuffer, Transaction,
    v1::{self, expiry_rule::Target, schema_change::Kind},
};

fn microseconds(duration: Duration) -> u64 {
    duration.as_micros().try_into().unwrap_or(u64::MAX)
}

impl From<&ExpiryRule> for v1::ExpiryRule {
    fn from(rule: &ExpiryRule) -> Self {
        Self {
            target: Some(match &rule.target {
                ExpiryTarget::Label(name) => Target::Label(name.to_string()),
                ExpiryTarget::Type(name) => Target::Type(name.to_string()),
            }),
            property: rule.property.to_string(),
            after_micros: rule.after.map(microseconds),
        }
    }
}

impl TryFrom<v1::ExpiryRule> for ExpiryRule {
    type Error = Malformed;

    fn try_from(rule: v1::ExpiryRule) -> Result<Self, Malformed> {
        let target = match rule.target {
            Some(Target::Label(name)) => ExpiryTarget::Label(name.into()),
            Some(Target::Type(name)) => ExpiryTarget::Type(name.into()),
            None => {
                return Err(Malformed::new(
                    "a rule of expiry needs a label or an edge type",
                ));
            }
        };
        Ok(Self::new(
            target,
            rule.property,
            rule.after_micros.map(Duration::from_micros),
        ))
    }
}

impl TryFrom<&SchemaChange> for v1::SchemaChange {
    type Error = Malformed;

    fn try_from(change: &SchemaChange) -> Result<Self, Malformed> {
        let kind = match change {
            SchemaChange::Definition(DefinitionChange::Create(definition)) => {
                Kind::CreateIndex(definition_message(definition))
            }
            SchemaChange::Definition(DefinitionChange::Drop(name)) => {
                Kind::DropIndex(name.to_string())
            }
            SchemaChange::WidenVertexProperty(name) => Kind::WidenVertexProperty(name.to_string()),
            SchemaChange::WidenEdgeProperty(name) => Kind::WidenEdgeProperty(name.to_string()),
            SchemaChange::Expiry(rule) => Kind::Expiry(rule.into()),
            _ => return Err(Malformed::unknown("a change to the schema")),
        };
        Ok(Self { kind: Some(kind) })
    }
}

impl TryFrom<v1::SchemaChange> for SchemaChange {
    type Error = Malformed;

    fn try_from(change: v1::SchemaChange) -> Result<Self, Malformed> {
        Ok(
            match change
                .kind
                .ok_or_else(|| Malformed::unknown("a change to the schema"))?
            {
                Kind::CreateIndex(message) => {
                    let definition =
                        definition_of(message).ok_or_else(|| Malformed::unknown("an index"))?;
                    Self::Definition(DefinitionChange::Create(definition))
                }
                Kind::DropIndex(name) => Self::Definition(DefinitionChange::Drop(name.into())),
                Kind::WidenVertexProperty(name) => Self::WidenVertexProperty(name.into()),
                Kind::WidenEdgeProperty(name) => Self::WidenEdgeProperty(name.into()),
                Kind::Expiry(rule) => Self::Expiry(rule.try_into()?),
            },
        )
    }
}

impl TryFrom<&CommitChanges> for v1::CommitChanges {
    type Error = Malformed;

    fn try_from(commit: &CommitChanges) -> Result<Self, Malformed> {
        Ok(Self {
            revision: commit.revision.0,
            time_micros: microseconds(
                commit
                    .time
                    .duration_since(SystemTime::UNIX_EPOCH)
                    .unwrap_or_default(),
            ),
            schema: commit
                .schema
                .iter()
                .map(TryInto::try_into)
                .collect::<Result<_, _>>()?,
            ops: Some(Transaction::new(&commit.ops)?),
            before: Some(Transaction::new(&commit.before)?),
            more: commit.more,
            snapshot: commit.is_snapshot,
        })
    }
}

impl v1::CommitChanges {
    /// The commit. A buffer that serves for one commit after another saves allocating their names.
    #[doc(hidden)]
    pub fn into_commit(self, buffer: &mut OpBuffer) -> Result<CommitChanges, Malformed> {
        let mut ops = |ops: Option<Transaction>| {
            ops.unwrap_or_default()
                .ops_by(buffer)
                .map_err(|error| Malformed::new(error.message))
        };
        let time = SystemTime::UNIX_EPOCH.checked_add(Duration::from_micros(self.time_micros));
        let time = time.ok_or_else(|| Malformed::new("the time of a commit is out of range"))?;
        let mut commit = CommitChanges::new(Revision(self.revision), time);
        commit.schema = converted(self.schema)?;
        (commit.ops, commit.before) = (ops(self.ops)?, ops(self.before)?);
        (commit.more, commit.is_snapshot) = (self.more, self.snapshot);
        Ok(commit)
    }
}
