//! The user's own words count, and a run leaves the application's settings as it found them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;
use axum::{Form, Router};

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

type Fields = HashMap<String, String>;

#[test]
fn a_link_with_the_users_word_for_signing_out_is_left_alone() {
    let site =
        Site::serve(Router::new().route("/", shows("<a href=/xq>Quit</a>")).route("/xq", shows("Bye")));
    let (stumble, flags) = (Stumble::new(), ["--cookie", "session=abcdefgh12345678"]);
    stumble.write("stumble.toml", "[words]\nsign-out = ['Quit']");
    stumble.walk(&site.url, &flags).exits(0);
    assert!(!site.was_asked("GET /xq"));

    stumble.write("stumble.toml", "[words]\nsign-uot = ['Quit']");
    stumble.walk(&site.url, &flags).exits(2).says("did you mean `sign-out`?");

    stumble.write("stumble.toml", "");
    stumble.walk(&site.url, &flags).exits(0);
    assert!(site.was_asked("GET /xq"));
}

/// Pages, and a form that edits `size` and `mode`. With the mode `closed`, the pages refuse everybody.
fn with_settings(modes: [&'static str; 2], can_reopen: bool) -> (Site, Arc<Mutex<[String; 2]>>) {
    const LINKS: &str = "<a href=/a>A</a> <a href=/b>B</a> <a href=/c>C</a> <a href=/shop>Shop</a>";
    let state = Arc::new(Mutex::new(["10".to_owned(), modes[0].to_owned()]));
    let (shown, saved, read) = (state.clone(), state.clone(), state.clone());
    let form = move || async move {
        let [size, mode] = shown.lock().unwrap().clone();
        let options = modes.map(|it| format!("<option{}>{it}", if it == mode { " selected" } else { "" }));
        page(&format!(
            "{LINKS}<form method=post><input name=size value={size}><select name=mode>{}</select>\
             <button>Save</button></form>",
            options.concat()
        ))
    };
    let save = move |Form(fields): Form<Fields>| async move {
        let [size, mode] = &mut *saved.lock().unwrap();
        if let Some(new) = fields.get("size").filter(|it| it.parse::<i64>().is_ok()) {
            size.clone_from(new);
        }
        let is_stuck = *mode == "closed" && !can_reopen;
        if let Some(new) = fields.get("mode").filter(|it| modes.contains(&it.as_str()) && !is_stuck) {
            mode.clone_from(new);
        }
        Redirect::to("/shop")
    };
    let content = move || async move {
        let status = if read.lock().unwrap()[1] == "closed" { StatusCode::FORBIDDEN } else { StatusCode::OK };
        (status, page(LINKS)).into_response()
    };
    let router = Router::new().route("/shop", get(form).post(save));
    let router =
        ["/", "/a", "/b", "/c"].iter().fold(router, |all, path| all.route(path, get(content.clone())));
    (Site::serve(router), state)
}

#[test]
fn settings_are_put_back_wherever_the_budget_ends() {
    for (jobs, steps) in [("1", "37"), ("1", "130"), ("4", "211")] {
        let (site, state) = with_settings(["light", "dark"], true);
        Stumble::new().walk(&site.url, &["--jobs", jobs, "--steps", steps]).never_says("not put back");
        assert!(site.was_asked("POST /shop"));
        assert_eq!(*state.lock().unwrap(), ["10", "light"], "{jobs} visitors, {steps} steps");
    }
}

#[test]
fn a_form_that_closes_the_application_is_named_and_undone_if_that_is_possible() {
    for (can_reopen, words, mode) in
        [(true, "were put back", "open"), (false, "could not be undone", "closed")]
    {
        let (site, state) = with_settings(["open", "closed"], can_reopen);
        let outcome = Stumble::new().walk(&site.url, &["--jobs", "1", "--steps", "1500"]);
        outcome.says("most pages stopped working").says(words);
        assert_eq!(*state.lock().unwrap(), ["10", mode]);
    }
}
