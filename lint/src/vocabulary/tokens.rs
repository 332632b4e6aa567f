//! One tolerant tokenizer for all languages. It never fails, and makes them look alike: each way to reach a
//! member is `.`, a block is in braces also where indentation marks it, and a statement ends in `;`.

use stumble_report::compiled;

use super::conventions::Language::{self, Java, JavaScript, Php, Python, Ruby};

/// So many `;` come first, so that a look back from any other token stays in bounds.
pub const PADDING: usize = 4;
/// A closing bracket may close so many that were left open.
const MAX_UNCLOSED: usize = 3;
const MAX_LITERAL_BYTES: usize = 2_000;
const LONG_SIGNS: [&str; 19] = [
    "===", "!==", "?->", "||=", "==", "!=", "=>", "->", "::", "?.", "&.", "&&", "||", "??", "<=", ">=", "+=",
    ":=", ".=",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Name,
    /// A string or a symbol, without its quotes.
    Text,
    /// A string with code in it, or a regular expression.
    Template,
    Number,
    Sign,
}

#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub kind: Kind,
    pub line: u32,
    /// The other bracket of a pair, or else the token itself.
    pub partner: usize,
    /// The bracket that it is in, or 0.
    pub parent: usize,
}

pub fn tokenize(text: &str, language: Language) -> Vec<Token<'_>> {
    let mut tokenizer = Tokenizer { rest: text, language, line: 1, tokens: Vec::new(), open: Vec::new() };
    for _ in 0..PADDING {
        tokenizer.push(Kind::Sign, ";");
    }
    if language == Php {
        tokenizer.skip_markup();
    }
    while !tokenizer.rest.is_empty() {
        tokenizer.step();
    }
    while !tokenizer.open.is_empty() {
        tokenizer.close("}");
    }
    tokenizer.tokens
}

struct Tokenizer<'a> {
    rest: &'a str,
    language: Language,
    line: u32,
    tokens: Vec<Token<'a>>,
    /// Each open bracket, with its indentation if that opened it.
    open: Vec<(usize, Option<usize>)>,
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

impl<'a> Tokenizer<'a> {
    fn step(&mut self) {
        let (rest, language) = (self.rest, self.language);
        let first = rest.chars().next().unwrap_or_default();
        let has_slash_comments = !matches!(language, Python | Ruby);
        match first {
            '\n' => self.end_line(),
            _ if first.is_whitespace() => {
                self.rest = rest.trim_start_matches(|it: char| it != '\n' && it.is_whitespace());
            }
            '\\' if rest.starts_with("\\\n") => _ = self.take(2),
            '#' if matches!(language, Python | Ruby | Php) => self.skip_comment(),
            '/' if has_slash_comments && rest.starts_with("//") => self.skip_comment(),
            '/' if has_slash_comments && rest.starts_with("/*") => self.skip_past("*/"),
            '?' if language == Php && rest.starts_with("?>") => {
                self.push(Kind::Sign, ";");
                self.skip_markup();
            }
            '"' | '\'' | '`' => self.string(),
            _ if is_in_name(first) => self.word(),
            '(' | '[' | '{' => {
                let bracket = self.take(1);
                self.open(bracket, None);
            }
            ')' | ']' | '}' => self.closing_bracket(),
            _ if self.special_literal().is_some() => {}
            _ => self.sign(first),
        }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.ceil_char_boundary(length));
        self.line += u32::try_from(taken.bytes().filter(|byte| *byte == b'\n').count()).unwrap_or(0);
        self.rest = rest;
        taken
    }

    fn skip_past(&mut self, end: &str) {
        self.take(self.rest.find(end).map_or(self.rest.len(), |at| at + end.len()));
    }

    fn skip_comment(&mut self) {
        let line = self.rest.split('\n').next().unwrap_or_default();
        self.take(line.find("?>").filter(|_| self.language == Php).unwrap_or(line.len()));
    }

    fn skip_markup(&mut self) {
        self.skip_past("<?");
        self.rest = self.rest.strip_prefix("php").or(self.rest.strip_prefix('=')).unwrap_or(self.rest);
    }

    fn last(&self) -> Token<'a> {
        self.tokens[self.tokens.len() - 1]
    }

    fn follows_value(&self) -> bool {
        let last = self.last();
        match last.kind {
            Kind::Sign => matches!(last.text, ")" | "]" | "}"),
            _ => !matches!(last.text, "return" | "when" | "if"),
        }
    }

    fn push(&mut self, kind: Kind, text: &'a str) {
        let parent = self.open.last().map_or(0, |(at, _)| *at);
        self.tokens.push(Token { text, kind, line: self.line, partner: self.tokens.len(), parent });
    }

    fn open(&mut self, bracket: &'a str, indentation: Option<usize>) {
        self.push(Kind::Sign, bracket);
        self.open.push((self.tokens.len() - 1, indentation));
    }

    fn close(&mut self, bracket: &'a str) {
        let Some((opening, _)) = self.open.pop() else { return };
        self.push(Kind::Sign, bracket);
        let closing = self.tokens.len() - 1;
        (self.tokens[opening].partner, self.tokens[closing].partner) = (closing, opening);
    }

    fn closing_bracket(&mut self) {
        let bracket = self.take(1);
        let fits = |(at, indentation): &(usize, Option<usize>)| {
            indentation.is_none()
                && matches!((self.tokens[*at].text, bracket), ("(", ")") | ("[", "]") | ("{", "}"))
        };
        if let Some(depth) = self.open.iter().rev().take(MAX_UNCLOSED).position(fits) {
            (0..=depth).for_each(|_| self.close(bracket));
        }
    }

    fn end_line(&mut self) {
        self.take(1);
        let code = self.rest.trim_start_matches([' ', '\t']);
        if matches!(self.language, Java | Php) || code.starts_with(['\n', '#']) {
            return;
        }
        if self.language == JavaScript {
            let is_in_block = self.open.last().is_none_or(|(at, _)| self.tokens[*at].text == "{");
            if is_in_block && self.follows_value() && code.starts_with(is_in_name) {
                self.push(Kind::Sign, ";");
            }
            return;
        }
        let is_in_brackets =
            |open: &[(usize, Option<usize>)]| open.last().is_some_and(|(_, it)| it.is_none());
        // A bracket that was misread must not swallow the rest of the file.
        while code.starts_with("def ") && is_in_brackets(&self.open) {
            self.close(")");
        }
        let last = self.last();
        let goes_on =
            last.kind == Kind::Sign && matches!(last.text, "," | "&&" | "||" | "+" | "=>" | "." | "=");
        if is_in_brackets(&self.open) || goes_on || code.starts_with('.') {
            return;
        }
        let indentation = self.rest.len() - code.len();
        let current = |open: &[(usize, Option<usize>)]| open.last().and_then(|(_, it)| *it).unwrap_or(0);
        if indentation > current(&self.open) {
            return self.open("{", Some(indentation));
        }
        while indentation < current(&self.open) {
            self.close("}");
        }
        self.push(Kind::Sign, ";");
    }

    fn word(&mut self) {
        let rest = self.rest;
        let mut length = rest.find(|it| !is_in_name(it)).unwrap_or(rest.len());
        let after = &rest[length..];
        if self.language == Python && length <= 2 && after.starts_with(['"', '\'']) {
            let is_formatted = self.take(length).contains(['f', 'F']);
            self.string();
            if let Some(string) = self.tokens.last_mut().filter(|it| is_formatted && it.text.contains('{')) {
                string.kind = Kind::Template;
            }
            return;
        }
        let is_number = rest.starts_with(|it: char| it.is_ascii_digit());
        if is_number {
            length = compiled!(r"^\d+\.\d+").find(rest).map_or(length, |found| found.len());
        } else if self.language == Ruby && after.starts_with(['?', '!']) && !after.starts_with("!=") {
            length += 1;
        }
        self.rest = &rest[length..];
        self.push(if is_number { Kind::Number } else { Kind::Name }, &rest[..length]);
    }

    fn string(&mut self) {
        let is_triple = matches!(self.language, Python | Java)
            && (self.rest.starts_with("\"\"\"") || self.rest.starts_with("'''"));
        let quote = self.take(if is_triple { 3 } else { 1 });
        let spans_lines = is_triple || quote == "`" || self.language == Php;
        let (bytes, mut end) = (self.rest.as_bytes(), 0);
        while end < bytes.len()
            && !bytes[end..].starts_with(quote.as_bytes())
            && (spans_lines || bytes[end] != b'\n')
        {
            end += if bytes[end] == b'\\' { 2 } else { 1 };
        }
        let text = self.take(end);
        self.rest = self.rest.strip_prefix(quote).unwrap_or(self.rest);
        let has_code = match (self.language, quote) {
            (JavaScript, "`") => text.contains("${"),
            (Ruby, "\"") => text.contains("#{"),
            (Php, "\"") => text.contains('$'),
            _ => false,
        };
        self.push(if has_code { Kind::Template } else { Kind::Text }, text);
    }

    /// Reads a symbol, a list of words, a here document or a regular expression, if one begins here.
    fn special_literal(&mut self) -> Option<()> {
        let near = &self.rest[..self.rest.floor_char_boundary(MAX_LITERAL_BYTES)];
        match (self.language, near.as_bytes()) {
            (Ruby, [b':', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..]) => {
                let symbol = self.take(compiled!(r"^:\w+[?!]?").find(near)?.len());
                self.push(Kind::Text, &symbol[1..]);
            }
            (Ruby, [b'%', b'w' | b'i' | b'W' | b'I', b'[' | b'(' | b'{', ..]) => {
                let list = self.take(near.find([']', ')', '}'])? + 1);
                self.open("[", None);
                for word in list[3..list.len() - 1].split_whitespace() {
                    self.push(Kind::Text, word);
                    self.push(Kind::Sign, ",");
                }
                self.close("]");
            }
            (Ruby | Php, [b'<', b'<', ..]) => {
                let label = compiled!(r#"^<<[<~-] ?['"]?([A-Za-z_]+)"#).captures(near)?.get(1)?.as_str();
                let mut lines = self
                    .rest
                    .match_indices('\n')
                    .map(|(at, _)| self.rest[at + 1..].trim_start_matches([' ', '\t']));
                let after = lines.find_map(|line| line.strip_prefix(label)).unwrap_or_default();
                self.take(self.rest.len() - after.len());
                self.push(Kind::Template, "");
            }
            (Ruby | JavaScript, [b'/', ..]) if !self.follows_value() => {
                let pattern = compiled!(r"^/(?:\\.|\[(?:\\.|[^\]\n])*\]|[^/\n])+/").find(near)?;
                let pattern = self.take(pattern.len());
                self.push(Kind::Template, pattern);
            }
            _ => return None,
        }
        Some(())
    }

    fn sign(&mut self, first: char) {
        let long = LONG_SIGNS.iter().find(|sign| self.rest.starts_with(**sign));
        let sign = match (self.language, self.take(long.map_or(first.len_utf8(), |sign| sign.len()))) {
            (Php, "\\") if self.last().kind != Kind::Name => return,
            (Ruby, "@") | (Php, "@" | "&") => return,
            (Php, ".") => "+",
            (Java | Python, "->") => "=>",
            (_, "->" | "?->" | "::" | "?." | "&.") | (Php, "\\") => ".",
            (_, "===" | "!==" | "!=") => "==",
            (_, ":=" | "||=") => "=",
            (_, other) => other,
        };
        self.push(Kind::Sign, sign);
    }
}
