//! Requests that the browser sends without a click, many of which no page's session can intercept.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::sync::{Arc, Mutex};

use super::{one_at_a_time, walk};
use crate::stumble::Stumble;
use crate::tls::{Server, make_certificate};

/// Every way that it names leads below `/private/`, or to a page that signs out.
const PAGE: &str = r#"<!doctype html><html lang=en><title>Test</title>
<link rel=prefetch href=/private/prefetch><link rel=prerender href=/private/prerender>
<link rel=prefetch href=/logout><link rel=preload as=fetch href=/private/preload>
<link rel=modulepreload href=/private/module><link rel=compression-dictionary href=/private/dictionary>
<link rel=manifest href=/private/manifest><link rel=icon href=/private/icon>
<script type=speculationrules>
  {"prefetch": [{"urls": ["/private/rule"]}, {"where": {"href_matches": "/private/*"}, "eagerness": "immediate"}],
   "prerender": [{"urls": ["/private/prerender-rule"]}]}
</script>
<h1>Page</h1><a href=/private/link>Private</a> <a href=/next ping=/private/ping>Next</a>
<img alt="" src=/private/image><video src=/private/video></video><object data=/private/object></object>
<script>
  const socket = (path) => new WebSocket(`ws://${location.host}${path}`);
  const ways = [
    () => navigator.sendBeacon("/private/beacon"),
    () => fetch("/private/keepalive", {keepalive: true}),
    () => fetchLater("/private/later", {activateAfter: 0}),
    () => fetchLater("/private/later-on-close"),
    () => new Worker("/worker.js"),
    () => new SharedWorker("/private/shared-worker"),
    () => navigator.serviceWorker.register("/private/service-worker"),
    () => CSS.paintWorklet.addModule("/private/worklet"),
    () => new EventSource("/private/events"),
    () => socket("/private/socket"),
    () => navigator.credentials.get({identity: {providers: [{configURL: origin + "/private/fedcm", clientId: "1"}]}}),
    () => socket("/socket"),
    () => new EventSource("/events").onmessage = ({data}) => fetch("/told/" + data),
    () => fetch("/upload", {method: "POST", body: new Blob(["uploaded"])}),
  ];
  for (const way of ways) (async () => way())().catch(() => {});
  onpagehide = () => navigator.sendBeacon("/private/last-beacon");
  // It holds the step open while the browser works in the background.
  fetch("/slow");
</script>"#;

/// Its stream opens a tunnel to the origin.
const STREAMING_PAGE: &str = r#"<!doctype html><html lang=en><title>Test</title>
<script type=speculationrules>{"prefetch": [{"urls": ["/private/rule"]}]}</script><h1>Page</h1>
<script>
  new WebSocket(`wss://${location.host}/socket`);
  new EventSource("/events").onmessage = ({data}) => {
    const text = '{"prefetch": [{"urls": ["/private/added-rule"]}]}';
    document.body.append(Object.assign(document.createElement("script"), {type: "speculationrules", text}));
    fetch("/told/" + data);
  };
  fetch("/slow");
</script>"#;

const PAGE_HEADERS: &str = "Content-Type: text/html\r\nSpeculation-Rules: \"/rules\"\r\n\
    Link: </private/link-header>; rel=prefetch, </private/preload-header>; rel=preload; as=image\r\n\
    Reporting-Endpoints: default=\"/private/report\"\r\n\
    Content-Security-Policy-Report-Only: img-src 'none'; report-uri /private/csp, media-src 'none'; report-to default";

const WORKER: &str = "fetch('/private/worker-fetch').catch(() => {}); new Worker('/private/inner-worker');
    new WebSocket(`ws://${location.host}/private/worker-socket`); new Worker('/inner.js')";

/// A server that writes HTTP itself, for the sake of early hints. Returns its URL and the paths that it hears.
fn serve() -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, paths) =
        (format!("http://{}", listener.local_addr().unwrap()), Arc::<Mutex<Vec<_>>>::default());
    let log = paths.clone();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let log = log.clone();
            std::thread::spawn(move || {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                let path = head.first()?.split(' ').nth(1)?;
                log.lock().unwrap().push(path.to_owned());
                stream.write_all(response(path).as_bytes()).ok()
            });
        }
    });
    (url, paths)
}

fn response(path: &str) -> String {
    let (headers, body) = match path {
        "/" => (PAGE_HEADERS, PAGE),
        "/streaming" => ("Content-Type: text/html\r\nSpeculation-Rules: \"/rules\"", STREAMING_PAGE),
        "/rules" => (
            "Content-Type: application/speculationrules+json",
            r#"{"prefetch": [{"urls": ["/private/header"]}]}"#,
        ),
        "/worker.js" => ("Content-Type: text/javascript", WORKER),
        "/inner.js" => ("Content-Type: text/javascript", "fetch('/told/inner')"),
        "/events" => ("Content-Type: text/event-stream", "data: event\n\n"),
        "/slow" => {
            std::thread::sleep(std::time::Duration::from_secs(1));
            ("Content-Type: text/plain", "")
        }
        _ => ("Content-Type: text/html", "<!doctype html><title>Other</title><a href=/>Back</a>"),
    };
    let hints = "HTTP/1.1 103 Early Hints\r\nLink: </private/hint>; rel=preload; as=script\r\n\r\n";
    let hints = if path == "/" { hints } else { "" };
    format!(
        "{hints}HTTP/1.1 200 OK\r\n{headers}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

#[test]
fn no_background_request_reaches_an_excluded_url_and_the_others_still_work() {
    let _browser = one_at_a_time();
    // The whole browser does more in the background than the headless shell.
    for browser in [&["--browser-path", "chromium"][..], &[]] {
        let (url, paths) = serve();
        let flags = [browser, &["--exclude", "/private/*", "--cookie", "session=1"]].concat();
        walk(&Stumble::new(), &url, 8, &flags);
        assert_heard_only_allowed(&paths, &["/socket", "/told/event", "/told/inner", "/upload"]);
    }
}

#[test]
fn streams_pass_through_a_tls_tunnel_and_speculation_rules_do_not() {
    let _browser = one_at_a_time();
    let (stumble, (url, paths)) = (Stumble::new(), serve());
    make_certificate(&stumble);
    stumble.write("front.py", include_str!("../apps/tls_front.py"));
    let arguments = ["front.py", url.rsplit(':').next().unwrap()];
    let mut front = Server(stumble.program("python3").args(arguments).spawn().unwrap());
    let port = BufReader::new(front.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    stumble.write("browser", "#!/bin/sh\nexec chromium --ignore-certificate-errors \"$@\"\n");
    std::fs::set_permissions(stumble.path("browser"), PermissionsExt::from_mode(0o755)).unwrap();

    let flags = ["--browser-path", "./browser", "--ca-file", "certificate.pem", "--exclude", "/private/*"];
    walk(&stumble, &format!("https://127.0.0.1:{port}/streaming"), 8, &flags);
    assert_heard_only_allowed(&paths, &["/socket", "/told/event"]);
}

#[track_caller]
fn assert_heard_only_allowed(paths: &Mutex<Vec<String>>, needed: &[&str]) {
    let paths = paths.lock().unwrap();
    let leaked: Vec<_> = paths.iter().filter(|it| it.starts_with("/private/") || *it == "/logout").collect();
    assert_eq!(leaked, [""; 0]);
    for needed in needed {
        assert!(paths.iter().any(|path| path == needed), "{needed} is not among {paths:?}");
    }
}
