//! From what a step says to the request that does it on the live page.

use std::sync::Arc;

use http::Method;
use stumble_report::{Call, FormRef, LinkRef, Step, Value, Values};
use url::Url;

use super::Visitor;
use crate::action::{call, locate};
use crate::auth::guard;
use crate::base::{Parameters, Request, at_site, canary, is_url_param, set_param};
use crate::page::{Link, Page};
use crate::route::fragment;
use crate::values;

/// A request, and what the visitor means by it.
#[derive(Debug)]
pub(super) struct Intent {
    pub request: Request,
    /// The request's address without the walk's changes, which is what its route is told from.
    pub unchanged: Url,
    pub route: String,
    pub made_up: bool,
    pub means: Means,
}

#[derive(Debug)]
pub(super) enum Means {
    Address,
    Link { from: Arc<Page>, link: Link },
    Form { from: Arc<Page>, index: usize, button: Option<usize>, values: Values },
}

impl Visitor {
    pub(super) fn resolve(&self, step: &Step, unchanged: Option<&Url>) -> Result<Intent, String> {
        match step {
            Step::Open { url } => Ok(self.open(at_site(&self.site.settings.start, url), unchanged)),
            Step::Follow { link, with } => self.follow(link, with),
            Step::Submit { form, with, .. } => self.submit(form, with),
            Step::Send { call, with } => self.send(call, with),
            Step::Back | Step::Reload => {
                let request = self.history.last().ok_or("there is no page to reload")?.request.clone();
                let route = self.site.routes().of(&request.method, &request.url);
                // What the first sending used up or deleted may rightly be missing now.
                Ok(Intent {
                    unchanged: request.url.clone(),
                    request,
                    route,
                    made_up: true,
                    means: Means::Address,
                })
            }
        }
    }

    fn open(&self, url: Url, unchanged: Option<&Url>) -> Intent {
        let route = self.site.routes().of(&Method::GET, unchanged.unwrap_or(&url));
        if url.query().is_some_and(canary::is_in) {
            let typed = url.parameters().map(|(name, value)| (name.into_owned(), Value::text(value)));
            self.typed.record(&route, &typed.collect());
        }
        Intent {
            made_up: unchanged.is_some(),
            unchanged: unchanged.unwrap_or(&url).clone(),
            request: Request::open(url),
            route,
            means: Means::Address,
        }
    }

    fn follow(&self, wanted: &LinkRef, with: &Values) -> Result<Intent, String> {
        let from = self.current_page()?;
        let link = locate::find_link(from, wanted)
            .ok_or_else(|| format!("{} has no link to {}", from.url.path(), wanted.url))?;
        let mut request =
            Request { referrer: Some(from.url.clone()), kind: link.kind, ..Request::open(link.url.clone()) };
        request.url.set_fragment(None);
        let unchanged = request.url.clone();
        for (name, value) in with {
            set_param(&mut request.url, name, value);
        }
        let route = self.site.routes().of(&Method::GET, &unchanged);
        self.typed.record(&route, with);
        let made_up =
            !with.is_empty() || self.history.last().is_some_and(|view| view.made_up && view.can_reopen);
        Ok(Intent {
            request,
            unchanged,
            route,
            made_up,
            means: Means::Link { from: from.clone(), link: link.clone() },
        })
    }

    fn submit(&self, wanted: &FormRef, with: &Values) -> Result<Intent, String> {
        let from = self.current_page()?;
        let (index, button) = locate::find_form(from, wanted).ok_or_else(|| {
            if !wanted.role.is_empty() {
                return format!(
                    "{} has no {} {:?}",
                    fragment::restored(from.url.path()),
                    wanted.role,
                    wanted.button
                );
            }
            format!(
                "{} has no form for {} {} with the button {:?}",
                from.url.path(),
                wanted.method,
                wanted.url,
                wanted.button
            )
        })?;
        let form = &from.forms[index];
        if let Some(user) = self.site.settings.user.as_ref().filter(|_| self.signed_in)
            && let Some(danger) = guard::endangers_account(&user.name, from, form, button)
        {
            return Err(format!("the form on {} is {danger}", from.url.path()));
        }

        let mut values = Values::new();
        for (name, value) in with.iter().filter(|(name, _)| !is_url_param(name)) {
            let value = match value {
                Value::Shown { after, .. } => Value::text(
                    self.codes.get(after).ok_or_else(|| format!("no page showed a code after {after:?}"))?,
                ),
                other => other.clone(),
            };
            values.insert(name.clone(), value);
        }
        let mut request = form.request(&from.url, button, &values);
        let unchanged = request.url.clone();
        for (name, value) in with.iter().filter(|(name, _)| is_url_param(name)) {
            set_param(&mut request.url, name, value);
        }
        let route = self.site.routes().of_form(form, button);
        self.typed.record(&route, &values);
        let made_up = request.url != unchanged || values::is_made_up(form, button, &values);
        Ok(Intent {
            request,
            unchanged,
            route,
            made_up,
            means: Means::Form { from: from.clone(), index, button, values },
        })
    }

    fn send(&self, call: &Call, with: &Values) -> Result<Intent, String> {
        let (site, page) = (&self.site.settings.start, self.page().map(|page| &**page));
        let mut request = call::request(call, with, site, &self.tokens(page))?;
        request.referrer = page.map(|page| page.url.clone());
        let unchanged = at_site(site, &call.url);
        let route = self.site.routes().of(&request.method, &unchanged);
        self.typed.record(&route, with);
        // Even unchanged, it may name something that is gone by now.
        Ok(Intent { request, unchanged, route, made_up: true, means: Means::Address })
    }

    fn current_page(&self) -> Result<&Arc<Page>, String> {
        self.page().ok_or_else(|| "the step before did not lead to a page".to_owned())
    }
}
