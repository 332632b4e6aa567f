//! Drops or lowers the faults that no visitor would suffer from.
//!
//! A check sees one response. Whether a missing target matters also depends on the markup that led to it, and
//! whether a 500 is a crash also depends on the server's log.

use std::sync::atomic::Ordering;

use http::{Method, StatusCode};
use memchr::memmem;
use stumble_report::{Step, compiled};

use super::served::Served;
use super::visitor::is_fragment;
use super::{Occurrence, Outcome, Visitor, own_text};
use crate::action::locate;
use crate::base::{Exchange, canary, locked, path_and_query};
use crate::checks::Evidence;
use crate::observe::error_page::{Sentence, was_sent_to_error_page};
use crate::page::usage::{self, Usage};
use crate::page::{Link, LinkKind, Page};

/// Weighs the `occurrences` of the `step` that `visitor` has just taken.
pub(super) fn weigh(
    occurrences: &mut Vec<Occurrence>,
    visitor: &Visitor,
    step: &Step,
    outcome: &Outcome,
    reads_log: bool,
) {
    if outcome.all().any(|it| it.exchange.request.method != Method::GET && it.is_healthy()) {
        visitor.site.has_written.store(true, Ordering::Relaxed);
    }
    // A trial seeks only a finding that a walk has made, which must not seem gone where examples were typed since.
    if !visitor.is_trial {
        occurrences.retain(|occurrence| !own_text::is_own_doing(occurrence, visitor, step, outcome));
    }
    // The source may declare routes that this deployment lacks, and no visitor sees the page that says so.
    if visitor.site.http.extras().vocabulary.is_some()
        && outcome.made_up
        && matches!(step, Step::Open { .. } | Step::Send { .. })
        && outcome.exchange.status().is_some_and(|status| matches!(status.as_u16(), 404 | 405))
    {
        occurrences.retain(|occurrence| occurrence.trace.is_some());
    }
    note_fragment(visitor, outcome);
    // A response without the library's header is one that no person gets. A report in the log may be another's.
    if !occurrences.is_empty()
        && let Step::Open { url } = step
        && locked(&visitor.site.fragments).contains(url.as_str())
    {
        for occurrence in occurrences.iter_mut().filter(|it| it.is_telling()) {
            occurrence.is_doubtful = true;
            occurrence.message.push_str(", for a fragment that was opened as a page");
        }
    }
    occurrences.retain_mut(|occurrence| {
        // No visitor sees the markup of a page that only turns down a tampered request.
        occurrence.is_doubtful |= occurrence.check.evidence == Evidence::Source
            && occurrence.is_made_up()
            && outcome.exchange.status().is_some_and(|status| status.is_client_error());
        let is_missing = occurrence.check.evidence == Evidence::MissingTarget;
        let is_bare_error = occurrence.check.evidence == Evidence::ErrorStatus && occurrence.trace.is_none();
        let is_its_request = |part: &&Outcome| {
            occurrence.request.as_ref().is_some_and(|request| request.url == part.exchange.url)
        };
        let Some(part) = outcome.all().filter(is_its_request).last().filter(|_| is_missing || is_bare_error)
        else {
            return true;
        };
        if was_sent_to_error_page(&part.exchange) {
            occurrence.request = Some(part.submission_info());
        }
        if is_bare_error {
            weigh_error(occurrence, part, reads_log);
            if visitor.site.has_written.load(Ordering::Relaxed) && is_deliberate_pause(&part.exchange) {
                occurrence.is_doubtful = true;
                occurrence.message.push_str(", perhaps since the walk switched something off");
            }
            return true;
        }
        let usage = usage_of_target(visitor, step, outcome);
        occurrence.is_doubtful |= usage == Usage::Marginal;
        usage != Usage::Never
    });
}

/// Notes the URL of a fragment, unless a plain link on its page leads there too.
fn note_fragment(visitor: &Visitor, outcome: &Outcome) {
    let url = &outcome.exchange.url;
    let [.., before, _] = visitor.history.views() else { return };
    let leads_there = |page: &Page| {
        page.url == *url || page.links.iter().any(|link| link.kind == LinkKind::Anchor && link.url == *url)
    };
    if is_fragment(&outcome.exchange)
        && outcome.exchange.method == Method::GET
        && !before.page.as_deref().is_some_and(leads_there)
    {
        locked(&visitor.site.fragments).insert(path_and_query(url), ());
    }
}

/// An error page for the walk's own input may be a refusal that has the wrong status.
fn weigh_error(occurrence: &mut Occurrence, outcome: &Outcome, reads_log: bool) {
    let exchange = &outcome.exchange;
    let is_our_input =
        outcome.made_up || outcome.verdict.is_some() || canary::is_in(exchange.request.url.as_str());
    if !outcome.crashed() {
        // The page of a row, such as a ticket, may have an error for its name.
        occurrence.is_doubtful |=
            outcome.made_up || (exchange.redirects.is_empty() && outcome.route.contains('{'));
    } else if reads_log && says_calm_sentence(outcome) {
        occurrence.may_be_refusal = true;
        if is_our_input {
            occurrence.is_doubtful = true;
            occurrence.message.push_str(", a refusal that deserves a 4xx");
        }
    }
}

/// Whether it is a 503 in the application's own words. A proxy's stock page or a runtime's message is an outage.
fn is_deliberate_pause(exchange: &Exchange) -> bool {
    let Ok(response) = &exchange.outcome else { return false };
    if response.status != StatusCode::SERVICE_UNAVAILABLE {
        return false;
    }
    let is_html = response.content_type().is_some_and(|it| it.contains("html"));
    let document = Served::of(exchange).filter(|_| is_html).and_then(|served| served.document());
    Sentence::of(response, document.as_ref()).is_some_and(|sentence| !sentence.is_technical())
}

fn says_calm_sentence(outcome: &Outcome) -> bool {
    let Ok(response) = &outcome.exchange.outcome else { return false };
    let document = outcome.page.as_ref().and_then(|_| Served::of(&outcome.exchange)?.document());
    response.status == StatusCode::INTERNAL_SERVER_ERROR
        && Sentence::of(response, document.as_ref()).is_some_and(|sentence| sentence.is_calm())
}

fn usage_of_target(visitor: &Visitor, step: &Step, outcome: &Outcome) -> Usage {
    let [.., before, _] = visitor.history.views() else { return Usage::Needed };
    let Some((page, served)) = before.page.as_ref().zip(before.served.as_ref()) else { return Usage::Needed };
    let is_wrong_method = outcome.exchange.status() == Some(StatusCode::METHOD_NOT_ALLOWED);
    match step {
        Step::Follow { link, .. } => match locate::find_link(page, link) {
            // A script may well send such a link with another method.
            Some(link) if is_wrong_method && page.has_scripts => {
                usage_of_link(visitor, page, served, link).min(Usage::Marginal)
            }
            Some(link) => usage_of_link(visitor, page, served, link),
            None => Usage::Needed,
        },
        Step::Submit { .. }
            if outcome.exchange.request.url.path() == page.url.path()
                && served.document().is_some_and(|document| usage::has_scripted_form(&document)) =>
        {
            Usage::Marginal
        }
        _ => Usage::Needed,
    }
}

fn usage_of_link(visitor: &Visitor, page: &Page, served: &Served, link: &Link) -> Usage {
    if !served.status.is_success() && usage::repeats_error(&link.url, &page.url) {
        // An error page's link to itself adds nothing to that error.
        Usage::Never
    } else if served.is_style_sheet() {
        // A trial has seen too few pages to tell, and its finding came from a walk that could.
        let is_used = |selector: &str| visitor.is_trial || applies_to_a_sample(visitor, selector);
        let css = String::from_utf8_lossy(&served.body);
        usage::in_style_sheet(&css, &served.url, link, is_used).unwrap_or(Usage::Needed)
    } else {
        served.document().map_or(Usage::Needed, |document| usage::on_page(&document, link))
    }
}

fn applies_to_a_sample(visitor: &Visitor, selector: &str) -> bool {
    // Few pages so much as hold the selector's names, and only those are parsed.
    let may_apply = |page: &Served| {
        selector.split(',').any(|alternative| {
            let mut names = compiled!(r"[.#]([A-Za-z0-9_-]+)").captures_iter(alternative);
            names.all(|name| memmem::find(&page.body, name[1].as_bytes()).is_some())
        })
    };
    let pages = locked(&visitor.site.samples).pages();
    let mut documents = pages.iter().filter(|page| may_apply(page)).filter_map(|page| page.document());
    documents.any(|document| usage::applies(selector, &document))
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::checks::fixture::Fixture;

    #[test]
    fn only_a_503_in_the_applications_own_words_is_deliberate() {
        let json = |status, message| {
            Fixture::new("/", status, "application/json", format!(r#"{{"message": "{message}"}}"#))
        };
        assert!(is_deliberate_pause(&json(503, "The shop is closed for stocktaking.").exchange));
        assert!(is_deliberate_pause(&Fixture::page("<h1>Duka limefungwa leo</h1>").status(503).exchange));
        assert!(!is_deliberate_pause(&json(500, "The shop is closed for stocktaking.").exchange));
        assert!(!is_deliberate_pause(&json(503, "Cannot read properties of undefined").exchange));
        assert!(!is_deliberate_pause(
            &Fixture::page("<h1>503 Service Unavailable</h1>").status(503).exchange
        ));
    }
}
