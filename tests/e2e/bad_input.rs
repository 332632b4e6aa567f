//! Bad flags and unreachable applications: one message that names the cause, and exit status 2.

use crate::site::{Site, deaf_port};
use crate::stumble::Stumble;

#[test]
fn a_bad_flag_is_named_and_nothing_is_sent() {
    let (site, stumble) = (Site::sound(), Stumble::new());
    stumble.write("a-file", "");
    for (flags, cause) in [
        (&["--sed", "1"][..], "--seed"),
        (&["--for", "soon"], "bad --for: \"soon\" is not a time"),
        (&["--steps", "-1"], "bad --steps"),
        (&["--jobs", "0"], "bad --jobs"),
        (&["--rate", "NaN"], "bad --rate"),
        (&["--timeout", "0s"], "bad --timeout"),
        (&["--fail-on", "sometimes"], "error, warning and never"),
        (&["--user", "ann"], "NAME:PASSWORD"),
        (&["--header", "Accept"], "NAME: VALUE"),
        (&["--cookie", "session"], "NAME=VALUE"),
        (&["--exclude", "/a["], "bad --exclude"),
        (&["--read-only", "--allow-writes"], "contradict"),
        (&["--config", "missing.toml"], "cannot read missing.toml"),
        (&["--ca-file", "missing.pem"], "missing.pem"),
        (&["--log", "missing/server.log"], "missing/server.log"),
        (&["--json", "missing/report.json"], "cannot write missing/report.json"),
        (&["--journal", "missing/steps.txt"], "missing/steps.txt"),
        (&["--json", "."], "it is a folder"),
        (&["--out", "a-file"], "cannot create a-file/findings"),
    ] {
        stumble.walk(&site.url, flags).exits(2).says(cause);
    }
    assert_eq!(site.requests(), [""; 0]);
}

#[test]
fn a_bad_or_missing_url_is_named() {
    let stumble = Stumble::new();
    stumble.run(&["walk"]).exits(2).says("no URL");
    for (url, cause) in
        [("ftp://localhost/", "http or https"), ("localhost:99999", "port"), ("/shop", "no host")]
    {
        stumble.walk(url, &[]).exits(2).says("bad URL").says(cause);
    }
}

#[test]
fn a_refused_connection_leaves_the_last_report_alone() {
    let ((_held, url), stumble) = (deaf_port(), Stumble::new());
    stumble.write("report.json", "the last report");
    let outcome = stumble.walk(&url, &["--json", "report.json"]);
    outcome.exits(2).says("refused").says(url.trim_start_matches("http://"));
    assert_eq!(outcome.stderr.lines().count(), 1);
    assert_eq!(stumble.read("report.json"), "the last report");
}

#[test]
fn a_failed_login_says_so_without_the_password() {
    let site = Site::with_login();
    Stumble::new()
        .walk(&site.url, &["--user", "ann:not-this-one"])
        .exits(2)
        .says("login")
        .never_says("not-this-one");
}

#[test]
fn a_400_at_the_start_points_to_the_host_name() {
    let site = Site::serve(axum::Router::new().fallback(|| async { axum::http::StatusCode::BAD_REQUEST }));
    for flags in [&[][..], &["--user", "ann:secret"]] {
        Stumble::new().walk(&site.url, flags).exits(2).says("another host name");
    }
}
