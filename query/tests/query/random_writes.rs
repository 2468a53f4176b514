//! Statements that read and write a few vertices, and so often collide. The end-to-end tests use them too.

use fastrand::Rng;

/// A query for all that the statements write.
pub const CONTENTS: &str = "MATCH (a) RETURN a.id, a.n, COLLECT { MATCH (a)-[r]->(b) RETURN [b.id, r.w] ORDER BY b.id } ORDER BY a.id";

pub fn random_statement(rng: &mut Rng) -> String {
    let (a, b) = (rng.u8(..6), rng.u8(..6));
    match rng.u8(..8) {
        0 | 1 => format!(
            "MERGE (a:V {{id: {a}}}) ON CREATE SET a.n = {b} ON MATCH SET a.n = a.n + 1 RETURN a.n"
        ),
        2 => format!(
            "MATCH (a:V {{id: {a}}}), (b:V {{id: {b}}}) MERGE (a)-[r:R]->(b) SET r.w = a.n RETURN r.w"
        ),
        3 => format!("MATCH (a:V {{id: {a}}}) SET a.n = COUNT {{ (a)-[*1..2]-() }} RETURN a.n"),
        4 => format!("MATCH (a:V) WHERE a.n > {a} SET a.n = a.n / 2 RETURN count(*)"),
        5 => format!("MATCH (:V {{id: {a}}})-[r]-() WHERE r.w < {b} DELETE r RETURN count(*)"),
        6 => format!("MATCH (a:V {{id: {a}}}) WHERE a.n > {b} DETACH DELETE a RETURN count(*)"),
        _ => {
            format!("MATCH (a:V {{id: {a}}})-->(b) WITH a, sum(b.n) % 7 AS s SET a.n = s RETURN s")
        }
    }
}
