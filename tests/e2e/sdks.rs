//! Real errors, through Sentry's unchanged SDKs.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use crate::receiver::Receiver;
use crate::stumble::{Outcome, Stumble};
use crate::{installed, python};

const SECRET: &str = "c0pper-kettle-on-the-hob";
const NODE_PACKAGES: &[&str] = &["@sentry/node@11.27.0"];

pub fn node_modules() -> PathBuf {
    installed::node("node", NODE_PACKAGES)
}

/// Runs a program that reports to `inbox`, and then sends its log there too.
fn report_twice(stumble: &Stumble, program: &mut Command, inbox: &Receiver) {
    let outcome =
        Outcome::of(program.env("SENTRY_DSN", &inbox.dsn).env("SECRET", SECRET).env("no_proxy", "127.0.0.1"));
    stumble.write("server.log", &outcome.exits(0).stderr);
    stumble.run(&["send", "--dsn", &inbox.dsn, "server.log"]).exits(0).says("Sent 1 stack trace ");
    let stored = serde_json::to_string(&inbox.events()).unwrap();
    assert!(!stored.contains(SECRET), "{stored}");
}

#[test]
fn a_flask_crash_and_its_log_are_one_issue() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    stumble.write("bills.py", include_str!("sdks/bills.py"));
    report_twice(&stumble, stumble.program(python::interpreter().to_str().unwrap()).arg("bills.py"), &inbox);
    assert_eq!(inbox.issues(), ["2 ZeroDivisionError in split_bill", "2 no more jam in stock"]);

    let events = inbox.events();
    let crash = events.iter().find(|event| event.trace_ids == ["ab".repeat(16)]).unwrap();
    assert_eq!((crash.release.as_deref(), crash.trace.as_ref().unwrap().exceptions.len()), (Some("1.0"), 2));
    let request = crash.request.as_ref().unwrap();
    assert!(
        request.url.contains("/split?token=") && request.body.as_ref().unwrap().contains(r#""people":"0""#)
    );
}

#[test]
fn a_node_crash_and_its_log_are_one_issue() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    stumble.write("bills.cjs", include_str!("sdks/bills.cjs"));
    report_twice(&stumble, stumble.program("node").arg("bills.cjs").env("NODE_PATH", node_modules()), &inbox);
    // Node sends its events at once, so either may name the issue.
    assert_eq!(inbox.issues().join(", ").replace("18", "17"), "2 TypeError in splitBill, 2 order 17 is late");
}

#[inline(never)]
fn split_bill(people: u32) -> u32 {
    30 / people
}

#[test]
fn a_rust_panic_and_an_error_arrive() {
    let inbox = Receiver::start();
    let mut options = sentry::apply_defaults(sentry::ClientOptions::new().dsn(&inbox.dsn));
    options.http_proxy = None;
    let client = Arc::new(sentry::Client::from(options));
    // A hub of its own keeps other tests' panics out.
    sentry::Hub::run(Arc::new(sentry::Hub::new(Some(Arc::clone(&client)), Arc::default())), || {
        std::panic::catch_unwind(|| split_bill(std::hint::black_box(0))).unwrap_err();
        sentry::capture_error(&"many".parse::<u32>().unwrap_err());
    });
    assert!(client.close(Some(std::time::Duration::from_mins(1))));
    assert_eq!(inbox.issues(), ["1 ParseIntError: invalid digit found in string", "1 panic in split_bill"]);
}
