//! Where frameworks serve an OpenAPI document, and how the pages that show one name it.

use stumble_report::compiled;
use url::Url;

/// The usual paths of a document or of a page that shows one, the commonest first.
const USUAL_PATHS: &[&str] = &[
    // The name that the specification recommends. FastAPI serves it.
    "openapi.json",
    // springdoc-openapi and Springfox 3.
    "v3/api-docs",
    // Flask-RESTX, drf-yasg.
    "swagger.json",
    // drf-spectacular.
    "api/schema/",
    // Swashbuckle: `/swagger/{documentName}/swagger.json`.
    "swagger/v1/swagger.json",
    // The pages of swagger-ui-express and rswag.
    "api-docs/",
    "docs/openapi.json",
    // Django Ninja.
    "api/openapi.json",
    // NestJS, with its page at `api`.
    "api-json",
    "openapi.yaml",
    // Springfox 2.
    "v2/api-docs",
    // ASP.NET Core's `MapOpenApi`: `/openapi/{documentName}.json`.
    "openapi/v1.json",
    // Pages of Swagger UI, Redoc or Scalar. API Platform and L5-Swagger serve the document there.
    "docs",
    "api/docs",
    // rswag.
    "api-docs/v1/swagger.yaml",
    "api/v1/openapi.json",
    // swaggo.
    "swagger/doc.json",
    // drf-yasg's page, and any other at that path.
    "swagger/?format=openapi",
    // @fastify/swagger-ui.
    "documentation/json",
    // Quarkus, and MicroProfile OpenAPI.
    "q/openapi",
    "openapi",
    // Litestar.
    "schema/openapi.json",
    // Flasgger.
    "apispec_1.json",
    "api-docs.json",
    "openapi.yml",
    "swagger.yaml",
    "api/swagger.json",
];

/// Those paths at the origin and in the start's folder.
pub fn usual_urls(start: &Url) -> impl Iterator<Item = Url> {
    let (parent, last) = start.path().rsplit_once('/').unwrap_or_default();
    let folder = if last.is_empty() || last.contains('.') { parent } else { start.path() };
    let paths = USUAL_PATHS.iter().flat_map(move |path| [format!("{folder}/{path}"), format!("/{path}")]);
    paths.map(|path| crate::base::at_site(start, &path))
}

/// Whether `text` is meant to be a document, though it may be a broken one.
pub fn seems_a_document(text: &str) -> bool {
    let is_json = text.trim_start().starts_with('{');
    (is_json && compiled!(r#""(?:openapi|swagger)"\s*:\s*"?\d"#).is_match(text))
        || compiled!(r#"(?m)^["']?(?:openapi|swagger)["']?\s*:\s*["']?\d"#).is_match(text)
}

/// The document that swagger-ui-express and NestJS write into `swagger-ui-init.js`, or Redoc into its page.
pub fn embedded_document(text: &str) -> Option<serde_json::Value> {
    compiled!(r#"(?:"swaggerDoc"|\bspec"?)\s*:\s*(?:\{"data":\s*)?\{"#).find_iter(text).take(4).find_map(
        |found| {
            let mut values =
                serde_json::Deserializer::from_str(&text[found.end() - 1..]).into_iter::<serde_json::Value>();
            values.next()?.ok().filter(|json| json.get("paths").is_some())
        },
    )
}

/// Whether `text` is a page or a script of a viewer.
pub fn is_viewer(text: &str) -> bool {
    compiled!(r#"(?i-u)SwaggerUI\w*\(|id=["']?(?:swagger-ui|api-reference)|swagger-ui-bundle|<redoc|redoc\.init|<rapi-doc|createApiReference|<elements-api"#).is_match(text)
}

/// What a viewer's page or script names: documents, its settings, and the scripts that hold those.
pub fn named_by_viewer(text: &str) -> impl Iterator<Item = String> {
    let setting = compiled!(
        r#"(?-u:\b)(?:url|spec-url|(?:swagger|config|spec|apiDescription)Url|Redoc\.init)["']?\s*[:=(]\s*["']([^"'\s]+)["']"#
    );
    let script =
        compiled!(r#"src=["']((?:[^"'\s]*/)?(?:swagger-ui-init|swagger-initializer|index)\.js)["']"#);
    let found = setting.captures_iter(text).chain(script.captures_iter(text));
    // Templates escape it for a script.
    found.map(|found| {
        serde_json::from_str(&format!("\"{}\"", &found[1])).unwrap_or_else(|_| found[1].to_owned())
    })
}

/// The links of an ordinary page that may lead to a document.
pub fn linked_by_page(text: &str) -> impl Iterator<Item = String> {
    let link = compiled!(r#"href=["']?([^"'\s>]*(?i-u:swagger|openapi|api-?docs|redoc)[^"'\s>]*)"#);
    link.captures_iter(text).map(|found| found[1].to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_viewer_names_its_document_in_many_ways() {
        for text in [
            "SwaggerUIBundle({ url: '/a-b.json', oauth2RedirectUrl: '/no' })",
            r#"JSON.parse('{"urls":[{"url":"\/a\u002Db.json"}]}') // swagger-ui-bundle.js"#,
            "<redoc spec-url=\"/a-b.json\"></redoc>",
            "Redoc.init('/a-b.json')",
        ] {
            assert!(is_viewer(text) && !seems_a_document(text), "{text}");
            assert_eq!(named_by_viewer(text).collect::<Vec<_>>(), ["/a-b.json"], "{text}");
        }
    }

    #[test]
    fn a_script_may_hold_the_document() {
        let script = r#"var options = { "swaggerDoc": {"openapi": "3.0.0", "paths": {"/}": {}}}, "customOptions": {} };"#;
        assert!(!seems_a_document(script));
        assert_eq!(embedded_document(script).unwrap()["openapi"], "3.0.0");
    }

    #[test]
    fn the_starts_folder_is_searched_beside_the_origin() {
        for start in ["/shop", "/shop/", "/shop/index.php?a=b"] {
            let start = format!("http://localhost{start}").parse().unwrap();
            let first: Vec<_> = usual_urls(&start).take(2).map(String::from).collect();
            assert_eq!(first, ["http://localhost/shop/openapi.json", "http://localhost/openapi.json"]);
        }
    }
}
