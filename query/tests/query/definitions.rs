//! CREATE, DROP and SHOW for indexes and constraints.

use hubline_query::{Query, QueryOptions};
use hubline_txn::{Graph, Op, Transaction};

use crate::fixture::{answer, cases, empty, people, run, text_of};

/// The rows of a statement, or the reason of its failure.
fn outcome(graph: &Graph, text: &str) -> String {
    run(graph, text).map_or_else(|error| error.reason().into(), |result| text_of(&result))
}

fn follow(graph: &Graph, script: &str) {
    for (text, expected) in cases(script) {
        assert_eq!(outcome(graph, text), expected, "{text}");
    }
}

fn described(graph: &Graph) -> String {
    let definitions = graph.snapshot().schema().definitions;
    let each = definitions.iter().map(|it| {
        let properties = it.properties.join(",");
        format!(
            "{} {:?} {:?} {} {properties}",
            it.name, it.kind, it.subject, it.label
        )
    });
    each.collect::<Vec<_>>().join("; ")
}

#[test]
fn every_spelling_makes_its_definition_and_is_shown_as_a_statement_that_makes_it_again() {
    for (text, expected) in cases(
        "
        CREATE INDEX FOR (n:L) ON (n.a) => index_L_a Index Vertices L a
        create index for if not exists for (n:L) on (n.a, n.b); => for Index Vertices L a,b
        CREATE RANGE INDEX `my ``x` FOR ()-[r:T]-() ON (r.a) OPTIONS {indexProvider: 'range-1.0'} => my `x Index Edges T a
        CREATE BTREE INDEX IF NOT EXISTS FOR ()<-[r:T]-() ON (r.a, r.b) => index_T_a_b Index Edges T a,b
        CREATE TEXT INDEX t FOR (n:L) ON n.a => t TextIndex Vertices L a
        CREATE INDEX ON :L(a) => index_L_a Index Vertices L a
        CREATE EDGE INDEX ON :T(a) => index_T_a Index Edges T a
        CREATE INDEX ON :L =>
        CREATE LOOKUP INDEX labels FOR (n) ON EACH labels(n) =>
        CREATE LOOKUP INDEX FOR ()-[r]-() ON EACH type(r) =>
        CREATE CONSTRAINT c IF NOT EXISTS FOR (n:L) REQUIRE n.a IS UNIQUE => c Unique Vertices L a
        CREATE CONSTRAINT FOR (node:`A B`) REQUIRE (node.`x y`) IS NODE UNIQUE => constraint_A B_x y Unique Vertices A B x y
        CREATE CONSTRAINT c FOR (n:L) REQUIRE (n.a, n.b) IS NODE KEY => c Key Vertices L a,b
        CREATE CONSTRAINT c FOR (n:L) REQUIRE n.a IS NOT NULL => c NotNull Vertices L a
        CREATE CONSTRAINT c FOR ()-[r:T]->() REQUIRE r.a IS RELATIONSHIP KEY => c Key Edges T a
        CREATE CONSTRAINT c FOR ()-[r:T]-() REQUIRE (r.a, r.b) IS REL UNIQUE => c Unique Edges T a,b
        CREATE CONSTRAINT ON (n:L) ASSERT n.a, n.b IS UNIQUE => constraint_L_a_b Unique Vertices L a,b
        CREATE CONSTRAINT c ON (n:L) ASSERT EXISTS (n.a) => c NotNull Vertices L a
        CREATE CONSTRAINT ON ()-[r:T]-() ASSERT exists(r.a) => constraint_T_a NotNull Edges T a
        CREATE index = (a) =>
        EXPLAIN CREATE INDEX FOR (n:L) ON (n.a) =>
        ",
    ) {
        let (graph, copy) = (empty(), empty());
        run(&graph, text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(described(&graph), expected, "{text}");
        let listed = "SHOW INDEXES YIELD createStatement, owningConstraint WHERE owningConstraint IS NULL";
        for listing in [listed, "SHOW CONSTRAINTS YIELD createStatement"] {
            for row in run(&graph, listing).unwrap().rows {
                run(&copy, row[0].as_str().unwrap()).unwrap();
            }
        }
        assert_eq!(described(&copy), expected, "{text}");
    }
}

#[test]
fn names_and_repeats_are_told_apart() {
    let graph = empty();
    follow(
        &graph,
        "
        CREATE INDEX i FOR (n:L) ON (n.a) =>
        CREATE INDEX i FOR (n:L) ON (n.b) => INDEX_EXISTS
        CREATE INDEX j FOR (n:L) ON (n.a) => INDEX_EXISTS
        CREATE INDEX j IF NOT EXISTS FOR (n:L) ON (n.a) =>
        CREATE INDEX ON :L(a) =>
        CREATE CONSTRAINT c FOR (n:L) REQUIRE (n.a, n.b) IS UNIQUE =>
        CREATE CONSTRAINT FOR (n:L) REQUIRE (n.a, n.b) IS UNIQUE => CONSTRAINT_EXISTS
        CREATE CONSTRAINT d FOR ()-[r:T]-() REQUIRE r.a IS NOT NULL =>
        SHOW INDEXES YIELD name, owningConstraint AS owner ORDER BY name DESC => 'i' | null; 'c' | 'c'
        SHOW RANGE INDEXES YIELD * WHERE size(properties) = 2 RETURN labelsOrTypes, state => ['L'] | 'ONLINE'
        SHOW VECTOR INDEXES =>
        SHOW CONSTRAINTS WHERE type = 'UNIQUENESS' => 1 | 'c' | 'UNIQUENESS' | 'NODE' | ['L'] | ['a', 'b'] | 'c' | null
        SHOW REL PROPERTY EXISTENCE CONSTRAINTS YIELD name => 'd'
        SHOW NODE KEY CONSTRAINTS YIELD name RETURN count(*) => 0
        SHOW INDEX INFO => 'label+property' | 'L' | 'a' | null
        SHOW CONSTRAINT INFO => 'unique' | 'L' | ['a', 'b']; 'exists' | 'T' | 'a'
        SHOW ROLES => QUERY_UNSUPPORTED
        CALL db.awaitIndexes(300) =>
        DROP INDEX c => QUERY_INVALID
        DROP CONSTRAINT i => CONSTRAINT_NOT_FOUND
        DROP INDEX j => INDEX_NOT_FOUND
        DROP INDEX j IF EXISTS =>
        DROP INDEX ON :L(a) =>
        DROP CONSTRAINT ON (n:L) ASSERT n.b, n.a IS UNIQUE =>
        DROP CONSTRAINT d =>
        CREATE INDEX FOR (n:L) ON (m.a) => QUERY_INVALID
        CREATE INDEX FOR (n:L) ON (n.a, n.a) => INVALID_ARGUMENT
        CREATE INDEX FOR (n) ON (n.a) => QUERY_SYNTAX
        CREATE FULLTEXT INDEX FOR (n:L) ON EACH [n.a] => QUERY_UNSUPPORTED
        CREATE CONSTRAINT FOR (n:L) REQUIRE n.a IS :: STRING => QUERY_UNSUPPORTED
        ",
    );
    assert_eq!((described(&graph), graph.revision().0), (String::new(), 6));
}

#[test]
fn constraints_refuse_the_data_that_is_there_and_the_writes_that_come() {
    let graph = people();
    follow(
        &graph,
        "
        CREATE CONSTRAINT FOR (p:Person) REQUIRE p.age IS NOT NULL => CONSTRAINT_NOT_MET
        CREATE CONSTRAINT FOR (p:Person) REQUIRE p.never IS KEY => CONSTRAINT_NOT_MET
        CREATE CONSTRAINT FOR ()-[k:KNOWS]-() REQUIRE k.amount IS NOT NULL => CONSTRAINT_NOT_MET
        CREATE CONSTRAINT FOR (p:Person) REQUIRE p.name IS KEY =>
        CREATE (:Person) => PROPERTY_REQUIRED
        MATCH (s:Shop) SET s:Person => PROPERTY_REQUIRED
        MATCH (p {name: 'Cy'}) REMOVE p.name => PROPERTY_REQUIRED
        CREATE (:Person {name: 'Cy'}) => UNIQUE_VIOLATION
        CREATE (p:Person) SET p.name = 'Di' =>
        CREATE CONSTRAINT FOR (n:New) REQUIRE (n.a, n.b) IS UNIQUE =>
        CREATE (:New {a: 1, b: 1}), (:New {a: 1, b: 2}), (:New {a: 1}), (:New {a: 1}) =>
        CREATE (:New {a: 1.0, b: 2}) => UNIQUE_VIOLATION
        MATCH (n:New) SET n.b = 3 - n.b =>
        CREATE CONSTRAINT FOR (n:Newer) REQUIRE n.newer IS NOT NULL =>
        CREATE (:Newer) => PROPERTY_REQUIRED
        CREATE CONSTRAINT FOR ()-[p:PAID]-() REQUIRE p.amount IS KEY =>
        CREATE ()-[:PAID {amount: 20}]->() => UNIQUE_VIOLATION
        CREATE ()-[:PAID]->() => PROPERTY_REQUIRED
        MATCH ()-[p:PAID]->() SET p.amount = 25.5 - p.amount =>
        MATCH (s:Shop) DETACH DELETE s CREATE ()-[:PAID {amount: 20}]->() =>
        ",
    );
    let refusal = graph.write(&[Op::put_vertex("ed").with_label("Person")]);
    let message = refusal.unwrap_err().to_string();
    assert!(
        message.contains(r#"vertex ed must have the property "name""#),
        "{message}"
    );
}

fn within(transaction: Transaction, text: &str) -> Result<(String, Transaction), &'static str> {
    let done = Query::parse(text)
        .unwrap()
        .execute_in(transaction, &QueryOptions::default());
    done.map(|(result, transaction)| (text_of(&result), transaction))
        .map_err(|error| error.reason())
}

#[test]
fn a_transaction_makes_all_its_changes_of_definitions_or_none() {
    let graph = people();
    let prepared = |last: &str| {
        let (_, transaction) =
            within(graph.begin(), "CREATE INDEX a FOR (p:Person) ON (p.age)").unwrap();
        within(transaction, last)
    };
    assert_eq!(prepared("SHOW INDEXES YIELD name").unwrap().0, "'a'");
    assert_eq!(prepared("CREATE ()").unwrap_err(), "INVALID_ARGUMENT");
    let (_, failing) = prepared("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.age IS KEY").unwrap();
    assert_eq!(failing.commit().unwrap_err().reason(), "CONSTRAINT_NOT_MET");
    assert_eq!(answer(&graph, "SHOW INDEXES"), "");

    let key = "CREATE CONSTRAINT b FOR (p:Person) REQUIRE p.name IS KEY";
    let [first, second] = [key, key].map(|text| prepared(text).unwrap().1);
    assert_eq!(first.commit().unwrap().revision.0, 2);
    assert_eq!(second.commit().unwrap_err().reason(), "CONFLICT");
    assert_eq!(answer(&graph, "SHOW INDEXES YIELD name"), "'a'; 'b'");
}

#[test]
fn in_a_transaction_the_statement_itself_reports_a_repeated_value() {
    let graph = people();
    run(
        &graph,
        "CREATE CONSTRAINT FOR (p:Person) REQUIRE p.name IS UNIQUE",
    )
    .unwrap();
    let swap = "MATCH (a {name: 'Ann'}), (b {name: 'Bob'}) SET a.name = 'Bob', b.name = 'Ann' CREATE (:Person {name: 'Di'})";
    for name in ["Bob", "Cy", "Di"] {
        let (_, transaction) = within(graph.begin(), swap).unwrap();
        let repeat = within(transaction, &format!("CREATE (:Person {{name: '{name}'}})"));
        assert_eq!(repeat.unwrap_err(), "UNIQUE_VIOLATION");
    }
}
