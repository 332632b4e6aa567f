//! Starting and stopping `stumble serve`, and who may read and change it.

use std::io::{Read, Write};
use std::net::TcpStream;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::inbox::Inbox;
use crate::stumble::{BINARY, Outcome, Stumble};

const PASSWORD: &str = "correct:horse";
const ISSUE: &str = "/projects/1/issues/1";

fn with_one_issue(stumble: &Stumble, flags: &[&str]) -> Inbox {
    let inbox = Inbox::start(stumble, flags);
    inbox.report(&json!({"message": "the till is empty"}));
    inbox
}

#[test]
fn a_password_guards_all_reading_and_changing_and_a_key_opens_nothing() {
    let stumble = Stumble::new();
    let inbox = with_one_issue(&stumble, &["--password", PASSWORD]);
    let (bearer, basic) = (format!("Authorization: Bearer {PASSWORD}"), format!("anyone:{PASSWORD}"));
    let pages =
        ["/", "/projects", "/projects/1/setup", "/projects/1/runs", "/projects/1/overview", "/api/1/issues"];
    let of_issue =
        ["", "/events", "/events/latest", "/events/latest/event.json"].map(|end| format!("{ISSUE}{end}"));
    for path in pages.into_iter().chain(of_issue.iter().map(String::as_str)) {
        let refusal = inbox.curl(&format!("{path}?sentry_key={}", inbox.key()), &[]);
        assert_eq!(refusal.status, 401, "{path}");
        assert!(!refusal.body.contains("till") && !refusal.body.contains(&inbox.key()), "{path}");
        assert_eq!(inbox.curl(path, &["-H", &bearer]).status, 200, "{path}");
        assert_eq!(inbox.curl(path, &["-u", &basic]).status, 200, "{path}");
    }
    for path in [ISSUE, "/projects/1/issues", "/projects/1/key", "/projects"] {
        assert_eq!(inbox.curl(path, &["-d", "action=ignore&issue=1&name=x"]).status, 401, "{path}");
    }
    assert_eq!(inbox.curl("/api/1/issues", &["--oauth2-bearer", &inbox.key()]).status, 401);
    assert_eq!(inbox.curl("/api/1/issues", &["-H", &bearer]).json()["issues"][0]["state"], "open");
    assert_eq!(inbox.curl("/healthz", &[]).status, 200);
}

#[test]
fn a_session_works_on_every_server_with_the_same_password() {
    let folders = [Stumble::new(), Stumble::new(), Stumble::new()];
    let first = Inbox::start(&folders[0], &["--password", PASSWORD]);
    let second = Inbox::of(folders[1].command(&["serve", "--listen", "0"]).env("STUMBLE_PASSWORD", PASSWORD));
    folders[2].write("stumble.toml", "password = 'another'");
    let other = Inbox::start(&folders[2], &[]);

    assert_eq!(first.curl("/login", &["-d", "password=wrong"]).header("set-cookie"), None);
    let welcome = first.curl("/login", &["-d", &format!("password={PASSWORD}&next=//elsewhere.invalid/")]);
    assert_eq!(welcome.header("location"), Some("/"));
    let (cookie, attributes) = welcome.header("set-cookie").unwrap().split_once(';').unwrap();
    assert!(attributes.contains("HttpOnly"));
    assert_eq!(
        [&first, &second, &other].map(|inbox| inbox.curl("/", &["-b", cookie]).status),
        [200, 200, 401]
    );
    assert_eq!(second.curl("/", &[]).status, 401);
}

#[test]
fn foreign_hosts_and_posts_from_other_sites_are_refused() {
    let stumble = Stumble::new();
    let inbox = with_one_issue(&stumble, &["--public-url", "https://inbox.test"]);
    for path in ["/", "/api/1/issues"] {
        assert_eq!(inbox.curl(path, &["-H", "Host: other.invalid"]).status, 403);
    }
    let setup = inbox.curl("/projects/1/setup", &["-H", "Host: inbox.test"]);
    assert!(setup.body.contains(&format!("https://{}@inbox.test/1", inbox.key())));

    let ignore = |header: &str| inbox.curl(ISSUE, &["-d", "action=ignore", "-H", header]).status;
    let sites = ["Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"];
    for header in sites.into_iter().chain([
        "Origin: null",
        "Origin: http://other.invalid",
        "Origin: http://127.0.0.1:1",
    ]) {
        assert_eq!(ignore(header), 403, "{header}");
    }
    assert_eq!(inbox.issues()[0]["state"], "open");
    assert_eq!([ignore(&format!("Origin: {}", inbox.url)), ignore("Origin: https://inbox.test")], [303, 303]);
    assert_eq!(inbox.issues()[0]["state"], "ignored");
}

#[test]
fn another_address_needs_a_password() {
    let stumble = Stumble::new();
    let in_own_network = |program: &str| {
        let mut command = stumble.program("unshare");
        command.args(["--map-root-user", "--net", program]);
        command
    };
    Outcome::of(in_own_network(BINARY).args(["serve", "--listen", "0.0.0.0:0"])).exits(2).says("--password");
    assert!(!stumble.path(".stumble").exists());

    let script = r#"ip link set lo up && ip address add 192.0.2.1/32 dev lo || exit
        "$0" serve --listen 192.0.2.1:7777 --password open > out &
        ask() { curl -qs --noproxy '*' --retry 6 --retry-connrefused -o /dev/null -w '%{http_code} ' "$@"; }
        ask http://192.0.2.1:7777/; ask -u :open http://192.0.2.1:7777/
        kill $! && wait $!"#;
    Outcome::of(in_own_network("sh").args(["-c", script, BINARY])).exits(0).says("401 200");
}

#[test]
fn a_taken_port_and_wrong_settings_are_named() {
    let stumble = Stumble::new();
    let inbox = Inbox::start(&stumble, &[]);
    assert!(stumble.path(".stumble/inbox.db").exists());
    stumble.run(&["serve", "--listen", &inbox.url["http://".len()..]]).exits(2).says("already in use");
    let wrong = [("--listen", "here"), ("--keep-days", "0"), ("--keep-events", "-1"), ("--password", "")];
    for (flag, value) in wrong.into_iter().chain([("--public-url", "https://inbox.test/under")]) {
        stumble.run(&["serve", flag, value]).exits(2).says(&format!("bad {flag}"));
    }
}

#[test]
fn a_report_in_flight_outlives_a_request_to_stop() {
    let stumble = Stumble::new();
    let mut inbox = Inbox::start(&stumble, &[]);
    let (address, body) = (inbox.url.replace("http://", ""), r#"{"message": "last words"}"#);
    let mut stream = TcpStream::connect(&address).unwrap();
    let headers = format!("Host: {address}\r\nExpect: 100-continue\r\nContent-Length: {}", body.len());
    write!(stream, "POST /api/1/store/?sentry_key={} HTTP/1.1\r\n{headers}\r\n\r\n", inbox.key()).unwrap();
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    kill_process(Pid::from_child(&inbox.process), Signal::TERM).unwrap();
    while TcpStream::connect(&address).is_ok() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    stream.write_all(body.as_bytes()).unwrap();
    assert!(std::io::read_to_string(stream).unwrap().starts_with("HTTP/1.1 200"));
    assert!(inbox.process.wait().unwrap().success());
    assert_eq!(Inbox::start(&stumble, &[]).issues().len(), 1);
}
