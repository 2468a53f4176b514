//! The streamed result of an analysis.

use std::{collections::BTreeMap, mem, vec};

use hubline_model::{Keys, Properties, Revision, Value, VertexKey};
use hubline_proto::{
    Malformed, required,
    v1::{self, run_response::Kind},
};
use tonic::Streaming;

use crate::{Error, Progress, Result};

/// The value that an algorithm gives a vertex.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Score {
    /// Hops, a position, or a number of things.
    Count(u64),
    /// A cost, a rank or a share.
    Number(f64),
    /// The vertex that stands for a component or a community.
    Vertex(VertexKey),
}

/// One row of a result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScoreRow {
    /// The vertex.
    pub vertex: VertexKey,
    /// Its score; `None` if it was not reached.
    pub score: Option<Score>,
    /// Its parent in a breadth-first search, if that was asked for and it has one.
    pub parent: Option<VertexKey>,
}

/// The rows of an analysis, as they arrive: in key order, unless they are the top ones, a route,
/// or similar vertices.
#[derive(Debug)]
pub struct Scores {
    stream: Streaming<v1::RunResponse>,
    header: v1::ResultHeader,
    summary: Properties,
    received: vec::IntoIter<ScoreRow>,
    to_come: u64,
}

impl Scores {
    pub(crate) async fn start(
        mut stream: Streaming<v1::RunResponse>,
        mut progress: impl FnMut(Progress),
    ) -> Result<Self> {
        let mut header = loop {
            match stream.message().await?.ok_or_else(Error::cut_short)?.kind {
                Some(Kind::Progress(message)) => progress(message.into()),
                Some(Kind::Header(header)) => break header,
                Some(Kind::Rows(_)) => {
                    return Err(Malformed::new("rows came before their header").into());
                }
                None => {}
            }
        };
        let mut summary = BTreeMap::new();
        for figure in header.summary.drain(..) {
            summary.insert(figure.name.into(), required(figure.value, "a figure")?);
        }
        Ok(Self {
            stream,
            received: vec::IntoIter::default(),
            to_come: header.rows,
            header,
            summary,
        })
    }

    /// The revision that was analysed.
    pub fn revision(&self) -> Revision {
        Revision(self.header.revision)
    }

    /// The revision that stored the result, if that was asked for.
    pub fn written_revision(&self) -> Option<Revision> {
        self.header.written_revision.map(Revision)
    }

    /// The number of rows in all.
    pub fn row_count(&self) -> u64 {
        self.header.rows
    }

    /// Whether the rows have parents.
    pub fn has_parents(&self) -> bool {
        self.header.has_parents
    }

    /// Figures about the whole result, by name.
    pub fn summary(&self) -> &Properties {
        &self.summary
    }

    /// One of those figures, such as `modularity` or `triangles`.
    pub fn figure(&self, name: &str) -> Option<&Value> {
        self.summary.get(name)
    }

    /// What a person should know before trusting the result.
    pub fn notes(&self) -> &[String] {
        &self.header.notes
    }

    /// The next row, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<ScoreRow>> {
        if self.received.len() == 0 {
            self.received = self.next_batch().await?.unwrap_or_default().into_iter();
        }
        Ok(self.received.next())
    }

    /// The next rows, or `None` after the last.
    pub async fn next_batch(&mut self) -> Result<Option<Vec<ScoreRow>>> {
        if self.received.len() > 0 {
            return Ok(Some(mem::take(&mut self.received).collect()));
        }
        while let Some(message) = self.stream.message().await? {
            if let Some(Kind::Rows(batch)) = message.kind {
                let rows = rows(batch)?;
                self.to_come = self.to_come.saturating_sub(rows.len() as u64);
                return Ok(Some(rows));
            }
        }
        if self.to_come > 0 {
            return Err(Error::cut_short());
        }
        Ok(None)
    }

    /// All the remaining rows.
    pub async fn collect(mut self) -> Result<Vec<ScoreRow>> {
        let mut all = Vec::new();
        while let Some(rows) = self.next_batch().await? {
            all.extend(rows);
        }
        Ok(all)
    }
}

fn rows(batch: v1::ScoreBatch) -> Result<Vec<ScoreRow>, Malformed> {
    let keys = |column: Option<v1::Keys>| Keys::try_from(column.unwrap_or_default());
    let (vertices, groups, parents) = (
        keys(batch.vertices)?,
        keys(batch.groups)?,
        keys(batch.parents)?,
    );
    let counts = batch.counts.into_iter().map(Score::Count);
    let numbers = batch.numbers.into_iter().map(Score::Number);
    let mut scores = counts
        .chain(numbers)
        .chain(groups.iter().map(Score::Vertex));
    let (mut reached, mut parents) = (batch.reached.into_iter(), parents.iter());
    let row = |vertex| {
        let score = scores.next().ok_or_else(|| Malformed::unknown("a score"))?;
        Ok(ScoreRow {
            score: reached.next().unwrap_or(true).then_some(score),
            parent: parents.next().filter(|parent| *parent != vertex),
            vertex,
        })
    };
    vertices.iter().map(row).collect()
}
