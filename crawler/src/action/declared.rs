//! The routes that the application's source declares: where to start, and what their forms must hold.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

use regex::Regex;
use stumble_report::outline::{Field, Format, Outline, Route};
use url::Url;

use crate::base::Exchange;
use crate::page::{Control, Form, Kind, Link, LinkKind, Page, WrittenDay};
use crate::route::wildcard;

/// The starts of the names of buttons with which Struts skips a route's validation.
const UNVALIDATED_BUTTONS: [&str; 4] =
    ["org.apache.struts.taglib.html.CANCEL", "action:", "method:", "redirect"];

#[derive(Debug, Default)]
pub struct Declared {
    /// With their paths from the host on, and whether the run has been there.
    routes: Vec<(Route, AtomicBool)>,
    by_path: HashMap<String, usize>,
    with_parameters: Vec<(Regex, usize)>,
}

impl Declared {
    pub fn new(outline: &Outline, start: &Url) -> Self {
        let (folder, mut declared) = (deployed_under(outline, start.path()), Self::default());
        for (index, route) in outline.routes.iter().enumerate() {
            let path = format!("{}{}", if route.is_mounted { folder } else { "" }, route.path);
            if path.contains('*') {
                declared.with_parameters.extend(wildcard(&path).map(|pattern| (pattern, index)));
            } else {
                declared.by_path.insert(path.clone(), index);
            }
            declared.routes.push((Route { path, ..route.clone() }, AtomicBool::new(false)));
        }
        declared
    }

    /// A page at `start` that links to each route without parameters.
    pub fn as_page(&self, start: &Url) -> Page {
        let link = |route: &Route| {
            let mut url = start.join("/").ok().filter(|_| !route.path.contains('*'))?;
            url.set_path(&route.path);
            Some(Link { url, kind: LinkKind::Anchor, text: String::new() })
        };
        Page {
            links: self.routes.iter().filter_map(|(route, _)| link(route)).collect(),
            ..Page::blank(start.clone())
        }
    }

    /// Gives each form the constraints of the route that it is sent to.
    pub fn constrain(&self, forms: &mut [Form]) {
        for form in forms {
            let Some((route, _)) = self.at(&form.action).next().filter(|(route, _)| !route.fields.is_empty())
            else {
                continue;
            };
            form.no_validate = false;
            for control in &mut form.controls {
                if control.kind.is_button() {
                    control.overrides.no_validate |= control.overrides.action.is_some()
                        || UNVALIDATED_BUTTONS.iter().any(|it| control.name.starts_with(it));
                } else if let Some(field) = route.fields.iter().find(|field| field.name == control.name) {
                    constrain(control, field);
                }
            }
        }
    }

    /// Notes the routes that answered in an exchange, which led to `page`.
    pub fn note(&self, exchange: &Exchange, page: Option<&Page>) {
        if self.routes.is_empty() || exchange.status().is_none_or(|status| status.is_client_error()) {
            return;
        }
        let was_turned_away =
            page.is_some_and(|page| page.forms.iter().any(crate::auth::guard::is_login_form));
        for url in [&exchange.url].into_iter().chain((!was_turned_away).then_some(&exchange.request.url)) {
            self.at(url).for_each(|(_, is_reached)| is_reached.store(true, Ordering::Relaxed));
        }
    }

    pub fn never_reached(&self) -> impl Iterator<Item = &str> {
        self.routes
            .iter()
            .filter(|(_, is_reached)| !is_reached.load(Ordering::Relaxed))
            .map(|(route, _)| route.path.as_str())
    }

    fn at<'a>(&'a self, url: &Url) -> impl Iterator<Item = &'a (Route, AtomicBool)> + use<'a> {
        let path = percent_encoding::percent_decode_str(url.path().split(';').next().unwrap_or_default())
            .decode_utf8_lossy();
        let exact = self.by_path.get(&*path).copied();
        let starts =
            path.rmatch_indices(['/', '.']).filter_map(|(end, _)| self.by_path.get(&path[..end]).copied());
        let mut found: Vec<_> =
            exact.into_iter().chain(starts.filter(|index| self.routes[*index].0.has_tail)).collect();
        if found.is_empty() {
            found.extend(
                self.with_parameters
                    .iter()
                    .filter(|(pattern, _)| pattern.is_match(&path))
                    .map(|(_, index)| *index),
            );
        }
        found.into_iter().map(|index| &self.routes[index])
    }
}

/// What precedes a declared route in the start's path, or else the start's folder.
fn deployed_under<'a>(outline: &Outline, start: &'a str) -> &'a str {
    let before_route = outline
        .routes
        .iter()
        .filter_map(|route| start.strip_suffix(&route.path))
        .min_by_key(|folder| folder.len());
    let (folder, last) = start.rsplit_once('/').unwrap_or_default();
    before_route.unwrap_or(if last.is_empty() || last.contains('.') { folder } else { start })
}

fn constrain(control: &mut Control, field: &Field) {
    let limits = &mut control.constraints;
    let is_typed = matches!(control.kind, Kind::Text | Kind::Password | Kind::Textarea);
    limits.required |= field.is_required && !matches!(control.kind, Kind::Hidden | Kind::Checkbox);
    if !is_typed {
        return;
    }
    limits.is_declared = true;
    limits.min_length = limits.min_length.max(field.min_length);
    limits.max_length = limits.max_length.into_iter().chain(field.max_length).min();
    limits.pattern = field.pattern.clone().or(limits.pattern.take());
    match &field.format {
        _ if control.kind != Kind::Text => {}
        Format::Text => {}
        Format::Email => control.kind = Kind::Email,
        Format::Url => control.kind = Kind::Url,
        Format::Integer | Format::Decimal => {
            control.kind = Kind::Number;
            (limits.min, limits.max) = (field.min.clone(), field.max.clone());
            limits.step = (field.format == Format::Decimal).then(|| "any".to_owned());
        }
        Format::Date(pattern) => {
            limits.day = WrittenDay::new(pattern, field.min.as_deref(), field.max.as_deref());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_deployment_folder_is_told_from_the_start() {
        let outline = Outline { routes: vec![Route { path: "/orders/list.do".into(), ..Route::default() }] };
        for (start, folder) in [
            ("/", ""),
            ("/shop", "/shop"),
            ("/shop/", "/shop"),
            ("/shop/index.jsp", "/shop"),
            ("/shop/orders/list.do", "/shop"),
        ] {
            assert_eq!(deployed_under(&outline, start), folder);
        }
    }
}
