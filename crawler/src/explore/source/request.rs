//! From a probe to its step: a URL to open, or a call with the token that the site's forms use.

use std::sync::Arc;

use http::{Method, header};
use serde_json::{Value as Json, json};
use stumble_report::vocabulary::{Input, Place, Route};
use stumble_report::{Call, Step, Value, Values};
use url::{Url, form_urlencoded};

use super::guard;
use super::probe::{Choice, Probe};
use crate::action::{Template, call};
use crate::auth::guard::may_be_an_id;
use crate::base::{Parameters, Request, at_site, path_and_query, set_param};
use crate::execute::Outcome;
use crate::explore::task::Decision;
use crate::lexicon::Concept;
use crate::model::Context;
use crate::page::{Kind, Page, add_token_headers};
use crate::route::names_an_id;
use crate::values::{Renewal, undisclosed};

const CONTENT_TYPE: &str = "content-type";
const FORM: &str = "application/x-www-form-urlencoded";
const JSON: &str = "application/json";
/// The headers in which frameworks take the token of a form's hidden field: Rails, Laravel and Spring the first,
/// Django and Flask-WTF the second.
const TOKEN_HEADERS: [&str; 2] = ["x-csrf-token", "x-csrftoken"];
const MAX_FILLED_INPUTS: usize = 30;

/// A request to start from, and the page that has its tokens.
#[derive(Debug, Clone, Default)]
pub struct Base {
    pub call: Call,
    pub page: Option<Arc<str>>,
}

impl Base {
    /// A form's submission, to be sent again with more in it.
    pub fn of_submission(request: &Request, from: &Page) -> Option<Self> {
        let hidden = from.forms.iter().flat_map(|form| &form.controls).filter(|it| it.kind == Kind::Hidden);
        let tokens = hidden.map(|it| (it.name.clone(), it.value.clone())).chain(from.tokens.clone());
        Some(Self {
            call: call::capture(request, &tokens.collect())?,
            page: Some(path_and_query(&from.url).into()),
        })
    }

    /// Only the tokens against forged requests that a page gives, if it gives any.
    pub fn of_tokens(page: &Page, outcome: &Outcome) -> Option<Self> {
        let response = outcome.exchange.outcome.as_ref().ok()?;
        let cookies = response
            .headers
            .get_all(header::SET_COOKIE)
            .iter()
            .filter_map(|it| it.to_str().ok()?.split('=').next());
        let holders = page.tokens.iter().map(|(name, _)| name.as_str()).chain(cookies);
        let mut headers = Vec::new();
        add_token_headers(
            &mut headers,
            &holders.map(|name| (name.to_owned(), name.to_owned())).collect::<Vec<_>>(),
        );
        let mut call = Call::default();
        call.tokens.extend(headers.into_iter().map(|(header, holder)| (format!("{header}:"), holder)));
        let mut controls =
            page.forms.iter().filter(|form| form.method == Method::POST).flat_map(|form| &form.controls);
        if let Some(field) = controls.find(|it| it.kind == Kind::Hidden && Concept::FormToken.is_in(&it.name))
        {
            call.tokens.insert(field.name.clone(), field.name.clone());
            for header in TOKEN_HEADERS {
                call.tokens.entry(format!("{header}:")).or_insert_with(|| field.name.clone());
            }
        }
        (!call.tokens.is_empty()).then(|| Self { call, page: Some(path_and_query(&page.url).into()) })
    }
}

/// Whether the code could get `input` from a request to `route`.
pub fn fits(input: &Input, route: &Route, template: &Template<'_>) -> bool {
    match input.place {
        Place::Path => template.position(&input.name).is_some(),
        Place::Form | Place::Json => route.method != "GET",
        _ => true,
    }
}

/// One request in the making.
pub struct Draft<'a> {
    route: &'a Route,
    template: Template<'a>,
    inputs: &'a [Input],
    method: Method,
    url: Url,
    call: Call,
    changes: Values,
}

impl<'a> Draft<'a> {
    /// A `call` without a content type gets the body that the route's handler reads.
    pub fn new(
        route: &'a Route,
        mount: &'a str,
        inputs: &'a [Input],
        mut call: Call,
        site: &Url,
    ) -> Option<Self> {
        let method: Method = call.method.parse().ok()?;
        if method != Method::GET && !call.headers.contains_key(CONTENT_TYPE) {
            let is_json = route.own.iter().any(|it| inputs[*it].place == Place::Json);
            call.headers.insert(CONTENT_TYPE.to_owned(), if is_json { JSON } else { FORM }.to_owned());
            if is_json {
                "{}".clone_into(&mut call.body);
                call.tokens.retain(|place, _| place.ends_with(':'));
            }
        }
        let (template, url) = (Template::new(route, mount), at_site(site, &call.url));
        let mut draft = Self { route, template, inputs, method, url, call, changes: Values::new() };
        for field in draft.call.tokens.clone().keys().filter(|it| !it.ends_with(':') && !it.starts_with('?'))
        {
            draft.add_field(field, "", false);
        }
        Some(draft)
    }

    fn place(&self, input: &Input) -> Place {
        match input.place {
            Place::Any if self.template.position(&input.name).is_some() => Place::Path,
            Place::Any if self.method == Method::GET => Place::Query,
            Place::Any | Place::Form | Place::Json if self.is_json() => Place::Json,
            Place::Any | Place::Json => Place::Form,
            other => other,
        }
    }

    fn is_json(&self) -> bool {
        self.call.headers.get(CONTENT_TYPE).is_some_and(|it| it.contains("json"))
    }

    /// Adds a field to the body, unless it is there.
    fn add_field(&mut self, name: &str, value: &str, is_number: bool) {
        let body = &mut self.call.body;
        if let Ok(mut json @ Json::Object(_)) = serde_json::from_str(body) {
            let field = json_path(name).split('.').try_fold(&mut json, |parent, key| {
                (parent.is_object() || parent.is_null()).then(|| &mut parent[key])
            });
            if let Some(field) = field.filter(|field| field.is_null()) {
                *field = value.parse::<i64>().ok().filter(|_| is_number).map_or(json!(value), Json::from);
            }
            *body = json.to_string();
        } else if form_urlencoded::parse(body.as_bytes()).all(|(other, _)| other != name) {
            form_urlencoded::Serializer::new(body).append_pair(name, value);
        }
    }

    /// Gives a likely value to each input of the handler that the request lacks.
    pub fn fill(&mut self, with_constants: bool, configured: &Values, context: &mut Context<'_>) {
        let (route, inputs) = (self.route, self.inputs);
        for input in route.own.iter().map(|it| &inputs[*it]).take(MAX_FILLED_INPUTS) {
            let given = configured.get(&input.name).and_then(Value::as_text);
            let likely = given.or(input
                .constants
                .first()
                .map(|it| it.text.as_str())
                .filter(|it| with_constants && !guard::deletes("", it)));
            let value = likely.map_or_else(|| undisclosed::plain_value(input, context.random), str::to_owned);
            let is_allowed = fits(input, route, &self.template)
                && guard::may_set(context.identity, input)
                && !guard::deletes(&input.name, "")
                && guard::may_send(context.identity, &self.method, &self.url, &input.name, &value);
            match self.place(input) {
                _ if !is_allowed => {}
                Place::Form | Place::Json => self.add_field(&input.name, &value, input.is_number),
                Place::Query if self.url.parameters().all(|(name, _)| name != input.name) => {
                    set_param(&mut self.url, &input.name, &Value::Text(value));
                }
                _ => {}
            }
        }
    }

    /// The step with the values of `probe`, unless one of them does not exist or must not be sent.
    pub fn step(mut self, probe: &Probe, context: &mut Context<'_>) -> Option<Decision> {
        for (input, choice) in probe {
            self.set(&self.inputs[*input], choice, context)?;
        }
        let mut changed = self.url.clone();
        for (name, value) in self.changes.iter().filter(|(name, _)| name.starts_with(['?', '/'])) {
            set_param(&mut changed, name, value);
        }
        if guard::why_not_ask(context.identity, &self.method, &changed).is_some() {
            return None;
        }
        if self.method == Method::GET && self.changes.keys().all(|name| !name.ends_with(':')) {
            let step = Step::Open { url: path_and_query(&changed).to_owned() };
            return Some(Decision { step, unchanged: Some(self.url) });
        }
        path_and_query(&self.url).clone_into(&mut self.call.url);
        self.call.body = Renewal::default().renewed(&self.call.body, context.random);
        Some(Decision { step: Step::Send { call: self.call, with: self.changes }, unchanged: None })
    }

    fn set(&mut self, input: &Input, choice: &Choice, context: &mut Context<'_>) -> Option<()> {
        let (name, place) = (&input.name, self.place(input));
        let value = match choice {
            Choice::Constant(text)
                if place == Place::Json && !input.is_number && text.parse::<u32>().is_ok() =>
            {
                Value::Json { json: text.clone() }
            }
            Choice::Constant(text) => Value::text(text),
            Choice::Plain if place == Place::Path => return None,
            Choice::Plain => Value::Text(undisclosed::plain_value(input, context.random)),
            Choice::EdgeCase(turn) => {
                undisclosed::edge_cases(input, place, context.random).into_iter().nth(*turn)?
            }
        };
        let text = value.as_text().unwrap_or_default();
        let is_other_row = self.method != Method::GET && names_an_id(name) && may_be_an_id(text);
        let key = match place {
            Place::Path => format!("/{}", self.template.position(name)?),
            Place::Query => format!("?{name}"),
            Place::Header => format!("{name}:"),
            Place::Json => json_path(name),
            _ => name.clone(),
        };
        if is_other_row
            || self.call.tokens.contains_key(&key)
            || !guard::may_send(context.identity, &self.method, &self.url, name, text)
        {
            return None;
        }
        if matches!(place, Place::Form | Place::Json) {
            let plain = undisclosed::plain_value(input, context.random);
            self.add_field(name, &plain, input.is_number);
        }
        self.changes.insert(key, value);
        Some(())
    }
}

/// `order.note` for `order[note]`.
fn json_path(name: &str) -> String {
    name.replace('[', ".").replace(']', "")
}
