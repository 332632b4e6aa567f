//! The files in `samples/` are what real runtimes and servers printed; `django.txt` is without its lines of
//! source code. Logs that are written out below follow the formats of their frameworks.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use regex::{Captures, Regex};
use serde_json::json;

use super::*;

macro_rules! sample {
    ($name:literal) => {
        include_str!(concat!("samples/", $name, ".txt"))
    };
}

/// Each sample, with the kind, root type, location and number of chained exceptions of each trace in it.
const SAMPLES: &[(&str, &[&str])] = &[
    (sample!("c"), &["Assertion Assertion stock.c:2 1"]),
    (sample!("go-http"), &["Exception panic shop/orders.go:4 1"]),
    (sample!("go-panic"), &["Exception panic shop/orders.go:4 1"]),
    (sample!("java-assert"), &["Assertion AssertionError Orders.java:8 1"]),
    (sample!("java-chain"), &["Exception NumberFormatException Orders.java:4 2"]),
    (sample!("mono"), &["Exception FormatException shop/Orders.cs:3 2"]),
    (sample!("node-aggregate"), &["Exception RangeError shop/orders.js:4 3"]),
    (sample!("node-assert"), &["Assertion AssertionError shop/orders.js:5 1"]),
    (sample!("node-cause"), &["Exception TypeError shop/orders.js:1 2"]),
    (sample!("node-system"), &["Exception Error shop/orders.js:6 1"]),
    (
        sample!("perl"),
        &[
            "Warning Warning shop/orders.pl:2 1",
            "Warning Warning shop/orders.pl:2 1",
            "Exception Error shop/orders.pl:3 1",
            "Exception Error shop/orders.pl:5 1",
        ],
    ),
    (sample!("php-assert"), &["Assertion AssertionError shop/orders.php:6 1"]),
    (sample!("php-chain"), &["Exception DivisionByZeroError shop/orders.php:3 2"]),
    (
        sample!("php-warn"),
        &[
            "Warning Warning shop/orders.php:5 1",
            "Warning Warning shop/orders.php:5 1",
            "Deprecation Deprecated shop/orders.php:5 1",
            "Warning Notice shop/orders.php:5 1",
        ],
    ),
    (sample!("python-chain"), &["Exception ZeroDivisionError shop/orders.py:3 3"]),
    (sample!("python-group"), &["Exception JSONDecodeError shop/orders.py:16 3"]),
    (sample!("python-stock"), &["Assertion AssertionError shop/orders.py:25 1"]),
    (sample!("python-syntax"), &["Exception SyntaxError shop/broken.py:1 1"]),
    (
        sample!("python-warn"),
        &["Warning RuntimeWarning shop/orders.py:27 1", "Deprecation DeprecationWarning shop/orders.py:28 1"],
    ),
    (sample!("ruby-chain"), &["Exception ZeroDivisionError orders.rb:2 2"]),
    (sample!("ruby-name"), &["Exception NoMethodError orders.rb:9 1"]),
    (sample!("rust-assert"), &["Assertion panic orders.rs:2 1"]),
    (sample!("rust-backtrace"), &["Exception panic orders.rs:1 1"]),
    (sample!("rust-plain"), &["Exception panic orders.rs:1 1"]),
    (
        sample!("tomcat"),
        &[
            "Exception NumberFormatException carts_jsp.java:140 1",
            "Exception IllegalArgumentException CookieExample.java:46 1",
        ],
    ),
    (
        sample!("wiki"),
        &["Warning Warning inc/parserutils.php:151 1", "Exception TypeError wiki/doku.php:65 1"],
    ),
];

pub(super) fn summaries(traces: &[StackTrace]) -> Vec<String> {
    let summary = |trace: &StackTrace| {
        let (root, location) = (trace.exceptions[0].short_type(), trace.location().unwrap_or_default());
        format!("{:?} {root} {location} {}", trace.kind, trace.exceptions.len())
    };
    traces.iter().map(summary).collect()
}

fn groupings(text: &str) -> Vec<Vec<String>> {
    find_all(text).iter().map(StackTrace::grouping).collect()
}

#[track_caller]
pub(super) fn only(traces: Vec<StackTrace>) -> StackTrace {
    <[_; 1]>::try_from(traces).map(|[trace]| trace).unwrap()
}

#[test]
fn each_crash_in_the_samples_is_one_trace() {
    for (text, expected) in SAMPLES {
        assert_eq!(summaries(&find_all(text)), *expected, "{text}");
    }
}

#[test]
fn traces_that_follow_each_other_stay_apart() {
    let log: String = SAMPLES.iter().flat_map(|(text, _)| [*text, *text]).collect();
    let expected: Vec<_> = SAMPLES.iter().flat_map(|(_, expected)| expected.repeat(2)).collect();
    assert_eq!(summaries(&find_all(&log)), expected);
}

#[test]
fn a_prefix_on_every_line_changes_nothing() {
    for prefix in [
        "web_1  | ",
        "\x1b[36mshop-web-1  |\x1b[0m ",
        "Dec 18 22:50:09 host gunicorn[812]: ",
        "Dec 18 22:50:09.123456 host gunicorn[812]: ",
        "Fri 2026-12-18 22:50:09 CET host shop.service[812]: ",
        "2026-12-18T22:50:09+0100 host gunicorn[812]: ",
        "[ 1234.567890] host gunicorn[812]: ",
        "1797634209.123456 host gunicorn[812]: ",
        "<11>1 2026-12-18T22:50:09.1+01:00 host shop 812 - - ",
        "2026-12-18T22:50:09.123456789Z stderr F ",
        "2026-12-18T22:50:09+00:00 app[web.1]: ",
        "2026-12-18 22:50:09,120 ERROR [worker-3] ",
        "[Fri Dec 18 22:50:09.1 2026] [wsgi:error] [pid 7:tid 9] [remote 127.0.0.1:5] ",
    ] {
        for (text, _) in SAMPLES {
            let log: String = text.lines().flat_map(|line| [prefix, line, "\r\n"]).collect();
            assert_eq!(groupings(&log), groupings(text), "{log}");
        }
    }
}

#[test]
fn a_trace_folded_into_one_line_is_unfolded() {
    for text in [sample!("python-chain"), sample!("java-chain"), sample!("php-chain"), sample!("node-cause")]
    {
        let docker =
            text.lines().map(|line| json!({"log": format!("{line}\n"), "stream": "stderr"}).to_string());
        for log in [
            format!("Dec 18 22:50:09 host shop: {}", text.replace('\n', "#012").replace('\t', "#011")),
            format!(
                "[php:error] [pid 7] {}",
                text.replace('\\', r"\\").replace('\n', r"\n").replace('\t', r"\t")
            ),
            json!({"level": 50, "msg": "failed", "err": {"stack": text}, "again": text}).to_string(),
            docker.collect::<Vec<_>>().join("\n"),
        ] {
            assert_eq!(groupings(&log), groupings(text), "{log}");
        }
    }
}

#[test]
fn services_and_access_lines_may_interleave() {
    let lines = sample!("python-chain").lines().zip(sample!("go-http").lines().chain(std::iter::repeat("")));
    let log: String = lines.flat_map(|(web, api)| ["web-1 | ", web, "\napi-1 | ", api, "\n"]).collect();
    assert_eq!(find_all(&log).len(), 2);

    let access = "127.0.0.1 - - [18/Dec/2026 22:50:09] \"GET /error HTTP/1.1\" 500 -";
    let mut reader = TraceReader::new();
    for (index, line) in sample!("python-stock").lines().enumerate() {
        assert_eq!(reader.push_line(line), []);
        if index == 2 {
            assert_eq!(reader.push_line(access), []);
        }
    }
    assert!(reader.is_mid_trace());
    assert_eq!(only(reader.push_line(access)).text, sample!("python-stock").trim_end());
    assert!(!reader.is_mid_trace());
}

#[test]
fn frameworks_logs_are_read() {
    for (log, expected) in [
        (
            r#"2026/12/18 22:50:09 [error] 7#7: *1 FastCGI sent in stderr: "PHP message: PHP Warning:  Undefined variable $a in /srv/shop/cart.php on line 5" while reading response header, request: "GET / HTTP/1.1", host: "shop.test""#,
            "Warning Warning shop/cart.php:5 1",
        ),
        (
            r#"[2026-12-18 22:50:09] local.ERROR: No {"exception":"[object] (App\\Refused(code: 0): No at /srv/app/Pay.php:9)
[stacktrace]
#0 /srv/vendor/web/Route.php(54): App\\Pay->run()
#1 {main}

[previous exception] [object] (DivisionByZeroError(code: 0): Division by zero at /srv/app/Bill.php:3)
[stacktrace]
#0 /srv/app/Pay.php(7): App\\Bill->split()
#1 {main}
"}"#,
            "Exception DivisionByZeroError app/Bill.php:3 2",
        ),
        (
            r#"{"message":"No","context":{"exception":{"class":"TypeError","message":"No","file":"/srv/app/Pay.php:9"}}}"#,
            "Exception TypeError app/Pay.php:9 1",
        ),
        (
            "TypeError: no\n/srv/app/Pay.php(9)\n#0 /srv/index.php(2): pay()\n#1 {main}",
            "Exception TypeError app/Pay.php:9 1",
        ),
        (
            "F, [2026-12-18T22:50:09.1 #7] FATAL -- : [9f1c]   \n[9f1c] ZeroDivisionError (divided by 0):\n[9f1c]   \n\
             [9f1c] app/models/bill.rb:4:in 'Integer#/'\n[9f1c] app/models/bill.rb:4:in 'Bill#split'\nStarted GET \"/\"",
            "Exception ZeroDivisionError models/bill.rb:4 1",
        ),
        (
            "fail: Microsoft.AspNetCore.Server.Kestrel[13]\n      System.InvalidOperationException: no\n       ---> \
             System.FormatException: bad\n         at System.Int32.Parse(String s)\n         at Shop.Orders.Count(String s) in \
             C:\\shop\\Orders.cs:line 3\n         --- End of inner exception stack trace ---\n         at Shop.Orders.Pay()",
            "Exception FormatException shop/Orders.cs:3 2",
        ),
    ] {
        assert_eq!(summaries(&find_all(log)), [expected], "{log}");
    }
}

#[test]
fn ordinary_lines_are_no_traces() {
    let log = "ERROR could not reach the mail server\nWarning: disk in rack 4 on line 2\nValueError: handled\n\
        panic: is a word\n  at noon (lunch)\njava.lang.IllegalStateException: only mentioned\n\
        {\"level\":\"error\",\"msg\":\"Error: payment declined\"}\n  ↳ app/models/bill.rb:4:in `split'\n\
        \"GET /?q=PHP Warning:  a in /a.php on line 1 HTTP/1.1\" 200 5\nparse error at column 3 line 4.\n\
        Traceback (most recent call last):\n";
    assert_eq!(find_all(log), []);
}

#[test]
fn messages_and_omitted_frames_are_whole() {
    let java = only(find_all(sample!("java-chain")));
    assert_eq!(java.exceptions[1].message, "cannot check out\nbasket 12");
    assert_eq!(java.exceptions[0].frames[0].function, "shop.Orders.main");
    assert_eq!(java.title(), "NumberFormatException in quantity");
    assert_eq!(only(find_all(sample!("python-chain"))).exceptions[1].message, "cannot split\nthe bill");
}

#[test]
fn crashes_in_library_code_differ_by_their_callers() {
    let traces = find_all(sample!("django"));
    assert_eq!(traces[0].grouping(), ["OverflowError", "execute in base.py", "count in paginator.py"]);
    let (routine, faults): (Vec<_>, Vec<_>) = traces.iter().partition(|trace| trace.is_routine());
    assert_eq!(routine[0].exceptions[0].short_type(), "DisallowedModelAdminToField");
    assert_eq!(
        faults.iter().map(|trace| trace.fingerprint()).collect::<std::collections::HashSet<_>>().len(),
        5
    );
}

#[test]
fn warnings_differ_by_their_words_and_not_by_their_values() {
    let id =
        |message| only(find_all(&format!("PHP Warning:  {message} in /srv/a.php on line 5"))).fingerprint();
    for (one, other) in [
        (r#"Undefined array key "zqabcde""#, "Undefined array key 7"),
        (r#"Undefined array key "it's a "b" c""#, r#"Undefined array key """#),
        ("fopen(/a/b c): Failed to open stream", "fopen(x): Failed to open stream"),
        ("Trying to access array offset on null", "Trying to access array offset on false"),
    ] {
        assert_eq!(id(one), id(other), "{one}");
    }
    for (one, other) in [
        (r#"Undefined array key "colour""#, r#"Undefined array key "size""#),
        ("Undefined variable $line1", "Undefined variable $line2"),
        ("fopen(a): Failed to open stream", "file(a): Failed to open stream"),
    ] {
        assert_ne!(id(one), id(other), "{one}");
    }
}

#[test]
fn an_event_of_an_sdk_agrees_with_the_log() {
    for (text, type_name, message, function, file) in [
        (sample!("python-chain"), "ZeroDivisionError", "", "orders.split_bill", "orders.py"),
        (sample!("java-chain"), "NumberFormatException", "", "shop.Orders.lambda$quantity$7", "Orders.java"),
        (sample!("node-cause"), "TypeError", "", "Object.splitBill", "app:///orders.js"),
        (sample!("php-chain"), "DivisionByZeroError", "", r"Shop\split_bill", "/orders.php"),
        (
            sample!("php-warn"),
            "ErrorException",
            r#"Warning: Undefined array key "colour""#,
            "show",
            "orders.php",
        ),
        (sample!("ruby-chain"), "ZeroDivisionError", "", "block in Basket#split_bill", "orders.rb"),
        (sample!("mono"), "FormatException", "", "Shop.Orders+<Quantity>d__3.MoveNext", r"C:\shop\Orders.cs"),
        (
            sample!("go-http"),
            "errorString",
            "runtime error: integer divide by zero",
            "(*Basket).split",
            "orders.go",
        ),
    ] {
        let exception = Exception {
            frames: vec![Frame::new(function, file, None)],
            ..Exception::new(type_name, message)
        };
        let event = StackTrace { exceptions: vec![exception], ..StackTrace::default() };
        assert_eq!(event.grouping(), groupings(text)[0]);
    }
}

#[test]
fn a_page_that_lost_its_line_ends_agrees_with_the_log() {
    for text in [sample!("php-chain"), sample!("java-assert"), sample!("node-system")] {
        let page = text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(only(shown_on_page(&page)).grouping(), groupings(text)[0]);
    }
    let headline =
        only(shown_on_page("TypeError: date(): Argument #2 ($timestamp) must be of type ?int, array given"));
    let logged = find_all(sample!("wiki"));
    assert!(headline.is_same_crash(&logged[1]) && !headline.is_same_crash(&logged[0]));
}

#[test]
fn a_crate_is_a_library_with_its_hash_too() {
    assert!(!Frame::new("<sentry_panic[bc05]::PanicIntegration>::setup", "", None).in_app);
    assert!(Frame::new("<shop[bc05]::Bill>::split", "", None).in_app);
}

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, cases: 200, ..Config::default() }
}

fn broken_line() -> impl Strategy<Value = String> {
    let lines: Vec<_> = SAMPLES.iter().flat_map(|(text, _)| text.lines()).collect();
    (prop::sample::select(lines), 0..400_usize, ".{0,4}").prop_map(|(line, cut, noise)| {
        match line.split_at_checked(cut) {
            Some((start, end)) => format!("{start}{noise}{end}"),
            None => line.to_owned(),
        }
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_gives_whole_traces(lines in prop::collection::vec(prop_oneof![9 => broken_line(), 1 => ".*"], 0..60)) {
        let text = lines.join("\n");
        for trace in find_all(&text).into_iter().chain(shown_on_page(&text)) {
            prop_assert!(!trace.exceptions.is_empty() && !trace.title().is_empty());
            prop_assert_eq!(trace.fingerprint().len(), 12);
        }
    }

    #[test]
    fn fingerprints_ignore_lines_and_folders(
        (text, _) in prop::sample::select(SAMPLES),
        shift in 1..900_u64,
        folder in "(/[a-z]{1,5}[0-9]){1,4}",
    ) {
        static LINE: std::sync::LazyLock<Regex> =
            std::sync::LazyLock::new(|| Regex::new(r"(line |\.[a-z]+[:(])(\d+)").unwrap());
        let moved = LINE.replace_all(text, |found: &Captures<'_>| {
            format!("{}{}", &found[1], found[2].parse::<u64>().unwrap() + shift)
        });
        prop_assert_eq!(groupings(&moved.replace("/srv/shop", &folder)), groupings(text));
    }
}
