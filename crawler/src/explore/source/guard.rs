//! What a guess must not risk. No page tells what such a request does, so its words must, and doubt counts as danger.

use http::Method;
use stumble_report::vocabulary::{Input, Place};
use url::Url;

use crate::auth::Identity;
use crate::base::{bare_path, path_and_query};
use crate::lexicon::{Concept, is_secret_name};
use crate::page::is_framework_field;

/// Parts of the names of headers that would change who asks, where the request goes, or how it is sent.
#[rustfmt::skip]
const RESERVED_HEADERS: [&str; 17] = [
    "host", "forward", "proxy", "-ip", "remote", "method", "-url", "-uri", "cookie", "authorization", "content-",
    "encoding", "connection", "upgrade", "expect", "origin", "referer",
];
/// It would turn a request into one that scope and guard have not judged.
pub const METHOD_FIELD: &str = "_method";

fn is_about_account(text: &str) -> bool {
    [Concept::Account, Concept::OwnPage, Concept::Session, Concept::Password].iter().any(|it| it.is_in(text))
}

/// Why a route must not be guessed at.
pub fn why_not_ask(identity: &Identity, method: &Method, url: &Url) -> Option<&'static str> {
    let path = bare_path(url);
    let writes = method != Method::GET;
    if let Some(reason) = identity.http().bar(method, url) {
        Some(reason)
    } else if identity.http().settings().read_only && Concept::Discarding.is_in(path_and_query(url)) {
        Some("it may delete, and the run is read-only")
    } else if identity.has_login()
        && (Concept::LoginPath.is_in(path)
            || (is_about_account(path) && (writes || Concept::AccountLoss.is_in(path_and_query(url))))
            || (writes && Concept::Rights.is_in(crate::auth::guard::last_segment(url))))
    {
        Some("a guess there could cost the signed-in account")
    } else if writes && identity.has_login() && Concept::SettingsPage.is_in(path) {
        Some("a guess there could change settings that cannot be put back")
    } else {
        None
    }
}

/// Whether an input may be set at all.
pub fn may_set(identity: &Identity, input: &Input) -> bool {
    let name = &input.name;
    if input.place == Place::Header {
        let is_reserved = RESERVED_HEADERS.iter().any(|it| name.contains(it));
        return !(is_reserved || (identity.has_login() && is_secret_name(name)));
    }
    let concerns_login =
        || [Concept::Password, Concept::LoginPath, Concept::SignOut].iter().any(|it| it.is_in(name));
    !(name == METHOD_FIELD || is_framework_field(name) || (identity.has_login() && concerns_login()))
}

/// Whether `name` may have this `value` in a request to `url`.
pub fn may_send(identity: &Identity, method: &Method, url: &Url, name: &str, value: &str) -> bool {
    if identity.http().settings().read_only && deletes(name, value) {
        return false;
    }
    if !identity.has_login() {
        return true;
    }
    let words = format!("{name} {value}");
    let names_account =
        is_about_account(path_and_query(url)) || is_about_account(&words) || Concept::LoginName.is_in(name);
    let harms = method != Method::GET || Concept::AccountLoss.is_in(&words) || Concept::Rights.is_in(&words);
    let is_own_name = identity.user().is_some_and(|user| user.name.eq_ignore_ascii_case(value));
    !(Concept::SignOut.is_in(&words) || is_own_name || (names_account && harms))
}

pub fn deletes(name: &str, value: &str) -> bool {
    Concept::Discarding.is_in(name) || Concept::Discarding.is_in(value)
}
