//! Logins that need something of the browser: its storage, web components, and cookies with a prefix.

use axum::Router;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;

use super::{one_at_a_time, told, walk};
use crate::site::{LOGIN, PASSWORD, SESSION, Site, page, shows};
use crate::stumble::Stumble;

#[test]
fn a_token_in_the_storage_serves_both_drivers_and_stays_secret() {
    const TOKEN: &str = "t0k3n4b5c6d7e8f9a1b2c3";
    let _browser = one_at_a_time();
    let body = "Notes<script>const {jwt} = JSON.parse(localStorage.auth); console.error('Signed in with', jwt);\
                fetch('/api/notes?page=1', {headers: {Authorization: 'Bearer ' + jwt}})</script>";
    let notes = |headers: HeaderMap, uri: Uri| async move {
        let is_known = headers.get(header::AUTHORIZATION).is_some_and(|it| *it == format!("Bearer {TOKEN}"));
        match (is_known, uri.query()) {
            (false, _) => StatusCode::UNAUTHORIZED,
            (true, Some("page=0")) => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::NO_CONTENT,
        }
    };
    let site = Site::serve(Router::new().route("/", shows(body)).route("/api/notes", get(notes)));
    let (stumble, storage) = (Stumble::new(), format!(r#"auth={{"jwt":"{TOKEN}"}}"#));
    let run = walk(&stumble, &site.url, 80, &["--storage", &storage]);
    let checks: Vec<_> = run.findings.iter().map(|finding| finding.check.as_str()).collect();
    assert_eq!(checks, ["http/server-error", "script/console-error"], "{:?}", told(&run));
    assert!(!format!("{run:?}{}", stumble.read("steps.txt")).contains(TOKEN));
    for saved in stumble.saved_findings() {
        assert!(!stumble.read(&saved).contains(TOKEN));
        stumble.run(&["replay", &saved, "--storage", &storage]).exits(1).never_says(TOKEN);
        stumble.run(&["replay", &saved]).exits(125).says("needs a login");
    }
}

const COMPONENTS: &str = r"
<form id=login><x-field label=Name name=username></x-field><x-field label=Password kind=password></x-field>
  <x-button type=button>Help</x-button><x-button type=submit>Continue</x-button></form>
<script>
  for (const host of document.querySelectorAll('x-field')) {
    host.attachShadow({mode: 'open'}).innerHTML = `<div><input type=${host.getAttribute('kind') ?? 'text'}></div>`;
  }
  for (const host of document.querySelectorAll('x-button')) {
    host.attachShadow({mode: 'open'}).innerHTML = '<button type=button><slot></slot></button>';
    if (host.getAttribute('type') === 'submit') host.onclick = () => login.requestSubmit();
  }
  login.onsubmit = async (event) => {
    event.preventDefault();
    const values = [...login.querySelectorAll('x-field')].map((it) => it.shadowRoot.querySelector('input').value);
    if ((await fetch('/login', {method: 'POST', body: values.join(':')})).ok) location = '/';
  };
</script>";

const FORM: &str = "<form method=post><input name=username><input type=password name=password><button>Sign in</button></form>";

/// A site whose session is in the cookie `name`, and whose page for members has a script that tells so.
fn with_login(form: &'static str, name: &'static str) -> Site {
    let home = move |headers: HeaderMap| async move {
        if format!("{:?}", headers.get(header::COOKIE)).contains(&format!("{name}={SESSION}")) {
            page("<a href=/logout>Sign out</a><script>fetch('/ins' + 'ide')</script>").into_response()
        } else {
            Redirect::to("/login").into_response()
        }
    };
    let sign_in = move |body: String| async move {
        let cookie = [(header::SET_COOKIE, format!("{name}={SESSION}; Path=/; Secure; HttpOnly"))];
        body.ends_with(PASSWORD).then_some((cookie, Redirect::to("/"))).ok_or(StatusCode::UNAUTHORIZED)
    };
    let router = Router::new().route("/", get(home)).route("/inside", get(|| async { "ok" }));
    Site::serve(router.route("/login", shows(form).post(sign_in)))
}

#[test]
fn a_login_of_web_components_is_passed() {
    let _browser = one_at_a_time();
    let site = with_login(COMPONENTS, "__Host-session");
    walk(&Stumble::new(), &site.url, 4, &["--user", LOGIN]);
    assert!(site.was_asked("GET /inside"), "{:?}", site.requests());
}

#[test]
fn cookies_with_a_prefix_reach_the_browser() {
    let _browser = one_at_a_time();
    for name in ["__Host-session", "__Secure-session"] {
        for flags in [["--user", LOGIN], ["--cookie", &format!("{name}={SESSION}")]] {
            let site = with_login(FORM, name);
            walk(&Stumble::new(), &site.url, 4, &flags);
            assert!(site.was_asked("GET /inside"), "{flags:?}: {:?}", site.requests());
        }
    }
}
