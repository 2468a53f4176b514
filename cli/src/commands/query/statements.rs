//! Cuts lines of text into queries at each `;` that is outside strings, names and comments.

#[derive(Default)]
pub(super) struct Statements {
    pending: String,
    /// Whether `pending` has anything but blanks and comments.
    begun: bool,
    /// What ends the string, name or comment that the text is in.
    closer: Option<&'static str>,
}

impl Statements {
    /// Whether no query is under way.
    pub(super) fn is_empty(&self) -> bool {
        !self.begun && self.closer.is_none()
    }

    pub(super) fn is_quoting(&self) -> bool {
        self.closer.is_some()
    }

    /// Returns the queries that this line completes.
    pub(super) fn add_line(&mut self, line: &str) -> Vec<String> {
        let mut complete = Vec::new();
        let mut rest = line;
        if self.is_empty() {
            self.pending.clear();
        }
        while let Some(first) = rest.chars().next() {
            let mut length = first.len_utf8();
            match self.closer {
                Some(closer) if rest.starts_with(closer) => {
                    (length, self.closer) = (closer.len(), None)
                }
                Some("'" | "\"") if first == '\\' => length = rest.ceil_char_boundary(2),
                Some(_) => {}
                None if rest.starts_with("//") => length = rest.len(),
                None if rest.starts_with("/*") => (length, self.closer) = (2, Some("*/")),
                None if first == ';' => {
                    complete.extend(self.take_rest());
                    rest = rest[1..].trim_start();
                    continue;
                }
                None => {
                    self.closer = ["'", "\"", "`"]
                        .into_iter()
                        .find(|quote| rest.starts_with(quote));
                    self.begun |= !first.is_whitespace();
                }
            }
            self.pending.push_str(&rest[..length]);
            rest = &rest[length..];
        }
        self.pending.push('\n');
        complete
    }

    /// The query that is under way, although its `;` has not come.
    pub(super) fn take_rest(&mut self) -> Option<String> {
        let rest = std::mem::take(self);
        (!rest.is_empty()).then(|| rest.pending.trim_end().to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_semicolon_ends_a_query() {
        let mut statements = Statements::default();
        assert_eq!(
            statements.add_line(r"a ';\';\é' `;\`; b /* ;"),
            [r"a ';\';\é' `;\`"]
        );
        assert_eq!(statements.add_line("*/ c;; // it's;"), ["b /* ;\n*/ c"]);
        assert!(statements.is_empty());
        assert_eq!(statements.add_line("d \"\\"), [""; 0]);
        assert_eq!(statements.take_rest().unwrap(), "d \"\\");
    }
}
