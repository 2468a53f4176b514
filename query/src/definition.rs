//! Runs CREATE and DROP for indexes and constraints.

use hubline_model::{Definition, DefinitionChange};
use hubline_txn::Transaction;

use crate::{
    error::{Error, ErrorKind, Result, quote},
    syntax::ast::DefinitionCommand,
    view::Changes,
};

/// Hands the change to the transaction, whose commit makes it.
pub(crate) fn run(command: &DefinitionCommand, transaction: &mut Transaction) -> Result<Changes> {
    let (present, mut changes) = (transaction.definitions(), Changes::default());
    if let DefinitionCommand::Create {
        definition,
        if_not_exists,
    } = command
    {
        let is_in_the_way = |it| is_equivalent(it, definition) || it.name == definition.name;
        if !(*if_not_exists && present.iter().any(is_in_the_way)) {
            transaction.change_definition(&DefinitionChange::Create(definition.clone()))?;
            match definition.kind.is_constraint() {
                true => changes.constraints_added += 1,
                false => changes.indexes_added += 1,
            }
        }
    } else if let Some(dropped) = to_drop(command, &present)? {
        transaction.change_definition(&DefinitionChange::Drop(dropped.name.clone()))?;
        match dropped.kind.is_constraint() {
            true => changes.constraints_removed += 1,
            false => changes.indexes_removed += 1,
        }
    }
    Ok(changes)
}

/// The order of the properties matters to an index, and not to a constraint.
fn is_equivalent(a: &Definition, b: &Definition) -> bool {
    let sorted = |it: &Definition| {
        let mut it = it.clone();
        it.properties.sort_unstable();
        it
    };
    a.kind == b.kind
        && (a.has_target_of(b) || a.kind.is_constraint() && sorted(a).has_target_of(&sorted(b)))
}

fn to_drop<'a>(
    command: &DefinitionCommand,
    present: &'a [Definition],
) -> Result<Option<&'a Definition>> {
    let (name, is_constraint, if_exists) = match command {
        DefinitionCommand::Drop {
            name,
            is_constraint,
            if_exists,
        } => (name, *is_constraint, *if_exists),
        DefinitionCommand::DropDescribed(described) => {
            return Ok(present.iter().find(|it| is_equivalent(it, described)));
        }
        _ => return Ok(None),
    };
    match present.iter().find(|it| it.name == *name) {
        Some(found) if found.kind.is_constraint() == is_constraint => Ok(Some(found)),
        Some(found) if found.kind.is_unique() => {
            let message = format!(
                "the index {} belongs to a constraint; write DROP CONSTRAINT",
                quote(name)
            );
            Err(Error::new(ErrorKind::Invalid, message))
        }
        _ if if_exists => Ok(None),
        _ => {
            let name = name.clone();
            Err(hubline_txn::Error::DefinitionNotFound {
                name,
                is_constraint,
            }
            .into())
        }
    }
}
