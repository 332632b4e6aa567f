//! Notifications, to a real mail server and a webhook, both behind TLS.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::application::eventually;
use crate::inbox::Inbox;
use crate::installed;
use crate::stumble::{BINARY, Stumble};
use crate::tls::{Server, make_certificate};

struct PostOffice {
    folder: Stumble,
    mail_port: String,
    webhook: String,
    _server: Server,
}

impl PostOffice {
    /// See `apps/post_office.py` for the modes.
    fn start(mode: &str) -> Self {
        let folder = Stumble::new();
        make_certificate(&folder);
        folder.write("post_office.py", include_str!("apps/post_office.py"));
        folder.write("heard", "");
        let python = installed::python("aiosmtpd", &["aiosmtpd==1.4.6"]).join("python");
        let mut command = folder.program(python.to_str().unwrap());
        let mut server =
            Server(command.args(["post_office.py", mode]).stderr(Stdio::null()).spawn().unwrap());
        let ports = BufReader::new(server.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        let (mail, webhook) = ports.split_once(' ').unwrap();
        let webhook = format!("https://127.0.0.1:{webhook}/SECRET");
        Self { folder, mail_port: mail.to_owned(), webhook, _server: server }
    }

    /// An inbox that has been told of one error. It trusts only `certificate.pem`.
    fn inbox(&self, flags: &[&str]) -> Inbox {
        let serve = r#"exec "$0" serve --listen 127.0.0.1:0 "$@" 2>>warnings"#;
        let mut command = self.folder.program("sh");
        command.args(["-c", serve, BINARY]).args(flags);
        let inbox = Inbox::of(command.env("SSL_CERT_FILE", "certificate.pem").env("NO_PROXY", "*"));
        let error = json!({"type": "ValueError", "value": "@all and @channel <!here>"});
        inbox.report(&json!({"exception": {"values": [error]}}));
        inbox
    }

    /// `smtp` is the server's URL, with `HOST` for its address.
    fn mailing(&self, smtp: &str, team: &[&str]) -> Inbox {
        let smtp = smtp.replace("HOST", &format!("127.0.0.1:{}", self.mail_port));
        let mut flags = vec!["--smtp", &smtp, "--mail-from", "inbox@example.test"];
        flags.extend(team.iter().flat_map(|address| ["--mail-to", address]));
        self.inbox(&flags)
    }

    fn heard(&self, kind: &str) -> Vec<Value> {
        let heard = self.folder.read("heard");
        let whole_lines = heard.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        whole_lines.filter(|it| it["kind"] == kind).collect()
    }

    #[track_caller]
    fn wait_for(&self, count: usize, kind: &str) -> Vec<Value> {
        eventually(|| self.heard(kind).len() >= count);
        self.heard(kind)
    }

    #[track_caller]
    fn wait_for_warning(&self, words: &str) {
        eventually(|| self.folder.read("warnings").contains(words));
        assert!(!self.folder.read("warnings").contains("SECRET"));
    }
}

const TEAM: &[&str] = &["team@example.test"];

#[test]
fn a_mail_outlasts_a_wrong_password_which_is_sent_only_after_starttls() {
    let office = PostOffice::start("starttls");
    office.folder.write("password", "another");
    let _inbox = office.mailing("smtp://ann:SECRET%2F@HOST", TEAM);
    office.wait_for_warning("tried again: the mail server did not take the name and password");
    assert!(office.heard("mail").is_empty());

    office.folder.write("password", "SECRET/");
    let mail = &office.wait_for(1, "mail")[0];
    assert!(mail["id"].as_str().unwrap().ends_with("@example.test>"), "{mail}");
    assert!(office.heard("login").iter().chain([mail]).all(|it| it["tls"] == true));
}

#[test]
fn a_server_that_wants_a_login_has_not_taken_the_mail() {
    let office = PostOffice::start("plain");
    office.folder.write("password", "SECRET");
    let _inbox = office.mailing("smtp://HOST", TEAM);
    office.wait_for_warning("Authentication required");
    fs::remove_file(office.folder.path("password")).unwrap();
    office.wait_for(1, "mail");
}

#[test]
fn a_dead_address_and_a_full_mailbox_cost_nobody_else_the_mail() {
    let office = PostOffice::start("smtps");
    let _inbox =
        office.mailing("smtps://HOST", &["dead@example.test", "full@example.test", "ann@example.test"]);
    office.wait_for(1, "mail");
    office.folder.write("emptied", "");
    let mails = office.wait_for(2, "mail");
    assert_eq!(
        [&mails[0]["to"], &mails[1]["to"]],
        [&json!(["ann@example.test"]), &json!(["full@example.test"])]
    );
    assert_eq!((&mails[0]["id"], &mails[0]["tls"]), (&mails[1]["id"], &json!(true)));
    office.wait_for_warning("warning: the mail server refused dead@example.test");
}

#[test]
fn where_tls_is_required_no_password_goes_to_a_server_without_it_or_with_an_unknown_certificate() {
    for (mode, warning) in [("plain", "offers no STARTTLS"), ("starttls", "invalid peer certificate")] {
        let office = PostOffice::start(mode);
        office.folder.write("password", "SECRET");
        // The server keeps its certificate, and the inbox trusts another.
        make_certificate(&office.folder);
        let _inbox = office.mailing("smtp://ann:SECRET@HOST?tls=required", TEAM);
        office.wait_for_warning(warning);
        assert_eq!(office.folder.read("heard"), "");
    }
}

#[test]
fn a_relay_with_a_certificate_of_its_own_gets_the_mail_encrypted() {
    let office = PostOffice::start("starttls");
    make_certificate(&office.folder);
    let _inbox = office.mailing("smtp://HOST", TEAM);
    assert_eq!(office.wait_for(1, "mail")[0]["tls"], true);
}

#[test]
fn a_redirect_is_no_delivery_and_a_report_calls_nobody_in_the_chat() {
    let office = PostOffice::start("plain");
    office.folder.write("moved", "");
    let _inbox = office.inbox(&["--webhook", &office.webhook]);
    office.wait_for_warning("the webhook answered 301");
    fs::remove_file(office.folder.path("moved")).unwrap();
    let post = &office.wait_for(1, "post")[0];
    assert!(
        post["text"].as_str().unwrap().contains("@\u{200b}all and @\u{200b}channel &lt;!here&gt;"),
        "{post}"
    );
}
