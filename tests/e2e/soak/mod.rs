//! `soak`, on a real git repository with a real Flask application, an inbox and a mail server.

mod bisection;
pub mod branch;
mod promotion;
mod repositories;

use axum::Router;
use axum::extract::Path;
use axum::routing::{get, post};

use crate::application::eventually;
use crate::inbox::Inbox;
use crate::mail::MailServer;
use crate::site::{Site, deaf_port, page, shows};
use crate::smoke::{APPLICATION, Repository};
use crate::stumble::Stumble;

fn commit_as(repository: &Repository, number: u32, application: &str) -> String {
    repository.0.write("app.py", format!("{application}# change {number}\n"));
    let author = format!("Author {number} <author{number}@example.test>");
    let line =
        format!("git add -A && git commit -qm 'Change {number}' --author '{author}' && git rev-parse HEAD");
    repository.shell(&line).exits(0).stdout.trim().to_owned()
}

#[test]
fn the_bad_commit_among_eight_is_named_its_author_gets_one_mail_and_the_fix_resolves_it() {
    let (repository, mail, elsewhere) = (Repository::new(), MailServer::start(), Stumble::new());
    let hook = Site::serve(Router::new().route("/hook", post(|| async { "ok" })));
    let webhook = format!("{}/hook", hook.url);
    let flags = [
        "--smtp",
        &mail.url,
        "--mail-from",
        "inbox@example.test",
        "--mail-to",
        "team@example.test",
        "--webhook",
        &webhook,
    ];
    // Two servers on one database, and still one mail.
    let (inbox, _other) = (Inbox::start(&elsewhere, &flags), Inbox::start(&elsewhere, &flags));
    repository.set_up("");
    let sound = APPLICATION.replace("100 //", "100 +");
    let broken = sound.replace("number % 2", "number");
    let commits: Vec<_> = (1..=8)
        .map(|number| commit_as(&repository, number, if number < 3 { &sound } else { &broken }))
        .collect();
    repository.0.write("app.py", "the user's own work");

    let promoted = elsewhere.path("promoted");
    let promote = format!("echo $STUMBLE_COMMIT >> '{}'", promoted.display());
    let soak = |rounds| {
        repository.shell(&format!(
            "stumble soak --repository . --rounds {rounds} --inbox {} --promote {}",
            inbox.dsn,
            shlex::try_quote(&promote).unwrap()
        ))
    };
    soak(2).exits(0).says(&format!("first bad commit: {} \"Change 3\" by Author 3", &commits[2][..12]));
    assert_eq!((repository.0.read("app.py").as_str(), promoted.exists()), ("the user's own work", false));
    eventually(|| !mail.mails().is_empty() && hook.was_asked("POST /hook"));
    assert_eq!(inbox.issues()[0]["state"], "open");

    let fix = commit_as(&repository, 9, &sound);
    soak(2).exits(0).says("Gone: IndexError in day");
    assert_eq!(inbox.issues().iter().map(|issue| issue["state"].clone()).collect::<Vec<_>>(), ["resolved"]);
    assert_eq!(elsewhere.read("promoted"), format!("{fix}\n"));
    let [only] = mail.mails().try_into().unwrap();
    assert!(only.starts_with("RCPT TO:<author3@example.test>\n") && !only.contains("team@"), "{only}");
    assert!(only.contains("New: IndexError in day") && only.contains(&commits[2][..12]), "{only}");
}

#[test]
fn a_failed_build_and_an_inbox_that_is_down_are_outlived() {
    let (site, stumble, (_held, nowhere)) = (Site::crashing(), Stumble::new(), deaf_port());
    let soak = |dsn: &str, rounds| {
        let build = "test -e built || { touch built; echo no compiler; false; }";
        stumble.run(&[
            "soak", &site.url, "--steps", "30", "--for", "3s", "--rounds", rounds, "--build", build,
            "--inbox", dsn,
        ])
    };
    let down = format!("{}/1", nowhere.replace("://", "://key@"));
    soak(&down, "2").exits(0).says("no compiler").says("wait on disk").says("error[http/server-error]");

    let inbox = Inbox::start(&stumble, &[]);
    soak(&inbox.dsn, "1").exits(0);
    let mut issues: Vec<_> =
        inbox.issues().iter().map(|it| format!("{} {} {}", it["check"], it["state"], it["count"])).collect();
    issues.sort();
    assert_eq!(issues, [r#""http/server-error" "open" 2"#, r#""soak/failed" "resolved" 1"#]);
}

#[test]
fn a_restart_goes_on_where_the_last_round_ended() {
    let next = |Path(day): Path<u64>| async move {
        page(&format!("<a href=/day/{}>Next</a>", day.saturating_add(1)))
    };
    let site = Site::serve(
        Router::new().route("/", shows("<a href=/day/1>First</a>")).route("/day/{day}", get(next)),
    );
    let stumble = Stumble::new();
    let furthest = || {
        stumble
            .run(&["soak", &site.url, "--steps", "60", "--jobs", "1", "--seed", "1", "--rounds", "1"])
            .exits(0);
        (1..1000).find(|day| !site.requests().contains(&format!("GET /day/{day}"))).unwrap()
    };
    let (first, second) = (furthest(), furthest());
    assert!(second > first + 5, "{first}, then {second}");
}

#[test]
fn promote_runs_in_the_project_while_the_application_runs_in_a_scratch_copy() {
    let stumble = Stumble::new();
    let url = deaf_port().1;
    let port = url.rsplit(':').next().unwrap();
    let app = format!("touch started; exec python3 -m http.server --bind 127.0.0.1 {port}");
    std::fs::create_dir(stumble.path("shop")).unwrap();
    for name in ["index", "a", "b", "c"] {
        let links = "<a href=a.html>A</a> <a href=b.html>B</a> <a href=c.html>C</a>";
        stumble.write(&format!("shop/{name}.html"), format!("<!doctype html><title>{name}</title>{links}"));
    }
    stumble.write(
        "shop/stumble.toml",
        format!("url = '{url}'\napp = '{app}'\nscratch = true\npromote = 'touch promoted'\n"),
    );
    stumble
        .run(&["soak", "--config", "shop/stumble.toml", "--steps", "20", "--rounds", "1"])
        .exits(0)
        .says("This round: promoted");
    assert!(stumble.path("shop/promoted").exists() && !stumble.path("shop/started").exists());
}

#[test]
fn a_signal_ends_a_soak_and_its_application() {
    let stumble = Stumble::new();
    let url = crate::site::deaf_port().1;
    let app = format!(
        "echo $$ >pid; exec python3 -m http.server --bind 127.0.0.1 {}",
        url.rsplit(':').next().unwrap()
    );
    let child = stumble
        .command(&["soak", &url, "--app", &app, "--rate", "20", "--journal", "steps.txt"])
        .spawn()
        .unwrap();
    let has_walked =
        || std::fs::read_to_string(stumble.path("steps.txt")).is_ok_and(|steps| !steps.is_empty());
    assert!((0..1200).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        has_walked()
    }));
    let kill = |signal: &str, process: &str| {
        stumble.program("kill").args([signal, process]).status().unwrap().success()
    };
    assert!(kill("-TERM", &child.id().to_string()));
    crate::stumble::Outcome::from(child.wait_with_output().unwrap()).exits(0).says("stopped by a signal");
    assert!(!kill("-0", stumble.read("pid").trim()));
}
