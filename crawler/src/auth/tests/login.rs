use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Form, Router};
use http::{HeaderMap, StatusCode};

use crate::auth::{LoginError, sign_in};
use crate::net::tests::{open, opening, serve, text, with_user};
use crate::net::{Http, HttpSettings, Session};
use crate::page::Document;

const FORMS: &str = "<form action=/find><input name=q></form>\
    <form method=post action=/join><input name=mail><input type=password name=new><button>Sign up</button></form>\
    <form method=post action=/session><input type=hidden name=token value=t>\
    <input name=who><input type=password name=word><button>Log in</button></form>";

type Fields = Form<HashMap<String, String>>;
type Refusal = fn() -> Response;

async fn signed_in(settings: &HttpSettings, password: &str) -> Result<Session, LoginError> {
    let mut session = Http::new(&with_user(settings.clone(), "ann", password)).unwrap().session();
    sign_in(&mut session).await.map(|()| session)
}

/// A site whose `/private` needs a login. A right password leads to `landing`; `/expire` ends all logins.
fn site(landing: String, refusal: Refusal) -> Router {
    let age = Arc::new(AtomicUsize::new(0));
    let (at_login, at_expiry) = (age.clone(), age.clone());
    let submit = move |Form(fields): Fields| async move {
        if [&fields["token"], &fields["who"], &fields["word"]] != ["t", "ann", "right-1"] {
            return refusal();
        }
        ([("set-cookie", format!("s={}", at_login.load(Relaxed)))], Redirect::to(&landing)).into_response()
    };
    let private = move |headers: HeaderMap| async move {
        match headers.get("cookie") {
            Some(cookie) if *cookie == format!("s={}", age.load(Relaxed)) => {
                Html("<a href=/logout>Bye</a>").into_response()
            }
            _ => Redirect::to("/login").into_response(),
        }
    };
    Router::new()
        .route("/", get(Html("<a href=/about>About</a><a href=/login>Sign in</a>")))
        .route("/login", get(Html(FORMS)))
        .route("/plain", get(Html("Hello")))
        .route("/session", post(submit))
        .route("/private", get(private))
        .route("/expire", get(move || async move { at_expiry.fetch_add(1, Relaxed).to_string() }))
}

fn form_again() -> Response {
    Html(format!("<p class=error>No luck with wrong-1</p>{FORMS}")).into_response()
}

#[tokio::test]
async fn a_right_password_works_wherever_it_lands_even_when_read_only() {
    let other = serve(Router::new()).await.start;
    for landing in ["/private", "/plain", "/", "/missing", other.as_str()] {
        let settings = HttpSettings { read_only: true, ..serve(site(landing.to_owned(), form_again)).await };
        let mut session = signed_in(&settings, "right-1").await.unwrap();
        assert!(text(&session.send(opening(&settings, "/private")).await).contains("Bye"));
        let expected = ["/private", "/plain", "/"].contains(&landing).then_some(landing);
        assert_eq!(session.landing().map(url::Url::path), expected);
        assert!(!session.ensure_signed_in().await.unwrap(), "{landing}");
    }
}

#[tokio::test]
async fn a_wrong_password_fails_however_it_is_turned_down() {
    let refusals: [(Refusal, &str); 6] = [
        (form_again, "says \"No luck with ***\""),
        (|| StatusCode::FORBIDDEN.into_response(), "403 Forbidden"),
        (|| Redirect::to("/login").into_response(), "form again"),
        (|| Redirect::to("/").into_response(), "still asks"),
        (|| ([("set-cookie", "flash=1")], Redirect::to("/")).into_response(), "still asks"),
        (|| Html("Invalid name or password").into_response(), "Invalid name"),
    ];
    for (refusal, expected) in refusals {
        let settings = serve(site("/private".to_owned(), refusal)).await;
        let error = signed_in(&settings, "wrong-1").await.unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains("wrong-1"), "{error}");
    }
}

#[tokio::test]
async fn a_lost_login_is_noticed_and_won_back_and_later_logins_are_cheap() {
    let settings = serve(site("/private".to_owned(), form_again)).await;
    let mut session = signed_in(&settings, "right-1").await.unwrap();
    let suspects = async |session: &mut Session, path| {
        let exchange = session.send(opening(&settings, path)).await;
        let page =
            Document::parse(&exchange.url, Some("text/html"), text(&exchange).as_bytes()).unwrap().page;
        session.is_signed_out(&exchange, Some(&page))
    };
    assert!(!suspects(&mut session, "/private").await && !suspects(&mut session, "/login").await);
    open(&settings, "/expire").await;
    assert!(suspects(&mut session, "/private").await);
    assert!(session.ensure_signed_in().await.unwrap());
    assert!(!suspects(&mut session, "/private").await);

    let (http, mut second) = (session.http().clone(), session.http().session());
    let before = http.requests();
    tokio::spawn(async move { sign_in(&mut second).await }).await.unwrap().unwrap();
    assert_eq!(http.requests() - before, 3);
}

#[tokio::test]
async fn a_login_may_ask_for_the_name_first() {
    let second = |Form(fields): Fields| async move {
        Html(format!(
            "<form method=post action=/session><input type=hidden name=token value=t><input type=hidden \
             name=who value={}><input type=password name=word><button>Next</button></form>",
            fields["email"]
        ))
    };
    let first =
        Html("<title>Sign in</title><form method=post><input name=email><button>Next</button></form>");
    let mut settings =
        serve(site("/private".to_owned(), form_again).route("/begin", get(first).post(second))).await;
    settings.login_url = settings.start.join("/begin").ok();
    assert_eq!(signed_in(&settings, "right-1").await.unwrap().landing().unwrap().path(), "/private");
}

#[tokio::test]
async fn a_basic_challenge_deeper_in_the_site_is_answered_and_then_anticipated() {
    let guarded = |headers: HeaderMap| async move {
        match headers.get("authorization") {
            Some(value) if value == "Basic YW5uOnJpZ2h0LTE=" => "inside".into_response(),
            _ => (StatusCode::UNAUTHORIZED, [("www-authenticate", "Basic realm=\"a\"")]).into_response(),
        }
    };
    let settings =
        serve(Router::new().route("/", get(Html("<a href=/deep>More</a>"))).fallback(guarded)).await;
    let http = signed_in(&settings, "right-1").await.unwrap().http().clone();
    let before = http.requests();
    assert_eq!(text(&http.session().send(opening(&settings, "/deep")).await), "inside");
    assert_eq!(http.requests() - before, 1);
    assert!(signed_in(&settings, "wrong-1").await.unwrap_err().to_string().contains("401"));
}

#[tokio::test]
async fn a_login_that_is_missing_or_on_another_site_says_so() {
    let bare = serve(Router::new().fallback(Html("Hello"))).await;
    assert!(matches!(signed_in(&bare, "right-1").await, Err(LoginError::NoForm { .. })));
    let form = FORMS.replace("/session", bare.start.as_str());
    let settings = serve(Router::new().fallback(Html(form))).await;
    assert!(matches!(signed_in(&settings, "right-1").await, Err(LoginError::Elsewhere { .. })));
}

#[tokio::test]
async fn signing_in_reaches_an_excluded_login_but_no_excluded_landing() {
    let visits = Arc::new(AtomicUsize::new(0));
    let counted = visits.clone();
    let landing = get(|| async move { counted.fetch_add(1, Relaxed).to_string() });
    let mut settings = serve(site("/landing".to_owned(), form_again).route("/landing", landing)).await;
    settings.exclude = vec!["/l*".into(), "/session".into()];
    let mut session = signed_in(&settings, "right-1").await.unwrap();
    assert!(text(&session.send(opening(&settings, "/private")).await).contains("Bye"));
    assert_eq!((session.landing(), visits.load(Relaxed)), (None, 0));
}

#[tokio::test]
async fn a_form_that_no_route_takes_gives_way_to_the_one_behind_the_link() {
    let dead =
        "<form method=post><input name=who><input type=password name=word><button>Log in</button></form>";
    let routes = site("/private".to_owned(), form_again)
        .route("/linked", get(Html(format!("{dead}<a href=/login>Sign in</a>"))))
        .route("/alone", get(Html(dead)));
    let settings = serve(routes).await;
    let from = |path| HttpSettings { start: settings.start.join(path).unwrap(), ..settings.clone() };
    signed_in(&from("/linked"), "right-1").await.unwrap();
    let error = signed_in(&from("/alone"), "right-1").await.unwrap_err();
    assert!(error.to_string().contains("405"), "{error}");
}
