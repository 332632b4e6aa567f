use http::Method;
use proptest::prelude::*;

use super::*;
use crate::base::Body;

fn site() -> Url {
    Url::parse("http://shop.test/").unwrap()
}

fn posted(content_type: &str, body: &str) -> Request {
    let headers =
        [("X-CSRFToken", "first-token"), ("Authorization", "Bearer abc"), ("X-Requested-With", "script")];
    Request {
        method: Method::POST,
        body: Some(Body { content_type: content_type.into(), bytes: body.into() }),
        headers: headers.map(|(name, value)| (name.to_owned(), value.to_owned())).into(),
        ..Request::open(site().join("/api/carts/12?dry=1").unwrap())
    }
}

fn tokens(token: &str) -> Tokens {
    vec![("csrftoken".into(), token.into())]
}

fn body(call: &Call, name: &str, value: Value) -> String {
    let request =
        request(call, &[(name.to_owned(), value)].into(), &site(), &tokens("second-token")).unwrap();
    String::from_utf8(request.body.unwrap().bytes).unwrap()
}

#[test]
fn a_call_keeps_no_secret_and_sends_the_visitors_own_token() {
    let sent = posted("application/x-www-form-urlencoded", "note=a+b&csrf=first-token");
    let call = capture(&sent, &tokens("first-token")).unwrap();
    let saved = serde_json::to_string(&call).unwrap();
    assert!(!saved.contains("first-token") && !saved.contains("Bearer"), "{saved}");
    let again = request(&call, &Values::new(), &site(), &tokens("second-token")).unwrap();
    assert!(again.headers.contains(&("x-csrftoken".into(), "second-token".into())));
    assert_eq!(again.body.unwrap().bytes, b"note=a+b&csrf=second-token");
    assert!(request(&call, &Values::new(), &site(), &Tokens::new()).unwrap_err().contains("csrftoken"));
}

#[test]
fn view_state_and_one_use_tokens_come_from_the_live_page() {
    let page =
        |value: &str| ["__VIEWSTATE", "nonce"].map(|name| (name.to_owned(), value.to_owned())).to_vec();
    let sent = format!("__VIEWSTATE={}&nonce=spent-nonce&note=a", "x".repeat(2 * MAX_CALL_BYTES));
    let call = capture(&posted("application/x-www-form-urlencoded", &sent), &page("renewed")).unwrap();
    let again = request(&call, &Values::new(), &site(), &page("live")).unwrap();
    assert_eq!(again.body.unwrap().bytes, b"__VIEWSTATE=live&nonce=live&note=a");
    assert!(crate::action::Action::call(call, &site(), "/").unwrap().spends_its_page());
}

#[test]
fn fields_of_json_are_varied_by_their_path_and_keep_their_type() {
    let call = capture(&posted("application/json", r#"{"lines":[{"count":2}],"note":"x"}"#), &Tokens::new())
        .unwrap();
    let action = crate::action::Action::call(call.clone(), &site(), "/").unwrap();
    let names: Vec<_> =
        action.params(&crate::route::Routes::default()).into_iter().map(|param| param.name).collect();
    assert_eq!(names, ["/3", "?dry", "lines", "note", "lines.0", "lines.0.count"]);
    let huge = "99999999999999999999";
    assert_eq!(
        body(&call, "lines.0.count", Value::text(huge)),
        format!(r#"{{"lines":[{{"count":{huge}}}],"note":"x"}}"#)
    );
    assert_eq!(body(&call, "note", Value::text("\"1")), r#"{"lines":[{"count":2}],"note":"\"1"}"#);
    assert_eq!(body(&call, "lines", Value::Json { json: "null".into() }), r#"{"lines":null,"note":"x"}"#);
    assert_eq!(body(&call, "lines", Value::MISSING), r#"{"note":"x"}"#);
}

#[test]
fn multipart_fields_are_sent_as_multipart_again() {
    let sent = "--b\r\ncontent-disposition: form-data; name=note\r\nContent-Type: text/plain\r\n\r\nhello\r\n\
        --b\r\nContent-Disposition: form-data; name=\"photo\"; filename=\"a.png\"\r\n\r\nPNG\r\n--b--\r\n";
    let call = capture(&posted("multipart/form-data; boundary=\"b\"", sent), &Tokens::new()).unwrap();
    assert_eq!(call.body, "note=hello");
    assert!(body(&call, "note", Value::text("bye")).contains("name=\"note\"\r\n\r\nbye\r\n"));
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn any_text_in_a_field_of_json_arrives_as_that_text(text in "\\PC*|[\"\\\\\u{0}-\u{1f}]{0,8}") {
        let call = capture(&posted("application/json", r#"{"a":{"b":"x"},"c":1}"#), &Tokens::new()).unwrap();
        let sent: serde_json::Value = serde_json::from_str(&body(&call, "a.b", Value::text(&text))).unwrap();
        prop_assert_eq!(sent, serde_json::json!({"a": {"b": text}, "c": 1}));
    }
}
