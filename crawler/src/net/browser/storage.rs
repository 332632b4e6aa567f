//! The tokens in the `localStorage` that the user gave, for requests that are sent without the browser.

use serde_json::Value as Json;

/// What scripts put before a token in an `Authorization` header.
const SCHEMES: [&str; 4] = ["", "Bearer ", "Token ", "JWT "];

/// Each text in `storage` as a script may send it, by a name that says where it is and holds no secret.
pub(crate) fn stored_tokens(storage: &[(String, String)]) -> Vec<(String, String)> {
    let mut texts = Vec::new();
    for (key, value) in storage {
        let name = format!("localStorage.{key}");
        match serde_json::from_str(value) {
            Ok(json @ (Json::Object(_) | Json::Array(_) | Json::String(_))) => {
                add_texts(name, &json, &mut texts);
            }
            _ => texts.push((name, value.clone())),
        }
    }
    let with_schemes = |(name, text): (String, String)| {
        SCHEMES.map(|scheme| (format!("{scheme}{name}"), format!("{scheme}{text}")))
    };
    texts.into_iter().flat_map(with_schemes).collect()
}

fn add_texts(name: String, json: &Json, texts: &mut Vec<(String, String)>) {
    match json {
        Json::String(text) => texts.push((name, text.clone())),
        Json::Object(fields) => {
            for (key, value) in fields {
                add_texts(format!("{name}.{key}"), value, texts);
            }
        }
        Json::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                add_texts(format!("{name}.{index}"), item, texts);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_named_by_its_place_in_the_storage() {
        let storage =
            [("token", "k3y"), ("quoted", "\"q1\""), ("auth", r#"{"keys":[{"jwt":"e.y.j"}],"n":1}"#)];
        let tokens = stored_tokens(&storage.map(|(key, value)| (key.to_owned(), value.to_owned())));
        let name_of =
            |sent: &str| tokens.iter().find(|(_, text)| text == sent).map(|(name, _)| name.as_str());
        assert_eq!(name_of("k3y"), Some("localStorage.token"));
        assert_eq!(name_of("Token q1"), Some("Token localStorage.quoted"));
        assert_eq!(name_of("Bearer e.y.j"), Some("Bearer localStorage.auth.keys.0.jwt"));
        assert_eq!(name_of("1"), None);
    }
}
