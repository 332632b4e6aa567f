use proptest::prelude::*;
use rand::SeedableRng;
use serde_json::json;

use super::*;
use crate::action::openapi::tests::api;
use crate::action::{Action, call};
use crate::values::Target;
use crate::values::guess::reaches_out;

const FULL: Recipe = Recipe { detail: Detail::Full, branch: 0, keeps_names: false };
const AS_IN_EXAMPLE: Recipe = Recipe { detail: Detail::AsInExample, branch: 0, keeps_names: true };

fn site() -> Url {
    "http://localhost/".parse().unwrap()
}

/// A document whose one operation takes a body of `schema`.
fn taking(schema: &Json) -> Api {
    let pet = |kind: &str| {
        let own = json!({ "required": [kind], "properties": { kind: { "type": "boolean" } } });
        json!({ "allOf": [{ "$ref": "#/schemas/Pet" }, own] })
    };
    let schemas = json!({
        "Pet": { "required": ["kind"], "properties": { "kind": { "type": "string" } } },
        "Cat": pet("purrs"),
        "Dog": pet("barks"),
        "Node": { "required": ["children"], "properties": {
            "next": { "$ref": "#/schemas/Node" },
            "children": { "type": "array", "items": { "$ref": "#/schemas/Node" } },
        } },
        "Endless": { "allOf": [{ "$ref": "#/schemas/Endless" }], "required": ["a", "b"],
            "additionalProperties": { "$ref": "#/schemas/Endless" } },
    });
    let operation = json!({ "requestBody": { "content": { "application/json": { "schema": schema } } } });
    api(&json!({ "openapi": "3.0.3", "paths": { "/things": { "post": operation } }, "schemas": schemas })
        .to_string())
}

fn draft(api: &Api, recipe: Recipe, focus: Option<&str>, seed: u64) -> Draft {
    let operation = &api.operations[0];
    let drafter = Drafter {
        api,
        operation,
        risk: Risk::of(operation, api, true),
        spares_seed_data: false,
        user: "ann",
        configured: &Values::new(),
        today: jiff::civil::date(2030, 6, 1),
        site: &site(),
    };
    drafter.draft(recipe, focus, &mut Random::seed_from_u64(seed))
}

fn body(api: &Api, recipe: Recipe, seed: u64) -> Json {
    serde_json::from_str(&draft(api, recipe, None, seed).call.body).unwrap()
}

fn assert_valid(api: &Api, body: &Json) {
    let schema =
        json!({ "allOf": [api.operations[0].body.as_ref().unwrap().schema], "$defs": api.definitions });
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.enable_format_assertions();
    compiler.add_resource("http://localhost/schema", schema).unwrap();
    let index = compiler.compile("http://localhost/schema", &mut schemas).unwrap();
    schemas.validate(body, index).unwrap_or_else(|error| panic!("{body}: {error:#}"));
}

fn schemas() -> impl Strategy<Value = Json> {
    let formats = vec!["date", "date-time", "time", "duration", "uuid", "email", "uri", "hostname"];
    let patterns = vec!["^[A-Z]{3}-\\d{2}$", "[0-9]", "^sku_", "^\\S+$"];
    let leaf = prop_oneof![
        prop::sample::select(formats).prop_map(|format| json!({ "type": "string", "format": format })),
        prop::sample::select(patterns).prop_map(|it| json!({ "type": "string", "pattern": it, "example": "a b" })),
        (1..30, 0..9).prop_map(|(least, more)| json!({ "type": "string", "minLength": least, "maxLength": least + more })),
        (-50..50, 1..7).prop_map(|(least, step)| {
            json!({ "type": "integer", "minimum": least, "exclusiveMinimum": true, "maximum": least + 9, "multipleOf": step })
        }),
        Just(json!({ "type": "number", "minimum": 0, "maximum": 0.5, "exclusiveMaximum": true, "example": 7 })),
        Just(json!({ "enum": ["order.paid", "b"], "nullable": true, "default": "c" })),
        Just(json!({ "$ref": "#/schemas/Node" })),
    ];
    leaf.prop_recursive(3, 8, 2, |inner| {
        prop_oneof![
            (inner.clone(), 0..3).prop_map(|(items, least)| json!({ "type": "array", "items": items, "minItems": least })),
            (inner.clone(), inner.clone())
                .prop_map(|(name, other)| json!({ "required": ["name"], "properties": { "name": name, "other": other } })),
            (inner.clone(), inner).prop_map(|(one, other)| json!({ "anyOf": [one, other] })),
        ]
    })
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn a_draft_is_valid_by_its_schema(schema in schemas(), branch in 0..3_usize, seed: u64) {
        let api = taking(&schema);
        for recipe in [Recipe::default(), FULL, AS_IN_EXAMPLE] {
            assert_valid(&api, &body(&api, Recipe { branch, ..recipe }, seed));
        }
    }
}

#[test]
fn each_branch_is_named_by_its_discriminator() {
    let branches = ["Cat", "Dog"].map(|name| json!({ "$ref": format!("#/schemas/{name}") }));
    let discriminator =
        json!({ "propertyName": "kind", "mapping": { "cat": "#/schemas/Cat", "dog": "Dog" } });
    let api = taking(&json!({ "oneOf": branches, "discriminator": discriminator }));
    let bodies = [0, 1].map(|branch| body(&api, Recipe { branch, ..FULL }, 1));
    assert_eq!(bodies, [json!({ "kind": "cat", "purrs": true }), json!({ "kind": "dog", "barks": true })]);
}

#[test]
fn dates_lie_ahead_and_in_order_whatever_the_examples_say() {
    let date = json!({ "type": "string", "format": "date", "example": "2001-01-01" });
    let api = taking(&json!({ "properties": { "startDate": date, "endDate": date } }));
    assert_eq!(body(&api, FULL, 1), json!({ "startDate": "2030-06-15", "endDate": "2030-06-17" }));
}

#[test]
fn a_schema_that_requires_itself_ends() {
    assert!(draft(&taking(&json!({ "$ref": "#/schemas/Endless" })), FULL, None, 1).call.body.len() < 20_000);
}

#[test]
fn examples_are_used_unless_they_could_reach_someone_or_must_be_unique() {
    let example = json!({
        "name": "Lamp", "size": "XL", "contact": "ann@mail.example", "peer": "192.0.2.7", "host": "db",
        "note": "see https://shop.example/a", "owner": "ann", "more": { "hook": "http://[2001:db8::1]/" },
    });
    let api = taking(&json!({ "type": "object", "example": example }));
    let [one, other] = [1, 2].map(|seed| body(&api, FULL, seed));
    assert_ne!(one["name"], other["name"]);
    assert_eq!(one["size"], "XL");

    let draft = draft(&api, AS_IN_EXAMPLE, None, 1);
    let sent: Json = serde_json::from_str(&draft.call.body).unwrap();
    assert_eq!(sent["name"], "Lamp");
    assert!(sent["owner"] != "ann" && sent["host"] != "db");
    assert!(
        draft.inputs.iter().filter_map(|input| input.sample.as_str()).all(|text| !reaches_out(text)),
        "{sent}"
    );
}

#[test]
fn an_optional_input_is_there_when_it_is_wanted_and_a_read_only_one_never() {
    let size = json!({ "properties": { "width": { "type": "integer" }, "height": { "type": "integer" } } });
    let api =
        taking(&json!({ "required": ["id"], "properties": { "id": { "readOnly": true }, "size": size } }));
    assert_eq!(body(&api, Recipe::default(), 1), json!({}));
    assert_eq!(draft(&api, Recipe::default(), Some("size.width"), 1).call.body, r#"{"size":{"width":1}}"#);
}

#[test]
fn the_signed_in_account_keeps_its_name_and_no_other_is_named() {
    let fields = "{content: {'*/*': {schema: {properties: {email: {}, role: {}, bio: {example: Hi}}}}}}";
    let own = api(&format!("{{openapi: 3.1.0, paths: {{/me: {{patch: {{requestBody: {fields}}}}}}}}}"));
    assert_eq!(body(&own, FULL, 1), json!({ "bio": "Hi" }));

    let id = "{name: id, in: path, schema: {type: integer}, example: 1}";
    let named =
        api(&format!("{{openapi: 3.1.0, paths: {{'/users/{{id}}': {{delete: {{parameters: [{id}]}}}}}}}}"));
    assert_eq!(draft(&named, AS_IN_EXAMPLE, None, 1).call.url, "/users/987654321");
}

#[test]
fn parameters_and_files_go_to_their_places() {
    let api = api("openapi: 3.1.0
paths:
  /shelves/{shelf}.json:
    post:
      parameters:
        - {name: shelf, in: path, schema: {const: a/b}}
        - {name: tags, in: query, explode: false, schema: {type: array, minItems: 2, items: {enum: [x, y]}}}
        - {name: page, in: query, style: deepObject, schema: {properties: {size: {type: integer}}}}
        - {name: X-Tenant, in: header, schema: {const: north}}
        - {name: Authorization, in: header, required: true}
        - {name: X-Original-URL, in: header, required: true}
        - {name: X-Method-Override, in: header, required: true}
        - {name: theme, in: cookie, schema: {const: dark}}
      requestBody:
        content:
          multipart/form-data: {schema: {properties: {title: {const: Hi}, photo: {format: binary}}}}");
    let Draft { call, mut files, inputs } = draft(&api, FULL, None, 1);
    assert_eq!(call.url, "/shelves/a%2Fb.json?tags=x%2Cy&page%5Bsize%5D=1");
    let paths: Vec<_> = inputs.iter().map(|input| input.path.as_str()).collect();
    assert_eq!(paths, ["/2", "?tags", "?page[size]", "x-tenant:", "cookie:theme:", "title", "photo"]);

    files.extend([("x-tenant:".to_owned(), Value::MISSING), ("cookie:theme:".to_owned(), Value::text("7"))]);
    let request = call::request(&call, &files, &site(), &Vec::new()).unwrap();
    let headers: Vec<_> =
        request.headers.iter().skip(1).map(|(name, value)| format!("{name}: {value}")).collect();
    assert_eq!(headers, ["cookie: theme=7"]);
    let sent = String::from_utf8_lossy(&request.body.unwrap().bytes).into_owned();
    assert!(
        sent.contains("name=\"title\"\r\n\r\nHi") && sent.contains("name=\"photo\"; filename="),
        "{sent}"
    );
}

#[test]
fn edge_cases_begin_with_what_the_schema_allows() {
    let first = |field: Json, count: usize| {
        let api = taking(&json!({ "required": ["a"], "properties": { "a": field } }));
        let Draft { call, inputs, .. } = draft(&api, FULL, None, 1);
        let (action, param) = (Action::call(call.clone(), &site(), "").unwrap(), inputs[1].param());
        let target = Target { action: &action, param: &param, in_browser: false };
        let sent = |value| {
            let request =
                call::request(&call, &[("a".to_owned(), value)].into(), &site(), &Vec::new()).unwrap();
            let text = String::from_utf8(request.body.unwrap().bytes).unwrap();
            crate::base::canary::replace(&text["{\"a\":".len()..text.len() - 1], |_| "*".to_owned())
        };
        let values = inputs[1].edge_cases(&target, &mut Random::seed_from_u64(1));
        values.into_iter().take(count).map(sent).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(first(json!({ "type": "string", "nullable": true }), 3), r#""*\u0000x" null """#);
    assert_eq!(first(json!({ "type": "integer", "maximum": 9 }), 4), "99999999999999999999 9 -1 10");
    assert_eq!(first(json!({ "required": ["b"], "example": { "b": 1 } }), 2), r#"{} {"b":1,"*":"*"}"#);
    assert_eq!(first(json!({ "enum": ["a", "b", "c"] }), 3), r#""b" "c" "*""#);
    assert_eq!(first(json!({ "type": "array", "items": { "type": "integer" } }), 3), "[] [1,1] null");
}
