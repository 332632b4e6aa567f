//! No request leaves the scope, and no secret reaches an output.

use std::os::unix::fs::MetadataExt;

use axum::Router;
use axum::response::Redirect;
use axum::routing::{any, post};

use crate::site::{LOGIN, PASSWORD, SESSION, Site, page, shows};
use crate::stumble::{BINARY, Outcome, Stumble};

#[test]
fn no_link_resource_form_or_redirect_leads_to_another_port() {
    let other = Site::sound();
    let away = other.url.clone();
    let home = format!(
        "<a href={away}/link>Link</a> <img alt=A src={away}/image> <iframe src={away}/frame></iframe>\
         <form method=post action={away}/form><button>Send</button></form>\
         <form method=post action=/moved><button>Move</button><button formaction={away}/button>Other</button></form>\
         <a href=/moved>Moved</a> <a href=/refresh>Refresh</a>"
    );
    let refresh = shows(&format!("<meta http-equiv=refresh content='0; url={away}/refresh'>"));
    let moved = any(move || async move { Redirect::temporary(&away) });
    let site =
        Site::serve(Router::new().route("/", shows(&home)).route("/moved", moved).route("/refresh", refresh));
    Stumble::new().walk(&site.url, &["--steps", "300"]).exits(0).says("Skipped");
    assert!(["GET /moved", "POST /moved", "GET /refresh"].iter().all(|request| site.was_asked(request)));
    assert_eq!(other.requests(), [""; 0]);
}

#[test]
fn excluded_paths_and_writes_are_left_alone_on_request() {
    let home = "<a href=/admin/wipe>Wipe</a> <form method=post action=/save><button>Save</button></form>";
    let router = Router::new().route("/", shows(home)).route("/admin/wipe", shows("Wiped"));
    let router = router.route("/save", post(|| async { page("Saved") }));
    for (flags, expected) in [
        (&[][..], [true, true]),
        (&["--read-only"], [true, false]),
        (&["--exclude", "/admin/*"], [false, true]),
        (&["--include", "/admin/*"], [true, false]),
    ] {
        let site = Site::serve(router.clone());
        Stumble::new().walk(&site.url, flags).exits(0);
        assert_eq!([site.was_asked("GET /admin/wipe"), site.was_asked("POST")], expected, "{flags:?}");
    }
}

#[test]
fn another_host_is_refused_without_a_choice_about_writes() {
    let stumble = Stumble::new();
    let is_root = stumble.path("").metadata().unwrap().uid() == 0;
    // Without a network, so that nothing leaves this machine even if the guard is broken.
    let mut unshare = stumble.program("unshare");
    unshare.args([
        if is_root { "-n" } else { "-rn" },
        BINARY,
        "walk",
        "http://shop.invalid/",
        "--steps",
        "1",
    ]);
    Outcome::of(&mut unshare).exits(2).says("shop.invalid").says("--read-only").says("--allow-writes");
}

#[test]
fn secrets_are_in_no_output_or_saved_file_even_if_the_server_shows_them() {
    let stumble = Stumble::new();
    let site = Site::with_login_and_log(&stumble.path("server.log"));
    let url = site.url.replace("://", &format!("://{LOGIN}@"));
    let outcome = stumble.walk(
        &url,
        &[
            "--log",
            "server.log",
            "--header",
            "Authorization: Bearer t0ken-of-ann",
            "--cookie",
            "device=k3y-of-the-device",
        ],
    );
    outcome.exits(1).says("ValueError");
    for file in stumble.saved_findings() {
        let replayed = stumble.run(&["replay", &file, "--user", LOGIN]);
        replayed.exits(1);
        for secret in [PASSWORD, SESSION, "t0ken-of-ann", "k3y-of-the-device"] {
            outcome.never_says(secret);
            replayed.never_says(secret);
            assert!(!stumble.read(&file).contains(secret), "{secret}");
        }
    }
}

#[test]
fn a_mistyped_command_does_not_repeat_a_secret() {
    let (site, stumble) = (Site::sound(), Stumble::new());
    let with_login = site.url.replace("://", &format!("://{LOGIN}@"));
    for arguments in [
        &[with_login.as_str()][..],
        &["walk", &with_login.replace("http:", "ftp:")],
        &["walk", &site.url, "--user", "ann", PASSWORD],
        &["walk", &site.url, "--user", PASSWORD],
        &["walk", &site.url, &format!("--usr={LOGIN}")],
        &["walk", &site.url, "--header", "Authorization:", "Bearer", PASSWORD],
    ] {
        stumble.run(arguments).exits(2).never_says(PASSWORD);
    }
}
