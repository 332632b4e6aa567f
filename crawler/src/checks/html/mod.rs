//! The `html/` checks.
//!
//! They run on every page, so each first asks something cheap of the one parse that the page has had.
//! Only where that shows a fault is the source read again, to name the place: see [`diagnosis`].

mod broken_anchor;
mod diagnosis;
mod doctype;
mod duplicate_id;
mod encoding;
mod misnested_element;
#[cfg(test)]
mod properties;
mod stray_end_tag;
mod syntax;
mod template_residue;
mod unclosed_element;
mod xml_syntax;

use std::cell::OnceCell;

use html5ever::tree_builder::QuirksMode;

use self::diagnosis::{Diagnosis, Kind};
use super::{Fault, MAX_FAULTS, Observation, distinct};
use crate::page::Document;

family! { const:
    unclosed_element,
    misnested_element,
    stray_end_tag,
    xml_syntax,
    encoding,
    template_residue,
    syntax,
    doctype,
    duplicate_id,
    broken_anchor,
}

/// Work on one observation that several checks share. It is done on first use.
#[derive(Debug, Default)]
pub struct Shared {
    diagnosis: OnceCell<Diagnosis>,
}

impl Shared {
    fn diagnosis(&self, document: &Document) -> &Diagnosis {
        self.diagnosis.get_or_init(|| Diagnosis::of(&document.source))
    }
}

/// The page, if the application's author wrote it.
///
/// A crash is reported as such, whatever its page looks like. A refusal without a modern doctype is
/// taken for the server's stock page.
fn authored<'a>(observation: &Observation<'a>) -> Option<&'a Document> {
    let document = observation.document?;
    let status = observation.exchange.status()?;
    let is_own_refusal = status.is_client_error() && document.html.quirks_mode != QuirksMode::Quirks;
    ((status.is_success() || is_own_refusal) && !document.source.trim_start().is_empty()).then_some(document)
}

/// Whether the source is a whole page, and not a fragment for a script to insert.
fn is_whole_page(document: &Document) -> bool {
    let source = document.source.as_bytes();
    memchr::memchr_iter(b'<', source).any(|at| {
        ["<!doctype", "<html", "<head", "<body", "<frameset"].iter().any(|opening| {
            source[at..].split_at_checked(opening.len()).is_some_and(|(start, rest)| {
                start.eq_ignore_ascii_case(opening.as_bytes())
                    && rest.first().is_some_and(|next| *next == b'>' || next.is_ascii_whitespace())
            })
        })
    })
}

/// The faults of one kind in the tags of a page that is read as HTML.
fn tag_faults(observation: &Observation<'_>, kind: Kind) -> Vec<Fault> {
    match authored(observation) {
        Some(document) if !document.is_xml && !document.error_lines.is_empty() => {
            distinct(observation.markup.diagnosis(document).faults(kind, &document.source, observation))
        }
        _ => Vec::new(),
    }
}
