//! Storing a result as a vertex property.

use hubline_txn::{Error, Graph, Name, Op, Revision, Value, ValueType, VertexKey};

use crate::{Analysis, Score, analysis::Values};

impl Analysis {
    /// Stores each row's score as `property` of its vertex, in one transaction of any size.
    ///
    /// A vertex that has been deleted since the snapshot is skipped, and one that was not reached
    /// loses the property. A key, as components and communities have for a score, is stored as an
    /// integer if all of them fit one and the property is not a string already; otherwise as text.
    pub fn write_back(&self, graph: &Graph, property: &str) -> Result<Revision, Error> {
        let as_text = matches!(*self.values, Values::Groups(_))
            && (is_text(graph, property) || !self.scores_fit_integers());
        let name = Name::from(property);
        let update = |(key, score): (VertexKey, Option<Score>)| {
            let value = score.map(|score| match score {
                Score::Count(count) => Value::Int(count as i64),
                Score::Number(number) => Value::Float(number),
                Score::Vertex(VertexKey::Int(key)) if !as_text => Value::Int(key as i64),
                Score::Vertex(key) => key.to_string().into(),
            });
            let mut update = Op::update_vertex(key);
            *update.properties_mut() = vec![(name.clone(), value)];
            update
        };
        let updates: Vec<Op> = self.rows().map(update).collect();
        Ok(graph.write_unlimited(&updates)?.revision)
    }

    fn scores_fit_integers(&self) -> bool {
        (0..self.len()).all(|row| match self.score(row) {
            Some(Score::Vertex(VertexKey::Int(key))) => i64::try_from(key).is_ok(),
            _ => false,
        })
    }
}

fn is_text(graph: &Graph, property: &str) -> bool {
    let properties = graph.snapshot().schema().vertex_properties;
    (properties.iter()).any(|of| &*of.name == property && of.value_type == ValueType::String)
}
