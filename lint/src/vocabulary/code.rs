//! One file's tokens, and the ways to move among them. A position past the end is a token that matches nothing.

use std::ops::Range;
use std::sync::Arc;

use stumble_report::vocabulary::Location;

use super::conventions::{Conventions, Language};
use super::tokens::{Kind, PADDING, Token, tokenize};

pub type Span = Range<usize>;

/// No search along a statement or a dotted name goes further, so that odd files take no quadratic time.
pub const MAX_SCAN: usize = 200;
const NOTHING: Token<'static> = Token { text: "", kind: Kind::Sign, line: 0, partner: 0, parent: 0 };

pub struct Code<'a> {
    pub path: Arc<str>,
    pub source: &'a str,
    pub conventions: &'static Conventions,
    tokens: Vec<Token<'a>>,
}

impl<'a> Code<'a> {
    pub fn new(path: &str, source: &'a str, conventions: &'static Conventions) -> Self {
        Self { path: path.into(), source, conventions, tokens: tokenize(source, conventions.language) }
    }

    pub fn is_in(&self, language: Language) -> bool {
        self.conventions.language == language
    }

    pub fn all(&self) -> Span {
        PADDING..self.tokens.len()
    }

    pub fn token(&self, at: usize) -> Token<'a> {
        self.tokens.get(at).copied().unwrap_or(NOTHING)
    }

    pub fn location(&self, at: usize) -> Location {
        Location { file: self.path.clone(), line: self.token(at).line }
    }

    /// A name or a sign; empty for a literal.
    pub fn word(&self, at: usize) -> &'a str {
        let token = self.token(at);
        if matches!(token.kind, Kind::Name | Kind::Sign) { token.text } else { "" }
    }

    pub fn name(&self, at: usize) -> Option<&'a str> {
        Some(self.token(at)).filter(|token| token.kind == Kind::Name).map(|token| token.text)
    }

    pub fn text(&self, at: usize) -> Option<&'a str> {
        Some(self.token(at)).filter(|token| token.kind == Kind::Text).map(|token| token.text)
    }

    pub fn texts(&self, span: Span) -> impl Iterator<Item = &'a str> {
        span.filter_map(|at| self.text(at))
    }

    pub fn names(&self, span: Span) -> impl Iterator<Item = &'a str> {
        span.filter_map(|at| self.name(at))
    }

    pub fn opens(&self, at: usize) -> bool {
        self.token(at).partner > at
    }

    pub fn closes(&self, at: usize) -> bool {
        self.token(at).partner < at
    }

    /// The position after a token, or after all that it opens.
    pub fn after(&self, at: usize) -> usize {
        self.token(at).partner.max(at) + 1
    }

    pub fn inside(&self, bracket: usize) -> Span {
        bracket + 1..self.after(bracket) - 1
    }

    /// The tokens from `start` on that are in the same brackets.
    pub fn level(&self, start: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(start), |at| Some(self.after(*at))).take_while(|at| !self.closes(*at))
    }

    /// The first of `signs` on this level, or else where the level ends.
    pub fn until(&self, start: usize, signs: &[&str]) -> usize {
        let before = self.level(start).take(MAX_SCAN).take_while(|at| !signs.contains(&self.word(*at)));
        before.last().map_or(start, |last| self.after(last))
    }

    /// The parts of `span` between its own commas.
    pub fn split(&self, span: Span) -> Vec<Span> {
        let (mut parts, mut start, mut generics) = (Vec::new(), span.start, 0_usize);
        for at in self.level(span.start).take_while(|at| *at < span.end) {
            match self.word(at) {
                "<" if self.is_in(Language::Java) => generics += 1,
                ">" => generics = generics.saturating_sub(1),
                "," if generics == 0 => parts.push(std::mem::replace(&mut start, at + 1)..at),
                _ => {}
            }
        }
        parts.push(start..span.end);
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The arguments or items in a bracket; none if there is no bracket.
    pub fn arguments(&self, bracket: usize) -> Vec<Span> {
        self.split(self.inside(bracket))
    }

    /// Whether an argument has the form `key = value`, `key: value` or `key => value`.
    pub fn is_keyed(&self, argument: &Span) -> bool {
        argument.len() > 2 && matches!(self.word(argument.start + 1), "=" | ":" | "=>")
    }

    pub fn keyword(&self, arguments: &[Span], key: &str) -> Option<Span> {
        let found = arguments.iter().find(|it| self.is_keyed(it) && self.token(it.start).text == key)?;
        Some(found.start + 2..found.end)
    }

    /// The names of `a.b.c`, and the position after them.
    pub fn dotted(&self, start: usize) -> (Vec<&'a str>, usize) {
        let (mut names, mut at) = (Vec::new(), start);
        while let Some(name) = self.name(at).filter(|_| names.len() < MAX_SCAN) {
            names.push(name);
            if self.word(at + 1) != "." || self.name(at + 2).is_none() {
                return (names, at + 1);
            }
            at += 2;
        }
        (names, at)
    }

    /// The position after `pattern`, such as `request.args`, if that begins here. `()` may follow each name.
    pub fn after_pattern(&self, start: usize, pattern: &str) -> Option<usize> {
        let mut at = start;
        for (index, name) in pattern.split('.').enumerate() {
            if index > 0 {
                at += if self.word(at) == "(" && self.word(at + 1) == ")" { 2 } else { 0 };
                at = (self.word(at) == ".").then_some(at + 1)?;
            }
            at = (self.word(at) == name).then_some(at + 1)?;
        }
        Some(at)
    }

    /// Where the operand that ends with `last` begins, as in `a.b(c)`.
    pub fn operand_start(&self, last: usize) -> usize {
        let mut at = last;
        for _ in 0..MAX_SCAN {
            at = self.token(at).partner.min(at).max(PADDING);
            let is_called = self.word(at) == "("
                && self
                    .name(at - 1)
                    .is_some_and(|name| !matches!(name, "if" | "unless" | "return" | "and" | "or"));
            if is_called {
                at -= 1;
            } else if self.word(at - 1) == "." {
                at -= 2;
            } else {
                break;
            }
        }
        at.max(PADDING)
    }

    /// The position of the name that the `=` at `sign` gives a value, also with a type between them.
    pub fn assigned_name(&self, sign: usize) -> Option<usize> {
        const MAX_TYPE_TOKENS: usize = 24;
        let mut before = (sign.saturating_sub(MAX_TYPE_TOKENS)..sign).rev();
        let is_typed = self.is_in(Language::Python) || self.is_in(Language::JavaScript);
        let is_sibling = |at: &usize| self.token(*at).parent == self.token(sign).parent;
        let colon = before.find(|at| is_sibling(at) && matches!(self.word(*at), ":" | ";" | "=" | "{" | "}"));
        let is_declared = |colon: &usize| {
            self.word(*colon) == ":"
                && matches!(self.word(colon - 2), ";" | "{" | "const" | "let" | "var" | "readonly")
        };
        let at = colon.filter(|colon| is_typed && is_declared(colon)).unwrap_or(sign) - 1;
        self.name(at).map(|_| at)
    }
}
