//! What to tell the user where the id spaces are unclear.

use super::{
    Collision, Planner,
    kinds::{Basis, KeyColumn, Side},
};
use crate::read::{
    ReadError,
    error::{Choice, Fault, shown},
};

impl Planner<'_> {
    pub(super) fn describe(&self, collision: &Collision) -> String {
        let [one, other] = collision.columns.map(|at| &self.columns[at]);
        let place = |column: &KeyColumn| match one.file == other.file {
            true => column.title.clone(),
            false => self.files[column.file].source.name(),
        };
        let (one, other) = (place(one), place(other));
        format!(
            "the id {} is in both {one} and {other}",
            shown(&collision.example.to_string())
        )
    }

    /// Adds the option that puts a column in a space.
    fn placing(&self, choice: Choice, column: usize, space: &str) -> Choice {
        let column = &self.columns[column];
        match self.files.len() {
            1 => choice.with(column.side.flag(), space),
            _ => choice.with(
                column.side.flag(),
                format!("{}={space}", self.files[column.file].source.name()),
            ),
        }
    }

    fn refusal(
        &self,
        column: usize,
        saw: String,
        choices: impl IntoIterator<Item = Choice>,
    ) -> ReadError {
        let one_space =
            Choice::new("one vertex for each id, whatever its table").with("one-id-space", "");
        let one_space = Some(one_space).filter(|_| !self.has(Basis::Flag));
        let file = self.files[self.columns[column].file].source.name();
        Fault::unsure(saw, choices.into_iter().chain(one_space)).in_file(&file)
    }

    pub(super) fn refuse_collision(&self, collision: &Collision) -> ReadError {
        let apart =
            collision
                .columns
                .iter()
                .fold(Choice::new("two kinds of vertex"), |choice, &at| {
                    let kind = self.columns[at]
                        .kind
                        .as_deref()
                        .filter(|kind| !kind.is_empty());
                    self.placing(choice, at, kind.unwrap_or("Vertex"))
                });
        let saw = format!(
            "{}, and nothing shows whether it means one vertex or two",
            self.describe(collision)
        );
        self.refusal(collision.columns[1], saw, [apart])
    }

    /// Refuses a column that would be left outside the spaces that the others are in.
    pub(super) fn check_complete(&self) -> Result<(), ReadError> {
        let asked = self.kinds_of(|it| it.side != Side::Key && it.basis == Basis::Flag);
        let lacks_table = asked.iter().any(|kind| !self.table_kinds().contains(kind));
        for (at, column) in self.columns.iter().enumerate() {
            let (is_lost, mut spaces) = match (column.side, column.kind.as_ref()) {
                (Side::Key, Some(kind)) => {
                    let is_stray = lacks_table
                        && column.basis == Basis::File
                        && !self.kinds_of(|it| it.side != Side::Key).contains(kind);
                    (
                        kind.is_empty() || is_stray,
                        self.kinds_of(|it| it.side != Side::Key),
                    )
                }
                (_, kind) => (
                    kind.is_none() && !self.table_kinds().is_empty(),
                    self.table_kinds(),
                ),
            };
            if is_lost {
                spaces.retain(|space| !space.is_empty());
                spaces.extend(spaces.is_empty().then(|| "Vertex".to_owned()));
                let choice = |space: &String| {
                    self.placing(Choice::new(format!("ids of {}", shown(space))), at, space)
                };
                let saw = format!(
                    "the load has id spaces, and nothing shows which of them the ids of {} are in",
                    column.title
                );
                return Err(self.refusal(at, saw, spaces.iter().take(10).map(choice)));
            }
        }
        Ok(())
    }
}
