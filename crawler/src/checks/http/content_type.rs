//! `http/content-type`

use http::header;
use stumble_report::Severity;

use crate::base::{Response, canary};
use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation};
use crate::page::LinkKind;

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/content-type",
        severity: Severity::Warning,
        explanation: "\
A response has no `Content-Type`, or one that keeps a browser from using it.

A browser ignores a style sheet that is not `text/css`, refuses a script of the wrong type under
`nosniff`, and shows HTML sent as `text/plain` as source. A page in place of an image or a script is
usually a catch-all route that hides a missing file.

Silent: empty responses, errors, downloads, URLs that ask for source text, and a resource that
redirects to a page, as to a login.

```text
bad:   GET /site.css → Content-Type: text/plain
good:  GET /site.css → Content-Type: text/css
```",
    },
    family: Family::Http,
    evidence: Evidence::Response,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let response =
        observation.response().filter(|it| it.status.is_success() && !it.body.trim_ascii().is_empty());
    let Some(response) = response else { return Vec::new() };
    let Some(media_type) = response.media_type() else {
        return vec![Fault::new(observation.route, "the response has a body but no Content-Type")];
    };
    let exchange = observation.exchange;
    if observation.made_up || canary::is_in(exchange.url.as_str()) {
        return Vec::new();
    }
    let kind =
        if let Cause::Followed { link, .. } = observation.cause { link.kind } else { LinkKind::Anchor };
    let target = super::path_and_query(&exchange.url);
    let is_page = begins_like_a_page(&response.body);
    if kind.is_navigation() {
        let is_fault = is_page && media_type == "text/plain" && !is_meant_as_source(target, response);
        let fault =
            || Fault::new(observation.route, "a page is sent as text/plain, so a browser shows its source");
        return is_fault.then(fault).into_iter().collect();
    }
    let problem = match kind {
        _ if is_page && !exchange.redirects.is_empty() => return Vec::new(),
        LinkKind::Image if is_page => format!("the image {target} is an HTML page"),
        LinkKind::Script if is_page => format!("the script {target} is an HTML page"),
        LinkKind::Style if media_type != "text/css" => {
            format!("the style sheet {target} is sent as {media_type}, so a browser ignores it")
        }
        LinkKind::Script if refuses_script(&media_type, response) => {
            format!("the script {target} is sent as {media_type}, so a browser refuses it")
        }
        _ => return Vec::new(),
    };
    vec![Fault::new(super::resource_key(&exchange.url), problem)]
}

fn begins_like_a_page(body: &[u8]) -> bool {
    let start = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body).trim_ascii_start();
    [&b"<!doctype html"[..], b"<html"]
        .iter()
        .any(|opening| start.get(..opening.len()).is_some_and(|start| start.eq_ignore_ascii_case(opening)))
}

fn is_meant_as_source(target: &str, response: &Response) -> bool {
    const HINTS: [&str; 9] =
        ["raw", "source", "src", "txt", "text", "plain", "download", "export", "uploads"];
    let mut words = target.split(|character: char| !character.is_ascii_alphabetic());
    response.headers.contains_key(header::CONTENT_DISPOSITION)
        || words.any(|word| HINTS.iter().any(|hint| word.eq_ignore_ascii_case(hint)))
}

fn refuses_script(media_type: &str, response: &Response) -> bool {
    let options = response.headers.get(header::X_CONTENT_TYPE_OPTIONS);
    if options.is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"nosniff")) {
        return !["javascript", "ecmascript", "jscript"].iter().any(|name| media_type.contains(name));
    }
    ["image/", "audio/", "video/", "text/csv"].iter().any(|start| media_type.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    const PAGE: &str = "<!DOCTYPE html><title>Shop</title>";

    fn load(markup: &str, response: &Fixture) -> usize {
        response.run_followed(&CHECK, &Fixture::page(markup)).len()
    }

    #[test]
    fn a_body_needs_a_type_and_a_page_needs_its_own() {
        assert_eq!(
            Fixture::new("/", 200, "", "x").messages(&CHECK),
            ["the response has a body but no Content-Type"]
        );
        assert_eq!(Fixture::new("/", 200, "", "").run(&CHECK), []);
        assert_eq!(Fixture::new("/about", 200, "text/plain", PAGE).keys(&CHECK), ["GET /about"]);
        assert_eq!(Fixture::new("/about?view=raw", 200, "text/plain", PAGE).run(&CHECK), []);
    }

    #[test]
    fn a_resource_is_judged_as_a_browser_would() {
        let (style, script, image) =
            ("<link rel=stylesheet href=/a>", "<script src=/a></script>", "<img src=/a>");
        let sent = |media_type, body: &str| Fixture::new("/a", 200, media_type, body);
        assert_eq!(load(style, &sent("text/plain", "p {}")), 1);
        assert_eq!(load(style, &sent("Text/CSS; charset=utf-8", "p {}")), 0);
        assert_eq!(load(image, &sent("text/html", PAGE)), 1);
        assert_eq!(load(image, &sent("text/html", "GIF89a")), 0);
        assert_eq!(load(script, &sent("text/html", PAGE)), 1);
        let mut plain = sent("text/plain", "go()");
        assert_eq!(load(script, &plain), 0);
        let headers = &mut plain.exchange.outcome.as_mut().unwrap().headers;
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, "nosniff".parse().unwrap());
        assert_eq!(load(script, &plain), 1);
    }
}
