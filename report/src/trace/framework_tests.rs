//! Logs in the formats of frameworks, loggers and the system, and applications that are installed as packages.

use serde_json::json;

use super::tests::{only, summaries};
use super::{CrashSite, StackTrace, TraceReader, find_all, successor};
use crate::Finding;

const GO_STACK: &str = "goroutine 7 [running]:\nruntime/debug.Stack()\n\t/usr/local/go/src/runtime/debug/stack.go:24 +0x5e\n\
    panic({0x6, 0x8})\n\t/usr/local/go/src/runtime/panic.go:770 +0x132\nmain.split(0xc0)\n\t/srv/shop/bill.go:4 +0x1d\n";
const NODE_STACK: &str =
    "TypeError: no total\n    at split (/srv/shop/bill.js:4:9)\n    at pay (/srv/shop/till.js:2:1)";

fn id(log: &str) -> String {
    CrashSite::of(&only(find_all(log))).id()
}

#[track_caller]
fn headline(log: &str) -> String {
    let trace = only(find_all(log));
    format!("{} ({})", trace.title(), trace.location().unwrap_or_default())
}

fn read(log: &str) -> TraceReader {
    let mut reader = TraceReader::new();
    for line in log.lines() {
        reader.push_line(line);
    }
    reader.flush();
    reader
}

#[test]
fn one_panic_has_one_id_whichever_framework_recovers() {
    let gin = "\x1b[31m2026/12/18 22:50:09 [Recovery] 2026/12/18 - 22:50:09 panic recovered:\nGET /split HTTP/1.1\n\
        Cookie: session=c0ffee\n\n\nno guests\n/usr/lib/go-1.19/src/runtime/panic.go:239 (0x435424)\n\tpanicdivide: panic(it)\n\
        /srv/shop/bill.go:4 (0x735993)\n\tsplit: return a / b\n/go/pkg/mod/web@v1.9.1/context.go:173 (0x72fce1)\n\x1b[0m";
    for log in [
        gin.to_owned(),
        "\n panic: no guests\n \n -> main.split\n ->   /srv/shop/bill.go:4\n\n    net/http.HandlerFunc.ServeHTTP\n      \
         /usr/local/go/src/net/http/server.go:2109\n    created by net/http.(*Server).Serve in goroutine 1\n      \
         /usr/local/go/src/net/http/server.go:3285\n"
            .to_owned(),
        format!("[PANIC RECOVER] no guests {GO_STACK}"),
        json!({"level": "-", "message": format!("[PANIC RECOVER] no guests {GO_STACK}")}).to_string(),
        json!({"level": "error", "msg": "recovered", "error": "no guests", "stack": GO_STACK}).to_string(),
        format!("2026/12/18 22:50:09 no guests\n2026/12/18 22:50:09 {GO_STACK}"),
    ] {
        assert_eq!(id(&log), id(&format!("panic: no guests\n\n{GO_STACK}")), "{log}");
    }
    assert!(!only(find_all(gin)).text.contains("c0ffee"));
    let beego =
        ["Handler crashed with error no guests", "/opt/go/src/runtime/panic.go:770", "/srv/shop/bill.go:4"]
            .map(|line| format!("2026/12/18 22:50:09.120 [C] [panic.go:770]  {line}\n"));
    assert_eq!(headline(&beego.concat()), "panic: no guests (shop/bill.go:4)");
    assert_eq!(
        find_all("slow query\ngoroutine 7 [running]:\nmain.split(0xc0)\n\t/srv/shop/bill.go:4 +0x1d"),
        []
    );
}

#[test]
fn one_error_has_one_id_whichever_logger_of_node_writes_it() {
    for log in [
        format!(
            "\x1b[91m[2026-12-18T22:50:09.1] [ERROR] till.ts - \x1b[39mFailed: {{\n  \"code\": 7\n}} {NODE_STACK}"
        ),
        format!(
            "[Nest] 7  - 12/18/2026, 10:50:09 PM   ERROR \x1b[38;5;3m[ExceptionsHandler] \x1b[39m{NODE_STACK}"
        ),
        format!("error: no total {}", json!({"stack": NODE_STACK})),
        json!({"level": 50, "res": {"statusCode": 500}, "err": {"stack": NODE_STACK}}).to_string(),
        json!({"type": "TypeError", "message": "no", "stack": NODE_STACK.split_once('\n').unwrap().1})
            .to_string(),
        "{\n  stack: 'TypeError: no total\\n' +\n    '    at split (/srv/shop/bill.js:4:9)'\n}".to_owned(),
        format!("Error: cannot pay\n    at pay (/srv/shop/till.js:3:1)\ncaused by: {NODE_STACK}"),
        NODE_STACK.replace("no total", "invalid:\n- total\n[1] guests"),
    ] {
        assert_eq!(id(&log), id(NODE_STACK), "{log}");
    }
    assert_eq!(
        headline(&NODE_STACK.replace("TypeError", "} Declined")),
        "Declined in split (shop/bill.js:4)"
    );
    for harmless in ["Trace", "(node:7) DeprecationWarning", "Warning"] {
        assert_eq!(find_all(&NODE_STACK.replace("TypeError", harmless)), [], "{harmless}");
    }
}

#[test]
fn the_4xx_of_fastify_nest_and_webflux_are_no_faults() {
    let record = json!({"level": 30, "res": {"statusCode": 400}, "err": {"stack": NODE_STACK}}).to_string();
    assert!(find_all(&record).is_empty() && read(&record).unread().is_none());
    let is_routine = |log: &str| only(find_all(log)).is_routine();
    assert!(is_routine(
        "Error: body must be object\n    at wrap (/srv/node_modules/fastify/lib/validation.js:5:1)"
    ));
    assert!(is_routine(&NODE_STACK.replace("TypeError", "NotFoundException")));
    let spring = |status| {
        format!(
            "org.springframework.web.server.ResponseStatusException: {status}\n\tat shop.Pay.run(Pay.java:9)"
        )
    };
    assert!(is_routine(&spring("404 NOT_FOUND")) && !is_routine(&spring("502 BAD_GATEWAY")));
}

#[test]
fn a_long_message_does_not_hide_its_trace() {
    for message in ["  AND (total > 0)\n".repeat(300) + "AND (id = 7)", "long ".repeat(5000)] {
        for (log, expected) in [
            (
                format!(
                    "F, [2026-12-18T22:50:09.1 #7] FATAL -- : [9f1c]   \n[9f1c] ActiveRecord::StatementInvalid (no {message}):\n\
                     [9f1c]   \n[9f1c] app/models/bill.rb:4:in `split'"
                ),
                "StatementInvalid in split (models/bill.rb:4)",
            ),
            (NODE_STACK.replace("total", &message), "TypeError in split (shop/bill.js:4)"),
            (
                format!(
                    "java.lang.Error: no\n\tat shop.Pay.run(Pay.java:9)\nCaused by: java.sql.SQLException: {message}\n\
                     \tat shop.Bill.split(Bill.java:4)"
                ),
                "SQLException in split (Bill.java:4)",
            ),
            (
                format!(
                    "PHP Fatal error:  Uncaught TypeError: {message} in /srv/Bill.php:4\nStack trace:\n#0 /srv/a.php(2): split()"
                ),
                "TypeError in split (srv/Bill.php:4)",
            ),
            (
                format!(
                    "[2026-12-18 22:50:09] local.ERROR: no {{\"exception\":\"[object] (TypeError(code: 0): {message} at \
                     /My Shop/Bill.php:4)\n[stacktrace]\n#0 /My Shop/a.php(2): split()\n#1 {{main}}\n\"}}"
                ),
                "TypeError in split (My Shop/Bill.php:4)",
            ),
        ] {
            assert_eq!(headline(&log), expected);
        }
    }
}

#[test]
fn reactors_original_stack_counts() {
    let log = format!(
        "java.lang.NumberFormatException: x\n\tat java.base/java.lang.Integer.parseInt(Integer.java:6) ~[na:na]\n\
         \tSuppressed: reactor.core.publisher.FluxOnAssembly$OnAssemblyException: \n\
         Error has been observed at the following site(s):\n{}Original Stack Trace:\n\
         \t\tat java.base/java.lang.Integer.parseInt(Integer.java:6) ~[na:na]\n\t\tat shop.Bill.lambda$split$0(Bill.java:4)",
        "\t*__checkpoint ⇢ HTTP GET \"/split\" [ExceptionHandlingWebHandler]\n".repeat(50)
    );
    assert_eq!(headline(&log), "NumberFormatException in split (Bill.java:4)");
}

#[test]
fn the_systems_log_keeps_each_process_apart() {
    let each = |write: &dyn Fn(&str) -> String| NODE_STACK.lines().map(write).collect::<String>();
    let head = "Dec 18 22:50:09 host shop[812]: ";
    let cursor = format!("s={};i=1f", "0".repeat(32));
    for log in [
        each(&|line| format!("{head}{line}\nDec 18 22:50:09 host shop[813]: RangeError: handled\n")),
        each(&|line| format!("{head}{}\n", line.replace("    ", "#011"))),
        format!("{head}{}", NODE_STACK.replace('\n', &format!("\n{}", " ".repeat(head.len())))),
        each(&|line| {
            let coloured = format!("\x1b[31m{line}\x1b[0m").into_bytes();
            format!(
                "{}\n{}\n",
                json!({"_PID": "8", "MESSAGE": coloured}),
                json!({"_PID": "9", "MESSAGE": "tick"})
            )
        }),
        each(&|line| format!("__CURSOR={cursor}\n_PID=8\nMESSAGE={line}\n\n")),
        each(&|line| format!("Fri 2026-12-18 22:50:09.1 UTC [{cursor}]\n    _PID=8\n    MESSAGE={line}\n")),
    ] {
        let trace = only(find_all(&log));
        assert_eq!((trace.title().as_str(), trace.stack().count()), ("TypeError in split", 2), "{log}");
    }
    let mut reader = TraceReader::new();
    let log = each(&|line| format!("{head}{line}\n")) + &"Dec 18 22:50:09 host cron[9]: tick\n".repeat(300);
    assert_eq!(log.lines().flat_map(|line| reader.push_line(line)).count(), 1, "its process says no more");
}

#[test]
fn assertions_of_qt_differ_by_their_conditions() {
    let log = "ASSERT: \"a<=b\" in file till.cpp, line 7\nASSERT failure in Till::pay: \"too much\", file till.cpp, line 8\n\
        ERROR:till.c:9:pay: assertion failed: (a > 0)";
    let places =
        ["till.cpp:7", "till.cpp:8", "till.c:9"].map(|place| format!("Assertion Assertion {place} 1"));
    assert_eq!(summaries(&find_all(log)), places);
    let first = log.lines().next().unwrap();
    assert_ne!(id(first), id(&first.replace("a<=b", "c>0")));
}

#[test]
fn the_trace_that_a_program_exits_with_is_known() {
    let fatal = |log: String| read(&log).take_fatal().map(|trace| trace.title());
    let later = "Error: Command failed\n    at run (/usr/lib/runner.js:1:1)";
    assert_eq!(fatal(format!("{NODE_STACK}\n\nNode.js v20.1.0\n{later}")).unwrap(), "TypeError in split");
    assert_eq!(fatal(format!("{NODE_STACK}\nthrow 'no'\n\nNode.js v20.1.0")), None);
    let python = "Fatal Python error: Segmentation fault\n\nThread 0x7f (most recent call first):\n  \
        File \"/srv/shop/mail.py\", line 2 in wait\n\nCurrent thread 0x7e (most recent call first):\n  \
        File \"/srv/shop/bill.py\", line 4 in split\n";
    assert_eq!(headline(python), "Fatal error in split (shop/bill.py:4)");
    let node = "FATAL ERROR: Reached heap limit Allocation failed - JavaScript heap out of memory";
    assert!(only(find_all(node)).title().ends_with("out of memory"));
}

fn node(header: &str, frames: &[(&str, &str)]) -> String {
    let frames =
        frames.iter().map(|(function, file)| format!("\n    at {function} (/srv/node_modules/{file}:4:1)"));
    frames.fold(header.to_owned(), |text, frame| text + &frame)
}

fn installed(function: &str) -> String {
    let frames = [
        ("build", "knex/lib/make.js"),
        (function, "@shop/server/db/bills.js"),
        ("show", "@shop/server/routes/bill.js"),
        ("check", "some-validator/index.js"),
        ("next", "express/lib/router/route.js"),
    ];
    node("error: no", &frames)
}

#[test]
fn an_application_that_is_installed_as_a_package_is_named() {
    let python = |files: &[&str]| {
        let frames = files
            .iter()
            .map(|file| format!("  File \"/venv/{file}\", line 4, in split\n"))
            .collect::<Vec<_>>();
        format!("Traceback (most recent call last):\n{}KeyError: 1", frames.concat())
    };
    let (flask, mapper) = ("site-packages/flask/app.py", "site-packages/sqlalchemy/orm.py");
    for (log, expected) in [
        (installed("split"), "error in split (@shop/server/db/bills.js:4)"),
        (python(&["bin/shop", flask, "site-packages/shop/bill.py", mapper]), "KeyError in split (shop/bill.py:4)"),
        (python(&[flask, "site-packages/timing/middleware.py", mapper]), "KeyError in split (sqlalchemy/orm.py:4)"),
        (python(&["../shop/own.py", "site-packages/blog/views.py"]), "KeyError in split (shop/own.py:4)"),
        (
            "KeyError (no):\n\nactiverecord (7.1.0) lib/base.rb:9:in `find'\nshop (1.0) app/controllers/bills.rb:4:in `split'"
                .to_owned(),
            "KeyError in split (controllers/bills.rb:4)",
        ),
        (
            "TypeError: no in /srv/vendor/doctrine/orm/Query.php:9\n#0 /srv/vendor/acme/shop/BillController.php(4): run()\n\
             #1 /srv/vendor/slim/slim/App.php(2): split()"
                .to_owned(),
            "TypeError in split (acme/shop/BillController.php:4)",
        ),
    ] {
        assert_eq!(headline(&log), expected);
    }
    assert_ne!(id(&installed("split")), id(&installed("refund")));
}

#[test]
fn an_id_that_blamed_a_library_or_a_route_still_finds_its_crash() {
    let stack: StackTrace = only(find_all(&installed("split")));
    let message = "error in build (knex/lib/make.js:4)".to_owned();
    let earlier = Finding { id: stack.fingerprint(), message, ..Finding::default() };
    assert_eq!(stack.grouping()[1], "build in make.js");
    let log = installed("split");
    let now = [Finding { id: id(&log), message: headline(&log), stack: Some(stack), ..Finding::default() }];
    assert_eq!(successor(&earlier, now.iter()), Some(&now[0]));

    let message = "the server answered 500 Internal Server Error".to_owned();
    let untraced = Finding { id: "0".repeat(12), message, ..Finding::default() };
    assert_eq!(successor(&untraced, now.iter()), Some(&now[0]));
    assert_eq!(successor(&Finding { route: "GET /other".to_owned(), ..untraced }, now.iter()), None);
}

#[test]
fn errors_of_a_database_driver_differ_by_their_statements() {
    let failed =
        |message: &str| node(&format!("error: {message}"), &[("parse", "pg-protocol/dist/parser.js")]);
    let select =
        |table, complaint| failed(&format!(r#"select "id" from "{table}" where "id" = $1 - {complaint}"#));
    assert_eq!(id(&select("bills", "not a number")), id(&select("bills", "out of range")));
    assert_ne!(id(&select("bills", "not a number")), id(&select("users", "not a number")));
    assert_eq!(only(find_all(&select("bills", "no"))).title(), "error in `select from bills`");
    assert_eq!(id(&failed(r#"bad integer: "a""#)), id(&failed(r#"bad integer: "b""#)));
    assert_ne!(id(&failed("bad integer")), id(&failed("value too long")));

    let original = failed("no");
    let dump =
        format!("[ERROR] failed: {{\n  \"originalStack\": {}\n}} {}", json!(original), installed("split"));
    let record = json!({"originalStack": original, "stack": installed("split")}).to_string();
    assert_eq!([id(&dump), id(&record)], [(); 2].map(|()| id(&installed("split"))));
}

#[test]
fn errors_that_no_parser_reads_are_counted() {
    let unread = |log: &str| read(log).unread().map(|unread| (unread.count, unread.example));
    let elixir = "** (ArithmeticError) no\n    (shop 0.1.0) lib/bill.ex:4: Bill.split/2\n    lib/till.ex:9: Till.pay/1\nok\nok\n";
    let example = "** (ArithmeticError) no".to_owned();
    assert_eq!(unread(&format!("{elixir}{NODE_STACK}\n{elixir}")), Some((2, example)));
    assert_eq!(unread("INFO up\nERROR cannot pay\n{\"level\":50}"), Some((2, "ERROR cannot pay".to_owned())));
    assert_eq!(unread(&format!("ERROR cannot pay\n{NODE_STACK}")), None);
    assert_eq!(
        unread("INFO no errors\n\"GET /?q= ERROR HTTP/1.1\" 200 5\nTrace: here\n    at a (/a.js:1:1)"),
        None
    );
}
