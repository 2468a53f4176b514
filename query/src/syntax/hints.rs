//! The grammar of what tunes Neo4j and changes no result. It is read and then ignored, so that applications run as they are.

use super::{lexer::Token, parser::Parser};
use crate::error::Result;

impl Parser<'_> {
    /// `CYPHER 5 runtime=slotted`
    pub fn skip_options(&mut self) -> Result<()> {
        if !self.eat("CYPHER") {
            return Ok(());
        }
        if matches!(self.peek(0), Token::Int(_) | Token::Float(_)) {
            self.advance();
        }
        while self.is_name(0) && self.is(1, "=") {
            self.advance();
            self.advance();
            self.name("the value of an option")?;
        }
        Ok(())
    }

    /// `USING [RANGE] INDEX [SEEK] v:Label(a, b)`, `USING SCAN v:Label` and `USING JOIN ON v`
    pub fn skip_hints(&mut self) -> Result<()> {
        while self.eat("USING") {
            if self.eat_all(&["JOIN", "ON"]) {
                self.separated(Self::variable)?;
                continue;
            }
            let is_scan = self.eat("SCAN");
            if !is_scan {
                self.eat_any(&["RANGE", "BTREE", "TEXT", "POINT"]);
                self.expect("INDEX")?;
                if !self.is(1, ":") {
                    self.expect("SEEK")?;
                }
            }
            self.variable()?;
            self.expect(":")?;
            self.name("a label or an edge type")?;
            if !is_scan {
                self.expect("(")?;
                self.until(")", |parser| parser.name("a property"))?;
            }
        }
        Ok(())
    }
}
