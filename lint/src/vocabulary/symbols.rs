//! What one file defines: functions, classes, and names with a value.

use std::collections::HashMap;

use super::code::{Code, Span};
use super::conventions::Language::{Java, JavaScript, Python, Ruby};

const NO_METHODS: [&str; 9] =
    ["if", "for", "while", "switch", "catch", "try", "synchronized", "with", "function"];

#[derive(Debug, Clone)]
pub struct Block<'a> {
    /// Empty for a function that has none.
    pub name: &'a str,
    pub span: Span,
    /// The bracket of its parameters.
    pub parameters: Option<usize>,
    pub is_class: bool,
}

#[derive(Debug, Default)]
pub struct Symbols<'a> {
    /// In the order in which they begin.
    pub blocks: Vec<Block<'a>>,
    /// Where each name's values begin. PHP's names lack their `$`.
    pub values: HashMap<&'a str, Vec<usize>>,
    /// Where the keys are that a table gets one by one, as in `table["key"] = …`.
    pub keys: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Symbols<'a> {
    pub fn of(code: &Code<'a>) -> Self {
        let mut symbols = Self::default();
        for at in code.all() {
            symbols.blocks.extend(block(code, at));
            let bare = |at: usize| code.token(at).text.trim_start_matches('$');
            match code.word(at) {
                "=" if code.word(at - 1) == "]"
                    && code.text(at - 2).is_some()
                    && code.word(at - 3) == "[" =>
                {
                    symbols.keys.entry(bare(at - 4)).or_default().push(at - 2);
                }
                "put" | "set" if code.word(at - 1) == "." && code.text(at + 2).is_some() => {
                    symbols.keys.entry(bare(at - 2)).or_default().push(at + 2);
                }
                "=" => {
                    if let Some(name) = code.assigned_name(at) {
                        symbols.values.entry(bare(name)).or_default().push(at + 1);
                    }
                }
                ":" if code.is_in(JavaScript) && code.name(at - 1).is_some_and(is_constant) => {
                    symbols.values.entry(bare(at - 1)).or_default().push(at + 1);
                }
                "define" if code.text(at + 2).is_some() => {
                    symbols.values.entry(bare(at + 2)).or_default().push(at + 4);
                }
                _ => {}
            }
        }
        symbols.blocks.sort_by_key(|block| block.span.start);
        symbols
    }

    /// The blocks that hold a position, the innermost first.
    pub fn around(&self, at: usize) -> impl Iterator<Item = &Block<'a>> {
        let begun = &self.blocks[..self.blocks.partition_point(|block| block.span.start <= at)];
        begun.iter().rev().filter(move |block| block.span.contains(&at))
    }

    pub fn function_at(&self, at: usize) -> Option<&Block<'a>> {
        self.around(at).find(|block| !block.is_class)
    }

    /// The first block that begins after a position, as after a decorator.
    pub fn next_block(&self, at: usize) -> Option<&Block<'a>> {
        self.blocks.get(self.blocks.partition_point(|block| block.span.start <= at))
    }
}

pub fn is_constant(name: &str) -> bool {
    name.len() > 1 && !name.contains(char::is_lowercase) && name.starts_with(char::is_uppercase)
}

fn block<'a>(code: &Code<'a>, at: usize) -> Option<Block<'a>> {
    let word = code.word(at);
    if code.word(at - 1) == "." {
        return None;
    }
    let bracket = |at: usize| (code.word(at) == "(").then_some(at);
    let (name, start, parameters) = match word {
        "class" | "enum" | "record" | "interface" if code.name(at + 1).is_some() => {
            let (names, end) = code.dotted(at + 1);
            let body = code.until(end, &["{", ";"]);
            let block = Block {
                name: names.last()?,
                span: at..code.after(body),
                parameters: bracket(end),
                is_class: true,
            };
            return (word == "class" || code.word(body) == "{" && !code.is_in(Ruby)).then_some(block);
        }
        "def" if code.is_in(Python) || code.is_in(Ruby) => {
            let (names, end) = code.dotted(at + 1);
            (*names.last()?, at, bracket(end))
        }
        "function" => match code.name(at + 1) {
            Some(name) => (name, at, Some(bracket(at + 2)?)),
            None => (given_name(code, at), at, Some(bracket(at + 1)?)),
        },
        "=>" if code.is_in(JavaScript) => {
            let start = code.token(at - 1).partner;
            let end = code.until(at + 1, &[",", ";"]);
            return Some(Block {
                name: given_name(code, start),
                span: start..end,
                parameters: bracket(start),
                is_class: false,
            });
        }
        _ if (code.is_in(Java) || code.is_in(JavaScript)) && code.word(at + 1) == "(" => {
            let follower = code.word(code.after(at + 1));
            let is_in_class =
                || matches!(code.word(at - 1), ";" | "{" | "}" | "async" | "public" | "private");
            let is_method = (matches!(follower, "{" | "throws") || (follower == ":" && is_in_class()))
                && !NO_METHODS.contains(&word)
                && !matches!(code.word(at - 1), "function" | "new" | "record" | "@");
            (code.name(at).filter(|_| is_method)?, at, Some(at + 1))
        }
        _ => return None,
    };
    Some(Block { name, span: start..code.after(code.until(at, &["{", ";"])), parameters, is_class: false })
}

/// The name in `name = function` or `name: wrap(async () => …)`.
fn given_name<'a>(code: &Code<'a>, function: usize) -> &'a str {
    let mut start = function - usize::from(code.word(function - 1) == "async");
    if code.word(start - 1) == "(" && code.word(start - 3) != "." {
        start -= 2;
    }
    match code.word(start - 1) {
        "=" => code.assigned_name(start - 1).map_or("", |at| code.word(at)),
        ":" => code.token(start - 2).text,
        _ => "",
    }
}
