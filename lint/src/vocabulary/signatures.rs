//! The inputs that a function takes as parameters: placeholders, and what `FastAPI` and Spring fill in.

use std::collections::HashMap;

use stumble_report::vocabulary::Place;

use super::code::{Code, Span};
use super::constants::{self, Literal};
use super::conventions::Language::{Java, Php, Python};
use super::conventions::{INJECTED, MAP_TYPES, NUMBERS, PARAMETER_MARKERS, TEXT_TYPES};
use super::project::{At, Project};
use super::symbols::Block;

/// The names of the placeholders of each function that handles a route, by its start.
pub type Handlers = HashMap<At, Vec<String>>;

#[derive(Debug)]
pub struct Parameter<'a> {
    /// Empty for a field of an object.
    pub variable: &'a str,
    /// None for an object or a map, which holds inputs by name.
    pub name: Option<String>,
    pub place: Place,
    pub choices: Vec<Literal<'a>>,
    pub is_number: bool,
}

pub fn parameters<'a>(
    project: &Project<'a>,
    file: usize,
    function: &Block<'a>,
    handlers: &Handlers,
) -> Vec<Parameter<'a>> {
    let (code, mut found) = (&project.files[file], Vec::new());
    let placeholders = handlers.get(&(file, function.span.start));
    if !code.is_in(Java) && !code.is_in(Python) && placeholders.is_none() {
        return found;
    }
    for span in function.parameters.map(|bracket| code.arguments(bracket)).unwrap_or_default() {
        let has = |names: &[&str]| code.names(span.clone()).any(|name| names.contains(&name));
        let Some(variable) = variable(code, &span).filter(|_| !has(INJECTED)) else { continue };
        if placeholders.is_some_and(|names| names.iter().any(|name| name == variable.trim_start_matches('$')))
        {
            found.push(scalar(project, file, &span, variable, Place::Path));
            continue;
        }
        let marked = span.clone().find_map(|at| marker(code, at)).map(|(_, place)| place);
        let fills_in = || code.is_in(Java) || (code.is_in(Python) && code.source.contains("fastapi"));
        if marked.is_none() && !(placeholders.is_some() && fills_in()) {
            continue;
        }
        let parameter = scalar(
            project,
            file,
            &span,
            variable,
            marked.unwrap_or(if code.is_in(Java) { Place::Any } else { Place::Query }),
        );
        let class = class_in(project, file, &span).filter(|_| parameter.choices.is_empty());
        if class.is_some() || (has(MAP_TYPES) && (marked.is_some() || code.is_in(Python))) {
            let place = marked.unwrap_or(if code.is_in(Java) { Place::Any } else { Place::Json });
            found.push(Parameter { name: None, place, ..parameter });
            found.extend(class.into_iter().flat_map(|(file, class)| fields(project, file, class, place)));
        } else if marked.is_some()
            || parameter.is_number
            || !parameter.choices.is_empty()
            || has(TEXT_TYPES)
            || code.word(span.start + 1) == "="
        {
            found.push(parameter);
        }
    }
    found
}

/// The name of the parameter that is declared in `span`.
pub fn variable<'a>(code: &Code<'a>, span: &Span) -> Option<&'a str> {
    match code.conventions.language {
        Java => code.name(span.end - 1),
        Php => code.names(span.clone()).find(|name| name.starts_with('$')),
        _ => code.name(span.start),
    }
}

/// The bracket and the place of a marker such as `Header(…)` or `@RequestParam`.
fn marker(code: &Code<'_>, at: usize) -> Option<(usize, Place)> {
    let (_, place) = PARAMETER_MARKERS.iter().find(|(name, _)| *name == code.word(at))?;
    (code.word(at - 1) == "@" || (code.is_in(Python) && code.word(at + 1) == "(")).then_some((at + 1, *place))
}

fn class_in<'p, 'a>(project: &'p Project<'a>, file: usize, span: &Span) -> Option<(usize, &'p Block<'a>)> {
    let types = project.files[file].names(span.clone()).filter(|name| name.starts_with(char::is_uppercase));
    types.filter_map(|name| project.definition(file, &[name])).find(|(_, block)| block.is_class)
}

/// The parameter or field that is declared in `span`.
fn scalar<'a>(
    project: &Project<'a>,
    file: usize,
    span: &Span,
    variable: &'a str,
    place: Place,
) -> Parameter<'a> {
    let code = &project.files[file];
    let arguments = span
        .clone()
        .find_map(|at| marker(code, at))
        .map(|(bracket, _)| code.arguments(bracket))
        .unwrap_or_default();
    let positional = arguments.first().filter(|first| code.is_in(Java) && !code.is_keyed(first)).cloned();
    let named =
        ["alias", "name", "value"].iter().find_map(|key| code.keyword(&arguments, key)).or(positional);
    let name = named.and_then(|named| constants::joined(project, file, &named));
    let choices = match span.clone().find(|at| code.word(*at) == "Literal") {
        Some(literal) => constants::at(project, (file, literal + 1)),
        None => class_in(project, file, span)
            .map(|(file, class)| constants::of_enum(project, file, class))
            .unwrap_or_default(),
    };
    Parameter {
        variable,
        name: name.or_else(|| Some(variable.trim_start_matches('$').to_owned())),
        place,
        choices,
        is_number: code.names(span.clone()).any(|name| NUMBERS.contains(&name)),
    }
}

/// The fields of a model, a bean or a record.
fn fields<'a>(project: &Project<'a>, file: usize, class: &Block<'a>, place: Place) -> Vec<Parameter<'a>> {
    let code = &project.files[file];
    let mut spans =
        class.parameters.filter(|_| code.is_in(Java)).map(|it| code.arguments(it)).unwrap_or_default();
    for at in code.level(code.until(class.span.start, &["{", ";"]) + 1).take_while(|at| *at < class.span.end)
    {
        if code.is_in(Java) && code.word(at) == "private" && code.word(at + 1) != "static" {
            spans.push(at..code.until(at, &["=", ";", "{"]));
        } else if matches!(code.word(at - 1), ";" | "{") && code.word(at + 1) == ":" {
            spans.push(at..code.until(at, &[";"]));
        }
    }
    let field = |span: &Span| {
        Some(Parameter { variable: "", ..scalar(project, file, span, variable(code, span)?, place) })
    };
    spans.iter().filter_map(field).collect()
}
