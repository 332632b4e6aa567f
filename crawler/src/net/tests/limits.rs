use std::io::Write;
use std::time::{Duration, Instant};

use axum::Router;
use axum::routing::get;
use flate2::{Compression, write::GzEncoder};
use http::StatusCode;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{listen, open, opening, serve, serve_raw};
use crate::base::Failure;
use crate::net::{Http, HttpSettings, MAX_BODY_BYTES};

#[tokio::test]
async fn a_compression_bomb_is_cut_at_the_limit() {
    let mut bomb =
        GzEncoder::new(b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n".to_vec(), Compression::fast());
    bomb.write_all(&vec![b' '; 2 * MAX_BODY_BYTES]).unwrap();
    let response = open(&serve_raw(bomb.finish().unwrap()).await, "/").await.outcome.unwrap();
    assert_eq!(
        (response.body.len(), response.cut_short.as_deref()),
        (MAX_BODY_BYTES, Some("larger than 10 MiB"))
    );
}

#[tokio::test]
async fn an_endless_body_is_cut_short() {
    for (media_type, why) in
        [("text/html", "still arriving after 2 s"), ("text/event-stream", "an event stream")]
    {
        let (listener, settings) = listen().await;
        tokio::spawn(async move {
            let (mut stream, _) = listener.accept().await.unwrap();
            let _ = stream.read(&mut [0; 4096]).await;
            let mut next = format!("HTTP/1.0 200 OK\r\nContent-Type: {media_type}\r\n\r\n");
            while stream.write_all(next.as_bytes()).await.is_ok() {
                next = "tick\n".to_owned();
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        });
        assert_eq!(open(&settings, "/").await.outcome.unwrap().cut_short.as_deref(), Some(why));
    }
}

#[tokio::test]
async fn a_server_that_never_answers_times_out() {
    let settings = serve(Router::new().fallback(std::future::pending::<()>)).await;
    let timeout = Duration::from_millis(500);
    assert_eq!(
        open(&HttpSettings { timeout, ..settings }, "/").await.outcome.unwrap_err(),
        Failure::Timeout(timeout)
    );
}

#[tokio::test]
async fn a_429_pauses_every_session() {
    let refuse = || async { (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "1")]) };
    let settings = serve(Router::new().route("/busy", get(refuse))).await;
    let (http, began) = (Http::new(&settings).unwrap(), Instant::now());
    http.session().send(opening(&settings, "/busy")).await;
    let next = http.session().send(opening(&settings, "/")).await;
    assert!(
        began.elapsed() >= Duration::from_secs(1) + next.wait,
        "the pause is kept, and is no part of the wait"
    );
    assert_eq!(http.throttled(), 1);
}

#[tokio::test]
async fn the_rate_is_shared_by_all_sessions() {
    let settings = HttpSettings { rate: Some(20.0), ..serve(Router::new()).await };
    let (http, began) = (Http::new(&settings).unwrap(), Instant::now());
    let mut visitors = tokio::task::JoinSet::new();
    for _ in 0..7 {
        let (mut session, request) = (http.session(), opening(&settings, "/"));
        visitors.spawn(async move { session.send(request).await });
    }
    visitors.join_all().await;
    assert!(began.elapsed() >= Duration::from_millis(300));
}
