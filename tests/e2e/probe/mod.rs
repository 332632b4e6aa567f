//! Weak assertions of real programs, sent to a real inbox.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use crate::application::eventually;
use crate::receiver::Receiver;
use crate::stumble::{Outcome, Stumble};
use crate::{python, sdks};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const MANUAL: &str = include_str!("../../../docs/weak-assertions.md");

/// Builds one of the probe's examples, and gives its path.
fn example(name: &str) -> String {
    let arguments = ["build", "--workspace", "--locked", "--message-format=json", "--example", name];
    let mut cargo = Command::new(env!("CARGO"));
    // Build scripts watch these, so with the test's own values everything would be built again.
    for (variable, _) in std::env::vars().filter(|(variable, _)| variable.starts_with("CARGO_PKG_")) {
        cargo.env_remove(variable);
    }
    let built = Outcome::of(cargo.env_remove("CARGO_MANIFEST_DIR").current_dir(ROOT).args(arguments));
    let lines = built.exits(0).stdout.lines();
    let messages = lines.map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let mut programs = messages.filter(|message| message["target"]["name"] == name);
    programs.next_back().unwrap()["executable"].as_str().unwrap().to_owned()
}

fn compile(stumble: &Stumble, compiler: &str, flags: &[&str]) -> String {
    stumble.write("stock.c", include_str!("stock.c"));
    let shared = ["-Wall", "-Wextra", "-Werror", "-pthread", "-o", "stock", "-I", &format!("{ROOT}/probe/c")];
    Outcome::of(stumble.program(compiler).args(shared).args(flags).arg("stock.c")).exits(0);
    stumble.path("stock").display().to_string()
}

/// The functions in the stack of the inbox's first event, without their modules and parameters.
fn functions(inbox: &Receiver) -> Vec<String> {
    let trace = inbox.events().remove(0).trace.unwrap();
    let names = trace.exceptions[0].frames.iter().filter_map(|frame| frame.function.split('(').next());
    names.filter_map(|name| name.rsplit("::").next()).map(str::to_owned).collect()
}

#[track_caller]
fn assert_stack_has(inbox: &Receiver, expected: &[&str]) {
    let functions = functions(inbox);
    assert!(expected.iter().all(|name| functions.iter().any(|it| it == name)), "{functions:?}");
}

fn goes_on_reports_and_holds_back_floods(stumble: &Stumble, program: &str) {
    let run = |dsn: &str, times: &str, fatal: &str| {
        Outcome::of(stumble.program(program).arg(times).env("SENTRY_DSN", dsn).env("STUMBLE_FATAL", fatal))
    };
    let inbox = Receiver::start();
    let once = run(&inbox.dsn, "1", "0");
    once.exits(0).says("0 left").says("Assertion `precondition: wanted <= stock' failed.");
    assert_stack_has(&inbox, &["take", "sell_out", "main"]);
    assert_eq!(inbox.events()[0].check, "server/assertion");

    stumble.write("stock.log", &once.stderr);
    stumble.run(&["send", "--dsn", &inbox.dsn, "stock.log"]).exits(0);
    assert_eq!(run(&inbox.dsn, "1", "1").never_says("0 left").status, None);
    assert!(matches!(&inbox.issues()[..], [issue] if issue.starts_with("3 ")), "{:?}", inbox.issues());

    // This inbox accepts connections, and never answers.
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let flood = run(&format!("http://key@{}/1", mute.local_addr().unwrap()), "100000", "");
    let logged = flood.exits(0).says("0 left").stderr.matches("Assertion").count();
    assert!((30..1000).contains(&logged), "{logged}");
}

#[test]
fn a_rust_program() {
    goes_on_reports_and_holds_back_floods(&Stumble::new(), &example("stock"));
}

#[test]
fn a_c_program() {
    let stumble = Stumble::new();
    goes_on_reports_and_holds_back_floods(&stumble, &compile(&stumble, "cc", &["-std=c99"]));
}

#[test]
fn a_cpp_program() {
    let stumble = Stumble::new();
    goes_on_reports_and_holds_back_floods(&stumble, &compile(&stumble, "c++", &["-std=c++11", "-x", "c++"]));
}

#[test]
fn an_unchanged_c_program_reports_and_then_aborts() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    let library = ["-shared", "-fPIC", "-O2", "-pthread", "-o", "libstumble.so"];
    Outcome::of(stumble.program("cc").args(library).arg(format!("{ROOT}/probe/c/preload.c")).arg("-ldl"))
        .exits(0);
    let mut program = stumble.program(&compile(&stumble, "cc", &["-DPLAIN"]));
    program.env("SENTRY_DSN", &inbox.dsn).env("LD_PRELOAD", stumble.path("libstumble.so"));
    assert_eq!(Outcome::of(&mut program).says("wanted <= stock").never_says("left").status, None);
    assert_stack_has(&inbox, &["take", "sell_out", "main"]);
}

#[test]
fn a_server_s_assertion_and_panic_carry_the_request_s_trace_id() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    let mut till = stumble.program(&example("till")).arg("0").env("SENTRY_DSN", &inbox.dsn).spawn().unwrap();
    let url = BufReader::new(till.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ask = |people: u32| {
        let mut server = TcpStream::connect(url.trim_start_matches("http://").trim_end_matches('/')).unwrap();
        let trace = format!("sentry-trace: {:032}-{:016}-0", people + 1, 1);
        write!(server, "GET /?people={people} HTTP/1.0\r\n{trace}\r\n\r\n").unwrap();
        let mut response = String::new();
        server.read_to_string(&mut response).map(|_| response).unwrap_or_default()
    };
    let (response, _) = (ask(3), ask(0));
    eventually(|| inbox.issues().len() == 2);
    till.kill().unwrap();
    till.wait().unwrap();
    assert!(response.contains("34 each"), "{response}");
    let mut sent: Vec<_> =
        inbox.events().iter().map(|event| format!("{} {}", event.check, event.trace_ids.concat())).collect();
    sent.sort();
    sent.dedup();
    assert_eq!(sent, [format!("server/assertion {:032}", 4), format!("server/exception {:032}", 1)]);
}

/// Runs the manual's lines for a language, followed by `usage`.
fn the_manual_s_lines_report(mut interpreter: Command, stumble: &Stumble, language: &str, usage: &str) {
    let lines = MANUAL.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap();
    stumble.write("stock", format!("{lines}\n{usage}"));
    let inbox = Receiver::start();
    interpreter.arg("stock").env("SENTRY_DSN", &inbox.dsn).env("no_proxy", "127.0.0.1");
    stumble.write("stock.log", &Outcome::of(&mut interpreter).exits(0).says("went on").stderr);
    stumble.run(&["send", "--dsn", &inbox.dsn, "stock.log"]).exits(0);
    assert_eq!(inbox.issues(), ["2 AssertionError in take"]);
    assert_eq!(inbox.events()[0].check, "server/assertion");
    assert_eq!(Outcome::of(interpreter.env("STUMBLE_FATAL", "1")).never_says("went on").status, None);
}

#[test]
fn the_manual_s_python() {
    let usage = "sentry_sdk.init()\n\
                 def take():\n    weak_assert(False, 'too many')\ntake()\nprint('went on')";
    let stumble = Stumble::new();
    let python = stumble.program(python::interpreter().to_str().unwrap());
    the_manual_s_lines_report(python, &stumble, "python", usage);
}

#[test]
fn the_manual_s_node() {
    let usage = "Sentry.init();\nfunction take() { weakAssert(false, 'too many'); }\n\
                 take();\nconsole.log('went on');\nSentry.flush(5000);";
    let stumble = Stumble::new();
    let mut node = stumble.program("node");
    node.env("NODE_PATH", sdks::node_modules());
    the_manual_s_lines_report(node, &stumble, "js", usage);
}
