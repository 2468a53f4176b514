//! From text to tokens.

use hubline_model::Name;

use super::ast::Span;
use crate::error::{Error, Result, quote};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'t> {
    /// A keyword or a name: only the parser can tell which.
    Word(&'t str),
    /// A name in backticks.
    Escaped(Name),
    Parameter(Name),
    Int(u64),
    Float(f64),
    String(Name),
    Symbol(&'static str),
    End,
}

/// Longer symbols come first. An arrow is several tokens, as spaces may stand within it.
const SYMBOLS: [&str; 29] = [
    "..", "<=", ">=", "<>", "=~", "!=", "||", "(", ")", "[", "]", "{", "}", ",", ".", ":", ";",
    "|", "+", "-", "*", "/", "%", "^", "=", "<", ">", "&", "!",
];

/// All the tokens of `text`, the last of them [`Token::End`].
pub(super) fn tokenize(text: &str) -> Result<Vec<(Token<'_>, Span)>> {
    let mut lexer = Lexer { text, at: 0 };
    let mut tokens = Vec::new();
    loop {
        lexer.skip_blanks()?;
        let start = lexer.at;
        let token = lexer.token()?;
        let done = token == Token::End;
        let end = lexer.at;
        tokens.push((token, Span { start, end }));
        if done {
            return Ok(tokens);
        }
    }
}

fn continues_word(c: char) -> bool {
    unicode_ident::is_xid_continue(c)
}

struct Lexer<'t> {
    text: &'t str,
    at: usize,
}

impl<'t> Lexer<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn next(&mut self) -> Option<char> {
        let c = self.rest().chars().next()?;
        self.at += c.len_utf8();
        Some(c)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let length = rest.find(|c| !test(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn at_fraction(&self) -> bool {
        matches!(self.rest().as_bytes(), [b'.', b'0'..=b'9', ..])
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.take_while(|c| c.is_whitespace() || c == '\u{feff}');
            let start = self.at;
            if self.eat("//") {
                self.take_while(|c| c != '\n' && c != '\r');
            } else if self.eat("/*") {
                let unclosed = || Error::syntax(start, "this comment is never closed");
                self.at += self.rest().find("*/").ok_or_else(unclosed)? + 2;
            } else {
                return Ok(());
            }
        }
    }

    fn token(&mut self) -> Result<Token<'t>> {
        let start = self.at;
        let Some(first) = self.rest().chars().next() else {
            return Ok(Token::End);
        };
        if first.is_ascii_digit() || self.at_fraction() {
            return self.number();
        }
        if first == '_' || unicode_ident::is_xid_start(first) {
            return Ok(Token::Word(self.take_while(continues_word)));
        }
        if let Some(symbol) = SYMBOLS.into_iter().find(|symbol| self.eat(symbol)) {
            return Ok(Token::Symbol(symbol));
        }
        self.next();
        match first {
            '\'' | '"' => self.string(start, first).map(Token::String),
            '`' => self.escaped_name(start).map(Token::Escaped),
            '$' if self.rest().starts_with('(') => Ok(Token::Symbol("$")),
            '$' if self.eat("`") => self.escaped_name(start).map(Token::Parameter),
            '$' => match self.take_while(continues_word) {
                "" => Err(Error::syntax(start, "a parameter needs a name after `$`")),
                name => Ok(Token::Parameter(name.into())),
            },
            _ => {
                let found = quote(&self.text[start..self.at]);
                Err(Error::syntax(
                    start,
                    format!("unexpected character {found}"),
                ))
            }
        }
    }

    fn number(&mut self) -> Result<Token<'t>> {
        let start = self.at;
        let radix = if self.eat("0x") {
            16
        } else if self.eat("0o") {
            8
        } else {
            10
        };
        let digits = self.take_while(|c| c.is_digit(radix));
        let whole = self.at;
        if radix == 10 {
            if self.at_fraction() {
                self.next();
                self.take_while(|c| c.is_ascii_digit());
            }
            if self.eat("e") || self.eat("E") {
                let _ = self.eat("-") || self.eat("+");
                self.take_while(|c| c.is_ascii_digit());
            }
        }
        let is_float = self.at > whole;
        let trailing = self.take_while(continues_word);
        let text = &self.text[start..self.at];
        let refuse = |why: &str| Error::syntax(start, format!("{} {why}", quote(text)));
        if !trailing.is_empty() || (digits.is_empty() && !is_float) {
            Err(refuse("is not a number"))
        } else if is_float {
            match text.parse::<f64>() {
                Ok(number) if number.is_finite() => Ok(Token::Float(number)),
                Ok(_) => Err(refuse("is too large for a float")),
                Err(_) => Err(refuse("is not a number")),
            }
        } else if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
            Err(refuse("starts with a zero; write octal as 0o17"))
        } else {
            let number = u64::from_str_radix(digits, radix);
            number
                .map(Token::Int)
                .map_err(|_| refuse("is too large for an integer"))
        }
    }

    fn escaped_name(&mut self, start: usize) -> Result<Name> {
        let mut name = String::new();
        loop {
            name.push_str(self.take_while(|c| c != '`'));
            if !self.eat("`") {
                return Err(Error::syntax(start, "this name is never closed"));
            }
            if !self.eat("`") {
                return Ok(name.into());
            }
            name.push('`');
        }
    }

    fn string(&mut self, start: usize, delimiter: char) -> Result<Name> {
        let mut text = String::new();
        loop {
            match self.next() {
                None => return Err(Error::syntax(start, "this string is never closed")),
                Some('\\') => {
                    let escape = self.at - 1;
                    let invalid = || Error::syntax(escape, "invalid escape in a string");
                    text.push(self.escape().ok_or_else(invalid)?);
                }
                Some(c) if c == delimiter => return Ok(text.into()),
                Some(c) => text.push(c),
            }
        }
    }

    fn escape(&mut self) -> Option<char> {
        Some(match self.next()? {
            c @ ('\\' | '\'' | '"' | '`') => c,
            'b' => '\u{8}',
            'f' => '\u{c}',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'u' => {
                let mut units = vec![self.code_unit()?];
                if (0xd800..0xdc00).contains(&units[0]) && self.eat("\\u") {
                    units.push(self.code_unit()?);
                }
                char::decode_utf16(units).next()?.ok()?
            }
            _ => return None,
        })
    }

    fn code_unit(&mut self) -> Option<u16> {
        (0..4).try_fold(0, |unit, _| {
            Some(unit << 4 | self.next()?.to_digit(16)? as u16)
        })
    }
}
