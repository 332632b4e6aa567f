//! Joins a page's controls to their forms and labels.

use std::collections::{HashMap, HashSet};

use ego_tree::NodeId;
use encoding_rs::Encoding;
use http::Method;
use url::Url;

use super::element::Tag;
use super::htmx::{self, Input, Source};
use super::link::Base;
use super::{Control, Enctype, Form, Kind, Overrides, Widget, control, script_only, text};

/// A form or a control, where the reader met it.
#[derive(Clone, Copy)]
pub(super) struct FoundElement<'a> {
    pub tag: Tag<'a>,
    /// How many hidden elements it is, or is in, but for panels that a person can open.
    pub hidden: usize,
    /// The nearest form around it.
    pub form: Option<NodeId>,
    /// Its place in the page's text.
    pub offset: usize,
    /// Whether it starts a line or a cell.
    pub leads: bool,
}

/// What forms are made of, in tree order.
#[derive(Default)]
pub(super) struct Parts<'a> {
    pub forms: Vec<FoundElement<'a>>,
    pub controls: Vec<FoundElement<'a>>,
    /// Labels by their `for`.
    pub labels: Vec<(&'a str, Tag<'a>)>,
    pub ids: Vec<(&'a str, Tag<'a>)>,
    pub requests: Vec<Source<'a>>,
    /// The forms that only a script can send.
    pub script_only: HashSet<NodeId>,
}

impl<'a> Parts<'a> {
    /// The page's own forms, and then those that stand for the requests of htmx.
    pub fn assemble(
        mut self,
        owners: &HashMap<NodeId, NodeId>,
        page: &Url,
        base: &Base,
        text: &str,
    ) -> Vec<Form> {
        if self.forms.is_empty() && self.requests.is_empty() {
            return Vec::new();
        }
        self.ids.sort_by_key(|(id, _)| *id);
        self.labels.sort_by_key(|(id, _)| *id);
        let places: HashMap<_, _> =
            self.forms.iter().enumerate().map(|(place, form)| (form.tag.node.id(), place)).collect();
        let inputs = self.inputs(owners, &places, text);
        let requests = htmx::forms(&self.requests, &inputs, &self.ids, page, base);
        let replacing = self.requests.iter().filter(|source| source.replaces_default());
        let replaced: HashSet<_> = replacing.map(|source| source.tag.node.id()).collect();

        let native = |form: &FoundElement<'_>| {
            let mut native =
                empty_form(form.tag, page, base).filter(|_| !replaced.contains(&form.tag.node.id()))?;
            if self.script_only.contains(&form.tag.node.id()) {
                native.widget = Some(script_only::widget("form"));
            }
            Some(native)
        };
        let mut forms: Vec<_> = self.forms.iter().map(native).collect();
        let mut lost_button = HashSet::new();
        for Input { tag, owner, mut control } in inputs {
            let Some(&place) = owner.and_then(|owner| places.get(&owner)) else { continue };
            if control.kind.is_button() {
                if replaced.contains(&tag.node.id()) {
                    lost_button.insert(place);
                    continue;
                }
                let Some(overrides) = overrides(tag, page, base) else { continue };
                control.overrides = overrides;
            }
            if let Some(form) = &mut forms[place] {
                form.controls.push(control);
            }
        }
        // The Enter key presses the first button, so a form whose buttons all belong to htmx is never sent itself.
        for place in lost_button {
            forms[place].take_if(|form| form.buttons().next().is_none());
        }
        forms.into_iter().flatten().chain(requests).collect()
    }

    /// The enabled controls, in tree order. `places` are those of the forms.
    fn inputs(
        &self,
        owners: &HashMap<NodeId, NodeId>,
        places: &HashMap<NodeId, usize>,
        text: &str,
    ) -> Vec<Input<'a>> {
        let (mut inputs, mut decided) = (Vec::new(), HashSet::new());
        // Backwards, because the last checked button of a radio group wins, even a disabled one.
        for (index, &FoundElement { tag, hidden, form, .. }) in self.controls.iter().enumerate().rev() {
            let owner = match tag.get("form") {
                Some(id) => first(&self.ids, id).map(|form| form.node.id()),
                None => owners.get(&tag.node.id()).copied().or(form),
            };
            let place = owner.and_then(|owner| places.get(&owner).copied());
            if place.is_none() && self.requests.is_empty() {
                continue;
            }
            let list = tag.get("list").and_then(|id| first(&self.ids, id));
            let Some(mut control) = control::read(tag, list) else { continue };
            if control.kind == Kind::Radio && control.checked {
                control.checked = decided.insert((place, tag.get("name")));
            }
            if control::is_disabled(tag) {
                continue;
            }
            if !control.kind.is_button() && control.kind != Kind::Hidden {
                control.label = self.label(tag).unwrap_or_else(|| self.text_beside(index, &control, text));
            }
            control.concealed = hidden > place.map_or(0, |place| self.forms[place].hidden)
                || (tag.is("tabindex", "-1") && tag.is("aria-hidden", "true"));
            inputs.push(Input { tag, owner, control });
        }
        inputs.reverse();
        inputs
    }

    fn label(&self, control: Tag<'a>) -> Option<String> {
        let filled = |text: String| (!text.is_empty()).then_some(text);
        let by_ids = |ids: &str| {
            let texts = ids.split_ascii_whitespace().filter_map(|id| first(&self.ids, id)).map(text::inside);
            filled(texts.collect::<Vec<_>>().join(" "))
        };
        (control.get("id").and_then(|id| filled(text::inside(first(&self.labels, id)?))))
            .or_else(|| filled(text::inside(control.ancestors().find(|it| it.name() == "label")?)))
            .or_else(|| by_ids(control.get("aria-labelledby")?))
            .or_else(|| filled(text::collapse(control.get("aria-label"))))
    }

    /// The cell or line of text before a control; for a checkbox or radio button, first the text after it.
    fn text_beside(&self, index: usize, control: &Control, text: &str) -> String {
        const MAX_LABEL_CHARS: usize = 80;
        let is_shown = |other: &&FoundElement<'_>| !other.tag.is("type", "hidden");
        let here = self.controls[index].offset;
        let start = self.controls[..index].iter().rfind(is_shown).map_or(0, |other| other.offset);
        let end = self.controls[index + 1..].iter().find(is_shown).map_or(text.len(), |other| other.offset);
        let is_label = |part: &&str| part.contains(char::is_alphanumeric);
        let gaps: &[char] = if self.controls[index].leads { &['\n', '\t'] } else { &['\t'] };
        let after = text[here..end].trim_start_matches(gaps).split(['\n', '\t']).next();
        let after = after.filter(|_| matches!(control.kind, Kind::Checkbox | Kind::Radio)).filter(is_label);
        let label = after.or_else(|| text[start..here].rsplit(['\n', '\t']).find(is_label));
        label.unwrap_or_default().trim().chars().take(MAX_LABEL_CHARS).collect()
    }
}

/// The first element with a key, in a list sorted by key.
pub(super) fn first<'a>(sorted: &[(&str, Tag<'a>)], key: &str) -> Option<Tag<'a>> {
    let (found, tag) = sorted.get(sorted.partition_point(|(other, _)| *other < key))?;
    (*found == key).then_some(*tag)
}

/// A form without its controls, unless submitting it sends no HTTP request.
fn empty_form(tag: Tag<'_>, page: &Url, base: &Base) -> Option<Form> {
    let mut labels = tag.get("accept-charset").unwrap_or_default().split([' ', ',', '\t', '\n']);
    let encoding = labels.find_map(|label| Encoding::for_label(label.as_bytes())).unwrap_or(base.encoding);
    Some(Form {
        action: action(tag.get("action").unwrap_or_default(), page, base)?,
        method: method(tag.get("method").unwrap_or_default())?,
        enctype: enctype(tag.get("enctype").unwrap_or_default()),
        encoding: encoding.output_encoding(),
        no_validate: tag.has("novalidate"),
        controls: Vec::new(),
        widget: tag.get("data-stumble-role").map(|role| Widget {
            role: role.to_owned(),
            kind: tag.get("data-stumble-kind").unwrap_or_default().to_owned(),
            is_layout: tag.has("data-stumble-layout"),
        }),
    })
}

/// What a button changes, unless pressing it sends no HTTP request.
fn overrides(button: Tag<'_>, page: &Url, base: &Base) -> Option<Overrides> {
    let mut overrides = Overrides {
        enctype: button.get("formenctype").map(enctype),
        no_validate: button.has("formnovalidate"),
        ..Overrides::default()
    };
    if let Some(reference) = button.get("formaction") {
        overrides.action = Some(action(reference, page, base)?);
    }
    if let Some(keyword) = button.get("formmethod") {
        overrides.method = Some(method(keyword)?);
    }
    Some(overrides)
}

/// An empty action means the page itself, whatever its `base`.
fn action(reference: &str, page: &Url, base: &Base) -> Option<Url> {
    if reference.trim_ascii().is_empty() { Some(page.clone()) } else { base.resolve(reference) }
}

fn method(keyword: &str) -> Option<Method> {
    match keyword.to_ascii_lowercase().as_str() {
        "post" => Some(Method::POST),
        "dialog" => None,
        _ => Some(Method::GET),
    }
}

fn enctype(keyword: &str) -> Enctype {
    match keyword.to_ascii_lowercase().as_str() {
        "multipart/form-data" => Enctype::Multipart,
        "text/plain" => Enctype::Plain,
        _ => Enctype::UrlEncoded,
    }
}
