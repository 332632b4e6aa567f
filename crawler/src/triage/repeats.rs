//! Joins the entries that are one cause under several ids, which shows only when they lie side by side.

use std::collections::HashMap;

use stumble_report::{Excerpt, StackTrace, Step};
use url::Url;

use super::store::Entry;
use crate::base::canary;
use crate::checks::{Definition, Evidence};
use crate::page::usage;

/// What entries of one cause have in common.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Likeness {
    /// A link's text or a form's fields, and the parts of its URL that do not come from its page.
    Link(String, Vec<String>),
    /// A check, and a line of markup with the column of its end tag.
    Markup(&'static str, String, usize),
    /// Steps that end in a crash.
    Crash(String),
}

/// Keeps the entry that says most of each cause.
pub(super) fn join(entries: &mut Vec<Entry>) {
    entries.sort_by_cached_key(|entry| {
        let occurrence = &entry.occurrence;
        let is_after_end = occurrence.trace.as_ref().is_some_and(is_thrown_at_shutdown);
        let is_untraced = occurrence.trace.is_none();
        (is_untraced, is_after_end, !entry.is_confirmed(), occurrence.is_doubtful, occurrence.id.clone())
    });
    let (mut kept, mut places) = (Vec::<Entry>::new(), HashMap::new());
    for entry in entries.drain(..) {
        let place = likeness(&entry).map_or(kept.len(), |it| *places.entry(it).or_insert(kept.len()));
        // Two traces are two causes, even in one request, unless the second comes of the first.
        match kept
            .get_mut(place)
            .filter(|_| entry.occurrence.trace.as_ref().is_none_or(is_thrown_at_shutdown))
        {
            Some(first) => {
                first.count += entry.count;
                if entry.occurrence.is_bare_crash() {
                    first.occurrence.promote(entry.occurrence.check);
                }
            }
            None => kept.push(entry),
        }
    }
    *entries = kept;
}

/// PHP still runs shutdown functions after a fatal error, on half-built objects. The engine is their only caller.
fn is_thrown_at_shutdown(trace: &StackTrace) -> bool {
    let mut calls = trace.text.lines().filter(|line| line.trim_start().starts_with('#')).rev();
    calls.next().is_some_and(|last| last.ends_with("{main}"))
        && calls.next().is_some_and(|outermost| outermost.contains(" [internal function]: "))
}

fn likeness(entry: &Entry) -> Option<Likeness> {
    let occurrence = &entry.occurrence;
    let request = occurrence.request.as_ref()?;
    match (occurrence.check.evidence, entry.steps.last()?) {
        (Evidence::MissingTarget, Step::Follow { link, .. }) => {
            of_link(&link.text, &request.request.url, request.request.referrer.as_ref()?)
        }
        (Evidence::MissingTarget, Step::Submit { form, .. }) => {
            let form = format!("{:?} {:?}", form.button, form.fields);
            of_link(&form, &request.request.url, request.request.referrer.as_ref()?)
        }
        (Evidence::Source, _) => of_markup(occurrence.check, occurrence.excerpt.as_ref()?),
        (Evidence::ErrorStatus | Evidence::ServerReport | Evidence::Response, _)
            if entry.is_confirmed() && (occurrence.is_fatal() || occurrence.is_bare_crash()) =>
        {
            Some(of_crash(&request.route, &entry.steps))
        }
        _ => None,
    }
}

/// A layout's link may be relative, or hold the name of whichever page it is on.
fn of_link(text: &str, target: &Url, page: &Url) -> Option<Likeness> {
    let (mut own, of_page) = (usage::parts(target), usage::parts(page));
    own.retain(|part| !of_page.contains(part));
    (!text.is_empty()).then(|| Likeness::Link(text.to_owned(), own))
}

/// One piece of a template gets a key for each element that it is put into. An end tag alone on its line looks
/// like any other.
fn of_markup(check: &Definition, excerpt: &Excerpt) -> Option<Likeness> {
    let is_end_tag = excerpt.text.chars().skip(excerpt.mark_start).take(2).eq("</".chars());
    let has_context = excerpt.text.trim().chars().count() > excerpt.mark_length;
    (is_end_tag && has_context).then(|| Likeness::Markup(check.name(), excerpt.text.clone(), excerpt.column))
}

fn of_crash(route: &str, steps: &[Step]) -> Likeness {
    Likeness::Crash(canary::replace(&format!("{route} {steps:?}"), |_| String::new()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layouts_link_is_alike_on_each_page() {
        let url = |path: &str| Url::parse("http://shop.test/").unwrap().join(path).unwrap();
        let link = |text, target, page| of_link(text, &url(target), &url(page)).unwrap();
        assert_eq!(link("Print", "/print/tea", "/pages/tea"), link("Print", "/print/jam", "/w?title=jam"));
        assert_eq!(link("Help", "/cart/help", "/cart/"), link("Help", "/blog/2/help", "/blog/2/"));
        assert_ne!(link("More", "/abuot", "/"), link("More", "/pricse", "/"));
        assert_ne!(link("Print", "/print/tea", "/tea"), link("Mail", "/print/jam", "/jam"));
    }

    #[test]
    fn a_stray_end_tag_is_alike_by_the_markup_beside_it() {
        let stray = |source: &str| {
            let at = source.rfind("</").unwrap();
            of_markup(
                crate::checks::named("html/stray-end-tag").unwrap(),
                &Excerpt::at(source, at..source.len()),
            )
        };
        assert_eq!(stray("<main>\n</ul></ul>").unwrap(), stray("<div>\n<form>\n</ul></ul>").unwrap());
        assert_ne!(stray("</ul></ul>"), stray("</li></ul>"));
        assert_eq!(stray("<main>\n  </div>"), None);
    }

    #[test]
    fn only_a_stack_that_the_engine_began_is_of_the_shutdown() {
        let is_late = |outermost: &str| {
            let log = format!(
                "PHP Fatal error:  Uncaught Error: no in /srv/a.php:3\nStack trace:\n\
                 #0 [internal function]: draw()\n#1 {outermost}: finish()\n#2 {{main}}\n  thrown in /srv/a.php on line 3\n"
            );
            is_thrown_at_shutdown(&stumble_report::trace::find_all(&log)[0])
        };
        assert!(is_late("[internal function]") && !is_late("/srv/index.php(9)"));
    }

    #[test]
    fn a_crash_without_its_trace_joins_the_same_steps_with_it() {
        use crate::checks::{Fault, fixture::Fixture, named};
        use crate::execute::Occurrence;
        use crate::observe::RequestInfo;

        let exchange = Fixture::page("").exchange;
        let request = std::sync::Arc::new(RequestInfo {
            method: exchange.method,
            url: exchange.url.clone(),
            unchanged: exchange.url,
            request: exchange.request,
            route: "GET /find".to_owned(),
            status: Some(500),
            made_up: false,
            took_too_long: false,
            in_browser: false,
            trace_id: exchange.trace_id,
        });
        let entry = |check: &str, id: &str, url: &str| {
            let trace = check.starts_with("server").then(|| {
                stumble_report::trace::find_all("TypeError: no\n    at find (/srv/app.js:1:1)").remove(0)
            });
            let fault = Fault { trace, ..Fault::new(id, id) };
            let occurrence = Occurrence::of_fault(named(check).unwrap(), fault).at(request.clone());
            let steps = [Step::Open { url: url.to_owned() }];
            let trail = crate::action::Trail::of(&steps);
            let mut store = crate::triage::store::FindingStore::default();
            store.enter(crate::triage::Suspect::new(occurrence.clone(), trail, false));
            store.confirm(&occurrence.id, &occurrence, &steps, false);
            store.take_entries(Vec::new()).remove(0)
        };
        let mut entries = vec![
            entry("http/server-error", "bare", "/find?q=zqabcde"),
            entry("server/exception", "traced", "/find?q=zqfghij"),
            entry("http/server-error", "other", "/find?page=0"),
        ];
        join(&mut entries);
        let kept: Vec<_> =
            entries.iter().map(|it| (&*it.occurrence.message, it.occurrence.check.name())).collect();
        assert_eq!(kept, [("traced", "http/server-error"), ("other", "http/server-error")]);
    }
}
