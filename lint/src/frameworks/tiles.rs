//! Tiles 1 to 3: definitions, what they extend, their templates and their attributes.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Project;
use crate::definitions::{Definitions, Seen};
use crate::servlet::{Application, Library, Page, TILES};
use crate::source::Source;
use crate::syntax::jsp::Tag;
use crate::syntax::xml::Element;
use crate::wiring::{Fault, Wiring};
use crate::word::Word;
use crate::{checks, path};

const MAX_INHERITANCE_DEPTH: usize = 50;
const TEMPLATES: [&str; 3] = ["template", "path", "page"];
const PAGES: [&str; 7] = ["jsp", "jspx", "jspf", "html", "htm", "ftl", "vm"];
/// Code that may put any attribute.
const PREPARERS: [&str; 3] = ["controllerClass", "controllerUrl", "preparer"];

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    for application in &project.servlets {
        let documents = TILES.iter().flat_map(|root| application.documents(root));
        let definitions: Vec<_> = documents
            .flat_map(|(source, root)| root.find("definition").map(move |it| (source, it)))
            .collect();
        let mut tiles = Tiles { application, wiring, named: HashMap::new(), heirs: HashMap::new() };
        for (_, definition) in &definitions {
            tiles.named.entry(definition.value("name")).or_default().push(*definition);
            tiles.heirs.entry(definition.value("extends")).or_default().push(*definition);
        }
        for (source, definition) in &definitions {
            tiles.refer_from_definition(source, definition);
        }
        for page in &application.pages {
            page.tags_of(Library::Tiles).for_each(|tag| tiles.refer_from_tag(page, tag));
        }
        tiles.refer_to_attributes(&definitions);
    }
}

struct Tiles<'a> {
    application: &'a Application<'a>,
    wiring: &'a Wiring,
    /// A name has several definitions where locales differ.
    named: HashMap<&'a str, Vec<&'a Element>>,
    heirs: HashMap<&'a str, Vec<&'a Element>>,
}

impl<'a> Tiles<'a> {
    fn refer_from_definition(&self, source: &Arc<Source>, definition: &Element) {
        if let Some(parent) = definition.get("extends") {
            self.wiring.refer(source, parent, &self.application.tiles);
        }
        for template in
            TEMPLATES.iter().filter_map(|name| definition.get(name)).filter(|it| it.text.starts_with('/'))
        {
            self.application.refer_to_page(source, template, self.wiring);
        }
        let heirs = self.heirs.get(definition.value("name")).filter(|_| definition.get("name").is_some());
        for put in puts(definition) {
            // A value that every heir replaces only holds its place.
            let replaces = |heir: &&Element| puts(heir).any(|own| own.value("name") == put.value("name"));
            if !heirs.is_some_and(|heirs| heirs.iter().all(replaces)) {
                self.refer_to_value(source, put.get("value").or(put.get("content")), put.value("type"));
            }
        }
    }

    fn refer_to_value(&self, source: &Arc<Source>, value: Option<&Word>, kind: &str) {
        let Some(value) = value.filter(|value| !value.text.is_empty()) else { return };
        let is_page =
            value.text.starts_with('/') && PAGES.contains(&path::extension(path::of_url(&value.text)));
        match kind {
            "definition" => self.wiring.refer(source, value, &self.application.tiles),
            "" | "page" | "template" if is_page => self.application.refer_to_page(source, value, self.wiring),
            _ => {}
        }
    }

    fn refer_from_tag(&self, page: &Page, tag: &Tag) {
        if tag.value("ignore") == "true" {
            return;
        }
        if let Some(definition) = inserted(tag) {
            self.wiring.refer(&page.source, definition, &self.application.tiles);
        }
        if let Some(template) = template_of(tag).filter(|it| it.text.starts_with('/')) {
            self.application.refer_to_page(&page.source, template, self.wiring);
        }
        if tag.name.starts_with("put") {
            self.refer_to_value(&page.source, tag.get("value"), tag.value("type"));
        }
    }

    /// A definition and those that it extends.
    fn lineage(&self, definition: &'a Element) -> Vec<&'a Element> {
        let parent =
            |child: &&'a Element| self.named.get(child.get("extends")?.text.as_str())?.first().copied();
        let mut lineage: Vec<_> =
            std::iter::successors(Some(definition), parent).take(MAX_INHERITANCE_DEPTH).collect();
        let variants: Vec<_> =
            lineage.iter().filter_map(|it| self.named.get(it.get("name")?.text.as_str())).flatten().collect();
        lineage.extend(variants);
        lineage
    }

    /// Holds the attributes that each template uses against those that it is given.
    fn refer_to_attributes(&self, definitions: &[(&Arc<Source>, &'a Element)]) {
        let application = self.application;
        let from_pages = application
            .pages
            .iter()
            .flat_map(|page| page.tags_of(Library::Tiles))
            .filter(|tag| tag.name.starts_with("put"));
        let cascading = definitions
            .iter()
            .flat_map(|(_, definition)| puts(definition))
            .filter(|put| put.value("cascade") == "true");
        let anywhere: HashSet<_> =
            from_pages.map(|tag| tag.value("name")).chain(cascading.map(|put| put.value("name"))).collect();
        let is_put_by_code = application
            .sources
            .iter()
            .any(|it| it.has_extension(&["java"]) && it.text().contains(".putAttribute("));
        let results = ["struts-config", "struts"]
            .into_iter()
            .flat_map(|root| application.documents(root))
            .flat_map(|it| it.1.descendants());
        let shown: HashSet<_> = results
            .flat_map(|it| [it.value("path"), it.value("forward"), it.value("input"), &it.text.text])
            .collect();

        let mut users = HashMap::<&str, Vec<_>>::new();
        for &(source, definition) in definitions {
            let lineage = self.lineage(definition);
            let template = lineage.iter().find_map(|it| TEMPLATES.iter().find_map(|name| it.get(name)));
            if let Some(template) = template.and_then(|template| application.served(&template.text)) {
                let given: HashSet<_> =
                    lineage.iter().flat_map(|it| puts(it)).map(|put| put.value("name")).collect();
                let is_prepared =
                    lineage.iter().any(|it| PREPARERS.iter().any(|name| it.get(name).is_some()));
                users.entry(&template.path).or_default().push((source, definition, given, is_prepared));
            }
        }
        for page in application
            .pages
            .iter()
            .filter(|page| page.tags_of(Library::Tiles).any(|tag| used(tag).is_some()))
        {
            let users = users.remove(page.source.path.as_str()).unwrap_or_default();
            let names = users.iter().flat_map(|user| &user.2).chain(&anywhere).copied();
            let is_known = !users.is_empty() && !is_put_by_code && application.tiles.seen == Seen::All;
            let seen = if is_known && !users.iter().any(|user| user.3) { Seen::All } else { Seen::Most };
            let given = Definitions::new(&checks::MISSING_PROPERTY, "Tiles attribute", names)
                .at("in any definition with this template")
                .seen(seen);
            for (tag, name) in page.tags_of(Library::Tiles).filter_map(|tag| Some((tag, used(tag)?))) {
                self.wiring.refer(&page.source, name, &given);
                let is_always_needed = seen == Seen::All
                    && tag.parent.is_none()
                    && given.has(&name.text)
                    && !anywhere.contains(name.text.as_str());
                for (source, definition, own, _) in users.iter().filter(|_| is_always_needed) {
                    if let Some(title) = definition
                        .get("name")
                        .filter(|it| shown.contains(it.text.as_str()) && !own.contains(name.text.as_str()))
                    {
                        let message = format!(
                            "the definition {:?} has no attribute {:?}, which {} needs",
                            title.text,
                            name.text,
                            page.source.name()
                        );
                        self.wiring.report(Fault::new(
                            &checks::MISSING_PROPERTY,
                            source,
                            &title.span,
                            message,
                        ));
                    }
                }
            }
        }
    }
}

fn puts(definition: &Element) -> impl Iterator<Item = &Element> {
    definition.children.iter().filter(|child| child.name.starts_with("put"))
}

/// The definition that a tag inserts or extends.
fn inserted(tag: &Tag) -> Option<&Word> {
    match tag.name.as_str() {
        "insertDefinition" => tag.get("name"),
        "insert" => tag.get("definition"),
        _ => tag.get("extends"),
    }
}

fn template_of(tag: &Tag) -> Option<&Word> {
    ["template", "page", "component"].iter().find_map(|name| tag.get(name))
}

/// The attribute without which a tag fails.
fn used(tag: &Tag) -> Option<&Word> {
    let name = match tag.name.as_str() {
        "insert" => tag.get("attribute"),
        "insertAttribute" | "getAsString" | "useAttribute" | "importAttribute" => tag.get("name"),
        _ => None,
    };
    name.filter(|_| {
        tag.value("ignore") != "true" && ["defaultValue", "value"].iter().all(|it| tag.get(it).is_none())
    })
}
