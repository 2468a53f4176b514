//! Carries out the sentences of one case.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use hubline_query::{Error, ErrorClass, FieldType, Procedure, Query, QueryOptions, QueryResult};
use hubline_txn::{Datum, EdgeFilter, Graph, GraphOptions, Properties};

use super::{
    feature::{Case, Sentence, Table},
    notation::{canonical, read},
};

/// How a case went wrong.
type Verdict = Result<(), String>;

/// All that the TCK can see of a graph, by what it counts.
type Contents = BTreeMap<&'static str, BTreeSet<String>>;

struct Scenario<'a> {
    folder: &'a Path,
    graph: Graph,
    options: QueryOptions,
    query: &'a str,
    before: Contents,
    outcome: Option<Result<QueryResult, Error>>,
}

pub fn run(case: &Case, folder: &Path) -> Verdict {
    let mut scenario = Scenario {
        folder,
        graph: Graph::new(GraphOptions::directed()).unwrap(),
        options: QueryOptions::default(),
        query: "",
        before: Contents::new(),
        outcome: None,
    };
    case.sentences
        .iter()
        .try_for_each(|sentence| scenario.follow(sentence))
}

fn expect_equal<T: PartialEq + std::fmt::Debug>(found: T, expected: T) -> Verdict {
    if found == expected {
        Ok(())
    } else {
        Err(format!("found {found:?}, expected {expected:?}"))
    }
}

impl<'a> Scenario<'a> {
    fn follow(&mut self, Sentence { text, block, table }: &'a Sentence) -> Verdict {
        let words: Vec<&str> = text.split(' ').collect();
        match words[..] {
            ["an", "empty", "graph"] | ["any", "graph"] => {}
            ["the", name, "graph"] => {
                let script = self.folder.join(format!("graphs/{name}/{name}.cypher"));
                self.set_up(&fs::read_to_string(script).unwrap())?;
            }
            ["having", "executed:"] => self.set_up(block)?,
            ["parameters", "are:"] => {
                let values = table
                    .iter()
                    .map(|row| (row[0].as_str().into(), read(&row[1])));
                self.options.parameters = values.collect();
            }
            ["there", "exists", "a", "procedure", ..] => {
                self.options.procedures = self
                    .options
                    .procedures
                    .clone()
                    .with(procedure(&words[4..].join(" "), table));
            }
            ["executing", .., "query:"] => {
                (self.query, self.before) = (block, self.contents());
                self.outcome = Some(self.execute(block));
            }
            ["the", "result", "should", "be", "empty"] => {
                expect_equal(self.result()?.rows.len(), 0)?
            }
            ["the", "result", "should", ..] => self.expect_rows(
                table,
                text.contains("in order"),
                text.contains("ignoring element order"),
            )?,
            ["no", "side", "effects"] | ["the", "side", "effects", "should", "be:"] => {
                self.expect_effects(table)?
            }
            ["a", class, "should", "be", "raised", "at", phase, ..] => {
                self.expect_error(class, phase)?
            }
            _ => panic!("unknown sentence: {text}"),
        }
        Ok(())
    }

    fn execute(&self, text: &str) -> Result<QueryResult, Error> {
        Query::parse(text)?.execute_on(&self.graph, &self.options)
    }

    fn set_up(&self, text: &str) -> Verdict {
        self.execute(text)
            .map(drop)
            .map_err(|error| format!("in setting up: {error}"))
    }

    fn result(&self) -> Result<&QueryResult, String> {
        self.outcome
            .as_ref()
            .unwrap()
            .as_ref()
            .map_err(Error::to_string)
    }

    fn expect_rows(&self, table: &Table, ordered: bool, sort_lists: bool) -> Verdict {
        let (result, (header, rows)) = (self.result()?, table.split_first().unwrap());
        let columns = result.columns.iter().map(|name| name.to_string());
        expect_equal(&columns.collect::<Vec<_>>(), header)?;
        let shown = |rows: Vec<Vec<Datum>>| {
            let mut rows: Vec<Vec<String>> = rows
                .iter()
                .map(|row| {
                    row.iter()
                        .map(|value| canonical(value, sort_lists))
                        .collect()
                })
                .collect();
            if !ordered {
                rows.sort();
            }
            rows
        };
        let expected = rows
            .iter()
            .map(|row| row.iter().map(|cell| read(cell)).collect());
        expect_equal(shown(result.rows.clone()), shown(expected.collect()))?;
        // The view of a transaction has code of its own, and must give the same.
        let query = Query::parse(self.query).unwrap();
        if query.writes() {
            return Ok(());
        }
        let again = query.execute_in(self.graph.begin(), &self.options);
        let (again, _) = again.map_err(|error| format!("in a transaction: {error}"))?;
        expect_equal(shown(again.rows), shown(result.rows.clone()))
            .map_err(|how| format!("in a transaction: {how}"))
    }

    fn contents(&self) -> Contents {
        let (snapshot, mut contents) = (self.graph.snapshot(), Contents::new());
        let mut add =
            |what, identity: String, labels: &[hubline_txn::Name], properties: &Properties| {
                let properties = properties
                    .iter()
                    .map(|(name, value)| format!("{identity} {name} {value}"));
                contents.entry("properties").or_default().extend(properties);
                contents
                    .entry("labels")
                    .or_default()
                    .extend(labels.iter().map(ToString::to_string));
                contents.entry(what).or_default().insert(identity);
            };
        for vertex in snapshot.vertices(None) {
            add(
                "nodes",
                vertex.key.to_string(),
                &vertex.labels[..],
                &vertex.properties,
            );
        }
        for edge in snapshot.edges(&EdgeFilter::default()) {
            add("relationships", edge.id.to_string(), &[], &edge.properties);
        }
        contents
    }

    fn expect_effects(&self, table: &Table) -> Verdict {
        let (after, none) = (self.contents(), BTreeSet::new());
        let mut found = BTreeMap::new();
        for (sign, more, fewer) in [('+', &after, &self.before), ('-', &self.before, &after)] {
            for (what, things) in more {
                let count = things.difference(fewer.get(what).unwrap_or(&none)).count();
                found.insert(format!("{sign}{what}"), count);
            }
        }
        let mut expected: BTreeMap<_, usize> = table
            .iter()
            .map(|row| (row[0].clone(), row[1].parse().unwrap()))
            .collect();
        found.retain(|_, count| *count > 0);
        expected.retain(|_, count| *count > 0);
        expect_equal(found, expected)
    }

    /// An error is of compile time if EXPLAIN has it too. No error may leave a change behind.
    fn expect_error(&self, class: &str, phase: &str) -> Verdict {
        let Some(Err(error)) = &self.outcome else {
            return Err(format!("found no {class}"));
        };
        let found = match error.class() {
            Some(ErrorClass::Syntax) => "SyntaxError",
            Some(ErrorClass::Semantic) => "SemanticError",
            Some(ErrorClass::ParameterMissing) => "ParameterMissing",
            Some(ErrorClass::Type) => "TypeError",
            Some(ErrorClass::Argument) => "ArgumentError",
            Some(ErrorClass::EntityNotFound) => "EntityNotFound",
            Some(ErrorClass::ConstraintVerification) => "ConstraintVerificationFailed",
            Some(ErrorClass::Procedure) => "ProcedureError",
            _ => "another error",
        };
        let found_phase = match self.execute(&format!("EXPLAIN {}", self.query)) {
            _ if phase == "any" => phase,
            Ok(_) => "runtime:",
            Err(_) => "compile",
        };
        expect_equal((found, found_phase), (class, phase))
            .map_err(|how| format!("{how}: {error}"))?;
        self.expect_effects(&Table::new())
    }
}

/// A procedure that gives those rows of the table whose first cells are its arguments.
fn procedure(signature: &str, table: &Table) -> Procedure {
    let parts: Vec<&str> = signature.split(['(', ')']).collect();
    let rows: Vec<Vec<Datum>> = table
        .iter()
        .skip(1)
        .map(|row| row.iter().map(|cell| read(cell)).collect())
        .collect();
    let mut procedure = Procedure::new(parts[0], "", move |call| {
        let arguments = call.arguments().to_vec();
        let mut outputs = rows
            .iter()
            .filter_map(|row| row.strip_prefix(&arguments[..]));
        outputs.try_for_each(|output| call.emit(output))
    });
    for (fields, add) in [
        (parts[1], Procedure::input as fn(_, &str, _) -> _),
        (parts[3], Procedure::output),
    ] {
        for (name, field_type) in fields
            .split(", ")
            .filter_map(|field| field.split_once(" :: "))
        {
            let field_type = match field_type {
                "STRING?" => FieldType::String,
                "INTEGER?" => FieldType::Integer,
                "FLOAT?" => FieldType::Float,
                "NUMBER?" => FieldType::Number,
                other => panic!("unknown type {other}"),
            };
            procedure = add(procedure, name, field_type);
        }
    }
    procedure
}
