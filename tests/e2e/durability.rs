//! A 200 means on disk: through `kill -9`, a full disk, and a second server on the same database.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::inbox::Inbox;
use crate::stumble::{BINARY, Stumble};

#[path = "../../collector/src/store/tests/postgres.rs"]
mod postgres;

use postgres::Postgres;

const SENDERS: usize = 8;

/// Posts events without a process for each, as `curl` would need.
struct Sender {
    address: String,
    key: String,
}

impl Sender {
    fn to(inbox: &Inbox) -> Self {
        Self { address: inbox.url.replace("http://", ""), key: inbox.key() }
    }

    /// The status, or `None` if the server went away.
    fn post(&self, event: &Value) -> Option<u16> {
        let (Self { address, key }, body) = (self, event.to_string());
        let request = format!(
            "POST /api/1/store/?sentry_key={key} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\
             Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let mut stream = TcpStream::connect(address).ok()?;
        stream.set_read_timeout(Some(Duration::from_mins(1))).unwrap();
        stream.write_all(request.as_bytes()).ok()?;
        let mut response = String::new();
        stream.read_to_string(&mut response).ok()?;
        response.split(' ').nth(1)?.parse().ok()
    }
}

fn crash(number: usize) -> Value {
    json!({
        "event_id": format!("{:032x}", number + 1),
        "exception": {"values": [{"type": "KeyError", "value": format!("order {number}"), "stacktrace": {
            "frames": [{"filename": "shop/orders.py", "function": "total", "lineno": 7, "in_app": true}]}}]},
    })
}

/// A crash that stays large when compressed.
fn bulky_crash(number: usize) -> Value {
    let words: Vec<String> = (0..4000).map(|_| format!("x{:06x}", rand::random::<u32>() >> 8)).collect();
    let mut event = crash(number);
    event["extra"] = json!({"rows": words.chunks(100).map(|row| row.join(" ")).collect::<Vec<_>>()});
    event
}

/// The count of the inbox's one issue.
#[track_caller]
fn count(inbox: &Inbox) -> usize {
    let issues = inbox.issues();
    assert_eq!(issues.len(), 1, "{issues:?}");
    issues[0]["count"].as_u64().unwrap().try_into().unwrap()
}

/// Kills the server while it is busy, and gives the numbers of the crashes that it had acknowledged.
fn kill_under_load(inbox: &mut Inbox, next: &AtomicUsize) -> Vec<usize> {
    let (sender, enough) = (Sender::to(inbox), next.load(Ordering::Relaxed) + 200);
    let send_until_killed = || {
        let numbers = (0..10_000).map(|_| next.fetch_add(1, Ordering::Relaxed));
        numbers.take_while(|number| sender.post(&crash(*number)) == Some(200)).collect::<Vec<_>>()
    };
    thread::scope(|scope| {
        let senders: Vec<_> = (0..SENDERS).map(|_| scope.spawn(send_until_killed)).collect();
        while next.load(Ordering::Relaxed) < enough
            && !senders.iter().all(thread::ScopedJoinHandle::is_finished)
        {
            thread::sleep(Duration::from_millis(1));
        }
        inbox.process.kill().unwrap();
        senders.into_iter().flat_map(|sender| sender.join().unwrap()).collect()
    })
}

fn assert_killing_loses_nothing(database: &str) {
    let (stumble, next) = (Stumble::new(), AtomicUsize::new(0));
    let start = || Inbox::start(&stumble, &["--db", database]);
    let acknowledged: Vec<usize> = (0..3).flat_map(|_| kill_under_load(&mut start(), &next)).collect();
    assert!(acknowledged.len() >= 500, "only {} were acknowledged", acknowledged.len());

    // Sending again all that got no response makes up the whole count only if none of the others is missing.
    let (inbox, sent) = (start(), next.into_inner());
    for number in (0..sent).filter(|number| !acknowledged.contains(number)) {
        inbox.report(&crash(number));
    }
    assert_eq!(count(&inbox), sent);
}

#[test]
fn killing_the_server_loses_no_acknowledged_report_in_sqlite() {
    assert_killing_loses_nothing("inbox.db");
}

#[test]
fn killing_the_server_loses_no_acknowledged_report_in_postgres() {
    let server = Postgres::start();
    assert_killing_loses_nothing(&server.create_database());
}

#[test]
fn a_full_disk_gives_503_and_no_damage() {
    const ON_SMALL_DISK: &str = r#"mkdir disk && mount -t tmpfs -o size=8m tmpfs disk &&
        head -c 6000000 /dev/zero >disk/ballast && exec "$0" serve --listen 127.0.0.1:0 --db disk/inbox.db"#;
    let stumble = Stumble::new();
    let inbox = Inbox::of(stumble.program("unshare").args(["-rm", "sh", "-c", ON_SMALL_DISK, BINARY]));
    // The disk is mounted for the server alone.
    let disk = format!("/proc/{}/cwd/disk", inbox.process.id());

    let sender = Sender::to(&inbox);
    let mut statuses = BTreeMap::<u16, usize>::new();
    for number in 0..200 {
        *statuses.entry(sender.post(&bulky_crash(number)).unwrap()).or_default() += 1;
    }
    assert!(statuses.keys().eq(&[200, 503]), "{statuses:?}");
    assert_eq!(count(&inbox), statuses[&200]);
    assert_eq!(inbox.curl("/healthz", &[]).status, 503);

    fs::remove_file(format!("{disk}/ballast")).unwrap();
    assert_eq!(inbox.curl("/healthz", &[]).status, 200);
    inbox.report(&crash(200));
    for name in ["inbox.db", "inbox.db-wal"] {
        fs::copy(format!("{disk}/{name}"), stumble.path(name)).unwrap();
    }
    let check =
        "import sqlite3; print(sqlite3.connect('inbox.db').execute('PRAGMA integrity_check').fetchall())";
    assert_eq!(stumble.program("python3").args(["-c", check]).output().unwrap().stdout, b"[('ok',)]\n");
    assert_eq!(count(&Inbox::start(&stumble, &["--db", "inbox.db"])), statuses[&200] + 1);
}

#[test]
fn two_servers_on_one_postgres_make_one_issue_with_the_exact_count() {
    let (stumble, server) = (Stumble::new(), Postgres::start());
    let url = server.create_database();
    let start = || Inbox::start(&stumble, &["--db", &url]);
    let inboxes =
        thread::scope(|scope| [scope.spawn(start), scope.spawn(start)].map(|inbox| inbox.join().unwrap()));
    assert_eq!(inboxes[0].key(), inboxes[1].key());

    // The second half of each sender's crashes is the first half of the next one's, who uses the other server.
    thread::scope(|scope| {
        for index in 0..SENDERS {
            let sender = Sender::to(&inboxes[index % 2]);
            scope.spawn(move || {
                for number in index * 50..index * 50 + 100 {
                    assert_eq!(sender.post(&crash(number)), Some(200));
                }
            });
        }
    });
    assert_eq!(inboxes.each_ref().map(count), [SENDERS * 50 + 50; 2]);
}

#[test]
fn postgres_being_down_gives_503_until_it_is_back() {
    let (stumble, mut server) = (Stumble::new(), Postgres::start());
    let inbox = Inbox::start(&stumble, &["--db", &server.create_database()]);
    inbox.report(&crash(0));
    server.control("stop");
    assert_eq!(Sender::to(&inbox).post(&crash(1)), Some(503));
    assert_eq!(inbox.curl("/healthz", &[]).status, 503);
    server.control("start");
    assert_eq!(inbox.curl("/healthz", &[]).status, 200);
    inbox.report(&crash(1));
    assert_eq!(count(&inbox), 2);
}
