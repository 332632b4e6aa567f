//! A Java web application: what Struts 1, Struts 2 and Tiles have in common.

mod beans;
mod bundles;
mod classes;
mod descriptor;
mod pages;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use rayon::prelude::*;

pub use beans::bean_names;
pub use bundles::{Bundle, Messages};
pub use classes::{Bean, Classes};
pub use descriptor::Descriptor;
pub use pages::{Library, Page};

use crate::checks;
use crate::definitions::{Definitions, Seen};
use crate::path;
use crate::source::Source;
use crate::syntax::xml::{self, Element};
use crate::tree::{self, Tree};
use crate::wiring::{ELSEWHERE, Wiring};
use crate::word::Word;

/// The root elements of files that define Tiles.
pub const TILES: [&str; 2] = ["tiles-definitions", "component-definitions"];
/// The root elements that show an application even without a `WEB-INF`.
const CONFIGURATIONS: [&str; 2] = ["struts", "struts-config"];

pub struct Application<'t> {
    pub tree: &'t Tree,
    /// The folder that is served.
    pub web_root: String,
    /// Its own files, tests aside.
    pub sources: Vec<Arc<Source>>,
    /// Those, and then the files of modules that belong to no application.
    pub class_path: Vec<Arc<Source>>,
    pub descriptor: Descriptor,
    pub pages: Vec<Page>,
    pub classes: Classes<'t>,
    pub files: Arc<Definitions>,
    pub tiles: Arc<Definitions>,
    /// Its XML files, by their root element.
    documents: HashMap<String, Vec<Arc<Source>>>,
}

/// Each application owns the highest folder that holds no other.
pub fn applications(tree: &Tree) -> Vec<Application<'_>> {
    let roots = web_roots(tree);
    let folder_of = |root: &str| {
        let is_shared =
            |folder: &&str| roots.iter().any(|other| other != root && path::within(other, folder).is_some());
        path::ancestors(root).take_while(|folder| !is_shared(folder)).last().unwrap_or(root).to_owned()
    };
    let folders: Vec<_> = roots.iter().map(|root| folder_of(root)).collect();
    let mut owned = tree::share_out(tree.sources.iter().filter(|source| !is_test(&source.path)), &folders);
    let shared = owned.pop().unwrap_or_default();
    roots
        .into_par_iter()
        .zip(owned)
        .map(|(root, sources)| Application::new(tree, root, sources, &shared))
        .collect()
}

fn is_test(path: &str) -> bool {
    path.starts_with("src/test/") || path.contains("/src/test/") || path.contains("WEB-INF/classes/WEB-INF/")
}

fn web_roots(tree: &Tree) -> Vec<String> {
    let root_of = |folder: &String| match path::name(folder) {
        "WEB-INF" => Some(path::parent(folder).to_owned()),
        _ => path::ends_with(folder, "src/main/webapp").then(|| folder.clone()),
    };
    let mut roots: BTreeSet<_> =
        tree.folders.iter().filter_map(root_of).filter(|root| !is_test(&format!("{root}/"))).collect();
    if roots.is_empty() {
        let is_configuration = |source: &&Arc<Source>| {
            source.has_extension(&["xml"])
                && CONFIGURATIONS.contains(&xml::root_name(source))
                && !is_test(&source.path)
        };
        let pages = || tree.sources.iter().filter(|source| source.has_extension(pages::EXTENSIONS));
        let holds_all = |folder: &&str| pages().all(|page| path::within(&page.path, folder).is_some());
        let first = tree.sources.iter().find(is_configuration).and(pages().next());
        roots.extend(first.and_then(|page| path::ancestors(&page.path).find(holds_all)).map(str::to_owned));
    }
    roots.into_iter().collect()
}

impl<'t> Application<'t> {
    fn new(tree: &'t Tree, web_root: String, sources: Vec<Arc<Source>>, shared: &[Arc<Source>]) -> Self {
        let xml_files = sources.par_iter().filter(|source| source.has_extension(&["xml", "tld"]));
        let mut documents = HashMap::<String, Vec<_>>::new();
        for (root, source) in xml_files.map(|source| (xml::root_name(source), source)).collect::<Vec<_>>() {
            documents.entry(root.to_owned()).or_default().push(source.clone());
        }
        let descriptor = Descriptor::read(tree.get(&path::join(&web_root, "WEB-INF/web.xml")), &sources);
        let tiles_files = || TILES.iter().filter_map(|root| documents.get(*root)).flatten();
        let mut tiles = Definitions::new(&checks::MISSING_FILE, "Tiles definition", [""; 0]);
        for definition in
            tiles_files().filter_map(|source| source.xml()).flat_map(|root| root.find("definition"))
        {
            let name = definition.value("name");
            tiles.add(
                if name.starts_with("REGEXP:") { "*" } else { name.trim_start_matches("WILDCARD:") }
                    .to_owned(),
            );
        }
        let pages = pages::read(&sources, &descriptor);
        let declared =
            pages.iter().flat_map(|page| page.tags_of(Library::Tiles)).filter(|tag| tag.name == "definition");
        tiles.names.extend(declared.filter_map(|tag| tag.get("name")).map(|name| name.text.clone()));
        let are_all_tiles =
            tiles_files().next().is_some() && tiles_files().all(|source| source.is_whole_xml());
        let class_path = [&sources, shared].concat();
        Self {
            tree,
            files: Definitions::files("file", [&web_root]).seen(Seen::all_if(!descriptor.is_overlaid)),
            tiles: tiles.seen(Seen::all_if(are_all_tiles && !descriptor.is_overlaid)),
            classes: Classes::new(tree, &class_path),
            web_root,
            sources,
            class_path,
            descriptor,
            pages,
            documents,
        }
    }

    /// Its XML files with this root element, well-formed or not.
    pub fn files_of(&self, root: &str) -> &[Arc<Source>] {
        self.documents.get(root).map_or(&[], Vec::as_slice)
    }

    /// Those that are well-formed, each with its root.
    pub fn documents(&self, root: &str) -> impl Iterator<Item = (&Arc<Source>, &Element)> {
        self.files_of(root).iter().filter_map(|source| Some((source, source.xml()?)))
    }

    /// The file that a URL from the web root names.
    pub fn served(&self, url: &str) -> Option<&'t Arc<Source>> {
        self.tree.get(&path::join(&self.web_root, url))
    }

    /// The file that a path from the top of the class path names.
    pub fn resource(&self, name: &str) -> Option<&'t Arc<Source>> {
        let mut candidates =
            self.tree.ending_in(name.trim_start_matches('/')).filter(|source| self.classes.can_see(source));
        candidates.by_ref().min_by_key(|source| {
            (self.sources.binary_search_by(|own| own.path.cmp(&source.path)).is_err(), source.path.len())
        })
    }

    /// Refers to a file by its URL from the web root, unless a servlet may answer there.
    pub fn refer_to_page(&self, source: &Arc<Source>, url: &Word, wiring: &Wiring) {
        let page = path::of_url(&url.text);
        if path::is_external(&url.text) || page.is_empty() {
            return;
        }
        if self.descriptor.answers(page)
            || (self.descriptor.has_front_controller && path::extension(page).is_empty())
        {
            wiring.leave_unchecked("file", ELSEWHERE);
        } else {
            wiring.refer(source, &url.with(page), &self.files);
        }
    }
}
