//! Links that a framework's script sends with another method than `GET`.
//!
//! Such a link is read as the form that the script would build, since a `GET` to its URL is a request that
//! no visitor makes. Sources: `method.js` of rails-ujs, `form_link_click_observer.js` of Turbo, and `yii.js`.

use http::Method;

use super::element::Tag;
use super::link::Base;
use super::{Control, Enctype, Form, Kind, text};

const METHOD_ATTRIBUTES: [&str; 2] = ["data-turbo-method", "data-method"];
/// Other scripts use `data-method` for names of their own, such as `toggle`.
const WRITING_METHODS: [&str; 4] = ["post", "put", "patch", "delete"];
/// The field from which the server takes the method of a `POST`.
const METHOD_FIELD: &str = "_method";
/// The `meta` elements with the name and the value of the field that guards against forged requests.
const TOKEN_NAME_META: &str = "csrf-param";
const TOKEN_META: &str = "csrf-token";

/// A link, and the method that it is sent with.
pub(super) struct MethodLink<'a> {
    tag: Tag<'a>,
    method: &'static str,
}

impl<'a> MethodLink<'a> {
    pub fn of(tag: Tag<'a>) -> Option<Self> {
        let stated = METHOD_ATTRIBUTES.iter().filter(|_| tag.name() == "a").find_map(|name| tag.get(name))?;
        let method = WRITING_METHODS.into_iter().find(|method| stated.trim().eq_ignore_ascii_case(method))?;
        Some(Self { tag, method })
    }

    /// `tokens` are the names and contents of the page's `meta` elements.
    pub fn form(&self, base: &Base, tokens: &[(String, String)]) -> Option<Form> {
        let meta = |wanted: &str| tokens.iter().find(|(name, _)| name == wanted).map(|(_, content)| content);
        let hidden = |name: &str, value: &str| Control {
            name: name.to_owned(),
            value: value.to_owned(),
            kind: Kind::Hidden,
            ..Control::default()
        };
        let mut controls = vec![hidden(METHOD_FIELD, self.method)];
        if let (Some(name), Some(token)) = (meta(TOKEN_NAME_META), meta(TOKEN_META)) {
            controls.push(hidden(name, token));
        }
        controls.push(Control { kind: Kind::Submit, label: text::name_of(self.tag), ..Control::default() });
        Some(Form {
            action: base.resolve(self.tag.get("href").filter(|href| !href.starts_with('#'))?)?,
            method: Method::POST,
            enctype: Enctype::UrlEncoded,
            encoding: base.encoding.output_encoding(),
            no_validate: true,
            controls,
            widget: None,
        })
    }
}
