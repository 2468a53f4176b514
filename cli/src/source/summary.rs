//! Tells the user what a load detected and did.

use std::{collections::HashMap, time::Duration};

use hubline_client::{Duplicates, LoadSummary};
use hubline_formats::read::Report;

use crate::output::{counted, tell};

/// A folder of many parts would push the totals off the screen.
const FILES_SHOWN: usize = 50;
/// Where the result of another command is what matters.
const FILES_SHOWN_BRIEFLY: usize = 6;

pub(crate) struct Loaded {
    pub(super) summary: LoadSummary,
    pub(super) graph: String,
    pub(super) directed: bool,
    pub(super) report: Report,
    pub(super) duplicates: Duplicates,
    pub(super) time: Duration,
}

/// Such as `Loaded 2 vertices and 1 edge into the directed graph "default" ...`.
pub(crate) fn describe_change(
    summary: &LoadSummary,
    graph: &str,
    directed: bool,
    time: Duration,
) -> String {
    format!(
        "Loaded {} and {} into the {}directed graph {graph:?} in {:.2} s, at revision {}.",
        counted(summary.vertices_added, "vertex", "vertices"),
        counted(summary.edges_added, "edge", "edges"),
        if directed { "" } else { "un" },
        time.as_secs_f64(),
        summary.revision
    )
}

impl Loaded {
    fn print_decisions(&self, most_files: usize) {
        let Report {
            files, passed_over, ..
        } = &self.report;
        for file in files.iter().take(most_files) {
            let mut facts = file.detected.clone();
            facts.extend(
                (file.vertex_rows > 0)
                    .then(|| counted(file.vertex_rows, "vertex row", "vertex rows")),
            );
            facts.extend(
                (file.edge_rows > 0).then(|| counted(file.edge_rows, "edge row", "edge rows")),
            );
            tell(format!("{}: {}", file.name, facts.join(", ")));
        }
        if let Some(more @ 1..) = files.len().checked_sub(most_files) {
            tell(format!(
                "and {}",
                counted(more as u64, "more file", "more files")
            ));
        }
        if !passed_over.is_empty() {
            tell(format!("Passed over {}.", passed_over.join(", ")));
        }
        self.print_doubts();
    }

    pub(crate) fn print(&self) {
        self.print_decisions(FILES_SHOWN);
        tell(describe_change(
            &self.summary,
            &self.graph,
            self.directed,
            self.time,
        ));
        tell(format!("{}.", self.repeats()));
        self.warn_of_merged_rows();
    }

    pub(crate) fn print_as_dry_run(&self) {
        self.print_decisions(FILES_SHOWN);
        self.print_counts();
        tell("This was a dry run: nothing was loaded.");
    }

    /// For `--file`, where the result of the command is what matters.
    pub(super) fn print_briefly(&self) {
        self.print_decisions(FILES_SHOWN_BRIEFLY);
        self.print_counts();
    }

    fn print_counts(&self) {
        tell(format!(
            "Read {} and {} ({}directed); {}.",
            counted(self.summary.vertices_added, "vertex", "vertices"),
            counted(self.summary.edges_added, "edge", "edges"),
            if self.directed { "" } else { "un" },
            self.repeats()
        ));
        self.warn_of_merged_rows();
    }

    fn warn_of_merged_rows(&self) {
        if self.duplicates == Duplicates::Merge && self.summary.rows_merged > 0 {
            tell(format!(
                "warning: {} equal to another edge in every value, and merged with it; if each row is \
                 an event of its own, such as a payment, --duplicates keep keeps them all",
                counted(self.summary.rows_merged, "row was", "rows were")
            ));
        }
    }

    fn repeats(&self) -> String {
        let LoadSummary {
            rows_merged,
            parallel_edges,
            ..
        } = self.summary;
        let mut text = format!(
            "{} merged",
            counted(rows_merged, "repeated row was", "repeated rows were")
        );
        if parallel_edges > 0 {
            let parallel = counted(
                parallel_edges,
                "row became a parallel edge",
                "rows became parallel edges",
            );
            text += &format!(", and {parallel} (see --duplicates)");
        }
        text
    }

    fn print_doubts(&self) {
        let files = self.report.files.iter();
        let notes = files.flat_map(|file| file.notes.iter().map(move |note| (&file.name, note)));
        // The parts of one table would each say the same.
        let mut counts: HashMap<&String, usize> = HashMap::new();
        notes
            .clone()
            .for_each(|(_, note)| *counts.entry(note).or_default() += 1);
        for (name, note) in notes {
            match counts.remove(note) {
                Some(1) => tell(format!("note: {name}: {note}")),
                Some(count) => tell(format!("note: {name} and {} more: {note}", count - 1)),
                None => {}
            }
        }
        let Report {
            skipped_rows,
            bad_rows,
            ..
        } = &self.report;
        bad_rows
            .iter()
            .for_each(|error| tell(format!("skipped: {error}")));
        if *skipped_rows > 0 {
            tell(format!(
                "Skipped {}.",
                counted(*skipped_rows, "bad row", "bad rows")
            ));
        }
    }
}
