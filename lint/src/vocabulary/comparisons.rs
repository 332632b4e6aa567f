//! What the code does with one use of an input: what it compares it with, and which variable gets it.

use super::code::{Code, MAX_SCAN, Span};
use super::constants::{self, Literal};
use super::conventions::{CLEANERS, COMPARERS, COMPARING_FUNCTIONS, LOOKUPS, Language, NUMBERS};
use super::project::Project;
use super::signatures;
use super::tokens::PADDING;

/// Through how many calls, casts and defaults a value is followed.
const MAX_WRAPPERS: usize = 8;
const MAX_CALLEE_TOKENS: usize = 2_000;

#[derive(Debug, Default)]
pub struct Use<'a> {
    /// Each constant, with the code that runs when the input has that value.
    pub compared: Vec<(Literal<'a>, Span)>,
    /// The position of the variable that gets it.
    pub variable: Option<usize>,
    /// The functions that it goes through.
    pub functions: Vec<&'a str>,
    pub is_number: bool,
}

pub fn follow<'a>(project: &Project<'a>, file: usize, value: Span) -> Use<'a> {
    let passed = uses_in_callee(project, file, &value).unwrap_or_default();
    let (mut found, code) = (follow_here(project, file, value.clone()), &project.files[file]);
    for inner in passed.into_iter().filter(|it| !it.compared.is_empty()) {
        found.compared.extend(inner.compared.into_iter().map(|(literal, _)| (literal, 0..0)));
        found
            .functions
            .extend(inner.functions.into_iter().chain(code.name(code.token(value.start).parent - 1)));
    }
    found
}

/// If `value` is an argument of a function of the project, each use that this makes of it.
fn uses_in_callee<'a>(project: &Project<'a>, file: usize, value: &Span) -> Option<Vec<Use<'a>>> {
    let code = &project.files[file];
    let bracket = Some(code.token(value.start).parent).filter(|it| code.word(*it) == "(")?;
    let position = code.arguments(bracket).iter().position(|argument| argument == value)?;
    let name = code.name(bracket - 1).filter(|name| project.blocks_named(name).nth(1).is_none())?;
    let (file, function) =
        project.blocks_named(name).find(|(_, it)| !it.is_class && it.span.len() < MAX_CALLEE_TOKENS)?;
    let (code, parameters) = (&project.files[file], function.parameters?);
    let declared =
        code.arguments(parameters).into_iter().filter(|it| code.word(it.start) != "self").nth(position)?;
    let variable = signatures::variable(code, &declared)?;
    let uses = (code.after(parameters)..function.span.end)
        .filter(|at| code.word(*at) == variable && code.word(at - 1) != ".");
    let named = |mut found: Use<'a>| {
        found.functions.push(variable);
        found
    };
    Some(uses.map(|at| named(follow_here(project, file, at..at + 1))).collect())
}

fn follow_here<'a>(project: &Project<'a>, file: usize, mut value: Span) -> Use<'a> {
    let (code, mut found) = (&project.files[file], Use::default());
    for _ in 0..MAX_WRAPPERS {
        let branch = branch(code, value.end);
        for operand in operands(code, &value) {
            found
                .compared
                .extend(constants::at(project, (file, operand)).into_iter().map(|it| (it, branch.clone())));
        }
        for (label, branch) in labels(code, &value) {
            found
                .compared
                .extend(constants::at(project, (file, label)).into_iter().map(|it| (it, branch.clone())));
        }
        let Some(wider) = widen(code, &value).filter(|_| found.compared.is_empty()) else { break };
        found.functions.extend(code.names(wider.start..value.start).chain(code.names(value.end..wider.end)));
        value = wider;
    }
    found.is_number = found.functions.iter().any(|name| NUMBERS.contains(name));
    if found.compared.is_empty()
        && matches!(code.word(value.end), ";" | "," | ")" | "}" | "if" | ":" | "?" | "as" | "")
    {
        found.variable = assignment(code, value.start).and_then(|sign| code.assigned_name(sign));
    }
    found
}

/// The `=` before a value, also across the condition of `a ? value : b`.
fn assignment(code: &Code<'_>, start: usize) -> Option<usize> {
    let is_sibling = |at: &usize| code.token(*at).parent == code.token(start).parent;
    let mut before = (start.saturating_sub(MAX_SCAN)..start).rev().filter(is_sibling);
    let sign = match code.word(start - 1) {
        "?" | ":" | "??" | "||" | "or" | "else" => {
            before.find(|at| matches!(code.word(*at), "=" | ";" | "{"))?
        }
        _ => start - 1,
    };
    let bracket = code.token(sign).parent;
    let is_keyword_argument = code.word(bracket) == "("
        && code.name(bracket - 1).is_some_and(|name| !matches!(name, "if" | "elif" | "elseif" | "while"));
    (code.word(sign) == "=" && !is_keyword_argument).then_some(sign)
}

/// The same value after one more step that keeps its meaning: a default, a cast, brackets or a plain function.
fn widen(code: &Code<'_>, value: &Span) -> Option<Span> {
    let Span { start, end } = *value;
    if code.word(end) == "." && CLEANERS.contains(&code.word(end + 1)) {
        return Some(start..if code.word(end + 2) == "(" { code.after(end + 2) } else { end + 2 });
    }
    if matches!(code.word(end), "??" | "||" | "or")
        && (code.word(end + 1).is_empty() || matches!(code.word(end + 2), ";" | ")"))
    {
        return Some(start..end + 2);
    }
    let is_cast = code.word(start - 1) == ")" && code.word(start - 3) == "(" && code.word(start - 4) != "if";
    if is_cast && start - 3 >= PADDING {
        return Some(start - 3..end);
    }
    if code.word(start - 1) != "(" || !matches!(code.word(end), ")" | ",") {
        return None;
    }
    let (function, end) = (start - 2, code.after(start - 1));
    match code.name(function) {
        Some("if" | "elif" | "elseif" | "while" | "isset" | "empty" | "len" | "strlen" | "count") => None,
        None | Some("return" | "and" | "or" | "match" | "case") => Some(start - 1..end),
        Some(name) if code.word(function - 1) != "." || NUMBERS.contains(&name) => {
            Some(code.operand_start(function)..end)
        }
        Some(_) => None,
    }
}

/// Where the expressions begin that `value` is compared with, or looked up in.
fn operands(code: &Code<'_>, value: &Span) -> Vec<usize> {
    let Span { start, end } = *value;
    let starts = |bracket| code.arguments(bracket).into_iter().map(|argument| argument.start);
    match (code.word(end), code.word(end + 1)) {
        ("==" | "in", _) => return vec![end + 1],
        ("not", "in") => return vec![end + 2],
        (".", method) if COMPARERS.contains(&method) => return starts(end + 2).collect(),
        _ => {}
    }
    let bracket = code.token(start).parent.max(PADDING);
    let is_whole_argument = matches!(code.word(start - 1), "(" | ",") && matches!(code.word(end), ")" | ",");
    let function = if code.word(bracket) == "(" && is_whole_argument { code.word(bracket - 1) } else { "" };
    let is_method = code.word(bracket - 2) == "." && code.word(bracket - 3) != "Objects";
    match code.word(start - 1) {
        "==" => vec![code.operand_start(start - 2)],
        "in" if code.text(start - 2).is_some() => vec![start - 2],
        "[" if code.word(end) == "]" => vec![code.operand_start(start - 2)],
        "(" if is_method && (COMPARERS.contains(&function) || LOOKUPS.contains(&function)) => {
            vec![code.operand_start(bracket - 3)]
        }
        // Ruby needs no brackets.
        method if COMPARERS.contains(&method) && code.word(start - 2) == "." => {
            vec![code.operand_start(start - 3)]
        }
        _ if COMPARING_FUNCTIONS.contains(&function) => {
            starts(bracket).take(2).filter(|at| *at != start).collect()
        }
        _ => Vec::new(),
    }
}

/// The rest of the condition at `from`, and its block.
fn branch(code: &Code<'_>, from: usize) -> Span {
    let mut outermost = from;
    for _ in 0..MAX_WRAPPERS {
        let parent = code.token(code.token(outermost).partner.min(outermost)).parent;
        if parent == 0 || code.word(parent) == "{" {
            break;
        }
        outermost = parent;
    }
    let outermost = outermost + usize::from(code.closes(outermost));
    from..code.after(code.until(outermost, &["{", ";"]))
}

/// Each label of the `switch`, `match` or `case` whose subject is `value`, with its branch.
fn labels(code: &Code<'_>, value: &Span) -> Vec<(usize, Span)> {
    let (keyword, next) = match (code.word(value.start - 1), code.word(value.end)) {
        ("(", ")") => (code.word(value.start - 2), value.end + 1),
        (keyword, _) => (keyword, value.end),
    };
    if !(matches!(keyword, "switch" | "match") || (keyword == "case" && code.is_in(Language::Ruby))) {
        return Vec::new();
    }
    if keyword == "match" && code.is_in(Language::Php) {
        return code.arguments(next).into_iter().map(|arm| (arm.start, arm)).collect();
    }
    let next = next + usize::from(code.word(next) == ":");
    let body = code.level(next + usize::from(code.word(next) == "{"));
    let body: Vec<_> = body.take_while(|at| !matches!(code.word(*at), "end" | "endswitch")).collect();
    let cases: Vec<_> = body.iter().copied().filter(|at| matches!(code.word(*at), "case" | "when")).collect();
    let end = body.last().map_or(next, |last| code.after(*last));
    let mut labels = Vec::new();
    for (index, &case) in cases.iter().enumerate() {
        let branch = case..cases.get(index + 1).copied().unwrap_or(end);
        let head = case + 1..code.until(case, &[":", "=>", "{", ";", "then"]);
        let starts = head.filter(|at| *at == case + 1 || matches!(code.word(at - 1), "," | "|" | "*"));
        labels.extend(starts.map(|start| (start, branch.clone())));
    }
    labels
}
