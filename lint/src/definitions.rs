//! The names of one kind that an application defines in one place.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use crate::checks::{self, Check};

/// How much of what may be defined a reader has seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Seen {
    /// Everything: any other name is missing.
    All,
    /// A library may add names of its own, but hardly one that is a slip of the finger from one of these.
    Most,
    /// Any name may be defined elsewhere.
    Some,
}

impl Seen {
    pub fn all_if(is_complete: bool) -> Self {
        if is_complete { Self::All } else { Self::Some }
    }
}

#[derive(Debug, Clone)]
pub struct Definitions {
    /// The check that reports a missing one.
    pub check: &'static Check,
    /// What one is called, such as `action`.
    pub noun: &'static str,
    /// Where it would be, such as `in struts-config.xml`; may be empty.
    pub home: String,
    pub names: HashSet<String>,
    /// Names with `*` for the parts that are computed.
    pub patterns: Vec<String>,
    /// Folders whose files count as names.
    pub folders: BTreeSet<String>,
    pub seen: Seen,
}

impl Definitions {
    pub fn new(
        check: &'static Check,
        noun: &'static str,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        Self {
            check,
            noun,
            home: String::new(),
            names,
            patterns: Vec::new(),
            folders: BTreeSet::new(),
            seen: Seen::All,
        }
    }

    pub fn files(noun: &'static str, folders: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let folders = folders.into_iter().map(Into::into).collect();
        Self { folders, ..Self::new(&checks::MISSING_FILE, noun, [""; 0]) }
    }

    pub fn at(self, home: impl Into<String>) -> Self {
        Self { home: home.into(), ..self }
    }

    /// Finishes the list, so that references can share it.
    pub fn seen(self, seen: Seen) -> Arc<Self> {
        Arc::new(Self { seen, ..self })
    }

    /// Adds a name, or a pattern if it has a `*`.
    pub fn add(&mut self, name: String) {
        if name.contains('*') {
            self.patterns.push(name);
        } else {
            self.names.insert(name);
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains(name) || self.patterns.iter().any(|pattern| wildcards(pattern, name).is_some())
    }
}

/// What each `*` of `pattern` stands for in `name`, if it matches. Each takes as little as it can.
pub fn wildcards<'a>(pattern: &str, name: &'a str) -> Option<Vec<&'a str>> {
    let pattern = pattern.replace("**", "*");
    let mut parts = pattern.split('*');
    let mut rest = name.strip_prefix(parts.next()?)?;
    let Some(last) = parts.next_back() else { return rest.is_empty().then(Vec::new) };
    rest = rest.strip_suffix(last)?;
    let mut taken = Vec::new();
    for part in parts {
        let (before, after) = rest.split_once(part)?;
        taken.push(before);
        rest = after;
    }
    taken.push(rest);
    Some(taken)
}

/// `template` with `{1}` and so on replaced by what the wildcards took, and `{0}` by the whole name.
pub fn substituted(template: &str, name: &str, taken: &[&str]) -> String {
    let parts = std::iter::once(&name).chain(taken).take(10).enumerate();
    parts.fold(template.to_owned(), |text, (index, part)| text.replace(&format!("{{{index}}}"), part))
}
