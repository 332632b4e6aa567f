//! Requests whose method and URL alone show that they would end the run.

use http::Method;
use url::Url;

use crate::base::{bare_path, segments};
use crate::lexicon::Concept;
use crate::route::{is_id, split_extension};

pub fn reads(method: &Method) -> bool {
    matches!(*method, Method::GET | Method::HEAD | Method::OPTIONS)
}

/// The path's segments that say something, without an extension such as `.json`.
pub fn words(url: &Url) -> Vec<&str> {
    segments(url).filter(|it| !it.is_empty()).map(|it| split_extension(it).0).collect()
}

/// Whether a segment is the id of a row. An API's version is none.
pub fn is_row(segment: &str) -> bool {
    is_id(segment) && !stumble_report::compiled!(r"^v?[0-9]+\.[0-9]+$|^v[0-9]").is_match(segment)
}

/// Whether it stops the application, restarts it or puts it into maintenance.
pub fn shuts_application(method: &Method, url: &Url) -> bool {
    // The usual request only reads, and must not pay for this.
    if reads(method) && !url.path().contains("shut") {
        return false;
    }
    let mut path = words(url);
    path.pop_if(|last| Concept::Switch.is_in(last));
    let Some((last, before)) = path.split_last() else { return false };
    // A row's maintenance or restart is that of a machine, a job or a game.
    if before.iter().any(|segment| is_row(segment)) {
        return false;
    }
    let is_operated = || before.last().is_some_and(|segment| Concept::Operations.is_in(segment));
    Concept::Shutdown.is_in(last)
        || (!reads(method)
            && (Concept::Maintenance.is_in(last) || (Concept::Restart.is_in(last) && is_operated())))
}

/// How a script's request that names no row would cost the login, in words that follow "it is". What names no
/// account means whoever is signed in.
pub fn costs_login(method: &Method, url: &Url) -> Option<&'static str> {
    if reads(method) {
        return None;
    }
    let path = words(url);
    let last = *path.last()?;
    let takes_away =
        *method == Method::DELETE || Concept::AccountLoss.is_in(last) || Concept::Revocation.is_in(last);
    let is_about_login =
        path.iter().rev().take(2).any(|it| Concept::Session.is_in(it) || Concept::OwnToken.is_in(it));
    if takes_away && is_about_login {
        return Some("a way to sign out");
    }
    if path.iter().any(|segment| is_row(segment)) {
        return None;
    }
    let is_own = |segment: &&str| Concept::Oneself.is_in(segment);
    let acted_on = if Concept::AccountLoss.is_in(last) { &path[..path.len() - 1] } else { &path[..] };
    if (takes_away && acted_on.last().is_some_and(is_own))
        || Concept::OwnAccountDeletion.is_in(bare_path(url))
    {
        Some("a way to delete the signed-in account")
    } else if path.iter().rev().take(2).any(|it| Concept::Password.is_in(it))
        || (path.iter().any(is_own) && is_about_access(last))
    {
        Some("a change to the signed-in account's password or rights")
    } else {
        None
    }
}

/// Whether a segment or a field of this name decides if an account gets in, and how far.
pub fn is_about_access(name: &str) -> bool {
    Concept::Password.is_in(name)
        || is_current_password(name)
        || Concept::Rights.is_in(name)
        || Concept::OneTimeCode.is_in(name)
}

pub fn is_current_password(name: &str) -> bool {
    Concept::CurrentPassword.is_in(name) && name.to_lowercase().contains("pass")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge<T>(rule: fn(&Method, &Url) -> T, request: &str) -> T {
        let (method, path) = request.split_once(' ').unwrap();
        rule(&method.parse().unwrap(), &format!("http://shop.test{path}").parse().unwrap())
    }

    #[test]
    fn the_applications_own_switches_are_told_from_those_of_its_rows() {
        for request in [
            "POST /api/v1/admin/maintenance",
            "PUT /maintenance-mode/enable",
            "POST /wartungsmodus",
            "POST /actuator/shutdown",
            "GET /shutdown",
            "POST /api/system/restart",
        ] {
            assert!(judge(shuts_application, request), "{request}");
        }
        for request in [
            "GET /admin/maintenance",
            "POST /cars/7/maintenance",
            "POST /maintenance-requests",
            "POST /quiz/restart",
            "GET /news/mill-shutdown",
        ] {
            assert!(!judge(shuts_application, request), "{request}");
        }
    }

    #[test]
    fn a_call_that_names_no_account_is_about_the_own() {
        for request in [
            "DELETE /api/session",
            "DELETE /api/sessions/41",
            "POST /oauth/token/revoke",
            "DELETE /api/v2/users/me",
            "DELETE /api/user",
            "POST /account/deactivate",
            "POST /api/user/change-password",
            "POST /auth/password/change/",
            "PUT /me/roles",
        ] {
            assert!(judge(costs_login, request).is_some(), "{request}");
        }
        for request in [
            "GET /api/session",
            "POST /api/sessions",
            "PATCH /api/me",
            "DELETE /me/avatar",
            "POST /api/users",
            "POST /api/roles",
            "DELETE /api/notes/4",
        ] {
            assert_eq!(judge(costs_login, request), None, "{request}");
        }
    }
}
