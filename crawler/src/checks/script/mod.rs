//! The `script/` checks: what a page's scripts threw or logged in the browser.

mod console_error;
mod exception;

use std::fmt::Write;

use stumble_report::compiled;

use super::{Check, Fault, Observation};
use crate::net::browser::{ScriptError, Trouble};
use crate::route::fold_name;

/// `script/exception`, in its released form.
pub const EXCEPTION: Check = exception::CHECK.released();

family! { const:
    exception,
    console_error,
}

/// The errors for which the application is to blame, and no other finding.
fn own_errors<'a>(observation: &Observation<'a>) -> impl Iterator<Item = &'a ScriptError> {
    let origin = observation.exchange.url.origin().ascii_serialization();
    observation.rendering.into_iter().flat_map(move |rendering| {
        let origin = origin.clone();
        rendering.errors.iter().filter(move |error| {
            let is_foreign = !error.frames.is_empty()
                && error
                    .frames
                    .iter()
                    .all(|frame| frame.url.starts_with("http") && !frame.url.starts_with(&origin));
            let is_excused = match error.after {
                Trouble::Failed => true,
                // A blocked beacon excuses little, but the error of a blocked fetch can be in any words.
                Trouble::Blocked => !is_plain_slip(&error.message),
                Trouble::None | Trouble::Refused => false,
            };
            let is_deprived = rendering.lacks_script && may_miss_a_script(&error.message)
                || rendering.lacks_opener && error.message.contains("null");
            !(is_foreign || is_excused || is_deprived || is_the_browsers(&error.message))
        })
    })
}

/// Whether the language itself raised it over a value, and not over something that never came.
fn is_plain_slip(message: &str) -> bool {
    compiled!(r"^(TypeError|RangeError|ReferenceError|URIError)\b").is_match(message)
        && !compiled!(r"(?i)undefined|fetch|network|load").is_match(message)
}

fn may_miss_a_script(message: &str) -> bool {
    compiled!(r"(?i)not defined|undefined|not a (function|constructor)|load|requir|missing|not (found|available)|timeout|import")
        .is_match(message)
}

/// Leaving a page aborts its requests, and a browser without a person grants no permissions.
fn is_the_browsers(message: &str) -> bool {
    compiled!(r"^(AbortError|NotAllowedError)\b|ResizeObserver loop|Failed to fetch$|Network ?Error$|(?i)websocket|webgl|service ?worker")
        .is_match(message)
}

fn fault(error: &ScriptError, words: &str, message: &str) -> Fault {
    let site = error.frames.first();
    // A bundler shortens names and adds a hash to the file's, and both change with each build.
    let function =
        site.map(|site| site.function.rsplit('.').next().unwrap_or_default()).filter(|name| name.len() > 3);
    let file = site
        .map(|site| stumble_report::urls::without_query(&site.url).rsplit('/').next().unwrap_or_default());
    let file = file.filter(|file| compiled!(r"\.([cm]?[jt]sx?|vue|svelte)$").is_match(file));
    let stem = file
        .and_then(|file| file.split(['.', '-']).next())
        .filter(|stem| !stem.contains(|it: char| it.is_ascii_digit()));
    let words = compiled!(r"\b[A-Za-z_$]{1,2}\b(\.| is)").replace_all(words, "$1");
    let key = format!("{} {} {}", fold_name(&words), function.unwrap_or_default(), stem.unwrap_or_default());

    let mut stack = error.message.clone();
    for frame in &error.frames {
        let function = if frame.function.is_empty() { "<anonymous>" } else { &frame.function };
        let _ = write!(stack, "\n    at {function} ({}:{}:{})", frame.url, frame.line, frame.column);
    }
    let function = function.map(|name| format!(" in {name}")).unwrap_or_default();
    let place = file.zip(site).map(|(file, site)| format!(" ({file}:{})", site.line)).unwrap_or_default();
    let message: String = message.chars().take(200).collect();
    Fault { script_stack: Some(stack), ..Fault::new(key, format!("{message}{function}{place}")) }
}

/// `message` up to where it begins to quote a value.
fn without_values(message: &str) -> &str {
    let start = message.find(": ").map_or(0, |at| at + 2);
    let value = compiled!(r#"(?i)["“{\[:]|\bhttps?\b|token '|zq[a-z]{5}|\d"#).find_at(message, start);
    &message[..message.floor_char_boundary(value.map_or(120, |found| found.start().min(120)))]
}
