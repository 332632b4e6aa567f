//! Reads the first pages of each route for words, names and examples to type.

use super::Planner;
use crate::auth::IdentityId;
use crate::base::{LinkKind, canary};
use crate::model::{ActionId, Offer};
use crate::page::samples::{self, Sample};
use crate::page::{Kind, Link, Page, editable};
use crate::route::fold_name;
use crate::values::example::{self, made_harmless, spoiled};
use crate::values::{Fields, takes_example};

/// How many texts one form gets from the examples beside its fields.
const MAX_OWN_EXAMPLES: usize = 12;
/// How many links to help are taken from one page.
const MAX_HELP_LINKS: usize = 3;

/// `host` is the class of the page, if it is healthy and its URL shows it again.
pub(super) fn read(page: &Page, host: Option<ActionId>, offers: &[Offer], planner: &mut Planner<'_>) {
    let (catalog, content) = (&mut planner.model.catalog, &mut planner.model.content);
    for offer in offers {
        catalog[offer.class.class].content.fields.get_or_insert_with(|| Fields::of(&page.forms[offer.form]));
    }
    let Some(host) = host.filter(|host| catalog[*host].is_page() && !page.shape.is_empty()) else { return };
    let class = &mut catalog[host].content;
    if class.page.is_none() {
        class.page = Some(page.url.clone());
        content.formats.routes += 1;
    }
    if !content.begins_reading(&page.url, class) || example::marked_part(&page.text).is_some() {
        return;
    }
    let here = Link { url: page.url.clone(), kind: LinkKind::Anchor, text: String::new() };
    let is_help = content.is_help(&page.url) || samples::is_help(&here);
    // A search seldom covers the help.
    if !is_help {
        content.words.read(page, Some(host));
    }
    // Another identity would not know the name of the account that has to be spared.
    let identity = planner.context.identity;
    if identity.id == IdentityId::MAIN {
        let user =
            if identity.has_login() { identity.user().map(|user| user.name.as_str()) } else { Some("") };
        content.names.read(page, planner.context.routes, user);
    }
    read_examples(page, is_help, offers, planner);
}

fn read_examples(page: &Page, is_help: bool, offers: &[Offer], planner: &mut Planner<'_>) {
    let content = &mut planner.model.content;
    let view = planner.history.current();
    let document =
        view.and_then(|view| view.document_if(|source| is_help || samples::may_have_samples(source)));
    let Some(document) = document else { return };

    let mut help = samples::pop_ups(&document);
    let has_text_area = page.forms.iter().flat_map(|form| &form.controls).any(|it| it.kind == Kind::Textarea);
    // From a page of help, only one that is a file of its own leads on: the rest link the site's whole menu.
    if has_text_area || (is_help && page.forms.is_empty()) {
        let leads_away = |link: &&Link| link.url.path() != page.url.path() || has_text_area;
        let linked =
            page.links.iter().filter(leads_away).filter(|link| link.url.origin() == page.url.origin());
        help.extend(linked.filter(|link| samples::is_help(link)).take(MAX_HELP_LINKS).cloned());
    }
    for link in help.iter().filter(|link| planner.context.identity.may_follow(link)) {
        if link.url.origin() == page.url.origin() && !canary::is_in(link.url.as_str()) {
            content.note_help(&link.url);
        }
    }
    for sample in samples::samples(&document, is_help) {
        planner.model.content.examples.note(&sample.text, is_help);
        give_to_its_field(&sample, page, offers, planner);
    }
}

/// Lines the sample up, whole and spoiled, for the field that it stands beside.
fn give_to_its_field(sample: &Sample, page: &Page, offers: &[Offer], planner: &mut Planner<'_>) {
    let Some(name) = &sample.beside else { return };
    let fits = |offer: &&Offer| {
        let mut controls = editable(&page.forms[offer.form], name);
        controls.any(|it| takes_example(it) && (it.kind == Kind::Textarea || !sample.text.contains('\n')))
    };
    // An example with a host in it is about some other server.
    let Some(offer) =
        offers.iter().find(fits).filter(|_| made_harmless(&sample.text).as_ref() == Some(&sample.text))
    else {
        return;
    };
    let (class, param) = (&mut planner.model.catalog[offer.class.class].content, fold_name(name));
    let whole = (param.clone(), sample.text.clone());
    if class.example_turns > 0
        || class.own_examples.len() >= MAX_OWN_EXAMPLES
        || class.own_examples.contains(&whole)
    {
        return;
    }
    class.own_examples.push_back(whole);
    let wrong = (0..2).filter_map(|_| spoiled(&sample.text, planner.context.random));
    class.own_examples.extend(wrong.map(|text| (param.clone(), text)));
}
