//! Where the steps go: to what pays, and in the end to everything.

use std::collections::HashSet;

use super::{Sent, Simulation, count, links};

const CRASH: &str = "HTTP 500 ";
const SAVED: &str = "<p>Saved</p>";

/// Distinct words without digits, which would fold.
fn words(count: usize) -> impl Iterator<Item = String> {
    ('a'..='p').flat_map(|first| ('a'..='p').map(move |second| format!("x{first}{second}"))).take(count)
}

fn all(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().concat()
}

fn pictures(count: usize) -> String {
    all(words(count).map(|name| format!("<img src=/{name}.png alt=''>")))
}

/// Links that keep the other strategies busy for thousands of steps.
fn busy() -> String {
    links(words(30).map(|path| format!("/{path}?{path}=name&page=2")))
}

fn form(action: &str, controls: &str) -> String {
    format!("<form method=post action={action}>{controls}<button>Save</button></form>")
}

fn on_start_page(page: &str, sent: &Sent) -> String {
    if sent.path == "/" && !sent.is_post { page } else { SAVED }.to_owned()
}

fn distinct<'a>(sent: &'a [Sent], part: impl Fn(&'a Sent) -> Option<&'a str>) -> usize {
    sent.iter().filter_map(part).collect::<HashSet<_>>().len()
}

fn picture(sent: &Sent) -> Option<&str> {
    sent.path.strip_suffix(".png")
}

#[test]
fn the_files_of_a_small_site_come_at_once() {
    let page = pictures(15) + &links(["/a?page=1", "/b"]);
    assert_eq!(distinct(&Simulation::new().run(40, |sent| on_start_page(&page, sent)), picture), 15);
}

#[test]
fn many_files_wait_for_the_end_and_share_the_load_of_their_page() {
    let (page, mut simulation) = (pictures(200) + &busy(), Simulation::new());
    let sent = simulation.run(300, |sent| on_start_page(&page, sent));
    assert!(distinct(&sent, picture) < 70, "{}", distinct(&sent, picture));

    // A new run, since the files that the first had planned when it was cut off are gone.
    let mut simulation = Simulation::new();
    simulation.objects.release_seed_data();
    let sent = simulation.run(650, |sent| on_start_page(&page, sent));
    assert_eq!(distinct(&sent, picture), 200);
    assert!(count(&sent, |sent| sent.path == "/") < 50);
}

#[test]
fn a_late_kind_of_value_that_breaks_one_route_goes_to_its_siblings() {
    let page = links(words(40).map(|path| format!("/{path}?sort=name")));
    let is_fatal = |sent: &Sent| sent.field("sort").len() >= 300;
    let sent = Simulation::new()
        .run(900, |sent| if is_fatal(sent) { CRASH.to_owned() } else { on_start_page(&page, sent) });
    let first = sent.iter().position(is_fatal).unwrap();
    let broken = distinct(&sent[first..first + 90], |sent| is_fatal(sent).then_some(&*sent.path));
    assert!(broken >= 35, "{broken}");
}

#[test]
fn values_of_another_type_come_early() {
    let fields = "<input name=user[city]><input name=user[street]><input type=hidden name=kind value=home>";
    let page = form("/save", fields) + &links(["/list?page=2&tag[]=red"]);
    let sent = Simulation::new().run(70, |sent| on_start_page(&page, sent));
    let names = |sent: &Sent| {
        let mut names: Vec<_> = sent.fields.keys().map(String::as_str).collect();
        names.sort_unstable();
        names.join(" ")
    };
    let shapes: HashSet<_> = sent.iter().map(names).collect();
    for shape in [
        "kind user",
        "kind",
        "kind[key] user[city] user[street]",
        "page[] tag[]",
        "page[key] tag[]",
        "page tag",
    ] {
        assert!(shapes.contains(shape), "{shape} is not in {shapes:?}");
    }
}

#[test]
fn fields_share_a_value_of_another_type_and_go_alone_where_that_fails() {
    let page = form("/save", &all(words(14).map(|name| format!("<input name={name}>"))));
    let arrays = |sent: &Sent| sent.fields.keys().filter(|name| name.ends_with("[]")).count();
    let sent = Simulation::new().run(120, |sent| {
        if sent.fields.contains_key("xaa[]") { CRASH.to_owned() } else { on_start_page(&page, sent) }
    });
    assert!(sent.iter().any(|sent| arrays(sent) > 2));
    assert!(sent.iter().any(|sent| arrays(sent) == 1 && sent.fields.contains_key("xaa[]")));
}

#[test]
fn a_group_with_a_vital_setting_stays_whole() {
    let fields = all(words(16).map(|name| format!("<input name=site[{name}] value=7>")));
    let page = form("/save", &format!("<input name=site[home] value=http://localhost>{fields}"));
    let sent = Simulation::new().run(200, |sent| on_start_page(&page, sent));
    assert!(count(&sent, |sent| sent.is_post) > 50);
    assert_eq!(count(&sent, |sent| sent.is_post && sent.field("site[home]") != "http://localhost"), 0);
}

/// Whether each of some edge-case values of `count` is among `values`.
fn has_edge_cases(values: &[String]) -> bool {
    ["99999999999999999999", "0", "-1"].iter().all(|it| values.contains(&(*it).to_owned()))
}

#[test]
fn a_one_use_token_is_taken_fresh_and_no_value_is_lost_to_it() {
    for refusal in ["HTTP 403 ", "HTTP 422 <p>Invalid authenticity token</p>"] {
        let (mut issued, mut good, mut arrived, mut refused) = (0, HashSet::new(), Vec::new(), 0);
        let sent = Simulation::new().run(600, |sent| {
            if !sent.is_post {
                issued += 1;
                good.insert(format!("token-{issued:05}"));
                let token = format!("<input type=hidden name=csrf value=token-{issued:05}>");
                return form("/save", &format!("{token}<input type=number name=count>"));
            }
            if good.remove(sent.field("csrf")) {
                arrived.push(sent.field("count").to_owned());
                return SAVED.to_owned();
            }
            refused += usize::from(sent.field("csrf").starts_with("token-"));
            refusal.to_owned()
        });
        assert!(has_edge_cases(&arrived), "{arrived:?}");
        assert!(refused * 10 < count(&sent, |sent| sent.is_post), "{refused} for {refusal}");
    }
}

#[test]
fn a_value_that_met_a_rate_limit_or_a_lost_login_is_sent_again() {
    for refusal in ["HTTP 429 ", "HTTP 401 "] {
        let (mut met, mut arrived) = (HashSet::new(), Vec::new());
        Simulation::new().run(200, |sent| {
            let value = sent.field("count").to_owned();
            if value.parse::<f64>().is_ok() && value != "2" && met.insert(value.clone()) {
                return refusal.to_owned();
            }
            arrived.push(value);
            links(["/list?count=2"])
        });
        assert!(has_edge_cases(&arrived), "{arrived:?}");
    }
}

#[test]
fn a_value_that_always_ends_the_login_is_given_up() {
    let is_fatal = |sent: &Sent| sent.path == "/list" && sent.field("count") == "-1";
    let sent = Simulation::new()
        .run(300, |sent| if is_fatal(sent) { "HTTP 401 ".to_owned() } else { links(["/list?count=2"]) });
    assert!((3..=6).contains(&count(&sent, is_fatal)), "{}", count(&sent, is_fatal));
}

#[test]
fn every_option_and_every_row_gets_its_turn_beside_other_work() {
    let options = all((0..60).map(|option| format!("<option>o{option}")));
    let rows = all((0..60).map(|row| form(&format!("/pin/{row}"), "")));
    let page =
        form("/pick", &format!("<select name=size>{options}</select>")) + &busy() + &links(["/all", "/pins"]);
    let list = links((0..200).map(|row| format!("/row/{row}")));
    let sent = Simulation::new().run(3_000, |sent| match &*sent.path {
        "/all" => list.clone(),
        "/pins" => rows.clone(),
        _ => on_start_page(&page, sent),
    });
    let has = |path: String| sent.iter().any(|sent| sent.path == path);
    assert!((0..60).all(|option| sent.iter().any(|sent| sent.field("size") == format!("o{option}"))));
    assert!((0..200).all(|row| has(format!("/row/{row}"))));
    assert!((0..60).all(|row| has(format!("/pin/{row}"))));
}

#[test]
fn a_list_is_read_to_its_last_page_among_endless_filters() {
    let mut filters = 0;
    let sent = Simulation::new().run(400, |sent| {
        filters += 5;
        let page = sent.field("page").parse::<u32>().unwrap_or(1) % 30;
        let next = (sent.fields.len() < 2).then(|| format!("/?page={}", page + 1));
        links((filters..filters + 5).map(|filter| format!("/?from={filter}&page=1")).chain(next))
    });
    assert!(sent.iter().any(|sent| sent.fields.len() == 1 && sent.field("page") == "30"));
}

#[test]
fn an_edge_case_that_was_stored_is_taken_to_the_next_stage() {
    let (mut held, mut seen_at_the_end) = (None, Vec::new());
    Simulation::new().run(1_000, |sent| {
        match &*sent.path {
            "/" => held = None,
            "/begin" => held = Some("1".to_owned()),
            "/change" if held.is_some() => held = Some(sent.field("count").to_owned()),
            "/last" => seen_at_the_end.extend(held.clone()),
            _ => {}
        }
        match (&*sent.path, &held) {
            ("/last", Some(_)) => form("/finish", ""),
            ("/begin" | "/change" | "/draft", Some(count)) => {
                format!("<p>Now at 7{count}</p>{}", form("/change", "<input type=number name=count>"))
                    + &links(["/last", "/draft"])
            }
            ("/", _) => form("/begin", ""),
            _ => SAVED.to_owned(),
        }
    });
    assert!(has_edge_cases(&seen_at_the_end), "{:?}", seen_at_the_end.iter().collect::<HashSet<_>>());
}

#[test]
fn while_many_forms_wait_the_double_submit_is_left_for_later() {
    let page = all(words(60).map(|path| form(&format!("/{path}"), "")));
    let sent = Simulation::new().run(2_000, |sent| on_start_page(&page, sent));
    let reloaded = |sent: &[Sent]| distinct(sent, |it| (it.step.verb() == "reload").then_some(&*it.path));
    let early = distinct(&sent[..45], |it| it.is_post.then_some(&*it.path));
    assert!(reloaded(&sent[..45]) * 2 < early && reloaded(&sent) > 40, "{early} early, {}", reloaded(&sent));
}
