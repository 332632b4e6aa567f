//! From what a step says to the request that does it on the live page.

use std::sync::Arc;

use http::Method;
use stumble_report::{Call, FormRef, LinkRef, Step, Value, Values};
use url::Url;

use super::Visitor;
use crate::action::{call, locate};
use crate::auth::guard;
use crate::base::{Parameters, Request, canary, is_url_param, set_param};
use crate::page::{Link, Page, add_token_headers, editor, htmx, turbo};
use crate::route::fragment;
use crate::values::{is_made_up, probe};

/// A request, and what the visitor means by it.
#[derive(Debug)]
pub struct Intent {
    pub request: Request,
    /// The request's URL without the walk's changes, which is what its route is told from.
    pub(super) unchanged: Url,
    pub(super) route: String,
    pub(super) made_up: bool,
    pub(super) means: Means,
}

#[derive(Debug)]
pub(super) enum Means {
    Url,
    Link { from: Arc<Page>, link: Link },
    Form { from: Arc<Page>, index: usize, button: Option<usize>, values: Values },
}

impl Means {
    /// Whether it is a form that only a script handles.
    pub fn is_widget(&self) -> bool {
        matches!(self, Self::Form { from, index, .. } if from.forms[*index].widget.is_some())
    }
}

pub(super) fn resolve(visitor: &Visitor, step: &Step, unchanged: Option<&Url>) -> Result<Intent, String> {
    match step {
        Step::Open { url } => Ok(open(visitor, visitor.site.origins.resolve(url)?, unchanged)),
        Step::Follow { link, with } => follow(visitor, link, with),
        Step::Submit { form, with, .. } => submit(visitor, form, with),
        Step::Send { call, with } => send(visitor, call, with),
        Step::Back | Step::Reload => {
            let request = visitor.history.current().ok_or("there is no page to reload")?.request.clone();
            let route = visitor.site.routes().of(&request.method, &request.url);
            // What the first sending used up or deleted may rightly be missing now.
            Ok(Intent { unchanged: request.url.clone(), request, route, made_up: true, means: Means::Url })
        }
    }
}

fn open(visitor: &Visitor, url: Url, unchanged: Option<&Url>) -> Intent {
    let route = visitor.site.routes().of(&Method::GET, unchanged.unwrap_or(&url));
    if url.query().is_some_and(canary::is_in) {
        let typed = url.parameters().map(|(name, value)| (name.into_owned(), Value::text(value)));
        visitor.typed.record(&route, &typed.collect());
    }
    Intent {
        made_up: unchanged.is_some(),
        unchanged: unchanged.unwrap_or(&url).clone(),
        request: Request::open(url),
        route,
        means: Means::Url,
    }
}

fn follow(visitor: &Visitor, wanted: &LinkRef, with: &Values) -> Result<Intent, String> {
    let from = current_page(visitor)?;
    let link = locate::find_link(from, wanted)
        .ok_or_else(|| format!("{} has no link to {}", from.url.path(), wanted.url))?;
    let mut request =
        Request { referrer: Some(from.url.clone()), kind: link.kind, ..Request::open(link.url.clone()) };
    request.url.set_fragment(None);
    if let Some(id) = turbo::frame_id(link) {
        request.headers.push((turbo::FRAME_HEADER.to_owned(), id.to_owned()));
    }
    let unchanged = request.url.clone();
    for (name, value) in with {
        set_param(&mut request.url, name, value);
    }
    let route = visitor.site.routes().of(&Method::GET, &unchanged);
    visitor.typed.record(&route, with);
    let made_up =
        !with.is_empty() || visitor.history.current().is_some_and(|view| view.made_up && view.can_reopen);
    Ok(Intent {
        request,
        unchanged,
        route,
        made_up,
        means: Means::Link { from: from.clone(), link: link.clone() },
    })
}

fn submit(visitor: &Visitor, wanted: &FormRef, with: &Values) -> Result<Intent, String> {
    let from = current_page(visitor)?;
    let (index, button) = locate::find_form(from, wanted).ok_or_else(|| missing_form(from, wanted))?;
    let form = &from.forms[index];
    if let Some(user) = visitor.identity.user()
        && let Some(danger) = guard::endangers_account(&user.name, from, form, button)
    {
        return Err(format!("the form on {} {danger}", from.url.path()));
    }

    let mut values = Values::new();
    for (name, value) in with.iter().filter(|(name, _)| !is_url_param(name)) {
        let value = match value {
            Value::Shown { after, .. } => Value::text(
                visitor
                    .history
                    .code(after)
                    .ok_or_else(|| format!("no page showed a code after {after:?}"))?,
            ),
            other => other.clone(),
        };
        values.insert(name.clone(), value);
    }
    let mut request = form.request(&from.url, button, &values);
    if !request.headers.is_empty() {
        // A fragment lacks the tokens of the page that it went into.
        let pages = || visitor.history.views().iter().filter_map(|view| view.page.as_deref());
        htmx::inherit_headers(&mut request.headers, pages());
        add_token_headers(
            &mut request.headers,
            &visitor.tokens(pages().rfind(|page| !page.tokens.is_empty())),
        );
    }
    let unchanged = request.url.clone();
    for (name, value) in with.iter().filter(|(name, _)| is_url_param(name)) {
        set_param(&mut request.url, name, value);
    }
    let route = visitor.site.routes().of_form(form, button);
    visitor.typed.record(&route, &values);
    note_editors(visitor, &route, &values);
    let made_up = request.url != unchanged || is_made_up(form, button, &values);
    Ok(Intent {
        request,
        unchanged,
        route,
        made_up,
        means: Means::Form { from: from.clone(), index, button, values },
    })
}

/// Notes the fields that get a markup probe although their page invites HTML. Only then is the page read again.
fn note_editors(visitor: &Visitor, route: &str, values: &Values) {
    let is_probe = |text: &str| canary::find(text).any(|found| probe::is_markup(text, found.as_str()));
    let served = visitor.history.current().and_then(|view| view.served.as_ref());
    for (name, _) in values.iter().filter(|(_, value)| value.as_text().is_some_and(is_probe)) {
        if served.and_then(|it| it.document()).is_some_and(|it| editor::invites_markup(&it, name)) {
            visitor.typed.note_editor(route, name);
        }
    }
}

fn missing_form(page: &Page, FormRef { role, button, method, url, .. }: &FormRef) -> String {
    if role.is_empty() {
        format!("{} has no form for {method} {url} with the button {button:?}", page.url.path())
    } else {
        format!("{} has no {role} {button:?}", fragment::restored(page.url.path()))
    }
}

fn send(visitor: &Visitor, call: &Call, with: &Values) -> Result<Intent, String> {
    let (unchanged, page) =
        (visitor.site.origins.resolve(&call.url)?, visitor.history.page().map(|page| &**page));
    let mut request = call::request(call, with, &unchanged, &visitor.tokens(page))?;
    request.referrer = page.map(|page| page.url.clone());
    if !request.method.is_safe() {
        // A document seldom says that a session needs these.
        let mut pages = visitor.history.views().iter().filter_map(|view| view.page.as_deref());
        add_token_headers(&mut request.headers, &visitor.tokens(pages.rfind(|page| !page.tokens.is_empty())));
    }
    let route = visitor.site.route_of_call(&request.method, &unchanged);
    visitor.typed.record(&route, with);
    // Even unchanged, it may name something that is gone by now.
    Ok(Intent { request, unchanged, route, made_up: true, means: Means::Url })
}

fn current_page(visitor: &Visitor) -> Result<&Arc<Page>, String> {
    visitor.history.page().ok_or_else(|| "the step before did not lead to a page".to_owned())
}
