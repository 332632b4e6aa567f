use axum::Router;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{offline, opening, posting, serve, with_user};
use crate::net::{Http, Secrets, curl};

#[test]
fn a_distinct_secret_is_masked_in_every_spelling() {
    let mut settings = with_user(offline(), "ann", "p@ss w&rd");
    settings.headers = vec![
        ("Authorization".into(), "Bearer tok-123".into()),
        ("Accept-Language".into(), "en-GB,de".into()),
    ];
    settings.cookies = vec![("sid".into(), "c00kie-value".into())];
    let secrets = Secrets::new(&settings);
    let basic = settings.user.as_ref().unwrap().basic_token();
    for secret in ["p@ss w&rd", "p%40ss+w%26rd", "p@ss w&amp;rd", &basic, "tok-123", "c00kie-value"] {
        assert_eq!(secrets.scrub(&format!("x{secret}y en-GB,de")), "x***y en-GB,de");
    }
    assert!(!format!("{settings:?} {:?}", Http::new(&settings).unwrap()).contains("c00kie"));
}

#[test]
fn a_password_that_is_a_word_is_masked_only_as_a_value() {
    let secrets = Secrets::new(&with_user(offline(), "admin", "admin"));
    assert_eq!(secrets.scrub_url("/admin/?do=admin&password=admin"), "/admin/?do=admin&password=***");
    assert_eq!(secrets.scrub("admin/views.py: {'password': 'admin'}"), "admin/views.py: {'password': '***'}");
    let secrets = Secrets::new(&with_user(offline(), "ann", "secret"));
    assert_eq!(
        secrets.scrub("tried secret secret in /secret/secret.py"),
        "tried *** *** in /secret/secret.py"
    );
}

#[tokio::test]
async fn the_servers_session_cookies_are_secrets_too() {
    let settings =
        serve(Router::new().fallback(|| async { [("set-cookie", "s=A1b2C3d4E5; HttpOnly")] })).await;
    let http = Http::new(&settings).unwrap();
    http.session().send(opening(&settings, "/")).await;
    assert_eq!(http.secrets().scrub("no session A1b2C3d4E5"), "no session ***");
    assert_eq!(http.secrets().scrub_url("/cart;jsessionid=0F3A.node1?item=2"), "/cart?item=2");
}

#[test]
fn a_key_in_a_url_is_masked_and_an_id_is_not() {
    let (secrets, key) = (Secrets::new(&offline()), "9f2c41d07be35a68c1f04d9e");
    assert_eq!(secrets.scrub_url(&format!("/news.atom?key={key}&page=2")), "/news.atom?key=***&page=2");
    assert_eq!(
        secrets.scrub(&format!("href=\"/a?b=1&amp;api_key={key}\"")),
        "href=\"/a?b=1&amp;api_key=***\""
    );
    for kept in [format!("/diff?commit={key}"), "/list?key=created_at_descending".to_owned()] {
        assert_eq!(secrets.scrub_url(&kept), kept);
    }
}

#[test]
fn a_curl_line_holds_no_secret_and_no_line_break() {
    let settings = with_user(offline(), "ann", "hunter2!");
    assert_eq!(
        curl(&posting(&settings, "/pay?a[]=1", "pin=hunter2%21"), &settings).unwrap(),
        "curl --globoff --include --location --header 'Accept: text/html' --data-raw 'pin=***' \
         'http://localhost:8000/pay?a[]=1'"
    );
    assert_eq!(curl(&posting(&settings, "/pay", "a\r\nb"), &settings), None);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_shell_reads_a_curl_line_back_as_it_was_meant(body in "[a-c'\"$\\\\ *!#é]{0,20}") {
        let line = curl(&posting(&offline(), "/", &body), &offline()).unwrap();
        let script = format!("curl() {{ printf %s \"$7\"; }}; {line}");
        let output = std::process::Command::new("sh").args(["-c", &script]).output().unwrap();
        prop_assert_eq!(output.stdout, body.into_bytes());
    }

    #[test]
    fn no_password_survives_in_a_form_body(password in "[ -~é]{6,16}") {
        let encoded: String = url::form_urlencoded::byte_serialize(password.as_bytes()).collect();
        let secrets = Secrets::new(&with_user(offline(), "ann", &password));
        prop_assert_eq!(secrets.scrub_url(&format!("/in?pw={encoded}")), "/in?pw=***");
    }
}
