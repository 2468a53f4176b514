//! Rewrites as JSON what Python writes in its place, and what a JSON parser would round.

/// Whether there are as many digits in a row as the smallest integer beyond 64 bits has.
pub(crate) fn may_have_wide_integer(text: &[u8]) -> bool {
    text.split(|byte| !byte.is_ascii_digit())
        .any(|run| run.len() >= 19)
}

/// Strict JSON, and what had to be changed for it.
#[derive(Default)]
pub(crate) struct Rewritten<'a> {
    pub(crate) json: String,
    pub(crate) had_nan: bool,
    /// The first integer beyond 64 bits. Each has become a string.
    pub(crate) wide_integer: Option<&'a str>,
}

/// `NaN` becomes `null`, and `Infinity` a tagged float. With `python`, the text is a literal as
/// `repr` writes it, such as `{'w': np.float64(2.5), 'at': (1, 2), 'ok': True}`.
pub(crate) fn rewrite(mut text: &str, python: bool) -> Rewritten<'_> {
    let mut out = Rewritten::default();
    // For each open parenthesis, whether it belongs to a call and not to a tuple.
    let mut parentheses = Vec::new();
    while let Some(first) = text.chars().next() {
        let is_word = |letter: char| letter.is_ascii_alphanumeric() || "_.+-".contains(letter);
        let word = &text[..text.find(|letter| !is_word(letter)).unwrap_or(text.len())];
        let mut length = word.len().max(first.len_utf8());
        match (first, word) {
            ('"', _) if !python => {
                length = string_length(text, '"');
                out.json.push_str(&text[..length]);
            }
            ('"' | '\'', _) if python => {
                length = string_length(text, first);
                python_string(&text[1..length], first, &mut out.json);
            }
            ('(', _) if python => {
                parentheses.push(false);
                out.json.push('[');
            }
            (')', _) if python => {
                if parentheses.pop() != Some(true) {
                    out.json
                        .truncate(out.json.trim_end_matches([',', ' ']).len());
                    out.json.push(']');
                }
            }
            _ if python && word.starts_with("np.") && text[length..].starts_with('(') => {
                parentheses.push(true);
                length += 1;
            }
            (_, "NaN" | "nan") => {
                out.had_nan = true;
                out.json.push_str("null");
            }
            (_, "Infinity" | "inf") => out.json.push_str(r#"{"$float":"Infinity"}"#),
            (_, "-Infinity" | "-inf") => out.json.push_str(r#"{"$float":"-Infinity"}"#),
            (_, "True" | "np.True_") if python => out.json.push_str("true"),
            (_, "False" | "np.False_") if python => out.json.push_str("false"),
            (_, "None") if python => out.json.push_str("null"),
            _ if is_wide_integer(word) => {
                out.wide_integer.get_or_insert(word);
                out.json.extend(["\"", word, "\""]);
            }
            _ => out.json.push_str(&text[..length]),
        }
        text = &text[length..];
    }
    out
}

fn is_wide_integer(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    digits.len() >= 19
        && digits.bytes().all(|byte| byte.is_ascii_digit())
        && word.parse::<i64>().is_err()
        && word.parse::<u64>().is_err()
}

/// The length of the string at the start of `text`, with its quotes.
fn string_length(text: &str, quote: char) -> usize {
    let mut letters = text.char_indices().skip(1);
    while let Some((at, letter)) = letters.next() {
        if letter == quote {
            return at + 1;
        } else if letter == '\\' {
            letters.next();
        }
    }
    text.len()
}

/// `rest` is all of a string but its opening quote.
fn python_string(rest: &str, quote: char, out: &mut String) {
    out.push('"');
    let mut letters = rest.chars();
    while let Some(letter) = letters.next() {
        match letter {
            _ if letter == quote => out.push('"'),
            '"' => out.push_str("\\\""),
            '\\' => match letters.next() {
                Some('\'') => out.push('\''),
                Some('x') => out.push_str("\\u00"),
                Some('U') => {
                    let digits: String = letters.by_ref().take(8).collect();
                    let code = u32::from_str_radix(&digits, 16).ok();
                    out.push(
                        code.and_then(char::from_u32)
                            .unwrap_or(char::REPLACEMENT_CHARACTER),
                    );
                }
                other => out.extend(['\\'].into_iter().chain(other)),
            },
            _ => out.push(letter),
        }
    }
}
