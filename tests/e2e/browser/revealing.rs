//! What a page shows only under the pointer, after scrolling or in another tab, and how requests are named.

use axum::Router;
use axum::http::StatusCode;
use axum::routing::post;
use stumble_report::{Run, Step};

use super::{one_at_a_time, telling, told, walk};
use crate::site::{Site, crashes, page, shows};
use crate::stumble::Stumble;

fn assert_told(site: &Site, stumble: &Stumble, words: &str) {
    let missing: Vec<_> =
        words.split(' ').filter(|word| !site.was_asked(&format!("GET /told/{word}"))).collect();
    assert!(missing.is_empty(), "{missing:?} in\n{}", stumble.read("steps.txt"));
}

fn routes(run: &Run) -> Vec<String> {
    run.findings.iter().map(|it| format!("{} {}", it.check, it.route)).collect()
}

const HOVERED: &str = r#"
<style>
  .menu > div, .flyout, .never { display: none }
  .menu > div { position: absolute; margin: -1em 6em }
  a:hover, .menu:hover > div, .handle:hover + .flyout, .flyout:hover { display: block }
  .row:not(:hover) button { opacity: 0 }
  .on\:hover { visibility: hidden; &:is(:where(.group):hover *) { @media (hover: hover) { visibility: visible } } }
</style>
<div class=menu>Menu <div><button onclick="tell('menu')">Export</button></div></div>
<div class=row>Tea <button onclick="tell('row')">Copy</button></div>
<div class=group>Cake <button class=on:hover onclick="tell('nested')">Pin</button></div>
<div class=card onmouseenter="this.lastChild.hidden = false">Card <button hidden onclick="order.total">Sum</button></div>
<div class=never><button onclick="tell('never')">Never</button></div>
<div class=handle>Share</div><div class=flyout><button onclick="tell('sibling')">Send</button></div>"#;

#[test]
fn what_shows_under_the_pointer_is_used() {
    let _browser = one_at_a_time();
    let (site, stumble) = (telling(HOVERED, Router::new()), Stumble::new());
    let run = walk(&stumble, &site.url, 120, &[]);
    assert_told(&site, &stumble, "menu row nested sibling");
    assert!(!site.was_asked("GET /told/never"));
    let steps: Vec<_> = run.findings.iter().flat_map(|it| &it.steps).map(Step::to_string).collect();
    assert_eq!(steps, ["open    /", "hover   \"Card\"", "click   \"Sum\""], "{:?}", told(&run));
    stumble.run(&["replay", &stumble.saved_findings()[0]]).exits(1);
}

const SCROLLED: &str = r#"
<div style="height: 100px; overflow: auto" onscroll="tell('list')"><p style="height: 900px">List</div>
<p id=middle style="margin: 9000px 0">Middle</p><img loading=lazy src=/told/picture alt=End width=9 height=9>
<script>
  new IntersectionObserver(([entry]) => entry.isIntersecting && tell('middle')).observe(middle);
  addEventListener('scroll', () => scrollY > 17000 && tell('end'));
</script>"#;

#[test]
fn what_waits_to_come_into_view_is_scrolled_to() {
    let _browser = one_at_a_time();
    let (site, stumble) = (telling(SCROLLED, Router::new()), Stumble::new());
    walk(&stumble, &site.url, 12, &[]);
    assert_told(&site, &stumble, "list middle picture end");
}

const TABS: &str = r#"
<form onsubmit="event.preventDefault(); tell(this.trap.value ? 'trapped' : 'saved')">
  <div role=tabpanel><label>Title <input name=title required></label></div>
  <div class="tab-pane" style="display: none">
    <label>Summary <textarea name=summary required></textarea></label><p hidden><input name=trap>
  </div>
  <a href=#more aria-expanded=false>More</a><div id=more hidden><label>Owner <input name=owner required></label></div>
  <button>Save</button>
</form>"#;

#[test]
fn fields_in_closed_tabs_are_filled_in() {
    let _browser = one_at_a_time();
    let (site, stumble) = (telling(TABS, Router::new()), Stumble::new());
    walk(&stumble, &site.url, 16, &[]);
    assert_told(&site, &stumble, "saved");
    assert!(!site.was_asked("GET /told/trapped"));
}

#[test]
fn a_crash_keeps_its_method_after_a_reload_and_behind_a_link() {
    let _browser = one_at_a_time();
    let body = "<form method=post action=/ onsubmit='this.zone.value = `Rome`'><input type=hidden name=zone>\
                <button>Save</button></form><a href=/about>About</a><a href=/archive data-method=post \
                onclick='event.preventDefault(); fetch(this.href, {method: `POST`, body: `Rome`})'>Archive</a>";
    let crash_in_rome = |body: String| async move {
        let status = if body.ends_with("Rome") { StatusCode::INTERNAL_SERVER_ERROR } else { StatusCode::OK };
        (status, page("Done"))
    };
    let router = Router::new().route("/", shows(body).post(crash_in_rome)).route("/about", shows("Us"));
    let router = router.route("/archive", post(crash_in_rome).merge(crashes()));
    let (site, stumble) = (Site::serve(router), Stumble::new());
    let mut found = routes(&walk(&stumble, &site.url, 80, &[]));
    found.sort();
    assert_eq!(found, ["http/server-error POST /", "http/server-error POST /archive"]);
    assert!(stumble.read("steps.txt").contains("reload"), "{}", stumble.read("steps.txt"));
}

#[test]
fn the_browser_gets_half_of_the_steps_in_a_run_that_also_has_a_time_limit() {
    let _browser = one_at_a_time();
    let form = "<form method=post><input name=note aria-label=Note><button>Save</button></form>";
    let site = Site::serve(Router::new().route("/", shows(form).post(|| async { page("Saved") })));
    let flags = ["--browser", "--jobs", "2", "--steps", "20", "--for", "5m"];
    let run: Run = serde_json::from_value(Stumble::new().walk(&site.url, &flags).report()).unwrap();
    assert!(run.stats.browser_steps >= 10, "{:?}", run.stats);
}
