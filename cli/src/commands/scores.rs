//! Showing an analysis: its progress, then its rows.

use anyhow::Result;
use hubline_client::{Datum, Progress, Score, Scores};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::{OutputArgs, printable, tell};

/// Drawn on standard error if that is a terminal, and wiped when it drops.
pub(super) struct ProgressLine(ProgressBar);

impl ProgressLine {
    pub(super) fn new() -> Self {
        Self(ProgressBar::no_length().with_finish(ProgressFinish::AndClear))
    }

    pub(super) fn show(&self, progress: &Progress) {
        let template = match (progress.done, progress.total) {
            (0, 0) => "{spinner} {elapsed} {msg}",
            (_, 0) => "{spinner} {elapsed} {msg} {human_pos}",
            _ => "{spinner} {elapsed} {msg} {wide_bar} {percent}%",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.0.set_style(style);
        }
        self.0.update(|state| {
            state.set_len(progress.total);
            state.set_pos(progress.done);
        });
        self.0.set_message(printable(&progress.phase).into_owned());
    }
}

/// The rows go to the output, and what is said about them to standard error.
pub(super) async fn print(mut scores: Scores, output: &OutputArgs) -> Result<()> {
    let columns = &["vertex", "value", "parent"][..if scores.has_parents() { 3 } else { 2 }];
    let mut out = output.open(columns)?;
    while let Some(rows) = scores.next_batch().await? {
        for row in rows {
            let value = match row.score {
                Some(Score::Count(count)) => count.into(),
                Some(Score::Number(number)) => number.into(),
                Some(Score::Vertex(key)) => key.into(),
                _ => Datum::Null,
            };
            out.row(&[row.vertex.into(), value, row.parent.into()][..columns.len()])?;
        }
    }
    out.finish()?;

    for note in scores.notes() {
        tell(format!("note: {note}"));
    }
    let mut facts = vec![format!("revision {}", scores.revision())];
    facts.extend(
        scores
            .summary()
            .iter()
            .map(|(name, value)| format!("{name} {value}")),
    );
    facts.extend(
        scores
            .written_revision()
            .map(|at| format!("stored at revision {at}")),
    );
    tell(facts.join(", "));
    Ok(())
}
