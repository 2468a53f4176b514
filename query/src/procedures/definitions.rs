//! The procedures that list indexes and constraints, with the columns of Neo4j 5 and of Memgraph.

use hubline_model::{Datum, Definition, DefinitionKind, Name, Subject};

use super::{
    FieldType::{self, Any, Float, Integer, List, Map, String as Text},
    Procedure,
};

/// The name of an output, its type, and its value for a definition that is the given number in the list.
type Column = (&'static str, FieldType, fn(&Definition, i64) -> Datum);

const ID: Column = ("id", Integer, |_, number| number.into());
const NAME: Column = ("name", Text, |it, _| text(&it.name));
const ENTITY_TYPE: Column = ("entityType", Text, |it, _| entity(it).into());
const LABELS: Column = ("labelsOrTypes", List, |it, _| vec![text(&it.label)].into());
const PROPERTIES: Column = ("properties", List, |it, _| properties(it));
const OPTIONS: Column = ("options", Map, |_, _| Datum::Map(Default::default()));
const STATEMENT: Column = ("createStatement", Text, |it, _| statement(it).into());
const LABEL: Column = ("label", Text, |it, _| text(&it.label));

const INDEXES: [Column; 16] = [
    ID,
    NAME,
    // An index is listed only once it is complete.
    ("state", Text, |_, _| "ONLINE".into()),
    ("populationPercent", Float, |_, _| 100.0.into()),
    ("type", Text, |it, _| index_type(it).into()),
    ENTITY_TYPE,
    LABELS,
    PROPERTIES,
    ("indexProvider", Text, |_, _| "hubline".into()),
    ("owningConstraint", Text, |it, _| {
        name_if(it, it.kind.is_constraint())
    }),
    ("lastRead", Any, |_, _| Datum::Null),
    ("readCount", Integer, |_, _| Datum::Null),
    OPTIONS,
    ("failureMessage", Text, |_, _| "".into()),
    STATEMENT,
    ("uniqueness", Text, |it, _| match it.kind.is_unique() {
        true => "UNIQUE".into(),
        false => "NONUNIQUE".into(),
    }),
];

const CONSTRAINTS: [Column; 10] = [
    ID,
    NAME,
    ("type", Text, |it, _| constraint_type(it).into()),
    ENTITY_TYPE,
    LABELS,
    PROPERTIES,
    ("ownedIndex", Text, |it, _| name_if(it, it.kind.has_index())),
    ("propertyType", Text, |_, _| Datum::Null),
    OPTIONS,
    STATEMENT,
];

const INDEX_INFO: [Column; 4] = [
    ("index type", Text, |it, _| match it.subject {
        Subject::Vertices => "label+property".into(),
        Subject::Edges => "edge-type+property".into(),
    }),
    LABEL,
    ("property", Any, |it, _| match &it.properties[..] {
        [only] => text(only),
        _ => properties(it),
    }),
    ("count", Integer, |_, _| Datum::Null),
];

const CONSTRAINT_INFO: [Column; 3] = [
    ("constraint type", Text, |it, _| match it.kind {
        DefinitionKind::NotNull => "exists".into(),
        _ => "unique".into(),
    }),
    LABEL,
    ("properties", Any, |it, _| {
        match (it.kind, &it.properties[..]) {
            (DefinitionKind::NotNull, [only]) => text(only),
            _ => properties(it),
        }
    }),
];

pub(super) fn all() -> [Procedure; 6] {
    let (has_index, is_constraint) = (DefinitionKind::has_index, DefinitionKind::is_constraint);
    let wait = |name| {
        let description = "Returns at once, since an index is complete when it has been created";
        Procedure::new(name, description, |_| Ok(()))
    };
    [
        listing("db.indexes", "INDEXES", has_index, &INDEXES),
        listing("db.constraints", "CONSTRAINTS", is_constraint, &CONSTRAINTS),
        listing(
            "db.indexInfo",
            "INDEX INFO",
            |kind| !kind.is_constraint(),
            &INDEX_INFO,
        ),
        listing(
            "db.constraintInfo",
            "CONSTRAINT INFO",
            is_constraint,
            &CONSTRAINT_INFO,
        ),
        wait("db.awaitIndexes").optional_input("timeOutSeconds", Integer),
        (wait("db.awaitIndex").input("indexName", Text)).optional_input("timeOutSeconds", Integer),
    ]
}

fn listing(
    name: &str,
    shown: &str,
    is_listed: fn(DefinitionKind) -> bool,
    columns: &'static [Column],
) -> Procedure {
    let procedure = Procedure::new(name, &format!("The rows of SHOW {shown}"), move |call| {
        for (definition, number) in call.definitions().iter().zip(1..) {
            if is_listed(definition.kind) {
                let row = columns.iter().map(|(.., value)| value(definition, number));
                call.emit(&Vec::from_iter(row))?;
            }
        }
        Ok(())
    });
    (columns.iter()).fold(procedure, |procedure, it| procedure.output(it.0, it.1))
}

fn text(name: &Name) -> Datum {
    Datum::String(name.clone())
}

fn name_if(definition: &Definition, wanted: bool) -> Datum {
    wanted.then(|| text(&definition.name)).into()
}

fn properties(definition: &Definition) -> Datum {
    Datum::List(definition.properties.iter().map(text).collect())
}

fn entity(definition: &Definition) -> &'static str {
    match definition.subject {
        Subject::Vertices => "NODE",
        Subject::Edges => "RELATIONSHIP",
    }
}

fn index_type(definition: &Definition) -> &'static str {
    match definition.kind {
        DefinitionKind::TextIndex => "TEXT",
        _ => "RANGE",
    }
}

fn constraint_type(definition: &Definition) -> String {
    let entity = entity(definition);
    match (definition.kind, definition.subject) {
        (DefinitionKind::Unique, Subject::Vertices) => "UNIQUENESS".into(),
        (DefinitionKind::Unique, _) => format!("{entity}_UNIQUENESS"),
        (DefinitionKind::Key, _) => format!("{entity}_KEY"),
        _ => format!("{entity}_PROPERTY_EXISTENCE"),
    }
}

/// The statement that creates it.
fn statement(definition: &Definition) -> String {
    let escaped = |name: &Name| format!("`{}`", name.replace('`', "``"));
    let (name, label) = (escaped(&definition.name), escaped(&definition.label));
    let (variable, pattern) = match definition.subject {
        Subject::Vertices => ("n", format!("(n:{label})")),
        Subject::Edges => ("r", format!("()-[r:{label}]-()")),
    };
    let properties = definition.properties.iter();
    let properties = Vec::from_iter(properties.map(|it| format!("{variable}.{}", escaped(it))));
    let properties = properties.join(", ");
    let demand = match definition.kind {
        DefinitionKind::Unique => "UNIQUE".to_owned(),
        DefinitionKind::NotNull => "NOT NULL".to_owned(),
        DefinitionKind::Key => format!("{} KEY", entity(definition)),
        _ => {
            let index_type = index_type(definition);
            return format!("CREATE {index_type} INDEX {name} FOR {pattern} ON ({properties})");
        }
    };
    format!("CREATE CONSTRAINT {name} FOR {pattern} REQUIRE ({properties}) IS {demand}")
}
