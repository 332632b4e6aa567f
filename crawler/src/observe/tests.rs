use http::{Method, StatusCode};
use stumble_report::{Value, Values};

use crate::base::{Exchange, Failure, Hop};
use crate::checks::fixture::Fixture;
use crate::observe::Verdict::{Accepted, Refused, Unclear};
use crate::observe::reason::Reason;
use crate::observe::verdict::{reason, reason_in_page};
use crate::observe::{Verdict, new_complaints, verdict};
use crate::page::Page;
use crate::values::tests::page;

const FORM: &str = "<form method=post><input name=title><button>Go</button></form>";
const LOGIN: &str =
    "<form method=post><input name=user><input type=password name=pw><button>Log in</button></form>";

fn typed() -> Values {
    Values::from([("title".into(), Value::text("zqabcde"))])
}

/// `response` as the outcome of the first form of `from`. A status of 303 stands for a redirect to a good page.
fn submitted(from: &Page, status: u16, response: Fixture) -> Fixture {
    let mut response = response.status(if status == 303 { 200 } else { status });
    response.exchange.request = from.forms[0].request(&from.url, None, &typed());
    if status == 303 {
        let hop = Hop { method: Method::POST, url: from.url.clone(), status: StatusCode::SEE_OTHER };
        response.exchange.redirects.push(hop);
    }
    response
}

/// In `from` and `landed`, `@` stands for the form.
fn judge(from: &str, status: u16, landed: &str) -> (Verdict, Reason) {
    let from = page(&from.replace('@', FORM));
    let response = submitted(&from, status, Fixture::page(&landed.replace('@', FORM)));
    let landed = response.document().expect("a page").page;
    let (form, exchange) = (&from.forms[0], &response.exchange);
    (
        verdict(&from, form, &typed(), exchange, Some(&landed)),
        reason(&from, form, &typed(), exchange, Some(&landed)),
    )
}

#[test]
fn each_kind_of_page_has_its_reason() {
    let old = "<p class=error>Too short</p>@";
    for (from, status, landed, expected) in [
        ("@", 422, "@", Reason::ClientError),
        ("@", 503, "@", Reason::OtherStatus),
        ("@", 200, "<h1>500 - Server Error</h1>", Reason::CrashPage),
        ("@", 200, "<h1>403: Forbidden</h1>", Reason::DenialPage),
        ("@", 200, "<p class=error>No room left</p>@", Reason::MarkedComplaint),
        ("@", 200, "<form method=post><input name=title aria-invalid=true></form>", Reason::InvalidField),
        ("@", 303, LOGIN, Reason::LoginDemanded),
        ("@", 200, "<p>Der Titel ist ungültig.</p>@", Reason::Complaint),
        ("<form><input name=title></form>", 200, "<p>3 hits", Reason::NoComplaint),
        ("@", 200, "<p>Saved.</p>@", Reason::Success),
        ("@", 303, "<h1>Notes</h1>", Reason::FormGone),
        ("@", 200, "<li>zqabcde</li>@", Reason::ShowsInput),
        (old, 200, old, Reason::RepeatedComplaint),
        (old, 303, old, Reason::OldComplaint),
        ("@", 200, "@", Reason::Unchanged),
        ("@", 200, "<p>Kichwa hiki hakifai.</p>@", Reason::UnknownMessage),
        (
            "@",
            200,
            "<p>Jina zqabcde limeshatumika tayari<form method=post><input name=title value=zqabcde><button>Go</button></form>",
            Reason::UnknownMessage,
        ),
        ("@", 200, "<p>Изменения сохранены.</p>@", Reason::Success),
        ("@", 303, "@", Reason::MovedOrChanged),
    ] {
        assert_eq!(judge(from, status, landed).1, expected, "{from} → {status} {landed}");
    }
}

#[test]
fn a_response_without_a_page_has_its_reason() {
    let from = page(FORM);
    let data = |url, body: &str| submitted(&from, 303, Fixture::new(url, 200, "application/json", body));
    let failed = |failure| Exchange { outcome: Err(failure), ..data("/", "").exchange };
    let barred = |path| {
        failed(Failure::Barred { url: Box::new(from.url.join(path).unwrap()), reason: "excluded".into() })
    };
    for (exchange, expected, verdict) in [
        (barred("/pay"), Reason::RedirectedAway, Accepted),
        (barred("/oauth/authorize"), Reason::RedirectedToLogin, Unclear),
        (failed(Failure::Unreachable("refused".into())), Reason::NoResponse, Unclear),
        (data("/", "").status(404).exchange, Reason::LandingGone, Unclear),
        (data("/?error=1", "").exchange, Reason::ErrorInQuery, Refused),
        (data("/", r#"{"ok": false}"#).exchange, Reason::ErrorInData, Refused),
        (data("/", r#"{"errors": []}"#).exchange, Reason::CleanData, Accepted),
    ] {
        assert_eq!(reason(&from, &from.forms[0], &typed(), &exchange, None), expected);
        assert_eq!(expected.conclude(), verdict);
    }
}

#[test]
fn a_complaint_in_the_page_refuses_input_but_not_a_mere_click() {
    let (from, landed) = (page(FORM), page("<p class=error>No room left</p>"));
    let judge = |values, status| {
        reason_in_page(&from, &values, &Fixture::page("").status(status).exchange, Some(&landed))
    };
    assert_eq!(judge(typed(), 200), Reason::Complaint);
    assert_eq!(judge(Values::new(), 200), Reason::NoComplaint);
    assert_eq!(judge(typed(), 400), Reason::ClientError);
    assert_eq!(judge(typed(), 500), Reason::OtherStatus);
}

#[test]
fn responses_are_read_as_a_person_would() {
    let next_step = "<p>The size must be given in metres.<form method=post><input name=size></form>";
    let register =
        "<form method=post><input name=user><input type=password name=a><input type=password name=b></form>";
    for (from, status, landed, expected) in [
        ("@", 422, "@", Refused),
        ("@", 500, "", Unclear),
        ("@", 303, "<h1>Notes</h1>", Accepted),
        ("@", 303, "<p role=alert>The note was saved.</p>@", Accepted),
        ("@", 303, "<p class=error>No room left</p>@", Refused),
        ("@", 303, LOGIN, Refused),
        (register, 303, LOGIN, Accepted),
        (LOGIN, 200, LOGIN, Refused),
        ("@", 200, "<p>The title zqabcde is already taken.</p>@", Refused),
        ("@", 200, "<form method=post><input name=title aria-invalid=true></form>", Refused),
        ("@", 200, "<li>zqabcde</li>@", Accepted),
        ("@", 200, "<p>Settings updated.</p>@", Accepted),
        ("@", 200, "<p>Result: 4</p>@", Accepted),
        ("@", 200, "@", Unclear),
        ("@", 200, next_step, Accepted),
        ("@", 200, "<p>The title cannot be empty.", Refused),
        ("@", 200, "<h1>Internal Server Error</h1>", Unclear),
        ("@", 200, "<h1>Permission denied</h1>", Refused),
        (
            "<p class=error>Mail is down</p>@",
            303,
            "<p class=error>Mail is down</p><li>zqabcde</li>@",
            Accepted,
        ),
        ("<p class=error>Too short</p>@", 200, "<p class=error>Too short</p>@", Refused),
        ("<form><input name=title></form>", 200, "<p>How to fix errors<p>You must read this", Accepted),
    ] {
        assert_eq!(judge(from, status, landed).0, expected, "{from} → {status} {landed}");
    }
}

#[test]
fn only_new_complaints_count() {
    let old = "<p class=error>Mail is down</p><p>All fields are required.</p>";
    let landed =
        page(&format!("{old}<p class=error>Too dear</p><p>Age must be a number<p>See zqabcde.invalid"));
    assert_eq!(new_complaints(&page(old), &landed), ["Too dear", "Age must be a number"]);
}
