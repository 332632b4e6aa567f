//! `http/leaked-error`
//!
//! Any trace in a response of 400 or more is a leak. A healthy response may show one on purpose, so there it
//! takes a sign that the runtime or an error handler wrote it.

use std::sync::LazyLock;

use memchr::memmem;
use percent_encoding::percent_decode;
use regex::Regex;
use stumble_report::{Severity, StackTrace, trace};

use crate::base::{Response, canary};
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::page::Document;

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/leaked-error",
        severity: Severity::Error,
        explanation: "\
The response shows a stack trace or a runtime's warning to the visitor.

Something went wrong on the server, even if the status is 200, and the visitor learns its paths and code.

Silent: a healthy page that shows a trace on purpose, such as documentation or a log viewer; text that
Stumble typed; and a framework's development page for a 4xx, such as a missing record.

```php
echo $_GET['colour'];                          // bad: Warning: Undefined array key \"colour\"
```

```php
echo htmlspecialchars($_GET['colour'] ?? '');  // good
```",
    },
    family: Family::Http,
    evidence: Evidence::Response,
    judge: Some(run),
};

const MAX_BODY_BYTES: usize = 1024 * 1024;
/// How much text an error page has beside its trace, at most.
const ERROR_PAGE_LETTERS: usize = 600;

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("a valid pattern")
}

/// PHP's own markup. A page that quotes it has it escaped.
static PHP_MARKUP: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?s)<br />\r?\n<b>[A-Z][a-zA-Z ]+</b>:  .*? in <b>[^<]+</b> on line <b>\d+</b><br />")
});
static BOLD_OR_BREAK: LazyLock<Regex> = LazyLock::new(|| pattern("</?b>|<br />"));
static FAILURE_HEADING: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?ix)^(?:(?:oops|whoops|sorry)\W*)?(?:
            something\ went\ wrong | an?\ (?:\w+\ )?(?:error|exception)\ (?:has\ )?occurr?ed.*
          | (?:internal\ |unexpected\ |unhandled\ |fatal\ |application\ )?(?:server\ )?(?:error|exception)
        )?\W*$",
    )
});
static SAMPLE_FILE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\.(?:log|txt|md|rst|out)$"));

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(response) = observation.response() else { return Vec::new() };
    let has_failed = response.status.as_u16() >= 400;
    let mut traces = in_php_markup(observation, response);
    traces.extend(match observation.document {
        Some(document) => on_page(document, has_failed),
        None => in_data(observation, response, has_failed),
    });
    // A bare message adds nothing to a status that already tells of the failure.
    traces.retain(|trace| !(has_failed && trace.site().is_none()));
    traces.retain(|trace| !(response.status.is_client_error() && trace.is_routine()));
    traces.retain(|trace| !was_typed(observation, trace));
    let mut faults: Vec<Fault> = Vec::new();
    for trace in traces {
        let key = trace::CrashSite::of(&trace).id();
        if faults.iter().all(|fault| fault.key != key) {
            let message = format!("the response shows {}", trace.title());
            faults.push(Fault { trace: Some(trace), ..Fault::new(key, message) });
        }
    }
    faults
}

/// What PHP printed wherever it was: also inside a tag or a script, or before the bytes of an image.
fn in_php_markup(observation: &Observation<'_>, response: &Response) -> Vec<StackTrace> {
    if memmem::find(&response.body, b"</b> on line <b>").is_none() || is_download(observation, response) {
        return Vec::new();
    }
    let body = String::from_utf8_lossy(&response.body);
    let notices = PHP_MARKUP.find_iter(&body).map(|found| {
        let text = BOLD_OR_BREAK.replace_all(found.as_str(), "");
        [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&#039;", "'"), ("&amp;", "&")]
            .iter()
            .fold(text.into_owned(), |text, (entity, character)| text.replace(entity, character))
    });
    notices.take(100).flat_map(|notice| trace::find_all(&notice)).collect()
}

fn on_page(document: &Document, has_failed: bool) -> Vec<StackTrace> {
    let mut traces = trace::shown_on_page(&document.page.text);
    if !has_failed && !traces.is_empty() && !is_error_page(document, &traces) {
        traces.retain(|trace| interrupts_page(document, trace));
    }
    traces
}

/// Whether the page is little but its traces, under a heading that admits a failure or under none.
fn is_error_page(document: &Document, traces: &[StackTrace]) -> bool {
    let page = &document.page;
    let beside = letters(&page.text).saturating_sub(traces.iter().map(|trace| letters(&trace.text)).sum());
    if traces[0].site().is_none() {
        return page.links.is_empty() && page.forms.is_empty();
    }
    let before_trace = page.text.lines().take_while(|line| !line.contains(first_word(&traces[0])));
    let mut headings =
        before_trace.chain([page.title.as_str()]).filter(|line| line.contains(char::is_alphabetic));
    beside == 0 || (beside <= ERROR_PAGE_LETTERS && headings.any(|line| FAILURE_HEADING.is_match(line)))
}

/// Whether the trace stands where no author would put it.
fn interrupts_page(document: &Document, trace: &StackTrace) -> bool {
    let source = &document.source;
    let is_after_end =
        source.rsplit_once("</html>").is_some_and(|(_, after)| after.contains(first_word(trace)));
    is_after_end
        || (trace.platform == "php"
            && (source.contains("class='xdebug-error") || is_raw_php(document, trace)))
}

/// Without `html_errors`, PHP prints a notice as a line of its own, in whatever element is open.
fn is_raw_php(document: &Document, trace: &StackTrace) -> bool {
    const QUOTING: [&str; 9] = ["pre", "code", "samp", "tt", "textarea", "blockquote", "p", "article", "xmp"];
    let line = trace.text.lines().next().unwrap_or_default();
    let Some(start) = line.find(&format!("{}: ", trace.exceptions[0].type_name)) else { return false };
    let Some(end) = line.rfind(" on line ").filter(|end| *end > start) else { return false };
    let number = trace.site().and_then(|site| site.line).unwrap_or_default();
    let notice = format!("{} on line {number}\n", &line[start..end]);
    document.source.contains(&format!("\n{notice}"))
        && document.html.tree.nodes().any(|node| {
            node.value().as_text().is_some_and(|text| text.contains(&notice))
                && !node.ancestors().filter_map(|node| node.value().as_element()).any(|element| {
                    QUOTING.contains(&element.name()) || element.classes().any(|class| class.contains("log"))
                })
        })
}

fn in_data(observation: &Observation<'_>, response: &Response, has_failed: bool) -> Vec<StackTrace> {
    let content_type = response.content_type().unwrap_or("text/plain").to_ascii_lowercase();
    if response.body.len() > MAX_BODY_BYTES || is_download(observation, response) {
        Vec::new()
    } else if content_type.contains("json") {
        in_json(&response.body, has_failed)
    } else if content_type.starts_with("text/plain") {
        let text = String::from_utf8_lossy(&response.body);
        let mut traces = trace::shown_on_page(&text);
        // A log or a manual has more to it than one trace.
        traces.retain(|trace| {
            has_failed || (trace.site().is_some() && letters(&text) <= letters(&trace.text) + 40)
        });
        traces
    } else {
        Vec::new()
    }
}

fn in_json(body: &[u8], has_failed: bool) -> Vec<StackTrace> {
    if !has_failed && memmem::find(body, b"\"error").is_none() {
        return Vec::new();
    }
    let Ok(response) = serde_json::from_slice::<serde_json::Value>(body) else { return Vec::new() };
    // What has an id is a stored record, such as a failed job, and not this request's failure.
    let admits_failure =
        response["id"].is_null() && ["error", "errors"].iter().any(|key| !response[key].is_null());
    if has_failed || admits_failure { trace::find_in_json(&response) } else { Vec::new() }
}

fn is_download(observation: &Observation<'_>, response: &Response) -> bool {
    crate::page::response::is_download(response)
        || (response.status.is_success() && SAMPLE_FILE.is_match(observation.exchange.url.path()))
}

/// Whether the trace itself came from a visitor. A real one may well have typed text in its message.
fn was_typed(observation: &Observation<'_>, trace: &StackTrace) -> bool {
    let request = &observation.exchange.request;
    let body = request.body.as_ref().map_or(&[][..], |body| &body.bytes);
    let sent = [request.url.as_str().as_bytes(), body].concat();
    let sent = percent_decode(&sent).decode_utf8_lossy();
    let root = &trace.exceptions[0];
    canary::is_in(&root.type_name)
        || (sent.contains(root.short_type()) && trace.site().is_none_or(|site| sent.contains(&site.file)))
}

fn first_word(trace: &StackTrace) -> &str {
    trace.text.split_whitespace().next().unwrap_or_default()
}

fn letters(text: &str) -> usize {
    text.chars().filter(|character| character.is_alphanumeric()).count()
}

#[cfg(test)]
mod tests;
