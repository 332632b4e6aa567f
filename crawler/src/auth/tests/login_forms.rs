//! What is typed into the forms of a login.

use std::sync::Arc;

use stumble_report::{Value, Values};

use crate::auth::login::{code_form, filled_in, with_code};
use crate::net::tests::{offline, with_user};
use crate::net::{Extras, Http};
use crate::page::{Document, Page};

const SECRET: &str = "GEZDGNBVGY3TQOJQ";

fn page(path: &str, html: &str) -> Arc<Page> {
    Document::parse(&offline().start.join(path).unwrap(), Some("text/html"), html.as_bytes()).unwrap().page
}

fn form(fields: &str) -> String {
    format!("<form method=post>{fields}<button>Go</button></form>")
}

#[test]
fn further_fields_get_their_values_and_the_user_keeps_its_own() {
    let configured = [("company_name", "acme"), ("email", "other"), ("password", "other"), ("csrf", "other")];
    let extras = Extras {
        login_values: configured
            .into_iter()
            .map(|(name, text)| (name.to_owned(), Value::text(text)))
            .collect(),
        totp: SECRET.parse().ok(),
        ..Extras::default()
    };
    let http = Http::with_extras(&with_user(offline(), "ann", "right-1"), &extras).unwrap();
    let fields = "<input type=hidden name=csrf><input name=company_name><input name=email>\
                  <input type=password name=password><input name=otp_token>";
    let (_, mut values) = filled_in(&page("/login", &form(fields)).forms[0], http.account());
    assert_eq!(values.shift_remove("otp_token").unwrap().as_text().unwrap().len(), 6);
    let expected = [("company_name", "acme"), ("email", "ann"), ("password", "right-1")];
    assert_eq!(
        values,
        expected.into_iter().map(|(name, text)| (name.to_owned(), Value::text(text))).collect::<Values>()
    );
}

#[test]
fn a_form_for_a_code_is_told_from_its_lookalikes() {
    let inside = format!("<a href=/logout>Log out</a><p>{}</p>", "Our news. ".repeat(80));
    for (path, html, is_prompt) in [
        ("/next", form("<input name=x autocomplete=one-time-code>"), true),
        ("/next", form("<input type=password name=totp><input name=backup>"), true),
        ("/account/twofa/confirm", format!("{inside}{}", form("<input name=code>")), true),
        ("/next", format!("Open your authenticator app.{}", form("<input name=token>")), true),
        ("/next", form("<input name=coupon_code>"), false),
        ("/next", form("<input name=footprint>"), false),
        ("/login", form("<input name=user><input type=password name=word><input name=otp>"), false),
        ("/home", format!("{inside}{}", form("<input name=otp>")), false),
    ] {
        assert_eq!(code_form(&page(path, &html)).is_some(), is_prompt, "{html}");
    }
}

#[test]
fn a_code_is_spread_over_a_box_a_digit() {
    let boxes: Vec<_> = (1..=6).map(|place| format!("<input name=d{place} maxlength=1>")).collect();
    let page = page("/next", &form(&boxes.concat()));
    let form = code_form(&page).unwrap();
    let (_, values) = with_code(&page, form, SECRET.parse().ok().as_ref()).unwrap();
    assert_eq!(values.values().map(|value| value.as_text().unwrap().len()).collect::<Vec<_>>(), [1; 6]);
    assert!(with_code(&page, form, None).unwrap_err().to_string().contains("--totp"));
}
