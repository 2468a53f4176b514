//! Regular expressions, matched against a whole string in linear time.
//!
//! The text is fed to a lazily built automaton a piece at a time, so that even a match against an
//! enormous string can be stopped.

use std::{fmt, sync::Arc};

use regex_automata::{
    Anchored, Input,
    hybrid::dfa::{Cache, DFA},
    nfa::thompson::{self, pikevm::PikeVM},
};
use regex_syntax::hir::{Hir, Look};

use crate::{
    error::{Error, Result},
    limits::{MAX_NESTING, MAX_REGEX_BYTES},
    memory::{Budget, Hold},
};

/// The most bytes in the compiled expression, and about the most in the states built from it.
const AUTOMATON_BYTES: usize = 1 << 20;
/// The most states times bytes of a match that cannot be stopped.
const MAX_UNINTERRUPTED_WORK: usize = 1 << 26;

pub(crate) struct Regex {
    pub pattern: Arc<str>,
    automaton: DFA,
    states: Cache,
    hold: Hold,
}

fn invalid(cause: impl fmt::Display) -> Error {
    Error::evaluation(format!("the regular expression is not valid: {cause}"))
}

impl Regex {
    pub fn new(pattern: Arc<str>, budget: &Arc<Budget>) -> Result<Self> {
        if pattern.len() > MAX_REGEX_BYTES {
            return Err(Error::limit(format!(
                "a regular expression has more than the limit of {MAX_REGEX_BYTES} bytes"
            )));
        }
        let mut parser = regex_syntax::ParserBuilder::new()
            .nest_limit(MAX_NESTING as u32)
            .build();
        let tree = parser
            .parse(&expand_quotations(&pattern))
            .map_err(|error| match error {
                regex_syntax::Error::Parse(error) => invalid(error.kind()),
                regex_syntax::Error::Translate(error) => invalid(error.kind()),
                other => invalid(other),
            })?;
        let whole = Hir::concat(vec![tree, Hir::look(Look::End)]);
        let config = thompson::Config::new().nfa_size_limit(Some(AUTOMATON_BYTES));
        let compiled = thompson::Compiler::new()
            .configure(config)
            .build_from_hir(&whole)
            .map_err(invalid)?;
        let config = DFA::config()
            .cache_capacity(AUTOMATON_BYTES)
            .skip_cache_capacity_check(true)
            .unicode_word_boundary(true);
        let automaton = DFA::builder()
            .configure(config)
            .build_from_nfa(compiled)
            .map_err(invalid)?;
        Ok(Self {
            pattern,
            states: automaton.create_cache(),
            automaton,
            hold: budget.hold(),
        })
    }

    /// `tick` is told of the work done, and stops the match by failing.
    pub fn matches(
        &mut self,
        text: &str,
        mut tick: impl FnMut(usize) -> Result<()>,
    ) -> Result<bool> {
        let (automaton, states) = (&self.automaton, &mut self.states);
        let compiled = automaton.get_nfa();
        self.hold
            .set(compiled.memory_usage() + states.memory_usage())?;
        let input = Input::new(text).anchored(Anchored::Yes);
        let mut state = automaton
            .start_state_forward(states, &input)
            .map_err(invalid)?;
        for piece in text.as_bytes().chunks(64) {
            tick(piece.len() + compiled.states().len())?;
            for &byte in piece {
                state = automaton.next_state(states, state, byte).map_err(invalid)?;
                if state.is_dead() {
                    return Ok(false);
                } else if state.is_quit() {
                    return self.matches_without_automaton(&input, tick);
                }
            }
        }
        Ok(automaton
            .next_eoi_state(states, state)
            .map_err(invalid)?
            .is_match())
    }

    /// The automaton cannot test `\b` beside a character that is not ASCII.
    fn matches_without_automaton(
        &self,
        input: &Input<'_>,
        mut tick: impl FnMut(usize) -> Result<()>,
    ) -> Result<bool> {
        let compiled = self.automaton.get_nfa();
        let work = compiled
            .states()
            .len()
            .saturating_mul(input.haystack().len());
        if work > MAX_UNINTERRUPTED_WORK {
            return Err(Error::limit(
                r"the string is too long for this regular expression with \b",
            ));
        }
        tick(work)?;
        let machine = PikeVM::new_from_nfa(compiled.clone()).map_err(invalid)?;
        Ok(machine.is_match(&mut machine.create_cache(), input.clone()))
    }
}

/// Spells out `\Q...\E`, with which Java's object mappers quote what a user typed.
fn expand_quotations(mut pattern: &str) -> String {
    let mut expanded = String::new();
    while let Some((before, escaped)) = pattern.split_once('\\') {
        expanded.push_str(before);
        if let Some(rest) = escaped.strip_prefix('Q') {
            let quoted;
            (quoted, pattern) = rest.split_once(r"\E").unwrap_or((rest, ""));
            expanded.push_str(&regex_syntax::escape(quoted));
        } else {
            let kept;
            (kept, pattern) = escaped.split_at(escaped.ceil_char_boundary(1));
            expanded.extend(["\\", kept]);
        }
    }
    expanded + pattern
}
