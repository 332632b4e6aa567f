//! A request as a line for a POSIX shell.

use http::Method;

use super::session::accept;
use super::{HttpSettings, Secrets};
use crate::base::{Request, without_userinfo};

/// Nobody copies a longer command from a report.
const MAX_LINE_BYTES: usize = 4096;

/// A `curl` command that sends `request`, or `None` if its body cannot be put on a line.
///
/// The user's password, cookies and headers are left out. Pass the line through
/// [`Secrets::scrub`] of [`super::Http::secrets`] if the request may hold a token of the session.
pub fn curl(request: &Request, settings: &HttpSettings) -> Option<String> {
    let secrets = Secrets::new(settings);
    let mut line = "curl --globoff --include --location".to_owned();
    if settings.insecure {
        line += " --insecure";
    }
    let mut options = Vec::new();
    if let Some(path) = &settings.ca_file {
        options.push(("--cacert", path.to_str()?.to_owned()));
    }
    // Many frameworks answer `*/*`, which is curl's default, with other code than they do a browser.
    options.push(("--header", format!("Accept: {}", accept(request.kind).split(',').next()?)));
    let own =
        request.headers.iter().filter(|(name, _)| !crate::lexicon::is_secret_name(name) && name != "accept");
    options.extend(own.map(|(name, value)| ("--header", format!("{name}: {value}"))));
    let implied = if request.body.is_some() { Method::POST } else { Method::GET };
    if request.method != implied {
        options.push(("--request", request.method.to_string()));
    }
    if let Some(body) = &request.body {
        let text = str::from_utf8(&body.bytes).ok()?;
        let text = if body.content_type == "application/x-www-form-urlencoded" {
            secrets.scrub_url(&format!("?{text}")).split_off(1)
        } else {
            options.push(("--header", format!("Content-Type: {}", body.content_type)));
            secrets.scrub(text)
        };
        options.push(("--data-raw", text));
    }
    let mut url = without_userinfo(request.url.clone());
    url.set_fragment(None);
    for (option, value) in options {
        line = format!("{line} {option} {}", quoted(&value)?);
    }
    line = format!("{line} {}", quoted(&secrets.scrub_url(url.as_str()))?);
    (line.len() <= MAX_LINE_BYTES).then_some(line)
}

fn quoted(text: &str) -> Option<String> {
    (!text.contains(char::is_control)).then(|| format!("'{}'", text.replace('\'', r"'\''")))
}
