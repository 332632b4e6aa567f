use std::io::Read;

use base64::Engine;
use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};
use stumble_report::Run;
use stumble_report::replay::SavedFinding;
use stumble_report::trace::{CrashSite, find_all};

use super::TRACEBACK;
use crate::Source;
use crate::client::{Client, RunReport};
use crate::ingest::{Listener, listen};

const ENVELOPE: &[u8] = b"{}\n{\"type\":\"event\"}\n{\"message\":\"hello\"}";

/// A request to `path`, in which `KEY` stands for the listener's key.
fn request(listener: &Listener, method: Method, path: &str) -> RequestBuilder {
    // This installs the TLS provider that reqwest asks for.
    drop(Client::new(listener.dsn().parse().unwrap()));
    let dsn = url::Url::parse(&listener.dsn()).unwrap();
    let url = format!("{}{}", dsn.origin().ascii_serialization(), path.replace("KEY", dsn.username()));
    reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap().request(method, url)
}

async fn post(listener: &Listener, path: &str, encoding: &str, body: impl Into<Vec<u8>>) -> (u16, String) {
    let request = request(listener, Method::POST, path).header("content-encoding", encoding);
    let response = request.body(body.into()).send().await.unwrap();
    assert_eq!(response.headers()["access-control-allow-origin"], "*");
    (response.status().as_u16(), response.text().await.unwrap())
}

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

#[tokio::test]
async fn every_encoding_is_read() {
    let mut listener = listen().await.unwrap();
    let (level, event) = (Compression::fast(), br#"{"message":"hello"}"#.as_slice());
    let base64 = |bytes: &[u8]| base64::prelude::BASE64_STANDARD.encode(bytes).into_bytes();
    let attached = [ENVELOPE, b"\n{\"type\":\"attachment\"}\n", &vec![b'a'; 20 << 20]].concat();
    for (route, encoding, body) in [
        ("envelope", "", ENVELOPE.to_vec()),
        ("envelope/", "gzip", all(GzEncoder::new(ENVELOPE, level))),
        ("envelope/", "deflate", all(ZlibEncoder::new(ENVELOPE, level))),
        ("envelope/", "deflate", all(DeflateEncoder::new(ENVELOPE, level))),
        ("envelope/", "br", all(brotli::CompressorReader::new(ENVELOPE, 4096, 4, 22))),
        ("envelope/", "zstd", zstd::encode_all(attached.as_slice(), 1).unwrap()),
        ("store/", "", event.to_vec()),
        ("store", "", base64(event)),
        ("store/", "", base64(&all(ZlibEncoder::new(event, level)))),
        ("report", "", "\u{feff}hello\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ] {
        let response = post(&listener, &format!("/api/1/{route}?sentry_key=KEY"), encoding, body).await;
        let event = listener.events.try_recv().unwrap_or_else(|_| panic!("{route} {encoding}: {response:?}"));
        assert_eq!((response, event.message.as_str()), ((200, json!({"id": event.id}).to_string()), "hello"));
    }
    let metrics = request(&listener, Method::GET, "/metrics").send().await.unwrap().text().await.unwrap();
    assert!(metrics.contains("stumble_events_total 10\n") && metrics.contains("{kind=\"attachment\"} 1\n"));
}

#[tokio::test]
async fn each_wrong_request_is_refused_for_its_own_reason() {
    let mut listener = listen().await.unwrap();
    let swollen = |start: &'static [u8]| {
        zstd::encode_all(start.chain(std::io::repeat(b'a').take(101 << 20)), 1).unwrap()
    };
    let (envelope, report) = ("/api/1/envelope/?sentry_key=KEY", "/api/1/report?sentry_key=KEY");
    for (path, encoding, body, status, cause) in [
        ("/api/1/envelope/", "", ENVELOPE.to_vec(), 401, "no key"),
        ("/api/1/envelope/?sentry_key=other", "", ENVELOPE.to_vec(), 403, "check the DSN"),
        ("/api/1/envelope/", "", br#"{"dsn": "http://other@localhost/1"}"#.to_vec(), 403, "check the DSN"),
        ("/api/shop/envelope/?sentry_key=KEY", "", ENVELOPE.to_vec(), 400, "must be a number"),
        (envelope, "lzma", ENVELOPE.to_vec(), 415, "Content-Encoding"),
        (envelope, "gzip", ENVELOPE.to_vec(), 400, "cannot be decompressed"),
        (envelope, "zstd", swollen(b"{}\n{\"type\":\"event\"}\n"), 413, "event is larger than 1 MiB"),
        (envelope, "zstd", swollen(b"{}\n{\"type\":\"log\"}\n"), 413, "larger than 100 MiB"),
        (report, "", b" \n".to_vec(), 400, "is empty"),
        (report, "", br#"{"message": "#.to_vec(), 400, "not valid JSON"),
        (report, "", br#"{"message": "a", "level": "bad"}"#.to_vec(), 400, "`level`"),
        ("/api/1/run?sentry_key=KEY", "", b"{}".to_vec(), 400, "missing field"),
    ] {
        let response = post(&listener, path, encoding, body).await;
        assert!(response.0 == status && response.1.contains(cause), "{cause}: {response:?}");
    }
    assert!(listener.events.try_recv().is_err());
}

#[tokio::test]
async fn the_key_may_be_in_the_envelope_and_only_ingest_is_open_to_pages() {
    let listener = listen().await.unwrap();
    let header = json!({"dsn": listener.dsn()}).to_string();
    assert_eq!(post(&listener, "/api/1/envelope/", "", header).await, (200, "{}".to_owned()));
    for (method, path, is_open) in
        [(Method::OPTIONS, "/api/1/store/", true), (Method::GET, "/healthz", false)]
    {
        let response = request(&listener, method, path).send().await.unwrap().error_for_status().unwrap();
        assert_eq!(response.headers().contains_key("access-control-allow-origin"), is_open);
    }
}

#[tokio::test]
async fn a_run_arrives_in_parts_with_the_same_ids_and_its_steps_intact() {
    let mut listener = listen().await.unwrap();
    let steps = json!([{"do": "open", "url": "/join?password=made-up-1"}]);
    let finding = |number: usize| -> SavedFinding {
        let text = json!({"version": 1, "target": "http://ann:copper@localhost/", "id": number.to_string(),
            "check": "http/slow", "message": "slow", "steps": steps, "trace": "a".repeat(600_000)});
        serde_json::from_value(text).unwrap()
    };
    let run: Run =
        serde_json::from_value(json!({"version": 1, "seed": 7, "target": "", "stats": {}, "findings": []}))
            .unwrap();
    let report = RunReport::new(run, (0..8).map(finding).collect(), Some("1.2".into()));
    let client = Client::new(listener.dsn().parse().unwrap());
    let mut events = Vec::new();
    for _ in 0..2 {
        client.send_run(&report).await.unwrap();
        assert_eq!(listener.events.recv_many(&mut events, 100).await, 8);
    }
    assert!(events[..8] == events[8..] && events[0].id != events[1].id);
    let event = events.remove(3);
    assert_eq!(
        (event.source, event.fingerprint.as_str(), event.release.as_deref()),
        (Source::Walk, "3", Some("1.2"))
    );
    let replay: Value = json!(event.replay);
    assert_eq!((&replay["steps"], &replay["target"]), (&steps, &json!("http://ann:[Filtered]@localhost/")));
}

#[tokio::test]
async fn a_client_fits_a_huge_trace_and_tells_permanent_errors_from_passing_ones() {
    let mut listener = listen().await.unwrap();
    let mut trace = find_all(TRACEBACK).remove(0);
    trace.text = trace.text.repeat(20_000);
    trace.exceptions[0].frames = vec![trace.exceptions[0].frames[0].clone(); 20_000];
    let client = Client::new(listener.dsn().parse().unwrap());
    client.send_trace(&trace, None).await.unwrap();
    assert_eq!(listener.events.try_recv().unwrap().fingerprint, CrashSite::of(&trace).id());

    let unknown_client = Client::new(listener.dsn().replace("//", "//0").parse().unwrap());
    assert!(unknown_client.send_trace(&trace, None).await.unwrap_err().is_permanent());
    drop(listener);
    assert!(!client.send_trace(&trace, None).await.unwrap_err().is_permanent());
}
