//! An endless, huge, compressed or deeply nested response hits a stated limit, and the run goes on.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use axum::Router;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

const HEAD: &str = "HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\nConnection: close\r\n";

/// Writes the rest of a response after [`HEAD`]. No server library would send some of these.
type BodyWriter = fn(&mut TcpStream) -> io::Result<()>;

fn serve(mut stream: TcpStream, monster: BodyWriter) -> io::Result<()> {
    let head: Vec<_> =
        BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    match head.first().and_then(|line| line.split(' ').nth(1)) {
        Some("/") => {
            write!(stream, "{HEAD}\r\n{}", page("<a href=/monster>Monster</a> <a href=/crash>Crash</a>").0)
        }
        Some("/monster") => stream.write_all(HEAD.as_bytes()).and_then(|()| monster(&mut stream)),
        Some("/crash") => stream.write_all(b"HTTP/1.1 500 Oops\r\nConnection: close\r\n\r\n"),
        _ => stream.write_all(b"HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n"),
    }
}

#[track_caller]
fn assert_limited(monster: BodyWriter, limit: &str) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            thread::spawn(move || serve(stream, monster));
        }
    });
    let outcome = Stumble::new().walk(&address, &["--steps", "20"]);
    assert!(outcome.exits(1).checks().contains(&"http/server-error".into()));
    let report = outcome.report();
    let states_limit =
        |gap: &serde_json::Value| gap["kind"] == "limit" && gap["reason"].as_str().unwrap().contains(limit);
    assert!(report["gaps"].as_array().unwrap().iter().any(states_limit), "{}", outcome.stderr);
}

#[test]
fn a_response_that_trickles_for_ever() {
    let trickle: BodyWriter = |stream| loop {
        stream.write_all(b"\r\n<p>tick")?;
        thread::sleep(Duration::from_millis(100));
    };
    assert_limited(trickle, "2 s");
}

#[test]
fn a_response_that_floods_for_ever() {
    let flood: BodyWriter = |stream| loop {
        stream.write_all("\r\nwords ".repeat(10_000).as_bytes())?;
    };
    assert_limited(flood, "10 M");
}

#[test]
fn a_small_response_that_unpacks_to_a_huge_one() {
    let packed: BodyWriter = |stream| {
        stream.write_all(b"Content-Encoding: gzip\r\n\r\n")?;
        let mut packer = GzEncoder::new(stream, Compression::fast());
        let megabyte = vec![b' '; 1 << 20];
        (0..64).try_for_each(|_| packer.write_all(&megabyte))?;
        packer.try_finish()
    };
    assert_limited(packed, "10 M");
}

#[test]
fn a_page_nested_too_deeply() {
    assert_limited(|stream| write!(stream, "\r\n{}", page(&"<div>".repeat(100_000)).0), "1000");
}

#[test]
fn a_site_with_more_routes_than_are_told_apart_is_still_walked() {
    let word = |number: u32| {
        number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'k')).collect::<String>()
    };
    let links: Vec<_> = (0..3500).map(|number| format!("<a href=/{}x>Page</a>", word(number))).collect();
    let site = Site::serve(Router::new().route("/", shows(&links.concat())).fallback(|| async { "Text" }));
    Stumble::new().walk(&site.url, &["--steps", "6000"]).exits(0).says("3000 routes");
    assert_eq!(
        site.requests()
            .iter()
            .filter(|it| it.ends_with('x') && !it.contains('?'))
            .collect::<HashSet<_>>()
            .len(),
        3500
    );
}

#[test]
fn a_tag_with_too_many_attributes() {
    let tag: BodyWriter = |stream| {
        write!(stream, "\r\n<p {}>", (0..300_000).map(|it| format!("a{it}")).collect::<Vec<_>>().join(" "))
    };
    assert_limited(tag, "1000 attributes");
}

#[test]
fn a_log_with_too_many_open_cases() {
    let stumble = Stumble::new();
    stumble.write("rules.md", "| variable | true when |\n| a | `a` |\n| b | `b` |\n\n# Rule\n| a | b? | timeout |\n| yes | yes | 1h |");
    stumble.write("app.log", "1700000000 a\n".repeat(500_002));
    stumble.run(&["spec", "rules.md", "--log", "app.log"]).exits(2).says("line 500001").says("open at once");
}
