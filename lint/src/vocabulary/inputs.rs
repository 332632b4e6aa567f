//! The inputs that one file reads, followed through its variables.

use std::collections::HashMap;

use stumble_report::compiled;
use stumble_report::vocabulary::Place;

use super::code::{Code, Span};
use super::comparisons;
use super::constants::{self, Literal};
use super::conventions::{
    ACCESSORS, DECODERS, ENVIRONMENTS, FILTER_INPUT, LISTERS, Language, NUMBERS, SERVER_VARIABLES,
};
use super::project::Project;
use super::signatures::{self, Parameter};

/// How many uses of inputs are followed in one file.
const MAX_USES: usize = 5_000;

/// The project's own functions that read the input which their first argument names.
pub type Getters<'a> = HashMap<&'a str, Place>;

/// An input of one function.
#[derive(Debug)]
pub struct Read<'a> {
    pub name: String,
    pub place: Place,
    /// Where it is read or its variables are used.
    pub uses: Vec<usize>,
    /// Its variables, and the functions that it goes through.
    pub aliases: Vec<&'a str>,
    pub compared: Vec<(Literal<'a>, Span)>,
    pub is_number: bool,
}

#[derive(Debug, Clone, Copy)]
struct Container {
    place: Place,
    /// Whether `container.name` reads an input.
    has_properties: bool,
    is_environment: bool,
}

impl Container {
    fn holds(self, name: &str) -> bool {
        !self.is_environment || name.starts_with("HTTP_")
    }
}

#[derive(Debug, Clone, Copy)]
enum Meaning {
    Input(usize),
    Container(Container),
}

pub struct Reader<'p, 'a> {
    project: &'p Project<'a>,
    file: usize,
    code: &'p Code<'a>,
    /// Each with the position up to which it holds.
    variables: HashMap<&'a str, (Meaning, usize)>,
    by_name: HashMap<(usize, String, Place), usize>,
    followed: usize,
    pub reads: Vec<Read<'a>>,
    pub getters: Vec<(&'a str, Place)>,
}

impl<'p, 'a> Reader<'p, 'a> {
    /// `handlers` has the placeholders of each function that handles a route, by its file and start.
    pub fn read(
        project: &'p Project<'a>,
        file: usize,
        handlers: &signatures::Handlers,
        getters: &Getters<'a>,
    ) -> Self {
        let code = &project.files[file];
        let (variables, by_name) = Default::default();
        let mut reader = Self {
            project,
            file,
            code,
            variables,
            by_name,
            followed: 0,
            reads: Vec::new(),
            getters: Vec::new(),
        };
        let mut blocks = project.symbols[file].blocks.iter().filter(|block| !block.is_class).peekable();
        let mut declared_until = 0;
        for at in code.all() {
            while let Some(function) = blocks.next_if(|block| block.span.start <= at) {
                declared_until = function.parameters.map_or(at, |bracket| code.after(bracket));
                for parameter in signatures::parameters(project, file, function, handlers) {
                    reader.declare(parameter, &function.span);
                }
            }
            if code.name(at).is_some() && at >= declared_until && reader.followed < MAX_USES {
                reader.name(at, getters);
            }
        }
        reader
    }

    fn declare(&mut self, parameter: Parameter<'a>, function: &Span) {
        let Parameter { variable, name, place, choices, is_number } = parameter;
        let meaning = match name {
            Some(name) => self.input(&name, place, function.start).map(|input| {
                let read = &mut self.reads[input];
                read.is_number |= is_number;
                read.aliases.push(variable);
                read.compared.extend(choices.into_iter().map(|choice| (choice, 0..0)));
                Meaning::Input(input)
            }),
            None => {
                Some(Meaning::Container(Container { place, has_properties: true, is_environment: false }))
            }
        };
        self.variables.extend(meaning.map(|meaning| (variable, (meaning, function.end))));
    }

    fn name(&mut self, at: usize, getters: &Getters<'a>) {
        let (code, word) = (self.code, self.code.word(at));
        let begins = |(pattern, place): &(&str, Place)| {
            pattern.starts_with(word).then(|| Some((code.after_pattern(at, pattern)?, *place)))?
        };
        let getter =
            code.conventions.getters.iter().filter_map(begins).find(|(end, _)| code.word(*end) == "(");
        let getter = getter.or_else(|| Some((at + 1, *getters.get(word)?)));
        let is_response = code.word(at - 1) == "." && code.word(at - 2).starts_with("res");
        if let Some((bracket, place)) = getter.filter(|(end, _)| code.word(*end) == "(" && !is_response)
            && let Some(name) = self.key(bracket + 1, place)
        {
            return self.named(name, place, code.operand_start(bracket - 1)..code.after(bracket));
        }
        if let Some(&(_, place)) = FILTER_INPUT.iter().find(|(name, _)| *name == word) {
            let name = code.text(at + 2).filter(|name| place != Place::Header || name.starts_with("HTTP_"));
            return self.named(name.unwrap_or_default(), place, at - 2..code.after(at - 1));
        }
        let is_member = code.word(at - 1) == "." && !matches!(code.word(at - 2), "self" | "this" | "$this");
        if is_member {
            return;
        }
        if let Some((end, place)) = code.conventions.containers.iter().find_map(begins) {
            let container = Container {
                place,
                has_properties: code.is_in(Language::JavaScript) || code.word(end - 1) == "$request",
                is_environment: ENVIRONMENTS.contains(&code.word(end - 1)),
            };
            let end = if code.word(end) == "(" { code.after(end) } else { end };
            return self.container(container, code.operand_start(at)..end);
        }
        match self.variables.get(word).filter(|(_, until)| at < *until && code.word(at + 1) != "=") {
            Some(&(Meaning::Input(input), _)) => self.follow(input, code.operand_start(at)..at + 1),
            Some(&(Meaning::Container(container), _)) => {
                self.container(container, code.operand_start(at)..at + 1);
            }
            None => {}
        }
    }

    /// The name that a key at this position stands for. If it is a function's parameter, that is a getter.
    fn key(&mut self, at: usize, place: Place) -> Option<&'a str> {
        let code = self.code;
        if let Some(text) = code.text(at) {
            return (code.word(at + 1) != "+").then_some(text);
        }
        let name = code.name(at)?;
        if let Some(function) = self.project.symbols[self.file].function_at(at)
            && let Some(parameters) = function.parameters.map(|bracket| code.arguments(bracket))
            && parameters
                .iter()
                .find(|it| code.word(it.start) != "self")
                .is_some_and(|first| code.names(first.clone()).any(|it| it == name))
        {
            self.getters.push((function.name, place));
            return None;
        }
        let [literal] = &constants::at(self.project, (self.file, at))[..] else { return None };
        Some(literal.text)
    }

    fn container(&mut self, container: Container, Span { start, end }: Span) {
        let (code, place) = (self.code, container.place);
        let member = if code.word(end) == "." { code.word(end + 1) } else { "" };
        let is_called = code.word(end + 2) == "(";
        let (key, mut after) = if code.word(end) == "[" {
            (self.key(end + 1, place).map(str::to_owned), code.after(end))
        } else if is_called && ACCESSORS.contains(&member) {
            (self.key(end + 3, place).map(str::to_owned), code.after(end + 2))
        } else if is_called && LISTERS.contains(&member) {
            return self.listed("", place, end + 2);
        } else if container.has_properties
            && !member.is_empty()
            && (!is_called || (code.is_in(Language::Java) && code.word(end + 3) == ")"))
        {
            (Some(property(member, is_called)), if is_called { code.after(end + 2) } else { end + 2 })
        } else if code.word(end) == ","
            && code.word(start - 1) == "("
            && LISTERS.contains(&code.word(start - 2))
        {
            return self.listed("", place, end + 1);
        } else if code.word(start - 1) == "in" {
            let key = start - 2 - usize::from(code.word(start - 2) == "not");
            if let Some(name) = code.text(key).filter(|name| container.holds(name)) {
                self.input(name, place, key);
            }
            return;
        } else {
            return self.alias(container, start..end);
        };
        let Some(mut name) = key.filter(|name| container.holds(name)) else {
            return;
        };
        while let Some(inner) = code.text(after + 1).filter(|_| code.word(after) == "[") {
            (name, after) = (format!("{name}[{inner}]"), code.after(after));
        }
        if code.word(after) == "." && LISTERS.contains(&code.word(after + 1)) {
            self.listed(&name, place, after + 2);
        } else if code.word(after) != "=" {
            self.named(&name, place, start..after);
        }
    }

    /// Reads the names in `permit(:a, order: [:b])`, or in `validate(['a' => 'in:x,y'])`.
    fn listed(&mut self, owner: &str, place: Place, bracket: usize) {
        let code = self.code;
        let list =
            if code.word(bracket) == "(" && code.word(bracket + 1) == "[" { bracket + 1 } else { bracket };
        for item in code.arguments(list) {
            let (key, value) = (code.token(item.start).text, item.start + 2);
            if code.is_in(Language::Ruby)
                && owner.is_empty()
                && code.text(value + 1).is_some()
                && code.is_keyed(&item)
            {
                self.listed(key, place, value);
                continue;
            }
            let name = if owner.is_empty() { key.to_owned() } else { format!("{owner}[{key}]") };
            let is_name = code.text(item.start).is_some() || code.is_keyed(&item);
            let Some(input) = is_name.then(|| self.input(&name, place, item.start)).flatten() else {
                continue;
            };
            for at in value..item.end {
                for rule in code.text(at).unwrap_or_default().split('|') {
                    let choices = rule.strip_prefix("in:").into_iter().flat_map(|list| list.split(','));
                    let literal = |text| (Literal { text, at: (self.file, at), names: Vec::new() }, 0..0);
                    self.reads[input].compared.extend(choices.map(literal));
                    self.reads[input].is_number |= NUMBERS.contains(&rule);
                }
            }
        }
    }

    /// Follows `data = container`, and `{ a, b: c } = container`.
    fn alias(&mut self, container: Container, value: Span) {
        let (code, mut start) = (self.code, value.start);
        if code.word(value.end) == "." && !DECODERS.contains(&code.word(value.end + 1)) {
            return;
        }
        while start > 8 && code.word(start - 1) != "=" {
            start = match code.word(start - 1) {
                "await" => start - 1,
                "(" if DECODERS.contains(&code.word(start - 2)) => code.operand_start(start - 2),
                "(" if code.word(start - 2) == "=" => start - 1,
                _ => return,
            };
        }
        if code.word(start - 1) != "=" {
            return;
        }
        if code.word(start - 2) == "}" {
            for item in code.arguments(code.token(start - 2).partner) {
                let variable = item.start + if code.word(item.start + 1) == ":" { 2 } else { 0 };
                if let Some(input) = self.input(code.token(item.start).text, container.place, item.start) {
                    self.bind(variable, Meaning::Input(input));
                }
            }
        } else if let Some(variable) = code.assigned_name(start - 1) {
            self.bind(variable, Meaning::Container(container));
        }
    }

    fn bind(&mut self, variable: usize, meaning: Meaning) {
        let Some(name) = self.code.name(variable) else { return };
        let is_field = self.code.word(variable - 1) == ".";
        let function = self.project.symbols[self.file].function_at(variable).filter(|_| !is_field);
        self.variables.insert(name, (meaning, function.map_or(usize::MAX, |function| function.span.end)));
        if let Meaning::Input(input) = meaning {
            self.reads[input].aliases.push(name);
        }
    }

    fn named(&mut self, name: &str, place: Place, value: Span) {
        if let Some(input) = self.input(name, place, value.start) {
            // As in `get("page", 1, type=int)`.
            let says_number = |at| {
                NUMBERS.contains(&self.code.word(at))
                    || (self.code.word(at - 1) == "," && self.code.token(at).text.parse::<u32>().is_ok())
            };
            self.reads[input].is_number |= value.clone().any(says_number);
            self.follow(input, value);
        }
    }

    fn input(&mut self, name: &str, place: Place, at: usize) -> Option<usize> {
        let is_in_name = |it: char| it.is_alphanumeric() || "_-[].:".contains(it);
        let is_of_server = place != Place::Header && compiled!(SERVER_VARIABLES).is_match(name);
        if is_of_server || !name.contains(char::is_alphabetic) || !name.chars().all(is_in_name) {
            return None;
        }
        let name = match place {
            Place::Header => name.trim_start_matches("HTTP_").replace('_', "-").to_ascii_lowercase(),
            _ => name.to_owned(),
        };
        let function =
            self.project.symbols[self.file].function_at(at).map_or(0, |function| function.span.start);
        let input = *self.by_name.entry((function, name.clone(), place)).or_insert(self.reads.len());
        if input == self.reads.len() {
            let (aliases, compared) = Default::default();
            self.reads.push(Read { name, place, uses: vec![at], aliases, compared, is_number: false });
        }
        Some(input)
    }

    fn follow(&mut self, input: usize, value: Span) {
        self.followed += 1;
        let read = &mut self.reads[input];
        read.uses.push(value.start);
        let found = comparisons::follow(self.project, self.file, value);
        read.is_number |= found.is_number;
        if found.variable.is_some() || !found.compared.is_empty() {
            read.aliases.extend(found.functions);
        }
        read.compared.extend(found.compared);
        if let Some(variable) = found.variable {
            self.bind(variable, Meaning::Input(input));
        }
    }
}

/// `kind` for the member `kind`, or for the method `getKind`.
fn property(member: &str, is_called: bool) -> String {
    let rest = member.strip_prefix("get").or(member.strip_prefix("is"));
    match rest.filter(|rest| is_called && rest.starts_with(|it: char| it.is_ascii_uppercase())) {
        Some(rest) => rest[..1].to_ascii_lowercase() + &rest[1..],
        None => member.to_owned(),
    }
}
