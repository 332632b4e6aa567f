use serde_json::json;

use super::*;

fn site() -> Url {
    "http://localhost/".parse().unwrap()
}

/// The document `text`, as an application at `http://localhost/` serves it.
pub fn api(text: &str) -> Api {
    let documents = Documents::new(&site().join("/openapi.json").unwrap(), text).unwrap();
    Api::read("/openapi.json".to_owned(), &documents, &[site()])
}

fn names(api: &Api) -> Vec<String> {
    api.operations.iter().map(Operation::name).collect()
}

#[test]
fn yaml_reads_as_people_save_it() {
    let text = "\u{feff}swagger: 2.0\r\nbasePath: /v1/\r\nproduces: [application/json; charset=utf-8]\r\n\
        x-id: &id {name: id, in: path, type: integer, minimum: 0, exclusiveMinimum: true}\r\n\
        paths:\r\n  /lamps/{id}:\r\n    put:\r\n      parameters:\r\n        - <<: *id\r\n\
        \x20       - {name: state, in: formData, required: true, type: string, enum: [on, no]}\r\n\
        \x20     responses:\r\n        200: {schema: {type: string, x-nullable: true}}\r\n";
    let api = api(text);
    assert_eq!(names(&api), ["PUT /v1/lamps/{id}"]);
    let operation = &api.operations[0];
    assert_eq!(operation.parameters[0].schema, json!({ "type": "integer", "exclusiveMinimum": 0 }));
    let body = operation.body.as_ref().unwrap();
    assert_eq!(body.media_type, "application/x-www-form-urlencoded");
    assert_eq!(body.schema["properties"]["state"]["enum"], json!(["on", "no"]));
    let content = &operation.response(StatusCode::OK).unwrap().content;
    assert_eq!(content["application/json"], Some(json!({ "type": ["string", "null"] })));
}

#[test]
fn what_is_no_document_says_why() {
    let error = |text: &str| Documents::new(&site(), text).unwrap_err().to_string();
    assert!(error("{\"openapi\": ").contains("not valid JSON"));
    assert!(error("openapi: [3").contains("not valid YAML"));
    assert!(error("<!doctype html>").contains("no OpenAPI document"));
    assert!(error("swagger: '1.2'").contains("1.2"));
    assert!(error(&"- ".repeat(10_000)).contains("not valid YAML"));
}

#[test]
fn a_broken_part_is_named_and_the_rest_is_read() {
    let api = api("openapi: 3.0.3
paths:
  /a: {get: {parameters: [{$ref: '#/components/parameters/Gone'}]}, post: 7}
  /b: {$ref: '#/paths/~1b'}
  /c: {post: {requestBody: {required: true, content: {text/xml: {}}}}}
  /d: {post: {requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Node'}}}}}}
components:
  schemas:
    Node: {properties: {next: {$ref: '#/components/schemas/Node'}, far: {$ref: 'file:///x.json'}}}");
    assert_eq!(names(&api), ["POST /d"]);
    let skipped: Vec<_> = api.skipped.iter().map(|(part, reason)| format!("{part}: {reason}")).collect();
    assert_eq!(
        skipped,
        [
            "GET /a: cannot follow the $ref #/components/parameters/Gone: nothing is there",
            "POST /a: it is no object",
            "/b: a $ref leads in a circle",
            "POST /c: its body is text/xml, and not JSON or a form",
            "a schema: cannot follow the $ref file:///x.json: it is outside the application",
        ]
    );
    assert_eq!(
        api.definitions["Node"],
        json!({ "properties": { "next": { "$ref": "#/$defs/Node" }, "far": {} } })
    );
}

#[test]
fn only_a_file_names_files_and_only_by_a_relative_path() {
    let wanted = |location: &str| {
        let text = "{openapi: 3.1.0, x: [{$ref: 'a.yaml#/b'}, {$ref: /c.yaml}, {$ref: 'file:///d.yaml'}]}";
        let mut documents = Documents::new(&location.parse().unwrap(), text).unwrap();
        let mut all: Vec<_> = std::iter::from_fn(|| documents.next_wanted()).map(String::from).collect();
        all.sort();
        all
    };
    assert_eq!(wanted("file:///api/root.yaml"), ["file:///api/a.yaml"]);
    assert_eq!(
        wanted("http://localhost/api/root"),
        ["http://localhost/api/a.yaml", "http://localhost/c.yaml"]
    );
}

#[test]
fn of_a_foreign_server_only_the_path_counts() {
    for (servers, path) in [
        ("[{url: 'https://shop.invalid/v2/'}]", "/v2/a"),
        ("[{url: 'https://shop.invalid/live'}, {url: /local}]", "/local/a"),
        ("[{url: 'https://{host}:{port}/{v}', variables: {v: {default: v3}}}]", "/v3/a"),
        ("[{url: 'localhost:3000/api'}]", "/api/a"),
        ("[{url: '/{v}', variables: {v: {default: '{w}'}, w: {default: x}}}]", "/%7Bw%7D/a"),
        ("[]", "/a"),
    ] {
        let api = api(&format!("{{openapi: 3.0.0, servers: {servers}, paths: {{/a: {{get: {{}}}}}}}}"));
        assert_eq!((api.operations[0].origin.as_str(), api.operations[0].path.as_str()), ("", path));
    }
}

#[test]
fn a_fixed_segment_goes_before_a_variable() {
    let api = api(
        "{openapi: 3.1.0, paths: {'/f/{name}': {get: {}}, '/f/{name}.json': {get: {}}, /f/new: {get: {}}}}",
    );
    let index = |path: &str| api.operation_for(&Method::GET, &site().join(path).unwrap()).map(|it| it.index);
    assert_eq!(
        ["/f/a", "/f/a.json", "/f/new", "/f/", "/f/a/b"].map(index),
        [Some(0), Some(1), Some(2), None, None]
    );
}
