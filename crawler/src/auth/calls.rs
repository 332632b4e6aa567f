//! Keeping a call from locking the walk out. A call has no page that would say whose account it is about.
//!
//! So any account's id may be the own one, unless the run has created that account.

use http::{Method, header};
use serde_json::Value as Json;

use crate::base::{Exchange, LruMap, Request, canary};
use crate::lexicon::Concept;
use crate::net::hazard::{self, is_about_access, is_row};

/// Numbers that the walk sends in place of an id, and that no account has.
const MADE_UP_IDS: [&str; 5] =
    ["0", "987654321", "4294967296", "9223372036854775807", "99999999999999999999"];
const MAX_ACCOUNTS: usize = 1_000;
const MAX_BODY_BYTES: usize = 64 << 10;

/// The ids of the accounts that the run has created, each with its list: a new customer may have a user's number.
#[derive(Debug)]
pub struct CreatedAccounts(LruMap);

impl Default for CreatedAccounts {
    fn default() -> Self {
        Self(LruMap::new(MAX_ACCOUNTS))
    }
}

impl CreatedAccounts {
    /// Notes the id that a `POST` to a list of accounts brought, if the response shows that the account is new.
    pub fn note(&mut self, exchange: &Exchange) {
        let (request, Ok(response)) = (&exchange.request, &exchange.outcome) else { return };
        if request.method != Method::POST || !response.status.is_success() {
            return;
        }
        let path = hazard::words(&request.url);
        let is_list = |last: &&str| Concept::Account.is_in(last) && !Concept::Oneself.is_in(last);
        let Some(list) = path.last().copied().filter(is_list) else { return };
        let json: Json = serde_json::from_slice(&response.body).unwrap_or_default();
        let inner: Vec<&Json> = json.as_object().into_iter().flat_map(|it| it.values()).collect();
        let is_ours = |object: &&Json| {
            object.as_object().is_some_and(|it| it.values().filter_map(Json::as_str).any(canary::is_in))
        };
        let ours = inner.iter().copied().chain([&json]).filter(is_ours);
        let mut ids: Vec<String> = ours.filter_map(|object| text(&object["id"])).collect();
        // Such as `POST /teams/1/users` may only add an account that exists.
        if !path.iter().any(|segment| is_row(segment)) {
            let location = response.headers.get(header::LOCATION).and_then(|it| it.to_str().ok());
            ids.extend(
                location.and_then(|it| it.trim_end_matches('/').rsplit('/').next()).map(str::to_owned),
            );
            if response.status == http::StatusCode::CREATED {
                // Any other object in it may be the creator or a role.
                let enveloped = inner.first().filter(|_| inner.len() == 1);
                ids.extend(text(&json["id"]).or_else(|| text(&enveloped?["id"])));
            }
        }
        for id in &ids {
            self.0.insert(account(list, id), ());
        }
    }

    /// Why the call `request` must not be sent by `user`, in words that follow "it is". The name may be empty.
    pub fn why_not_send(&self, user: &str, request: &Request) -> Option<&'static str> {
        if hazard::reads(&request.method) {
            return None;
        }
        if let Some(reason) = hazard::costs_login(&request.method, &request.url) {
            return Some(reason);
        }
        let (path, fields) = (hazard::words(&request.url), fields(request));
        let is_user = |text: &str| !user.is_empty() && text.eq_ignore_ascii_case(user);
        let may_be_own = |list: &str, key: &str| {
            let is_plausible =
                is_row(key) && !canary::is_in(key) && !key.starts_with('-') && !MADE_UP_IDS.contains(&key);
            is_user(&percent_encoding::percent_decode_str(key).decode_utf8_lossy())
                || (is_plausible && !self.0.contains(account(list, key)))
        };
        // What comes after the account in the path. Anything deeper is about something that it owns.
        let named =
            path.windows(2).rposition(|pair| Concept::Account.is_in(pair[0]) && may_be_own(pair[0], pair[1]));
        let own = || path.iter().rposition(|segment| Concept::Oneself.is_in(segment)).map(|at| at + 1);
        let rest = named.map(|at| at + 2).or_else(own).map(|at| &path[at..]);
        let is_harmful = |segment: &str| Concept::AccountLoss.is_in(segment) || is_about_access(segment);
        let sets_access = || {
            let is_name = |name: &str| {
                Concept::LoginName.is_in(name) || (user.contains('@') && Concept::Email.is_in(name))
            };
            fields.iter().any(|(name, value)| is_about_access(name) || (is_name(name) && !is_user(value)))
        };
        let is_dangerous = match rest {
            Some([]) => request.method == Method::DELETE || sets_access(),
            Some([next, ..]) => is_harmful(next),
            // Such as `POST /blocks` with the user's name in a field.
            None => {
                path.last().is_some_and(|last| is_harmful(last.trim_end_matches('s')))
                    && fields.iter().any(|(name, value)| is_user(value) && !is_about_access(name))
            }
        };
        let changes_password = fields.iter().any(|(name, _)| hazard::is_current_password(name));
        (is_dangerous || changes_password).then_some("perhaps a change to the signed-in account")
    }
}

/// `/users` and `/user` are one list.
fn account<'a>(list: &'a str, id: &'a str) -> (&'a str, &'a str) {
    (list.trim_end_matches('s'), id)
}

fn text(value: &Json) -> Option<String> {
    value.as_str().map(str::to_owned).or_else(|| value.as_number().map(ToString::to_string))
}

/// The names and values of a body's fields, also of those in one envelope such as `{"user": {…}}`.
fn fields(request: &Request) -> Vec<(String, String)> {
    let Some(body) = &request.body else { return Vec::new() };
    let Ok(Json::Object(top)) = serde_json::from_slice(&body.bytes) else {
        return url::form_urlencoded::parse(&body.bytes[..body.bytes.len().min(MAX_BODY_BYTES)])
            .into_owned()
            .collect();
    };
    let inner = top.values().filter_map(Json::as_object).flatten();
    let plain = top.iter().chain(inner).filter(|(_, value)| !value.is_object());
    plain.map(|(name, value)| (name.clone(), text(value).unwrap_or_default())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{Body, Response};

    fn request(line: &str) -> Request {
        let mut parts = line.splitn(3, ' ');
        let (method, path) = (parts.next().unwrap(), parts.next().unwrap());
        Request {
            method: method.parse().unwrap(),
            body: parts.next().map(|it| Body { content_type: "application/json".into(), bytes: it.into() }),
            ..Request::open(format!("http://shop.test{path}").parse().unwrap())
        }
    }

    #[test]
    fn a_call_may_not_touch_the_access_of_an_account_that_may_be_the_own() {
        let is_barred = |line| CreatedAccounts::default().why_not_send("ann", &request(line)).is_some();
        for line in [
            "DELETE /api/users/1",
            "DELETE /api/users/Ann",
            "POST /api/users/1/lock",
            "PUT /api/users/1/roles/2",
            "POST /api/users/1/password",
            r#"PATCH /api/users/1 {"isActive": false}"#,
            r#"PUT /api/user {"user": {"password": "x"}}"#,
            r#"PATCH /api/me {"username": "zqabcde"}"#,
            r#"POST /api/blocks {"target": "ann"}"#,
            r#"POST /api/security {"oldPassword": "a", "newPassword": "b"}"#,
        ] {
            assert!(is_barred(line), "{line}");
        }
        for line in [
            "GET /api/users/1",
            "DELETE /api/users/-1",
            "DELETE /api/users/1/posts/5",
            r#"PATCH /api/users/1 {"city": "Oslo", "username": "ann"}"#,
            r#"POST /api/users {"username": "zqabcde", "password": "x"}"#,
            r#"POST /api/blocks {"target": "bob"}"#,
            r#"POST /api/notes {"author": "ann"}"#,
        ] {
            assert!(!is_barred(line), "{line}");
        }
    }

    /// Whether the users 8 and 1 may be deleted after a `POST` to `path` got this response.
    fn deletable(path: &str, status: u16, body: &str) -> [bool; 2] {
        let (mut accounts, request_sent) = (CreatedAccounts::default(), request(&format!("POST {path}")));
        accounts.note(&Exchange {
            redirects: Vec::new(),
            method: Method::POST,
            url: request_sent.url.clone(),
            request: request_sent,
            trace_id: String::new(),
            wait: std::time::Duration::ZERO,
            slow: std::time::Duration::ZERO,
            outcome: Ok(Response {
                status: http::StatusCode::from_u16(status).unwrap(),
                headers: http::HeaderMap::new(),
                body: body.as_bytes().into(),
                cut_short: None,
            }),
        });
        ["DELETE /api/users/8", "DELETE /api/users/1"]
            .map(|line| accounts.why_not_send("ann", &request(line)).is_none())
    }

    #[test]
    fn an_account_that_the_run_created_is_not_the_own() {
        let with_creator = r#"{"user": {"id": 8, "name": "Zqabcde"}, "creator": {"id": 1, "name": "ann"}}"#;
        for (status, body) in [
            (200, with_creator),
            (201, with_creator),
            (201, r#"{"id": 8, "role": {"id": 1}}"#),
            (201, r#"{"data": {"id": 8}}"#),
        ] {
            assert_eq!(deletable("/api/users", status, body), [true, false], "{status} {body}");
        }
    }

    #[test]
    fn a_new_member_of_another_list_says_nothing_of_the_user_with_its_number() {
        assert_eq!(deletable("/api/teams/3/users", 201, r#"{"id": 1, "name": "ann"}"#), [false; 2]);
        assert_eq!(deletable("/api/accounts", 201, r#"{"id": 1, "name": "Zqabcde"}"#), [false; 2]);
    }
}
