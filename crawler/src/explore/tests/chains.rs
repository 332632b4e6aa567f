//! Calls to an API that is a plain function: where their ids come from, what they spare, and what follows what.

use std::collections::BTreeMap;

use http::Method;
use serde_json::{Value as Json, json};
use stumble_report::Call;

use super::*;
use crate::action::Action;
use crate::base::canary;
use crate::model::Endpoint;

/// Each as a document has it, a call of it with made-up ids, and that call's body.
const OPERATIONS: &[(&str, &str, &str)] = &[
    ("GET /boards", "/boards", ""),
    ("POST /boards", "/boards", r#"{"name":"zqaaaaa"}"#),
    ("GET /boards/{boardName}", "/boards/main", ""),
    ("DELETE /boards/{boardName}", "/boards/x", ""),
    ("GET /boards/{boardId}/cards", "/boards/2/cards", ""),
    (
        "POST /boards/{boardName}/cards",
        "/boards/x/cards",
        r#"{"title":"zqaaaaa","owner_id":77,"tagIds":[77]}"#,
    ),
    ("GET /boards/{boardName}/cards/{id}", "/boards/x/cards/1", ""),
    ("PUT /boards/{boardName}/cards/{id}", "/boards/x/cards/1", r#"{"title":"zqaaaaa"}"#),
    ("DELETE /boards/{boardName}/cards/{id}", "/boards/x/cards/1", ""),
    ("POST /boards/{boardName}/cards/{id}/close", "/boards/x/cards/1/close", ""),
    ("POST /tags", "/tags", r#"{"colour":"red"}"#),
    ("GET /users", "/users", ""),
    ("PUT /users/{id}", "/users/77", r#"{"bio":"zqaaaaa"}"#),
    ("DELETE /users/{id}", "/users/77", ""),
];

/// A request and its status.
#[derive(Debug)]
struct Line {
    method: Method,
    path: String,
    body: Json,
    is_changed: bool,
    status: u16,
}

impl Line {
    fn is(&self, method: &str, path: &str) -> bool {
        self.method == method && self.path == path
    }

    fn is_about_card(&self, method: &str) -> bool {
        self.method == method && self.path.split('/').count() == 5
    }
}

/// Objects by their paths. A board's id is its name, which only the request tells, and the others are numbered.
struct Tracker {
    objects: BTreeMap<String, Json>,
    serial: u64,
}

impl Tracker {
    fn new() -> Self {
        let seed = [
            ("/boards/main", json!({"name": "main"})),
            ("/boards/main/cards/1", json!({"id": 1})),
            ("/users/1", json!({"id": 1, "username": "ann"})),
        ];
        Self { objects: seed.map(|(path, object)| (path.to_owned(), object)).into(), serial: 100 }
    }

    fn respond(&mut self, method: &str, path: &str, body: &Json) -> (u16, Json) {
        let (parent, last) = path.rsplit_once('/').unwrap();
        let has = |path: &str| self.objects.contains_key(path);
        let is_list = ["/boards", "/tags", "/users"].contains(&path) || (last == "cards" && has(parent));
        let names_others =
            has(&format!("/users/{}", body["owner_id"])) && has(&format!("/tags/{}", body["tagIds"][0]));
        match method {
            "GET" if is_list => {
                let members = self.objects.iter().filter(|(it, _)| it.rsplit_once('/').unwrap().0 == path);
                (200, json!({"data": {"items": members.map(|(_, object)| object).collect::<Vec<_>>()}}))
            }
            "POST" if path == "/boards" => {
                match body["name"].as_str().filter(|name| name.len() == canary::LENGTH) {
                    Some(name) if has(&format!("/boards/{name}")) => (409, Json::Null),
                    Some(name) => {
                        self.objects.insert(format!("/boards/{name}"), body.clone());
                        (201, Json::Null)
                    }
                    None => (400, Json::Null),
                }
            }
            "POST" if is_list && last == "cards" && !names_others => (422, Json::Null),
            "POST" if is_list => {
                self.serial += 1;
                self.objects.insert(format!("{path}/{}", self.serial), json!({"id": self.serial}));
                (201, json!({"data": {"id": self.serial}}))
            }
            "POST" if last == "close" && has(parent) => (200, self.objects[parent].clone()),
            "DELETE" if has(path) => (200, self.objects.remove(path).unwrap()),
            _ if has(path) => (200, self.objects[path].clone()),
            _ => (404, Json::Null),
        }
    }
}

/// What the tracker heard from a run that knows `calls`, with their templates if `has_document`.
fn walk(calls: &[(&str, &str, &str)], has_document: bool, disabled: &[Switch]) -> (Vec<Line>, Tracker) {
    run(&mut knowing(calls, has_document, disabled))
}

fn knowing(calls: &[(&str, &str, &str)], has_document: bool, disabled: &[Switch]) -> Simulation {
    let mut simulation = Simulation::with(Driver::Http, disabled);
    for (operation, url, body) in calls {
        let (method, template) = operation.split_once(' ').unwrap();
        let headers = [("content-type".to_owned(), "application/json".to_owned())].into();
        let call = Call {
            method: method.into(),
            url: (*url).into(),
            headers,
            body: (*body).into(),
            ..Call::default()
        };
        let action = Action::call(call, simulation.site.start(), "/").unwrap();
        simulation.explore(|explorer, mut context| {
            let model = &mut explorer.model;
            model.discovery.add_call(&action, &mut model.catalog, &mut context);
            let (id, _) = model.catalog.classes().last().unwrap();
            model.catalog[id].endpoint =
                Some(Endpoint::new(&action, has_document.then_some(template)).into());
        });
    }
    simulation
}

fn run(simulation: &mut Simulation) -> (Vec<Line>, Tracker) {
    let (mut tracker, mut lines) = (Tracker::new(), Vec::new());
    simulation.run_with(1000, |sent, request| {
        let Step::Send { with, .. } = &sent.step else { return Fixture::page("") };
        let body = request
            .body
            .as_ref()
            .and_then(|body| serde_json::from_slice(&body.bytes).ok())
            .unwrap_or_default();
        let (status, json) = tracker.respond(request.method.as_str(), &sent.path, &body);
        let (method, path) = (request.method.clone(), sent.path.clone());
        lines.push(Line { method, path, body, is_changed: !with.is_empty(), status });
        Fixture::new("/", status, "application/json", json.to_string())
    });
    (lines, tracker)
}

/// Whether some line is followed at once by one that `holds` beside it.
fn has_pair(lines: &[Line], holds: impl Fn(&Line, &Line) -> bool) -> bool {
    lines.windows(2).any(|pair| holds(&pair[0], &pair[1]))
}

#[test]
fn nested_paths_and_fields_get_ids_that_exist() {
    let (lines, _) = walk(OPERATIONS, true, &[Switch::Sequences]);
    let plain: Vec<_> =
        lines.iter().filter(|line| !line.is_changed && line.path.starts_with("/boards")).collect();
    let refused: Vec<_> = plain.iter().filter(|line| line.status >= 400).collect();
    assert!(refused.len() * 3 < plain.len(), "{} of {}: {refused:#?}", refused.len(), plain.len());
    for method in ["GET", "PUT", "DELETE"] {
        assert!(lines.iter().any(|line| line.is_about_card(method) && line.status == 200), "{method}");
    }
    let changes: Vec<_> = lines
        .iter()
        .filter(|line| line.is_about_card("PUT") && !line.body["title"].as_str().is_some_and(canary::is_in))
        .collect();
    let accepted = changes.iter().filter(|line| line.status == 200).count();
    assert!(accepted > 10 && accepted * 4 > changes.len() * 3, "{changes:#?}");
}

#[test]
fn what_was_there_is_spared_and_an_object_to_build_on_stays() {
    let (lines, tracker) = walk(OPERATIONS, true, &[]);
    for seed in Tracker::new().objects.keys() {
        let writes = lines.iter().filter(|line| line.is("PUT", seed) || line.is("DELETE", seed));
        assert_eq!(writes.filter(|line| !line.is_changed).count(), 0, "{seed}");
    }
    assert!(lines.iter().any(|line| line.body["owner_id"] == 1 && line.status == 201));
    let first = lines
        .iter()
        .find(|line| line.is("POST", "/boards") && line.status == 201 && !line.is_changed)
        .unwrap();
    assert!(tracker.objects.contains_key(&format!("/boards/{}", first.body["name"].as_str().unwrap())));
}

#[test]
fn a_creation_is_followed_by_the_sequences_that_hide_faults() {
    let sequences = |lines: &[Line]| {
        let is_repeated =
            |one: &Line, next: &Line| next.is(one.method.as_str(), &one.path) && one.status == 200;
        [
            lines.iter().any(|line| line.is("POST", "/boards") && line.status == 409 && !line.is_changed),
            has_pair(lines, |one, next| {
                one.path.ends_with("/close") && is_repeated(one, next) && !next.is_changed
            }),
            has_pair(lines, |one, next| {
                one.is_about_card("DELETE") && one.status == 200 && next.is("GET", &one.path)
            }),
            has_pair(lines, |one, next| {
                one.is_about_card("PUT") && one.is_changed && next.is("GET", &one.path)
            }),
            has_pair(lines, |one, next| {
                let is_child = next.is_about_card("GET") && next.path.starts_with(&format!("{}/", one.path));
                one.method == "DELETE" && is_child && next.status == 200
            }),
        ]
    };
    assert_eq!(sequences(&walk(OPERATIONS, true, &[]).0), [true; 5]);
    let without = sequences(&walk(OPERATIONS, true, &[Switch::Sequences]).0);
    assert!(!without[0] && !without[4], "{without:?}");
}

#[test]
fn the_calls_of_a_script_get_new_ids_without_a_document() {
    let seen = [
        ("POST /", "/boards", r#"{"name":"zqaaaaa"}"#),
        ("POST /", "/boards/zqaaaaa/cards", r#"{"title":"zqbbbbb","owner_id":1,"tagIds":[5]}"#),
        ("POST /", "/tags", r#"{"colour":"red"}"#),
        ("GET /", "/boards/zqaaaaa/cards/6", ""),
        ("DELETE /", "/boards/zqaaaaa/cards/6", ""),
    ];
    let (lines, _) = walk(&seen, false, &[]);
    assert!(has_pair(&lines, |one, next| one.is_about_card("DELETE")
        && one.status == 200
        && next.is("GET", &one.path)));
}

#[test]
fn one_seed_gives_the_same_calls() {
    let [one, other] = [(); 2].map(|()| format!("{:?}", walk(OPERATIONS, true, &[]).0));
    assert!(one == other);
}

#[test]
fn a_deletion_of_what_does_not_exist_waits_for_the_last_part_of_the_run() {
    let deletions = |is_last_part: bool| {
        let mut simulation = knowing(OPERATIONS, true, &[]);
        if is_last_part {
            simulation.objects.release_seed_data();
        }
        let (mut lines, _) = run(&mut simulation);
        lines.retain(|line| line.method == "DELETE");
        let is_repeat = |index: usize| {
            lines[..index].iter().any(|before| before.status == 200 && before.path == lines[index].path)
        };
        [
            lines.iter().any(|line| line.status == 200),
            lines.iter().any(|line| line.is_changed),
            lines.iter().any(|line| line.is("DELETE", "/users/77")),
            (0..lines.len()).any(|index| lines[index].is_about_card("DELETE") && is_repeat(index)),
        ]
    };
    assert_eq!(deletions(false), [true, false, false, false]);
    assert_eq!(deletions(true), [true; 4]);
}
