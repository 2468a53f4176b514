//! What the comments at the top of an edge list declare.

use crate::read::blocks::lines;

#[derive(Default)]
pub(super) struct Preamble {
    pub(super) directed: Option<bool>,
    pub(super) konect: bool,
    pub(super) bipartite: bool,
}

impl Preamble {
    /// KONECT starts with `% sym`, `% asym` or `% bip`, and SNAP with `# Directed graph` or
    /// `# Undirected graph`.
    pub(super) fn of(text: &str) -> Self {
        let comments = lines(text, 1).filter(|line| !line.text.is_empty());
        let comments = comments.map_while(|line| {
            line.text
                .strip_prefix(['#', '%'])
                .map(|rest| (line.text, rest))
        });
        for (at, (line, rest)) in comments.enumerate() {
            let lower = rest.to_ascii_lowercase();
            let mut words = lower
                .split(|letter: char| !letter.is_alphabetic())
                .filter(|it| !it.is_empty());
            let (first, second) = (words.next().unwrap_or_default(), words.next());
            let konect =
                at == 0 && line.starts_with('%') && matches!(first, "sym" | "asym" | "bip");
            let snap = matches!(first, "directed" | "undirected")
                && matches!(second, None | Some("graph" | "network"));
            if konect || snap {
                return Self {
                    directed: Some(matches!(first, "asym" | "directed")),
                    konect,
                    bipartite: first == "bip",
                };
            }
        }
        Self::default()
    }
}
