//! Struts 2: `struts.xml` and what it includes, the `s:` tags of pages, and validation files.

mod configuration;
mod results;
mod tags;
mod validation;

use rayon::prelude::*;

use super::Project;
use crate::definitions::Seen;
use crate::path;
use crate::servlet::{Application, Bundle, Library, Messages};
use crate::wiring::Wiring;
use configuration::Configuration;

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    project.servlets.par_iter().for_each(|application| {
        let has_tags = application.pages.iter().any(|page| page.tags_of(Library::Struts2).next().is_some());
        if has_tags || !application.files_of("struts").is_empty() {
            let configuration = Configuration::read(application, wiring);
            let site =
                Site { application, messages: messages(application, &configuration), configuration, wiring };
            site.refer_from_configuration();
            application.pages.par_iter().for_each(|page| site.refer_from_page(page));
            site.check_validation_files();
        }
    });
}

struct Site<'a> {
    application: &'a Application<'a>,
    configuration: Configuration<'a>,
    messages: Messages,
    wiring: &'a Wiring,
}

/// Which action shows a page is known only at run time, so the bundles of all count.
fn messages(application: &Application<'_>, configuration: &Configuration<'_>) -> Messages {
    let pushed = application
        .pages
        .iter()
        .flat_map(|page| page.tags_of(Library::Struts2))
        .filter(|tag| tag.name == "i18n");
    let global = configuration.constant("struts.custom.i18n.resources").unwrap_or_default().split(',');
    let named: Vec<_> = global
        .chain(pushed.map(|tag| tag.value("name")))
        .map(|name| name.trim().replace('.', "/"))
        .filter(|it| !it.is_empty())
        .collect();
    let is_of_a_class =
        |stem: &str| application.tree.ending_in(&format!("{}.java", path::name(stem))).next().is_some();
    let bundles = Bundle::all(application, |stem| {
        path::name(stem) == "package"
            || is_of_a_class(stem)
            || named.iter().any(|name| path::ends_with(stem, name))
    });
    let has_provider =
        configuration.constants.keys().any(|name| name.to_lowercase().contains("textprovider"));
    let are_all_there = named.iter().all(|name| Bundle::named(application, name).is_some());
    Messages::new(bundles, Seen::all_if(configuration.is_whole && are_all_there && !has_provider))
}
