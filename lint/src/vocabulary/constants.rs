//! The constants that an expression stands for: a literal, a collection's items, a table's keys, or a name for one.

use std::net::IpAddr;

use stumble_report::compiled;

use super::code::{MAX_SCAN, Span};
use super::conventions::{COLLECTIONS, Language};
use super::project::{At, Project};
use super::symbols::{Block, is_constant};
use super::tokens::Kind;

/// Through how many names and brackets a value is followed.
const MAX_DEPTH: usize = 6;
const MAX_ITEMS: usize = 200;
const MAX_CONSTANT_BYTES: usize = 80;

#[derive(Debug, Clone)]
pub struct Literal<'a> {
    pub text: &'a str,
    pub at: At,
    /// The names that led to it, which may say that it is a secret.
    pub names: Vec<&'a str>,
}

/// The constants of the expression that begins at a position.
pub fn at<'a>(project: &Project<'a>, start: At) -> Vec<Literal<'a>> {
    let mut search = Search { project, names: Vec::new(), found: Vec::new(), steps: 0 };
    search.expression(start, 0);
    search.found
}

/// The values of an enumeration, if the class is one.
pub fn of_enum<'a>(project: &Project<'a>, file: usize, class: &Block<'a>) -> Vec<Literal<'a>> {
    let code = &project.files[file];
    let body = code.until(class.span.start, &["{", ";"]);
    let is_enum = (class.span.start..body).any(|at| {
        code.word(at) == "enum" || code.word(at).ends_with("Enum") || code.word(at).ends_with("Choices")
    });
    let members = code.level(body + 1).filter(|at| is_enum && code.name(*at).is_some());
    let members = members.filter(|at| matches!(code.word(at - 1), "{" | "," | ";" | "case"));
    let value = |member: usize| match code.word(member + 1) {
        "=" => code.text(member + 2).map(|_| member + 2),
        _ => is_constant(code.word(member)).then_some(member),
    };
    let literal = |member: usize| {
        let at = value(member)?;
        Some(Literal { text: code.token(at).text, at: (file, at), names: vec![class.name] })
    };
    members.filter_map(literal).collect()
}

/// The text of strings and named constants, joined by `+`.
pub fn joined(project: &Project<'_>, file: usize, span: &Span) -> Option<String> {
    let code = &project.files[file];
    let starts = code.level(span.start).take_while(|at| *at < span.end);
    let starts = starts.filter(|at| *at == span.start || code.word(at - 1) == "+");
    starts.map(|start| text(project, (file, start), 0)).collect()
}

/// The same for one part, which may be a template. A setting at its start, as in `${base}/api`, is taken as empty.
fn text(project: &Project<'_>, (file, start): At, depth: usize) -> Option<String> {
    let (code, token) = (&project.files[file], project.files[file].token(start));
    let named = |name: &str, from: At| {
        text(project, project.value(from, name).filter(|_| depth < MAX_DEPTH)?, depth + 1)
    };
    match token.kind {
        Kind::Template
            if token.text.contains('{') && token.text.len() < MAX_SCAN && !code.is_in(Language::Php) =>
        {
            let slot = if code.is_in(Language::Python) {
                compiled!(r"\{([\w.]+)\}")
            } else {
                compiled!(r"\$\{([\w.]+)\}")
            };
            let (mut filled, mut end) = (String::new(), 0);
            for found in slot.captures_iter(token.text) {
                let (whole, name) = (found.get(0)?, found[1].rsplit('.').next()?);
                filled.push_str(&token.text[end..whole.start()]);
                filled.push_str(&named(name, (file, start)).or((whole.start() == 0).then(String::new))?);
                end = whole.end();
            }
            Some(filled + &token.text[end..])
        }
        Kind::Name => named(code.dotted(start).0.last()?, (file, start)),
        _ => code.text(start).map(str::to_owned),
    }
}

/// Whether a constant may be typed. One that names a host, could run, or looks like a key, may not.
pub fn may_be_typed(text: &str) -> bool {
    let is_reserved = compiled!(r"^(\w+://|[\w.+-]+@)?[\w.-]+\.(invalid|test)(/[\w/-]*)?$").is_match(text);
    let names_host = compiled!(
        r"(?ix) // | @ | localhost | \d+\.\d+\.\d+\. | :: | \w:\d{2,5}\b | ^www\.
          | \.( [a-z]{2} | com | org | net | edu | gov | mil | int | info | biz | app | dev | xyz | cloud | online
              | site | shop | store | tech | local | localdomain | internal | intranet | lan | corp | home | svc ) \b"
    );
    // Code compares its input with what it forbids, too.
    let could_run = compiled!(
        r"(?ix) <\s*[a-z/?%!] | \b(javascript|vbscript): | \bon[a-z]+\s*= | \.\./ | \$\( | ` | && | ;\s*[a-z]+\s
          | \b(rm|sudo|kill)\s | \b(drop|truncate)\s+(table|database)\b | \bdelete\s+from\b"
    );
    let looks_random = |run: &str| {
        let digits = run.bytes().filter(u8::is_ascii_digit).count();
        (run.len() >= 12 && digits > 1) || run.len() >= 32
    };
    (1..=MAX_CONSTANT_BYTES).contains(&text.len())
        && !text.contains(|it: char| it.is_control() || it == '\\')
        && text.contains(|it: char| it.is_alphanumeric() || it == '*')
        && text.parse::<IpAddr>().is_err()
        && (is_reserved || !names_host.is_match(text))
        && !could_run.is_match(text)
        && !text.split(|it: char| !it.is_ascii_alphanumeric()).any(looks_random)
}

struct Search<'p, 'a> {
    project: &'p Project<'a>,
    names: Vec<&'a str>,
    found: Vec<Literal<'a>>,
    steps: usize,
}

impl Search<'_, '_> {
    fn add(&mut self, (file, at): At) {
        let text = self.project.files[file].token(at).text;
        self.found.push(Literal { text, at: (file, at), names: self.names.clone() });
    }

    fn expression(&mut self, (file, start): At, depth: usize) {
        let code = &self.project.files[file];
        self.steps += 1;
        if depth > MAX_DEPTH || self.steps > MAX_ITEMS {
            return;
        }
        match code.token(start).kind {
            Kind::Text | Kind::Number => self.add((file, start)),
            Kind::Name if code.word(start) == "new" => self.expression((file, start + 1), depth + 1),
            Kind::Name => self.named((file, start), depth),
            Kind::Sign if code.opens(start) => self.items((file, start), 1, depth),
            _ => {}
        }
    }

    /// Each `stride`th item of a collection, or its key.
    fn items(&mut self, (file, bracket): At, stride: usize, depth: usize) {
        let code = &self.project.files[file];
        let has_bare_keys = code.word(bracket) == "{" && code.is_in(Language::JavaScript);
        for item in code.arguments(bracket).into_iter().step_by(stride).take(MAX_ITEMS) {
            let start = item.start + usize::from(code.word(item.start) == "async");
            let is_key =
                code.word(start + 1) == "=" || (code.word(start + 1) == ":" && code.is_in(Language::Ruby));
            if code.name(start).is_some() && (has_bare_keys || is_key) {
                self.add((file, start));
            } else if code.opens(start) && code.word(bracket) != "(" {
                // A pair, or a computed key.
                self.expression((file, start + 1), depth + 1);
            } else {
                self.expression((file, start), depth + 1);
            }
        }
    }

    fn named(&mut self, (file, start): At, depth: usize) {
        let (project, code) = (self.project, &self.project.files[file]);
        let (mut names, end) = code.dotted(start);
        let known = self.names.len();
        let is_call = code.word(end) == "(" && code.word(end + 1) != ")";
        if is_call && names.last().is_some_and(|name| COLLECTIONS.contains(name)) {
            let stride = if names.ends_with(&["Map", "of"]) || names.ends_with(&["entry"]) { 2 } else { 1 };
            return self.items((file, end), stride, depth);
        }
        // In `TABLE.get(x)` and `Mode.FAST.value`, the last name is not the one that has the value.
        if names.len() > 1
            && (code.word(end) == "(" || matches!(names[names.len() - 1], "value" | "keys" | "freeze"))
        {
            names.pop();
        } else if is_call {
            return;
        }
        let Some(&name) = names.last() else { return };
        self.names.extend(&names);
        if let Some(value) = project.value((file, start), name) {
            self.expression(value, depth + 1);
            for key in project.symbols[value.0].keys.get(name.trim_start_matches('$')).into_iter().flatten() {
                self.add((value.0, *key));
            }
        } else if let Some((file, class)) = project.blocks_named(name).find(|(_, block)| block.is_class) {
            self.found.extend(of_enum(project, file, class));
        }
        self.names.truncate(known);
    }
}

#[cfg(test)]
mod tests {
    use super::may_be_typed;

    #[test]
    fn what_a_list_of_forbidden_input_holds_is_not_typed() {
        for text in ["<script>", "javascript:a", "onload=a", "../a", "$(a)", "rm -rf *", "DROP TABLE a"] {
            assert!(!may_be_typed(text), "{text}");
        }
        for text in ["drop", "online", "<10", "text/html;q=1", "firm offer"] {
            assert!(may_be_typed(text), "{text}");
        }
    }
}
