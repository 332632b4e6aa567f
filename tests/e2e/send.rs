//! `stumble send`, and `stumble walk --inbox`.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::StatusCode;

use crate::receiver::Receiver;
use crate::site::Site;
use crate::stumble::{Outcome, Stumble};

/// Nothing marks the end of this trace.
const LOG: &str = "listening\nTypeError: Zoë has no basket\n    at checkOut (/app/till.js:4:9)\n";

fn dsn_of(site: &Site) -> String {
    format!("{}/1", site.url.replace("//", "//c0ffee@"))
}

#[test]
fn a_log_is_sent_however_it_was_saved() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    let windows = format!("\u{feff}{}", LOG.repeat(2).replace('\n', "\r\n"));
    for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
        stumble.write("server.log", bytes);
        let mut command = stumble.command(&["send", "--release", "1.2", "server.log"]);
        Outcome::of(command.env("SENTRY_DSN", &inbox.dsn))
            .exits(0)
            .says("Sent 2 stack traces")
            .never_says(&inbox.key());
    }
    assert_eq!(inbox.issues(), ["4 TypeError in checkOut"]);
    for event in inbox.events() {
        assert_eq!((event.message.as_str(), event.release.as_deref()), ("Zoë has no basket", Some("1.2")));
    }
    stumble.run(&["send", "--dsn", &inbox.dsn]).exits(0).says("Found no stack trace");
}

#[test]
fn a_rotated_log_is_unpacked_and_what_is_not_sent_is_named() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    let refusal = "NotFoundError: no such page\n    at find (/app/till.js:9:1)\n";
    let unknown = "** (ArithmeticError) no\n    lib/bill.ex:4: Bill.split/2\n    lib/till.ex:9: Till.pay/1\n";
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all([LOG, refusal, unknown].concat().as_bytes()).unwrap();
    stumble.write("server.log.2.gz", encoder.finish().unwrap());
    let outcome = stumble.run(&["send", "--dsn", &inbox.dsn, "server.log.2.gz"]);
    outcome.exits(0).says("Passed over 1 stack trace ").says("cannot read, such as: ** (ArithmeticError) no");
    assert_eq!(inbox.issues(), ["1 TypeError in checkOut"]);
}

#[test]
fn a_trace_is_sent_while_its_pipe_stays_open() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    let mut sender = stumble.command(&["send", "--dsn", &inbox.dsn]).stdin(Stdio::piped()).spawn().unwrap();
    sender.stdin.as_mut().unwrap().write_all(LOG.as_bytes()).unwrap();
    let deadline = Instant::now() + Duration::from_mins(1);
    while inbox.issues().is_empty() {
        assert!(Instant::now() < deadline, "the trace never came");
        std::thread::sleep(Duration::from_millis(50));
    }
    Outcome::from(sender.wait_with_output().unwrap()).exits(0).says("Sent 1 stack trace ");
}

#[test]
fn what_keeps_a_log_from_being_sent_is_named() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    let other_site = Site::serve(Router::new().fallback(async || "Welcome"));
    stumble.write("server.log", LOG);
    for (dsn, file, cause) in [
        ("", "server.log", "give --dsn"),
        ("http://c0ffee@localhost", "server.log", "project's number"),
        (&inbox.dsn, "absent.log", "cannot read absent.log"),
        (&inbox.dsn.replace(&inbox.key(), "c0ffee"), "server.log", "the key is not this project's"),
        (&dsn_of(&other_site), "server.log", "not that of `stumble serve`"),
    ] {
        stumble.run(&["send", "--dsn", dsn, file]).exits(2).says(cause).never_says("c0ffee");
    }
}

#[test]
fn a_walk_sends_its_run_and_its_findings() {
    let (stumble, inbox, site) = (Stumble::new(), Receiver::start(), Site::crashing());
    let outcome = stumble.walk(&site.url, &["--inbox", &inbox.dsn, "--release", "1.2"]);
    outcome.exits(1).says("Sent the run").never_says(&inbox.key());
    assert_eq!((inbox.issues().len(), inbox.runs()), (1, vec![Some("1.2".to_owned())]));
    assert_eq!(
        inbox.events().remove(0).replay.unwrap().to_json(),
        stumble.read(&stumble.saved_findings()[0])
    );
}

#[test]
fn a_walk_keeps_its_reports_when_the_inbox_is_down() {
    let (stumble, site) = (Stumble::new(), Site::crashing());
    let down = Site::serve(Router::new().fallback(async || StatusCode::SERVICE_UNAVAILABLE));
    let outcome = stumble.walk(&site.url, &["--inbox", &dsn_of(&down)]);
    assert_eq!(
        outcome.exits(1).says("the run was not sent").never_says("c0ffee").checks(),
        ["http/server-error"]
    );
    assert_eq!((stumble.saved_findings().len(), down.requests().len()), (1, 3));
}

#[test]
fn a_bad_dsn_is_refused_before_the_walk() {
    let site = Site::sound();
    Stumble::new()
        .walk(&site.url, &["--inbox", "c0ffee@localhost/1"])
        .exits(2)
        .says("bad --inbox")
        .never_says("c0ffee");
    assert!(site.requests().is_empty());
}
