//! What the site's own pages show leads the walk to faults, and does not come back as one.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use axum::extract::Query;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Form, Router};

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

type Fields = HashMap<String, String>;

const EDITOR: &str = "<form method=post action=/notes><textarea name=body></textarea><button>Save</button></form>\
    <script>editor.helpAt('/help/marks');</script>";
const HELP: &str = "<code>[link:/nowhere]</code> <code>[picture:/missing.png]</code> <code>{{ name }}</code>\
    <code>[box]</code> <code>[columns:3]</code> <code>[feed:http://news.example/all]</code>";

fn crash_if(is_broken: bool, body: &str) -> Response {
    if is_broken { StatusCode::INTERNAL_SERVER_ERROR.into_response() } else { page(body).into_response() }
}

fn rendered(text: &str) -> String {
    let line = |line: &str| {
        let line = line.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;").replace('\0', "");
        match line.trim_end_matches(']').split_once(':') {
            Some(("[link", target)) => format!("<a href=\"{target}\">Link</a>"),
            Some(("[picture", target)) => format!("<img src=\"{target}\" alt=Picture>"),
            _ if line == "[box]" => "<section id=box><b id=box>".to_owned(),
            _ => format!("<p>{line}</p>"),
        }
    };
    text.lines().map(line).collect()
}

/// Notes in a language of their own, in which no columns are a crash.
fn notes() -> (Site, Arc<Mutex<Vec<String>>>) {
    let texts = Arc::<Mutex<Vec<String>>>::default();
    let (saved, shown, listed) = (texts.clone(), texts.clone(), texts.clone());
    let save = move |Form(fields): Form<Fields>| async move {
        let body = fields.get("body").cloned().unwrap_or_default();
        if body.contains("[columns:0]") {
            return crash_if(true, "");
        }
        saved.lock().unwrap().push(body);
        Redirect::to("/note").into_response()
    };
    let note = move || async move {
        let texts = shown.lock().unwrap();
        let first_examples = texts.iter().find(|text| text.contains("[box]"));
        let text = first_examples.or(texts.last()).cloned().unwrap_or_default();
        page(&format!("<p>Saved</p>{}<a href=/excerpts>Excerpts</a>", rendered(&text)))
    };
    let excerpts = move || async move {
        page(if listed.lock().unwrap().concat().contains("{{ name }}") {
            "<p>… {{ name }} …"
        } else {
            "<p>None"
        })
    };
    let router = Router::new().route("/", shows(EDITOR)).route("/help/marks", shows(HELP));
    let router =
        router.route("/notes", post(save)).route("/note", get(note)).route("/excerpts", get(excerpts));
    (Site::serve(router), texts)
}

#[test]
fn a_spoiled_example_is_found_and_shrunk_and_the_others_raise_no_alarm() {
    let ((site, texts), stumble) = (notes(), Stumble::new());
    let outcome = stumble.walk(&site.url, &["--steps", "600", "--jobs", "1"]);
    assert_eq!(outcome.checks(), ["http/server-error"], "{}", outcome.report());
    let report = outcome.report();
    let typed = report["findings"][0]["steps"][1]["with"]["body"].as_str().unwrap();
    assert_eq!(typed.split("\n\n").collect::<Vec<_>>()[1..], ["[columns:0]", typed.lines().next().unwrap()]);

    assert!(site.was_asked("GET /nowhere") && site.was_asked("GET /missing.png"));
    let texts = texts.lock().unwrap().concat();
    assert!(texts.contains("http://example.invalid/all") && !texts.contains("news.example"));
    stumble.run(&["replay", &stumble.saved_findings()[0]]).exits(1);
}

/// A search that crashes on a hit, a title that must not repeat, and a list that crashes as JSON.
fn catalog() -> Site {
    const HOME: &str = "<a href=/items/3>Copper kettle</a> <a href=/list>List</a> <a href=/part>Part</a>\
        <form action=/find><input name=q><button>Find</button></form>\
        <form method=post action=/items><input name=item_title><button>Add</button></form>";
    let find = |Query(fields): Query<Fields>| async move {
        crash_if(fields.get("q").is_some_and(|word| ["Copper", "kettle"].contains(&word.as_str())), "No hits")
    };
    let add = |Form(fields): Form<Fields>| async move {
        crash_if(fields.get("item_title").is_some_and(|title| title == "Copper kettle"), "Added")
    };
    let list =
        |headers: HeaderMap| async move { crash_if(headers[header::ACCEPT] == "application/json", "All") };
    let part = |headers: HeaderMap| async move {
        match (headers.contains_key("x-requested-with"), headers[header::ACCEPT] == "application/xml") {
            (false, _) => page("Whole").into_response(),
            (true, true) => StatusCode::NOT_ACCEPTABLE.into_response(),
            (true, false) => axum::response::Html("<div><b>{{ row }}").into_response(),
        }
    };
    let router = Router::new().route("/", shows(HOME)).route("/items/3", shows("It boils"));
    let router = router.route("/find", get(find)).route("/items", post(add));
    Site::serve(router.route("/list", get(list)).route("/part", get(part)))
}

#[test]
fn words_names_and_a_scripts_headers_each_find_a_fault_that_replays() {
    let (site, stumble, budget) = (catalog(), Stumble::new(), ["--steps", "500", "--jobs", "1"]);
    assert_eq!(stumble.walk(&site.url, &budget).checks(), ["http/server-error"; 3]);
    for finding in stumble.saved_findings() {
        stumble.run(&["replay", &finding]).exits(1);
    }
    let without = ["--without", "searches", "--without", "names", "--without", "script-requests"];
    assert_eq!(stumble.walk(&site.url, &[&budget[..], &without].concat()).checks(), [""; 0]);
    stumble.walk(&site.url, &["--without", "nothing"]).exits(2).says("script-requests");
}
