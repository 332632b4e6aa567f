//! A reader for each framework. To add one, write its file and list it here.

mod custom;
mod django;
mod html;
mod struts1;
mod struts2;
mod tiles;
mod web2py;

use rayon::prelude::*;

use crate::Settings;
use crate::servlet::{self, Application};
use crate::tree::Tree;
use crate::wiring::Wiring;

/// What a reader may look at.
pub struct Project<'t> {
    pub tree: &'t Tree,
    pub servlets: Vec<Application<'t>>,
    pub settings: &'t Settings,
}

const READERS: [fn(&Project<'_>, &Wiring); 7] =
    [struts1::read, struts2::read, tiles::read, django::read, web2py::read, html::read, custom::read];

pub fn read(tree: &Tree, settings: &Settings, wiring: &Wiring) {
    let project = Project { tree, servlets: servlet::applications(tree), settings };
    READERS.par_iter().for_each(|read| read(&project, wiring));
}
