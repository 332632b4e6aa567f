//! `http/broken-link`

use http::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use stumble_report::Severity;
use url::Url;

use crate::base::{canary, segments};
use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation, Submission};
use crate::lexicon::{Concept, PageSign, names, title_parts};
use crate::observe::error_page::{headings, headline, is_error_url};
use crate::page::{Form, Kind, Link, Page, usage};

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/broken-link",
        severity: Severity::Error,
        explanation: "\
A link or a form of the application leads to a URL that does not exist.

The application offered the way itself, so a visitor who takes it meets a dead end. A link is broken
if it answers 404, 405 or 410, or leads to a page whose headline is \"Page not found\", whatever its status. A form
is broken if its action answers 404 or 405.

A warning: a link to a row that the walk may have deleted, one that a script may handle, one in the page's `head`,
and one that may be an example: in a code sample, after \"for example\", or a URL that a sentence spells out.

Silent: 401, 403 and 429; URLs that Stumble altered, or that came from text it typed; links that are disabled,
that a script handles, or that are hidden outside a menu or a tab; an error page's link to itself; a 404 of a form for
one object, which may have been deleted; a search or a list that answers 404 while it is empty; and a wiki's page that
is not written yet.

One link of the layout is one finding, also where each page puts its own name into the URL. So are five or
more broken links from one page into one top folder.

```html
<a href=/abuot>About us</a>  <!-- bad -->
<a href=/about>About us</a>  <!-- good -->
```",
    },
    family: Family::Http,
    evidence: Evidence::MissingTarget,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let fault = match observation.cause {
        Cause::Submitted(submission) => broken_form(observation, &submission),
        _ => broken_link(observation),
    };
    fault.into_iter().collect()
}

fn broken_link(observation: &Observation<'_>) -> Option<Fault> {
    let (link, status) = super::offered_link(observation).filter(|(link, _)| link.kind.is_navigation())?;
    let result = if status.is_success() {
        format!("leads to a page that says {:?}", not_found_headline(observation, link)?)
    } else if status == StatusCode::METHOD_NOT_ALLOWED
        || (super::is_missing(status) && !is_working_page(observation, link))
    {
        format!("answers {status}")
    } else {
        return None;
    };
    let target = super::path_and_query(&link.url);
    let message = match link.text.as_str() {
        "" => format!("the link to {target} {result}"),
        text => format!("the link {text:?} to {target} {result}"),
    };
    Some(Fault::new(super::failed_route(observation), message))
}

/// What a page with a status of success says of not existing, unless the link promised just that.
fn not_found_headline(observation: &Observation<'_>, link: &Link) -> Option<String> {
    let headline = headline(observation.document?, PageSign::NotFound)?;
    let was_promised = is_error_url(&link.url)
        || PageSign::NotFound.heads(&link.text)
        || matches!(observation.cause, Cause::Followed { from, .. } if from.text.contains(&headline));
    (!was_promised).then_some(headline)
}

/// Whether a 404 comes with the very page that the link promised, which only has nothing to list.
fn is_working_page(observation: &Observation<'_>, link: &Link) -> bool {
    let (Some(document), Cause::Followed { from, .. }) = (observation.document, observation.cause) else {
        return false;
    };
    let page = &document.page;
    if invites_writing(page, link, from) {
        return true;
    }
    let lines = || page.text.lines().chain([page.title.as_str()]);
    if observation.exchange.status() != Some(StatusCode::NOT_FOUND)
        || lines().any(|line| PageSign::NotFound.heads(line) || line.contains("404"))
    {
        return false;
    }
    // The site's own name and its menus are on the page before, too.
    let is_promised = |name: &str| {
        !name.is_empty() && name.to_lowercase() == link.text.to_lowercase() && !from.title.contains(name)
    };
    let is_named = headings(document).take(2).any(|heading| is_promised(&heading))
        || title_parts(&page.title).any(is_promised);
    let is_empty = |line: &str| PageSign::EmptyList.is_in(line) && !from.text.contains(line);
    let is_about_target = || headings(document).take(2).any(|heading| names_subject(&heading, link, from));
    is_named || (!page.links.is_empty() && (page.text.lines().any(is_empty) || is_about_target()))
}

/// Whether a missing page offers to write what `link` named, as a wiki's does.
fn invites_writing(page: &Page, link: &Link, from: &Page) -> bool {
    let is_about_it = |url: &Url| usage::shares_subject(url, &link.url);
    let leads_to_editor = |offer: &Link| {
        let parts = usage::parts(&offer.url);
        let own = usage::parts(&link.url);
        is_about_it(&offer.url)
            && parts
                .iter()
                .any(|part| !own.contains(part) && !part.contains('/') && Concept::Writing.is_in(part))
            && from.links.iter().all(|known| known.url != offer.url)
    };
    let is_editor = |form: &Form| {
        let has_area = |form: &Form| form.controls.iter().any(|control| control.kind == Kind::Textarea);
        // A layout's feedback form, too, may post to whichever page it is on.
        has_area(form) && is_about_it(&form.action) && !from.forms.iter().any(has_area)
    };
    page.links.iter().any(leads_to_editor) || page.forms.iter().any(is_editor)
}

/// Whether a heading speaks of what the link's last segment names. An error page repeats the path instead.
fn names_subject(heading: &str, link: &Link, from: &Page) -> bool {
    let segment = segments(&link.url).last().unwrap_or_default();
    let subject = percent_decode_str(segment).decode_utf8_lossy().replace('_', " ");
    let is_site_name = from.title.contains(heading) && heading != subject;
    !is_site_name && names(heading, &subject)
}

fn broken_form(observation: &Observation<'_>, submission: &Submission<'_>) -> Option<Fault> {
    let exchange = observation.exchange;
    let path = exchange.url.path();
    let has_id = submission.route.contains('{') || canary::is_in(path);
    if observation.made_up || !exchange.redirects.is_empty() {
        return None;
    }
    let status = exchange.status()?;
    let is_broken = status == StatusCode::METHOD_NOT_ALLOWED
        || (status == StatusCode::NOT_FOUND && !has_id && !may_be_about_the_values(observation, submission));
    let message = format!("the form that sends {} {path} gets {status}", exchange.method);
    is_broken.then(|| Fault::new(submission.route, message))
}

/// Whether a 404 may mean that the form's action exists, and did not find what the fields name.
fn may_be_about_the_values(observation: &Observation<'_>, submission: &Submission<'_>) -> bool {
    let url = &observation.exchange.url;
    let picks_an_object = submission.form.controls.iter().any(|control| {
        let name = control.name.to_ascii_lowercase();
        let is_key = ["id", "code", "number", "slug", "sku"].iter().any(|key| name.ends_with(key));
        is_key || (control.kind == Kind::Hidden && control.value.parse::<u64>().is_ok())
    });
    let answers_the_form = observation.document.is_some_and(|document| {
        let page = &document.page;
        canary::is_in(&page.text) || page.forms.iter().any(|form| form.action.path() == url.path())
    });
    let is_search =
        observation.exchange.method == Method::GET && url.query().is_some_and(|it| !it.is_empty());
    is_search || picks_an_object || answers_the_form || url.path() == submission.from.url.path()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;
    use crate::observe::Verdict;

    #[test]
    fn a_link_that_the_application_made_is_broken_by_404_405_and_410() {
        let from = Fixture::page("<a href=/abuot>About</a>");
        let response = |status| Fixture::page("").at("/abuot").status(status);
        let expected = Fault::new("GET /abuot", "the link \"About\" to /abuot answers 404 Not Found");
        assert_eq!(response(404).run_followed(&CHECK, &from), [expected]);
        assert_eq!(response(410).run_followed(&CHECK, &from).len(), 1);
        assert_eq!(response(405).run_followed(&CHECK, &from).len(), 1);
        for status in [200, 401, 403, 429] {
            assert_eq!(response(status).run_followed(&CHECK, &from), []);
        }
        assert_eq!(response(404).run(&CHECK), []);
        assert_eq!(response(404).made_up().run_followed(&CHECK, &from), []);
        assert_eq!(response(404).run_followed(&CHECK, &Fixture::page("<a href=/zqabcde>x</a>")), []);
        assert_eq!(response(404).run_followed(&CHECK, &Fixture::page("<img src=/abuot>")), []);
    }

    fn submit(fields: &str, route: &str, status: u16) -> usize {
        let source = format!("<form method=post action=/send>{fields}</form>");
        let from = Fixture::page(&source).document().unwrap().page;
        let mut response = Fixture::page("Not found").at("/send").status(status);
        response.exchange.method = Method::POST;
        let (values, verdict) = (&stumble_report::Values::new(), Verdict::Refused);
        let submission =
            Submission { from: &from, form: &from.forms[0], button: None, values, route, verdict };
        response.run_after(&CHECK, Cause::Submitted(submission)).len()
    }

    #[test]
    fn a_form_is_broken_unless_it_may_have_named_something_that_is_gone() {
        assert_eq!(submit("<input name=message>", "POST /send", 404), 1);
        assert_eq!(submit("<input name=order_id>", "POST /send", 405), 1);
        assert_eq!(submit("<input name=order_id>", "POST /send", 404), 0);
        assert_eq!(submit("<input type=hidden name=item value=7>", "POST /send", 404), 0);
        assert_eq!(submit("", "POST /{id}", 404), 0);
        assert_eq!(submit("", "POST /{id}", 405), 1);
    }

    #[test]
    fn what_the_page_says_counts_beside_its_status() {
        let from = Fixture::page("<a href=/orders>Orders</a>");
        for (status, body, is_broken) in [
            (200, "<p>Menu<h1>Page not found</h1><p>Try the search.", true),
            (200, "<p>Menu<h1>404</h1><p>Seite nicht gefunden", true),
            (200, "<p>Menu<h1>404</h1><p>A room with a view.", false),
            (200, "<h1>Statuses</h1><p>OK<p>Not found", false),
            (200, "<h1 hidden>Page not found</h1><p>a<p>b<p>c", false),
            (404, "<h1>Orders</h1><table></table>", false),
            (404, "<a href=/>Home</a><p>No results.", false),
            (404, "<h1>Pages that link to “orders”</h1><a href=/>Home</a>", false),
            (404, "<h1>No route for /orders</h1><a href=/>Home</a>", true),
            (404, "<h1>Orders</h1><p>Page not found", true),
            (404, "<a href=/orders>Orders</a><h1>Hups</h1>", true),
        ] {
            let faults = Fixture::page(body).at("/orders").status(status).run_followed(&CHECK, &from);
            assert_eq!(faults.len(), usize::from(is_broken), "{body}");
        }
    }

    #[test]
    fn a_page_that_offers_to_be_written_is_not_missing() {
        let from = Fixture::page("<a href=/wiki/Chai_bora>Soma</a>");
        for (body, is_broken) in [
            ("<a href='/w.php?title=Chai+bora&action=edit'>Unda</a>", false),
            ("<h1>Page not found</h1><a href=/wiki/Chai_bora/edit>Unda</a>", false),
            ("<form method=post><textarea name=text></textarea></form>", false),
            ("<a href=/profile/edit>Wasifu</a>", true),
            ("<a href='/users/create?next=/wiki/Chai_bora'>Jiunge</a>", true),
        ] {
            let faults = Fixture::page(body).at("/wiki/Chai_bora").status(404).run_followed(&CHECK, &from);
            assert_eq!(faults.len(), usize::from(is_broken), "{body}");
        }
    }
}
