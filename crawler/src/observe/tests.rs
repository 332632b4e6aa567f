use http::{Method, StatusCode};
use stumble_report::{Value, Values};

use crate::base::Hop;
use crate::checks::fixture::Fixture;
use crate::observe::Verdict::{self, Accepted, Refused, Unclear};
use crate::observe::{new_complaints, verdict};
use crate::values::tests::page;

const FORM: &str = "<form method=post><input name=title><button>Go</button></form>";
const LOGIN: &str =
    "<form method=post><input name=user><input type=password name=pw><button>Log in</button></form>";

/// In `from` and `landed`, `@` stands for the form. A status of 303 stands for a redirect to a good page.
fn judge(from: &str, status: u16, landed: &str) -> Verdict {
    let from = page(&from.replace('@', FORM));
    let values = Values::from([("title".into(), Value::text("zqabcde"))]);
    let mut answer =
        Fixture::page(&landed.replace('@', FORM)).status(if status == 303 { 200 } else { status });
    answer.exchange.request = from.forms[0].request(&from.url, None, &values);
    if status == 303 {
        answer.exchange.redirects.push(Hop {
            method: Method::POST,
            url: from.url.clone(),
            status: StatusCode::SEE_OTHER,
        });
    }
    verdict(&from, &from.forms[0], &values, &answer.exchange, Some(&answer.document().expect("a page").page))
}

#[test]
fn answers_are_read_as_a_person_would() {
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
        assert_eq!(judge(from, status, landed), expected, "{from} → {status} {landed}");
    }
}

#[test]
fn only_new_complaints_count() {
    let old = "<p class=error>Mail is down</p><p>All fields are required.</p>";
    let landed =
        page(&format!("{old}<p class=error>Too dear</p><p>Age must be a number<p>See zqabcde.invalid"));
    assert_eq!(new_complaints(&page(old), &landed), ["Too dear", "Age must be a number"]);
}
