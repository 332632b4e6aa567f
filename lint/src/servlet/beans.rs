//! The names under which something may be put into a page, a request or a session.
//!
//! Which action runs before which page is known only at run time, so a name counts wherever it is defined.

use std::collections::HashSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Application, Library, TILES};
use crate::checks;
use crate::definitions::{Definitions, Seen};
use crate::source::Source;
use crate::syntax::{compiled, xml};

/// What one file of Java, or the scriptlets of one page, say.
#[derive(Default)]
struct Code<'a> {
    strings: Vec<&'a str>,
    constants: Vec<&'a str>,
    /// The first argument of each `setAttribute`.
    attributes: Vec<&'a str>,
}

/// `declared` are the names that the framework's own configuration adds.
pub fn bean_names<'a>(
    application: &'a Application<'_>,
    declared: impl Iterator<Item = &'a str>,
    seen: Seen,
) -> Arc<Definitions> {
    let mut beans = Definitions::new(&checks::MISSING_BEAN, "bean", declared);
    beans.patterns = ["org.apache.*", "javax.*", "jakarta.*"].map(String::from).into();
    for page in &application.pages {
        for tag in &page.tags {
            let is_guard = page.library(tag) == Library::Logic && tag.name.ends_with("resent");
            let declares_name = is_guard || tag.prefix == "@" || page.library(tag) == Library::Tiles;
            let naming = ["id", "indexId", "var", "varStatus", "name-given"]
                .into_iter()
                .chain(declares_name.then_some("name"));
            beans.names.extend(naming.filter_map(|name| tag.get(name)).map(|name| name.text.clone()));
        }
    }
    for root in TILES.into_iter().chain(["beans", "taglib"]).flat_map(|root| application.documents(root)) {
        let naming = |element: &'a xml::Element| {
            [element.value("name"), element.value("key"), element.value("id"), &element.text.text]
        };
        beans.names.extend(root.1.descendants().flat_map(naming).map(str::to_owned));
    }

    let java =
        application.class_path.par_iter().filter(|source| source.has_extension(&["java", "groovy", "kt"]));
    let codes: Vec<_> = java
        .map(|source| read(source.text()))
        .chain(application.pages.par_iter().map(|page| scriptlets(&page.source)))
        .collect();
    beans.names.extend(codes.iter().flat_map(|code| &code.strings).map(|text| (*text).to_owned()));
    let constants: HashSet<_> = codes.iter().flat_map(|code| &code.constants).collect();
    let mut seen = seen;
    for name in codes.iter().flat_map(|code| &code.attributes) {
        if let Some(start) = compiled!(r#"^"([^"]+)"\s*\+"#).captures(name) {
            beans.patterns.push(format!("{}*", &start[1]));
        } else if let Some(constant) = compiled!(r"^(?:\w+\.)*([A-Z][A-Z0-9_]+)$").captures(name)
            && !name.contains("Globals.")
            && !constants.contains(&&constant[1])
        {
            seen = seen.max(Seen::Most);
        }
    }
    beans.seen(seen)
}

fn scriptlets(page: &Source) -> Code<'_> {
    let pieces = compiled!(r"(?s)<%--.*?--%>|<%[^@].*?%>")
        .find_iter(page.text())
        .filter(|it| !it.as_str().starts_with("<%--"));
    pieces.map(|piece| read(piece.as_str())).fold(Code::default(), |mut all, code| {
        all.strings.extend(code.strings);
        all.constants.extend(code.constants);
        all.attributes.extend(code.attributes);
        all
    })
}

/// Tokens are enough for this, and parsing every class would take most of the run's time.
fn read(java: &str) -> Code<'_> {
    let tokens = compiled!(
        r#"/\*(?s:.*?)\*/|//.*|'(?:\\.|[^'\\])'|"(?:\\.|[^"\\\n])*"|setAttribute\s*\(|[A-Z][A-Z0-9_]+\s*="#
    );
    let mut code = Code::default();
    for token in tokens.find_iter(java) {
        match token.as_str() {
            text if text.starts_with(['/', '\'']) => {}
            text if text.starts_with('"') => code.strings.push(&text[1..text.len() - 1]),
            text if text.ends_with('(') => {
                code.attributes.extend(java[token.end()..].split([',', ';', ')']).next().map(str::trim));
            }
            text => code.constants.push(text.trim_end_matches('=').trim_end()),
        }
    }
    code
}
