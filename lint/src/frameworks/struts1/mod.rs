//! Struts 1: `struts-config.xml`, the tags of its pages, and the validator's rules.

mod configuration;
mod demands;
mod module;
mod tags;
mod validation;

use rayon::prelude::*;

use super::Project;
use crate::servlet::Application;
use crate::wiring::Wiring;
use module::Module;

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    project.servlets.par_iter().for_each(|application| {
        let modules = Module::all(application, wiring);
        if !modules.is_empty() {
            let site = Site { application, modules, wiring };
            site.modules.iter().for_each(|module| site.refer_from_configuration(module));
            let submitted = site.refer_from_pages();
            site.modules.iter().for_each(|module| site.check_validation(module, &submitted));
        }
    });
}

struct Site<'a> {
    application: &'a Application<'a>,
    modules: Vec<Module<'a>>,
    wiring: &'a Wiring,
}
