use jiff::Timestamp;
use serde_json::{Value, json};

use super::TRACEBACK;
use crate::ingest::{report, sentry};
use crate::{Event, Level};

fn event(value: Value) -> Event {
    sentry::event(value, None)
}

fn reported(text: &str) -> Vec<Event> {
    report::read(&mut text.as_bytes(), &Value::Null, false).unwrap().events
}

fn crash() -> Value {
    let frames = json!([
        {"function": "split_bill", "abs_path": "/app/orders.py", "lineno": 3, "in_app": false,
            "context_line": "  return total / people"},
        null,
        {"function": "divide", "abs_path": "/lib/site-packages/money.py", "in_app": true},
    ]);
    json!({"platform": "python", "exception": [{"type": "ZeroDivisionError", "stacktrace": {"frames": frames}}]})
}

#[test]
fn a_crash_is_one_issue_however_it_arrives() {
    let (header, frames) = ("TypeError: no", "    at pay (/app/pay.js:1:2)");
    let split = reported(&json!({"message": header, "stacktrace": frames}).to_string());
    assert_eq!(split[0].fingerprint, reported(&format!("{header}\n{frames}"))[0].fingerprint);

    let sent = event(crash());
    assert_eq!(
        (sent.title.as_str(), sent.location.as_str()),
        ("ZeroDivisionError in split_bill", "app/orders.py:3")
    );
    assert_eq!(sent.grouping, ["ZeroDivisionError", "split_bill in orders.py", "at return total / people"]);
    let in_thread = json!({"exception": {"values": [{"type": "ZeroDivisionError", "thread_id": 2}]},
        "threads": [{"id": 1}, {"id": "2", "stacktrace": crash()["exception"][0]["stacktrace"]}]});
    for other in [
        reported(TRACEBACK).remove(0),
        reported(&json!({"message": "No bill", "stacktrace": TRACEBACK}).to_string()).remove(0),
        event(json!({"message": TRACEBACK})),
        event(in_thread),
    ] {
        assert_eq!(other.fingerprint, sent.fingerprint, "{other:?}");
    }
}

#[test]
fn values_do_not_split_a_message_and_words_do() {
    let id = |value| event(value).fingerprint;
    assert_eq!(
        id(json!({"message": "order 17 of 'ann' failed"})),
        id(json!({"logentry": "order 9f3 of 'bo' failed"}))
    );
    assert_ne!(id(json!({"message": "order 17 failed"})), id(json!({"message": "refund 17 failed"})));

    let logged = |template, name| json!({"logentry": {"message": template, "params": [name]}});
    assert_eq!(id(logged("%s has no basket", "ann")), id(logged("%s has no basket", "bo")));
    assert_ne!(id(logged("%s", "disk full")), id(logged("%s", "mail bounced")));
    let logged = event(logged("%s has no basket", "ann"));
    assert_eq!(logged.title, "ann has no basket");
    assert_eq!(logged.grouping, ["the message's template, without values: %s has no basket"]);
}

#[test]
fn a_message_has_a_trace_from_warning_up() {
    let at = |level| event(json!({"message": "low stock", "level": level}));
    assert_eq!((at("info").trace, at("warn").check.as_str()), (None, "server/warning"));
    assert_eq!(at("critical").level, Level::Fatal);
    assert_eq!(at("warning").trace.unwrap().fingerprint(), at("warning").fingerprint);

    let made_up =
        json!({"mechanism": {"synthetic": true}, "stacktrace": crash()["exception"][0]["stacktrace"]});
    let with_stack = event(json!({"message": "low stock", "level": "warning", "exception": [made_up]}));
    assert_eq!(with_stack.trace.unwrap().fingerprint(), at("warning").fingerprint);
    assert_eq!(with_stack.location, "app/orders.py:3");
}

#[test]
fn the_senders_fingerprint_is_honoured() {
    let id = |mut value: Value, parts: Value| {
        value["fingerprint"] = parts;
        event(value).fingerprint
    };
    let other = json!({"message": "other"});
    assert_eq!(id(crash(), json!([])), event(crash()).fingerprint);
    assert_eq!(id(crash(), json!(["{{default}}"])), event(crash()).fingerprint);
    assert_eq!(id(crash(), json!(["mail", 1])), id(other.clone(), json!(["mail", "1"])));
    assert_ne!(id(crash(), json!(["{{ default }}", "a"])), id(other, json!(["{{ default }}", "a"])));
    assert_ne!(id(crash(), json!(["{{ default }}", "a"])), id(crash(), json!(["{{ default }}", "b"])));
}

#[test]
fn times_come_in_any_form_and_never_from_the_future() {
    let time = |stated| event(json!({"timestamp": stated})).time;
    for stated in [
        json!(1_000_000_000),
        json!("1000000000.0"),
        json!("2001-09-09T01:46:40"),
        json!("2001-09-09T03:46:40+02:00"),
    ] {
        assert_eq!(time(stated).as_second(), 1_000_000_000);
    }
    let before = Timestamp::now();
    for stated in [json!(1e300), json!(-1), json!("9999-01-01T00:00:00Z"), json!("soon")] {
        let time = time(stated);
        assert!(before <= time && time <= Timestamp::now());
    }
}

#[test]
fn a_field_of_any_shape_is_survived() {
    let shapes =
        [json!(null), json!(7), json!("\0é"), json!([[], [1, 2], {}]), json!({"values": [{"type": []}]})];
    let names = "event_id timestamp level message logentry exception threads stacktrace request tags contexts \
        fingerprint release platform sdk";
    for name in names.split(' ') {
        for shape in &shapes {
            let event = event(json!({name: shape}));
            assert_eq!((event.id.len(), event.fingerprint.len()), (32, 12));
            assert!(!event.title.is_empty() && !event.title.contains('\0'), "{name}: {shape}");
        }
    }
}

#[test]
fn json_that_is_nearly_right_is_kept() {
    let deep = format!("{}1{}", "[".repeat(200), "]".repeat(200));
    let text = format!(r#"{{"message": "NaN \ud83d\uded2 \ud83d", "extra": {{"a": NaN, "b": {deep}}}}}"#);
    assert_eq!(sentry::read(&mut text.as_bytes()).unwrap().events[0].message, "NaN 🛒 \u{fffd}");
}

#[test]
fn a_log_gives_each_trace_and_unknown_text_is_kept_whole() {
    let both = reported(&format!("{TRACEBACK}{TRACEBACK}"));
    assert!(both.len() == 2 && both[0].id != both[1].id);
    let unknown = reported("** (Oops) token=abc\r\n  lib/shop.ex:3").remove(0);
    assert_eq!(unknown.trace.unwrap().text, "** (Oops) token=[Filtered]\n  lib/shop.ex:3");
}
