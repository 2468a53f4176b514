//! The parser's position among the tokens, and the errors it raises there.

use hubline_model::Name;

use super::{
    ast::{Ast, Form, Identifier, Span},
    lexer::{Token, tokenize},
};
use crate::{
    error::{Error, Result, quote},
    limits::{MAX_NESTING, MAX_QUERY_BYTES},
};

/// Words that need backticks to name a variable. Labels, types and properties may be any word.
const RESERVED: [&str; 27] = [
    "AND", "AS", "CASE", "CREATE", "DELETE", "DETACH", "DISTINCT", "ELSE", "FALSE", "IN", "IS",
    "MATCH", "MERGE", "NOT", "NULL", "OPTIONAL", "OR", "REMOVE", "RETURN", "THEN", "TRUE", "UNION",
    "UNWIND", "WHEN", "WHERE", "WITH", "XOR",
];

/// What a token begins in other dialects of Cypher, for when it turns up where nothing else fits.
const FEATURES: [(&str, &str); 2] = [
    ("USE", "USE"),
    (
        "DROP",
        "DROP of anything but an index, a constraint or a database",
    ),
];

pub(super) struct Parser<'t> {
    text: &'t str,
    tokens: Vec<(Token<'t>, Span)>,
    /// For each opening bracket, the index of the one that closes it; for other tokens, their own.
    closers: Vec<usize>,
    next: usize,
    pub depth: usize,
    /// The height of the highest tree in the subquery that is being read.
    highest: usize,
    pub clauses: usize,
    pub first_write: Option<(usize, &'static str)>,
    /// The same, outside any CALL { } IN TRANSACTIONS.
    pub unbatched_write: Option<(usize, &'static str)>,
    pub first_batching: Option<usize>,
    pub can_add: bool,
    pub calls_procedures: bool,
    /// Whether a `|` may end the expression that is being read, as in a comprehension.
    pub before_bar: bool,
    pub in_computed_label: bool,
}

impl<'t> Parser<'t> {
    pub fn new(text: &'t str) -> Result<Self> {
        if text.len() > MAX_QUERY_BYTES {
            return Err(Error::limit(format!(
                "the query has {} bytes; the limit is {MAX_QUERY_BYTES}",
                text.len()
            )));
        }
        let tokens = tokenize(text)?;
        Ok(Self {
            text,
            closers: closers(&tokens),
            tokens,
            highest: 0,
            clauses: 0,
            first_write: None,
            unbatched_write: None,
            first_batching: None,
            can_add: false,
            calls_procedures: false,
            before_bar: false,
            in_computed_label: false,
            next: 0,
            depth: 0,
        })
    }

    pub fn peek(&self, ahead: usize) -> &Token<'t> {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)].0
    }

    /// How far ahead the token lies that follows a coming one and, if that is a bracket, its content.
    pub fn beyond(&self, ahead: usize) -> usize {
        let closer = self.closers.get(self.next + ahead);
        closer.map_or(ahead, |closer| closer - self.next) + 1
    }

    /// Whether a `|` comes, outside other brackets, before the end of the present ones.
    pub fn has_bar(&self, mut ahead: usize) -> bool {
        while !matches!(
            self.peek(ahead),
            Token::End | Token::Symbol(")" | "]" | "}" | "|")
        ) {
            ahead = self.beyond(ahead);
        }
        self.is(ahead, "|")
    }

    pub fn advance(&mut self) {
        self.next = (self.next + 1).min(self.tokens.len() - 1);
    }

    /// Where the next token starts.
    pub fn offset(&self) -> usize {
        self.tokens[self.next].1.start
    }

    /// From `start` to the end of the last token taken.
    pub fn span_from(&self, start: usize) -> Span {
        let end = self.tokens[self.next.saturating_sub(1)].1.end;
        Span { start, end }
    }

    /// Whether a coming token is this symbol or, in any letter case, this keyword.
    pub fn is(&self, ahead: usize, wanted: &str) -> bool {
        match self.peek(ahead) {
            Token::Word(word) => word.eq_ignore_ascii_case(wanted),
            Token::Symbol(symbol) => *symbol == wanted,
            _ => false,
        }
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Token::Word(_) | Token::Escaped(_))
    }

    pub fn is_variable(&self, ahead: usize) -> bool {
        self.is_name(ahead) && !RESERVED.iter().any(|word| self.is(ahead, word))
    }

    pub fn eat(&mut self, wanted: &str) -> bool {
        let found = self.is(0, wanted);
        if found {
            self.advance();
        }
        found
    }

    /// Takes some keywords if they all come.
    pub fn eat_all(&mut self, words: &[&str]) -> bool {
        let found = (0..).zip(words).all(|(ahead, word)| self.is(ahead, word));
        if found {
            words.iter().for_each(|_| self.advance());
        }
        found
    }

    /// Takes the keyword that comes, if it is one of these.
    pub fn eat_any(&mut self, words: &[&'static str]) -> Option<&'static str> {
        words.iter().copied().find(|word| self.eat(word))
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        if self.eat(wanted) {
            return Ok(());
        }
        Err(self.expected(&quote(wanted)))
    }

    pub fn end(&self) -> Result<()> {
        match self.peek(0) {
            Token::End => Ok(()),
            _ => Err(self.expected("the end")),
        }
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let (token, Span { start, end }) = &self.tokens[self.next];
        if let Some((_, feature)) = FEATURES.iter().find(|(word, _)| self.is(0, word)) {
            return self.unsupported(feature);
        }
        let found = match token {
            Token::End => "the end".to_owned(),
            _ => quote(&self.text[*start..*end]),
        };
        Error::syntax(*start, format!("expected {wanted}, found {found}"))
    }

    pub fn unsupported(&self, feature: &str) -> Error {
        Error::unsupported(self.offset(), feature)
    }

    pub fn name(&mut self, what: &str) -> Result<Name> {
        let name = match self.peek(0) {
            Token::Word(word) => Name::from(*word),
            Token::Escaped(name) => name.clone(),
            _ => return Err(self.expected(what)),
        };
        self.advance();
        Ok(name)
    }

    /// Any name, with its place.
    pub fn identifier(&mut self, what: &str) -> Result<Identifier> {
        let start = self.offset();
        let name = self.name(what)?;
        Ok(Identifier {
            name,
            span: self.span_from(start),
        })
    }

    /// Names with dots between them, as one.
    pub fn dotted_name(&mut self, what: &str) -> Result<Identifier> {
        let start = self.offset();
        let mut name = self.name(what)?.to_string();
        while self.eat(".") {
            name = name + "." + &self.name(what)?;
        }
        Ok(Identifier {
            name: name.into(),
            span: self.span_from(start),
        })
    }

    pub fn variable(&mut self) -> Result<Identifier> {
        if !self.is_variable(0) {
            return Err(self.expected("a variable"));
        }
        self.identifier("a variable")
    }

    /// One or more of something, with commas between.
    pub fn separated<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of something, with commas between, and then the closing symbol.
    pub fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if self.eat(close) {
            return Ok(Vec::new());
        }
        let items = self.separated(item)?;
        self.expect(close)?;
        Ok(items)
    }

    /// The expression after a keyword, if the keyword is there.
    pub fn after(&mut self, keyword: &str) -> Result<Option<Ast>> {
        self.eat(keyword).then(|| self.expression()).transpose()
    }

    /// Every recursion of the parser passes through here.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            return Err(too_deep(self.offset()));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Reads clauses or patterns that lie within others, and gives them a height like a tree's.
    pub fn enclosed<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, usize)> {
        let (start, around) = (self.offset(), std::mem::take(&mut self.highest));
        let parsed = self.nested(parse)?;
        let height = self.highest + 2;
        self.highest = around;
        self.reach(height, start)?;
        Ok((parsed, height))
    }

    fn reach(&mut self, height: usize, start: usize) -> Result<()> {
        if height > MAX_NESTING {
            return Err(too_deep(start));
        }
        self.highest = self.highest.max(height);
        Ok(())
    }

    /// Every node of the tree but a subquery is made here.
    pub fn node(&mut self, start: usize, form: Form, args: Vec<Ast>) -> Result<Ast> {
        let height = 1 + args.iter().map(|arg| arg.height).max().unwrap_or(0);
        self.reach(height, start)?;
        Ok(Ast {
            height,
            form,
            args,
            span: self.span_from(start),
        })
    }
}

fn too_deep(offset: usize) -> Error {
    Error::limit(format!(
        "the query is nested deeper than the limit of {MAX_NESTING} levels"
    ))
    .at(offset)
}

/// A bracket that is never closed counts as closed by the end.
fn closers(tokens: &[(Token<'_>, Span)]) -> Vec<usize> {
    let mut closers: Vec<usize> = (0..tokens.len()).collect();
    let mut open = Vec::new();
    for (index, (token, _)) in tokens.iter().enumerate() {
        match token {
            Token::Symbol("(" | "[" | "{") => {
                closers[index] = tokens.len() - 1;
                open.push(index);
            }
            Token::Symbol(")" | "]" | "}") if let Some(opener) = open.pop() => {
                closers[opener] = index
            }
            _ => {}
        }
    }
    closers
}
