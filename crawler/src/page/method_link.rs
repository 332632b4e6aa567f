//! Links that a framework's script sends with another method than `GET`.
//!
//! Such a link is read as the form that the script would build, since a `GET` to its URL is a request that
//! no visitor makes. Sources: `method.js` of rails-ujs, `form_link_click_observer.js` of Turbo, and `yii.js`.

use http::Method;

use super::element::Tag;
use super::link::Base;
use super::scripted::{Scripted, hidden, value_of};
use super::{Enctype, Form, text};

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

    /// An action that only a script calls may have no response in HTML.
    fn headers(&self) -> &'static [(&'static str, &'static str)] {
        if self.tag.has("data-turbo-method") {
            &[("accept", "text/vnd.turbo-stream.html, text/html, application/xhtml+xml")]
        } else if self.tag.has("data-remote") && !self.tag.is("data-remote", "false") {
            &[
                ("accept", "text/javascript, application/javascript, */*; q=0.01"),
                ("x-requested-with", "XMLHttpRequest"),
            ]
        } else {
            &[]
        }
    }

    /// `tokens` are the names and contents of the page's `meta` elements.
    pub fn form(&self, base: &Base, tokens: &[(String, String)]) -> Option<Form> {
        let meta = |name| value_of(tokens, name);
        let mut controls = vec![hidden(METHOD_FIELD, self.method)];
        if let (Some(name), Some(token)) = (meta(TOKEN_NAME_META), meta(TOKEN_META)) {
            controls.push(hidden(name, token));
        }
        let headers =
            self.headers().iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
        controls.push(Scripted { headers, ..Scripted::default() }.button(text::name_of(self.tag)));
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
