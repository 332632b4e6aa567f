//! `stumble replay`.

use axum::Router;
use serde_json::{Value, json};

use crate::site::{LOGIN, Site, deaf_port, shows};
use crate::stumble::{Outcome, Stumble};

fn found_on(site: &Site, flags: &[&str]) -> (Stumble, String) {
    let stumble = Stumble::new();
    stumble.walk(&site.url, flags).exits(1);
    let file = stumble.saved_findings().remove(0);
    (stumble, file)
}

fn edit(stumble: &Stumble, file: &str, field: &str, value: Value) {
    let mut saved: Value = serde_json::from_str(&stumble.read(file)).unwrap();
    saved[field] = value;
    stumble.write(file, saved.to_string());
}

#[test]
fn the_exit_status_tells_still_there_from_gone_and_from_out_of_reach() {
    let (stumble, file) = found_on(&Site::crashing(), &[]);
    let fixed = Site::serve(
        Router::new().route("/", shows("<a href=/report>Report</a>")).route("/report", shows("Fine")),
    );
    let (fresh, (_held, nowhere)) = (Site::crashing(), deaf_port());
    stumble.run(&["replay", &file, "--url", &fresh.url]).exits(1).says("http/server-error");
    stumble.run(&["replay", &file, "--url", &fixed.url]).exits(0).says("Gone");
    stumble.run(&["replay", &file, "--url", &nowhere]).exits(125).says("refused");
}

#[test]
fn it_names_the_step_where_the_application_differs() {
    let site = Site::crashing();
    let (stumble, file) = found_on(&site, &[]);
    let submit = json!({"do": "submit", "form": {"button": "Pay", "method": "POST", "url": "/pay"}});
    edit(&stumble, &file, "steps", json!([{"do": "open", "url": "/"}, submit, {"do": "reload"}]));
    stumble.run(&["replay", &file]).exits(125).says("step 2 of 3").says("\"Pay\"");
}

#[test]
fn the_login_comes_from_outside_the_file_and_moves_with_the_url() {
    let (stumble, file) = found_on(&Site::with_login(), &["--user", LOGIN, "--login-url", "/login"]);
    let fresh = Site::with_login();
    let replay = || stumble.command(&["replay", &file, "--url", &fresh.url]);
    Outcome::of(&mut replay()).exits(125).says("needs a login");
    Outcome::of(replay().env("STUMBLE_USER", "ann:not-this-one")).exits(125).says("failed");
    Outcome::of(replay().env("STUMBLE_USER", LOGIN)).exits(1);
    stumble.write("stumble.toml", format!("user = '{LOGIN}'"));
    Outcome::of(&mut replay()).exits(1);
}

#[test]
fn a_finding_from_a_log_is_not_called_gone_without_one() {
    let site = Site::crashing();
    let (stumble, file) = found_on(&site, &[]);
    edit(&stumble, &file, "check", json!("server/exception"));
    edit(&stumble, &file, "logs", json!([stumble.path("removed.log")]));
    stumble.run(&["replay", &file]).exits(125).says("--log");
}

#[test]
fn a_bad_file_or_flag_is_refused() {
    let site = Site::crashing();
    let (stumble, file) = found_on(&site, &[]);
    stumble.run(&["replay", "missing.json"]).exits(2).says("cannot read missing.json");
    stumble.run(&["replay", &file, "--exclude", "/a["]).exits(2).says("bad --exclude");
    stumble.write("cut.json", &stumble.read(&file)[..40]);
    stumble.run(&["replay", "cut.json"]).exits(2).says("damaged").says("line 3");
    edit(&stumble, &file, "version", json!(2));
    stumble.run(&["replay", &file]).exits(2).says("version 2");
}
