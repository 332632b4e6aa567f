//! What a visitor can do: one [`Action`] for a link, a form's button and a script's call, with typed [`Param`]s.
//!
//! An action is found on a page or in a script's traffic (`call`). The routes of the source (`declared`) arrive
//! as links, and the operations of a document (`openapi`) as calls. An action with values becomes a `Step`, which `locate` finds again on a live page.

pub mod call;
mod declared;
pub mod locate;
pub mod openapi;
mod param;
mod script_request;
mod steps;
mod template;
mod trail;

use std::sync::Arc;

use http::Method;
use stumble_report::{Call, Step, Values};
use url::Url;

pub use declared::Declared;
pub use param::{Param, Place, Role};
pub use script_request::Format;
pub use steps::{created_id, has_edge_case, is_write, named_ids, step_url, with_urls};
pub use template::{Template, mount};
pub use trail::{Move, Pages, Precondition, Trail};

use crate::base::{Parameters, at_site, path_and_query, set_param};
use crate::page::{Form, Link, LinkKind, Page};
use crate::route::is_token;

#[derive(Debug, Clone)]
pub struct Action {
    pub trigger: Trigger,
    /// The path and query of a page that offers it, and gives the cookies and tokens that it needs. An operation
    /// of a document has none.
    pub source: Arc<str>,
}

/// What makes a browser send an action's request.
#[derive(Debug, Clone)]
pub enum Trigger {
    Link(Link),
    Form { page: Arc<Page>, index: usize, button: Option<usize> },
    Call(Arc<ScriptCall>),
}

/// A recorded call, with its method and URL parsed.
#[derive(Debug)]
pub struct ScriptCall {
    pub call: Call,
    method: Method,
    url: Url,
}

impl Action {
    pub fn link(link: Link, source: impl Into<Arc<str>>) -> Self {
        Self { trigger: Trigger::Link(link), source: source.into() }
    }

    /// The action that opens `url`, where no link to it is at hand.
    pub fn open(url: Url, source: impl Into<Arc<str>>) -> Self {
        Self::link(Link { url, kind: LinkKind::Anchor, text: String::new() }, source)
    }

    pub fn form(page: &Arc<Page>, index: usize, button: Option<usize>) -> Self {
        let source = path_and_query(&page.url).into();
        Self { trigger: Trigger::Form { page: page.clone(), index, button }, source }
    }

    pub fn call(call: Call, site: &Url, source: impl Into<Arc<str>>) -> Option<Self> {
        let (method, url) = (call.method.parse().ok()?, at_site(site, &call.url));
        Some(Self {
            trigger: Trigger::Call(Arc::new(ScriptCall { call, method, url })),
            source: source.into(),
        })
    }

    pub fn method(&self) -> Method {
        match &self.trigger {
            Trigger::Link(_) => Method::GET,
            Trigger::Form { page, index, button } => page.forms[*index].target(*button).0,
            Trigger::Call(call) => call.method.clone(),
        }
    }

    pub fn url(&self) -> &Url {
        match &self.trigger {
            Trigger::Link(link) => &link.url,
            Trigger::Form { page, index, button } => page.forms[*index].target(*button).1,
            Trigger::Call(call) => &call.url,
        }
    }

    /// Its form and button, if it has them.
    pub fn as_form(&self) -> Option<(&Form, Option<usize>)> {
        let Trigger::Form { page, index, button } = &self.trigger else { return None };
        Some((&page.forms[*index], *button))
    }

    pub fn as_call(&self) -> Option<&Call> {
        let Trigger::Call(recorded) = &self.trigger else { return None };
        Some(&recorded.call)
    }

    /// Whether its URL holds a secret of one session.
    pub fn has_token(&self) -> bool {
        self.url().parameters().any(|(name, value)| is_token(&name, &value))
    }

    /// Whether it is a call with a token or a view state in its body, which may be good only once.
    pub fn spends_its_page(&self) -> bool {
        let Trigger::Call(recorded) = &self.trigger else { return false };
        call::token_places(&recorded.call).any(|place| !place.ends_with(':'))
    }

    /// Whether a visitor must be on its page to take it with `changes`. Otherwise its URL can be opened.
    pub fn needs_its_page(&self, changes: &Values) -> bool {
        let Trigger::Link(link) = &self.trigger else { return true };
        let is_part_of_page = !link.kind.is_navigation() || link.url.fragment().is_some();
        self.has_token()
            || crate::page::turbo::frame_id(link).is_some()
            || (changes.is_empty() && is_part_of_page)
    }

    /// The step that takes it on its page. `edge_cases` names the `values` that are wrong on purpose.
    pub fn step(&self, values: Values, edge_cases: Vec<String>) -> Step {
        match &self.trigger {
            Trigger::Link(link) => Step::Follow { link: locate::describe_link(link), with: values },
            Trigger::Form { page, index, button } => {
                let form = locate::describe_form(page, *index, *button);
                Step::Submit { form, with: values, odd: edge_cases, made: None }
            }
            Trigger::Call(call) => Step::Send { call: call.call.clone(), with: values },
        }
    }

    /// The step that opens its URL with `changes`, from anywhere.
    pub fn open_step(&self, changes: &Values) -> Step {
        let mut url = self.url().clone();
        for (name, value) in changes {
            set_param(&mut url, name, value);
        }
        Step::Open { url: path_and_query(&url).to_owned() }
    }
}
