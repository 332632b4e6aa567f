//! An operation's path, with variables: `/files/{name}.{format}`.

use percent_encoding::percent_decode_str;
use regex::Regex;
use stumble_report::compiled;

#[derive(Debug, Clone)]
pub struct Template {
    text: String,
    segments: Vec<Segment>,
}

#[derive(Debug, Clone)]
enum Segment {
    Fixed(String),
    /// Variables beside fixed text.
    Mixed(Regex),
    Variable,
}

impl Template {
    pub fn new(text: &str) -> Self {
        Self { text: text.to_owned(), segments: text.split('/').skip(1).map(Segment::new).collect() }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Each variable's name, after the position of its segment, from 1.
    pub fn variables(&self) -> impl Iterator<Item = (usize, &str)> {
        self.text.split('/').enumerate().flat_map(|(position, segment)| {
            variable().find_iter(segment).map(move |found| (position, name_in(found.as_str())))
        })
    }

    /// Whether `path`, as a URL has it, is one of its own.
    pub fn matches(&self, path: &str) -> bool {
        let mut given = path.split('/').skip(1);
        self.segments.iter().all(|segment| given.next().is_some_and(|text| segment.matches(text)))
            && given.next().is_none()
    }

    /// Its segments, not yet percent-encoded, with what `value` gives for each variable.
    pub fn filled(&self, mut value: impl FnMut(&str) -> String) -> Vec<String> {
        let mut fill = |found: &regex::Captures<'_>| value(name_in(&found[0]));
        let segments = self.text.split('/').skip(1);
        segments.map(|segment| variable().replace_all(&decoded(segment), &mut fill).into_owned()).collect()
    }

    /// Of two templates that match a path, the one with the lesser of these serves it.
    pub fn vagueness(&self) -> impl Iterator<Item = u8> {
        self.segments.iter().map(|segment| match segment {
            Segment::Fixed(_) => 0,
            Segment::Mixed(_) => 1,
            Segment::Variable => 2,
        })
    }
}

impl Segment {
    fn new(text: &str) -> Self {
        let fixed: Vec<_> = variable().split(text).map(decoded).collect();
        match fixed.as_slice() {
            [only] => Self::Fixed(only.clone()),
            _ if fixed.iter().all(String::is_empty) => Self::Variable,
            _ => {
                let parts: Vec<_> = fixed.iter().map(|part| regex::escape(part)).collect();
                Regex::new(&format!("(?s)^{}$", parts.join(".+"))).map_or(Self::Variable, Self::Mixed)
            }
        }
    }

    fn matches(&self, given: &str) -> bool {
        match self {
            Self::Fixed(text) => given == text || (given.contains('%') && decoded(given) == *text),
            Self::Mixed(pattern) => pattern.is_match(&decoded(given)),
            Self::Variable => !given.is_empty(),
        }
    }
}

fn variable() -> &'static Regex {
    compiled!(r"\{[^{}/]+\}")
}

fn name_in(braced: &str) -> &str {
    &braced[1..braced.len() - 1]
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}
