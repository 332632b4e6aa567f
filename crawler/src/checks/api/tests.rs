//! Calls of small APIs, made without a server.

use proptest::prelude::*;
use serde_json::{Value as Json, json};

use super::Conformance;
use crate::action::openapi::{Api, tests::api};
use crate::base::{Body, Exchange, LinkKind};
use crate::checks::fixture::Fixture;

const NONE: [&str; 0] = [];

struct Served {
    api: Api,
    conformance: Conformance,
}

fn named(name: &str) -> Json {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

fn content(schema: &Json) -> Json {
    json!({"content": {"application/json": {"schema": schema}}})
}

/// `line` is a method and a path. A body of `null` is none.
fn exchange(line: &str, sent: &Json, status: u16, media_type: &str, body: &str) -> Exchange {
    let (method, url) = line.split_once(' ').unwrap();
    let mut exchange = Fixture::new(url, status, media_type, body).exchange;
    exchange.method = method.parse().unwrap();
    exchange.request.method = exchange.method.clone();
    exchange.request.kind = LinkKind::Other;
    exchange.request.body = (!sent.is_null())
        .then(|| Body { content_type: "application/json".to_owned(), bytes: sent.to_string().into() });
    exchange
}

impl Served {
    fn new(paths: &Json, schemas: &Json) -> Self {
        let document = json!({"openapi": "3.0.3", "paths": paths, "components": {"schemas": schemas}});
        Self { api: api(&document.to_string()), conformance: Conformance::default() }
    }

    /// An API that creates, lists and shows the component `Lamp`.
    fn of(schemas: &Json) -> Self {
        let (one, list) =
            (content(&named("Lamp")), content(&json!({"type": "array", "items": named("Lamp")})));
        let limit = json!({"name": "limit", "in": "query", "schema": {"type": "integer", "maximum": 9}});
        let paths = json!({
            "/lamps": {
                "get": {"parameters": [limit], "responses": {"2XX": list}},
                "post": {"parameters": [limit], "requestBody": one, "responses": {"201": one, "204": one}},
            },
            "/lamps/{id}": {"get": {"responses": {"200": one}}, "head": {"responses": {"200": one}}},
        });
        Self::new(&paths, schemas)
    }

    fn lamps() -> Self {
        Self::of(&json!({"Lamp": {"type": "object", "required": ["id", "name", "code"], "properties": {
            "id": {"type": "integer", "readOnly": true},
            "name": {"type": "string", "maxLength": 8, "pattern": r"^\w*$"},
            "code": {"type": "string", "writeOnly": true},
            "watts": {"type": "integer", "minimum": 1},
            "cost": {"type": "number", "minimum": 0, "multipleOf": 0.1},
            "made": {"type": "string", "format": "date", "nullable": true},
            "size": {"enum": ["small", "tall"], "nullable": true},
            "spare": {"allOf": [named("Lamp")], "nullable": true},
        }}}))
    }

    /// Each fault as its check and key.
    fn judge(&self, exchange: &Exchange) -> Vec<String> {
        let faults = self.conformance.judge(&self.api, exchange);
        faults.iter().map(|(check, fault)| format!("{} {}", &check.name()[4..], fault.key)).collect()
    }

    fn call(&self, line: &str, sent: &Json, status: u16, body: &Json) -> Vec<String> {
        self.judge(&exchange(line, sent, status, "application/json; charset=utf-8", &body.to_string()))
    }

    fn get(&self, url: &str, body: &Json) -> Vec<String> {
        self.call(&format!("GET {url}"), &Json::Null, 200, body)
    }
}

/// A lamp that is right in both directions, but for `changes`.
fn lamp(changes: &Json) -> Json {
    let mut lamp = json!({"id": 1, "name": "Desk", "code": "c"});
    lamp.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    lamp
}

#[test]
fn a_wrong_property_is_one_cause_wherever_it_shows() {
    let (served, wrong) = (Served::lamps(), lamp(&json!({"watts": "40"})));
    assert_eq!(served.get("/lamps/1", &wrong), ["response-schema Lamp.watts"]);
    assert_eq!(served.get("/lamps/1", &lamp(&json!({"spare": wrong}))), ["response-schema Lamp.watts"]);
    let mut rows = vec![wrong; 300];
    rows.push(json!({"id": 2, "watts": 0}));
    assert_eq!(
        served.get("/lamps", &rows.into()),
        ["response-schema Lamp.watts", "response-schema Lamp.name"]
    );
    assert_eq!(served.get("/lamps/1", &lamp(&json!({"name": "a b"}))), ["response-schema Lamp.name"]);
    let wrapped = json!({"data": lamp(&json!({}))});
    assert_eq!(served.get("/lamps/1", &wrapped), ["response-schema body of GET /lamps/{id} (200)"]);
}

#[test]
fn two_properties_of_one_shared_type_are_two_causes() {
    let properties = json!({"a/b c": named("Count"), "low": named("Count")});
    let served = Served::of(&json!({"Lamp": {"properties": properties}, "Count": {"type": "integer"}}));
    let found = served.get("/lamps/1", &json!({"a/b c": null, "low": 1.5}));
    assert_eq!(found, ["response-schema Lamp.a/b c", "response-schema Lamp.low"]);
}

#[test]
fn copies_of_an_inline_object_are_one_component() {
    let body = content(&json!({"properties": {"id": {"type": "integer"}, "name": {"type": "string"}}}));
    let item = json!({"get": {"responses": {"200": body}}});
    let served = Served::new(&json!({"/a": item, "/b": item}), &json!({}));
    for url in ["/a", "/b"] {
        assert_eq!(served.get(url, &json!({"id": "1"})), ["response-schema body.id of GET /a (200)"]);
    }
}

#[test]
fn what_the_document_allows_or_only_annotates_is_silent() {
    let served = Served::lamps();
    for changes in [
        json!({"made": null, "size": null, "spare": null}),
        json!({"made": "last week", "cost": 0.3, "watts": 40.0, "name": "Zoë", "other": 1}),
    ] {
        assert_eq!(served.get("/lamps/1", &lamp(&changes)), NONE, "{changes}");
    }
    assert_eq!(served.get("/lamps/1", &json!({"id": 1, "name": "Desk"})), NONE);
    assert_eq!(served.get("/lamps/1?fields=name", &json!({"name": "Desk"})), NONE);
    assert_eq!(served.get("/lamps/count", &json!({"count": 3})), NONE);
    assert_eq!(served.get("/lamps/desk", &json!({"name": "desk"})), ["response-schema Lamp.id"]);
}

#[test]
fn only_a_whole_body_of_a_documented_type_is_judged() {
    let served = Served::lamps();
    let get = |media_type, body| exchange("GET /lamps/1", &Json::Null, 200, media_type, body);
    let mut cut = get("application/json", "[1, ");
    assert_eq!(served.judge(&cut), ["response-schema GET /lamps/{id}"]);
    cut.outcome.as_mut().unwrap().cut_short = Some("too large".to_owned());
    for silent in [
        cut,
        get("application/json", ""),
        get("application/json", r#"{"id": 1e999}"#),
        get("application/hal+json", "[]"),
        get("text/html", "<p>"),
        exchange("HEAD /lamps/1", &Json::Null, 200, "application/json", "[]"),
        exchange("POST /lamps", &lamp(&json!({})), 204, "application/json", "[]"),
    ] {
        assert_eq!(served.judge(&silent), NONE, "{silent:?}");
    }
    assert_eq!(served.judge(&get("Application/JSON; v=2", "\u{feff}[]")).len(), 1);
}

#[test]
fn a_default_or_copied_schema_is_not_held_against_another_kind_of_status() {
    let (list, problem) = (content(&json!({"type": "array"})), json!({"schema": {"required": ["title"]}}));
    let errors = json!({"content": {"application/problem+json": problem, "application/json": problem}});
    let paths = json!({
        "/alone": {"get": {"responses": {"default": list}}},
        "/copied": {"get": {"responses": {"200": list, "404": list}}},
        "/errors": {"get": {"responses": {"200": list, "default": errors}}},
    });
    let served = Served::new(&paths, &json!({}));
    let count = |url, status| served.call(&format!("GET {url}"), &Json::Null, status, &json!({})).len();
    assert_eq!([count("/alone", 200), count("/errors", 404)], [1, 1]);
    assert_eq!(
        [count("/alone", 404), count("/copied", 404), count("/errors", 201), count("/errors", 500)],
        [0; 4]
    );
    assert_eq!(
        served.judge(&exchange("GET /errors", &Json::Null, 400, "application/problem+json", "{}")).len(),
        1
    );
}

#[test]
fn a_value_is_judged_by_the_branch_that_it_is_meant_for() {
    let branch = |name: &str| json!({"allOf": [named("Lamp"), {"properties": {name: {"type": "integer"}}}]});
    let discriminator = json!({"propertyName": "kind", "mapping": {"oil": "#/components/schemas/Oil"}});
    let served = Served::of(&json!({
        "Lamp": {"oneOf": [named("Oil"), named("Gas")], "discriminator": discriminator},
        "Oil": branch("wick"),
        "Gas": branch("valve"),
    }));
    assert_eq!(served.get("/lamps/1", &json!({"kind": "oil", "wick": 1, "valve": "x"})), NONE);
    assert_eq!(served.get("/lamps/1", &json!({"kind": "unheard of"})), NONE);
    assert_eq!(served.get("/lamps/1", &json!({"kind": "oil", "wick": "x"})), ["response-schema Oil.wick"]);
    assert_eq!(served.get("/lamps/1", &json!({"kind": "Gas", "valve": "x"})), ["response-schema Gas.valve"]);
}

#[test]
fn a_closed_object_forbids_other_properties_unless_it_is_a_part() {
    let closed = json!({"properties": {"id": {}}, "additionalProperties": false});
    let body = json!({"id": 1, "name": "Desk"});
    assert_eq!(Served::of(&json!({"Lamp": closed})).get("/lamps/1", &body), ["response-schema Lamp.*"]);
    let extended =
        json!({"Lamp": {"allOf": [named("Thing"), {"properties": {"name": {}}}]}, "Thing": closed});
    assert_eq!(Served::of(&extended).get("/lamps/1", &body), NONE);
}

#[test]
fn all_that_a_closed_component_forbids_is_one_finding_that_names_it() {
    let served = Served::of(&json!({"Lamp": {"properties": {"id": {}}, "additionalProperties": false}}));
    let rows =
        json!([{"id": 1, "watts": 5, "name": "Desk"}, {"id": 2, "name": "Hall", "cost": 3, "4711": 0}]);
    let listed = exchange("GET /lamps", &Json::Null, 200, "application/json", &rows.to_string());
    let faults = served.conformance.judge(&served.api, &listed);
    let [(_, fault)] = faults.as_slice() else { panic!("{} faults", faults.len()) };
    assert_eq!(fault.key, "Lamp.*");
    assert!(fault.message.ends_with("forbids: cost, name, watts and others"), "{}", fault.message);
}

#[test]
fn what_does_not_compile_is_named_and_the_rest_is_enforced() {
    let properties = json!({
        "ahead": {"pattern": "^(?!x)"},
        "class": {"pattern": r"\p{Nonsense}"},
        "file": {"$ref": "file:///lamp.json"},
        "watts": {"type": "integer"},
    });
    let served = Served::of(&json!({"Lamp": {"properties": properties}}));
    let body = json!({"ahead": "x", "class": "x", "file": 1, "watts": "x"});
    assert_eq!(served.get("/lamps/1", &body), ["response-schema Lamp.watts"]);
    let skipped: Vec<_> = served.conformance.skipped().iter().map(|(place, _)| place).collect();
    assert_eq!(skipped, ["Lamp.ahead", "Lamp.class"]);
}

#[test]
fn a_general_refusal_is_one_cause_and_another_status_one_an_operation() {
    let served = Served::lamps();
    let found = |line, status| served.call(line, &Json::Null, status, &json!([]));
    assert_eq!(found("GET /lamps", 404), ["undocumented-status 404"]);
    assert_eq!(found("GET /lamps/1", 404), ["undocumented-status 404"]);
    assert_eq!(found("POST /lamps", 409), ["undocumented-status POST /lamps 409"]);
    for status in [203, 304, 414, 429, 500, 503] {
        assert_eq!(found("GET /lamps", status), NONE, "{status}");
    }
    assert_eq!(found("GET /other", 404), NONE);
}

#[test]
fn a_forbidden_value_counts_unless_the_server_may_have_put_it_right() {
    let (bare, kept) = (Json::Null, json!({}));
    for (sent, shown, is_fault) in [
        (json!({"watts": 0}), &bare, true),
        (json!({"watts": "many"}), &bare, true),
        (json!({"watts": "5"}), &json!({"watts": "5"}), true),
        (json!({"watts": 0}), &json!({"watts": 1}), false),
        (json!({"watts": "5"}), &json!({"watts": 5}), false),
        (json!({"watts": "5"}), &bare, false),
        (json!({"watts": null}), &kept, false),
        (json!({"watts": 0}), &json!({"error": "too dim"}), false),
        (json!({"id": "x", "other": 1, "made": "soon"}), &kept, false),
    ] {
        let body = if shown.is_null() { json!({"ok": true}) } else { lamp(shown) };
        let found = Served::lamps().call("POST /lamps", &lamp(&sent), 201, &body);
        assert_eq!(
            found,
            Vec::from_iter(is_fault.then_some("accepted-invalid Lamp.watts")),
            "{sent} {shown}"
        );
    }
    let served = Served::lamps();
    assert_eq!(served.call("POST /lamps", &json!({"name": "A"}), 204, &bare), ["accepted-invalid Lamp.code"]);
}

#[test]
fn a_query_is_text_that_the_server_may_convert() {
    let served = Served::lamps();
    let post = |query| served.call(&format!("POST /lamps?{query}"), &lamp(&json!({})), 204, &Json::Null);
    for query in ["limit=5", "limit=", "limit=x", "limit[]=99", "limit=1&limit=99", "other=1"] {
        assert_eq!(post(query), NONE, "{query}");
    }
    assert_eq!(post("limit=99"), ["accepted-invalid limit of GET /lamps"]);
    assert_eq!(served.get("/lamps?limit=99", &json!([])), NONE);
}

#[test]
fn a_response_is_not_blamed_for_a_forbidden_value_that_was_stored() {
    let (served, dim) = (Served::lamps(), lamp(&json!({"watts": -2, "cost": -4})));
    let sent = lamp(&json!({"watts": -2}));
    assert_eq!(served.call("POST /lamps", &sent, 422, &json!({})), ["undocumented-status 422"]);
    assert_eq!(served.get("/lamps/1", &dim).len(), 2);
    assert_eq!(served.call("POST /lamps", &sent, 201, &dim), ["accepted-invalid Lamp.watts"]);
    served.call("POST /lamps", &json!({"code": "c"}), 500, &json!({}));
    let (nameless, typed) = (lamp(&json!({"name": null})), lamp(&json!({"size": "zqabcde"})));
    assert_eq!(served.get("/lamps", &json!([dim, nameless, typed])), NONE);
    assert_eq!(
        served.get("/lamps", &json!([dim, lamp(&json!({"watts": 0}))])),
        ["response-schema Lamp.watts"]
    );
}

fn any_json() -> impl Strategy<Value = Json> {
    let leaf = prop_oneof![Just(Json::Null), any::<i8>().prop_map(Json::from), ".{0,9}".prop_map(Json::from)];
    leaf.prop_recursive(3, 16, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Json::from),
            prop::collection::vec(("id|name|code|watts|cost|size|spare", inner), 0..5)
                .prop_map(Json::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(crate::seeded(64))]

    #[test]
    fn repeating_rows_adds_no_cause(row in any_json()) {
        let served = Served::lamps();
        prop_assert_eq!(served.get("/lamps", &json!([row])), served.get("/lamps", &json!([row, row, row])));
    }
}
