use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::*;

fn scrubbed(text: &str) -> String {
    let mut text = text.to_owned();
    texts([&mut text]);
    text.replace(MASK, "#")
}

#[test]
fn secrets_in_text_are_masked_and_the_rest_stays() {
    for (text, expected) in [
        ("GET /reset?user=ann&token=abc&page=2", "GET /reset?user=ann&token=#&page=2"),
        ("user%5Bpassword%5D=abc&user[pin]=1", "user%5Bpassword%5D=#&user[pin]=#"),
        ("no route to postgres://shop:p@ss@db.test/shop", "no route to postgres://shop:#@db.test/shop"),
        ("Authorization: Digest a=\"b\"\nAccept: */*", "Authorization: #\nAccept: */*"),
        ("Cookie: a=1; b=2\nHost: shop.test", "Cookie: #\nHost: shop.test"),
        ("refused Bearer 4f9a.77c1 at noon", "refused Bearer # at noon"),
        (r#"{"password": "a \"b\" c", "pin": 1234, "n": 1}"#, r##"{"password": "#", "pin": #, "n": 1}"##),
        (r#"body="{\"api_key\":\"abc\"}""#, r##"body="{\"api_key\":\"#\"}""##),
        ("[(b'x-api-key', b'abc'), ('Host', 'a')]", "[(b'x-api-key', b'#'), ('Host', 'a')]"),
        ("['secret' => 'abc']", "['secret' => '#']"),
        ("card 4242 4242 4242 4242, 378282246310005.", "card #, #."),
        ("a -----BEGIN RSA PRIVATE KEY-----\nMIIB\n-----END RSA PRIVATE KEY----- b", "a # b"),
        ("cut -----BEGIN PRIVATE KEY-----\nMIIB", "cut #"),
        ("upstream failed, client: 203.0.113.9, host", "upstream failed, client: #, host"),
        ("password=copper9 is not copper9", "password=# is not #"),
    ] {
        assert_eq!(scrubbed(text), expected);
    }
}

#[test]
fn text_that_only_speaks_of_secrets_stays() {
    for text in [
        "SyntaxError: Unexpected token: } in JSON",
        "KeyError: 'password'",
        "at checkToken (/app/token.js:12:7)",
        "File \"/app/secrets.py\", line 3, in password_reset",
        "order 4242424242424241 at 1766102400000, author=ann, zip=12345",
        "Bearer token missing; Basic authentication is off",
        "if password == other:",
        "missing fields: 'password', 'email'",
        "http://localhost:8000/users/ann@shop.test",
    ] {
        assert_eq!(scrubbed(text), text);
    }
}

#[test]
fn an_event_keeps_its_code_and_its_harmless_values() {
    let frame =
        json!({"function": "checkout", "abs_path": "/app/checkout.py", "context_line": "pay(token=token)"});
    let mut value = json!({
        "request": {"data": {"password": "checkout", "people": 0}, "cookies": {"language": "english"}},
        "modules": {"itsdangerous-token": "2.1"}, "frames": [frame], "message": "no english text",
        "user": {"id": 7, "ip_address": "203.0.113.9"}, "fingerprint": ["auth", "login"],
    });
    let mut expected = value.clone();
    for secret in ["/request/data/password", "/request/cookies/language", "/user/ip_address"] {
        *expected.pointer_mut(secret).unwrap() = MASK.into();
    }
    event(&mut value);
    assert_eq!(value, expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_secret_that_is_named_once_stands_nowhere(secret in "[A-Z][A-Za-z0-9]{11,30}", way in 0..9_usize) {
        let ways = [
            json!({"headers": {"Authorization": format!("Token {secret}")}}),
            json!({"headers": [["X-Api-Key", secret]]}),
            json!({"headers": [{"name": "Cookie", "value": format!("a=1; id={secret}")}]}),
            json!({"cookies": {"id": secret}}),
            json!({"query_string": format!("a=1&access_token={secret}")}),
            json!({"url": format!("https://ann:{secret}@shop.test/")}),
            json!({"data": {"user": {"newPassword": [secret]}}}),
            json!({"data": json!({"client_secret": secret}).to_string()}),
            json!({"env": {"HTTP_X_AUTH_TOKEN": format!("'{secret}'")}}),
        ];
        let frames = json!([{"vars": {"given": format!("'{secret}'"), "type": [secret], "seen": {&secret: 1}}}]);
        let mut value = json!({
            "exception": [{"value": format!("{secret} is wrong"), "stacktrace": {"frames": frames}}],
            "breadcrumbs": [{"message": format!("GET /{secret}")}],
            "request": ways[way],
        });
        event(&mut value);
        prop_assert!(!value.to_string().contains(&secret), "{value}");
        prop_assert_eq!(&value["exception"][0]["value"], "[Filtered] is wrong");
    }

    #[test]
    fn any_text_is_changed_only_by_masking(text in r#"(token|password|Cookie|Bearer |://|[=:,'"\\@&( b\n]|é|1|.){0,24}"#) {
        let mut masked = text.clone();
        texts([&mut masked]);
        let mut rest = text.as_str();
        for kept in masked.split(MASK) {
            let place = rest.find(kept);
            prop_assert!(place.is_some(), "{masked}");
            rest = &rest[place.unwrap() + kept.len()..];
        }
    }
}
