//! What a visitor can do in a page.

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};

use super::{one_at_a_time, script, telling, told, walk};
use crate::site::{LOGIN, PASSWORD, Site, shows};
use crate::stumble::Stumble;

const WIDGETS: &str = r#"
<p><span id=plain>Only a listener</span> <x-shadow></x-shadow> <span ondblclick="tell('twice')">Twice</span>
<p><button onclick="confirm('Sure?') && prompt('Name?') && tell('dialogs')">Ask</button>
   <button onclick="window.open('/pop-up')">Pop up</button>
   <button onclick="setTimeout(async () => (await import('/late.js')).show(), 200)">Later</button>
   <button style="display: none" onclick="tell('hidden')">Hidden</button>
<p><iframe src=/frame></iframe>
<section><div><div><div><div><div>
  <input aria-label=Note onkeydown="if (event.key === 'Enter') tell(/日/.test(this.value) ? 'wide' : 'typed')">
</div></div></div></div></div></section>
<p><select aria-label=Size onchange="tell('size-' + this.value)"><option>s<option>l</select>
<form onsubmit="event.preventDefault(); fetch('/upload', {method: 'POST', body: new FormData(this)})">
  <input type=file name=picture required><button>Upload</button></form>
<script>
  plain.addEventListener('click', () => tell('listener'));
  addEventListener('keydown', (event) => event.key === 'Escape' && tell('escape'));
  const root = document.querySelector('x-shadow').attachShadow({mode: 'open'});
  root.innerHTML = '<button>In the shadow</button>';
  root.firstChild.onclick = () => tell('shadow');
</script>"#;

#[test]
fn whatever_a_person_can_use_is_used_and_nothing_else() {
    let _browser = one_at_a_time();
    let late = "export const show = () => document.body.insertAdjacentHTML('beforeend', \
                `<button onclick=\"tell('late')\">Arrived</button>`)";
    let upload = |body: axum::body::Bytes| async move {
        let has_file = body.len() > 250 && String::from_utf8_lossy(&body).contains("filename=\"zq");
        axum::response::Redirect::to(if has_file { "/told/uploaded" } else { "/told/no-file" })
    };
    let router = Router::new()
        .route("/late.js", script(late))
        .route("/upload", post(upload))
        .route("/frame", shows("<button onclick=\"parent.tell('frame')\">In the frame</button>"))
        .route("/pop-up", shows("<button onclick=\"opener.tell('pop-up'); window.close()\">Choose</button>"));
    let (site, stumble) = (telling(WIDGETS, router), Stumble::new());
    let run = walk(&stumble, &site.url, 260, &[]);
    assert_eq!(run.findings, []);
    let words = "listener shadow twice dialogs pop-up late frame typed wide size-l uploaded escape";
    let missing: Vec<_> =
        words.split(' ').filter(|word| !site.was_asked(&format!("GET /told/{word}"))).collect();
    assert!(missing.is_empty(), "{missing:?} in\n{}", stumble.read("steps.txt"));
    assert!(!site.was_asked("GET /told/hidden"));
}

const TOKEN_APP: &str = r"
const page = document.querySelector('main');
async function draw() {
  if (!localStorage.token) {
    page.innerHTML = '<div><input placeholder=Username><input type=password placeholder=Password><button>Sign in</button></div>';
    page.querySelector('button').onclick = async () => {
      const answer = await fetch('/api/login', {method: 'POST', body: page.querySelector('[type=password]').value});
      if (!answer.ok) return page.insertAdjacentHTML('beforeend', '<p role=alert>Wrong password</p>');
      localStorage.token = await answer.text();
      draw();
    };
    return;
  }
  await fetch('/api/notes?page=1', {headers: {Authorization: 'Bearer ' + localStorage.token}});
  page.innerHTML = '<a href=#/notes/1>Note</a> <button onclick=\'localStorage.clear(); fetch(`/left`)\'>Sign out</button>';
}
draw();";

#[test]
fn a_login_that_a_script_draws_serves_both_drivers_and_its_token_stays_secret() {
    const TOKEN: &str = "t0k3n4b5c6d7e8f9a1b2c3";
    let _browser = one_at_a_time();
    let login = |body: String| async move {
        if body == PASSWORD { Ok(TOKEN) } else { Err(StatusCode::UNAUTHORIZED) }
    };
    let notes = |headers: HeaderMap, uri: axum::http::Uri| async move {
        match (format!("{headers:?}").contains(TOKEN), uri.query()) {
            (false, _) => StatusCode::UNAUTHORIZED,
            (true, Some("page=0")) => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::NO_CONTENT,
        }
    };
    let router = Router::new().route("/", shows("<main></main><script src=/app.js></script>"));
    let site = Site::serve(
        router
            .route("/app.js", script(TOKEN_APP))
            .route("/api/login", post(login))
            .route("/api/notes", get(notes)),
    );
    let stumble = Stumble::new();
    let run = walk(&stumble, &site.url, 100, &["--user", LOGIN]);
    let steps: Vec<_> =
        run.findings.iter().flat_map(|finding| &finding.steps).map(ToString::to_string).collect();
    assert_eq!(steps, ["send    GET /api/notes?page=1 with ?page = \"0\""]);
    assert!(stumble.read("steps.txt").contains("GET /#/notes/{id}") && !site.was_asked("GET /left"));

    let saved = &stumble.saved_findings()[0];
    assert!(!stumble.read(saved).contains(TOKEN));
    stumble.run(&["replay", saved, "--user", LOGIN]).exits(1);
    stumble.walk(&site.url, &["--browser", "--user", "ann:wrong"]).exits(2).says("Wrong password");
}

#[test]
fn a_scripts_request_carries_the_trace_header_and_a_contract_judges_its_write() {
    let _browser = one_at_a_time();
    let add = |headers: HeaderMap| async move {
        if headers.contains_key("sentry-trace") && headers.contains_key("traceparent") {
            StatusCode::NO_CONTENT
        } else {
            StatusCode::IM_A_TEAPOT
        }
    };
    let body = "<b id=count>0</b><button onclick=\"fetch('/add', {method: 'POST'})\
                .then(() => count.textContent = Math.min(2, +count.textContent + 1))\">Add</button>";
    let (site, stumble) = (telling(body, Router::new().route("/add", post(add))), Stumble::new());
    let contract = "[[contract]]\nname = 'adding counts'\non = 'POST /add'\nvalues = { count = '#count' }\n\
                    when = 'accepted'\nensure = 'int(now.count) == int(old.count) + 1'";
    stumble.write("stumble.toml", contract);
    let run = walk(&stumble, &site.url, 30, &[]);
    let steps: Vec<_> =
        run.findings.iter().flat_map(|finding| &finding.steps).map(stumble_report::Step::verb).collect();
    assert_eq!(steps, ["open", "click", "click", "click"], "{:?}", told(&run));
}
