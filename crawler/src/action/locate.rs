//! Names a page's links and forms for a step, and finds them again on a live page.

use stumble_report::{FormRef, LinkRef};
use url::Url;

use crate::base::{self, Parameters, at_site, path_and_query};
use crate::page::{Form, Link, Page};
use crate::route::{self, fold_name, skeleton};

/// Enough names to tell forms apart, and few enough to read.
const MAX_FIELDS: usize = 8;

/// What finds `link` again.
pub fn describe_link(link: &Link) -> LinkRef {
    let fragment = link.url.fragment().map(|fragment| format!("#{fragment}")).unwrap_or_default();
    LinkRef { text: link.text.clone(), url: format!("{}{fragment}", path_and_query(&link.url)) }
}

/// What finds the page's form number `index`, and its `button`, again.
pub fn describe_form(page: &Page, index: usize, button: Option<usize>) -> FormRef {
    let form = &page.forms[index];
    let (method, url) = form.target(button);
    let mut wanted = FormRef {
        button: form.label(button).to_owned(),
        method: method.to_string(),
        url: path_and_query(url).to_owned(),
        fields: field_names(form),
        nth: 0,
        role: role(form).to_owned(),
    };
    let rivals = best_forms(page, &wanted);
    let position = rivals.iter().position(|rival| *rival == (index, button)).unwrap_or(0);
    // A new row is most often the last, however many rows another database has.
    wanted.nth = if position > 0 && position + 1 == rivals.len() { -1 } else { position.cast_signed() };
    wanted
}

/// The link that `wanted` means on `page`.
pub fn find_link<'a>(page: &'a Page, wanted: &LinkRef) -> Option<&'a Link> {
    let url = at_site(&page.url, &wanted.url);
    let fragment = wanted.url.split_once('#').map(|(_, fragment)| fragment);
    let on_site = || page.links.iter().filter(|link| link.url.origin() == page.url.origin());
    let exact =
        |link: &&Link| path_and_query(&link.url) == path_and_query(&url) && link.url.fragment() == fragment;
    // The application may have further origins, which a step does not name.
    let is_elsewhere = |link: &Link| link.url.origin() != page.url.origin();
    let exact =
        page.links.iter().filter(exact).filter(|link| link.text == wanted.text || !is_elsewhere(link));
    exact.min_by_key(|link| (link.text != wanted.text, is_elsewhere(link))).or_else(|| {
        let scored = on_site().filter_map(|link| {
            let closeness = closeness(&link.url, &url)?;
            (closeness > 0 || link.text == wanted.text).then_some((closeness, link))
        });
        scored.max_by_key(|(closeness, link)| (*closeness, link.text == wanted.text)).map(|(_, link)| link)
    })
}

/// The form that `wanted` means on `page`, and its button.
pub fn find_form(page: &Page, wanted: &FormRef) -> Option<(usize, Option<usize>)> {
    let rivals = best_forms(page, wanted);
    usize::try_from(wanted.nth).ok().and_then(|nth| rivals.get(nth)).or(rivals.last()).copied()
}

/// All the forms and buttons that fit `wanted` best.
fn best_forms(page: &Page, wanted: &FormRef) -> Vec<(usize, Option<usize>)> {
    let url = at_site(&page.url, &wanted.url);
    let wanted_fields: Vec<_> = wanted.fields.iter().map(|name| fold_name(name)).collect();
    let mut scored = Vec::new();
    for (index, form) in page.forms.iter().enumerate() {
        let buttons = form.submitters();
        for &button in &buttons {
            let (method, target) = form.target(button);
            // What a script handles is the same thing on whichever page it stands.
            let closeness = closeness(target, &url).or(form.widget.as_ref().map(|_| 0));
            let Some(closeness) =
                closeness.filter(|_| method.as_str() == wanted.method && role(form) == wanted.role)
            else {
                continue;
            };
            let fields: Vec<_> = field_names(form).iter().map(|name| fold_name(name)).collect();
            let same_fields = fields == wanted_fields;
            let same_button = fold_name(form.label(button)) == fold_name(&wanted.button);
            // A reworded button still counts where the URL and the fields leave no doubt.
            let evident = same_fields && buttons.len() == 1 && !fields.is_empty();
            if same_button || evident {
                let same_row = form.widget.is_some() && form.label(button) == wanted.button;
                scored.push(((same_button, same_fields, closeness, same_row), (index, button)));
            }
        }
    }
    let best = scored.iter().map(|(score, _)| *score).max();
    scored.into_iter().filter(|(score, _)| Some(*score) == best).map(|(_, found)| found).collect()
}

/// 2 for the same URL, 1 for the same but for tokens, 0 for the same kind of URL.
fn closeness(live: &Url, wanted: &Url) -> Option<u8> {
    fn lasting(url: &Url) -> impl Iterator<Item = (std::borrow::Cow<'_, str>, std::borrow::Cow<'_, str>)> {
        url.parameters().filter(|(name, value)| !route::is_token(name, value))
    }
    if path_and_query(live) == path_and_query(wanted) {
        Some(2)
    } else if base::segments(live).eq(base::segments(wanted)) && lasting(live).eq(lasting(wanted)) {
        Some(1)
    } else {
        (skeleton(live) == skeleton(wanted)).then_some(0)
    }
}

fn role(form: &Form) -> &str {
    form.widget.as_ref().map_or("", |widget| &widget.role)
}

fn field_names(form: &Form) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for control in form.controls.iter().filter(|control| !control.kind.is_button()) {
        if names.len() < MAX_FIELDS && !names.iter().any(|name| fold_name(name) == fold_name(&control.name)) {
            names.push(control.name.clone());
        }
    }
    names
}
