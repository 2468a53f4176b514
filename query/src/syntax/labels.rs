//! The grammar of label expressions: `:A:B`, `:A|B`, `:A&!(B|C)`, `:%` and `:$(name)`.

use super::{ast::Labels, parser::Parser};
use crate::error::Result;

impl Parser<'_> {
    /// The labels of a vertex, the types of an edge, or a test of either, if a colon comes.
    pub fn labels(&mut self) -> Result<Option<Labels>> {
        let mut parts = Vec::new();
        while self.eat(":") {
            parts.push(self.either_label()?);
        }
        Ok((!parts.is_empty()).then(|| joined(parts, Labels::All)))
    }

    /// Reads an expression that a `|` follows, as in `[x IN list WHERE x:A|B | x.name]`.
    pub fn until_bar<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.with_bar(true, parse)
    }

    pub fn with_bar<T>(
        &mut self,
        before_bar: bool,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let around = std::mem::replace(&mut self.before_bar, before_bar);
        let parsed = parse(self);
        self.before_bar = around;
        parsed
    }

    fn either_label(&mut self) -> Result<Labels> {
        let mut parts = vec![self.all_labels()?];
        // The last `|` of a comprehension belongs to the comprehension.
        while self.is(0, "|") && (!self.before_bar || self.has_bar(1)) {
            self.advance();
            self.eat(":");
            parts.push(self.all_labels()?);
        }
        Ok(joined(parts, Labels::Either))
    }

    fn all_labels(&mut self) -> Result<Labels> {
        let mut parts = vec![self.one_label()?];
        while self.eat("&") {
            parts.push(self.one_label()?);
        }
        Ok(joined(parts, Labels::All))
    }

    fn one_label(&mut self) -> Result<Labels> {
        if self.eat("!") {
            Ok(Labels::Not(Box::new(self.nested(Self::one_label)?)))
        } else if self.eat("%") {
            Ok(Labels::Any)
        } else if self.eat_all(&["$", "("]) {
            // The height of a label test leaves this tree out, so such trees must not pile up.
            if std::mem::replace(&mut self.in_computed_label, true) {
                return Err(self.unsupported("`$(...)` within another"));
            }
            let (names, _) = self.enclosed(|parser| parser.with_bar(false, Self::expression))?;
            self.in_computed_label = false;
            self.expect(")").map(|()| Labels::Computed(Box::new(names)))
        } else if self.eat("(") {
            let inner = self.nested(|parser| parser.with_bar(false, Self::either_label))?;
            self.expect(")").map(|()| inner)
        } else {
            self.identifier("a label or an edge type").map(Labels::Name)
        }
    }
}

fn joined(mut parts: Vec<Labels>, join: fn(Vec<Labels>) -> Labels) -> Labels {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        join(parts)
    }
}
